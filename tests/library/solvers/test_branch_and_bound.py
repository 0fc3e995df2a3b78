import numpy as np
import pytest
from scipy import optimize

import cfsea
from cfsea.solvers.branching import nodes
from cfsea.solvers.branching.sectors import Sectors, sector_bound
from cfsea.solvers.single_group import interior_point
from cfsea.solvers.single_group.factored.cuts import nearest
from cfsea.solvers.single_group.form import normalize
from tests.truth import KINDS, assert_sound, drawn, gaussian, make, uneven, worse_by

starts = pytest.mark.parametrize("poor_start", [False, True])


def prove(problem, poor_start, **settings):
    if poor_start:
        settings |= {"warm_start": gaussian(np.random.default_rng(0), *problem.h.shape[1:]), "local_search": False}
    solution = cfsea.solve(problem, "branch_and_bound", **{"max_nodes": 20_000} | settings)
    assert_sound(problem, solution)
    return solution


def exhaustive_optimum(problem):
    """With two antennas, w = (cos a, sin a exp(jp)) up to scale: search a grid, and zoom in on its best points."""

    def cost(angles):
        w = np.stack([np.cos(angles[0]) + 0j, np.sin(angles[0]) * np.exp(1j * angles[1])], axis=-1)
        snr = abs(w @ problem.h.reshape(-1, 2).conj().T) ** 2 / problem.noise_power
        powers = (abs(w) ** 2).reshape(*w.shape[:-1], *problem.h.shape[1:]).sum(axis=-1)
        load = (powers / problem.max_power).max(axis=-1) if hasattr(problem, "max_power") else powers.sum(axis=-1)
        return load / (snr / getattr(problem, "snr_target", 1)).min(axis=-1)

    grid = np.reshape(np.meshgrid(np.linspace(1e-6, np.pi / 2, 200), np.linspace(0, 2 * np.pi, 400)), (2, -1))
    points = grid.T[np.argsort(cost(grid))[:12]]
    best = min(
        optimize.minimize(cost, x, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-10}).fun for x in points
    )
    return 1 / best if isinstance(problem, cfsea.MaxMinFair) else best


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("aps", "antennas"), [(1, 2), (2, 1)])
def test_agrees_with_exhaustive_search(kind, aps, antennas):
    beyond_relaxation = set()
    for seed in range(4):
        problem = uneven(kind, seed, 25, aps, antennas)
        optimum = exhaustive_optimum(problem)
        for poor_start in (False, True):
            solution = prove(problem, poor_start)
            assert solution.status == "optimal"
            assert worse_by(problem, optimum, solution.bound) >= -1e-9
            assert -1e-4 < worse_by(problem, solution.objective, optimum) <= 1e-3
            if worse_by(problem, solution.bound, cfsea.relax(problem).bound) > 0.01:
                beyond_relaxation.add(poor_start)
    assert beyond_relaxation == {False, True}


# Sum power with unit targets. The optima were bracketed by Lu and Liu's ACR-BB; the channels are rounded here.
# A row is a user, as real and imaginary parts in turn.
BRACKETED = [
    (
        """
         0.339854 -0.894983 -0.364910 -0.548055
         0.283695 -0.574847 -1.190784  0.292064
        -0.192809  0.373185  1.766920  0.040157
        -0.398900 -0.355281 -0.899449  0.299417
         0.009878  0.573761  0.274243  1.042891
        -0.649697  0.389285 -0.502881 -0.190190
         0.252378 -0.775691 -0.021896 -1.358416
        -0.086197 -0.479282 -0.503860 -0.498243
        """,
        1.5482698,
        1.5484157,
    ),
    (
        """
         1.414798  0.643293 -0.622526 -0.204209  0.625877  0.046277  0.679152 -0.633179
        -0.809504 -0.651260 -1.080532 -0.525717  0.135742 -0.736415 -0.621262 -0.207641
        -0.038705  0.386287  0.450901 -0.246563 -1.924076  1.487502 -0.405317  0.761806
         0.705414  0.482856  0.152263 -0.308441  1.172752 -0.081331  0.246468 -0.643565
         0.947489  1.256024 -0.286588  0.378656 -0.869148 -0.708629  1.178727  0.043182
        -0.089426 -0.278416  0.864764 -0.846245  0.399829 -0.112686  0.069438 -0.218584
        -0.651938 -0.181808 -0.472736  0.135024 -1.049102 -0.115725 -0.019974 -0.382885
         0.563399 -0.902401  0.910407  0.973707  0.411966  0.240272 -0.374993  0.712312
        """,
        0.8946911,
        0.8947780,
    ),
    (
        """
        -0.030642 -0.239534 -0.489194  0.007396 -0.657577 -1.150544
        -0.226310  0.110031 -0.873834 -0.973499 -0.464964  0.401217
        -0.290470 -1.013887  0.852622  0.465263 -0.982228 -0.107466
         0.033401  0.372820  0.724741  0.289427 -0.537126 -1.693015
        -0.420958 -0.269787 -1.307067  0.887458 -0.597197 -1.082232
        -0.746645  0.170605 -1.080138  0.165952 -0.969735 -1.107845
         0.117144  0.527711  0.040026 -0.300094 -0.059098 -0.559455
         0.217997  0.327516 -0.425267 -0.449939  0.224072 -0.094640
        -0.886114 -0.540679 -0.217351 -0.113938 -0.564191 -0.305749
         0.671953  0.160026 -0.382996 -1.275311  1.108505  0.222382
        """,
        2.6146857,
        2.6148789,
    ),
]


@starts
@pytest.mark.parametrize(("channels", "low", "high"), BRACKETED, ids=["2x8", "4x8", "3x10"])
def test_agrees_with_an_independent_global_solver(channels, low, high, poor_start):
    h = np.loadtxt(channels.strip().splitlines()).view(complex)[:, None]
    solution = prove(make("sum_power", h), poor_start, gap=1e-4)
    assert solution.gap <= 1e-4
    assert solution.bound <= high * (1 + 1e-5) and solution.objective >= low * (1 - 1e-5)


@starts
@pytest.mark.parametrize("kind", KINDS)
def test_closes_the_papers_network_at_twenty_users(kind, poor_start):
    for sample in range(3):
        problem = drawn(kind, sample, users=20)
        solution = prove(problem, poor_start, gap=2e-3)
        assert solution.gap <= 2e-3
        assert worse_by(problem, cfsea.solve(problem, "lowrank", effort=10).objective, solution.bound) >= 0


@pytest.mark.parametrize("max_nodes", [0, 3, 30])
def test_any_stop_leaves_a_valid_bound(max_nodes):
    problem = drawn("qos", 0)
    solution = prove(problem, True, max_nodes=max_nodes, gap=1e-5)
    assert solution.status == "iteration_limit"
    assert 0.999 * cfsea.relax(problem).bound <= solution.bound <= cfsea.solve(problem, "lowrank").objective
    assert (np.diff(solution.history.bound) >= 0).all()


def test_the_memory_limit_stops_the_search():
    assert prove(drawn("qos", 0, antennas=1), False, max_memory_mb=0.02).status == "iteration_limit"


def test_a_node_that_fails_keeps_its_parents_bound(monkeypatch):
    solve_node = nodes.solve_node

    def poisoned(u, b, blocks, sectors, factor, *rest):
        factor[:] = np.nan
        return solve_node(u, b, blocks, sectors, factor, *rest)

    monkeypatch.setattr(nodes, "solve_node", poisoned)
    monkeypatch.setattr(interior_point.InteriorPoint, "step", lambda self: False)
    problem = drawn("qos", 0)
    solution = prove(problem, False, max_nodes=20)
    assert solution.status == "iteration_limit"
    assert solution.bound == pytest.approx(cfsea.relax(problem).bound, rel=3e-4)


def test_the_interior_point_method_can_bound_every_node(monkeypatch):
    monkeypatch.setattr(nodes, "solve_node", lambda *arguments: (nodes.UNSETTLED, arguments[6]))
    problem = uneven("qos", 0, 12, 2, 1)
    solution = prove(problem, True, gap=1e-6, max_nodes=1000)
    assert solution.multipliers is None, "the relaxation alone closed the gap"
    assert solution.gap <= 1e-6 and solution.objective == pytest.approx(exhaustive_optimum(problem), rel=1e-5)


def test_no_multipliers_prove_more_than_a_beamformer_in_the_node_achieves():
    rng, tightest = np.random.default_rng(0), 0
    for seed in range(300):
        # A local optimum, in sectors around its own phases, is where a false bound would show first.
        original = uneven("qos", seed, 3, 2, 1)
        problem = normalize(original)
        v = problem.from_beamformer(cfsea.solve(original, "lowrank").w)
        x, pairs = problem.u.conj() @ v, np.array([[1, 0], [2, 0], [2, 1]])
        half = rng.uniform(0, 0.7, 3)
        centre = np.angle(x[pairs[:, 0]] * x[pairs[:, 1]].conj()) + half * rng.uniform(-1, 1, 3)
        sectors = Sectors(
            pairs, np.c_[centre, half], np.exp(1j * (centre + rng.normal(0, 0.7, 3))) * rng.exponential(size=3) ** 3
        )
        bound = sector_bound(problem.u, problem.b, rng.normal(0, 0.1, 3), rng.uniform(0.5, 1, 2), sectors)
        tightest = max(tightest, bound / problem.value(v))
    assert 0.8 < tightest <= 1


def test_children_cover_their_parent():
    rng = np.random.default_rng(1)
    for sector in [None, (3.0, 0.7), (-9.0, 1e-3)] * 20:
        parts = np.array(nodes.cover(rng.uniform(-np.pi, np.pi), sector))
        centre, half = sector or (0, np.pi)
        phases = np.linspace(centre - half, centre + half, 101)
        assert (abs(np.angle(np.exp(1j * (phases[:, None] - parts[:, 0])))) <= parts[:, 1]).any(axis=1).all()
        assert parts[:, 1].max() < min(0.8 * half, np.pi / 2)


def test_projection_onto_a_sector():
    edge, rng = np.exp(0.6j), np.random.default_rng(2)
    inside = np.outer(np.linspace(2, 9, 50), np.linspace(edge, edge.conj(), 50)).ravel()
    for value in 2 * gaussian(rng, 200):
        point = nearest(value, edge, 2.0)
        assert point.real >= 2 * edge.real - 1e-12 and abs(np.angle(point)) <= 0.6 + 1e-12
        assert ((inside - point) * np.conj(value - point)).real.max() < 1e-9
