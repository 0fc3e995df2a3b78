"""What programs written against release 86fda56 rely on. Later releases may only add to it."""

import dataclasses
import inspect
import operator
from pathlib import Path

import numpy as np
import pytest
import yaml

import cfsea
from cfsea.cli.main import main
from cfsea.solvers import registry
from pipeline.config.planner import make_plan
from pipeline.layout import WORKFLOW

RELEASED = yaml.safe_load((Path(__file__).parents[1] / "fixtures/version1/interface.yaml").read_text())


def written(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return "*" * (parameter.kind is parameter.KEYWORD_ONLY) + parameter.name + default


def test_names_and_statuses():
    assert set(RELEASED["names"]) <= set(cfsea.__all__)
    assert set(RELEASED["statuses"]) <= set(cfsea.Status)
    assert issubclass(cfsea.InputError, ValueError)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_arguments_keep_their_names_places_and_defaults(name):
    parameters = inspect.signature(operator.attrgetter(name)(cfsea)).parameters.values()
    now = {written(parameter): parameter for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD}
    # None still means sea_admm for every problem that the release took with it.
    released = [text.replace("solver='sea_admm'", "solver=None") for text in RELEASED["signatures"][name]]
    positional = [text for text in released if not text.startswith("*")]
    assert list(now)[: len(positional)] == positional and set(released) <= now.keys()
    assert all(now[text].default is not now[text].empty for text in now.keys() - released)


@pytest.mark.parametrize("name", RELEASED["fields"])
def test_attributes(name):
    kind = getattr(cfsea, name)
    assert set(RELEASED["fields"][name]) <= {field.name for field in dataclasses.fields(kind)} | set(dir(kind))


def test_solvers_take_their_settings():
    for solver, settings in RELEASED["settings"].items():
        assert settings.items() <= dataclasses.asdict(registry.make_settings(solver, {})).items()
    assert set(RELEASED["relaxations"]) <= registry.RELAXATIONS.keys()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(RELEASED["flags"][command]) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_configuration_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def cases(*overrides):
        return make_plan(["experiment=single", *overrides]).cases

    def as_overrides(group, settings):
        return [f"{group}.{key}={'null' if value is None else value}" for key, value in settings.items()]

    options = RELEASED["options"]
    assert cases(*as_overrides("network", RELEASED["network_keys"]))[0].key == cases("network=paper")[0].key
    assert [case.solver for case in cases("problem=sum_power", f"solver={','.join(options['solver'])}")] == options[
        "solver"
    ]
    for solver, settings in RELEASED["settings"].items():
        settings = settings | {"time_limit": 5, "refine": True, "label": "x", "chunk_size": 3}
        assert cases("problem=sum_power", f"solver={solver}", *as_overrides("solver", settings))
    assert cases("solver=bound_admm", "solver.relaxation=lowrank", "solver.tolerance=1e-3", "solver.time_limit=1")
    problems = cases(f"problem={','.join(options['problem'])}", "problem.max_power=2", "problem.snr_target=3")
    assert [case.kind for case in problems] == options["problem"] and cases("problem.noise_power=1")
    run = "name=x samples=4 seed=1 chunk_size=2 reference=sea_admm tracking=false solver_samples.sea_admm=3"
    assert cases(*run.split())[0].samples == 3
    np.save("h.npy", np.ones((2, 4)))
    file = {"path": "h.npy", "axes": "user,ap*antenna", "aps": 2, "conjugate": True}
    for noise in ("noise_power", "noise_power_dbm"):
        assert cases("network=file", *as_overrides("network", file | {noise: 1}))[0].shape == [2, 2, 2]
    assert set(options["experiment"]) <= {path.stem for path in (WORKFLOW / "conf/experiment").iterdir()}


@pytest.mark.parametrize("draw", RELEASED["draws"])
def test_a_seed_keeps_its_channels(draw):
    drop = cfsea.Network(**draw["network"]).draw(draw["sample"], draw["seed"])
    fading = (drop.h / np.sqrt(drop.gain)[..., None]).ravel()
    assert drop.h.flat[0] == pytest.approx(complex(*draw["first"]), rel=1e-9, abs=0)
    assert fading @ np.cos(np.arange(fading.size)) == pytest.approx(complex(*draw["fading_sum"]), rel=1e-7)
    assert np.log(drop.gain).sum() == pytest.approx(draw["log_gain_sum"], rel=1e-11)
