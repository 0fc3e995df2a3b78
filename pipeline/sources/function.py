"""Channels from a user's function, `(rng, **settings) -> h` or `(h, covariance)`."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from cfsea import InputError, checks
from cfsea.channels.network import sample_stream
from cfsea.stored.chunks import Span
from pipeline import own_code

RESERVED = ("function", "depends_on", "noise_power", "noise_power_dbm")


def draw(
    model: Callable[..., Any], network: dict[str, Any], sample: int, seed: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """Call a user's model for one sample. Return its checked channels, and their covariances if it gives them."""
    settings = copy.deepcopy({key: value for key, value in network.items() if key not in RESERVED})
    try:
        result = model(sample_stream(sample, seed), **settings)
        if hasattr(result, "h"):  # such as a Drop
            result = result.h, getattr(result, "covariance", None)
        h, covariance = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
        h = checks.channels(h)
        return h, None if covariance is None else checks.covariances("covariance", covariance, h)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        cause = own_code.describe_failure(error)
        raise InputError(f"{network['function']} failed on sample {sample} of seed {seed}, with {cause}") from error


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    """Draw the samples of one chunk. All must have the shapes of sample 0."""
    network = recipe["network"]
    seed = recipe["seed"]
    model = own_code.load(network["function"])
    _, first_covariance = draw(model, network, 0, seed)
    expected = [tuple(recipe["shape"]), getattr(first_covariance, "shape", None)]
    channels = []
    covariances = []
    for sample in range(*span):
        h, covariance = draw(model, network, sample, seed)
        shapes = [h.shape, getattr(covariance, "shape", None)]
        if shapes != expected:
            raise InputError(
                f"{network['function']} gave sample {sample} of seed {seed} the shapes {shapes} (h, covariance), "
                f"but the first had {expected}. All samples must agree."
            )
        channels.append(h)
        covariances.append(covariance)
    if first_covariance is None:
        return {"h": np.array(channels)}
    return {"h": np.array(channels), "covariance": np.array(covariances)}
