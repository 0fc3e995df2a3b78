"""`select_aps` and `admit_users`, beside exhaustive search and their own answers without a search."""

import itertools
import resource
import time
from collections.abc import Callable, Iterator

import numpy as np

import cfsea
from benchmarks.tools import commands, entrants, markdown
from benchmarks.tools.options import Options

NETWORKS = 20
LARGE_NETWORKS = 3
# The groups, and a target in dB that only some of the users can meet together.
ADMISSION_CASES = ((1, 25), (3, 15), (10, 15))


def _objective(problem: cfsea.MaxMinFair | cfsea.QoS) -> float:
    return cfsea.solve(problem, "lowrank").objective


def _masks(size: int, count: int) -> list[np.ndarray]:
    return [np.isin(np.arange(size), chosen) for chosen in itertools.combinations(range(size), count)]


def _best_aps(problem: cfsea.MaxMinFair, count: int) -> cfsea.MaxMinFair:
    masks = _masks(problem.shape[1], count)
    return max((problem.replace(serving=np.tile(mask, (problem.group_count, 1))) for mask in masks), key=_objective)


def _most_users(problem: cfsea.QoS) -> cfsea.QoS:
    """Try all sets of users, from the largest on."""
    users = problem.shape[0]
    for count in range(users, 0, -1):
        best = min((problem.replace(admitted=mask) for mask in _masks(users, count)), key=_objective)
        if _objective(best) <= 1:
            return best
    return problem.replace(admitted=np.zeros(users, bool))


def _timed(method: Callable, problems: list) -> tuple[list, np.ndarray]:
    """Return what a method chooses for each problem, and its seconds."""
    chosen = []
    seconds = []
    for problem in problems:
        start = time.perf_counter()
        chosen.append(method(problem))
        seconds.append(time.perf_counter() - start)
    return chosen, np.array(seconds)


def _few_aps(groups: int, options: Options) -> Iterator[dict[str, object]]:
    problems = entrants.problems(options.count(NETWORKS), options.seed, groups, aps=12, antennas=2, users=12)
    methods = {
        "Exhaustive search": lambda problem: _best_aps(problem, 4),
        "select_aps": lambda problem: cfsea.select_aps(problem, 4),
        "The strongest APs": lambda problem: cfsea.select_aps(problem, 4, effort=0),
    }
    cfsea.select_aps(problems[0], 4)  # compiles
    sinrs = {}
    for name, method in methods.items():
        chosen, seconds = _timed(method, problems)
        sinrs[name] = np.array([_objective(problem) for problem in chosen])
        shares = 100 * sinrs[name] / sinrs["Exhaustive search"]
        yield {
            "G": groups,
            "Method": name,
            "Time (ms)": markdown.rounded(1000 * seconds.mean()),
            "Mean SINR (% of the best set's)": f"{shares.mean():.1f}",
            "Worst (%)": f"{shares.min():.1f}",
        }


def _many_aps(networks: int, seed: int) -> dict[str, object]:
    (small,) = entrants.problems(1, seed, 3, users=6)
    cfsea.select_aps(small, 4)  # compiles
    problems = entrants.problems(networks, seed, 3, aps=100, users=30)
    chosen, seconds = _timed(lambda problem: cfsea.select_aps(problem, 30), problems)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    strongest = [_objective(cfsea.select_aps(problem, 30, effort=0)) for problem in problems]
    ratios = np.array([_objective(problem) for problem in chosen]) / strongest
    return {
        "Mean time (s)": markdown.rounded(seconds.mean()),
        "Longest (s)": markdown.rounded(seconds.max()),
        "Peak memory (MB)": markdown.rounded(megabytes),
        "Mean SINR / the strongest APs'": markdown.rounded(ratios.mean()),
        "Least": markdown.rounded(ratios.min()),
    }


def _meets_targets(problem: cfsea.QoS) -> bool:
    solution = cfsea.solve(problem, "lowrank")
    meets = solution.snr >= problem.snr_target * (1 - 1e-9)
    return bool(meets[problem.admitted].all() and (solution.ap_power <= problem.max_power * (1 + 1e-9)).all())


def _admission(groups: int, target_db: float, options: Options) -> Iterator[dict[str, object]]:
    drawn = entrants.problems(options.count(NETWORKS), options.seed, groups, aps=4, antennas=2, users=10)
    problems = [cfsea.QoS(each.h, each.noise_power, 10 ** (target_db / 10), groups=each.groups) for each in drawn]
    methods = {
        "Exhaustive search": _most_users,
        "admit_users": cfsea.admit_users,
        "The strongest users": lambda problem: cfsea.admit_users(problem, effort=0),
    }
    cfsea.admit_users(problems[0])  # compiles
    for name, method in methods.items():
        chosen, seconds = _timed(method, problems)
        yield {
            "G": groups,
            "Target (dB)": target_db,
            "Method": name,
            "Time (ms)": markdown.rounded(1000 * seconds.mean()),
            "Mean users admitted": f"{np.mean([problem.admitted.sum() for problem in chosen]):.2f}",
            "All targets met": f"{sum(map(_meets_targets, chosen))} of {len(chosen)}",
        }


def run(options: Options) -> Iterator[str]:
    yield markdown.table([row for groups in options.sizes((1, 3)) for row in _few_aps(groups, options)])
    yield markdown.table([commands.in_a_small_process(_many_aps, options.count(LARGE_NETWORKS), options.seed)])
    yield markdown.table([row for case in options.sizes(ADMISSION_CASES) for row in _admission(*case, options)])
