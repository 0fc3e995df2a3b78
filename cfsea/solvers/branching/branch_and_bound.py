"""The global optimum, by best-first branch and bound on the relative phases of pairs of users."""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.seeds import gaussian
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.branching import nodes
from cfsea.solvers.branching.sectors import no_sectors
from cfsea.solvers.common.outcome import STALLED, Outcome, Stage, limit_after, to_outcome
from cfsea.solvers.single_group import relaxation
from cfsea.solvers.single_group.form import SingleGroupForm
from cfsea.solvers.single_group.solver import Incumbent, just_serving

NOISE = 0.04  # on a child's start: a column that has shrunk to nothing could not grow where it needs a higher rank
NARROWEST = 1e-7  # half-width, below which rounding hides what a split would gain
SEARCH_EVERY = 40  # nodes, so that local searches take a small share of the time
_LOG_ENTRY_BYTES = 200
_ROOT_EFFORT = 4.0  # a good first beamformer prunes many nodes


@dataclass(frozen=True)
class Settings:
    """The settings of `branch_and_bound`."""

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
    """The search tree. Every beamformer lies in an open node, or has a value of at least `closed`."""

    def __init__(
        self,
        form: SingleGroupForm,
        root: nodes.Node,
        incumbent: Incumbent,
        settings: Settings,
        clock: Stopwatch,
        rng: np.random.Generator,
    ) -> None:
        self.form = form
        self.incumbent = incumbent
        self.settings = settings
        self.clock = clock
        self.rng = rng
        self.open = [root]
        self.closed = math.inf
        self.solved = 0
        self.expanded = 0
        self.memory = root.nbytes
        self.noise = NOISE * relaxation.mixed_beams(form, len(root.factor))
        self.log: list[tuple[float, float, float, float]] = []

    @property
    def bound(self) -> float:
        return min(self.closed, self.open[0].bound if self.open else math.inf, self.incumbent.value)

    @property
    def cutoff(self) -> float:
        """The bound at which a node is pruned. It is a hair inside the gap, which then survives the final scaling."""
        return self.incumbent.value / (1 + self.settings.gap * (1 - 1e-4))

    def _keep_or_close(self, node: nodes.Node) -> None:
        if node.bound >= self.cutoff:
            self.closed = min(self.closed, node.bound)
        else:
            heapq.heappush(self.open, node)
            self.memory += node.nbytes

    def _improve_from(self, node: nodes.Node, search: bool) -> None:
        self.incumbent.offer(node.factor[0])
        if search and self.settings.local_search:
            weights = gaussian(self.rng, WIDTH, len(node.factor))
            self.incumbent.search(node.factor, weights, node.multipliers, screen=True)

    def _children(self, node: nodes.Node) -> list[nodes.Node] | None:
        # A sector whose chord is far closer to its arc than the node is to the cutoff cannot be what holds it back.
        children = nodes.split(self.form, node, self.noise, 0.5 * math.sqrt(self.cutoff / node.bound - 1))
        if children is None:
            # Either the node has rank one and holds a better beamformer, or its solution is too rough to tell.
            nodes.bound_exactly(self.form, node, self.incumbent.value, self.clock)
            self._improve_from(node, True)
            children = nodes.split(self.form, node, self.noise, NARROWEST) if node.bound < self.cutoff else None
        return children

    def _expand(self, node: nodes.Node) -> None:
        self._improve_from(node, self.expanded % SEARCH_EVERY == 0)
        self.expanded += 1
        children = self._children(node) if node.bound < self.cutoff else None
        if children is None:
            self.closed = min(self.closed, node.bound)
        for child in children or []:
            nodes.bound(self.form, child, self.cutoff, self.clock)
            self.solved += 1
            self._keep_or_close(child)

    def search(self) -> Status | None:
        """Expand the best open node until none can beat the cutoff.

        Return the limit that stopped the search, if any.
        """
        while self.open and self.open[0].bound < self.cutoff:
            if self.clock.expired():
                return Status.TIME_LIMIT
            if self.solved >= self.settings.max_nodes or self.memory > 1e6 * self.settings.max_memory_mb:
                return Status.ITERATION_LIMIT
            node = heapq.heappop(self.open)
            self.memory += _LOG_ENTRY_BYTES - node.nbytes
            self._expand(node)
            self.log.append((self.incumbent.value, self.bound, math.nan, self.incumbent.value / self.bound - 1))
        return None if self.bound >= self.cutoff else limit_after(self.clock, STALLED)


def run(form: SingleGroupForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Solve a problem with `branch_and_bound`, from the relaxation and the beamformer of `lowrank`."""
    start = form.from_warm_start(settings.warm_start)
    tolerance = min(settings.gap / 4, relaxation.BOUND_TOLERANCE)
    relaxed, certificate, multipliers = relaxation.solve(form, tolerance, clock)
    incumbent = Incumbent(form, clock, relaxed.factor[0] if start is None else just_serving(form, start))
    stages = [Stage(relaxed.log, relaxed.rank, incumbent.value)]
    if settings.local_search:
        stages += incumbent.close_gap(relaxed, multipliers, certificate.bound, _ROOT_EFFORT, rng)

    columns = WIDTH * math.ceil((relaxed.rank + 2) / WIDTH)  # a node's rank can be above the root's
    factor = np.zeros((columns, form.u.shape[1]), complex)
    factor[: len(relaxed.factor)] = relaxed.factor[:columns]
    root = nodes.Node(certificate.bound, no_sectors(), factor, multipliers)
    tree = _Tree(form, root, incumbent, settings, clock, rng)
    limit = tree.search()
    if not tree.log:
        return to_outcome(form, incumbent.v, certificate, stages, limit)
    stages.append(Stage(np.array(tree.log), 1, incumbent.value))
    bound = max(tree.bound * (1 - 1e-11), certificate.bound)
    return replace(to_outcome(form, incumbent.v, None, stages, limit), bound=form.to_objective(bound))
