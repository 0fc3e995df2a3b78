"""What goes on an axis, and what it is called there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cfsea.units import to_decibels
from pipeline.config import words
from pipeline.config.figures.metrics import QUANTITIES, USER_RATES, Quantity
from pipeline.config.plan import Case
from pipeline.report import results, statistics
from pipeline.report.figures.selection import Member, Request
from pipeline.report.figures.style import literal, plain
from pipeline.report.losses import gap_db, gaps_need_decibels, shared_objective


@dataclass(frozen=True)
class Metric:
    column: str
    name: str
    unit: str = ""
    scale: float = 1.0
    logarithmic: bool = False
    better: str | None = None
    """Whether "higher" or "lower" values are better, if that is known."""
    stem: str = ""
    """Of its heading, if that is not the column's name."""
    convert: Callable[[pd.Series], pd.Series] | None = None
    """Applied to each sample, before any mean."""
    estimate: Callable[[pd.Series], statistics.Estimate] = statistics.mean
    own_label: str = ""
    """A user's own measure has this on its axis, just as it was written. Its unit is only text."""

    @property
    def is_share(self) -> bool:
        """Of all samples, solved or not."""
        return self.column in ("solved", "feasible")

    @property
    def label(self) -> str:
        if self.own_label:
            return literal(self.own_label)
        return self.name[0].upper() + self.name[1:] + (f" ({self.unit})" if self.unit else "")

    @property
    def mean_label(self) -> str:
        return self.label if self.is_share or self.own_label else f"Mean {self.name[0]}{self.label[1:]}"

    @property
    def heading(self) -> str:
        """Its column in a figure's CSV file."""
        return (self.stem or self.column) + {"%": "_percent", "dBm": "_dbm", "dB": "_db"}.get(self.unit, "")

    def _shown(self, values: Any) -> Any:
        return to_decibels(values, "dBm") if self.unit == "dBm" else self.scale * values

    def _values(self, samples: pd.DataFrame) -> pd.Series:
        if self.column == USER_RATES:
            return pd.Series(results.user_rates(samples))
        return self.convert(samples[self.column]) if self.convert else samples[self.column]

    def of(self, samples: pd.DataFrame) -> pd.Series:
        return self._shown(self._values(samples))

    def mean(self, member: Member) -> statistics.Estimate:
        """Powers are averaged in watts, also where they are shown in dBm. There an interval through 0 W is open."""
        if self.is_share:
            within = ~results.over_budget(member.case, member.samples) | (self.column == "solved")
            return statistics.proportion(member.is_solved & within).apply(100)
        value, low, high = self.estimate(self._values(member.shown))
        if self.unit == "dBm" and low < 0:
            low = 0.0  # which is minus infinity
        return statistics.Estimate(*map(float, self._shown(np.array([value, low, high]))))


_GAP_DB = Metric("gap", "gap to the bound", "dB", better="lower", convert=gap_db)

# The symbol in a title or a legend, its unit there, and the label on an axis.
_PARAMETERS = {
    "network.users": ("$K$", "", "Number of users $K$"),
    "network.aps": ("$L$", "", "Number of APs $L$"),
    "network.antennas": ("$N$", "", "Antennas per AP $N$"),
    "total_antennas": ("$LN$", "", "Total number of antennas $LN$"),
    "group_size": ("$K/G$", "", "Users per group"),
    "problem.groups": ("$G$", "", "Number of groups $G$"),
    "problem.snr_target": (r"$\gamma$", "", r"SINR target $\gamma$ (linear)"),
    "problem.snr_target_db": (r"$\gamma$", " dB", r"SINR target $\gamma$ (dB)"),
    "problem.max_power": ("$P$", " W", "{budget} (W)"),
    "problem.max_power_dbm": ("$P$", " dBm", "{budget} (dBm)"),
    "csi.pilots": ("pilots", "", "Number of pilots"),
}
_BUDGETS = {"ap": "Power budget per AP", "antenna": "Power budget per antenna", "total": "Total power budget"}


def own_metric(measure: Quantity, prefix: str = "") -> Metric:
    unit = f" ({measure.unit})" if measure.unit else ""
    return Metric(measure.column, f"“{measure.name}”", own_label=f"{prefix}{measure.name}{unit}")


def asked_for(request: Request, x: str | None = None) -> Metric:
    return own_metric(request.measure) if request.measure else metric(request.spec.metric, request.cases, x)


def metric(name: str, cases: list[Case], x: str | None = None) -> Metric:
    if name == "objective":
        objective = shared_objective(cases)
        is_power = cases[0].problem_type.has_targets
        found = Metric(objective.column, *objective.on_axis, better="lower" if is_power else "higher")
    else:
        quantity = QUANTITIES[name]
        is_power = name == "total_power"
        found = Metric(
            quantity.column, quantity.name, quantity.unit, quantity.scale, quantity.logarithmic, quantity.better
        )
    # Against a target in dB, power grows exponentially.
    return replace(found, logarithmic=True) if is_power and x == "problem.snr_target_db" else found


def readable(asked: Metric, request: Request, axis: str) -> Metric:
    """Large gaps are in dB, as in the summary. A user's own limits, label or overlay are meant for percent."""
    is_fixed = getattr(request.spec, f"{axis}lim") or getattr(request.spec, f"{axis}label") or request.overlays
    if asked.column != "gap" or is_fixed:
        return asked
    means = [member.shown["gap"].mean() for member in request.members]
    return _GAP_DB if gaps_need_decibels(request.cases, means) else asked


def parameter_label(key: str, cases: list[Case]) -> str:
    if key in _PARAMETERS:
        budgets = {case.recipe["problem"].get("budget", "ap") for case in cases}
        label = _PARAMETERS[key][2].replace(
            "{budget}", _BUDGETS[budgets.pop()] if len(budgets) == 1 else "Power budget"
        )
        return label if any(case.interference for case in cases) else label.replace("SINR", "SNR")
    if key == "csi.design" and all(case.design == case.knowledge for case in cases):
        return words.heading("csi")
    return literal(words.heading(key))


def value_text(value: Any) -> str:
    text = f"{value:g}".replace("-", "−") if isinstance(value, float) else str(value)
    return literal(text if len(text) <= 30 else "…" + text[-29:])


def setting_text(key: str, value: Any) -> str:
    """As in a panel's title or a legend."""
    if key in ("network", "problem"):
        return value_text(value)
    if key not in _PARAMETERS:
        is_long = len(str(value)) > 30
        return literal(words.setting(key, plain(value_text(value)) if is_long else value))
    symbol, unit, _ = _PARAMETERS[key]
    return f"no {symbol}" if value is None else f"{symbol} = {value_text(value)}{unit}"


def scenario_notes(case: Case, cases: list[Case]) -> list[str]:
    """For a figure that shows one scenario of several."""
    settings = [plain(setting_text(key, case.value(key))) for key in varying(cases)]
    return [f"Only for {', '.join(settings)}."] if settings else []


def varying(cases: list[Case]) -> list[str]:
    """The keys in which these cases' scenarios differ. Perfect knowledge has no pilots to differ in."""
    keys = dict.fromkeys(key for case in cases for key in case.varied)
    return [
        key
        for key in keys
        if len({case.value(key) for case in cases} - ({None} if key.startswith("csi.") else set())) > 1
    ]
