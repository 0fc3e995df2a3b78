"""Read a case's results back from its chunks."""

import numpy as np
import pandas as pd

from pipeline.cache import storage
from pipeline.config.plan import Case

STATUSES = ("optimal", "feasible", "iteration_limit", "time_limit", "infeasible", "failed")
UNSOLVED = ("infeasible", "failed")
_COLUMNS = [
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
]


def read_samples(case: Case) -> pd.DataFrame:
    """One row per sample, indexed by its number."""
    return pd.DataFrame(storage.read(case.folder, _COLUMNS, 0, case.samples)).rename_axis("sample")


def solved(samples: pd.DataFrame) -> pd.DataFrame:
    """The samples that have a beamformer."""
    return samples[~samples["status"].isin(UNSOLVED)]


def on_common_samples(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Cut each frame down to the samples that all of them solved."""
    common = solved(frames[0]).index
    for frame in frames[1:]:
        common = common.intersection(solved(frame).index)
    return [frame.loc[common] for frame in frames]


def read_curves(case: Case, sample: int) -> dict[str, np.ndarray]:
    """A sample's convergence history. Only the first few samples keep one."""
    path, _ = next(storage.parts(case.folder, sample, sample + 1))
    with storage.open_chunk(path) as file:
        return {name: dataset[:] for name, dataset in file[f"convergence/{sample}"].items()}
