"""One lowrank case at K = 10 on two cores, from an empty folder to the report and MLflow."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import cfsea
from benchmarks.tools import commands, entrants, markdown
from benchmarks.tools.options import Options

CORES, SAMPLES = 2, (3_000, 30_000)


def run(options: Options) -> Iterator[str]:
    cfsea.solve_many(entrants.problems(4, options.seed, users=10), "lowrank", 1, progress=False)  # to compile it
    rows = []
    for samples in options.sizes(SAMPLES):
        with tempfile.TemporaryDirectory() as scratch:
            case = ("experiment=single", "network.users=10", "solver=lowrank", f"seed={options.seed}")
            usage = commands.in_a_small_process(
                commands.run_pipeline, scratch, *case, f"samples={samples}", f"cores={CORES}"
            )
            results = Path(scratch) / "results"
            solving = samples * pd.read_csv(results / "single/summary.csv")["runtime_s_mean"].item() / CORES
            rows.append(
                {
                    "Samples": f"{samples:,}",
                    "Wall time (s)": f"{usage.seconds:.1f}",
                    "Inside the solver (s)": f"{solving:.1f}",
                    "Largest process (MB)": f"{usage.peak_megabytes:.0f}",
                    "Report (MB)": f"{(results / 'single/report.html').stat().st_size / 1e6:.2f}",
                    "Chunks (MB)": markdown.rounded(
                        sum(path.stat().st_size for path in results.glob("*/*/*.h5")) / 1e6
                    ),
                }
            )
    yield markdown.table(rows)
