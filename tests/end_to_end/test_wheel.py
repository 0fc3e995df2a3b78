import re
import shutil
import site
import subprocess
import sys
import venv
import zipfile

import pytest

from pipeline.layout import WORKFLOW
from tests.project import Project

pytestmark = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A Python with the built wheel, which borrows this environment's dependencies but not its checkout."""
    folder = tmp_path_factory.mktemp("an install")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=WORKFLOW, check=True)
    (wheel,) = folder.glob("*.whl")
    assert {name.split("/")[0].split("-")[0] for name in zipfile.ZipFile(wheel).namelist()} == {"cfsea"}
    venv.create(folder / "venv", symlinks=True)
    python = folder / "venv/bin/python"
    subprocess.run(
        [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", python, "--no-deps", "--no-cache", wheel],
        check=True,
    )
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    location = subprocess.check_output([python, "-c", "import cfsea; print(cfsea.__file__)"], cwd=folder, text=True)
    assert location.startswith(str(packages))
    return python, packages / "cfsea"


def test_the_example_runs_from_the_wheel_in_a_folder_with_a_space(installed, tmp_path):
    project = Project(shutil.copytree(WORKFLOW / "examples/own_method", tmp_path / "my runs"), installed[0])
    project.write("pipeline.py", "raise SystemExit('a file of the user hid the pipeline')")
    project.run("experiment=compare", "samples=5", "network.users=10")
    (row,) = project.table("paired", "compare").to_dict("records")
    assert (row["solver"], row["reference"], row["n"]) == ("reweighting", "lowrank", 5)
    assert 0 < row["excess_mean"] < 1
    assert list((project.folder / "results/compare/figures").glob("*.png"))


def test_an_edit_reruns_only_what_depends_on_it(installed, tmp_path):
    package, project = installed[1], Project(tmp_path, installed[0])
    project.run("solver=sea_admm,sea_admm_paper", "samples=2")

    def jobs_after_editing(file):
        source = (package / file).read_text()
        (package / file).write_text(source + "\n# edited\n")
        output = project.run("solver=sea_admm,sea_admm_paper", "samples=2", "--dry-run")
        (package / file).write_text(source)
        return dict(re.findall(r"^(generate|solve|aggregate|plot) +(\d+)$", output, re.MULTILINE))

    assert jobs_after_editing("solvers/sea/elimination.py") == {"solve": "1", "aggregate": "1", "plot": "1"}
    assert jobs_after_editing("_workflow/pipeline/report/figures/kinds/cdf.py") == {"aggregate": "1", "plot": "1"}
    assert jobs_after_editing("channels/scattering.py")["generate"] == "1"
    assert jobs_after_editing("printing.py") == {}
