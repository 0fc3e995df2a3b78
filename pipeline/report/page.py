"""The report: one HTML file that needs nothing beside it."""

import base64
import shlex
from pathlib import Path

import jinja2

from pipeline import provenance
from pipeline.report import claims, presentation
from pipeline.report.figures.drawing import Drawn
from pipeline.report.tables import Tables


def render(tables: Tables, figures: list[Drawn]) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.from_string(Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8"))
    return template.render(
        name=tables.plan.name,
        command=shlex.join(["cfsea", "run", *tables.plan.overrides]),
        claims=claims.table(tables) if tables.plan.config["claims"] else None,
        summary=presentation.summary(tables),
        paired=presentation.paired(tables),
        cautions=tables.cautions,
        unsolved=tables.unsolved,
        unsolved_count=int((tables.summary["samples"] - tables.summary["solved"]).sum()),
        figures=figures,
        software=provenance.versions() | provenance.git_state(),
    )
