"""The manual's Python runs, and it names every public name, solver and measure. `make docs` checks its links."""

import re

import pytest

import cfsea
from cfsea.solvers import registry
from pipeline.layout import WORKFLOW
from pipeline.measures import MEASURES

PAGES = [WORKFLOW / "README.md", *sorted((WORKFLOW / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page):
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)), {})


def test_every_solver_and_measure_is_described():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in (*registry.SOLVERS, *MEASURES) if f"`{name}" not in manual] == []


def test_the_reference_has_every_public_name():
    entries = re.findall(r"^::: cfsea\.(\S+)", (WORKFLOW / "docs/reference.md").read_text(), re.MULTILINE)
    public = {*cfsea.__all__, *(f"plot.{name}" for name in cfsea.plot.__all__)} - {"plot"}
    assert public <= set(entries)


def test_the_method_names_functions_that_exist():
    table = [line for line in (WORKFLOW / "docs/method.md").read_text().splitlines() if line.startswith("| ")][1:]
    source = "".join(path.read_text() for path in (WORKFLOW / "cfsea/solvers/sea").glob("*.py"))
    names = re.findall(r"`(?:\w+\.)?(\w+)`", "".join(table))
    assert names and [name for name in names if f"def {name}(" not in source] == []


def test_the_readme_repeats_the_figures_of_one_table():
    def rows(text):
        return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("| ")]

    measured = rows((WORKFLOW / "docs/performance.md").read_text().split("## One group")[1].split("\n## ")[0])
    repeated = rows(PAGES[0].read_text().split("## Speed and quality")[1].split("\n## ")[0])[1:]
    assert repeated and {tuple(row[1:3]) for row in repeated} <= {tuple(row[1:3]) for row in measured}
