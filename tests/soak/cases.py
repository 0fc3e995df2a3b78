"""Random problems of every shape, scale and kind. Case `index` depends on that number alone."""

import numpy as np

import cfsea
from tests.truth import KINDS, assert_sound, gaussian, make, members


def line_of_sight(rng, users, aps, antennas):
    phases = np.pi * np.sin(rng.uniform(-1.5, 1.5, (users, aps, 1))) * np.arange(antennas)
    return np.exp(1j * (phases + rng.uniform(0, 7, (users, aps, 1))))


def blocked(rng, users, aps, antennas):
    seen = rng.random((users, aps)) < rng.uniform(0, 0.5)
    seen[np.arange(users), rng.integers(aps, size=users)] = True
    return gaussian(rng, users, aps, antennas) * seen[..., None]


def quantised(rng, *shape):
    h = np.round(gaussian(rng, *shape) * rng.choice([0.7, 2]))
    h[~h.any(axis=(1, 2)), 0, 0] = 1
    return h


def duplicated(rng, users, aps, antennas):
    few = gaussian(rng, rng.integers(1, users + 1), aps, antennas)
    return few[rng.integers(len(few), size=users)] * rng.choice([1, -1, 1j, 2], (users, 1, 1))


def clustered(rng, users, aps, antennas):
    rank = rng.integers(1, 4)
    plane = gaussian(rng, users, rank) @ gaussian(rng, rank, aps * antennas)
    return plane.reshape(users, aps, antennas) + 10 ** rng.uniform(-8, -1) * gaussian(rng, users, aps, antennas)


def cell_free(rng, users, aps, antennas):
    h = cfsea.Network(aps, antennas, users, area_side_m=rng.uniform(50, 2000)).draw(rng.integers(2**32)).h
    return h / np.abs(h).mean()


def real(rng, *shape):
    return rng.standard_normal(shape)


CHANNELS = (gaussian, line_of_sight, blocked, real, quantised, duplicated, clustered, cell_free)
# Each solver with its settings, whether the problem has interference, and its share of the cases.
SOLVERS = (
    ("lowrank", {}, False, 35),
    ("sea_admm", {}, False, 20),
    ("sea_admm", {"rescue": False}, False, 4),
    ("sea_admm", {"refine": True}, False, 2),
    ("sdr_randomization", {"candidates": 50}, False, 3),
    ("branch_and_bound", {"max_nodes": 20}, False, 3),
    ("asca", {}, False, 2),
    ("lowrank", {}, True, 28),
    ("sdr_randomization", {"candidates": 50, "refine": True}, True, 2),
    ("sea", {"max_rounds": 4}, True, 0.5),
    ("sca", {"max_iterations": 5}, True, 0.5),
)
PRECODERS = ("mrt", "zf", "mmse")


def interference(rng, h):
    """Groups, estimation error, or both."""
    (users, aps, antennas), more = h.shape, {}
    if users > 1 and rng.random() < 0.85:
        more["groups"] = rng.permutation(users) % round(2 * (users / 2) ** rng.random()) * 3 - 4
    if not more or rng.random() < 0.25:
        variances = np.mean(abs(h) ** 2, axis=(1, 2))[:, None] * 10 ** rng.uniform(-4, -1) * rng.random((users, aps))
        roots = gaussian(rng, users, aps, antennas, rng.integers(1, antennas + 1))
        more["error_covariance"] = (
            variances if rng.random() < 0.5 else variances[..., None, None] * roots @ roots.conj().mT
        )
    return more


def restricted(problem, rng, solver):
    """With clusters, cancelled streams, caps, and APs or antennas that are off, each now and then."""
    (users, aps, antennas), own, changes = problem.shape, members(problem), {}
    if rng.random() < 0.6:
        serving = rng.random((len(own), aps)) < rng.uniform(0.2, 0.9)
        serving[np.arange(len(own)), rng.integers(aps, size=len(own))] = True
        changes["serving"] = serving[0] if problem.groups is None else serving
    if len(own) > 1 and rng.random() < 0.4 and not problem.is_statistical:
        changes["cancelled"] = (rng.random((users, len(own))) < rng.choice([0.3, 1])) & ~own.T
    if isinstance(problem, cfsea.SumPower) and solver in ("lowrank", "sdr_randomization", "sca", *PRECODERS):
        # Around what the problem needs, so that some caps bind and some are too low.
        free = cfsea.solve(problem.replace(**changes), "lowrank").ap_power.max() or 1.0
        shape = (aps, antennas) if rng.random() < 0.3 else (aps,)
        scale = free * rng.choice([0.5, 0.8, 1, 1.5, 1e4]) / np.prod(shape[1:])
        changes["power_cap"] = scale * 10 ** rng.uniform(-0.1, 0.1, shape)
    for name in ("max_power", "power_cap"):
        limits = (problem.arguments | changes).get(name)
        if limits is not None and limits.size > 1 and rng.random() < 0.2:
            changes[name] = np.where(rng.permutation(limits.size).reshape(limits.shape) < limits.size // 3, 0, limits)
    return problem.replace(**changes)


def statistical(problem, rng):
    """With local precoders for channels of that strength, and with complex means."""
    groups, roots = problem.group_count, gaussian(rng, *problem.shape, rng.integers(1, 4))
    covariance = np.mean(abs(problem.h) ** 2, axis=2)[..., None, None] * roots @ roots.conj().mT
    precoder, pilots, noise = rng.choice(["mr", "mmse"]), rng.integers(1, groups + 2), problem.noise_power.mean()
    statistics = cfsea.local_precoding(covariance, noise, problem.groups, precoder, pilots, 1.0, realizations=20)
    return problem.replace(h=statistics, error_covariance=None)


def draw(index):
    """Return a problem, a solver and its settings. Odd cases are restricted."""
    problem, solver, settings = unrestricted(index)
    if index % 20 < 2:
        solver, settings = PRECODERS[index // 20 % 3], {}
    if index % 11 == 0 and solver in ("lowrank", "sca") and getattr(problem, "budget", None) != "antenna":
        problem = statistical(problem, np.random.default_rng([2028, index]))
        solver = "fractional" if index % 5 == 0 and not settings else solver
    if index % 7 == 0 and isinstance(problem, cfsea.MaxMinFair) and solver in ("lowrank", "sca", *PRECODERS):
        given = {name: value for name, value in problem.arguments.items() if name != "weights"}
        problem = cfsea.SumRate(**given, group_weights=problem.levels[: problem.group_count])
    if index % 2:
        problem = restricted(problem, np.random.default_rng([2027, index]), solver)
    return problem, solver, settings


def unrestricted(index):
    rng = np.random.default_rng([2026, index])
    shares = np.array([share for *_, share in SOLVERS])
    solver, settings, interferes, _ = SOLVERS[rng.choice(len(SOLVERS), p=shares / shares.sum())]
    users, aps, antennas = (int(most ** rng.random()) for most in (33, 9, 7))
    spread = rng.choice([0, 0.3, 1.5])

    def levels(*shape):
        return 10 ** rng.uniform(-spread, spread, shape)

    scale, kind = 10 ** rng.uniform(-9, 4), "sum_power" if solver == "asca" else KINDS[rng.integers(3)]
    h = scale * CHANNELS[rng.integers(len(CHANNELS))](rng, users, aps, antennas) * levels(users, 1, 1)
    noise = scale**2 * 10 ** rng.uniform(-3, 2) * levels(users)
    target = 10 ** rng.uniform(-2, 1.5 if interferes else 3) * levels(users)
    more = interference(rng, h) if interferes else {}
    budget, shape = (("ap", [aps]), ("ap", [aps]), ("antenna", [aps, antennas]), ("total", []))[rng.integers(4)]
    if kind != "sum_power":
        more["budget"] = budget
    if kind == "mmf" and rng.random() < 0.5:
        more["weights"] = target
    return (
        make(kind, h, noise, target, 10 ** rng.uniform(-3, 2 if interferes else 3) * levels(*shape), **more),
        solver,
        settings,
    )


def check(index):
    """Solve a case, and check its constraints and its certificate in plain NumPy."""
    problem, solver, settings = draw(index)
    solution = cfsea.solve(problem, solver, seed=index, **settings)
    assert_sound(problem, solution)
    return solution
