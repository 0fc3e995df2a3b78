"""A user's method is keyed by what it really imports."""

import numpy as np
import pytest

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
