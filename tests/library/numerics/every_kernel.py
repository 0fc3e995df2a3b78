"""Solves that together run every compiled solver. As a script, this prints their objectives."""

import numpy as np

import cfsea
from tests.truth import KINDS, gaussian, make, uneven

ONE_GROUP_SOLVERS = ("lowrank", "sea_admm", "sea_admm_paper", "sdr_randomization", "branch_and_bound")


def solves():
    """Yield pairs of a problem and a solver. The first is the README's example."""
    network = cfsea.Network(aps=9, antennas=4, users=30)
    readme = cfsea.MaxMinFair(network.draw(sample=0).h, network.noise_power)
    yield readme, "lowrank"
    yield readme, "sea_admm"
    yield readme.replace(groups=np.arange(30) % 3), "lowrank"
    yield uneven("sum_power", 0), "asca"
    for kind in KINDS:
        for solver in ONE_GROUP_SOLVERS:
            yield uneven(kind, 0), solver
    rng = np.random.default_rng(0)
    yield cfsea.MaxMinFair(gaussian(rng, 12, 30, 4), 1.0), "sea_admm"
    h = gaussian(rng, 6, 3, 3)
    restrictions = {"serving": 1 - np.eye(3), "error_covariance": 0.01}
    for kind in (*KINDS, "sum_rate"):
        for solver in ("lowrank", "mmse"):
            yield make(kind, h, 0.1, groups=np.arange(6) % 3), solver
            yield make(kind, h, 0.1, groups=np.arange(6) % 3, **restrictions), solver
    unicast = cfsea.SumPower(h, 0.1, 2.0, groups=range(6))
    yield unicast.replace(power_cap=0.9 * cfsea.solve(unicast).ap_power.max()), "lowrank"
    yield cfsea.SumRate(gaussian(rng, 12, 1, 3), 0.01, groups=range(12)), "lowrank"


def answers():
    return [cfsea.solve(problem, solver).objective for problem, solver in solves()]


if __name__ == "__main__":
    print(*answers(), sep="\n")
