import subprocess
import sys
import time
from pathlib import Path

import pytest

from pipeline.stages.compiling import turns
from pipeline.stages.compiling.rehearsals import rehearsals_of
from pipeline.terminal.progress import Display
from tests.project import plan, write

# Both solvers need the shared kernel, which takes another in as a part. Each one's own then waits for the other's.
TWO_SOLVERS = """
import os, time
from pathlib import Path
from typing import NamedTuple
from numba.core import event
from cfsea.numerics.jit import entry
from pipeline.stages.compiling.forks import compile_missing

def inner(): return 0
def shared(): return compiled_inner()
def left(): return 1
def right(): return 2

kernels = {}
for function in (inner, shared, left, right):
    function.__module__ = "cfsea.arrays"
    kernels[function.__name__] = entry(function)
compiled_inner = kernels["inner"]

class Log(event.Listener):
    def on_start(self, _): pass
    def on_end(self, happening):
        name = happening.data["dispatcher"].py_func.__name__
        if name not in kernels or not kernels[name].signatures:
            return
        Path(f"{name}-{os.getpid()}.compiled").touch()
        given_up = time.monotonic() + 60
        while name in ("left", "right") and len(list(Path().glob("[lr]*.compiled"))) < 2:
            if time.monotonic() > given_up:
                print("one after the other", flush=True)
                break
            time.sleep(0.02)

class Solver(NamedTuple):
    name: str
    def solve_as_a_job(self):
        kernels["shared"](), kernels[self.name]()

event.register("numba:compile", Log())
print([compile_missing([Solver("left"), Solver("right")], 2) for _ in range(2)])
"""


def test_solvers_compile_side_by_side_in_silence_and_no_kernel_twice(monkeypatch):
    write("two.py", TWO_SOLVERS)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").resolve()))
    ended = subprocess.run([sys.executable, "two.py"], capture_output=True, text=True, timeout=300)
    assert (ended.stdout, ended.stderr) == ("[True, False]\n", "")
    assert sorted(path.name.split("-")[0] for path in Path().glob("*.compiled")) == ["left", "right", "shared"]


def test_the_notice_names_the_solvers_and_comes_once(capsys):
    planned = plan("experiment=single samples=2")
    Path("results/.state").mkdir(parents=True)
    display = Display(planned, [planned.cases[0].folder / "0-2.h5"], 2, lambda: None)
    for solvers in (["sea_admm", "lowrank", "lowrank"], [], ["asca"]):
        turns.say_compiling(solvers)
        time.sleep(0.4)
    display.close()
    printed = capsys.readouterr().err
    assert printed.count("compiling") == 1 and "compiling sea_admm and lowrank for" in printed


@pytest.mark.parametrize(
    ("overrides", "names"),
    [
        ("solver=lowrank problem=sum_power problem.power_cap=9", ["lowrank"]),
        ("solver=mrt problem=qos problem.groups=2 csi=estimated", ["mrt", "lowrank"]),
        ("solver=mrt problem=sum_rate problem.groups=2", ["mrt"]),
        ("solver=fractional csi=statistical", ["fractional", "lowrank"]),
    ],
)
def test_a_case_rehearses_its_solver_and_any_bound_that_it_borrows(overrides, names):
    rehearsals = rehearsals_of(plan(f"experiment=single {overrides}").cases[0].recipe)
    assert [rehearsal.name for rehearsal in rehearsals] == names
    for rehearsal in rehearsals:
        rehearsal.solve_as_a_job()
