"""The global optimum, by best-first branch and bound on the relative phases of pairs of users."""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.branching import nodes
from cfsea.solvers.branching.sectors import no_sectors
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, conclude
from cfsea.solvers.lowrank import relaxation as lowrank_relaxation
from cfsea.solvers.lowrank import solver as lowrank
from cfsea.solvers.lowrank.refinement import Incumbent, given_start

JOLT = 0.04
NARROWEST = 1e-7
SEARCH_EVERY = 40
_LOG_ENTRY_BYTES = 200
_ROOT_EFFORT = 4.0


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-3
    max_nodes: int = 10_000_000
    max_memory_mb: float = 500.0
    warm_start: ArrayLike | None = None
    local_search: bool = True

    def __post_init__(self) -> None:
        checks.number("gap", self.gap, 1e-6)
        checks.integer("max_nodes", self.max_nodes, 0)
        checks.positive("max_memory_mb", self.max_memory_mb)
        checks.flag("local_search", self.local_search)


class _Tree:
    """Every beamformer lies in an open node, or has a value of at least `closed`."""

    def __init__(
        self,
        problem: Normalized,
        root: nodes.Node,
        incumbent: Incumbent,
        settings: Settings,
        clock: Stopwatch,
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.incumbent, self.settings, self.clock, self.rng = problem, incumbent, settings, clock, rng
        self.open, self.closed = [root], math.inf
        self.solved, self.expanded, self.memory = 0, 0, root.nbytes
        # Columns that have shrunk to nothing could not grow again where a child needs a higher rank.
        self.jolt = JOLT * lowrank_relaxation.beams(problem, len(root.factor))
        self.log: list[tuple[float, float, float, float]] = []

    @property
    def bound(self) -> float:
        return min(self.closed, self.open[0].bound if self.open else math.inf, self.incumbent.value)

    @property
    def cutoff(self) -> float:
        """A hair inside the gap, so that it still holds after the final scaling."""
        return self.incumbent.value / (1 + self.settings.gap * (1 - 1e-4))

    def _file(self, node: nodes.Node) -> None:
        if node.bound >= self.cutoff:
            self.closed = min(self.closed, node.bound)
        else:
            heapq.heappush(self.open, node)
            self.memory += node.nbytes

    def _improve_from(self, node: nodes.Node, search: bool) -> None:
        self.incumbent.offer(node.factor[0])
        if search and self.settings.local_search:
            self.incumbent.search_from_relaxation(node.factor, node.prices, WIDTH, self.rng)

    def _children(self, node: nodes.Node) -> list[nodes.Node] | None:
        # A sector whose chord is far closer to its arc than the node is to the cutoff cannot be what holds it back.
        children = nodes.split(self.problem, node, self.jolt, 0.5 * math.sqrt(self.cutoff / node.bound - 1))
        if children is None:
            # Either the node has rank one and holds a better beamformer, or its solution is too rough to tell.
            nodes.bound_exactly(self.problem, node, self.incumbent.value, self.clock)
            self._improve_from(node, True)
            children = nodes.split(self.problem, node, self.jolt, NARROWEST) if node.bound < self.cutoff else None
        return children

    def _expand(self, node: nodes.Node) -> None:
        self._improve_from(node, self.expanded % SEARCH_EVERY == 0)
        self.expanded += 1
        children = self._children(node) if node.bound < self.cutoff else None
        if children is None:
            self.closed = min(self.closed, node.bound)
        for child in children or []:
            nodes.bound(self.problem, child, self.cutoff, self.clock)
            self.solved += 1
            self._file(child)

    def search(self) -> Status | None:
        """Return the limit that stopped the search, if any."""
        while self.open and self.open[0].bound < self.cutoff:
            if self.clock.expired():
                return Status.TIME_LIMIT
            if self.solved >= self.settings.max_nodes or self.memory > 1e6 * self.settings.max_memory_mb:
                return Status.ITERATION_LIMIT
            node = heapq.heappop(self.open)
            self.memory += _LOG_ENTRY_BYTES - node.nbytes
            self._expand(node)
            self.log.append((self.incumbent.value, self.bound, math.nan, self.incumbent.value / self.bound - 1))
        return None if self.bound >= self.cutoff else Status.TIME_LIMIT if self.clock.expired() else STALLED


def run(problem: Normalized, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    start = given_start(problem, settings.warm_start)
    relaxed, certificate, prices = lowrank_relaxation.solve(
        problem, min(settings.gap / 4, lowrank_relaxation.BOUND_TOLERANCE), clock
    )
    incumbent = Incumbent(problem, clock, relaxed.factor[0] if start is None else start)
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if settings.local_search:
        stages += lowrank.improve(problem, incumbent, relaxed, prices, certificate.bound, _ROOT_EFFORT, clock, rng)

    factor = np.zeros((WIDTH * math.ceil((relaxed.rank + 2) / WIDTH), problem.u.shape[1]), complex)
    factor[: len(relaxed.factor)] = relaxed.factor[: len(factor)]
    tree = _Tree(problem, nodes.Node(certificate.bound, no_sectors(), factor, prices), incumbent, settings, clock, rng)
    limit = tree.search()
    if not tree.log:
        return conclude(problem, incumbent.v, certificate, stages, limit)
    outcome = conclude(problem, incumbent.v, None, [*stages, Stage(np.array(tree.log), 1, incumbent.value)], limit)
    return replace(outcome, bound=problem.to_objective(max(tree.bound * (1 - 1e-11), certificate.bound)))
