"""The arguments of the problems, each declared once.

A problem takes an argument by having a field of its name. From its row in `ARGUMENTS` follow its check, its part in a
subset of the users or APs, its flag in `cfsea solve`, its key in a configuration, and its line in a printed problem.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfsea import checks
from cfsea.arrays import Mask, Real
from cfsea.errors import InputError
from cfsea.problems.statistics import Statistics

BUDGETS = ("ap", "antenna", "total")


class Argument(NamedTuple):
    """All that the library, the command line and the pipeline know of one argument of a problem."""

    forms: tuple[tuple[str, ...], ...]
    """The axes that a value may have. The empty form is one number for all."""
    check: Callable[[str, Any, Any], Any]
    """Takes the name, the value, and the problem with its earlier arguments checked. Returns the value to keep."""
    help: str
    decibels: str | None = None
    """The unit of a twin flag and key, such as max_power_dbm."""
    is_mask: bool = False
    is_setting: bool = True
    """Whether it has a flag. All of those but `error_covariance`, which `csi` gives, also have a key."""


def _positive_per_user(name: str, value: Any, problem: Any) -> Real:
    return checks.positive_each(name, value, problem.shape[0], "user", ARGUMENTS[name].decibels or "dB")


def _positive_per_group(name: str, value: Any, problem: Any) -> Real:
    return checks.positive_each(name, value, problem.group_count, "group", "dB")


_PER_USER = ((), ("user",))
_PER_AP_OR_ANTENNA = ((), ("ap",), ("ap", "antenna"))

# They are checked in this order, so `budget` and `groups` stand before all that depends on them.
ARGUMENTS = {
    "noise_power": Argument(_PER_USER, _positive_per_user, "required, in watts: one value, or one per user", "dBm"),
    "budget": Argument(
        (),
        lambda name, value, _: checks.choice(name, checks.scalar(value), BUDGETS),
        "what --max-power limits: each ap (the default), each antenna, or the total",
    ),
    "max_power": Argument(
        _PER_AP_OR_ANTENNA,
        lambda name, value, problem: checks.budgets(name, value, problem.budget, *problem.shape[1:]),
        "in watts, for each --budget (default: 1)",
        "dBm",
    ),
    "snr_target": Argument(_PER_USER, _positive_per_user, "for qos and sum_power, linear (default: 255)", "dB"),
    "power_cap": Argument(
        _PER_AP_OR_ANTENNA,
        lambda _, value, problem: checks.caps(value, *problem.shape[1:]),
        "for sum_power, in watts, per AP or per ap,antenna",
        "dBm",
    ),
    "groups": Argument(
        (("user",),),
        lambda _, value, problem: checks.groups(value, problem.shape[0]),
        "a label per user; or type a count G, so that user k joins group k mod G",
    ),
    "weights": Argument(_PER_USER, _positive_per_user, "for mmf: maximise the least SINR / weight"),
    "group_weights": Argument(
        ((), ("group",)), _positive_per_group, "for sum_rate: one per group, in the order of the sorted labels"
    ),
    "serving": Argument(
        (("ap",), ("group", "ap")),
        lambda _, value, problem: checks.serving(value, problem.groups, problem.shape[1]),
        "a mask group,ap: which APs send which stream",
        is_mask=True,
    ),
    "cancelled": Argument(
        (("user", "group"),),
        lambda _, value, problem: checks.cancelled(value, problem.group_index),
        "a mask user,group: which streams do not disturb",
        is_mask=True,
    ),
    "error_covariance": Argument(
        (*_PER_USER, ("user", "ap"), ("user", "ap", "antenna", "antenna")),
        lambda _, value, problem: checks.error_covariances(value, problem.h),
        "of estimated channels: variances user,ap, or matrices user,ap,antenna,antenna with rows first",
    ),
    "admitted": Argument(
        (("user",),),
        lambda _, value, problem: checks.admitted(value, problem.shape[0]),
        "a mask: which users are served",
        is_mask=True,
        is_setting=False,
    ),
}


def settings_of(kind: Any) -> list[str]:
    """Return the arguments of a class of problem that have a flag."""
    return [name for name, argument in ARGUMENTS.items() if argument.is_setting and name in kind.__dataclass_fields__]


def _select(array: np.ndarray, axes: tuple[str, ...], masks: dict[str, Mask]) -> np.ndarray:
    for position, axis in enumerate(axes):
        # A total budget has one entry, however many APs there are.
        if axis in masks and array.shape[position] == masks[axis].size:
            array = array.compress(masks[axis], position)
    return array


def subset(arguments: dict[str, Any], **masks: Mask) -> dict[str, Any]:
    """Return a problem's checked arguments for some of its users, groups or APs, as in `subset(arguments, ap=mask)`."""
    selected = dict(arguments)
    h = arguments["h"]
    if isinstance(h, Statistics):
        axes = ("user", "group", "ap")
        selected["h"] = Statistics(_select(h.mean, axes, masks), _select(h.variance, axes, masks))
    else:
        selected["h"] = _select(h, ("user", "ap"), masks)
    for name, value in arguments.items():
        if name != "h" and isinstance(value, np.ndarray):
            form = next(form for form in ARGUMENTS[name].forms if len(form) == value.ndim)
            selected[name] = _select(value, form, masks)
    return selected


def labels_from(groups: Any, users: int) -> Any:
    """Return `groups` as labels. A configuration or a command may give a count G: user k then joins group k mod G."""
    if groups is None or isinstance(groups, list):
        return groups
    if checks.integer("groups", groups, 1) > users:
        raise InputError(f"groups is {groups:g}, but there are only {users} users.")
    return np.arange(users) % int(groups)


def group_count(groups: int | list[int] | None) -> int:
    """Return the number of groups, from a count, a list of labels or None."""
    return len(set(groups)) if isinstance(groups, list) else groups or 1
