"""Stage 3: gather the chunks into tables."""

from pathlib import Path

import yaml

from pipeline.cache.receipts import write_receipt
from pipeline.config.plan import Plan
from pipeline.files import write_atomically
from pipeline.report import claims, presentation
from pipeline.report.tables import Tables


def _resolved_config(plan: Plan) -> str:
    cases = [{"case": case.title, "key": case.key, **case.settings} for case in plan.cases]
    config = {"name": plan.name, "overrides": plan.overrides, **plan.config, "cases": cases}
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def run(output: Path) -> None:
    plan = Plan.load(output.stem)
    tables = Tables(plan)
    text = (
        presentation.summary(tables).to_string(index=False) + "\nMeans over the solved samples, with 95% intervals.\n"
    )
    contents = {
        "samples.csv": "".join(presentation.to_csv(tables.samples(i), header=i == 0) for i in range(len(plan.cases))),
        "summary.csv": presentation.to_csv(tables.summary),
        "summary.txt": text + "".join(f"Warning: {caution}\n" for caution in tables.cautions),
        "config.yaml": _resolved_config(plan),
    }
    if "paired.csv" in plan.table_names:
        contents["paired.csv"] = presentation.to_csv(tables.paired)
    if plan.config["claims"]:
        contents["claims.csv"] = presentation.to_csv(claims.table(tables))
    for name, content in contents.items():
        write_atomically(plan.folder / name, content)
    write_receipt(output, [plan.folder / name for name in contents])
