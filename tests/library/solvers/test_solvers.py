"""Every solver, crossed with every problem whose answer is known."""

import numpy as np
import pytest
import threadpoolctl

import cfsea
from cfsea.problems import PROBLEMS
from cfsea.solvers import registry
from tests.truth import KINDS, SIX_USERS, assert_sound, drawn, gaussian, make, uneven, worse_by

SOLVERS = {name: scope for name, scope in registry.SOLVERS.items() if scope.takes_channels}
EVERY = [(name, kind) for name, scope in SOLVERS.items() for kind in KINDS if issubclass(PROBLEMS[kind], scope.kind)]
# The printed algorithm's parameters suit the paper's scale alone, and randomisation is no optimiser.
ROUGH = ("sea_admm_paper", "sdr_randomization")
# Their directions ignore the APs' budgets, and they have no steps to cut short.
PRECODERS = ("mrt", "zf", "mmse")
every = pytest.mark.parametrize(("solver", "kind"), EVERY)


def all_but(*solvers):
    return pytest.mark.parametrize(("solver", "kind"), [pair for pair in EVERY if pair[0] not in solvers])


def solve(problem, solver, **settings):
    if solver == "sea_admm_paper":
        settings = {"max_rounds": 3} | settings
    solution = cfsea.solve(problem, solver, **settings)
    assert_sound(problem, solution)
    return solution


@every
def test_one_user_gets_the_matched_filter(solver, kind):
    solution = solve(make(kind, np.array([[[1, 1j]]])), solver)
    assert solution.objective == pytest.approx(2 if kind == "mmf" else 0.5, rel=1e-3)


@all_but(*ROUGH, *PRECODERS)
def test_one_user_gets_full_power_from_every_ap(solver, kind):
    problem = uneven(kind, 1, users=1, aps=4, antennas=3)
    lengths = np.linalg.norm(problem.h[0], axis=1)
    gain = (lengths**2).sum() if kind == "sum_power" else (lengths @ np.sqrt(problem.max_power)) ** 2
    snr = gain / problem.noise_power[0]
    expected = snr if kind == "mmf" else problem.snr_target[0] / snr
    assert solve(problem, solver).objective == pytest.approx(expected, rel=1e-3)


@every
@pytest.mark.parametrize("gains", [(1, 1), (1, 2, 1, 2, 1), (1, 1e5)])
def test_orthogonal_users_are_all_served(solver, kind, gains):
    solution = solve(make(kind, np.diag(gains)[:, None, :]), solver)
    power = sum(gain**-2.0 for gain in gains)
    # A spread of 100 dB is beyond the interior-point method of `sea`.
    if (solver not in ROUGH or gains == (1, 1)) and (solver, gains) != ("sea", (1, 1e5)):
        assert solution.objective == pytest.approx(1 / power if kind == "mmf" else power, rel=2e-3)
    assert solution.snr.min() > 0


@every
def test_six_users_have_a_gap_that_no_relaxation_closes(solver, kind):
    problem, best_snr = make(kind, SIX_USERS), (1 - 3**-0.5) / 2
    solution, optimum = solve(problem, solver), best_snr if kind == "mmf" else 1 / best_snr
    assert worse_by(problem, solution.objective, optimum) >= -1e-9
    assert solution.snr.min() > 0
    if solver == "branch_and_bound":
        assert solution.status == "optimal" and worse_by(problem, optimum, solution.bound) >= -1e-9
    else:
        assert solution.status != "optimal"
    if solver in ("lowrank", "branch_and_bound"):
        assert solution.objective == pytest.approx(optimum, rel=1e-3)


@every
def test_units_do_not_matter(solver, kind):
    problem = drawn(kind, 0, aps=4, antennas=2, users=6)
    expected = solve(problem, solver).snr
    for scale in (1e-8, 1e4):
        scaled = make(kind, scale * problem.h, scale**2 * problem.noise_power, 255.0)
        np.testing.assert_allclose(solve(scaled, solver).snr, expected, rtol=1e-3)


@pytest.mark.parametrize("solver", [solver for solver, kind in EVERY if kind == "mmf" and solver not in ROUGH])
def test_mmf_times_qos_is_the_target(solver):
    for seed in range(4):
        fair = uneven("mmf", seed)
        served = cfsea.QoS(fair.h, fair.noise_power, snr_target=7.0, max_power=fair.max_power)
        first, second = solve(fair, solver), solve(served, solver)
        assert first.objective * second.objective == pytest.approx(7.0, rel=1e-3)
        assert not SOLVERS[solver].proves_bound or first.bound * second.bound == pytest.approx(7.0, rel=1e-3)


@every
def test_a_user_with_no_channel_is_named(solver, kind):
    h = gaussian(np.random.default_rng(0), 4, 2, 2)
    h[2] = 0
    solution = cfsea.solve(make(kind, h), solver)
    assert solution.status == "infeasible" and "user 2 " in solution.message
    assert not solution.w.any()
    assert solution.objective == (0 if kind == "mmf" else np.inf)


@every
def test_an_ap_that_reaches_no_one_changes_nothing(solver, kind):
    h = drawn(kind, 1, aps=4, antennas=2, users=3).h
    alone, joined = (solve(make(kind, x, 4e-13, 255.0), solver) for x in (h, np.insert(h, 1, 0, axis=1)))
    assert joined.snr.min() > 0
    if solver not in ROUGH:
        assert joined.objective == pytest.approx(alone.objective, rel=5e-3)


@pytest.mark.parametrize("form", ["real", "integer", "single", "strided", "list"])
def test_any_kind_of_array_gives_the_same_answer(form):
    """The problem converts the array, so one solver stands for all."""
    h = 9.0 * np.array([[[1, 2], [0, 1]], [[3, 0], [1, 1]], [[1, -1], [2, 0]]])
    given = {
        "real": h.copy(),
        "integer": h.astype(np.int16),
        "single": h.astype(np.complex64),
        "strided": np.asfortranarray(np.repeat(h + 0j, 2, axis=2))[:, :, ::2],
        "list": h.tolist(),
    }[form]
    np.testing.assert_array_equal(solve(make("mmf", given), "lowrank").w, solve(make("mmf", h + 0j), "lowrank").w)
    np.testing.assert_array_equal(given, h)


@all_but(*PRECODERS)
def test_a_time_limit_of_zero_still_gives_a_beamformer(solver, kind):
    solution = solve(drawn(kind, 2, aps=4, antennas=2, users=20), solver, time_limit=0)
    assert solution.status == "time_limit"


@pytest.mark.parametrize("solver", ["sea_admm", "sea_admm_paper"])
@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"max_rounds": 1}])
def test_an_exhausted_limit_is_reported(solver, limit):
    solution = solve(drawn("qos", 0), solver, **limit)
    assert solution.status == "iteration_limit"
    assert "raise max_" in solution.message and next(iter(limit)) in solution.message


@pytest.mark.parametrize("kind", KINDS)
def test_sea_admm_eliminates_down_to_rank_one(kind):
    solutions = [solve(drawn(kind, sample), "sea_admm") for sample in range(10)]
    assert np.mean([solution.gap for solution in solutions]) < 0.08
    for solution in solutions:
        history = solution.history
        assert history.rounds[-1].rank == 1
        assert history.rounds[-1].objective == pytest.approx(solution.objective)
        assert np.bincount(history.round).tolist() == [entry.iterations for entry in history.rounds]
        assert history.objective[history.round == 0][-1] == pytest.approx(solution.bound, rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_printed_algorithm_approaches_the_relaxation(kind):
    network = cfsea.Network(users=10, aps=4, antennas=2, area_side_m=500)
    problem = make(kind, network.draw(1).h, network.noise_power, 255.0, power=[1, 0.5, 2, 1])
    patient = {"eps_dual": 1e-8, "eps_prim": 1e-8, "max_iterations": 20_000, "max_rounds": 1}
    solution, exact = solve(problem, "sea_admm_paper", **patient), cfsea.relax(problem).bound
    assert solution.history.objective[-1] == pytest.approx(exact, rel=2e-3)
    assert solution.bound == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_function_is_scaled_and_scored_like_any_solver(kind):
    solution = solve(make(kind, np.array([[[3.0, 4.0]]])), lambda problem, rng, size: size * problem.h[0], size=1e-9)
    assert solution.objective == pytest.approx(25 if kind == "mmf" else 1 / 25)
    assert np.isnan(solution.bound) and solution.status == "feasible"


def test_the_callers_blas_threads_are_restored():
    def threads():
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "scipy" in pool["filepath"]}

    def method(problem, rng):
        assert threads() <= {1}
        return problem.h[0]

    cfsea.solve(uneven("mmf", 0))
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        cfsea.solve(uneven("mmf", 0), method)
        assert threads() == before


@pytest.mark.parametrize(
    ("kind", "aps", "users", "samples"), [("sum_power", 4, 20, [2, 72, 181, 269]), ("qos", 2, 6, [83, 327, 569])]
)
def test_acceleration_does_not_run_away_while_the_iterate_drifts(kind, aps, users, samples):
    network = cfsea.Network(aps=aps, antennas=1, users=users)
    for sample in samples:
        problem = make(kind, network.draw(sample).h, network.noise_power, 255.0)
        solution = solve(problem, "sea_admm")
        assert "limit" not in solution.status
        assert solution.bound == pytest.approx(cfsea.relax(problem, "interior_point").bound, rel=1e-3)
