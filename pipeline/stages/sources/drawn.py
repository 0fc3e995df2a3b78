"""Channels from the network model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cfsea.channels.network import Network, draw_many
from cfsea.stored.chunks import Span

_ENTRIES_AT_ONCE = 2**15


def datasets(recipe: dict[str, Any], span: Span, advance: Callable[[int], None]) -> dict[str, np.ndarray]:
    network, blocks = Network(**recipe["network"]), []
    size = math.ceil(_ENTRIES_AT_ONCE / (network.users * (network.users + network.aps * network.antennas)))
    for start in range(span.start, span.stop, size):
        blocks.append(draw_many(network, range(start, min(start + size, span.stop)), recipe["seed"]))
        advance(len(blocks[-1][0]))
    per_sample = dict(zip(("h", "gain", "user_positions"), map(np.concatenate, zip(*blocks, strict=True)), strict=True))
    return per_sample | {"ap_positions": network.draw().ap_positions}
