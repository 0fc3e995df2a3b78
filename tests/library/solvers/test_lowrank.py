import tracemalloc

import numpy as np
import pytest

import cfsea
from cfsea.solvers.single_group import relaxation as lowrank_relaxation
from cfsea.solvers.single_group.factored import lagrangian, lbfgs
from cfsea.solvers.single_group.form import normalize
from tests.truth import KINDS, assert_sound, drawn, gaussian, make, uneven, worse_by


def degenerate(name, rng):
    h = gaussian(rng, 16, 5, 2)
    return {
        "dead APs": h * np.array([1, 0, 1, 0, 0])[:, None],
        "duplicate users": np.concatenate([h[:6], h[:6], 1.0001j * h[:6]]),
        "one user": h[:1],
        "one antenna": h[:, :1, :1],
        "many users": gaussian(rng, 300, 2, 2),
        "users 100 dB apart": h * np.geomspace(1, 1e5, 16)[:, None, None],
        "links 100 dB apart": h * 10 ** rng.uniform(0, 5, (16, 5, 1)),
        "blocked links": h * (np.arange(5) == rng.integers(0, 5, (16, 1)))[..., None],
        "real": h.real,
    }[name]


@pytest.mark.parametrize("kind", ["mmf", "sum_power"])
@pytest.mark.parametrize("solver", ["lowrank", "sea_admm"])
@pytest.mark.parametrize(
    "name",
    [
        "dead APs",
        "duplicate users",
        "one user",
        "one antenna",
        "many users",
        "users 100 dB apart",
        "links 100 dB apart",
        "blocked links",
        "real",
    ],
)
def test_the_bound_stays_tight_on_degenerate_problems(name, solver, kind):
    for seed in range(2):
        problem = make(kind, degenerate(name, np.random.default_rng(seed)))
        solution, exact = cfsea.solve(problem, solver), cfsea.relax(problem, "interior_point", 1e-6)
        assert_sound(problem, solution)
        assert exact.status == "optimal"
        assert -2e-6 < worse_by(problem, exact.bound, solution.bound) < 1e-3
        assert solution.gap < (20 if name == "many users" else 0.25)


def test_more_columns_are_added_when_the_rank_needs_them(monkeypatch):
    # Users along e_i ± e_j and e_i ± j e_j leave W a multiple of the identity as the only solution.
    eye = np.eye(10)
    h = np.array([eye[i] + phase * eye[j] for i in range(10) for j in range(i) for phase in (1, -1, 1j, -1j)])
    monkeypatch.setattr(lowrank_relaxation, "interior_point", None)
    relaxation = cfsea.relax(make("sum_power", h[:, None]), tolerance=1e-4)
    assert relaxation.rank == 10 and relaxation.bound == pytest.approx(5, rel=2e-4)


def test_the_fallback_takes_over_when_the_gap_stays_open(monkeypatch):
    monkeypatch.setattr(lowrank_relaxation, "UPDATES", 1)
    problem = drawn("qos", 0)
    solution = cfsea.solve(problem, "lowrank")
    assert_sound(problem, solution)
    assert solution.bound == pytest.approx(cfsea.relax(problem, "admm").bound, rel=1e-3) and solution.gap < 0.15


@pytest.mark.parametrize("kind", KINDS)
def test_it_beats_elimination_and_refinement_helps_that(kind):
    problems = [drawn(kind, sample) for sample in range(12)]

    def costs(solver, **settings):
        solutions = [cfsea.solve(problem, solver, **settings) for problem in problems]
        for problem, solution in zip(problems, solutions, strict=True):
            assert_sound(problem, solution)
        return np.array([solution.objective ** (-1 if kind == "mmf" else 1) for solution in solutions])

    ours, thorough, sea, refined = (
        costs("lowrank"),
        costs("lowrank", effort=10),
        costs("sea_admm", rescue=False),
        costs("sea_admm", rescue=False, refine=True),
    )
    assert (ours / thorough).mean() < 1.0015 and (sea / ours).mean() > 1.002
    assert (refined <= sea * (1 + 1e-9)).all() and (refined / sea).mean() < 0.999


def test_effort_follows_the_gap_and_the_setting():
    def searches(problem, **settings):
        return len(cfsea.solve(problem, "lowrank", **settings).history.rounds) - 1

    assert searches(drawn("sum_power", 0, users=2), effort=50) == 0
    assert searches(drawn("mmf", 0), effort=10) > searches(drawn("mmf", 0)) > 0


def test_a_warm_start_is_never_made_worse():
    problem = drawn("qos", 3, antennas=1)
    good = cfsea.solve(problem, "lowrank", effort=20)
    again = cfsea.solve(problem, "lowrank", effort=0, warm_start=1e-20 * good.w.ravel())
    assert again.objective <= good.objective * (1 + 1e-9)
    with pytest.raises(cfsea.InputError, match="warm_start must have shape"):
        cfsea.solve(problem, "lowrank", warm_start=np.ones(3))


def test_refinement_rescues_a_function_that_misses_a_user():
    problem = make("sum_power", np.eye(2)[:, None])
    assert cfsea.solve(problem, lambda problem, rng: [1, 0], refine=True).objective == pytest.approx(2, rel=1e-3)


def test_a_large_problem_needs_little_memory():
    problem = drawn("mmf", 0, aps=100, users=300)
    cfsea.solve(drawn("mmf", 0), "lowrank")
    tracemalloc.start()
    solution = cfsea.solve(problem, "lowrank", effort=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_sound(problem, solution)
    assert solution.history.objective[-1] == pytest.approx(solution.bound, rel=1e-3)
    assert peak < 20 * problem.h.nbytes


@pytest.mark.parametrize("coupled", [True, False])
def test_the_gradient_of_the_augmented_lagrangian(coupled):
    rng, problem, rho = np.random.default_rng(0), normalize(uneven("qos", 0, 7, 3, 2)), 2.0
    v, prices = 0.2 * gaussian(rng, 8, 6), np.r_[rng.uniform(0, 1, 7), 0.2, 1.0, 1.8]
    model = lagrangian.pack(problem.u, problem.b, 3, 1, coupled)
    point = lagrangian.make_state(model)
    memory = lbfgs.make_memory(point)
    lagrangian.put_start(model, point, v, prices)
    lbfgs.descend(model, point, memory, rho, 0, None, True)

    v = v if coupled else v[:1]
    x, powers = v @ problem.u.conj().T, problem.block_powers(v).sum(axis=0)
    amplitude = np.linalg.norm(x, axis=0)
    y = np.maximum(prices[:7] + rho * (problem.b - amplitude), 0) / amplitude
    z = prices[7:] + lbfgs.POWER_PENALTY * rho * powers / powers.max()
    z = np.maximum(z - np.max((np.cumsum(np.sort(z)[::-1]) - 3) / [1, 2, 3]), 0)
    lanes = memory.gradient.reshape(-1, 2, 8)[:6, :, : len(v)]
    np.testing.assert_allclose(lanes[:, 0].T + 1j * lanes[:, 1].T, np.repeat(z, 2) * v - (y * x) @ problem.u, atol=1e-5)


@pytest.mark.slow
def test_a_problem_too_large_for_the_fallback_survives_a_breakdown(monkeypatch):
    def diverging(data, factor, prices, pace, tolerance, seconds, bound, log):
        factor[:] = prices[:] = log[0] = np.nan
        return 1, 1, bound

    monkeypatch.setattr(lowrank_relaxation, "solve_factored", diverging)
    monkeypatch.setattr(lowrank_relaxation, "interior_point", None)
    problem = cfsea.MaxMinFair(gaussian(np.random.default_rng(0), 5, 700, 3), 1.0)
    solution = cfsea.solve(problem, "lowrank")
    assert_sound(problem, solution)
    assert solution.status == "feasible" and "broke down" in solution.message
