import numpy as np
import pytest
from direct import squared_correlations
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from smconon.numerics import lapack
from smconon.numerics.linalg import triangular
from smconon.numerics.newton import minimize
from smconon.numerics.reduced_rank import ReducedRank


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("n_x", [1, 3, 5])
def test_reduced_rank_against_the_textbook(fast, n_x):
    stack = np.random.default_rng(0).normal(size=(4, 50, 2 + n_x + 3))
    regression = ReducedRank.of(stack, n_x, 3, fast)
    for sample, ratios in zip(stack, regression.ratios, strict=True):
        expected = squared_correlations(sample[:, -3:], sample[:, 2:-3], sample[:, :2])
        assert_allclose(ratios / (1 + ratios), expected, atol=1e-12)
    resid = stack[..., -3:] - stack[..., :-3] @ regression.coefficients(regression.null_vectors(2))
    assert_allclose(np.linalg.slogdet(resid.swapaxes(1, 2) @ resid)[1], regression.log_det(2))


def test_ill_conditioned_replications_take_the_accurate_path():
    stack = np.random.default_rng(0).normal(size=(5, 50, 3))
    stack[1, :, 2] = stack[1, :, 0] + 1e-9 * stack[1, :, 2]
    stack[2, :, 2] = stack[2, :, 0]
    stack[3, 7, 1] = np.inf
    with np.errstate(all="ignore"):
        factors = triangular(stack, fast=True)
    assert np.isnan(factors[2:4]).all()
    assert_allclose(
        np.abs(factors[[0, 1, 4]]), np.abs(np.linalg.qr(stack[[0, 1, 4]], mode="r")), rtol=1e-10
    )


def test_newton_solves_each_problem_of_a_stack():
    shifts = np.random.default_rng(0).uniform(-1, 1, (20, 2))

    def objective(points, problems):
        moved = (points + shifts[problems]).T
        return rosen(moved), rosen_der(moved).T

    assert_allclose(minimize(objective, np.zeros((20, 2)))[0], 1 - shifts, atol=1e-5)


@pytest.mark.parametrize("shape", [(9, 4), (1, 9, 4), (4, 4), (2, 9, 4)])
def test_one_small_matrix_is_factorised_as_a_stack_is(shape):
    matrix = np.random.default_rng(0).normal(size=shape)
    factor, before = lapack.qr_factor(matrix), matrix.copy()
    assert_allclose(factor, np.linalg.qr(matrix, mode="r"), atol=1e-14)
    assert_allclose(factor @ lapack.solve_upper(factor, matrix[..., :4, :2]), matrix[..., :4, :2])
    values, rows = lapack.right_singular(matrix)
    assert_allclose(np.linalg.norm(matrix @ rows.swapaxes(-1, -2), axis=-2), values)
    assert (matrix == before).all()
    with pytest.raises(np.linalg.LinAlgError):
        lapack.solve_upper(0 * factor, factor)
