"""From the configuration of one grid point to its case, by the checks of each group."""

import functools
from typing import Any

from cfsea.solvers.registry import default_solver
from cfsea.solvers.traits import Traits
from cfsea.stored.drops import has_equal_gains, needs_gains
from pipeline.cache import keys
from pipeline.config import groups, labels
from pipeline.config.experiment import Experiment
from pipeline.config.groups.network import Channels
from pipeline.config.groups.solver import NotTaken
from pipeline.config.plan import Case
from pipeline.config.reading import source
from pipeline.config.reading.composer import Composer
from pipeline.layout import USER_CONF
from pipeline.needs import needs_of, statistics_settings

_REPEATED_DROPS = (
    "warning: Several samples share their network.covariance, so with csi=statistical they are the same drop. "
    "The intervals count each of them as new, and are too narrow."
)


def _own_keys(group: str, option: str) -> list[str]:
    """Those that a user's files for this group set. A copy of a shipped default is not counted."""
    own = source.read_option("", "config", USER_CONF).get(group, {}) | source.read_option(group, option, USER_CONF)
    shipped = source.read_option(group, option, source.SHIPPED)
    return [f"{group}.{key}" for key, value in own.items() if shipped.get(key) != value]


def _checked_solver(config: dict[str, Any], problem: dict[str, Any], seen: Traits) -> dict[str, Any]:
    solver = groups.solver.checked(config)
    try:
        groups.solver.check_takes(solver, seen)
    except NotTaken as error:
        if problem["strongest_aps"] is None:
            raise
        groups.solver.check_takes(solver, seen._replace(antennas=1))  # raises any fault but the clusters' size
        raise NotTaken(f"{error} That is the largest cluster that problem.strongest_aps could give.") from None
    return solver


class CaseMaker:
    def __init__(self, composer: Composer, notes: list[str]) -> None:
        self._composer, self._notes = composer, notes
        self._solver_file = functools.cache(functools.partial(source.read_option, "solver"))
        self._own_keys = functools.cache(_own_keys)

    def _scenario(self, experiment: Experiment, point: dict[str, Any]) -> tuple[Channels, dict[str, Any]]:
        """The network, and the part of the recipe that all solvers share."""
        files = self._composer.files(point)
        options, network = files.choices, groups.network.checked(experiment.network, experiment.seed)
        written = {*point, *files.written}
        for group in ("problem", "csi"):
            written.update(self._own_keys(group, options[group]))
        problem = groups.problem.checked(experiment.problem, network, written)
        if "problem.noise_power" in written and experiment.problem.get("noise_power") is not None:
            for key in written & {"network.noise_power", "network.noise_power_dbm"}:
                self._notes.append(f"{key} is not used, since problem.noise_power replaces it.")
        csi = groups.csi.checked(options["csi"], experiment.csi, network, problem, written)
        return network, {"csi": csi, "problem": problem}

    def default_solver(self, experiment: Experiment, point: dict[str, Any]) -> str:
        return default_solver(needs_of(self._scenario(experiment, point)[1]).seen)

    def case(self, experiment: Experiment, point: dict[str, Any]) -> Case:
        options, (network, scenario) = self._composer.files(point).choices, self._scenario(experiment, point)
        channels = {"seed": experiment.seed, "network": network.network, "shape": network.shape}
        seen = needs_of(scenario, network.shape).seen
        if seen.statistical:
            channels["statistics"] = statistics_settings(scenario)
            if network.repeats_drops:
                self._notes.append(_REPEATED_DROPS)
        solver = _checked_solver(experiment.solver, scenario["problem"], seen)
        recipe: dict[str, Any] = {"channels": keys.channels_key(channels), **scenario, "solver": solver}
        option = options["solver"]
        name, label = labels.solver_name_and_label(option, self._solver_file(option), experiment.solver)
        limits = [experiment.samples, network.samples, *map(experiment.solver_samples.get, (name, option))]
        lacks_gains = not network.has_covariance or has_equal_gains(network.network)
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
            decibels={group: groups.decibels.given(getattr(experiment, group)) for group in ("problem", "csi")},
            uses_own_gains=needs_gains(scenario["problem"]) and lacks_gains,
        )
