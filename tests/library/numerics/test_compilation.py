import os
import subprocess
import sys

CODE = (
    "import cfsea; print(cfsea.solve(cfsea.MaxMinFair([[[1, 2j]], [[3, 1]]], 0.3), lambda p, rng: [1, 1j]).objective)"
)


def test_compilation_is_announced_once_and_survives_a_bad_cache(tmp_path):
    (tmp_path / "file").touch()
    unwritable = str(tmp_path / "file" / "folder")
    places = {"HOME": unwritable, "XDG_CACHE_HOME": unwritable, "NUMBA_CACHE_DIR": unwritable, "TMPDIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", CODE], env=os.environ | places, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert "compiling" in first.stderr and not second.stderr
    assert first.stdout == second.stdout
    for entry in tmp_path.rglob("*.nbc"):
        entry.write_bytes(b"")
    third = subprocess.run([sys.executable, "-c", CODE], env=os.environ | places, capture_output=True, text=True)
    assert third.stdout == first.stdout and "compiling" in third.stderr


def test_loading_kernels_leaves_numbas_settings_alone():
    code = """
import numba, types
class Watched(types.ModuleType):
    def __setattr__(self, name, value):
        raise SystemExit(f"{name} was set")
numba.config.__class__ = Watched
import cfsea.solvers.multigroup.solver, cfsea.solvers.sea.sea_admm
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_disabled_compiler_is_named():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run([sys.executable, "-c", CODE], env=environment, capture_output=True, text=True)
    assert "Unset NUMBA_DISABLE_JIT" in ended.stderr.splitlines()[-1]
