"""A result is keyed by the code that it really runs, ours and a user's."""

import shutil
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from cfsea import sources
from pipeline.cache import keys
from pipeline.layout import WORKFLOW
from pipeline.stages import solve
from tests import in_process
from tests.project import plan, write

LAYOUTS = {
    "sys.path": ("m.py", "import sys; sys.path.insert(0, 'far/away'); import helper", "far/away/helper.py"),
    "dotted name": ("m_v1.2.py", "import helper", "helper.py"),
    "package beside a module": ("m.py", "import helper", "helper/__init__.py"),
    "namespace package": ("m.py", "from tools import helper", "tools/helper.py"),
    "by path": ("m.py", "import runpy; runpy.run_path('odd name.py')", "odd name.py"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_editing_a_helper_changes_the_key(layout):
    file, imports, helper = LAYOUTS[layout]
    write("helper.py", "")
    for name, path in (("first", "other.py"), ("mine", file)):
        write(path, f"{imports}\ndef f(problem, rng): ...")
        write(f"conf/solver/{name}.yaml", f"function: {path}:f")

    def key(content, solvers="mine"):
        write(helper, content)
        return plan(f"experiment=single solver={solvers}").cases[-1].key

    assert key("A = 1") == key("A = 1", "first,mine") != key("A = 2")


def test_a_renamed_file_keeps_its_solutions_and_gets_new_runs_in_mlflow():
    """MLflow would refuse to change the path of a run that it has."""
    plans = []
    for name in ("a.npy", "b.npy"):
        np.save(name, np.arange(1, 7).reshape(3, 2) * 1j)
        plans.append(
            plan(f"experiment=single network=file network.axes=user,antenna network.noise_power=1 network.path={name}")
        )
    assert plans[0].cases[0].key == plans[1].cases[0].key
    assert plans[0].results_key != plans[1].results_key


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "solver=lowrank",
        "solver=sea_admm solver.refine=true",
        "solver=branch_and_bound",
        "solver=bound",
        "solver=zf",
        "solver=mine",
        "solver=lowrank problem=sum_power problem.groups=2 problem.power_cap=0.01 problem.strongest_aps=2",
        "solver=lowrank problem=sum_rate problem.groups=2 problem.grouping=location csi=statistical",
        "solver=sea_admm csi=estimated csi.design=naive",
        "solver=mmse problem=sum_rate problem.groups=2",
    ],
)
def test_every_module_that_a_solve_runs_is_in_its_key(overrides, monkeypatch):
    write("mine.py", "import cfsea\ndef f(problem, rng): return cfsea.solve(problem, 'lowrank').w")
    write("conf/solver/mine.yaml", "function: mine.py:f")
    ran = set()
    recipes = []
    solve_all = solve._solve_all

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_name != "<module>":
            ran.add(frame.f_globals.get("__name__", ""))

    def watched(job, channels):
        recipes.append(job.recipe)
        solve_all(job, channels)  # to compile its kernels first, which the watching would slow down
        threading.setprofile(note)
        sys.setprofile(note)
        try:
            return solve_all(job, channels)
        finally:
            sys.setprofile(None)
            threading.setprofile(None)

    monkeypatch.setattr(solve, "_solve_all", watched)
    in_process.run("samples=2", *overrides.split())
    ours = {name for name in ran if name.startswith(("cfsea.", "pipeline."))}
    keyed = sources.source_hashes(keys.modules_of(recipes[0]), keys.ROOTS, keys.UNKEYED)
    assert "cfsea.scoring.solutions" in ours and ours - keyed.keys() <= keys.UNKEYED


@pytest.mark.parametrize(
    ("file", "changes_it"),
    [
        ("stacks.py", True),
        ("solvers/single_group/stack_solver.py", True),
        ("numerics/dense.py", True),
        ("solvers/sea/elimination.py", False),
        ("printing.py", False),
    ],
)
def test_an_edit_changes_a_key_only_if_it_can_change_the_result(file, changes_it):
    shutil.copytree(WORKFLOW / "cfsea", "cfsea")
    with Path("cfsea", file).open("a") as source:
        source.write("# edited")
    modules = keys.modules_of(plan("experiment=single solver=lowrank").cases[0].recipe)
    edited = sources.source_digest(modules, keys.ROOTS | {"cfsea": Path.cwd()}, keys.UNKEYED)
    assert (edited != keys.code_digest(*modules)) == changes_it
