"""Fractional power control: each AP shares its budget among its streams, in proportion to gain ** exponent.

An AP's gain to a group is the sum of its members' squared means. It proves no bound.
"""

from dataclasses import dataclass

import numpy as np

from cfsea import checks
from cfsea.numerics.timing import Stopwatch
from cfsea.solvers.common.outcome import Outcome, search_stage, to_outcome
from cfsea.solvers.general.form import GeneralForm

_MISSED = "No common scale of these powers meets the targets. Other powers may: try lowrank."


@dataclass(frozen=True)
class Settings:
    """The settings of `fractional`."""

    exponent: float = 0.5

    def __post_init__(self) -> None:
        checks.number("exponent", self.exponent, -10, 10)


def run(form: GeneralForm, settings: Settings, clock: Stopwatch, rng: np.random.Generator) -> Outcome:
    """Set the powers by `fractional`. With a total budget or none, all APs get the same power."""
    gains = form.own @ np.abs(form.h) ** 2  # an AP's budget scales all of its gains alike
    counted = form.sending if settings.exponent == 0 else form.sending & (gains > 0)
    # In logarithms, and relative to each AP's largest, so that no power overflows.
    levels = settings.exponent * np.log(np.where(counted, gains, 1))
    shares = np.exp(levels - levels.max(axis=0, where=counted, initial=-1e4), where=counted, out=np.zeros(gains.shape))
    v = np.sqrt(shares / np.maximum(shares.sum(axis=0), 1)) + 0j
    outcome = to_outcome(form, v, None, [search_stage(form.scaled(v, form.everyone)[1])], None)
    outcome.missed = _MISSED
    return outcome
