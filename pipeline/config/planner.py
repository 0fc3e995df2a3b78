"""From the overrides to a plan: walk the experiments, have Hydra compose each grid point, and check it."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from omegaconf import OmegaConf

from cfsea import InputError, checks
from cfsea.errors import InputWarning
from pipeline import own_code
from pipeline.cache import inputs
from pipeline.config import groups, labels, own_metrics, sweeps, words
from pipeline.config.cases import CaseMaker
from pipeline.config.comparisons import check_compared_keys, check_references
from pipeline.config.experiment import Experiment, as_list, folder_name, is_axis
from pipeline.config.figures.gathering import FigureList
from pipeline.config.groups.solver import NotTaken
from pipeline.config.plan import Case, Plan
from pipeline.config.reading import globs, overrides, source
from pipeline.config.reading.composer import composing
from pipeline.config.reading.grid import Grid, check_own_keys, is_among, own_axes, unknown_key, value_at
from pipeline.config.reading.overrides import Overrides
from pipeline.layout import USER_CONF

DEFAULT_SAMPLES = 100
Result = TypeVar("Result")
Point = tuple[dict[str, Any], dict[str, Any]]
"""A grid point's overrides, and its configuration."""


def _fixed(axes: Overrides) -> dict[str, Any]:
    return {key: values[0] for key, values in axes.items() if len(values) == 1}


class Planner:
    def __init__(self, arguments: list[str]) -> None:
        self._notes: list[str] = []
        self._indices: dict[tuple[str, ...], int] = {}
        self._cases: list[Case] = []
        self._figures = FigureList(self._notes)
        self._metrics = own_metrics.MetricList()
        self._valid: dict[str, None] = {}
        self._names: dict[str, None] = {}
        self._tracking: dict[bool, str] = {}
        self._claims = False
        self.composed: list[dict[str, Any]] = []
        """Each case's configuration."""
        for remembering in (inputs, own_code, groups.network):
            remembering.forget()
        with composing() as self._composer, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            self._solvers, self._maker = source.options("solver"), CaseMaker(self._composer, self._notes)
            self._given = overrides.parse(arguments, source.options, self._notes)
            asked = self._given.pop("experiment", None) or [self._composer.files({}).choices["experiment"]]
            try:
                chosen = self._add_experiments(asked)
            except InputError as error:
                hints = [sweeps.bracket_hint(key, values) for key, values in self._given.items() if key in str(error)]
                raise InputError(f"{error}{''.join(hints)}") from None
        self._notes += [f"warning: {warning.message}" for warning in caught if warning.category is InputWarning]
        self.plan = self._finish(arguments, chosen)

    def _where_it_applies(self, step: Callable[..., Result], points: list[Point], axes: Overrides) -> Iterator[Result]:
        """Take `step` at each point. One that fails with a glob's newer option is left out, unless all are."""
        failures = 0
        for point, config in points:
            try:
                yield step(point, config)
            except InputError as error:
                failures += 1
                match = globs.newer_match(point, axes)
                if not match and isinstance(error, NotTaken):
                    match = globs.solver_match(point, self._composer.files(point).choices, axes)
                if not match or failures == len(points):
                    raise
                self._notes.append(globs.left_out(match, error))

    def _add_experiments(self, names: list[str]) -> list[str]:
        """Return those that are in the run."""

        def add(point: dict[str, Any], _: dict[str, Any]) -> str:
            self._add(point["experiment"], self._given, [], (), names_the_run=not self._cases)
            return point["experiment"]

        return list(self._where_it_applies(add, [({"experiment": name}, {}) for name in names], {"experiment": names}))

    def _add(
        self, name: str, outer: Overrides, figures: list[Any], parents: tuple[str, ...], names_the_run: bool
    ) -> None:
        """`outer` and `figures` come from the command line and from the experiments that include this one."""
        if name in parents:
            raise InputError(f"The experiment {name} includes itself.")
        fixed = _fixed(outer) | {"experiment": name}
        own = own_axes(self._composer, fixed, self._notes) | {"experiment": [name]}
        written = self._composer.files({"experiment": name}).written
        if written.get("name") is not None and not names_the_run and "name" not in self._given:
            self._notes.append(f"The name in {name} is not used, since that experiment is one part of this run.")
        parts = as_list("include", value_at(self._composer.compose(fixed), "include"))
        if not parts:
            self._add_grid(own, outer, figures, written, names_the_run)
            return
        # What stands beside `include` overrides the included experiments, and its figures join theirs.
        beside = {key: [value] for key, value in written.items() if key != "include"} | own
        del beside["experiment"]
        if "figures" in beside and as_list("figures", beside["figures"][0]):
            figures = [*beside.pop("figures")[0], *figures]
        inner = beside | {key: values for key, values in outer.items() if key != "include"}
        if names_the_run:
            inner.setdefault("name", [None])
        for part in parts:
            self._add(part, inner, figures, (*parents, name), False)
        check_own_keys(self._composer, beside | own, self._valid, self._notes)

    def _chose_solver(self, own: Overrides, outer: Overrides) -> bool:
        """Whether the user named the solver, as opposed to a default or a shipped experiment."""
        name = own["experiment"][0]
        in_file = "solver" in own or "solver" in self._composer.files({"experiment": name}).written
        return "solver" in outer or (in_file and bool(source.read_option("experiment", name, USER_CONF)))

    def _points(self, own: Overrides, outer: Overrides, figures: list[Any]) -> list[Point]:
        def default_solver(point: dict[str, Any], config: dict[str, Any]) -> str:
            return self._maker.default_solver(Experiment.checked(config, self._solvers), point)

        grid = Grid(self._composer, own | outer)
        points = [(point, self._resolved(point, figures, grid.foreign_keys(point))) for point in grid.points()]
        options = list(dict.fromkeys(self._composer.files(point).choices["solver"] for point, _ in points))
        # A glob's newer options do not change the solver of the older ones.
        older = [(point, config) for point, config in points if not globs.newer_match(point, own | outer)]
        defaults = self._where_it_applies(default_solver, older or points, own | outer)
        if "sea_admm" in options and not self._chose_solver(own, outer) and "lowrank" in defaults:
            self._notes.append("sea_admm takes no interference and no power cap, so lowrank runs in its place.")
            return self._points(
                own, outer | {"solver": ["lowrank" if name == "sea_admm" else name for name in options]}, figures
            )
        foreign = {key: [None] for point, _ in points for key in grid.foreign_keys(point)}
        check_own_keys(self._composer, foreign | own, grid.valid, self._notes)
        self._valid |= grid.valid
        return points

    def _without_idle_axes(
        self, own: Overrides, outer: Overrides, figures: list[Any]
    ) -> tuple[list[tuple[Experiment, Case, dict[str, Any]]], list[str]]:
        """Each point's checked configuration, case and configuration; and the axes that were dropped."""

        def checked(point: dict[str, Any], config: dict[str, Any]) -> tuple[Point, Experiment, Case]:
            experiment = Experiment.checked(config, self._solvers)
            return (point, config), experiment, self._maker.case(experiment, point)

        kept = list(self._where_it_applies(checked, self._points(own, outer, figures), own | outer))
        found = [(experiment, case, config) for (_, config), experiment, case in kept]
        points = [(point, case) for (point, _), _, case in kept]
        for key in own | outer:
            if "." not in key or not sweeps.is_idle(key, points):
                continue
            reason = sweeps.why_idle(key, points[0][1])
            if key in self._given or not any(map(is_axis, self._given)):
                raise InputError(f"The sweep of {key} changes no case, since {reason}. Remove it.")
            self._notes.append(f"The axis {key} of {own['experiment'][0]} is left out, since {reason}.")
            own, outer = ({name: values for name, values in axes.items() if name != key} for axes in (own, outer))
            found, dropped = self._without_idle_axes(own, outer, figures)
            return found, [key, *dropped]
        return found, []

    def _add_grid(
        self, own: Overrides, outer: Overrides, figures: list[Any], written: dict[str, Any], names_the_run: bool
    ) -> None:
        name = own["experiment"][0]
        found, dropped = self._without_idle_axes(own, outer, figures)
        for experiment, case, config in found:
            metrics = own_metrics.checked(experiment.metrics)
            self._metrics.add(metrics)
            index = self._keep(replace(case, metrics={name: each.recipe for name, each in metrics.items()}), config)
            are_default = not figures and "figures" not in written | outer
            self._figures.add(experiment.figures, len(figures), dropped, index, are_default)
            if experiment.name is not None and (names_the_run or "name" in outer):
                self._names[str(experiment.name)] = None
            if "tracking" in written or not experiment.tracking:
                self._tracking[experiment.tracking] = name
            self._claims |= experiment.claims

    def _resolved(self, point: dict[str, Any], figures: list[Any], foreign_keys: list[str]) -> dict[str, Any]:
        config = self._composer.compose(point)
        config.grid, config.include = {}, []
        if figures:
            config.figures = [*as_list("figures", value_at(config, "figures", resolve=False)), *figures]
        groups.network.spell_out(config, DEFAULT_SAMPLES)
        resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        for group, _, name in (key.partition(".") for key in foreign_keys):
            del resolved[group][name]
        return resolved

    def _keep(self, case: Case, config: dict[str, Any]) -> int:
        """Return the case's index. A case that comes up twice runs once, on the larger number of samples."""
        index = self._indices.setdefault((case.key, case.scenario, case.solver), len(self._cases))
        if index == len(self._cases):
            self._cases.append(case)
            self.composed.append(config)
        metrics = own_metrics.joined(self._cases[index].metrics, case.metrics)
        if self._cases[index].samples < case.samples:
            self._cases[index], self.composed[index] = case, config
        self._cases[index] = replace(self._cases[index], metrics=metrics)
        if self._cases[index].reference is None:
            self._cases[index] = replace(self._cases[index], reference=case.reference)
        return index

    def _check_solver_samples(self) -> None:
        solvers = list(dict.fromkeys(case.solver for case in self._cases))
        for key in self._given:
            if key.startswith("solver_samples."):
                checks.choice("solver in solver_samples", key.partition(".")[2], solvers)

    def _finish(self, arguments: list[str], experiments: list[str]) -> Plan:
        for key in self._given:
            if not is_among(key, self._valid):
                raise unknown_key(key, self._valid)
        self._check_solver_samples()
        if len(self._tracking) > 1:
            on, off = self._tracking[True], self._tracking[False]
            raise InputError(f"tracking is true in {on} but false in {off}. Set it once, for the whole run.")
        name = folder_name("name", "+".join(self._names or experiments))
        if name.lower() in ("channels", "solutions"):
            raise InputError(f"name cannot be {name!r}: results/{name.lower()} holds the cache.")
        cases = labels.labelled(self._cases)
        check_compared_keys(cases, self._given, self._valid, self._notes)
        check_references(cases, self._given, self._solvers, self._notes)
        self._notes += [*sweeps.suspect(self._given, cases), *sweeps.unused_settings(cases)]
        self._notes += [*sweeps.unused_clustering(cases), *sweeps.unused_realizations(cases, self.composed)]
        if any(case.uses_own_gains for case in cases):
            self._notes.append(words.OWN_GAINS)
        figures = self._figures.specs(cases, list(self._valid), any(map(is_axis, self._given)))
        cases = labels.as_in_figures(cases, figures)
        first = self._cases[0]
        config = {
            "experiment": experiments,
            "claims": self._claims,
            "metrics": self._metrics.words,
            "chunk_size": first.chunk_size if first.exact_chunks else None,
            "compare": first.compare,
            "reference": next((case.reference for case in cases if case.reference is not None), None),
            "tracking": False not in self._tracking,
        }
        return Plan(name, arguments, config, cases, figures, list(dict.fromkeys(self._notes)))


def make_plan(arguments: list[str]) -> Plan:
    """Compose and check everything, or raise `InputError`. Nothing is written."""
    return Planner(arguments).plan
