"""The problem's arguments that `cfsea solve` takes as numbers, or reads from variables of the channel file."""

import argparse
import re
from typing import NamedTuple

from cfsea.channels.layout import Form

_PER_USER: tuple[Form, ...] = ((), ("user",))
_PER_AP: tuple[Form, ...] = ((), ("ap",))
BUDGET_FORMS: dict[str, tuple[Form, ...]] = {"ap": _PER_AP, "antenna": ((), ("ap", "antenna")), "total": ((),)}
# A colon within brackets, as in H{:}, belongs to the name.
_VARIABLE = re.compile(r"(?P<name>[^:]+?|.+?[)}][^:]*?)(:(?P<axes>[^:)}]*))?")


class Quantity(NamedTuple):
    name: str
    """The problem's keyword."""
    forms: tuple[Form, ...]
    meaning: str
    decibels: str | None = None
    """The unit of a second flag."""
    is_mask: bool = False

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def decibel_name(self) -> str:
        return f"{self.name}_{str(self.decibels).lower()}"

    @property
    def decibel_flag(self) -> str:
        return f"--{self.decibel_name.replace('_', '-')}"


# The groups come before all that has a group axis.
QUANTITIES = (
    Quantity("noise_power", _PER_USER, "required, in watts: one value, or one per user", "dBm"),
    Quantity("max_power", _PER_AP, "in watts, for each --budget (default: 1)", "dBm"),
    Quantity("snr_target", _PER_USER, "for qos and sum_power, linear (default: 255)", "dB"),
    Quantity("power_cap", (*_PER_AP, ("ap", "antenna")), "for sum_power, in watts, per AP or per ap,antenna", "dBm"),
    Quantity("groups", (("user",),), "a label per user; or type a count G, so that user k joins group k mod G"),
    Quantity("weights", _PER_USER, "for mmf: maximise the least SINR / weight"),
    Quantity("group_weights", ((), ("group",)), "for sum_rate: one per group, in the order of the sorted labels"),
    Quantity("serving", (("ap",), ("group", "ap")), "a mask group,ap: which APs send which stream", is_mask=True),
    Quantity("cancelled", (("user", "group"),), "a mask user,group: which streams do not disturb", is_mask=True),
    Quantity(
        "error_covariance",
        (*_PER_USER, ("user", "ap"), ("user", "ap", "antenna", "antenna")),
        "of estimated channels: variances user,ap, or matrices user,ap,antenna,antenna with rows first",
    ),
)


class InFile(NamedTuple):
    """A variable, and its axes if they are named."""

    name: str
    axes: str | None


def numbers_or_variable(text: str) -> list[float] | InFile:
    try:
        return [float(word) for word in text.replace("−", "-").split(",")]
    except ValueError:
        found = _VARIABLE.fullmatch(text)
    if found is None or re.match(r"[-−+.\d\[]", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, numbers joined by commas, or VARIABLE:AXES")
    return InFile(found["name"], found["axes"])
