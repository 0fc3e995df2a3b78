"""Input that can be used but is probably a slip gets a warning, and its ordinary neighbours get none."""

import numpy as np
import pytest

import cfsea
from cfsea.errors import InputWarning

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
