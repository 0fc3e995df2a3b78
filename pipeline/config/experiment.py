"""The top-level keys of a configuration, typed and checked."""

import re
from dataclasses import dataclass, fields
from typing import Any

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.config.composer import CASE_GROUPS

MAX_SAMPLES = 9_999_999
METRICS = ("objective", "min_spectral_efficiency", "total_power", "gap", "runtime", "iterations", "rounds")
FIGURE_METRICS = {
    "cdf": METRICS,
    "trend": METRICS,
    "convergence": ("objective", "total_power", "residual"),
    "map": ("objective",),
    "optimality": ("objective",),
}


def folder_name(key: str, value: Any) -> str:
    """Any text will do that names one ordinary folder or file."""
    text = str(value)
    if not text.strip() or text[0] == "." or re.search(r"[/\\\x00-\x1f]", text) or len(text.encode()) > 150:
        raise InputError(
            f"{key} must be a file name of 1 to 150 bytes, without a slash or a leading dot, not {text!r}."
        )
    return text


def check_keys(where: str, given: Any, valid: list[str]) -> None:
    if not isinstance(given, dict):
        raise InputError(f"{where.rstrip('.')} must be a mapping of keys to values, not {given!r}.")
    for key in given:
        if key not in valid:
            raise unknown("key", f"{where}{key}", [f"{where}{name}" for name in valid])


def _as_list(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list, not {value!r}.")
    return value


@dataclass
class Figure:
    kind: str = "cdf"
    name: str = ""
    metric: str = "objective"
    x: str | None = None
    caption: str | None = None

    def __post_init__(self) -> None:
        checks.choice("figures.kind", self.kind, list(FIGURE_METRICS))
        checks.choice(f"figures.metric for a {self.kind}", self.metric, FIGURE_METRICS[self.kind])
        self.name = folder_name("figures.name", self.name or f"{self.kind}_{self.metric}")


@dataclass
class Experiment:
    name: str | None
    samples: int | None
    seed: int
    chunk_size: int | None
    grid: dict[str, list[Any]]
    include: list[str]
    solver_samples: dict[str, int]
    reference: str | None
    tracking: bool
    claims: bool
    figures: list[Figure]

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Experiment":
        given = {key: value for key, value in config.items() if key != "choices"}
        check_keys("", given, [*cls.names(), *CASE_GROUPS])
        for figure in _as_list("figures", given["figures"]):
            check_keys("figures.", figure, [field.name for field in fields(Figure)])
        given["figures"] = [Figure(**figure) for figure in given["figures"]]
        return cls(**{key: given[key] for key in cls.names()})

    def __post_init__(self) -> None:
        if self.samples is not None:
            self.samples = checks.integer("samples", self.samples, 1, MAX_SAMPLES)
        self.seed = checks.integer("seed", self.seed)
        if self.chunk_size is not None:
            self.chunk_size = checks.integer("chunk_size", self.chunk_size, 1)
        checks.flag("tracking", self.tracking)
        checks.flag("claims", self.claims)
        _as_list("include", self.include)
        for key in ("grid", "solver_samples"):
            if not isinstance(getattr(self, key), dict):
                raise InputError(f"{key} must be a mapping, not {getattr(self, key)!r}.")
        for solver, count in self.solver_samples.items():
            self.solver_samples[solver] = checks.integer(f"solver_samples.{solver}", count, 1)
        for axis, values in self.grid.items():
            if not is_axis(axis):
                raise unknown("grid axis", axis, ["seed", *CASE_GROUPS, *(f"{group}.<key>" for group in CASE_GROUPS)])
            if not _as_list(f"grid.{axis}", values):
                raise InputError(f"grid.{axis} has no values.")


def is_axis(key: str) -> bool:
    """Whether cases can differ in this key."""
    return key == "seed" or str(key).partition(".")[0] in CASE_GROUPS
