"""A solved case on disk, read back as the library's problems and solutions."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cfsea import printing
from cfsea.channels.estimation import data_share
from cfsea.errors import InputError
from cfsea.problems import Problem
from cfsea.solution import History, Multipliers, Solution, Status
from cfsea.stored import chunks
from cfsea.stored.chunks import Span
from cfsea.stored.posing import Sample, stored_samples

FAILED = "failed"
"""The status of a sample on which a user's method or scheme raised. The library's nearest is `not_found`."""
UNSOLVED = ("infeasible", "not_found", FAILED)
_DERIVED = ("groups", "serving")
_OF_A_SOLUTION = ("w", "objective", "bound", "gap", "status", "message", "runtime_s", "iterations")
_ALWAYS = (*_OF_A_SOLUTION, "min_spectral_efficiency", "user_multipliers", "ap_multipliers")
_SOMETIMES = (*_DERIVED, "cpu_time_s", "missed_target_share")
_RATE_ROUNDING = 1e-5

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class StoredHistory(History):
    """The history of a stored solution, which has the number of iterations but not their course."""

    count: int = 0

    @property
    def iterations(self) -> int:
        return self.count


def _message(sample: Sample, row: Row, solution: Solution, problem: Problem, share: float) -> str:
    """Return what a reader must know of a stored solution. Only an unsolved sample has its message stored."""
    if row["status"] == FAILED and not sample.failure:
        return f"The method failed: {row['message']}"
    if row["status"] in UNSOLVED:
        return row["message"]
    sentences = [problem.remark(row["objective"], solution.w).strip()]
    if sample.seen is not sample.judged and row["missed_target_share"] > 0:
        sentences.append("It misses targets, since it was designed without the estimation error.")
    if left_out := int((~sample.configured.is_admitted).sum()):
        sentences.append(f"It leaves out {printing.counted(left_out, 'blocked user')}.")
    if sample.choice and math.isfinite(solution.bound):
        sentences.append("Its bound holds for the problem that the scheme returned, and for no other choice.")
    if share < 1:
        sentences.append(f"Its rates allow for the pilots, which take {100 * (1 - share):.3g}% of the time.")
    return " ".join(filter(None, sentences))


def _shown_problem(sample: Sample) -> Problem:
    """Return the problem that a reader gets. Without a scheme, it lacks the users that were left out as blocked."""
    return sample.judged if sample.choice else sample.judged.only_admitted()


def _fitted_to(problem: Problem, whole: Problem, row: Row) -> tuple[np.ndarray, Multipliers | None]:
    """Return a row's beamformer and multipliers for `problem`, which may lack some users and groups of `whole`."""
    w = np.zeros(whole.beam_shape, complex) if row["status"] in UNSOLVED else row["w"]
    users = row["user_multipliers"]
    if problem is not whole:
        w = w if whole.groups is None else w[whole.admitted_groups]
        users = users[whole.is_admitted]
    return w, None if np.isnan(users).any() else Multipliers(users, row["ap_multipliers"])


@dataclass(frozen=True)
class StoredCase:
    """The first `count` samples of the case whose solutions are stored under `key`."""

    root: Path
    """The folder that holds channels/, schemes/ and solutions/."""
    key: str
    count: int
    opener: chunks.Opener = chunks.opened

    @property
    def folder(self) -> Path:
        return self.root / "solutions" / self.key

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """The settings that made the case. The first release knew only perfect channels."""
        return {"csi": {"design": "perfect"}} | chunks.recipe_in(self.folder, self.opener)

    def _rows(self) -> Iterator[Row]:
        for path, rows in chunks.parts(self.folder, 0, self.count):
            with self.opener(path) as file:
                names = [*_ALWAYS, *(name for name in _SOMETIMES if name in file)]
                columns = [chunks.column(file, name, rows) for name in names]
            yield from (dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True))

    def _samples(self) -> Iterator[tuple[Sample, Row]]:
        rows, same_rows = itertools.tee(self._rows())
        derived = ({name: row[name] for name in _DERIVED if name in row} for row in same_rows)
        channels = self.recipe["channels_recipe"]
        samples = stored_samples(self.root, self.recipe, channels, Span(0, self.count), self.opener, derived)
        return zip(samples, rows, strict=True)

    def _solution(self, sample: Sample, problem: Problem, row: Row) -> Solution:
        """Score a stored beamformer again, and check that this gives the rate that was stored."""
        from cfsea.scoring import evaluate  # which waits for numba, as tables and arrays need not

        w, multipliers = _fitted_to(problem, sample.judged, row)
        merits = evaluate(problem, w)
        share = data_share(self.recipe["csi"].get("pilots"), self.recipe["csi"].get("coherence"))
        rates = share * merits.spectral_efficiency
        least = min(rates[problem.is_admitted], default=0.0)
        stored = row["min_spectral_efficiency"]
        is_failed = row["status"] == FAILED
        if not is_failed and not math.isclose(least, stored, rel_tol=_RATE_ROUNDING, abs_tol=1e-9):
            raise InputError(
                f"The problems of {self.folder} cannot be built again: a stored beamformer gives {least:.6g} "
                f"bit/s/Hz on them, but gave {stored:.6g} when it was solved. Delete that folder and run it again."
            )
        solution = Solution(
            w=w,
            objective=problem.worst_objective if is_failed else float(row["objective"]),
            bound=float(row["bound"]),
            gap=float(row["gap"]),
            status=Status.NOT_FOUND if is_failed else Status(row["status"]),
            message="",
            runtime=float(row["runtime_s"]),
            snr=merits.snr,
            ap_power=merits.ap_power,
            spectral_efficiency=rates,
            multipliers=multipliers,
            history=StoredHistory(count=int(row["iterations"])),
            cpu_time=float(row.get("cpu_time_s", math.nan)),
            groups=problem.groups,
            measure=problem.objective_name,
            antennas=problem.antennas_per_ap,
            admitted=problem.admitted,
        )
        return replace(solution, message=_message(sample, row, solution, problem, share))

    def problems(self) -> Iterator[Problem]:
        """Yield the problems that the case's designs are judged on."""
        return (_shown_problem(sample) for sample, _ in self._samples())

    def solved(self) -> Iterator[tuple[Problem, Solution]]:
        """Yield each of `problems` with its solution."""
        if "relaxation" in self.recipe["solver"]:
            raise InputError(
                "This case is a bound, which has no beamformers and so no solutions. Its values are in run.samples. "
                "For its matrices, call cfsea.relax on each of run.problems(...)."
            )
        for sample, row in self._samples():
            problem = _shown_problem(sample)
            yield problem, self._solution(sample, problem, row)
