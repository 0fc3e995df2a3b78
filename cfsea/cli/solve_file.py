"""`cfsea solve`: every sample of a channel file, without the pipeline."""

import argparse
import inspect
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import cfsea
from cfsea.cli import output
from cfsea.errors import InputError
from cfsea.problems import PROBLEMS
from cfsea.solution import Solution, Status

_OBJECTIVES = {"mmf": "minimum SNR (linear)", "qos": "largest AP power / budget", "sum_power": "total power (W)"}


def _problem_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """In linear units. An option that the problem has no use for is an error."""
    arguments, taken = {}, inspect.signature(PROBLEMS[options.problem]).parameters
    for name, suffix, offset in (("noise_power", "dbm", 30), ("max_power", "dbm", 30), ("snr_target", "db", 0)):
        linear, decibels = getattr(options, name), getattr(options, f"{name}_{suffix}")
        flag = f"--{name.replace('_', '-')}"
        if linear is None and decibels is None:
            if name == "noise_power":
                raise InputError("Give --noise-power in watts or --noise-power-dbm. For channels over noise, it is 1.")
            continue
        if name not in taken:
            raise InputError(f"{flag} has no meaning for --problem {options.problem}.")
        if linear is not None and min(linear) <= 0:
            raise InputError(
                f"{flag} is linear, so it must be positive. For {suffix[0]}B{suffix[2:]}, use {flag}-{suffix}."
            )
        values = np.array(linear) if decibels is None else 10 ** ((np.array(decibels) - offset) / 10)
        arguments[name] = values.item() if values.size == 1 else values
    return arguments


def _settings(pairs: list[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals or key in ("problem", "solver", "seed", "time_limit", "refine"):
            raise InputError(f"--set takes a solver's own setting as key=value, such as effort=4, not {pair!r}.")
        settings[key] = _literal(text)
    return settings


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _summary(solutions: list[Solution], problem: str) -> str:
    counts = Counter(solution.status for solution in solutions)
    lines = ["Status: " + ", ".join(f"{counts[status]} {status}" for status in Status if counts[status])]
    hopeless = [index for index, solution in enumerate(solutions) if solution.status == Status.INFEASIBLE]
    lines += [f"Sample {index}: {solutions[index].message}" for index in hopeless[:5]]
    if solved := [solution for solution in solutions if solution.status != Status.INFEASIBLE]:
        lines.append(f"{f'Over {len(solved)} solved':28}{'mean':>11}{'least':>11}{'most':>11}")
        for label, name, scale in (
            (_OBJECTIVES[problem], "objective", 1),
            ("minimum SE (bit/s/Hz)", "spectral_efficiency", 1),
            ("gap to the bound (%)", "gap", 100),
            ("runtime (ms)", "runtime", 1000),
        ):
            values = scale * np.array([np.min(getattr(solution, name)) for solution in solved])
            lines.append(f"{label:28}{values.mean():11.4g}{values.min():11.4g}{values.max():11.4g}")
    return "\n".join(lines)


def run(options: argparse.Namespace) -> int:
    source = Path(options.file).expanduser()
    channels = cfsea.load_channels(source, options.variable, options.axes, options.aps, options.conjugate)
    arguments, settings = _problem_arguments(options), _settings(options.set)
    destination = Path(options.output or f"{source.stem}_beamformers{'.mat' if source.suffix == '.mat' else '.npz'}")
    output.check_destination(destination, source, options.force)
    samples, users, aps, antennas = channels.shape
    print(f"{source}: {samples} samples, K = {users} users, L = {aps} APs, N = {antennas} antennas", flush=True)

    solutions: list[Solution] = []
    try:
        for h in tqdm(channels, desc=options.solver, unit="sample", delay=1, leave=False):
            problem = PROBLEMS[options.problem](h, **arguments)
            solutions.append(
                cfsea.solve(problem, options.solver, options.seed, options.time_limit, options.refine, **settings)
            )
    except KeyboardInterrupt:
        print(f"Interrupted after {len(solutions)} of {samples} samples.", file=sys.stderr)
    finally:
        if solutions:
            print(_summary(solutions, options.problem))
            output.write(destination, solutions, options.problem, options.solver)
            print(f"Wrote {len(solutions)} beamformers to {destination}")
    return 0 if len(solutions) == samples else 130
