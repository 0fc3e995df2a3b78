"""What each problem's objective means to a reader, and in which measure its methods are compared."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from cfsea.problems import PROBLEMS
from pipeline.config.case import Case
from pipeline.measures import DECIBELS, MEASURES, RATE, Measure
from pipeline.needs import needs_of
from pipeline.report.formats import capitalized

NO_BOUND = "no bound is proven for a sum rate of several groups"
ONLY_FOR_THE_CHOICE = (
    "A bound, a gap and the status optimal hold for the problem that a scheme returned. Another choice may do better."
)
MIN_SE = MEASURES["min_spectral_efficiency"]
GAP_DB = replace(MEASURES["gap"], column="gap_db", unit=DECIBELS, scale=1.0)
_WEIGHTED_SUM = Measure("objective", "weighted sum rate", RATE, "higher")


class Objective(NamedTuple):
    """A problem's objective in the report."""

    shown: Measure
    """What tables and figures show."""
    judged: Measure
    """What the verdict compares."""
    explanation: str
    table_unit: str


_OBJECTIVES = {
    "mmf": Objective(
        shown=MIN_SE,
        judged=Measure("objective", "min. SINR", DECIBELS, "higher", if_infinite=MIN_SE),
        explanation="For max-min fairness the result is the minimum spectral efficiency (SE).",
        table_unit=RATE,
    ),
    "weighted mmf": Objective(
        shown=Measure("objective", "least SINR / weight", "", "higher", "min. SINR / weight"),
        judged=Measure("objective", "weighted min. SINR", DECIBELS, "higher"),
        explanation="With weights, the result is the least SINR over its user's weight.",
        table_unit="",
    ),
    "qos": Objective(
        shown=Measure("objective", "largest power / budget", "", "lower", "peak power"),
        judged=Measure("objective", "peak power", DECIBELS, "lower"),
        explanation="For QoS the result is the largest power over its budget, so above 1 the budget is exceeded.",
        table_unit="× budget",
    ),
    "sum_power": Objective(
        shown=MEASURES["total_power"],
        judged=Measure("objective", "total power", DECIBELS, "lower"),
        explanation="For sum power the result is the total power.",
        table_unit="W",
    ),
    "sum_rate": Objective(
        shown=replace(MEASURES["sum_rate"], column="objective"),
        judged=MEASURES["sum_rate"],
        explanation="The sum rate adds up the groups' rates, each of which is that of the group's weakest user.",
        table_unit=RATE,
    ),
    "weighted sum_rate": Objective(
        shown=_WEIGHTED_SUM,
        judged=_WEIGHTED_SUM,
        explanation="The weighted sum rate adds up each group's weight times the rate of its weakest user.",
        table_unit=RATE,
    ),
}


def problem_name(problem: str) -> str:
    """The title of a problem's config file. A user's own file goes by its name."""
    return capitalized(PROBLEMS[problem].title) if problem in PROBLEMS else problem


def has_group_weights(case: Case) -> bool:
    return case.recipe["problem"].get("group_weights") is not None


def has_bound(case: Case) -> bool:
    return needs_of(case.recipe).judged.has_bound


def objective_of(*cases: Case) -> Objective:
    """The objective of cases of one problem. It is the weighted one if any of them has weights."""
    is_weighted = any(case.is_weighted or has_group_weights(case) for case in cases)
    return _OBJECTIVES[f"weighted {cases[0].kind}" if is_weighted else cases[0].kind]


def gap_measure(cases: list[Case], mean_gaps: Iterable[float]) -> Measure:
    """The gap in percent, or in dB if a mean is above 100%, where it says little. A ratio of rates has no dB."""
    is_large = any(gap > 1 for gap in mean_gaps)
    has_rates = any(case.problem_type.sums_rates and has_bound(case) for case in cases)
    return GAP_DB if is_large and not has_rates else MEASURES["gap"]


def _differ_in(key: str, comparisons: list[list[Case]]) -> bool:
    return any(len({str(case.recipe["problem"].get(key)) for case in cases}) > 1 for cases in comparisons)


def judged_measure(comparisons: list[list[Case]]) -> Measure:
    """The measure that decides. Each of `comparisons` has cases of one problem that are set against each other."""
    everyone = [case for cases in comparisons for case in cases]
    # With other weights or another pilot overhead, a higher objective need not be a higher rate.
    if _differ_in("group_weights", comparisons):
        return MEASURES["sum_rate"]
    overheads_differ = any(len({case.data_share for case in cases}) > 1 for cases in comparisons)
    if everyone[0].kind == "mmf" and (overheads_differ or _differ_in("weights", comparisons)):
        return replace(MIN_SE, label=MIN_SE.short_label)
    return objective_of(*everyone).judged


def named_measure(name: str, own: dict[str, Measure]) -> Measure:
    """The measure that `judge_by` names, with the unit and the direction of a lead in it."""
    if name in own:
        return own[name]
    measure = MEASURES[name]
    unit = {"%": "percentage points", "dBm": DECIBELS}.get(measure.unit, measure.unit)
    return replace(measure, unit=unit, better=measure.better or "lower")  # such as fewer active APs


def how_measured(cases: list[Case]) -> list[str]:
    """Sentences on what an SINR means for these cases, which are set against each other."""
    knowledge = {case.knowledge for case in cases}
    if knowledge == {"statistical"}:
        return ["SINRs are those of the hardening bound."]
    if "statistical" not in knowledge:
        return ["The estimation error counts as noise."] if "estimated" in knowledge else []
    others = " or ".join(sorted(knowledge - {"statistical"}))
    noise = " An estimate's error counts as noise." if "estimated" in knowledge else ""
    return [
        "The sides have the same drops, but are measured differently. With statistical CSI, the SINR is that of the "
        f"hardening bound, over all fading. With {others} CSI, it is that of one draw of the fading.{noise}"
    ]


def are_measured_differently(cases: list[Case]) -> bool:
    """Whether some of these cases have the hardening bound, and others the SINR of one fading."""
    return len({case.knowledge == "statistical" for case in cases}) > 1
