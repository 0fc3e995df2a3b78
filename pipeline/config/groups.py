"""Check a case's network, problem and solver, by the library's own rules, and spell out their defaults."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from cfsea import InputError, Network, checks
from cfsea.problems import PROBLEMS
from cfsea.solvers import registry
from pipeline.config.experiment import check_keys

_PRESENTATION = ("label", "chunk_size")
_DEFAULT_CHUNK = 100


@contextmanager
def _naming(group: str, keys: list[str]) -> Iterator[None]:
    """The library names an argument. Say which key of the configuration that is."""
    try:
        yield
    except InputError as error:
        message = str(error)
        is_key = message.partition(" ")[0] in keys
        raise InputError(f"{group}.{message}" if is_key else f"{group}: {message}") from None


@dataclass(frozen=True)
class Channels:
    network: dict[str, Any]
    shape: list[int]
    noise_power: float


def valid_keys(group: str, config: Any) -> list[str]:
    """The keys that this network, problem or solver takes."""
    if not isinstance(config, dict):
        raise InputError(f"{group} must be a mapping. To choose one in an experiment, list it under grid.{group}.")
    if group == "network":
        return [field.name for field in fields(Network)]
    if group == "problem":
        kind = PROBLEMS[checks.choice("problem.kind", config.get("kind"), list(PROBLEMS))]
        return ["kind", *list(inspect.signature(kind).parameters)[1:]]
    if "relaxation" in config:
        return ["relaxation", "tolerance", "time_limit", *_PRESENTATION]
    method = checks.choice("solver.method", config.get("method"), list(registry.SOLVERS))
    return ["method", *registry.setting_names(method), *registry.COMMON_SETTINGS, *_PRESENTATION]


def _checked_keys(group: str, config: dict[str, Any]) -> list[str]:
    keys = valid_keys(group, config)
    check_keys(f"{group}.", config, keys)
    return keys


def network(config: dict[str, Any]) -> Channels:
    keys = _checked_keys("network", config)
    with _naming("network", keys):
        built = Network(**config)
    return Channels(asdict(built), [built.users, built.aps, built.antennas], built.noise_power)


def problem(config: dict[str, Any], channels: Channels) -> dict[str, Any]:
    keys = _checked_keys("problem", config)
    arguments = {"noise_power": channels.noise_power} | {key: config[key] for key in config if key != "kind"}
    with _naming("problem", keys):
        built = PROBLEMS[config["kind"]](np.ones((*channels.shape[:2], 1)), **arguments)
    vectors = {key: getattr(built, key).tolist() for key in keys[1:]}
    return {"kind": config["kind"]} | {key: row[0] if len(set(row)) == 1 else row for key, row in vectors.items()}


def _relaxation(config: dict[str, Any], kind: str, channels: Channels) -> dict[str, Any]:
    method = checks.choice("relaxation", config["relaxation"], list(registry.RELAXATIONS))
    registry.RELAXATIONS[method][1].check(method, PROBLEMS[kind], tuple(channels.shape))
    tolerance = checks.number("tolerance", config.get("tolerance", 2e-4), 1e-9, 0.1)
    return {"relaxation": method, "tolerance": tolerance, "time_limit": checks.time_limit(config.get("time_limit"))}


def solver(config: dict[str, Any], kind: str, channels: Channels) -> dict[str, Any]:
    """Return what the solver's results depend on."""
    keys = _checked_keys("solver", config)
    if "relaxation" in config:
        with _naming("solver", keys):
            return _relaxation(config, kind, channels)
    method = config["method"]
    own = {key: config[key] for key in registry.setting_names(method) if key in config}
    with _naming("solver", keys):
        settings = asdict(registry.make_settings(method, own))
        registry.SOLVERS[method].check(method, PROBLEMS[kind], tuple(channels.shape))
        limit, refine = checks.time_limit(config.get("time_limit")), checks.flag("refine", config.get("refine", False))
        return {"method": method, **settings, "time_limit": limit, "refine": refine}


def chunk_size(config: dict[str, Any], channels: Channels) -> int:
    """A solver's `chunk_size` suits the paper's network. Larger networks get fewer samples to a chunk."""
    size = checks.integer("solver.chunk_size", config.get("chunk_size", _DEFAULT_CHUNK), 1)
    return max(1, int(size / max(1.0, np.prod(channels.shape) / (30 * 36)) ** 1.5))
