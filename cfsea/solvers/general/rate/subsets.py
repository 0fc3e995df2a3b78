"""Which sets of groups are worth a search, judged with the beams held fixed."""

import itertools

import numpy as np

from cfsea.arrays import Complex, Mask, Real
from cfsea.solvers.general.factored.measuring import measure
from cfsea.solvers.general.form import GeneralForm

# Small sets grow from this many single groups, by at most this many more. Larger ones are found from all groups.
_SEEDS = 20
_DEPTH = 6
_SWAPPED = 6  # the served groups that are least missed, and so worth a swap


class FixedBeams:
    """A beam for each group, each scaled to fill its fullest block. A set is a mask over the groups."""

    def __init__(self, form: GeneralForm, v: Complex) -> None:
        self.v = v / np.sqrt(form.block_powers(v).max(axis=1, keepdims=True) + 1e-300)
        signal, leak, power, *_ = measure(form.streams, np.ascontiguousarray(self.v), form.everyone, form.groups)
        self._form = form
        self._servable = form.servable
        self.powers = power[0]
        self.signal = signal[0].sum(axis=0)
        self.leak = np.maximum(leak[0], 0)

    def rates(self, sets: Mask) -> Real:
        """Return the sum rate of each set, with its beams scaled together to the budgets."""
        form = self._form
        on = sets.astype(float)
        noise = (on @ self.powers).max(axis=-1, keepdims=True)
        noise[noise == 0] = 1  # for the empty set
        least = form.least_in_groups(self.signal / (on @ self.leak + noise))
        return (on * np.log1p(least)) @ form.group_weights

    def _best_first(self, sets: Mask) -> Mask:
        return sets[np.argsort(-self.rates(sets), kind="stable")]

    def small_sets(self) -> list[Mask]:
        """Return the sets that grow greedily from the best single groups, best first.

        Local searches tend to miss them.
        """
        singles = np.eye(len(self._servable), dtype=bool)[self._servable]
        sets = self._best_first(singles)[:_SEEDS]
        for _ in range(min(_DEPTH, len(singles) - 1)):
            grown = sets[:, None] | singles  # which includes each set itself
            sets = grown[np.arange(len(sets)), self.rates(grown).argmax(axis=1)]
        return list({each.tobytes(): each for each in self._best_first(sets)}.values())

    def neighbours(self, served: Mask) -> list[Mask]:
        """Return the sets with one group more, one fewer, or one swapped.

        Fixed beams favour fewer, so the kinds take turns.
        """
        flips = np.eye(len(served), dtype=bool)
        more = served | flips[self._servable & ~served]
        fewer = self._best_first(served & ~flips[served])
        swapped = (fewer[:_SWAPPED, None] | flips[self._servable & ~served]).reshape(-1, len(served))
        turns = itertools.zip_longest(self._best_first(more), fewer, self._best_first(swapped))
        return [each for turn in turns for each in turn if each is not None and each.any()]
