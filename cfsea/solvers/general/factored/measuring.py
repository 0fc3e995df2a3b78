"""What given beams deliver."""

import numpy as np

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy
from cfsea.numerics.jit import entry
from cfsea.numerics.sharing import shared
from cfsea.solvers.general.factored.lagrangian import feasible_value, listen
from cfsea.solvers.general.factored.state import make_state, put_rows
from cfsea.solvers.general.factored.streams import Streams


@shared
@entry
def measure(streams: Streams, rows: Complex, owner: Integers, parts: int) -> tuple[Real, Real, Real, float, float]:
    """Return the users' signals and leaks and the blocks' powers, and then a `feasible_value` with its factor.

    `rows` holds any number of candidates in turn, each with a row for every entry of `owner`. A candidate is split into
    equal `parts` that send by themselves. The arrays are (candidates, parts, K or B), and the value is the last part's.
    """
    candidates = len(rows) // owner.size
    size = owner.size // parts
    signal = np.empty((candidates, parts, streams.targets.size))
    leak = np.empty(signal.shape)
    power = np.empty((candidates, parts, streams.costs.size))
    value = factor = 0.0
    for part in range(parts):
        state = make_state(streams, owner[part * size : (part + 1) * size], False)
        for index in range(candidates):
            put_rows(streams, state, rows[index * owner.size + part * size :])
            listen(streams, state)
            copy(signal[index, part], state.signal[0])
            copy(leak[index, part], state.leak[0])
            copy(power[index, part], state.power[0])
        value, factor = feasible_value(streams, state)
    return signal, leak, power, value, factor
