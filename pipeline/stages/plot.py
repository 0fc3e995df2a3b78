"""Stage 4: draw the figures and write the report."""

import contextlib
from pathlib import Path

from pipeline.cache.receipts import listed_files, write_receipt
from pipeline.config.plan import Plan
from pipeline.files import read_json, write_atomically, write_json
from pipeline.report.figures.drawing import draw_all
from pipeline.report.tables import Tables
from pipeline.report.writing import page


def _remove_outdated(folder: Path, current: list[Path]) -> None:
    """Remove what an earlier run of this name wrote and this one does not. A user's own files stay."""
    index = folder / ".files.json"
    names = [str(path.relative_to(folder)) for path in current]
    with contextlib.suppress(OSError, ValueError):
        for name in set(read_json(index)) - set(names):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
    write_json(index, names)


def run(output: Path) -> None:
    """Write the figures and the page of the plan that `output` is named after, and then `output` as their receipt."""
    plan = Plan.load(output.stem)
    tables = Tables(plan)
    figures = draw_all(tables)
    contents = {
        plan.folder / "figures" / f"{figure.name}.{suffix}": content
        for figure in figures
        for suffix, content in figure.files.items()
    }
    contents[plan.folder / "report.html"] = page.render(tables, figures).encode()
    _remove_outdated(plan.folder, [*contents, *listed_files(output.with_suffix(".tables"))])
    for path, content in contents.items():
        write_atomically(path, content)
    warnings = [f"Figure {figure.name}: {warning}" for figure in figures for warning in figure.warnings]
    write_json(output.with_suffix(".warnings"), warnings)  # for the terminal, also of a run that draws nothing anew
    write_receipt(output, contents)
