"""Channels from the network model."""

import math
from typing import Any

import numpy as np

from cfsea.channels.network import Network, draw_many
from cfsea.stored.chunks import Span

_ENTRIES_AT_ONCE = 2**15  # enough to hide Python's overhead, and few enough for the processor's cache


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    """Draw the samples of one chunk."""
    network = Network(**recipe["network"])
    entries = network.users * (network.users + network.aps * network.antennas)
    size = math.ceil(_ENTRIES_AT_ONCE / entries)
    numbers = range(*span)
    blocks = [
        draw_many(network, numbers[start : start + size], recipe["seed"]) for start in range(0, len(numbers), size)
    ]
    h, gain, ap_positions, user_positions = map(np.concatenate, zip(*blocks, strict=True))
    if network.ap_positions != "random":
        ap_positions = ap_positions[0]
    return {"h": h, "gain": gain, "user_positions": user_positions, "ap_positions": ap_positions}
