import copy
import io
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import scipy.io

import cfsea
from cfsea.errors import InputWarning
from tests.truth import gaussian

pytestmark = pytest.mark.filterwarnings("error::cfsea.errors.InputWarning")

H = np.ones((3, 2, 2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"h": H * np.nan}, "h holds NaN"),
        ({"h": H * np.inf}, "h holds NaN or infinity"),
        ({"h": H[:0]}, "empty axis"),
        ({"h": H[0]}, r"shape \(users, aps, antennas\)"),
        ({"h": [[[1, 2]], [[1]]]}, "rectangular"),
        ({"h": "h.mat"}, "must hold numbers"),
        ({"h": np.ma.masked_equal(H, 1)}, "masked"),
        ({"h": np.broadcast_to(1.0, (10**6, 10**3, 10**3))}, "above the limit"),
        ({"noise_power": -94}, "dBm"),
        ({"noise_power": 1j}, "real numbers"),
        ({"noise_power": [1, 1]}, r"one value per user \(3\)"),
        ({"snr_target": np.nan}, "snr_target holds NaN"),
        ({"snr_target": 0}, "snr_target must be positive"),
        ({"max_power": [0, 0]}, "max_power must be positive"),
        ({"max_power": [1, 1], "budget": "antenna"}, "a row for each AP"),
        ({"noise_power": [1]}, "one value per user"),
        ({"groups": 2}, r"one label per user \(3\)"),
        ({"groups": [True, False, True]}, "groups must hold real numbers"),
        ({"groups": [[1, 1, 0], [0, 1, 1]]}, "one label per user"),
        ({"groups": [{0, 1}, {2}]}, r"For example, \[0, 0, 1\]"),
        ({"admitted": [0, 2, 1]}, "no list of indices"),
        ({"admitted": [1, 0]}, r"admitted must have shape \(3,\)"),
        ({"max_power": [1, 1, 1]}, r"one value per AP \(2\)"),
        ({"max_power": np.inf}, "max_power holds NaN or infinity"),
    ],
)
def test_a_bad_problem_names_its_argument(arguments, words):
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.QoS(**{"h": H, "noise_power": 1.0} | arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"solver": "sea-adm"}, "Did you mean 'sea_admm'"),
        ({"tolerence": 1e-3}, "Did you mean 'tolerance'"),
        ({"max_power": 2}, "It is an argument of the problem"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"time_limit": "1"}, "time_limit must be"),
        ({"seed": -1}, "seed must be"),
        ({"problem": H}, "problem must be"),
        ({"problem": cfsea.MaxMinFair(np.ones((1, 2000, 4)), 1)}, "above the limit of sea_admm"),
        ({"problem": cfsea.MaxMinFair(H * 1e-200, 1)}, "Check their units"),
        ({"solver": lambda problem, rng: np.ones(3)}, r"w must have shape \(2, 2\)"),
        ({"solver": lambda problem, rng: np.full(4, np.nan)}, "w holds NaN"),
        ({"solver": lambda problem, rng: [1, -1, 0, 0]}, "user 0 no signal"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, words):
    with pytest.raises(cfsea.InputError, match=words):
        cfsea.solve(**{"problem": cfsea.QoS(H, 1.0)} | arguments)


def test_a_problem_keeps_its_own_copy():
    h = H.astype(complex)
    problem = cfsea.MaxMinFair(h, noise_power=np.array([[1], [2], [3]]))
    h[:] = 0
    assert problem.h.all() and not problem.h.flags.writeable
    assert problem.noise_power.tolist() == [1, 2, 3]


def test_solving_loads_none_of_the_pipeline():
    heavy = "{'hydra', 'mlflow', 'snakemake', 'matplotlib', 'cvxpy', 'pipeline'}"
    code = f"import sys, cfsea; cfsea.solve(cfsea.MaxMinFair([[[1]]], 1)); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def refusal(function, *arguments, **keywords):
    with pytest.raises(cfsea.InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def follow(message, pattern, **names):
    """Run the code that a message offers."""
    return eval(re.search(pattern, message)[0], {"numpy": np} | names)


def through_matlab(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    file.seek(0)
    return {name: value for name, value in scipy.io.loadmat(file).items() if name in variables}


def test_the_hints_for_a_matrix_of_channels_restore_them():
    h = gaussian(np.random.default_rng(0), 5, 3, 2)
    rows = h.reshape(5, 6)
    for given, pattern in ((rows, r"h\.reshape\(.*?\)"), (rows.T, r"h\.T\.reshape\(.*?\)")):
        assert np.array_equal(follow(refusal(cfsea.MaxMinFair, given, 1), pattern, h=given, K=5, L=3, N=2), h)


@pytest.mark.parametrize("shape", [(5, 3, 2), (2, 2, 2)])
def test_the_hint_for_matlab_covariances_restores_them(shape):
    roots = gaussian(np.random.default_rng(0), *shape, 2)
    right = roots @ roots.conj().mT
    theirs = np.einsum("klmn->mnlk", right)
    message = refusal(cfsea.QoS, np.ones(shape), 1, error_covariance=theirs)
    assert "Do not use .T" in message
    assert np.array_equal(follow(message, r"error_covariance\.transpose\(.*?\)", error_covariance=theirs), right)


def test_what_loadmat_gives_is_taken_as_it_is():
    h = gaussian(np.random.default_rng(0), 3, 2, 2)
    posed = {"h": h, "noise_power": 0.5, "snr_target": [1, 2, 3], "max_power": 2, "budget": "antenna"}
    asked = {"solver": "sea_admm", "seed": 3.0, "time_limit": np.inf, "refine": False, "max_iterations": 500.0}
    loaded = cfsea.solve(cfsea.QoS(**through_matlab(**posed)), **through_matlab(**asked))
    assert np.array_equal(loaded.w, cfsea.solve(cfsea.QoS(**posed), **asked | {"max_iterations": 500}).w)
    network = {"users": 4.0, "aps": 2, "area_side_m": 300.0, "wrap_around": False, "noise_power_dbm": -90}
    assert cfsea.Network(**through_matlab(**network)) == cfsea.Network(**network)


@pytest.mark.parametrize("variance", [0.5, [[0.5]], [0.1, 0.2, 0.3], [[0.1, 0.2, 0.3]], [[0.1], [0.2], [0.3]]])
def test_one_error_variance_or_one_per_user(variance):
    snr = cfsea.evaluate(cfsea.MaxMinFair(H, 1, error_covariance=variance), H[0]).snr
    np.testing.assert_allclose(snr, np.broadcast_to(16 / (1 + 4 * np.ravel(variance)), 3))


def test_a_relative_error_variance_is_noticed():
    with pytest.warns(InputWarning, match="share of each link's gain") as caught:
        cfsea.MaxMinFair(1e-5 * H, 1e-13, error_covariance=0.1)
    assert caught[0].filename == __file__


def test_beams_as_columns():
    rng = np.random.default_rng(0)
    h, columns = gaussian(rng, 6, 2, 2), gaussian(rng, 4, 4)
    groups = np.arange(6) % 3
    heard = abs(h.reshape(6, 4).conj() @ columns[:, :3]) ** 2
    own = heard[np.arange(6), groups]
    snr = cfsea.evaluate(cfsea.MaxMinFair(h, 1, groups=groups), columns[:, :3]).snr
    np.testing.assert_allclose(snr, own / (1 + heard.sum(axis=1) - own))
    message = refusal(cfsea.evaluate, cfsea.MaxMinFair(h, 1, groups=np.arange(6) % 4), columns)
    assert np.array_equal(follow(message, r"w\.T\.reshape\(.*?\)", w=columns)[1].ravel(), columns[:, 1])


def test_one_list_of_all_users_is_not_silently_many_groups():
    with pytest.warns(InputWarning, match="these are 3 groups"):
        cfsea.MaxMinFair(H, 1, groups=[[0, 1, 2]])
    assert cfsea.MaxMinFair(H, 1, groups=np.array([[1, 2, 3]])).groups.tolist() == [1, 2, 3]


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda problem: pickle.loads(pickle.dumps(problem))])
def test_a_duplicate_of_a_problem_is_read_only(duplicate):
    problem = cfsea.MaxMinFair(H, 1, groups=[0, 1, 0], weights=2, budget="antenna", error_covariance=0.1)
    twin = duplicate(problem)
    assert twin.budget == "antenna"
    for name in ("h", "noise_power", "max_power", "groups", "weights", "error_covariance"):
        ours, theirs = getattr(problem, name), getattr(twin, name)
        assert np.array_equal(ours, theirs) and not theirs.flags.writeable and not np.shares_memory(ours, theirs)
