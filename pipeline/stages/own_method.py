"""A user's function, named as `file.py:function`."""

import functools
import importlib.util
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cfsea.errors import InputError, unknown


def locate(reference: object) -> tuple[Path, str]:
    """Return the file and the function's name. `package.module:function` names package/module.py."""
    where, _, name = str(reference).rpartition(":")
    if not where or not name.isidentifier():
        raise InputError(f"function must be written as file.py:name, not {reference!r}.")
    path = Path(where if where.endswith(".py") else where.replace(".", "/") + ".py")
    if not path.is_file():
        raise InputError(f"function names {path}, which is no file. Paths start at the folder in which you run.")
    return path, name


def describe_failure(error: BaseException) -> str:
    """The exception, and the last line of the user's own code that it passed through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_own(Path(frame.filename))]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"


_own_folders: set[Path] = set()


def _is_own(path: Path) -> bool:
    libraries = {"site-packages", "cfsea", "pipeline"}
    return any(
        path.is_relative_to(folder) and not libraries & set(path.relative_to(folder).parts) for folder in _own_folders
    )


@functools.cache
def _import(path: Path) -> Any:
    # Python tells bytecode from its source by size and whole seconds, so a quick edit could run the old code.
    sys.dont_write_bytecode = True
    _own_folders.update((path.parent, Path.cwd()))
    sys.path += [str(path.parent), str(Path.cwd())]  # for the modules beside it, as when it is run by itself
    spec = importlib.util.spec_from_file_location(f"_own_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {path.name} failed with {describe_failure(error)}.") from error
    return module


def load(reference: object) -> Callable[..., Any]:
    path, name = locate(reference)
    functions = {key: value for key, value in vars(_import(path.resolve())).items() if callable(value)}
    if name not in functions:
        raise unknown(f"function in {path}", name, [key for key in functions if not key.startswith("_")])
    return functions[name]
