import math

import pandas as pd

from pipeline.report.writing import presentation
from tests.project import plan


def test_text_never_becomes_a_spreadsheet_formula():
    table = pd.DataFrame(
        {"name": ["=cmd()", "@x", "-a,b", "plain"], "value": [-1.5, 2, 3, 4], "mixed": ["+x", -1, None, 2]}
    )
    assert presentation.to_csv(table).splitlines()[1:] == [
        "'=cmd(),-1.5,'+x",
        "'@x,2.0,-1",
        '"\'-a,b",3.0,',
        "plain,4.0,2",
    ]


def test_digits_follow_the_interval():
    assert presentation.with_interval(8.8391, 8.9143) == "8.839 ± 0.075"
    assert presentation.with_interval(1234.5, 1434.5) == "1234 ± 200"


def test_a_weighted_result_is_the_objective_that_was_maximised():
    row = {"solved": 1, "objective_mean": 5.0, "min_spectral_efficiency_mean": 2.0}
    row |= {"objective_ci_high": math.nan, "min_spectral_efficiency_ci_high": math.nan}
    equal, unequal = plan("experiment=single network.users=2 problem.weights=[3,3],[1,3]").cases
    assert [presentation.result_of(case, row) for case in (equal, unequal)] == ["2 bit/s/Hz", "5 SINR / weight"]
