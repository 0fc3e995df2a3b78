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
        [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", python, "--no-deps", wheel], check=True
    )
    (packages,) = folder.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    location = subprocess.check_output([python, "-c", "import cfsea; print(cfsea.__file__)"], cwd=folder, text=True)
    assert location.startswith(str(packages))
    return python, packages / "cfsea"


def test_the_wheel_runs_in_a_folder_with_a_space(installed, tmp_path):
    project = Project(tmp_path / "my runs", installed[0])
    project.write("pipeline.py", "raise SystemExit('a file of the user hid the pipeline')")
    project.run()
    assert len(project.table()) == 6 and (project.folder / "results/small/figures/cdf.png").exists()
