"""One chunk's job: its recipe, and the checks that let its result be stored under that recipe's key."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cfsea import sources
from cfsea.files import PARTIAL_SUFFIX
from cfsea.stored.chunks import Span
from pipeline import inputs, own_code
from pipeline.cache import keys, storage
from pipeline.files import PipelineError, read_json, update_json
from pipeline.layout import PROGRESS, STATE


def save_recipe(key: str, recipe: Mapping[str, Any]) -> None:
    """Save a recipe for its jobs, with the state of the code and the files that went into its key."""
    code = keys.code_digest(*keys.modules_of(recipe))
    files = inputs.stamps(keys.files_of(recipe))
    update_json(STATE / f"{key}.recipe", {"recipe": recipe, "code": code, "files": files})


def read_recipe(key: str) -> dict[str, Any]:
    return read_json(STATE / f"{key}.recipe")["recipe"]


def progress_file(chunk: Path) -> Path:
    """The file that tells the progress bar how many samples of a chunk are solved."""
    return PROGRESS / f"{chunk.parent.name}-{chunk.stem}"


class Job:
    """The making of one chunk of channels, choices or solutions. The chunk's path gives its key and its samples."""

    def __init__(self, output: Path) -> None:
        self._output = output
        self._saved = read_json(STATE / f"{output.parent.name}.recipe")
        self.recipe = self._saved["recipe"]
        self.span = Span.parse(output.stem)
        self._check_unchanged()

    def _check_unchanged(self) -> None:
        inputs.check_unchanged(self._saved["files"])
        digest_anew = keys.code_digest.__wrapped__  # without its cache
        if digest_anew(*keys.modules_of(self.recipe)) != self._saved["code"]:
            raise PipelineError("The code changed while the run was going. Run the same command again.")

    def report_progress(self, samples_done: int) -> None:
        with contextlib.suppress(OSError):
            progress_file(self._output).write_text(str(samples_done))

    def store(self, kind: str, datasets: Mapping[str, np.ndarray], **more: Any) -> None:
        """Write the chunk, with `more` added to its recipe. The rule in chunks.smk gives the file its final name."""
        sources.forget()
        self._check_unchanged()
        # A user's function may import more of their files while it runs.
        late = [path for path in own_code.executed_files() if str(path) not in self._saved["files"] and path.exists()]
        inputs.check_unchanged(inputs.stamps(late))
        imports = {str(path): inputs.content(path) for path in late}
        storage.write_chunk(self._output.with_suffix(PARTIAL_SUFFIX), kind, self.recipe | more, datasets, imports)
