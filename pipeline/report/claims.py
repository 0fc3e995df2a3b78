"""The paper's claims, each with a test and our measurement. Only plain elimination on the paper's network counts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import NamedTuple

import pandas as pd

from cfsea import Network
from cfsea.problems.arguments import ARGUMENTS
from pipeline.config.case import Case
from pipeline.report import formats, results, statistics
from pipeline.report.statistics import Estimate
from pipeline.report.tables import Tables

_PAPER_PROBLEM = {"noise_power": Network().noise_power, "snr_target": 255.0, "max_power": 1.0, "budget": "ap"}
_NAMES = {"mmf": "MMF", "qos": "QoS", "sum_power": "Sum power"}
_OURS = ("sea_admm", "sea_admm_paper")


class PaperCase(NamedTuple):
    """A case on the paper's network."""

    kind: str
    solver: str
    users: int = 30
    antennas: int = 4


class Claim(NamedTuple):
    """A statement of the paper, which agrees if a statistic lies in the accepted range wherever it is measured."""

    text: str
    test: str
    accepted: tuple[float, float]
    statistic: Callable[..., Estimate]
    """A function of the samples of each case of one measurement."""
    measurements: dict[str, list[PaperCase]]
    counts_unsolved: bool = False
    """Whether the statistic gets all samples, and not only those that all of its cases solved."""


def _as_in_the_paper(case: Case) -> bool:
    users, _, antennas = case.shape
    problem = case.recipe["problem"]
    solver = case.recipe["solver"]
    return (
        case.channels["network"] == asdict(Network(users=users, antennas=antennas))
        and not (case.interference or case.scheme_key or solver.get("rescue") or solver.get("refine"))
        and all(problem.get(key) is None for key in [*ARGUMENTS, "strongest_aps"] if key not in _PAPER_PROBLEM)
        and all(problem.get(key, value) == value for key, value in _PAPER_PROBLEM.items())
    )


def _by_users(kind: str, *solvers: str) -> dict[str, list[PaperCase]]:
    return {f"K = {users}": [PaperCase(kind, solver, users) for solver in solvers] for users in (10, 20, 30)}


def _by_problem(*solvers: str, users: int = 30) -> dict[str, list[PaperCase]]:
    return {name: [PaperCase(kind, solver, users) for solver in solvers] for kind, name in _NAMES.items()}


def _gap(samples: pd.DataFrame) -> Estimate:
    return statistics.mean(100 * samples["gap"])


def _gap_rise(more_users: pd.DataFrame, fewer_users: pd.DataFrame) -> Estimate:
    return _gap(more_users[["gap"]] - fewer_users[["gap"]])


def _extra_power(mine: pd.DataFrame, theirs: pd.DataFrame) -> Estimate:
    return statistics.mean(100 * (mine["power"] / theirs["power"] - 1))


def _extra_mean_power(mine: pd.DataFrame, theirs: pd.DataFrame) -> Estimate:
    return statistics.ratio_of_means(mine["power"], theirs["power"]).scaled(100, -100)


def _extra_time(mine: pd.DataFrame, theirs: pd.DataFrame) -> Estimate:
    return statistics.ratio_of_means(mine["runtime_s"], theirs["runtime_s"]).scaled(100, -100)


def _time_saved(mine: pd.DataFrame, theirs: pd.DataFrame) -> Estimate:
    return _extra_time(mine, theirs).scaled(-1)


def _iterations(samples: pd.DataFrame) -> Estimate:
    return statistics.mean(samples["first_round_iterations"])


def _few_rounds(samples: pd.DataFrame) -> Estimate:
    return statistics.proportion(samples["rounds"].between(1, 10)).scaled(100)


def _failures(samples: pd.DataFrame) -> Estimate:
    return statistics.proportion(~samples["status"].isin(["optimal", "feasible"])).scaled(100)


def _claims_on_sea() -> Iterator[Claim]:
    for solver in _OURS:
        test = f"Extra power (%) of {solver} at K = 30"
        yield Claim("SEA-ADMM performs as SEA-CVX does", test, (-1, 1), _extra_power, _by_problem(solver, "sea_cvx"))
    cases = _by_problem("sea_admm", users=10)
    yield Claim("The gap to the bound is negligible at K = 10", "Gap (%) of sea_admm", (0, 1), _gap, cases)
    for fewer, more in ((10, 20), (20, 30)):
        test = f"Rise in the gap (points) of sea_admm from K = {fewer} to {more}"
        cases = {name: [PaperCase(kind, "sea_admm", users) for users in (more, fewer)] for kind, name in _NAMES.items()}
        yield Claim("The gap grows with K", test, (0, math.inf), _gap_rise, cases)
    for kind, name in _NAMES.items():
        test = f"{name}: first round of sea_admm_paper"
        yield Claim("100 to 250 ADMM iterations", test, (100, 250), _iterations, _by_users(kind, "sea_admm_paper"))
    for solver in _OURS:
        text = "Generally 1 to 10 elimination rounds"
        test = f"Such solves (%) of {solver} at K = 30"
        yield Claim(text, test, (75, 100), _few_rounds, _by_problem(solver), counts_unsolved=True)

    savings = {"mmf": ("55 to 70% less", 55), "qos": ("over 70% less", 70), "sum_power": ("about ten times less", 85)}
    pairs = [("sea_admm_paper", "sea_cvx_ipm"), ("sea_admm_paper", "sea_cvx"), ("sea_admm", "sea_cvx")]
    for kind, (words, least) in savings.items():
        text = f"{_NAMES[kind]}: {words} runtime than CVX"
        for solver, other in pairs:
            test = f"Time saved (%) by {solver} on {other}"
            yield Claim(text, test, (least, math.inf), _time_saved, _by_users(kind, solver, other))


def _claims_on_asca() -> Iterator[Claim]:
    for antennas, where, claimed in ((1, "smallest", 7.0), (16, "largest", 13.9)):
        text = f"ASCA needs {claimed:g}% more power at the {where} LN"
        pair = [PaperCase("sum_power", solver, antennas=antennas) for solver in ("asca", "sea_admm")]
        cases = {f"LN = {9 * antennas}": pair}
        yield Claim(text, "Extra mean power (%) over sea_admm", (claimed - 2, claimed + 2), _extra_mean_power, cases)
    cases = {"LN = 144": [PaperCase("sum_power", "sea_admm", antennas=16)]}
    yield Claim("SEA-ADMM is near the bound at the largest LN", "Gap (%) of sea_admm", (0, 2), _gap, cases)
    test = "Solves (%) that fail or do not converge"
    cases = {"K = 30": [PaperCase("sum_power", "asca")]}
    yield Claim("ASCA fails on 2% of samples", test, (1, 3), _failures, cases, counts_unsolved=True)
    for other in ("sea_admm_paper", "sea_admm"):
        test = f"Extra runtime (%) over {other}"
        cases = _by_users("sum_power", "asca", other)
        yield Claim("ASCA is slower than SEA-ADMM", test, (0, math.inf), _extra_time, cases)


def _agrees(estimates: list[Estimate], low: float, high: float) -> str:
    if any(estimate.high < low or estimate.low > high for estimate in estimates):
        return "no"
    return "yes" if all(low <= estimate.low and estimate.high <= high for estimate in estimates) else "unclear"


def _in_words(estimate: Estimate) -> str:
    return formats.with_limits(estimate, formats.column_format([estimate], most_decimals=2))


def _row(claim: Claim, samples: dict[PaperCase, pd.DataFrame]) -> dict[str, str]:
    low, high = claim.accepted
    accepted = f"{low:g} to {high:g}" if high < math.inf else f"{low:g} or more"
    row = {"claim": claim.text, "test": f"{claim.test}: {accepted}"}
    estimates = {}
    counts = []
    for label, cases in claim.measurements.items():
        if not all(case in samples for case in cases):
            return row | {"measured": "", "n": "", "agrees": "not measured"}
        frames = [samples[case] for case in cases]
        if not claim.counts_unsolved:
            frames = results.on_common_samples(frames)
        estimates[label] = claim.statistic(*frames)
        counts.append(str(len(frames[0])))
    return row | {
        "measured": "; ".join(f"{label}: {_in_words(estimate)}" for label, estimate in estimates.items()),
        "n": ", ".join(dict.fromkeys(counts)),
        "agrees": _agrees(list(estimates.values()), low, high),
    }


def table(tables: Tables) -> pd.DataFrame:
    """The table of claims.csv, from the run's cases that have the paper's settings and the first seed."""
    cases = tables.plan.cases
    samples = {}
    for case, frame in zip(cases, tables.frames, strict=True):
        if _as_in_the_paper(case) and case.channels["seed"] == cases[0].channels["seed"]:
            users, _, antennas = case.shape
            # For max-min fairness, the power that a given SNR needs is inverse to the objective.
            power = 1 / frame["objective"] if case.problem_type.maximizes else frame["objective"]
            samples[PaperCase(case.kind, case.solver, users, antennas)] = frame.assign(power=power)
    return pd.DataFrame(_row(claim, samples) for claim in [*_claims_on_sea(), *_claims_on_asca()])
