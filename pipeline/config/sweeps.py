"""Sweeps and settings that change no result."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from cfsea.channels.network import Network, draw_many, idle_settings
from pipeline.cache.keys import source_of
from pipeline.config.case import Case
from pipeline.config.groups.csi import REALIZATIONS
from pipeline.config.reading.grid import GridPoint
from pipeline.config.reading.overrides import Overrides

_CLOSED_FORM = "the moments of csi.precoder=mr have a closed form"
# A setting such as wrap_around need not show in every sample.
_SAMPLES_COMPARED = 20


def unused_settings(cases: list[Case], composed: list[dict[str, Any]]) -> Iterator[str]:
    """Yield a warning for each setting of the network or the CSI that was changed, but has an effect in no case."""
    networks = {case.recipe["channels"]: case.channels["network"] for case in cases}
    idle = [idle_settings(Network(**network)) for network in networks.values() if source_of(network) == "drawn"]
    if idle:
        for name, cause in idle[0].items():
            if all(name in others for others in idle):
                yield f"warning: network.{name} has no effect, because {cause}."
    is_changed = any(config["csi"].get("realizations", REALIZATIONS) != REALIZATIONS for config in composed)
    if is_changed and not any("realizations" in case.recipe["csi"] for case in cases):
        yield f"warning: csi.realizations has no effect, because {_CLOSED_FORM}."


def _draw(case: Case, sample: int) -> np.ndarray:
    return draw_many(Network(**case.channels["network"]), range(sample, sample + 1), case.channels["seed"])[0]


def _same_channels(first: Case, second: Case) -> bool:
    """Whether two cases get the same channels. For our model, some samples are drawn to see."""
    if first.recipe["channels"] == second.recipe["channels"]:
        return first.value("network.path") == second.value("network.path")  # two files may well hold the same
    are_drawn = source_of(first.channels["network"]) == source_of(second.channels["network"]) == "drawn"
    if not are_drawn or first.shape != second.shape:
        return False
    return all(
        np.allclose(_draw(first, sample), _draw(second, sample), rtol=1e-12, atol=0)
        for sample in range(_SAMPLES_COMPARED)
    )


def _same_results(first: Case, second: Case) -> bool:
    groups = ("csi", "problem", "scheme", "solver")
    same_task = all(first.recipe.get(group) == second.recipe.get(group) for group in groups)
    return same_task and _same_channels(first, second)


def _is_idle(key: str, cases: list[tuple[GridPoint, Case]]) -> bool:
    """Whether this axis has several values, and no result changes along it."""
    lines: dict[str, dict[str, Case]] = defaultdict(dict)  # by the other keys' values, and then by this key's
    for point, case in cases:
        if key in point.overrides:
            others = {name: value for name, value in point.overrides.items() if name != key}
            lines[json.dumps(others)][repr(point.overrides[key])] = case
    swept = [list(line.values()) for line in lines.values() if len(line) > 1]
    return bool(swept) and all(_same_results(first, case) for first, *rest in swept for case in rest)


def idle_axis(axes: Overrides, cases: list[tuple[GridPoint, Case]]) -> str | None:
    """Return a swept setting along which no result changes, if there is one."""
    return next((key for key in axes if "." in key and _is_idle(key, cases)), None)


def why_idle(key: str, case: Case) -> str:
    """The reason why a sweep of this key changes nothing."""
    if key.startswith("network.noise_power"):
        return "problem.noise_power replaces it"
    if key == "csi.realizations" and case.value("csi.precoder") == "mr":
        return _CLOSED_FORM
    return "its values all give the same results"
