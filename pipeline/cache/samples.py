"""A case's samples, posed from its chunks of channels."""

from collections.abc import Iterator
from typing import Any

from cfsea.stored.chunks import Span
from cfsea.stored.drops import sample_seed
from cfsea.stored.posing import Sample, pose, stored_channels
from pipeline.cache import storage
from pipeline.layout import CHANNELS


def samples(recipe: dict[str, Any], channels: dict[str, Any], span: Span) -> Iterator[Sample]:
    """Yield the problems of the samples in `span`."""
    found = stored_channels(recipe, channels["network"], CHANNELS / recipe["channels"], span, storage.open_chunk)
    for number, known in zip(range(*span), found, strict=True):
        yield pose(recipe, known, sample_seed(channels["seed"], number))
