"""One lowrank case at K = 10 with very many samples, on two cores."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import commands, entrants, markdown

CORES = 2


def run(seed: int, folder: Path) -> str:
    entrants.solver("lowrank")(entrants.problems(1, seed)[0])
    rows = []
    for samples in (300_000,):
        with tempfile.TemporaryDirectory() as scratch:
            case = ("problem=mmf", "network.users=10", "solver=lowrank", f"samples={samples}", f"seed={seed}")
            usage = commands.run_pipeline(scratch, *case, f"cores={CORES}")
            results = Path(scratch) / "results"
            solving = samples * pd.read_csv(results / "quick/summary.csv")["runtime_s_mean"].item() / CORES
            rows.append(
                {
                    "Samples": f"{samples:,}",
                    "Wall time (s)": f"{usage.seconds:.0f}",
                    "Inside the solver (s)": f"{solving:.1f}",
                    "All else": f"{1 - solving / usage.seconds:.0%}",
                    "Largest process (MB)": f"{usage.peak_megabytes:.0f}",
                    "Report (MB)": f"{(results / 'quick/report.html').stat().st_size / 1e6:.2f}",
                    "Chunks (MB)": markdown.rounded(
                        sum(path.stat().st_size for path in results.glob("*/*/*.h5")) / 1e6
                    ),
                }
            )
    return markdown.table(rows)
