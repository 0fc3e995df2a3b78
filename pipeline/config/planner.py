"""From the overrides to a plan: walk the experiments, have Hydra compose each grid point, and check it."""

import functools
import warnings
from dataclasses import asdict, replace
from typing import Any

from omegaconf import OmegaConf

from cfsea import InputError, checks
from cfsea.errors import InputWarning, unknown
from cfsea.solvers.registry import default_solver
from pipeline import own_code
from pipeline.cache import inputs, keys
from pipeline.config import groups, labels, overrides, source, sweeps
from pipeline.config.composer import composing
from pipeline.config.experiment import CASE_GROUPS, Experiment, as_list, folder_name, is_axis
from pipeline.config.figure import Figure, FigureSpec
from pipeline.config.figure_checks import check_figure
from pipeline.config.grid import Grid, check_own_keys, is_among, own_axes, unknown_key, value_at
from pipeline.config.groups.network import Channels
from pipeline.config.overrides import Overrides
from pipeline.config.plan import Case, Plan, has_pairs
from pipeline.layout import USER_CONF
from pipeline.needs import needs_of

DEFAULT_SAMPLES = 100
_TEXTS = ("caption", "title")


def _fixed(axes: Overrides) -> dict[str, Any]:
    return {key: values[0] for key, values in axes.items() if len(values) == 1}


def _own_problem_keys(option: str) -> list[str]:
    """Those that a user's files for the problem set. A copy of a shipped default is not counted."""
    own = source.read_option("", "config", USER_CONF).get("problem", {}) | source.read_option(
        "problem", option, USER_CONF
    )
    shipped = source.read_option("problem", option, source.SHIPPED)
    return [f"problem.{key}" for key, value in own.items() if shipped.get(key) != value]


def _joined_texts(variants: list[Figure]) -> dict[str, Any]:
    """An interpolation can make a figure's text differ between its cases."""
    texts = {
        key: [str(getattr(figure, key)) for figure in variants if getattr(figure, key) is not None] for key in _TEXTS
    }
    return {key: " / ".join(dict.fromkeys(found)) if found else None for key, found in texts.items()}


def _without_keys(figure: Any, dropped: list[str]) -> Any:
    """A figure's `x` or `curves` goes with its axis."""
    if not isinstance(figure, dict):
        return figure
    return {name: value for name, value in figure.items() if name not in ("x", "curves") or value not in dropped}


class Planner:
    def __init__(self, arguments: list[str]) -> None:
        self._notes: list[str] = []
        self._indices: dict[tuple[str, ...], int] = {}
        self._cases: list[Case] = []
        self._figures: dict[str, tuple[Figure, list[Figure], dict[int, None]]] = {}
        self._valid: dict[str, None] = {}
        self._names: dict[str, None] = {}
        self._tracking: dict[bool, str] = {}
        self._claims = False
        self._references: list[tuple[str, Any]] = []
        self._own_figure_names: set[str] = set()
        self._solver_file = functools.cache(functools.partial(source.read_option, "solver"))
        self._own_problem_keys = functools.cache(_own_problem_keys)
        self.composed: list[dict[str, Any]] = []
        """Each case's configuration."""
        for remembering in (inputs, own_code, groups.network):
            remembering.forget()
        with composing() as self._composer, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            self._solvers = source.options("solver")
            self._given = overrides.parse(arguments, source.options, self._notes)
            chosen = self._given.pop("experiment", None) or [self._composer.files({}).choices["experiment"]]
            try:
                for index, name in enumerate(chosen):
                    self._add(name, self._given, [], (), names_the_run=index == 0)
            except InputError as error:
                hints = [sweeps.bracket_hint(key, values) for key, values in self._given.items() if key in str(error)]
                raise InputError(f"{error}{''.join(hints)}") from None
        self._notes += [f"warning: {warning.message}" for warning in caught if warning.category is InputWarning]
        self.plan = self._finish(arguments, chosen)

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

    def _points(
        self, own: Overrides, outer: Overrides, figures: list[Any]
    ) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each grid point's overrides, and its configuration."""
        grid = Grid(self._composer, own | outer)
        points = [(point, self._resolved(point, figures)) for point in grid.points()]
        options = list(dict.fromkeys(self._composer.files(point).choices["solver"] for point, _ in points))
        if (
            "sea_admm" in options
            and not self._chose_solver(own, outer)
            and any(self._default_solver(point, config) != "sea_admm" for point, config in points)
        ):
            self._notes.append("sea_admm takes no interference, so lowrank runs in its place.")
            return self._points(
                own, outer | {"solver": ["lowrank" if name == "sea_admm" else name for name in options]}, figures
            )
        check_own_keys(self._composer, own, grid.valid, self._notes)
        self._valid |= grid.valid
        return points

    def _without_idle_axes(
        self, own: Overrides, outer: Overrides, figures: list[Any]
    ) -> tuple[list[tuple[Experiment, Case, dict[str, Any]]], list[str]]:
        """Each point's checked configuration, case and configuration; and the axes that were dropped."""
        found, points = [], []
        for point, config in self._points(own, outer, figures):
            experiment = Experiment.checked(config, self._solvers)
            case = self._case(experiment, point)
            found.append((experiment, case, config))
            points.append((point, case))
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
            index = self._keep(case, config)
            checked = [Figure.checked(_without_keys(figure, dropped)) for figure in experiment.figures]
            for figure in self._own_figures(checked, len(figures)):
                self._add_to_figure(figure, index)
                if figures or "figures" in written or "figures" in outer:
                    self._own_figure_names.add(figure.name)
            if experiment.name is not None and (names_the_run or "name" in outer):
                self._names[str(experiment.name)] = None
            if experiment.reference is not None and (case.compare, case.reference) not in self._references:
                self._references.append((case.compare, case.reference))
            if "tracking" in written or not experiment.tracking:
                self._tracking[experiment.tracking] = name
            self._claims |= experiment.claims

    def _resolved(self, point: dict[str, Any], figures: list[Any]) -> dict[str, Any]:
        config = self._composer.compose(point)
        config.grid, config.include = {}, []
        if figures:
            config.figures = [*as_list("figures", value_at(config, "figures", resolve=False)), *figures]
        groups.network.spell_out(config, DEFAULT_SAMPLES)
        resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        return resolved

    @staticmethod
    def _own_figures(figures: list[Figure], outer: int) -> list[Figure]:
        """The last `outer` figures replace the experiment's own of the same name."""
        own, added = figures[: len(figures) - outer], figures[len(figures) - outer :]
        return [figure for figure in own if all(figure.name != other.name for other in added)] + added

    def _scenario(self, experiment: Experiment, point: dict[str, Any]) -> tuple[Channels, dict[str, Any]]:
        """The network, and the part of the recipe that all solvers share."""
        files = self._composer.files(point)
        options, network = files.choices, groups.network.checked(experiment.network, experiment.seed)
        written = {*point, *files.written, *self._own_problem_keys(options["problem"])}
        problem = groups.problem.checked(experiment.problem, network, written)
        if "problem.noise_power" in written and experiment.problem.get("noise_power") is not None:
            for key in written & {"network.noise_power", "network.noise_power_dbm"}:
                self._notes.append(f"{key} is not used, since problem.noise_power replaces it.")
        csi = groups.csi.checked(options["csi"], experiment.csi, network, problem["noise_power"])
        return network, {"csi": csi, "problem": problem}

    def _default_solver(self, point: dict[str, Any], config: dict[str, Any]) -> str:
        return default_solver(needs_of(self._scenario(Experiment.checked(config, self._solvers), point)[1]).seen)

    def _case(self, experiment: Experiment, point: dict[str, Any]) -> Case:
        options, (network, scenario) = self._composer.files(point).choices, self._scenario(experiment, point)
        channels = {"seed": experiment.seed, "network": network.network, "shape": network.shape}
        seen = needs_of(scenario, network.shape).seen
        solver = groups.solver.checked(experiment.solver, seen)
        recipe: dict[str, Any] = {"channels": keys.channels_key(channels), **scenario, "solver": solver}
        option = options["solver"]
        name, label = labels.solver_name_and_label(option, self._solver_file(option), experiment.solver)
        limits = [experiment.samples, network.samples, *map(experiment.solver_samples.get, (name, option))]
        return Case(
            key=keys.solutions_key(recipe),
            recipe=recipe,
            channels=channels,
            shape=network.shape,
            samples=min(filter(None, limits)),
            chunk_size=experiment.chunk_size or groups.solver.chunk_size(experiment.solver, seen),
            exact_chunks=experiment.chunk_size is not None,
            network=options["network"],
            problem=labels.problem_name(options["problem"], recipe["problem"]["kind"]),
            solver=name,
            solver_label=label,
            compare=experiment.compare,
            reference=experiment.reference,
            decibels=groups.problem.decibels(experiment.problem),
        )

    def _keep(self, case: Case, config: dict[str, Any]) -> int:
        """Return the case's index. A case that comes up twice runs once, on the larger number of samples."""
        index = self._indices.setdefault((case.key, case.scenario, case.solver), len(self._cases))
        if index == len(self._cases):
            self._cases.append(case)
            self.composed.append(config)
        elif self._cases[index].samples < case.samples:
            self._cases[index], self.composed[index] = case, config
        return index

    def _add_to_figure(self, figure: Figure, index: int) -> None:
        """Cases that name the same figure are drawn together."""
        first, variants, cases = self._figures.setdefault(figure.name, (figure, [], {}))
        if replace(figure, **dict.fromkeys(_TEXTS)) != replace(first, **dict.fromkeys(_TEXTS)):
            raise InputError(f"Two different figures are named {figure.name!r}. Rename one.")
        cases[index] = None
        if figure not in variants:
            variants.append(figure)

    def _check_solver_samples(self) -> None:
        solvers = list(dict.fromkeys(case.solver for case in self._cases))
        for key in self._given:
            if key.startswith("solver_samples."):
                checks.choice("solver in solver_samples", key.partition(".")[2], solvers)

    def _check_comparisons(self, cases: list[Case]) -> None:
        for key in dict.fromkeys(case.compare for case in cases if case.compare != "solver"):
            if not is_among(key, self._valid):
                raise unknown("key in compare", key, ["seed", *CASE_GROUPS, *self._valid])
            if has_pairs([case for case in cases if case.compare == key]):
                continue
            if "compare" in self._given or not any(map(is_axis, self._given)):
                swept = ", ".join(dict.fromkeys(name for case in cases for name in case.swept_keys)) or "nothing"
                raise InputError(
                    f"compare is {key}, but no two cases of one objective differ in it alone. This run sweeps {swept}."
                )
            self._notes.append(f"compare is {key}, which this run does not sweep, so nothing is compared.")
        for key, reference in self._references:
            if any(case.has(key, reference) for case in cases):
                continue
            replaced = bool({key, "solver.method", "compare"} & self._given.keys()) and "reference" not in self._given
            if not replaced or (key == "solver" and reference not in self._solvers and "compare" not in self._given):
                values = dict.fromkeys(case.solver if key == "solver" else str(case.value(key)) for case in cases)
                raise unknown("reference", reference, values)
            chosen = "solvers" if key == "solver" else f"values of {key}"
            self._notes.append(f"The reference {reference} is not among the chosen {chosen}, so another serves.")

    def _is_wanted(self, spec: FigureSpec, cases: list[Case]) -> bool:
        """The default paired figure is left out where nothing is paired. One that was asked for says so."""
        members = [cases[index] for index in spec.cases]
        if spec.kind != "paired" or has_pairs(members):
            return True
        if spec.name not in self._own_figure_names:
            return False
        swept = list(dict.fromkeys(key for case in members for key in case.varied))
        advice = f" To pair the values of a swept key, add compare={swept[0]}." if swept else ""
        self._notes.append(f"The figure {spec.name} is empty, since there is no second {members[0].compare}.{advice}")
        return True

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
        self._check_comparisons(cases)
        self._notes += [*sweeps.suspect(self._given, cases), *sweeps.unused_settings(cases)]
        specs = [
            FigureSpec(**asdict(replace(figure, **_joined_texts(variants))), cases=list(members))
            for figure, variants, members in self._figures.values()
        ]
        for spec in specs:
            check_figure(spec, cases, list(self._valid), any(map(is_axis, self._given)), self._notes)
        figures = [spec for spec in specs if self._is_wanted(spec, cases)]
        cases = labels.as_in_figures(cases, figures)
        first = self._cases[0]
        config = {
            "experiment": experiments,
            "claims": self._claims,
            "chunk_size": first.chunk_size if first.exact_chunks else None,
            "compare": first.compare,
            "reference": self._references[0][1] if self._references else None,
            "tracking": False not in self._tracking,
        }
        return Plan(name, arguments, config, cases, figures, list(dict.fromkeys(self._notes)))


def make_plan(arguments: list[str]) -> Plan:
    """Compose and check everything, or raise `InputError`. Nothing is written."""
    return Planner(arguments).plan
