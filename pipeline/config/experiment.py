"""The top-level keys of a configuration. Hydra refuses any other by this schema, and the values are checked here."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from omegaconf import MISSING

from cfsea import InputError, checks
from cfsea.errors import unknown

SCHEMA = "cfsea_schema"
CASE_GROUPS = ("network", "csi", "problem", "scheme", "solver")
MAX_CASES = 10_000  # planning more would take many minutes
MAX_SAMPLES = 9_999_999  # a chunk's name has seven digits
_MAX_SEED = 2**63 - 1
_MAX_NAME_BYTES = 150  # file systems allow 255, and suffixes are added


def key_names(schema: Any) -> list[str]:
    return [field.name for field in fields(schema)]


def is_axis(key: str) -> bool:
    """Whether cases can differ in this key."""
    return key == "seed" or str(key).partition(".")[0] in CASE_GROUPS


def folder_name(key: str, value: Any) -> str:
    """Return the value as text, if that names one ordinary folder or file."""
    text = str(value)
    has_bad_character = text.startswith(".") or re.search(r"[/\\\x00-\x1f]", text)
    if not text.strip() or has_bad_character or len(text.encode()) > _MAX_NAME_BYTES:
        raise InputError(
            f"{key} must be a file name of 1 to {_MAX_NAME_BYTES} bytes, without a slash or a leading dot, "
            f"not {text!r}."
        )
    return text


def check_keys(where: str, given: Any, valid: list[str], hint: Callable[[str], str | None] = lambda _: None) -> None:
    """Refuse anything but a mapping with `valid` keys. `where` is their prefix, and `hint` explains a wrong one."""
    if not isinstance(given, dict):
        raise InputError(f"{where.rstrip('.')} must be a mapping of keys to values, not {given!r}.")
    for key in given:
        if key not in valid:
            raise unknown("key", f"{where}{key}", [f"{where}{name}" for name in valid], hint(key))


def as_list(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key} must be a list, written out as [a, b, c], not {value!r}.")
    return value


@dataclass
class Experiment:
    """The top-level keys. Their types are left to the library's checks, whose messages say what is wanted."""

    name: Any = MISSING
    samples: Any = MISSING
    seed: Any = MISSING
    chunk_size: Any = MISSING
    grid: Any = MISSING
    include: Any = MISSING
    solver_samples: Any = MISSING
    compare: Any = MISSING
    reference: Any = MISSING
    judge_by: Any = MISSING
    tracking: Any = MISSING
    claims: Any = MISSING
    metrics: Any = MISSING
    figures: Any = MISSING
    network: Any = MISSING
    csi: Any = MISSING
    problem: Any = MISSING
    scheme: Any = MISSING
    solver: Any = MISSING

    @classmethod
    def checked(cls, config: dict[str, Any], solvers: list[str]) -> "Experiment":
        experiment = cls(**config)
        if experiment.samples is not None:
            experiment.samples = checks.integer("samples", experiment.samples, 1, MAX_SAMPLES)
        if experiment.chunk_size is not None:
            experiment.chunk_size = checks.integer("chunk_size", experiment.chunk_size, 1, sys.maxsize)
        experiment.seed = checks.integer("seed", experiment.seed, 0, _MAX_SEED)
        for key in ("tracking", "claims"):
            checks.flag(key, config[key])
        check_keys("solver_samples.", experiment.solver_samples, solvers)
        experiment.solver_samples = {
            name: checks.integer(f"solver_samples.{name}", count, 1) for name, count in config["solver_samples"].items()
        }
        as_list("figures", experiment.figures)
        if not isinstance(experiment.compare, str) or not is_axis(experiment.compare):
            raise InputError(f"compare must be one swept key, such as solver or csi.design, not {config['compare']!r}.")
        return experiment
