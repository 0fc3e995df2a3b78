"""A direction for each group, from a precoder's vector v_k for each member: w_g ∝ Σ_k sqrt(γ_k) v_k / (h_k^H v_k)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.solvers.multigroup.normalized import Interfering

# A member's own term gives it the amplitude sqrt(γ_k). With less than this share left, the others have cancelled it.
_CANCELLED = 1e-6
_TURNED = "The precoders of a group's members cancelled each other, so they were added with other phases."


class Local(NamedTuple):
    """A cluster in a textbook's units: the noise is 1, and powers are in watts."""

    h: Complex
    """(listeners, antennas)"""
    members: slice
    """The listeners whom it serves."""
    roots: Real
    """Of each antenna's budget, by which the engine's channels are larger."""
    scaled_errors: Complex | None
    """As `Cluster.errors`, in the engine's units."""


class Beams(NamedTuple):
    rows: Complex
    note: str = ""
    """For the solution's message."""


Precoder = Callable[[Local], Beams]
"""It gives a row v_k of any length for each member."""


def to_unit_length(rows: Complex) -> Complex:
    """A row of zeros stays."""
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(peaks > 0, peaks, 1)  # so that no square overflows
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1)


def _sums(h: Complex, v: Complex, targets: Real, group: Integers) -> Beams:
    """Of one cluster's members, whose groups count from 0."""
    v = to_unit_length(v)
    lost = ~(np.abs(np.vecdot(h, v)) > 0)  # in rounding, beside far stronger listeners
    v[lost] = h[lost]
    reached = h.any(axis=1)  # a sum rate can have blocked users
    terms = v * (np.sqrt(targets) / np.where(reached, np.vecdot(h, v), 1))[:, None]
    firsts = np.searchsorted(group, np.arange(group[-1] + 1))
    sums = np.add.reduceat(terms, firsts)
    silent = reached & (np.abs(np.vecdot(h, sums[group])) < _CANCELLED * np.sqrt(targets))
    if not silent.any():
        return Beams(sums)
    # A channel's phase means nothing to its user. These are fixed, so that the answer does not depend on a seed.
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(h)))
    sums[group[silent]] = np.add.reduceat(terms * phases[:, None], firsts)[group[silent]]
    return Beams(sums, _TURNED)


def antenna_roots(problem: Interfering) -> Real:
    return np.repeat(np.sqrt(problem.budgets), problem.h.shape[1] // problem.blocks)


def directions(problem: Interfering, precoder: Precoder) -> Beams:
    """(G, n): rows of unit length, in the engine's coordinates."""
    rows, all_roots, notes = np.zeros((problem.groups, problem.h.shape[1]), complex), antenna_roots(problem), set()
    for cluster in problem.clusters:
        first, last, roots = cluster.groups.start, cluster.groups.stop, all_roots[cluster.antennas]
        users = np.searchsorted(problem.group, [first, last])
        local = Local(cluster.h / roots, slice(*np.searchsorted(cluster.listeners, users)), roots, cluster.errors)
        own, vectors = slice(*users), precoder(local)
        sums = _sums(local.h[local.members], vectors.rows, problem.targets[own], problem.group[own] - first)
        rows[first:last, cluster.antennas] = to_unit_length(sums.rows / roots)
        notes |= {vectors.note, sums.note}
    return Beams(rows, " ".join(sorted(notes - {""})))
