"""Checks of a user's input. Each returns the value in its working type, or raises `InputError`."""

from cfsea.checks.arrays import (
    MAX_TOTAL_ANTENNAS,
    MAX_USERS,
    beamformers,
    budgets,
    caps,
    channels,
    finite,
    numeric,
    positive_each,
    read_only,
    size,
)
from cfsea.checks.covariance import covariance_size, covariances, error_covariances
from cfsea.checks.masks import admitted, cancelled, groups, labels, serving
from cfsea.checks.scalars import choice, flag, integer, number, positive, scalar, seed, time_limit

__all__ = [
    "MAX_TOTAL_ANTENNAS",
    "MAX_USERS",
    "admitted",
    "beamformers",
    "budgets",
    "cancelled",
    "caps",
    "channels",
    "choice",
    "covariance_size",
    "covariances",
    "error_covariances",
    "finite",
    "flag",
    "groups",
    "integer",
    "labels",
    "number",
    "numeric",
    "positive",
    "positive_each",
    "read_only",
    "scalar",
    "seed",
    "serving",
    "size",
    "time_limit",
]
