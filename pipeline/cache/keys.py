"""Cache keys: hashes of just what a file depends on, the relevant source code included."""

import functools
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfsea import sources
from pipeline import inputs, own_code
from pipeline.cache import storage
from pipeline.files import to_json
from pipeline.layout import CHANNELS, SCHEMES, SOLUTIONS, WORKFLOW
from pipeline.needs import solver_modules

ROOTS = {**sources.ROOTS, "pipeline": WORKFLOW}
# These change no result. They print it, or move it about in a format that has its own version.
UNKEYED = {
    "cfsea.printing",
    "pipeline.cache.keys",
    "pipeline.cache.storage",
    "pipeline.files",
    "pipeline.inputs",
    "pipeline.layout",
    "pipeline.measures",
    "pipeline.stages.job",
}
# A user's function may call these too, which no solver imports.
_FOR_OWN_METHODS = [
    "cfsea.channels.loading",
    "cfsea.channels.local_precoding",
    "cfsea.relaxing",
    "cfsea.batches",
    "cfsea.schemes.admission",
    "cfsea.schemes.ap_selection",
]


def digest(content: Any) -> str:
    """Return a short hash of anything that JSON can hold."""
    return hashlib.sha256(to_json(content, sort_keys=True).encode()).hexdigest()[:16]


@functools.cache
def code_digest(*modules: str) -> str:
    """Return a hash of these modules, and of all that they import."""
    return sources.source_digest(modules, ROOTS, UNKEYED)


def source_of(network: Mapping[str, Any]) -> str:
    """Return the name of the module in `pipeline.sources` that gives a network's channels."""
    return "function" if "function" in network else "loaded" if "path" in network else "drawn"


def source_module(recipe: Mapping[str, Any]) -> str:
    return f"pipeline.sources.{source_of(recipe['network'])}"


def generating_module(recipe: Mapping[str, Any]) -> str:
    """Return the module that gives the datasets of a chunk of channels."""
    return "pipeline.sources.precoded" if "statistics" in recipe else source_module(recipe)


def _working_part(recipe: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return what does the work in a recipe of channels, of a scheme's choices, or of solutions."""
    return next(recipe[group] for group in ("network", "solver", "scheme") if group in recipe)


def modules_of(recipe: Mapping[str, Any]) -> list[str]:
    """Return our modules behind a recipe, without those that they import."""
    if "network" in recipe:
        return ["pipeline.stages.generate", source_module(recipe), generating_module(recipe)]
    modules = ["pipeline.stages.solve" if "solver" in recipe else "pipeline.stages.choose", *solver_modules(recipe)]
    return [*modules, *_FOR_OWN_METHODS] if "function" in _working_part(recipe) else modules


def _own_files(part: Mapping[str, Any]) -> list[Path]:
    return [*own_code.imported_files(part["function"]), *map(Path, part["depends_on"])]


def own_code_digest(part: Mapping[str, Any]) -> str:
    """Return a hash of a user's function and of the data that it lists."""
    return digest([inputs.content(path) for path in _own_files(part)])


def files_of(recipe: Mapping[str, Any]) -> list[Path]:
    """Return the user's files behind a recipe: their channels, or their code and the data that it lists."""
    part = _working_part(recipe)
    if "function" in part:
        return _own_files(part)
    return [Path(part["path"]).expanduser()] if "path" in part else []


def _past_stale_folders(key: str, root: Path) -> str:
    """Return the first key in a chain whose folder is not stale.

    A user's function may import more files while it runs. Its chunks list those, and if one has changed, the key moves
    on.
    """
    while True:
        used = storage.late_imports(root / key)
        if all(inputs.content(Path(name)) == content for name, content in used):
            return key
        key = digest([key, sorted({(name, inputs.content(Path(name))) for name, _ in used})])


def _key(recipe: Mapping[str, Any], settings: Any, root: Path) -> str:
    files = files_of(recipe)
    key = digest([settings, code_digest(*modules_of(recipe)), [inputs.content(path) for path in files]])
    return _past_stale_folders(key, root) if files else key


def channels_key(recipe: Mapping[str, Any]) -> str:
    """Return the key of a recipe of channels.

    The noise is no part of it, and a file counts by its content, not its path.
    """
    left_out = {"noise_power", "noise_power_dbm"}
    if source_of(recipe["network"]) == "loaded":
        left_out.add("path")
    network = {key: value for key, value in recipe["network"].items() if key not in left_out}
    return _key(recipe, [recipe["seed"], network, recipe.get("statistics")], CHANNELS)


def scheme_key(recipe: Mapping[str, Any]) -> str:
    return _key(recipe, recipe, SCHEMES)


def solutions_key(recipe: Mapping[str, Any]) -> str:
    return _key(recipe, recipe, SOLUTIONS)


def measure_key(solutions: str, samples: int, recipe: Mapping[str, Any]) -> str:
    return digest([solutions, samples, recipe, code_digest("cfsea.stored.cases")])


def report_digest() -> str:
    """Return a hash of all the code and templates that write the tables and the report."""
    templates = [inputs.file_digest(path) for path in sorted((WORKFLOW / "pipeline" / "report").rglob("*.j2"))]
    stages = [f"pipeline.stages.{stage}" for stage in ("measure", "aggregate", "plot")]
    return digest([templates, sources.source_digest(stages, ROOTS, skip={"cfsea.printing"})])
