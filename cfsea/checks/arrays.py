"""Channels, beamformers, and values per user, AP or antenna."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Real
from cfsea.errors import TO_LINEAR, InputError

MAX_USERS = 10_000
MAX_TOTAL_ANTENNAS = 8192
MAX_CHANNEL_ENTRIES = 20_000_000

_MATRIX_OF_CHANNELS = (
    "With K users and L APs of N antennas, stacked AP by AP: if h is K × LN, pass h.reshape(K, L, N); if it is "
    "LN × K, as is usual in MATLAB, pass h.T.reshape(K, L, N), with no conjugate. N is 1 for APs of one antenna. "
    "L = 1 is right only for a single AP, since it puts all antennas under one budget."
)
_INSTEAD_OF_ZERO = {
    "snr_target": "A user with a target of 0 needs no signal: leave that user out of h.",
    "weights": "A user with a weight of 0 needs no signal: leave that user out of h.",
    "group_weights": "A group with a weight of 0 needs no signal: leave its users out of h.",
    "noise_power": "Without noise an SNR has no value. If h is already divided by the noise's amplitude, pass 1.",
    "pilot_power": "A user who sends no pilot has no estimate: leave that user out of h.",
}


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
        wanted = "numbers" if "c" in kinds else "booleans, or zeros and ones" if "b" in kinds else "real numbers"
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
        advice = _MATRIX_OF_CHANNELS if array.ndim < 3 else "For many samples, make one problem of each."
        raise InputError(f"h must have shape (users, aps, antennas), not {array.shape}. {advice}")
    if array.size == 0:
        raise InputError(f"h has an empty axis: its shape is {array.shape}. It needs a user, an AP and an antenna.")
    size(*array.shape)
    h = np.array(array, dtype=complex, order="C")
    finite("h", h)
    return read_only(h)


def is_vector(array: np.ndarray, count: int) -> bool:
    """A row or a column, as MATLAB files give them, is as good as a flat one."""
    return array.ndim > 0 and array.size == count == max(array.shape)


def is_single(value: Any) -> bool:
    """An array of one entry is a scalar from a file. A list of one is more likely too short."""
    return isinstance(value, np.ndarray) and value.size == 1


def _not_positive(name: str, values: Real, decibels: str) -> InputError:
    if values.min() < 0:
        advice = f"It is linear: if yours is in {decibels}, pass {TO_LINEAR[decibels]}."
    else:
        advice = _INSTEAD_OF_ZERO.get(name, "")
        if not values.any():  # beside positive values, a zero is rarely a level
            advice += f" If you meant 0 {decibels}, pass {0.001 if decibels == 'dBm' else 1}."
    return InputError(f"{name} must be positive, not {values.min():g}. {advice.strip()}".strip())


def positive_each(name: str, value: ArrayLike, count: int, item: str, decibels: str) -> Real:
    """Return one positive value per item, read-only, from a scalar or a vector."""
    if isinstance(value, float) and 0 < value < math.inf:
        return read_only(np.full(count, value))
    array = numeric(name, value, "iuf")
    if array.ndim > 0 and not is_vector(array, count) and not is_single(value):
        raise InputError(f"{name} must be a scalar or one value per {item} ({count}), not shape {array.shape}.")
    values = np.empty(count)
    values[:] = array.ravel()
    if not 0 < values.min() <= values.max() < math.inf:
        finite(name, values)
        raise _not_positive(name, values, decibels)
    return read_only(values)


def _not_beams(name: str, given: tuple[int, ...], shape: tuple[int, ...]) -> InputError:
    *groups, aps, antennas = shape
    count, n = math.prod(groups), aps * antennas
    wanted = f"{shape} or ({n},)" if count == 1 else f"{shape}: one beam for each of the {count} groups"
    advice = ""
    if given == (n, count):
        advice = (
            f" In a square matrix the beams could be rows or columns. For rows, pass {name}.reshape{shape}; "
            f"for columns, {name}.T.reshape{shape}."
        )
    elif given == shape[::-1]:
        advice = f" If its axes are in the reverse order, antennas first, pass {name}.T. A reshape would mix them up."
    return InputError(f"{name} must have shape {wanted}, not {given}.{advice}")


def beamformers(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Return a copy with `shape`, which is (L, N) or (G, L, N). A beam may be stacked AP by AP, as a row or column."""
    array, (*groups, aps, antennas) = numeric(name, value), shape
    count, n = math.prod(groups), aps * antennas
    forms = [shape, (count, aps, antennas)]
    if count == 1:
        forms += [(aps, antennas), (n,), (1, n)]
    elif count != n:
        forms.append((count, n))
    in_columns = array.shape == (n, count) and count != n
    if array.shape not in forms and not in_columns:
        raise _not_beams(name, array.shape, shape)
    finite(name, array)
    return np.array(array.T if in_columns else array, dtype=complex, order="C").reshape(shape)


def direction(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Beamformers whose common scale does not matter."""
    w = beamformers(name, value, shape)
    if not w.any():
        raise InputError(f"{name} is all zeros, so no scaling of it serves any user.")
    return w / np.abs(w).max()


def _limits_each(name: str, value: ArrayLike, count: int, item: str) -> Real:
    """As `positive_each`, but a zero among positive values switches something off."""
    if isinstance(value, float) or (array := numeric(name, value, "iuf")).all() or not array.any():
        return positive_each(name, value, count, item, "dBm")
    return read_only(positive_each(name, np.where(array == 0, 1, array), count, item, "dBm") * (array.ravel() != 0))


def budgets(name: str, value: ArrayLike, budget: str, aps: int, antennas: int) -> Real:
    """One limit per AP (L,), per antenna (L, N), or in all (1,)."""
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
    """Their shape says what they limit."""
    array = numeric("power_cap", value, "iuf")
    if array.size > 1 and array.shape != (aps, antennas) and not is_vector(array, aps):
        raise InputError(
            f"power_cap must be one value, one per AP ({aps}), or one per antenna in the shape {(aps, antennas)}, "
            f"not shape {array.shape}."
        )
    if np.isposinf(array).any():
        raise InputError("power_cap must be finite. For an AP without a cap, give one far above the total power.")
    return budgets("power_cap", value, "antenna" if array.shape == (aps, antennas) else "ap", aps, antennas)
