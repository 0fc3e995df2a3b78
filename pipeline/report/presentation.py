"""Tables as people read them: in a terminal, a page or a spreadsheet."""

import math
from typing import Any

import pandas as pd

from pipeline.report.results import STATUSES
from pipeline.report.statistics import Estimate
from pipeline.report.tables import Tables

_FORMULA = r"^(?=[=+\-@\t\r])"
_HEADINGS = {"aps": "L", "antennas": "N", "users": "K", "solver_settings": "settings"}
_OBJECTIVES = {
    "mmf": ("min_spectral_efficiency", " bit/s/Hz"),
    "qos": ("objective", " × budget"),
    "sum_power": ("objective", " W"),
}


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(include=["object", "str"])
    guarded = {name: text[name].replace(_FORMULA, "'", regex=True) for name in text}
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def with_interval(value: float, high: float, scale: float = 1.0, sign: str = "") -> str:
    """value ± half-width, to the second digit of the half-width."""
    if math.isnan(value):
        return "-"
    value, half = scale * value, abs(scale * (high - value))
    if not (0 < half < math.inf and 1e-6 < max(abs(value), half) < 1e6):
        return f"{value:{sign}.4g}" + (f" ± {half:.2g}" if half > 0 else "")
    decimals = min(max(0, 1 - math.floor(math.log10(half))), 6)
    return f"{value:{sign}.{decimals}f} ± {half:.{decimals}f}"


def with_limits(estimate: Estimate) -> str:
    """value [low, high]"""
    value, low, high = (
        f"{number:.{0 if abs(estimate.value) >= 100 else 1 if abs(estimate.value) >= 10 else 2}f}"
        for number in estimate
    )
    return value if math.isnan(estimate.low) else f"{value} [{low}, {high}]"


def _estimate(row: dict[str, Any], name: str, scale: float = 1.0, sign: str = "") -> str:
    return with_interval(row[name if name in row else f"{name}_mean"], row[f"{name}_ci_high"], scale, sign)


def _identity(tables: Tables, row: dict[str, Any]) -> dict[str, str]:
    keys = tables.identity(tables.plan.cases[0])
    return {_HEADINGS.get(key, key.rpartition(".")[2]): "" if pd.isna(row[key]) else str(row[key]) for key in keys}


def summary(tables: Tables) -> pd.DataFrame:
    rows = []
    for case, row in zip(tables.plan.cases, tables.summary.to_dict("records"), strict=True):
        metric, unit = _OBJECTIVES[case.kind]
        rows.append(
            _identity(tables, row)
            | {
                "n": row["samples"],
                "mean result": _estimate(row, metric) + unit * (row["solved"] > 0),
                "gap (%)": _estimate(row, "gap", 100),
                "runtime (ms)": _estimate(row, "runtime_s", 1000),
                "status": ", ".join(f"{row[status]} {status}" for status in STATUSES if row[status]),
            }
        )
    return pd.DataFrame(rows)


def paired(tables: Tables) -> pd.DataFrame:
    return pd.DataFrame(
        _identity(tables, row)
        | {
            "against": row["reference"],
            "n": row["n"],
            "objective difference": _estimate(row, "difference", sign="+"),
            "extra power (%)": _estimate(row, "excess", 100, "+"),
            "its median (%)": with_interval(row["excess_median"], math.nan, 100, "+"),
            "runtime ratio": _estimate(row, "runtime_ratio"),
        }
        for row in tables.paired.to_dict("records")
    )
