"""The `csi` group: what the solvers know of the channels."""

from collections.abc import Collection, Mapping
from typing import Any

from cfsea import InputError, checks
from cfsea.channels.estimation import MAX_PILOTS
from pipeline.config.experiment import check_keys
from pipeline.config.groups import decibels
from pipeline.config.groups.common import naming
from pipeline.config.groups.network import Channels

_DEFAULTS: dict[str, Any] = {"design": "aware", "pilots": 10, "pilot_power": 0.1, "coherence": None}
_KEYS = [*_DEFAULTS, *decibels.keys_for(_DEFAULTS)]


def keys(config: Mapping[str, Any]) -> list[str]:
    """Perfect knowledge has none."""
    return list(_KEYS) if config else []


def checked(
    option: str, config: dict[str, Any], channels: Channels, noise_power: Any, written: Collection[str]
) -> dict[str, Any]:
    """In linear units. `written` has the keys that the user set."""
    if option == "perfect" and config:
        raise InputError(f"csi.{next(iter(config))} has no effect with csi=perfect. Add csi=estimated.")
    check_keys("csi.", config, _KEYS)
    if not config:
        return {"design": "perfect"}
    if not channels.has_covariance:
        raise InputError(
            "csi=estimated needs each link's covariance. A channel file has none, and a function of your own must "
            "return (h, covariance)."
        )
    if isinstance(noise_power, list):
        raise InputError("csi=estimated needs one noise power, which the APs have too, not one per user.")
    with naming("csi", _KEYS):
        config = _DEFAULTS | config | decibels.as_linear("csi", config, written)
        pilots, coherence = checks.integer("pilots", config["pilots"], 1, MAX_PILOTS), config["coherence"]
        power = checks.positive_each("pilot_power", config["pilot_power"], channels.shape[0], "user", "dBm").tolist()
        return {
            "design": checks.choice("design", config["design"], ("aware", "naive")),
            "pilots": pilots,
            "pilot_power": power[0] if len(set(power)) == 1 else power,
            "coherence": None if coherence is None else checks.integer("coherence", coherence, pilots + 1),
        }
