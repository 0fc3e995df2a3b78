"""One lowrank case at K = 10, from an empty folder to the report and MLflow, against the first release."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import commands, markdown

RELEASE = "86fda56"
CASE = ("experiment=single", "solver=lowrank", "network.users=10")
REPEATS = {3_000: 3, 30_000: 2}


def run(seed: int, folder: Path) -> str:
    """It takes the release from git, so it needs a clone. Both run in this environment."""
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(["git", "archive", "-o", f"{old}/release.tar", RELEASE], check=True)
        shutil.unpack_archive(f"{old}/release.tar", old, filter="data")

        def seconds(is_old: bool, samples: int) -> float:
            with tempfile.TemporaryDirectory() as scratch:
                overrides, environment = (
                    (*CASE, f"samples={samples}", f"seed={seed}"),
                    {"PYTHONPATH": old} if is_old else {},
                )
                return commands.run_pipeline(scratch, *overrides, environment=environment).seconds

        for is_old in (True, False):
            seconds(is_old, 20)  # compiled before either is timed
        rows = []
        for samples, repeats in REPEATS.items():
            before, now = np.mean([[seconds(True, samples), seconds(False, samples)] for _ in range(repeats)], axis=0)
            rows.append(
                {
                    "Samples": f"{samples:,}",
                    f"{RELEASE} (s)": f"{before:.1f}",
                    "Now (s)": f"{now:.1f}",
                    "Ratio": f"{before / now:.2f}",
                }
            )
    return markdown.table(rows)
