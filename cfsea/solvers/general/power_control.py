"""The best beams so far, and the best power for each group's beam with the beams' directions fixed."""

from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot, fill, set_scaled
from cfsea.numerics.jit import entry, kernel, step
from cfsea.numerics.native import flat
from cfsea.numerics.sharing import shared
from cfsea.solvers.general.factored.measuring import measure
from cfsea.solvers.general.factored.streams import CAPPED, FAIR, Streams, members
from cfsea.solvers.general.form import GeneralForm

_POLICIES = 50  # policy iteration usually ends after a few
_LEVEL_ACCURACY = 1e-10  # of the bisection for max-min fairness


@step
def _solve_in_place(system: Real, q: Real) -> bool:
    """Solve system[:, :G] q = system[:, G] by Gauss-Jordan. A pivot is positive just if the targets can be met."""
    groups = q.size
    for g in range(groups):
        if not 0 < system[g, g] < np.inf:
            return False
        for row in range(groups):
            factor = system[row, g] / system[g, g] if row != g else 0.0
            for j in range(g, groups + 1):
                system[row, j] -= factor * system[g, j]
    for g in range(groups):
        q[g] = system[g, groups] / system[g, g]
    return True


@step
def _least_powers(need: Real, leak: Real, first: Integers, level: float, system: Real, q: Real) -> bool:
    """Find the least powers q with q_g ≥ level need_k (1 + Σ_j q_j leak_jk) for each user, or return False.

    This is Howard's policy iteration: take each group's neediest user, meet those targets exactly, and repeat. A row
    of `system` has that user's equation. `first` says where each group's users start.
    """
    groups = q.size
    fill(q, 0.0)
    for _ in range(_POLICIES):
        all_are_met = True
        for g in range(groups):
            most_asked = -1.0
            neediest = first[g]
            for k in range(first[g], first[g + 1]):
                interference = 1.0
                for j in range(groups):
                    interference += q[j] * leak[j, k]
                if interference * need[k] > most_asked:
                    most_asked = interference * need[k]
                    neediest = k
            all_are_met &= level * most_asked <= q[g] * (1 + 1e-11)
            for j in range(groups):
                system[g, j] = (j == g) - level * need[neediest] * leak[j, neediest]
            system[g, groups] = level * need[neediest]
        if all_are_met:
            break
        if not _solve_in_place(system, q):
            return False
    return True


@step
def _load(need: Real, leak: Real, first: Integers, powers: Real, level: float, system: Real, q: Real) -> float:
    """Return the largest block power under the least powers for this level, or infinity if there are none."""
    if not _least_powers(need, leak, first, level, system, q):
        return np.inf
    largest = 0.0
    for block in range(powers.shape[1]):
        total = 0.0
        for g in range(q.size):
            total += q[g] * powers[g, block]
        largest = max(largest, total) if not np.isnan(total) else np.inf
    return largest


@kernel
def _choose(streams: Streams, signals: Real, leaks: Real, powers: Real, to_beat: float, best_q: Real) -> int:
    """Return the best candidate with a value below `to_beat`, or -1, and write its powers to `best_q`.

    The three arrays are those of `measure`, for each candidate and each of its beams.
    """
    groups = best_q.size
    is_max_min = streams.goal == FAIR
    q = np.empty(groups)
    system = np.empty((groups, groups + 1))
    need = np.empty(streams.targets.size)
    best = -1
    for index in range(len(signals)):
        for g in range(groups):
            for k in members(streams, g):
                need[k] = streams.targets[k] / max(signals[index, g, k], 1e-150)
        leak = leaks[index]
        power = powers[index]
        level = 1 / to_beat if is_max_min else 1.0
        load = _load(need, leak, streams.first, power, level, system, q)
        value = load
        if streams.goal == CAPPED:
            value = 0.0 if load <= 1 else np.inf
            for g in range(groups):
                value += q[g] * dot(streams.costs, power[g])
        if not value < (1.0 if is_max_min else to_beat):
            continue
        if is_max_min:
            ceiling = level / load  # interference makes the powers grow faster than the level
            while ceiling > level * (1 + _LEVEL_ACCURACY) and ceiling < np.inf:
                middle = np.sqrt(level) * np.sqrt(ceiling)
                load = _load(need, leak, streams.first, power, middle, system, q)
                level, ceiling = (
                    (middle, min(ceiling, middle / load)) if load <= 1 else (max(level, middle / load), middle)
                )
        _least_powers(need, leak, streams.first, level, system, best_q)
        best = index
        to_beat = 1 / level if is_max_min else value
    return best


class Best(NamedTuple):
    """An `Incumbent`, as the kernels hold it."""

    v: Complex
    owner: Integers  # each group once
    value: Real  # one entry


@entry
def offer(streams: Streams, v: Complex, best: Best) -> None:
    """Keep these (G, n) beams, scaled together, if they are better."""
    _, _, _, value, factor = measure(streams, v, best.owner, 1)
    if value < best.value[0]:
        set_scaled(flat(best.v), np.sqrt(factor), flat(v))
        best.value[0] = value


@shared
@entry
def offer_directions(streams: Streams, candidates: Complex, best: Best) -> None:
    """Give each candidate, which is a run of G rows, its best powers. Keep the best one if it is better."""
    groups = len(best.v)
    signals, leaks, powers, _, _ = measure(streams, candidates, best.owner, groups)
    q = np.empty(groups)
    index = _choose(streams, signals, leaks, powers, min(best.value[0], 1e150), q)
    if index >= 0:
        v = np.empty(best.v.shape, np.complex128)
        for g in range(groups):
            set_scaled(flat(v[g]), np.sqrt(q[g]), flat(candidates[index * groups + g]))
        offer(streams, v, best)


class Incumbent:
    """The best beams so far, `v`, with their `value`. That is infinite until some meet the targets."""

    def __init__(self, form: GeneralForm, v: Complex) -> None:
        self._streams = form.streams
        v, value = form.scaled(v, form.everyone)
        self.best = Best(v, form.everyone, np.array([value]))

    @property
    def v(self) -> Complex:
        return self.best.v.copy()

    @property
    def value(self) -> float:
        return self.best.value.item()

    def offer(self, v: Complex) -> None:
        """Keep these (G, n) beams, scaled together, if they are better."""
        offer(self._streams, np.ascontiguousarray(v), self.best)

    def offer_directions(self, candidates: Complex) -> None:
        """Give these (G, n) beams their best powers, and keep them if they are better. They may also be a stack."""
        offer_directions(self._streams, np.ascontiguousarray(candidates).reshape(-1, candidates.shape[-1]), self.best)
