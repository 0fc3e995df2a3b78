"""`cfsea solve`: every sample of a channel file, without the pipeline."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfsea.batches import solve_each
from cfsea.channels.loading import open_channels
from cfsea.cli import output
from cfsea.cli.posing import read_arguments
from cfsea.cli.summary import is_solved, summary
from cfsea.cli.terminal import say
from cfsea.errors import InputError, InputWarning
from cfsea.printing import counted
from cfsea.problems import Problem
from cfsea.problems.users import for_all_groups, for_all_users, only_users, reached_users
from cfsea.solution import Solution
from cfsea.solvers.registry import default_solver
from cfsea.solvers.traits import Traits
from cfsea.solving import Task, prepare

_ALL_BLOCKED = "Every channel of this sample is zero, so no user can be served. Check the file and --axes."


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
        arguments, settings = read_arguments(options, file), _settings(options.set)
        suffix = ".mat" if source.suffix == ".mat" else ".npz"
        destination = Path(options.output or f"{source.stem}_beamformers{suffix}")
        output.check_destination(destination, source, options.force)
        channels = file.read_all()
    say("\n".join([file.description, *arguments.descriptions]))
    arguments.check_samples(channels)
    first = arguments.problem(channels, 0)
    # One sample may have an error of zero, and the others not.
    errors = arguments.per_sample.get("error_covariance", np.zeros(1))
    traits = Traits.of(first)._replace(errors=True) if errors.any() else Traits.of(first)
    options.solver = options.solver or default_solver(traits)

    def pose(index: int) -> tuple[Problem, np.ndarray | None]:
        problem = arguments.problem(channels, index)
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
        solutions: list[Solution] = []
        blocked: list[int] = []
        while len(solutions) in done:
            problem, kept = pose(len(solutions))
            solutions.append(_for_all(done[len(solutions)], problem, kept))
            blocked.append(0 if kept is None else int((~kept).sum()))
        if solutions:
            output.write(destination, solutions, blocked, first, arguments.per_sample, options.solver)
            say(summary(solutions, blocked, first))
            say(f"Wrote {counted(len(solutions), 'beamformer')} to {destination}")
    if len(solutions) < len(channels):
        return 130
    if not any(map(is_solved, solutions)):
        print("error: No sample was solved.", file=sys.stderr)
        return 1
    return 0
