"""A user's method is keyed by what it really imports."""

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
