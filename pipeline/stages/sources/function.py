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


def datasets(recipe: dict[str, Any], span: Span, advance: Callable[[int], None]) -> dict[str, np.ndarray]:
    network, seed = recipe["network"], recipe["seed"]
    model, drawn = own_code.load(network["function"]), []
    expected = [getattr(part, "shape", None) for part in draw(model, network, 0, seed)]
    for sample in range(*span):
        drawn.append(draw(model, network, sample, seed))
        shapes = [getattr(part, "shape", None) for part in drawn[-1]]
        if shapes != expected or shapes[0] != tuple(recipe["shape"]):
            raise InputError(
                f"{network['function']} gave sample {sample} of seed {seed} the shapes {shapes} (h, covariance), "
                f"but the first had {[tuple(recipe['shape']), expected[1]]}. All samples must agree."
            )
        advance(1)
    columns = zip(("h", "covariance"), zip(*drawn, strict=True), strict=True)
    return {name: np.array(column) for name, column in columns if column[0] is not None}
