"""The best bound so far, and the proof that the targets are out of reach."""

import numpy as np
import scipy.linalg

from cfsea.arrays import Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.multigroup.factored.certificate import FLOOR, Proof, offer
from cfsea.solvers.multigroup.factored.metric import ROUNDING
from cfsea.solvers.multigroup.factored.streams import CAPPED
from cfsea.solvers.multigroup.normalized import Interfering

# An eigenvalue counts as zero if it is this small beside the interference, and beside the signal.
_ZERO_BESIDE_LEAK, _ZERO_BESIDE_SIGNAL = 1e-13, 1e-7


class Certificate:
    """It starts from the weakest user alone, so there is a bound however early a solver is stopped."""

    def __init__(self, problem: Interfering) -> None:
        self._problem, gains = problem, problem.block_powers(problem.h)
        lengths, has_errors = np.sqrt(gains), problem.clusters[0].errors is not None
        needs = problem.targets / (
            gains @ (1 / problem.budgets) if problem.goal == CAPPED else lengths.sum(axis=1) ** 2
        )
        weakest = needs.argmax()
        # A block without a channel can still have an error, which a user's check divides by z.
        floor, allowance = (FLOOR / problem.blocks, 2 * FLOOR) if has_errors else (1e-12, 1e-10)
        self.y, self.z = np.zeros(needs.size), lengths[weakest] / lengths[weakest].sum() + floor
        self.y[weakest] = self.z.sum()
        if problem.goal == CAPPED:
            self.y[weakest], self.z[:] = needs[weakest], problem.budgets
        self.proof = Proof(self.y, self.z, np.array([needs[weakest] * (1 - allowance)]))

    @property
    def bound(self) -> float:
        return float(self.proof.bound[0])

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf

    def offer(self, users: Real, blocks: Real, steepness: float, clock: Stopwatch) -> None:
        for floor in (FLOOR, 1e-5, 1e-4):
            offer(self._problem.streams, users, blocks, floor, steepness, self.proof, clock.deadline)

    def _surplus(self, prices: Real) -> float:
        """The most by which a beam of unit power can add more signal than interference, at these prices λ.

        That is the largest eigenvalue of Σ_{k in g} (λ_k / γ_k) h_k h_k^H - Σ_{k not in g} λ_k h_k h_k^H - Σ_k λ_k C_k
        in any group, with an allowance for rounding. It is infinite unless every such eigenvalue counts as zero.
        """
        problem = self._problem
        surplus = 0.0
        for cluster in problem.clusters:
            h, heard, targets = cluster.h, prices[cluster.listeners], problem.targets[cluster.listeners]
            strengths, errors = heard * np.vecdot(h, h).real, 0.0
            if cluster.errors is not None:
                errors = scipy.linalg.block_diag(*np.tensordot(prices, cluster.errors, 1))
            for own in problem.own[cluster.groups][:, cluster.listeners]:
                if signal := (strengths / targets) @ own:
                    balance = (h.T * np.where(own, heard / targets, -heard)) @ h.conj() - errors
                    leak = strengths @ ~own + np.abs(errors).max()
                    largest = np.linalg.eigvalsh(balance)[-1]
                    if largest > min(_ZERO_BESIDE_LEAK * (leak + signal), _ZERO_BESIDE_SIGNAL * signal):
                        return np.inf
                    rounding = ROUNDING * (len(balance) + 8) * (leak + signal)
                    surplus = max(surplus, max(largest, 0.0) + rounding)
        return surplus

    def rule_out(self, y: Real, z: Real | float) -> None:
        self.y[:], self.z[:], self.proof.bound[0] = y, z, np.inf

    def disprove(self, prices: Real) -> bool:
        """Try these λ as a proof of infeasibility, also without their smallest, which may be only rounding."""
        if self._problem.fair or not np.isfinite(prices).all() or not prices.max() > 0:
            return False
        strengths = prices * np.vecdot(self._problem.h, self._problem.h).real
        for least in (0.0, 1e-8, 1e-4):
            kept = np.where(strengths > least * strengths.max(), prices / prices.max(), 0.0)
            surplus = self._surplus(kept)
            # The targets need at least Σλ / surplus, summed over the blocks. Caps allow 1 in each.
            allowed = self._problem.blocks if self._problem.goal == CAPPED else 0.0
            if surplus > 0 and kept.sum() / surplus > allowed:
                self.rule_out(kept / surplus, 1.0)
                return True
        return False

    def disprove_by_a_pair(self) -> bool:
        """Two users with one channel cannot both hear their own stream best. Only exact λ prove that at 0 dB."""
        problem = self._problem
        gains = np.vecdot(problem.h, problem.h).real
        parallel = np.abs(problem.h @ problem.h.conj().T) ** 2 > (1 - 1e-12) * np.outer(gains, gains)
        rivals = (problem.group[:, None] < problem.group) & (np.outer(problem.targets, problem.targets) > 1 - 1e-15)
        for pair in np.argwhere(parallel & rivals)[:10]:
            prices = np.zeros(gains.size)
            prices[pair] = (problem.targets[pair] / problem.targets[pair[::-1]]) ** 0.25 / gains[pair]
            if self.disprove(prices):
                return True
        return False
