"""What the solvers return."""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from cfsea import printing
from cfsea.arrays import Complex, Integers, Real

OPTIMAL_GAP = 1e-3
BOUND_ROUNDING = 1e-6
"""An objective that is further than this past a bound is an error."""
NO_CHANNEL = "No AP has a channel to user"


class Status(StrEnum):
    """How a solve ended. Every status but the last two comes with a beamformer that meets its constraints."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "not_found"


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The proof of a relaxation's bound: y ≥ 0 per user and z > 0 per budget. For one group,

        blockdiag(z_l I) - Σ_k y_k h_k h_k^H / noise_power_k

    is positive semidefinite. The bound is z·max_power / y·weights for `MaxMinFair`, y·snr_target / z·max_power for
    `QoS`, and y·snr_target for `SumPower`, where z = 1. docs/multigroup.md has the form with interference.
    """

    users: Real
    aps: Real


@dataclass(frozen=True)
class Round:
    """One relaxation of successive elimination, or one stage of another solver."""

    iterations: int
    rank: int
    objective: float
    """The objective of the best beamformer known when the round ended; NaN if there was none yet."""
    rescue: bool = False
    """Whether elimination's safeguard, and not the paper's rule, chose this round's penalty."""


@dataclass(frozen=True, eq=False)
class History:
    """A solver's course. The arrays have one entry per iteration, and NaN where a method has no such value."""

    round: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The index into `rounds` of each iteration."""
    objective: Real = field(default_factory=lambda: np.zeros(0))
    """The iterate's objective, in the problem's units. A relaxed iterate can be better than any beamformer."""
    bound: Real = field(default_factory=lambda: np.zeros(0))
    """The best bound proven so far."""
    total_power: Real = field(default_factory=lambda: np.zeros(0))
    """The iterate's total transmit power, in watts."""
    residual: Real = field(default_factory=lambda: np.zeros(0))
    """The solver's own relative measure of the distance to convergence."""
    rounds: tuple[Round, ...] = ()

    @property
    def iterations(self) -> int:
        return sum(entry.iterations for entry in self.rounds)


def course_steps(rounds: Integers, iterations: Integers) -> tuple[Integers, Integers]:
    """Where each iteration and each round's end lie on one axis, given `History.round` and each round's iterations.

    A round without any, such as a local search, takes one step.
    """
    skipped = np.cumsum(iterations == 0)
    return np.arange(1, len(rounds) + 1) + skipped[rounds], np.cumsum(np.maximum(iterations, 1), dtype=np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A beamformer and its figures of merit, which are all recomputed from `w`."""

    w: Complex
    """(L, N), or (G, L, N) with groups, in square-root watts."""
    objective: float
    bound: float
    """No beamformer has a better objective than this. NaN for a method that proves nothing."""
    gap: float
    """max(objective / bound, bound / objective) - 1."""
    status: Status
    message: str
    runtime: float
    """Seconds, without compilation."""
    snr: Real
    """(K,), linear. With interference it is the SINR."""
    ap_power: Real
    """(L,), in watts."""
    spectral_efficiency: Real
    """(K,): log2(1 + snr), in bit/s/Hz. The least is the rate of the stream that every user can decode."""
    multipliers: Multipliers | None
    history: History
    cpu_time: float = np.nan
    """The part of `runtime` in which its thread ran. Much less means that the machine was busy."""
    groups: Integers | None = None
    """The problem's labels. `w` is in the order of the sorted ones."""
    measure: str = ""
    """The objective in words, with its unit. Empty in an earlier release's pickle."""
    antennas: int | None = None
    """At each AP. None with `Statistics`, which do not tell, and in an earlier release's pickle."""

    def __repr__(self) -> str:
        return printing.solution_text(self)


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """The semidefinite relaxation of a problem: W stands for w w^H, with w stacked AP by AP."""

    W: Complex
    """(LN, LN), or (G, LN, LN) with groups, in watts. It meets the relaxed constraints."""
    objective: float
    """The objective of `W`. The exact value of the relaxation lies between this and `bound`."""
    bound: float
    rank: int
    """The number of eigenvalues of `W` above a thousandth of the largest, in the group that has most."""
    status: Status
    """`optimal` if `objective` and `bound` agree to 0.1%."""
    runtime: float
    multipliers: Multipliers | None
    history: History
    cpu_time: float = np.nan
    """The part of `runtime` in which its thread ran. Much less means that the machine was busy."""

    def __repr__(self) -> str:
        return printing.relaxation_text(self)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """A beamformer's figures of merit, as a `Solution` has them."""

    objective: float
    feasible: bool
    """Whether it meets the budgets (`MaxMinFair`) or the targets (otherwise), to a relative 1e-9."""
    snr: Real
    ap_power: Real
    spectral_efficiency: Real

    def __repr__(self) -> str:
        return printing.evaluation_text(self)
