"""What a solver hands to the scoring: its beamformer, its bound and its course, in the problem's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from cfsea.arrays import Complex, Real
from cfsea.numerics.timing import Stopwatch
from cfsea.solution import History, Multipliers, Round, Status
from cfsea.solvers.common.iterations import (
    BOUND,
    CONVERGED,
    LOG_COLUMNS,
    OUT_OF_ITERATIONS,
    OUT_OF_TIME,
    POWER,
    RESIDUAL,
    VALUE,
)
from cfsea.solvers.common.normal_form import NormalForm

RANK_THRESHOLD = 1e-3
"""An eigenvalue of W counts toward its rank if it is above this share of the largest."""
STALLED = Status.FEASIBLE
"""The `limit` after a numerical breakdown. It is no limit that a user could raise, so its status is plain."""
LIMITS = {CONVERGED: None, OUT_OF_ITERATIONS: Status.ITERATION_LIMIT, OUT_OF_TIME: Status.TIME_LIMIT}
EMPTY_LOG = np.zeros((0, LOG_COLUMNS))


class Proven(Protocol):
    """Either engine's `Certificate`: a lower bound on the value, and the multipliers that prove it."""

    y: Real
    z: Real

    @property
    def bound(self) -> float: ...


class Stage(NamedTuple):
    """A `Round` in the normal form's units, with the log of its iterations."""

    log: Real
    rank: int
    best_value: float
    rescue: bool = False


def search_stage(value: float) -> Stage:
    """Return the stage of a local search, which keeps no log."""
    return Stage(EMPTY_LOG, 1, value)


@dataclass(eq=False, slots=True)
class Outcome:
    """A solver's answer in the problem's units, before it is scaled and scored."""

    w: Complex
    bound: float = np.nan
    multipliers: Multipliers | None = None
    history: History = field(default_factory=History)
    limit: Status | None = None
    """What stopped the solver early, if anything did."""
    limit_names: Sequence[str] = ()
    """The solver's settings that limit its iterations."""
    advice: str = ""
    """What to try if the gap is wide."""
    note: str = ""
    """What the message must say about how `w` was made."""
    missed: str = ""
    """The message if no scaling of `w` meets the targets, where the solver knows why."""


def limit_after(clock: Stopwatch, limit: Status | None = None) -> Status | None:
    """Return the time limit if it has passed, and otherwise `limit`."""
    return Status.TIME_LIMIT if clock.expired() else limit


def to_history(form: NormalForm, stages: Sequence[Stage]) -> History:
    """Join a solver's stages, and convert them to the problem's units."""
    log = np.concatenate([stage.log for stage in stages])
    rounds = [Round(len(stage.log), stage.rank, form.to_objective(stage.best_value), stage.rescue) for stage in stages]
    return History(
        round=np.arange(len(stages)).repeat([len(stage.log) for stage in stages]),
        objective=form.to_objective(log[:, VALUE]),
        bound=form.to_objective(log[:, BOUND]),
        total_power=log[:, POWER] * form.unit if form.problem.has_targets else log[:, POWER] / log[:, VALUE],
        residual=log[:, RESIDUAL].copy(),
        rounds=tuple(rounds),
    )


def to_outcome(
    form: NormalForm, v: Complex, certificate: Proven | None, stages: Sequence[Stage], limit: Status | None
) -> Outcome:
    """Convert an answer from the normal form to the problem's units."""
    outcome = Outcome(form.to_beamformers(v), history=to_history(form, stages), limit=limit)
    if certificate is not None:
        outcome.bound = float(form.to_objective(certificate.bound))
        outcome.multipliers = form.to_multipliers(certificate.y, certificate.z)
    return outcome


def after_search(form: NormalForm, outcome: Outcome, v: Complex, value: float, clock: Stopwatch) -> Outcome:
    """Return the outcome after a local search has refined its beamformer to `v`."""
    rounds = (*outcome.history.rounds, Round(0, 1, float(form.to_objective(value))))
    history = replace(outcome.history, rounds=rounds)
    limit = limit_after(clock, outcome.limit)
    return replace(outcome, w=form.to_beamformers(v), history=history, limit=limit, note="", missed="")
