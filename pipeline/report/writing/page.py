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
from pipeline.report.losses import objective_of
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation, setup


def _intervals(tables: Tables) -> list[list[float] | None]:
    """Where zero and each paired loss's interval and mean lie, in percent of one axis for all rows."""
    rows = [
        [row[f"loss_db_{end}"] for end in ("ci_low", "mean", "ci_high")] for row in tables.paired.to_dict("records")
    ]
    rows = [[value if math.isfinite(value) else row[1] for value in row] for row in rows]
    values = [0.0, *(value for row in rows for value in row if math.isfinite(value))]
    low, width = min(values), (max(values) - min(values)) or 1.0
    return [
        [round(4 + 92 * (value - low) / width, 1) for value in (0.0, *row)] if math.isfinite(row[1]) else None
        for row in rows
    ]


def render(tables: Tables, figures: list[Drawn]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8"))
    return template.render(
        name=tables.plan.name,
        command=shlex.join(["cfsea", "run", *tables.plan.overrides]),
        claims=claims.table(tables) if tables.plan.config["claims"] else None,
        verdicts=verdicts(tables),
        setup=setup.describe(tables.plan),
        summary=presentation.summary(tables, labelled=True),
        intervals=_intervals(tables),
        losses=set(tables.paired.get("excess_is", ())),
        explanations=dict.fromkeys(objective_of(case).explanation for case in tables.plan.cases),
        estimated=tables.estimated,
        paired=presentation.paired(tables),
        cautions=tables.cautions,
        unsolved=tables.unsolved,
        unsolved_count=int((tables.summary["samples"] - tables.summary["solved"]).sum()),
        figures=figures,
        software=provenance.versions() | provenance.git_state(),
    )
