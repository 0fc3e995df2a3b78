"""How problems and their results print. Every figure is one that the object holds, so no rate is computed here."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from cfsea.arrays import Real
    from cfsea.problems.base import Problem
    from cfsea.problems.statistics import Statistics
    from cfsea.solution import Evaluation, Relaxation, Solution

_WIDTH = 100
_BUDGETS = {"ap": "per AP", "antenna": "per antenna", "total": "in total"}
_WITH_BEAMFORMER = ("optimal", "feasible", "iteration_limit", "time_limit")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def measure(problem: "Problem") -> str:
    """The objective in words, with its unit. It speaks of weights only where there are some."""
    given = vars(problem)
    if given.get("group_weights") is not None:
        return f"weighted {problem.measure}"
    return problem.measure.removesuffix(" / weight") if given.get("weights") is None else problem.measure


def antennas(problem: "Problem") -> int | None:
    """At each AP. Statistics do not tell."""
    return None if problem.is_statistical else problem.shape[2]


def _block(title: str, rows: dict[str, str], closing: str = "") -> str:
    width = max(map(len, rows), default=0)
    lines = [title, *(f"  {label:{width}}  {text}" for label, text in rows.items())]
    return "\n".join(lines + textwrap.wrap(closing, _WIDTH, initial_indent="  ", subsequent_indent="  "))


def _sizes(users: int, groups: int | None, aps: int, per_ap: int | None) -> str:
    grouped = "" if groups is None else f" in {counted(groups, 'group')}"
    equipped = "" if per_ap is None else f" with {counted(per_ap, 'antenna')}"
    return f"{counted(users, 'user')}{grouped}, {counted(aps, 'AP')}{equipped}"


def _span(values: "Real") -> str:
    least, most = f"{np.min(values):.4g}", f"{np.max(values):.4g}"
    return least if least == most else f"{least} to {most}"


def _decibels(values: "Real") -> "Real":
    return np.round(10 * np.log10(values), 2) + 0.0  # which turns -0 into 0


def _seconds(runtime: float) -> str:
    return f"{runtime:.4g} s" if runtime >= 0.9995 else f"{1000 * runtime:.3g} ms"


def _limits(problem: "Problem") -> dict[str, str]:
    given, rows = vars(problem), {}
    if "snr_target" in given:
        rows["SINR target"] = f"{_span(given['snr_target'])} ({_span(_decibels(given['snr_target']))} dB)"
    if "max_power" in given:
        rows["budget"] = f"{_span(given['max_power'])} W {_BUDGETS[given['budget']]}"
    if (cap := given.get("power_cap")) is not None:
        rows["power cap"] = f"{_span(cap)} W {_BUDGETS['ap' if cap.ndim == 1 else 'antenna']}"
    for name in ("weights", "group_weights"):
        if given.get(name) is not None:
            rows[name.replace("_", " ")] = _span(given[name])
    return rows


def _model(problem: "Problem") -> dict[str, str]:
    rows = {}
    if problem.is_statistical:
        rows["channels"] = "known by their statistics"
    if problem.error_covariance is not None:
        rows["channels"] = "estimated, with an error covariance"
    if problem.serving is not None:
        rows["serving"] = f"{_span(problem.serving.sum(axis=-1))} of {counted(problem.shape[1], 'AP')} per stream"
    if problem.cancelled is not None:
        streams = counted(problem.group_count, "stream")
        rows["cancelled"] = f"{_span(problem.cancelled.sum(axis=1))} of {streams} per user"
    return rows


def problem_text(problem: "Problem") -> str:
    users, aps, _ = problem.shape
    groups = None if problem.groups is None else problem.group_count
    sizes = _sizes(users, groups, aps, antennas(problem))
    rows = {
        "maximise" if problem.maximizes else "minimise": measure(problem),
        "noise power": f"{_span(problem.noise_power)} W ({_span(_decibels(1000 * problem.noise_power))} dBm)",
    }
    return _block(f"{type(problem).__name__}: {sizes}", rows | _limits(problem) | _model(problem))


def statistics_text(statistics: "Statistics") -> str:
    users, groups, aps = statistics.mean.shape
    return f"Statistics: {_sizes(users, groups, aps, None)}"


def _merits(result: "Solution | Evaluation") -> dict[str, str]:
    """A user who was left out has NaN."""
    rows = {}
    if not np.isnan(result.spectral_efficiency).all():
        least = np.asarray(np.nanmin(result.snr))
        level = f"at an SINR of {_decibels(least):.4g} dB" if least > 0 else "since a user gets no signal"
        rows["least rate"] = f"{np.nanmin(result.spectral_efficiency):.4g} bit/s/Hz, {level}"
    rows["power"] = f"{result.ap_power.sum():.4g} W in total, {_span(result.ap_power)} W per AP"
    return rows


def solution_text(solution: "Solution") -> str:
    groups = len(solution.w) if solution.w.ndim == 3 else None
    name, _, bracket = solution.measure.partition(" (")
    unit = f" {bracket.removesuffix(')')}".rstrip()
    rows = {"status": str(solution.status)}
    if math.isfinite(solution.runtime):
        rows["status"] += f", after {_seconds(solution.runtime)}"
    if solution.status in _WITH_BEAMFORMER:
        rows["objective"] = f"{solution.objective:.4g}{unit}"
        if name:
            rows["objective"] += f", the {name}"
        if math.isfinite(solution.bound):
            rows["bound"] = f"{solution.bound:.4g}{unit}"
        rows |= _merits(solution)
    else:
        rows["beamformer"] = "none"
    sizes = _sizes(len(solution.snr), groups, len(solution.ap_power), solution.antennas)
    return _block(f"Solution: {sizes}", rows, solution.message)


def evaluation_text(evaluation: "Evaluation") -> str:
    rows = {"feasible": "yes" if evaluation.feasible else "no", "objective": f"{evaluation.objective:.4g}"}
    sizes = _sizes(len(evaluation.snr), None, len(evaluation.ap_power), None)
    return _block(f"Evaluation: {sizes}", rows | _merits(evaluation))


def relaxation_text(relaxation: "Relaxation") -> str:
    rows = {"status": f"{relaxation.status}, after {_seconds(relaxation.runtime)}"}
    if relaxation.status in _WITH_BEAMFORMER:
        rows["objective"] = f"{relaxation.objective:.6g}, of a W of rank {relaxation.rank}"
    if relaxation.status != "infeasible" and math.isfinite(relaxation.bound):
        rows["bound"] = f"{relaxation.bound:.6g}"
    sizes = f"{counted(relaxation.W.shape[-1], 'antenna')} in total"
    if relaxation.W.ndim == 3:
        sizes = f"{counted(len(relaxation.W), 'group')}, {sizes}"
    return _block(f"Relaxation: {sizes}", rows)
