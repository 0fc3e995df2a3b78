"""Draw the curves from a user's files over a finished figure."""

import math
from typing import Any

import pandas as pd

from pipeline.report.figures import style
from pipeline.report.figures.selection import Drawing, Request

_MOST_MARKERS = 12
_MARKERS = "pdh>8"
_GREYS = ("0.1", "0.45")


def _look(number: int, overlay: dict[str, Any]) -> dict[str, Any]:
    """The line properties of an overlay: by default grey, with a marker that no solver has."""
    look = style.look(number + 1, color=_GREYS[number % len(_GREYS)], marker=_MARKERS[number % len(_MARKERS)])
    look |= {key: overlay[key] for key in ("color", "marker", "linestyle") if key in overlay}
    return look | {"markevery": math.ceil(len(overlay["points"]) / _MOST_MARKERS)}


def add(request: Request, drawing: Drawing) -> None:
    """Add the overlays to a drawing's panels, legend, notes and data."""
    panels = drawing.figure.axes
    for number, overlay in enumerate(request.overlays):
        label = overlay["label"]
        places = [overlay["panel"]] if "panel" in overlay else range(len(panels))
        not_drawn = f"The overlay {label} is not drawn, since"
        if drawing.xy_columns is None:
            drawing.warnings.append(f"{not_drawn} the x axis has names and not numbers.")
            continue
        if places[-1] >= len(panels):
            drawing.warnings.append(f"{not_drawn} the panels count from 0 to {len(panels) - 1}.")
            continue
        points = pd.DataFrame(overlay["points"], columns=drawing.xy_columns)
        for place in places:
            (line,) = panels[place].plot(*points.to_numpy().T, gid=label, **_look(number, overlay))
            # As objects, or whole numbers such as n would turn into floats beside the overlay's empty cells.
            rows = points.assign(panel=place, overlay=label).astype(object)
            drawing.data = pd.concat([drawing.data.astype(object), rows])
        drawing.legend.append((style.literal(label), line))
        everywhere = ", and is the same in every panel" if len(places) > 1 else ""
        drawing.notes.append(f"{label} is read from a file{everywhere}.")
