"""Nothing that a method does, and no failure of a solver, may give a number that only looks right."""

import ctypes
import os
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
import scs
import threadpoolctl

import cfsea
from cfsea import scoring
from cfsea.errors import BoundError
from cfsea.numerics.timing import Spent
from cfsea.solvers.common.outcome import Outcome
from tests.truth import KINDS, assert_sound, uneven


def test_a_method_cannot_change_its_problem():
    problem = pickle.loads(pickle.dumps(uneven("mmf", 0)))

    def scaling_in_place(given, rng):
        given.h.setflags(write=True)
        given.h[:] *= 1e5
        return given.h.sum(axis=0)

    assert_sound(uneven("mmf", 0), cfsea.solve(problem, scaling_in_place))
    assert np.array_equal(problem.h, uneven("mmf", 0).h)


@pytest.mark.parametrize("kind", KINDS)
def test_an_objective_past_its_bound_is_an_error(kind):
    problem = uneven(kind, 0)
    solution = cfsea.solve(problem)
    with pytest.raises(BoundError, match="past the proven bound"):
        scoring.score(problem, Outcome(solution.w, solution.objective * (0.99 if kind == "mmf" else 1.01)), Spent())


def test_ctrl_c_within_scs_is_not_swallowed(monkeypatch):
    solve = scs.solve

    def interrupted(*arguments, **options):
        answer = solve(*arguments, **options)
        answer["info"]["status_val"] = scs.SIGINT
        return answer

    monkeypatch.setattr(scs, "solve", interrupted)
    for call in (lambda problem: cfsea.solve(problem, "sea_cvx"), lambda problem: cfsea.relax(problem, "cvxpy")):
        with pytest.raises(KeyboardInterrupt):
            call(uneven("mmf", 0))


def test_ctrl_c_is_not_lost_while_scs_has_its_own_handler(monkeypatch, ctrl_c_raises):
    solve = scs.solve
    libc = ctypes.CDLL(None)
    libc.signal.argtypes = (ctypes.c_int, ctypes.c_void_p)

    def forgetful(*arguments, **options):
        """Like SCS in its set-up, this takes the signal from Python, and drops it."""
        pythons_handler = ctypes.create_string_buffer(1024)
        libc.sigaction(signal.SIGINT, None, pythons_handler)
        libc.signal(signal.SIGINT, ctypes.cast(libc.abs, ctypes.c_void_p))
        time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.1)
        libc.sigaction(signal.SIGINT, pythons_handler, None)
        return solve(*arguments, **options)

    monkeypatch.setattr(scs, "solve", forgetful)
    with pytest.raises(KeyboardInterrupt):
        cfsea.relax(uneven("mmf", 0), "cvxpy")


def test_a_breakdown_is_no_iteration_limit(monkeypatch):
    def failing(*_, **__):
        raise cp.SolverError

    monkeypatch.setattr(scs, "solve", failing)
    solution = cfsea.solve(uneven("qos", 0), "sea_cvx")
    assert_sound(uneven("qos", 0), solution)
    assert solution.status == "feasible" and "broke down" in solution.message


def test_every_thread_solves_on_one_blas_thread():
    counts = set()

    def counting(problem, rng):
        counts.update(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "scipy" in pool["filepath"])
        return problem.h[0]

    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        cfsea.solve(uneven("mmf", 0), counting)
        list(pool.map(lambda seed: cfsea.solve(uneven("mmf", seed), counting), range(4)))
    assert counts == {1}


def test_waiting_is_not_cpu_time():
    solution = cfsea.solve(uneven("mmf", 0), lambda problem, rng: time.sleep(0.2) or problem.h[0])
    assert 0 < solution.cpu_time <= solution.runtime - 0.15


class Tensor:
    """Refuses NumPy as PyTorch's does, until it is detached and its conjugation is resolved."""

    def __init__(self, values, pending=("detach", "resolve_conj")):
        self.values, self.pending = values, set(pending)

    def __getattr__(self, name):
        if name not in ("detach", "cpu", "resolve_conj", "resolve_neg"):
            raise AttributeError(name)
        return lambda: Tensor(self.values, self.pending - {name})

    def is_floating_point(self):
        return False

    def numpy(self, *_, **__):
        if self.pending:
            raise RuntimeError(self.pending)
        return self.values

    __array__ = numpy


def test_tensors_are_accepted():
    h = uneven("mmf", 0).h
    solution = cfsea.solve(cfsea.MaxMinFair(Tensor(h), 1.0), lambda problem, rng: Tensor(h[0]))
    assert_sound(cfsea.MaxMinFair(h, 1.0), solution)


def test_a_method_that_misses_its_targets_is_told_why():
    problem = cfsea.QoS(np.ones((2, 1, 2)) + np.eye(2)[:, None], 1.0, snr_target=10.0, groups=[0, 1])
    solution = cfsea.solve(problem, lambda problem, rng: problem.h)
    assert solution.status == "not_found" and solution.message.startswith("No common factor on these beams")
