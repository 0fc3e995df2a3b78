"""`csi=statistical`, from the command line to each sample's problem."""

import numpy as np
import pytest

import cfsea
from cfsea import sources
from cfsea.solvers.traits import Traits
from pipeline.cache import keys
from pipeline.config import words
from pipeline.needs import needs_of
from pipeline.report.writing.setup import describe
from tests.pipeline.config.test_cluster_keys import CLUSTERS, SMALL, posed
from tests.project import plan, write

LOCAL = f"{SMALL} csi=statistical"
MODEL = """
import numpy as np

def draw(rng, scale=1.0):
    variance = np.tile([[1.0, 2, 3], [4, 5, 6]], (10, 1))
    fading = rng.standard_normal((20, 3, 2)) + 1j * rng.standard_normal((20, 3, 2))
    return np.sqrt(variance / 2)[..., None] * fading, scale * variance
"""


@pytest.fixture
def own_model():
    write("model.py", MODEL)
    write("conf/network/own.yaml", "{function: 'model.py:draw', noise_power: 1}")
    return "experiment=single samples=1 network=own csi=statistical solver=lowrank"


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (f"{LOCAL} network.fading=rician", "assumes Rayleigh"),
        (f"{LOCAL} csi.design=naive", "Only csi=estimated"),
        (f"{LOCAL} csi.precoder=zf", "csi.precoder"),
        (f"{LOCAL} csi.pilot_power=[1,2,3]", "csi.pilot_power must be a scalar or one value per user"),
        (f"{LOCAL} csi.realizations=10,20", "closed form"),
        (f"{LOCAL} problem.groups=3 csi.coherence=3", "csi.coherence"),
        (f"{LOCAL} problem.budget=antenna", "ap or total"),
        (f"{LOCAL} problem=sum_power problem.power_cap=[[1,1],[1,1],[1,1],[1,1]]", "per AP"),
        (f"{LOCAL} problem.cancelled=[[0],[0],[0],[0]]", "no problem.cancelled"),
        (f"{LOCAL} problem.noise_power=[1,2,3,4]", "one noise power"),
        (f"{LOCAL} solver=lowrank,zf", "needs channels"),
        (f"{SMALL} csi=estimated csi.precoder=mr", "Only csi=statistical"),
        (f"{SMALL} csi.precoder=mr", "Add csi=statistical"),
        (f"{SMALL} solver=fractional", "needs Statistics"),
    ],
)
def test_what_does_not_apply_is_refused(overrides, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        plan(overrides)


def test_a_glob_keeps_the_solvers_that_take_statistics():
    planned = plan(f"{LOCAL} solver=glob([f*,low*,z*,sea_admm])")
    assert {case.solver for case in planned.cases} == {"fractional", "lowrank"} and len(planned.notes) == 2


def test_realizations_count_only_for_mmse():
    assert "csi.realizations has no effect" in plan(f"{LOCAL} solver=lowrank csi.realizations=50").notes[0]
    both = plan(f"{LOCAL} solver=lowrank csi.realizations=50 csi.precoder=mr,mmse")
    assert not both.notes and [list(case.varied) for case in both.cases] == [["csi.precoder"]] * 2


def test_a_pilot_for_each_group_costs_what_it_should_and_is_no_axis():
    cases = plan(f"{LOCAL} problem.groups=1,4 csi.coherence=10").cases
    assert [case.data_share for case in cases] == [0.9, 0.6]
    assert [case.varied for case in cases] == [{"problem.groups": 1}, {"problem.groups": 4}]
    assert len({case.title for case in plan(f"{LOCAL} problem.groups=2 csi.pilots=null,2").cases}) == 2


@pytest.mark.parametrize("precoder", ["mr", "mmse"])
def test_a_sample_is_the_librarys_drop_with_the_groups_of_other_knowledge(precoder):
    settings = f"csi.precoder={precoder} csi.realizations=20 csi.pilots=1 csi.pilot_power_dbm=10 seed=2"
    local, central = plan(f"{SMALL} {CLUSTERS} csi=statistical,estimated {settings}").cases
    network = cfsea.Network(4, 2, 4)
    for number, (sample, estimated) in enumerate(zip(posed(local), posed(central), strict=True)):
        drop, groups, serving = network.draw(number, 2), estimated.seen.groups, estimated.seen.serving
        np.testing.assert_array_equal(estimated.true.h, drop.h)
        np.testing.assert_array_equal(sample.seen.groups, groups)
        np.testing.assert_array_equal(sample.seen.serving, serving)
        expected = cfsea.local_precoding(
            drop.covariance,
            network.noise_power,
            groups=groups,
            precoder=precoder,
            pilots=1,
            pilot_power=0.01,
            realizations=20,
            seed=sample.seed,
        )
        np.testing.assert_allclose(sample.seen.h.mean, expected.mean)
        np.testing.assert_allclose(sample.seen.h.variance, expected.variance)
        assert sample.true is None and sample.judged is sample.seen
        assert Traits.of(sample.seen)._replace(antennas=0) == needs_of(local.recipe, local.shape).seen._replace(
            antennas=0
        )


@pytest.mark.parametrize(
    ("sweep", "sets"),
    [
        ("solver=lowrank,fractional problem=mmf,qos problem.max_power=1,2 csi.coherence=20,30", 1),
        ("problem.strongest_aps=1,2 csi.precoder=mr,mmse", 2),
        ("network.noise_power_dbm=-90,-80 csi.pilot_power=1,2 csi.pilots=1,2 problem.groups=1,2", 16),
    ],
)
def test_cases_share_statistics_just_where_these_are_equal(sweep, sets):
    assert len({case.channels_folder for case in plan(f"{LOCAL} {sweep}").cases}) == sets


def test_the_key_of_statistics_covers_the_code_that_makes_them():
    def covers_precoding(case):
        modules, roots = keys.modules_of(case.channels), {"cfsea": sources.ROOTS["cfsea"], "pipeline": keys.WORKFLOW}
        skipped = ["cfsea.channels.local_precoding"]
        return sources.source_digest(modules, roots) != sources.source_digest(modules, roots, skipped)

    assert list(map(covers_precoding, plan(f"{SMALL} csi=statistical,perfect").cases)) == [True, False]


def test_a_users_variances_give_the_closed_form_of_all_antennas(own_model):
    planned = plan(f"{own_model} problem.groups=20 csi.pilot_power=0.05")
    statistics, variance = posed(planned.cases[0])[0].seen.h, np.tile([[1.0, 2, 3], [4, 5, 6]], (10, 1))
    estimated = variance**2 / (variance + 1)  # with 20 pilots of 0.05 W, and unit noise
    np.testing.assert_allclose(np.einsum("kkl->kl", statistics.mean), np.sqrt(2 * estimated))
    np.testing.assert_allclose(np.einsum("kkl->kl", statistics.variance), variance)
    assert not planned.notes and words.RAYLEIGH in describe(planned).values()
    assert words.RAYLEIGH not in describe(plan(LOCAL)).values()


def test_covariances_without_the_path_loss_get_a_warning(own_model):
    assert "covariance does not fit h" in plan(f"{own_model} network.scale=100").notes[0]
