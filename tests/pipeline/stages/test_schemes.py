"""Schemes in the pipeline, against what the library gives for the same problems."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest

import cfsea
from cfsea import InputError
from tests.in_process import run
from tests.project import plan, write

NETWORK = cfsea.Network(aps=4, antennas=2, users=4)
SCHEMES = """
import numpy as np
import cfsea

def strongest(problem, drop, rng, count=2):
    with open("calls.txt", "a") as file:
        file.write(".")
    return problem.replace(serving=np.argsort(np.argsort(-drop.gain.sum(axis=0))) < count)

def at_random(problem, drop, rng):
    return problem.replace(admitted=rng.permutation(4) < 2)

def twice(problem, drop, rng):
    return cfsea.MaxMinFair(np.tile(problem.h, (2, 1, 1)), problem.noise_power[0], budget="total", max_power=4.0)

def cut(problem, drop, rng):
    return cfsea.QoS(problem.h[:1], problem.noise_power[0], problem.snr_target[0])

def regrouped(problem, drop, rng):
    return problem.replace(groups=[0, 1, 0, 1] if problem.groups is None else None)

def picky(problem, drop, rng):
    if drop.gain[0, 0] == cfsea.Network(aps=4, antennas=2, users=4).draw(0).gain[0, 0]:
        raise ValueError("not this one")
    return twice(problem, drop, rng)

def mask(problem, drop, rng):
    return np.ones(4, bool)

def other_kind(problem, drop, rng):
    return cfsea.QoS(problem.h, problem.noise_power)

def ragged(problem, drop, rng):
    return cfsea.MaxMinFair(problem.h[: rng.integers(1, 5)], 1.0)

def spy(problem, drop, rng):
    np.savez("drop.npz", **{name: np.array(getattr(drop, name), complex) for name in
        ("h", "gain", "covariance", "ap_positions", "user_positions") if getattr(drop, name) is not None})
    return problem
"""


@pytest.fixture(autouse=True)
def with_schemes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("own.py", SCHEMES)
    for name in re.findall(r"def (\w+)", SCHEMES):
        write(f"conf/scheme/{name}.yaml", f"function: own.py:{name}\nlabel: The {name}")


def summary():
    return Path("results/single/summary.txt").read_text(encoding="utf-8")


def test_a_scheme_runs_once_for_all_solvers_and_its_problems_open_without_its_code():
    run("scheme=strongest", "solver=lowrank,mrt", "chunk_size=2")
    results = run("scheme=strongest", "solver=lowrank,mrt,zf", "figures=[{kind:map},{metric:scheme_time_s}]")
    assert Path("calls.txt").read_text() == "..."
    assert run("scheme=strongest", "samples=4").summary["samples"][0] == 4 and len(Path("calls.txt").read_text()) == 4
    Path("own.py").unlink()
    for sample, problem in enumerate(results.problems()):
        drop = NETWORK.draw(sample)
        assert np.array_equal(problem.h, drop.h)
        assert set(np.flatnonzero(problem.serving)) == set(np.argsort(-drop.gain.sum(axis=0))[:2])
        direct = cfsea.solve(problem, "lowrank", seed=sample)
        assert results.solutions(solver="lowrank")[sample].objective == pytest.approx(direct.objective, rel=1e-9)
    assert (results.samples["active_aps"] == 2).all() and (results.samples["scheme_time_s"] > 0).all()
    for path in Path("results").rglob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 4


def test_an_edit_or_a_setting_runs_the_scheme_again():
    key = plan("experiment=single scheme=strongest").cases[0].scheme_key
    assert plan("experiment=single scheme=strongest solver=zf scheme.label=New").cases[0].scheme_key == key
    assert plan("experiment=single scheme=strongest scheme.count=3").cases[0].scheme_key != key
    write("own.py", SCHEMES + "# edited")
    assert plan("experiment=single scheme=strongest").cases[0].scheme_key != key


@pytest.mark.parametrize("csi", ["csi=perfect", "csi=estimated", "csi=statistical"])
def test_our_schemes_give_what_the_library_gives(csi):
    problem = ["problem=qos", "problem.groups=2", "problem.snr_target_db=10", csi]
    results = run(*problem, "scheme=none,select_aps,admit_users", "scheme.count=2", "compare=scheme")
    for sample, given in enumerate(results.problems(scheme="none")):
        selected = results.problems(scheme="select_aps")[sample]
        assert np.array_equal(selected.serving, cfsea.select_aps(given, 2, seed=sample).serving)
        admitted = results.problems(scheme="admit_users")[sample]
        assert np.array_equal(admitted.admitted, cfsea.admit_users(given, seed=sample).admitted)
        solution = results.solutions(scheme="admit_users")[sample]
        assert solution.objective <= 1 and not solution.spectral_efficiency[~admitted.admitted].any()


def test_a_random_scheme_depends_on_the_sample_and_not_on_the_chunks():
    masks = [
        [problem.admitted.tolist() for problem in run("scheme=at_random", "samples=6", *more).problems()]
        for more in (["chunk_size=6"], ["chunk_size=1", "problem.max_power=2"])
    ]
    assert masks[0] == masks[1] and len(set(map(tuple, masks[0]))) > 1


def test_a_naive_design_keeps_its_estimation_error_and_its_true_channels():
    results = run("scheme=strongest", "csi=estimated", "csi.design=naive", "csi.pilots=2")
    problem, solution = results.problems()[0], results.solutions()[0]
    assert problem.error_covariance is not None and problem.serving.sum() == 2
    true = cfsea.evaluate(problem.replace(h=NETWORK.draw().h, error_covariance=None), solution.w)
    assert results.samples["true_min_spectral_efficiency"][0] == pytest.approx(true.spectral_efficiency.min())
    assert "Use csi.design=aware" in run("scheme=twice", "csi=estimated", "csi.design=naive").samples["message"][0]


def test_a_scheme_may_change_the_channels_and_the_number_of_users():
    figures = "figures=[{metric:user_spectral_efficiency},{metric:true_sum_rate},{kind:map},{kind:trend}]"
    results = run("scheme=none,twice", "compare=scheme", "csi=estimated", figures)
    own = results.samples.query("scheme == 'twice'")
    assert own["true_min_spectral_efficiency"].isna().all() and own["min_spectral_efficiency"].notna().all()
    assert results.summary["user_spectral_efficiency_95_likely"].isna().tolist() == [False, True]
    problem = results.problems(scheme="twice")[0]
    assert problem.h.shape == (8, 4, 2) and problem.budget == "total" and problem.error_covariance is None
    assert "least rates are those of the new problem's rows" in summary()


@pytest.mark.parametrize(("groups", "shape"), [("null", (3, 2, 4, 2)), ("2", (3, 4, 2))])
def test_a_scheme_may_add_or_take_away_the_groups(groups, shape):
    results = run("scheme=regrouped", f"problem.groups={groups}")
    assert results.beamformers().shape == shape and results.summary["solved"][0] == 3


@pytest.mark.parametrize("chunk_size", [1, 3])
def test_a_sample_on_which_it_raises_is_failed_and_the_others_are_solved(chunk_size):
    results = run("scheme=picky", f"chunk_size={chunk_size}")
    assert results.samples["status"][0] == "failed" and results.summary["solved"][0] == 2
    assert "The scheme failed with ValueError: not this one (own.py, line" in results.solutions()[0].message
    assert results.samples["admitted_share"].tolist() == [0, 1, 1] and "not this one" in summary()
    assert results.summary["admitted_share_mean"][0] == pytest.approx(2 / 3)


@pytest.mark.parametrize(("scheme", "words"), [("mask", "returned ndarray"), ("other_kind", "returned QoS")])
def test_a_scheme_must_return_a_problem_of_its_kind(scheme, words):
    assert run(f"scheme={scheme}").samples["message"].str.contains(f"{words}, but must return a MaxMinFair").all()


@pytest.mark.parametrize("chunk_size", [1, 8])
def test_problems_of_different_shapes_stop_the_run(chunk_size):
    with pytest.raises(InputError, match=r"own.py:ragged gave sample 0 the shapes .* but sample \d"):
        run("scheme=ragged", "samples=8", f"chunk_size={chunk_size}")


def test_a_drop_has_what_the_network_gives():
    run("scheme=spy", "samples=1")
    drop = NETWORK.draw()
    for name, value in np.load("drop.npz").items():
        np.testing.assert_allclose(value, getattr(drop, name))
    assert len(np.load("drop.npz")) == 5

    np.savez("in.npz", h=drop.h, R=drop.gain)
    file = ["network=file", "network.path=in.npz", "network.variable=h", "network.axes='user,ap,antenna'"]
    file += [f"network.noise_power={NETWORK.noise_power}", "scheme=spy"]
    run(*file)
    assert list(np.load("drop.npz")) == ["h"]
    run(*file, "network.covariance=R", "network.covariance_axes='user,ap'", "csi=statistical")
    np.testing.assert_allclose(np.load("drop.npz")["covariance"], drop.gain[..., None, None] * np.eye(2))


def test_the_verdict_says_if_schemes_keep_different_numbers_of_aps():
    run("scheme=strongest,none", "compare=scheme")
    assert "different numbers of APs, which alone can decide: a mean of 2.0 for The strongest and 4.0 for" in summary()
    results = run("scheme=strongest,select_aps", "scheme.count=2,4", "compare=scheme")
    assert "different numbers of APs" not in summary()
    of_search = results.samples.query("scheme == 'select_aps'")
    least, most = sorted(1e3 * of_search.groupby("scheme.count")["scheme_time_s"].mean())
    assert f"{least:,.1f} to {most:,.1f} ms for AP selection" in summary()


def test_admitting_everyone_does_not_win_and_unlike_sides_are_not_ranked_by_power():
    study = ["problem=qos", "problem.groups=4", "problem.snr_target_db=30", "samples=12", "compare=scheme"]
    results = run(*study, "scheme=admit_users,none")
    everyone = results.samples.query("scheme == 'none'")
    assert (everyone["admitted_share"] == (everyone["objective"] <= 1)).all()
    choosing_ms = 1e3 * results.samples.query("scheme == 'admit_users'")["scheme_time_s"].mean()
    assert f"choosing takes a mean of {choosing_ms:,.1f} ms for Admission control." in summary()
    assert "no fair comparison" in summary() and "judge_by" in summary() and " is best" not in summary()
    run(*study, "scheme=admit_users,none", "judge_by=admitted_share", "figures=[{metric:admitted_share}]")
    assert "Admission control is best in share of admitted users" in summary()


def test_users_whose_rows_are_dropped_are_not_admitted():
    results = run("problem=qos", "problem.snr_target_db=0", "scheme=none,cut", "compare=scheme")
    assert results.samples.groupby("scheme")["admitted_share"].mean().to_dict() == {"cut": 0.25, "none": 1.0}
    assert "no fair comparison" in summary() and "ahead" not in summary()
    assert "3.0 vs 0.0" in Path("results/single/paired.tex").read_text()


def test_targets_that_no_user_can_meet_admit_no_one():
    figures = "figures=[{kind:cdf},{kind:paired},{kind:convergence},{kind:trend,metric:total_power_dbm},{kind:map}]"
    results = run("problem=qos", "problem.snr_target_db=150", "scheme=admit_users", "solver=lowrank,mrt,bound", figures)
    assert not results.samples[["admitted_share", "total_power"]].to_numpy().any()
    assert "admits no user in 3 of 3" in summary() and not results.solutions(solver="lowrank")[0].w.any()


@pytest.mark.parametrize(("better", "best"), [("higher", "The strongest"), ("lower", "Baseline (no scheme)")])
def test_a_users_measure_decides_in_its_own_direction(better, best):
    write("idle.py", "def idle(problem, solution): return -float((solution.ap_power > 0).sum())")
    metric = f"metrics={{idle:{{function:'idle.py:idle',unit:dB,better:{better}}}}}"
    run("scheme=none,strongest", "compare=scheme", "samples=10", metric, "judge_by=idle")
    assert f"{best} is best in idle" in summary() and "+2.00" in summary()


def test_a_users_measure_keeps_a_name_that_is_now_also_ours():
    write("share.py", "def share(problem, solution, better=0.0): return better")
    metric = "metrics={admitted_share:{function:'share.py:share',better:0.25}}"
    results = run(metric, "figures=[{kind:trend,metric:admitted_share}]")
    assert (results.samples["admitted_share"] == 0.25).all() and results.summary["admitted_share_mean"][0] == 0.25


def test_schemes_are_paired_where_they_share_a_setting_and_are_rivals_where_they_do_not():
    def rivals(schemes):
        found = plan(f"experiment=single solver=lowrank scheme={schemes} scheme.count=2,3 compare=scheme")
        return [[found.cases[index].contender for index in contest] for contest in found.contests]

    assert rivals("select_aps,strongest") == [["AP selection", "The strongest"]] * 2
    assert rivals("none,select_aps") == [["Baseline (no scheme)", "AP selection, count = 2", "AP selection, count = 3"]]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("scheme=select_aps scheme.count=10", "scheme.count is 10, but the network has only 9 APs"),
        ("scheme=select_aps scheme.count=0", "scheme.count must be a whole number"),
        ("scheme=admit_users", "admit_users needs targets"),
        ("scheme.count=2", "no effect with scheme=none"),
        ("scheme=strongest scheme.cuont=2", "Did you mean 'scheme.count'"),
        ("scheme=selct_aps", "Did you mean 'select_aps'"),
        ("judge_by=admited_share", "Did you mean 'admitted_share'"),
        ("judge_by=x metrics={x:{function:'own.py:mask',rng:1}}", "needs better: higher"),
        ("metrics={x:{function:'own.py:mask',rng:1,better:more}}", "metrics.x.better"),
    ],
)
def test_mistakes_stop_the_plan(overrides, words):
    with pytest.raises(InputError, match=words):
        plan(f"experiment=single {overrides}")
