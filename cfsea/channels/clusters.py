"""Groups of users, and the APs that serve them, from average gains."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Integers, Mask, Real
from cfsea.errors import InputError

_MAX_K_MEANS_ROUNDS = 50  # a safeguard: from Ward's groups, k-means has little left to move
_DISTANCES_AT_ONCE = 2**22  # 32 MB


def group_users(gain: ArrayLike, count: int) -> Integers:
    """Form groups of users who are heard by the same access points (APs).

    Ward's method forms the groups, and k-means improves them. The same gains always give the same groups.

    Parameters
    ----------
    gain : array (K, L)
        The average gain between each of K users and L APs. It is linear, as in `Drop.gain`.
    count : int
        G, the number of groups, from 1 to K.

    Returns
    -------
    integer array (K,)
        Each user's group, from 0 to G - 1, as a problem takes it in `groups`. No group is empty.
        Groups are numbered in the order of their first users.

    Notes
    -----
    Users whom no AP hears join the first group, so that they use up none. Of more than 10,000 users, a fixed sample
    of 10,000 forms the groups, and each other user joins the nearest.

    Examples
    --------
    >>> gain = [[1, 0.01], [0.02, 1], [0.5, 0.01], [0.01, 0.3]]
    >>> cfsea.group_users(gain, 2).tolist()
    [0, 1, 0, 1]
    """
    gain = _checked_gain(gain)
    count = checks.integer("count", count, 1, checks.MAX_USERS)
    if count > len(gain):
        raise InputError(f"count is {count}, but gain, of shape (users, APs), has only {len(gain)} users to group.")
    takes_part = gain.max(axis=1) > 0
    if takes_part.sum() < count:
        takes_part[:] = True  # or some group would be empty
    found = _grouped(_profiles(gain[takes_part]), count)
    labels = np.full(len(gain), found[0])
    labels[takes_part] = found
    _, first_users = np.unique(labels, return_index=True)
    return _numbered(first_users[labels])


def strongest_aps(gain: ArrayLike, count: int, groups: ArrayLike | None = None) -> Mask:
    """Choose the access points (APs) that serve each group: the `count` strongest of each of its users.

    Parameters
    ----------
    gain : array (K, L)
        The average gain between each of K users and L APs. It is linear, as in `Drop.gain`.
    count : int
        How many APs each user brings to its group, from 1 to L.
    groups : integer array (K,), optional
        Each user's group. By default all users form one group.

    Returns
    -------
    boolean array (G, L), or (L,) without `groups`
        Which APs send which stream, as a problem takes it in `serving`. The rows follow the sorted labels.

    Notes
    -----
    Of APs with equal gains, the first is taken. A gain of 0 is no link, so a user may bring fewer APs.
    A group that no AP hears gets AP 0, since every stream needs one.

    Examples
    --------
    >>> gain = [[4, 3, 1], [1, 2, 5], [1, 6, 2]]
    >>> cfsea.strongest_aps(gain, 1, groups=[0, 1, 0]).tolist()
    [[True, True, False], [False, False, True]]
    """
    gain = _checked_gain(gain)
    users, aps = gain.shape
    count = checks.integer("count", count, 1)
    if count > aps:
        raise InputError(f"count is {count}, but gain, of shape (users, APs), has only {aps} APs to choose from.")
    group_index = np.zeros(users, int) if groups is None else _numbered(checks.groups(groups, users))
    strongest = np.argsort(-gain, axis=1, kind="stable")[:, :count]
    user, rank = np.nonzero(np.take_along_axis(gain, strongest, axis=1))
    serving = np.zeros((group_index.max() + 1, aps), bool)
    serving[group_index[user], strongest[user, rank]] = True
    serving[~serving.any(axis=1), 0] = True
    return serving[0] if groups is None else serving


def _checked_gain(value: ArrayLike) -> Real:
    gain = checks.numeric("gain", value, "iuf")
    if gain.ndim != 2 or not gain.size:
        raise InputError(f"gain must have the shape (users, APs), as drop.gain has, not {gain.shape}.")
    checks.finite("gain", gain)
    if gain.min() < 0:
        raise InputError("gain is linear, and cannot be negative. Convert decibels with 10 ** (gain / 10).")
    return gain.astype(float)


def _numbered(labels: Integers) -> Integers:
    """Replace labels by 0, 1, 2 and so on, in their sorted order."""
    return np.unique_inverse(labels).inverse_indices


def _profiles(gain: Real) -> Real:
    """Return a unit vector for each user, which says which APs hear it, however strong or weak that user is."""
    # Gains fall with about the fourth power of the distance. Without the root, only the nearest AP would count.
    roots = gain**0.25
    lengths = np.linalg.norm(roots, axis=1, keepdims=True)
    return roots / np.where(lengths > 0, lengths, 1)


def _grouped(profiles: Real, count: int) -> Integers:
    """Return a label from 0 to `count` - 1 for each profile."""
    if len(profiles) <= checks.MAX_USERS:
        return _k_means(profiles, _ward(profiles, count), count)
    # Ward's method holds the distances of all pairs, so it gets only a sample.
    sample = np.random.default_rng(0).choice(len(profiles), checks.MAX_USERS, replace=False)
    sample_labels = _grouped(profiles[sample], count)
    labels = _nearest(profiles, _centres(profiles[sample], sample_labels, count))
    labels[sample] = sample_labels  # so that no group is empty
    return labels


def _ward(profiles: Real, count: int) -> Integers:
    """Merge users by Ward's method until `count` groups are left, and return their labels."""
    from scipy.cluster.hierarchy import ward  # slow to import
    from scipy.spatial.distance import pdist

    users = len(profiles)
    labels = np.arange(users)
    if count < users:
        # SciPy's own cut, at a height, would leave fewer groups where users are alike.
        merges = ward(pdist(profiles))[: users - count, :2]
        for new_label, (one, other) in enumerate(merges, start=users):
            labels[(labels == one) | (labels == other)] = new_label
    return _numbered(labels)


def _k_means(profiles: Real, labels: Integers, count: int) -> Integers:
    """Move users to the nearest centre, until none moves or a group would be empty."""
    for _ in range(_MAX_K_MEANS_ROUNDS):
        nearest = _nearest(profiles, _centres(profiles, labels, count))
        if np.array_equal(nearest, labels) or len(np.unique(nearest)) < count:
            break
        labels = nearest
    return labels


def _centres(profiles: Real, labels: Integers, count: int) -> Real:
    return np.array([profiles[labels == group].mean(axis=0) for group in range(count)])


def _nearest(profiles: Real, centres: Real) -> Integers:
    """Return the index of each profile's nearest centre."""
    from scipy.spatial.distance import cdist  # slow to import

    parts = np.array_split(profiles, 1 + len(profiles) * len(centres) // _DISTANCES_AT_ONCE)
    return np.concatenate([cdist(part, centres, "sqeuclidean").argmin(axis=1) for part in parts])
