"""python -m benchmarks [PART ...] prints Markdown tables, and saves them with their figures in results/bench/."""

import argparse
import importlib
import platform
import time
from pathlib import Path

from benchmarks.tools.options import Options

# Each is a module whose `run` yields its tables.
PARTS = {
    "solvers": "one_group",
    "batches": "one_group",
    "multigroup": "general",
    "sum_rate": "general",
    "distributed": "general",
    "arrays": "general",
    "clusters": "general",
    "schemes": "general",
    "scale": "waiting",
    "whole_run": "waiting",
    "startup": "waiting",
    "growth": "one_group",
    "limits": "waiting",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=2024, help="of the channels")
    parser.add_argument("--trial", action="store_true", help="one instance of one size, to see that a part works")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    options = Options(given.seed, Path("results/bench"), given.trial)
    options.folder.mkdir(parents=True, exist_ok=True)
    print(f"{platform.platform()}, Python {platform.python_version()}, seed {options.seed}")
    for part in given.parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        start, tables = time.perf_counter(), []
        for table in importlib.import_module(f"benchmarks.{PARTS[part]}.{part}").run(options):
            print(f"{table}\n", flush=True)
            tables.append(table)
            (options.folder / f"{part}.md").write_text("\n\n".join(tables) + "\n", encoding="utf-8")
        print(f"This part took {time.perf_counter() - start:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
