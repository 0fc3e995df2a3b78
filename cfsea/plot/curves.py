"""Beam patterns and convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cfsea import checks
from cfsea.arrays import Real
from cfsea.errors import InputError
from cfsea.plot.canvas import COLOURS, check_solution, decibels, or_new
from cfsea.solution import Solution, course_steps

_RANGE_DB, _MOST_CURVES, _MOST_NAMED = 40, 4, 9
_LINES = ("-", "--", "-.", ":")


def beam_pattern(solution: Solution, ax: Axes | None = None, *, ap: int | None = None, spacing: float = 0.5) -> Axes:
    """The power that an AP's array sends toward each azimuth, for each group.

    By default it shows the strongest APs, up to four curves. `spacing` is the antennas', in wavelengths.
    """
    check_solution(solution)
    w = solution.w.reshape(-1, *solution.w.shape[-2:])
    strongest = np.argsort(-solution.ap_power, kind="stable")[: max(1, _MOST_CURVES // len(w))]
    aps = sorted(strongest) if ap is None else [checks.integer("ap", ap, 0, w.shape[1] - 1)]
    if not w[:, aps].any():
        raise InputError(f"AP {ap} sends nothing, so it has no pattern. The strongest is ap={strongest[0]}.")
    degrees = np.linspace(-90, 90, 721)
    phases = (
        2 * np.pi * checks.positive("spacing", spacing) * np.outer(np.sin(np.radians(degrees)), np.arange(w.shape[2]))
    )
    ax, gains = or_new(ax), decibels(np.abs(w[:, aps] @ np.exp(1j * phases).T) ** 2)
    names = [""] if solution.groups is None else [f"Group {label}" for label in np.unique(solution.groups)]
    for number, (group, place) in enumerate(np.ndindex(gains.shape[:2])):
        place_name = f"AP {aps[place]}" if len(aps) > 1 or not names[0] else ""
        label = ", ".join(filter(None, [names[group], place_name]))
        ax.plot(
            degrees,
            gains[group, place],
            label=label,
            color=COLOURS[(group if len(w) > 1 else place) % len(COLOURS)],
            linestyle=_LINES[number % len(_LINES)],
        )
    top = gains.max()
    ax.set(xlim=(-90, 90), ylim=(top - _RANGE_DB, top + 0.35 * _RANGE_DB), xticks=range(-90, 91, 30))
    where = f" at AP {aps[0]}" if len(aps) == 1 else ""
    ax.set(xlabel=f"Azimuth{where} (degrees from broadside)", ylabel="Array power (dBW)")
    if len(w) <= _MOST_NAMED:
        ax.legend(loc="upper center", ncols=3 if len(w) > 4 else 2, fontsize="small", frameon=False)
    return ax


def _frame(ax: Axes, objective: float, levels: Real) -> None:
    """Show the objective and these levels. The first iterates can be far off, and would flatten the rest."""
    levels = np.r_[objective, levels[np.isfinite(levels) & (levels > 0)]]
    low, high = levels.min(), levels.max()
    if high > 10 * low:
        ax.set(yscale="log", ylim=(low / 2, 2 * high))
    else:
        ax.set_ylim(max(low - 0.25 * high, 0), 1.25 * high)


def convergence(solution: Solution, ax: Axes | None = None) -> Axes:
    """The best beamformer's objective and the proven bound. The relaxed iterate is no beamformer, and may pass both."""
    check_solution(solution, needs_beamformer=False)
    if not solution.history.rounds:
        raise InputError("This solution has no history, as that of a function of your own has none.")
    ax, history, proves = or_new(ax), solution.history, np.isfinite(solution.bound)
    steps, ends = course_steps(history.round, np.array([entry.iterations for entry in history.rounds]))
    known, proven = np.isfinite(history.objective), np.isfinite(history.bound)
    ax.plot(
        steps[known],
        history.objective[known],
        color="0.6",
        linewidth=1,
        label="Relaxed iterate" if proves else "Iterate",
    )
    levels = np.zeros(0)
    if proves:
        x, y = np.r_[steps[proven], ends[-1]], np.r_[history.bound[proven], solution.bound]
        ax.plot(x, y, "--", color=COLOURS[1], drawstyle="steps-post", label="Proven bound")
        ax.axhline(solution.bound, color=COLOURS[1], linewidth=0.8, linestyle=":", label="Final bound")
        # With interference the bound may improve only in the last step, so its level at half way must be in view.
        levels = y[[(len(y) - 1) // 2, -1]]
    best = np.array([*(entry.objective for entry in history.rounds[:-1]), solution.objective])
    ax.plot(ends, best, "o-", color=COLOURS[0], markersize=3, drawstyle="steps-post", label="Best beamformer")
    if 0 < solution.objective < np.inf:
        _frame(ax, solution.objective, np.r_[levels, best])
    ax.set(xlabel="Iteration, or local search", ylabel="Objective")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.legend(loc="best", fontsize="small")
    return ax
