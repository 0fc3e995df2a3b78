"""Independent statements of what is right, in plain NumPy and CVXPY."""

import tracemalloc

import numpy as np
import scipy.linalg

import cfsea

KINDS = ("mmf", "qos", "sum_power")
SIX_USERS = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]])[:, None, :] / 2**0.5


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def with_peak_memory(call):
    """What `call` returns, and the most bytes that it held at once."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def make(kind, h, noise=1.0, target=1.0, power=1.0, **more):
    if kind == "mmf":
        return cfsea.MaxMinFair(h, noise_power=noise, max_power=power, **more)
    if kind == "sum_rate":
        return cfsea.SumRate(h, noise_power=noise, max_power=power, **more)
    if kind == "qos":
        return cfsea.QoS(h, noise_power=noise, snr_target=target, max_power=power, **more)
    return cfsea.SumPower(h, noise_power=noise, snr_target=target, **more)


def uneven(kind, seed, users=8, aps=3, antennas=2):
    """A small problem in which every user and every AP has values of its own."""
    rng = np.random.default_rng(seed)
    h = gaussian(rng, users, aps, antennas) * rng.uniform(0.3, 1, (users, aps, 1))
    return make(kind, h, rng.uniform(0.5, 2, users), rng.uniform(1, 4, users), rng.uniform(0.3, 3, aps))


def drawn(kind, sample, **settings):
    network = cfsea.Network(**settings)
    return make(kind, network.draw(sample, seed=77).h, network.noise_power, 255.0)


def worse_by(problem, value, other):
    return (other / value if isinstance(problem, cfsea.MaxMinFair | cfsea.SumRate) else value / other) - 1


def members(problem):
    """(G, K): who is in which group."""
    labels = np.zeros(problem.shape[0]) if problem.groups is None else problem.groups
    return np.unique(labels)[:, None] == labels


def levels(problem):
    """Targets, or weights."""
    given = getattr(problem, "snr_target", getattr(problem, "weights", None))
    return np.ones(problem.shape[0]) if given is None else given


def errors(problem):
    """(K, LN, LN)"""
    users, aps, antennas = problem.shape
    blocks = problem.error_covariance
    if blocks is None:
        return np.zeros((users, aps * antennas, aps * antennas))
    blocks = blocks[..., None, None] * np.eye(antennas) if blocks.ndim == 2 else blocks
    return np.einsum("klab,lm->klamb", blocks, np.eye(aps)).reshape(users, aps * antennas, -1)


def budgets(problem):
    """Or caps. Plain sum power is as if it had 1 W in all."""
    given = getattr(problem, "max_power", getattr(problem, "power_cap", None))
    return np.ravel(1.0 if given is None else given)


def is_capped(problem):
    return getattr(problem, "power_cap", None) is not None


def budget_rows(problem):
    """A row per positive budget, whose product with the antennas' powers must be at most 1."""
    limits = budgets(problem)
    rows = np.repeat(np.eye(limits.size), problem.antenna_count // limits.size, axis=1)
    return rows[limits > 0] / limits[limits > 0, None]


def allowed(problem):
    """(G, LN): which antennas may send which stream."""
    _, aps, antennas = problem.shape
    serving = np.ones((len(members(problem)), aps), bool) if problem.serving is None else problem.serving
    return np.repeat(serving.reshape(-1, aps), antennas, axis=1) & budget_rows(problem).any(axis=0)


def streams(problem):
    """For each group, every user's channel to its stream, (K, LN), and the error's covariance, (K, LN, LN)."""
    if isinstance(problem.h, cfsea.Statistics):
        moments = zip(problem.h.mean.swapaxes(0, 1), problem.h.variance.swapaxes(0, 1), strict=True)
        return [(mean.conj(), variance[..., None] * np.eye(mean.shape[1])) for mean, variance in moments]
    h, covariances = problem.h.reshape(problem.shape[0], -1), errors(problem)
    hears = np.ones(members(problem).shape, bool) if problem.cancelled is None else ~problem.cancelled.T
    return [(h * listeners[:, None], covariances) for listeners in hears]


def sinr(problem, w):
    own, signal, leak = members(problem), 0.0, 0.0
    for mine, beam, (h, C) in zip(own, w.reshape(len(own), -1), streams(problem), strict=True):
        received = abs(h.conj() @ beam) ** 2
        signal, leak = signal + received * mine, leak + received * ~mine + ((C @ beam) @ beam.conj()).real
    return signal / (leak + problem.noise_power)


def sum_rate(problem, w):
    rates = [np.log1p(sinr(problem, w)[mine].min()) / np.log(2) for mine in members(problem)]
    return np.sum(rates if problem.group_weights is None else problem.group_weights * rates)


def relaxation_by_cvxpy(problem, level=None):
    """The paper's (5) and (10) as written, by an interior-point method.

    With interference, max-min fairness needs a `level`, and then gives the share of the budgets that reaches it.
    """
    import cvxpy as cp

    signal, leak, power, cones, t = 0, 0, 0, [], cp.Variable()
    for mine, used, (h, C) in zip(members(problem), allowed(problem), streams(problem), strict=True):
        W = cp.Variable((used.sum(),) * 2, hermitian=True)
        gains = cp.hstack([cp.real(row.conj() @ W @ row) for row in h[:, used]])
        spread = cp.hstack([cp.real(cp.trace(each[np.ix_(used, used)] @ W)) for each in C])
        signal += cp.multiply(mine, gains) / problem.noise_power
        leak += (cp.multiply(~mine, gains) + spread) / problem.noise_power
        power += np.eye(used.size)[:, used] @ cp.reshape(cp.real(cp.diag(W)), (used.sum(),), order="C")
        cones.append(W >> 0)
    load, met = budget_rows(problem) @ power, signal >= cp.multiply((level or 1) * levels(problem), 1 + leak)
    if isinstance(problem, cfsea.MaxMinFair) and level is None:
        goal, constraints = cp.Maximize(t), [signal >= t * levels(problem), load <= 1]
    elif is_capped(problem):
        goal, constraints = cp.Minimize(cp.sum(power)), [met, load <= 1]
    else:
        goal, constraints = cp.Minimize(t), [met, load <= t]
    return cp.Problem(goal, [*constraints, *cones]).solve(solver=cp.CLARABEL)


def bound_from(problem, multipliers):
    """The checks that the manual shows. They give a valid bound for any y ≥ 0, and any z > 0 where power is sent."""
    n, limits, fair = problem.antenna_count, budgets(problem), isinstance(problem, cfsea.MaxMinFair)
    y, z = multipliers.users, np.repeat(multipliers.aps.ravel(), n // multipliers.aps.size)
    in_use = allowed(problem).any(axis=0)
    assert (y >= 0).all() and (z[in_use] > 0).all()
    counted = in_use.reshape(limits.size, -1).any(axis=1)
    limits, per_budget = limits[counted], (z * in_use).reshape(counted.size, -1).max(axis=1)[counted]
    price, prices = per_budget @ limits, y * levels(problem) / (y @ levels(problem))
    pairs = []
    for mine, used, (h, C) in zip(members(problem), allowed(problem), streams(problem), strict=True):
        roots = np.sqrt(z[used] / price)
        g = h[:, used] / roots * np.sqrt(prices / problem.noise_power)[:, None]
        wanted = g[mine] / np.sqrt(levels(problem)[mine, None])
        error = np.tensordot(prices / problem.noise_power, C, 1)[np.ix_(used, used)] / np.outer(roots, roots)
        if used.any():
            pairs.append((wanted.T @ wanted.conj(), g[~mine].T @ g[~mine].conj() + error))
    if fair:
        return max(scipy.linalg.eigvalsh(A, Q + np.eye(len(Q)))[-1] for A, Q in pairs)
    gains = [np.linalg.eigvalsh(A - Q)[-1] for A, Q in pairs]
    if all(gain <= 1e-12 * np.trace(A + Q).real for gain, (A, Q) in zip(gains, pairs, strict=True)):
        return np.inf
    load = 1 / max(gains)
    if not is_capped(problem):
        return load
    cheapest = per_budget.min()
    return np.inf if load > 1 + 1e-10 else load * price / cheapest - (per_budget / cheapest - 1) @ limits


def assert_sound_rate(problem, solution):
    power = (abs(solution.w) ** 2).reshape(len(members(problem)), -1).sum(axis=0)
    assert (budget_rows(problem) @ power).max() <= 1 + 1e-9
    np.testing.assert_allclose(solution.objective, sum_rate(problem, solution.w), rtol=1e-7)
    np.testing.assert_allclose(solution.snr, sinr(problem, solution.w), rtol=1e-6, atol=1e-12 * solution.snr.max())
    if len(members(problem)) > 1:
        assert np.isnan(solution.bound) and solution.multipliers is None and solution.status != "optimal"
    elif solution.multipliers is not None:
        fair = cfsea.MaxMinFair(**{name: value for name, value in problem.arguments.items() if name != "group_weights"})
        weight = 1 if problem.group_weights is None else problem.group_weights.item()
        proven = weight * np.log1p(bound_from(fair, solution.multipliers)) / np.log(2)
        assert solution.objective <= proven * (1 + 1e-9) <= solution.bound * (1 + 1e-7)


def assert_sound(problem, solution):
    """The promises that every solution keeps, whatever the solver and however it ended."""
    assert solution.w.shape == (len(members(problem)),) * (problem.groups is not None) + problem.shape[1:]
    assert not solution.w.reshape(allowed(problem).shape)[~allowed(problem)].any()
    if isinstance(problem, cfsea.SumRate):
        return assert_sound_rate(problem, solution)
    plain = len(members(problem)) == 1 and problem.error_covariance is None and not is_capped(problem)
    plain &= not isinstance(problem.h, cfsea.Statistics)
    links = zip(members(problem), allowed(problem), streams(problem), strict=True)
    if not all(h[np.ix_(mine, used)].any(axis=1).all() for mine, used, (h, _) in links):
        assert solution.status == "infeasible" and "No AP has a channel" in solution.message
        return
    if solution.multipliers is not None:
        proven = bound_from(problem, solution.multipliers)
        if solution.status == "infeasible":
            assert proven == solution.bound == np.inf
        elif plain and allowed(problem).reshape(problem.shape[1:]).std(axis=1).max() == 0:
            np.testing.assert_allclose(proven, solution.bound, rtol=1e-8)
        else:  # the bound may claim less than its multipliers prove: it allows for rounding, and prices idle antennas
            assert worse_by(problem, proven, solution.bound) >= -1e-7
    if solution.status in ("infeasible", "not_found"):
        assert not plain and not isinstance(problem, cfsea.MaxMinFair) and not solution.w.any()
        assert solution.objective == np.inf and (solution.multipliers is not None or solution.status == "not_found")
        return
    snr, power = sinr(problem, solution.w), (abs(solution.w) ** 2).reshape(-1, *problem.shape[1:]).sum(axis=0)
    least, load = (snr / levels(problem)).min(), (budget_rows(problem) @ power.ravel()).max()
    fair = isinstance(problem, cfsea.MaxMinFair)
    assert fair or least >= 1 - 1e-9
    assert load <= 1 + 1e-9 or not (fair or is_capped(problem))
    objective = least if fair else power.sum() if is_capped(problem) else load
    np.testing.assert_allclose(solution.objective, objective, rtol=1e-8)
    if plain:  # zero forcing cancels terms, so this check's own sum of them loses that many digits
        terms = abs(problem.h * solution.w).sum(axis=(1, 2))
        assert (abs(solution.snr - snr) <= 1e-8 * snr + 1e-15 * terms * np.sqrt(snr / problem.noise_power)).all()
    else:
        np.testing.assert_allclose(solution.snr, snr, rtol=1e-6)
    np.testing.assert_allclose(solution.spectral_efficiency, np.log2(1 + solution.snr), rtol=1e-8, atol=1e-15)
    np.testing.assert_allclose(solution.ap_power, power.sum(axis=1), rtol=1e-9)
    if np.isnan(solution.bound):
        assert solution.status != "optimal"
        return
    assert worse_by(problem, objective, solution.bound) >= -1e-9
    assert (solution.status == "optimal") == (solution.gap <= 1e-3)
