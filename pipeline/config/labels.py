"""What each case is called: by what really runs, and by what sets it apart from the others."""

import functools
import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cfsea.problems import PROBLEMS
from pipeline.config.figures.fit import names_of
from pipeline.config.figures.spec import FigureSpec
from pipeline.config.plan import Case
from pipeline.config.reading import source

_DEFINING = ("method", "relaxation", "backend")


@functools.cache
def _shipped_solvers() -> dict[str, dict[str, Any]]:
    names = source.options("solver", source.SHIPPED)
    return {name: source.read_option("solver", name, source.SHIPPED) for name in names}


def _describes(file: dict[str, Any], config: dict[str, Any]) -> bool:
    return all(config.get(key) == file[key] for key in _DEFINING if key in file)


def problem_name(option: str, kind: str) -> str:
    return kind if option in PROBLEMS else option


def solver_name_and_label(option: str, own_file: dict[str, Any], config: dict[str, Any]) -> tuple[str, str]:
    """An override such as solver.method=lowrank makes it another solver than its file is named after."""
    shipped = _shipped_solvers()
    file, name, label = shipped.get(option, own_file), option, config.get("label")
    if not _describes(file, config) and "function" not in config:
        fitting = [other for other in shipped if _describes(shipped[other], config)]
        name = config.get("method") or f"bound_{config.get('relaxation')}"
        name = name if name in shipped or not fitting else fitting[0]
        label = shipped.get(name, {}).get("label") if label in (None, file.get("label")) else label
    return name, name if label in (None, "") else str(label)


def _flat(solver: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in solver.items() if key != "settings"} | solver.get("settings", {})


def _differing_keys(settings: Iterable[dict[str, Any]]) -> set[str]:
    first: dict[str, Any] = {}
    return {key for entry in settings for key, value in entry.items() if first.setdefault(key, value) != value}


def _differing_in(group: str, cases: list[Case]) -> set[str]:
    """A key that only some cases give in dB differs too. Perfect knowledge has no keys to differ in."""
    in_decibels = [set(case.decibels[group]) for case in cases if group != "csi" or case.design != "perfect"]
    mixed = {key for keys in in_decibels for key in keys if not all(key in others for others in in_decibels)}
    return _differing_keys(case.shown(group) for case in cases) | mixed


def _shown(settings: dict[str, Any], keys: set[str], prefix: str = "") -> dict[str, Any]:
    return {
        prefix + key: value if not isinstance(value, list | tuple | dict) else json.dumps(value)
        for key, value in settings.items()
        if key in keys
    }


def _with_distinct_labels(cases: list[Case]) -> list[Case]:
    """Two solvers under one label would read as one."""
    solvers = defaultdict(set)
    for case in cases:
        solvers[case.label].add(case.solver)
    return [
        replace(case, solver_label=f"{case.label} ({case.solver})") if len(solvers[case.label]) > 1 else case
        for case in cases
    ]


def labelled(cases: list[Case]) -> list[Case]:
    network_keys = _differing_keys(case.channels["network"] for case in cases) - {"content"}
    several_networks = len({case.network for case in cases}) > 1
    csi_keys = _differing_in("csi", cases)
    seed_keys = _differing_keys({"seed": case.channels["seed"]} for case in cases)
    problem_keys = {
        name: _differing_in("problem", [case for case in cases if case.problem == name])
        for name in {case.problem for case in cases}
    }
    solver_keys = {
        name: _differing_keys(_flat(case.recipe["solver"]) for case in cases if case.solver == name)
        for name in {case.solver for case in cases}
    }
    noises = {(str(case.channels | {"statistics": None}), str(case.recipe["problem"]["noise_power"])) for case in cases}
    noise_swept = len(noises) > len({entry[0] for entry in noises})
    standard_labels = {file["label"] for file in _shipped_solvers().values()}
    named = []
    for case in _with_distinct_labels(cases):
        varied = {"network": case.network} if several_networks else {}
        varied |= _shown(case.channels["network"], network_keys, "network.")
        varied |= _shown(case.shown("csi"), csi_keys, "csi.")
        varied |= _shown(case.shown("problem"), problem_keys[case.problem], "problem.")
        varied |= _shown(case.channels, seed_keys)
        if {"network", "network.noise_power", "network.noise_power_dbm"} & varied.keys() and not noise_swept:
            varied.pop("problem.noise_power", None)
        settings = _shown(_flat(case.recipe["solver"]), solver_keys[case.solver])
        refined = case.recipe["solver"].get("refine") and "refine" not in settings and case.label in standard_labels
        label = f"{case.label}, refined" if refined else case.label
        named.append(replace(case, varied=varied, tuned=settings, solver_label=label))
    return named


def _label_in(spec: FigureSpec, key: str, case: Case, members: list[Case]) -> str | None:
    """What this figure's `labels` call the case's value of `key`."""
    if isinstance(spec.labels, list):
        values = list(dict.fromkeys(member.value(key) for member in members))
        fits = key == spec.curves[0] and len(values) == len(spec.labels)
        return str(spec.labels[values.index(case.value(key))]) if fits else None
    given = {f"{name:g}" if isinstance(name, float) else str(name): str(text) for name, text in spec.labels.items()}
    name = next((name for name in names_of(case, key) if name in given), None)
    if name is None:
        return None
    return f"{given[name]} {case.variant}".strip() if key == "solver" and name == case.solver else given[name]


def as_in_figures(cases: list[Case], figures: list[FigureSpec]) -> list[Case]:
    """A curve that the figures rename has that name in the tables and the verdict too, where they agree on one."""
    found: dict[tuple[str, Any], set[str]] = defaultdict(set)
    for spec in figures:
        members = [cases[index] for index in spec.cases]
        for key, case in itertools.product(spec.curves if spec.labels else [], members):
            if label := _label_in(spec, key, case, members):
                found[key, case.value(key)].add(label)
    agreed = {curve: names.pop() for curve, names in found.items() if len(names) == 1}
    uses = Counter((key, label) for (key, _), label in agreed.items())
    uses.update(("solver", label) for label in {case.label for case in cases if ("solver", case.series) not in agreed})
    distinct = {(key, value): label for (key, value), label in agreed.items() if uses[key, label] == 1}
    return [
        replace(case, renamed={key: label for (key, value), label in distinct.items() if case.value(key) == value})
        for case in cases
    ]
