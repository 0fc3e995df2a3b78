"""A glob that a release accepted also matches the options that came after it."""

import pytest

import cfsea
from tests.project import plan, write

# Too many users for the general engine, on which the textbook precoders run.
CROWD = "experiment=single network=iid network.users=2001"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_newer_solver_runs_where_it_applies_and_is_left_out_elsewhere():
    planned = plan("experiment=single network=iid network.users=5,2001 solver=glob([low*,z*])")
    assert [(case.shape[0], case.solver) for case in planned.cases] == [(5, "lowrank"), (5, "zf"), (2001, "lowrank")]
    assert ["solver=zf" in note for note in planned.notes] == [True]


@pytest.mark.parametrize("solvers", ["lowrank,zf", "glob(z*)", "glob([low*,sca])"])
def test_a_solver_that_was_named_or_released_or_is_the_only_one_is_refused(solvers):
    with pytest.raises(cfsea.InputError, match="above the limit"):
        plan(f"{CROWD} solver={solvers}")


def test_a_newer_experiment_is_left_out_but_not_the_users_own():
    overrides = "experiment=glob([c*,single]) network.aps=4"
    planned = plan(overrides)
    assert planned.name == "single" and "experiment=clusters" in planned.notes[0]
    write("conf/experiment/clusters.yaml", "problem: {strongest_aps: 9}")
    with pytest.raises(cfsea.InputError, match="strongest_aps"):
        plan(overrides)


def test_a_glob_of_problems_keeps_the_released_ones_beside_a_bound():
    planned = plan("experiment=single problem=glob(*) problem.groups=2 solver=lowrank,bound")
    assert {case.problem for case in planned.cases if case.solver == "bound"} == {"mmf", "qos", "sum_power"}
    assert ["problem=sum_rate" in note for note in planned.notes] == [True]


def test_a_glob_of_csi_keeps_the_default_solver_of_the_released_ones():
    planned = plan("experiment=single csi=glob(*) csi.design=naive")
    assert {(case.design, case.solver) for case in planned.cases} == {("perfect", "sea_admm"), ("naive", "sea_admm")}
    assert ["csi=statistical" in note for note in planned.notes] == [True]
