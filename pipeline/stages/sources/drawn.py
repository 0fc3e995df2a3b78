"""Channels from the network model."""

from typing import Any

import numpy as np

from cfsea.channels.network import Network
from pipeline.cache.spans import Span
from pipeline.stages.progress import reporting


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    network = Network(**recipe["network"])
    drops = [network.draw(sample, recipe["seed"]) for sample in reporting("drawing channels", span)]
    per_sample = {name: np.array([getattr(drop, name) for drop in drops]) for name in ("h", "gain", "user_positions")}
    return per_sample | {"ap_positions": drops[0].ap_positions}
