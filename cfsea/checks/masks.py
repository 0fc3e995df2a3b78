"""Which APs send which streams, and which users are rid of which."""

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Integers, Mask
from cfsea.checks.arrays import is_vector, numeric, read_only
from cfsea.errors import InputError


def _booleans(name: str, array: np.ndarray, meaning: str) -> Mask:
    if not np.isin(array, (0, 1)).all():
        wrong = array[~np.isin(array, (0, 1))][0]
        raise InputError(
            f"{name} must hold booleans, or zeros and ones, not {wrong}. It is no list of indices: {meaning}."
        )
    return read_only(np.array(array, bool, order="C"))


def _wrong_shape(name: str, given: tuple[int, ...], wanted: tuple[int, ...], meaning: str, advice: str) -> InputError:
    if given == wanted[::-1]:
        advice = f" Yours is transposed: pass {name}.T."
    return InputError(f"{name} must have shape {wanted}, not {given}: {meaning}.{advice}")


def serving(value: ArrayLike, groups: Integers | None, users: int, aps: int) -> Mask:
    """(G, L), or (L,) without groups."""
    array = numeric("serving", value, "biuf")
    labels = np.zeros(1, int) if groups is None else np.unique(groups)
    shape = (aps,) if groups is None else (labels.size, aps)
    meaning = (
        "serving[l] says whether AP l sends" if groups is None else "serving[g, l] says whether AP l sends stream g"
    )
    if labels.size == 1 and is_vector(array, aps):
        array = array.reshape(shape)
    if array.shape != shape:
        advice = ""
        if array.shape in ((users, aps), (aps, users)):
            advice = " Yours has an entry for each user. An AP serves a group if it serves any of its members."
        elif groups is None and array.ndim == 2:
            advice = " For several streams, also give groups."
        raise _wrong_shape("serving", array.shape, shape, meaning, advice)
    mask = _booleans("serving", array, meaning)
    if (unserved := labels[~mask.reshape(-1, aps).any(axis=1)]).size:
        whom = "the users" if groups is None else f"the group with the label {unserved[0]}"
        raise InputError(f"serving gives {whom} no AP. Every stream needs at least one.")
    return mask


def cancelled(value: ArrayLike, groups: Integers | None, users: int) -> Mask:
    """(K, G)"""
    array, meaning = numeric("cancelled", value, "biuf"), "cancelled[k, g] says that stream g does not disturb user k"
    labels, index = np.unique(np.zeros(users, int) if groups is None else groups, return_inverse=True)
    if array.shape != (users, labels.size):
        advice = " It needs groups." if groups is None else ""
        raise _wrong_shape("cancelled", array.shape, (users, labels.size), meaning, advice)
    mask = _booleans("cancelled", array, meaning)
    if (own := np.flatnonzero(mask[np.arange(users), index])).size:
        raise InputError(
            f"cancelled says that user {own[0]} (counting from 0) cancels its own stream, in column {index[own[0]]}. "
            "A user who decodes two streams is listed twice in h, once in each group."
        )
    return mask
