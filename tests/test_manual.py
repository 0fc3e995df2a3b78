"""The manual's Python runs, its links lead somewhere, and it names every setting."""

import dataclasses
import re

import pytest

import cfsea
from cfsea.problems import ARGUMENTS
from cfsea.solvers import registry
from pipeline.layout import WORKFLOW
from pipeline.measures import MEASURES

PAGES = [WORKFLOW / "README.md", *sorted((WORKFLOW / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page):
    text = page.read_text()
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)), {})
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_setting_is_described():
    manual = "".join(page.read_text() for page in PAGES)
    names = [field.name for field in dataclasses.fields(cfsea.Network)]
    names += [name for solver in registry.SOLVERS for name in (solver, *registry.setting_names(solver))]
    names += [*ARGUMENTS, *MEASURES]
    manual = manual.replace("`problem.", "`")
    assert [name for name in names if f"`{name}" not in manual] == []
