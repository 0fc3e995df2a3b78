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
        ('"1","2,5"\n"2","-0,3"\n"10","4"\n', "utf-8"),
        (",x,y,\n,1,2.5,\n,2,-0.3,\n,10,4,\n", "utf-8"),
        ("% x y\n  1.0e+00   2.5\n  2   -0.3\n  10   4\n", "utf-8"),
    ],
)
def test_points_are_read_as_they_are_saved(text, encoding):
    Path("a.csv").write_bytes(text.encode(encoding))
    assert read_points("a.csv") == [[1, 2.5], [2, -0.3], [10, 4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "no line that begins with a number"),
        ("1.5\n2.5\n", "has 1 column,"),
        ("1,2\n2,3,4\n", "line 2 has 3 columns"),
        ("1,5,2,5\n", "semicolons"),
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
        ("figures=[{kind:trend,overlay:[{file:a.csv}]}]", "needs numbers on the x axis"),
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


def test_an_overlay_can_name_its_panel(draw):
    frames = frame([1, 2]), frame([3, 4])
    _, data, panels = draw(SWEEP, "kind:cdf,overlay:[{file:a.csv,panel:1}]", *frames)
    assert [len(panel.lines) for panel in panels] == [1, 2] and list(data.query("overlay == 'a'").cdf) == [0.5, 0.75]
    assert "not drawn" in draw(SWEEP, "kind:cdf,overlay:[{file:a.csv,panel:2}]", *frames)[0].warnings[0]
