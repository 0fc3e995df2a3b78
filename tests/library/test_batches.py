import _thread
import threading
import time

import numpy as np
import pytest

import cfsea
from tests.truth import assert_sound, gaussian


def mixed(count=45):
    rng, problems = np.random.default_rng(5), []
    for index in range(count):
        h, groups = gaussian(rng, 4 + index % 7, 3, 2), index % 5 == 0
        kind = (cfsea.MaxMinFair, cfsea.QoS, cfsea.SumPower)[index % 3]
        problems.append(kind(h, 1.0, 0.2, groups=np.arange(len(h)) % 2 if groups else None))
    return problems


@pytest.mark.parametrize("solver", ["lowrank", None])
@pytest.mark.parametrize("workers", [1, 2, 5])
def test_a_batch_equals_its_solves_to_the_bit(solver, workers):
    problems = mixed()
    batch = cfsea.solve_many(iter(problems), solver, workers, seed=range(len(problems)))
    assert len(batch) == len(problems)
    for seed, (problem, together) in enumerate(zip(problems, batch, strict=True)):
        alone = cfsea.solve(problem, solver, seed)
        assert np.array_equal(together.w, alone.w) and (together.bound, together.status) == (alone.bound, alone.status)


def test_a_batch_of_one_size_equals_its_solves_also_where_some_leave_the_shared_call(monkeypatch):
    rng = np.random.default_rng(1)
    problems = [cfsea.MaxMinFair(gaussian(rng, 12, 3, 2), 1.0, rng.uniform(1, 2, 3)) for _ in range(70)]
    updates = [solution.history.rounds[0].iterations for solution in cfsea.solve_many(problems, "lowrank")]
    monkeypatch.setattr("cfsea.solvers.single_group.relaxation.UPDATES", int(np.median(updates)))
    assert max(updates) > np.median(updates) + 1
    for problem, together in zip(problems, cfsea.solve_many(problems, "lowrank", 1), strict=True):
        alone = cfsea.solve(problem, "lowrank")
        assert_sound(problem, together)
        assert np.array_equal(together.w, alone.w) and together.history.rounds == alone.history.rounds


def test_the_runtimes_of_a_joint_call_add_up_to_no_more_than_it_took():
    rng = np.random.default_rng(0)
    problems = [cfsea.MaxMinFair(gaussian(rng, 1 + 29 * (index % 2), 9, 4), 1.0) for index in range(64)]
    start = time.perf_counter()
    runtimes = np.array([solution.runtime for solution in cfsea.solve_many(problems, "lowrank", 1)])
    assert runtimes.min() > 0 and runtimes.sum() < time.perf_counter() - start
    assert len(set(runtimes)) > 32


def test_a_blocked_user_in_a_joint_call_is_explained():
    h = gaussian(np.random.default_rng(0), 8, 5, 3, 2)
    h[3, 1] = 0
    solutions = cfsea.solve_many([cfsea.QoS(each, 1.0) for each in h], "lowrank", 1)
    assert [index for index, each in enumerate(solutions) if each.status == "infeasible"] == [3]


def test_each_groups_first_user_receives_a_positive_real_signal():
    for problem, solution in zip(mixed(12), cfsea.solve_many(mixed(12), "lowrank"), strict=True):
        for first, beam in enumerate(solution.w.reshape(-1, 3, 2)):
            signal = np.vdot(problem.h[first], beam)
            assert signal.real > 0 and abs(signal.imag) < 1e-12 * signal.real


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_names_the_first_bad_problem(workers):
    problems = mixed(40)
    problems[21] = problems[33] = "h"
    with pytest.raises(cfsea.InputError, match=r"not str.*problem 21,"):
        cfsea.solve_many(problems, "lowrank", workers)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"workers": 0}, "workers"),
        ({"seed": [1]}, "each of the 3"),
        ({"seed": np.array(0.5)}, "seed must be a whole number"),
        ({"efort": 2}, "effort"),
        ({"progress": 2}, "progress"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        cfsea.solve_many(mixed(3), "lowrank", **arguments)


def test_a_batch_may_be_empty_but_is_no_single_problem():
    assert cfsea.solve_many([]) == []
    assert len(cfsea.solve_many(np.array(mixed(4))[[1, 3]])) == 2
    for wrong in (mixed(1)[0], mixed(1)[0].h, {"first": mixed(1)[0]}):
        with pytest.raises(cfsea.InputError, match="list of problems"):
            cfsea.solve_many(wrong)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_the_rest(workers, ctrl_c_raises):
    calls, pause = [], threading.Event()

    def method(problem, rng):
        calls.append(problem)
        if len(calls) == 3:
            _thread.interrupt_main()
        pause.wait(0.01)
        return problem.h[0]

    with pytest.raises(KeyboardInterrupt):
        cfsea.solve_many([mixed(4)[3]] * 5000, method, workers)
    assert len(calls) < 5000
