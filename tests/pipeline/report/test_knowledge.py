"""What the report says of each kind of channel knowledge."""

import numpy as np
import pytest

from pipeline.report.judging.verdict import verdicts
from pipeline.report.tables import Tables
from tests.pipeline.report.synthetic import frame
from tests.project import plan


@pytest.mark.parametrize(
    ("overrides", "said", "unsaid"),
    [
        ("csi=estimated solver=lowrank,sca", "as noise", "hardening"),
        ("csi=statistical solver=lowrank,sca", "hardening bound", "error"),
        ("csi=statistical,estimated solver=lowrank compare=csi", "measured differently", "with the estimation error"),
        ("csi=perfect,statistical solver=lowrank compare=csi", "measured differently", "error"),
    ],
)
def test_verdict_and_caption_name_the_measure_truly(draw, overrides, said, unsaid):
    frames = frame(np.arange(2, 10)), frame(np.arange(1, 9))
    (verdict,) = verdicts(Tables(plan(f"experiment=single {overrides}"), list(frames))).values()
    for text in (" ".join([verdict.headline, *verdict.remarks]), draw(overrides, "kind:paired", *frames)[0].caption):
        assert said in text and unsaid not in text
