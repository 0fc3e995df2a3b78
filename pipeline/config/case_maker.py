"""From the configuration of one grid point to its case, by the checks of each group."""

import functools
from typing import Any

from cfsea.solvers.registry import default_solver
from cfsea.stored.drops import has_equal_gains, needs_gains
from pipeline.cache import keys
from pipeline.config import groups, labels
from pipeline.config.case import Case
from pipeline.config.experiment import Experiment
from pipeline.config.groups.network import Channels
from pipeline.config.reading import source
from pipeline.config.reading.composer import Composer
from pipeline.config.reading.grid import GridPoint
from pipeline.layout import USER_CONF
from pipeline.needs import has_own_scheme, needs_of, statistics_settings

_REPEATED_DROPS = (
    "warning: Several samples share their network.covariance, so with csi=statistical they are the same drop. "
    "The intervals count each of them as new, and are too narrow."
)


def _own_keys(group: str, option: str) -> list[str]:
    """The keys that a user's files for this group set. A copy of a shipped default is not counted."""
    own = source.read_option("", "config", USER_CONF).get(group, {}) | source.read_option(group, option, USER_CONF)
    shipped = source.read_option(group, option, source.SHIPPED)
    return [f"{group}.{key}" for key, value in own.items() if shipped.get(key) != value]


class CaseMaker:
    """Checks grid points, and adds what a user should know to `notes`. It reads each configuration file once."""

    def __init__(self, composer: Composer, notes: list[str]) -> None:
        self._composer = composer
        self._notes = notes
        self._solvers = source.options("solver")
        self._read_option = functools.cache(source.read_option)
        self._own_keys = functools.cache(_own_keys)

    def _scenario(self, experiment: Experiment, point: GridPoint) -> tuple[Channels, dict[str, Any]]:
        """The network, and the part of the recipe that all solvers share."""
        files = self._composer.files(point.overrides)
        network = groups.network.checked(experiment.network, experiment.seed)
        written = {*point.overrides, *files.written}
        for group in ("problem", "csi"):
            written.update(self._own_keys(group, files.choices[group]))
        problem = groups.problem.checked(experiment.problem, network, written)
        if "problem.noise_power" in written and experiment.problem.get("noise_power") is not None:
            for key in written & {"network.noise_power", "network.noise_power_dbm"}:
                self._notes.append(f"{key} is not used, since problem.noise_power replaces it.")
        csi = groups.csi.checked(files.choices["csi"], experiment.csi, network, problem, written)
        scenario = {"csi": csi, "problem": problem}
        if scheme := groups.scheme.checked(experiment.scheme, problem, aps=network.shape[1]):
            scenario["scheme"] = scheme
        return network, scenario

    def default_solver(self, point: GridPoint) -> str:
        """The solver that the library would choose for this point's problem."""
        _, scenario = self._scenario(Experiment.checked(point.config, self._solvers), point)
        return default_solver(needs_of(scenario).seen)

    def case(self, point: GridPoint) -> Case:
        experiment = Experiment.checked(point.config, self._solvers)
        options = self._composer.files(point.overrides).choices
        network, scenario = self._scenario(experiment, point)
        traits = needs_of(scenario, network.shape).seen
        channels = {"seed": experiment.seed, "network": network.network, "shape": network.shape}
        if traits.statistical:
            channels["statistics"] = statistics_settings(scenario)
            if network.repeats_drops:
                self._notes.append(_REPEATED_DROPS)
        solver = groups.solver.checked(experiment.solver)
        if not has_own_scheme(scenario):  # whose problems only the solver's jobs will see
            groups.solver.check_takes(solver, traits)
        recipe: dict[str, Any] = {"channels": keys.channels_key(channels), **scenario}
        if "scheme" in recipe:
            recipe["scheme_key"] = keys.scheme_key(recipe)
        recipe["solver"] = solver
        scheme, scheme_label = groups.scheme.name_and_label(options["scheme"], experiment.scheme)

        solver_file = self._read_option("solver", options["solver"])
        name, label = labels.solver_name_and_label(options["solver"], solver_file, experiment.solver)
        sample_limits = [
            experiment.samples,
            network.samples,
            experiment.solver_samples.get(name),
            experiment.solver_samples.get(options["solver"]),
        ]
        lacks_gains = not network.has_covariance or has_equal_gains(network.network)
        return Case(
            key=keys.solutions_key(recipe),
            recipe=recipe,
            channels=channels,
            shape=network.shape,
            samples=min(limit for limit in sample_limits if limit is not None),
            chunk_size=experiment.chunk_size or groups.solver.chunk_size(experiment.solver, traits),
            scheme_chunk_size=experiment.chunk_size or groups.solver.chunk_size({}, traits),
            exact_chunks=experiment.chunk_size is not None,
            network=options["network"],
            problem=labels.problem_name(options["problem"], recipe["problem"]["kind"]),
            scheme=scheme,
            scheme_label=scheme_label,
            solver=name,
            solver_label=label,
            compare=experiment.compare,
            reference=experiment.reference,
            judge_by=experiment.judge_by,
            decibels={group: groups.decibels.given(point.config[group]) for group in ("problem", "csi")},
            uses_own_gains=needs_gains(scenario["problem"]) and lacks_gains,
        )
