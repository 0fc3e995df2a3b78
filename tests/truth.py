"""Independent statements of what is right, in plain NumPy and CVXPY."""

import numpy as np

import cfsea

KINDS = ("mmf", "qos", "sum_power")
SIX_USERS = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]])[:, None, :] / 2**0.5


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def make(kind, h, noise=1.0, target=1.0, budget=1.0):
    if kind == "mmf":
        return cfsea.MaxMinFair(h, noise_power=noise, max_power=budget)
    if kind == "qos":
        return cfsea.QoS(h, noise_power=noise, snr_target=target, max_power=budget)
    return cfsea.SumPower(h, noise_power=noise, snr_target=target)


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


def relaxation_by_cvxpy(problem):
    """The paper's (5) and (10) as written, by an interior-point method."""
    import cvxpy as cp

    users, aps, antennas = problem.h.shape
    g = problem.h.reshape(users, -1) / np.sqrt(problem.noise_power)[:, None]
    W, t = cp.Variable((aps * antennas,) * 2, hermitian=True), cp.Variable()
    snr = cp.hstack([cp.real(row.conj() @ W @ row) for row in g])
    power = np.repeat(np.eye(aps), antennas, axis=1) @ cp.real(cp.diag(W))
    if isinstance(problem, cfsea.MaxMinFair):
        goal, constraints = cp.Maximize(t), [snr >= t, power <= problem.max_power]
    elif isinstance(problem, cfsea.QoS):
        goal, constraints = cp.Minimize(t), [snr >= problem.snr_target, power <= t * problem.max_power]
    else:
        goal, constraints = cp.Minimize(t), [snr >= problem.snr_target, cp.sum(power) <= t]
    return cp.Problem(goal, [*constraints, W >> 0]).solve(solver=cp.CLARABEL)


def bound_from(problem, multipliers):
    """The check that the manual shows. It is a valid bound for any y ≥ 0 and z > 0."""
    y, z = multipliers.users, multipliers.aps
    assert (y >= 0).all() and (z > 0).all()
    g = (problem.h / np.sqrt(z)[:, None]).reshape(len(y), -1) * np.sqrt(y / problem.noise_power)[:, None]
    gain = np.linalg.norm(g, 2) ** 2
    if isinstance(problem, cfsea.MaxMinFair):
        return gain * (z @ problem.max_power) / y.sum()
    return y @ problem.snr_target / gain / (z @ problem.max_power if isinstance(problem, cfsea.QoS) else z.max())


def assert_sound(problem, solution):
    """The promises that every solution keeps, whatever the solver and however it ended."""
    snr = np.array([abs(np.vdot(h, solution.w)) ** 2 for h in problem.h]) / problem.noise_power
    power = (abs(solution.w) ** 2).sum(axis=1)
    assert solution.w.shape == problem.h.shape[1:]
    if isinstance(problem, cfsea.MaxMinFair):
        assert (power <= problem.max_power * (1 + 1e-9)).all()
        objective = snr.min()
    else:
        assert (snr >= problem.snr_target * (1 - 1e-9)).all()
        objective = (power / problem.max_power).max() if isinstance(problem, cfsea.QoS) else power.sum()
    np.testing.assert_allclose(solution.objective, objective, rtol=1e-8)
    np.testing.assert_allclose(solution.snr, snr, rtol=1e-8)
    np.testing.assert_allclose(solution.spectral_efficiency, np.log2(1 + snr), rtol=1e-8, atol=1e-15)
    np.testing.assert_allclose(solution.ap_power, power, rtol=1e-9)
    if np.isnan(solution.bound):
        assert solution.status != "optimal"
        return
    assert worse_by(problem, objective, solution.bound) >= -1e-9
    assert (solution.status == "optimal") == (solution.gap <= 1e-3)
    if solution.multipliers is not None:
        np.testing.assert_allclose(bound_from(problem, solution.multipliers), solution.bound, rtol=1e-8)
