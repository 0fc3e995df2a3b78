"""Read a case's results back from its chunks."""

from typing import Any

import numpy as np
import pandas as pd

from cfsea.stored.cases import UNSOLVED
from cfsea.stored.chunks import parts
from cfsea.units import to_decibels
from pipeline.cache import storage
from pipeline.config.case import Case
from pipeline.files import PipelineError
from pipeline.layout import SCHEMES
from pipeline.measures import STORED, USER_RATES, Measure
from pipeline.report import measured

STATUSES = ("optimal", "feasible", "iteration_limit", "time_limit", "infeasible", "failed", "not_found")
MOSTLY_SOLVED = 0.9
"""A mean of a smaller share of the samples is marked wherever it is shown."""
CONDITIONS = ["cpu_time_s", "processor", "date"]
"""The conditions under which runtimes were taken. They differ from run to run, so samples.csv leaves them out."""
CHOICES = ["admitted", "scheme_changes"]
"""Who was admitted, and the names of the arguments that a scheme changed. Only the report's remarks need them."""
UNDER_ESTIMATION = ["true_min_spectral_efficiency", "missed_target_share", "true_missed_target_share"]
"""The columns that the tables have only if some case lacks perfect channel knowledge."""
# Users' scripts may rely on the order of these columns of samples.csv.
_FIRST_COLUMNS = [
    "objective",
    "bound",
    "gap",
    "status",
    "runtime_s",
    "min_spectral_efficiency",
    "total_power",
    "iterations",
    "rounds",
    "first_round_iterations",
    "first_round_rank",
    "message",
    "blocked_users",
    *UNDER_ESTIMATION,
]
FURTHER = [column for column in STORED if column not in _FIRST_COLUMNS]
"""The columns of all other measures. They follow in the CSV files, and are in the report if a figure shows them."""


def read_samples(case: Case) -> pd.DataFrame:
    """Read a case's results, with one row per sample, indexed by its number."""
    folders = [case.folder, case.channels_folder, *([SCHEMES / case.scheme_key] if case.scheme_key else [])]
    for folder in folders if case.runs_own_code else ():
        used = storage.late_imports(folder)
        if len(dict(used)) < len(used):  # one file has two hashes
            raise PipelineError(
                f"A file that {case.title} imports changed between its jobs. Run the same command again."
            )
    columns = storage.read(case.folder, [*_FIRST_COLUMNS, *CONDITIONS, *CHOICES, *FURTHER], 0, case.samples)
    per_user = {name: list(columns[name]) for name in (USER_RATES, "admitted")}
    return pd.DataFrame(columns | per_user).rename_axis("sample")


def with_measures(case: Case, samples: pd.DataFrame, measures: dict[str, Measure]) -> pd.DataFrame:
    """Add two columns for each of the user's own measures: its values, and why it failed."""
    columns: dict[str, Any] = {}
    for name, measure in measures.items():
        found = measured.load(case, name) if name in case.metrics and not case.is_relaxation else None
        columns |= {name: found.values if found else np.nan, measure.error_column: found.errors if found else ""}
    samples = samples.drop(columns=list(columns), errors="ignore")
    return pd.concat([samples, pd.DataFrame(columns, index=samples.index)], axis=1)


def errors_of(samples: pd.DataFrame, measure: Measure) -> pd.Series:
    """The causes, by sample, where a user's own measure failed."""
    errors = samples[measure.error_column]
    return errors[errors != ""]


def user_rates(samples: pd.DataFrame) -> np.ndarray:
    """The rates of all users in all these samples. In a sample without a beamformer they are 0."""
    rates = np.array(samples[USER_RATES].tolist(), dtype=float)
    if len(samples) and has_other_rows(samples):
        return rates.ravel()  # which are all NaN
    rates[~is_solved(samples).to_numpy()] = 0
    return rates.ravel()


def values_of(samples: pd.DataFrame, column: str) -> pd.Series:
    """A measure's values in these samples. There is one for each sample, or for each user in it."""
    if column == USER_RATES:
        return pd.Series(user_rates(samples))
    if column == "gap_db":
        return to_decibels(1 + samples["gap"])
    return samples[column]


def lacks(samples: pd.DataFrame, column: str) -> bool:
    """Whether samples were solved, but none has this measure."""
    values = values_of(solved(samples), column)
    return not values.empty and values.isna().all()


def is_solved(samples: pd.DataFrame) -> pd.Series:
    """Which samples have a beamformer."""
    return ~samples["status"].isin(UNSOLVED)


def solved(samples: pd.DataFrame) -> pd.DataFrame:
    """The samples that have a beamformer."""
    return samples[is_solved(samples)]


def is_infeasible(samples: pd.DataFrame) -> pd.Series:
    """Which samples are proven to have no solution. A baseline finds no proof, but its bound may be one."""
    return (samples["status"] == "infeasible") | (~is_solved(samples) & (samples["bound"] == np.inf))


def over_budget(case: Case, samples: pd.DataFrame) -> pd.Series:
    """Which samples meet their targets only with more power than the budgets allow."""
    return is_solved(samples) & (samples["objective"] > case.problem_type.most_allowed)


def with_status_columns(case: Case, samples: pd.DataFrame) -> pd.DataFrame:
    """Add the columns of the measures that follow from the statuses."""
    return samples.assign(solved=is_solved(samples), feasible=is_solved(samples) & ~over_budget(case, samples))


def counted_in_mean(samples: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """The samples that a measure's mean is of: all for a share, and otherwise the solved ones."""
    return samples if measure.is_share else solved(samples)


def changed_by_scheme(samples: pd.DataFrame) -> set[str]:
    """The arguments that a case's scheme changed in any sample."""
    return {name for names in samples["scheme_changes"].unique() for name in names.split()}


def has_other_rows(samples: pd.DataFrame) -> bool:
    """Whether a scheme changed the number of users."""
    return len(samples["admitted"].iloc[0]) != len(samples[USER_RATES].iloc[0])


def left_out(samples: pd.DataFrame) -> list[set[int]]:
    """The users who are not admitted, or whose rows a scheme has dropped, in each sample."""
    pairs = zip(samples["admitted"], samples[USER_RATES], strict=True)
    return [{*np.flatnonzero(~admitted), *range(len(admitted), len(rates))} for admitted, rates in pairs]


def on_common_samples(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Cut each frame down to the samples that all of them solved."""
    common = solved(frames[0]).index
    for frame in frames[1:]:
        common = common.intersection(solved(frame).index)
    return [frame.loc[common] for frame in frames]


def read_curves(case: Case, sample: int) -> dict[str, np.ndarray]:
    """A sample's convergence history. Only the first few samples keep one. A sum rate gets its pilot overhead here."""
    path, _ = next(parts(case.folder, sample, sample + 1))
    with storage.open_chunk(path) as file:
        curves = {name: dataset[:] for name, dataset in file[f"convergence/{sample}"].items()}
    if case.problem_type.sums_rates:
        curves |= {name: case.data_share * curves[name] for name in ("objective", "bound", "round_objective")}
    return curves
