"""Channels from a user's file."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cfsea.channels.loading import open_channels
from cfsea.stored.spans import Span

OPTIONS = ("path", "variable", "axes", "aps", "conjugate")


def datasets(recipe: dict[str, Any], span: Span, advance: Callable[[int], None]) -> dict[str, np.ndarray]:
    network = recipe["network"]
    with open_channels(**{option: network[option] for option in OPTIONS}) as file:
        return {"h": file.read(*span)}
