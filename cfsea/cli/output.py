"""Beamformers in a file for MATLAB, NumPy or HDF5."""

import io
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

import cfsea
from cfsea.cli.summary import users_left_out
from cfsea.errors import InputError
from cfsea.files import write_whole
from cfsea.problems import Problem
from cfsea.solution import Solution

SUFFIXES = (".mat", ".npz", ".h5")
# Users' scripts read this file, so its version does not move with that of the pipeline's chunks.
_FORMAT_VERSION = 2
_FIELDS = ("w", "objective", "bound", "gap", "snr", "ap_power", "spectral_efficiency", "runtime")


def check_destination(path: Path, source: Path, force: bool) -> None:
    """Refuse an output that cannot or should not be written. This comes first, so that no work is lost to a typo."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"--output must end in {', '.join(SUFFIXES)}, not {path.name!r}.")
    if path.exists() and path.samefile(source):
        raise InputError(f"--output is the channel file itself, {path}. Choose another name.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists, and is no ordinary file. Choose another --output.")
    if path.exists() and not force:
        raise InputError(f"{path} exists. Choose another --output, or add --force to replace it.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: {path.parent} is not a writable folder.")


def write(
    path: Path, solutions: list[Solution], problem: Problem, per_sample: dict[str, np.ndarray], solver: str
) -> None:
    """Write the solutions. `problem` is the first sample's, and `per_sample` has the arguments that differ later."""
    arrays = {name: np.array([getattr(solution, name) for solution in solutions]) for name in _FIELDS}
    left_out = np.array([users_left_out(solution) for solution in solutions])
    arrays["blocked_users"] = left_out.sum(axis=1)
    arrays["snr"][left_out] = np.nan
    arrays["spectral_efficiency"][left_out] = np.nan
    if problem.groups is not None:
        arrays["group_labels"] = np.unique(problem.groups)
    given = problem.arguments
    for name in ("groups", "weights", "group_weights"):
        if name in per_sample:
            arrays[name] = per_sample[name][: len(solutions)].astype(given[name].dtype)
        elif name in given:
            arrays[name] = given[name]
    texts = {name: [str(getattr(solution, name)) for solution in solutions] for name in ("status", "message")}
    about = {"format_version": _FORMAT_VERSION, "cfsea_version": cfsea.__version__, "problem": problem.key}
    about["solver"] = solver
    if "budget" in given:
        about["budget"] = given["budget"]

    buffer = io.BytesIO()
    if path.suffix.lower() == ".mat":
        # MATLAB's w(:) would run through the APs first, so the stacked vectors are given too.
        arrays["w_stacked"] = arrays["w"].reshape(*arrays["w"].shape[:-2], -1).T
        cells = {name: np.array(values, dtype=object) for name, values in texts.items()}
        scipy.io.savemat(buffer, arrays | cells | about, oned_as="column")
    elif path.suffix.lower() == ".npz":
        contents: dict[str, Any] = arrays | texts | about
        np.savez(buffer, **contents)
    else:
        with h5py.File(buffer, "w", libver="v110") as file:
            file.attrs.update(about, cfsea_kind="beamformers")
            file.update(arrays | texts)
    try:
        write_whole(path, buffer.getvalue())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
