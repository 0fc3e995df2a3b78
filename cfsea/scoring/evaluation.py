"""`evaluate`: the figures of merit of any beamformer."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Complex, Real
from cfsea.problems import Problem, checked_problem
from cfsea.scoring.kernels import AS_IT_IS, Users, assess
from cfsea.solution import Evaluation

_NO_ERRORS = np.zeros(0)
_NONE_CANCELLED = checks.read_only(np.zeros((0, 0), bool))


def _error_powers(problem: Problem, beams: Complex) -> Real:
    """Return what estimation error adds to each user's noise, Σ_g w_g^H C_k w_g. It is empty without such error."""
    if problem.is_statistical:
        powers = (beams.real**2 + beams.imag**2).reshape(problem.group_count, -1, problem.shape[1]).sum(axis=1)
        return np.tensordot(problem.h.variance, powers, 2)
    covariance = problem.error_covariance
    if covariance is None:
        return _NO_ERRORS
    if covariance.ndim == 2:
        sent = np.vecdot(beams, beams).sum(axis=0)
    else:
        sent = beams.transpose(1, 2, 0).conj() @ beams.swapaxes(0, 1)
    return np.maximum((covariance.reshape(len(covariance), -1) @ sent.ravel()).real, 0)


def users_of(problem: Problem, beams: Complex) -> Users:
    """Gather what the kernels need to know of a problem's users, for beams of shape (G, L, N)."""
    return Users(
        problem.stream_channels,
        problem.noise_power,
        problem.group_index,
        problem.levels,
        problem.is_admitted,
        _NONE_CANCELLED if problem.cancelled is None else problem.cancelled,
        _error_powers(problem, beams),
    )


def scale_and_evaluate(problem: Problem, w: Complex, scaling: int, align: bool) -> Evaluation | int:
    """Scale `w` in place and evaluate it. If no scaling meets the targets, return a user who is left short."""
    users, aps, antennas = problem.shape
    beams = w.reshape(-1, aps, antennas)
    snr = np.empty(users)
    rates = np.empty(users)
    ap_power = np.empty(aps)
    least, load, unserved = assess(
        users_of(problem, beams), problem.limits, scaling, align, beams, snr, rates, ap_power
    )
    if unserved >= 0:
        return unserved
    objective, feasible = problem.judge(snr, ap_power, least, load)
    return Evaluation(objective, feasible, snr, ap_power, rates, problem.admitted)


def evaluate(problem: Problem, w: ArrayLike) -> Evaluation:
    """Score a beamformer as it is, without scaling it.

    Parameters
    ----------
    problem : MaxMinFair, QoS, SumPower or SumRate
        The problem to score it on.
    w : complex array of shape (L, N), or (G, L, N) with groups
        The beamformer in square-root watts, with the groups in the order of their sorted labels. Beams that are
        stacked AP by AP, as (LN,) or (LN, G), are taken too.

    Returns
    -------
    Evaluation
        The objective, whether the constraints hold, and each user's SINR and each AP's power.

    Examples
    --------
    >>> problem = cfsea.MaxMinFair([[[1, 0]], [[0, 2]]], noise_power=0.25)
    >>> cfsea.evaluate(problem, [0.5, 0.5]).snr
    array([1., 4.])
    """
    beams = checked_problem(problem).checked_beams("w", w)
    evaluation = cast(Evaluation, scale_and_evaluate(problem, beams, AS_IT_IS, align=False))
    return replace(evaluation, feasible=False) if stray_power(problem, beams) else evaluation


def stray_power(problem: Problem, w: Complex) -> str:
    """Describe where `w` sends from an AP that may not. Return nothing if it does so nowhere."""
    sending = problem.sending
    if sending is None:
        return ""
    is_stray = (w.reshape(sending.shape) != 0) & ~sending
    if not is_stray.any():
        return ""
    group, ap, _ = np.argwhere(is_stray)[0]
    serves = problem.serving is None or problem.serving.reshape(len(sending), -1)[group, ap]
    cause = "where the budget is 0" if serves else "which does not serve it"
    return f"sends stream {group} from AP {ap} (counting from 0), {cause}"


def relaxed_snr(problem: Problem, beams: Complex) -> Real:
    """Return each user's SINR if every stream is a sum of independent `beams`, of shape (G, columns, L, N)."""
    h = problem.stream_channels.reshape(problem.shape[0], -1, problem.antenna_count).transpose(1, 2, 0)
    gains = (np.abs(beams.reshape(*beams.shape[:2], -1) @ h.conj()) ** 2).sum(axis=1)
    own = problem.group_index == np.arange(len(beams))[:, None]
    disturbing = ~own if problem.cancelled is None else ~own & ~problem.cancelled.T
    errors = _error_powers(problem, beams.reshape(-1, *beams.shape[2:]))
    leak = (gains * disturbing).sum(axis=0) + (errors if errors.size else 0)
    return (gains * own).sum(axis=0) / (leak + problem.noise_power)
