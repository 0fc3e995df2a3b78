"""The experiments in docs/which-problem.md compose, and docs/solvers.md says truly which problems each solver takes."""

import re

import pytest

import cfsea
from cfsea.solvers.registry import SOLVERS
from cfsea.solvers.traits import Traits
from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW

SECTIONS = {
    section.partition("\n")[0]: re.findall(r"^```(\w+)\n(?:# (\S+)\n)?(.*?)^```", section, re.MULTILINE | re.DOTALL)
    for section in (WORKFLOW / "docs/which-problem.md").read_text().split("\n## ")
    if "```yaml" in section
}
COLUMNS = (
    Traits(cfsea.SumPower),
    Traits(cfsea.SumPower, several_groups=True),
    Traits(cfsea.SumPower, capped=True),
    Traits(cfsea.SumPower, statistical=True),
    Traits(cfsea.SumRate, several_groups=True),
)


@pytest.mark.parametrize("title", SECTIONS)
def test_an_experiment_poses_the_objective_of_its_call(title, tmp_path, monkeypatch):
    for language, name, text in SECTIONS[title]:
        if name or language == "yaml":
            path = tmp_path / (name or "conf/experiment/mine.yaml")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    monkeypatch.chdir(tmp_path)
    (case,) = make_plan(["experiment=mine"]).cases
    called = re.search(r"problem = cfsea\.(\w+)", SECTIONS[title][0][2])[1]
    assert case.recipe["problem"]["kind"] == getattr(cfsea, called).key


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_table_of_solvers_follows_the_registry(solver):
    table = (WORKFLOW / "docs/solvers.md").read_text().split("## Which problems each takes")[1].split("\n## ")[0]
    (row,) = [line for line in table.splitlines() if line.startswith("| `") and f"`{solver}`" in line]
    *takes, proves = (cell.strip() for cell in row.split("|")[2:-1])
    for cell, problem in zip(takes, COLUMNS, strict=True):
        if cell == "With `Statistics`":
            problem = problem._replace(statistical=True)
        assert bool(cell) == (SOLVERS[solver].variant(problem).refusal(solver, problem) is None), problem
    assert bool(proves) == SOLVERS[solver].proves_bound
