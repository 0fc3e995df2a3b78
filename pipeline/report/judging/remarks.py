"""The short lines below a verdict's table: what else a reader needs to draw the right conclusion."""

from collections import defaultdict

import pandas as pd

from pipeline.config.plan import Case
from pipeline.report import results
from pipeline.report.judging.headline import listed
from pipeline.report.judging.paired_test import Result
from pipeline.report.judging.ranking import Finding, Ranking
from pipeline.report.losses import NO_BOUND, has_bound
from pipeline.report.writing.numbers import count_of

_LONGEST_CAUSE = 240
_DECIDED = (Result.AHEAD, Result.BEHIND)

Runs = list[tuple[str, Case, pd.DataFrame]]
"""The cases of one verdict, each with its method's name and its samples."""


def _most_frequent_cause(unsolved: pd.DataFrame) -> str:
    causes = unsolved["message"].where(unsolved["message"] != "", unsolved["status"]).value_counts()
    cause = " ".join(str(causes.index[0]).split()).rstrip(".")
    cause = cause if len(cause) <= _LONGEST_CAUSE else cause[:_LONGEST_CAUSE] + "…"
    return f"{'Cause' if len(causes) == 1 else 'Most frequent cause'}: {cause}."


def _by_name(runs: Runs) -> dict[str, pd.DataFrame]:
    frames = defaultdict(list)
    for name, _, frame in runs:
        frames[name].append(frame)
    return {name: pd.concat(some) for name, some in frames.items()}


def _infeasible_samples(runs: Runs) -> dict[str, pd.Series]:
    """For each scenario, which samples some case proved to have no solution, and none solved."""
    frames = defaultdict(list)
    for _, case, frame in runs:
        frames[case.scenario].append(frame)
    found = {}
    for scenario, some in frames.items():
        every = pd.concat(some)
        found[scenario] = results.is_infeasible(every).groupby(level=0).any()
        found[scenario] &= ~results.is_solved(every).groupby(level=0).any()
    return found


def _about_infeasible(runs: Runs, infeasible: dict[str, pd.Series]) -> list[str]:
    """A line that counts the infeasible samples, for all methods together or else for each."""
    lines = []
    # Under another key than the solver, the sides have different problems, and one may be feasible for its rival.
    shares_problems = runs[0][1].compare == "solver"
    sides = {"": runs} if shares_problems else {name: [run for run in runs if run[0] == name] for name, _, _ in runs}
    for name, own in sides.items():
        masks = [infeasible[scenario] for scenario in dict.fromkeys(case.scenario for _, case, _ in own)]
        if not (count := sum(int(mask.sum()) for mask in masks)):
            continue
        what = "The targets cannot be met" if runs[0][1].problem_type.has_targets else "There is no solution"
        line = f"{what} in {count_of(count, sum(map(len, masks)))} samples"
        line += ". That is proven, and counts against no method." if shares_problems else f" of {name}, as is proven."
        proofs = pd.concat([frame[frame["status"] == "infeasible"] for _, _, frame in own])
        lines.append(f"{line} {_most_frequent_cause(proofs)}" if len(proofs) else line)
    return lines


def about_unsolved(runs: Runs) -> list[str]:
    """The samples that are proven infeasible, counted once. Then each method's failures on the others."""
    infeasible = _infeasible_samples(runs)
    lines = _about_infeasible(runs, infeasible)
    other = "other " if lines else ""
    possible = [(name, case, frame[~infeasible[case.scenario][frame.index]]) for name, case, frame in runs]
    for name, samples in _by_name(possible).items():
        if len(unsolved := samples[~results.is_solved(samples)]):
            share = f"{len(unsolved):,} of the {other}{len(samples):,}"
            lines.append(f"{name} did not solve {share} samples. {_most_frequent_cause(unsolved)}")
    return lines


def missed_targets(runs: Runs) -> dict[str, str]:
    """A line for each method whose power is too low for its targets."""
    shares = {name: results.solved(samples)["missed_target_share"].mean() for name, samples in _by_name(runs).items()}
    return {
        name: f"{name} misses {100 * share:.3g}% of its targets, so a lower power is no win for it."
        for name, share in shares.items()
        if share > 0
    }


def _disagree(first: Finding, second: Finding) -> bool:
    if second.on_common_samples in _DECIDED:
        return second.on_common_samples is not first.on_common_samples
    are_opposite = first.test.lead.value * second.test.lead.value < 0
    return first.on_common_samples in _DECIDED and are_opposite


def about_disagreement(ranking: Ranking, second: Ranking, leader: str) -> list[str]:
    """A line for each rival against which a second measure does not show what the first does."""
    lines = []
    for rival in ranking.rivals(leader):
        pairs = zip(ranking.between(leader, rival), second.between(leader, rival), strict=True)
        if disputed := [again for finding, again in pairs if _disagree(finding, again)]:
            leads = [
                f"{each.test.lead.value:+.2g} {each.test.unit}"
                + (f" at {each.setting.name}" if each.setting.name else "")
                for each in disputed
            ]
            lead = f"where both solve, the lead of {leader} over {rival} is {listed(leads)}"
            lines.append(f"The {second.measure.name} disagrees: {lead}.")
    return lines


def about_power_and_proofs(runs: Runs) -> list[str]:
    """Lines on the results that exceed the power budget, and on those that have no bound."""
    lines = []
    over = {name: 0 for name, _, _ in runs}
    for name, case, frame in runs:
        over[name] += int(results.over_budget(case, frame).sum())
    solved = {name: len(results.solved(samples)) for name, samples in _by_name(runs).items()}
    if counts := [f"{name} in {count_of(count, solved[name])}" for name, count in over.items() if count]:
        lines.append(f"The targets are met only above the power budget by {', '.join(counts)} solved samples.")
    if any(solved.values()) and not all(has_bound(case) for _, case, _ in runs):
        lines.append(f"Better beamformers may exist, since {NO_BOUND}.")
    return lines


def about_overheads(cases: list[Case]) -> list[str]:
    """The pilots' share of the time, and the work that no runtime includes."""
    lines = []
    overheads = sorted({1 - case.data_share for case in cases if case.knowledge != "perfect"})
    if any(overheads):
        span = " to ".join(dict.fromkeys(f"{100 * end:.3g}%" for end in (overheads[0], overheads[-1])))
        lines.append(f"Rates include a pilot overhead of {span}, and SINRs include none.")
    elif overheads:
        lines.append("Rates include no pilot overhead, since csi.coherence is not set.")
    problems = [case.recipe["problem"] for case in cases]
    left_out = {
        "channel estimation": any(case.knowledge == "estimated" for case in cases),
        "computing the precoders' statistics": any(case.knowledge == "statistical" for case in cases),
        "forming the groups": any(problem.get("grouping") == "location" for problem in problems),
        "choosing the serving APs": any(problem.get("strongest_aps") is not None for problem in problems),
    }
    if steps := [step for step, is_needed in left_out.items() if is_needed]:
        lines.append(f"Runtimes leave out {listed(steps, most=len(steps))}.")
    return lines
