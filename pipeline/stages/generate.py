"""Stage 1: draw one chunk of channels."""

from pathlib import Path

import numpy as np

from cfsea.channels.network import Network
from pipeline import keys, storage
from pipeline.layout import Span
from pipeline.progress import reporting


def run(output: Path) -> None:
    recipe, span = keys.verified_recipe(output.parent.name, keys.channels_key), Span.parse(output.stem)
    network = Network(**recipe["network"])
    drops = [network.draw(sample, recipe["seed"]) for sample in reporting("drawing channels", span)]
    datasets = {name: np.array([getattr(drop, name) for drop in drops]) for name in ("h", "gain", "user_positions")}
    storage.write_chunk(output, "channels", recipe, datasets | {"ap_positions": drops[0].ap_positions})
