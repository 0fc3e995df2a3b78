"""The table of measures: what is known of each sample. Figures, tables, MLflow and the verdict all read it.

To add one, give it a row at the end of `MEASURES`, and compute its column in `stages/rows.py`: in
`_of_beamformer` if it follows from the powers, or in `_service` if it follows from the SINRs.
"""

from dataclasses import dataclass
from typing import Literal

RATE = "bit/s/Hz"
DECIBELS = "dB"
USER_RATES = "user_spectral_efficiency"
"""The one column with a value for each user."""
OF_STATUSES = ("solved", "feasible")
"""The columns that follow from the samples' statuses, and are not stored."""
OF_SCHEMES = ("admitted_share", "scheme_time_s")
OWN_KINDS = ("cdf", "trend", "paired")
"""The kinds of figure that can show a user's own measure."""


@dataclass(frozen=True)
class Measure:
    """A number that describes the result of one sample, and how it is shown."""

    column: str
    """Its name in the chunks and in samples.csv."""
    label: str
    unit: str = ""
    """The unit in which it is shown."""
    better: Literal["higher", "lower"] | None = None
    short_label: str = ""
    """Its label in a table, if the full one is too long there."""
    scale: float = 1.0
    """The factor from the column's values to the unit."""
    most_decimals: int | None = None
    """For a measure whose smaller values are as good as zero. Otherwise a column's precision follows its intervals."""
    logarithmic: bool = False
    """Whether its values may span decades, and so need a log scale."""
    has_long_tail: bool = False
    """Whether a figure widens the interval of its mean on the side of the tail."""
    kinds: tuple[str, ...] = ("cdf", "trend")
    """The kinds of figure that can show it."""
    if_infinite: "Measure | None" = None
    """The measure in which the verdict compares two methods if their ratio in dB is infinite."""
    is_own: bool = False
    """Whether it is a user's, whose label and unit are shown just as they were written."""
    is_share: bool = False
    """Whether it is a share that is 0 without a beamformer, so that its mean is over all samples."""

    @property
    def error_column(self) -> str:
        """The column that says why a user's own measure failed on a sample."""
        return f"{self.column}_error"


# By the names that a figure's `metric` takes. Each problem's `objective` is in report/objectives.py.
MEASURES = {
    "min_spectral_efficiency": Measure("min_spectral_efficiency", "minimum SE", RATE, "higher", "min. SE"),
    "true_min_spectral_efficiency": Measure(
        "true_min_spectral_efficiency", "true minimum SE", RATE, "higher", "true min. SE"
    ),
    "total_power": Measure("total_power", "total transmit power", "W", "lower", "total power"),
    "total_power_dbm": Measure("total_power", "total transmit power", "dBm", "lower"),
    "missed_target_share": Measure("missed_target_share", "share of missed targets", "%", "lower", "missed", scale=100),
    "true_missed_target_share": Measure(
        "true_missed_target_share", "true share of missed targets", "%", "lower", "truly missed", scale=100
    ),
    "gap": Measure("gap", "gap to the bound", "%", "lower", "gap", scale=100, most_decimals=3),
    "runtime": Measure("runtime_s", "runtime", "s", "lower", logarithmic=True),
    "iterations": Measure("iterations", "number of iterations", better="lower"),
    "rounds": Measure("rounds", "number of rounds", better="lower"),
    "solved_share": Measure(
        "solved", "share of solved samples", "%", "higher", scale=100, kinds=("trend",), is_share=True
    ),
    "feasible_share": Measure(
        "feasible", "share of feasible samples", "%", "higher", scale=100, kinds=("trend",), is_share=True
    ),
    "sum_rate": Measure("sum_rate", "sum rate", RATE, "higher"),
    "active_aps": Measure("active_aps", "number of active APs", short_label="active APs"),
    "true_sum_rate": Measure("true_sum_rate", "true sum rate", RATE, "higher"),
    "true_weighted_sum_rate": Measure("true_weighted_sum_rate", "true weighted sum rate", RATE, "higher"),
    USER_RATES: Measure(USER_RATES, "SE per user", RATE, "higher", kinds=("cdf",)),
    "admitted_share": Measure(
        "admitted_share", "share of admitted users", "%", "higher", "admitted", scale=100, is_share=True
    ),
    "scheme_time_s": Measure("scheme_time_s", "scheme's time", "s", "lower", most_decimals=4),
}

STORED = list(dict.fromkeys(measure.column for measure in MEASURES.values() if measure.column not in OF_STATUSES))
"""The columns that every chunk of solutions has for these measures."""


def own_measure(name: str, label: str, unit: str, better: Literal["higher", "lower"] | None) -> Measure:
    """The row of a measure from the `metrics` key."""
    return Measure(name, label, unit, better, kinds=OWN_KINDS, is_own=True)
