"""The paper's claims, each with a test and our measurement. Only plain elimination on the paper's network counts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import partial

import pandas as pd

from cfsea import Network
from pipeline.config.plan import Case
from pipeline.report import results, statistics
from pipeline.report.losses import excess
from pipeline.report.statistics import Estimate
from pipeline.report.tables import Tables
from pipeline.report.writing import numbers

USERS = (10, 20, 30)
_PAPER_PROBLEM = {"noise_power": Network().noise_power, "snr_target": 255.0, "max_power": 1.0}
_NAMES = {"mmf": "MMF", "qos": "QoS", "sum_power": "Sum power"}

Measurement = tuple[int, Estimate]


def _as_in_the_paper(case: Case) -> bool:
    network = asdict(Network(users=case.shape[0], antennas=case.shape[2]))
    problem = case.recipe["problem"]
    plain = not (case.recipe["solver"].get("rescue") or case.recipe["solver"].get("refine"))
    plain = plain and not case.interference and problem.get("budget", "ap") == "ap"
    plain = plain and all(problem.get(key) is None for key in ("weights", "serving", "strongest_aps", "power_cap"))
    same_problem = all(problem.get(key, value) == value for key, value in _PAPER_PROBLEM.items())
    return plain and same_problem and case.channels["network"] == network


class _Lab:
    """The measurements. Each raises KeyError if the run lacks a case that it needs."""

    def __init__(self, tables: Tables) -> None:
        self._cases = {
            (case.kind, case.solver, case.shape[0], case.shape[2]): (case, frame)
            for case, frame in zip(tables.plan.cases, tables.frames, strict=True)
            if _as_in_the_paper(case) and case.channels["seed"] == tables.plan.cases[0].channels["seed"]
        }

    def _common(self, kind: str, solvers: tuple[str, ...], users: int, antennas: int) -> list[pd.DataFrame]:
        return results.on_common_samples([self._cases[kind, solver, users, antennas][1] for solver in solvers])

    def mean(
        self, kind: str, solver: str, of: Callable[[pd.DataFrame], pd.Series], users: int = 30, antennas: int = 4
    ) -> Measurement:
        (frame,) = self._common(kind, (solver,), users, antennas)
        return len(frame), statistics.mean(of(frame))

    def percent_of(
        self, kind: str, solver: str, holds: Callable[[pd.DataFrame], pd.Series], users: int = 30
    ) -> Measurement:
        frame = self._cases[kind, solver, users, 4][1]
        return len(frame), statistics.proportion(holds(frame)).apply(100)

    def extra_power(self, kind: str, solver: str, other: str, users: int) -> Measurement:
        mine, theirs = self._common(kind, (solver, other), users, 4)
        case = self._cases[kind, solver, users, 4][0]
        return len(mine), statistics.mean(excess(case, mine["objective"], theirs["objective"])).apply(100)

    def gap_growth(self, kind: str, users: int) -> Measurement:
        more, fewer = results.on_common_samples(
            [self._cases[kind, "sea_admm", count, 4][1] for count in (users, users - 10)]
        )
        return len(more), statistics.mean(more["gap"] - fewer["gap"]).apply(100)

    def percent_more(
        self, kind: str, solver: str, other: str, column: str, users: int = 30, antennas: int = 4
    ) -> Measurement:
        mine, theirs = self._common(kind, (solver, other), users, antennas)
        return len(mine), statistics.ratio_of_means(mine[column], theirs[column]).apply(100, -100)

    def time_saved(self, kind: str, solver: str, other: str, users: int) -> Measurement:
        count, more = self.percent_more(kind, solver, other, "runtime_s", users)
        return count, more.apply(-1)


@dataclass(frozen=True)
class _Claim:
    text: str
    test: str
    accepted: tuple[float, float]
    measurements: dict[str, Callable[[], Measurement]]


def _by_users(
    measure: Callable[[int], Measurement], users: tuple[int, ...] = USERS
) -> dict[str, Callable[[], Measurement]]:
    return {f"K = {count}": partial(measure, count) for count in users}


def _by_problem(measure: Callable[[str], Measurement]) -> dict[str, Callable[[], Measurement]]:
    return {name: partial(measure, kind) for kind, name in _NAMES.items()}


def _gap_percent(frame: pd.DataFrame) -> pd.Series:
    return 100 * frame["gap"]


def _quality_claims(lab: _Lab) -> Iterator[_Claim]:
    for solver in ("sea_admm", "sea_admm_paper"):
        measure = partial(lab.extra_power, solver=solver, other="sea_cvx", users=30)
        yield _Claim(
            "SEA-ADMM performs as SEA-CVX does", f"Extra power (%) of {solver} at K = 30", (-1, 1), _by_problem(measure)
        )
    gap = partial(lab.mean, solver="sea_admm", of=_gap_percent, users=10)
    yield _Claim("The gap to the bound is negligible at K = 10", "Gap (%) of sea_admm", (0, 1), _by_problem(gap))
    for users in USERS[1:]:
        test = f"Rise in the gap (points) of sea_admm from K = {users - 10} to {users}"
        yield _Claim("The gap grows with K", test, (0, math.inf), _by_problem(partial(lab.gap_growth, users=users)))


def _convergence_claims(lab: _Lab) -> Iterator[_Claim]:
    for kind, name in _NAMES.items():
        measure = partial(lab.mean, kind, "sea_admm_paper", lambda frame: frame["first_round_iterations"])
        yield _Claim(
            "100 to 250 ADMM iterations", f"{name}: first round of sea_admm_paper", (100, 250), _by_users(measure)
        )
    for solver in ("sea_admm", "sea_admm_paper"):
        few = partial(lab.percent_of, solver=solver, holds=lambda frame: frame["rounds"].between(1, 10))
        yield _Claim(
            "Generally 1 to 10 elimination rounds",
            f"Such solves (%) of {solver} at K = 30",
            (75, 100),
            _by_problem(few),
        )


def _runtime_claims(lab: _Lab) -> Iterator[_Claim]:
    claimed = {"mmf": ("55 to 70% less", 55), "qos": ("over 70% less", 70), "sum_power": ("about ten times less", 85)}
    for kind, (words, least) in claimed.items():
        for solver, other in (
            ("sea_admm_paper", "sea_cvx_ipm"),
            ("sea_admm_paper", "sea_cvx"),
            ("sea_admm", "sea_cvx"),
        ):
            measure = _by_users(partial(lab.time_saved, kind, solver, other))
            yield _Claim(
                f"{_NAMES[kind]}: {words} runtime than CVX",
                f"Time saved (%) by {solver} on {other}",
                (least, math.inf),
                measure,
            )


def _asca_claims(lab: _Lab) -> Iterator[_Claim]:
    for antennas, where, claimed in ((1, "smallest", 7.0), (16, "largest", 13.9)):
        measure = partial(lab.percent_more, "sum_power", "asca", "sea_admm", "objective", antennas=antennas)
        text, accepted = f"ASCA needs {claimed:g}% more power at the {where} LN", (claimed - 2, claimed + 2)
        yield _Claim(text, "Extra mean power (%) over sea_admm", accepted, {f"LN = {9 * antennas}": measure})
    gap = partial(lab.mean, "sum_power", "sea_admm", _gap_percent, antennas=16)
    yield _Claim("SEA-ADMM is near the bound at the largest LN", "Gap (%) of sea_admm", (0, 2), {"LN = 144": gap})
    failures = partial(
        lab.percent_of, "sum_power", "asca", lambda frame: ~frame["status"].isin(["optimal", "feasible"])
    )
    yield _Claim("ASCA fails on 2% of samples", "Solves (%) that fail or do not converge", (1, 3), {"K = 30": failures})
    for other in ("sea_admm_paper", "sea_admm"):
        measure = partial(lab.percent_more, "sum_power", "asca", other, "runtime_s")
        yield _Claim(
            "ASCA is slower than SEA-ADMM", f"Extra runtime (%) over {other}", (0, math.inf), _by_users(measure)
        )


def _verdict(estimates: list[Estimate], low: float, high: float) -> str:
    if any(estimate.high < low or estimate.low > high for estimate in estimates):
        return "no"
    return "yes" if all(low <= estimate.low and estimate.high <= high for estimate in estimates) else "unclear"


def _in_words(estimate: Estimate) -> str:
    decimals = 0 if abs(estimate.value) >= 100 else 1 if abs(estimate.value) >= 10 else 2
    return numbers.with_limits(estimate, f".{decimals}f")


def _row(claim: _Claim) -> dict[str, str]:
    low, high = claim.accepted
    row = {
        "claim": claim.text,
        "test": f"{claim.test}: " + (f"{low:g} to {high:g}" if high < math.inf else f"{low:g} or more"),
    }
    try:
        measured = {label: measure() for label, measure in claim.measurements.items()}
    except KeyError:
        return row | {"measured": "", "n": "", "agrees": "not measured"}
    return row | {
        "measured": "; ".join(f"{label}: {_in_words(estimate)}" for label, (_, estimate) in measured.items()),
        "n": ", ".join(dict.fromkeys(str(count) for count, _ in measured.values())),
        "agrees": _verdict([estimate for _, estimate in measured.values()], low, high),
    }


def table(tables: Tables) -> pd.DataFrame:
    lab, groups = _Lab(tables), (_quality_claims, _convergence_claims, _runtime_claims, _asca_claims)
    return pd.DataFrame(_row(claim) for group in groups for claim in group(lab))
