"""Random problems from the edges: extreme SNRs, targets and caps that can barely be met, overload, single links."""

import numpy as np

import cfsea
from tests.soak.cases import CHANNELS, cell_free
from tests.truth import gaussian


def single_links(rng):
    links = rng.integers(2, 8)
    cross_gain = 10 ** rng.uniform(-2, 0.3)
    h = gaussian(rng, links, links, 1) * np.where(np.eye(links), 1, np.sqrt(cross_gain))[..., None]
    return {"h": h, "groups": np.arange(links), "serving": np.eye(links, dtype=bool)}


def cells(rng):
    """Unicast users, each served by its strongest APs."""
    aps, users = rng.choice([4, 9]), rng.integers(2, 11)
    h = cell_free(rng, users, aps, rng.integers(1, 4))
    groups = np.arange(users)
    serving = cfsea.strongest_aps(np.vecdot(h, h).real, rng.integers(1, 4), groups)
    return {"h": h, "groups": groups, "serving": serving}


def any_channels(rng, users, aps, antennas):
    return rng.choice([gaussian, cell_free, rng.choice(CHANNELS)])(rng, users, aps, antennas) + 0j


def overloaded(rng):
    aps, antennas = rng.integers(1, 4, 2)
    users = aps * antennas + rng.integers(1, 12)
    return {"h": any_channels(rng, users, aps, antennas), "groups": np.arange(users)}


def unicast(rng):
    aps, antennas = rng.integers(1, 5), rng.integers(2, 5)
    users = rng.integers(2, aps * antennas + 1)
    return {"h": any_channels(rng, users, aps, antennas), "groups": np.arange(users)}


def multicast(rng):
    groups = rng.integers(1, 5)
    users = groups + rng.integers(1, 11)
    h = any_channels(rng, users, rng.integers(1, 6), rng.integers(1, 5))
    return {"h": h, "groups": np.arange(users) % groups}


LAYOUTS = (single_links, cells, overloaded, unicast, multicast)


def with_targets(arguments, rng, capped):
    """Targets just below what the budgets allow, and caps that barely suffice for a beamformer that meets them."""
    fair = cfsea.solve(cfsea.MaxMinFair(**arguments), "lowrank")
    share = 1 - 10 ** rng.uniform(-3, -0.05)
    problem = cfsea.QoS(snr_target=share * fair.objective, **arguments)
    if not capped:
        return problem
    load = min(cfsea.solve(problem, "lowrank").objective, 1.0)
    arguments = {name: value for name, value in arguments.items() if name != "max_power"}
    caps = problem.max_power * load * (1 + 10 ** rng.uniform(-4, 0))
    return cfsea.SumPower(snr_target=problem.snr_target, power_cap=caps, **arguments)


def draw(rng):
    """A problem that has a solution, with an SNR between -60 and 70 dB."""
    arguments = rng.choice(LAYOUTS)(rng)
    h = arguments["h"]
    snr = 10 ** rng.choice([rng.uniform(-6, -2), rng.uniform(-2, 4), rng.uniform(4, 7)])
    arguments["noise_power"] = np.mean(abs(h) ** 2) / snr
    arguments["max_power"] = 10 ** rng.uniform(-0.5, 0.5, h.shape[1])
    if rng.random() < 0.15:
        arguments["error_covariance"] = np.mean(abs(h) ** 2, axis=2) * 10 ** rng.uniform(-4, -1)
    kind = rng.choice(["mmf", "sum_rate", "qos", "sum_power", "capped"], p=[0.2, 0.35, 0.1, 0.1, 0.25])
    if kind == "mmf":
        return cfsea.MaxMinFair(**arguments)
    if kind == "sum_rate":
        return cfsea.SumRate(**arguments)
    problem = with_targets(arguments, rng, capped=kind != "qos")
    return problem.replace(power_cap=None) if kind == "sum_power" else problem
