"""How much worse one result is than another, sample by sample."""

import numpy as np
import pandas as pd

from cfsea.units import to_decibels
from pipeline.config.case import Case


def excess(case: Case, objective: pd.Series, reference: pd.Series) -> pd.Series:
    """How much worse each objective is than the reference's, as a fraction. `loss_name` says in what."""
    return (reference / objective if case.problem_type.maximizes else objective / reference) - 1


def decibels_behind(mine: np.ndarray, theirs: np.ndarray, more_is_better: bool) -> np.ndarray:
    """How much worse each of my values is, in dB. It is infinite where only one side is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        above = np.where(mine == theirs, 0.0, to_decibels(mine / theirs))
    return 0.0 - above if more_is_better else above  # a plain minus would write -0.0 for a tie


def loss_db(case: Case, mine: pd.DataFrame, theirs: pd.DataFrame) -> pd.Series:
    """How much worse my objective is on each of the same samples, in dB. It is NaN for a sum rate."""
    loss = decibels_behind(mine["objective"].to_numpy(), theirs["objective"].to_numpy(), case.problem_type.maximizes)
    return pd.Series(np.nan if case.problem_type.sums_rates else loss, index=mine.index)


def loss_name(case: Case) -> str:
    """What a loss is called. Without interference, SINR grows in step with power, so lost SINR is extra power."""
    if case.problem_type.sums_rates:
        return "lost sum rate"
    in_step = not case.interference and case.compare.partition(".")[0] == "solver"
    return "lost SINR" if case.problem_type.maximizes and not in_step else "extra power"
