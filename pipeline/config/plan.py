"""What a run is to produce. A plan follows from the configuration and the code alone, not from what is on disk."""

import json
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from cfsea.channels.estimation import data_share
from cfsea.problems import group_count
from pipeline.cache import keys
from pipeline.config.figure import FigureSpec
from pipeline.files import read_json, write_json
from pipeline.layout import CHANNELS, RESULTS, SOLUTIONS, STATE


@dataclass(frozen=True)
class Case:
    """One network, problem and solver."""

    key: str
    recipe: dict[str, Any]
    """What the key is a hash of: the channels' key, the CSI, the problem and the solver."""
    channels: dict[str, Any]
    """The channels' recipe: the seed, the network and its shape."""
    shape: list[int]
    """K, L, N"""
    samples: int
    chunk_size: int
    exact_chunks: bool
    """Whether the user chose the chunk size, which is then not evened out over the cores."""
    network: str
    problem: str
    solver: str
    solver_label: str
    reference: str | None
    """The solver that its experiment pairs it with."""
    interference: bool
    """Whether its beamformers are scored with interference, from other groups or from estimation error."""
    decibels: dict[str, Any]
    """The problem's keys that were given in dB, as given."""
    varied: dict[str, Any] = field(default_factory=dict)
    """The keys, other than the solver's, in which this run's cases differ."""
    tuned: dict[str, Any] = field(default_factory=dict)
    """The solver settings in which this run's cases of the same solver differ."""

    @property
    def folder(self) -> Path:
        return SOLUTIONS / self.key

    @property
    def channels_folder(self) -> Path:
        return CHANNELS / self.recipe["channels"]

    @property
    def kind(self) -> str:
        return self.recipe["problem"]["kind"]

    @property
    def is_weighted(self) -> bool:
        """Whether users' weights differ, so that the least SE is not what its solver maximises."""
        return isinstance(self.recipe["problem"].get("weights"), list)

    @property
    def is_relaxation(self) -> bool:
        return "relaxation" in self.recipe["solver"]

    @property
    def runs_own_code(self) -> bool:
        return "function" in self.recipe["solver"] or "function" in self.channels["network"]

    @cached_property
    def scenario(self) -> str:
        """Equal for the cases that solve the same problems."""
        return keys.digest([self.channels, self.recipe["csi"], self.recipe["problem"], self.problem])

    def variant_without(self, keys: Collection[str | None] = ()) -> str:
        return " ".join(f"{key}={value}" for key, value in self.tuned.items() if f"solver.{key}" not in keys)

    @property
    def variant(self) -> str:
        return self.variant_without()

    @property
    def label(self) -> str:
        """The solver's name in figures."""
        return f"{self.solver_label} {self.variant}".strip()

    @property
    def series(self) -> str:
        return f"{self.solver} {self.variant}".strip()

    @property
    def design(self) -> str:
        """perfect, naive or aware"""
        return self.recipe["csi"]["design"]

    @property
    def data_share(self) -> float:
        return data_share(self.recipe["csi"].get("pilots"), self.recipe["csi"].get("coherence"))

    @property
    def shown_problem(self) -> dict[str, Any]:
        """The problem's settings in the units in which they were given."""
        linear = {key.rpartition("_")[0] for key in self.decibels}
        return {key: value for key, value in self.recipe["problem"].items() if key not in linear} | self.decibels

    @property
    def differences(self) -> list[str]:
        return [f"{key.rpartition('.')[2]}={value}" for key, value in self.varied.items()]

    @property
    def title(self) -> str:
        return " ".join([self.problem, *self.differences, self.series])

    def value(self, key: str) -> Any:
        """The value of a configuration key, or of one that a figure derives. None if the case has no such key."""
        if key in self.varied:
            return self.varied[key]
        users, aps, antennas = self.shape
        count = group_count(self.recipe["problem"]["groups"])
        known = {"solver": self.series, "problem": self.problem, "network": self.network, "problem.groups": count}
        known |= {"total_antennas": aps * antennas, "group_size": users / count, "seed": self.channels["seed"]}
        known |= {"network.users": users, "network.aps": aps, "network.antennas": antennas}
        known |= {"csi": "perfect" if self.design == "perfect" else "estimated"}
        if key in known:
            return known[key]
        group, _, name = key.partition(".")
        settings = self.settings.get(group, {})
        value = (settings | settings.get("settings", {})).get(name)
        return json.dumps(value) if isinstance(value, list | tuple | dict) else value

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved configuration."""
        return {
            "samples": self.samples,
            "seed": self.channels["seed"],
            "network": self.channels["network"],
            "csi": self.recipe["csi"],
            "problem": {"name": self.problem, **self.recipe["problem"], **self.decibels},
            "solver": {"name": self.solver, **self.recipe["solver"]},
        }


def has_pairs(cases: list[Case]) -> bool:
    """Whether some solvers can be compared on the same problems."""
    return len({case.scenario for case in cases}) < len(cases)


@dataclass(frozen=True)
class Plan:
    name: str
    overrides: list[str]
    config: dict[str, Any]
    """The experiment's top-level keys, resolved."""
    cases: list[Case]
    figures: list[FigureSpec]
    notes: list[str]
    """What a user should know about how the configuration was read."""

    @property
    def folder(self) -> Path:
        return RESULTS / self.name

    @cached_property
    def results_key(self) -> str:
        """Equal for runs with the same name, the same settings and the same numbers."""
        return keys.digest(
            [self.name, sorted((case.title, case.key, keys.digest(case.settings)) for case in self.cases)]
        )

    @cached_property
    def key(self) -> str:
        """Equal for runs that also report those numbers in the same way."""
        config = {key: value for key, value in self.config.items() if key not in ("chunk_size", "tracking")}
        labels = [(case.title, case.label, case.reference) for case in self.cases]
        figures = [asdict(figure) for figure in self.figures]
        return keys.digest([self.results_key, config, labels, figures, keys.report_digest()])

    def figure_names(self, spec: FigureSpec) -> dict[str, str]:
        """A figure is drawn once for each problem in it. Return the name of each one's files, by problem."""
        problems = dict.fromkeys(self.cases[index].problem for index in spec.cases)
        together = len(problems) == 1 or "problem" in (spec.x, *spec.curves)
        return {problem: spec.name if together else f"{spec.name}_{problem}" for problem in problems}

    @property
    def table_names(self) -> list[str]:
        names = ["samples.csv", "summary.csv", "summary.tex", "summary.txt", "config.yaml"]
        return names + ["paired.csv", "paired.tex"] * has_pairs(self.cases) + ["claims.csv"] * self.config["claims"]

    def save(self) -> None:
        content = vars(self) | {
            "cases": [{entry.name: getattr(case, entry.name) for entry in fields(case)} for case in self.cases],
            "figures": [asdict(figure) for figure in self.figures],
        }
        write_json(STATE / f"{self.key}.plan", {entry.name: content[entry.name] for entry in fields(self)})

    @classmethod
    def load(cls, key: str) -> "Plan":
        saved = read_json(STATE / f"{key}.plan")
        cases, figures = [Case(**case) for case in saved["cases"]], [FigureSpec(**spec) for spec in saved["figures"]]
        return cls(**saved | {"cases": cases, "figures": figures})
