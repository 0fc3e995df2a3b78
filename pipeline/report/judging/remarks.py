"""The short lines below a verdict's table: what else a reader needs to draw the right conclusion."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.config.case import Case
from pipeline.grouping import grouped
from pipeline.report import results
from pipeline.report.formats import count_of, listed, span
from pipeline.report.judging.ranking import Finding, Ranking, Setting
from pipeline.report.objectives import NO_BOUND, ONLY_FOR_THE_CHOICE, has_bound
from pipeline.report.paired_test import Result

_LONGEST_CAUSE = 240
_NOTABLE_APS = 0.5  # a smaller difference in the mean can come from an AP that a solver happens to leave silent
_DEFINE_THE_OBJECTIVE = {"weights", "group_weights", "snr_target", "max_power", "budget", "power_cap", "noise_power"}
_DECIDED = (Result.AHEAD, Result.BEHIND)


class MethodRun(NamedTuple):
    """One method in one setting."""

    name: str
    case: Case
    samples: pd.DataFrame


def _most_frequent_cause(unsolved: pd.DataFrame) -> str:
    causes = unsolved["message"].where(unsolved["message"] != "", unsolved["status"]).value_counts()
    cause = " ".join(str(causes.index[0]).split()).rstrip(".")
    cause = cause if len(cause) <= _LONGEST_CAUSE else cause[:_LONGEST_CAUSE] + "…"
    return f"{'Cause' if len(causes) == 1 else 'Most frequent cause'}: {cause}."


def _joined(runs: list[MethodRun]) -> pd.DataFrame:
    return pd.concat([run.samples for run in runs])


def _by_name(runs: list[MethodRun]) -> dict[str, pd.DataFrame]:
    """Each method's samples of all settings."""
    return {name: _joined(own) for name, own in grouped(runs, lambda run: run.name).items()}


def _infeasible_samples(runs: list[MethodRun]) -> dict[str, pd.Series]:
    """For each scenario, which samples some case proved to have no solution, and none solved."""
    found = {}
    for scenario, own in grouped(runs, lambda run: run.case.scenario).items():
        samples = _joined(own)
        is_proven = results.is_infeasible(samples).groupby(level=0).any()
        is_solved = results.is_solved(samples).groupby(level=0).any()
        found[scenario] = is_proven & ~is_solved
    return found


def _about_infeasible(runs: list[MethodRun], infeasible: dict[str, pd.Series], ending: str) -> list[str]:
    """A line that counts the infeasible samples of these runs, if there are any."""
    scenarios = dict.fromkeys(run.case.scenario for run in runs)
    is_infeasible = pd.concat([infeasible[scenario] for scenario in scenarios])
    if not is_infeasible.any():
        return []
    what = "The targets cannot be met" if runs[0].case.problem_type.has_targets else "There is no solution"
    line = f"{what} in {count_of(is_infeasible.sum(), len(is_infeasible))} samples{ending}"
    proofs = _joined(runs).query("status == 'infeasible'")
    return [f"{line} {_most_frequent_cause(proofs)}" if len(proofs) else line]


def about_unsolved(runs: list[MethodRun]) -> list[str]:
    """Lines on the samples that are proven infeasible, counted once, and on each method's failures on the others."""
    infeasible = _infeasible_samples(runs)
    lines = []
    if runs[0].case.compare == "solver" and not any(run.case.scheme_key for run in runs):
        lines += _about_infeasible(runs, infeasible, ". That is proven, and counts against no method.")
    elif runs[0].case.compare == "solver":
        lines += _about_infeasible(runs, infeasible, ". That is proven for what the scheme chose.")
    else:  # the sides have different problems, and a sample may be feasible for one of them alone
        for name, own in grouped(runs, lambda run: run.name).items():
            lines += _about_infeasible(own, infeasible, f" of {name}, as is proven.")
    other = "other " if lines else ""
    possible = [run._replace(samples=run.samples[~infeasible[run.case.scenario][run.samples.index]]) for run in runs]
    for name, samples in _by_name(possible).items():
        unsolved = samples[~results.is_solved(samples)]
        if len(unsolved):
            share = f"{len(unsolved):,} of the {other}{len(samples):,}"
            lines.append(f"{name} did not solve {share} samples. {_most_frequent_cause(unsolved)}")
    return lines


def missed_targets(runs: list[MethodRun]) -> dict[str, str]:
    """A line for each method whose power is too low for its targets."""
    shares = {name: results.solved(samples)["missed_target_share"].mean() for name, samples in _by_name(runs).items()}
    return {
        name: f"{name} misses {100 * share:.3g}% of its targets, so a lower power is no win for it."
        for name, share in shares.items()
        if share > 0
    }


def _disagree(first: Finding, second: Finding) -> bool:
    """Whether the finding in a second measure contradicts that in the first."""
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
            lines.append(f"The {second.measure.label} disagrees: {lead}.")
    return lines


def about_power_and_proofs(runs: list[MethodRun]) -> list[str]:
    """Lines on the results that exceed the power budget, and on those that have no bound."""
    solved = {name: results.solved(samples) for name, samples in _by_name(runs).items()}
    counts = []
    for name, samples in solved.items():
        if count := results.over_budget(runs[0].case, samples).sum():
            counts.append(f"{name} in {count_of(count, len(samples))}")
    lines = []
    if counts:
        lines.append(f"The targets are met only above the power budget by {', '.join(counts)} solved samples.")
    if any(map(len, solved.values())) and not all(has_bound(run.case) for run in runs):
        lines.append(f"Better beamformers may exist, since {NO_BOUND}.")
    return lines


def unlike_problems(settings: list[Setting]) -> str | None:
    """Why the objectives of the sides in some setting do not measure the same thing, if they do not."""
    pairs = [pair for setting in settings for pair in itertools.combinations(setting.frames.values(), 2)]
    for pair in pairs:
        one, other = results.on_common_samples(list(pair))
        # A side that cannot serve everyone may have solved nothing.
        one_leaves_out, other_leaves_out = (any(results.left_out(results.solved(side))) for side in pair)
        if results.left_out(one) != results.left_out(other) or one_leaves_out != other_leaves_out:
            return "the sides admit different users"
    return None


def about_active_aps(settings: list[Setting]) -> list[str]:
    """A line on the first setting whose schemes keep different numbers of APs, if there is one."""
    for setting in settings:
        means = {name: results.solved(samples)["active_aps"].mean() for name, samples in setting.frames.items()}
        counts = pd.Series(means).dropna()
        if counts.max() - counts.min() >= _NOTABLE_APS:
            each = listed([f"{count:.1f} for {name}" for name, count in counts.items()], most=len(counts))
            where = f" at {setting.name}" if setting.name else ""
            return [f"The schemes keep different numbers of APs, which alone can decide: a mean of {each}{where}."]
    return []


def about_schemes(runs: list[MethodRun]) -> list[str]:
    """Lines on what the schemes changed, where that changes the meaning of a number."""
    lines = []
    for run in runs:
        name = run.case.renamed.get("scheme")
        changed = results.changed_by_scheme(run.samples)
        if results.has_other_rows(run.samples):
            lines.append(f"{name} changes the number of users, so its least rates are those of the new problem's rows.")
        elif redefining := sorted(changed & _DEFINE_THE_OBJECTIVE):
            lines.append(f"{name} changes {listed(redefining)}, so its objective is that of its own problem.")
        if "h" in changed:
            lines.append(f"{name} changes h, so its rates hold on its own channels, and it has no true_ measures.")
    solved = {name: results.solved(samples) for name, samples in _by_name(runs).items()}
    for name, samples in solved.items():
        if count := (samples["admitted"].map(np.sum) == 0).sum():
            lines.append(
                f"{name} admits no user in {count_of(count, len(samples))} solved samples, which need no power and "
                "have the rate 0."
            )
    chosen = [run for run in runs if run.case.scheme_key and run.case.compare == "scheme"]
    times = []
    for name, alike in grouped(chosen, lambda run: run.case.renamed.get("scheme")).items():
        means = sorted(1e3 * run.samples["scheme_time_s"].mean() for run in alike)
        texts = [f"{mean:,.1f}" for mean in means]
        times.append(f"{span(texts)} ms for {name}")
    if times:
        lines.append(f"Before the solver starts, choosing takes a mean of {listed(times, most=len(times))}.")
    if any(run.case.scheme_key and run.samples["bound"].notna().any() for run in runs):
        lines.append(ONLY_FOR_THE_CHOICE)
    return list(dict.fromkeys(lines))


def about_overheads(cases: list[Case]) -> list[str]:
    """Lines on the pilots' share of the time, and on the work that no runtime includes."""
    lines = []
    overheads = sorted({1 - case.data_share for case in cases if case.knowledge != "perfect"})
    if any(overheads):
        percents = span([f"{100 * overhead:.3g}%" for overhead in overheads])
        lines.append(f"Rates include a pilot overhead of {percents}, and SINRs include none.")
    elif overheads:
        lines.append("Rates include no pilot overhead, since csi.coherence is not set.")
    problems = [case.recipe["problem"] for case in cases]
    left_out = {
        "channel estimation": any(case.knowledge == "estimated" for case in cases),
        "computing the precoders' statistics": any(case.knowledge == "statistical" for case in cases),
        "forming the groups": any(problem.get("grouping") == "location" for problem in problems),
        "choosing the serving APs": any(problem.get("strongest_aps") is not None for problem in problems),
        "the scheme's time": any(case.scheme_key for case in cases),
    }
    if steps := [step for step, is_needed in left_out.items() if is_needed]:
        lines.append(f"Runtimes leave out {listed(steps, most=len(steps))}.")
    return lines
