"""Channels from a user's file."""

from pathlib import Path
from typing import Any

import numpy as np

from cfsea.channels.loading import load_channels
from pipeline.cache import keys
from pipeline.cache.spans import Span
from pipeline.files import PipelineError

OPTIONS = ("path", "variable", "axes", "aps", "conjugate")


def datasets(recipe: dict[str, Any], span: Span) -> dict[str, np.ndarray]:
    network = recipe["network"]
    h = load_channels(**{option: network[option] for option in OPTIONS})
    if keys.file_digest(Path(network["path"]).expanduser()) != network["content"]:
        raise PipelineError(f"{network['path']} changed while the run was going. Run the same command again.")
    return {"h": h[span.start : span.stop]}
