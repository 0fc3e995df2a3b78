"""Cache keys: hashes of just what a file depends on, the relevant source code included."""

import ast
import functools
import hashlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import cfsea
from cfsea.solvers.registry import RELAXATIONS, SOLVERS
from pipeline.files import PipelineError, read_json, to_json
from pipeline.layout import STATE, WORKFLOW
from pipeline.stages import own_method

_PACKAGES = {"cfsea": Path(cfsea.__file__).resolve().parent.parent, "pipeline": WORKFLOW}
# These move data about, and the format's own version covers them.
_PLUMBING = {
    "cfsea",
    "pipeline.files",
    "pipeline.cache.keys",
    "pipeline.layout",
    "pipeline.stages.progress",
    "pipeline.cache.storage",
}
_NOT_CHANNELS = ("noise_power", "noise_power_dbm", "path")


def digest(content: Any) -> str:
    return hashlib.sha256(to_json(content, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # the file cannot run, so it imports nothing
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            module = ".".join(filter(None, [*parents, node.module]))
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)


@functools.cache
def _inspect(root: Path, module: str) -> tuple[str, tuple[str, ...]] | None:
    """A module's hash and what it imports, or None if there is no such file under `root`."""
    stem = root.joinpath(*module.split("."))
    for path, package in ((stem.with_suffix(".py"), module.rpartition(".")[0]), (stem / "__init__.py", module)):
        if module and path.is_file():
            source = path.read_bytes()
            return hashlib.sha256(source).hexdigest(), tuple(_imported_names(source, package))
    return None


@functools.cache
def code_digest(modules: tuple[str, ...], folders: tuple[Path, ...] = ()) -> str:
    """Hash these modules and all that they import: from cfsea and the pipeline, or else from a user's `folders`."""
    hashes: dict[str, str] = {}
    pending, seen = list(modules), set(_PLUMBING)
    while pending:
        if (module := pending.pop()) in seen:
            continue
        seen.add(module)
        for root in folders or (_PACKAGES.get(module.partition(".")[0]),):
            if root and (found := _inspect(root, module)):
                hashes[module] = found[0]
                pending += found[1]
                break
        if folders and "." in module:
            pending.append(module.rpartition(".")[0])  # a package's __init__.py runs too
    return digest(hashes)


def source_module(recipe: Mapping[str, Any]) -> str:
    return "pipeline.stages.sources.loaded" if "path" in recipe["network"] else "pipeline.stages.sources.drawn"


def channels_key(recipe: Mapping[str, Any]) -> str:
    """The noise belongs to the problem, and a file counts by its content, not by its path."""
    network = {key: value for key, value in recipe["network"].items() if key not in _NOT_CHANNELS}
    return digest([recipe["seed"], network, code_digest(("pipeline.stages.generate", source_module(recipe)))])


def _solver_modules(solver: Mapping[str, Any]) -> list[str]:
    if "function" in solver:  # which may call any of ours
        return [f"cfsea.solvers.{scope.module}" for scope in SOLVERS.values()]
    if "relaxation" in solver:
        return [f"cfsea.solvers.{RELAXATIONS[solver['relaxation']].module}"]
    modules = [
        f"cfsea.solvers.{SOLVERS[solver['method']].module}",
        *["cfsea.solvers.lowrank.refinement"] * solver["refine"],
    ]
    return modules if SOLVERS[solver["method"]].proves_bound else [*modules, "cfsea.solvers.lowrank.relaxation"]


def _own_code(solver: Mapping[str, Any]) -> list[str]:
    """A user's file, the modules that it imports from their folder, and the data files that they list."""
    path, _ = own_method.locate(solver["function"])
    roots = (path.parent.resolve(), Path.cwd())
    files = [file_digest(Path(name)) for name in (path, *solver["depends_on"])]
    return [code_digest((path.stem,), roots), *files]


def solutions_key(recipe: Mapping[str, Any]) -> str:
    shared = ["pipeline.stages.solve", "cfsea.solving", "cfsea.relaxing"]
    solver = recipe["solver"]
    own = _own_code(solver) if "function" in solver else None
    return digest([recipe, code_digest((*shared, *_solver_modules(solver))), own])


def report_digest() -> str:
    templates = [file_digest(path) for path in sorted((WORKFLOW / "pipeline" / "report").glob("*.j2"))]
    return digest([templates, code_digest(("pipeline.stages.aggregate", "pipeline.stages.plot"))])


def verified_recipe(key: str, make_key: Callable[[Mapping[str, Any]], str]) -> dict[str, Any]:
    """Return a job's recipe, unless an edit since the run began would put other results under its key."""
    recipe = read_json(STATE / f"{key}.recipe")
    if make_key(recipe) != key:
        raise PipelineError("The code changed while the run was going. Run the same command again.")
    return recipe
