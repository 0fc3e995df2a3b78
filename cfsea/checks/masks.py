"""Checks of labels and masks: who is in which group, which APs send which streams, and who hears them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Integers, Mask
from cfsea.checks.arrays import finite, is_vector, numeric, read_only
from cfsea.errors import InputError, warn


def labels(name: str, value: ArrayLike, users: int) -> Integers:
    """Return one whole number for each user, such as its group or its pilot."""
    array = numeric(name, value, "iuf")
    if not is_vector(array, users):
        raise InputError(f"{name} must hold one label per user ({users}), not shape {array.shape}.")
    finite(name, array)
    if (array % 1).any() or np.abs(array).max() >= 2**63:
        raise InputError(f"{name} must hold whole numbers below 2**63, not {array.flat[np.argmax(array % 1)]}.")
    return read_only(array.astype(np.int64).ravel())


def groups(value: Any, users: int) -> Integers:
    """Return each user's group label."""
    try:
        checked = labels("groups", value, users)
    except InputError as error:
        raise InputError(f"{error} For example, [0, 0, 1] puts the first two of three users together.") from None
    # [[0, 1, 2]] could be a list of one group's members, which is the opposite problem.
    if isinstance(value, list | tuple) and len(value) == 1 < users == len(set(checked)):
        warn(f"groups is read as one label per user, so these are {users} groups. For one group, leave groups out.")
    return checked


def _mask(name: str, array: np.ndarray, shape: tuple[int, ...], meaning: str) -> Mask:
    """Return `array` as a read-only mask of this shape. `meaning` explains an entry, for the messages."""
    if array.shape != shape:
        advice = f" Yours is transposed: pass {name}.T." if array.shape == shape[::-1] else ""
        raise InputError(f"{name} must have shape {shape}, not {array.shape}: {meaning}.{advice}")
    others = array[~np.isin(array, (0, 1))]
    if others.size:
        raise InputError(
            f"{name} must hold booleans, or zeros and ones, not {others[0]}. It is no list of indices: {meaning}."
        )
    return read_only(np.array(array, bool, order="C"))


def serving(value: ArrayLike, groups: Integers | None, aps: int) -> Mask:
    """Return which APs send which stream: (G, L), or (L,) without groups."""
    array = numeric("serving", value, "biuf")
    shape: tuple[int, ...] = (aps,)
    meaning = "without groups, serving[l] says whether AP l sends"
    if groups is not None:
        shape = (np.unique(groups).size, aps)
        meaning = "serving[g, l] says whether AP l sends the stream of group g"
    if np.prod(shape) == aps and is_vector(array, aps):
        array = array.reshape(shape)
    mask = _mask("serving", array, shape, meaning)
    is_served = mask.any(axis=-1)
    if not is_served.all():
        whom = "the users" if groups is None else f"the group with the label {np.unique(groups)[is_served.argmin()]}"
        raise InputError(f"serving gives {whom} no AP. Every stream needs at least one.")
    return mask


def cancelled(value: ArrayLike, group_index: Integers) -> Mask:
    """Return which user is rid of which stream, as (K, G). `group_index` has each user's own stream."""
    users = group_index.size
    shape = (users, int(group_index.max()) + 1)
    meaning = "cancelled[k, g] says that the stream of group g does not disturb user k"
    mask = _mask("cancelled", numeric("cancelled", value, "biuf"), shape, meaning)
    cancels_own = mask[np.arange(users), group_index]
    if cancels_own.any():
        user = cancels_own.argmax()
        raise InputError(
            f"cancelled says that user {user} (counting from 0) cancels its own stream, in column {group_index[user]}. "
            "A user who decodes two streams is listed twice in h, once in each group."
        )
    return mask


def admitted(value: ArrayLike, users: int) -> Mask:
    """Return which users are to be served, as (K,)."""
    array = numeric("admitted", value, "biuf")
    if is_vector(array, users):
        array = array.ravel()
    return _mask("admitted", array, (users,), "admitted[k] says whether user k is served")
