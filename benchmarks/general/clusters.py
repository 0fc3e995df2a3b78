"""User-centric clusters in ever larger networks of the same density. Each size gets a new process, for its memory."""

import math
import resource
from collections.abc import Iterator

import numpy as np

import cfsea
from benchmarks.tools import commands, markdown
from benchmarks.tools.options import Options

APS_PER_USER, USERS_PER_GROUP, NETWORKS = 4, 10, 3
SIZES = (25, 100, 400)


def _problem(size: int, sample: int, seed: int) -> cfsea.MaxMinFair:
    """As many users as APs, which are 250 m apart as in the paper."""
    network = cfsea.Network(aps=size, users=size, area_side_m=250 * math.sqrt(size))
    drop = network.draw(sample, seed)
    groups = cfsea.group_users(drop.gain, size // USERS_PER_GROUP)
    serving = cfsea.strongest_aps(drop.gain, APS_PER_USER, groups)
    return cfsea.MaxMinFair(drop.h, network.noise_power, groups=groups, serving=serving)


def _measure(size: int, seed: int) -> dict[str, object]:
    cfsea.solve(_problem(25, NETWORKS, seed))
    problems = [_problem(size, sample, seed) for sample in range(NETWORKS)]
    solutions = [cfsea.solve(problem) for problem in problems]
    return {
        "L = K": size,
        "G": size // USERS_PER_GROUP,
        "Most APs in a cluster": max(np.sum(problem.serving, axis=1).max() for problem in problems),
        "Longest solve (s)": markdown.rounded(max(solution.runtime for solution in solutions)),
        "Largest gap (%)": markdown.rounded(100 * max(solution.gap for solution in solutions)),
        "Peak memory (MB)": markdown.rounded(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
    }


def run(options: Options) -> Iterator[str]:
    yield markdown.table([commands.in_a_small_process(_measure, size, options.seed) for size in options.sizes(SIZES)])
