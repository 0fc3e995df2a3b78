import io

import pandas as pd
import pytest

from pipeline.config.planner import make_plan
from pipeline.report import results
from pipeline.report.figures import drawing
from pipeline.report.tables import Tables


@pytest.fixture
def draw(monkeypatch):
    """Return the figure's files and caption, its data, and its panels. `frames` are in the order of the cases."""
    monkeypatch.delitem(drawing._METADATA, "png")  # one format is enough to lay a figure out

    def draw(overrides, figure, *frames):
        plan = make_plan(["experiment=single", *overrides.split(), f"figures=[{{{figure}}}]"])
        by_key = {case.key: frame for case, frame in zip(plan.cases, frames, strict=True)}
        monkeypatch.setattr(results, "read_samples", lambda case: by_key[case.key])
        ((name, request),) = drawing._requests(Tables(plan)).items()
        picture = drawing._draw(request)
        drawn = drawing._render(name, request, picture)
        return drawn, pd.read_csv(io.BytesIO(drawn.files["csv"])), picture.figure.axes

    return draw
