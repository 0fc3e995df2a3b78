"""What a run is to produce. A plan follows from the configuration and the code alone, not from what is on disk."""

from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline.cache import keys
from pipeline.files import read_json, write_json
from pipeline.layout import CHANNELS, RESULTS, SOLUTIONS, STATE


@dataclass(frozen=True)
class Case:
    """One network, problem and solver."""

    key: str
    recipe: dict[str, Any]
    """What the key is a hash of: the channels' key, the problem and the solver."""
    channels: dict[str, Any]
    """The channels' recipe: the seed and the network."""
    shape: list[int]
    """K, L, N"""
    samples: int
    chunk_size: int
    exact_chunks: bool
    """Whether the user chose the chunk size, which is then not evened out over the cores."""
    problem: str
    solver: str
    label: str
    """The solver's name in figures."""
    reference: str | None
    """The solver that its experiment pairs it with."""
    varied: dict[str, Any] = field(default_factory=dict)
    """The keys, other than the solver's, in which this run's cases differ."""
    variant: str = ""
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
    def is_relaxation(self) -> bool:
        return "relaxation" in self.recipe["solver"]

    @property
    def runs_own_code(self) -> bool:
        return "function" in self.recipe["solver"] or "function" in self.channels["network"]

    @cached_property
    def scenario(self) -> str:
        """Equal for the cases that solve the same problems."""
        return keys.digest([self.channels, self.recipe["problem"], self.problem])

    @property
    def series(self) -> str:
        return f"{self.solver} {self.variant}".strip()

    @property
    def title(self) -> str:
        varied = (f"{key.rpartition('.')[2]}={value}" for key, value in self.varied.items())
        return " ".join([self.problem, *varied, self.series])

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved configuration."""
        return {
            "samples": self.samples,
            **self.channels,
            "problem": {"name": self.problem, **self.recipe["problem"]},
            "solver": {"name": self.solver, **self.recipe["solver"]},
        }


@dataclass(frozen=True)
class FigureSpec:
    name: str
    kind: str
    metric: str
    x: str | None
    caption: str | None
    cases: list[int]
    """Indices into the plan's cases."""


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
        return {problem: spec.name if len(problems) == 1 else f"{spec.name}_{problem}" for problem in problems}

    @property
    def table_names(self) -> list[str]:
        has_pairs = len({case.scenario for case in self.cases}) < len(self.cases)
        names = ["samples.csv", "summary.csv", "summary.txt", "config.yaml"]
        return names + ["paired.csv"] * has_pairs + ["claims.csv"] * self.config["claims"]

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
