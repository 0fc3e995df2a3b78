import pytest

from tests.soak.cases import check


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_problems_get_sound_answers(first):
    for index in range(first, first + 100):
        check(index)


def test_a_bound_can_be_checked_where_an_antenna_has_an_error_but_no_channel():
    assert check(119139).status == "optimal"
