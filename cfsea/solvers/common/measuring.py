"""A beamformer's figures of merit. Compiled, since in NumPy they would outlast a small solve."""

import math

import numpy as np

from cfsea.arrays import Complex, Integers, Mask, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import entry, step

AS_IT_IS, TO_BUDGETS, TO_TARGETS = range(3)
_SIGNAL, _LEAK, _SURE_SIGNAL, _SURE_LEAK = range(4)


@step
def _receive(h: Complex, w: Complex, k: int, beam: int) -> tuple[complex, float]:
    """h_kg^H w_g, and a bound on its rounding error. `h` is as `Problem.stream_channels`."""
    signal, size, stream = 0j, 0.0, min(beam, h.shape[1] - 1)
    for ap in range(h.shape[2]):
        for i in range(h.shape[3]):
            term = h[k, stream, ap, i].conjugate() * w[beam, ap, i]
            signal += term
            size += abs(term.real) + abs(term.imag)
    return signal, 1e-15 * size


@step
def _multiply(w: Complex, beam: int, factor: complex) -> None:
    for ap in range(w.shape[1]):
        for i in range(w.shape[2]):
            w[beam, ap, i] *= factor


@step
def _align(h: Complex, group: Integers, w: Complex) -> None:
    for beam in range(len(w)):
        first = 0
        while group[first] != beam:
            first += 1
        signal = _receive(h, w, first, beam)[0]
        if abs(signal) > 1e-300:
            _multiply(w, beam, signal.conjugate() * (1 / abs(signal)))


@step
def _measure(
    h: Complex, noise: Real, group: Integers, cancelled: Mask, errors: Real, scale: float, w: Complex, received: Real
) -> None:
    """Each user's signal and interference over its noise, and the same with rounding counted against it."""
    for k in range(len(h)):
        leak = sure_leak = scale * errors[k] if errors.size else 0.0
        for beam in range(len(w)):
            signal, rounding = _receive(h, w, k, beam)
            amplitude = math.sqrt(squared(signal))
            if group[k] == beam:
                received[_SIGNAL, k] = squared(signal) / noise[k]
                received[_SURE_SIGNAL, k] = max(amplitude - rounding, 0.0) ** 2 / noise[k]
            elif not (cancelled.size and cancelled[k, beam]):
                leak, sure_leak = leak + squared(signal), sure_leak + (amplitude + rounding) ** 2
        received[_LEAK, k], received[_SURE_LEAK, k] = leak / noise[k], sure_leak / noise[k]


@step
def _load(w: Complex, budgets: Real, ap_power: Real) -> float:
    """The largest power over its budget. Also fill in each AP's power."""
    width, load, spent = w.shape[1] * w.shape[2] // budgets.size, 0.0, 0.0
    for ap in range(w.shape[1]):
        ap_power[ap] = 0.0
        for i in range(w.shape[2]):
            for beam in range(len(w)):
                ap_power[ap] += squared(w[beam, ap, i])
                spent += squared(w[beam, ap, i])
            antenna = ap * w.shape[2] + i + 1
            if antenna % width == 0:
                load = max(load, spent / budgets[antenna // width - 1]) if spent else load  # a budget may be zero
                spent = 0.0
    return load


@entry
def assess(
    h: Complex,
    noise: Real,
    group: Integers,
    cancelled: Mask,
    targets: Real,
    budgets: Real,
    errors: Real,
    scaling: int,
    align: bool,
    w: Complex,
    snr: Real,
    spectral_efficiency: Real,
    ap_power: Real,
) -> tuple[float, float, int]:
    """Scale `w` in place, and fill in its figures.

    `errors` has each Σ_g w_g^H C_k w_g before that. It and `cancelled` may be empty.
    With `align`, first turn each beam so that its group's first user receives a positive real signal.
    Return the least SINR over its target, the load, and a user whose target no scaling meets, or else -1.
    """
    received, scale = np.empty((4, len(h))), 1.0
    if align:
        _align(h, group, w)
    if scaling == TO_BUDGETS:
        scale = 1 / _load(w, budgets, ap_power)
    if scaling == TO_TARGETS:
        _measure(h, noise, group, cancelled, errors, 1.0, w, received)
        scale = 0.0
        for k in range(len(h)):
            margin = received[_SURE_SIGNAL, k] / targets[k] - received[_SURE_LEAK, k]
            if not margin > 0:
                return 0.0, np.inf, k
            scale = max(scale, 1 / margin)
    if scaling != AS_IT_IS:
        for beam in range(len(w)):
            _multiply(w, beam, math.sqrt(scale) + 0j)
    _measure(h, noise, group, cancelled, errors, scale, w, received)
    least = np.inf
    for k in range(len(h)):
        snr[k] = received[_SIGNAL, k] / (1 + received[_LEAK, k])
        spectral_efficiency[k] = math.log2(1 + snr[k])
        least = least if least <= snr[k] / targets[k] or least != least else snr[k] / targets[k]
    return least, _load(w, budgets, ap_power), -1


@entry
def assess_each(
    h: Complex,
    noise: Real,
    targets: Real,
    budgets: Real,
    scaling: int,
    w: Complex,
    snr: Real,
    rates: Real,
    ap_power: Real,
    returned: Real,
) -> None:
    """`assess` along the first axis, for one group on known channels."""
    group, cancelled, errors = np.empty(h.shape[1], np.int64), np.empty((0, 0), np.bool_), np.empty(0)
    for k in range(group.size):
        group[k] = 0
    for i in range(len(h)):
        returned[i, 0], returned[i, 1], returned[i, 2] = assess(
            h[i],
            noise[i],
            group,
            cancelled,
            targets[i],
            budgets[i],
            errors,
            scaling,
            True,
            w[i],
            snr[i],
            rates[i],
            ap_power[i],
        )
