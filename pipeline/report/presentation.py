"""Tables as people read them: in a terminal, a page or a spreadsheet."""

import math
from typing import Any

import pandas as pd

from pipeline.config.plan import Case
from pipeline.report.results import STATUSES, over_budget
from pipeline.report.statistics import Estimate
from pipeline.report.tables import Tables

_FORMULA = r"^(?=[=+\-@\t\r])"
_OVER_BUDGET = "over budget"
_HEADINGS = {"aps": "L", "antennas": "N", "users": "K", "solver_settings": "settings"}
_OBJECTIVES = {
    "mmf": ("min_spectral_efficiency", " bit/s/Hz"),
    "weighted": ("objective", " SINR / weight"),
    "qos": ("objective", " × budget"),
    "sum_power": ("objective", " W"),
}


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(include=["object", "str"])
    guarded = {name: text[name].replace(_FORMULA, "'", regex=True) for name in text}
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def with_interval(value: float, high: float, scale: float = 1.0, sign: str = "", digits: int = 4) -> str:
    """value ± half-width, to the second digit of the half-width."""
    if math.isnan(value):
        return "-"
    value, half = scale * value, abs(scale * (high - value))
    if not (0 < half < math.inf and 1e-6 < max(abs(value), half) < 1e6):
        return f"{value:{sign}.{digits + 2 * (abs(value) >= 10**digits)}g}" + (f" ± {half:.2g}" if half > 0 else "")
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


def _cell(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def _identities(tables: Tables, labelled: bool) -> list[dict[str, str]]:
    """Per case. For a reader, solvers go by their labels, and what all cases share is left to the set-up."""
    cases = tables.plan.cases
    columns = pd.DataFrame([tables.identity(case) for case in cases], dtype=object)
    if labelled:
        columns = columns.drop(columns=["solver_settings", "csi"], errors="ignore").assign(
            solver=[case.label for case in cases]
        )
        columns = columns[[name for name in columns if name == "solver" or columns[name].nunique(dropna=False) > 1]]
    short = [name.rpartition(".")[2] for name in columns]
    headings = [
        _HEADINGS.get(name, last if short.count(last) == 1 else name) for name, last in zip(columns, short, strict=True)
    ]
    return [dict(zip(headings, map(_cell, row), strict=True)) for row in columns.itertuples(index=False)]


def result_of(case: Case, row: dict[str, Any]) -> str:
    metric, unit = _OBJECTIVES["weighted" if case.is_weighted else case.kind]
    return _estimate(row, metric) + unit * (row["solved"] > 0)


def _statuses(case: Case, frame: pd.DataFrame) -> str:
    """A QoS result above its budget is never counted as plain `feasible`."""
    counts = frame["status"].mask(over_budget(case, frame), _OVER_BUDGET).value_counts()
    return ", ".join(f"{counts[status]} {status}" for status in (*STATUSES, _OVER_BUDGET) if status in counts)


def summary(tables: Tables, labelled: bool = False) -> pd.DataFrame:
    rows, records = [], tables.summary.to_dict("records")
    some_unsolved = any(record["solved"] < record["samples"] for record in records)
    for case, frame, record, row in zip(
        tables.plan.cases, tables.frames, records, _identities(tables, labelled), strict=True
    ):
        row |= {"n": str(record["samples"])} | (
            {"solved (%)": f"{100 * record['solved_share']:.4g}"} if some_unsolved else {}
        )
        row["mean result"] = result_of(case, record)
        if tables.estimated:
            row["true min. SE"] = _estimate(record, "true_min_spectral_efficiency")
        if tables.estimated and any(other.kind != "mmf" for other in tables.plan.cases):
            row["missed (%)"] = _estimate(record, "missed_target_share", 100)
            row["truly missed (%)"] = _estimate(record, "true_missed_target_share", 100)
        row |= {"gap (%)": _estimate(record, "gap", 100), "runtime (ms)": _estimate(record, "runtime_s", 1000)}
        rows.append(row | {"status": _statuses(case, frame)})
    return pd.DataFrame(rows)


def paired(tables: Tables) -> pd.DataFrame:
    """One unit and one sign: a loss in percent, so that positive is worse."""
    identities, records = _identities(tables, labelled=True), tables.paired.to_dict("records")
    names = {record["excess_is"] for record in records}
    some_unsolved = any(min(record["solved_share"], record["reference_solved_share"]) < 1 for record in records)
    rows = []
    for (index, other), record in zip(tables.pairs, records, strict=True):
        row = identities[index] | {"against": tables.plan.cases[other].label, "n": str(record["n"])}
        if some_unsolved:
            row["solved (%)"] = (
                f"{100 * record['solved_share']:.4g} against {100 * record['reference_solved_share']:.4g}"
            )
        row |= {"loss in": record["excess_is"].split()[1]} if len(names) > 1 else {}
        row[f"{record['excess_is'] if len(names) == 1 else 'loss'} (%)"] = _estimate(record, "excess", 100, "+")
        row["its median (%)"] = with_interval(record["excess_median"], math.nan, 100, "+", digits=2)
        rows.append(row | {"runtime ratio": _estimate(record, "runtime_ratio")})
    return pd.DataFrame(rows)
