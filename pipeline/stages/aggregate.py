"""Stage 3: gather the chunks into tables."""

from pathlib import Path

import pandas as pd
import yaml

from pipeline.cache.receipts import write_receipt
from pipeline.config.plan import Plan
from pipeline.files import write_atomically
from pipeline.report import claims, results
from pipeline.report.cautions import cautions
from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables, to_csv
from pipeline.report.writing import latex, presentation, verdict_table


def _resolved_config(plan: Plan) -> str:
    cases = [{"case": case.title, "key": case.key, **case.settings} for case in plan.cases]
    config = {"name": plan.name, "overrides": plan.overrides, **plan.config, "cases": cases}
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def _summary_text(tables: Tables, warnings: list[str]) -> str:
    """What the terminal shows. A run that compares nothing needs no verdict, unless it has remarks to make."""
    summary = presentation.summary(tables)
    lines = [summary.to_string(index=False), "Means over the solved samples, with 95% intervals."]
    if presentation.has_brackets(summary):
        lines[-1] += f" {presentation.BRACKETS}"
    if tables.pairs or tables.has_schemes or not all(results.is_solved(frame).all() for frame in tables.frames):
        lines += [f"\n{verdict_table.as_text(title, verdict)}" for title, verdict in verdicts(tables).items()]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)]) + "\n"


def _latex(table: pd.DataFrame) -> str:
    return latex.table(table, presentation.BRACKETS if presentation.has_brackets(table) else None)


def run(output: Path) -> None:
    """Write the tables of the plan that `output` is named after, and then `output` as their receipt."""
    plan = Plan.load(output.stem)
    tables = Tables(plan)
    contents = {
        "samples.csv": "".join(to_csv(tables.samples(i), header=i == 0) for i in range(len(plan.cases))),
        "summary.csv": to_csv(tables.summary),
        "summary.tex": _latex(presentation.summary_for_print(tables)),
        "config.yaml": _resolved_config(plan),
    }
    if "paired.csv" in plan.table_names:
        contents["paired.csv"] = to_csv(tables.paired)
        contents["paired.tex"] = _latex(presentation.paired(tables))
    if plan.config["claims"]:
        contents["claims.csv"] = to_csv(claims.table(tables))
    about_letters = latex.about_letters(contents["summary.tex"] + contents.get("paired.tex", ""))
    contents["summary.txt"] = _summary_text(tables, [*cautions(tables), *about_letters])
    for name, content in contents.items():
        write_atomically(plan.folder / name, content)
    write_receipt(output, [plan.folder / name for name in contents])
