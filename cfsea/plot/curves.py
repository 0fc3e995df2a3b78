"""Beam patterns and convergence."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cfsea import checks
from cfsea.arrays import Real
from cfsea.errors import InputError
from cfsea.plot.canvas import COLOURS, check_solution, colour, new_axes
from cfsea.solution import Solution, course_steps
from cfsea.units import to_decibels

_LINE_STYLES = ("-", "--", "-.", ":")
_AZIMUTHS_DEG = np.linspace(-90, 90, 721)
_RANGE_DB = 40  # below the peak: deep enough for the side lobes
_LEGEND_ROOM_DB = 14  # above the peak


def beam_pattern(solution: Solution, ax: Axes | None = None, *, ap: int | None = None, spacing: float = 0.5) -> Axes:
    """Draw the power, in dBW, that the array of an access point (AP) sends toward each azimuth, for each group.

    Parameters
    ----------
    solution : Solution
        What `cfsea.solve` returned. It must have a beamformer.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    ap : int, optional
        The AP, from 0 to L - 1. By default, the APs that send the most: as many as give four curves, or else one.
    spacing : float
        The distance between neighbouring antennas of the linear array, in wavelengths.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=4, users=3)
    >>> solution = cfsea.solve(cfsea.MaxMinFair(network.draw().h, network.noise_power), "lowrank")
    >>> ax = cfsea.plot.beam_pattern(solution, ap=2)
    >>> ax.get_xlabel()
    'Azimuth at AP 2 (degrees from broadside)'
    """
    check_solution(solution)
    w = solution.w.reshape(-1, *solution.w.shape[-2:])
    groups, aps, antennas = w.shape
    if ap is None:
        count = max(len(_LINE_STYLES) // groups, 1)
        count = min(count, np.count_nonzero(solution.ap_power) or 1)
        shown = sorted(np.argsort(-solution.ap_power, kind="stable")[:count])
    else:
        shown = [checks.integer("ap", ap, 0, aps - 1)]
    if not w[:, shown].any():
        raise InputError(f"AP {ap} sends nothing, so it has no pattern.")
    phase_steps = 2 * np.pi * checks.positive("spacing", spacing) * np.sin(np.radians(_AZIMUTHS_DEG))
    steering = np.exp(1j * np.outer(np.arange(antennas), phase_steps))
    power_db = to_decibels(np.abs(w[:, shown] @ steering) ** 2)  # (groups, shown APs, azimuths)

    ax = ax or new_axes()
    for curve, (group, index) in enumerate(np.ndindex(groups, len(shown))):
        label = f"AP {shown[index]}"
        if solution.groups is not None:
            name = f"Group {np.unique(solution.groups)[group]}"
            label = f"{name}, {label}" if len(shown) > 1 else name
        ax.plot(
            _AZIMUTHS_DEG,
            power_db[group, index],
            label=label,
            color=colour(group if groups > 1 else index),
            linestyle=_LINE_STYLES[curve % len(_LINE_STYLES)],
        )
    peak = power_db.max()
    ax.set(xlim=(-90, 90), ylim=(peak - _RANGE_DB, peak + _LEGEND_ROOM_DB), xticks=range(-90, 91, 30))
    where = f" at AP {shown[0]}" if len(shown) == 1 else ""
    ax.set(xlabel=f"Azimuth{where} (degrees from broadside)", ylabel="Array power (dBW)")
    if groups <= len(COLOURS):
        ax.legend(loc="upper center", ncols=3 if groups > 4 else 2, fontsize="small", frameon=False)
    return ax


def convergence(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the course of a solve: the best beamformer's objective, the proven bound, and the solver's iterate.

    The iterate of a relaxation is no beamformer, and may pass both of the others. All are in the objective's unit.

    Parameters
    ----------
    solution : Solution
        What `cfsea.solve` returned, with a built-in solver.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=4, users=3)
    >>> solution = cfsea.solve(cfsea.MaxMinFair(network.draw().h, network.noise_power), "lowrank")
    >>> ax = cfsea.plot.convergence(solution)
    >>> ax.figure.savefig("convergence.png")
    """
    check_solution(solution, needs_beamformer=False)
    history = solution.history
    if not history.rounds:
        raise InputError("This solution has no history, as that of a function of your own has none.")
    steps, round_ends = course_steps(history.round, np.array([entry.iterations for entry in history.rounds]))
    has_bound = np.isfinite(solution.bound)
    best = [entry.objective for entry in history.rounds[:-1]] + [solution.objective]
    in_view = best.copy()

    ax = ax or new_axes()
    known = np.isfinite(history.objective)
    label = "Relaxed iterate" if has_bound else "Iterate"
    ax.plot(steps[known], history.objective[known], color="0.6", linewidth=1, label=label)
    if has_bound:
        proven = np.isfinite(history.bound)
        bound_steps = [*steps[proven], round_ends[-1]]
        bounds = [*history.bound[proven], solution.bound]
        ax.plot(bound_steps, bounds, "--", color=COLOURS[1], drawstyle="steps-post", label="Proven bound")
        ax.axhline(solution.bound, color=COLOURS[1], linewidth=0.8, linestyle=":", label="Final bound")
        # With interference the bound may improve only in the last step, so its level at half way must be in view.
        in_view += [bounds[(len(bounds) - 1) // 2], solution.bound]
    ax.plot(round_ends, best, "o-", color=COLOURS[0], markersize=3, drawstyle="steps-post", label="Best beamformer")
    if 0 < solution.objective < np.inf:
        _zoom_to(ax, np.array(in_view))  # the first iterates can be far off, and would flatten the rest
    ax.set(xlabel="Iteration, or local search", ylabel="Objective")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.legend(loc="best", fontsize="small")
    return ax


def _zoom_to(ax: Axes, levels: Real) -> None:
    """Fit the y-axis to these levels with a margin. It is logarithmic if they span more than a decade."""
    levels = levels[np.isfinite(levels) & (levels > 0)]
    low = levels.min()
    high = levels.max()
    if high > 10 * low:
        ax.set(yscale="log", ylim=(low / 2, 2 * high))
    else:
        ax.set_ylim(max(low - 0.25 * high, 0), 1.25 * high)
