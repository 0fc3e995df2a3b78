"""The textbook linear precoders, `mrt`, `zf` and `mmse`. They prove no bound.

Each gives a vector v_k for every user. A group's direction is w_g ∝ Σ_k sqrt(γ_k) v_k / (h_k^H v_k) over its members,
and every group then gets its best power, or all get the same.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.problems import SumPower
from cfsea.solvers.common.outcome import Outcome, limit_after, search_stage, to_outcome
from cfsea.solvers.general.factored.streams import SUM_RATE
from cfsea.solvers.general.form import GeneralForm
from cfsea.solvers.general.power_control import Incumbent
from cfsea.solvers.general.rate.powers import best_for_rate

# A member's own term gives it the amplitude sqrt(γ_k). With less than this share left, the others have cancelled it.
_CANCELLED = 1e-6
# For channels of unit length. To separate closer ones would cost 100 dB, and leave SINRs with few correct digits.
_DEPENDENT = 1e-5
_ROUNDING = 1e-12
# Of a diagonal entry. A smaller ridge is lost in rounding, and dependent channels would leave the matrix singular.
_LEAST_RIDGE = 1e-13
# Equal powers can be as good for the objective. The least powers must win then, or the other rates would jump.
_HANDICAP = 1.001

_TURNED = "The precoders of a group's members cancelled each other, so they were added with other phases."
_FITTED = "The antennas are too few, or the channels too alike, to separate the users, so zf is a least-squares fit."
_MISSED = "No powers meet the {targets} with this precoder's directions. Other directions may: try lowrank."
_MISSED_EQUAL = (
    "No equal powers meet the {targets} with this precoder's directions. Others may: try power='best', or lowrank."
)
_EQUAL = "All groups that have a beam get the same power."


@dataclass(frozen=True)
class Settings:
    """The settings of `mrt`, `zf` and `mmse`."""

    power: str = "best"
    """Each group gets its "best" power for the objective, or all get an "equal" one in watts."""

    def __post_init__(self) -> None:
        checks.choice("power", self.power, ("best", "equal"))


class TextbookCluster(NamedTuple):
    """A cluster in a textbook's units: the noise is 1, and powers are in watts."""

    h: Complex
    """(listeners, antennas)"""
    members: slice
    """The listeners whom it serves."""
    roots: Real
    """The root of each antenna's budget, by which the normal form's channels are larger."""
    scaled_errors: Complex | None
    """`Cluster.errors`, in the normal form's units."""


class Beams(NamedTuple):
    """Rows of any length, and what the solution's message must say about them."""

    rows: Complex
    note: str = ""


Precoder = Callable[[TextbookCluster], Beams]
"""A function that gives v_k for each member of a cluster."""


def _to_unit_length(rows: Complex) -> Complex:
    """Scale each row to the length 1. A row of zeros stays."""
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(peaks > 0, peaks, 1)  # so that no square overflows
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1)


def _antenna_roots(form: GeneralForm) -> Real:
    return np.repeat(np.sqrt(form.budgets), form.h.shape[1] // form.blocks)


# The vectors v_k


def _maximum_ratio(cluster: TextbookCluster) -> Beams:
    return Beams(cluster.h[cluster.members])


def _inverse(h: Complex) -> Complex | None:
    """Return rows v_k with h_i^H v_k = 0 for i ≠ k, if there are any. They do not depend on the channels' lengths."""
    if len(h) > h.shape[1]:
        return None
    q, r = np.linalg.qr(_to_unit_length(h).T)
    if np.abs(r.diagonal()).min() < _DEPENDENT:
        return None
    inverse = np.asarray(np.linalg.solve(r.conj(), q.T), complex)
    return inverse if np.abs(inverse).max() < 1 / _DEPENDENT else None


def _least_squares(h: Complex, members: slice) -> Complex:
    """Return v_k = (Σ_i h_i h_i^H)⁺ h_k, up to scale. In this form a weak user's vector keeps its digits."""
    _, spreads, axes = np.linalg.svd(_to_unit_length(h), full_matrices=False)
    span = axes[spreads > _DEPENDENT]
    _, values, rotation = np.linalg.svd(h @ span.conj().T, full_matrices=False)
    kept = values > _ROUNDING * values[0]
    basis = rotation[kept] @ span
    return (h[members] @ basis.conj().T * (values[0] / values[kept]) ** 2) @ basis


def _zero_forcing(cluster: TextbookCluster) -> Beams:
    is_reached = cluster.h.any(axis=1)
    rows = np.zeros_like(cluster.h)
    if is_reached.any():
        inverse = _inverse(cluster.h[is_reached])
        if inverse is None:
            return Beams(_least_squares(cluster.h, cluster.members), _FITTED)
        rows[is_reached] = inverse
    return Beams(rows[cluster.members])


def _solve_with_ridge(matrix: Complex, ridge: float, sides: Complex) -> Complex:
    ridges = np.maximum(ridge, _LEAST_RIDGE * matrix.diagonal().real)
    return np.asarray(np.linalg.solve(matrix + np.diag(ridges), sides), complex)


def _regularized(cluster: TextbookCluster, ridge: float) -> Beams:
    """Return the members' MMSE vectors, with `ridge` as K / P."""
    h = cluster.h
    errors = cluster.scaled_errors
    if errors is None and len(h) < h.shape[1]:  # the same vectors, from the smaller matrix
        return Beams(_solve_with_ridge(h @ h.conj().T, ridge, h)[cluster.members])
    matrix = h.T @ h.conj()
    if errors is not None:
        by_ap = np.arange(len(matrix)).reshape(errors.shape[1:3])
        rows = by_ap[:, :, None]
        columns = by_ap[:, None, :]
        matrix[rows, columns] += errors.sum(axis=0) / (cluster.roots[rows] * cluster.roots[columns])
    return Beams(_solve_with_ridge(matrix, ridge, h[cluster.members].T).T)


def _total_power(form: GeneralForm) -> float:
    """Return MMSE's P in watts: the budgets that reach some user, or else what the users would need alone."""
    if isinstance(form.problem, SumPower):
        h = form.h / _antenna_roots(form)
        return float((form.targets / np.vecdot(h, h).real).sum())
    is_reaching = np.zeros(form.h.shape[1], bool)
    for cluster in form.clusters:
        is_reaching[cluster.antennas] |= cluster.h.any(axis=0)
    return float(form.budgets @ is_reaching.reshape(form.blocks, -1).any(axis=1))


# From the vectors to a solution


def _sum_over_members(h: Complex, v: Complex, targets: Real, group: Integers) -> Beams:
    """Return the directions of one cluster's groups, which count from 0."""
    v = _to_unit_length(v)
    is_lost = ~(np.abs(np.vecdot(h, v)) > 0)  # in rounding, beside far stronger listeners
    v[is_lost] = h[is_lost]
    is_reached = h.any(axis=1)  # a sum rate can have blocked users
    terms = v * (np.sqrt(targets) / np.where(is_reached, np.vecdot(h, v), 1))[:, None]
    firsts = np.searchsorted(group, np.arange(group[-1] + 1))
    sums = np.add.reduceat(terms, firsts)
    is_cancelled = is_reached & (np.abs(np.vecdot(h, sums[group])) < _CANCELLED * np.sqrt(targets))
    if not is_cancelled.any():
        return Beams(sums)
    # A channel's phase means nothing to its user. These are fixed, so that the answer does not depend on a seed.
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(h)))
    sums[group[is_cancelled]] = np.add.reduceat(terms * phases[:, None], firsts)[group[is_cancelled]]
    return Beams(sums, _TURNED)


def _directions(form: GeneralForm, precoder: Precoder) -> Beams:
    """Return a row of unit length for each group, in the normal form."""
    rows = np.zeros((form.groups, form.h.shape[1]), complex)
    notes = set()
    for cluster in form.clusters:
        groups = cluster.groups
        roots = _antenna_roots(form)[cluster.antennas]
        ends = np.searchsorted(form.group, [groups.start, groups.stop])
        users = slice(*ends)
        members = slice(*np.searchsorted(cluster.listeners, ends))
        h = cluster.h / roots
        vectors = precoder(TextbookCluster(h, members, roots, cluster.errors))
        sums = _sum_over_members(h[members], vectors.rows, form.targets[users], form.group[users] - groups.start)
        rows[groups.start : groups.stop, cluster.antennas] = _to_unit_length(sums.rows / roots)
        notes |= {vectors.note, sums.note}
    return Beams(rows, " ".join(sorted(notes - {""})))


def _with_equal_powers(form: GeneralForm, rows: Complex) -> tuple[Complex, float]:
    """Give each row the same power in watts, and scale all by one factor. Return them and their value."""
    roots = _antenna_roots(form)
    return form.scaled(_to_unit_length(rows * roots) / roots, form.everyone)


def _precode(form: GeneralForm, precoder: Precoder, settings: Settings, clock: Stopwatch) -> Outcome:
    """Return the outcome of a precoder's directions, with the powers that the settings ask for."""
    rows, note = _directions(form, precoder)
    targets = "targets within the caps" if form.problem.is_capped else "targets"
    if settings.power == "equal":
        v, value = _with_equal_powers(form, rows)
        if form.groups > 1 and value < np.inf:
            note = f"{_EQUAL} {note}".strip()
        missed = (_MISSED_EQUAL if form.groups > 1 else _MISSED).format(targets=targets)
        return replace(to_outcome(form, v, None, [search_stage(value)], None), note=note, missed=missed)
    if form.goal == SUM_RATE:
        v, value = best_for_rate(form, rows, clock)
        return replace(to_outcome(form, v, None, [search_stage(value)], limit_after(clock)), note=note)
    incumbent = Incumbent(form, rows)
    incumbent.best.value[0] *= _HANDICAP
    incumbent.offer_directions(rows)
    v, value = form.scaled(incumbent.v, form.everyone)
    missed = _MISSED.format(targets=targets)
    return replace(to_outcome(form, v, None, [search_stage(value)], None), note=note, missed=missed)


def mrt(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Precode by maximum-ratio transmission: v_k = h_k."""
    return _precode(form, _maximum_ratio, settings, clock)


def zf(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Precode by zero forcing: v_k is user k's column of the pseudo-inverse of the listeners' channels."""
    return _precode(form, _zero_forcing, settings, clock)


def mmse(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Precode by MMSE, or regularised zero forcing: v_k = (Σ_i (h_i h_i^H + C_i) + (K / P) I)⁻¹ h_k."""
    return _precode(form, partial(_regularized, ridge=len(form.h) / _total_power(form)), settings, clock)
