import functools

import numpy as np
import pytest

import cfsea
from cfsea.solvers.registry import RELAXATIONS
from tests.truth import KINDS, SIX_USERS, bound_from, make, relaxation_by_cvxpy, uneven, worse_by

pytestmark = pytest.mark.parametrize("method", RELAXATIONS)


@functools.cache
def solved_by_cvxpy(kind, shape):
    problem = uneven(kind, 0, *shape)
    return problem, relaxation_by_cvxpy(problem)


@pytest.mark.parametrize("shape", [(8, 3, 2), (3, 2, 4), (20, 4, 1)])
@pytest.mark.parametrize("kind", KINDS)
def test_matches_cvxpy(method, kind, shape):
    problem, exact = solved_by_cvxpy(kind, shape)
    relaxation = cfsea.relax(problem, method)
    assert relaxation.status == "optimal"
    assert -1e-6 < worse_by(problem, exact, relaxation.bound) < 2e-4
    assert bound_from(problem, relaxation.multipliers) == pytest.approx(relaxation.bound, rel=1e-8)

    h = problem.h.reshape(shape[0], -1)
    snr = np.einsum("ki,ij,kj->k", h.conj(), relaxation.W, h).real / problem.noise_power
    power = relaxation.W.diagonal().real.reshape(shape[1:]).sum(axis=1)
    assert np.linalg.eigvalsh(relaxation.W)[0] > -1e-12
    if kind == "mmf":
        assert (power <= problem.max_power * (1 + 1e-9)).all()
        assert snr.min() == pytest.approx(exact, rel=2e-4)
    else:
        assert (snr >= problem.snr_target * (1 - 1e-9)).all()
        assert ((power / problem.max_power).max() if kind == "qos" else power.sum()) == pytest.approx(exact, rel=2e-4)


def test_six_users_need_rank_two(method):
    relaxation = cfsea.relax(make("mmf", SIX_USERS), method)
    assert relaxation.bound == pytest.approx(0.5, rel=1e-4) and relaxation.rank == 2
    np.testing.assert_allclose(relaxation.W, np.eye(2) / 2, atol=1e-3)


def test_a_user_with_no_channel(method):
    assert cfsea.relax(make("qos", np.array([[[1.0]], [[0.0]]])), method).status == "infeasible"
