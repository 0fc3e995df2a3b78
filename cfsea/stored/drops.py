"""What follows from a chunk of channels: each sample's seed, covariances, average gains, groups and clusters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cfsea.channels.clusters import group_users, strongest_aps
from cfsea.channels.network import Network, link_covariances


def sample_seed(seed: int, sample: int) -> int:
    """For the pilots' noise and for the solver."""
    return seed * 2**32 + sample


def covariances(network: Mapping[str, Any], file: Any, rows: slice) -> Iterator[np.ndarray]:
    """Those of our own model are not stored, since they would take N times the room of the channels."""
    if "covariance" in file:
        return iter(file["covariance"][rows])
    model, drops = Network(**network), zip(file["user_positions"][rows], file["gain"][rows], strict=True)
    return (link_covariances(model, *drop) for drop in drops)


def needs_gains(problem: Mapping[str, Any]) -> bool:
    """Whether its groups or its clusters follow from each sample's average gains."""
    return problem.get("grouping") == "location" or problem.get("strongest_aps") is not None


def has_equal_gains(network: Mapping[str, Any]) -> bool:
    """Whether it is our model without path loss and shadowing, whose average gains tell no APs apart."""
    return "function" not in network and network.get("path_loss_exponent") == network.get("shadowing_std_db") == 0


def gains(network: Mapping[str, Any], file: Any, rows: slice) -> np.ndarray:
    """(samples, K, L): the average gains, or for want of them the channels' own."""
    if "gain" in file and not has_equal_gains(network):
        return file["gain"][rows]
    if "covariance" not in file:
        return np.mean(np.abs(file["h"][rows]) ** 2, axis=-1)
    covariance = file["covariance"][rows]
    return covariance if covariance.ndim == 3 else np.einsum("sklnn->skl", covariance).real / covariance.shape[-1]


def derived_arguments(problem: Mapping[str, Any], labels: Any, gain: np.ndarray) -> dict[str, np.ndarray]:
    """`labels` are the groups that hold unless they are formed by location."""
    found: dict[str, np.ndarray] = {}
    if problem.get("grouping") == "location":
        found["groups"] = group_users(gain, problem["groups"])
    if problem.get("strongest_aps") is not None:
        found["serving"] = strongest_aps(gain, problem["strongest_aps"], found.get("groups", labels))
    return found
