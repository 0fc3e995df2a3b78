"""Hashes of our own source code, which name the caches of compiled kernels and of results."""

import functools
import hashlib
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

ROOTS = {"cfsea": Path(__file__).resolve().parent.parent}
# Our imports are absolute and formatted, so a pattern finds them, at a tenth of a parser's cost.
_IMPORT = re.compile(r"^ *from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _inspect(root: Path, module: str) -> tuple[str, list[str]] | None:
    """Return a module's hash and the names that it imports, or None if there is no such file."""
    stem = root.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            source = path.read_bytes()
            imported = []
            for origin, names in _IMPORT.findall(source.decode()):
                imported += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
            return hashlib.sha256(source).hexdigest(), imported
    return None


def remember(roots: Mapping[str, Path]) -> None:
    """Hash every module now, until `forget`."""
    for package, root in roots.items():
        for path in (root / package).rglob("*.py"):
            _inspect(root, ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"))


def forget() -> None:
    """Drop the remembered hashes, so that the files are read again."""
    _inspect.cache_clear()


def source_hashes(modules: Iterable[str], roots: Mapping[str, Path], skip: Collection[str]) -> dict[str, str]:
    """Return the hash of each of these modules, and of all that they import from the packages in `roots`."""
    hashes: dict[str, str] = {}
    # The package's own __init__.py only lists the public names.
    pending = list(modules)
    seen = {"cfsea", *skip}
    while pending:
        module = pending.pop()
        root = roots.get(module.partition(".")[0])
        if module not in seen and root and (found := _inspect(root, module)):
            hashes[module] = found[0]
            pending += found[1]
        seen.add(module)
    return hashes


def source_digest(modules: Iterable[str], roots: Mapping[str, Path] = ROOTS, skip: Collection[str] = ()) -> str:
    """Return one hash of these modules and of all that they import."""
    hashes = source_hashes(modules, roots, skip)
    return hashlib.sha256(repr(sorted(hashes.items())).encode()).hexdigest()[:16]
