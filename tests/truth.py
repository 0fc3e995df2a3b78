"""Independent statements of what is right, in plain NumPy and CVXPY."""

import numpy as np
import scipy.linalg

import cfsea

KINDS = ("mmf", "qos", "sum_power")
SIX_USERS = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]])[:, None, :] / 2**0.5


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def make(kind, h, noise=1.0, target=1.0, power=1.0, **more):
    if kind == "mmf":
        return cfsea.MaxMinFair(h, noise_power=noise, max_power=power, **more)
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
    return (other / value if isinstance(problem, cfsea.MaxMinFair) else value / other) - 1


def members(problem):
    """(G, K): who is in which group."""
    labels = np.zeros(len(problem.h)) if problem.groups is None else problem.groups
    return np.unique(labels)[:, None] == labels


def levels(problem):
    """Targets, or weights."""
    given = problem.weights if isinstance(problem, cfsea.MaxMinFair) else problem.snr_target
    return np.ones(len(problem.h)) if given is None else given


def errors(problem):
    """(K, LN, LN)"""
    users, aps, antennas = problem.h.shape
    blocks = np.zeros((users, aps)) if problem.error_covariance is None else problem.error_covariance
    blocks = blocks[..., None, None] * np.eye(antennas) if blocks.ndim == 2 else blocks
    return np.einsum("klab,lm->klamb", blocks, np.eye(aps)).reshape(users, aps * antennas, -1)


def budget_rows(problem):
    """A row per budget, whose product with the antennas' powers must be at most 1."""
    budgets = np.ravel(getattr(problem, "max_power", 1.0))
    return np.repeat(np.diag(1 / budgets), problem.h[0].size // budgets.size, axis=1)


def sinr(problem, w):
    h, own = problem.h.reshape(len(problem.h), -1), members(problem)
    beams = w.reshape(len(own), -1)
    received = abs(beams @ h.conj().T) ** 2
    error = (
        np.einsum("gi,kij,gj->k", beams.conj(), errors(problem), beams).real
        if problem.error_covariance is not None
        else 0
    )
    return (received * own).sum(axis=0) / ((received * ~own).sum(axis=0) + error + problem.noise_power)


def relaxation_by_cvxpy(problem, level=None):
    """The paper's (5) and (10) as written, by an interior-point method.

    With interference, max-min fairness needs a `level`, and then gives the share of the budgets that reaches it.
    """
    import cvxpy as cp

    own, g = members(problem), problem.h.reshape(len(problem.h), -1)
    W, t = [cp.Variable((g.shape[1],) * 2, hermitian=True) for _ in own], cp.Variable()
    gains = [cp.hstack([cp.real(row.conj() @ matrix @ row) for row in g]) for matrix in W]
    signal = sum(cp.multiply(mine, gain) for mine, gain in zip(own, gains, strict=True)) / problem.noise_power
    leak = (
        sum(gains) + cp.hstack([cp.real(cp.trace(C @ sum(W))) for C in errors(problem)])
    ) / problem.noise_power - signal
    load = budget_rows(problem) @ cp.real(cp.diag(sum(W)))
    if isinstance(problem, cfsea.MaxMinFair) and level is None:
        goal, constraints = cp.Maximize(t), [signal >= t * levels(problem), load <= 1]
    else:
        goal, constraints = cp.Minimize(t), [signal >= cp.multiply((level or 1) * levels(problem), 1 + leak), load <= t]
    return cp.Problem(goal, [*constraints, *(matrix >> 0 for matrix in W)]).solve(solver=cp.CLARABEL)


def bound_from(problem, multipliers):
    """The checks that the manual shows. They give a valid bound for any y ≥ 0 and z > 0."""
    y, z, own, fair = (
        multipliers.users,
        multipliers.aps.ravel(),
        members(problem),
        isinstance(problem, cfsea.MaxMinFair),
    )
    assert (y >= 0).all() and (z > 0).all()
    price = z.max() if isinstance(problem, cfsea.SumPower) else z @ problem.max_power.ravel()
    roots, prices = (
        np.repeat(np.sqrt(z / price), problem.h[0].size // z.size),
        y * levels(problem) / (y @ levels(problem)),
    )
    g = problem.h.reshape(len(y), -1) / roots * np.sqrt(prices / problem.noise_power)[:, None]
    wanted = [g[mine] / np.sqrt(levels(problem)[mine, None]) for mine in own]
    if len(own) == 1 and problem.error_covariance is None:
        return np.linalg.norm(wanted[0], 2) ** (2 if fair else -2)
    error = np.tensordot(prices / problem.noise_power, errors(problem), 1) / np.outer(roots, roots)
    pairs = [(a.T @ a.conj(), g[~mine].T @ g[~mine].conj() + error) for a, mine in zip(wanted, own, strict=True)]
    if fair:
        return max(scipy.linalg.eigvalsh(A, Q + np.eye(len(Q)))[-1] for A, Q in pairs)
    gains = [np.linalg.eigvalsh(A - Q)[-1] for A, Q in pairs]
    is_zero = all(gain <= 1e-12 * np.trace(A + Q).real for gain, (A, Q) in zip(gains, pairs, strict=True))
    return np.inf if is_zero else 1 / max(gains)


def assert_sound(problem, solution):
    """The promises that every solution keeps, whatever the solver and however it ended."""
    assert solution.w.shape == (len(members(problem)),) * (problem.groups is not None) + problem.h.shape[1:]
    plain = len(members(problem)) == 1 and problem.error_covariance is None
    if solution.multipliers is not None:
        proven = bound_from(problem, solution.multipliers)
        if solution.status == "infeasible":
            assert proven == solution.bound == np.inf
        elif plain:
            np.testing.assert_allclose(proven, solution.bound, rtol=1e-8)
        else:  # the bound may claim less than its multipliers prove, by its allowance for rounding
            assert worse_by(problem, proven, solution.bound) >= -1e-7
    if solution.status in ("infeasible", "not_found"):
        assert not plain and not isinstance(problem, cfsea.MaxMinFair) and not solution.w.any()
        assert solution.objective == np.inf and (solution.multipliers is not None or solution.status == "not_found")
        return
    snr, power = sinr(problem, solution.w), (abs(solution.w) ** 2).reshape(-1, *problem.h.shape[1:]).sum(axis=0)
    least, load = (snr / levels(problem)).min(), (budget_rows(problem) @ power.ravel()).max()
    fair = isinstance(problem, cfsea.MaxMinFair)
    assert load <= 1 + 1e-9 if fair else least >= 1 - 1e-9
    objective = least if fair else load
    np.testing.assert_allclose(solution.objective, objective, rtol=1e-8)
    np.testing.assert_allclose(solution.snr, snr, rtol=1e-8 if plain else 1e-6)
    np.testing.assert_allclose(solution.spectral_efficiency, np.log2(1 + solution.snr), rtol=1e-8, atol=1e-15)
    np.testing.assert_allclose(solution.ap_power, power.sum(axis=1), rtol=1e-9)
    if np.isnan(solution.bound):
        assert solution.status != "optimal"
        return
    assert worse_by(problem, objective, solution.bound) >= -1e-9
    assert (solution.status == "optimal") == (solution.gap <= 1e-3)
