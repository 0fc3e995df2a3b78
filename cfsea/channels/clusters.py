"""Groups of users, and the APs that serve them, from average gains."""

import numpy as np
from numpy.typing import ArrayLike

from cfsea import checks
from cfsea.arrays import Integers, Mask, Real
from cfsea.errors import InputError

_MOST_ROUNDS = 50
_DISTANCES_AT_ONCE = 2**22


def group_users(gain: ArrayLike, count: int) -> Integers:
    """Labels (K,) from 0 to `count` - 1, such that users who are heard by the same APs go together.

    `gain` is (K, L), linear, as in `Drop.gain`. The result is deterministic, and no group is empty. Groups are numbered
    in the order of their first users. Ward's method forms them, and k-means improves them. Users whom no AP hears
    join the first group, so that they use up none. Of more than 10,000 users, a fixed sample of 10,000 forms the
    groups, and each other user joins the nearest.
    """
    gain = _checked_gain(gain)
    count = checks.integer("count", count, 1, checks.MAX_USERS)
    if count > len(gain):
        raise InputError(f"count is {count}, but gain, of shape (users, APs), has only {len(gain)} users to group.")
    placed = gain.max(axis=1) > 0
    if placed.sum() < count:
        placed[:] = True
    found = _grouped(_profiles(gain[placed]), count)
    labels = np.full(len(gain), found[0])
    labels[placed] = found
    first_users = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first_users))[labels]


def strongest_aps(gain: ArrayLike, count: int, groups: ArrayLike | None = None) -> Mask:
    """A mask for `serving`, in which each user's `count` strongest APs serve its group.

    `gain` is (K, L), linear, as in `Drop.gain`. The mask is (G, L), in the order of the sorted labels, and (L,) without
    `groups`. Of APs with equal gains, the first is taken. A gain of 0 is no link, so a user may have fewer APs. A group
    that no AP hears gets AP 0, since every stream needs one.
    """
    gain = _checked_gain(gain)
    users, aps = gain.shape
    count = checks.integer("count", count, 1)
    if count > aps:
        raise InputError(f"count is {count}, but gain, of shape (users, APs), has only {aps} APs to choose from.")
    labels = np.zeros(users, int) if groups is None else checks.groups(groups, users)
    names, streams = np.unique(labels, return_inverse=True)
    serving = np.zeros((len(names), aps), bool)
    strongest = np.argsort(-gain, axis=1, kind="stable")[:, :count]
    user, rank = np.nonzero(np.take_along_axis(gain, strongest, axis=1))
    serving[streams[user], strongest[user, rank]] = True
    serving[~serving.any(axis=1), 0] = True
    return serving[0] if groups is None else serving


def _checked_gain(gain: ArrayLike) -> Real:
    remedy = "Pass drop.gain, or for channels h of shape (K, L, N), np.mean(abs(h) ** 2, axis=2)."
    try:
        values = np.asarray(gain)
    except ValueError as error:
        raise InputError(f"gain has rows of different lengths. {remedy}") from error
    if values.dtype.kind not in "iuf":
        raise InputError(f"gain must hold real numbers, not {values.dtype}. {remedy}")
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"gain must have the shape (users, APs), not {values.shape}. {remedy}")
    if np.ma.is_masked(gain) or not np.isfinite(values).all():
        raise InputError("gain must be finite. Write 0 for a link that does not exist.")
    if (values < 0).any():
        raise InputError("gain is linear, and cannot be negative. Convert decibels with 10 ** (gain / 10).")
    return values.astype(float)


def _profiles(gain: Real) -> Real:
    """Unit vectors that say which APs hear a user, however strongly.

    Gains fall with about the fourth power of the distance. Without the root, only the nearest AP would count.
    """
    roots = gain**0.25
    lengths = np.linalg.norm(roots, axis=1, keepdims=True)
    return roots / np.where(lengths > 0, lengths, 1)


def _grouped(profiles: Real, count: int) -> Integers:
    """A label for each profile. Ward's method holds all distances, so it gets no more users than a problem can have."""
    if len(profiles) <= checks.MAX_USERS:
        return _k_means(profiles, _merged(profiles, count), count)
    sample = np.random.default_rng(0).choice(len(profiles), checks.MAX_USERS, replace=False)
    sample_labels = _grouped(profiles[sample], count)
    labels = _nearest(profiles, _centres(profiles[sample], sample_labels, count))
    labels[sample] = sample_labels  # so that no group is empty
    return labels


def _merged(profiles: Real, count: int) -> Integers:
    """Ward's merges, until `count` groups are left. A cut at a height would leave fewer where users are alike."""
    from scipy.cluster.hierarchy import ward  # slow to import
    from scipy.spatial.distance import pdist

    users = len(profiles)
    labels = np.arange(users)
    if count < users:
        for step, (one, other) in enumerate(ward(pdist(profiles))[: users - count, :2]):
            labels[(labels == one) | (labels == other)] = users + step
    return np.unique(labels, return_inverse=True)[1]


def _centres(profiles: Real, labels: Integers, count: int) -> Real:
    return np.array([profiles[labels == group].mean(axis=0) for group in range(count)])


def _nearest(profiles: Real, centres: Real) -> Integers:
    """The index of each profile's nearest centre."""
    from scipy.spatial.distance import cdist

    parts = np.array_split(profiles, 1 + len(profiles) * len(centres) // _DISTANCES_AT_ONCE)
    return np.concatenate([cdist(part, centres, "sqeuclidean").argmin(axis=1) for part in parts])


def _k_means(profiles: Real, labels: Integers, count: int) -> Integers:
    """Move users to the nearest centre, until none moves or a group would be empty."""
    for _ in range(_MOST_ROUNDS):
        nearest = _nearest(profiles, _centres(profiles, labels, count))
        if np.array_equal(nearest, labels) or len(np.unique(nearest)) < count:
            break
        labels = nearest
    return labels
