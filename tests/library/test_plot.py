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


def test_another_drop_is_refused():
    solution = cfsea.solve(cfsea.MaxMinFair(cfsea.Network(users=3).draw().h, 1e-12), "lowrank")
    with pytest.raises(cfsea.InputError, match="users and APs"):
        cfsea.plot.network(cfsea.Network(users=4).draw(), solution, ax=axes())
