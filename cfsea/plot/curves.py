"""Beam patterns and convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cfsea import checks
from cfsea.errors import InputError
from cfsea.plot.canvas import COLOURS, check_solution, or_new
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
    degrees = np.linspace(-90, 90, 721)
    phases = (
        2 * np.pi * checks.positive("spacing", spacing) * np.outer(np.sin(np.radians(degrees)), np.arange(w.shape[2]))
    )
    ax, gains = or_new(ax), 10 * np.log10(np.abs(w[:, aps] @ np.exp(1j * phases).T) ** 2 + 1e-300)
    names = [""] if solution.groups is None else [f"Group {label}" for label in np.unique(solution.groups)]
    for number, (group, place) in enumerate(np.ndindex(gains.shape[:2])):
        label = ", ".join(filter(None, [names[group], f"AP {aps[place]}" * (len(aps) > 1 or not names[0])]))
        ax.plot(
            degrees,
            gains[group, place],
            label=label,
            color=COLOURS[number % len(COLOURS)],
            linestyle=_LINES[number % len(_LINES)],
        )
    top = gains.max()
    ax.set(xlim=(-90, 90), ylim=(top - _RANGE_DB, top + 0.35 * _RANGE_DB), xticks=range(-90, 91, 30))
    ax.set(
        xlabel="Azimuth" + f" at AP {aps[0]}" * (len(aps) == 1) + " (degrees from broadside)",
        ylabel="Array power (dBW)",
    )
    if len(w) <= _MOST_NAMED:
        ax.legend(loc="upper center", ncols=3 if len(w) > 4 else 2, fontsize="small", frameon=False)
    return ax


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
    if proves:
        x, y = np.r_[steps[proven], ends[-1]], np.r_[history.bound[proven], solution.bound]
        ax.plot(x, y, "--", color=COLOURS[1], drawstyle="steps-post", label="Proven bound")
    best = np.array([*(entry.objective for entry in history.rounds[:-1]), solution.objective])
    ax.plot(ends, best, "o-", color=COLOURS[0], markersize=3, drawstyle="steps-post", label="Best beamformer")
    # The first iterates can be orders of magnitude off, and would flatten the rest.
    if 0 < solution.objective < np.inf:
        low, high = sorted([solution.objective, solution.bound if proves else solution.objective])
        room = max(4 * (high - low), 0.25 * high)
        ax.set_ylim(max(low - room, 0), high + room)
    ax.set(xlabel="Iteration, or local search", ylabel="Objective")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.legend(loc="best", fontsize="small")
    return ax
