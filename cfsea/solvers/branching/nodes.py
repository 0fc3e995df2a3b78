"""The nodes of branch and bound: how one is split, and how its children are bounded."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.branching.node_relaxation import UNSETTLED, solve_node
from cfsea.solvers.branching.pair_choice import choose_pair
from cfsea.solvers.branching.sector_bound import certify_node
from cfsea.solvers.branching.sectors import Sectors
from cfsea.solvers.common import interior_point
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import factorize

FIRST_SPLIT = 4
# Neighbouring sectors overlap by this angle, so that rounding loses no phase between them.
_OVERLAP = 1e-12


@dataclass(slots=True)
class Node:
    bound: float
    """Proven for every beamformer whose phases lie in `sectors`."""
    sectors: Sectors
    factor: Complex
    prices: Real

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound

    @property
    def nbytes(self) -> int:
        """With Python's share."""
        return self.factor.nbytes + self.prices.nbytes + 48 * len(self.sectors.prices) + 1200


def cover(phase: float, sector: tuple[float, float] | None) -> list[tuple[float, float]]:
    """(centre, half-width) of sectors that cover `sector`, or the circle.

    A border through `phase`, that of the relaxed X_ij, cuts it off on both sides.
    """
    if sector is None:
        borders = [phase + 2 * math.pi * part / FIRST_SPLIT for part in range(FIRST_SPLIT + 1)]
    else:
        centre, half = sector
        offset = math.remainder(phase - centre, 2 * math.pi)
        borders = [centre - half, centre + min(max(offset, -half / 2), half / 2), centre + half]
    return [((low + high) / 2, (high - low) / 2 + _OVERLAP) for low, high in itertools.pairwise(borders)]


def split(problem: Normalized, node: Node, jolt: Complex, narrowest: float) -> list[Node] | None:
    """Children that cover the node, each still with its parent's bound and solution.

    None if no pair falls short, or the best one's half-width is below `narrowest` already.
    """
    users, angles, prices = node.sectors
    i, j, phase, index = choose_pair(problem.u, problem.b, node.sectors, node.factor, node.prices)
    if i < 0 or (index >= 0 and angles[index, 1] < narrowest):
        return None
    parts = cover(phase, None if index < 0 else tuple(angles[index].tolist()))
    if index < 0:
        users, angles, prices = np.vstack([users, [i, j]]), np.vstack([angles, [0, 0]]), np.append(prices, 0)
    children = [
        Node(node.bound, Sectors(users, angles.copy(), prices.copy()), node.factor + jolt, node.prices.copy())
        for _ in parts
    ]
    for child, part in zip(children, parts, strict=True):
        child.sectors.angles[index] = part
    return children


def _as_half_planes(problem: Normalized, sectors: Sectors) -> interior_point.Constraints:
    """Each sector's two edges and its chord."""
    (first, second), (centre, half) = sectors.users.T, sectors.angles.T
    normals = np.r_[centre + half - np.pi / 2, centre - half + np.pi / 2, centre]
    levels = np.r_[np.zeros(2 * len(half)), problem.b[first] * problem.b[second] * np.cos(half)]
    return interior_point.Constraints(np.tile(first, 3), np.tile(second, 3), np.exp(-1j * normals), levels)


def bound_exactly(problem: Normalized, node: Node, cutoff: float, clock: Stopwatch) -> None:
    """By the interior-point method, in double precision."""
    users, planes = problem.b.size, _as_half_planes(problem, node.sectors)
    method = interior_point.InteriorPoint(problem, planes)
    for _ in range(interior_point.MAX_ITERATIONS):
        moved, dual = method.step(), method.progress()[1]
        if not moved or dual > cutoff or method.at.gap() < 1e-8 * dual or clock.expired():
            break
    y, z = (problem.blocks * prices for prices in method.multipliers)
    node.sectors.prices[:] = (y[users:] * planes.phase.conj()).reshape(3, -1).sum(axis=0)
    node.bound = max(node.bound, certify_node(problem.u, problem.b, y[:users].copy(), z, node.sectors))
    factor = factorize(method.at.W)[: len(node.factor)]
    node.factor, node.prices = np.zeros_like(node.factor), np.r_[y[:users] * problem.b, z]
    node.factor[: len(factor)] = factor


def bound(problem: Normalized, node: Node, cutoff: float, clock: Stopwatch) -> None:
    """Raise the node's bound, but stop once it reaches `cutoff`. Whatever fails, the bound stays valid."""
    outcome, node.bound = solve_node(
        problem.u,
        problem.b,
        problem.blocks,
        node.sectors,
        node.factor,
        node.prices,
        node.bound,
        cutoff,
        clock.deadline,
    )
    if outcome == UNSETTLED and not clock.expired():
        bound_exactly(problem, node, cutoff, clock)
