"""What `solve`, `relax` and `evaluate` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from cfsea import printing
from cfsea.arrays import Complex, Integers, Mask, Real

OPTIMAL_GAP = 1e-3
"""A solution is called optimal if its objective is within this share of a proven bound."""
BOUND_ROUNDING = 1e-6
"""An objective that is further than this past a bound is an error."""
NO_CHANNEL = "No AP has a channel to user"


class Status(StrEnum):
    """How a solve ended. Each status equals its name in lower case.

    Attributes
    ----------
    OPTIMAL
        The beamformer is within 0.1% of a proven bound.
    FEASIBLE
        The solver finished, and the beamformer meets its constraints. A better one may exist.
    ITERATION_LIMIT, TIME_LIMIT
        A limit stopped the solver. The beamformer meets its constraints.
    INFEASIBLE
        It is proven that no beamformer meets the constraints.
    NOT_FOUND
        No beamformer was found, nor a proof that there is none.

    Examples
    --------
    >>> cfsea.solve(cfsea.MaxMinFair(np.ones((1, 2, 2)), 0.1)).status == "optimal"
    True
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "not_found"


WITHOUT_BEAMFORMER = (Status.INFEASIBLE, Status.NOT_FOUND)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The Lagrange multipliers y and z that prove a relaxation's bound.

    For one group, blockdiag(z_l I) - Σ_k y_k h_k h_k^H / noise_power_k is positive semidefinite. The bound is
    z·max_power / y·weights for `MaxMinFair`, y·snr_target / z·max_power for `QoS`, and y·snr_target for `SumPower`,
    where z = 1. docs/bounds.md has the form with interference.

    Attributes
    ----------
    users : array of shape (K,)
        y ≥ 0, one for each user's SINR.
    aps : array
        z, per watt, in the shape of `max_power` or `power_cap`, and otherwise (L,).

    Examples
    --------
    >>> problem = cfsea.MaxMinFair(np.ones((1, 2, 2)), 0.1)
    >>> proof = cfsea.solve(problem).multipliers
    >>> round(proof.aps @ problem.max_power / proof.users.sum())
    80
    """

    users: Real
    aps: Real


@dataclass(frozen=True)
class Round:
    """One relaxation of successive elimination, or one stage of another solver.

    Attributes
    ----------
    iterations : int
        The round's iterations. A local search counts none.
    rank : int
        The rank of the round's W.
    objective : float
        The objective of the best beamformer known when the round ended. NaN if there was none yet.
    rescue : bool
        Whether elimination's safeguard, and not the paper's rule, chose this round's penalty.

    Examples
    --------
    >>> cfsea.solve(cfsea.MaxMinFair(np.ones((1, 2, 2)), 0.1)).history.rounds[-1].rank
    1
    """

    iterations: int
    rank: int
    objective: float
    rescue: bool = False


@dataclass(frozen=True, eq=False)
class History:
    """A solver's course. The arrays have one entry per iteration, and NaN where a method has no such value.

    Attributes
    ----------
    round : array of int
        The index into `rounds` of each iteration.
    objective : array
        The iterate's objective, in the problem's units. A relaxed iterate can be better than any beamformer.
    bound : array
        The best bound proven so far.
    total_power : array
        The iterate's total transmit power, in watts.
    residual : array
        The solver's own relative measure of the distance to convergence.
    rounds : tuple of Round
        The relaxations and local searches, in order.

    Examples
    --------
    >>> history = cfsea.solve(cfsea.MaxMinFair(np.ones((1, 2, 2)), 0.1)).history
    >>> len(history.objective) == history.iterations
    True
    """

    round: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    objective: Real = field(default_factory=lambda: np.zeros(0))
    bound: Real = field(default_factory=lambda: np.zeros(0))
    total_power: Real = field(default_factory=lambda: np.zeros(0))
    residual: Real = field(default_factory=lambda: np.zeros(0))
    rounds: tuple[Round, ...] = ()

    @property
    def iterations(self) -> int:
        """The number of iterations in all rounds."""
        return sum(entry.iterations for entry in self.rounds)


def course_steps(rounds: Integers, iterations: Integers) -> tuple[Integers, Integers]:
    """Return where each iteration, and each round's end, lies on the x-axis of a plot of convergence.

    `rounds` is `History.round`, and `iterations` has each round's count. A round without any takes one step.
    """
    skipped = np.cumsum(iterations == 0)
    return np.arange(1, len(rounds) + 1) + skipped[rounds], np.cumsum(np.maximum(iterations, 1), dtype=np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A beamformer and its figures of merit, which are all recomputed from `w`.

    Attributes
    ----------
    w : complex array of shape (L, N), or (G, L, N) with groups
        The beamformer, in square-root watts. It is zero if the status is `infeasible` or `not_found`.
    objective : float
        The problem's objective at `w`.
    bound : float
        No beamformer has a better objective than this. NaN for a method that proves nothing.
    gap : float
        max(objective / bound, bound / objective) - 1.
    status : Status
        How the solve ended.
    message : str
        The status in a sentence, with what to try next.
    runtime : float
        The solve's seconds, without compilation.
    snr : array of shape (K,)
        Each user's SINR, linear.
    ap_power : array of shape (L,)
        Each AP's transmit power, in watts.
    spectral_efficiency : array of shape (K,)
        log2(1 + snr) in bit/s/Hz, and 0 for a user who is not admitted. A group's stream has the least of its members'.
    multipliers : Multipliers or None
        The proof of `bound`, or of infeasibility.
    history : History
        The solver's course.
    cpu_time : float
        The seconds of `runtime` in which its thread ran. Much less means that the machine was busy.
    groups : array of shape (K,), or None
        The problem's labels. `w` is in the order of the sorted ones.
    measure : str
        The objective in words, with its unit.
    antennas : int or None
        N. It is None with `Statistics`, which do not tell.
    admitted : mask of shape (K,), or None
        The problem's `admitted`.

    Examples
    --------
    >>> solution = cfsea.solve(cfsea.MaxMinFair(np.ones((3, 2, 2)), noise_power=0.1))
    >>> solution.w.shape, solution.snr.round(), solution.ap_power.round(2)
    ((2, 2), array([80., 80., 80.]), array([1., 1.]))
    """

    w: Complex
    objective: float
    bound: float
    gap: float
    status: Status
    message: str
    runtime: float
    snr: Real
    ap_power: Real
    spectral_efficiency: Real
    multipliers: Multipliers | None
    history: History
    # These have defaults because pickles of earlier releases lack them.
    cpu_time: float = np.nan
    groups: Integers | None = None
    measure: str = ""
    antennas: int | None = None
    admitted: Mask | None = None

    def __repr__(self) -> str:
        return printing.solution_text(self)


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """The solution of a problem's semidefinite relaxation, in which W stands for w w^H, with w stacked AP by AP.

    Attributes
    ----------
    W : complex array of shape (LN, LN), or (G, LN, LN) with groups
        The solution, in watts. It meets the relaxed constraints.
    objective : float
        The objective of `W`. The exact value of the relaxation lies between this and `bound`.
    bound : float
        No beamformer has a better objective than this.
    rank : int
        The number of eigenvalues of `W` above a thousandth of the largest, in the group that has most.
    status : Status
        `optimal` if `objective` and `bound` agree to 0.1%.
    runtime : float
        The seconds that it took, without compilation.
    multipliers : Multipliers or None
        The proof of `bound`.
    history : History
        The method's course.
    cpu_time : float
        The seconds of `runtime` in which its thread ran. Much less means that the machine was busy.

    Examples
    --------
    >>> relaxation = cfsea.relax(cfsea.MaxMinFair(np.ones((3, 2, 2)), noise_power=0.1))
    >>> relaxation.W.shape, relaxation.rank
    ((4, 4), 1)
    """

    W: Complex
    objective: float
    bound: float
    rank: int
    status: Status
    runtime: float
    multipliers: Multipliers | None
    history: History
    cpu_time: float = np.nan

    def __repr__(self) -> str:
        return printing.relaxation_text(self)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The figures of merit of a given beamformer.

    Attributes
    ----------
    objective : float
        The problem's objective.
    feasible : bool
        Whether the beamformer meets the problem's constraints, to a relative 1e-9. Those of `QoS` are its targets.
    snr : array of shape (K,)
        Each user's SINR, linear.
    ap_power : array of shape (L,)
        Each AP's transmit power, in watts.
    spectral_efficiency : array of shape (K,)
        log2(1 + snr) in bit/s/Hz, and 0 for a user who is not admitted.
    admitted : mask of shape (K,), or None
        The problem's `admitted`.

    Examples
    --------
    >>> evaluation = cfsea.evaluate(cfsea.MaxMinFair(np.ones((1, 2, 2)), 0.1), w=np.ones((2, 2)))
    >>> evaluation.feasible, evaluation.ap_power
    (False, array([2., 2.]))
    """

    objective: float
    feasible: bool
    snr: Real
    ap_power: Real
    spectral_efficiency: Real
    admitted: Mask | None = None

    def __repr__(self) -> str:
        return printing.evaluation_text(self)
