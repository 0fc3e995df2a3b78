import numpy as np
import pytest

import cfsea
from tests.truth import with_peak_memory


def test_cells_of_unequal_size_are_found_whatever_each_users_strength():
    rng = np.random.default_rng(0)
    cells = np.array([0, 1, 1, 2, 1, 0, 1, 1, 2, 1, 1])
    gain = np.where(cells[:, None] == np.arange(9) // 3, 1, 1e-3) * rng.uniform(0.5, 2, (11, 9))
    np.testing.assert_array_equal(cfsea.group_users(gain * 10 ** rng.uniform(-15, 0, (11, 1)), 3), cells)


def test_groups_in_a_large_network_are_compact_and_balanced():
    drop = cfsea.Network(400, 1, 400, area_side_m=2500).draw()
    groups = cfsea.group_users(drop.gain, 40)
    apart = np.abs(drop.user_positions[:, None] - drop.user_positions)
    distance = np.linalg.norm(np.minimum(apart, 2500 - apart), axis=2)
    # Two points of a square that has a fortieth of the area are 0.52 sides apart, on average.
    assert distance[(groups[:, None] == groups) & (distance > 0)].mean() < 1.2 * 0.52 * 2500 / 40**0.5
    assert set(groups) == set(range(40)) and np.bincount(groups).max() <= 25


@pytest.mark.parametrize("gain", [np.zeros((6, 3)), np.ones((6, 1)), np.eye(6, 2), np.tile(np.eye(2), (3, 1))])
@pytest.mark.parametrize("count", range(1, 7))
def test_no_group_is_empty_or_unserved(gain, count):
    groups = cfsea.group_users(gain, count)
    assert set(groups) == set(range(count))
    assert cfsea.strongest_aps(gain, 1, groups).any(axis=1).all()


def test_a_user_whom_no_ap_hears_takes_neither_a_group_nor_an_ap():
    gain = [[0, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]
    assert cfsea.group_users(gain, 2).tolist() == [0, 0, 1]
    assert cfsea.strongest_aps(gain, 3).tolist() == [False, True, True]


def test_a_group_has_the_strongest_aps_of_all_its_users():
    gain = [[4, 3, 2, 1], [1, 2, 3, 4], [4, 1, 3, 2]]
    assert cfsea.strongest_aps(gain, 2, [9, -1, 9]).tolist() == [[0, 0, 1, 1], [1, 1, 1, 0]]
    assert cfsea.strongest_aps(gain, 1).tolist() == [1, 0, 0, 1]
    assert cfsea.strongest_aps(gain, 1, [5, 5, 5]).shape == (1, 4)


@pytest.mark.parametrize("function", [cfsea.group_users, cfsea.strongest_aps])
@pytest.mark.parametrize(
    ("gain", "count", "cause"),
    [
        ([[-90, -80]], 1, "decibels"),
        (np.ones((2, 2), complex), 1, "real"),
        (np.ones((2, 2, 2)), 1, "shape"),
        ([[1, 2], [1]], 1, "rectangular"),
        ([[np.nan]], 1, "finite"),
        (np.ones((2, 2)), 3, "only 2"),
        (np.ones((2, 2)), 0, "count"),
    ],
)
def test_bad_input(function, gain, count, cause):
    with pytest.raises(cfsea.InputError, match=cause):
        function(gain, count)


def test_more_users_than_a_problem_can_have_are_grouped_in_bounded_memory(monkeypatch):
    """All distances of 40,000 users would take 6 GB."""
    monkeypatch.setattr("cfsea.checks.MAX_USERS", 500)
    rng = np.random.default_rng(0)
    cells = np.arange(40_000) % 3
    gain = np.where(cells[:, None] == np.arange(9) // 3, 1, 1e-3) * rng.uniform(0.5, 2, (40_000, 9))
    groups, peak_bytes = with_peak_memory(lambda: cfsea.group_users(gain, 3))
    np.testing.assert_array_equal(groups, cells)
    assert peak_bytes < 20 * gain.nbytes
