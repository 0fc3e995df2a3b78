import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io

from cfsea.cli.main import main

# One user with two single-antenna APs, and then a sample in which nobody is reached.
H = np.array([[[[3], [4j]]], [[[0], [0]]]])
READ = ["solve", "in.npy", "--axes", "sample,user,ap,antenna"]


@pytest.fixture(autouse=True)
def with_a_channel_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", H)


@pytest.mark.parametrize(("name", "read"), [("w.mat", scipy.io.loadmat), ("w.npz", np.load), ("w.h5", h5py.File)])
def test_beamformers_are_written(capsys, name, read):
    assert main([*READ, "--noise-power-dbm", "-10", "--max-power-dbm", "30,10", "-o", name]) == 0
    saved = read(name)
    assert np.ravel(saved["objective"]) == pytest.approx([(3 + 0.4) ** 2 / 1e-4, 0], rel=1e-3)
    assert abs(np.vdot(H[0], saved["w"][0])) == pytest.approx(3.4, rel=1e-3)
    assert getattr(saved, "attrs", saved)["format_version"] == 2
    assert "allow_pickle" not in saved
    printed = capsys.readouterr().out
    assert "1 optimal, 1 infeasible" in printed and "Sample 1: Every channel of this sample is zero" in printed


def test_targets_in_decibels_and_solver_settings():
    options = ["--problem", "sum_power", "--snr-target-db", "20", "--solver", "lowrank", "--set", "effort=2"]
    assert main([*READ, "--noise-power", "2", *options]) == 0
    assert np.load("in_beamformers.npz")["objective"][0] == pytest.approx(8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--noise-power"),
        (["--noise-power", "-94"], "not -94. It is linear, not in dBm"),
        (["--noise-power", "1", "--max-power", "0"], "max_power must be positive"),
        (["--noise-power", "1", "--weights", "-1,2"], "weights"),
        (["--noise-power", "1", "--snr-target-db", "3"], "--snr-target-db has no meaning"),
        (["--noise-power", "1", "--snr-target", "3"], "no meaning for --problem mmf"),
        (["--noise-power", "1", "--solver", "low-rank"], "Did you mean 'lowrank'"),
        (["--noise-power", "1", "-o", "w.txt"], "must end in"),
        (["--noise-power", "1", "-o", "kept.npz"], "--force"),
        (["--noise-power", "1", "-o", "missing/w.npz"], "not a writable folder"),
    ],
)
def test_mistakes_get_one_line(capsys, tmp_path, options, words):
    (tmp_path / "kept.npz").write_text("mine")
    assert main([*READ, *options]) == 2
    error = capsys.readouterr().err
    assert words in error and len(error.splitlines()) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.npy", "kept.npz"]


def test_blocked_users_can_be_left_out(capsys):
    np.save("in.npy", np.array([[[[3j]], [[0]], [[2]]]]))
    assert main([*READ, "--noise-power", "1"]) == 1 and "--skip-blocked-users" in capsys.readouterr().out
    assert main([*READ, "--noise-power", "1,1,2", "--skip-blocked-users", "--force"]) == 0
    saved, printed = np.load("in_beamformers.npz"), capsys.readouterr().out
    np.testing.assert_allclose(saved["snr"], [[9, np.nan, 2]])
    assert saved["blocked_users"] == [1] and "Left out 1" in printed and "as sample,user,ap,antenna" in printed


def test_a_closed_pipe_loses_nothing():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "cfsea", *READ, "--noise-power", "1"]
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert process.returncode == 0 and "Error" not in process.stderr and len(np.load("in_beamformers.npz")["w"]) == 2


def test_groups_reach_matlab():
    np.save("in.npy", np.diag([1j, 2, 3])[None, :, :, None])
    assert (
        main(
            [*READ, "--noise-power", "1", "--groups", "9,4,9", "--budget", "total", "--weights", "1,4,9", "-o", "w.mat"]
        )
        == 0
    )
    saved = scipy.io.loadmat("w.mat")
    assert (
        saved["w"].shape == (1, 2, 3, 1)
        and saved["group_labels"].ravel().tolist() == [4, 9]
        and saved["solver"] == "lowrank"
    )
    np.testing.assert_allclose(abs(saved["w_stacked"][:, :, 0]) ** 2, np.array([[0, 1], [1, 0], [0, 1]]) / 3, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "objective"),
    [
        ("--noise-power-dbm -10,-20", 1e4),
        ("--noise-power-dbm -1e1", 1e4),
        ("--noise-power-dbm −10,−20", 1e4),
        ("--noise-power 1 --max-power-dbm -10,-20", 1e-5),
        ("--noise-power 1 --problem sum_power --snr-target-db -10,-20", 0.11),
        ("--noise-power 1 --groups -1,-2", 1),
    ],
)
def test_negative_values_are_no_flags(options, objective):
    np.save("in.npy", 1j * np.eye(2)[None, :, :, None])
    assert main([*READ, *options.split(), "--solver", "lowrank"]) == 0
    assert np.load("in_beamformers.npz")["objective"] == pytest.approx([objective], rel=2e-3)


@pytest.mark.parametrize("flags", [[], ["--skip-blocked-users"]])
def test_skipping_is_not_advised_when_nobody_is_left(capsys, flags):
    np.save("in.npy", np.zeros((1, 3, 2, 1), complex))
    assert main([*READ, "--noise-power", "1", *flags]) == 1
    printed = capsys.readouterr().out
    assert "Every channel of this sample is zero" in printed and "--skip" not in printed and "Remove" not in printed


def test_equal_powers_for_a_precoder():
    np.save("in.npy", np.diag([1, 3j]).reshape(1, 2, 1, 2))
    assert main([*READ, "--noise-power", "1", "--groups", "2", "--solver", "zf", "--set", "power=equal"]) == 0
    watts = (abs(np.load("in_beamformers.npz")["w"]) ** 2).sum(axis=(2, 3))
    np.testing.assert_allclose(watts[:, 0], watts[:, 1])


def test_a_setting_given_twice(capsys):
    assert main([*READ, "--noise-power", "1", "--solver", "lowrank", "--set", "effort=2", "--set", "effort=1"]) == 0
    assert "warning: --set gives effort twice. Only the last, 1," in capsys.readouterr().err


def test_force_is_not_advised_for_a_folder(capsys):
    os.mkdir("w.npz")
    assert main([*READ, "--noise-power", "1", "-o", "w.npz"]) == 2
    assert "--force" not in capsys.readouterr().err
