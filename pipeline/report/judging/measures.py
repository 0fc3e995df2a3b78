"""In what a problem's cases are judged."""

from pipeline.config.plan import Case
from pipeline.report.judging.paired_test import RATE, Measure
from pipeline.report.losses import has_group_weights, shared_objective

_RATE = Measure("min. SE", "min_spectral_efficiency", True, RATE)
_TRUE_RATE = Measure("min. SE on the true channels", "true_min_spectral_efficiency", True, RATE)
_SUM = Measure("sum rate", "sum_rate", True, RATE)
_TRUE_SUM = Measure("sum rate on the true channels", "true_sum_rate", True, RATE)
_TRUE_WEIGHTED_SUM = Measure("weighted sum rate on the true channels", "true_weighted_sum_rate", True, RATE)
_TRULY_MISSED = Measure(
    "share of targets missed on the true channels", "true_missed_target_share", False, "percentage points", scale=100
)


def _share_a_scale(contest: list[Case]) -> bool:
    """With other weights or another pilot overhead, a higher objective need not be a higher rate."""
    return len({(case.data_share, str(case.recipe["problem"].get("weights"))) for case in contest}) == 1


def _share_group_weights(contest: list[Case]) -> bool:
    return len({str(case.recipe["problem"].get("group_weights")) for case in contest}) == 1


def measures(contests: list[list[Case]]) -> tuple[Measure, Measure | None]:
    """The one that decides, and with estimated channels the one on the true channels."""
    cases = [case for contest in contests for case in contest]
    objective = shared_objective(cases)
    problem_type = cases[0].problem_type
    on_true_channels = _TRUE_RATE
    if problem_type.sums_rates:
        measure, on_true_channels = _SUM, _TRUE_SUM
        if any(map(has_group_weights, cases)) and all(map(_share_group_weights, contests)):
            measure, on_true_channels = Measure(objective.words, "objective", True, RATE), _TRUE_WEIGHTED_SUM
    elif problem_type.maximizes and not all(map(_share_a_scale, contests)):
        measure = _RATE
    else:
        measure = Measure(objective.judged_as, "objective", problem_type.maximizes, rate=objective.rate)

    knowledge = {case.knowledge for case in cases}
    if knowledge == {"statistical"} and not problem_type.has_targets:
        return measure._replace(name=f"{measure.name} by the hardening bound"), None
    if "statistical" in knowledge or "estimated" not in knowledge:
        return measure, None
    if problem_type.has_targets:
        return measure, _TRULY_MISSED
    return measure._replace(name=f"{measure.name} with the estimation error as noise"), on_true_channels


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
