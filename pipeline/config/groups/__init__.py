"""Check each config group of a case by the library's own rules, and spell out its defaults."""

from collections.abc import Mapping
from typing import Any

from cfsea import InputError
from pipeline.config.groups import csi, decibels, network, problem, scheme, solver
from pipeline.config.groups.common import naming

__all__ = ["csi", "decibels", "network", "problem", "scheme", "solver", "valid_keys"]


def valid_keys(group: str, config: Any, option: str = "") -> list[str]:
    """The keys that a group takes. `option` is the name of its chosen file."""
    if not isinstance(config, Mapping):
        raise InputError(f"{group} must be a mapping. To choose one in an experiment, list it under grid.{group}.")
    if group == "csi":
        return csi.keys(option, config)
    keys_of = {"network": network.keys, "problem": problem.keys, "scheme": scheme.keys, "solver": solver.keys}
    with naming(group, ["function", "kind", "method"]):
        return keys_of[group](config)
