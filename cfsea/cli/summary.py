"""What `cfsea solve` says of its solutions."""

from collections import Counter

import numpy as np

from cfsea import printing
from cfsea.arrays import Mask
from cfsea.problems import Problem
from cfsea.solution import NO_CHANNEL, WITHOUT_BEAMFORMER, Solution, Status
from cfsea.solvers.traits import Traits

_MOST_MESSAGES = 5


def is_solved(solution: Solution) -> bool:
    return solution.status not in WITHOUT_BEAMFORMER


def users_left_out(solution: Solution) -> Mask:
    """Return the users that --skip-blocked-users left out of a sample."""
    return np.zeros(solution.snr.size, bool) if solution.admitted is None else ~solution.admitted


def _unsolved(solutions: list[Solution]) -> list[str]:
    """Return lines that say why the first few unsolved samples have no beamformer."""
    unsolved = {index: solution.message for index, solution in enumerate(solutions) if not is_solved(solution)}
    lines = [f"Sample {index}: {message}" for index, message in list(unsolved.items())[:_MOST_MESSAGES]]
    if len(unsolved) > _MOST_MESSAGES:
        lines.append(f"{len(unsolved) - _MOST_MESSAGES} more have no beamformer: see `message` in the output.")
    if any(NO_CHANNEL in message for message in unsolved.values()):
        lines.append("To solve for the other users, add --skip-blocked-users.")
    return lines


def _table(solved: list[Solution], problem: Problem) -> list[str]:
    """Return the lines of a table of the solved samples' figures."""
    rows: dict[str, list[float]] = {
        problem.objective_name: [solution.objective for solution in solved],
        "minimum SE (bit/s/Hz)": [solution.spectral_efficiency[~users_left_out(solution)].min() for solution in solved],
    }
    gaps = [100 * solution.gap for solution in solved]
    remarks = []
    if not Traits.of(problem).has_bound:
        remarks.append("For a sum rate of several groups nothing is proven, so better beamformers may exist.")
    elif np.isnan(gaps).any():
        remarks.append("This solver proves no bound.")
    else:
        rows["gap to the bound (%)"] = gaps
    rows["runtime (ms)"] = [1000 * solution.runtime for solution in solved]
    lines = [f"{f'Over {len(solved)} solved':28}{'mean':>11}{'least':>11}{'most':>11}"]
    for label, values in rows.items():
        lines.append(f"{label:28}{np.mean(values):11.4g}{min(values):11.4g}{max(values):11.4g}")
    return lines + remarks


def summary(solutions: list[Solution], problem: Problem) -> str:
    """Return the text that follows a solve. `problem` is the first sample's."""
    blocked = [int(users_left_out(solution).sum()) for solution in solutions]
    counts = Counter(solution.status for solution in solutions)
    lines = ["Status: " + ", ".join(f"{counts[status]} {status}" for status in Status if counts[status])]
    lines += _unsolved(solutions)
    if any(blocked):
        users = printing.counted(sum(blocked), "blocked user")
        samples = int(np.count_nonzero(blocked))
        lines.append(f"Left out {users}, in {printing.counted(samples, 'sample')}.")
    if solved := list(filter(is_solved, solutions)):
        if over := sum(solution.objective > problem.most_allowed for solution in solved):
            lines.append(f"Over budget: {over} of these meet their targets only with more than --max-power.")
        lines += _table(solved, problem)
    return "\n".join(lines)
