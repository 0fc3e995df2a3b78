"""The network from above."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, TransformedBbox

from cfsea.arrays import Integers, Mask, Real
from cfsea.channels import geometry
from cfsea.channels.network import Drop
from cfsea.errors import InputError
from cfsea.plot.canvas import check_solution, colour, new_axes
from cfsea.solution import Solution
from cfsea.units import to_decibels

_GROUP_MARKERS = "osDPpv*<>h"  # no cross, which marks a user who is not admitted
_USER_STYLE: dict[str, Any] = {"s": 24, "edgecolors": "black", "linewidths": 0.4, "zorder": 3}
_NOT_ADMITTED_STYLE: dict[str, Any] = {"s": 20, "marker": "x", "color": "0.45", "linewidths": 0.9, "zorder": 3}
_SILENT_COLOUR = "0.7"
_MARGIN = 0.08  # around the outermost positions, as a share of their span
_EQUAL_POWER = 0.9  # if every AP has this share of the largest power, the legend needs only one size

# The labels of the APs' powers. Lengths are in points.
_MAX_LABELLED_APS = 25  # more leave no room
_FONT_SIZE = 7
_HALF_CHARACTER = np.array([0.3, 0.6]) * _FONT_SIZE  # half of its width and of its height
_AP_RADIUS = 5
_USER_RADIUS = 3
_LABEL_DISTANCE = 7  # from an AP's centre
_LABEL_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))  # the best first
_SHRINKAGE = 1.2  # by this factor the axes may still shrink when the figure is laid out


def network(drop: Drop, solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw a map of the access points (APs) and the users, in metres.

    APs are triangles, sized by their power. Users are coloured by their group, or with one group by their SNR in dB.
    APs that are off are grey, and users who are not admitted are grey crosses. With clusters, a line joins each AP to
    the nearest admitted user of each group whose stream it sends.

    Parameters
    ----------
    drop : Drop
        What `Network.draw` returned, for the positions.
    solution : Solution
        What `cfsea.solve` returned for that drop. It must have a beamformer.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> network = cfsea.Network(aps=4, antennas=4, users=3)
    >>> drop = network.draw()
    >>> solution = cfsea.solve(cfsea.MaxMinFair(drop.h, network.noise_power), "lowrank")
    >>> ax = cfsea.plot.network(drop, solution)
    >>> ax.figure.savefig("network.png")
    """
    if not isinstance(drop, Drop):
        raise InputError(f"drop must be what Network.draw returns, not {type(drop).__name__}.")
    check_solution(solution)
    sizes = (len(solution.snr), len(solution.ap_power))
    if sizes != drop.gain.shape:
        raise InputError(f"The drop has {drop.gain.shape} users and APs, but the solution {sizes}.")
    ax = ax or new_axes()
    aps = drop.ap_positions
    users = drop.user_positions
    draw_network(ax, aps, users, solution.ap_power, solution.snr, solution.groups, solution.admitted)
    if solution.groups is not None:
        side = drop.network.area_side_m if drop.network and drop.network.wrap_around else None
        serving = np.count_nonzero(solution.w, axis=2) > 0
        draw_clusters(ax, aps, users, solution.groups, serving, side, solution.admitted)
    return ax


def draw_network(
    ax: Axes, aps: Real, users: Real, power: Real, sinr: Real, groups: Integers | None, admitted: Mask | None = None
) -> None:
    """Draw the APs and the users at these positions, with each AP's power in watts and each user's linear SINR."""
    if admitted is None:
        admitted = np.ones(len(users), bool)
    if groups is not None and len(np.unique(groups)) > 1:
        handles = _draw_groups(ax, users, sinr, groups, admitted)
        legend_columns = 2
    else:
        handles = _draw_users(ax, users[admitted], sinr[admitted])
        legend_columns = 3
    if not admitted.all():
        x, y = users[~admitted].T
        handles.append(ax.scatter(x, y, label="Not admitted", **_NOT_ADMITTED_STYLE))
    handles += _draw_aps(ax, aps, power)
    positions = np.vstack([aps, users])
    margin = _MARGIN * max(np.ptp(positions), 1)
    limits = (positions.min() - margin, positions.max() + margin)
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel="$x$ (m)", ylabel="$y$ (m)")
    ax.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderaxespad=0.2,
        ncols=legend_columns,
        frameon=False,
        fontsize=_FONT_SIZE + 1,
        handlelength=1,
        columnspacing=1.2,
    )
    if len(aps) <= _MAX_LABELLED_APS:
        _label_aps(ax, aps, users, power)


def draw_clusters(
    ax: Axes, aps: Real, users: Real, groups: Integers, serving: Mask, side: float | None, admitted: Mask | None = None
) -> bool:
    """Join each group to its APs, unless all groups that are served have the same. Return whether anything was drawn.

    `side` is that of the area, if it wraps around.
    """
    clusters = np.unique(serving[serving.any(axis=1)], axis=0)
    if len(clusters) < 2:
        return False
    for index, label in enumerate(np.unique(groups)):
        members = groups == label if admitted is None else (groups == label) & admitted
        if not members.any():
            continue
        segments = _segments(aps[serving[index]], users[members], side)
        lines = LineCollection(segments, colors=colour(index), linewidths=0.7, zorder=1.8)
        ax.add_collection(lines, autolim=False)
        if side is not None:
            lines.set_clip_box(TransformedBbox(Bbox.from_bounds(0, 0, side, side), ax.transData))
    return True


def _segments(aps: Real, users: Real, side: float | None) -> list[list[Real]]:
    """Return a line from each AP to its nearest user. One that wraps around the area is drawn from both of its ends."""
    segments = []
    for ap in aps:
        offsets = geometry.offsets(users, ap[None], side)[:, 0]
        nearest = np.linalg.norm(offsets, axis=1).argmin()
        user = users[nearest]
        offset = offsets[nearest]
        segments.append([ap, ap + offset])
        if not np.allclose(ap + offset, user):
            segments.append([user - offset, user])
    return segments


def _legend_entry(label: str, marker: str = "o", size: float = 5, edge: str = "black") -> Line2D:
    """Return a hollow marker for the legend."""
    return Line2D([], [], linestyle="none", label=label, marker=marker, markersize=size, mfc="white", mec=edge, mew=0.7)


def _sinr_range(sinr: Real) -> str:
    if not sinr.any():
        return "no signal"
    low, high = (f"{to_decibels(end):.1f}" for end in (sinr.min(), sinr.max()))
    text = f"SINR {low} dB" if low == high else f"SINR {low} to {high} dB"
    return text.replace("-", "−").replace("inf", "∞")


def _draw_groups(ax: Axes, users: Real, sinr: Real, groups: Integers, admitted: Mask) -> list[Artist]:
    """Draw the admitted users in their groups' colours, and return the legend's entries, which tell the SINRs."""
    handles: list[Artist] = []
    for index, label in enumerate(np.unique(groups)):
        members = (groups == label) & admitted
        if not members.any():
            continue
        marker = _GROUP_MARKERS[index % len(_GROUP_MARKERS)]
        text = f"Group {label}: {_sinr_range(sinr[members])}"
        x, y = users[members].T
        handles.append(ax.scatter(x, y, color=colour(index), marker=marker, label=text, **_USER_STYLE))
    if len(handles) > len(_GROUP_MARKERS):
        return [_legend_entry(f"{len(handles)} groups: {_sinr_range(sinr[admitted])}")]
    return handles


def _draw_users(ax: Axes, users: Real, snr: Real) -> list[Artist]:
    """Draw the users in the colours of their SNRs, and return the legend's entries."""
    handles: list[Artist] = []
    x, y = users.T
    heard = snr > 0
    if heard.any():
        snr_db = to_decibels(snr[heard])
        # The scale spans at least 1 dB, so that equal SNRs look equal.
        middle = (snr_db.min() + snr_db.max()) / 2
        scale = Normalize(min(snr_db.min(), middle - 0.5), max(snr_db.max(), middle + 0.5))
        dots = ax.scatter(x[heard], y[heard], c=snr_db, norm=scale, cmap="cividis_r", **_USER_STYLE)
        ax.figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label="User SNR (dB)")
        handles.append(_legend_entry("User"))
    if not heard.all():
        handles.append(ax.scatter(x[~heard], y[~heard], color=colour(1), marker="X", label="No signal", **_USER_STYLE))
    return handles


def _marker_area(share: Any) -> Any:
    """Return the area, in square points, of an AP that sends this share of the largest power."""
    return 12 + 110 * share


def _draw_aps(ax: Axes, aps: Real, power: Real) -> list[Artist]:
    """Draw the APs in the sizes of their powers, and return the legend's entries."""
    peak = power.max() or 1.0  # all are off if no one is admitted
    edges = ["black" if watts > 0 else _SILENT_COLOUR for watts in power]
    x, y = aps.T
    ax.scatter(x, y, _marker_area(power / peak), marker="^", fc="white", edgecolors=edges, linewidths=0.7, zorder=2)
    shares = [1, 0.25] if power.min() < _EQUAL_POWER * peak else [1]
    handles: list[Artist] = [
        _legend_entry(f"AP at {share * peak:.3g} W", "^", _marker_area(share) ** 0.5) for share in shares if power.any()
    ]
    if not power.all():
        handles.append(_legend_entry("Silent AP", "^", _marker_area(0) ** 0.5, edge=_SILENT_COLOUR))
    return handles


def _label_aps(ax: Axes, aps: Real, users: Real, power: Real) -> None:
    """Write each AP's power beside it, if there is a place where that covers no marker and no other label."""
    frame = ax.viewLim
    side_in_points = min(ax.get_window_extent().size) * 72 / ax.figure.dpi
    metres_per_point = _SHRINKAGE * frame.width / side_in_points

    def box(centre: Real, half_size: Real | float) -> Bbox:
        return Bbox([centre - half_size * metres_per_point, centre + half_size * metres_per_point])

    taken = [box(ap, _AP_RADIUS) for ap in aps] + [box(user, _USER_RADIUS) for user in users]
    for ap, watts in zip(aps[power > 0], power[power > 0], strict=True):
        text = f"{watts:.2g} W" if watts < 10 else f"{watts:.0f} W"
        half_size = _HALF_CHARACTER * (len(text), 1)
        for side in _LABEL_SIDES:
            offset = side * (half_size + _LABEL_DISTANCE)
            wanted = box(ap + offset * metres_per_point, half_size)
            if not wanted.count_overlaps(taken) and frame.count_contains(wanted.corners()) == 4:
                ax.annotate(text, ap, offset, textcoords="offset points", ha="center", va="center", size=_FONT_SIZE)
                taken.append(wanted)
                break
