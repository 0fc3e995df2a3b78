"""The best power for each group's beam, with the beams' directions fixed."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot, fill
from cfsea.numerics.jit import long_entry, step
from cfsea.solvers.general.factored.streams import CAPPED, FAIR
from cfsea.solvers.general.form import GeneralForm

_POLICIES = 50  # policy iteration usually ends after a few
_BISECTIONS = 40  # of the max-min level, which leave about 12 digits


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
def _least_powers(need: Real, leak: Real, group: Integers, level: float, system: Real, q: Real) -> bool:
    """Find the least powers q with q_g ≥ level need_k (1 + Σ_j q_j leak_jk) for each user, or return False.

    This is Howard's policy iteration: take each group's neediest user, meet those targets exactly, and repeat. A row
    of `system` has that user's equation, and then the power that it asked for.
    """
    groups = q.size
    fill(q, 0.0)
    for _ in range(_POLICIES):
        for g in range(groups):
            system[g, groups + 1] = -1.0
        all_are_met = True
        for k in range(need.size):
            g = group[k]
            asked = 1.0
            for j in range(groups):
                asked += q[j] * leak[j, k]
            asked *= level * need[k]
            all_are_met &= asked <= q[g] * (1 + 1e-11)
            if asked > system[g, groups + 1]:
                for j in range(groups):
                    system[g, j] = (j == g) - level * need[k] * leak[j, k]
                system[g, groups] = level * need[k]
                system[g, groups + 1] = asked
        if all_are_met:
            break
        if not _solve_in_place(system, q):
            return False
    return True


@step
def _load(need: Real, leak: Real, group: Integers, powers: Real, level: float, system: Real, q: Real) -> float:
    """Return the largest block power under the least powers for this level, or infinity if there are none."""
    if not _least_powers(need, leak, group, level, system, q):
        return np.inf
    largest = 0.0
    for block in range(powers.shape[1]):
        total = 0.0
        for g in range(q.size):
            total += q[g] * powers[g, block]
        largest = max(largest, total) if not np.isnan(total) else np.inf
    return largest


@long_entry
def _choose(
    needs: Real, leaks: Real, group: Integers, powers: Real, watts: Real, goal: int, to_beat: float, best_q: Real
) -> int:
    """Return the best candidate with a value below `to_beat`, or -1, and write its powers to `best_q`.

    Each array has the candidates along its first axis. `needs` is each user's target over its gain, `leaks` each beam's
    gain at each user whom it disturbs, `powers` each beam's power in each block, and `watts` each beam's total.
    """
    is_max_min = goal == FAIR
    q = np.empty(best_q.size)
    system = np.empty((best_q.size, best_q.size + 2))
    best = -1
    for index in range(len(needs)):
        need = needs[index]
        leak = leaks[index]
        power = powers[index]
        level = 1 / to_beat if is_max_min else 1.0
        load = _load(need, leak, group, power, level, system, q)
        value = load
        if goal == CAPPED:
            value = dot(q, watts[index]) if load <= 1 else np.inf
        if not value < (1.0 if is_max_min else to_beat):
            continue
        if is_max_min:
            ceiling = level / load  # interference makes the powers grow faster than the level
            for _ in range(_BISECTIONS):
                middle = np.sqrt(level) * np.sqrt(ceiling)
                fits = _load(need, leak, group, power, middle, system, q) <= 1
                level, ceiling = (middle, ceiling) if fits else (level, middle)
        _least_powers(need, leak, group, level, system, best_q)
        best = index
        to_beat = 1 / level if is_max_min else value
    return best


class Incumbent:
    """The best beams so far, `v`, with their `value`. That is infinite until some meet the targets."""

    def __init__(self, form: GeneralForm, v: Complex) -> None:
        self._form = form
        self.owner = np.arange(form.groups)
        self.v, self.value = form.scaled(v, self.owner)

    def offer(self, v: Complex) -> None:
        """Keep these (G, n) beams, scaled together, if they are better."""
        v, value = self._form.scaled(v, self.owner)
        if value < self.value:
            self.v = v
            self.value = value

    def offer_directions(self, candidates: Complex) -> None:
        """Give each of the (count, G, n) candidates its best powers, and keep the best one if it is better."""
        form = self._form
        q = np.empty(len(self.owner))
        gain, error = form.received(candidates, self.owner)
        needs = form.targets / np.maximum((gain * form.own).sum(axis=1), 1e-150)
        leaks = gain * ~form.own + error
        powers = form.block_powers(candidates)
        to_beat = min(self.value, 1e150)
        index = _choose(needs, leaks, form.group, powers, powers @ form.budgets, form.goal, to_beat, q)
        if index >= 0:
            self.offer(np.sqrt(q)[:, None] * candidates[index])
