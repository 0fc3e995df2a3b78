"""Checks of user input. Each returns the value in its working type, or raises `InputError`."""

import math
import numbers
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Integers, Real
from cfsea.errors import InputError, InputWarning, unknown

MAX_USERS = 10_000
MAX_TOTAL_ANTENNAS = 8192
MAX_CHANNEL_ENTRIES = 20_000_000


def integer(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if value > most:
        raise InputError(f"{name} is {value}, above the limit of {most}.")
    return int(value)


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value!r}.")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise InputError(f"{name} must be positive, not {value!r}.")
    return float(value)


def noise_dbm(name: str, value: Any) -> float:
    dbm = number(name, value, -300, 300)
    if 0 < dbm < 1e-3:
        warnings.warn(
            f"{name} is {dbm:g} dBm, which is 1 mW. That looks like watts: {dbm:g} W is "
            f"{10 * math.log10(dbm) + 30:.1f} dBm.",
            InputWarning,
            stacklevel=5,
        )
    return dbm


def time_limit(value: Any) -> float | None:
    return (
        value if value is None or (isinstance(value, float) and value == math.inf) else number("time_limit", value, 0.0)
    )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def size(users: int, aps: int, antennas: int) -> None:
    """Refuse a problem that is too large to hold, before anything is allocated for it."""
    for what, count, limit in (
        ("users", users, MAX_USERS),
        ("aps × antennas", aps * antennas, MAX_TOTAL_ANTENNAS),
        ("users × aps × antennas", users * aps * antennas, MAX_CHANNEL_ENTRIES),
    ):
        if count > limit:
            raise InputError(f"{what} is {count}, above the limit of {limit}. Check the sizes and the order of axes.")


def _without_tensors(value: Any) -> Any:
    """PyTorch refuses to convert a tensor that has a gradient, is on a GPU, or is conjugated lazily."""
    if hasattr(value, "resolve_conj"):
        tensor = value.detach().cpu().resolve_conj().resolve_neg()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if isinstance(value, list | tuple) and "torch" in sys.modules:
        return [_without_tensors(item) for item in value]
    return value


def numeric(name: str, value: ArrayLike, kinds: str = "iufc") -> np.ndarray:
    """Return `value` as an array of numbers, without copying it."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them first.")
    try:
        array = np.asarray(_without_tensors(value))
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        shown = repr(value) if array.ndim == 0 else f"values of type {array.dtype}"
        raise InputError(f"{name} must hold {wanted}, not {shown}.")
    return array


def finite(name: str, array: np.ndarray) -> None:
    if np.count_nonzero(np.isfinite(array)) < array.size:
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name} holds NaN or infinity, first at index {where}. Every entry must be finite.")


def read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


def channels(value: ArrayLike) -> Complex:
    """Return a read-only copy of the channels, with shape (K, L, N)."""
    array = numeric("h", value)
    if array.ndim != 3:
        raise InputError(
            f"h must have shape (users, aps, antennas), not {array.shape}. "
            "For one AP use h[:, None, :]; for many samples, make one problem of each."
        )
    if array.size == 0:
        raise InputError(f"h has an empty axis: its shape is {array.shape}. It needs a user, an AP and an antenna.")
    size(*array.shape)
    h = np.array(array, dtype=complex, order="C")
    finite("h", h)
    return read_only(h)


def positive_each(name: str, value: ArrayLike, count: int, item: str, decibels: str) -> Real:
    """Return one positive value per item, read-only, from a scalar or a vector."""
    if isinstance(value, float) and 0 < value < math.inf:
        return read_only(np.full(count, value))
    array = numeric(name, value, "iuf")
    # A row or a column vector, as MATLAB files give them, is as good as a flat one.
    if array.ndim > 0 and not (array.size == count == max(array.shape)):
        raise InputError(f"{name} must be a scalar or one value per {item} ({count}), not shape {array.shape}.")
    values = np.empty(count)
    values[:] = array.ravel()
    if not 0 < values.min() <= values.max() < math.inf:
        finite(name, values)
        formula = "10 ** ((value - 30) / 10)" if decibels == "dBm" else "10 ** (value / 10)"
        raise InputError(
            f"{name} must be positive, not {values.min():g}. It is linear: if yours is in {decibels}, pass {formula}."
        )
    return read_only(values)


def beamformers(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Return a copy with `shape`, which is (L, N) or (G, L, N). Each beam may be stacked AP by AP into one vector."""
    array, (*groups, aps, antennas) = numeric(name, value), shape
    count, n = math.prod(groups), aps * antennas
    forms = [shape, (count, aps, antennas)] + [(count, n)] * (count != n)
    if array.shape not in forms + [(aps, antennas), (n,), (n, 1), (1, n)] * (count == 1):
        wanted = f"{shape} or ({n},)" if count == 1 else f"{shape}: one beam for each of the {count} groups"
        raise InputError(f"{name} must have shape {wanted}, not {array.shape}.")
    finite(name, array)
    return np.array(array, dtype=complex, order="C").reshape(shape)


def direction(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Beamformers whose common scale does not matter."""
    w = beamformers(name, value, shape)
    if not w.any():
        raise InputError(f"{name} is all zeros, so no scaling of it serves any user.")
    return w / np.abs(w).max()


def labels(name: str, value: ArrayLike, users: int) -> Integers:
    array = numeric(name, value, "iuf")
    if not array.ndim or not array.size == users == max(array.shape):
        example = f" For {array} of them, pass numpy.arange({users}) % {array}." if not array.ndim else ""
        raise InputError(f"{name} must hold one label per user ({users}), not shape {array.shape}.{example}")
    finite(name, array)
    if (array % 1).any() or np.abs(array).max() >= 2**63:
        raise InputError(f"{name} must hold whole numbers below 2**63, not {array.flat[np.argmax(array % 1)]}.")
    return read_only(array.astype(np.int64).ravel())


def budgets(value: ArrayLike, budget: str, aps: int, antennas: int) -> Real:
    """One limit per AP (L,), per antenna (L, N), or in all (1,)."""
    if budget == "ap":
        return positive_each("max_power", value, aps, "AP", "dBm")
    array = numeric("max_power", value, "iuf")
    if budget == "total":
        if array.size != 1:
            raise InputError(f"max_power must be one number for budget='total', not shape {array.shape}.")
        return positive_each("max_power", array, 1, "network", "dBm")
    if array.shape == (aps, antennas):
        array = array.ravel()
    return positive_each("max_power", array, aps * antennas, "antenna", "dBm").reshape(aps, antennas)


def covariances(name: str, value: ArrayLike, h: Complex) -> Complex | Real:
    """Return a read-only copy of (K, L, N, N) covariances, or of (K, L) variances. Rounding errors are let pass."""
    array, (users, aps, antennas) = numeric(name, value), h.shape
    if array.shape not in ((users, aps), (users, aps, antennas, antennas)):
        raise InputError(
            f"{name} must have shape {(users, aps, antennas, antennas)}, a matrix per link, or {(users, aps)}, "
            f"a variance per link, not {array.shape}."
        )
    finite(name, array)
    given = (array[..., None, None] if array.ndim == 2 else array).astype(complex)
    matrices = (given + given.conj().mT) / 2
    # A difference of covariances, such as an error's, is only as exact as the channel's own.
    rounding = 1e-4 * np.abs(given).max(axis=(2, 3)) + 1e-12 * np.vecdot(h, h).real + 1e-300
    fault, where = "", np.abs(given - matrices).max(axis=(2, 3)) > rounding
    if where.any():
        fault = "is not Hermitian" if array.ndim == 4 else "is not real"
    else:
        shifted = matrices + rounding[..., None, None] * np.eye(given.shape[-1])
        try:
            np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            where = np.linalg.eigvalsh(shifted)[..., 0] <= 0
            fault = "has a negative eigenvalue" if array.ndim == 4 else "is negative. It is linear, not in dB"
    if where.any():
        user, ap = np.argwhere(where)[0]
        raise InputError(f"{name} is no covariance: that of user {user} at AP {ap} (counting from 0) {fault}.")
    return read_only(np.ascontiguousarray(matrices if array.ndim == 4 else matrices[..., 0, 0].real))
