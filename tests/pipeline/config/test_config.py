import dataclasses

import numpy as np
import pytest
import yaml

import cfsea
from pipeline.layout import WORKFLOW
from tests.project import plan, write


def shipped(group):
    return sorted(path.stem for path in (WORKFLOW / "conf" / group).glob("[a-z]*.yaml"))


def whole_experiments():
    """A part of an experiment is composed with it. The paper's has a test of its own."""
    files = [WORKFLOW / f"conf/experiment/{name}.yaml" for name in shipped("experiment")]
    parts = {part for file in files for part in yaml.safe_load(file.read_text()).get("include", [])}
    return sorted({file.stem for file in files} - parts - {"paper"})


@pytest.mark.slow
@pytest.mark.parametrize("name", whole_experiments())
def test_every_experiment_composes(name):
    composed = plan(f"experiment={name} samples=3")
    assert composed.name == name and composed.figures
    assert {case.samples for case in composed.cases} == {3}
    assert len({case.title for case in composed.cases}) == len(composed.cases)


def test_every_solver_composes():
    names = [name for name in shipped("solver") if name != "fractional"]
    assert [
        case.solver for case in plan(f"experiment=single problem=sum_power solver={','.join(names)}").cases
    ] == names
    assert plan("experiment=single csi=statistical solver=fractional").cases[0].solver == "fractional"


def test_the_shipped_network_is_the_librarys():
    config = yaml.safe_load((WORKFLOW / "conf/network/paper.yaml").read_text())
    assert cfsea.Network(**config) == cfsea.Network()
    assert list(config) == [field.name for field in dataclasses.fields(cfsea.Network)]


def test_an_override_pins_its_axis():
    (case,) = plan("problem=qos network.users=20 solver=sea_admm samples=200 seed=1 solver.zeta=0.1").cases
    assert (case.kind, case.shape, case.samples, case.channels["seed"]) == ("qos", [20, 9, 4], 200, 1)
    assert case.recipe["solver"]["zeta"] == 0.1


def test_a_key_is_set_in_the_problems_that_have_it():
    cases = plan("network.users=10 solver=sea_admm problem.snr_target=10,20").cases
    assert [(case.kind, case.recipe["problem"].get("snr_target")) for case in cases] == [
        ("mmf", None),
        *((kind, target) for kind in ("qos", "sum_power") for target in (10, 20)),
    ]


def test_sweeps_and_lists_follow_hydras_grammar():
    cases = plan("experiment=single network.aps=2 network.users=range(2,5) problem.max_power=[1,2] seed=0,1").cases
    assert [case.varied for case in cases] == [{"network.users": k, "seed": s} for k in (2, 3, 4) for s in (0, 1)]
    assert cases[0].recipe["problem"]["max_power"] == [1, 2]


def test_a_key_holds_just_what_results_depend_on():
    def key(text):
        (case,) = plan(f"experiment=single {text}").cases
        return case.recipe["channels"], case.key

    channels, solutions = key("")
    assert key("samples=7 chunk_size=2 name=other solver.label=x network.users=30 problem.max_power=1") == key("")
    assert key("solver.zeta=0.1")[0] == channels and key("solver.zeta=0.1")[1] != solutions
    assert key("seed=1")[0] != channels and key("seed=1")[1] != solutions


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("network.user=5", "'network.user'. Did you mean 'network.users'"),
        ("samples=abc", "samples must be a whole number"),
        ("solver=sea-adm", "Did you mean 'sea_admm'"),
        ("sample=5", "Did you mean 'samples'"),
        ("+extra=1", "Unknown key 'extra'"),
        ("network.users=2.5", "network.users must be"),
        (
            "problem=mmf problem.snr_target=3",
            "Unknown key 'problem.snr_target'. Only problem=qos and problem=sum_power",
        ),
        ("problem.noise_power_dbm=-90", "'problem.noise_power', which is in another unit"),
        ("network.noise_power=1e-9", "'network.noise_power_dbm', which is in another unit"),
        ("problem.max_power_db=10", "'problem.max_power_dbm', which is in another unit"),
        ("network.ricean_factor_db=10", "'network.rician_factor', which is in another unit"),
        ("problem.max_power=[1,2]", r"problem.max_power must be a scalar or one value per AP \(9\)"),
        ("solver.zeta=-1", "solver.zeta must be positive"),
        ("samples=1 samples=2", "given twice"),
        ("samples=1,2", "takes one value"),
        ("seed=-1", "seed must be"),
        ("name=../up", "without a slash"),
        ("name=channels", "holds the cache"),
        ("cores=2", "use --cores"),
        ("solver_samples.sea_admm_paper=2", "solver in solver_samples"),
        ("reference=sea_admm_paper", "Unknown reference"),
        ("users", "key=value"),
        ("network.users=100000", "above the limit"),
    ],
)
def test_bad_overrides_are_named(text, words):
    with pytest.raises(cfsea.InputError, match=words):
        plan(f"experiment=single {text}")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("mine", "sampels: 3", "Did you mean 'samples'"),
        ("mine", "grid: {network.user: [1]}", "Did you mean 'network.users'"),
        ("mine", "grid: {network.users: 3}", "must be a list"),
        ("mine", "figures: [{kind: cfd}]", "Did you mean 'cdf'"),
        ("mine", "solver: sea_admm_papr", "solver"),
        ("mine", "grid: [", "not valid YAML"),
        ("mine", "include: [mine]", "includes itself"),
    ],
)
def test_a_bad_experiment_file_is_named(tmp_path, name, content, words):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / f"conf/experiment/{name}.yaml").write_text(content)
    with pytest.raises(cfsea.InputError, match=words):
        plan(f"experiment={name}")


@pytest.mark.slow
def test_the_papers_figures_share_their_solves():
    paper = plan("experiment=paper")
    assert [figure.name[:5] for figure in paper.figures[:10]] == [f"fig{number:02}" for number in range(2, 12)]
    assert len({case.key for case in paper.cases}) == len(paper.cases)
    assert {case.key for case in plan("experiment=fig07").cases} <= {case.key for case in paper.cases}
    assert {case.samples for case in paper.cases if case.solver in ("sea_admm", "lowrank", "asca")} == {3000}
    assert max(case.samples for case in plan("experiment=fig07 samples=30").cases) == 30
    assert len({case.title for case in paper.cases}) == len(paper.cases)


def test_asca_is_refused_for_per_ap_budgets():
    with pytest.raises(cfsea.InputError, match="asca solves SumPower only"):
        plan("solver=asca")


@pytest.mark.parametrize(
    ("code", "config", "words"),
    [
        ("def f(problem, rng): ...", "function: absent.py:f", "absent.py, which is no file"),
        ("def solve(problem, rng): ...", "function: {}:solv", "Did you mean 'solve'"),
        ("def f(problem): ...", "function: {}:f", r"must take \(problem, rng\)"),
        ("def f(problem, rng, steps=1): ...", "function: {}:f\nstep: 2", "Did you mean 'solver.steps'"),
        ("\nimport nothing_such", "function: {}:f", "ModuleNotFoundError.*line 2"),
        ("def f(:", "function: {}:f", "SyntaxError"),
        ("def f(problem, rng): ...", "function: {}:f\ndepends_on: [weights.npy]", "files that exist"),
    ],
)
def test_a_bad_method_is_named_before_any_job(tmp_path, code, config, words):
    (tmp_path / "conf/solver").mkdir(parents=True)
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "conf/solver/mine.yaml").write_text(config.format("mine.py"))
    with pytest.raises(cfsea.InputError, match=words):
        plan("experiment=single solver=mine")


def test_a_file_replaces_the_network_and_gives_all_its_samples():
    np.save("h.npy", np.ones((130, 3, 2)))
    file = "experiment=single network=file network.path=h.npy network.axes=sample,user,antenna"
    assert {(case.samples, *case.shape) for case in plan(f"{file} network.noise_power=1").cases} == {(130, 3, 1, 2)}
    with pytest.raises(cfsea.InputError, match=r"network\.noise_power .* must be given"):
        plan(file)
    with pytest.raises(cfsea.InputError, match=r"Unknown key 'network\.users'"):
        plan(f"{file} network.noise_power=1 network.users=3")


@pytest.mark.parametrize(
    ("axis", "key", "value", "expected"),
    [
        ("solver: [lowrank, sdr_randomization]", "solver.candidates", 100, [None, 100]),
        ("problem: [mmf, sum_power]", "problem.snr_target", 3, [None, 3]),
        ("csi: [perfect, estimated, statistical]", "csi.pilots", 4, [None, 4, 4]),
        ("csi: [estimated, statistical]", "csi.precoder", "mmse", [None, "mmse"]),
    ],
)
def test_a_key_at_the_top_of_a_file_applies_to_those_that_have_it(axis, key, value, expected):
    write("conf/experiment/mine.yaml", f"grid: {{{axis}}}\n{key}: {value}")
    assert [case.value(key) for case in plan("experiment=mine").cases] == expected
    write("conf/experiment/mine.yaml", f"grid: {{{axis}}}\n{key}x: {value}")
    with pytest.raises(cfsea.InputError, match=f"Did you mean '{key}'"):
        plan("experiment=mine")


@pytest.mark.parametrize("text", ["${x}", r"${\bf w}$ and ${network.users}"])
def test_a_label_that_names_no_key_stays_text(text):
    write("conf/solver/mine.yaml", f"method: lowrank\nlabel: '{text}'")
    write("conf/experiment/mine.yaml", f"solver: mine\nfigures: [{{title: '{text}', labels: {{mine: '{text}'}}}}]")
    planned = plan("experiment=mine")
    found = {planned.cases[0].solver_label, planned.figures[0].title, planned.figures[0].labels["mine"]}
    assert found == {text.replace("${network.users}", "30")}
