"""A user's function, named as `file.py:function`, and the files that it really imports."""

import functools
import importlib.util
import inspect
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cfsea
from cfsea.errors import InputError, unknown
from pipeline.cache import inputs

_NOT_OWN = (Path(sysconfig.get_path("stdlib")), Path(cfsea.__file__).parent, Path(__file__).parent)
_INSTALLED = {"site-packages", "dist-packages", ".cache"}
_executed: dict[Path, None] = {}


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
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_own(Path(frame.filename).absolute())]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"


def _is_own(path: Path) -> bool:
    return not (_INSTALLED & set(path.parts) or any(map(path.is_relative_to, _NOT_OWN))) and path.exists()


def _note(file: str) -> None:
    """Hash a file as it runs, so that a later edit is not taken for what ran. Names stay valid if the folder moves."""
    path = Path(file).absolute()
    if _is_own(path):
        path = Path(os.path.relpath(path)) if path.is_relative_to(Path.cwd()) else path
        inputs.content(path)
        _executed[path] = None


@functools.cache
def _watch_imports() -> None:
    """Unlike sys.modules, this also sees a file that is run by its path."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec" and isinstance(arguments[0], CodeType):
            _note(arguments[0].co_filename)
        elif event == "import" and arguments[1]:  # an extension module
            _note(arguments[1])

    sys.addaudithook(hook)


def executed_files() -> list[Path]:
    """The user's files that have run since the last of their functions was loaded."""
    return list(_executed)


def _module_name(path: Path) -> str:
    """The name by which a worker process can import the file, unless it is another module's."""
    with suppress(ValueError):
        found = None if "." in path.stem else importlib.util.find_spec(path.stem)
        if found and found.origin and Path(found.origin).resolve() == path:
            return path.stem
    return "_own_" + re.sub(r"\W", "_", path.stem)


def _import(path: Path) -> ModuleType:
    # Python tells bytecode from its source by size and whole seconds, so a quick edit could run the old code.
    sys.dont_write_bytecode = True
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"  # for the workers that the user's code starts
    _watch_imports()
    _executed.clear()
    sys.path += [str(path.parent), str(Path.cwd())]  # for the modules beside it, as when it is run by itself
    importlib.invalidate_caches()
    spec = importlib.util.spec_from_file_location(_module_name(path), path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {path.name} failed with {describe_failure(error)}.") from error
    return module


@contextmanager
def _leaving_no_trace() -> Iterator[None]:
    """So that each of several functions imports its own helpers."""
    search_path, known = list(sys.path), set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - known:
            attributes = getattr(sys.modules[name], "__dict__", {})
            places = [attributes["__file__"]] if attributes.get("__file__") else attributes.get("__path__", ())
            with suppress(KeyError, TypeError):  # a namespace package's path needs its parent, which may be gone
                if not any(_is_own(Path(place).absolute()) for place in places):
                    continue
            del sys.modules[name]
        sys.path[:] = search_path


@functools.cache
def _import_apart(path: Path) -> tuple[ModuleType, list[Path]]:
    with _leaving_no_trace():
        return _import(path), executed_files()


@contextmanager
def apart(reference: object) -> Iterator[Callable[..., Any]]:
    """For the planner, to call it."""
    with _leaving_no_trace():
        yield load(reference)


def forget() -> None:
    _import_apart.cache_clear()


def _function(module: ModuleType, path: Path, name: str) -> Callable[..., Any]:
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise unknown(f"function in {path}", name, [key for key in functions if not key.startswith("_")])
    return functions[name]


def load(reference: object) -> Callable[..., Any]:
    """Import the user's file, and return the function that `reference` names."""
    path, name = locate(reference)
    return _function(_import(path.resolve()), path, name)


def signature(reference: object) -> inspect.Signature:
    path, name = locate(reference)
    return inspect.signature(_function(_import_apart(path.resolve())[0], path, name))


def imported_files(reference: object) -> list[Path]:
    """The function's file, and those of the user's that importing it runs."""
    path, _ = locate(reference)
    return list(dict.fromkeys([path, *_import_apart(path.resolve())[1]]))
