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
from typing import Any, TypeVar

import cfsea
from cfsea.errors import InputError, unknown
from pipeline import inputs

Result = TypeVar("Result")
_NOT_OWN = (Path(sysconfig.get_path("stdlib")), Path(cfsea.__file__).parent, Path(__file__).parent)
_INSTALLED = {"site-packages", "dist-packages", ".cache"}
_LONGEST_MESSAGE = 300  # characters, since it is stored with each sample that failed
_executed: dict[Path, None] = {}  # an ordered set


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
    message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    return f"{type(error).__name__}: {message}{place}"


def result_or_failure(call: Callable[[], Result]) -> Result | str:
    """Return the result of a call of a user's function, or else a text that says how it failed."""
    try:
        return call()
    except MemoryError:
        raise  # it says nothing about the sample, so it must not be stored
    except (Exception, SystemExit) as error:
        return describe_failure(error)


def _is_own(path: Path) -> bool:
    """Whether a file is the user's, and not Python's, ours or an installed package's."""
    is_installed = not _INSTALLED.isdisjoint(path.parts) or any(path.is_relative_to(folder) for folder in _NOT_OWN)
    return not is_installed and path.exists()


def _record(file: str) -> None:
    """Hash a file as it runs, so that a later edit is not taken for what ran. Names stay valid if the folder moves."""
    path = Path(file).absolute()
    if _is_own(path):
        path = Path(os.path.relpath(path)) if path.is_relative_to(Path.cwd()) else path
        inputs.content(path)
        _executed[path] = None


@functools.cache
def _watch_imports() -> None:
    """Record each file that runs from now on. Unlike sys.modules, this also sees one that is run by its path."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec" and isinstance(arguments[0], CodeType):
            _record(arguments[0].co_filename)
        elif event == "import" and arguments[1]:  # an extension module
            _record(arguments[1])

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
    """Run a user's file as a module, and record which of their files run with it."""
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


def _is_own_module(module: ModuleType) -> bool:
    attributes = getattr(module, "__dict__", {})  # asking the module itself could start a lazy import
    places = [attributes["__file__"]] if attributes.get("__file__") else attributes.get("__path__", ())
    try:
        return any(_is_own(Path(place).absolute()) for place in places)
    except (KeyError, TypeError):  # a namespace package's path needs its parent, which may be gone
        return True


@contextmanager
def _leaving_no_trace() -> Iterator[None]:
    """Forget the user's modules afterwards, so that each of several functions imports its own helpers."""
    search_path = list(sys.path)
    known = set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - known:
            if _is_own_module(sys.modules[name]):
                del sys.modules[name]
        sys.path[:] = search_path


@functools.cache
def _import_isolated(path: Path) -> tuple[ModuleType, list[Path]]:
    """Import a user's file once for the planner. Return the module, and their files that ran."""
    with _leaving_no_trace():
        return _import(path), executed_files()


@contextmanager
def isolated(reference: object) -> Iterator[Callable[..., Any]]:
    """Yield the function that `reference` names, and forget its modules afterwards."""
    with _leaving_no_trace():
        yield load(reference)


def forget() -> None:
    """Import the user's files anew, from here on."""
    _import_isolated.cache_clear()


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
    """The signature of the function that `reference` names."""
    path, name = locate(reference)
    return inspect.signature(_function(_import_isolated(path.resolve())[0], path, name))


def imported_files(reference: object) -> list[Path]:
    """The function's file, and those of the user's that importing it runs."""
    path, _ = locate(reference)
    return list(dict.fromkeys([path, *_import_isolated(path.resolve())[1]]))
