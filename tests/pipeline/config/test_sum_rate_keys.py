"""`problem=sum_rate`, from the command line to each sample's problem."""

import numpy as np
import pytest

import cfsea
from tests.pipeline.config.test_cluster_keys import SMALL, posed
from tests.project import plan

RATE = f"{SMALL} problem=sum_rate problem.groups=2"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("problem.group_weights=[1,2,3]", "problem.group_weights"),
        ("problem.group_weights=[1,0]", "problem.group_weights"),
        ("problem.group_weights=[1,2] problem.grouping=location", "fixed groups"),
        ("problem.weights=[1,2,3,4]", "Only problem=mmf"),
        ("solver=lowrank,bound", "no bound"),
        ("solver=lowrank,sea", "rests on a relaxation"),
    ],
)
def test_what_does_not_apply_is_refused(overrides, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        plan(f"{RATE} {overrides}")


def test_every_key_reaches_the_problem():
    keys = "problem.group_weights=[1,3] problem.budget=total problem.max_power_dbm=20 problem.strongest_aps=1"
    (case,) = plan(f"{RATE} {keys} problem.cancelled=[[0,1],[0,0],[0,0],[0,0]] csi=estimated").cases
    problem = posed(case)[0].seen
    assert isinstance(problem, cfsea.SumRate) and case.solver == "lowrank"
    assert problem.group_weights.tolist() == [1, 3] and problem.cancelled.sum() == 1
    assert problem.error_covariance.any() and not problem.serving.all()
    np.testing.assert_allclose(problem.max_power, [0.1])


def test_a_glob_keeps_the_bound_only_for_one_group():
    planned = plan(f"{SMALL} problem=sum_rate problem.groups=1,2 solver=glob([low*,bound])")
    found = {(case.value("problem.groups"), case.solver) for case in planned.cases}
    assert found == {(1, "lowrank"), (1, "bound"), (2, "lowrank")}
    assert ["solver=bound" in note for note in planned.notes] == [True]


def test_a_glob_of_solvers_hides_no_other_fault():
    with pytest.raises(cfsea.InputError, match="group_weights"):
        plan(f"{SMALL} problem=mmf,sum_rate problem.group_weights=[1,2] solver=glob(low*)")
