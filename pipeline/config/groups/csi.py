"""The `csi` group: what the solvers know of the channels."""

from collections.abc import Collection, Mapping
from typing import Any

from cfsea import InputError, checks
from cfsea.channels.estimation import MAX_PILOTS, warn_of_mismatch
from cfsea.channels.local_precoding import FEWEST_REALIZATIONS, PRECODERS
from cfsea.problems import group_count
from pipeline.cache.keys import source_of
from pipeline.config.experiment import check_keys
from pipeline.config.groups import decibels
from pipeline.config.groups.common import naming
from pipeline.config.groups.network import Channels

REALIZATIONS = 1000
_MOST_REALIZATIONS = 10**8  # more would take hours for one sample
_DEFAULTS: dict[str, dict[str, Any]] = {
    "estimated": {"design": "aware", "pilots": 10, "pilot_power": 0.1, "coherence": None},
    "statistical": {
        "precoder": "mr",
        "pilots": None,
        "pilot_power": 0.1,
        "realizations": REALIZATIONS,
        "coherence": None,
    },
}
_KEYS = {kind: [*defaults, *decibels.keys_for(defaults)] for kind, defaults in _DEFAULTS.items()}
_NO_COVARIANCE = {
    "loaded": "Name the file's variable that holds it in network.covariance.",
    "function": "A function of your own must return (h, covariance).",
}


def _kind(option: str, config: Mapping[str, Any]) -> str:
    """Whether the CSI is `estimated` or `statistical`. A user's own option has any name, so its keys decide."""
    if option in _KEYS:
        return option
    return "statistical" if "precoder" in config else "estimated"


def keys(option: str, config: Mapping[str, Any]) -> list[str]:
    """The keys that this option takes. Perfect knowledge has none."""
    return list(_KEYS[_kind(option, config)]) if config and option != "perfect" else []


def belongs_to(key: str) -> str | None:
    """Say which kind of CSI has this key, if only one does."""
    kinds = [kind for kind in _KEYS if key in _KEYS[kind]]
    return f"Only csi={kinds[0]} can have it." if len(kinds) == 1 else None


def without_effect(key: str) -> InputError:
    """The error for a key that is given beside perfect knowledge."""
    kinds = [kind for kind in _KEYS if key in _KEYS[kind]] or list(_KEYS)
    return InputError(f"csi.{key} has no effect with csi=perfect. Add csi={' or csi='.join(kinds)}.")


def _check_fits(kind: str, channels: Channels, problem: Mapping[str, Any]) -> None:
    """Refuse a network or a problem that this kind of CSI does not model."""
    if not channels.has_covariance:
        raise InputError(f"csi={kind} needs each link's covariance. {_NO_COVARIANCE[source_of(channels.network)]}")
    if isinstance(problem["noise_power"], list):
        raise InputError(f"csi={kind} needs one noise power, which the APs have too, not one per user.")
    if channels.links:
        warn_of_mismatch(*channels.links)  # which no statistic of the results would show
    if kind == "estimated":
        return
    if source_of(channels.network) == "drawn" and channels.network["fading"] == "rician":
        raise InputError(
            "csi=statistical assumes Rayleigh fading, so its rates would be wrong for network.fading=rician. "
            "Use csi=estimated, or another fading."
        )
    if problem["cancelled"] is not None:
        raise InputError(
            "csi=statistical takes no problem.cancelled: a user who knows only means cannot remove a stream."
        )
    if problem.get("budget") == "antenna":
        raise InputError("csi=statistical sets one power per AP and stream, so problem.budget can be ap or total.")
    if isinstance(caps := problem.get("power_cap"), list) and isinstance(caps[0], list):
        raise InputError("csi=statistical sets one power per AP and stream, so give problem.power_cap per AP.")


def _statistical(config: Mapping[str, Any], groups: int) -> dict[str, Any]:
    """Check the keys that only statistical CSI has. By default, each group has one pilot."""
    precoder = checks.choice("precoder", config["precoder"], PRECODERS)
    realizations = checks.integer("realizations", config["realizations"], FEWEST_REALIZATIONS, _MOST_REALIZATIONS)
    found: dict[str, Any] = {"design": "statistical", "precoder": precoder}
    if precoder == "mmse":  # the moments of mr have a closed form
        found["realizations"] = realizations
    if config["pilots"] is None:
        found |= {"pilots": groups, "pilot_per_group": True}
    return found


def checked(
    option: str, config: dict[str, Any], channels: Channels, problem: Mapping[str, Any], written: Collection[str]
) -> dict[str, Any]:
    """Return the CSI's recipe, in linear units. `problem` has been checked, and `written` has the user's keys."""
    if not config:
        return {"design": "perfect"}
    if option == "perfect":
        raise without_effect(next(iter(config)))
    kind = _kind(option, config)
    check_keys("csi.", config, _KEYS[kind], belongs_to)
    _check_fits(kind, channels, problem)
    with naming("csi", _KEYS[kind]):
        config = _DEFAULTS[kind] | config | decibels.as_linear("csi", config, written)
        if kind == "statistical":
            found = _statistical(config, group_count(problem["groups"]))
        else:
            found = {"design": checks.choice("design", config["design"], ("aware", "naive"))}
        pilots = checks.integer("pilots", found.get("pilots", config["pilots"]), 1, MAX_PILOTS)
        coherence = config["coherence"]
        power = checks.positive_each("pilot_power", config["pilot_power"], channels.shape[0], "user", "dBm").tolist()
        return found | {
            "pilots": pilots,
            "pilot_power": power[0] if len(set(power)) == 1 else power,
            "coherence": None if coherence is None else checks.integer("coherence", coherence, pilots + 1),
        }
