"""A beamformer's SINRs and powers. They are compiled, since in NumPy they would outlast a small solve."""

import math
from typing import NamedTuple

import numpy as np

from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import entry, step

# How `assess` scales a beamformer.
AS_IT_IS, TO_BUDGETS, TO_TARGETS = range(3)
# The rows of `received`. The "sure" ones have rounding counted against the user.
_SIGNAL, _LEAK, _SURE_SIGNAL, _SURE_LEAK = range(4)
_ROUNDING = 1e-15  # of a sum, relative to the sizes of its terms


class Users(NamedTuple):
    """What decides the users' SINRs, beside the beamformer."""

    h: Complex  # as `Problem.stream_channels`
    noise: Real
    group: Integers
    levels: Real
    admitted: Mask
    cancelled: Mask  # (K, G), or empty
    errors: Real  # each user's Σ_g w_g^H C_k w_g before any scaling, or empty


@step
def _receive(h: Complex, w: Complex, k: int, beam: int) -> tuple[complex, float]:
    """Return what user k receives of a beam, h_kg^H w_g, and a bound on its rounding error."""
    signal = 0j
    size = 0.0
    stream = min(beam, h.shape[1] - 1)
    for ap in range(h.shape[2]):
        for i in range(h.shape[3]):
            term = h[k, stream, ap, i].conjugate() * w[beam, ap, i]
            signal += term
            size += abs(term.real) + abs(term.imag)
    return signal, _ROUNDING * size


@step
def _multiply(w: Complex, beam: int, factor: complex) -> None:
    for ap in range(w.shape[1]):
        for i in range(w.shape[2]):
            w[beam, ap, i] *= factor


@step
def _align(users: Users, w: Complex) -> None:
    """Turn each beam so that the first admitted user of its group receives a positive real signal."""
    for beam in range(len(w)):
        for k in range(len(users.h)):
            if users.group[k] == beam and users.admitted[k]:
                signal = _receive(users.h, w, k, beam)[0]
                if abs(signal) > 1e-300:
                    _multiply(w, beam, signal.conjugate() * (1 / abs(signal)))
                break


@step
def _measure(users: Users, w: Complex, scale: float, received: Real) -> None:
    """Write each user's signal and interference over its noise to `received`. `scale` is the factor on the errors."""
    for k in range(len(users.h)):
        noise = users.noise[k]
        leak = sure_leak = scale * users.errors[k] if users.errors.size else 0.0
        for beam in range(len(w)):
            signal, rounding = _receive(users.h, w, k, beam)
            amplitude = math.sqrt(squared(signal))
            if users.group[k] == beam:
                received[_SIGNAL, k] = squared(signal) / noise
                received[_SURE_SIGNAL, k] = max(amplitude - rounding, 0.0) ** 2 / noise
            elif not (users.cancelled.size and users.cancelled[k, beam]):
                leak += squared(signal)
                sure_leak += (amplitude + rounding) ** 2
        received[_LEAK, k] = leak / noise
        received[_SURE_LEAK, k] = sure_leak / noise


@step
def _load(w: Complex, limits: Real, ap_power: Real) -> float:
    """Return the largest power over its limit, and write each AP's power to `ap_power`."""
    width = w.shape[1] * w.shape[2] // limits.size
    load = block_power = 0.0
    for ap in range(w.shape[1]):
        ap_power[ap] = 0.0
        for i in range(w.shape[2]):
            for beam in range(len(w)):
                ap_power[ap] += squared(w[beam, ap, i])
                block_power += squared(w[beam, ap, i])
            antennas_done = ap * w.shape[2] + i + 1
            if antennas_done % width == 0 and block_power != 0:  # a silent block may have a limit of zero
                load = max(load, block_power / limits[antennas_done // width - 1])
                block_power = 0.0
    return load


@entry
def assess(
    users: Users, limits: Real, scaling: int, align: bool, w: Complex, snr: Real, rates: Real, ap_power: Real
) -> tuple[float, float, int]:
    """Scale `w` in place, and fill in `snr`, `rates` and `ap_power`. With `align`, also fix each beam's phase.

    Return the least SINR over its level, the load, and a user whose target no scaling meets, or else -1.
    """
    received = np.empty((4, snr.size))
    if align:
        _align(users, w)
    scale = 1.0
    if scaling == TO_BUDGETS:
        scale = 1 / _load(w, limits, ap_power)
    if scaling == TO_TARGETS:
        _measure(users, w, 1.0, received)
        scale = 0.0
        for k in range(snr.size):
            if users.admitted[k]:
                margin = received[_SURE_SIGNAL, k] / users.levels[k] - received[_SURE_LEAK, k]
                if not margin > 0:
                    return 0.0, np.inf, k
                scale = max(scale, 1 / margin)
    if scaling != AS_IT_IS:
        for beam in range(len(w)):
            _multiply(w, beam, math.sqrt(scale) + 0j)

    _measure(users, w, scale, received)
    least = np.inf
    for k in range(snr.size):
        snr[k] = received[_SIGNAL, k] / (1 + received[_LEAK, k])
        rates[k] = math.log2(1 + snr[k]) if users.admitted[k] else 0.0
        ratio = snr[k] / users.levels[k]
        if users.admitted[k] and (ratio < least or math.isnan(ratio)):
            least = ratio
    return least, _load(w, limits, ap_power), -1


@entry
def assess_stack(
    users: Users, limits: Real, scaling: int, w: Complex, snr: Real, rates: Real, ap_power: Real, returned: Real
) -> None:
    """Call `assess` for each problem along the first axis, and write what it returns to a row of `returned`.

    Of `users`, only the channels, the noise and the levels have that axis.
    """
    for i in range(len(w)):
        one = Users(
            users.h[i], users.noise[i], users.group, users.levels[i], users.admitted, users.cancelled, users.errors
        )
        least, load, unserved = assess(one, limits[i], scaling, True, w[i], snr[i], rates[i], ap_power[i])
        returned[i, 0] = least
        returned[i, 1] = load
        returned[i, 2] = unserved
