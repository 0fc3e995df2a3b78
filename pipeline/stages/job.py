"""One chunk's job: its recipe, and the checks that let its result be stored under that recipe's key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cfsea import sources
from cfsea.files import PARTIAL_SUFFIX
from cfsea.stored.chunks import Span
from pipeline import own_code
from pipeline.cache import inputs, keys, storage
from pipeline.files import PipelineError, read_json, update_json
from pipeline.layout import STATE
from pipeline.stages.progress import Progress


def save_recipe(key: str, recipe: Mapping[str, Any]) -> None:
    """With the state of all that went into its key."""
    code, files = keys.code_digest(*keys.modules_of(recipe)), inputs.stamps(keys.files_of(recipe))
    update_json(STATE / f"{key}.recipe", {"recipe": recipe, "code": code, "files": files})


def read_recipe(key: str) -> dict[str, Any]:
    return read_json(STATE / f"{key}.recipe")["recipe"]


class Job:
    def __init__(self, output: Path) -> None:
        self._output, self._saved = output, read_json(STATE / f"{output.parent.name}.recipe")
        self.recipe, self.span = self._saved["recipe"], Span.parse(output.stem)
        self.progress = Progress(output)
        self._check_unchanged()

    def _check_unchanged(self) -> None:
        inputs.check_unchanged(self._saved["files"])
        if keys.code_digest.__wrapped__(*keys.modules_of(self.recipe)) != self._saved["code"]:
            raise PipelineError("The code changed while the run was going. Run the same command again.")

    def store(self, kind: str, datasets: Mapping[str, np.ndarray], **more: Any) -> None:
        """`more` joins the recipe in the file, which gets its final name from the rule in chunks.smk."""
        self.progress.finish()
        sources.forget()
        self._check_unchanged()
        late = [path for path in own_code.executed_files() if str(path) not in self._saved["files"] and path.exists()]
        inputs.check_unchanged(inputs.stamps(late))
        imports = {str(path): inputs.content(path) for path in late}
        storage.write_chunk(self._output.with_suffix(PARTIAL_SUFFIX), kind, self.recipe | more, datasets, imports)
