"""An experiment's grid, with the overrides from outside it: which points there are, and which keys each one takes."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from omegaconf import DictConfig, OmegaConf

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.config import groups
from pipeline.config.experiment import CASE_GROUPS, MAX_CASES, as_list, is_axis
from pipeline.config.reading import overrides, source
from pipeline.config.reading.composer import Composer
from pipeline.config.reading.overrides import Overrides

TOGETHER = "together"
# These decide which other keys their group has.
_DECIDING = ("problem.kind", "solver.method", "solver.relaxation", "solver.function", "network.function")


def value_at(config: DictConfig, key: str, resolve: bool = True) -> Any:
    value = config[key]
    return OmegaConf.to_container(value, resolve=resolve) if OmegaConf.is_config(value) else value


def is_among(key: str, valid: list[str] | dict[str, None]) -> bool:
    """`solver.steps.first` is valid where `solver.steps` is."""
    return "." not in key or not is_axis(key) or ".".join(key.split(".")[:2]) in valid


def unknown_key(key: str, valid: list[str] | dict[str, None]) -> InputError:
    group, _, setting = key.partition(".")
    if group == "csi" and not any(name.startswith("csi.") for name in valid):
        return groups.csi.without_effect(setting)
    hints = {"problem": groups.problem.belongs_to, "csi": groups.csi.belongs_to}
    hint = hints[group](setting) if group in hints else None
    return unknown("key", key, [name for name in valid if name.startswith(group)], hint)


def _joint_point(entry: Any, grid: dict[str, Any]) -> dict[str, Any]:
    """One point of the axis whose points set several keys."""
    if not isinstance(entry, dict):
        raise InputError(f"Each entry of grid.together must set keys, as in {{network.aps: 4}}, not {entry!r}.")
    point: dict[str, Any] = {}
    for key, value in entry.items():
        nested = key in CASE_GROUPS and isinstance(value, dict)
        point |= {f"{key}.{inner}": item for inner, item in value.items()} if nested else {key: value}
    for key in point:
        if not is_axis(key):
            raise unknown(
                "key in grid.together", key, ["seed", *CASE_GROUPS, *(f"{group}.<key>" for group in CASE_GROUPS)]
            )
        if key in grid:
            raise InputError(f"{key} is both in grid.together and an axis of its own. Keep one.")
    return point


def _spread(axes: Overrides) -> Overrides:
    """With each key of `together` as an axis of its own."""
    spread = {key: values for key, values in axes.items() if key != TOGETHER}
    for point in axes.get(TOGETHER, []):
        for key, value in point.items():
            spread[key] = [*spread.get(key, []), value]
    return spread


def own_axes(composer: Composer, fixed: dict[str, Any], notes: list[str]) -> Overrides:
    """The experiment's `grid` and `hydra.sweeper.params`. Values stay unresolved, as they may differ by point."""
    config = composer.compose(fixed)
    if not isinstance(grid := value_at(config, "grid", resolve=False), dict):
        raise InputError(f"grid must be a mapping, not {grid!r}.")
    axes = {}
    for key, values in grid.items():
        if not is_axis(key) and key != TOGETHER:
            raise unknown(
                "grid axis", key, ["seed", TOGETHER, *CASE_GROUPS, *(f"{group}.<key>" for group in CASE_GROUPS)]
            )
        if key in CASE_GROUPS or isinstance(values, str) or f"${{{key}}}" in str(values):
            values = value_at(config.grid, key)
        if key in CASE_GROUPS and isinstance(values, dict):
            raise InputError(
                f"grid.{key} must list {key}s. To sweep a setting, write {key}.{next(iter(values), 'key')}."
            )
        if not as_list(f"grid.{key}", values):
            raise InputError(f"grid.{key} has no values.")
        axes[key] = [_joint_point(entry, grid) for entry in values] if key == TOGETHER else values
    if not isinstance(params := composer.files(fixed).sweeper_params, dict):
        raise InputError(f"hydra.sweeper.params must be a mapping, not {params!r}.")
    swept = overrides.parse([f"{key}={text}" for key, text in params.items()], source.options, notes)
    for key in swept.keys() & {*axes, "experiment", "include", "grid"}:
        also = " as well as in grid" if key in axes else ""
        raise InputError(f"{key} cannot be in hydra.sweeper.params{also}.")
    return axes | swept


class Grid:
    """A key is set at the points whose network, problem or solver has it."""

    def __init__(self, composer: Composer, axes: Overrides) -> None:
        checks.integer("The number of cases", math.prod(map(len, axes.values())), 1, MAX_CASES)
        for key in axes.keys() & {"solver.label", "solver.chunk_size"}:
            if len(axes[key]) > 1:
                raise InputError(f"{key} takes one value, since it changes no result.")
        self._composer, self._axes = composer, axes
        self._valid_by_choice: dict[str, list[str]] = {}
        self.valid: dict[str, None] = {}
        """The keys that some point so far has."""

    def _keys_under(self, choice: dict[str, Any]) -> list[str]:
        if repr(choice) not in self._valid_by_choice:
            config = self._composer.compose(choice)
            options = self._composer.files(choice).choices
            self._valid_by_choice[repr(choice)] = [
                f"{group}.{key}"
                for group in CASE_GROUPS
                for key in groups.valid_keys(group, config[group], options[group])
            ]
        return self._valid_by_choice[repr(choice)]

    def _keys_at(self, point: dict[str, Any]) -> list[str]:
        choice = {key: point[key] for key in ("experiment", *CASE_GROUPS) if key in point}
        choice |= {key: point[key] for key in _DECIDING if key in point and key in self._keys_under(choice)}
        return self._keys_under(choice)

    def points(self) -> Iterator[dict[str, Any]]:
        """Yield each point's overrides."""
        for values in itertools.product(*self._axes.values()):
            point = dict(zip(self._axes, values, strict=True))
            point = point.pop(TOGETHER, {}) | point
            valid = self._keys_at(point)
            self.valid |= dict.fromkeys(valid)
            yield {key: value for key, value in point.items() if is_among(key, valid)}

    def foreign_keys(self, point: dict[str, Any]) -> list[str]:
        """The keys at the top of the experiment's file that this point does not have. They are meant for others."""
        return [key for key in self._composer.files(point).written if not is_among(key, self._keys_at(point))]


def check_own_keys(composer: Composer, own: Overrides, valid: dict[str, None], notes: list[str]) -> None:
    """An axis that no point has is an error, unless an override replaced what it was meant for."""
    own = _spread(own)
    unused = [key for key in own if not is_among(key, valid)]
    for key in unused:
        group = key.partition(".")[0]
        meant = Grid(composer, {name: own[name] for name in ("experiment", group, *_DECIDING) if name in own})
        list(meant.points())
        if not is_among(key, meant.valid):
            raise unknown_key(key, meant.valid | valid)
        notes.append(f"The key {key} of {own['experiment'][0]} is left out, since the chosen {group} has no such key.")
