"""Check a case's network, problem and solver, by the library's own rules, and spell out their defaults."""

import functools
import inspect
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from cfsea import InputError, Network, checks
from cfsea.channels.loading import open_channels
from cfsea.problems import PROBLEMS
from cfsea.solvers import registry
from pipeline import own_code
from pipeline.cache import inputs
from pipeline.config.experiment import check_keys

_PRESENTATION = ("label", "chunk_size")
_OWN_KEYS = ("function", "refine", "depends_on", *_PRESENTATION)
_FILE_KEYS = ("path", "variable", "axes", "aps", "conjugate", "noise_power", "noise_power_dbm")
_DEFAULT_CHUNK = 100
_ENTRIES_AT_ONCE = 2**21
_SKIP = "skip_blocked_users"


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
    noise_power: Any
    samples: int | None = None
    """How many a file holds."""


def _own_setting_names(config: Mapping[str, Any]) -> list[str]:
    """The function's parameters after (problem, rng)."""
    with _naming("solver", ["function"]):
        parameters = list(own_code.signature(config["function"]).parameters.values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return [key for key in config if key not in _OWN_KEYS]
    return [parameter.name for parameter in parameters[2:]]


def valid_keys(group: str, config: Any) -> list[str]:
    """The keys that this network, problem or solver takes."""
    if not isinstance(config, Mapping):
        raise InputError(f"{group} must be a mapping. To choose one in an experiment, list it under grid.{group}.")
    if group == "network":
        return [*_FILE_KEYS] if "path" in config else [field.name for field in fields(Network)]
    if group == "problem":
        kind = PROBLEMS[checks.choice("problem.kind", config.get("kind"), list(PROBLEMS))]
        return ["kind", *list(inspect.signature(kind).parameters)[1:], _SKIP]
    if "function" in config:
        return [*_OWN_KEYS, *_own_setting_names(config)]
    if "relaxation" in config:
        return ["relaxation", "tolerance", "time_limit", *_PRESENTATION]
    method = checks.choice("solver.method", config.get("method"), list(registry.SOLVERS))
    return ["method", *registry.setting_names(method), *registry.COMMON_SETTINGS, *_PRESENTATION]


def spell_out(config: DictConfig, samples: int) -> None:
    """Replace each null that stands for a default by that default, so that ${network.users} is a number."""
    if "path" in config.network:
        return
    if config.samples is None:
        config.samples = samples
    for count, positions in (("aps", "ap_positions"), ("users", "user_positions")):
        if config.network.get(count) is None:
            given = config.network.get(positions)
            config.network[count] = len(given) if OmegaConf.is_list(given) else getattr(Network(), count)


def _checked_keys(group: str, config: dict[str, Any]) -> list[str]:
    keys = valid_keys(group, config)
    check_keys(f"{group}.", config, keys)
    return keys


@functools.cache
def _file_shape(options: str) -> tuple[int, ...]:
    """Read the file through, a block at a time, so that a fault in it is found before any job starts."""
    with open_channels(**json.loads(options)) as file:
        samples, *shape = file.layout.shape
        block, is_complex = max(1, _ENTRIES_AT_ONCE // math.prod(shape)), False
        for start in range(0, samples, block):
            is_complex |= bool(file.read(start, min(start + block, samples)).imag.any())
        file.warn_if_real(is_complex)
        return file.layout.shape


def forget() -> None:
    _file_shape.cache_clear()


def _file(config: dict[str, Any]) -> Channels:
    config = dict.fromkeys(_FILE_KEYS) | {"conjugate": False} | config
    if not isinstance(config["path"], str):
        raise InputError("path must name the channel file, as in network.path=channels.mat.")
    path = Path(config["path"]).expanduser()
    content = inputs.content(path)
    samples, *shape = _file_shape(json.dumps({key: config[key] for key in _FILE_KEYS[:5]}))
    watts, dbm = config["noise_power"], config["noise_power_dbm"]
    if (watts is None) == (dbm is None):
        raise InputError(
            "noise_power (watts) or network.noise_power_dbm must be given, and not both. "
            "For channels that are already divided by the noise, it is 1."
        )
    if watts is None:
        watts = 10 ** ((checks.noise_dbm("noise_power_dbm", dbm) - 30) / 10)
    checks.positive_each("noise_power", watts, shape[0], "user", "dBm")
    return Channels(config | {"content": content}, shape, watts, samples)


def network(config: dict[str, Any]) -> Channels:
    keys = _checked_keys("network", config)
    with _naming("network", keys):
        if "path" in config:
            return _file(config)
        built = Network(**config)
    return Channels(asdict(built), [built.users, built.aps, built.antennas], built.noise_power)


def problem(config: dict[str, Any], channels: Channels) -> dict[str, Any]:
    keys = _checked_keys("problem", config)
    arguments = {"noise_power": channels.noise_power} | {
        key: config[key] for key in config if key not in ("kind", _SKIP)
    }
    with _naming("problem", keys):
        built = PROBLEMS[config["kind"]](np.ones((*channels.shape[:2], 1)), **arguments)
        skip = {_SKIP: checks.flag(_SKIP, config.get(_SKIP, False))}
    vectors = {key: getattr(built, key).tolist() for key in keys[1:-1]}
    return (
        {"kind": config["kind"]} | skip | {key: row[0] if len(set(row)) == 1 else row for key, row in vectors.items()}
    )


def _function(config: dict[str, Any]) -> dict[str, Any]:
    settings = {key: value for key, value in config.items() if key not in _OWN_KEYS}
    try:
        own_code.signature(config["function"]).bind(None, None, **settings)
    except TypeError as error:
        raise InputError(f"function must take (problem, rng) and the settings given: {error}.") from None
    files = config.get("depends_on", [])
    if not isinstance(files, list) or not all(Path(str(name)).is_file() for name in files):
        raise InputError(f"depends_on must be a list of files that exist, not {files!r}.")
    refine = checks.flag("refine", config.get("refine", False))
    return {"function": config["function"], "settings": settings, "refine": refine, "depends_on": list(map(str, files))}


def _relaxation(config: dict[str, Any], kind: str, channels: Channels) -> dict[str, Any]:
    method = checks.choice("relaxation", config["relaxation"], list(registry.RELAXATIONS))
    registry.RELAXATIONS[method].check(method, PROBLEMS[kind], tuple(channels.shape))
    tolerance = checks.number("tolerance", config.get("tolerance", 2e-4), 1e-9, 0.1)
    return {"relaxation": method, "tolerance": tolerance, "time_limit": checks.time_limit(config.get("time_limit"))}


def solver(config: dict[str, Any], kind: str, channels: Channels) -> dict[str, Any]:
    """Return what the solver's results depend on."""
    keys = _checked_keys("solver", config)
    with _naming("solver", keys):
        if "function" in config:
            return _function(config)
        if "relaxation" in config:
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
