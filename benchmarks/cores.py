"""The same sweep on one core and on two, from an empty folder to the report and MLflow."""

import tempfile
from pathlib import Path

from benchmarks import commands, entrants, markdown

SWEEP = ("problem=mmf", "samples=8000")


def run(seed: int, folder: Path) -> str:
    for name in ("sea_admm", "lowrank"):
        entrants.solver(name)(entrants.problems(1, seed)[0])  # compiled before either is timed
    seconds = []
    for cores in (1, 2):
        with tempfile.TemporaryDirectory() as scratch:
            seconds.append(commands.run_pipeline(scratch, *SWEEP, f"seed={seed}", f"cores={cores}").seconds)
    times = {
        "1 core (s)": f"{seconds[0]:.0f}",
        "2 cores (s)": f"{seconds[1]:.0f}",
        "Ratio": f"{seconds[0] / seconds[1]:.2f}",
    }
    return markdown.table([{"Sweep": f"`cfsea run {' '.join(SWEEP)}`", **times}])
