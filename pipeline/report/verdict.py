"""Which solver is best, by how much, and how much faster: in words, from the paired intervals alone."""

from collections import defaultdict
from typing import Any

import numpy as np

from pipeline.report import presentation
from pipeline.report.tables import Tables

PROBLEM_NAMES = {"mmf": "max-min fairness", "qos": "QoS", "sum_power": "sum-power minimisation"}
Comparisons = list[dict[str, Any]]


def _span(values: list[float], unit: str = "") -> str:
    low, high = (f"{float(f'{value:.2g}'):,g}{unit}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _where(some: Comparisons, every: Comparisons) -> str:
    if len(every) == 1:
        return ""
    return f" in all {len(every)} settings" if len(some) == len(every) else f" in {len(some)} of {len(every)} settings"


def _worse(rows: Comparisons) -> Comparisons:
    return [row for row in rows if row["excess_ci_low"] > 0]


def _better(rows: Comparisons) -> Comparisons:
    return [row for row in rows if row["excess_ci_high"] < 0]


def _quality(label: str, leader: str, rows: Comparisons) -> str:
    parts = []
    for some, power, sinr in (
        (_worse(rows), "more", "needs {} more SINR to match"),
        (_better(rows), "less", "has {} of its SINR to spare over"),
    ):
        if some:
            amount = _span([100 * abs(row["excess_mean"]) for row in some], "%")
            in_power = all(row["excess_is"] == "extra power" for row in some)
            what = f"needs {amount} {power} power than" if in_power else sinr.format(amount)
            parts.append(f"{what} {leader}{_where(some, rows)}")
    if not parts:
        few = " There are too few common samples." * (max(row["n"] for row in rows) < 2)
        return f"No difference in quality was shown between {label} and {leader}.{few}"
    undecided = len(rows) - len(_worse(rows)) - len(_better(rows))
    return f"{label} {', but '.join(parts)}." + " Elsewhere no difference was shown." * (undecided > 0)


def _speed(label: str, leader: str, rows: Comparisons) -> str:
    slower = [row for row in rows if row["runtime_ratio_ci_low"] > 1]
    faster = [row for row in rows if row["runtime_ratio_ci_high"] < 1]
    parts = [
        f"{name} is {_span([row['runtime_ratio'] ** power for row in some])} times faster{_where(some, rows)}"
        for name, some, power in ((leader, slower, 1), (label, faster, -1))
        if some
    ]
    return ", and ".join(parts) + "." if parts else "No difference in runtime was shown."


def _coverage(label: str, leader: str, rows: Comparisons) -> str:
    mine, theirs = (100 * np.mean([row[name] for row in rows]) for name in ("solved_share", "reference_solved_share"))
    if mine == theirs == 100:
        return ""
    return f" {label} solved {mine:.3g}% of the samples and {leader} {theirs:.3g}%; only those that both solved count."


def _against(tables: Tables, scenarios: list[dict[str, int]], leader: str) -> dict[str, Comparisons]:
    rows = defaultdict(list)
    for scenario in scenarios:
        for label, index in scenario.items() if leader in scenario else ():
            if label != leader:
                rows[label].append(tables.compare(index, scenario[leader]))
    return rows


def _leader(tables: Tables, scenarios: list[dict[str, int]]) -> str:
    """The solver that solves the most samples, and among those has the least mean loss."""
    first = tables.plan.cases[tables.reference(next(iter(scenarios[0].values())))].label
    first = first if first in scenarios[0] else next(iter(scenarios[0]))
    scores = {first: (0.0, 0.0)}
    for label, rows in _against(tables, scenarios, first).items():
        losses = [row["excess_mean"] for row in rows if row["n"]]
        unsolved = np.mean([row["reference_solved_share"] - row["solved_share"] for row in rows])
        scores[label] = (float(unsolved), float(np.mean(losses)) if losses else 0.0)
    return min(scores, key=scores.__getitem__)


def _comparison(tables: Tables, scenarios: list[dict[str, int]]) -> list[str]:
    leader = _leader(tables, scenarios)
    rivals = _against(tables, scenarios, leader)
    beaten = [label for label, rows in rivals.items() if _worse(rows) and not _better(rows)]
    level = [label for label, rows in rivals.items() if not _worse(rows) and not _better(rows)]
    if len(beaten) == len(rivals):
        headline = f"{leader} is best."
    elif len(level) == len(rivals):
        headline = "No difference in quality was shown."
    elif len(beaten) + len(level) == len(rivals):
        headline = f"{leader} is best, or level with {' and '.join(level)}."
    else:
        headline = "No solver is best throughout."
    details = [
        f"{_quality(label, leader, rows)} {_speed(label, leader, rows)}{_coverage(label, leader, rows)}"
        for label, rows in rivals.items()
    ]
    return [headline, *details]


def _alone(tables: Tables, indices: list[int]) -> list[str]:
    cases, records = tables.plan.cases, tables.summary.to_dict("records")
    labels = " and ".join(dict.fromkeys(cases[index].label for index in indices))
    if len(indices) > 1:
        return [f"{labels} ran alone in {len(indices)} settings, so no solvers are compared."]
    result = presentation.result_of(cases[indices[0]], records[indices[0]])
    found = "It solved no sample." if result == "-" else f"Its mean result is {result}."
    return [f"{labels} ran alone, so no solvers are compared.", found]


def verdicts(tables: Tables) -> dict[str, list[str]]:
    """For each problem, a headline and then a few sentences for each rival. Relaxations are no rivals."""
    cases, found = tables.plan.cases, {}
    for problem in dict.fromkeys(case.problem for case in cases):
        indices = [index for index, case in enumerate(cases) if case.problem == problem]
        scenarios = [
            {cases[index].label: index for index in peers if not cases[index].is_relaxation}
            for peers in tables.peers.values()
            if cases[peers[0]].problem == problem
        ]
        contested = [scenario for scenario in scenarios if len(scenario) > 1]
        solvers = [index for index in indices if not cases[index].is_relaxation] or indices
        lines = _comparison(tables, contested) if contested else _alone(tables, solvers)
        over, solved = (int(tables.summary[name].iloc[solvers].sum()) for name in ("over_budget", "solved"))
        if over:
            lines.append(f"{over:,} of the {solved:,} beamformers meet their targets only above the power budget.")
        name = PROBLEM_NAMES.get(problem, problem)
        found[name[0].upper() + name[1:] if problem in PROBLEM_NAMES else name] = lines
    return found
