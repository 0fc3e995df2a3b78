"""What every iterative method reports: why it stopped, and a log with a row for each iteration."""

from cfsea.arrays import Real
from cfsea.numerics.jit import step

CONVERGED, OUT_OF_ITERATIONS, OUT_OF_TIME = range(3)
# The columns of a log, in the normal form's units. The power is Σ_l budget_l power_l.
VALUE, BOUND, POWER, RESIDUAL = range(4)
LOG_COLUMNS = 4


@step
def write_row(log: Real, row: int, value: float, bound: float, power: float, residual: float) -> None:
    """Write one iteration's figures to a log."""
    log[row, VALUE] = value
    log[row, BOUND] = bound
    log[row, POWER] = power
    log[row, RESIDUAL] = residual
