"""A configuration means what it means to Hydra, and to the person who wrote it."""

import shutil
from pathlib import Path

import hydra
import numpy as np
import pytest
import yaml
from omegaconf import OmegaConf

import cfsea
from pipeline.config.plan import Plan
from pipeline.config.reading.composer import composing
from pipeline.layout import WORKFLOW
from pipeline.terminal.composed import composed_yaml
from tests.project import plan, write


def users(planned):
    return [case.shape[0] for case in planned.cases]


def test_a_grid_point_is_what_hydra_composes():
    write("conf/experiment/mine.yaml", "defaults: [_paper, {override /problem: qos}, _self_]\nname: n${seed}")
    write("conf/solver/own.yaml", "defaults: [lowrank]\nsteps: {a: 1, b: '${network.antennas}'}\neffort: 1e-1")
    shutil.copytree(WORKFLOW / "conf", "both")
    shutil.copytree("conf", "both", dirs_exist_ok=True)
    choices = {
        "experiment": ["mine", "quick", "fig09"],
        "solver": ["own", "sea_cvx_ipm"],
        "problem": ["sum_power"],
        "seed": [3, 4],
        "samples": ["${seed}"],
        "network.antennas": [8],
        "network.aps": ["${network.antennas}"],
        "problem.max_power": [[1, 2.5]],
        "solver.steps": [{"c": 5}],
    }
    rng = np.random.default_rng(0)
    points = [
        {key: values[rng.integers(len(values))] for key, values in choices.items() if rng.random() < 0.6}
        for _ in range(12)
    ]
    with composing() as composer:
        ours = [OmegaConf.to_container(composer.compose(point), resolve=True) for point in points]
    with hydra.initialize_config_dir(str(Path("both").resolve()), version_base="1.3"):
        for point, config in zip(points, ours, strict=True):
            names = {"experiment": "experiment@_global_", "solver": "solver", "problem": "problem"}
            overrides = [f"{names.get(key, f'++{key}')}={value}".replace("'c'", "c") for key, value in point.items()]
            assert config == OmegaConf.to_container(hydra.compose("config", overrides), resolve=True), point


def test_a_users_file_replaces_the_shipped_one_of_its_name():
    write("conf/network/paper.yaml", "antennas: 8")
    write("conf/problem/mmf.yaml", "max_power: 2")
    write("conf/experiment/_paper.yaml", "samples: 7")
    write("conf/config.yaml", "seed: 5\nnetwork: {aps: 2}")
    for case in plan("experiment=fig03").cases:
        assert (case.shape[1:], case.recipe["problem"]["max_power"], case.samples) == ([2, 8], 2, 7)
        assert case.channels["seed"] == 5


def test_a_users_config_chooses_the_defaults():
    write("conf/config.yaml", "defaults: [_self_, {solver: lowrank}, {experiment: single}]\nsamples: 3")
    assert [(case.solver, case.samples) for case in plan("").cases] == [("lowrank", 3)]
    write("conf/config.yaml", "defaults: [_self_, {network: paper}]\nnetwork: {users: 3}")
    with pytest.raises(cfsea.InputError, match="Move _self_ below network"):
        plan("")


def test_the_sweepers_params_are_axes():
    write("conf/experiment/mine.yaml", 'hydra: {mode: MULTIRUN, sweeper: {params: {network.users: "5,10"}}}')
    assert users(plan("experiment=mine")) == [5, 10] and users(plan("experiment=mine network.users=3")) == [3]


def test_interpolations_see_the_grid_point():
    write(
        "conf/experiment/mine.yaml",
        """
        name: seed${seed}_N${network.antennas}
        grid: {network.users: ["${network.antennas}", 5]}
        figures: [{name: a, caption: "N = ${network.antennas}"}, {name: "K${network.users}"}]
        """,
    )
    planned = plan("experiment=mine seed=3 network.antennas=8")
    assert (planned.name, users(planned), planned.figures[0].caption) == ("seed3_N8", [8, 5], "N = 8")
    assert [(figure.name, figure.cases) for figure in planned.figures] == [("a", [0, 1]), ("K8", [0]), ("K5", [1])]
    assert plan("experiment=single name=K${network.users}_${samples}").name == "K30_100"
    assert plan("name=K${network.users}").name == "K10+K20+K30"
    literal = plan("experiment=single name=${y}")
    assert literal.name == "${y}" and "stays as typed" in literal.notes[0]


def test_a_case_is_named_after_what_runs():
    def names(text):
        return [(case.problem, case.solver, case.label) for case in plan(f"experiment=single {text}").cases]

    assert names("solver.method=lowrank solver.effort=2 problem.kind=qos") == [("qos", "lowrank", "Low-rank")]
    assert names("solver=sea_cvx_ipm solver.backend=scs") == [("mmf", "sea_cvx", "SEA-CVX")]
    assert names("solver=bound_admm solver.relaxation=cvxpy") == [("mmf", "bound_cvx", "Relaxation (CVX)")]
    assert names("solver.method=lowrank solver.label=Mine") == [("mmf", "lowrank", "Mine")]
    assert names("solver.refine=true") == [("mmf", "sea_admm", "SEA-ADMM, refined")]
    assert [label for *_, label in names("solver=sea_admm,lowrank solver.label=A")] == ["A (sea_admm)", "A (lowrank)"]


def test_files_and_globs_sweep():
    for name in ("a.npy", "b.npy", "c,d.npy"):
        np.save(name, np.ones((3, 2)))
    file = "experiment=single network=file network.axes=user,antenna network.noise_power=1"
    assert [case.varied for case in plan(f"{file} network.path=a.npy,b.npy").cases] == [
        {"network.path": "a.npy"},
        {"network.path": "b.npy"},
    ]
    assert len(plan(f"{file} network.path=c,d.npy").cases) == 1
    solvers = [case.solver for case in plan("experiment=single solver=glob(sea_cvx*)").cases]
    assert solvers == ["sea_cvx", "sea_cvx_ipm"]


def test_an_axis_is_left_out_only_if_its_solver_was_replaced():
    write("conf/experiment/mine.yaml", "grid: {solver: [lowrank], solver.effort: [1, 2]}")
    replaced = plan("experiment=mine solver=sea_admm")
    assert len(replaced.cases) == 1 and "solver.effort" in replaced.notes[0]
    write("conf/experiment/mine.yaml", "grid: {solver: [lowrank], solver.efort: [1, 2]}")
    with pytest.raises(cfsea.InputError, match=r"Did you mean 'solver\.effort'"):
        plan("experiment=mine solver=sea_admm")


def test_keys_in_and_beside_include():
    write("conf/experiment/a.yaml", "grid: {solver: [sea_admm, lowrank]}\nreference: sea_admm\ntracking: false")
    write("conf/experiment/b.yaml", "grid: {problem: [qos]}\nseed: 4")
    write("conf/experiment/both.yaml", "include: [a, b]\nseed: 0\nfigures: [{name: cdf, metric: gap}, {name: more}]")
    planned = plan("experiment=both")
    assert [(case.reference, case.channels["seed"]) for case in planned.cases] == [*[("sea_admm", 0)] * 2, (None, 0)]
    figures = {figure.name: figure for figure in planned.figures}
    assert planned.name == "both" and not planned.config["tracking"]
    assert figures["more"].cases == [0, 1, 2] and figures["cdf"].metric == "gap" and "mean" in figures


@pytest.mark.parametrize(
    ("name", "encoding"), [("mine.yaml", "utf-16"), ("mine.yaml", "cp1252"), ("mine.yml", "utf-8-sig")]
)
def test_a_file_as_people_save_it(name, encoding):
    write(f"conf/experiment/{name}", "# 10° spread\r\nnetwork.users: 5\r\nsamples: 010\r\n", encoding)
    (case,) = plan("experiment=mine").cases
    assert (case.shape[0], case.samples) == (5, 10)


@pytest.mark.parametrize(
    ("content", "overrides", "words"),
    [
        ("grid:\n  network.users: [10:30]", "", "network.users must be a whole number.*not '10:30'"),
        ("grid:\n  network.users: [10 20]", "", "network.users must be a whole number.*not '10 20'"),
        ("", "problem.max_power=1:9", "problem.max_power"),
        ("problem.groups: 1:3", "", "problem.groups"),
        ("figures:\n- kind: cdf\n  xlim: [0 5]", "", "xlim"),
        ("", "seed=range(1,5,0)", "Cannot read"),
        ("", "seed=range(0,1000000000000)", "above the limit"),
        ("", "name=${network.user}", "network.user"),
        ("", "hydra.run.dir=x", "hydra.run.dir has no effect"),
        ("hydra: {run: {dir: x}}", "", "hydra.run.dir has no effect"),
        ("defaults: [{override /hydra/launcher: joblib}]", "", "hydra/launcher has no effect"),
        ("reference: lowrank", "", "Unknown reference 'lowrank'"),
        ("samples: 1\nsamples: 2", "", "samples is given twice"),
        ("network: {users: 1}\nnetwork.users: 2", "", "network.users is given twice"),
        ("figures: [{kind: cdf, x: seed}]", "", "figures.x has no meaning"),
        ("figures: [{colr: red}]", "", "figures.colr"),
        ("grid: {solver.label: [a, b]}", "", "takes one value"),
        ("samples:5", "", "space after the colon"),
    ],
)
def test_what_cannot_take_effect_is_refused(content, overrides, words):
    write("conf/experiment/mine.yaml", content)
    with pytest.raises(cfsea.InputError, match=words):
        plan(f"experiment=mine {overrides}")


def test_a_methods_settings_keep_their_types():
    write("mine.py", "def f(problem, rng, steps): ...")
    write("conf/solver/mine.yaml", "function: mine.py:f\nsteps: {5: 100, 10: 200, last: [1e-3]}")
    planned = plan("experiment=single solver=mine")
    planned.save()
    assert Plan.load(planned.key).cases[0].recipe["solver"]["settings"] == {"steps": {5: 100, 10: 200, "last": [1e-3]}}


def test_cfg_prints_what_cases_share_and_what_they_add():
    config = yaml.safe_load(composed_yaml(["experiment=single", "network.users=4,6", "name=s${seed}", "seed=2"]))
    assert (config["name"], config["network"]["antennas"], config["solver"]["method"]) == ("s2", 4, "sea_admm")
    assert [case["network"] for case in config["cases"]] == [{"users": 4}, {"users": 6}]
