"""From the overrides to a plan: walk the experiments, have Hydra compose each grid point, and check it.

Two sets of axes meet in each experiment. `own` are those of its file. `outer` come from the command line and from the
experiments that include it, and win over `own`.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from omegaconf import OmegaConf

from cfsea import InputError, checks
from cfsea.errors import InputWarning
from pipeline import inputs, own_code
from pipeline.config import groups, labels, own_metrics, sweeps, words
from pipeline.config.case import Case
from pipeline.config.case_maker import CaseMaker
from pipeline.config.comparisons import check_compared_keys, check_references
from pipeline.config.experiment import as_list, folder_name, is_axis
from pipeline.config.figures.gathering import FigureList
from pipeline.config.groups.solver import NotTaken
from pipeline.config.plan import Plan
from pipeline.config.reading import globs, overrides, source
from pipeline.config.reading.composer import composing
from pipeline.config.reading.grid import Grid, GridPoint, check_own_keys, is_among, own_axes, unknown_key, value_at
from pipeline.config.reading.overrides import Overrides
from pipeline.layout import USER_CONF

DEFAULT_SAMPLES = 100
Result = TypeVar("Result")


def _without(axes: Overrides, left_out: str) -> Overrides:
    return {key: values for key, values in axes.items() if key != left_out}


class Planner:
    """Makes the `plan` for these overrides. `composed` has the configuration of each of its cases."""

    def __init__(self, arguments: list[str]) -> None:
        self.composed: list[dict[str, Any]] = []
        self._cases: list[Case] = []
        self._case_indices: dict[tuple[str, ...], int] = {}
        self._notes: list[str] = []
        self._figures = FigureList(self._notes)
        self._metrics = own_metrics.MetricList()
        self._valid_keys: dict[str, None] = {}  # an ordered set
        self._run_names: dict[str, None] = {}  # an ordered set
        self._tracking: dict[bool, str] = {}  # an experiment that asks for each value
        self._claims = False
        # A user's files may have changed since this process last planned.
        inputs.forget()
        own_code.forget()
        groups.network.forget()
        with composing() as self._composer, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            self._maker = CaseMaker(self._composer, self._notes)
            self._typed = overrides.parse(arguments, source.options, self._notes)
            asked = self._typed.pop("experiment", None) or [self._composer.files({}).choices["experiment"]]
            points = [GridPoint({"experiment": name}, {}) for name in asked]
            experiments = list(self._where_it_applies(self._add_asked_experiment, points, {"experiment": asked}))
        self._notes += [f"warning: {warning.message}" for warning in caught if warning.category is InputWarning]
        self.plan = self._finish(arguments, experiments)

    def _where_it_applies(
        self, step: Callable[[GridPoint], Result], points: list[GridPoint], axes: Overrides
    ) -> Iterator[Result]:
        """Take `step` at each point. One that fails with a glob's newer option is left out, unless all are."""
        failures = 0
        for point in points:
            try:
                yield step(point)
            except InputError as error:
                failures += 1
                match = globs.newer_match(point.overrides, axes)
                if not match and isinstance(error, NotTaken):
                    match = globs.solver_match(point.overrides, self._composer.files(point.overrides).choices, axes)
                if not match or failures == len(points):
                    raise
                self._notes.append(f"The glob matches {match}, which is left out where it does not apply: {error}")

    def _add_asked_experiment(self, point: GridPoint) -> str:
        name = point.overrides["experiment"]
        self._add_experiment(name, self._typed, figures=[], parents=(), names_the_run=not self._cases)
        return name

    def _add_experiment(
        self, name: str, outer: Overrides, figures: list[Any], parents: tuple[str, ...], names_the_run: bool
    ) -> None:
        """Add an experiment's cases. `parents` are the experiments that include it, and `figures` are theirs."""
        if name in parents:
            raise InputError(f"The experiment {name} includes itself.")
        fixed = {key: values[0] for key, values in outer.items() if len(values) == 1} | {"experiment": name}
        own = own_axes(self._composer, fixed, self._notes) | {"experiment": [name]}
        written = self._composer.files({"experiment": name}).written
        if written.get("name") is not None and not names_the_run and "name" not in self._typed:
            self._notes.append(f"The name in {name} is not used, since that experiment is one part of this run.")
        parts = as_list("include", value_at(self._composer.compose(fixed), "include"))
        if not parts:
            self._add_grid(own, outer, figures, names_the_run)
            return
        # What stands beside `include` overrides the included experiments, and its figures join theirs.
        beside = {key: [value] for key, value in written.items() if key != "include"} | _without(own, "experiment")
        if "figures" in beside and as_list("figures", beside["figures"][0]):
            figures = [*beside.pop("figures")[0], *figures]
        for_parts = beside | _without(outer, "include")
        if names_the_run:
            for_parts.setdefault("name", [None])
        for part in parts:
            self._add_experiment(part, for_parts, figures, (*parents, name), names_the_run=False)
        check_own_keys(self._composer, beside | own, self._valid_keys, self._notes)

    def _add_grid(self, own: Overrides, outer: Overrides, figures: list[Any], names_the_run: bool) -> None:
        """Add the cases of an experiment that includes no others."""
        name = own["experiment"][0]
        written = self._composer.files({"experiment": name}).written
        dropped: list[str] = []
        cases = self._cases_of(own, outer, figures)
        while idle := sweeps.idle_axis(own | outer, cases):
            reason = sweeps.why_idle(idle, cases[0][1])
            if idle in self._typed or not any(map(is_axis, self._typed)):
                raise InputError(f"The sweep of {idle} changes no case, since {reason}. Remove it.")
            self._notes.append(f"The axis {idle} of {name} is left out, since {reason}.")
            dropped.append(idle)
            own = _without(own, idle)
            outer = _without(outer, idle)
            cases = self._cases_of(own, outer, figures)
        has_default_figures = not figures and "figures" not in written | outer
        for (_, config), case in cases:
            metrics = own_metrics.checked(config["metrics"])
            self._metrics.add(metrics)
            own_metrics.check_judge(case.judge_by, metrics)
            index = self._keep(replace(case, metrics={name: each.recipe for name, each in metrics.items()}), config)
            self._figures.add(config["figures"], len(figures), dropped, index, has_default_figures)
            if config["name"] is not None and (names_the_run or "name" in outer):
                self._run_names[str(config["name"])] = None
            if "tracking" in written or not config["tracking"]:
                self._tracking[config["tracking"]] = name
            self._claims |= config["claims"]

    def _cases_of(self, own: Overrides, outer: Overrides, figures: list[Any]) -> list[tuple[GridPoint, Case]]:
        """Each point of a grid, with its checked case."""
        points = self._points(own, outer, figures)
        return list(self._where_it_applies(lambda point: (point, self._maker.case(point)), points, own | outer))

    def _points(self, own: Overrides, outer: Overrides, figures: list[Any]) -> list[GridPoint]:
        """Compose each point of a grid. Unless the user chose it, sea_admm gives way if it cannot solve them all."""
        axes = own | outer
        grid = Grid(self._composer, axes)
        points = [self._composed_point(point, figures, grid.foreign_keys(point)) for point in grid.points()]
        solvers = list(dict.fromkeys(self._composer.files(point.overrides).choices["solver"] for point in points))
        if "sea_admm" in solvers and not self._chose_solver(own, outer):
            # A glob's newer options do not change the solver of the older ones.
            older = [point for point in points if not globs.newer_match(point.overrides, axes)]
            if "lowrank" in self._where_it_applies(self._maker.default_solver, older or points, axes):
                self._notes.append("sea_admm takes no interference and no power cap, so lowrank runs in its place.")
                solvers = ["lowrank" if name == "sea_admm" else name for name in solvers]
                return self._points(own, outer | {"solver": solvers}, figures)
        foreign = {key: [None] for point in points for key in grid.foreign_keys(point.overrides)}
        check_own_keys(self._composer, foreign | own, grid.valid, self._notes)
        self._valid_keys |= grid.valid
        return points

    def _chose_solver(self, own: Overrides, outer: Overrides) -> bool:
        """Whether the user named the solver, as opposed to a default or a shipped experiment."""
        name = own["experiment"][0]
        in_file = "solver" in own or "solver" in self._composer.files({"experiment": name}).written
        return "solver" in outer or (in_file and bool(source.read_option("experiment", name, USER_CONF)))

    def _composed_point(self, point: dict[str, Any], figures: list[Any], foreign_keys: list[str]) -> GridPoint:
        """Resolve a point's configuration, with `figures` added and without the keys that are meant for others."""
        config = self._composer.compose(point)
        config.grid = {}
        config.include = []
        if figures:
            config.figures = [*as_list("figures", value_at(config, "figures", resolve=False)), *figures]
        groups.network.spell_out(config, DEFAULT_SAMPLES)
        resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        for key in foreign_keys:
            group, _, name = key.partition(".")
            del resolved[group][name]
        return GridPoint(point, resolved)

    def _keep(self, case: Case, config: dict[str, Any]) -> int:
        """Add a case and return its index. A case that comes up twice runs once, on the larger number of samples."""
        index = self._case_indices.setdefault((case.key, case.scenario, case.solver), len(self._cases))
        if index == len(self._cases):
            self._cases.append(case)
            self.composed.append(config)
        kept = self._cases[index]
        metrics = own_metrics.joined(kept.metrics, case.metrics)
        if kept.samples < case.samples:
            kept = case
            self.composed[index] = config
        reference = case.reference if kept.reference is None else kept.reference
        self._cases[index] = replace(kept, metrics=metrics, reference=reference)
        return index

    def _check_typed_keys(self) -> None:
        """Refuse an override that applies to no case."""
        solvers = list(dict.fromkeys(case.solver for case in self._cases))
        for key in self._typed:
            if not is_among(key, self._valid_keys):
                raise unknown_key(key, self._valid_keys)
            if key.startswith("solver_samples."):
                checks.choice("solver in solver_samples", key.partition(".")[2], solvers)

    def _finish(self, arguments: list[str], experiments: list[str]) -> Plan:
        """Check what concerns the run as a whole, and name its cases."""
        self._check_typed_keys()
        if len(self._tracking) > 1:
            raise InputError(
                f"tracking is true in {self._tracking[True]} but false in {self._tracking[False]}. "
                "Set it once, for the whole run."
            )
        name = folder_name("name", "+".join(self._run_names or experiments))
        if name.lower() in ("channels", "solutions"):
            raise InputError(f"name cannot be {name!r}: results/{name.lower()} holds the cache.")
        cases = labels.labelled(self._cases)
        check_compared_keys(cases, self._typed, self._valid_keys, self._notes)
        check_references(cases, self._typed, source.options("solver"), self._notes)
        self._notes += sweeps.unused_settings(cases, self.composed)
        if any(case.uses_own_gains for case in cases):
            self._notes.append(words.OWN_GAINS)
        figures = self._figures.specs(cases, list(self._valid_keys), any(map(is_axis, self._typed)))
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
        return Plan(name, arguments, config, cases, figures, notes=list(dict.fromkeys(self._notes)))


def make_plan(arguments: list[str]) -> Plan:
    """Compose and check everything, or raise `InputError`. Nothing is written."""
    return Planner(arguments).plan
