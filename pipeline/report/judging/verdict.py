"""A run's verdicts: what is compared with what, and in which measure. docs/comparing.md has the rules."""

from collections import Counter, defaultdict

from pipeline.report import results
from pipeline.report.judging.measures import how_measured, measures
from pipeline.report.judging.ruling import Verdict, failures, judge, missed_targets
from pipeline.report.judging.sentences import listed
from pipeline.report.judging.standings import Setting
from pipeline.report.losses import NO_BOUND, has_bound
from pipeline.report.tables import Tables
from pipeline.report.writing import presentation
from pipeline.report.writing.presentation import problem_name


def _rivals(tables: Tables, contest: list[int]) -> list[int]:
    """A relaxation is no rival to a beamformer."""
    return [index for index in contest if not tables.plan.cases[index].is_relaxation] or contest


def _setting(tables: Tables, contest: list[int]) -> Setting:
    cases = tables.plan.cases
    uses = Counter(cases[index].contender for index in contest)
    setting = {}
    for index in contest:
        name = cases[index].contender
        setting[name if uses[name] == 1 else f"{name} ({cases[index].title})"] = tables.frames[index]
    return setting


def _alone(tables: Tables, indices: list[int]) -> Verdict:
    cases = tables.plan.cases
    settings = [{cases[index].label: tables.frames[index]} for index in indices]
    labels = listed(list(dict.fromkeys(cases[index].label for index in indices)))
    details = []
    if len(indices) > 1:
        alone = f"{labels} ran alone in {len(indices)} settings, so nothing is compared."
        if swept := cases[indices[0]].swept_keys:
            details.append(f"To judge the values of a swept key against each other, add compare={swept[0]}.")
    else:
        alone = f"{labels} ran alone, so nothing is compared."
        record = tables.summary.to_dict("records")[indices[0]]
        if record["solved"]:
            details.append(f"Its mean result is {presentation.result_of(cases[indices[0]], record)}.")
    return Verdict(" ".join([*failures(settings), alone, *missed_targets(settings).values()]), details)


def _verdict(tables: Tables, contests: list[list[int]]) -> Verdict:
    everyone = [index for contest in contests for index in contest]
    if contested := [contest for contest in contests if len(contest) > 1]:
        cases = [[tables.plan.cases[index] for index in contest] for contest in contested]
        measure, other = measures(cases)
        if other and any(results.lacks(tables.frames[index], other.column) for each in contested for index in each):
            other = None
        verdict = judge([_setting(tables, contest) for contest in contested], measure, other)
        mixed = [contest for contest in cases if len({case.knowledge == "statistical" for case in contest}) > 1]
        verdict.details.extend(how_measured([case for contest in mixed for case in contest]))
    else:
        verdict = _alone(tables, everyone)
    over, solved = (int(tables.summary[name].iloc[everyone].sum()) for name in ("over_budget", "solved"))
    if over:
        verdict.details.append(
            f"{over:,} of the {solved:,} beamformers meet their targets only above the power budget."
        )
    if solved and not all(has_bound(tables.plan.cases[index]) for index in everyone):
        verdict.details.append(f"Better beamformers may exist, since {NO_BOUND}.")
    return verdict


def verdicts(tables: Tables) -> dict[str, Verdict]:
    """One for each problem and compared key, by its title."""
    cases, contests = tables.plan.cases, defaultdict(list)
    several_keys = len({case.compare for case in cases}) > 1
    for contest in tables.plan.contests:
        first = cases[contest[0]]
        title = problem_name(first.problem) + (f", by {first.compare}" if several_keys else "")
        contests[title].append(_rivals(tables, contest))
    return {title: _verdict(tables, some) for title, some in contests.items()}
