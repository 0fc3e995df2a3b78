"""A label for each user, such as its group or its pilot."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Integers
from cfsea.checks.arrays import finite, is_vector, numeric, read_only
from cfsea.errors import InputError, warn

_ONE_GROUP_EACH = "Every user must be in exactly one group. A user who wants two streams is listed twice in h."


def labels(name: str, value: ArrayLike, users: int) -> Integers:
    array = numeric(name, value, "iuf")
    if not is_vector(array, users):
        example = ""
        if array.size == 1 and 1 <= array.item() <= users and array.item() % 1 == 0:
            example = f" For {array.item():g} of them, pass numpy.arange({users}) % {array.item():g}."
        raise InputError(f"{name} must hold one label per user ({users}), not shape {array.shape}.{example}")
    finite(name, array)
    if (array % 1).any() or np.abs(array).max() >= 2**63:
        raise InputError(f"{name} must hold whole numbers below 2**63, not {array.flat[np.argmax(array % 1)]}.")
    return read_only(array.astype(np.int64).ravel())


def _rows(value: Any) -> list[list[float]] | None:
    """The rows of a matrix, of a list of lists or sets, of a dictionary, or of MATLAB's cell array."""
    if isinstance(value, Mapping):
        value = list(value.values())
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel()
    try:
        rows = [np.asarray(list(row)) for row in value]
    except (TypeError, ValueError):
        return None
    if not rows or any(row.dtype.kind not in "biuf" for row in rows):
        return None
    return [row.ravel().tolist() for row in rows]


def _from_matrix(matrix: np.ndarray, users: int) -> str:
    for axis, line in enumerate(("column", "row")):
        if matrix.shape[1 - axis] == users and (matrix.sum(axis=axis) == 1).all():
            return f"With a {line} for each user, pass numpy.argmax(groups, axis={axis})."
    return _ONE_GROUP_EACH


def _first_user(rows: list[list[float]], users: int) -> int | None:
    """0 or 1, if the rows list every user once and count from that."""
    listed = sorted(user for row in rows for user in row)
    return next((first for first in (0, 1) if listed == list(range(first, first + users))), None)


def _other_form(value: Any, users: int) -> str | None:
    """What `value` is in place of labels, and how to get them."""
    rows = _rows(value)
    if rows is None:
        return None
    if (first := _first_user(rows, users)) is not None:
        group_of = {user: group for group, row in enumerate(rows) for user in row}
        meant = [group_of[user] for user in sorted(group_of)]
        return f"lists of users. For these, which count from {first}, pass groups={meant}."
    widths = {len(row) for row in rows}
    if len(widths) == 1 and (len(rows) == 1 or widths == {1}):
        return None
    if len(widths) == 1 and users in (len(rows), *widths) and np.isin(rows, (0, 1)).all():
        return f"a membership matrix. {_from_matrix(np.array(rows), users)}"
    return f"lists of users. {_ONE_GROUP_EACH} Then [0, 0, 1], say, puts the first two users together."


def _are_names(value: Any, users: int) -> bool:
    if isinstance(value, str) or not np.iterable(value):
        return False
    return sum(isinstance(label, str | bool | np.bool_) for label in value) == users


def groups(value: Any, users: int) -> Integers:
    try:
        checked = labels("groups", value, users)
    except InputError as error:
        if form := _other_form(value, users):
            raise InputError(f"groups must hold one label per user ({users}), not {form}") from None
        if _are_names(value, users):
            raise InputError(f"{error} To number labels, pass numpy.unique(groups, return_inverse=True)[1].") from None
        raise
    if (
        isinstance(value, list | tuple)
        and len(value) == 1 < users
        and _first_user([checked.tolist()], users) is not None
    ):
        warn(
            f"groups is read as one label per user, so these are {users} groups of one user. If you meant one group "
            "of all users, leave groups out. If not, drop the outer brackets."
        )
    return checked
