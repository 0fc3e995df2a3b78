"""What each case is called: by what really runs, and by what sets it apart from the others."""

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from cfsea.problems import PROBLEMS
from pipeline.config import words
from pipeline.config.case import Case, as_scalar, is_scheme_variant
from pipeline.config.figures.fit import names_of
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.reading import source
from pipeline.grouping import grouped

# The keys that make a solver the one that its file is named after.
_DEFINING = ("method", "relaxation", "backend")


@functools.cache
def _shipped_solvers() -> dict[str, dict[str, Any]]:
    names = source.options("solver", source.SHIPPED)
    return {name: source.read_option("solver", name, source.SHIPPED) for name in names}


def _describes(file: dict[str, Any], config: dict[str, Any]) -> bool:
    """Whether a solver's file describes what this configuration runs."""
    return all(config.get(key) == file[key] for key in _DEFINING if key in file)


def problem_name(option: str, kind: str) -> str:
    """A user's own file keeps its name. A shipped one is named after its `kind`, which an override may change."""
    return kind if option in PROBLEMS else option


def solver_name_and_label(option: str, own_file: dict[str, Any], config: dict[str, Any]) -> tuple[str, str]:
    """Name the solver that really runs. An override such as solver.method=lowrank makes it another than its file's."""
    shipped = _shipped_solvers()
    file = shipped.get(option, own_file)
    name = option
    label = config.get("label")
    if not _describes(file, config) and "function" not in config:
        name = config.get("method") or f"bound_{config.get('relaxation')}"
        if name not in shipped:
            name = next((other for other in shipped if _describes(shipped[other], config)), name)
        if label in (None, file.get("label")):
            label = shipped.get(name, {}).get("label")
    return name, name if label in (None, "") else str(label)


def _settings_of(case: Case, group: str) -> dict[str, Any]:
    """The keys of a case's solver or scheme, with those of a user's function among them."""
    config = case.recipe.get(group, {})
    return {key: value for key, value in config.items() if key != "settings"} | config.get("settings", {})


def _with_named_schemes(cases: list[Case]) -> list[Case]:
    """Return the cases with the words for their schemes. A label that two schemes share gets their names too."""
    uses = Counter(dict((case.scheme, case.scheme_label) for case in cases).values())
    variants = [
        key for key in dict.fromkeys(key for case in cases for key in case.varied) if is_scheme_variant(key, cases)
    ]
    named = []
    for case in cases:
        label = case.scheme_label if uses[case.scheme_label] == 1 else f"{case.scheme_label} ({case.scheme})"
        variant = ", ".join(words.setting(key, case.varied[key]) for key in variants if key in case.varied)
        named.append(replace(case, renamed={"scheme": label}, scheme_variant=variant))
    return named


def _differing_keys(settings: Iterable[dict[str, Any]]) -> set[str]:
    """The keys that have several values among the mappings that have them."""
    first: dict[str, Any] = {}
    differing = set()
    for entry in settings:
        for key, value in entry.items():
            if first.setdefault(key, value) != value:
                differing.add(key)
    return differing


def _differing_in(group: str, cases: list[Case]) -> set[str]:
    """The keys of a group in which these cases differ. One that only some give in dB differs too."""
    if group in ("solver", "scheme"):
        return _differing_keys(_settings_of(case, group) for case in cases)
    with_keys = [case for case in cases if group != "csi" or case.design != "perfect"]
    in_decibels = {key for case in with_keys for key in case.decibels[group]}
    mixed = {key for key in in_decibels if any(key not in case.decibels[group] for case in with_keys)}
    return _differing_keys(case.shown(group) for case in cases) | mixed


def _differing_by_option(group: str, cases: list[Case]) -> dict[str, set[str]]:
    """For each problem, solver or scheme, the keys in which its own cases differ."""
    return {name: _differing_in(group, own) for name, own in grouped(cases, attrgetter(group)).items()}


def _chosen(settings: dict[str, Any], keys: set[str], prefix: str = "") -> dict[str, Any]:
    """The settings with these keys, under their dotted names."""
    return {prefix + key: as_scalar(value) for key, value in settings.items() if key in keys}


def _with_distinct_labels(cases: list[Case]) -> list[Case]:
    """Add the solver's name to a label that two solvers share, since they would read as one."""
    uses = Counter(label for label, _ in {(case.label, case.solver) for case in cases})
    return [
        replace(case, solver_label=f"{case.label} ({case.solver})") if uses[case.label] > 1 else case for case in cases
    ]


def _is_noise_swept(cases: list[Case]) -> bool:
    """Whether some cases of one network differ in their noise."""
    by_network = grouped(cases, lambda case: str([case.channels["seed"], case.channels["network"]]))
    return any("noise_power" in _differing_in("problem", some) for some in by_network.values())


def labelled(cases: list[Case]) -> list[Case]:
    """Return the cases with the keys that set each apart: `varied`, and `tuned` for those of its solver."""
    has_several_networks = len({case.network for case in cases}) > 1
    network_keys = _differing_keys(case.channels["network"] for case in cases) - {"content"}
    csi_keys = _differing_in("csi", cases)
    seed_keys = _differing_keys({"seed": case.channels["seed"]} for case in cases)
    problem_keys = _differing_by_option("problem", cases)
    solver_keys = _differing_by_option("solver", cases)
    has_several_schemes = len({case.scheme for case in cases}) > 1
    # Two schemes may have settings of one name, which then is not swept for that alone.
    scheme_keys = set().union(*_differing_by_option("scheme", cases).values())
    is_noise_swept = _is_noise_swept(cases)
    shipped_labels = {file["label"] for file in _shipped_solvers().values()}
    named = []
    for case in _with_distinct_labels(cases):
        varied = {"network": case.network} if has_several_networks else {}
        varied |= _chosen(case.channels["network"], network_keys, "network.")
        varied |= _chosen(case.shown("csi"), csi_keys, "csi.")
        varied |= _chosen(case.shown("problem"), problem_keys[case.problem], "problem.")
        if has_several_schemes:
            varied["scheme"] = case.scheme
        varied |= _chosen(_settings_of(case, "scheme"), scheme_keys, "scheme.")
        varied |= _chosen(case.channels, seed_keys)
        if {"network", "network.noise_power", "network.noise_power_dbm"} & varied.keys() and not is_noise_swept:
            varied.pop("problem.noise_power", None)  # it only follows the network's
        tuned = _chosen(_settings_of(case, "solver"), solver_keys[case.solver])
        label = case.label
        if label in shipped_labels:
            if case.recipe["solver"].get("power") == "equal" and "power" not in tuned:
                label += ", equal power"
            if case.recipe["solver"].get("refine") and "refine" not in tuned:
                label += ", refined"
        named.append(replace(case, varied=varied, tuned=tuned, solver_label=label))
    return _with_named_schemes(named)


def _label_in(spec: FigureSpec, key: str, case: Case, members: list[Case]) -> str | None:
    """What this figure's `labels` call the case's value of `key`."""
    if isinstance(spec.labels, list):
        values = list(dict.fromkeys(member.value(key) for member in members))
        fits = key == spec.curves[0] and len(values) == len(spec.labels)
        return str(spec.labels[values.index(case.value(key))]) if fits else None
    given = {name: str(text) for name, text in spec.labels.items()}
    name = next((name for name in names_of(case, key) if name in given), None)
    if name is None:
        return None
    return f"{given[name]} {case.variant}".strip() if key == "solver" and name == case.solver else given[name]


def as_in_figures(cases: list[Case], figures: list[FigureSpec]) -> list[Case]:
    """Return the cases with the names that the figures give their curves, for the tables and the verdict.

    A name counts if all figures agree on it, and no other curve has it.
    """
    names: dict[tuple[str, Any], set[str]] = defaultdict(set)  # by key and value
    for spec in figures:
        if not spec.labels:
            continue
        members = [cases[index] for index in spec.cases]
        for key, case in itertools.product(spec.curves, members):
            if label := _label_in(spec, key, case, members):
                names[key, case.value(key)].add(label)
    agreed = {curve: found.pop() for curve, found in names.items() if len(found) == 1}
    not_renamed = {case.label for case in cases if ("solver", case.series) not in agreed}
    uses = Counter((key, label) for (key, _), label in agreed.items())
    uses.update(("solver", label) for label in not_renamed)
    distinct = {(key, value): label for (key, value), label in agreed.items() if uses[key, label] == 1}
    renamed = [{key: label for (key, value), label in distinct.items() if case.value(key) == value} for case in cases]
    return [replace(case, renamed=case.renamed | own) for case, own in zip(cases, renamed, strict=True)]
