"""examples/matlab/cfsea_solve.m, under Octave. Each script is in octave/, and asserts what it computes."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parent / "octave"
FUNCTION = Path(__file__).parents[3] / "examples" / "matlab"

pytestmark = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


@pytest.mark.parametrize("script", ["layouts", "mistakes"])
def test_under_octave(tmp_path, script):
    awkward = tmp_path / """it's a "folder" $HOME [1]"""
    (temporary := awkward / "tmp").mkdir(parents=True)
    program = awkward / "cfsea"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m cfsea "$@"\n')
    program.chmod(0o755)
    environment = os.environ | {"TMPDIR": str(temporary), "PATH": f"{awkward}{os.pathsep}{os.environ['PATH']}"}
    process = subprocess.run(
        ["octave-cli", "--norc", "--no-history", "--path", FUNCTION, SCRIPTS / f"{script}.m"],
        cwd=tmp_path,
        env=environment | {"PROGRAM": str(program)},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0 and "reached the end" in process.stdout, process.stdout + process.stderr
    assert list(temporary.iterdir()) == [] and list(tmp_path.iterdir()) == [awkward]
