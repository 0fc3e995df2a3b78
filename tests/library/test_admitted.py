"""Users who are not admitted, against the smaller problem that is written out without them."""

import numpy as np
import pytest

import cfsea
from tests.truth import KINDS, gaussian, make

GROUPS = np.array([5, 7, 9, 5, 7, 9, 5])
ADMITTED = np.array([0, 1, 0, 1, 1, 0, 1], bool)
"""It leaves out the first user, and all of the last group."""


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
@pytest.mark.parametrize("groups", [None, GROUPS], ids=["one group", "three groups"])
def test_the_solution_is_that_of_the_admitted_users_alone(kind, groups):
    rng = np.random.default_rng(0)
    h = gaussian(rng, 7, 3, 2)
    noise = rng.uniform(0.1, 1, 7)
    whole = make(kind, h, noise, 0.5, groups=groups, admitted=ADMITTED)
    smaller = make(kind, h[ADMITTED], noise[ADMITTED], 0.5, groups=None if groups is None else groups[ADMITTED])
    solution = cfsea.solve(whole, "lowrank")
    expected = cfsea.solve(smaller, "lowrank")

    assert solution.objective == pytest.approx(expected.objective, rel=1e-9)
    assert solution.bound == pytest.approx(expected.bound, rel=1e-9, nan_ok=True)
    np.testing.assert_allclose(solution.w if groups is None else solution.w[:2], expected.w, atol=1e-9)
    assert groups is None or not solution.w[2].any()
    assert not solution.spectral_efficiency[~ADMITTED].any()
    # A user who is not admitted still hears its group's stream.
    everyone = cfsea.evaluate(whole.replace(admitted=None), solution.w)
    np.testing.assert_allclose(solution.snr, everyone.snr)
    assert solution.snr[0] > 0 and cfsea.evaluate(whole, solution.w).feasible


def test_to_admit_no_one_needs_no_power_and_leaves_nothing_to_maximise():
    h = np.ones((2, 2, 2))
    solution = cfsea.solve(cfsea.SumPower(h, 1.0, admitted=[0, 0]))
    assert (solution.objective, solution.status) == (0, "optimal") and not solution.w.any()
    with pytest.raises(cfsea.InputError, match="admitted holds no user"):
        cfsea.MaxMinFair(h, 1.0, admitted=[0, 0])


def test_replace_checks_its_arguments_and_leaves_the_original():
    problem = cfsea.MaxMinFair(np.ones((2, 2, 2)), 1.0)
    assert problem.replace(max_power=3).max_power.tolist() == [3, 3] and problem.max_power.tolist() == [1, 1]
    with pytest.raises(cfsea.InputError, match="max_power must be positive"):
        problem.replace(max_power=-1)
    with pytest.raises(cfsea.InputError, match="Unknown MaxMinFair argument 'snr_target'"):
        problem.replace(snr_target=1)
    statistical = cfsea.MaxMinFair(cfsea.Statistics(np.ones((2, 2, 1)), np.ones((2, 2, 1))), 1.0, groups=[0, 1])
    with pytest.raises(cfsea.InputError, match="Replace h together with groups"):
        statistical.replace(groups=[1, 0])
