"""`cfsea solve`: every sample of a channel file, without the pipeline."""

import argparse
import itertools
import sys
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
from cfsea.errors import InputError, warn
from cfsea.printing import counted
from cfsea.solution import Solution
from cfsea.solvers.registry import default_solver
from cfsea.solvers.traits import Traits
from cfsea.solving import Task, prepare

_INTERRUPTED = 130  # the shell's exit status after Ctrl-C
_ALL_BLOCKED = "Every channel of this sample is zero, so no user can be served. Check the file and --axes."


def _settings(pairs: list[str]) -> dict[str, Any]:
    """Return the solver's settings from the values of --set."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key in ("problem", "solver", "seed", "time_limit", "refine"):
            raise InputError(f"--set takes a solver's own setting as key=value, such as effort=4, not {pair!r}.")
        value = _literal(text)
        if settings.get(key, value) != value:
            warn(f"--set gives {key} twice. Only the last, {text}, is used.")
        settings[key] = value
    return settings


def _literal(text: str) -> Any:
    """Return a text as a number or a flag, if it is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def run(options: argparse.Namespace) -> int:
    """Solve every sample of the file, write the solutions, and return the exit status."""
    source = Path(options.file).expanduser()
    with open_channels(source, options.variable, options.axes, options.aps, options.conjugate) as file:
        arguments = read_arguments(options, file)
        settings = _settings(options.set)
        suffix = ".mat" if source.suffix == ".mat" else ".npz"
        destination = Path(options.output or f"{source.stem}_beamformers{suffix}")
        output.check_destination(destination, source, options.force)
        channels = file.read_all()
    say("\n".join([file.description, *arguments.descriptions]))
    arguments.check_samples(channels)
    first = arguments.problem(channels, 0)
    traits = Traits.of(first)
    if np.any(arguments.per_sample.get("error_covariance", 0)):  # the first sample's may be zero
        traits = traits._replace(errors=True)
    solver = options.solver or default_solver(traits)

    def task_at(index: int) -> Task:
        problem = arguments.problem(channels, index)
        if options.skip_blocked_users:
            problem = problem.without_blocked_users()
        return prepare(problem, solver, options.seed, options.time_limit, options.refine, settings)

    done: dict[int, Solution] = {}
    task_at(0)  # so that a wrong setting is not reported as the fault of a sample
    try:
        solve_each(task_at, len(channels), solver, options.workers, done)
    except KeyboardInterrupt:
        print(f"Interrupted after {len(done)} of {len(channels)} samples.", file=sys.stderr)
    finally:
        solutions = []
        for index in itertools.takewhile(done.__contains__, range(len(channels))):
            solutions.append(done[index] if channels[index].any() else replace(done[index], message=_ALL_BLOCKED))
        if solutions:
            output.write(destination, solutions, first, arguments.per_sample, solver)
            say(summary(solutions, first))
            say(f"Wrote {counted(len(solutions), 'beamformer')} to {destination}")
    if len(solutions) < len(channels):
        return _INTERRUPTED
    if not any(map(is_solved, solutions)):
        print("error: No sample was solved.", file=sys.stderr)
        return 1
    return 0
