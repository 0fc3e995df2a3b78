"""From the options of `cfsea solve` to the problem of each sample."""

import argparse
import inspect
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.channels.loading import ChannelFile
from cfsea.cli.quantities import BUDGET_FORMS, QUANTITIES, InFile, Quantity
from cfsea.errors import InputError
from cfsea.problems import PROBLEMS, Problem
from cfsea.problems.users import labels_from

_NO_NOISE = (
    "Give --noise-power in watts or --noise-power-dbm. For channels that are divided by the noise, it is 1, "
    "and powers are in the unit of that noise: after noise in mW, 1 W is --max-power 1000."
)
_SWITCHED_OFF_BY_ZERO = ("max_power", "power_cap")


@dataclass
class Arguments:
    """The problem's, in linear units."""

    kind: type[Problem]
    shared: dict[str, Any] = field(default_factory=dict)
    per_sample: dict[str, np.ndarray] = field(default_factory=dict)
    descriptions: list[str] = field(default_factory=list)
    """How each variable was read."""

    def at(self, sample: int) -> dict[str, Any]:
        return self.shared | {name: values[sample] for name, values in self.per_sample.items()}

    def problem(self, channels: Complex, sample: int) -> Problem:
        return self.kind(channels[sample], **self.at(sample))

    def check_samples(self, channels: Complex) -> None:
        """Before solving, so that no work is lost to a wrong value in a late sample."""
        if not self.per_sample:
            return
        for sample in range(len(channels)):
            try:
                self.problem(channels, sample)
            except InputError as error:
                raise InputError(f"Sample {sample} (counting from 0): {error}") from None


def _check_taken(name: str, flag: str, problem: str) -> None:
    takers = [key for key, kind in PROBLEMS.items() if name in inspect.signature(kind).parameters]
    if problem not in takers:
        raise InputError(f"{flag} has no meaning for --problem {problem}. It is for {', '.join(takers)}.")


def _linear(quantity: Quantity, values: np.ndarray, in_decibels: bool) -> np.ndarray:
    if quantity.decibels is None:
        return values
    values = checks.numeric(quantity.flag, values, "iuf").astype(float)
    offset, unit = (30, " W") if quantity.decibels == "dBm" else (0, "")
    if in_decibels:
        if quantity.name == "noise_power":
            for value in np.unique([values.min(), values.max()]):
                checks.noise_dbm(quantity.decibel_flag, float(value))
        return 10 ** ((values - offset) / 10)
    least = values.min()
    switches_off = quantity.name in _SWITCHED_OFF_BY_ZERO and least == 0 and values.any()
    if least <= 0 and not switches_off:
        raise InputError(
            f"{quantity.flag} is linear, so it must be positive, not {least:g}. Only if you mean {least:g} "
            f"{quantity.decibels}, which is {10 ** ((least - offset) / 10):.3g}{unit}, use {quantity.decibel_flag}."
        )
    return values


def _add_typed(arguments: Arguments, quantity: Quantity, numbers: list[float], in_decibels: bool, users: int) -> None:
    values = _linear(quantity, np.array(numbers), in_decibels)
    value = values.item() if values.size == 1 else values.tolist()
    arguments.shared[quantity.name] = labels_from(value, users) if quantity.name == "groups" else value


def _add_read(arguments: Arguments, quantity: Quantity, given: InFile, in_decibels: bool, file: ChannelFile) -> None:
    flag = quantity.decibel_flag if in_decibels else quantity.flag
    forms = BUDGET_FORMS[arguments.shared.get("budget", "ap")] if quantity.name == "max_power" else quantity.forms
    group_count = len(np.unique(arguments.at(0).get("groups", 0)))
    companion = file.companion(flag, given.name, given.axes, forms, quantity.is_mask, group=group_count)
    values = _linear(quantity, companion.read(0, file.layout.shape[0] if companion.per_sample else 1), in_decibels)
    if companion.per_sample:
        arguments.per_sample[quantity.name] = values
    else:
        arguments.shared[quantity.name] = values[0]
    arguments.descriptions.append(f"{flag}: read {companion.description}")


def _check_same_labels(groups: np.ndarray) -> None:
    """The output has one place for each label's beam."""
    for sample, labels in enumerate(groups):
        if set(labels) != set(groups[0]):
            raise InputError(
                f"--groups has other labels in sample {sample} than in sample 0 (counting from 0). "
                "Users may change their group, but every sample needs the same groups."
            )


def read_arguments(options: argparse.Namespace, file: ChannelFile) -> Arguments:
    """An option that the problem has no use for is an error."""
    if options.noise_power is None and options.noise_power_dbm is None:
        raise InputError(_NO_NOISE)
    arguments = Arguments(PROBLEMS[options.problem])
    if options.budget is not None:
        _check_taken("budget", "--budget", options.problem)
        arguments.shared["budget"] = options.budget
    for quantity in QUANTITIES:
        in_decibels = quantity.decibels is not None and getattr(options, quantity.decibel_name) is not None
        given = getattr(options, quantity.decibel_name if in_decibels else quantity.name)
        if given is None:
            continue
        _check_taken(quantity.name, quantity.decibel_flag if in_decibels else quantity.flag, options.problem)
        if isinstance(given, InFile):
            _add_read(arguments, quantity, given, in_decibels, file)
        else:
            _add_typed(arguments, quantity, given, in_decibels, file.layout.shape[1])
    if "groups" in arguments.per_sample:
        _check_same_labels(arguments.per_sample["groups"])
    return arguments
