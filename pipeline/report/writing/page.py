"""The report: one HTML file that needs nothing beside it."""

import base64
import shlex
from pathlib import Path

import jinja2
import pandas as pd

from pipeline import provenance
from pipeline.report import claims, results
from pipeline.report.cautions import cautions
from pipeline.report.figures.drawing import SavedFigure
from pipeline.report.judging.verdict import verdicts
from pipeline.report.objectives import NO_BOUND, ONLY_FOR_THE_CHOICE, has_bound, objective_of
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation, setup, verdict_table

_MOST_CAUSES = 10  # per case, since a message may differ for every sample


def _causes(tables: Tables) -> pd.DataFrame:
    """Why samples have no beamformer: the most frequent causes in each case."""
    rows = []
    for case, frame in zip(tables.plan.cases, tables.frames, strict=True):
        causes = frame[~results.is_solved(frame)].groupby(["status", "message"]).groups
        most_frequent = sorted(causes.items(), key=lambda cause: -len(cause[1]))[:_MOST_CAUSES]
        for (status, message), samples in most_frequent:
            rows.append([case.title, status, len(samples), samples[0], message])
    return pd.DataFrame(rows, columns=["case", "status", "samples", "first sample", "cause"])


def render(tables: Tables, figures: list[SavedFigure]) -> str:
    """Return the text of report.html."""
    plan = tables.plan
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8"))
    return template.render(
        name=plan.name,
        command=shlex.join(["cfsea", "run", *plan.overrides]),
        claims=claims.table(tables) if plan.config["claims"] else None,
        verdicts=verdicts(tables),
        verdict_table=verdict_table,
        brackets=presentation.BRACKETS,
        has_brackets=presentation.has_brackets,
        setup=setup.describe(plan),
        summary=presentation.summary(tables, labelled=True),
        losses=set(tables.paired.get("excess_is", ())),
        explanations=dict.fromkeys(objective_of(case).explanation for case in plan.cases),
        designs={case.design for case in plan.cases},
        bounded={has_bound(case) for case in plan.cases},
        no_bound=NO_BOUND,
        of_schemes=ONLY_FOR_THE_CHOICE if tables.has_schemes else "",
        paired=presentation.paired(tables),
        cautions=cautions(tables),
        unsolved=_causes(tables),
        figures=figures,
        software=provenance.versions() | provenance.git_state(),
    )
