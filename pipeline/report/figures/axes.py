"""What goes on an axis, and what it is called there."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.config.plan import Case
from pipeline.report.figures.style import literal

PROBLEM_NAMES = {"mmf": "max-min fairness", "qos": "QoS", "sum_power": "sum-power minimisation"}


@dataclass(frozen=True)
class Metric:
    column: str
    name: str
    unit: str = ""
    scale: float = 1.0
    logarithmic: bool = False

    @property
    def label(self) -> str:
        return self.name[0].upper() + self.name[1:] + (f" ({self.unit})" if self.unit else "")

    @property
    def mean_label(self) -> str:
        return f"Mean {self.name[0]}{self.label[1:]}"

    @property
    def heading(self) -> str:
        """Its column in a figure's CSV file."""
        return self.column + ("_percent" if self.unit == "%" else "")

    def of(self, samples: pd.DataFrame) -> pd.Series:
        return self.scale * samples[self.column]


_METRICS = {
    "min_spectral_efficiency": Metric("min_spectral_efficiency", "minimum SE", "bit/s/Hz"),
    "total_power": Metric("total_power", "total transmit power", "W"),
    "qos": Metric("objective", "largest AP power / budget"),
    "gap": Metric("gap", "gap to the bound", "%", 100),
    "runtime": Metric("runtime_s", "runtime", "s", logarithmic=True),
    "iterations": Metric("iterations", "number of iterations"),
    "rounds": Metric("rounds", "number of rounds"),
}
_OBJECTIVES = {"mmf": "min_spectral_efficiency", "qos": "qos", "sum_power": "total_power"}

# The symbol in a panel's title, and the label on an axis.
_PARAMETERS = {
    "network.users": ("$K$", "Number of users $K$"),
    "network.aps": ("$L$", "Number of APs $L$"),
    "network.antennas": ("$N$", "Antennas per AP $N$"),
    "total_antennas": ("$LN$", "Total number of antennas $LN$"),
    "problem.snr_target": (r"$\gamma$", r"SNR target $\gamma$ (linear)"),
    "problem.max_power": ("$P$ (W)", "Power budget per AP (W)"),
    "problem.noise_power": ("noise (W)", "Noise power (W)"),
}
_UNITS = {"dbm": "dBm", "db": "dB", "deg": "degrees", "m": "m"}


def metric(name: str, kind: str) -> Metric:
    return _METRICS[_OBJECTIVES[kind] if name == "objective" else name]


def parameter(case: Case, key: str) -> Any:
    if key == "total_antennas":
        return case.shape[1] * case.shape[2]
    if key in case.varied:
        return case.varied[key]
    group, _, name = key.partition(".")
    return case.settings[group].get(name) if name else case.settings[group]


def parameter_label(key: str) -> str:
    if key in _PARAMETERS:
        return _PARAMETERS[key][1]
    name = key.rpartition(".")[2]
    stem, _, suffix = name.rpartition("_")
    label = f"{stem} ({_UNITS[suffix]})" if suffix in _UNITS else name
    return literal(label[0].upper() + label[1:].replace("_", " "))


def varying(cases: list[Case]) -> list[str]:
    """The keys in which these cases' scenarios differ."""
    keys = dict.fromkeys(key for case in cases for key in case.varied)
    return [key for key in keys if len({case.varied.get(key) for case in cases}) > 1]


def panel_title(case: Case, keys: list[str], *more: str) -> str:
    parts = []
    for key in keys:
        symbol = _PARAMETERS[key][0] if key in _PARAMETERS else literal(key.rpartition(".")[2])
        value = case.varied.get(key)
        parts.append(f"{symbol} = {literal(f'{value:g}' if isinstance(value, float) else str(value)[-30:])}")
    return ", ".join([*parts, *more])
