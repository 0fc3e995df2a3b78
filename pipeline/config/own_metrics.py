"""The `metrics` key: a user's own measures, each a function `(problem, solution, **settings) -> float`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cfsea import InputError, checks
from pipeline import own_code
from pipeline.cache import keys
from pipeline.config.experiment import check_keys
from pipeline.config.groups.common import function_keys, function_settings, naming
from pipeline.measures import MEASURES, OF_SCHEMES, USER_RATES

_RESERVED = ("function", "label", "unit", "better", "depends_on")
"""The keys of an entry that are not settings of its function."""
_PASSED = ("problem", "solution")
_EXAMPLE = "{ee: {function: own.py:ee, label: Energy efficiency, unit: Mbit/J}}"
_SUFFIXES = ("", "_error", "_failed", "_mean", "_ci_low", "_ci_high")
"""The endings of the columns that a measure adds to the tables."""
# The names of columns that the tables have already.
_OF_CASES = "problem solver network csi seed aps antennas users solver_settings total_antennas group_size"
_OF_SAMPLES = "sample objective bound status message first_round_iterations first_round_rank blocked_users"
_OF_RUNTIMES = "cpu_time_s processor date runtime_cpu_s runtime_processor runtime_date"
_OF_THE_SUMMARY = (
    "samples key channels_key gap_max optimal iteration_limit time_limit infeasible failed not_found over_budget "
    "user_spectral_efficiency_95_likely"
)
_OF_FIGURES = "panel n cdf overlay likely_95 residual"
_TAKEN = {
    *" ".join([_OF_CASES, _OF_SAMPLES, _OF_RUNTIMES, _OF_THE_SUMMARY, _OF_FIGURES]).split(),
    *MEASURES,
    *(measure.column for measure in MEASURES.values()),
} - set(OF_SCHEMES)  # users had these names first, so a measure of theirs takes the place of ours


@dataclass(frozen=True)
class OwnMetric:
    """A checked entry of `metrics`."""

    recipe: dict[str, Any]
    """What its values depend on, beside the case."""
    words: dict[str, Any]
    """Its label, its unit, and in which direction it is better."""


def _columns(names: Iterable[str]) -> set[str]:
    return {f"{name}{suffix}" for name in names for suffix in _SUFFIXES}


def _check_name(name: Any) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,59}", name, re.ASCII):
        raise InputError(
            f"metrics has the name {name!r}, which will not do for a column. Use up to 60 letters, digits and "
            "underscores, with a letter first. Any other text can go into its label."
        )
    if _columns([name]) & _columns(_TAKEN):
        raise InputError(f"metrics.{name} clashes with a column or a metric that cfsea has already. Rename it.")


def _text(key: str, value: Any, default: str) -> str:
    """Check a label or a unit, and put it on one line."""
    if isinstance(value, list | dict):
        raise InputError(f"{key} must be text, not {value!r}. Put it in quotes.")
    return default if value is None else " ".join(str(value).split()) or default


def _checked_one(name: str, given: Any) -> OwnMetric:
    where = f"metrics.{name}"
    if not isinstance(given, dict) or "function" not in given:
        raise InputError(f"{where} needs a function, as in metrics: {_EXAMPLE}, but is {given!r}.")
    with naming(where, list(_RESERVED)):
        # A function that has a parameter of this name keeps getting it.
        takes_better = "better" in own_code.signature(given["function"]).parameters
        reserved = tuple(key for key in _RESERVED if not (key == "better" and takes_better))
        valid = function_keys(given, reserved, _PASSED)
    check_keys(f"{where}.", given, valid)
    with naming(where, list(_RESERVED)):
        settings, files = function_settings(given, reserved, _PASSED)
        better = None if takes_better else given.get("better")
        if better is not None:
            checks.choice("better", better, ("higher", "lower"))
    recipe = {"function": given["function"], "settings": settings, "depends_on": files}
    label = _text(f"{where}.label", given.get("label"), name)
    unit = _text(f"{where}.unit", given.get("unit"), "")
    return OwnMetric(recipe | {"code": keys.own_code_digest(recipe)}, {"label": label, "unit": unit, "better": better})


def check_judge(name: Any, own: dict[str, OwnMetric]) -> None:
    """Refuse a `judge_by` that names no measure with one value for each sample and a direction."""
    if name is not None:
        checks.choice("judge_by", name, ["objective", *(other for other in MEASURES if other != USER_RATES), *own])
        if name in own and own[name].words["better"] is None:
            raise InputError(f"judge_by is {name}, so metrics.{name} needs better: higher, or better: lower.")


def checked(given: Any) -> dict[str, OwnMetric]:
    """Check the `metrics` key. An entry of null takes away a measure that another file set."""
    if not isinstance(given, dict):
        raise InputError(f"metrics must be a mapping such as {_EXAMPLE}, not {given!r}.")
    for name in given:
        _check_name(name)
    return {name: _checked_one(name, entry) for name, entry in given.items() if entry is not None}


class MetricList:
    """The measures of a run, gathered from its grid points. A name is one column, so it has one meaning."""

    def __init__(self) -> None:
        self._first: dict[str, OwnMetric] = {}

    def add(self, metrics: dict[str, OwnMetric]) -> None:
        """Add the measures of one grid point."""
        for name, metric in metrics.items():
            for other in self._first.keys() - {name}:
                if shared := _columns([name]) & _columns([other]):
                    raise InputError(
                        f"metrics.{other} and metrics.{name} both need the column {min(shared)}. Rename one."
                    )
            first = self._first.setdefault(name, metric)
            if (first.recipe["function"], first.words) != (metric.recipe["function"], metric.words):
                raise InputError(
                    f"metrics.{name} has two different functions, labels, units or directions in this run. Rename one."
                )

    @property
    def words(self) -> dict[str, dict[str, Any]]:
        """The `words` of each measure, by its name."""
        return {name: metric.words for name, metric in self._first.items()}


def joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Unite the measures of a case that comes up twice in the grid."""
    for name in first.keys() & second.keys():
        if first[name] != second[name]:
            raise InputError(f"metrics.{name} has two different settings for one case. Give each a name of its own.")
    return first | second
