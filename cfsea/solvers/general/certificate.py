"""The best bound of a general problem so far, and the proof that its targets are out of reach.

`factored/bound.py` derives the bound from the multipliers.
"""

import numpy as np
import scipy.linalg

from cfsea.arrays import Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.general.factored.bound import FLOOR, Proof, offer, serve_weakest
from cfsea.solvers.general.factored.metric import ROUNDING
from cfsea.solvers.general.factored.streams import CAPPED
from cfsea.solvers.general.form import GeneralForm

# An eigenvalue counts as zero if it is this small beside the interference, and beside the signal.
_ZERO_BESIDE_LEAK = 1e-13
_ZERO_BESIDE_SIGNAL = 1e-7
# A block with power to spare has z near zero, where the least error in λ would ruin the bound. So z is raised by each
# of these shares of its mean in turn.
_FLOORS = (FLOOR, 1e-5, 1e-4)
_NEGLIGIBLE = (0.0, 1e-8, 1e-4)  # shares of the strongest λ, below which the others may be only rounding
_MOST_PAIRS = 10


class Certificate:
    """The best lower bound on the value so far, with the users' multipliers y (called λ here) and the blocks' z.

    It starts from the weakest user alone, so there is a bound however early a solver is stopped. An infinite bound
    means that the targets cannot be met. A solution's `multipliers.users` are λ_k / γ_k.
    """

    def __init__(self, form: GeneralForm) -> None:
        self._form = form
        self.y = np.zeros(len(form.h))
        self.z = np.zeros(form.blocks)
        # The kernels improve these arrays in place, and so the certificate.
        self.proof = Proof(self.y, self.z, np.zeros(1))
        serve_weakest(form.streams, self.proof)

    @property
    def bound(self) -> float:
        return float(self.proof.bound[0])

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf

    def offer(self, users: Real, blocks: Real, steepness: float, clock: Stopwatch) -> None:
        """Keep the multipliers of the interior-point method if they prove more.

        `steepness` estimates the percent of power that 1% of SINR costs.
        """
        for floor in _FLOORS:
            offer(self._form.streams, users, blocks, floor, steepness, self.proof, clock.deadline)

    def _surplus(self, multipliers: Real) -> float:
        """Return the most by which a beam of unit power can add more signal than interference, weighted by these λ.

        That is the largest eigenvalue of Σ_{k in g} (λ_k / γ_k) h_k h_k^H - Σ_{k not in g} λ_k h_k h_k^H - Σ_k λ_k C_k
        in any group, with an allowance for rounding. It is infinite unless every such eigenvalue counts as zero.
        """
        form = self._form
        surplus = 0.0
        for cluster in form.clusters:
            h = cluster.h
            weights = multipliers[cluster.listeners]
            targets = form.targets[cluster.listeners]
            strengths = weights * np.vecdot(h, h).real
            errors = 0.0
            if cluster.errors is not None:
                errors = scipy.linalg.block_diag(*np.tensordot(multipliers, cluster.errors, 1))
            for own in form.own[cluster.groups][:, cluster.listeners]:
                if signal := (strengths / targets) @ own:
                    balance = (h.T * np.where(own, weights / targets, -weights)) @ h.conj() - errors
                    leak = strengths @ ~own + np.abs(errors).max()
                    largest = np.linalg.eigvalsh(balance)[-1]
                    if largest > min(_ZERO_BESIDE_LEAK * (leak + signal), _ZERO_BESIDE_SIGNAL * signal):
                        return np.inf
                    rounding = ROUNDING * (len(balance) + 8) * (leak + signal)
                    surplus = max(surplus, max(largest, 0.0) + rounding)
        return surplus

    def rule_out(self, y: Real, z: Real | float) -> None:
        """Record multipliers that prove the targets out of reach."""
        self.y[:] = y
        self.z[:] = z
        self.proof.bound[0] = np.inf

    def disprove(self, multipliers: Real) -> bool:
        """Try these λ as a proof that the targets are out of reach, and return whether they are one."""
        if self._form.is_max_min or not np.isfinite(multipliers).all() or not multipliers.max() > 0:
            return False
        strengths = multipliers * np.vecdot(self._form.h, self._form.h).real
        for least in _NEGLIGIBLE:
            kept = np.where(strengths > least * strengths.max(), multipliers / multipliers.max(), 0.0)
            surplus = self._surplus(kept)
            # The targets need at least Σλ / surplus, summed over the blocks. Caps allow 1 in each.
            allowed = self._form.blocks if self._form.goal == CAPPED else 0.0
            if surplus > 0 and kept.sum() / surplus > allowed:
                self.rule_out(kept / surplus, 1.0)
                return True
        return False

    def disprove_by_a_pair(self) -> bool:
        """Return whether two users share a channel, and so provably cannot both meet their targets.

        At targets of exactly 0 dB only exact λ prove it, which no iteration reaches.
        """
        form = self._form
        gains = np.vecdot(form.h, form.h).real
        parallel = np.abs(form.h @ form.h.conj().T) ** 2 > (1 - 1e-12) * np.outer(gains, gains)
        are_in_conflict = (form.group[:, None] < form.group) & (np.outer(form.targets, form.targets) > 1 - 1e-15)
        for pair in np.argwhere(parallel & are_in_conflict)[:_MOST_PAIRS]:
            multipliers = np.zeros(gains.size)
            multipliers[pair] = (form.targets[pair] / form.targets[pair[::-1]]) ** 0.25 / gains[pair]
            if self.disprove(multipliers):
                return True
        return False
