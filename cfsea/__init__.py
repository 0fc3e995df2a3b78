"""Multicast beamforming for cell-free massive MIMO. The names in `__all__` are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from cfsea.channels.clusters import group_users, strongest_aps
from cfsea.channels.estimation import ChannelEstimate, estimate_channels
from cfsea.channels.local_precoding import local_precoding
from cfsea.channels.network import Drop, Network
from cfsea.channels.scattering import local_scattering
from cfsea.errors import InputError
from cfsea.problems import MaxMinFair, QoS, Statistics, SumPower, SumRate
from cfsea.solution import Evaluation, History, Multipliers, Relaxation, Round, Solution, Status

if TYPE_CHECKING:
    from cfsea import plot
    from cfsea.batches import solve_many
    from cfsea.channels.loading import load_channels
    from cfsea.relaxing import relax
    from cfsea.schemes.admission import admit_users
    from cfsea.schemes.ap_selection import select_aps
    from cfsea.scoring import evaluate
    from cfsea.solving import solve
    from cfsea.stored.runs import load_run

__version__ = "0.1.0"

__all__ = [
    "ChannelEstimate",
    "Drop",
    "Evaluation",
    "History",
    "InputError",
    "MaxMinFair",
    "Multipliers",
    "Network",
    "QoS",
    "Relaxation",
    "Round",
    "Solution",
    "Statistics",
    "Status",
    "SumPower",
    "SumRate",
    "admit_users",
    "estimate_channels",
    "evaluate",
    "group_users",
    "load_channels",
    "load_run",
    "local_precoding",
    "local_scattering",
    "plot",
    "relax",
    "select_aps",
    "solve",
    "solve_many",
    "strongest_aps",
]

# Imported on first use, so that code which does without them does not wait for numba, h5py or matplotlib.
_ON_DEMAND = {
    "solve_many": "cfsea.batches",
    "load_run": "cfsea.stored.runs",
    "plot": "cfsea.plot",
    "evaluate": "cfsea.scoring",
    "load_channels": "cfsea.channels.loading",
    "relax": "cfsea.relaxing",
    "solve": "cfsea.solving",
    "select_aps": "cfsea.schemes.ap_selection",
    "admit_users": "cfsea.schemes.admission",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'cfsea' has no attribute {name!r}")
    module = importlib.import_module(_ON_DEMAND[name])
    globals()[name] = module if name == "plot" else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
