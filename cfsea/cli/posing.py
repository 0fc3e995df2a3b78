"""From the options of `cfsea solve` to the problem of each sample. The flags follow from `problems.ARGUMENTS`."""

import argparse
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cfsea import checks
from cfsea.arrays import Complex
from cfsea.errors import InputError
from cfsea.problems import ARGUMENTS, BUDGETS, PROBLEMS, Problem, labels_from, settings_of
from cfsea.units import from_decibels

_VALUES = (
    "Each X is one number, numbers joined by commas, or a variable of the file with its axes, as in "
    "--serving D:ap,group or --noise-power noise:user,sample. A variable with one number or one vector needs no axes."
)
_NO_NOISE = (
    "Give --noise-power in watts or --noise-power-dbm. For channels that are divided by the noise, it is 1, "
    "and powers are in the unit of that noise: after noise in mW, 1 W is --max-power 1000."
)
_BUDGET_FORMS = {"ap": ((), ("ap",)), "antenna": ((), ("ap", "antenna")), "total": ((),)}
# A colon within brackets, as in H{:}, belongs to the name.
_VARIABLE = re.compile(r"(?P<name>[^:]+?|.+?[)}][^:]*?)(:(?P<axes>[^:)}]*))?")


class InFile(NamedTuple):
    """A variable of the channel file, and its axes if they are named."""

    name: str
    axes: str | None


def numbers_or_variable(text: str) -> list[float] | InFile:
    """Read the value of a flag: numbers joined by commas, or VARIABLE:AXES."""
    try:
        return [float(word) for word in text.replace("−", "-").split(",")]
    except ValueError:
        found = _VARIABLE.fullmatch(text)
    if found is None or re.match(r"[-−+.\d\[]", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, numbers joined by commas, or VARIABLE:AXES")
    return InFile(found["name"], found["axes"])


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _units_by_key(name: str) -> dict[str, str | None]:
    """Return the keys under which an argument can be given, each with its unit in decibels or None."""
    unit = ARGUMENTS[name].decibels
    return {name: None} if unit is None else {name: None, f"{name}_{unit.lower()}": unit}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add --problem, and the flags of the problems' arguments."""
    group = parser.add_argument_group("the problem", _VALUES)
    group.add_argument("--problem", choices=list(PROBLEMS), default="mmf", help="default: %(default)s")
    for name, argument in ARGUMENTS.items():
        if name == "budget":
            group.add_argument("--budget", choices=BUDGETS, help=argument.help)
        elif argument.is_setting:
            either = group.add_mutually_exclusive_group()
            for key, unit in _units_by_key(name).items():
                meaning = f"the same in {unit}" if unit else argument.help
                either.add_argument(_flag(key), type=numbers_or_variable, metavar="X", help=meaning)


@dataclass
class GivenArguments:
    """The arguments of the problem that a command poses, in linear units."""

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
        """Pose every sample before any is solved, so that no work is lost to a wrong value in a late one."""
        for sample in range(len(channels) if self.per_sample else 0):
            try:
                self.problem(channels, sample)
            except InputError as error:
                raise InputError(f"Sample {sample} (counting from 0): {error}") from None
        # The output has one place for each label's beam.
        for sample, labels in enumerate(self.per_sample.get("groups", ())):
            if set(labels) != set(self.per_sample["groups"][0]):
                raise InputError(
                    f"--groups has other labels in sample {sample} than in sample 0 (counting from 0). "
                    "Users may change their group, but every sample needs the same groups."
                )

    def add(self, name: str, flag: str, unit: str | None, given: list[float] | InFile, file: Any) -> None:
        """Take one flag's value, from the command or from the open channel `file`."""
        samples, users = file.layout.shape[:2]
        if isinstance(given, list):
            numbers = from_decibels(np.array(given), unit).tolist() if unit else given
            value = numbers[0] if len(numbers) == 1 else numbers
            self.shared[name] = labels_from(value, users) if name == "groups" else value
            return
        forms = _BUDGET_FORMS[self.shared.get("budget", "ap")] if name == "max_power" else ARGUMENTS[name].forms
        group_count = len(np.unique(self.at(0).get("groups", 0)))
        variable = file.companion(flag, given.name, given.axes, forms, ARGUMENTS[name].is_mask, group=group_count)
        values = variable.read(0, samples if variable.per_sample else 1)
        if unit:
            values = from_decibels(checks.numeric(flag, values, "iuf").astype(float), unit)
        if variable.per_sample:
            self.per_sample[name] = values
        else:
            self.shared[name] = values[0]
        self.descriptions.append(f"{flag}: read {variable.description}")


def read_arguments(options: argparse.Namespace, file: Any) -> GivenArguments:
    """Collect the problem's arguments from the options. One that the problem has no use for is an error."""
    if options.noise_power is None and options.noise_power_dbm is None:
        raise InputError(_NO_NOISE)
    arguments = GivenArguments(PROBLEMS[options.problem])
    for name in ARGUMENTS:
        for key, unit in _units_by_key(name).items():
            given = getattr(options, key, None)
            if given is None:
                continue
            takers = [problem for problem, kind in PROBLEMS.items() if name in settings_of(kind)]
            if options.problem not in takers:
                raise InputError(
                    f"{_flag(key)} has no meaning for --problem {options.problem}. It is for {', '.join(takers)}."
                )
            if name == "budget":
                arguments.shared[name] = given
            else:
                arguments.add(name, _flag(key), unit, given, file)
    return arguments
