"""Checks of the covariances of channels, and of the errors of their estimates."""

import numpy as np
from numpy.typing import ArrayLike

from cfsea.arrays import Complex, Real
from cfsea.checks.arrays import finite, is_vector, numeric, read_only
from cfsea.checks.scalars import integer
from cfsea.errors import InputError, warn

# An error this many times the channel's gain was surely meant as a share of that gain.
_IMPLAUSIBLE_ERROR = 100
# A difference of covariances, such as an error's, is only as exact as single precision and the channel's own gain.
_ROUNDING = 1e-4
_ROUNDING_OF_GAIN = 1e-12
_MOST_ENTRIES = 2**27  # two gigabytes


def covariance_size(links: int, antennas: int) -> None:
    """Refuse to build an N × N matrix for each link if they would not fit in memory."""
    integer("The number of entries in the covariance", links * antennas**2, 1, _MOST_ENTRIES)


def _transpose_advice(name: str) -> str:
    return (
        f"If yours is N × N × L × K, as is usual in MATLAB, pass {name}.transpose(3, 2, 0, 1); if N × N × K × L, "
        "transpose(2, 3, 0, 1). Do not use .T: it also conjugates every matrix, which gives wrong results"
    )


def _per_link(name: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return `array` as (K, L) variances or (K, L, N, N) matrices, for channels of this `shape`."""
    users, aps, antennas = shape
    finite(name, array)
    if array.shape in ((users, aps), (users, aps, antennas, antennas)):
        return array
    if array.size == 1 or is_vector(array, users):
        return np.broadcast_to(array.reshape(-1, 1), (users, aps))
    advice = ""
    if array.ndim > 2:
        advice = f" {_transpose_advice(name)}."
    elif array.shape == (aps, users):
        advice = " If yours are variances with a row for each AP, pass their transpose."
    raise InputError(
        f"{name} must have shape {(users, aps, antennas, antennas)}, a matrix per link, or {(users, aps)}, a variance "
        f"per link, or be one variance per user or one for all, not shape {array.shape}.{advice}"
    )


def covariances(name: str, value: ArrayLike, h: Complex) -> Complex | Real:
    """Return a read-only copy of (K, L, N, N) covariances, or of (K, L) variances. Rounding errors are let pass."""
    array = _per_link(name, numeric(name, value), h.shape)
    given = (array[..., None, None] if array.ndim == 2 else array).astype(complex)
    matrices = (given + given.conj().mT) / 2
    rounding = _ROUNDING * np.abs(given).max(axis=(2, 3)) + _ROUNDING_OF_GAIN * np.vecdot(h, h).real + 1e-300
    fault = ""
    where = np.abs(given - matrices).max(axis=(2, 3)) > rounding
    if where.any():
        fault = "is not Hermitian" if array.ndim == 4 else "is not real"
        if array.ndim == 4 and len(set(array.shape)) == 1:  # the shape cannot tell the order of axes
            fault += f". {_transpose_advice(name)}"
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


def error_covariances(value: ArrayLike, h: Complex) -> Complex | Real:
    """Return the checked `error_covariance` of the estimate `h`, and warn if a short form of it lacks the path loss."""
    array = numeric("error_covariance", value)
    checked = covariances("error_covariance", array, h)
    if array.shape != checked.shape:
        gain = np.mean(np.abs(h) ** 2, axis=(1, 2))
        if (checked[:, 0] > _IMPLAUSIBLE_ERROR * gain).all():
            warn(
                f"error_covariance is over {_IMPLAUSIBLE_ERROR} times every user's mean |h|², "
                f"which is at most {gain.max():.3g}. "
                "It is in the units of |h|². If yours is a share of each link's gain, multiply it by the (K, L) gains."
            )
    return checked
