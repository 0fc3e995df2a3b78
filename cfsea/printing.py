"""How problems and their results print.

The classes import this module, so it cannot name their types. Every figure is one that the object holds, and an edit
here changes no cached result.
"""

import math
import textwrap
from typing import Any

import numpy as np

from cfsea.arrays import Real
from cfsea.units import to_decibels

_WIDTH = 100
_BUDGETS = {"ap": "per AP", "antenna": "per antenna", "total": "in total"}
_WITHOUT_BEAMFORMER = ("infeasible", "not_found")


def counted(count: int, noun: str) -> str:
    """Return "1 user" or "2 users"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def sizes(users: int, groups: int | None, aps: int, antennas: int | None = None) -> str:
    """Return a phrase such as "30 users in 3 groups, 9 APs with 4 antennas"."""
    grouped = "" if groups is None else f" in {counted(groups, 'group')}"
    equipped = "" if antennas is None else f" with {counted(antennas, 'antenna')}"
    return f"{counted(users, 'user')}{grouped}, {counted(aps, 'AP')}{equipped}"


def _block(title: str, rows: dict[str, str], closing: str = "") -> str:
    """Lay out a title, rows of a label and a text, and a closing paragraph."""
    width = max(map(len, rows), default=0)
    lines = [title, *(f"  {label:{width}}  {text}" for label, text in rows.items())]
    return "\n".join(lines + textwrap.wrap(closing, _WIDTH, initial_indent="  ", subsequent_indent="  "))


def _span(values: Real) -> str:
    """Return "least to most", or one number if those are equal."""
    least = f"{np.min(values):.4g}"
    most = f"{np.max(values):.4g}"
    return least if least == most else f"{least} to {most}"


def _level(values: Real, unit: str = "dB") -> str:
    """Return the span of linear values in decibels."""
    return f"{_span(np.round(to_decibels(values, unit), 2) + 0.0)} {unit}"  # adding zero turns -0 into 0


def _seconds(runtime: float) -> str:
    return f"{runtime:.4g} s" if runtime >= 0.9995 else f"{1000 * runtime:.3g} ms"


def _argument_row(problem: Any, name: str, value: Any) -> tuple[str, str]:
    """Return the label and the text of one of a problem's arguments."""
    match name:
        case "noise_power":
            return "noise power", f"{_span(value)} W ({_level(value, 'dBm')})"
        case "snr_target":
            return "SINR target", f"{_span(value)} ({_level(value)})"
        case "max_power":
            return "budget", f"{_span(value)} W {_BUDGETS[problem.budget]}"
        case "power_cap":
            return "power cap", f"{_span(value)} W {_BUDGETS['ap' if value.ndim == 1 else 'antenna']}"
        case "error_covariance":
            return "channels", "estimated, with an error covariance"
        case "serving":
            aps = problem.shape[1]
            off = aps - value.reshape(-1, aps).any(axis=0).sum()
            remark = f"; {counted(off, 'AP')} off" if off else ""
            return name, f"{_span(value.sum(axis=-1))} of {counted(aps, 'AP')} per stream{remark}"
        case "cancelled":
            return name, f"{_span(value.sum(axis=1))} of {counted(problem.group_count, 'stream')} per user"
        case "admitted":
            return name, f"{value.sum()} of {counted(value.size, 'user')}"
    return name.replace("_", " "), _span(value)


def problem_text(problem: Any) -> str:
    """Return the printed form of a `Problem`."""
    users, aps, _ = problem.shape
    groups = None if problem.groups is None else problem.group_count
    rows = {"maximise" if problem.maximizes else "minimise": problem.objective_name}
    for name, value in problem.arguments.items():
        if name not in ("h", "groups", "budget"):
            label, text = _argument_row(problem, name, value)
            rows[label] = text
    if problem.is_statistical:
        rows["channels"] = "known by their statistics"
    return _block(f"{type(problem).__name__}: {sizes(users, groups, aps, problem.antennas_per_ap)}", rows)


def _merit_rows(result: Any) -> dict[str, str]:
    """Return the least rate and the power of a `Solution` or an `Evaluation`."""
    rows = {}
    users = np.ones(len(result.snr), bool) if result.admitted is None else result.admitted
    if not users.all():
        rows["admitted"] = f"{users.sum()} of {counted(users.size, 'user')}"
    if users.any():
        least = result.snr[users].min()
        level = f"at an SINR of {_level(least)}" if least > 0 else "since a user gets no signal"
        rows["least rate"] = f"{result.spectral_efficiency[users].min():.4g} bit/s/Hz, {level}"
    sent = result.ap_power[result.ap_power != 0]
    rows["power"] = f"{sent.sum():.4g} W in total"
    if sent.size == result.ap_power.size:
        rows["power"] += f", {_span(sent)} W per AP"
    elif sent.size:
        rows["power"] += f", {_span(sent)} W per AP that is on ({sent.size} of {result.ap_power.size})"
    return rows


def solution_text(solution: Any) -> str:
    """Return the printed form of a `Solution`."""
    name, _, bracket = solution.measure.partition(" (")
    unit = f" {bracket.removesuffix(')')}".rstrip()
    rows = {"status": str(solution.status)}
    if math.isfinite(solution.runtime):
        rows["status"] += f", after {_seconds(solution.runtime)}"
    if solution.status in _WITHOUT_BEAMFORMER:
        rows["beamformer"] = "none"
    else:
        rows["objective"] = f"{solution.objective:.4g}{unit}" + (f", the {name}" if name else "")
        if math.isfinite(solution.bound):
            rows["bound"] = f"{solution.bound:.4g}{unit}"
        rows |= _merit_rows(solution)
    groups = len(solution.w) if solution.w.ndim == 3 else None
    title = f"Solution: {sizes(len(solution.snr), groups, len(solution.ap_power), solution.antennas)}"
    return _block(title, rows, solution.message)


def evaluation_text(evaluation: Any) -> str:
    """Return the printed form of an `Evaluation`."""
    rows = {"feasible": "yes" if evaluation.feasible else "no", "objective": f"{evaluation.objective:.4g}"}
    title = f"Evaluation: {sizes(len(evaluation.snr), None, len(evaluation.ap_power))}"
    return _block(title, rows | _merit_rows(evaluation))


def relaxation_text(relaxation: Any) -> str:
    """Return the printed form of a `Relaxation`."""
    rows = {"status": f"{relaxation.status}, after {_seconds(relaxation.runtime)}"}
    if relaxation.status not in _WITHOUT_BEAMFORMER:
        rows["objective"] = f"{relaxation.objective:.6g}, of a W of rank {relaxation.rank}"
    if relaxation.status != "infeasible" and math.isfinite(relaxation.bound):
        rows["bound"] = f"{relaxation.bound:.6g}"
    groups = f"{counted(len(relaxation.W), 'group')}, " if relaxation.W.ndim == 3 else ""
    return _block(f"Relaxation: {groups}{counted(relaxation.W.shape[-1], 'antenna')} in total", rows)
