"""Each compiled step beside a plain statement of it."""

import numpy as np
import pytest

from cfsea.numerics import products
from cfsea.solvers.sea import active_set, anderson, inner_admm, subspace
from cfsea.solvers.single_group.certificate import largest_gain
from tests.truth import gaussian


def hermitian(rng, values):
    basis = np.linalg.qr(gaussian(rng, len(values), len(values)))[0]
    return (basis * values) @ basis.conj().T


@pytest.mark.parametrize("users", [3, 20])
def test_largest_gain(users):
    rng = np.random.default_rng(0)
    u, y, z = gaussian(rng, users, 6), rng.uniform(size=users), rng.uniform(size=3)
    scaled = u / np.sqrt(np.repeat(z, 2))
    assert largest_gain(u, y, z, np.inf) == pytest.approx(np.linalg.eigvalsh((scaled.T * y) @ scaled.conj())[-1])


def test_the_active_set_method_meets_the_optimality_conditions():
    rng = np.random.default_rng(1)
    root = rng.standard_normal((12, 9))
    qp = active_set.active_set(root @ root.T + 1e-3 * np.eye(12), 8)
    for _ in range(20):
        c = 5 * rng.standard_normal(12)
        active_set.minimize(qp, c)
        slope = qp.matrix @ qp.x + c
        slope[8:] -= slope[8:].min()
        assert qp.x.min() >= 0 and qp.x[8:].sum() == pytest.approx(4)
        assert slope.min() > -1e-8
        np.testing.assert_allclose(slope * qp.x, 0, atol=1e-6)


@pytest.mark.parametrize("n", [24, subspace.DAVIDSON_FROM])
def test_the_tracked_subspace_follows_a_drifting_matrix(n):
    rng = np.random.default_rng(2)
    matrix, drift = (
        hermitian(rng, np.r_[2, 0.5, -np.linspace(0.05, 1, n - 2)]),
        hermitian(rng, np.linspace(-0.02, 0.03, n)),
    )
    space, ranks = subspace.subspace(n), set()
    for _ in range(40):
        matrix = matrix + drift
        rank = subspace.positive_part(space, matrix.T.copy(), -2.0, 1e-3)
        values, vectors = np.linalg.eigh(matrix)
        tracked = (space.vectors[:rank].T * space.values[:rank]) @ space.vectors[:rank].conj()
        np.testing.assert_allclose(tracked, (vectors * np.maximum(values, 0)) @ vectors.conj().T, atol=5e-3)
        ranks.add(rank)
    assert len(ranks) > 1


def test_anderson_solves_a_slow_linear_iteration_quickly():
    target, rates = hermitian(np.random.default_rng(3), [1.0, -2.0]), np.array([[0.99, 0.9], [0.9, 0.5]])
    state, x = anderson.anderson(2, 1, 8), np.zeros((2, 2), complex)
    anderson.restart(state, x)
    for _ in range(10):
        x = target + rates * (x - target)
        reading = np.array([x.trace().real])
        anderson.accelerate(state, x, reading)
        assert reading[0] == pytest.approx(x.trace().real)
    np.testing.assert_allclose(x, target, atol=1e-4)


@pytest.mark.parametrize("n", [3, 16, 19])
def test_anderson_reaches_double_precision_although_its_history_is_in_single(n):
    rng = np.random.default_rng(n)
    target = hermitian(rng, np.linspace(-1, 2, n))
    rates = rng.choice([0.3, 0.9, 0.98], (n, n))
    rates = np.triu(rates) + np.triu(rates, 1).T
    state, x = anderson.anderson(n, 1, 8), np.zeros((n, n), complex)
    anderson.restart(state, x)
    for _ in range(40):  # the plain iteration would need over a thousand
        x = target + rates * (x - target)
        reading = np.array([x.trace().real])
        anderson.accelerate(state, x, reading)
    np.testing.assert_allclose(x, target, rtol=0, atol=1e-11)
    assert reading[0] == pytest.approx(target.trace().real, abs=1e-11)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 5, 4), (6, 70, 7), (9, 2, 13)])
def test_a_product_of_few_rows(shape):
    rng = np.random.default_rng(0)
    weights, rows = gaussian(rng, *shape[:2]), gaussian(rng, *shape[1:])
    products.multiply(out := np.full(shape[::2], np.nan + 0j), weights, rows, products.FULL)
    np.testing.assert_allclose(out, weights @ rows, atol=1e-12)


@pytest.mark.parametrize("n", [1, 3, 4, 5, 14])
def test_the_upper_triangle_of_a_product(n):
    rng = np.random.default_rng(0)
    left, right = gaussian(rng, n, 70), gaussian(rng, 70, n)
    products.multiply_upper(out := np.full((n, n), np.nan + 0j), left, right)
    np.testing.assert_allclose(np.triu(out), np.triu(left @ right), atol=1e-12)


def test_packing_keeps_a_hermitian_matrix_and_its_norm():
    matrix = hermitian(np.random.default_rng(0), np.arange(7.0))
    anderson.pack(packed := np.empty(49), np.triu(matrix))
    anderson.unpack(again := np.empty((7, 7), complex), packed)
    np.testing.assert_allclose(again, matrix, atol=1e-12)
    assert np.linalg.norm(packed) == pytest.approx(np.linalg.norm(np.arange(7)))


@pytest.mark.parametrize(("shape", "part"), [(products.UPPER, np.triu), (products.LOWER, np.tril)])
@pytest.mark.parametrize("n", [3, 4, 9, 70])
def test_a_product_with_a_triangular_matrix(shape, part, n):
    rng = np.random.default_rng(0)
    rows, matrix = gaussian(rng, 5, n), part(gaussian(rng, n, n))
    products.multiply(out := np.full((5, n), np.nan + 0j), rows, matrix, shape)
    np.testing.assert_allclose(out, rows @ matrix, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "part"), [(products.FULL, np.array), (products.UPPER, np.triu), (products.LOWER, np.tril)]
)
@pytest.mark.parametrize("n", [8, 12, 20, 76])
def test_a_product_in_single_precision(shape, part, n):
    rng = np.random.default_rng(0)
    out, rows, matrix = (gaussian(rng, *size).astype(np.complex64) for size in ((5, n), (5, n), (n, n)))
    expected = out + rows @ part(matrix)
    products.update_columns(out, rows, part(matrix), shape, 0, True)
    np.testing.assert_allclose(out, expected, atol=1e-4)


def test_projection_onto_a_weighted_simplex():
    rng = np.random.default_rng(4)
    for _ in range(20):
        v, weights = rng.standard_normal(6), rng.uniform(0.2, 3, 6)
        projected = v.copy()
        inner_admm.project_onto_simplex(projected, weights, rng.permutation(6))
        threshold = ((v - projected) / weights)[projected > 0].mean()
        assert projected @ weights == pytest.approx(1)
        np.testing.assert_allclose(projected, np.maximum(v - threshold * weights, 0), atol=1e-12)
