"""Draw the curves from a user's files over a finished figure."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.report.figures import style
from pipeline.report.figures.selection import Drawing, Request

_MOST_MARKERS = 12
_MARKERS = "pdh>8"
_GREYS = ("0.1", "0.45")


def _look(number: int, overlay: dict[str, Any]) -> dict[str, Any]:
    """Grey, with markers that no solver has."""
    look = style.look(number + 1, color=_GREYS[number % len(_GREYS)], marker=_MARKERS[number % len(_MARKERS)])
    look |= {key: overlay[key] for key in ("color", "marker", "linestyle") if key in overlay}
    every = -(-len(overlay["points"]) // _MOST_MARKERS)
    return look | {"markevery": every}


def add(request: Request, drawing: Drawing) -> Drawing:
    panels = drawing.figure.axes
    data, legend, notes, warnings = [drawing.data], [*drawing.legend], [*drawing.notes], [*drawing.warnings]
    for number, overlay in enumerate(request.overlays):
        label, (x, y) = overlay["label"], np.array(overlay["points"]).T
        places = [overlay["panel"]] if "panel" in overlay else range(len(panels))
        if drawing.columns is None:
            warnings.append(f"The overlay {label} is not drawn, since the x axis has names and not numbers.")
            continue
        if places[-1] >= len(panels):
            warnings.append(f"The overlay {label} is not drawn, since the panels count from 0 to {len(panels) - 1}.")
            continue
        for place in places:
            (line,) = panels[place].plot(x, y, gid=label, **_look(number, overlay))
            data.append(pd.DataFrame({"panel": place, drawing.columns[0]: x, drawing.columns[1]: y, "overlay": label}))
        legend.append((style.literal(label), line))
        everywhere = ", and is the same in every panel" if len(places) > 1 else ""
        notes.append(f"{label} is read from a file{everywhere}.")
    if len(data) == 1:
        return drawing._replace(warnings=warnings)
    # Whole numbers, such as n, would otherwise turn into floats beside the overlays' empty cells.
    table = pd.concat([part.astype(object) for part in data])
    return drawing._replace(data=table, legend=legend, notes=notes, warnings=warnings)
