"""Input that can be used but is probably a slip gets a warning, and its ordinary neighbours get none."""

import numpy as np
import pandas as pd
import pytest

import cfsea
from cfsea.errors import InputWarning
from tests.truth import gaussian

pytestmark = pytest.mark.filterwarnings("error::cfsea.errors.InputWarning")
AROUND_ORIGIN = np.array([[x, y] for y in (-250, 0, 250) for x in (-250, 0, 250)])


@pytest.mark.parametrize("name", ["ap_positions", "user_positions"])
def test_positions_around_the_origin_are_told_their_shift(name):
    with pytest.warns(InputWarning, match=r"outside the square.*add \(375, 375\)"):
        cfsea.Network(**{name: AROUND_ORIGIN}, wrap_around=False)
    with pytest.raises(cfsea.InputError, match=r"add \(375, 375\)") as error:
        cfsea.Network(**{name: AROUND_ORIGIN})
    assert "wrap_around" not in str(error.value)


def test_the_advised_shift_works():
    assert np.array_equal(cfsea.Network(ap_positions=AROUND_ORIGIN + 375).draw().h, cfsea.Network().draw().h)


def test_aps_that_reach_beyond_the_area():
    with pytest.warns(InputWarning, match="outside the square.*set area_side_m"):
        cfsea.Network(ap_positions=[[0, 0], [2000, 2000]], wrap_around=False)


@pytest.mark.parametrize(
    "settings",
    [
        {"ap_positions": AROUND_ORIGIN, "user_positions": [[-5, 5]], "wrap_around": False},
        {"ap_positions": 2 * AROUND_ORIGIN + 375, "wrap_around": False},
        {"ap_positions": [[0, 0], [750, 0]], "wrap_around": False},
        {"ap_positions": [[0, 0]]},
        {"user_positions": [[0, 0], [5, 5]], "wrap_around": False},
        {"fading": "uncorrelated", "shadowing_std_db": 0},
        {"antennas": 1, "asd_deg": 20},
    ],
)
def test_ordinary_networks_get_no_warning(settings):
    assert cfsea.Network(**settings).draw().h.all()


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ({"fading": "uncorrelated"}, "asd_deg", 30),
        ({"fading": "uncorrelated"}, "angular_distribution", "laplace"),
        ({"fading": "uncorrelated"}, "use_elevation", True),
        ({"fading": "uncorrelated"}, "antenna_spacing", 1),
        ({"fading": "uncorrelated"}, "broadside_deg", 30),
        ({"fading": "rician", "rician_factor": np.inf}, "asd_deg", 30),
        ({"asd_deg": 0}, "angular_distribution", "laplace"),
        ({"shadowing_std_db": 0}, "decorrelation_distance_m", 50),
        ({"ap_positions": [[0, 0]], "user_positions": [[5, 5]], "wrap_around": False}, "area_side_m", 100),
    ],
)
def test_a_setting_without_effect_is_named(model, name, value):
    with pytest.warns(InputWarning, match=f"{name} has no effect, because"):
        h = cfsea.Network(**model, **{name: value}).draw().h
    np.testing.assert_allclose(h, cfsea.Network(**model).draw().h, rtol=1e-6)


@pytest.fixture
def table():
    return pd.DataFrame(gaussian(np.random.default_rng(0), 3, 4), columns=["a1", "a2", "a3", "a4"])


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand Total", "Sum", "mean", "Average", "All", "Σ"])
@pytest.mark.parametrize("kind", ["row", "column"])
def test_a_labelled_total_in_a_table(tmp_path, table, kind, label):
    if kind == "row":
        table.loc[label] = table.sum()
    else:
        table[label] = table.sum(axis=1)
    table.to_csv(tmp_path / "h.csv")
    with pytest.warns(InputWarning, match=f"the {kind} '{label}' is read as channels"):
        h = cfsea.load_channels(tmp_path / "h.csv", axes="user,ap")
    np.testing.assert_allclose(h[0, :, :, 0], table)


@pytest.mark.parametrize("name", ["sum", "mean"])
@pytest.mark.parametrize(("kind", "axis"), [("row", 0), ("column", 1)])
def test_a_total_without_a_label(tmp_path, table, kind, axis, name):
    total = getattr(np, name)(table.to_numpy(), axis=axis, keepdims=True)
    np.savetxt(tmp_path / "h.csv", np.concatenate([table, total], axis), delimiter=",")
    with pytest.warns(InputWarning, match=f"last {kind}, which is the {name}"):
        cfsea.load_channels(tmp_path / "h.csv", axes="user,ap")


@pytest.mark.parametrize(
    "text", ["1j,0j\n0j,1j\n1j,1j", "Sumit,.5j,1j\nAllen,.2j,3j\nMaxine,.1j,2j", ".5j,.5j\n.5j,.5j\n.5j,.5j"]
)
def test_ordinary_tables_get_no_warning(tmp_path, text):
    (tmp_path / "h.csv").write_text(text)
    assert cfsea.load_channels(tmp_path / "h.csv", axes="user,ap").shape == (1, 3, 2, 1)
