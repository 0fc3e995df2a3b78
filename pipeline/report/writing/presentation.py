"""The summary and the paired comparisons as people read them: in a terminal, on the page or in a paper."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from pipeline.config import words
from pipeline.config.case import Case
from pipeline.measures import MEASURES, USER_RATES, Measure
from pipeline.report import formats, results, statistics
from pipeline.report.formats import capitalized, with_unit
from pipeline.report.objectives import (
    MIN_SE,
    gap_measure,
    has_bound,
    has_group_weights,
    judged_measure,
    objective_of,
    problem_name,
)
from pipeline.report.statistics import Estimate
from pipeline.report.tables import LIKELY_RATE, Tables

BRACKETS = f"In parentheses: means of under {results.MOSTLY_SOLVED:.0%} of the samples, which are not comparable."
_OVER_BUDGET = "over budget"
_INFEASIBLE_HEADING = "Proven infeasible"
_OVER_BUDGET_HEADING = "Over budget"
_HEADINGS = {"aps": "L", "antennas": "N", "users": "K", "solver_settings": "settings"}
_RUNTIME_MS = replace(MEASURES["runtime"], unit="ms", scale=1000, most_decimals=2)  # more would be noise
_SHOWN_AFTER_A_CHANGE = {"admitted": "admitted_share", "serving": "active_aps"}  # of these arguments, by a scheme
_LOSS_DECIMALS = 3  # a smaller loss is a tie


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return json.dumps(value)
    return "" if pd.isna(value) else words.value_text(value)


def _case_cells(tables: Tables) -> pd.DataFrame:
    """The cells that tell the cases apart. One is empty if its case has no such key, and a null is put in words."""
    rows = []
    for case in tables.plan.cases:
        row = tables.identity(case)
        fixed = {f"problem.{name}": value for name, value in case.shown("problem").items()}
        row |= {key: fixed[key] for key in row if key in fixed and key not in case.varied}
        rows.append(row | {key: words.null(key) for key, value in case.varied.items() if value is None})
    cells = pd.DataFrame(rows, dtype=object).map(_cell)
    repeats_csi = {"csi", "csi.design"} <= set(cells) and cells["csi"].equals(cells["csi.design"])
    return cells.drop(columns="csi.design") if repeats_csi else cells


def _cases_as_typed(tables: Tables) -> pd.DataFrame:
    """The columns that name the cases in a terminal: by their configuration keys."""
    columns = _case_cells(tables)
    short = [name.rpartition(".")[2] for name in columns]
    unique = {name: last for name, last in zip(columns, short, strict=True) if short.count(last) == 1}
    return columns.rename(columns=unique | _HEADINGS)


def _cases_in_words(tables: Tables) -> pd.DataFrame:
    """The columns that name the cases for a reader: by their labels, and without what all of them share."""
    cases = tables.plan.cases
    columns = _case_cells(tables).drop(columns="solver_settings", errors="ignore")
    without_csi = columns.drop(columns="csi", errors="ignore")
    if without_csi.duplicated().sum() == columns.duplicated().sum():  # other columns tell the same cases apart
        columns = without_csi
    columns["solver"] = [case.label for case in cases]
    columns["problem"] = [problem_name(case.problem) for case in cases]
    for key in columns.columns.drop("solver"):
        columns[key] = [case.renamed.get(key, cell) for case, cell in zip(cases, columns[key], strict=True)]
    headings = {key: _HEADINGS.get(key) or words.heading(key) for key in columns}
    headings = {key: text for key, text in headings.items() if key == "solver" or columns[key].nunique() > 1}
    texts = list(headings.values())
    headings |= {key: f"{text}, {key.partition('.')[0]}" for key, text in headings.items() if texts.count(text) > 1}
    return columns[list(headings)].rename(columns=headings)


def _heading(measure: Measure) -> str:
    return with_unit(capitalized(measure.short_label or measure.label), measure.unit)


def _means(frames: list[pd.DataFrame], measure: Measure) -> list[str]:
    """A column with the mean of each case's solved samples, and its interval."""
    estimates = []
    for frame in frames:
        values = results.values_of(results.counted_in_mean(frame, measure), measure.column)
        estimates.append(statistics.mean(values.dropna() if measure.is_own else values).scaled(measure.scale))
    return formats.with_half_widths(estimates, measure.most_decimals)


def _objective_column(tables: Tables, labelled: bool) -> tuple[str, list[str]]:
    """The heading and the cells of the objectives. Unless the heading can name them all, each cell has its unit."""
    objectives = [objective_of(case) for case in tables.plan.cases]
    distinct = set(objectives)
    if labelled and len(distinct) == 1:
        measure = replace(objectives[0].shown, unit=objectives[0].table_unit)
        return _heading(measure), _means(tables.frames, measure)
    cells = [""] * len(objectives)
    for objective in distinct:
        name = objective.shown.short_label or objective.shown.label
        unit = objective.table_unit or name.removeprefix("min. ")
        if any(other.table_unit == objective.table_unit for other in distinct - {objective}):
            unit += f" of {name}"
        rows = [row for row, each in enumerate(objectives) if each == objective]
        for row, text in zip(rows, _means([tables.frames[row] for row in rows], objective.shown), strict=True):
            cells[row] = text if text == "-" else f"{text} {unit}"
    return "Mean result", cells


def _beside_the_objective(tables: Tables) -> list[Measure]:
    """The measures on the true channels, and the further ones that a figure shows, if any sample has them."""
    cases = tables.plan.cases
    in_figures = {spec.metric for spec in tables.plan.figures}
    columns = {MEASURES[name].column for name in in_figures & MEASURES.keys()} & set(results.FURTHER)
    if all(case.problem_type.sums_rates and not has_group_weights(case) for case in cases):
        columns.discard("sum_rate")  # which is the objective
    for case in cases:
        if case.problem_type.sums_rates:
            columns.add("true_weighted_sum_rate" if has_group_weights(case) else "true_sum_rate")
        else:
            columns.add("true_min_spectral_efficiency")
        if case.problem_type.has_targets:
            columns |= {"missed_target_share", "true_missed_target_share"}
    changed = set().union(*map(results.changed_by_scheme, tables.frames))
    columns |= {column for name, column in _SHOWN_AFTER_A_CHANGE.items() if name in changed}
    columns |= {MEASURES[case.judge_by].column for case in cases if case.judge_by in results.FURTHER}
    if tables.has_schemes:
        columns.add("scheme_time_s")
    columns -= {*tables.repeats, USER_RATES, *tables.plan.metrics}
    measures = [measure for measure in MEASURES.values() if measure.column in columns]
    return [measure for measure in measures if any(frame[measure.column].notna().any() for frame in tables.frames)]


def _statuses(case: Case, frame: pd.DataFrame) -> str:
    """The cell that counts a case's statuses. A QoS result above its budget is never counted as plain `feasible`."""
    counts = frame["status"].mask(results.over_budget(case, frame), _OVER_BUDGET).value_counts()
    return ", ".join(f"{counts[status]} {status}" for status in (*results.STATUSES, _OVER_BUDGET) if status in counts)


def _bracketed(cells: list[str], counts: pd.Series, samples: pd.Series) -> list[str]:
    """Put each mean in brackets that is of few of its samples. `counts` says of how many it is."""
    return list(map(formats.bracketed, cells, counts < results.MOSTLY_SOLVED * samples))


def _counts(heading: str, counts: pd.Series, samples: pd.Series) -> dict[str, list[str]]:
    """The column that says what the means are of. It is called n only if they are of all samples."""
    if (counts == samples).all():
        return {"n": list(map(str, counts))}
    return {heading: list(map(formats.count_of, counts, samples))}


def _own_means(tables: Tables, measure: Measure) -> list[str]:
    """The column of a user's own measure. A mean says so if it is over fewer samples than were solved."""
    failed = tables.summary[f"{measure.column}_failed"]
    measured = tables.summary["solved"] - failed
    cells = _bracketed(_means(tables.frames, measure), measured, tables.summary["samples"])
    return [
        f"{cell}, n = {count}" if failures else cell
        for cell, count, failures in zip(cells, measured, failed, strict=True)
    ]


def has_brackets(table: pd.DataFrame) -> bool:
    """Whether a table needs the note `BRACKETS`."""
    return any(re.match(r"\([-+]?[\d∞]", cell) for cell in table.to_numpy().flat)


def summary(tables: Tables, labelled: bool = False) -> pd.DataFrame:
    """A row for each case. `labelled` is for a reader, and otherwise cases go by their configuration keys."""
    cases = tables.plan.cases
    solved = tables.summary["solved"]
    samples = tables.summary["samples"]

    def column(measure: Measure) -> dict[str, list[str]]:
        cells = _means(tables.frames, measure)
        if measure.is_share:
            return {with_unit(f"{capitalized(measure.short_label)}, of all samples", measure.unit): cells}
        return {_heading(measure): _bracketed(cells, solved, samples)}

    columns = _counts("Solved", solved, samples)
    heading, cells = _objective_column(tables, labelled)
    columns[heading] = _bracketed(cells, solved, samples)
    for measure in _beside_the_objective(tables):
        columns |= column(measure)
    if any(spec.metric == USER_RATES for spec in tables.plan.figures):
        rates = [Estimate(rate, math.nan, math.nan) for rate in tables.summary[LIKELY_RATE]]
        columns["95%-likely SE (bit/s/Hz)"] = formats.with_half_widths(rates)
    if any(map(has_bound, cases)):
        columns |= column(gap_measure(cases, tables.summary["gap_mean"]))
    columns |= column(_RUNTIME_MS)
    columns["Status"] = list(map(_statuses, cases, tables.frames))
    if not labelled:
        columns = {name[0].lower() + name[1:]: cells for name, cells in columns.items()}

    names = _cases_in_words(tables) if labelled else _cases_as_typed(tables)
    table = pd.concat([names, pd.DataFrame(columns)], axis=1)
    for measure in tables.plan.metrics.values():
        heading = with_unit(measure.label, measure.unit)
        if heading in (*table, _INFEASIBLE_HEADING, _OVER_BUDGET_HEADING):
            heading = f"{measure.column}: {heading}"
        table.insert(table.shape[1] - 2, heading, _own_means(tables, measure))  # before the runtime and the status
    return table


def summary_for_print(tables: Tables) -> pd.DataFrame:
    """The summary for a paper. Of the statuses, it keeps the counts of infeasible samples and of those above budget."""
    table = summary(tables, labelled=True).drop(columns="Status")
    infeasible = [results.is_infeasible(frame).sum() for frame in tables.frames]
    if any(infeasible):  # where a method failed, nothing is known of the sample
        pairs = zip(infeasible, tables.summary["failed"], strict=True)
        table[_INFEASIBLE_HEADING] = ["-" if failed else str(count) for count, failed in pairs]
    if tables.summary["over_budget"].any():
        table[_OVER_BUDGET_HEADING] = tables.summary["over_budget"].astype(str)
    return table


def _rate_heading(case: Case, reference: Case) -> str | None:
    """The heading of a pair's loss in bit/s/Hz, if the problem has one."""
    if case.problem_type.sums_rates:
        return f"Lost {judged_measure([[case, reference]]).label} (bit/s/Hz)"
    return "Lost SE (bit/s/Hz)" if objective_of(case).shown is MIN_SE else None


def _losses(paired: pd.DataFrame, name: str, sign: int) -> list[str]:
    """A column of losses with their intervals. `sign` is -1 if the columns of this name hold gains."""
    rows = paired[[f"{name}_mean", f"{name}_ci_low", f"{name}_ci_high"]].to_numpy()
    estimates = [Estimate(*row).scaled(sign) for row in rows]
    form = formats.column_format(estimates, _LOSS_DECIMALS)
    return [formats.with_limits(estimate, form, "+") for estimate in estimates]


def _runtime_ratios(paired: pd.DataFrame) -> list[str]:
    rows = paired[["runtime_ratio", "runtime_ratio_ci_low", "runtime_ratio_ci_high"]].map(formats.three_digits)
    return [ratio if low == "-" else f"{ratio} [{low}, {high}]" for ratio, low, high in rows.to_numpy()]


def _users_left_out(tables: Tables) -> dict[str, list[str]]:
    """The paired table's column of how many users each side leaves out on average, unless all serve everyone."""
    left_out = [pd.Series(map(len, results.left_out(results.solved(frame))), dtype=float) for frame in tables.frames]
    if not any(counts.any() for counts in left_out):
        return {}
    means = [formats.formatted(counts.mean(), ".1f") for counts in left_out]
    return {"Users left out": [f"{means[index]} vs {means[other]}" for index, other in tables.pairs]}


def paired(tables: Tables) -> pd.DataFrame:
    """A row for each case that has a reference. A positive loss is worse."""
    if not tables.pairs:
        return pd.DataFrame()
    cases = tables.plan.cases
    rows = tables.paired
    samples = pd.Series([min(len(tables.frames[index]) for index in pair) for pair in tables.pairs])

    def bracketed(cells: list[str]) -> list[str]:
        return _bracketed(cells, rows["n"], samples)

    columns = {"Against": [cases[other].contender for _, other in tables.pairs]}
    columns |= _counts("Both solved", rows["n"], samples)
    if "n" not in columns:
        shares = rows[["solved_share", "reference_solved_share"]].map(formats.percent)
        columns["Solved"] = list(map(" vs ".join, shares.to_numpy()))

    names_in_db = set(rows["excess_is"]) - {"lost sum rate"}
    if len(names_in_db) > 1:
        columns["Loss in"] = [name.partition(" ")[2] for name in rows["excess_is"]]
        names_in_db = {"loss"}
    for name in names_in_db:
        columns[f"{capitalized(name)} (dB)"] = bracketed(_losses(rows, "loss_db", sign=1))
    rate_headings = [_rate_heading(cases[index], cases[other]) for index, other in tables.pairs]
    lost_rates = bracketed(_losses(rows, "spectral_efficiency_difference", sign=-1))
    for heading in dict.fromkeys(filter(None, rate_headings)):
        columns[heading] = [
            cell if own == heading else "-" for cell, own in zip(lost_rates, rate_headings, strict=True)
        ]
    if tables.has_imperfect_csi and (tables.summary["missed_target_share_mean"] > 0).any():
        missed = [formats.formatted(100 * share, ".1f") for share in tables.summary["missed_target_share_mean"]]
        columns["Missed targets (%)"] = [f"{missed[index]} vs {missed[other]}" for index, other in tables.pairs]
    if tables.has_schemes:
        columns |= _users_left_out(tables)
    columns["Won/tied/lost"] = [
        f"{row.wins + row.only_solved}/{row.ties}/{row.losses + row.only_reference_solved}" for row in rows.itertuples()
    ]
    columns["Runtime ratio"] = bracketed(_runtime_ratios(rows))
    names = _cases_in_words(tables).iloc[[index for index, _ in tables.pairs]].reset_index(drop=True)
    return pd.concat([names, pd.DataFrame(columns)], axis=1)
