"""The keys for groups by location, clusters, masks and caps, from the command line to each sample's problem."""

import importlib

import numpy as np
import pytest

import cfsea
from cfsea.solvers.traits import Traits
from cfsea.stored.chunks import Span
from pipeline.cache import keys, storage
from pipeline.cache.samples import samples
from pipeline.config import words
from pipeline.needs import needs_of
from pipeline.report.writing.setup import describe
from tests.project import plan, write

SMALL = "experiment=single samples=3 network.aps=4 network.antennas=2 network.users=4"
CLUSTERS = "problem.groups=2 problem.grouping=location problem.strongest_aps=1"
MODEL = """
import numpy as np

def draw(rng, form):
    h, gain = np.ones((2, 3, 2)) * [[3j], [2], [1]], np.array([[1.0, 2, 3], [1, 3, 2]])
    return {"none": h, "gains": (h, gain), "matrices": (h, gain[..., None, None] * np.eye(2))}[form]
"""


def posed(case):
    span = Span(0, case.samples)
    source = importlib.import_module(keys.generating_module(case.channels))
    datasets = source.datasets(case.channels, span)
    storage.write_chunk(span.file_in(case.channels_folder), "channels", case.channels, datasets, {})
    return list(samples(case.recipe, case.channels, span))


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("problem.grouping=location", "problem.grouping needs a count"),
        ("problem.grouping=alternate problem.groups=[0,0,1,1]", "problem.grouping needs a count"),
        ("problem.grouping=random problem.groups=2", "problem.grouping"),
        ("problem.strongest_aps=5", "problem.strongest_aps is 5.*only 4"),
        ("problem.strongest_aps=1 problem.serving=[1,0,0,0]", "both given"),
        ("problem.groups=2 problem.grouping=location problem.serving=[[1,0,0,0],[0,1,0,0]]", "fixed groups"),
        (f"{CLUSTERS} problem.cancelled=[[0,1],[0,0],[0,0],[0,0]]", "fixed groups"),
        ("problem.serving=[1,0]", "problem.serving"),
        ("problem.serving=1,0,0,1", "problem.serving"),
        ("problem.power_cap=1", "Only problem=sum_power"),
        ("problem=sum_power problem.power_cap=1 problem.power_cap_dbm=30", "both given"),
        ("problem=sum_power problem.power_cap=1 solver=sea_admm", "no power_cap"),
        ("csi.pilot_power_dbm=20", "csi=estimated"),
        ("csi=estimated csi.pilot_power=1 csi.pilot_power_dbm=20", "both given"),
    ],
)
def test_conflicts_are_refused(overrides, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        plan(f"{SMALL} {overrides}")


def test_a_sweep_may_end_where_a_key_has_no_effect():
    swept = plan(f"{SMALL} solver=lowrank problem.groups=1,2 problem.grouping=location problem.strongest_aps=1,4,null")
    assert not swept.notes and len({case.title for case in swept.cases}) == 6
    assert len({case.recipe["channels"] for case in [*swept.cases, *plan(SMALL).cases]}) == 1


def test_masks_and_caps_keep_their_shapes():
    masks = "problem.groups=2 problem.serving=[[1,1,1,1],[1,1,1,1]] problem.cancelled=[[0,0],[0,0],[0,0],[0,0]]"
    caps = "problem.power_cap_dbm=null,20,[[20,20],[20,20],[20,20],[20,20]]"
    cases = plan(f"{SMALL} problem=sum_power {masks} {caps}").cases
    free, per_ap, per_antenna = (posed(case)[0].seen.only_admitted() for case in cases)
    assert free.power_cap is None and (free.serving.shape, free.cancelled.shape) == ((2, 4), (4, 2))
    np.testing.assert_allclose(per_ap.power_cap, np.full(4, 0.1), strict=True)
    np.testing.assert_allclose(per_antenna.power_cap, np.full((4, 2), 0.1), strict=True)
    assert len({case.title for case in cases}) == 3
    assert [needs_of(case.recipe).seen.capped for case in cases] == [False, True, True]


def test_the_pilot_power_stays_in_dbm_for_the_reader():
    swept = plan(f"{SMALL} csi=estimated csi.pilot_power_dbm=20,30")
    assert [case.varied for case in swept.cases] == [{"csi.pilot_power_dbm": 20}, {"csi.pilot_power_dbm": 30}]
    assert swept.cases[0].key == plan(f"{SMALL} csi=estimated csi.pilot_power=0.1").cases[0].key
    assert "pilot_power_dbm = 20, 30" in describe(swept)["Knowledge"]
    assert words.heading("csi.pilot_power_dbm") == "Pilot power (dBm)"


@pytest.mark.parametrize("groups", ["null", "3", "[0,0,0,1]", "2 problem.grouping=location"])
def test_no_cluster_is_larger_than_the_plan_expects(groups):
    (case,) = plan(
        f"experiment=single samples=20 network.users=4 problem.strongest_aps=2 problem.groups={groups}"
    ).cases
    largest = max(Traits.of(sample.seen).antennas for sample in posed(case))
    assert largest <= needs_of(case.recipe, case.shape).seen.antennas < 36


def test_estimates_share_the_clusters_of_the_true_channels():
    perfect, estimated = map(posed, plan(f"{SMALL} {CLUSTERS} csi=perfect,estimated").cases)
    for known, guessed in zip(perfect, estimated, strict=True):
        for problem in (guessed.seen, guessed.judged, guessed.true):
            np.testing.assert_array_equal(problem.serving, known.seen.serving)
            np.testing.assert_array_equal(problem.groups, known.seen.groups)


@pytest.mark.parametrize(("form", "serving"), [("none", [1, 0, 0]), ("gains", [0, 1, 1]), ("matrices", [0, 1, 1])])
def test_a_models_average_gains_come_before_the_channels_own(form, serving):
    write("model.py", MODEL)
    write("conf/network/own.yaml", f"{{function: 'model.py:draw', noise_power: 1, form: {form}}}")
    planned = plan("experiment=single samples=1 network=own problem.strongest_aps=1")
    assert posed(planned.cases[0])[0].seen.serving.tolist() == serving
    assert (words.OWN_GAINS in planned.notes) == (words.OWN_GAINS in describe(planned).values()) == (form == "none")


def test_equal_average_gains_give_way_to_the_channels_own():
    planned = plan("experiment=single samples=5 network=iid network.users=1 problem.strongest_aps=1")
    assert planned.notes == [words.OWN_GAINS]
    for sample in posed(planned.cases[0]):
        assert np.flatnonzero(sample.seen.serving) == np.linalg.norm(sample.seen.h[0], axis=1).argmax()


def test_a_blocked_user_in_a_file_changes_nothing_for_the_others():
    h = cfsea.Network(9, 2, 5).draw().h
    np.save("whole.npy", np.concatenate([np.zeros_like(h[:1]), h]))
    np.save("heard.npy", h)
    file = "network=file network.axes=user,ap,antenna network.noise_power=1 network.path=whole.npy,heard.npy"
    cases = plan(f"experiment=single {file} {CLUSTERS} problem.skip_blocked_users=true").cases
    whole, heard = (posed(case)[0].seen.only_admitted() for case in cases)
    for name in ("h", "groups", "serving"):
        np.testing.assert_array_equal(getattr(whole, name), getattr(heard, name))
