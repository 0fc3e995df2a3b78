"""A run's verdicts: what is compared with what, and in which measure."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from pipeline.config import words
from pipeline.config.case import Case
from pipeline.measures import MEASURES, Measure
from pipeline.report import results
from pipeline.report.formats import listed
from pipeline.report.judging import remarks
from pipeline.report.judging.headline import headline
from pipeline.report.judging.ranking import Finding, Ranking, Setting
from pipeline.report.objectives import (
    are_measured_differently,
    how_measured,
    judged_measure,
    named_measure,
    problem_name,
)
from pipeline.report.tables import Tables

_TRULY_MISSED = replace(
    MEASURES["true_missed_target_share"], label="share of targets missed on the true channels", unit="percentage points"
)


class Verdict(NamedTuple):
    """Which method is best for one problem, and the evidence."""

    headline: str
    remarks: list[str]
    leader: str = ""
    """The method from whose side the findings are seen."""
    findings: tuple[tuple[str, list[Finding]], ...] = ()
    """Each rival, with a finding for each setting."""
    is_best: bool = False
    """Whether the leader beats every rival, and nothing speaks against it."""
    misses_targets: bool = False
    """Whether the leader's power is too low for its targets."""


def _methods(cases: list[Case], contest: list[int]) -> dict[str, int]:
    """The cases of one setting by their names. A relaxation is no rival to a beamformer."""
    indices = [index for index in contest if not cases[index].is_relaxation] or contest
    names = [cases[index].contender for index in indices]
    uses = Counter(names)
    return {
        name if uses[name] == 1 else f"{name} ({cases[index].title})": index
        for name, index in zip(names, indices, strict=True)
    }


def _shared_values(cases: list[Case]) -> dict[str, Any]:
    """The swept keys, and the solver, in which these cases all agree."""
    keys = dict.fromkeys(["solver", *(key for case in cases for key in case.varied)])
    found = {}
    for key in keys:
        values = {case.label if key == "solver" else case.value(key) for case in cases}
        if key.startswith("csi."):
            values.discard(None)  # perfect knowledge has no such key
        if key.startswith("scheme.") and None in values:
            continue
        if len(values) == 1:
            found[key] = values.pop()
    return found


def _settings(tables: Tables, contests: list[dict[str, int]]) -> list[Setting]:
    """The setting of each contest, named by the keys that tell it from the others."""
    cases = tables.plan.cases
    shared = [_shared_values([cases[index] for index in contest.values()]) for contest in contests]
    settings = []
    for contest, values in zip(contests, shared, strict=True):
        own = {key: value for key, value in values.items() if any(other.get(key) != value for other in shared)}
        first = cases[next(iter(contest.values()))]
        name = ", ".join(first.renamed.get(key) or words.setting(key, value) for key, value in own.items())
        frames = {method: results.with_status_columns(cases[i], tables.frames[i]) for method, i in contest.items()}
        settings.append(Setting(frames, name, tuple(own.items())))
    return settings


def _alone(cases: list[Case]) -> Verdict:
    """The verdict on cases that have no rival."""
    labels = listed(list(dict.fromkeys(case.label for case in cases)))
    if len(cases) == 1:
        return Verdict(f"{labels} ran alone, so nothing is compared.", [])
    hints = [
        f"To judge the values of a swept key against each other, add compare={key}." for key in cases[0].swept_keys
    ]
    return Verdict(f"{labels} ran alone in {len(cases)} settings, so nothing is compared.", hints[:1])


def _measures(comparisons: list[list[Case]]) -> tuple[Measure, Measure | None]:
    """The measure that decides, and with estimated channels its counterpart on the true channels."""
    measure = judged_measure(comparisons)
    problem_type = comparisons[0][0].problem_type
    knowledge = {case.knowledge for cases in comparisons for case in cases}
    is_estimated = "estimated" in knowledge and "statistical" not in knowledge
    if problem_type.has_targets:
        return measure, _TRULY_MISSED if is_estimated else None
    if knowledge == {"statistical"}:
        return replace(measure, label=f"{measure.label} by the hardening bound"), None
    if not is_estimated:
        return measure, None
    if problem_type.sums_rates:
        name = "true_weighted_sum_rate" if measure.column == "objective" else "true_sum_rate"
        on_true_channels = replace(MEASURES[name], label=f"{measure.label} on the true channels")
    else:
        on_true_channels = replace(MEASURES["true_min_spectral_efficiency"], label="min. SE on the true channels")
    return replace(measure, label=f"{measure.label} with the estimation error as noise"), on_true_channels


def _compared(tables: Tables, contests: list[dict[str, int]], missing_targets: set[str]) -> Verdict:
    """The verdict on methods that have rivals. Each contest has the cases of one setting, by their names."""
    comparisons = [[tables.plan.cases[index] for index in contest.values()] for contest in contests]
    settings = _settings(tables, contests)
    frames = [frame for setting in settings for frame in setting.frames.values()]
    measure, on_true_channels = _measures(comparisons)
    judge = comparisons[0][0].judge_by
    is_by_objective = judge in (None, "objective")
    if not is_by_objective:
        measure = named_measure(str(judge), tables.plan.metrics)
        on_true_channels = None
        if any(results.lacks(frame, measure.column) for frame in frames):
            return Verdict(f"Some cases have no values of {judge}, so nothing is compared.", [])
    elif difference := remarks.unlike_problems(settings):
        text = f"This is no fair comparison in {measure.label}, since {difference}. Name another measure in judge_by."
        return Verdict(text, [])
    ranking = Ranking(settings, measure)
    leader = ranking.leader()
    text, beats_all = headline(ranking, leader)
    misses_targets = is_by_objective and leader in missing_targets

    disagreements = []
    if on_true_channels and not any(results.lacks(frame, on_true_channels.column) for frame in frames):
        disagreements = remarks.about_disagreement(ranking, Ranking(settings, on_true_channels), leader)
    if beats_all and misses_targets:
        text = f"{leader} has the lowest {measure.label}, but misses its targets."
    elif disagreements:
        text += " The true channels disagree."

    unlike = [case for cases in comparisons if are_measured_differently(cases) for case in cases]
    unlike_aps = remarks.about_active_aps(settings) if comparisons[0][0].compare == "scheme" else []
    return Verdict(
        headline=text,
        remarks=unlike_aps + disagreements + how_measured(unlike),
        leader=leader,
        findings=tuple((rival, ranking.between(leader, rival)) for rival in ranking.rivals(leader)),
        is_best=beats_all and not disagreements and not misses_targets,
        misses_targets=misses_targets,
    )


def _verdict(tables: Tables, contests: list[list[int]]) -> Verdict:
    """The verdict on one problem, with all its remarks. Each contest has the cases of one setting."""
    cases = tables.plan.cases
    methods = [_methods(cases, contest) for contest in contests]
    runs = [
        remarks.MethodRun(name, cases[index], tables.frames[index])
        for contest in methods
        for name, index in contest.items()
    ]
    judged = [run.case for run in runs]
    missed = remarks.missed_targets(runs)
    contested = [contest for contest in methods if len(contest) > 1]
    verdict = _compared(tables, contested, set(missed)) if contested else _alone(judged)
    lines = [*remarks.about_unsolved(runs), *missed.values(), *verdict.remarks]
    lines += [*remarks.about_power_and_proofs(runs), *remarks.about_schemes(runs), *remarks.about_overheads(judged)]
    return verdict._replace(remarks=lines)


def verdicts(tables: Tables) -> dict[str, Verdict]:
    """A verdict for each problem and compared key, by its title."""
    cases = tables.plan.cases
    has_several_keys = len({case.compare for case in cases}) > 1
    has_several_judges = len({case.judge_by for case in cases}) > 1
    contests = defaultdict(list)
    for contest in tables.plan.contests:
        first = cases[contest[0]]
        title = problem_name(first.problem) + (f", by {first.compare}" if has_several_keys else "")
        title += f", in {first.judge_by}" if has_several_judges and first.judge_by else ""
        contests[title].append(contest)
    return {title: _verdict(tables, some) for title, some in contests.items()}
