"""The nodes of branch and bound: how one is split, and how its children are bounded."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.branching.node_relaxation import UNSETTLED, solve_node
from cfsea.solvers.branching.pair_choice import choose_pair
from cfsea.solvers.branching.sectors import Sectors, sector_bound
from cfsea.solvers.common.mehrotra import factorize
from cfsea.solvers.single_group import interior_point
from cfsea.solvers.single_group.form import SingleGroupForm

FIRST_SPLIT = 4  # sectors for a new pair. A sector is convex only if it is narrower than half the circle
# Neighbouring sectors overlap by this angle, so that rounding loses no phase between them.
_OVERLAP = 1e-12


@dataclass(slots=True)
class Node:
    """A set of beamformers, with the solution of its relaxation."""

    bound: float
    """Proven for every beamformer whose phases lie in `sectors`."""
    sectors: Sectors
    factor: Complex
    multipliers: Real

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound

    @property
    def nbytes(self) -> int:
        """The node's memory, with an estimate of Python's own share."""
        return self.factor.nbytes + self.multipliers.nbytes + 48 * len(self.sectors.multipliers) + 1200


def cover(phase: float, sector: tuple[float, float] | None) -> list[tuple[float, float]]:
    """Return the centre and the half-width of sectors that cover `sector`, or the whole circle.

    A border goes through `phase`, that of the relaxed X_ij, and so cuts that solution off on both sides.
    """
    if sector is None:
        borders = [phase + 2 * math.pi * part / FIRST_SPLIT for part in range(FIRST_SPLIT + 1)]
    else:
        centre, half = sector
        offset = math.remainder(phase - centre, 2 * math.pi)
        borders = [centre - half, centre + min(max(offset, -half / 2), half / 2), centre + half]
    return [((low + high) / 2, (high - low) / 2 + _OVERLAP) for low, high in itertools.pairwise(borders)]


def split(form: SingleGroupForm, node: Node, noise: Complex, narrowest: float) -> list[Node] | None:
    """Return children that cover the node, each still with its parent's bound and solution.

    Return None if no pair falls short, or if the best one's half-width is below `narrowest` already.
    """
    users, angles, multipliers = node.sectors
    i, j, phase, index = choose_pair(form.u, form.b, node.sectors, node.factor, node.multipliers)
    if i < 0 or (index >= 0 and angles[index, 1] < narrowest):
        return None
    parts = cover(phase, None if index < 0 else tuple(angles[index].tolist()))
    if index < 0:
        users = np.vstack([users, [i, j]])
        angles = np.vstack([angles, [0, 0]])
        multipliers = np.append(multipliers, 0)
    children = [
        Node(
            node.bound, Sectors(users, angles.copy(), multipliers.copy()), node.factor + noise, node.multipliers.copy()
        )
        for _ in parts
    ]
    for child, part in zip(children, parts, strict=True):
        child.sectors.angles[index] = part
    return children


def _as_half_planes(form: SingleGroupForm, sectors: Sectors) -> interior_point.Constraints:
    """Return each sector's two edges and its chord as linear constraints."""
    (first, second) = sectors.users.T
    (centre, half) = sectors.angles.T
    normals = np.r_[centre + half - np.pi / 2, centre - half + np.pi / 2, centre]
    levels = np.r_[np.zeros(2 * len(half)), form.b[first] * form.b[second] * np.cos(half)]
    return interior_point.Constraints(np.tile(first, 3), np.tile(second, 3), np.exp(-1j * normals), levels)


def bound_exactly(form: SingleGroupForm, node: Node, cutoff: float, clock: Stopwatch) -> None:
    """Raise the node's bound by the interior-point method, in double precision."""
    users = form.b.size
    planes = _as_half_planes(form, node.sectors)
    method = interior_point.InteriorPoint(form, planes)
    for _ in range(interior_point.MAX_ITERATIONS):
        moved = method.step()
        dual = method.progress()[1]
        if not moved or dual > cutoff or method.at.gap() < 1e-8 * dual or clock.expired():
            break
    y, z = (form.blocks * part for part in method.multipliers)
    node.sectors.multipliers[:] = (y[users:] * planes.phase.conj()).reshape(3, -1).sum(axis=0)
    node.bound = max(node.bound, sector_bound(form.u, form.b, y[:users].copy(), z, node.sectors))
    factor = factorize(method.at.W)[: len(node.factor)]
    node.factor = np.zeros_like(node.factor)
    node.multipliers = np.r_[y[:users] * form.b, z]
    node.factor[: len(factor)] = factor


def bound(form: SingleGroupForm, node: Node, cutoff: float, clock: Stopwatch) -> None:
    """Raise the node's bound, but stop once it reaches `cutoff`. Whatever fails, the bound stays valid."""
    outcome, node.bound = solve_node(
        form.u,
        form.b,
        form.blocks,
        node.sectors,
        node.factor,
        node.multipliers,
        node.bound,
        cutoff,
        clock.deadline,
    )
    if outcome == UNSETTLED and not clock.expired():
        bound_exactly(form, node, cutoff, clock)
