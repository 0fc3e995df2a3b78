"""Numbers and short phrases as text. All cells of a column get the same number of decimals."""

import math
import statistics
from collections.abc import Sequence

from pipeline.report.statistics import Estimate

# Outside this range, a column is written with powers of ten.
_SMALLEST_PLAIN = 1e-4
_LARGEST_PLAIN = 1e6


def capitalized(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it keeps those of "SE" or "QoS"."""
    return text[:1].upper() + text[1:]


def with_unit(label: str, unit: str) -> str:
    """A heading such as "Runtime (ms)"."""
    return f"{label} ({unit})" if unit else label


def listed(names: list[str], most: int = 3) -> str:
    """The names in a phrase, such as "A, B and C". Of more than `most`, it names the first two."""
    if len(names) > most:
        names = [*names[:2], f"{len(names) - 2} others"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def span(texts: Sequence[str]) -> str:
    """A range such as "2 to 5" from the first and the last text, or one text if they are the same."""
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"


def percent(share: float) -> str:
    """A share in whole percent. Only none is 0%, and only all is 100%."""
    if 0 < share < 0.005:
        return "<1%"
    return f"{min(round(100 * share), 100 if share == 1 else 99)}%"


def count_of(some: int, every: int) -> str:
    """A count such as "7 of 1,000"."""
    return f"{some:,} of {every:,}"


def three_digits(value: float) -> str:
    """A number with three significant digits, trailing zeros included."""
    if math.isnan(value):
        return "-"
    rounded = float(f"{value:.3g}")
    return f"{rounded:#.3g}" if 0 < abs(rounded) < 100 else f"{rounded:g}"


def _decimals_for(size: float, digits: int) -> int:
    """The decimals that show this many significant digits of a number of this size."""
    return max(0, digits - 1 - math.floor(math.log10(size)))


def column_format(estimates: Sequence[Estimate], most_decimals: int | None = None) -> str:
    """The format that shows two digits of a typical interval, and at least two of every mean.

    `most_decimals` is for a quantity whose smaller values are as good as zero.
    """
    known = [estimate for estimate in estimates if math.isfinite(estimate.value)]
    sizes = [abs(estimate.value) for estimate in known if estimate.value]
    if not sizes:  # such as no failure in 3000 samples, whose interval still has a size
        sizes = [high - low for _, low, high in known if 0 < high - low < math.inf]
    if not sizes:
        return ".0f"
    if max(sizes) >= _LARGEST_PLAIN or (min(sizes) < _SMALLEST_PLAIN and most_decimals is None):
        return ".2e"
    # An interval of next to no width, as from rounding alone, must not ask for more than five digits.
    widths = [max(high - value, 1e-4 * abs(value)) for value, _, high in known if value < high < math.inf]
    typical = _decimals_for(statistics.median_low(widths), 2) if widths else _decimals_for(max(sizes), 3)
    decimals = max(typical, _decimals_for(min(sizes), 2))
    return f".{decimals if most_decimals is None else min(decimals, most_decimals)}f"


def formatted(value: float, form: str, sign: str = "") -> str:
    """A number in a format from `column_format`. NaN is a dash, and what rounds to zero has no sign."""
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
