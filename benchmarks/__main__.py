"""python -m benchmarks [PART ...] prints Markdown tables, and saves them with their figures in results/bench/."""

import argparse
import importlib
import platform
from pathlib import Path

PARTS = ("batches", "release", "solvers", "multigroup", "clusters", "growth", "startup", "limits")
OPTIONAL_PARTS = ("scale",)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (the default), {', '.join(OPTIONAL_PARTS)}")
    parser.add_argument("--seed", type=int, default=2024, help="of the channels")
    options = parser.parse_args()
    if unknown := set(options.parts) - {*PARTS, *OPTIONAL_PARTS}:
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    folder = Path("results/bench")
    folder.mkdir(parents=True, exist_ok=True)
    print(f"{platform.platform()}, Python {platform.python_version()}, seed {options.seed}")
    for part in options.parts or PARTS:
        text = importlib.import_module(f"benchmarks.{part}").run(options.seed, folder)
        (folder / f"{part}.md").write_text(text + "\n", encoding="utf-8")
        print(f"\n## {part}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
