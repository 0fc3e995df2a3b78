"""What given beams deliver, for callers in Python."""

from cfsea.arrays import Complex, Integers, Real
from cfsea.numerics.dense import copy
from cfsea.numerics.jit import entry
from cfsea.solvers.general.factored.lagrangian import feasible_value, listen
from cfsea.solvers.general.factored.state import make_state, put_rows
from cfsea.solvers.general.factored.streams import Streams


@entry
def measure(
    streams: Streams, candidates: Complex, owner: Integers, signal: Real, leak: Real, power: Real
) -> tuple[float, float]:
    """Write the users' signals and leaks, and the blocks' powers, for each candidate's rows.

    The three arrays are (candidates, parts, K or B), where the rows are split into equal parts that send by themselves.
    Return the `feasible_value` of the last part, with its factor.
    """
    parts = signal.shape[1]
    size = owner.size // parts
    found = (0.0, 0.0)
    for part in range(parts):
        state = make_state(streams, owner[part * size : (part + 1) * size], False)
        for index in range(len(candidates)):
            put_rows(streams, state, candidates[index, part * size :])
            listen(streams, state)
            copy(signal[index, part], state.signal[0])
            copy(leak[index, part], state.leak[0])
            copy(power[index, part], state.power[0])
        found = feasible_value(streams, state)
    return found
