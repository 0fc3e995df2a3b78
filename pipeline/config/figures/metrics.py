"""What can be measured of a sample. Figures, tables and MLflow all take their metrics from here."""

from typing import NamedTuple

RATE = "bit/s/Hz"


class Quantity(NamedTuple):
    column: str
    name: str
    unit: str = ""
    scale: float = 1.0
    """From the column to the unit."""
    logarithmic: bool = False
    kinds: tuple[str, ...] = ("cdf", "trend")
    """Of the figures that can show it."""
    better: str | None = None
    """Whether "higher" or "lower" values are better, if that is known."""
    is_own: bool = False
    """Whether it is a user's, whose name and unit are shown just as they were written."""

    @property
    def error_column(self) -> str:
        """For a user's own: why it failed on a sample."""
        return f"{self.column}_error"


USER_RATES = "user_spectral_efficiency"
"""The one column with a value for each user."""

FURTHER = {
    "sum_rate": Quantity("sum_rate", "sum rate", RATE, better="higher"),
    "active_aps": Quantity("active_aps", "number of active APs"),
    "true_sum_rate": Quantity("true_sum_rate", "true sum rate", RATE, better="higher"),
    "true_weighted_sum_rate": Quantity("true_weighted_sum_rate", "true weighted sum rate", RATE, better="higher"),
}
"""These follow the fixed columns of samples.csv and summary.csv. A table for reading has those that a figure shows."""

QUANTITIES = {
    "min_spectral_efficiency": Quantity("min_spectral_efficiency", "minimum SE", RATE, better="higher"),
    "true_min_spectral_efficiency": Quantity("true_min_spectral_efficiency", "true minimum SE", RATE, better="higher"),
    "total_power": Quantity("total_power", "total transmit power", "W", better="lower"),
    "total_power_dbm": Quantity("total_power", "total transmit power", "dBm", better="lower"),
    "missed_target_share": Quantity("missed_target_share", "share of missed targets", "%", 100, better="lower"),
    "true_missed_target_share": Quantity(
        "true_missed_target_share", "true share of missed targets", "%", 100, better="lower"
    ),
    "gap": Quantity("gap", "gap to the bound", "%", 100, better="lower"),
    "runtime": Quantity("runtime_s", "runtime", "s", logarithmic=True, better="lower"),
    "iterations": Quantity("iterations", "number of iterations", better="lower"),
    "rounds": Quantity("rounds", "number of rounds", better="lower"),
    "solved_share": Quantity("solved", "share of solved samples", "%", kinds=("trend",)),
    "feasible_share": Quantity("feasible", "share of feasible samples", "%", kinds=("trend",)),
    USER_RATES: Quantity(USER_RATES, "SE per user", RATE, kinds=("cdf",), better="higher"),
    **FURTHER,
}


OWN_KINDS = ("cdf", "trend", "paired")


def own_quantity(name: str, label: str, unit: str) -> Quantity:
    return Quantity(name, label, unit, kinds=OWN_KINDS, is_own=True)


def metrics_of(kind: str) -> tuple[str, ...]:
    return ("objective", *(name for name, quantity in QUANTITIES.items() if kind in quantity.kinds))
