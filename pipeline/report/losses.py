"""What a problem's objective means to a reader, and how much worse one result is than another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.config.plan import Case
from pipeline.needs import needs_of

NO_BOUND = "no bound is proven for a sum rate of several groups"


class Objective(NamedTuple):
    """How a problem's objective is shown. Its sense is the problem type's."""

    column: str
    """The result that tables show."""
    words: str
    unit: str
    judged_as: str
    """What the objective itself is called."""
    on_axis: tuple[str, str]
    """The name of `column` in a figure, and its unit there."""
    explanation: str
    rate: str | None = None
    """The column in bit/s/Hz that the objective stands for, if any."""
    has_decibels: bool = True


_OBJECTIVES = {
    "mmf": Objective(
        column="min_spectral_efficiency",
        words="min. SE",
        unit="bit/s/Hz",
        judged_as="min. SINR",
        on_axis=("minimum SE", "bit/s/Hz"),
        explanation="For max-min fairness the result is the minimum spectral efficiency (SE).",
        rate="min_spectral_efficiency",
    ),
    "qos": Objective(
        column="objective",
        words="peak power",
        unit="× budget",
        judged_as="peak power",
        on_axis=("largest power / budget", ""),
        explanation="For QoS the result is the largest power over its budget, so above 1 the budget is exceeded.",
    ),
    "sum_power": Objective(
        column="total_power",
        words="total power",
        unit="W",
        judged_as="total power",
        on_axis=("total transmit power", "W"),
        explanation="For sum power the result is the total power.",
    ),
    "sum_rate": Objective(
        column="objective",
        words="sum rate",
        unit="bit/s/Hz",
        judged_as="sum rate",
        on_axis=("sum rate", "bit/s/Hz"),
        explanation="The sum rate adds up the groups' rates, each of which is that of the group's weakest user.",
        rate="objective",
        has_decibels=False,
    ),
}
_WEIGHTED = Objective(
    column="objective",
    words="min. SINR / weight",
    unit="",
    judged_as="weighted min. SINR",
    on_axis=("least SINR / weight", ""),
    explanation="With weights, the result is the least SINR over its user's weight.",
)
_WEIGHTED_SUM = _OBJECTIVES["sum_rate"]._replace(
    words="weighted sum rate",
    judged_as="weighted sum rate",
    on_axis=("weighted sum rate", "bit/s/Hz"),
    explanation="The weighted sum rate adds up each group's weight times the rate of its weakest user.",
)


def has_group_weights(case: Case) -> bool:
    return case.recipe["problem"].get("group_weights") is not None


def has_bound(case: Case) -> bool:
    return needs_of(case.recipe).judged.has_bound


def objective_of(case: Case) -> Objective:
    if has_group_weights(case):
        return _WEIGHTED_SUM
    return _WEIGHTED if case.is_weighted else _OBJECTIVES[case.kind]


def shared_objective(cases: list[Case]) -> Objective:
    """Of cases of one problem, some of which may have weights."""
    return objective_of(next((case for case in cases if case.is_weighted or has_group_weights(case)), cases[0]))


def gaps_need_decibels(cases: list[Case], mean_gaps: Iterable[float]) -> bool:
    """Above 100%, a mean of such ratios says little. But a ratio of rates has no decibels."""
    return any(gap > 1 for gap in mean_gaps) and all(
        objective_of(case).has_decibels for case in filter(has_bound, cases)
    )


def gap_db(gap: pd.Series) -> pd.Series:
    return 10 * np.log10(1 + gap)


def excess(case: Case, objective: pd.Series, reference: pd.Series) -> pd.Series:
    """Per sample, how much worse than the reference, as a fraction. `loss_name` says in what."""
    return (reference / objective if case.problem_type.maximizes else objective / reference) - 1


def decibels_behind(mine: np.ndarray, theirs: np.ndarray, more_is_better: bool) -> np.ndarray:
    """Positive is worse. It is infinite where only one side is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.where(mine == theirs, 0.0, 10 * np.log10(mine / theirs))
    return 0.0 - above if more_is_better else above


def loss_db(case: Case, mine: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
    """Per sample, how much worse `mine` is. Both hold the same samples. It is NaN where dB has no meaning."""
    loss = decibels_behind(mine["objective"].to_numpy(), theirs["objective"].to_numpy(), case.problem_type.maximizes)
    return pd.Series(loss if objective_of(case).has_decibels else np.nan, index=mine.index)


def loss_name(case: Case) -> str:
    """Without interference, SINR grows in step with power, so lost SINR is extra power. With it, it does not."""
    if case.problem_type.sums_rates:
        return "lost sum rate"
    in_step = not case.interference and case.compare.partition(".")[0] == "solver"
    return "lost SINR" if case.problem_type.maximizes and not in_step else "extra power"
