"""python -m benchmarks.pictures [STUDY ...] runs the manual's experiments, and copies their figures to docs/figures.

The paper is a long run. Results are kept in results/pictures, so a second run only draws.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import cfsea
from benchmarks import overview

FOLDER = Path("results/pictures")
PICTURES = Path("docs/figures")
EXAMPLES = ("own_method", "reviewer")
SCALE = 0.6  # figures are drawn for print, and a screen needs fewer pixels
# Each experiment's figures, by their names in the manual.
STUDIES = {
    # First, since it compares runtimes, and so must not reuse another study's results.
    "paper": {picture.stem: picture.stem for picture in PICTURES.glob("fig*.png")},
    "compare": {"tutorial": "se"},
    "reviewer": {"tutorial_users": "users", "tutorial_energy": "energy"},
    "multigroup": {"se_groups": "se_groups", "feasible": "feasible"},
    "imperfect_csi": {"se_pilots": "se_pilots", "true_se_pilots": "true_se_pilots"},
    "distributed": {"se_distributed": "se_distributed"},
    "optimality": {"optimality_mmf": "optimality_mmf", "optimality_sum_power": "optimality_sum_power"},
}


def _draw_solution(path: Path) -> None:
    """Draw the three pictures of the example in docs/library.md."""
    network = cfsea.Network(users=20)
    drop = network.draw()
    solution = cfsea.solve(cfsea.QoS(drop.h, network.noise_power), "lowrank")
    figure = Figure(figsize=(13, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    cfsea.plot.network(drop, solution, left)
    cfsea.plot.beam_pattern(solution, middle)
    cfsea.plot.convergence(solution, right)
    figure.savefig(path, dpi=110)


def _run_study(name: str) -> None:
    """Run one experiment, and copy its figures in a size for the screen."""
    command = [sys.executable, "-m", "cfsea", "run", f"experiment={name}", "tracking=false"]
    subprocess.run(command, cwd=FOLDER, check=True)
    for picture, figure in STUDIES[name].items():
        with Image.open(FOLDER / "results" / name / "figures" / f"{figure}.png") as image:
            size = (round(SCALE * image.width), round(SCALE * image.height))
            smaller = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
        smaller.quantize(256).save(PICTURES / f"{picture}.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.pictures", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)} (default: all)")
    studies = parser.parse_args().studies
    if unknown := set(studies) - set(STUDIES):
        parser.error(f"unknown studies: {', '.join(sorted(unknown))}")
    overview.draw(PICTURES / "overview.png")
    _draw_solution(PICTURES / "solution.png")
    for example in EXAMPLES:
        shutil.copytree(Path("examples", example), FOLDER, dirs_exist_ok=True)
    for name in studies or STUDIES:
        _run_study(name)


if __name__ == "__main__":
    main()
