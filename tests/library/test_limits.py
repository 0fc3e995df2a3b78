"""Time limits and Ctrl-C reach into compiled code. These check how a solve ends, and benchmarks how soon."""

import _thread
import threading

import numpy as np
import pytest

import cfsea
from tests.truth import assert_sound, gaussian, make


@pytest.mark.parametrize("kind", ["mmf", "sum_power"])
def test_a_deadline_that_has_long_passed_still_gives_a_sound_answer(kind, monkeypatch):
    """Then not even the first factorisation runs."""
    monkeypatch.setattr("cfsea.checks.time_limit", lambda _: -100.0)
    problem = make(kind, gaussian(np.random.default_rng(0), 8, 8, 4), 1.0, 0.1, groups=np.arange(8) % 2)
    solution = cfsea.solve(problem, time_limit=1)
    assert_sound(problem, solution)
    assert solution.status == "time_limit" and solution.history.iterations == 1


@pytest.mark.parametrize("groups", [None, np.arange(60) % 2])
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_endless_solves_and_their_threads(groups, workers, ctrl_c_raises):
    problem = cfsea.MaxMinFair(gaussian(np.random.default_rng(0), 60, 4, 2), 1.0, groups=groups)
    cfsea.solve(problem, "lowrank", time_limit=100)
    before, interrupt = set(threading.enumerate()), threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        interrupt.start()
        cfsea.solve_many([problem] * 4, "lowrank", workers, effort=1e6, progress=False)
    interrupt.join()
    assert not [thread for thread in set(threading.enumerate()) - before if "tqdm" not in type(thread).__module__]
