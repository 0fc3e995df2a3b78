"""`load_run`: the tables, arrays, problems and solutions of a results folder, of this release or an earlier one."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from cfsea.arrays import Complex
from cfsea.errors import InputError, unknown
from cfsea.problems import Problem
from cfsea.solution import Solution
from cfsea.stored import chunks
from cfsea.stored.cases import StoredCase

_TEXT = ("problem", "scheme", "solver", "reference", "status", "message", "key", "channels_key", "solver_settings")


def _table(path: Path) -> pd.DataFrame:
    """Read one of a run's CSV files, with its text as it was before it was written."""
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


def _key_of(case: StoredCase) -> str:
    return case.key


def _channels_of(case: StoredCase) -> str:
    """Return a text that is equal for cases on the same true channels, even if those lie in different folders."""
    recipe = case.recipe["channels_recipe"]
    idle = ["noise_power", "noise_power_dbm"]
    if "content" in recipe["network"]:
        idle.append("path")
    network = {key: value for key, value in recipe["network"].items() if key not in idle}
    return json.dumps([recipe["seed"], network], sort_keys=True)


def _problems_of(case: StoredCase) -> str:
    """Return a text that is equal for cases that are judged on the same problems, whatever their design."""
    csi = {key: value for key, value in case.recipe["csi"].items() if key not in ("design", "coherence")}
    return json.dumps(
        [case.recipe["channels"], csi, case.recipe["problem"], case.recipe.get("scheme_key")], sort_keys=True
    )


def _left_to_choose(cases: pd.DataFrame, identities: list[str]) -> str:
    """Name the fewest columns that tell cases of different identities apart, with their values."""
    settings = cases.iloc[:, : cases.columns.get_loc("samples")].map(str)
    needed = [name for name in settings if settings[name].nunique() > 1]
    for name in reversed(needed.copy()):
        others = [other for other in needed if other != name]
        choices = [tuple(row) for row in settings[others].to_numpy()]
        each_choice_has_one_identity = len(set(zip(choices, identities, strict=True))) == len(set(choices))
        if each_choice_has_one_identity:
            needed = others
    return " and ".join(f"{name} ({', '.join(settings[name].unique())})" for name in needed)


@dataclass(frozen=True, eq=False)
class Run:
    """The results of one run, as `load_run` returns them.

    A *case* is one solver with one set of settings. The methods choose a case by its values in the columns of
    `summary`, as in `run.solutions(solver="lowrank", users=20)`. A column such as `problem.max_power` goes by its last
    part.

    Attributes
    ----------
    folder : Path
        The run's folder.
    samples : pandas.DataFrame
        A row for each solve.
    summary : pandas.DataFrame
        A row for each case.
    paired : pandas.DataFrame
        Each solver against the reference, on the same samples. Empty if there is nothing to pair.
    """

    folder: Path
    samples: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    paired: pd.DataFrame = field(repr=False)

    def _cases(self, columns: dict[str, Any]) -> pd.DataFrame:
        """Return the rows of `summary` that have these values."""
        names = list(self.summary.columns[: self.summary.columns.get_loc("samples")])
        chosen = self.summary
        for key, value in columns.items():
            fitting = [name for name in [*names, "key"] if key in (name, name.rpartition(".")[2], f"network.{name}")]
            if key not in fitting and len(fitting) != 1:
                raise unknown("column", key, fitting or names)
            column = chosen[key if key in fitting else fitting[0]]
            wanted = json.dumps(list(value)) if isinstance(value, list | tuple) else value
            matches = column.isna() if value is None else column == wanted
            if not matches.any():
                raise InputError(
                    f"No case has {columns}. Here {key} is one of: {', '.join(map(str, column.unique()))}."
                )
            chosen = chosen[matches]
        return chosen

    def _case(self, columns: dict[str, Any], identity: Callable[[StoredCase], str]) -> StoredCase:
        """Return the case with these values.

        Several may fit if they have one identity: that with the most samples is taken.
        """
        table = self._cases(columns)
        cases = [StoredCase(self.folder.parent, *row) for row in zip(table["key"], table["samples"], strict=True)]
        identities = [identity(case) for case in cases]
        if len(set(identities)) > 1:
            raise InputError(f"{len(cases)} cases fit. Also choose {_left_to_choose(table, identities)}.")
        return max(cases, key=lambda case: case.count)

    def beamformers(self, **columns: Any) -> Complex:
        """Return the beamformers of the one case with these values.

        Returns
        -------
        complex array of shape (samples, L, N), or (samples, G, L, N) with groups
            In square-root watts. A sample without a beamformer has zeros or NaN.
        """
        case = self._case(columns, _key_of)
        return chunks.read(case.folder, ["w"], 0, case.count)["w"]

    def channels(self, **columns: Any) -> Complex:
        """Return the true channels of the cases with these values.

        Returns
        -------
        complex array of shape (samples, K, L, N)
        """
        case = self._case(columns, _channels_of)
        return chunks.read(case.root / "channels" / case.recipe["channels"], ["h"], 0, case.count)["h"]

    def problems(self, **columns: Any) -> list[Problem]:
        """Return the problems that the cases with these values are judged on.

        Returns
        -------
        list of MaxMinFair, QoS, SumPower or SumRate
            One for each sample. With estimated channels it has the estimate and its error covariance, also for a naive
            design. With a scheme it is what that returned, or what it was given if it failed. Without one, users
            that `skip_blocked_users` left out are not in it.
        """
        return list(self._case(columns, _problems_of).problems())

    def solutions(self, **columns: Any) -> list[Solution]:
        """Return the solutions of the one case with these values.

        Returns
        -------
        list of Solution
            One for each of `problems`. Spectral efficiencies and sum rates allow for the pilot overhead of
            `csi.coherence`. A sample on which a user's method failed is `not_found`, with the cause as its message.
            `history` has only the number of iterations.
        """
        return [solution for _, solution in self._case(columns, _key_of).solved()]


def load_run(path: str | os.PathLike[str]) -> Run:
    """Open the results of a run, of this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The run's folder, such as "results/quick".

    Returns
    -------
    Run
        It has the tables `samples`, `summary` and `paired`, and the methods `channels`, `problems`, `beamformers` and
        `solutions`. Those choose a case by its values in `summary`.

    Examples
    --------
    After `cfsea run experiment=single solver=lowrank samples=3 name=mine`:

    >>> run = cfsea.load_run("results/mine")
    >>> len(run.samples), run.beamformers(solver="lowrank").shape
    (3, (3, 9, 4))
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a folder's path, not {type(path).__name__}.")
    folder = Path(os.path.abspath(os.path.expanduser(path)))
    if not all((folder / f"{name}.csv").is_file() for name in ("samples", "summary")):
        others = sorted(str(found.parent) for near in (folder, folder.parent) for found in near.glob("*/summary.csv"))
        hint = f" These do: {', '.join(others)}." if others else ""
        raise InputError(f"{path} holds no run's samples.csv and summary.csv.{hint}")
    paired = _table(folder / "paired.csv") if (folder / "paired.csv").exists() else pd.DataFrame()
    return Run(folder, _table(folder / "samples.csv"), _table(folder / "summary.csv"), paired)
