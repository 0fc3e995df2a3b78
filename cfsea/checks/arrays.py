"""Checks of channels, beamformers, and values per user, AP or antenna."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Real
from cfsea.errors import InputError

MAX_USERS = 10_000
MAX_TOTAL_ANTENNAS = 8192
MAX_CHANNEL_ENTRIES = 20_000_000

_MATRIX_OF_CHANNELS = (
    "With K users and L APs of N antennas, stacked AP by AP: if h is K × LN, pass h.reshape(K, L, N); if it is "
    "LN × K, as is usual in MATLAB, pass h.T.reshape(K, L, N), with no conjugate. N is 1 for APs of one antenna. "
    "L = 1 is right only for a single AP, since it puts all antennas under one budget."
)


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
    """Convert PyTorch's tensors, which NumPy cannot if they have a gradient, are on a GPU or are conjugated lazily."""
    if hasattr(value, "resolve_conj"):
        tensor = value.detach().cpu().resolve_conj().resolve_neg()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if isinstance(value, list | tuple) and "torch" in sys.modules:
        return [_without_tensors(item) for item in value]
    return value


def numeric(name: str, value: ArrayLike, kinds: str = "iufc") -> np.ndarray:
    """Return `value` as an array whose dtype is of one of NumPy's `kinds`, without copying it."""
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them first.")
    try:
        array = np.asarray(_without_tensors(value))
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        wanted = {"iufc": "numbers", "biuf": "booleans, or zeros and ones"}.get(kinds, "real numbers")
        shown = repr(value) if array.ndim == 0 else f"values of type {array.dtype}"
        raise InputError(f"{name} must hold {wanted}, not {shown}.")
    return array


def finite(name: str, array: np.ndarray) -> None:
    """Refuse an array that holds NaN or infinity."""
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
        advice = _MATRIX_OF_CHANNELS if array.ndim < 3 else "For many samples, make one problem of each."
        raise InputError(f"h must have shape (users, aps, antennas), not {array.shape}. {advice}")
    if array.size == 0:
        raise InputError(f"h has an empty axis: its shape is {array.shape}. It needs a user, an AP and an antenna.")
    size(*array.shape)
    h = np.array(array, dtype=complex, order="C")
    finite("h", h)
    return read_only(h)


def is_vector(array: np.ndarray, count: int) -> bool:
    """Return whether `array` has `count` entries along one axis: flat, or a row or column as in MATLAB's files."""
    return array.ndim > 0 and array.size == count == max(array.shape)


def positive_each(name: str, value: ArrayLike, count: int, item: str, decibels: str) -> Real:
    """Return `count` positive values, read-only, from a scalar or a vector.

    For the messages, `item` is what each value belongs to, and `decibels` the unit that it may be mistaken for.
    """
    if isinstance(value, float) and 0 < value < math.inf:
        return read_only(np.full(count, value))
    array = numeric(name, value, "iuf")
    # An array of one entry is a scalar from a file. A list of one is more likely too short.
    is_scalar = array.ndim == 0 or (isinstance(value, np.ndarray) and array.size == 1)
    if not is_scalar and not is_vector(array, count):
        raise InputError(f"{name} must be a scalar or one value per {item} ({count}), not shape {array.shape}.")
    values = np.empty(count)
    values[:] = array.ravel()
    finite(name, values)
    if values.min() <= 0:
        raise InputError(f"{name} must be positive, not {values.min():g}. It is linear, not in {decibels}.")
    return read_only(values)


def beamformers(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Return a copy with `shape`, which is (L, N) or (G, L, N). A beam may be stacked AP by AP, as a row or column."""
    array = numeric(name, value)
    finite(name, array)
    *groups, aps, antennas = shape
    count = math.prod(groups)
    n = aps * antennas
    forms = [shape, (count, aps, antennas)]
    if count == 1:
        forms += [(aps, antennas), (n,), (1, n)]
    elif count != n:
        forms.append((count, n))
    if array.shape == (n, count) and count != n:
        array = array.T
    if array.shape in forms:
        return np.array(array, dtype=complex, order="C").reshape(shape)

    wanted = f"{shape} or ({n},)" if count == 1 else f"{shape}: one beam for each of the {count} groups"
    advice = ""
    if array.shape == (n, count):
        advice = (
            f" In a square matrix the beams could be rows or columns. For rows, pass {name}.reshape{shape}; "
            f"for columns, {name}.T.reshape{shape}."
        )
    elif array.shape == shape[::-1]:
        advice = f" If its axes are in the reverse order, antennas first, pass {name}.T. A reshape would mix them up."
    raise InputError(f"{name} must have shape {wanted}, not {array.shape}.{advice}")


def _limits_each(name: str, value: ArrayLike, count: int, item: str) -> Real:
    """Return `count` limits in watts. Some may be zero, which switches an AP or an antenna off."""
    array = numeric(name, value, "iuf")
    if isinstance(value, float) or array.all() or not array.any():
        return positive_each(name, value, count, item, "dBm")
    is_on = array != 0
    return read_only(positive_each(name, np.where(is_on, array, 1), count, item, "dBm") * is_on.ravel())


def budgets(name: str, value: ArrayLike, budget: str, aps: int, antennas: int) -> Real:
    """Return one limit per AP (L,), per antenna (L, N), or in all (1,), as `budget` says."""
    if budget == "ap":
        return _limits_each(name, value, aps, "AP")
    array = numeric(name, value, "iuf")
    if budget == "total":
        if array.size != 1:
            raise InputError(f"{name} must be one number for budget='total', not shape {array.shape}.")
        return positive_each(name, array, 1, "network", "dBm")
    if array.shape == (aps, antennas):
        value = array.ravel()
    elif array.size > 1 and not is_vector(array, aps * antennas):
        raise InputError(
            f"{name} must be a scalar or one value per antenna ({aps * antennas}), not shape {array.shape}. "
            f"For budget='antenna', give it the shape {(aps, antennas)}, with a row for each AP."
        )
    return _limits_each(name, value, aps * antennas, "antenna").reshape(aps, antennas)


def caps(value: ArrayLike, aps: int, antennas: int) -> Real:
    """Return one cap per AP (L,), or per antenna if `value` has the shape (L, N)."""
    array = numeric("power_cap", value, "iuf")
    if array.size > 1 and array.shape != (aps, antennas) and not is_vector(array, aps):
        raise InputError(
            f"power_cap must be one value, one per AP ({aps}), or one per antenna in the shape {(aps, antennas)}, "
            f"not shape {array.shape}."
        )
    if np.isposinf(array).any():
        raise InputError("power_cap must be finite. For an AP without a cap, give one far above the total power.")
    return budgets("power_cap", value, "antenna" if array.shape == (aps, antennas) else "ap", aps, antennas)
