"""The `network` group: our model, a user's file, or a user's function."""

import functools
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from cfsea import InputError, Network, checks
from cfsea.units import from_decibels
from pipeline import inputs, own_code
from pipeline.cache.keys import source_of
from pipeline.config.experiment import check_keys, key_names
from pipeline.config.groups.common import function_keys, function_settings, naming
from pipeline.files import to_json
from pipeline.sources import function, loaded

_NOISE = ("noise_power", "noise_power_dbm")
_IID_KEYS = ["model", "aps", "antennas", "users", "noise_power_dbm"]
_IID = {"gain_at_1m_db": 0, "path_loss_exponent": 0, "shadowing_std_db": 0, "fading": "uncorrelated"}
_ENTRIES_AT_ONCE = 2**21  # of a file, which then take 32 MB
_first_samples: dict[str, tuple[Any, Any]] = {}
"""The channels and covariances that each of a user's models drew first, by its name and settings."""


@dataclass(frozen=True)
class Channels:
    """What the planner knows of a checked network."""

    network: dict[str, Any]
    shape: list[int]
    noise_power: Any
    has_covariance: bool
    samples: int | None = None
    """How many a file holds."""
    links: tuple[Any, Any] | None = None
    """Channels and their covariances, if they are the user's own. The users of several samples stand in one axis."""
    repeats_drops: bool = False
    """Whether several samples of a file share their covariances."""


def keys(config: Mapping[str, Any]) -> list[str]:
    """The keys that this network takes."""
    if source_of(config) == "function":
        return function_keys(config, function.RESERVED, ("rng",))
    if source_of(config) == "loaded":
        return [*loaded.OPTIONS, *_NOISE]
    return _IID_KEYS if "model" in config else key_names(Network)


def spell_out(config: DictConfig, samples: int) -> None:
    """Replace each null that stands for a default by that default, so that ${network.users} is a number."""
    source = source_of(config.network)
    if config.samples is None and source != "loaded":
        config.samples = samples
    if source != "drawn":
        return
    for count, positions in (("aps", "ap_positions"), ("users", "user_positions")):
        if config.network.get(count) is None:
            given = config.network.get(positions)
            config.network[count] = len(given) if OmegaConf.is_list(given) else getattr(Network(), count)


def forget() -> None:
    """Read the user's files and call their models anew, from here on."""
    _survey.cache_clear()
    _first_samples.clear()


def _noise(config: dict[str, Any], users: int) -> Any:
    """The noise power in watts, of a file or a user's model."""
    watts, dbm = map(config.get, _NOISE)
    if (watts is None) == (dbm is None):
        raise InputError(
            "noise_power (watts) or network.noise_power_dbm must be given, and not both. "
            "For channels that are already divided by the noise, it is 1."
        )
    if watts is None:
        watts = from_decibels(checks.number("noise_power_dbm", dbm, -300, 300), "dBm")
    checks.positive_each("noise_power", watts, users, "user", "dBm")
    return watts


@functools.cache
def _survey(options: str) -> Channels:
    """Read a file through, so that a fault in it is found before any job starts. `options` are JSON, for the cache."""
    with loaded.opened(json.loads(options)) as (file, covariance):
        samples, *shape = file.layout.shape
        entries = math.prod(shape) + (math.prod(covariance.layout.shape[1:]) if covariance else 0)
        block = max(1, _ENTRIES_AT_ONCE // entries)
        is_complex = False
        for start in range(0, samples, block):
            h = loaded.read(file, covariance, start, min(start + block, samples))["h"]
            is_complex |= bool(h.imag.any())
        file.warn_if_real(is_complex)
        found = Channels({}, shape, noise_power=None, has_covariance=covariance is not None, samples=samples)
        if covariance is None:
            return found
        first = loaded.read(file, covariance, 0, min(block, samples))
        links = np.concatenate(first["h"]), np.concatenate(first["covariance"])
        return replace(found, links=links, repeats_drops=covariance.layout.shape[0] < samples)


def _file(config: dict[str, Any]) -> Channels:
    """Check a network that is read from a user's file."""
    config = dict.fromkeys((*loaded.OPTIONS, *_NOISE)) | {"conjugate": False} | config
    if not isinstance(config["path"], str):
        raise InputError("path must name the channel file, as in network.path=channels.mat.")
    if (config["covariance"] is None) != (config["covariance_axes"] is None):
        raise InputError(
            "covariance and network.covariance_axes go together: the variable's name, and its axes in order. "
            "MATLAB's R(N, N, L, K, samples) has the axes 'antenna,antenna,ap,user,sample'."
        )
    content = inputs.content(Path(config["path"]).expanduser())
    found = _survey(json.dumps({key: config[key] for key in loaded.OPTIONS}))
    return replace(found, network=config | {"content": content}, noise_power=_noise(config, found.shape[0]))


def _function(config: dict[str, Any], seed: int) -> Channels:
    """Check a network that a user's function draws. Its first sample shows the shape."""
    settings, files = function_settings(config, function.RESERVED, ("rng",))
    call = to_json([config["function"], settings])
    if call not in _first_samples:
        with own_code.isolated(config["function"]) as model:
            _first_samples[call] = function.draw(model, config, 0, seed)
    h, covariance = _first_samples[call]
    return Channels(
        network=config | {"depends_on": files},
        shape=list(h.shape),
        noise_power=_noise(config, len(h)),
        has_covariance=covariance is not None,
        links=None if covariance is None else (h, covariance),
    )


def _model(config: dict[str, Any]) -> Channels:
    """Check a network that our model draws."""
    settings = dict(config)
    if "model" in settings:
        checks.choice("model", settings.pop("model"), ["iid"])
        settings = {"noise_power_dbm": 30} | settings | _IID
    network = Network(**settings)
    shape = [network.users, network.aps, network.antennas]
    return Channels(asdict(network), shape, network.noise_power, has_covariance=True)


def checked(config: dict[str, Any], seed: int) -> Channels:
    valid = keys(config)
    check_keys("network.", config, valid)
    with naming("network", valid):
        if source_of(config) == "function":
            return _function(config, seed)
        return _file(config) if source_of(config) == "loaded" else _model(config)
