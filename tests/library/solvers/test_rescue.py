"""SEA-ADMM on channels where plain elimination is weak."""

import numpy as np
import pytest

import cfsea
from tests.soak import cases
from tests.truth import assert_sound, gaussian, worse_by


@pytest.mark.parametrize("rescue", [False, True])
def test_blocked_links_do_not_split_the_relaxation(rescue):
    """Two islands of users and APs, where each one's optimum is known in closed form."""
    h = np.array([[1, 0, 0], [0.6, 0.8j, 0], [0, 0, 2]])[:, :, None]
    solution = cfsea.solve(cfsea.SumPower(h, 1.0, 1.0), rescue=rescue)
    assert solution.objective == pytest.approx(2 / (1 + 0.6) + 1 / 4, rel=2e-3)
    rng = np.random.default_rng(0)
    problems = [cfsea.SumPower(cases.blocked(rng, 4, 6, 1), 1.0) for _ in range(60)]
    assert max(cfsea.solve(problem, rescue=rescue).gap for problem in problems) < 0.15


def test_rescue_helps_crowded_users_and_is_recorded():
    excess = {False: [], True: []}
    for seed in range(15):
        problem = cfsea.MaxMinFair(gaussian(np.random.default_rng(seed), 30, 2, 2), 1.0)
        best = cfsea.solve(problem, "lowrank", effort=5).objective
        for rescue, values in excess.items():
            solution = cfsea.solve(problem, rescue=rescue)
            assert_sound(problem, solution)
            assert any(entry.rescue for entry in solution.history.rounds) == rescue and "lowrank" in solution.message
            values.append(worse_by(problem, solution.objective, best))
    assert np.mean(excess[True]) < 0.6 * np.mean(excess[False])
