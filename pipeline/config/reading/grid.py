"""An experiment's grid, with the overrides from outside it: which points there are, and which keys each one takes."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from cfsea import InputError, checks
from cfsea.errors import unknown
from pipeline.config import groups
from pipeline.config.experiment import CASE_GROUPS, MAX_CASES, as_list, is_axis
from pipeline.config.reading import overrides, source
from pipeline.config.reading.composer import Composer
from pipeline.config.reading.overrides import Overrides

TOGETHER = "together"
"""The axis whose points set several keys at once."""
_AXES = ["seed", *CASE_GROUPS, *(f"{group}.<key>" for group in CASE_GROUPS)]
# These decide which other keys their group has.
_DECIDING = (
    "problem.kind",
    "solver.method",
    "solver.relaxation",
    "solver.function",
    "network.function",
    "scheme.function",
    "scheme.method",
)


class GridPoint(NamedTuple):
    """One combination of an experiment's swept values."""

    overrides: dict[str, Any]
    config: dict[str, Any]
    """What Hydra composes from them, with interpolations resolved."""


def value_at(config: DictConfig, key: str, resolve: bool = True) -> Any:
    """The value of a key, as plain dictionaries and lists."""
    value = config[key]
    return OmegaConf.to_container(value, resolve=resolve) if OmegaConf.is_config(value) else value


def is_among(key: str, valid: Collection[str]) -> bool:
    """Whether a key is valid, given the `valid` keys of the groups. `solver.steps.first` is where `solver.steps` is."""
    if "." not in key or not is_axis(key):
        return True
    group, setting, *_ = key.split(".")
    return f"{group}.{setting}" in valid


def unknown_key(key: str, valid: Collection[str]) -> InputError:
    """The error for a key that no case has."""
    group, _, setting = key.partition(".")
    choices = [name for name in valid if name.startswith(group)]
    if group == "csi" and not choices:
        return groups.csi.without_effect(setting)
    if group == "scheme" and not choices:
        return InputError(f"{key} has no effect with scheme=none. Choose a scheme, as in scheme=select_aps.")
    # The nearest name would mislead where the key is right, but for another problem or CSI.
    hints = {"problem": groups.problem.belongs_to, "csi": groups.csi.belongs_to}
    return unknown("key", key, choices, hints[group](setting) if group in hints else None)


def _joint_point(entry: Any, grid: dict[str, Any]) -> dict[str, Any]:
    """Check one entry of `grid.together`, and return its overrides."""
    if not isinstance(entry, dict):
        raise InputError(f"Each entry of grid.together must set keys, as in {{network.aps: 4}}, not {entry!r}.")
    point: dict[str, Any] = {}
    for key, value in entry.items():
        nested = key in CASE_GROUPS and isinstance(value, dict)
        point |= {f"{key}.{inner}": item for inner, item in value.items()} if nested else {key: value}
    for key in point:
        if not is_axis(key):
            raise unknown("key in grid.together", key, _AXES)
        if key in grid:
            raise InputError(f"{key} is both in grid.together and an axis of its own. Keep one.")
    return point


def _spread(axes: Overrides) -> Overrides:
    """Return the axes with each key of `together` as an axis of its own."""
    spread = {key: values for key, values in axes.items() if key != TOGETHER}
    for point in axes.get(TOGETHER, []):
        for key, value in point.items():
            spread[key] = [*spread.get(key, []), value]
    return spread


def _grid_axes(config: DictConfig) -> Overrides:
    """Check an experiment's `grid`. Values stay unresolved where they may differ by point."""
    grid = value_at(config, "grid", resolve=False)
    if not isinstance(grid, dict):
        raise InputError(f"grid must be a mapping, not {grid!r}.")
    axes = {}
    for key, values in grid.items():
        if not is_axis(key) and key != TOGETHER:
            raise unknown("grid axis", key, [TOGETHER, *_AXES])
        refers_to_itself = "${" + key + "}" in str(values)
        if key in CASE_GROUPS or isinstance(values, str) or refers_to_itself:
            values = value_at(config.grid, key)
        if not as_list(f"grid.{key}", values):
            raise InputError(f"grid.{key} has no values.")
        axes[key] = [_joint_point(entry, grid) for entry in values] if key == TOGETHER else values
    return axes


def own_axes(composer: Composer, fixed: dict[str, Any], notes: list[str]) -> Overrides:
    """The axes of an experiment's file, from `grid` and `hydra.sweeper.params`, under the `fixed` overrides."""
    axes = _grid_axes(composer.compose(fixed))
    params = composer.files(fixed).sweeper_params
    if not isinstance(params, dict):
        raise InputError(f"hydra.sweeper.params must be a mapping, not {params!r}.")
    swept = overrides.parse([f"{key}={text}" for key, text in params.items()], source.options, notes)
    for key in swept:
        if key in axes:
            raise InputError(f"{key} cannot be in hydra.sweeper.params as well as in grid.")
        if key in ("experiment", "include", "grid"):
            raise InputError(f"{key} cannot be in hydra.sweeper.params.")
    return axes | swept


class Grid:
    """All combinations of the axes' values. A key is set at the points whose network, problem or solver has it."""

    def __init__(self, composer: Composer, axes: Overrides) -> None:
        checks.integer("The number of cases", math.prod(map(len, axes.values())), 1, MAX_CASES)
        for key in axes.keys() & {"solver.label", "solver.chunk_size", "scheme.label"}:
            if len(axes[key]) > 1:
                raise InputError(f"{key} takes one value, since it changes no result.")
        self._composer = composer
        self._axes = axes
        self._valid_by_choice: dict[str, list[str]] = {}
        self.valid: dict[str, None] = {}
        """The keys that some point so far has."""

    def _keys_under(self, choice: dict[str, Any]) -> list[str]:
        """The valid keys of all groups, for one choice of files and methods."""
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
        """The valid keys of all groups at one point."""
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
    """Refuse an experiment's axis that no point has. If an override replaced what it was meant for, only note it."""
    own = _spread(own)
    unused = [key for key in own if not is_among(key, valid)]
    for key in unused:
        group = key.partition(".")[0]
        meant = Grid(composer, {name: own[name] for name in ("experiment", group, *_DECIDING) if name in own})
        list(meant.points())
        if not is_among(key, meant.valid):
            raise unknown_key(key, meant.valid | valid)
        notes.append(f"The key {key} of {own['experiment'][0]} is left out, since the chosen {group} has no such key.")
