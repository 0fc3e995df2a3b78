"""Local search from a relaxation, or from a given beamformer."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Real
from cfsea.numerics.lanes import WIDTH
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.common.normalized import Normalized
from cfsea.solvers.common.outcome import Outcome, after_search
from cfsea.solvers.common.rounding import gaussian, repaired
from cfsea.solvers.lowrank.search import search


class Incumbent:
    """The best beamformer so far, and the searches that try to beat it."""

    def __init__(self, problem: Normalized, clock: Stopwatch, v: Complex) -> None:
        self._problem, self._clock = problem, clock
        self.v, self.value = repaired(problem, v)

    def offer(self, v: Complex) -> None:
        v, value = repaired(self._problem, v)
        if value < self.value:
            self.v, self.value = v, value

    def _search(self, factor: Complex, weights: Complex, prices: Real, scout: bool) -> None:
        problem, found = self._problem, np.empty_like(self.v)
        search(
            problem.u,
            problem.b,
            problem.blocks,
            factor,
            weights,
            prices,
            scout,
            self.value,
            self._clock.deadline,
            found,
        )
        self.offer(found)

    def search_from_relaxation(self, factor: Complex, prices: Real, count: int, rng: np.random.Generator) -> None:
        """Start from `count` draws from CN(0, W), a multiple of eight."""
        self._search(factor, gaussian(rng, count, len(factor)), prices, True)

    def search_near(self, v: Complex, rng: np.random.Generator) -> None:
        """Search from `v`, whose scale does not matter, and from seven neighbours, which get off a saddle point."""
        problem = self._problem
        margin = np.median(np.abs(problem.u @ v.conj()) / problem.b)
        # Typical users just served, but no more power than separate beams for all would take.
        v = v / np.max([margin, np.linalg.norm(v) / np.linalg.norm(problem.b), 1e-300])
        noise = (gaussian(rng, WIDTH, problem.b.size) * problem.b) @ problem.u
        starts = repaired(problem, v)[0] + np.geomspace(1e-4, 0.1, WIDTH)[:, None] * noise
        self._search(
            starts, np.eye(WIDTH, dtype=complex), np.r_[np.zeros(problem.b.size), np.ones(problem.blocks)], False
        )


def _just_serving(problem: Normalized, v: Complex) -> Complex:
    """`v` scaled to just serve its weakest user, where it serves everyone."""
    margin = (np.abs(problem.u @ v.conj()) / problem.b).min()
    return v / margin if margin > 1e-100 else v


def given_start(problem: Normalized, warm_start: ArrayLike | None) -> Complex | None:
    """A solver's `warm_start` setting, checked and normalised."""
    v = problem.given_start(warm_start)
    return None if v is None else _just_serving(problem, v)


def refined(problem: Normalized, outcome: Outcome, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    if clock.expired():
        return replace(outcome, limit=Status.TIME_LIMIT)
    incumbent = Incumbent(problem, clock, _just_serving(problem, problem.from_beamformer(outcome.w)))
    incumbent.search_near(incumbent.v, rng)
    return after_search(problem, outcome, incumbent.v, incumbent.value, clock)
