"""Distributed operation, against a simulation of the whole link and against the usual cone program."""

import pickle

import numpy as np
import pytest

import cfsea
from tests.truth import KINDS, assert_sound, gaussian, make, worse_by

GROUPS, PILOT_INDEX, NOISE, PILOT_POWER = np.array([7, 2, 7, 4, 2]), [0, 1, 0], 0.3, 0.4
MEMBERS = np.unique(GROUPS)[:, None] == GROUPS


def covariances(seed=0):
    """With their roots. They are not those of linear arrays, so the means are complex."""
    rng = np.random.default_rng(seed)
    roots = gaussian(rng, 5, 3, 2, 2) * rng.uniform(0.2, 1, (5, 3, 1, 1))
    return roots @ roots.conj().mT, roots


def simulate(precoder, power, draws=60_000):
    """(draws, K, G, L): h^H v, from channels, pilots, estimates and precoders."""
    (R, roots), rng, power = covariances(), np.random.default_rng(1), np.broadcast_to(power, 5)
    h = np.einsum("klab,dklb->dkla", roots, gaussian(rng, draws, 5, 3, 2)) / 2**0.5
    sends = (np.arange(2)[:, None] == PILOT_INDEX) @ MEMBERS + 0.0
    y = np.einsum("pk,dkla->dpla", sends * np.sqrt(2 * power), h) + (NOISE / 2) ** 0.5 * gaussian(rng, draws, 2, 3, 2)
    summed = np.tensordot(MEMBERS * power, R, 1)
    filters = 2**0.5 * summed @ np.linalg.inv(np.tensordot(2 * sends * power, R, 1) + NOISE * np.eye(2))[PILOT_INDEX]
    v = np.einsum("glab,dglb->dgla", filters, y[:, PILOT_INDEX])
    if precoder == "mmse":
        error = np.einsum("gk,dkla->dgla", MEMBERS * np.sqrt(power), h) - v
        error_covariance = np.einsum("dgla,dglb->lab", error, error.conj()) / draws
        seen = np.einsum("dgla,dglb->dlab", v, v.conj()) + error_covariance
        v = np.einsum("dlab,dglb->dgla", np.linalg.inv(seen + NOISE * np.eye(2)), v)
    return np.einsum("dkla,dgla->dkgl", h.conj(), v / np.sqrt((abs(v) ** 2).sum(axis=3).mean(axis=0))[..., None])


def statistics(precoder="mr", **more):
    given = {"pilots": 2, "pilot_power": PILOT_POWER, "pilot_index": PILOT_INDEX} | more
    return cfsea.local_precoding(covariances()[0], NOISE, GROUPS, precoder, **given)


@pytest.mark.parametrize("precoder", ["mr", "mmse"])
@pytest.mark.parametrize("power", [PILOT_POWER, [0.3, 2.0, 1.5, 0.1, 0.5]], ids=["equal", "own"])
def test_moments_and_sinr_against_a_simulation(precoder, power):
    ours, heard = statistics(precoder, realizations=60_000, pilot_power=power), simulate(precoder, power)
    assert (abs(ours.mean - heard.mean(axis=0)) < 0.025 * np.sqrt(ours.variance + abs(ours.mean) ** 2)).all()
    np.testing.assert_allclose(ours.variance, heard.var(axis=0), rtol=0.05)
    assert not ours.mean[3, [0, 2]].any() and abs(ours.mean.imag).max() > 0.02

    solution, rng = cfsea.solve(cfsea.MaxMinFair(ours, NOISE, groups=GROUPS)), np.random.default_rng(2)
    data = np.exp(2j * np.pi * rng.random((len(heard), 3)))
    received = np.einsum("dkgl,gl,dg->dk", heard, solution.w[..., 0], data)
    received += (NOISE / 2) ** 0.5 * gaussian(rng, *received.shape)
    useful = abs((received * (data @ MEMBERS).conj()).mean(axis=0)) ** 2
    np.testing.assert_allclose(solution.snr, useful / ((abs(received) ** 2).mean(axis=0) - useful), rtol=0.05)


def test_one_user_without_correlation_has_the_textbook_sinr():
    known = cfsea.local_precoding(2.0 * np.eye(8)[None, None], 0.5, pilots=3, pilot_power=0.25)
    estimate = 0.75 * 2.0**2 / (0.75 * 2.0 + 0.5)
    assert cfsea.solve(cfsea.MaxMinFair(known, 0.5, 3.0)).objective == pytest.approx(8 * 3 * estimate / (3 * 2 + 0.5))


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_pilot_power_for_each_user_has_the_closed_form(scale):
    gain, power = np.array([2.0, 0.1, 0.5, 1.0, 3.0]), scale * np.array([0.01, 2.0, 0.3, 0.7, 0.05])
    known = cfsea.local_precoding(gain[:, None, None, None] * np.eye(8), NOISE, GROUPS, pilot_power=power)
    on_pilot = NOISE + 3 * MEMBERS @ (power * gain)
    np.testing.assert_allclose(known.mean[..., 0], MEMBERS.T * np.sqrt(8 * 3 * (power * gain**2)[:, None] / on_pilot))
    np.testing.assert_allclose(known.variance[..., 0], np.tile(gain[:, None], 3))


def test_the_forms_of_a_pilot_power():
    for same in ([PILOT_POWER], [PILOT_POWER] * 5):
        assert np.array_equal(statistics("mmse", pilot_power=same).mean, statistics("mmse").mean)
    for wrong, cause in (([1, 1, 1], "one value per user"), ([1, 1, 0, 1, 1], "must be positive")):
        with pytest.raises(cfsea.InputError, match=cause):
            statistics(pilot_power=wrong)


def least_load_by_cone_program(problem):
    import cvxpy as cp

    mean, variance = problem.h.mean.real, problem.h.variance
    w, load = cp.Variable(mean.shape[1:]), cp.Variable()
    cones = [cp.norm(w, axis=0) <= load * np.sqrt(problem.max_power), cp.multiply(~problem.serving, w) == 0]
    for k, g in enumerate(problem.group_index):
        rest = cp.hstack([cp.vec(cp.multiply(np.sqrt(variance[k]), w), order="C"), np.sqrt(problem.noise_power[k])])
        cones.append(np.sqrt(problem.snr_target[k]) * cp.norm(rest) <= mean[k, g] @ w[g])
    return cp.Problem(cp.Minimize(load), cones).solve(solver=cp.CLARABEL) ** 2


@pytest.mark.parametrize("precoder", ["mr", "mmse"])
def test_the_optimum_is_that_of_the_cone_program(precoder):
    network, groups = cfsea.Network(users=8), np.arange(8) % 4
    drop = network.draw(3)
    known = cfsea.local_precoding(drop.covariance / network.noise_power, 1.0, groups, precoder)
    given = {"groups": groups, "serving": cfsea.strongest_aps(drop.gain, 3, groups)}
    fair = cfsea.solve(cfsea.MaxMinFair(known, 1.0, **given))
    assert fair.status == "optimal" and not known.mean.imag.any()
    assert least_load_by_cone_program(cfsea.QoS(known, 1.0, fair.bound, **given)) >= 1 - 1e-6
    easier = cfsea.QoS(known, 1.0, 0.7 * fair.objective, **given)
    assert cfsea.solve(easier).objective == pytest.approx(least_load_by_cone_program(easier), rel=1e-3)


@pytest.mark.parametrize("kind", [*KINDS, "sum_rate"])
def test_every_problem_and_baseline_takes_them(kind):
    more = {"power_cap": 1.0} if kind == "sum_power" else {}
    problem = make(kind, statistics(), NOISE, 0.02, groups=GROUPS, serving=1 - np.eye(3), **more)
    assert_sound(problem, best := cfsea.solve(problem))
    assert best.w.shape == (3, 3, 1)
    for solver in ("sca", "fractional", lambda problem, rng: 1 - np.eye(3)):
        assert_sound(problem, other := cfsea.solve(problem, solver))
        assert worse_by(problem, other.objective, best.objective) > -1e-3
    assert np.array_equal(cfsea.solve_many([pickle.loads(pickle.dumps(problem))])[0].w, best.w)


@pytest.mark.parametrize("sample", [3, 14, 34, 44, 101])
def test_multipliers_that_swing_are_calmed_without_the_interior_point_method(sample, monkeypatch):
    monkeypatch.setattr("cfsea.solvers.general.interior_point.fits", lambda _: False)
    network, groups = cfsea.Network(aps=25, users=40), np.arange(40) % 10
    known = cfsea.local_precoding(network.draw(sample, 2024).covariance, network.noise_power, groups)
    solution = cfsea.solve(cfsea.MaxMinFair(known, network.noise_power, groups=groups))
    assert solution.status == "optimal"


@pytest.mark.parametrize("exponent", [0, 0.5, -1])
def test_fractional_power_control(exponent):
    known, budgets = statistics(), np.array([1.0, 2.0, 0.5])
    shares = np.einsum("gk,kgl->gl", MEMBERS, abs(known.mean) ** 2) ** exponent
    solution = cfsea.solve(cfsea.MaxMinFair(known, NOISE, budgets, groups=GROUPS), "fractional", exponent=exponent)
    np.testing.assert_allclose(abs(solution.w[..., 0]) ** 2, budgets * shares / shares.sum(axis=0))


def test_a_seed_fixes_the_simulation_and_a_dead_link_is_no_error():
    assert np.array_equal(statistics("mmse", seed=1).mean, statistics("mmse", seed=1).mean)
    assert not np.array_equal(statistics("mmse", seed=1).mean, statistics("mmse").mean)
    R = covariances()[0]
    R[3, 0] = 0
    for precoder in ("mr", "mmse"):
        known = cfsea.local_precoding(R, NOISE, GROUPS, precoder)
        assert not known.mean[:, 1, 0].any() and not known.variance[:, 1, 0].any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: cfsea.Statistics(s.mean, -s.variance), "at least 0"),
        (lambda s: cfsea.Statistics(s.mean[:, 0], s.variance[:, 0]), r"\(users, groups, aps\)"),
        (lambda s: cfsea.Statistics(s.mean, s.variance[:2]), "the shape of mean"),
        (lambda s: cfsea.MaxMinFair(s, 1.0), "no groups are given"),
        (lambda s: cfsea.MaxMinFair(s, 1.0, groups=range(5)), "5 different labels"),
        (lambda s: cfsea.QoS(s, 1.0, groups=GROUPS, error_covariance=0.1), "hold the error already"),
        (lambda s: cfsea.QoS(s, 1.0, groups=GROUPS, cancelled=np.zeros((5, 3))), "cannot remove a stream"),
        (lambda s: cfsea.solve(cfsea.QoS(s, 1.0, groups=GROUPS), "zf"), "not Statistics.*fractional"),
        (lambda s: cfsea.solve(cfsea.QoS(np.ones((2, 1, 1)), 1.0), "fractional"), "needs Statistics"),
        (lambda s: statistics(pilot_index=range(5)), "each of the 3 groups"),
        (lambda s: statistics("zf"), "precoder"),
        (lambda s: cfsea.local_precoding(np.ones((5, 3)), 1.0), r"np.eye\(N\)"),
    ],
)
def test_errors_name_the_cause(call, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        call(statistics())
