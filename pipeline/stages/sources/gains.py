"""A sample's average gains, and the groups and clusters that follow from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cfsea.channels.clusters import group_users, strongest_aps
from pipeline.needs import has_equal_gains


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
