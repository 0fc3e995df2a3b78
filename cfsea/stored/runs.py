"""`load_run`: the tables, beamformers and channels of a results folder, of this release or an earlier one."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cfsea.arrays import Complex
from cfsea.errors import InputError, unknown
from cfsea.stored.files import check_version, open_hdf5
from cfsea.stored.spans import cover, spans_in

_TEXT = ("problem", "solver", "reference", "status", "message", "key", "channels_key", "solver_settings")


def _table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT, "str"),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
    )
    text = table.select_dtypes(include=["object", "string"])
    # The apostrophe only keeps a spreadsheet from running such text.
    return table.assign(**{name: text[name].replace(r"^'(?=[=+\-@\t\r])", "", regex=True) for name in text})


def _read(folder: Path, name: str, count: int) -> np.ndarray:
    pieces = []
    for chunk, wanted in cover(spans_in(folder), 0, count):
        if chunk is None:
            raise InputError(f"Samples {wanted.start} to {wanted.stop - 1} are missing from {folder}. Run it again.")
        path = chunk.file_in(folder)
        try:
            with open_hdf5(path) as file:
                check_version(path, file.attrs["format_version"])
                rows = slice(wanted.start - chunk.start, wanted.stop - chunk.start)
                pieces.append(np.array([file.attrs[name]]) if name == "recipe" else file[name][rows])
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(f"{path} cannot be read ({error}). Run the experiment again.") from error
    return np.concatenate(pieces)


def _only(cases: pd.DataFrame, keys: list[str]) -> str:
    if len(set(keys)) > 1:
        named = cases.loc[:, :"samples"].iloc[:, :-1]
        options = [
            f"{name} ({', '.join(map(str, values.unique()))})"
            for name, values in named.items()
            if values.nunique(dropna=False) > 1
        ]
        raise InputError(f"{len(cases)} cases fit. Also choose {' and '.join(options)}.")
    return keys[0]


@dataclass(frozen=True, eq=False)
class Run:
    folder: Path
    samples: pd.DataFrame = field(repr=False)
    """A row per solve."""
    summary: pd.DataFrame = field(repr=False)
    """A row per case."""
    paired: pd.DataFrame = field(repr=False)
    """Each solver against the reference. Empty if there is nothing to pair."""

    def _cases(self, columns: dict[str, Any]) -> pd.DataFrame:
        names = list(self.summary.columns[: self.summary.columns.get_loc("samples")])
        chosen = self.summary
        for key, value in columns.items():
            fitting = [name for name in [*names, "key"] if key in (name, name.rpartition(".")[2], f"network.{name}")]
            if key not in fitting and len(fitting) != 1:
                raise unknown("column", key, fitting or names)
            column = chosen[key if key in fitting else fitting[0]]
            wanted = json.dumps(list(value)) if isinstance(value, list | tuple) else value
            if not (matches := column.isna() if value is None else column == wanted).any():
                raise InputError(
                    f"No case has {columns}. Here {key} is one of: {', '.join(map(str, column.unique()))}."
                )
            chosen = chosen[matches]
        return chosen

    def beamformers(self, **columns: Any) -> Complex:
        """(samples, L, N), or (samples, G, L, N), of the one case with these values in `summary`.

        A column such as `problem.max_power` goes by its last part. A sample without a beamformer has zeros or NaN.
        """
        cases = self._cases(columns)
        return _read(
            self.folder.parent / "solutions" / _only(cases, list(cases["key"])), "w", int(cases["samples"].max())
        )

    def channels(self, **columns: Any) -> Complex:
        """(samples, K, L, N): the true channels of the cases with these values."""
        cases, root = self._cases(columns), self.folder.parent
        if "channels_key" in cases:
            keys = list(cases["channels_key"])
        else:  # the first release has it only in the chunks
            keys = [json.loads(_read(root / "solutions" / key, "recipe", 1)[0])["channels"] for key in cases["key"]]
        return _read(root / "channels" / _only(cases, keys), "h", int(cases["samples"].max()))


def load_run(path: str | os.PathLike[str]) -> Run:
    """Open a run's folder, such as "results/quick"."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a folder's path, not {type(path).__name__}.")
    folder = Path(os.path.abspath(os.path.expanduser(path)))
    if not all((folder / f"{name}.csv").is_file() for name in ("samples", "summary")):
        others = sorted(str(found.parent) for near in (folder, folder.parent) for found in near.glob("*/summary.csv"))
        hint = f" These do: {', '.join(others)}." if others else ""
        raise InputError(f"{path} holds no run's samples.csv and summary.csv.{hint}")
    paired = _table(folder / "paired.csv") if (folder / "paired.csv").exists() else pd.DataFrame()
    return Run(folder, _table(folder / "samples.csv"), _table(folder / "summary.csv"), paired)
