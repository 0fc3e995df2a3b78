"""Curves from a user's files."""

from pathlib import Path

import pytest

from cfsea import InputError
from pipeline.config.figures.overlay import read_points
from tests.pipeline.report.synthetic import frame
from tests.project import plan, write

SWEEP = "solver=lowrank network.users=3,5"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.csv", "9,0.75\n2,0.5\n")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1, 2.5\n2, -3e-1\n10, 4\n", "utf-8"),
        ("K,SE (bit/s/Hz)\r\n10,4\r\n\r\n1,2.5\r\n2,-0.3\r\n,\r\n", "utf-8-sig"),
        ("sep=;\nFig. 3, größer\nx;y\n1;2,5\n2; -0,3\n10;4\n", "cp1252"),
        ("x\ty\n1\t2,5\n2\t−0,3\n10\t4", "utf-16"),
        ("1,2.5\r\r\n10,4\r\r\n2,-0.3\r\r\nRead off Fig. 3\r\r\n", "utf-8"),
        ('"1","2,5"\n"2","-0,3"\n"10","4"\n', "utf-8"),
        (",x,y,\n,1,2.5,\n,2,-0.3,\n,10,4,\n", "utf-8"),
        ("\n# Curve 0 of 1, 3 points\n# x y type\n 1  2.5  i\n 2 -0.3  i\n 10  4  o\n\n", "utf-8"),
        ("% x y\n  1.0e+00   2.5\n  2   -0.3\n  10   4\n", "utf-8"),
    ],
)
def test_points_are_read_as_they_are_saved(text, encoding):
    Path("a.csv").write_bytes(text.encode(encoding))
    assert read("a.csv") == ([[1, 2.5], [2, -0.3], [10, 4]], [])


def read(file):
    """The points, and the warnings."""
    notes = []
    return read_points(file, notes), notes


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_dash_is_a_minus_sign(encoding):
    write("a.csv", "SNR,SE\n–10,1e–1\n–5,2\n0,3\n", encoding)
    assert read("a.csv") == ([[-10, 0.1], [-5, 2], [0, 3]], [])


GNUPLOT_TABLE = """
# Curve 0 of 2, 3 points
# Curve title: "ZF"
# x y type
 1  5  i
 2  6  o
 3  NaN  u


# Curve 1 of 2, 2 points
# Curve title: "MRT"
# x y type
 1  3  i
 2  4  i
"""


@pytest.mark.parametrize(
    "text",
    [
        "1 5\n2 6\n\n\n1 3\n2 4\n",
        "# ZF\n1 5\n2 6\n# MRT\n1 3\n2 4\n",
        "x,ZF\r\n1,5\r\n2,6\r\nx,MRT\r\n1,3\r\n2,4\r\n",
        "ZF\nK;SE\n1;5,0\n2;6\n;\nMRT\nK;SE\n1;3\n2;4\n",
        "Line #1\n1\t5\n2\t6\n\nLine #2\n1\t3\n2\t4\n",
        "1 5\n\n2 6\n\n1 3\n\n2 4\n",
        GNUPLOT_TABLE,
    ],
)
def test_several_curves_in_one_file_are_refused(text):
    write("a.csv", text)
    with pytest.raises(InputError, match="each curve in a file of its own"):
        read("a.csv")


def test_a_stray_empty_line_leaves_a_curve_whole():
    write("a.csv", "1,5\n2,6\n\n3,7\n\n4,8\n5,9\n")
    assert read("a.csv") == ([[x, x + 4] for x in range(1, 6)], [])


@pytest.mark.parametrize("step", [1, -1])
def test_a_step_keeps_its_direction(step):
    points = [[1, 9], [2, 9], [2, 4], [3, 4]]
    write("a.csv", "\n".join(f"{x},{y}" for x, y in points[::step]))
    assert read("a.csv") == (points, [])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [("0,1\n5,14\n10,16\n", "header that pandas writes"), ("1,1\n2,2\n3,3\n1,4\n2,5\n3,6\n", "starts again in line 4")],
)
def test_a_file_that_may_be_misread_is_named(text, doubt):
    write("a.csv", text)
    (note,) = plan("experiment=single network.users=3,5 figures=[{kind:trend,overlay:[{file:a.csv}]}]").notes
    assert note.startswith("warning:") and "a.csv" in note and doubt in note


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "no line that begins with a number"),
        ("1.5\n2.5\n", "has 1 column,"),
        ("1,2\n2,3,4\n", "line 2 has 3 columns"),
        ("1,5,2,5\n", "semicolons"),
        ("5,14,ZF\n10,16,ZF\n", "line 1 has 3 columns.*the text 'ZF'"),
        ("A,,B,\nX,Y,X,Y\n1,0.2,1,0.3\n2,0.4,,\n", "line 3 has 4 columns.*each curve in a file of its own"),
        ("~1,2\n2,3\n", "line 1, '~1'"),
        ("1,0.2\nn/a,0.3\n3,0.4\n", "line 2, 'n/a'"),
        ("1,2\n2,\n", "line 2, a value is missing"),
        ("1O,2\n2,3\n", "line 1, '1O'"),
        ("1,2\n2,#N/A\n", "line 2, '#N/A'"),
        ("1,2\n2,nan\n", "line 2, 'nan'"),
        ("1.000;2,5\n", "one decimal mark"),
        ("PK\x03\x04", "not text"),
        ("1,5\n2,95\n", "runs from 5 to 95"),
    ],
)
def test_a_file_that_cannot_be_used_stops_the_plan(text, cause):
    write("a.csv", text)
    with pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        plan("experiment=single figures=[{kind:cdf,overlay:[{file:a.csv}]}]")


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("figures=[{overlay:[{file:b.csv}]}]", "no such file"),
        ("figures=[{overlay:[{file:a.csv,lable:A}]}]", "overlay.label"),
        ("figures=[{overlay:a.csv}]", "must be like"),
        ("figures=[{kind:map,overlay:[{file:a.csv}]}]", "no meaning for a map"),
        ("problem=mmf,qos figures=[{overlay:[{file:a.csv}]}]", "Say which one"),
    ],
)
def test_an_overlay_that_does_not_fit_stops_the_plan(overrides, cause):
    with pytest.raises(InputError, match=cause):
        plan(f"experiment=single {overrides}")


def test_an_edit_draws_again_and_solves_nothing():
    overrides = "experiment=single figures=[{overlay:[{file:a.csv}]}]"
    before = plan(overrides)
    write("a.csv", "9,0.85\n2,0.5\n")
    after = plan(overrides)
    assert before.key != after.key and before.results_key == after.results_key


def test_an_overlay_is_in_the_figure_its_legend_and_its_file(draw):
    figure = r"kind:trend,overlay:[{file:a.csv,label:'=_$\frac$',color:red}]"
    _, data, (panel,) = draw(SWEEP, figure, frame([1, 1]), frame([3, 3]))
    theirs = data.dropna(subset="overlay")
    assert theirs[["users", "min_spectral_efficiency_mean"]].to_numpy().tolist() == [[2, 0.5], [9, 0.75]]
    assert set(theirs["overlay"]) == {r"'=_$\frac$"} and len(data) == 4
    assert panel.lines[-1].get_color() == "red" and panel.get_xlim()[1] > 9 and max(panel.get_xticks()) > 5
    assert panel.figure.legends[0].texts[-1].get_text() == r"=_\$\frac\$"


def test_an_overlay_needs_numbers_on_the_x_axis(draw):
    drawn, _, _ = draw("solver=lowrank", "kind:trend,overlay:[{file:a.csv}]", frame([1, 2]))
    assert "not drawn, since the x axis has names" in drawn.warnings[0]


def test_an_overlay_can_name_its_panel(draw):
    frames = frame([1, 2]), frame([3, 4])
    _, data, panels = draw(SWEEP, "kind:cdf,overlay:[{file:a.csv,panel:1}]", *frames)
    assert [len(panel.lines) for panel in panels] == [1, 2] and list(data.query("overlay == 'a'").cdf) == [0.5, 0.75]
    assert "not drawn" in draw(SWEEP, "kind:cdf,overlay:[{file:a.csv,panel:2}]", *frames)[0].warnings[0]
