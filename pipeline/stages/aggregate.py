"""Stage 3: gather the chunks into tables."""

from pathlib import Path

import pandas as pd
import yaml

from pipeline.cache.receipts import write_receipt
from pipeline.config.plan import Plan
from pipeline.files import write_atomically
from pipeline.report import claims
from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from pipeline.report.writing import latex, presentation


def _resolved_config(plan: Plan) -> str:
    cases = [{"case": case.title, "key": case.key, **case.settings} for case in plan.cases]
    config = {"name": plan.name, "overrides": plan.overrides, **plan.config, "cases": cases}
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def _for_print(summary: pd.DataFrame) -> pd.DataFrame:
    """A paper has no room for the statuses, but must not hide results above the budget."""
    over = summary["Status"].str.extract(r"(\d+) over budget")[0]
    table = summary.drop(columns="Status")
    if over.notna().any():
        table[presentation.OVER_BUDGET_HEADING] = over.fillna("0")
    return table


def _verdict_lines(tables: Tables) -> list[str]:
    """A run that compares nothing needs no verdict, unless some samples were not solved."""
    if not tables.pairs and tables.unsolved.empty:
        return []
    lines = []
    for problem, verdict in verdicts(tables).items():
        lines += [f"{problem}: {verdict.headline}", *(f"  {detail}" for detail in verdict.details)]
    return lines


def run(output: Path) -> None:
    plan = Plan.load(output.stem)
    tables = Tables(plan)
    lines = [presentation.summary(tables).to_string(index=False), "Means over the solved samples, with 95% intervals."]
    lines += _verdict_lines(tables)
    lines += [f"Warning: {caution}" for caution in tables.cautions]
    contents = {
        "samples.csv": "".join(presentation.to_csv(tables.samples(i), header=i == 0) for i in range(len(plan.cases))),
        "summary.csv": presentation.to_csv(tables.summary),
        "summary.tex": latex.table(_for_print(presentation.summary(tables, labelled=True))),
        "summary.txt": "\n".join(lines) + "\n",
        "config.yaml": _resolved_config(plan),
    }
    if "paired.csv" in plan.table_names:
        contents["paired.csv"] = presentation.to_csv(tables.paired)
        contents["paired.tex"] = latex.table(presentation.paired(tables))
    if plan.config["claims"]:
        contents["claims.csv"] = presentation.to_csv(claims.table(tables))
    for name, content in contents.items():
        write_atomically(plan.folder / name, content)
    write_receipt(output, [plan.folder / name for name in contents])
