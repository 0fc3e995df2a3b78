"""Checks of user input. Each returns the value in its working type, or raises `InputError`."""

from cfsea.checks.arrays import (
    MAX_CHANNEL_ENTRIES,
    MAX_TOTAL_ANTENNAS,
    MAX_USERS,
    beamformers,
    budgets,
    caps,
    channels,
    direction,
    finite,
    numeric,
    positive_each,
    read_only,
    size,
)
from cfsea.checks.covariance import covariance_size, covariances, error_covariances
from cfsea.checks.grouping import groups, labels
from cfsea.checks.keywords import known_keywords
from cfsea.checks.masks import cancelled, serving
from cfsea.checks.scalars import choice, flag, integer, noise_dbm, number, positive, scalar, time_limit

__all__ = [
    "MAX_CHANNEL_ENTRIES",
    "MAX_TOTAL_ANTENNAS",
    "MAX_USERS",
    "beamformers",
    "budgets",
    "cancelled",
    "caps",
    "channels",
    "choice",
    "covariance_size",
    "covariances",
    "direction",
    "error_covariances",
    "finite",
    "flag",
    "groups",
    "integer",
    "known_keywords",
    "labels",
    "noise_dbm",
    "number",
    "numeric",
    "positive",
    "positive_each",
    "read_only",
    "scalar",
    "serving",
    "size",
    "time_limit",
]
