"""The network from above."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox

from cfsea.arrays import Integers, Mask, Real
from cfsea.channels.network import Drop
from cfsea.errors import InputError
from cfsea.plot.canvas import COLOURS, check_solution, decibels, or_new
from cfsea.solution import Solution

_MARKERS = "osDPXv*<>h"
_DOTS: dict[str, Any] = {"s": 24, "edgecolors": "black", "linewidths": 0.4, "zorder": 3}
_SILENT = "0.7"
_FONT_PT, _MOST_LABELLED = 7, 25
_HOLLOW: dict[str, Any] = {
    "linestyle": "none",
    "markerfacecolor": "white",
    "markeredgecolor": "black",
    "markeredgewidth": 0.7,
}
# A label's possible places around its AP, in units of its own half-size.
_PLACES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


def _area(share: Any) -> Any:
    return 12 + 110 * share


def _label_aps(ax: Axes, aps: Real, users: Real, power: Real) -> None:
    """Give each AP its power where that covers no marker and no other label. The legend serves the rest."""
    (left, right), box = ax.get_xlim(), ax.get_window_extent()
    # Metres per point, with room for the axes to shrink when the figure is laid out.
    unit = 1.2 * (right - left) / (min(box.width, box.height) * 72 / ax.figure.dpi)
    taken = [
        Bbox([place - radius * unit, place + radius * unit])
        for group, radius in ((aps, 5), (users, 3))
        for place in group
    ]
    frame = Bbox([[left, left], [right, right]])
    for place, watts in zip(aps[power > 0], power[power > 0], strict=True):
        text = f"{watts:.2g} W" if watts < 10 else f"{watts:.0f} W"
        half = np.array([0.3 * _FONT_PT * len(text), 0.6 * _FONT_PT])
        for side in _PLACES:
            offset = side * (half + 7)
            wanted = Bbox([place + (offset - half) * unit, place + (offset + half) * unit])
            if not wanted.count_overlaps(taken) and frame.count_contains(wanted.corners()) == 4:
                ax.annotate(
                    text, place, offset, textcoords="offset points", ha="center", va="center", fontsize=_FONT_PT
                )
                taken.append(wanted)
                break


def _span(sinr: Real) -> str:
    if not sinr.any():
        return "no signal"
    low, high = (f"{end:.1f}".replace("-", "−").replace("inf", "∞") for end in decibels(np.sort(sinr)[[0, -1]]))
    return f"SINR {low} dB" if low == high else f"SINR {low} to {high} dB"


def _draw_groups(ax: Axes, users: Real, sinr: Real, groups: Integers) -> list[Any]:
    """Colour tells the groups apart. It could not show the SINRs, which max-min fairness makes equal."""
    handles = []
    for number, label in enumerate(np.unique(groups)):
        mine = groups == label
        look: dict[str, Any] = {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}
        handles.append(
            ax.scatter(users[mine, 0], users[mine, 1], label=f"Group {label}: {_span(sinr[mine])}", **look, **_DOTS)
        )
    if len(handles) <= len(_MARKERS):
        return handles
    return [Line2D([], [], marker="o", markersize=5, label=f"{len(handles)} groups: {_span(sinr)}", **_HOLLOW)]


def _draw_users(ax: Axes, users: Real, snr: Real) -> list[Any]:
    handles: list[Any] = []
    heard = snr > 0
    if heard.any():
        levels = decibels(snr[heard])
        middle = (levels.min() + levels.max()) / 2
        scale = Normalize(min(levels.min(), middle - 0.5), max(levels.max(), middle + 0.5))
        dots = ax.scatter(users[heard, 0], users[heard, 1], c=levels, norm=scale, cmap="cividis_r", **_DOTS)
        ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1))).set_label("User SNR (dB)")
        handles.append(Line2D([], [], marker="o", markersize=5, label="User", **_HOLLOW))
    if not heard.all():
        handles.append(
            ax.scatter(users[~heard, 0], users[~heard, 1], color=COLOURS[1], marker="X", label="No signal", **_DOTS)
        )
    return handles


def draw_network(ax: Axes, aps: Real, users: Real, power: Real, sinr: Real, groups: Integers | None) -> None:
    if groups is not None and len(np.unique(groups)) > 1:
        handles, columns = _draw_groups(ax, users, sinr, groups), 2
    else:
        handles, columns = _draw_users(ax, users, sinr), 3
    ax.scatter(
        aps[:, 0],
        aps[:, 1],
        _area(power / power.max()),
        marker="^",
        facecolors="white",
        edgecolors=["black" if watts > 0 else _SILENT for watts in power],
        linewidths=0.7,
        zorder=2,
    )
    for share in (1.0, 0.25) if power.min() < 0.9 * power.max() else (1.0,):
        handles.append(
            Line2D(
                [],
                [],
                marker="^",
                markersize=_area(share) ** 0.5,
                label=f"AP at {share * power.max():.3g} W",
                **_HOLLOW,
            )
        )
    if not power.all():
        look: dict[str, Any] = _HOLLOW | {"markeredgecolor": _SILENT}
        handles.append(Line2D([], [], marker="^", markersize=_area(0) ** 0.5, label="Silent AP", **look))
    low, high = min(aps.min(), users.min()), max(aps.max(), users.max())
    limits = (low - 0.08 * max(high - low, 1), high + 0.08 * max(high - low, 1))
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel="$x$ (m)", ylabel="$y$ (m)")
    ax.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=0.2,
        ncols=columns,
        frameon=False,
        fontsize=_FONT_PT + 1,
        handlelength=1,
        columnspacing=1.2,
    )
    if len(aps) <= _MOST_LABELLED:
        _label_aps(ax, aps, users, power)


def _links(aps: Real, users: Real, side: float | None) -> Real:
    """Segments from each AP to its nearest user. One that wraps around the area is drawn from both of its ends."""
    offsets = users - aps[:, None]
    if side is not None:
        offsets = offsets - side * np.round(offsets / side)
    nearest = np.linalg.norm(offsets, axis=2).argmin(axis=1)
    steps, ends = offsets[np.arange(len(aps)), nearest], users[nearest]
    wraps = ~np.isclose(aps + steps, ends).all(axis=1)
    return np.concatenate([np.stack([aps, aps + steps], axis=1), np.stack([ends - steps, ends], axis=1)[wraps]])


def draw_clusters(ax: Axes, aps: Real, users: Real, groups: Integers, serving: Mask, side: float | None) -> bool:
    """Join each group to its APs, unless all that are on have the same. Return whether anything was drawn.

    `side` is that of an area that wraps around.
    """
    if len(np.unique(serving[serving.any(axis=1)], axis=0)) < 2:
        return False
    for number, label in enumerate(np.unique(groups)):
        segments = _links(aps[serving[number]], users[groups == label], side)
        lines = LineCollection(list(segments), colors=COLOURS[number % len(COLOURS)], linewidths=0.7, zorder=1.8)
        ax.add_collection(lines, autolim=False)
        if side is not None:
            lines.set_clip_box(TransformedBbox(Bbox.from_bounds(0, 0, side, side), ax.transData))
    return True


def network(drop: Drop, solution: Solution, ax: Axes | None = None) -> Axes:
    """APs as triangles, sized by their power, and users coloured by their group, or else by their SNR.

    With clusters, a line joins each AP to the nearest user of each group whose stream it sends.
    """
    if not isinstance(drop, Drop):
        raise InputError(f"drop must be what Network.draw returns, not {type(drop).__name__}.")
    check_solution(solution)
    if (sizes := (len(solution.snr), len(solution.ap_power))) != drop.gain.shape:
        raise InputError(f"The drop has {drop.gain.shape} users and APs, but the solution {sizes}.")
    ax = or_new(ax)
    draw_network(ax, drop.ap_positions, drop.user_positions, solution.ap_power, solution.snr, solution.groups)
    if solution.groups is not None:
        side = drop.network.area_side_m if drop.network and drop.network.wrap_around else None
        serving = np.count_nonzero(solution.w, axis=2) > 0
        draw_clusters(ax, drop.ap_positions, drop.user_positions, solution.groups, serving, side)
    return ax
