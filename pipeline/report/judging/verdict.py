"""A run's verdicts: what is compared with what, and in which measure."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from pipeline.config import words
from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.judging import remarks
from pipeline.report.judging.headline import headline, listed
from pipeline.report.judging.measures import how_measured, measures
from pipeline.report.judging.ranking import Finding, Ranking, Setting
from pipeline.report.tables import Tables
from pipeline.report.writing.presentation import problem_name


class Verdict(NamedTuple):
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
        values -= {None} if key.startswith("csi.") else set()  # perfect knowledge has no such key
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
        frames = {method: tables.frames[index] for method, index in contest.items()}
        settings.append(Setting(frames, name, tuple(own.items())))
    return settings


def _alone(cases: list[Case]) -> Verdict:
    labels = listed(list(dict.fromkeys(case.label for case in cases)))
    if len(cases) == 1:
        return Verdict(f"{labels} ran alone, so nothing is compared.", [])
    hints = [
        f"To judge the values of a swept key against each other, add compare={key}." for key in cases[0].swept_keys
    ]
    return Verdict(f"{labels} ran alone in {len(cases)} settings, so nothing is compared.", hints[:1])


def _compared(tables: Tables, contests: list[dict[str, int]], missing_targets: set[str]) -> Verdict:
    cases = [[tables.plan.cases[index] for index in contest.values()] for contest in contests]
    settings = _settings(tables, contests)
    measure, on_true_channels = measures(cases)
    ranking = Ranking(settings, measure)
    leader = ranking.leader()
    text, is_best = headline(ranking, leader)

    lines = []
    frames = [frame for setting in settings for frame in setting.frames.values()]
    if on_true_channels and not any(results.lacks(frame, on_true_channels.column) for frame in frames):
        lines = remarks.about_disagreement(ranking, Ranking(settings, on_true_channels), leader)
    if is_best and leader in missing_targets:
        text = f"{leader} has the lowest {measure.name}, but misses its targets."
    elif lines:
        text += " The true channels disagree."
    is_best = is_best and not lines and leader not in missing_targets

    mixed = [contest for contest in cases if len({case.knowledge == "statistical" for case in contest}) > 1]
    lines += how_measured([case for contest in mixed for case in contest])
    findings = tuple((rival, ranking.between(leader, rival)) for rival in ranking.rivals(leader))
    return Verdict(text, lines, leader, findings, is_best, leader in missing_targets)


def _verdict(tables: Tables, contests: list[list[int]]) -> Verdict:
    cases = tables.plan.cases
    methods = [_methods(cases, contest) for contest in contests]
    runs = [(name, cases[index], tables.frames[index]) for contest in methods for name, index in contest.items()]
    judged = [case for _, case, _ in runs]
    missed = remarks.missed_targets(runs)
    contested = [contest for contest in methods if len(contest) > 1]
    verdict = _compared(tables, contested, set(missed)) if contested else _alone(judged)
    lines = [*remarks.about_unsolved(runs), *missed.values(), *verdict.remarks]
    return verdict._replace(remarks=[*lines, *remarks.about_power_and_proofs(runs), *remarks.about_overheads(judged)])


def verdicts(tables: Tables) -> dict[str, Verdict]:
    """A verdict for each problem and compared key, by its title."""
    cases = tables.plan.cases
    has_several_keys = len({case.compare for case in cases}) > 1
    contests = defaultdict(list)
    for contest in tables.plan.contests:
        first = cases[contest[0]]
        title = problem_name(first.problem) + (f", by {first.compare}" if has_several_keys else "")
        contests[title].append(contest)
    return {title: _verdict(tables, some) for title, some in contests.items()}
