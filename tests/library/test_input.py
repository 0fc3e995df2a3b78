import subprocess
import sys

import numpy as np
import pytest

import cfsea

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
