import pandas as pd

from pipeline.report import presentation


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
