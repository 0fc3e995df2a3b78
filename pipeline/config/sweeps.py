"""Sweeps that cannot be what was meant: a list without its brackets, or an axis that changes no result."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cfsea.channels.network import Network, draw_many, idle_settings
from pipeline.cache.keys import source_of
from pipeline.config.groups.csi import REALIZATIONS
from pipeline.config.plan import Case
from pipeline.config.reading.overrides import Overrides

Point = tuple[dict[str, Any], Case]
"""A grid point's overrides, and its case."""

# The keys that also take a list, with the axis of (K, L, N) that it runs along.
_LISTS = {
    **dict.fromkeys(("problem.groups", "problem.weights", "problem.snr_target", "problem.snr_target_db"), 0),
    **dict.fromkeys(("problem.noise_power", "network.noise_power", "csi.pilot_power", "csi.pilot_power_dbm"), 0),
    **dict.fromkeys(("problem.max_power", "problem.max_power_dbm", "problem.serving"), 1),
    **dict.fromkeys(("problem.power_cap", "problem.power_cap_dbm"), 1),
}
_WEIGHTS = {"problem.weights": "users", "problem.group_weights": "groups"}
_CLOSED_FORM = "the moments of csi.precoder=mr have a closed form"
# A setting such as wrap_around need not show in every sample.
_SAMPLES_COMPARED = 20


def bracket_hint(key: str, values: list[Any]) -> str:
    """Empty unless these values could have been meant as one list."""
    if key not in _LISTS | _WEIGHTS or len(values) < 2 or not all(isinstance(value, int | float) for value in values):
        return ""
    listed = ",".join(f"{value:g}" for value in values)
    owner = ("user", "AP")[_LISTS[key]] if key in _LISTS else "group"
    return f" For one value per {owner}, write brackets: {key}=[{listed}]."


def _is_unordered(values: list[float]) -> bool:
    return sorted(values) not in (values, values[::-1])


def suspect(typed: Overrides, cases: list[Case]) -> Iterator[str]:
    """Warnings for the sweeps that look like lists."""
    for key, values in typed.items():
        hint = bracket_hint(key, values)
        if len(set(map(repr, values))) < len(values):
            yield f"warning: {key} is swept over a value more than once, and each value runs once.{hint}"
        elif hint and key in _WEIGHTS:
            yield f"warning: {key} is swept, and a weight that all {_WEIGHTS[key]} share changes no beamformer.{hint}"
        elif hint and _is_unordered(values) and any(case.shape[_LISTS[key]] == len(values) for case in cases):
            yield f"warning: {key} is swept over {len(values)} values, each in a case of its own.{hint}"


def unused_settings(cases: list[Case]) -> Iterator[str]:
    """Warnings for the network's settings that have an effect in no case."""
    networks = {case.recipe["channels"]: case.channels["network"] for case in cases}
    idle = [idle_settings(Network(**network)) for network in networks.values() if source_of(network) == "drawn"]
    for name, cause in idle[0].items() if idle else ():
        if all(name in others for others in idle):
            yield f"warning: network.{name} has no effect, because {cause}."


def unused_realizations(cases: list[Case], composed: list[dict[str, Any]]) -> Iterator[str]:
    is_changed = any(config["csi"].get("realizations", REALIZATIONS) != REALIZATIONS for config in composed)
    if is_changed and not any("realizations" in case.recipe["csi"] for case in cases):
        yield f"warning: csi.realizations has no effect, because {_CLOSED_FORM}."


def unused_clustering(cases: list[Case]) -> Iterator[str]:
    """Warnings for the keys of groups and clusters that have an effect in no case."""
    causes: dict[str, list[str | None]] = defaultdict(list)
    for case in cases:
        problem, (users, aps, _) = case.recipe["problem"], case.shape
        if problem.get("grouping") == "location":
            is_forced = problem["groups"] in (1, users)
            causes["grouping"].append("there is one group, or one for each user" if is_forced else None)
        if problem["strongest_aps"] is not None:
            causes["strongest_aps"].append("it takes all APs" if problem["strongest_aps"] == aps else None)
        if problem["serving"] is not None:
            causes["serving"].append("it has no zero" if np.all(problem["serving"]) else None)
        if problem["cancelled"] is not None:
            causes["cancelled"].append(None if np.any(problem["cancelled"]) else "it has only zeros")
    for key, found in causes.items():
        if all(found):
            yield f"warning: problem.{key} has no effect, because {found[0]}."


def _same_channels(first: Case, second: Case) -> bool:
    """Our model is asked, and not a list of which settings need which. Two files may well hold the same channels."""
    recipes = first.channels, second.channels
    if first.recipe["channels"] == second.recipe["channels"]:
        return first.value("network.path") == second.value("network.path")
    if any(source_of(recipe["network"]) != "drawn" for recipe in recipes) or first.shape != second.shape:
        return False
    for sample in range(_SAMPLES_COMPARED):
        mine, theirs = (
            draw_many(Network(**recipe["network"]), range(sample, sample + 1), recipe["seed"])[0] for recipe in recipes
        )
        if not np.allclose(mine, theirs, rtol=1e-12, atol=0):
            return False
    return True


def _same_results(first: Case, second: Case) -> bool:
    same_task = all(first.recipe[group] == second.recipe[group] for group in ("csi", "problem", "solver"))
    return same_task and _same_channels(first, second)


def is_idle(key: str, points: list[Point]) -> bool:
    """Whether this axis has several values, and no result changes along it."""
    lines: dict[str, list[Point]] = defaultdict(list)
    for point, case in points:
        if key in point:
            lines[json.dumps({name: value for name, value in point.items() if name != key})].append((point, case))
    swept = [line for line in lines.values() if len({repr(point[key]) for point, _ in line}) > 1]
    return bool(swept) and all(_same_results(line[0][1], case) for line in swept for _, case in line[1:])


def why_idle(key: str, case: Case) -> str:
    if key.startswith("network.noise_power"):
        return "problem.noise_power replaces it"
    if key == "csi.realizations" and case.value("csi.precoder") == "mr":
        return _CLOSED_FORM
    if key.startswith("network."):
        fading = case.channels["network"].get("fading")
        return f"its values all draw the same channels, with {fading} fading and N = {case.shape[2]}"
    return "its values all give the same cases"
