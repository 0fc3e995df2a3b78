"""Numbers as text. All cells of a column get the same number of decimals."""

import math
import statistics
from collections.abc import Sequence

from pipeline.report.statistics import Estimate

_PLAIN_RANGE = (1e-4, 1e6)


def percent(share: float) -> str:
    """A share in whole percent. Only none is 0%, and only all is 100%."""
    if 0 < share < 0.005:
        return "<1%"
    return f"{min(round(100 * share), 100 if share == 1 else 99)}%"


def count_of(some: int, every: int) -> str:
    return f"{some:,} of {every:,}"


def three_digits(value: float) -> str:
    """A number with three significant digits, trailing zeros included."""
    if math.isnan(value):
        return "-"
    rounded = float(f"{value:.3g}")
    return f"{rounded:#.3g}" if 0 < abs(rounded) < 100 else f"{rounded:g}"


def _decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))


def column_format(estimates: Sequence[Estimate], most_decimals: int | None = None) -> str:
    """The format that shows two digits of a typical interval, and at least two of every mean.

    `most_decimals` is for a quantity whose smaller values are as good as zero.
    """
    known = [estimate for estimate in estimates if math.isfinite(estimate.value)]
    sizes = [abs(estimate.value) for estimate in known if estimate.value]
    if not sizes:
        return ".0f"
    if max(sizes) >= _PLAIN_RANGE[1] or (min(sizes) < _PLAIN_RANGE[0] and most_decimals is None):
        return ".2e"
    # An interval of next to no width, as from rounding alone, must not ask for more than five digits.
    widths = [max(high - value, 1e-4 * abs(value)) for value, _, high in known if value < high < math.inf]
    typical = _decimals_for(statistics.median_low(widths), 2) if widths else _decimals_for(max(sizes), 3)
    decimals = max(typical, _decimals_for(min(sizes), 2))
    return f".{decimals if most_decimals is None else min(decimals, most_decimals)}f"


def formatted(value: float, form: str, sign: str = "") -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return f"{sign}∞" if value > 0 else "-∞"
    return f"{value:{sign}{form}}" if float(f"{value:{form}}") else f"{0:{form}}"


def with_half_widths(estimates: Sequence[Estimate], most_decimals: int | None = None) -> list[str]:
    """A column of cells such as "8.84 ± 0.08"."""
    form = column_format(estimates, most_decimals)
    return [
        formatted(value, form) + (f" ± {formatted(high - value, form)}" if value < high < math.inf else "")
        for value, _, high in estimates
    ]


def with_limits(estimate: Estimate, form: str, sign: str = "") -> str:
    """A cell such as "+1.2 [0.9, 1.8]"."""
    value = formatted(estimate.value, form, sign)
    if math.isnan(estimate.low):
        return value
    return f"{value} [{formatted(estimate.low, form)}, {formatted(estimate.high, form)}]"


def bracketed(cell: str, is_partial: bool) -> str:
    """Put a mean in brackets if it leaves out many of the samples."""
    return f"({cell})" if is_partial and cell != "-" else cell
