import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.project import Project


@pytest.mark.skipif(not os.environ.get("CFSEA_TEST_SLURM"), reason="set CFSEA_TEST_SLURM=1, as CONTRIBUTING.md says")
def test_slurm_gives_the_results_of_a_local_run(tmp_path):
    overrides = ["experiment=small", "solver=sea_admm,lowrank", "chunk_size=3"]
    local, cluster = Project(tmp_path / "local"), Project(tmp_path / "cluster")
    local.run(*overrides)
    command = [sys.executable, "-m", "cfsea", "run", *overrides, "profile=slurm"]
    script = Path(__file__).with_name("with_slurm.sh")
    subprocess.run([script, tmp_path / "slurm", *command], cwd=cluster.folder, check=True, timeout=900)

    assert (tmp_path / "slurm/jobs.txt").read_text().count("JobState=COMPLETED") == len(cluster.chunks()) == 6
    pd.testing.assert_frame_equal(cluster.numbers(), local.numbers(), check_exact=True)
    assert np.array_equal(cluster.dataset("solutions", "w"), local.dataset("solutions", "w"))
    assert len(cluster.mlflow()[1]) == 3
