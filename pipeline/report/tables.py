"""The tables of a run: every sample, a summary per case, and paired comparisons."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cfsea.errors import BoundError
from cfsea.solution import BOUND_ROUNDING
from pipeline.config.figures.metrics import FURTHER, USER_RATES, Quantity
from pipeline.config.plan import Case, Plan
from pipeline.report import cautions, results, statistics
from pipeline.report.judging.measures import measures
from pipeline.report.judging.paired_test import paired_test
from pipeline.report.losses import excess, has_group_weights, loss_db, loss_name, objective_of

_MEANS = ("objective", "bound", "gap", "min_spectral_efficiency", "total_power", "runtime_s", "iterations", "rounds")
SHAPE_KEYS = ("network.aps", "network.antennas", "network.users")
LIKELY_RATE = f"{USER_RATES}_95_likely"


class Tables:
    def __init__(self, plan: Plan, frames: list[pd.DataFrame] | None = None) -> None:
        """`frames` has each case's samples. By default they are read from its chunks."""
        self.plan = plan
        self.frames = frames or [
            results.with_measures(case, results.read_samples(case), plan.metrics) for case in plan.cases
        ]
        self._varied = list(dict.fromkeys(key for case in plan.cases for key in case.varied if key not in SHAPE_KEYS))
        self.peers: dict[str, list[int]] = {}
        for index, case in enumerate(plan.cases):
            self.peers.setdefault(case.scenario, []).append(index)
        self.has_imperfect_csi = any(case.knowledge != "perfect" for case in plan.cases)
        self._has_variants = any(case.variant for case in plan.cases)

        for peers in self.peers.values():
            self._check_bounds(peers)

    def _check_bounds(self, peers: list[int]) -> None:
        """No solver's beamformer may be better than what any solver has proven for that sample."""
        cases, solved = self.plan.cases, {peer: results.solved(self.frames[peer]) for peer in peers}
        bounds = pd.concat([frame["bound"] for frame in solved.values()], axis=1)
        tightest = bounds.min(axis=1) if cases[peers[0]].problem_type.maximizes else bounds.max(axis=1)
        for peer, frame in solved.items():
            past = excess(cases[peer], frame["objective"], tightest) < -BOUND_ROUNDING
            if past.any() and not cases[peer].is_relaxation:
                raise BoundError(
                    f"In sample {past.idxmax()}, the objective of {cases[peer].title} is past a proven bound. "
                    f"Delete {cases[peer].folder} to solve it again, and if that does not help, please report it."
                )

    @cached_property
    def further(self) -> dict[str, Quantity]:
        """The metrics behind the fixed columns, but for those that could only repeat another."""
        found = dict(FURTHER)
        if not self.has_imperfect_csi:
            del found["true_sum_rate"]
        if not (self.has_imperfect_csi and any(map(has_group_weights, self.plan.cases))):
            del found["true_weighted_sum_rate"]
        return found

    def identity(self, case: Case) -> dict[str, Any]:
        """The columns that say which case a row belongs to."""
        users, aps, antennas = case.shape
        columns = {"problem": case.problem, "solver": case.solver, "aps": aps, "antennas": antennas, "users": users}
        columns |= {key: case.varied.get(key) for key in self._varied}
        columns |= {"csi": case.value("csi")} if self.has_imperfect_csi else {}
        return columns | ({"solver_settings": case.variant} if self._has_variants else {})

    def samples(self, index: int) -> pd.DataFrame:
        left_out = results.CONDITIONS if self.has_imperfect_csi else results.CONDITIONS + results.UNDER_ESTIMATION
        unused = [name for name in FURTHER if name not in self.further]
        frame = self.frames[index].drop(columns=[*left_out, *unused, USER_RATES]).reset_index()
        return pd.concat([pd.DataFrame(self.identity(self.plan.cases[index]), index=frame.index), frame], axis=1)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Means are over the `solved` samples. The status counts add up to `samples`."""
        rows = []
        for case, frame in zip(self.plan.cases, self.frames, strict=True):
            solved, counts = results.solved(frame), frame["status"].value_counts()
            row = self.identity(case) | {"samples": len(frame), "solved": len(solved)}
            for name in _MEANS:
                row |= statistics.mean(solved[name]).columns(name)
            statuses = {status: int(counts.get(status, 0)) for status in results.STATUSES}
            not_found = statuses.pop("not_found")  # later columns go behind those of the first release
            row |= {"gap_max": solved["gap"].max(), **statuses, "key": case.key, "not_found": not_found}
            row |= {
                "solved_share": len(solved) / len(frame),
                "over_budget": int(results.over_budget(case, frame).sum()),
            }
            for name in results.UNDER_ESTIMATION if self.has_imperfect_csi else ():
                row |= statistics.mean(solved[name]).columns(name)
            row |= {"blocked_users": int(frame["blocked_users"].sum()), "channels_key": case.recipe["channels"]}
            row |= {"runtime_cpu_s_mean": solved["cpu_time_s"].mean()}
            row |= {f"runtime_{name}": "; ".join(frame[name].unique()) for name in ("processor", "date")}
            for quantity in self.further.values():
                row |= statistics.mean(solved[quantity.column]).columns(quantity.column)
            row[LIKELY_RATE] = statistics.likely_95(results.user_rates(frame))
            for name, measure in self.plan.metrics.items():
                row |= statistics.mean(frame[name].dropna()).columns(name)
                row[f"{name}_failed"] = len(results.errors_of(frame, measure))
            rows.append(row)
        return pd.DataFrame(rows)

    def compare(self, index: int, other: int) -> dict[str, Any]:
        """One case against another, on the samples that both solved."""
        case, count = self.plan.cases[index], min(len(self.frames[index]), len(self.frames[other]))
        mine, theirs = results.on_common_samples([self.frames[index], self.frames[other]])
        reference = self.plan.cases[other]
        row = self.identity(case) | {"reference": reference.value(case.compare), "n": len(mine)}
        extra = excess(case, mine["objective"], theirs["objective"])
        row |= statistics.mean(mine["objective"] - theirs["objective"]).columns("difference")
        row |= statistics.mean(extra).columns("excess")
        row |= {"excess_median": float(np.median(extra)) if len(extra) else np.nan}
        row |= statistics.positive_ratio(mine["runtime_s"], theirs["runtime_s"]).columns("runtime_ratio", "")
        shares = [len(results.solved(self.frames[each].iloc[:count])) / count for each in (index, other)]
        row |= {"excess_is": loss_name(case), "solved_share": shares[0], "reference_solved_share": shares[1]}

        row |= statistics.skewed_mean(loss_db(case, mine, theirs)).columns("loss_db")
        measure, _ = measures([[case, reference]])
        rate = measure.column if case.problem_type.sums_rates else objective_of(case).rate
        gain = mine[rate] - theirs[rate] if rate else []
        row |= statistics.skewed_mean(gain).columns("spectral_efficiency_difference")
        test = paired_test(self.frames[index], self.frames[other], measure)
        row |= {"wins": test.wins, "ties": test.ties, "losses": test.losses, "compared": case.compare}
        return row | {"only_solved": test.only_solved, "only_reference_solved": test.only_rival_solved}

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Each case with its reference, in the order of `paired`."""
        return [(index, other) for index in range(len(self.frames)) if (other := self.plan.reference(index)) != index]

    @cached_property
    def paired(self) -> pd.DataFrame:
        return pd.DataFrame(self.compare(*pair) for pair in self.pairs)

    def _by_title(self, indices: Iterable[int]) -> dict[str, pd.DataFrame]:
        return {self.plan.cases[index].title: self.frames[index] for index in indices}

    def _runtime_comparisons(self) -> list[list[int]]:
        """The cases that are paired with each other, and those that share a figure of runtimes."""
        found = list(self.plan.contests)
        for spec in self.plan.figures:
            if spec.metric == "runtime":
                names = self.plan.figure_names(spec)
                for name in dict.fromkeys(names.values()):
                    found.append([index for index in spec.cases if names[self.plan.cases[index].problem] == name])
        return found

    @cached_property
    def cautions(self) -> list[str]:
        everyone = self._by_title(range(len(self.frames)))
        found = [text for measure in self.plan.metrics.values() for text in cautions.about_measure(everyone, measure)]
        found += cautions.about_runtimes([self._by_title(indices) for indices in self._runtime_comparisons()])
        return found + cautions.about_blocked_users(everyone) + self._about_reference()

    def _about_reference(self) -> list[str]:
        """A reference that solves far fewer samples than its rivals leaves little to pair."""
        if not self.pairs or self.paired["reference_solved_share"].sum() >= self.paired["solved_share"].sum() / 2:
            return []
        reference = self.plan.cases[self.pairs[0][1]]
        return [
            f"The paired tables and figures rest on few samples, since their reference, {reference.contender}, "
            f"solves few. To choose another, set reference= to a value of {reference.compare}."
        ]

    @cached_property
    def unsolved(self) -> pd.DataFrame:
        """Why samples have no beamformer: the most frequent causes in each case."""
        rows = []
        for case, frame in zip(self.plan.cases, self.frames, strict=True):
            causes = frame[frame["status"].isin(results.UNSOLVED)].groupby(["status", "message"]).groups
            for (status, message), samples in sorted(causes.items(), key=lambda cause: -len(cause[1]))[:10]:
                rows.append([case.title, status, len(samples), samples[0], message])
        return pd.DataFrame(rows, columns=["case", "status", "samples", "first sample", "cause"])
