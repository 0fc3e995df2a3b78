"""Laws of quality for `lowrank`, which need no stored answer. Case `index` depends on that number alone.

Each law yields objectives that the problem is known to allow. The solver's own must not be worse than any.
"""

import numpy as np

import cfsea
from cfsea.solution import OPTIMAL_GAP
from tests.soak import edges
from tests.truth import assert_sound, members, worse_by

# A convex problem must close its gap. Any other has local optima, which a search may end in.
CONVEX_LOSS = 2e-3
LOCAL_LOSS = 0.05
# Above this mean SNR, rounding can end a proof before it reaches the gap that `optimal` demands.
PROVEN_SNR = 1e5


def best(problem, solver="lowrank"):
    return cfsea.solve(problem, solver).objective


def limits_name(problem):
    """The argument that limits the power, if there is one."""
    return next((name for name in ("max_power", "power_cap") if problem.arguments.get(name) is not None), None)


def of_users(problem, users):
    """The problem for these users, in this order."""
    groups = problem.groups[users]
    changes = {"h": problem.h[users], "groups": groups}
    for name in ("noise_power", "snr_target", "error_covariance"):
        if problem.arguments.get(name) is not None:
            changes[name] = problem.arguments[name][users]
    if problem.serving is not None:
        changes["serving"] = problem.serving[np.unique(groups)]
    return problem.replace(**changes)


def of_aps(problem, aps):
    """The problem for these APs, in this order."""
    changes = {"h": problem.h[:, aps]}
    for name in ("serving", "error_covariance", limits_name(problem)):
        if (value := problem.arguments.get(name)) is not None:
            changes[name] = value[..., aps]
    return problem.replace(**changes)


def less_power(problem, rng):
    if (name := limits_name(problem)) and not isinstance(problem, cfsea.QoS):
        yield best(problem.replace(**{name: problem.arguments[name] * rng.uniform(0.9, 1, problem.shape[1])}))


def fewer_aps(problem, rng):
    aps = np.delete(np.arange(problem.shape[1]), rng.integers(problem.shape[1]))
    if aps.size and (problem.serving is None or problem.serving[:, aps].any(axis=1).all()):
        yield best(of_aps(problem, aps))


def more_constraints(problem, rng):
    """One more user in a group can only cost. A sum rate can always leave a whole group out."""
    users = np.arange(problem.shape[0])
    if isinstance(problem, cfsea.SumRate) and problem.group_count > 1:
        yield best(of_users(problem, users[problem.groups != rng.choice(problem.groups)]))
    doubled = of_users(problem, np.append(users, rng.choice(users)))
    h = doubled.h.copy()
    h[-1] *= 1 + 0.1 * rng.standard_normal(h.shape[1:])
    yield best(doubled.replace(h=h))


def another_order(problem, rng):
    shuffled = of_users(problem, rng.permutation(problem.shape[0]))
    labels = rng.permutation(problem.group_count)
    serving = None if problem.serving is None else problem.serving[np.argsort(labels)]
    shuffled = shuffled.replace(groups=labels[shuffled.groups], serving=serving)
    yield best(of_aps(shuffled, rng.permutation(problem.shape[1])))


def other_units(problem, rng):
    """Each user's channel gets another scale and phase, and its noise the same scale."""
    scales = 10 ** rng.uniform(-6, 6, problem.shape[0])
    phases = np.exp(2j * np.pi * rng.random(problem.shape[0]))
    changes = {"h": problem.h * (scales * phases)[:, None, None], "noise_power": problem.noise_power * scales**2}
    if problem.error_covariance is not None:
        changes["error_covariance"] = problem.error_covariance * scales[:, None] ** 2
    yield best(problem.replace(**changes))


def baselines(problem, rng):
    names = ["mrt", "zf", "mmse"]
    if not isinstance(problem, cfsea.SumRate):
        names.append("sdr_randomization")
    for name in names:
        yield best(problem, name)


def idle_caps(problem, rng):
    """Caps only remove beamformers."""
    if isinstance(problem, cfsea.SumPower) and problem.power_cap is None:
        yield best(problem.replace(power_cap=10 * cfsea.solve(problem, "lowrank").ap_power.max() or 1.0))


LAWS = (less_power, fewer_aps, more_constraints, another_order, other_units, baselines, idle_caps)


def is_convex(problem):
    return members(problem).sum(axis=1).max() == 1 and not isinstance(problem, cfsea.SumRate)


def draw(index):
    return edges.draw(np.random.default_rng([2029, index]))


def check(index):
    """Solve a case from the edges, and hold its answer to every law."""
    problem = draw(index)
    solution = cfsea.solve(problem, "lowrank")
    assert_sound(problem, solution)
    assert solution.w.any(), f"{solution.status}, although it has a solution"
    if is_convex(problem):
        is_provable = np.mean(abs(problem.h) ** 2) / problem.noise_power.mean() <= PROVEN_SNR
        assert solution.gap <= (OPTIMAL_GAP if is_provable else 0.01), f"convex, but a gap of {solution.gap:.2%}"
    rng = np.random.default_rng([2030, index])
    for law in LAWS:
        for objective in law(problem, rng):
            loss = worse_by(problem, solution.objective, objective)
            assert loss <= (CONVEX_LOSS if is_convex(problem) else LOCAL_LOSS), f"{law.__name__} gains {loss:.2%}"
    return solution
