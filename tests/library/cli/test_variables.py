"""`cfsea solve` with the problem's arguments in the file."""

import numpy as np
import pytest
import scipy.io

from cfsea.cli.main import main
from cfsea.cli.posing import InFile, numbers_or_variable
from tests.truth import gaussian

RNG = np.random.default_rng(1)
H = gaussian(RNG, 2, 4, 3, 2)
ROOTS = 0.1 * gaussian(RNG, 2, 4, 3, 2, 2)
C = ROOTS @ ROOTS.conj().mT
GROUPS = np.array([[7, 2, 7, 2], [2, 2, 7, 7]])
SERVING = np.array([[True, True, False], [False, True, True]])
NOISE_DBM = np.array([20.0, 21, 22, 23])
APART = 1j * np.diag([1.0, 2])[None, :, :, None]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(options, h=H, **variables):
    scipy.io.savemat("in.mat", {"H": h, **variables})
    return main(
        ["solve", "in.mat", "--variable", "H", "--axes", "sample,user,ap,antenna", "-o", "w.npz", *options.split()]
    )


@pytest.mark.parametrize("conjugate", [False, True])
def test_every_array_reaches_the_problem(capsys, conjugate):
    index = (GROUPS == 7).astype(int)
    cancelled = np.zeros((2, 4, 2), bool)
    cancelled[[0, 1], 0, 1 - index[:, 0]] = True
    options = (
        "--noise-power-dbm noise --groups g:user,sample --weights a --max-power p:sample,ap --serving D:ap,group "
        "--cancelled X:sample,user,group --error-covariance C:antenna,antenna,ap,user,sample"
    )
    h, covariance = (H.conj(), C.conj()) if conjugate else (H, C)
    budgets, weights = np.array([[1, 2, 3], [3, 1, 2]]), np.array([1, 2, 1, 2])
    given = {"noise": NOISE_DBM, "g": GROUPS.T, "a": weights, "p": budgets, "D": SERVING.T, "X": cancelled}
    assert (
        solve(f"{options} --conjugate" if conjugate else options, h, C=covariance.transpose(3, 4, 2, 1, 0), **given)
        == 0
    )
    saved = np.load("w.npz")
    w = saved["w"]
    heard = abs(np.einsum("skln,sgln->skg", H.conj(), w)) ** 2
    own = index[..., None] == np.arange(2)
    error = np.einsum("sglm,sklmn,sgln->sk", w.conj(), C, w).real
    sinr = (heard * own).sum(2) / ((heard * ~own * ~cancelled).sum(2) + error + 10 ** (NOISE_DBM / 10 - 3))
    np.testing.assert_allclose(saved["snr"], sinr, rtol=1e-9)
    np.testing.assert_allclose(saved["objective"], (sinr / weights).min(1), rtol=1e-9)
    np.testing.assert_allclose(((abs(w) ** 2).sum((1, 3)) / budgets).max(1), 1)
    assert not w[:, ~SERVING].any() and np.array_equal(saved["groups"], GROUPS)
    assert "--serving: read D of shape (3, 2) as ap,group" in capsys.readouterr().out


def test_a_sum_rate_of_several_groups_claims_no_proof(capsys):
    assert solve("--problem sum_rate --noise-power 1 --groups 2 --group-weights a", APART, a=[3, 1]) == 0
    saved, printed = np.load("w.npz"), capsys.readouterr()
    assert saved["objective"] == pytest.approx([3 + np.log2(5)], rel=1e-3) and np.isnan(saved["bound"]).all()
    assert "weighted sum rate (bit/s/Hz)" in printed.out and "nothing is proven" in printed.out
    assert "warning" not in printed.err
    assert not any(word in printed.out for word in ("gap", "bound", "optimal", "nan"))


def test_a_sum_rate_of_zero_is_an_answer(capsys):
    h = np.concatenate([APART, APART * [[[1]], [[0]]]])
    assert solve("--problem sum_rate --noise-power 1", h) == 0
    assert "Over 2 solved" in capsys.readouterr().out


def test_a_solver_without_a_bound_shows_no_gap(capsys):
    assert solve("--noise-power 1 --solver mrt") == 0
    printed = capsys.readouterr()
    assert "proves no bound" in printed.out and "nan" not in printed.out and "warning" not in printed.err


def test_targets_and_caps():
    options = "--problem sum_power --noise-power 1 --snr-target t --power-cap cap"
    assert solve(options, np.array([[[[1j], [1]]]]), t=9.0, cap=[1.0, 5.0]) == 0
    np.testing.assert_allclose(np.load("w.npz")["ap_power"], [[1, 4]], rtol=2e-3)


def test_a_budget_of_zero_switches_an_ap_off():
    assert solve("--noise-power 1 --max-power 1,0,2 --solver lowrank") == 0
    assert not np.load("w.npz")["w"][:, 1].any()


def test_the_default_solver_takes_every_sample():
    assert solve("--noise-power 1 --error-covariance e:sample", e=[0, 0.1]) == 0


@pytest.mark.parametrize(
    ("options", "value", "words"),
    [
        ("--power-cap X", 1, "--power-cap has no meaning for --problem mmf. It is for sum_power"),
        ("--group-weights 1", 1, "It is for sum_rate"),
        ("--problem sum_rate --weights X", 1, "It is for mmf"),
        ("--problem sum_power --budget ap", 1, "--budget has no meaning"),
        ("--groups Y", 1, "has no variable 'Y'"),
        ("--groups X", 2, "size 1 along user, where 4 is needed"),
        ("--groups X:sample,user", [[1, 1, 2, 2], [1, 1, 3, 3]], "other labels in sample 1"),
        ("--groups 2 --serving X", SERVING, "Name its axes"),
        ("--groups 2 --serving X:ap,group", SERVING, "size 3 along group, where 2 is needed"),
        ("--groups 2 --serving X:sample,group,ap", [SERVING, 0 * SERVING], "Sample 1 (counting from 0): serving"),
        ("--max-power X", [-10, -20, -30], "It is linear, not in dBm"),
        ("--max-power X", 1j, "real numbers"),
        ("--max-power X:ap,antenna", np.ones((3, 2)), "its axes can be 'ap'"),
    ],
)
def test_mistakes_get_one_line_and_no_output(capsys, tmp_path, options, value, words):
    assert solve(f"--noise-power 1 {options}", X=value) == 2
    error = capsys.readouterr().err
    assert words in error and len(error.splitlines()) == 1 and not (tmp_path / "w.npz").exists()


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1,2", [1, 2]),
        ("sim.g", InFile("sim.g", None)),
        ("R{:,2}", InFile("R{:,2}", None)),
        ("UE(:).R:user,ap", InFile("UE(:).R", "user,ap")),
        ("re,im:user,ap", InFile("re,im", "user,ap")),
    ],
)
def test_a_colon_in_brackets_belongs_to_the_name(text, meant):
    assert numbers_or_variable(text) == meant
