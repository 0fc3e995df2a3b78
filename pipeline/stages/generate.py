"""Stage 1: draw or read one chunk of channels."""

import importlib
from pathlib import Path

from pipeline.cache import keys, storage
from pipeline.cache.spans import Span


def run(output: Path) -> None:
    recipe = keys.verified_recipe(output.parent.name, keys.channels_key)
    source = importlib.import_module(keys.source_module(recipe))
    storage.write_chunk(output, "channels", recipe, source.datasets(recipe, Span.parse(output.stem)))
