"""A precoder as a solver: its directions, with the best power for each group. It proves no bound."""

from dataclasses import dataclass, replace

from cfsea.numerics.timing import Stopwatch
from cfsea.solution import Status
from cfsea.solvers.baselines.precoders.directions import Precoder, directions
from cfsea.solvers.common.outcome import Outcome, conclude, searched
from cfsea.solvers.multigroup.factored.streams import SUM_RATE
from cfsea.solvers.multigroup.normalized import Interfering
from cfsea.solvers.multigroup.power_control import Incumbent
from cfsea.solvers.multigroup.rate.powers import best_for_rate

_MISSED = "No powers meet the {targets} with this precoder's directions. Other directions may: try lowrank."


@dataclass(frozen=True)
class Settings:
    """A precoder has none."""


def with_best_powers(problem: Interfering, precoder: Precoder, clock: Stopwatch) -> Outcome:
    rows, note = directions(problem, precoder)
    if problem.goal == SUM_RATE:
        v, value = best_for_rate(problem, rows, clock)
        outcome = conclude(problem, v, None, [searched(value)], Status.TIME_LIMIT if clock.expired() else None)
        return replace(outcome, note=note)
    incumbent = Incumbent(problem, rows)
    # Equal powers can be as good for the objective. The least powers must win then, or the other rates would jump.
    incumbent.value *= 1.001
    incumbent.offer_directions(rows[None])
    v, value = problem.scaled(incumbent.v, incumbent.owner)
    outcome = conclude(problem, v, None, [searched(value)], None)
    missed = _MISSED.format(targets="targets within the caps" if problem.posed.is_capped else "targets")
    return replace(outcome, note=note, missed=missed)
