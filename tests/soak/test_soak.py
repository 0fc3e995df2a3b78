import pytest

from tests.soak.cases import check


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_problems_get_sound_answers(first):
    for index in range(first, first + 100):
        check(index)
