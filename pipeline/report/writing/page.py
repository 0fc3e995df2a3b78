"""The report: one HTML file that needs nothing beside it."""

import base64
import math
import shlex
from pathlib import Path

import jinja2

from pipeline import provenance
from pipeline.report import claims
from pipeline.report.figures.drawing import Drawn
from pipeline.report.judging.verdict import verdicts
from pipeline.report.losses import NO_BOUND, has_bound, objective_of
from pipeline.report.results import MOSTLY_SOLVED
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation, setup, verdict_table


def _placed(rows: list[list[float]]) -> list[list[float] | None]:
    """Where zero and each row's low end, mean and high end lie, in percent of one axis for all rows."""
    rows = [[value if math.isfinite(value) else row[1] for value in row] for row in rows]
    values = [0.0, *(value for row in rows for value in row if math.isfinite(value))]
    low, width = min(values), (max(values) - min(values)) or 1.0
    return [
        [round(4 + 92 * (value - low) / width, 1) for value in (0.0, *row)] if math.isfinite(row[1]) else None
        for row in rows
    ]


def _intervals(tables: Tables) -> list[list[float] | None]:
    """Of each paired loss. Those in dB share one axis, and those in sum rate another."""
    in_decibels, in_rate = {}, {}
    for number, ((index, other), row) in enumerate(zip(tables.pairs, tables.paired.to_dict("records"), strict=True)):
        samples = min(len(tables.frames[index]), len(tables.frames[other]))
        if row["n"] < MOSTLY_SOLVED * samples:  # a picture cannot stand in brackets
            in_decibels[number] = [math.nan] * 3
        elif objective_of(tables.plan.cases[index]).has_decibels:
            in_decibels[number] = [row[f"loss_db_{end}"] for end in ("ci_low", "mean", "ci_high")]
        else:
            in_rate[number] = [-row[f"spectral_efficiency_difference_{end}"] for end in ("ci_high", "mean", "ci_low")]
    placed: dict[int, list[float] | None] = {}
    for rows in (in_decibels, in_rate):
        placed.update(zip(rows, _placed(list(rows.values())), strict=True))
    return [placed[number] for number in sorted(placed)]


def render(tables: Tables, figures: list[Drawn]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8"))
    return template.render(
        name=tables.plan.name,
        command=shlex.join(["cfsea", "run", *tables.plan.overrides]),
        claims=claims.table(tables) if tables.plan.config["claims"] else None,
        verdicts=verdicts(tables),
        verdict_table=verdict_table,
        brackets=presentation.BRACKETS,
        has_brackets=presentation.has_brackets,
        setup=setup.describe(tables.plan),
        summary=presentation.summary(tables, labelled=True),
        intervals=_intervals(tables),
        losses=set(tables.paired.get("excess_is", ())),
        explanations=dict.fromkeys(objective_of(case).explanation for case in tables.plan.cases),
        designs={case.design for case in tables.plan.cases},
        bounded={has_bound(case) for case in tables.plan.cases},
        no_bound=NO_BOUND,
        paired=presentation.paired(tables),
        cautions=tables.cautions,
        unsolved=tables.unsolved,
        figures=figures,
        software=provenance.versions() | provenance.git_state(),
    )
