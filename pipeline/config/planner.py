"""Expand an experiment's grid and the overrides into the cases and figures of a plan."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.cache import keys
from pipeline.config import groups, overrides
from pipeline.config.composer import CASE_GROUPS, Composer, composing
from pipeline.config.experiment import Experiment, check_keys, folder_name, is_axis
from pipeline.config.plan import Case, FigureSpec, Plan

DEFAULT_SAMPLES = 100
MAX_CASES = 10_000
_RUN_KEYS = ("name", "samples", "chunk_size", "reference", "tracking")
_LAUNCH_KEYS = {"cores": "--cores", "profile": "--profile"}


class _Planner:
    def __init__(self, composer: Composer, given: dict[str, list[Any]]) -> None:
        self.composer = composer
        self.axes = {key: values for key, values in given.items() if is_axis(key)}
        self.values = {key: values[0] for key, values in given.items() if not is_axis(key) and key != "experiment"}
        self.cases: dict[tuple[str, str, str], Case] = {}
        self.figures: list[FigureSpec] = []
        self.applied: set[str] = set()
        self.valid: dict[str, None] = {}
        self.swept: dict[str, None] = {}

    def experiment(self, name: str) -> Experiment:
        return Experiment.from_config(self.composer.resolve({"experiment": name}, self.values))

    def add(self, name: str, parents: tuple[str, ...] = ()) -> None:
        if name in parents:
            raise InputError(f"The experiment {name} includes itself.")
        experiment = self.experiment(name)
        if experiment.include:
            self._check_only_includes(name)
            for part in experiment.include:
                self.add(part, (*parents, name))
            return
        grid = experiment.grid | self.axes
        self.swept |= dict.fromkeys(key for key in grid if "." in key and not self._replaced(key))
        members = [self._keep(self._case(experiment, config)) for config in self._points(name, grid)]
        for figure in experiment.figures:
            self._add_figure(FigureSpec(**asdict(figure), cases=list(dict.fromkeys(members))))

    def _replaced(self, key: str) -> bool:
        """Whether an override chose another network, problem or solver than the experiment's own axis was meant for."""
        return key not in self.axes and key.partition(".")[0] in self.axes

    def _check_only_includes(self, name: str) -> None:
        mine, plain = (self.composer.resolve({"experiment": option}, {}) for option in (name, "single"))
        for key in mine.keys() - {"name", "include", "reference", "tracking", "claims"}:
            if mine[key] != plain[key]:
                raise InputError(f"The experiment {name} includes others, so {key} belongs in those or in an override.")

    def _add_figure(self, spec: FigureSpec) -> None:
        """Experiments that draw the same figure draw it together."""
        for index, other in enumerate(self.figures):
            if other.name == spec.name:
                if replace(other, cases=[]) != replace(spec, cases=[]):
                    raise InputError(f"Two different figures are named {spec.name!r}. Rename one.")
                self.figures[index] = replace(other, cases=list(dict.fromkeys(other.cases + spec.cases)))
                return
        self.figures.append(spec)

    def _points(self, name: str, grid: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
        """Yield the configuration of each grid point. A key is set in the problems and solvers that have it."""
        checks.integer("The number of cases", math.prod(map(len, grid.values())), 1, MAX_CASES)
        for values in itertools.product(*grid.values()):
            point = dict(zip(grid, values, strict=True))
            options = {"experiment": name} | {group: point.pop(group) for group in CASE_GROUPS if group in point}
            base = self.composer.resolve(options, self.values)
            valid = [f"{group}.{key}" for group in CASE_GROUPS for key in groups.valid_keys(group, base[group])]
            point = {key: value for key, value in point.items() if key == "seed" or key in valid}
            self.valid |= dict.fromkeys(valid)
            self.applied |= point.keys()
            yield self.composer.resolve(options, self.values | point)

    def _case(self, experiment: Experiment, config: dict[str, Any]) -> Case:
        names, network = config["choices"], groups.network(config["network"])
        channels = {"seed": checks.integer("seed", config["seed"]), "network": network.network}
        problem = groups.problem(config["problem"], network)
        solver = groups.solver(config["solver"], problem["kind"], network)
        recipe = {"channels": keys.channels_key(channels), "problem": problem, "solver": solver}
        check_keys("solver_samples.", experiment.solver_samples, self.composer.options("solver"))
        samples = min(
            filter(
                None,
                [
                    experiment.samples or network.samples or DEFAULT_SAMPLES,
                    network.samples,
                    experiment.solver_samples.get(names["solver"]),
                ],
            )
        )
        return Case(
            key=keys.solutions_key(recipe),
            recipe=recipe,
            channels=channels,
            shape=network.shape,
            samples=samples,
            chunk_size=experiment.chunk_size or groups.chunk_size(config["solver"], network),
            problem=names["problem"],
            solver=names["solver"],
            label=str(config["solver"].get("label") or names["solver"]),
            varied={},
            variant="",
        )

    def _keep(self, case: Case) -> int:
        """Return the case's index. A case that comes up twice runs once, on the larger number of samples."""
        identity = (case.key, case.problem, case.solver)
        if identity not in self.cases or self.cases[identity].samples < case.samples:
            self.cases[identity] = case
        return list(self.cases).index(identity)

    def check_all_applied(self) -> None:
        for key in self.swept:
            if key not in self.applied:
                raise unknown("key", key, [name for name in self.valid if name.startswith(key.partition(".")[0])])
        solvers = list(dict.fromkeys(case.solver for case in self.cases.values()))
        for key in self.values:
            if key.startswith("solver_samples."):
                checks.choice("solver in solver_samples", key.partition(".")[2], solvers)
        if self.values.get("reference") is not None:
            checks.choice("reference", self.values["reference"], solvers)


def _check_override_keys(given: dict[str, list[Any]]) -> None:
    for key, values in given.items():
        if key in _LAUNCH_KEYS:
            raise InputError(f"{key}= is for `cfsea run`. With snakemake, use {_LAUNCH_KEYS[key]}.")
        if is_axis(key) or key == "experiment":
            continue
        if key not in _RUN_KEYS and not key.startswith("solver_samples."):
            nested = [f"{group}.<key>" for group in (*CASE_GROUPS, "solver_samples")]
            raise unknown("key", key, ["experiment", *CASE_GROUPS, "seed", *_RUN_KEYS, *_LAUNCH_KEYS, *nested])
        if len(values) > 1:
            raise InputError(f"{key} takes one value. Only seed, experiment, network, problem and solver can be swept.")


def _differing(settings: dict[str, Any], peers: list[dict[str, Any]], prefix: str = "") -> dict[str, Any]:
    return {
        prefix + key: value if not isinstance(value, list | tuple | dict) else json.dumps(value)
        for key, value in settings.items()
        if any(peer.get(key, value) != value for peer in peers)
    }


def _flat(solver: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in solver.items() if key != "settings"} | solver.get("settings", {})


def _labelled(cases: list[Case]) -> list[Case]:
    """Name each case by what sets it apart from the others."""

    def distinct(items: Any) -> list[dict[str, Any]]:
        return list({keys.digest(item): item for item in items}.values())

    networks = distinct(case.channels["network"] for case in cases)
    seeds = distinct({"seed": case.channels["seed"]} for case in cases)
    problems = {
        name: distinct(c.recipe["problem"] for c in cases if c.problem == name) for name in {c.problem for c in cases}
    }
    solvers = {
        name: distinct(c.recipe["solver"] for c in cases if c.solver == name) for name in {c.solver for c in cases}
    }
    labelled = []
    for case in cases:
        varied = _differing(case.channels["network"], networks, "network.")
        varied |= _differing(case.recipe["problem"], problems[case.problem], "problem.")
        varied |= _differing({"seed": case.channels["seed"]}, seeds)
        varied.pop("network.content", None)
        if {"network.noise_power", "network.noise_power_dbm"} & varied.keys():
            varied.pop("problem.noise_power", None)
        settings = _differing(_flat(case.recipe["solver"]), list(map(_flat, solvers[case.solver])))
        variant = " ".join(f"{key}={value}" for key, value in settings.items())
        labelled.append(replace(case, varied=varied, variant=variant, label=f"{case.label} {variant}".strip()))
    return labelled


def make_plan(arguments: list[str]) -> Plan:
    """Compose and check everything, or raise `InputError`. Nothing is written."""
    given = overrides.parse(arguments)
    _check_override_keys(given)
    names = given.get("experiment", ["quick"])
    with composing() as composer:
        planner = _Planner(composer, given)
        for name in names:
            planner.add(name)
        planner.check_all_applied()
        first = planner.experiment(names[0])
        if first.reference is not None:
            checks.choice("reference", first.reference, composer.options("solver"))
    name = folder_name("name", "+".join(names) if first.name is None else first.name)
    if name.lower() in ("channels", "solutions"):
        raise InputError(f"name cannot be {name!r}: results/{name.lower()} holds the cache.")
    cases = _labelled(list(planner.cases.values()))
    for figure in planner.figures:
        if figure.x is not None:
            checks.choice("figures.x", figure.x, ["total_antennas", "seed", *planner.valid])
    config = {
        "experiment": names,
        "claims": first.claims,
        "chunk_size": first.chunk_size,
        "reference": first.reference,
        "tracking": first.tracking,
    }
    return Plan(name, arguments, config, cases, planner.figures)
