import math

import pandas as pd
import pytest

from pipeline.report import formats
from pipeline.report.statistics import Estimate
from pipeline.report.tables import Tables, to_csv
from pipeline.report.writing import presentation
from tests.pipeline.report.synthetic import frame
from tests.project import plan


def test_text_never_becomes_a_spreadsheet_formula():
    table = pd.DataFrame(
        {"name": ["=cmd()", "@x", "-a,b", "plain"], "value": [-1.5, 2, 3, 4], "mixed": ["+x", -1, None, 2]}
    )
    assert to_csv(table).splitlines()[1:] == [
        "'=cmd(),-1.5,'+x",
        "'@x,2.0,-1",
        '"\'-a,b",3.0,',
        "plain,4.0,2",
    ]


@pytest.mark.parametrize(
    ("means", "half_widths", "cells"),
    [
        ([8.8391], [0.0752], ["8.839 ± 0.075"]),
        ([1234.5], [200], ["1234 ± 200"]),
        ([0.4, 0.62, 12.3], [math.nan, 0.11, 2.5], ["0.40", "0.62 ± 0.11", "12.30 ± 2.50"]),
        ([0.0031, 25], [0.002, 3], ["0.0031 ± 0.0020", "25.0000 ± 3.0000"]),
        ([0, 0], [0.13, 0], ["0.00 ± 0.13", "0.00"]),
        ([0, 0], [0, math.nan], ["0", "0"]),
        ([2e-9, math.nan], [1e-10, math.nan], ["2.00e-09 ± 1.00e-10", "-"]),
    ],
)
def test_a_column_has_one_precision(means, half_widths, cells):
    estimates = [Estimate(mean, mean - half, mean + half) for mean, half in zip(means, half_widths, strict=True)]
    assert formats.with_half_widths(estimates) == cells


def test_only_none_and_all_are_rounded_to_0_and_100_percent():
    assert list(map(formats.percent, [0, 0.001, 0.233, 0.999, 1])) == ["0%", "<1%", "23%", "99%", "100%"]


def test_a_weighted_result_is_the_objective_that_was_maximised():
    weights = plan("experiment=single network.users=2 problem.weights=[3,3],[1,3]")
    table = presentation.summary(Tables(weights, [frame([5.0], min_spectral_efficiency=2.0)] * 2))
    assert table["mean result"].tolist() == ["2.00 bit/s/Hz", "5.00 SINR / weight"]
