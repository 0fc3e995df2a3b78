import pytest

import cfsea
from tests.soak import laws
from tests.soak.cases import check, unrestricted
from tests.truth import assert_sound


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_problems_get_sound_answers(first):
    for index in range(first, first + 100):
        check(index)


def test_a_bound_can_be_checked_where_an_antenna_has_an_error_but_no_channel():
    problem, solver, settings = unrestricted(119139)
    solution = cfsea.solve(problem, solver, seed=119139, **settings)
    assert_sound(problem, solution)
    assert solution.status == "optimal"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", [8806, 31668, 43581, 44121, 68960, 73400, 83139, 84665])
def test_cases_that_few_draws_meet(index):
    check(index)


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_problems_from_the_edges_obey_the_laws_of_quality(first):
    for index in range(first, first + 25):
        laws.check(index)


@pytest.mark.parametrize("index", [1304, 1841, 4707, 5643, 6675, 8371, 8426, 9218, 9547])
def test_edges_that_few_draws_meet(index):
    laws.check(index)


def test_barely_sufficient_caps_under_steep_targets_are_kept_with_any_seed():
    problem = laws.draw(9218)
    assert all(cfsea.solve(problem, seed=seed).w.any() for seed in range(20))
