"""What a problem's objective means to a reader, and how much worse one result is than another."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.config.plan import Case


class Objective(NamedTuple):
    more_is_better: bool
    column: str
    """The result that tables show."""
    words: str
    unit: str
    judged_as: str
    """What the objective itself is called."""
    explanation: str
    rate: str | None = None
    """The column in bit/s/Hz that the objective stands for, if any."""
    has_decibels: bool = True


_OBJECTIVES = {
    "mmf": Objective(
        True,
        "min_spectral_efficiency",
        "min. SE",
        "bit/s/Hz",
        "min. SINR",
        "For max-min fairness the result is the minimum spectral efficiency (SE).",
        rate="min_spectral_efficiency",
    ),
    "qos": Objective(
        False,
        "objective",
        "peak power",
        "× budget",
        "peak power",
        "For QoS the result is the largest power over its budget, so above 1 the budget is exceeded.",
    ),
    "sum_power": Objective(
        False, "total_power", "total power", "W", "total power", "For sum power the result is the total power."
    ),
}
_WEIGHTED = Objective(
    True,
    "objective",
    "min. SINR / weight",
    "",
    "weighted min. SINR",
    "With weights, the result is the least SINR over its user's weight.",
)


def objective_of(case: Case) -> Objective:
    return _WEIGHTED if case.is_weighted else _OBJECTIVES[case.kind]


def excess(case: Case, objective: pd.Series, reference: pd.Series) -> pd.Series:
    """Per sample, how much worse than the reference, as a fraction. `loss_name` says in what."""
    return (reference / objective if objective_of(case).more_is_better else objective / reference) - 1


def decibels_behind(mine: np.ndarray, theirs: np.ndarray, more_is_better: bool) -> np.ndarray:
    """Positive is worse. It is infinite where only one side is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.where(mine == theirs, 0.0, 10 * np.log10(mine / theirs))
    return 0.0 - above if more_is_better else above


def loss_db(case: Case, mine: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
    """Per sample, how much worse `mine` is. Both hold the same samples. It is NaN where dB has no meaning."""
    objective = objective_of(case)
    loss = decibels_behind(mine["objective"].to_numpy(), theirs["objective"].to_numpy(), objective.more_is_better)
    return pd.Series(loss if objective.has_decibels else np.nan, index=mine.index)


def loss_name(case: Case) -> str:
    """Without interference, SINR grows in step with power, so lost SINR is extra power. With it, it does not."""
    in_step = not case.interference and case.compare.partition(".")[0] == "solver"
    return "lost SINR" if objective_of(case).more_is_better and not in_step else "extra power"
