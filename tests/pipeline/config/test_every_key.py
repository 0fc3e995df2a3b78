"""Every key, wherever it is written, takes effect or is refused by name."""

import json
import shutil

import pytest

import cfsea
from pipeline.config import groups
from pipeline.config.experiment import CASE_GROUPS, Experiment, key_names
from pipeline.config.reading.composer import composing
from tests.project import plan, write

# For each key that has no number to change, a value other than its default.
OTHERS = {
    "name": "other",
    "samples": 3,
    "chunk_size": 3,
    "compare": "seed",
    "reference": "sea_admm",
    "judge_by": "total_power",
    "solver_samples.sea_admm": 3,
    "figures": [{"name": "other"}],
    "metrics": {"ee": {"function": "own.py:ee"}},
    "network.aps": 2,
    "network.users": 2,
    "network.ap_positions": [[1, 2]],
    "network.user_positions": [[1, 2]],
    "network.fading": "uncorrelated",
    "network.angular_distribution": "uniform",
    "problem.budget": "total",
    "problem.groups": 1,
    "problem.grouping": "location",
    "problem.serving": [1, 1, 1, 0, 0, 0, 0, 0, 0],
    "problem.cancelled": [[0, 1], [1, 0]] * 15,
    "problem.weights": list(range(1, 31)),
    "problem.skip_blocked_users": True,
    "solver.rescue": False,
    "problem.kind": "qos",
    "problem.noise_power": 1,
    "solver.method": "lowrank",
    "solver.label": "other",
    "solver.refine": True,
    "solver.tolerance": 1e-3,
}
NEED_ANOTHER_KEY = (
    "compare",
    "network.elevation_asd_deg",
    "network.rician_factor",
    "problem.grouping",
    "problem.cancelled",
)
# One key for each way in which keys are read. Each other key is tried as an override and in one more place, in turn.
IN_EVERY_PLACE = ("name", "solver_samples.sea_admm", "figures", "network.users", "solver.tolerance", "csi.misspelt")


def keys_and_values():
    with composing() as composer:
        config = composer.compose({"experiment": "single"})
    defaults = {key: config[key] for key in key_names(Experiment) if key not in (*CASE_GROUPS, "grid", "include")}
    del defaults["solver_samples"]
    for group in CASE_GROUPS:
        defaults |= {f"{group}.{key}": config[group].get(key) for key in groups.valid_keys(group, config[group])}
    changed = {
        key: (not value) if isinstance(value, bool) else value + 1 if isinstance(value, int | float) else 7
        for key, value in defaults.items()
    }
    return changed | OTHERS | {f"{prefix}misspelt": 1 for prefix in ("", *(f"{group}." for group in CASE_GROUPS))}


def as_override(value):
    return json.dumps(value, separators=(",", ":")).replace('"', "")


def places(key, value):
    """The files and the overrides that write this key in each place."""
    group, _, inner = key.partition(".")
    nested, part = {group: {inner: value} if inner else value}, {"experiment/mine": {"include": ["part"]}}
    yield {}, f"{key}={as_override(value)}"
    yield {"experiment/mine": nested}, ""
    yield {"experiment/mine": {key: value}}, ""
    yield {"experiment/mine": {"grid": {key: [value]}}}, ""
    yield {"experiment/mine": {"grid": {key: [value]}}}, "solver=sea_admm problem=mmf network=paper"
    yield {"experiment/mine": {"hydra": {"sweeper": {"params": {key: as_override(value)}}}}}, ""
    yield {"experiment/mine": {"defaults": ["_base"]}, "experiment/_base": nested}, ""
    yield {"experiment/mine": {"include": ["part"]} | nested, "experiment/part": {}}, ""
    yield part | {"experiment/part": nested}, ""
    yield {"config": nested}, ""
    if group in CASE_GROUPS:
        option = {"network": "paper", "csi": "perfect", "problem": "mmf", "scheme": "none", "solver": "sea_admm"}
        yield {f"{group}/{option[group]}": {inner: value}}, ""


def outcome(files, overrides):
    shutil.rmtree("conf", ignore_errors=True)
    for name, content in ({"experiment/mine": {}} | files).items():
        write(f"conf/{name}.yaml", json.dumps(content))
    planned = plan(f"experiment=mine {overrides}")
    return (planned.name, planned.config, planned.cases, planned.figures), planned.notes


def chosen_places(number, key, value):
    override, *files = places(key, value)
    return [override, *files] if key in IN_EVERY_PLACE else [override, files[number % len(files)]]


@pytest.mark.slow
@pytest.mark.parametrize("share", range(2))
def test_every_key_and_every_place(share):
    write("own.py", "def ee(problem, solution): ...")
    plain = outcome({}, "")[0]
    for number, (key, value) in list(enumerate(keys_and_values().items()))[share::2]:
        results = []
        for files, overrides in chosen_places(number, key, value):
            try:
                result, notes = outcome(files, overrides)
            except cfsea.InputError as error:
                assert key in str(error), (files, overrides)
                continue
            assert result != plain or any(key in note for note in notes), (key, files, overrides)
            results += [[(case.key, case.samples, case.solver, case.label) for case in result[2]]] * (not notes)
        assert all(cases == results[0] for cases in results), key
        assert results or "misspelt" in key or key in NEED_ANOTHER_KEY, key
