"""Channels from a user's file, with their covariances if it has them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from cfsea import checks
from cfsea.channels.loading import COVARIANCE, ChannelFile, Companion, open_channels
from cfsea.stored.chunks import Span

_OF_CHANNELS = ("path", "variable", "axes", "aps", "conjugate")
OPTIONS = (*_OF_CHANNELS, "covariance", "covariance_axes")


@contextmanager
def opened(network: Mapping[str, Any]) -> Iterator[tuple[ChannelFile, Companion | None]]:
    """Open a network's file. Yield its channels, and the variable of their covariances if there is one."""
    with open_channels(**{option: network[option] for option in _OF_CHANNELS}) as file:
        if network["covariance"] is None:
            yield file, None
        else:
            yield file, file.companion("covariance", str(network["covariance"]), network["covariance_axes"], COVARIANCE)


def read(file: ChannelFile, covariance: Companion | None, start: int, stop: int) -> dict[str, np.ndarray]:
    """Read and check the samples from `start` up to `stop`."""
    h = file.read(start, stop)
    if covariance is None:
        return {"h": h}
    checked = [
        checks.covariances(f"covariance of sample {number}", given, channels)
        for number, given, channels in zip(range(start, stop), covariance.read(start, stop), h, strict=True)
    ]
    return {"h": h, "covariance": np.array(checked)}


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    """Read the samples of one chunk."""
    with opened(recipe["network"]) as (file, covariance):
        return read(file, covariance, *span)
