"""Sweeps that change nothing, and `compare`."""

import pytest

import cfsea
from pipeline.cache import keys
from tests.project import plan, write


@pytest.mark.parametrize(
    ("fixed", "sweep"),
    [
        ("problem.noise_power=4e-13", "network.noise_power_dbm=-100,-80"),
        ("network.fading=uncorrelated", "network.asd_deg=2,30"),
        ("network.antennas=1", "network.antenna_spacing=0.25,0.5"),
        ("network.shadowing_std_db=0", "network.decorrelation_distance_m=1,50"),
        ("network.fading=rician network.rician_factor=inf", "network.angular_distribution=uniform,laplace"),
    ],
)
def test_a_sweep_that_changes_no_case_is_refused_or_dropped(fixed, sweep):
    key, _, values = sweep.partition("=")
    with pytest.raises(cfsea.InputError, match=f"sweep of {key} changes no case"):
        plan(f"experiment=single {fixed} {sweep}")
    grid = f"grid: {{{key}: [{values.replace('inf', '.inf')}]}}\nfigures: [{{kind: trend, x: {key}}}]"
    write("conf/experiment/mine.yaml", grid)
    assert len(plan("experiment=mine").cases) == 2
    overridden = plan(f"experiment=mine {fixed}")
    assert len(overridden.cases) == 1 and overridden.figures[0].x is None
    assert any(f"axis {key} of mine is left out" in note for note in overridden.notes)


def test_a_sweep_that_changes_some_cases_runs():
    assert len(plan("experiment=single network.fading=uncorrelated,correlated network.asd_deg=2,30").cases) == 4


def test_a_replaced_noise_is_noted():
    notes = plan("experiment=single problem.noise_power=4e-13 network.noise_power_dbm=-80").notes
    assert "network.noise_power_dbm is not used, since problem.noise_power replaces it." in notes


@pytest.mark.parametrize("file", ["experiment/single", "config"])
def test_a_group_is_chosen_at_the_top_of_a_file(file):
    expected = plan("experiment=single csi=estimated csi.pilots=5 problem=qos solver=lowrank").cases
    write(f"conf/{file}.yaml", "csi: estimated\ncsi.pilots: 5\nproblem: qos\nsolver: [lowrank]")
    assert plan("experiment=single").cases == expected
    assert plan("experiment=single problem=mmf").cases[0].kind == "mmf"


def pairs(planned):
    cases = planned.cases
    return [
        (case.contender, cases[planned.reference(index)].contender)
        for index, case in enumerate(cases)
        if planned.reference(index) != index
    ]


def test_compare_pairs_the_values_of_a_key():
    sweep = "experiment=single csi=estimated csi.design=aware,naive network.users=5,6 solver=lowrank"
    assert pairs(plan(sweep)) == []
    assert pairs(plan(f"{sweep} compare=csi.design")) == [("Naive design", "Aware design")] * 2
    assert pairs(plan(f"{sweep} compare=csi.design reference=naive")) == [("Aware design", "Naive design")] * 2
    assert pairs(plan(f"{sweep} compare=network.users reference=6")) == [("users = 5", "users = 6")] * 2
    assert pairs(plan("experiment=single solver=lowrank solver.effort=1,4 compare=solver.effort")) == [
        ("effort = 4", "effort = 1")
    ]


def test_keys_that_change_in_step_do_not_part_a_pair():
    points = "[{network.aps: 1, network.antennas: 4}, {network.aps: 4, network.antennas: 1}]"
    write("conf/experiment/mine.yaml", f"compare: network.aps\ngrid: {{together: {points}, seed: [0, 1]}}")
    assert pairs(plan("experiment=mine")) == [("APs = 4", "APs = 1")] * 2


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("compare=network.aps network.users=4,5", "This run sweeps network.users"),
        ("compare=network.user network.users=4,5", "Did you mean 'network.users'"),
        ("compare=network.users network.users=4,5 reference=lowrank", "Valid choices: 4, 5"),
        ("compare=problem problem=mmf,qos", "one objective"),
    ],
)
def test_a_comparison_that_pairs_nothing_is_refused(overrides, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        plan(f"experiment=single {overrides}")


def test_a_paired_figure_without_pairs_says_so():
    write("conf/experiment/mine.yaml", "figures: [{kind: paired}]")
    planned = plan("experiment=mine solver=lowrank csi=estimated csi.design=aware,naive")
    assert planned.figures and "compare=csi.design" in planned.notes[-1]


@pytest.mark.parametrize("labels", ["{sea_admm: Proposed}", "[Proposed, Low-rank]", "{SEA-ADMM: Proposed}"])
def test_a_figures_label_is_the_tables_too(labels):
    write("conf/experiment/mine.yaml", f"solver: [sea_admm, lowrank]\nfigures: [{{kind: cdf, labels: {labels}}}]")
    assert [case.label for case in plan("experiment=mine").cases] == ["Proposed", "Low-rank"]


@pytest.mark.parametrize("solver", ["bound", "bound_admm", "sea_admm", "lowrank"])
def test_a_naive_designs_key_covers_both_engines(solver):
    (case,) = plan(f"experiment=single solver={solver} csi=estimated csi.design=naive").cases
    modules = keys.modules_of(case.recipe)
    assert "cfsea.solvers.single_group.relaxation" in modules and "cfsea.solvers.general.relaxation" in modules
