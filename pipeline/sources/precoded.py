"""Drops from any source, with the statistics of their local precoders. All solvers and objectives share these."""

import importlib
from typing import Any

import numpy as np

from cfsea.channels.local_precoding import local_precoding
from cfsea.problems import labels_from
from cfsea.stored.chunks import Span
from cfsea.stored.drops import as_matrices, covariances, derived_arguments, gains, sample_seed
from pipeline.cache import keys

_OF_THE_PRECODER = ("precoder", "pilots", "pilot_power", "realizations")


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    """Make the drops of one chunk, and add the mean and variance of their effective channels."""
    drops = importlib.import_module(keys.source_module(recipe)).datasets(recipe, span)
    settings = recipe["statistics"]
    users, _, antennas = recipe["shape"]
    labels = labels_from(settings["groups"], users)
    arguments = {key: settings[key] for key in _OF_THE_PRECODER if key in settings}
    all_covariances = covariances(recipe["network"], drops, slice(None))
    all_gains = gains(recipe["network"], drops, slice(None))
    found = []
    for number, covariance, gain in zip(range(*span), all_covariances, all_gains, strict=True):
        matrices = as_matrices(covariance, antennas)
        groups = derived_arguments(settings, labels, gain).get("groups", labels)
        seed = sample_seed(recipe["seed"], number)
        found.append(local_precoding(matrices, settings["noise_power"], groups, seed=seed, **arguments))
    if "covariance" in drops and not settings.get("keeps_covariance"):  # it is large, and only a scheme still needs it
        drops = {"h": drops["h"], "gain": all_gains}
    return drops | {name: np.array([getattr(each, name) for each in found]) for name in ("mean", "variance")}
