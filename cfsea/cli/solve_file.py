"""`cfsea solve`: every sample of a channel file, without the pipeline."""

import argparse
import inspect
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.batches import solve_each
from cfsea.channels.loading import open_channels
from cfsea.cli import output
from cfsea.cli.terminal import say
from cfsea.errors import InputError, InputWarning
from cfsea.problems import PROBLEMS, Problem
from cfsea.problems.users import for_all_groups, for_all_users, labels_from, only_users, reached_users
from cfsea.solution import NO_CHANNEL, Solution, Status
from cfsea.solvers.registry import default_solver
from cfsea.solvers.traits import Traits
from cfsea.solving import Task, prepare

_ALL_BLOCKED = "Every channel of this sample is zero, so no user can be served. Check the file and --axes."
_NO_NOISE = (
    "Give --noise-power in watts or --noise-power-dbm. For channels that are divided by the noise, it is 1, "
    "and powers are in the unit of that noise: after noise in mW, 1 W is --max-power 1000."
)


def _problem_arguments(options: argparse.Namespace, users: int) -> dict[str, Any]:
    """In linear units. An option that the problem has no use for is an error."""
    arguments, taken = {}, inspect.signature(PROBLEMS[options.problem]).parameters
    for name, suffix, offset in (("noise_power", "dbm", 30), ("max_power", "dbm", 30), ("snr_target", "db", 0)):
        linear, decibels = getattr(options, name), getattr(options, f"{name}_{suffix}")
        flag = f"--{name.replace('_', '-')}"
        if linear is None and decibels is None:
            if name == "noise_power":
                raise InputError(_NO_NOISE)
            continue
        if name not in taken:
            typed = flag if decibels is None else f"{flag}-{suffix}"
            raise InputError(f"{typed} has no meaning for --problem {options.problem}.")
        if linear is not None and min(linear) <= 0:
            least = min(linear)
            raise InputError(
                f"{flag} is linear, so it must be positive, not {least:g}. Only if you mean {least:g} dB{suffix[2:]}, "
                f"which is {10 ** ((least - offset) / 10):.3g}{' W' if offset else ''}, use {flag}-{suffix}."
            )
        for value in decibels or [] if name == "noise_power" else []:
            checks.noise_dbm(f"{flag}-{suffix}", value)
        values = np.array(linear) if decibels is None else 10 ** ((np.array(decibels) - offset) / 10)
        arguments[name] = values.item() if values.size == 1 else values
    for name in ("budget", "groups", "weights"):
        if (given := getattr(options, name)) is not None:
            if name not in taken:
                raise InputError(f"--{name} has no meaning for --problem {options.problem}.")
            arguments[name] = given[0] if isinstance(given, list) and len(given) == 1 else given
    return arguments | {"groups": labels_from(arguments.get("groups"), users)}


def _settings(pairs: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key in ("problem", "solver", "seed", "time_limit", "refine"):
            raise InputError(f"--set takes a solver's own setting as key=value, such as effort=4, not {pair!r}.")
        if settings.get(key, _literal(text)) != _literal(text):
            warnings.warn(f"--set gives {key} twice. Only the last, {text}, is used.", InputWarning, stacklevel=2)
        settings[key] = _literal(text)
    return settings


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _summary(solutions: list[Solution], blocked: list[int], problem: Problem) -> str:
    counts = Counter(solution.status for solution in solutions)
    lines = ["Status: " + ", ".join(f"{counts[status]} {status}" for status in Status if counts[status])]
    hopeless = [index for index, solution in enumerate(solutions) if solution.status == Status.INFEASIBLE]
    lines += [f"Sample {index}: {solutions[index].message}" for index in hopeless[:5]]
    if len(hopeless) > 5:
        lines.append(f"{len(hopeless) - 5} more are infeasible: see `message` in the output.")
    if any(NO_CHANNEL in solutions[index].message for index in hopeless):
        lines.append("To solve for the other users, add --skip-blocked-users.")
    if any(blocked):
        lines.append(f"Left out {sum(blocked)} blocked users, in {np.count_nonzero(blocked)} samples.")
    if solved := [solution for solution in solutions if solution.w.any()]:
        if over := sum(solution.objective > problem.most_allowed for solution in solved):
            lines.append(f"Over budget: {over} of these meet their targets only with more than --max-power.")
        lines.append(f"{f'Over {len(solved)} solved':28}{'mean':>11}{'least':>11}{'most':>11}")
        for label, name, scale in (
            (problem.measure, "objective", 1),
            ("minimum SE (bit/s/Hz)", "spectral_efficiency", 1),
            ("gap to the bound (%)", "gap", 100),
            ("runtime (ms)", "runtime", 1000),
        ):
            values = scale * np.array([np.nanmin(getattr(solution, name)) for solution in solved])
            lines.append(f"{label:28}{values.mean():11.4g}{values.min():11.4g}{values.max():11.4g}")
    return "\n".join(lines)


def _for_all(solution: Solution, problem: Problem, kept: np.ndarray | None) -> Solution:
    """With the users and groups that were left out."""
    if not problem.h.any():
        return replace(solution, message=_ALL_BLOCKED)
    if kept is None:
        return solution
    snr, rates = (for_all_users(values, kept, np.nan) for values in (solution.snr, solution.spectral_efficiency))
    return replace(solution, w=for_all_groups(solution.w, problem, kept), snr=snr, spectral_efficiency=rates)


def run(options: argparse.Namespace) -> int:
    source = Path(options.file).expanduser()
    with open_channels(source, options.variable, options.axes, options.aps, options.conjugate) as file:
        arguments, settings = _problem_arguments(options, file.layout.shape[1]), _settings(options.set)
        suffix = ".mat" if source.suffix == ".mat" else ".npz"
        destination = Path(options.output or f"{source.stem}_beamformers{suffix}")
        output.check_destination(destination, source, options.force)
        channels = file.read_all()
    say(file.description)
    first = PROBLEMS[options.problem](channels[0], **arguments)
    options.solver = options.solver or default_solver(Traits.of(first))

    def pose(index: int) -> tuple[Problem, np.ndarray | None]:
        problem = first.changed(h=channels[index])
        return problem, reached_users(problem) if options.skip_blocked_users else None

    def task_at(index: int) -> Task:
        problem, kept = pose(index)
        posed = problem if kept is None else only_users(problem, kept)
        return prepare(posed, options.solver, options.seed, options.time_limit, options.refine, settings)

    done: dict[int, Solution] = {}
    task_at(0)  # a wrong setting is no fault of a sample
    try:
        solve_each(task_at, len(channels), options.solver, options.workers, done)
    except KeyboardInterrupt:
        print(f"Interrupted after {len(done)} of {len(channels)} samples.", file=sys.stderr)
    finally:
        solutions, blocked = [], []
        while len(solutions) in done:
            problem, kept = pose(len(solutions))
            solutions.append(_for_all(done[len(solutions)], problem, kept))
            blocked.append(0 if kept is None else int((~kept).sum()))
        if solutions:
            output.write(destination, solutions, blocked, first, options.solver)
            say(_summary(solutions, blocked, first))
            say(f"Wrote {len(solutions)} beamformers to {destination}")
    if len(solutions) < len(channels):
        return 130
    if not any(solution.w.any() for solution in solutions):
        print("error: No sample was solved.", file=sys.stderr)
        return 1
    return 0
