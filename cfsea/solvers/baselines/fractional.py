"""Fractional power control: each AP shares its budget among its streams, in proportion to gain ** exponent.

An AP's gain to a group is the sum of its members' squared means. It proves no bound.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.outcome import Outcome, conclude, searched
from cfsea.solvers.multigroup.normalized import Interfering

_MISSED = "No common scale of these powers meets the targets. Other powers may: try lowrank."


@dataclass(frozen=True)
class Settings:
    exponent: float = 0.5

    def __post_init__(self) -> None:
        checks.number("exponent", self.exponent, -10, 10)


def run(problem: Interfering, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """With a total budget or none, all APs get the same power."""
    gains = problem.own @ np.abs(problem.h) ** 2  # an AP's budget scales all of its gains alike
    serving = np.zeros(gains.shape, bool)
    for group, cluster in enumerate(problem.cluster_of):
        serving[group, cluster.antennas] = True
    counted = serving if settings.exponent == 0 else serving & (gains > 0)
    levels = settings.exponent * np.log(np.where(counted, gains, 1))
    shares = np.exp(levels - levels.max(axis=0, where=counted, initial=-1e4), where=counted, out=np.zeros(gains.shape))
    v = np.sqrt(shares / np.maximum(shares.sum(axis=0), 1)) + 0j
    outcome = conclude(problem, v, None, [searched(problem.scaled(v, np.arange(problem.groups))[1])], None)
    outcome.missed = _MISSED
    return outcome
