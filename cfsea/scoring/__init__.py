"""The one place where a beamformer is scaled and scored. No solver scores itself."""

from cfsea.scoring.evaluation import evaluate, relaxed_snr, stray_power
from cfsea.scoring.solutions import relative_gap, score, solution_of, status_of, trivial_solution, unreachable

__all__ = [
    "evaluate",
    "relative_gap",
    "relaxed_snr",
    "score",
    "solution_of",
    "status_of",
    "stray_power",
    "trivial_solution",
    "unreachable",
]
