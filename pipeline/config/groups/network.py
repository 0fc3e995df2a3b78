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
from pipeline import own_code
from pipeline.cache import inputs
from pipeline.cache.keys import source_of
from pipeline.config.experiment import check_keys, key_names
from pipeline.config.groups.common import function_keys, function_settings, naming
from pipeline.files import to_json
from pipeline.stages.sources import function, loaded

_NOISE = ("noise_power", "noise_power_dbm")
_IID_KEYS = ["model", "aps", "antennas", "users", "noise_power_dbm"]
_IID = {"gain_at_1m_db": 0, "path_loss_exponent": 0, "shadowing_std_db": 0, "fading": "uncorrelated"}
_ENTRIES_AT_ONCE = 2**21
_probed: dict[str, tuple[Any, Any]] = {}


@dataclass(frozen=True)
class Channels:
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
    for count, positions, usual in (("aps", "ap_positions", 9), ("users", "user_positions", 30)):
        if source == "drawn" and config.network.get(count) is None:
            given = config.network.get(positions)
            config.network[count] = len(given) if OmegaConf.is_list(given) else usual


def forget() -> None:
    _survey.cache_clear()
    _probed.clear()


def _noise(config: dict[str, Any], users: int) -> Any:
    watts, dbm = map(config.get, _NOISE)
    if (watts is None) == (dbm is None):
        raise InputError(
            "noise_power (watts) or network.noise_power_dbm must be given, and not both. "
            "For channels that are already divided by the noise, it is 1."
        )
    if watts is None:
        watts = 10 ** ((checks.number("noise_power_dbm", dbm, -300, 300) - 30) / 10)
    checks.positive_each("noise_power", watts, users, "user", "dBm")
    return watts


@functools.cache
def _survey(options: str) -> Channels:
    """Read the file through, a block at a time, so that a fault in it is found before any job starts."""
    with loaded.opened(json.loads(options)) as (file, covariance):
        samples, *shape = file.layout.shape
        entries = math.prod(shape) + (math.prod(covariance.layout.shape[1:]) if covariance else 0)
        block, is_complex = max(1, _ENTRIES_AT_ONCE // entries), False
        for start in range(0, samples, block):
            is_complex |= bool(loaded.read(file, covariance, start, min(start + block, samples))["h"].imag.any())
        file.warn_if_real(is_complex)
        if covariance is None:
            return Channels({}, shape, None, False, samples)
        first = loaded.read(file, covariance, 0, min(block, samples))
        links = np.concatenate(first["h"]), np.concatenate(first["covariance"])
        return Channels({}, shape, None, True, samples, links, covariance.layout.shape[0] < samples)


def _file(config: dict[str, Any]) -> Channels:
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
    """Its first sample shows the shape."""
    settings, files = function_settings(config, function.RESERVED, ("rng",))
    if (call := to_json([config["function"], settings])) not in _probed:
        with own_code.apart(config["function"]) as model:
            _probed[call] = function.draw(model, config, 0, seed)
    h, covariance = _probed[call]
    network = config | {"depends_on": files}
    links = None if covariance is None else (h, covariance)
    return Channels(network, list(h.shape), _noise(config, len(h)), covariance is not None, links=links)


def checked(config: dict[str, Any], seed: int) -> Channels:
    check_keys("network.", config, valid := keys(config))
    with naming("network", valid):
        if source_of(config) != "drawn":
            return _function(config, seed) if source_of(config) == "function" else _file(config)
        settings = dict(config)
        if "model" in settings:
            checks.choice("model", settings.pop("model"), ["iid"])
            settings = {"noise_power_dbm": 30} | settings | _IID
        built = Network(**settings)
    return Channels(asdict(built), [built.users, built.aps, built.antennas], built.noise_power, True)
