"""What each user receives, and what each antenna sends. Compiled, since in NumPy it would outlast a small solve."""

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import squared
from cfsea.numerics.jit import entry

SIGNAL, LEAK, SURE_SIGNAL, SURE_LEAK = range(4)


@entry
def measure(h: Complex, group: Integers, w: Complex, received: Real, power: Real) -> None:
    """Add each user's signal and interference to `received`, then the same with rounding counted against it."""
    users, aps, antennas = h.shape
    for beam in range(len(w)):
        for k in range(users):
            signal, size = 0j, 0.0
            for ap in range(aps):
                for i in range(antennas):
                    term = h[k, ap, i].conjugate() * w[beam, ap, i]
                    signal += term
                    size += abs(term.real) + abs(term.imag)
            own, amplitude = group[k] == beam, squared(signal) ** 0.5
            received[SIGNAL if own else LEAK, k] += squared(signal)
            received[SURE_SIGNAL if own else SURE_LEAK, k] += (
                max(amplitude + (-1e-15 if own else 1e-15) * size, 0.0) ** 2
            )
        for ap in range(aps):
            for i in range(antennas):
                power[ap, i] += squared(w[beam, ap, i])
