"""Stage 1: draw or read one chunk of channels."""

import importlib
from pathlib import Path

from pipeline.cache import keys
from pipeline.stages.job import Job


def run(output: Path) -> None:
    job = Job(output)
    source = importlib.import_module(keys.generating_module(job.recipe))
    job.store("channels", source.datasets(job.recipe, job.span))
