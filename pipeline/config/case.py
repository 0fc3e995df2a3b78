"""A case, which is one network, problem and solver, and which cases are compared with each other."""

import json
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from cfsea.channels.estimation import data_share
from cfsea.problems import PROBLEMS, Problem, group_count
from pipeline.cache import keys
from pipeline.config import words
from pipeline.layout import CHANNELS, SOLUTIONS
from pipeline.needs import needs_of


def as_scalar(value: Any) -> Any:
    """A setting in a form that can be hashed and put in a table's cell: lists and mappings become JSON."""
    return json.dumps(value) if isinstance(value, list | tuple | dict) else value


@dataclass(frozen=True)
class Case:
    """One network, problem and solver."""

    key: str
    recipe: dict[str, Any]
    """What the key is a hash of: the channels' key, the CSI, the problem, any scheme with its key, and the solver."""
    channels: dict[str, Any]
    """The channels' recipe: the seed, the network, its shape, and the settings of any statistics."""
    shape: list[int]
    """K, L, N"""
    samples: int
    chunk_size: int
    scheme_chunk_size: int
    exact_chunks: bool
    """Whether the user chose the chunk size, which is then not evened out over the cores."""
    network: str
    problem: str
    scheme: str
    scheme_label: str
    solver: str
    solver_label: str
    compare: str
    """The key whose values its experiment pairs and judges."""
    reference: Any
    """The value of that key that the others are paired with, if the experiment names one."""
    judge_by: str | None
    """The measure that decides its verdict, in place of the objective."""
    decibels: dict[str, dict[str, Any]]
    """For `problem` and for `csi`, the keys that were given in dB, as given."""
    uses_own_gains: bool
    """Whether its groups or clusters follow from the channels themselves, for want of average gains."""
    metrics: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The user's measures, each with its function, its settings and a hash of its code."""
    varied: dict[str, Any] = field(default_factory=dict)
    """The keys, other than the solver's, in which this run's cases differ."""
    tuned: dict[str, Any] = field(default_factory=dict)
    """The solver settings in which this run's cases of the same solver differ."""
    renamed: dict[str, str] = field(default_factory=dict)
    """What a reader sees for its value of a key: a figure's entry in `labels`, or else its scheme's label."""
    scheme_variant: str = ""
    """The swept settings of its scheme that some other scheme of the run lacks, in words."""

    @property
    def folder(self) -> Path:
        return SOLUTIONS / self.key

    @property
    def channels_folder(self) -> Path:
        return CHANNELS / self.recipe["channels"]

    @property
    def scheme_key(self) -> str | None:
        return self.recipe.get("scheme_key")

    @property
    def recipes(self) -> dict[str, dict[str, Any]]:
        """The recipes of its channels, of any scheme's choices, and of its solutions, by their keys."""
        recipes = {self.recipe["channels"]: self.channels, self.key: self.recipe}
        if self.scheme_key:
            recipes[self.scheme_key] = {name: self.recipe[name] for name in ("channels", "csi", "problem", "scheme")}
        return recipes

    @property
    def kind(self) -> str:
        """The objective: a key of `PROBLEMS`. `problem` is the name of its file, which may be a user's own."""
        return self.recipe["problem"]["kind"]

    @property
    def problem_type(self) -> type[Problem]:
        return PROBLEMS[self.kind]

    @property
    def interference(self) -> bool:
        """Whether its beamformers are scored with interference, from other groups or from estimation error."""
        return needs_of(self.recipe).judged.interferes

    @property
    def may_be_out_of_reach(self) -> bool:
        """Whether it has targets that interference or caps can make impossible, which is then a result."""
        judged = needs_of(self.recipe).judged
        return judged.kind.has_targets and (judged.interferes or judged.capped)

    @property
    def is_weighted(self) -> bool:
        """Whether users' weights differ, so that the least SE is not what its solver maximises."""
        return isinstance(self.recipe["problem"].get("weights"), list)

    @property
    def is_relaxation(self) -> bool:
        return "relaxation" in self.recipe["solver"]

    @property
    def runs_own_code(self) -> bool:
        parts = self.recipe["solver"], self.recipe.get("scheme", {}), self.channels["network"]
        return any("function" in part for part in parts)

    @cached_property
    def scenario(self) -> str:
        """A hash that is equal for the cases that solve the same problems."""
        return keys.digest(
            [self.channels, self.recipe["csi"], self.recipe["problem"], self.problem, self.scheme, self.scheme_key]
        )

    def variant_without(self, keys: Collection[str | None] = ()) -> str:
        """The `variant`, less the settings with these dotted keys."""
        return " ".join(f"{key}={value}" for key, value in self.tuned.items() if f"solver.{key}" not in keys)

    @property
    def variant(self) -> str:
        """The settings that set it apart from other cases of its solver, such as "effort=4"."""
        return self.variant_without()

    @property
    def own_label(self) -> str:
        """The solver's label with its variant, before any figure renames it."""
        return f"{self.solver_label} {self.variant}".strip()

    @property
    def label(self) -> str:
        """The solver's name in figures and tables."""
        return self.renamed.get("solver") or self.own_label

    @property
    def contender(self) -> str:
        """The case's name among those that it is paired with."""
        if self.compare == "solver":
            return self.label
        if self.compare == "scheme" or (self.compare.startswith("scheme.") and self.value(self.compare) is None):
            return ", ".join(filter(None, [self.renamed.get("scheme", self.scheme_label), self.scheme_variant]))
        key = "csi" if self.design == "perfect" and self.compare.startswith("csi.") else self.compare
        return self.renamed.get(self.compare) or words.setting(key, self.value(key))

    def has(self, key: str, value: Any) -> bool:
        """Whether a value that a user wrote is this case's."""
        if key == "solver":
            return value in (self.solver, self.series)
        return self.value(key) == as_scalar(value)

    @property
    def series(self) -> str:
        """The solver's name with its variant, such as "lowrank effort=4"."""
        return f"{self.solver} {self.variant}".strip()

    @property
    def design(self) -> str:
        """What the solver assumes of the channels: perfect, naive, aware or statistical."""
        return self.recipe["csi"]["design"]

    @property
    def knowledge(self) -> str:
        """The kind of CSI: perfect, estimated or statistical."""
        return "estimated" if self.design in ("naive", "aware") else self.design

    def _as_given(self, group: str) -> dict[str, Any]:
        """The linear settings of a group. A number of pilots that only follows the groups is no setting of its own."""
        settings = dict(self.recipe[group])
        if settings.pop("pilot_per_group", False):
            settings["pilots"] = words.PILOT_PER_GROUP
        return settings

    @property
    def data_share(self) -> float:
        """The share of a coherence block that the pilots leave for data."""
        return data_share(self.recipe["csi"].get("pilots"), self.recipe["csi"].get("coherence"))

    def shown(self, group: str) -> dict[str, Any]:
        """The settings of `problem` or `csi`, in the units in which they were given."""
        linear = {key.rpartition("_")[0] for key in self.decibels[group]}
        return {key: value for key, value in self._as_given(group).items() if key not in linear} | self.decibels[group]

    @property
    def swept_keys(self) -> list[str]:
        return [*self.varied, *(f"solver.{key}" for key in self.tuned)]

    @property
    def differences(self) -> list[str]:
        """The `varied` keys with their values, such as "users=20"."""
        return [f"{key.rpartition('.')[2]}={value}" for key, value in self.varied.items()]

    @property
    def title(self) -> str:
        """A name that no other case of the run has, such as "mmf users=20 lowrank"."""
        return " ".join([self.problem, *self.differences, self.series])

    def value(self, key: str) -> Any:
        """The value of a configuration key, or of one that a figure derives. None if the case has no such key."""
        if key in self.varied:
            return self.varied[key]
        users, aps, antennas = self.shape
        count = group_count(self.recipe["problem"]["groups"])
        known = {
            "seed": self.channels["seed"],
            "network": self.network,
            "network.users": users,
            "network.aps": aps,
            "network.antennas": antennas,
            "csi": self.knowledge,
            "problem": self.problem,
            "problem.groups": count,
            "scheme": self.scheme,
            "solver": self.series,
            "total_antennas": aps * antennas,
            "group_size": users / count,
        }
        if key in known:
            return known[key]
        group, _, name = key.partition(".")
        settings = self.settings.get(group, {})
        of_own_function = settings.get("settings", {})
        return as_scalar((settings | of_own_function).get(name))

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved configuration."""
        settings = {
            "samples": self.samples,
            "seed": self.channels["seed"],
            "network": self.channels["network"],
            "csi": self._as_given("csi") | self.decibels["csi"],
            "problem": {"name": self.problem, **self.recipe["problem"], **self.decibels["problem"]},
            "solver": {"name": self.solver, **self.recipe["solver"]},
        }
        if self.scheme_key:
            settings["scheme"] = {"name": self.scheme, **self.recipe["scheme"]}
        return settings | {"metrics": self.metrics} if self.metrics else settings


def is_optional(key: str) -> bool:
    """Whether a case can lack this key altogether, as perfect knowledge lacks pilots. Otherwise null is a value."""
    return key.startswith(("csi.", "scheme."))


def is_scheme_variant(key: str, cases: list[Case]) -> bool:
    """Whether a key is a setting of a scheme that some of these cases lack."""
    return key.startswith("scheme.") and any(key not in case.varied for case in cases)


def _keys_apart_from(compared: str, cases: list[Case]) -> list[str]:
    """The keys that tell these cases apart, but for those that only change in step with the compared one."""
    candidates = dict.fromkeys(["problem", *(key for case in cases for key in case.varied)])
    if compared == "scheme":  # a setting that only some schemes have makes further rivals, and no further setting
        candidates = {key: None for key in candidates if not is_scheme_variant(key, cases)}
    values = {case.value(compared) for case in cases}
    return [key for key in candidates if len({(case.value(compared), case.value(key)) for case in cases}) > len(values)]


def contests(cases: list[Case]) -> list[list[int]]:
    """Group the cases that differ in the compared key alone. Return the indices of each group."""
    others = {
        key: _keys_apart_from(key, [case for case in cases if case.compare == key])
        for key in {case.compare for case in cases} - {"solver"}
    }
    found: dict[Hashable, list[int]] = {}
    for index, case in enumerate(cases):
        key: str = case.compare
        if key == "solver":
            shared: Hashable = case.scenario
        else:
            shared = (key, case.kind, case.solver, case.variant_without([key]), *map(case.value, others[key]))
        found.setdefault(shared, []).append(index)
    return list(found.values())


def has_pairs(cases: list[Case]) -> bool:
    """Whether any two of these cases are compared with each other."""
    return len(contests(cases)) < len(cases)
