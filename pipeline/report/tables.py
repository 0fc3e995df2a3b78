"""The CSV tables of a run: every sample, a summary per case, and paired comparisons."""

from functools import cached_property
from typing import Any

import pandas as pd

from cfsea.errors import BoundError
from cfsea.solution import BOUND_ROUNDING
from pipeline.config.case import Case
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.plan import Plan
from pipeline.grouping import grouped
from pipeline.measures import MEASURES, USER_RATES
from pipeline.report import results, statistics
from pipeline.report.losses import excess, loss_db, loss_name
from pipeline.report.objectives import MIN_SE, has_group_weights, judged_measure, objective_of
from pipeline.report.paired_test import paired_test

SHAPE_KEYS = ("network.aps", "network.antennas", "network.users")
LIKELY_RATE = f"{USER_RATES}_95_likely"
_MEANS = ("objective", "bound", "gap", "min_spectral_efficiency", "total_power", "runtime_s", "iterations", "rounds")
_FORMULA = r"^(?=[=+\-@\t\r])"


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = table.select_dtypes(include=["object", "string"])
    guarded = {name: text[name].replace(_FORMULA, "'", regex=True) for name in text}
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


class Tables:
    """The results of a plan. `frames` has each case's samples, which by default are read from its chunks."""

    def __init__(self, plan: Plan, frames: list[pd.DataFrame] | None = None) -> None:
        cases = plan.cases
        self.plan = plan
        self.frames = frames or [
            results.with_measures(case, results.read_samples(case), plan.metrics) for case in cases
        ]
        self.has_imperfect_csi = any(case.knowledge != "perfect" for case in cases)
        self.has_schemes = any(case.scheme_key for case in cases)
        self._varied = list(dict.fromkeys(key for case in cases for key in case.varied if key not in SHAPE_KEYS))
        self._has_variants = any(case.variant for case in cases)

        self.repeats: list[str] = []
        """The columns that are left out, since they could only repeat another."""
        if not self.has_imperfect_csi:
            self.repeats += [*results.UNDER_ESTIMATION, "true_sum_rate"]
        if not (self.has_imperfect_csi and any(map(has_group_weights, cases))):
            self.repeats.append("true_weighted_sum_rate")

        solved = zip(cases, map(results.solved, self.frames), strict=True)
        for of_scenario in grouped(solved, lambda pair: pair[0].scenario).values():
            _check_bounds(of_scenario)

    def identity(self, case: Case) -> dict[str, Any]:
        """The columns that say which case a row belongs to."""
        users, aps, antennas = case.shape
        columns = {"problem": case.problem, "solver": case.solver, "aps": aps, "antennas": antennas, "users": users}
        if self.has_schemes:
            columns["scheme"] = case.scheme
        columns |= {key: case.varied.get(key) for key in self._varied}
        if self.has_imperfect_csi:
            columns["csi"] = case.value("csi")
        if self._has_variants:
            columns["solver_settings"] = case.variant
        return columns

    def samples(self, index: int) -> pd.DataFrame:
        """One case's rows of samples.csv."""
        frame = (
            self.frames[index]
            .drop(columns=[*results.CONDITIONS, *results.CHOICES, *self.repeats, USER_RATES])
            .reset_index()
        )
        return pd.concat([pd.DataFrame(self.identity(self.plan.cases[index]), index=frame.index), frame], axis=1)

    def _summary_row(self, case: Case, frame: pd.DataFrame) -> dict[str, Any]:
        """One case's row of summary.csv. Users' scripts may rely on the order of its columns."""
        solved = results.solved(frame)
        counts = frame["status"].value_counts()
        row = self.identity(case) | {"samples": len(frame), "solved": len(solved)}
        for name in _MEANS:
            row |= statistics.mean(solved[name]).columns(name)
        row["gap_max"] = solved["gap"].max()
        row |= {status: counts.get(status, 0) for status in results.STATUSES if status != "not_found"}
        row["key"] = case.key
        row["not_found"] = counts.get("not_found", 0)
        row["solved_share"] = len(solved) / len(frame)
        row["over_budget"] = results.over_budget(case, frame).sum()
        if self.has_imperfect_csi:
            for name in results.UNDER_ESTIMATION:
                row |= statistics.mean(solved[name]).columns(name)
        row["blocked_users"] = frame["blocked_users"].sum()
        row["channels_key"] = case.recipe["channels"]
        row["runtime_cpu_s_mean"] = solved["cpu_time_s"].mean()
        row |= {f"runtime_{name}": "; ".join(frame[name].unique()) for name in ("processor", "date")}
        for name in results.FURTHER:
            if name == USER_RATES:
                row[LIKELY_RATE] = statistics.likely_95(results.user_rates(frame))
            elif name not in (*self.repeats, *self.plan.metrics):
                row |= statistics.mean(results.counted_in_mean(frame, MEASURES[name])[name]).columns(name)
        for name, measure in self.plan.metrics.items():
            row |= statistics.mean(frame[name].dropna()).columns(name)
            row[f"{name}_failed"] = len(results.errors_of(frame, measure))
        return row

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The table of summary.csv. Means are over the `solved` samples, except for that of `admitted_share`."""
        return pd.DataFrame(map(self._summary_row, self.plan.cases, self.frames))

    def _paired_row(self, index: int, other: int) -> dict[str, Any]:
        """The row of paired.csv that sets one case against another, on the samples that both solved."""
        case = self.plan.cases[index]
        reference = self.plan.cases[other]
        mine, theirs = results.on_common_samples([self.frames[index], self.frames[other]])
        measure = judged_measure([[case, reference]])
        test = paired_test(self.frames[index], self.frames[other], measure)
        extra = excess(case, mine["objective"], theirs["objective"])
        rate_gain = []
        if case.problem_type.sums_rates:
            rate_gain = mine[measure.column] - theirs[measure.column]
        elif objective_of(case).shown is MIN_SE:
            rate_gain = mine[MIN_SE.column] - theirs[MIN_SE.column]
        return {
            **self.identity(case),
            "reference": reference.value(case.compare),
            "n": test.common,
            **statistics.mean(mine["objective"] - theirs["objective"]).columns("difference"),
            **statistics.mean(extra).columns("excess"),
            "excess_median": extra.median(skipna=False),
            **statistics.positive_ratio(mine["runtime_s"], theirs["runtime_s"]).columns("runtime_ratio", ""),
            "excess_is": loss_name(case),
            "solved_share": (test.common + test.only_solved) / test.samples,
            "reference_solved_share": (test.common + test.only_rival_solved) / test.samples,
            **statistics.skewed_mean(loss_db(case, mine, theirs)).columns("loss_db"),
            **statistics.skewed_mean(rate_gain).columns("spectral_efficiency_difference"),
            "wins": test.wins,
            "ties": test.ties,
            "losses": test.losses,
            "compared": case.compare,
            "only_solved": test.only_solved,
            "only_reference_solved": test.only_rival_solved,
        }

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The index of each case that has a reference, with that of the reference, in the order of `paired`."""
        references = map(self.plan.reference, range(len(self.frames)))
        return [(index, other) for index, other in enumerate(references) if other != index]

    @cached_property
    def paired(self) -> pd.DataFrame:
        """The table of paired.csv."""
        return pd.DataFrame(self._paired_row(*pair) for pair in self.pairs)

    @cached_property
    def figure_cases(self) -> dict[str, tuple[FigureSpec, list[int]]]:
        """By the name of its files, each figure's options and the indices of its cases. Each problem has its own."""
        found: dict[str, tuple[FigureSpec, list[int]]] = {}
        for spec in self.plan.figures:
            names = self.plan.figure_names(spec)
            for name in dict.fromkeys(names.values()):
                found[name] = spec, [index for index in spec.cases if names[self.plan.cases[index].problem] == name]
        return found


def _check_bounds(solved: list[tuple[Case, pd.DataFrame]]) -> None:
    """Check that no beamformer is better than a bound that any of these cases proved for the same problem."""
    bounds = pd.concat([frame["bound"] for _, frame in solved], axis=1)
    for case, frame in solved:
        tightest = bounds.min(axis=1) if case.problem_type.maximizes else bounds.max(axis=1)
        is_past = excess(case, frame["objective"], tightest) < -BOUND_ROUNDING
        if is_past.any() and not case.is_relaxation:
            raise BoundError(
                f"In sample {is_past.idxmax()}, the objective of {case.title} is past a proven bound. "
                f"Delete {case.folder} to solve it again, and if that does not help, please report it."
            )
