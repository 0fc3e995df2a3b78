"""Which sets of groups are worth a search, judged with the beams held fixed."""

import itertools

import numpy as np

from cfsea.arrays import Complex, Mask, Real
from cfsea.solvers.multigroup.normalized import Interfering

_SEEDS, _DEPTH, _SWAPPED = 20, 6, 6


class FixedBeams:
    """Each is scaled to fill its fullest block. A set is a mask over the groups."""

    def __init__(self, problem: Interfering, v: Complex) -> None:
        self.v = v / np.sqrt(problem.block_powers(v).max(axis=1, keepdims=True) + 1e-300)
        gain, error = problem.received(self.v, np.arange(problem.groups))
        self._problem, self._servable, self.powers = problem, problem.servable, problem.block_powers(self.v)
        self.signal, self.leak = (gain * problem.own).sum(axis=0), gain * ~problem.own + error

    def rates(self, sets: Mask) -> Real:
        """The sum rate of each set, with its beams scaled together to the budgets."""
        problem, on = self._problem, sets.astype(float)
        noise = (on @ self.powers).max(axis=-1, keepdims=True)
        noise[noise == 0] = 1  # for the empty set
        least = np.minimum.reduceat(self.signal / (on @ self.leak + noise), problem.streams.first[:-1], axis=-1)
        return (on * np.log1p(least)) @ problem.group_weights

    def _best_first(self, sets: Mask) -> Mask:
        return sets[np.argsort(-self.rates(sets), kind="stable")]

    def small_sets(self) -> list[Mask]:
        """The best first, of those that grow greedily from the best single groups. Searches tend to miss them."""
        singles = np.eye(len(self._servable), dtype=bool)[self._servable]
        sets = self._best_first(singles)[:_SEEDS]
        for _ in range(min(_DEPTH, len(singles) - 1)):
            grown = sets[:, None] | singles  # which includes each set itself
            sets = grown[np.arange(len(sets)), self.rates(grown).argmax(axis=1)]
        return list({each.tobytes(): each for each in self._best_first(sets)}.values())

    def neighbours(self, served: Mask) -> list[Mask]:
        """With one group more, one fewer, or one swapped. Fixed beams favour fewer, so the three kinds take turns."""
        flips = np.eye(len(served), dtype=bool)
        more, fewer = served | flips[self._servable & ~served], self._best_first(served & ~flips[served])
        swapped = (fewer[:_SWAPPED, None] | flips[self._servable & ~served]).reshape(-1, len(served))
        turns = itertools.zip_longest(self._best_first(more), fewer, self._best_first(swapped))
        return [each for turn in turns for each in turn if each is not None and each.any()]
