"""Where compiled kernels are kept, and when they are reused."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cfsea
from cfsea.numerics.compiled_cache import KEPT_FOLDERS

CODE = (
    "import cfsea; print(cfsea.solve(cfsea.MaxMinFair([[[1, 2j]], [[3, 1]]], 0.3), lambda p, rng: [1, 1j]).objective)"
)


def solve_in_a_new_process(folder=None, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run([sys.executable, "-c", CODE], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_compilation_is_announced_once_and_survives_a_bad_cache(tmp_path):
    (tmp_path / "file").touch()
    unwritable = tmp_path / "file" / "folder"
    places = {"HOME": unwritable, "XDG_CACHE_HOME": unwritable, "NUMBA_CACHE_DIR": unwritable, "TMPDIR": tmp_path}
    first, second = (solve_in_a_new_process(**places) for _ in range(2))
    assert "compiling" in first.stderr and not second.stderr
    assert first.stdout == second.stdout
    for entry in tmp_path.rglob("*.nbc"):
        entry.write_bytes(b"")
    third = solve_in_a_new_process(**places)
    assert third.stdout == first.stdout and "compiling" in third.stderr


@pytest.mark.slow
def test_old_kernels_go_and_a_second_installation_reuses_the_new_ones(tmp_path):
    cache = tmp_path / "cache" / "cfsea"
    old_folders = [cache / f"0.60.0-{age:016x}" for age in range(KEPT_FOLDERS + 10)]
    for age, folder in enumerate([*old_folders, cache / "notes"]):
        folder.mkdir(parents=True)
        os.utime(folder, (0, 10**6 - age))
    # This locator would put the kernels beside the source, where an edit to a callee goes unnoticed.
    variables = {"NUMBA_CACHE_DIR": cache.parent, "NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator"}
    first = solve_in_a_new_process(**variables)
    assert "compiling" in first.stderr and list(cache.rglob("*.nbc"))
    assert len(list(cache.iterdir())) == KEPT_FOLDERS + 1
    assert old_folders[0].exists() and (cache / "notes").exists() and not old_folders[-1].exists()

    shutil.copytree(Path(cfsea.__file__).parent, tmp_path / "elsewhere" / "cfsea")
    second = solve_in_a_new_process(tmp_path / "elsewhere", **variables)
    assert second.stdout == first.stdout and not second.stderr


SHARING = """
import numpy as np
from cfsea.numerics.jit import entry
from cfsea.numerics.sharing import shared

@shared
@entry
def callee(size):
    return np.empty(size), 2.5

@entry
def caller(size):
    array, number = callee(size)
    return array.size + number
"""


@pytest.mark.slow
def test_a_cached_caller_finds_a_shared_entry_that_was_compiled_anew(tmp_path):
    shutil.copytree(Path(cfsea.__file__).parent, tmp_path / "cfsea")
    (tmp_path / "cfsea" / "pair.py").write_text(SHARING)
    code = "from cfsea.pair import caller; print(caller(3), len(caller.stats.cache_hits), flush=True); caller(-1)"

    def call():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True)
        assert b"ValueError: negative dimensions" in ended.stderr
        return ended.stdout.split()

    assert call() == [b"5.5", b"0"]
    (compiled_callee,) = tmp_path.rglob("*callee*.nbc")
    compiled_callee.unlink()
    assert call() == [b"5.5", b"1"]
    assert compiled_callee.exists()


def test_loading_kernels_leaves_numbas_settings_alone():
    code = """
import numba, types
class Watched(types.ModuleType):
    def __setattr__(self, name, value):
        raise SystemExit(f"{name} was set")
numba.config.__class__ = Watched
import cfsea.solvers.general.solver, cfsea.solvers.sea.sea_admm
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_disabled_compiler_is_named():
    ended = solve_in_a_new_process(NUMBA_DISABLE_JIT=1)
    assert "Unset NUMBA_DISABLE_JIT" in ended.stderr.splitlines()[-1]
