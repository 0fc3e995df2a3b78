"""Tables as people read them: in a terminal, a page or a spreadsheet."""

import json
import math
import re
from typing import Any

import pandas as pd

from cfsea.problems.kinds import PROBLEMS
from pipeline.config import words
from pipeline.config.figures.metrics import QUANTITIES, USER_RATES, Quantity
from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.judging.measures import measures
from pipeline.report.losses import (
    gap_db,
    gaps_need_decibels,
    has_bound,
    has_group_weights,
    loss_name,
    objective_of,
)
from pipeline.report.statistics import Estimate, mean
from pipeline.report.tables import LIKELY_RATE, Tables
from pipeline.report.writing import numbers

_FORMULA = r"^(?=[=+\-@\t\r])"
_OVER_BUDGET = "over budget"
_INFEASIBLE_HEADING = "Proven infeasible"
_OVER_BUDGET_HEADING = "Over budget"
BRACKETS = f"In parentheses: means of under {results.MOSTLY_SOLVED:.0%} of the samples, which are not comparable."
# Below these decimals, a gap or a loss is a tie, and a time in milliseconds is noise.
_GAP_DECIMALS = _LOSS_DECIMALS = 3
_RUNTIME_DECIMALS = 2
_HEADINGS = {"aps": "L", "antennas": "N", "users": "K", "solver_settings": "settings"}


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _heading(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def problem_name(problem: str) -> str:
    return _capital(PROBLEMS[problem].title) if problem in PROBLEMS else problem


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(include=["object", "string"])
    guarded = {name: text[name].replace(_FORMULA, "'", regex=True) for name in text}
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def _estimate(record: dict[str, Any], name: str, scale: float = 1.0) -> Estimate:
    return Estimate(*(scale * record[f"{name}_{end}"] for end in ("mean", "ci_low", "ci_high")))


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return json.dumps(value)
    return "" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)


def _identity_cells(tables: Tables) -> pd.DataFrame:
    """An empty cell is a key that the case does not have. One that it sets to null says what that means."""
    rows = []
    for case in tables.plan.cases:
        row = tables.identity(case)
        fixed = {f"problem.{name}": value for name, value in case.shown("problem").items()}
        row |= {key: fixed[key] for key in row if key in fixed and key not in case.varied}
        rows.append(row | {key: words.null(key) for key, value in case.varied.items() if value is None})
    cells = pd.DataFrame(rows, dtype=object).map(_cell)
    repeats_csi = {"csi", "csi.design"} <= set(cells) and cells["csi"].equals(cells["csi.design"])
    return cells.drop(columns="csi.design") if repeats_csi else cells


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


def _statuses(case: Case, frame: pd.DataFrame) -> str:
    """A QoS result above its budget is never counted as plain `feasible`."""
    counts = frame["status"].mask(results.over_budget(case, frame), _OVER_BUDGET).value_counts()
    return ", ".join(f"{counts[status]} {status}" for status in (*results.STATUSES, _OVER_BUDGET) if status in counts)


def _results(tables: Tables, labelled: bool) -> tuple[str, list[str]]:
    """The heading and the cells of the results. With several objectives, each cell says what it is."""
    objectives = [objective_of(case) for case in tables.plan.cases]
    records = tables.summary.to_dict("records")
    has_one_heading = labelled and len(set(objectives)) == 1
    cells = [""] * len(records)
    for objective in set(objectives):
        rows = [row for row, each in enumerate(objectives) if each == objective]
        texts = numbers.with_half_widths([_estimate(records[row], objective.column) for row in rows])
        is_ambiguous = any(other.unit == objective.unit for other in set(objectives) - {objective})
        unit = f" {objective.unit or objective.words.removeprefix('min. ')}" + f" of {objective.words}" * is_ambiguous
        for row, text in zip(rows, texts, strict=True):
            cells[row] = text if has_one_heading or text == "-" else text + unit
    return _heading(_capital(objectives[0].words), objectives[0].unit) if has_one_heading else "Mean result", cells


def _gaps(tables: Tables) -> tuple[str, list[str]]:
    if gaps_need_decibels(tables.plan.cases, tables.summary["gap_mean"]):
        gaps = [mean(gap_db(results.solved(frame)["gap"])) for frame in tables.frames]
        return "Gap (dB)", numbers.with_half_widths(gaps, _GAP_DECIMALS)
    return "Gap (%)", _means(tables, "gap", 100, _GAP_DECIMALS)


def _means(tables: Tables, name: str, scale: float = 1.0, most_decimals: int | None = None) -> list[str]:
    estimates = [_estimate(record, name, scale) for record in tables.summary.to_dict("records")]
    return numbers.with_half_widths(estimates, most_decimals)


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
            found[_heading(_capital(quantity.name.removeprefix("number of ")), quantity.unit)] = quantity
    return {
        heading: quantity
        for heading, quantity in found.items()
        if any(frame[quantity.column].notna().any() for frame in tables.frames)
    }


def _bracketed(cells: list[str], counts: pd.Series, samples: pd.Series) -> list[str]:
    """Put each mean in brackets that is of few of its samples. `counts` says of how many it is."""
    return list(map(numbers.bracketed, cells, counts < results.MOSTLY_SOLVED * samples))


def _counts(heading: str, counts: pd.Series, samples: pd.Series) -> dict[str, list[str]]:
    """The column that says what the means are of. It is called n only if they are of all samples."""
    if (counts == samples).all():
        return {"n": list(map(str, counts))}
    return {heading: list(map(numbers.count_of, counts, samples))}


def _own_measure(tables: Tables, name: str) -> list[str]:
    """A mean says so if it is over fewer samples than were solved."""
    summary = tables.summary
    failed = summary[f"{name}_failed"]
    measured = summary["solved"] - failed
    cells = _bracketed(_means(tables, name), measured, summary["samples"])
    return [
        f"{cell}, n = {count}" if failures else cell
        for cell, count, failures in zip(cells, measured, failed, strict=True)
    ]


def has_brackets(table: pd.DataFrame) -> bool:
    return any(re.match(r"\([-+]?[\d∞]", cell) for cell in table.to_numpy().flat)


def summary(tables: Tables, labelled: bool = False) -> pd.DataFrame:
    """A row for each case. `labelled` is for a reader, and otherwise cases go by their configuration keys."""
    solved, samples = tables.summary["solved"], tables.summary["samples"]

    def means(cells: list[str]) -> list[str]:
        return _bracketed(cells, solved, samples)

    columns = _counts("Solved", solved, samples)
    heading, cells = _results(tables, labelled)
    columns[heading] = means(cells)
    for heading, quantity in _beside_the_result(tables).items():
        columns[heading] = means(_means(tables, quantity.column, quantity.scale))
    if any(spec.metric == USER_RATES for spec in tables.plan.figures):
        rates = [Estimate(rate, math.nan, math.nan) for rate in tables.summary[LIKELY_RATE]]
        columns["95%-likely SE (bit/s/Hz)"] = numbers.with_half_widths(rates)
    if any(map(has_bound, tables.plan.cases)):
        heading, cells = _gaps(tables)
        columns[heading] = means(cells)
    place = len(columns)
    columns["Runtime (ms)"] = means(_means(tables, "runtime_s", 1000, _RUNTIME_DECIMALS))
    columns["Status"] = list(map(_statuses, tables.plan.cases, tables.frames))
    if not labelled:
        columns = {name[0].lower() + name[1:]: cells for name, cells in columns.items()}

    identities = _in_words(tables) if labelled else _as_typed(tables)
    table = pd.concat([identities, pd.DataFrame(columns)], axis=1)
    for offset, measure in enumerate(tables.plan.metrics.values(), identities.shape[1] + place):
        heading = _heading(measure.name, measure.unit)
        if heading in (*table, _INFEASIBLE_HEADING, _OVER_BUDGET_HEADING):
            heading = f"{measure.column}: {heading}"
        table.insert(offset, heading, _own_measure(tables, measure.column))
    return table


def summary_for_print(tables: Tables) -> pd.DataFrame:
    """A paper has no room for all statuses. It keeps the counts of infeasible samples and of those above budget."""
    table = summary(tables, labelled=True).drop(columns="Status")
    infeasible = [results.is_infeasible(frame).sum() for frame in tables.frames]
    if any(infeasible):  # where a method failed, nothing is known of the sample
        pairs = zip(infeasible, tables.summary["failed"], strict=True)
        table[_INFEASIBLE_HEADING] = ["-" if failed else str(count) for count, failed in pairs]
    if tables.summary["over_budget"].any():
        table[_OVER_BUDGET_HEADING] = tables.summary["over_budget"].astype(str)
    return table


def _rate_heading(case: Case, reference: Case) -> str | None:
    """Of the loss in bit/s/Hz, if the problem has one."""
    if case.problem_type.sums_rates:
        is_weighted = measures([[case, reference]])[0].column == "objective"
        return "Lost weighted sum rate (bit/s/Hz)" if is_weighted else "Lost sum rate (bit/s/Hz)"
    return "Lost SE (bit/s/Hz)" if objective_of(case).rate else None


def _losses(estimates: list[Estimate]) -> list[str]:
    form = numbers.column_format(estimates, _LOSS_DECIMALS)
    return [numbers.with_limits(estimate, form, "+") for estimate in estimates]


def _runtime_ratio(record: dict[str, Any]) -> str:
    value, low, high = (numbers.three_digits(record[f"runtime_ratio{end}"]) for end in ("", "_ci_low", "_ci_high"))
    return value if low == "-" else f"{value} [{low}, {high}]"


def paired(tables: Tables) -> pd.DataFrame:
    """A row for each case that has a reference. A positive loss is worse."""
    if not tables.pairs:
        return pd.DataFrame()
    cases, pairs = tables.plan.cases, tables.paired
    records = pairs.to_dict("records")
    samples = pd.Series([min(len(tables.frames[index]) for index in pair) for pair in tables.pairs])

    def means(cells: list[str]) -> list[str]:
        return _bracketed(cells, pairs["n"], samples)

    columns = {"Against": [cases[other].contender for _, other in tables.pairs]}
    columns |= _counts("Both solved", pairs["n"], samples)
    if "n" not in columns:
        shares = pairs[["solved_share", "reference_solved_share"]].map(numbers.percent)
        columns["Solved"] = list(map(" vs ".join, shares.to_numpy()))
    names = {loss_name(cases[index]) for index, _ in tables.pairs if objective_of(cases[index]).has_decibels}
    if len(names) > 1:
        columns["Loss in"] = [name.partition(" ")[2] for name in pairs["excess_is"]]
    if names:
        heading = _heading(_capital(min(names)) if len(names) == 1 else "Loss", "dB")
        columns[heading] = means(_losses([_estimate(record, "loss_db") for record in records]))
    rate_headings = [_rate_heading(cases[index], cases[other]) for index, other in tables.pairs]
    lost_rates = means(_losses([_estimate(record, "spectral_efficiency_difference").apply(-1) for record in records]))
    for heading in dict.fromkeys(filter(None, rate_headings)):
        columns[heading] = [
            cell if own == heading else "-" for cell, own in zip(lost_rates, rate_headings, strict=True)
        ]
    if tables.has_imperfect_csi and (tables.summary["missed_target_share_mean"] > 0).any():
        missed = [numbers.formatted(100 * share, ".1f") for share in tables.summary["missed_target_share_mean"]]
        columns["Missed targets (%)"] = [f"{missed[index]} vs {missed[other]}" for index, other in tables.pairs]
    counts = (pairs["wins"] + pairs["only_solved"], pairs["ties"], pairs["losses"] + pairs["only_reference_solved"])
    columns["Won/tied/lost"] = ["/".join(map(str, row)) for row in zip(*counts, strict=True)]
    columns["Runtime ratio"] = means(list(map(_runtime_ratio, records)))
    identities = _in_words(tables).iloc[[index for index, _ in tables.pairs]].reset_index(drop=True)
    return pd.concat([identities, pd.DataFrame(columns)], axis=1)
