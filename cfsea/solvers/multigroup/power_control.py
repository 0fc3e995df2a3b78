"""The best power for each group's beam, with the beams' directions fixed."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import dot
from cfsea.numerics.jit import long_entry, step
from cfsea.solvers.multigroup.factored.streams import CAPPED, FAIR
from cfsea.solvers.multigroup.normalized import Interfering

_POLICIES, _BISECTIONS = 50, 40


@step
def _least_powers(need: Real, leak: Real, group: Integers, level: float, system: Real, q: Real) -> bool:
    """The least q with q_g ≥ level need_k (1 + Σ_j q_j leak_jk) for each user, by Howard's policy iteration."""
    groups = q.size
    for g in range(groups):
        q[g] = 0.0
    for _ in range(_POLICIES):
        for g in range(groups):
            system[g, groups + 1] = -1.0
        settled = True
        for k in range(need.size):
            g, asked = group[k], 1.0
            for j in range(groups):
                asked += q[j] * leak[j, k]
            asked *= level * need[k]
            settled &= asked <= q[g] * (1 + 1e-11)
            if asked > system[g, groups + 1]:  # the group's neediest user so far
                system[g, groups], system[g, groups + 1] = level * need[k], asked
                for j in range(groups):
                    system[g, j] = (j == g) - level * need[k] * leak[j, k]
        if settled:
            break
        for g in range(groups):  # Gauss and Jordan. A pivot is positive just if the targets can be met.
            if not 0 < system[g, g] < np.inf:
                return False
            for row in range(groups):
                factor = system[row, g] / system[g, g] * (row != g)
                for j in range(g, groups + 1):
                    system[row, j] -= factor * system[g, j]
        for g in range(groups):
            q[g] = system[g, groups] / system[g, g]
    return True


@step
def _load(need: Real, leak: Real, group: Integers, powers: Real, level: float, system: Real, q: Real) -> float:
    """The largest block power under the least powers."""
    if not _least_powers(need, leak, group, level, system, q):
        return np.inf
    largest = 0.0
    for block in range(powers.shape[1]):
        total = 0.0
        for g in range(q.size):
            total += q[g] * powers[g, block]
        largest = max(largest, total) if total == total else np.inf
    return largest


@long_entry
def _choose(
    needs: Real, leaks: Real, group: Integers, powers: Real, watts: Real, goal: int, to_beat: float, best_q: Real
) -> int:
    """Return the best candidate with a value below `to_beat`, or -1, and write its powers to `best_q`.

    `powers` has each beam's in each block, and `watts` its total.
    """
    fair = goal == FAIR
    q, system, best = np.empty(best_q.size), np.empty((best_q.size, best_q.size + 2)), -1
    for index in range(len(needs)):
        need, leak, power, level = needs[index], leaks[index], powers[index], 1 / to_beat if fair else 1.0
        load = _load(need, leak, group, power, level, system, q)
        value = load
        if goal == CAPPED:
            value = dot(q, watts[index]) if load <= 1 else np.inf
        if not value < (1.0 if fair else to_beat):
            continue
        if fair:
            ceiling = level / load  # interference makes the powers grow faster than the level
            for _ in range(_BISECTIONS):
                middle = np.sqrt(level) * np.sqrt(ceiling)
                fits = _load(need, leak, group, power, middle, system, q) <= 1
                level, ceiling = (middle, ceiling) if fits else (level, middle)
        _least_powers(need, leak, group, level, system, best_q)
        best, to_beat = index, 1 / level if fair else value
    return best


class Incumbent:
    """The best beams so far. Their value is infinite until some meet the targets."""

    def __init__(self, problem: Interfering, v: Complex) -> None:
        self._problem, self.owner = problem, np.arange(problem.groups)
        self.v, self.value = problem.scaled(v, self.owner)

    def offer(self, v: Complex) -> None:
        v, value = self._problem.scaled(v, self.owner)
        if value < self.value:
            self.v, self.value = v, value

    def offer_directions(self, candidates: Complex) -> None:
        """Each is (G, n), and gets the best powers."""
        problem, q = self._problem, np.empty(len(self.owner))
        gain, error = problem.received(candidates, self.owner)
        needs = problem.targets / np.maximum((gain * problem.own).sum(axis=1), 1e-150)
        leaks, powers, to_beat = gain * ~problem.own + error, problem.block_powers(candidates), min(self.value, 1e150)
        index = _choose(needs, leaks, problem.group, powers, powers @ problem.budgets, problem.goal, to_beat, q)
        if index >= 0:
            self.offer(np.sqrt(q)[:, None] * candidates[index])
