"""Tables as people read them: in a terminal, a page or a spreadsheet."""

import json
import math
from typing import Any

import pandas as pd

from cfsea.problems.kinds import PROBLEMS
from pipeline.config import words
from pipeline.config.figures.metrics import QUANTITIES, USER_RATES, Quantity
from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.judging.measures import measures
from pipeline.report.losses import (
    Objective,
    gap_db,
    gaps_need_decibels,
    has_bound,
    has_group_weights,
    loss_name,
    objective_of,
)
from pipeline.report.statistics import Estimate, mean
from pipeline.report.tables import LIKELY_RATE, Tables

_FORMULA = r"^(?=[=+\-@\t\r])"
_OVER_BUDGET = "over budget"
OVER_BUDGET_HEADING = "Over budget"
_HEADINGS = {"aps": "L", "antennas": "N", "users": "K", "solver_settings": "settings"}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def problem_name(problem: str) -> str:
    return _capital(PROBLEMS[problem].title) if problem in PROBLEMS else problem


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(include=["object", "string"])
    guarded = {name: text[name].replace(_FORMULA, "'", regex=True) for name in text}
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def with_interval(value: float, high: float, scale: float = 1.0, sign: str = "", digits: int = 4) -> str:
    """value ± half-width, to the second digit of the half-width."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    value, half = scale * value, abs(scale * (high - value))
    if not (0 < half < math.inf and 1e-6 < max(abs(value), half) < 1e6):
        shown = digits + 2 if abs(value) >= 10**digits else digits
        return f"{value:{sign}.{shown}g}" + (f" ± {half:.2g}" if half > 0 else "")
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
    if isinstance(value, list):
        return json.dumps(value)
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def _signed(row: dict[str, Any], name: str) -> str:
    """value [low, high], to the second digit of the shorter side."""
    value, low, high = (row[f"{name}_{end}"] for end in ("mean", "ci_low", "ci_high"))
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "+∞" if value > 0 else "-∞"
    side = min(value - low, high - value)
    decimals = min(max(1, 1 - math.floor(math.log10(side))), 3) if side > 0 else 3
    centre, *ends = (round(number, decimals) + 0.0 for number in (value, low, high))
    text = f"{centre:+.{decimals}f}" if centre else f"{0:.{decimals}f}"
    return text if math.isnan(side) else f"{text} [{ends[0]:.{decimals}f}, {ends[1]:.{decimals}f}]"


def _three_digits(value: float) -> str:
    """With its trailing zeros, so that a column looks even."""
    rounded = float(f"{value:.3g}")
    if math.isnan(value):
        return "-"
    return f"{rounded:#.3g}" if 0 < abs(rounded) < 100 else f"{rounded:g}"


def _ratio(row: dict[str, Any], name: str) -> str:
    value, low, high = (_three_digits(row[name + end]) for end in ("", "_ci_low", "_ci_high"))
    if math.isnan(row[name]):
        return "-"
    return value if math.isnan(row[f"{name}_ci_low"]) else f"{value} [{low}, {high}]"


def _identity_cells(tables: Tables) -> pd.DataFrame:
    """An empty cell is a key that the case does not have. One that it sets to null says what that means."""
    rows = []
    for case in tables.plan.cases:
        row = tables.identity(case)
        fixed = {f"problem.{name}": value for name, value in case.shown("problem").items()}
        row |= {key: fixed[key] for key in row if key in fixed and key not in case.varied}
        rows.append(row | {key: words.null(key) for key, value in case.varied.items() if value is None})
    return pd.DataFrame(rows, dtype=object).map(_cell)


def _as_typed(tables: Tables) -> pd.DataFrame:
    """For a terminal, cases go by their configuration keys."""
    columns = _identity_cells(tables)
    short = [name.rpartition(".")[2] for name in columns]
    unique = {name: last for name, last in zip(columns, short, strict=True) if short.count(last) == 1}
    return columns.rename(columns=unique | _HEADINGS)


def _in_words(tables: Tables) -> pd.DataFrame:
    """For a reader, cases go by their labels, and what all of them share is left to the set-up."""
    cases = tables.plan.cases
    columns = _identity_cells(tables)
    columns = columns.drop(columns="solver_settings", errors="ignore")
    if columns.drop(columns="csi", errors="ignore").duplicated().sum() == columns.duplicated().sum():
        columns = columns.drop(columns="csi", errors="ignore")
    columns["solver"] = [case.label for case in cases]
    columns["problem"] = [problem_name(case.problem) for case in cases]
    for key in columns.columns.drop("solver"):
        columns[key] = [case.renamed.get(key, cell) for case, cell in zip(cases, columns[key], strict=True)]
    columns = columns[[key for key in columns if key == "solver" or columns[key].nunique() > 1]]
    headings = [_HEADINGS.get(key) or words.heading(key) for key in columns]
    groups = [f", {key.partition('.')[0]}" for key in columns]
    columns.columns = pd.Index(
        [text + group if headings.count(text) > 1 else text for text, group in zip(headings, groups, strict=True)]
    )
    return columns


def _identities(tables: Tables, labelled: bool) -> list[dict[Any, str]]:
    return (_in_words(tables) if labelled else _as_typed(tables)).to_dict("records")


def result_of(case: Case, row: dict[str, Any]) -> str:
    objective = objective_of(case)
    number = _estimate(row, objective.column)
    return f"{number} {objective.unit or objective.words.removeprefix('min. ')}" if row["solved"] else number


def _statuses(case: Case, frame: pd.DataFrame) -> str:
    """A QoS result above its budget is never counted as plain `feasible`."""
    counts = frame["status"].mask(results.over_budget(case, frame), _OVER_BUDGET).value_counts()
    return ", ".join(f"{counts[status]} {status}" for status in (*results.STATUSES, _OVER_BUDGET) if status in counts)


def _result(case: Case, record: dict[str, Any], objectives: set[Objective], labelled: bool) -> dict[str, str]:
    """Where the run has several objectives, each result has its unit, and its name too if that does not tell."""
    objective = objective_of(case)
    if not labelled or len(objectives) > 1:
        is_unclear = record["solved"] and any(other.unit == objective.unit for other in objectives - {objective})
        return {"Mean result": result_of(case, record) + (f" ({objective.words})" if is_unclear else "")}
    unit = f" ({objective.unit})" if objective.unit else ""
    return {_capital(objective.words) + unit: _estimate(record, objective.column)}


def _gap(frame: pd.DataFrame, record: dict[str, Any], in_decibels: bool) -> dict[str, str]:
    if not in_decibels:
        return {"Gap (%)": _estimate(record, "gap", 100)}
    gap = mean(gap_db(results.solved(frame)["gap"]))
    return {"Gap (dB)": with_interval(gap.value, gap.high)}


def _beside_the_result(tables: Tables) -> dict[str, Quantity]:
    """By their headings: the measures on the true channels, and the further ones that a figure shows."""
    cases, found = tables.plan.cases, {}
    names = [spec.metric for spec in tables.plan.figures]
    if all(case.problem_type.sums_rates and not has_group_weights(case) for case in cases):
        names = [name for name in names if name != "sum_rate"]  # which is the result
    if tables.has_imperfect_csi:
        if not all(case.problem_type.sums_rates for case in cases):
            found["True min. SE (bit/s/Hz)"] = QUANTITIES["true_min_spectral_efficiency"]
        if any(case.problem_type.has_targets for case in cases):
            found["Missed (%)"] = QUANTITIES["missed_target_share"]
            found["Truly missed (%)"] = QUANTITIES["true_missed_target_share"]
        for case in cases:
            if case.problem_type.sums_rates:
                names.append("true_weighted_sum_rate" if has_group_weights(case) else "true_sum_rate")
    for name, quantity in tables.further.items():
        if name in names:
            unit = f" ({quantity.unit})" if quantity.unit else ""
            found[_capital(quantity.name.removeprefix("number of ")) + unit] = quantity
    return {
        heading: quantity
        for heading, quantity in found.items()
        if any(frame[quantity.column].notna().any() for frame in tables.frames)
    }


def _own_measure(record: dict[str, Any], name: str) -> str:
    """A mean says so if it is over fewer samples than were solved."""
    if not (failed := record[f"{name}_failed"]):
        return _estimate(record, name)
    return f"{_estimate(record, name)} (n = {record['solved'] - failed})"


def summary(tables: Tables, labelled: bool = False) -> pd.DataFrame:
    rows, records, cases = [], tables.summary.to_dict("records"), tables.plan.cases
    objectives, beside = {objective_of(case) for case in cases}, _beside_the_result(tables)
    some_unsolved = any(record["solved"] < record["samples"] for record in records)
    some_bound = any(map(has_bound, cases))
    some_large_gap = gaps_need_decibels(cases, (record["gap_mean"] for record in records))
    for case, frame, record, row in zip(cases, tables.frames, records, _identities(tables, labelled), strict=True):
        row["n"] = str(record["samples"])
        if some_unsolved:
            row["Solved (%)"] = f"{100 * record['solved_share']:.4g}"
        row |= _result(case, record, objectives, labelled)
        row |= {heading: _estimate(record, quantity.column, quantity.scale) for heading, quantity in beside.items()}
        if any(spec.metric == USER_RATES for spec in tables.plan.figures):
            row["95%-likely SE (bit/s/Hz)"] = _three_digits(record[LIKELY_RATE])
        if some_bound:
            row |= _gap(frame, record, some_large_gap)
        row["Runtime (ms)"] = _estimate(record, "runtime_s", 1000)
        rows.append(row | {"Status": _statuses(case, frame)})
    table = pd.DataFrame(rows)
    place = list(table).index("Runtime (ms)")
    if not labelled:
        first = table.columns.get_loc("n")
        table = table.rename(columns={name: name[0].lower() + name[1:] for name in table.columns[first:]})
    for offset, measure in enumerate(tables.plan.metrics.values()):
        heading = f"{measure.name} ({measure.unit})" if measure.unit else measure.name
        if heading in (*table, OVER_BUDGET_HEADING):
            heading = f"{measure.column}: {heading}"
        table.insert(place + offset, heading, [_own_measure(record, measure.column) for record in records])
    return table


def _rate_heading(case: Case, reference: Case) -> str | None:
    """Of the loss in bit/s/Hz, if the problem has one."""
    if case.problem_type.sums_rates:
        is_weighted = measures([[case, reference]])[0].column == "objective"
        return "Lost weighted sum rate (bit/s/Hz)" if is_weighted else "Lost sum rate (bit/s/Hz)"
    return "Lost SE (bit/s/Hz)" if objective_of(case).rate else None


def paired(tables: Tables) -> pd.DataFrame:
    """One sign: a positive loss is worse."""
    cases, identities = tables.plan.cases, _identities(tables, labelled=True)
    records = tables.paired.to_dict("records")
    compared = [cases[index] for index, _ in tables.pairs]
    names = {loss_name(case) for case in compared if objective_of(case).has_decibels}
    some_unsolved = any(min(record["solved_share"], record["reference_solved_share"]) < 1 for record in records)
    rates = dict.fromkeys(_rate_heading(cases[index], cases[other]) for index, other in tables.pairs)
    missed = tables.summary["missed_target_share_mean"] if tables.has_imperfect_csi else pd.Series()
    rows = []
    for (index, other), record in zip(tables.pairs, records, strict=True):
        row = identities[index] | {"Against": cases[other].contender, "n": str(record["n"])}
        if some_unsolved:
            row["Solved (%)"] = f"{100 * record['solved_share']:.4g} vs {100 * record['reference_solved_share']:.4g}"
        if len(names) > 1:
            row["Loss in"] = record["excess_is"].partition(" ")[2]
        if names:
            row[f"{_capital(min(names)) if len(names) == 1 else 'Loss'} (dB)"] = _signed(record, "loss_db")
        own_rate = _rate_heading(cases[index], cases[other])
        gain = Estimate(*(record[f"spectral_efficiency_difference_{end}"] for end in ("mean", "ci_low", "ci_high")))
        for heading in filter(None, rates):
            row[heading] = _signed(gain.apply(-1).columns("loss"), "loss") if heading == own_rate else "-"
        if (missed > 0).any():
            shares = [with_interval(missed[each], math.nan, 100, digits=3) for each in (index, other)]
            row["Missed targets (%)"] = "-" if shares == ["-", "-"] else " vs ".join(shares)
        row["Won/tied/lost"] = f"{record['wins']}/{record['ties']}/{record['losses']}"
        rows.append(row | {"Runtime ratio": _ratio(record, "runtime_ratio")})
    return pd.DataFrame(rows)
