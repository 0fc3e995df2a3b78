"""The configuration's keys and values as a reader sees them: in words, with units, as plain text."""

from typing import Any, NamedTuple


class Words(NamedTuple):
    """How a key is written for a reader."""

    name: str
    unit: str = ""


_WORDS = {
    "network.users": Words("users"),
    "network.aps": Words("APs"),
    "network.antennas": Words("antennas per AP"),
    "network.asd_deg": Words("angular spread", "degrees"),
    "network.elevation_asd_deg": Words("elevation spread", "degrees"),
    "network.gain_at_1m_db": Words("gain at 1 m", "dB"),
    "network.shadowing_std_db": Words("shadowing", "dB"),
    "network.antenna_spacing": Words("antenna spacing", "wavelengths"),
    "network.rician_factor": Words("Rician factor"),
    "network.ap_positions": Words("AP positions", "m"),
    "network.user_positions": Words("user positions", "m"),
    "network.noise_power": Words("noise power", "W"),
    "network.path": Words("file"),
    "total_antennas": Words("antennas in all"),
    "group_size": Words("users per group"),
    "problem.noise_power": Words("noise power", "W"),
    "problem.max_power": Words("power budget", "W"),
    "problem.max_power_dbm": Words("power budget", "dBm"),
    "problem.budget": Words("budget per"),
    "problem.snr_target": Words("SINR target"),
    "problem.snr_target_db": Words("SINR target", "dB"),
    "problem.power_cap": Words("power cap", "W"),
    "problem.strongest_aps": Words("APs per user"),
    "problem.serving": Words("serving APs"),
    "problem.cancelled": Words("cancelled streams"),
    "csi": Words("CSI"),
    "csi.pilot_power": Words("pilot power", "W"),
    "csi.coherence": Words("coherence block", "samples"),
    "scheme.time_limit": Words("scheme's time limit", "s"),
    "solver.time_limit": Words("time limit", "s"),
}
_UNITS = {"dbm": "dBm", "db": "dB", "deg": "degrees", "m": "m"}
_VALUES: dict[str, dict[Any, str]] = {
    "network.ap_positions": {None: "APs on a grid", "random": "Random APs"},
    "csi": {"perfect": "Perfect CSI", "estimated": "Estimated CSI", "statistical": "Statistical CSI"},
    "csi.design": {
        "perfect": "Perfect CSI",
        "naive": "Naive design",
        "aware": "Aware design",
        "statistical": "Statistical CSI",
    },
    "csi.precoder": {"mr": "Local MR", "mmse": "Local MMSE", None: "Central beamforming"},
    "problem.budget": {"ap": "Budget per AP", "antenna": "Budget per antenna", "total": "Total budget"},
    "problem.grouping": {"alternate": "Alternating groups", "location": "Groups by location"},
}
_NULL_IS_ALL = ("problem.strongest_aps", "problem.serving")
PILOT_PER_GROUP = "one per group"
RAYLEIGH = (
    "The statistics assume Rayleigh fading with the given covariances: each link is complex Gaussian with zero mean, "
    "and independent of the others. The given channels themselves are not used."
)
OWN_GAINS = (
    "Where the network has no average gains to tell its APs apart, groups and clusters follow from the channels' own "
    "gains in each sample, fading included."
)


def value_text(value: Any) -> str:
    """A key's value as text, in which 5.0 is "5"."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def null(key: str) -> str:
    """What it means that this key is not set."""
    if key == "network.ap_positions":
        return "grid"
    return "all" if key in _NULL_IS_ALL else "none"


def words(key: str) -> Words:
    """The name and unit of a key. One without an entry, such as a setting of a user's function, is read from itself."""
    if key in _WORDS:
        return _WORDS[key]
    name = key.rpartition(".")[2]
    stem, _, suffix = name.rpartition("_")
    if stem and suffix in _UNITS:
        return Words(stem.replace("_", " "), _UNITS[suffix])
    return Words(name.replace("_", " "))


def heading(key: str) -> str:
    """A key as the heading of a column or an axis, such as "Pilot power (W)"."""
    name, unit = words(key)
    name = name[:1].upper() + name[1:]
    return f"{name} ({unit})" if unit else name


def setting(key: str, value: Any) -> str:
    """A key with its value, such as "pilot power = 0.1 W" or "Aware design"."""
    if value in _VALUES.get(key, {}):
        return _VALUES[key][value]
    if key in ("network", "problem", "scheme", "solver"):
        return str(value)
    name, unit = words(key)
    if value is None:
        return "All APs serve" if key in _NULL_IS_ALL else f"no {name}"
    return f"{name} = {value_text(value)} {unit}".strip()
