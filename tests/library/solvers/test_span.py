"""Large arrays and large networks, whose shortcuts must change no answer."""

import numpy as np
import pytest

import cfsea
from cfsea.solvers.general import normalized
from tests.truth import KINDS, assert_sound, gaussian, make

GROUPS = np.arange(6) % 3


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
@pytest.mark.parametrize("more", [{}, {"groups": GROUPS}, {"groups": GROUPS, "serving": 1 - np.eye(3)}])
def test_a_large_array_is_a_small_one_in_other_coordinates(kind, more):
    rng = np.random.default_rng(0)
    small, turns = gaussian(rng, 6, 3, 3), np.linalg.qr(gaussian(rng, 3, 200, 3))[0]
    large = make(kind, np.einsum("lna,kla->kln", turns, small), 0.1, power=[1, 2, 0.5], **more)
    assert_sound(large, solution := cfsea.solve(large, "lowrank"))
    expected = cfsea.solve(large.changed(h=small), "lowrank")
    assert solution.objective == pytest.approx(expected.objective, rel=2e-3)
    again = cfsea.solve(large, "lowrank", effort=0, warm_start=solution.w)
    assert again.objective == pytest.approx(solution.objective, rel=2e-3)


@pytest.mark.parametrize("kind", ["mmf", "sum_power"])
def test_dropping_weak_columns_keeps_the_bound(kind, monkeypatch):
    network = cfsea.Network(aps=16, users=48)
    problem = make(kind, network.draw().h, network.noise_power, 10.0, groups=np.arange(48) % 3)
    plain = cfsea.solve(problem)
    monkeypatch.setattr(normalized, "_LARGE_ENTRIES", 0)
    assert_sound(problem, spared := cfsea.solve(problem))
    assert spared.bound == pytest.approx(plain.bound, rel=1e-3)
    assert spared.objective == pytest.approx(plain.objective, rel=0.01)
