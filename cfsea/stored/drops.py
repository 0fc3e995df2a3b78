"""What follows from a chunk of channels: each sample's seed, APs, covariances, gains, groups and clusters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.channels.clusters import group_users, strongest_aps
from cfsea.channels.network import Network, link_covariances


def sample_seed(seed: int, sample: int) -> int:
    """Return a sample's seed, for the pilots' noise and for the solver."""
    return seed * 2**32 + sample


def ap_positions(file: Any, rows: slice) -> np.ndarray:
    """Return the APs' positions as (samples, L, 2). A chunk holds them only once, unless they are random."""
    stored = file["ap_positions"]
    if stored.ndim == 3:
        return stored[rows]
    return np.tile(stored[:], (len(file["h"]), 1, 1))[rows]


def covariances(network: Mapping[str, Any], file: Any, rows: slice) -> Iterator[np.ndarray]:
    """Yield each sample's covariances.

    Those of our own model are computed, since they take N times the channels' room.
    """
    if "covariance" in file:
        return iter(file["covariance"][rows])
    model = Network(**network)
    drops = zip(ap_positions(file, rows), file["user_positions"][rows], file["gain"][rows], strict=True)
    return (link_covariances(model, *drop) for drop in drops)


def as_matrices(covariance: np.ndarray, antennas: int) -> np.ndarray:
    """Return one sample's covariances as (K, L, N, N). Variances of shape (K, L) stand for uncorrelated fading."""
    if covariance.ndim == 4:
        return covariance
    checks.covariance_size(covariance.size, antennas)
    return covariance[..., None, None] * np.eye(antennas)


def needs_gains(problem: Mapping[str, Any]) -> bool:
    """Return whether a problem's groups or clusters follow from each sample's average gains."""
    return problem.get("grouping") == "location" or problem.get("strongest_aps") is not None


def has_equal_gains(network: Mapping[str, Any]) -> bool:
    """Return whether a network is our model without path loss and shadowing, whose average gains tell no APs apart."""
    return "function" not in network and network.get("path_loss_exponent") == network.get("shadowing_std_db") == 0


def gains(network: Mapping[str, Any], file: Any, rows: slice) -> np.ndarray:
    """Return the average gains as (samples, K, L). Where a network gives none, the channels' own stand in."""
    if "gain" in file and not has_equal_gains(network):
        return file["gain"][rows]
    if "covariance" not in file:
        return np.mean(np.abs(file["h"][rows]) ** 2, axis=-1)
    covariance = file["covariance"][rows]
    return covariance if covariance.ndim == 3 else np.einsum("sklnn->skl", covariance).real / covariance.shape[-1]


def derived_arguments(problem: Mapping[str, Any], labels: Any, gain: np.ndarray) -> dict[str, np.ndarray]:
    """Return the groups and clusters that follow from one sample's gains.

    `labels` are the groups, if those are fixed.
    """
    found: dict[str, np.ndarray] = {}
    if problem.get("grouping") == "location":
        found["groups"] = group_users(gain, problem["groups"])
    if problem.get("strongest_aps") is not None:
        found["serving"] = strongest_aps(gain, problem["strongest_aps"], found.get("groups", labels))
    return found
