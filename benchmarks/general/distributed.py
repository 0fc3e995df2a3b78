"""Max-min power control for local MR precoders, against the usual bisection over cone programs."""

from collections.abc import Iterator

import numpy as np

import cfsea
from benchmarks.peers.cone_step import LINEAR_SOLVERS, bisection, cone_step
from benchmarks.tools import entrants, markdown
from benchmarks.tools.entrants import Run
from benchmarks.tools.options import Options

INSTANCES, LARGE_INSTANCES, GROUPS = 6, 5, 10


def _problems(count: int, seed: int, aps: int, users: int) -> list[cfsea.MaxMinFair]:
    network, groups = cfsea.Network(aps=aps, users=users), np.arange(users) % GROUPS
    drops = (network.draw(sample, seed) for sample in range(count))
    known = (cfsea.local_precoding(drop.covariance, network.noise_power, groups) for drop in drops)
    return [cfsea.MaxMinFair(statistics, network.noise_power, groups=groups) for statistics in known]


def _row(name: str, problem: cfsea.MaxMinFair, table: np.ndarray) -> dict[str, object]:
    seconds, objective, bound = table.T
    return {
        "Method": name,
        "L": problem.shape[1],
        "K": problem.shape[0],
        "G": GROUPS,
        "Time (ms)": markdown.rounded(1e3 * seconds.mean()),
        "Longest (ms)": markdown.rounded(1e3 * seconds.max()),
        "Largest gap (%)": f"{100 * (bound / objective - 1).max():.3f}" if np.isfinite(bound).all() else "",
    }


def run(options: Options) -> Iterator[str]:
    *instances, spare = _problems(options.count(INSTANCES) + 1, options.seed, 25, 40)
    easy = cfsea.solve(spare, "lowrank").objective / 2
    linear_solver = min(LINEAR_SOLVERS, key=lambda name: cone_step(spare, easy, name).seconds)
    step_counts = []

    def whole_bisection(problem: cfsea.MaxMinFair) -> Run:
        """It is given a closer first interval than it could know."""
        found, steps = bisection(problem, 3 * cfsea.solve(problem, "lowrank").objective, linear_solver)
        step_counts.append(len(steps))
        return Run(sum(step.seconds for step in steps), found, np.nan)

    field = {"Clarabel, the whole bisection": whole_bisection, "lowrank": entrants.as_posed("lowrank")}
    runs = entrants.race(field, instances, spare)
    theirs, ours = runs.values()
    step = theirs / np.array(step_counts[1:])[:, None]  # the first was the warm-up
    rows = [
        _row(name, spare, table) | {"One step's time / this": markdown.rounded(step[:, 0].mean() / table[:, 0].mean())}
        for name, table in ({"Clarabel, one step on average": step} | runs).items()
    ]
    large = _problems(options.count(LARGE_INSTANCES), options.seed, 100, 100)
    rows.append(_row("lowrank", large[0], entrants.race({"": entrants.as_posed("lowrank")}, large, large[0])[""]))
    yield markdown.table(rows)
    yield (
        f"The bisection took {np.mean(step_counts[1:]):.0f} steps, with {linear_solver}. "
        f"Its SINR and lowrank's differ by at most {abs(theirs[:, 1] / ours[:, 1] - 1).max():.2%}."
    )
