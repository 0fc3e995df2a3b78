import dataclasses
import itertools

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import cfsea


def axes():
    return FigureCanvasAgg(Figure(layout="constrained")).figure.subplots()


def test_a_matched_beam_points_at_its_user():
    h = np.exp(-1j * np.pi * np.sin(np.radians(25)) * np.arange(8)).reshape(1, 1, 8)
    (line,) = cfsea.plot.beam_pattern(cfsea.solve(cfsea.MaxMinFair(h, 1.0), "lowrank"), ax=axes()).lines
    assert line.get_xdata()[np.argmax(line.get_ydata())] == pytest.approx(25, abs=0.25)


@pytest.mark.parametrize("groups", [1, 3])
def test_pictures_keep_to_their_axes_and_their_labels_apart(groups):
    network = cfsea.Network(aps=16, antennas=2, users=12)
    drop, before = network.draw(), dict(matplotlib.rcParams.items())
    solution = cfsea.solve(cfsea.MaxMinFair(drop.h, network.noise_power, groups=np.arange(12) % groups), "lowrank")
    for draw, arguments in ((cfsea.plot.network, [drop]), (cfsea.plot.beam_pattern, []), (cfsea.plot.convergence, [])):
        ax = axes()
        assert draw(*arguments, solution, ax=ax) is ax and ax.has_data()
        ax.figure.canvas.draw()
        boxes = [text.get_window_extent() for text in (*ax.texts, *ax.get_legend().get_texts())]
        assert boxes and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert dict(matplotlib.rcParams.items()) == before


def test_groups_differ_in_colour_and_the_bound_is_in_view():
    network = cfsea.Network(aps=9, antennas=4, users=12)
    drop, groups = network.draw(), np.arange(12) % 3
    solution = cfsea.solve(cfsea.MaxMinFair(drop.h, network.noise_power, groups=groups), "lowrank")
    *dots, _ = cfsea.plot.network(drop, solution, ax=axes()).collections
    assert len({tuple(each.get_facecolor()[0]) for each in dots}) == 3
    for group, each in enumerate(dots):
        np.testing.assert_array_equal(each.get_offsets(), drop.user_positions[groups == group])
        assert f"{10 * np.log10(solution.snr[groups == group].min()):.1f}" in each.get_label()

    ax = cfsea.plot.convergence(solution, ax=axes())
    (bound,) = (line.get_ydata() for line in ax.lines if line.get_label() == "Proven bound")
    low, high = ax.get_ylim()
    assert np.mean((low < bound) & (bound < high)) >= 0.5


@pytest.mark.parametrize("wrap_around", [False, True])
def test_lines_join_groups_to_their_aps_by_the_shortest_way(wrap_around):
    aps, users = [(50, 100), (400, 400), (400, 700)], [(700, 100), (400, 300), (300, 300)]
    network = cfsea.Network(ap_positions=aps, user_positions=users, wrap_around=wrap_around)
    drop, serving = network.draw(), [[1, 0, 0], [0, 1, 0]]
    solution = cfsea.solve(cfsea.MaxMinFair(drop.h, network.noise_power, groups=[3, 8, 8], serving=serving))
    ax = cfsea.plot.network(drop, solution, ax=axes())
    first_dots, _, _, first, second = ax.collections
    across = [[(50, 100), (-50, 100)], [(800, 100), (700, 100)]] if wrap_around else [[(50, 100), (700, 100)]]
    np.testing.assert_allclose(first.get_segments(), across)
    np.testing.assert_allclose(second.get_segments(), [[(400, 400), (400, 300)]])
    np.testing.assert_array_equal(first.get_color(), first_dots.get_facecolor())
    assert "Silent AP" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_no_power_is_not_drawn_as_a_tiny_one():
    drop = cfsea.Network(aps=4, antennas=2, users=3).draw()
    solution = cfsea.solve(cfsea.MaxMinFair(drop.h, 1e-12), "lowrank")
    deaf = dataclasses.replace(solution, snr=np.array([0.0, 10.0, 100.0]))
    heard, unheard, _ = cfsea.plot.network(drop, deaf, ax=axes()).collections
    assert (heard.norm.vmin, heard.norm.vmax, unheard.get_label()) == (10, 20, "No signal")
    silent = dataclasses.replace(solution, w=solution.w * np.array([[0], [1], [1], [1]]))
    with pytest.raises(cfsea.InputError, match="AP 0 sends nothing"):
        cfsea.plot.beam_pattern(silent, ax=axes(), ap=0)


def test_another_drop_is_refused():
    solution = cfsea.solve(cfsea.MaxMinFair(cfsea.Network(users=3).draw().h, 1e-12), "lowrank")
    with pytest.raises(cfsea.InputError, match="users and APs"):
        cfsea.plot.network(cfsea.Network(users=4).draw(), solution, ax=axes())


@pytest.mark.parametrize("groups", [1, 3])
def test_a_map_sets_apart_the_aps_that_are_off_and_the_users_who_are_not_admitted(groups):
    network = cfsea.Network(aps=4, antennas=2, users=6)
    drop = network.draw()
    admitted = np.array([0, 1, 1, 0, 1, 0], bool)  # no one of the first of three groups
    serving = np.array([[1, 0, 0, 1], [1, 1, 0, 0], [0, 1, 0, 1]])[:groups]
    problem = cfsea.MaxMinFair(drop.h, network.noise_power, groups=np.arange(6) % groups, serving=serving)
    solution = cfsea.solve(problem.replace(admitted=admitted), "lowrank")
    ax = cfsea.plot.network(drop, solution, axes())
    (crosses,) = [dots for dots in ax.collections if dots.get_label() == "Not admitted"]
    np.testing.assert_array_equal(crosses.get_offsets(), drop.user_positions[~admitted])
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "Silent AP" in legend and "Group 0" not in legend
    assert "admitted    3 of 6 users" in repr(solution)
    assert f"per AP that is on ({2 if groups == 1 else 3} of 4)" in repr(solution)
