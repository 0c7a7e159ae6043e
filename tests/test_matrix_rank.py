import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from smconon import matrix_rank_test

NAMES = ("svd", "md", "cr")


def covariance(rng, size):
    root = rng.normal(size=(2 * size, size))
    return root.T @ root / size


@pytest.mark.parametrize("shape", [(4, 3), (3, 4), (3, 3)])
def test_all_three_are_the_wald_test_under_a_kronecker_covariance(shape):
    rng = np.random.default_rng(0)
    estimate, rows, columns = (
        rng.normal(size=shape),
        covariance(rng, shape[0]),
        covariance(rng, shape[1]),
    )
    roots = np.linalg.eigvals(
        np.linalg.solve(columns, estimate.T) @ np.linalg.solve(rows, estimate)
    )
    expected = np.sort(roots.real).cumsum()[::-1][:3]
    tables = [matrix_rank_test(estimate, np.kron(columns, rows), name).table for name in NAMES]
    for table in tables:
        assert_allclose(table["statistic"], expected, rtol=1e-7)
        assert_allclose(table["pvalue"], tables[0]["pvalue"], atol=1e-7)
        assert table["df"].tolist() == [(shape[0] - r) * (shape[1] - r) for r in range(3)]


def test_they_differ_otherwise_and_md_is_the_nearest_matrix():
    rng = np.random.default_rng(1)
    estimate, cov = rng.normal(size=(4, 3)), covariance(rng, 12)
    whitening = np.linalg.inv(np.linalg.cholesky(cov))

    def gap(x):
        return whitening @ (estimate - np.outer(x[:4], x[4:])).ravel("F")

    nearest = min(2 * least_squares(gap, rng.normal(size=7)).cost for _ in range(10))
    values = {
        name: matrix_rank_test(estimate, cov, name).table.loc[1, "statistic"] for name in NAMES
    }
    assert values["md"] == pytest.approx(nearest, rel=1e-6)
    assert len({round(value, 6) for value in values.values()}) == 3

    rows, columns = np.array([1e-8, 1, 1e6, 1]), np.array([1e9, 1, 1e-3])
    units = np.kron(columns, rows)
    for name, value in values.items():
        scaled = matrix_rank_test(
            estimate * np.outer(rows, columns), cov * np.outer(units, units), name
        )
        assert scaled.table.loc[1, "statistic"] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_pvalues_are_uniform_under_the_null(name):
    rng = np.random.default_rng(0)
    cov, truth = covariance(rng, 6), 30 * np.outer([1, 2, -1], [1, 1])
    errors = rng.multivariate_normal(np.zeros(6), cov, 100).reshape(-1, 2, 3).swapaxes(1, 2)
    pvalues = [
        matrix_rank_test(truth + error, cov, name).table.loc[1, "pvalue"] for error in errors
    ]
    # The 1% point of the Kolmogorov-Smirnov distance.
    assert np.abs(np.sort(pvalues) - np.linspace(0.005, 0.995, 100)).max() < 0.163


@pytest.mark.parametrize(
    ("estimate", "cov", "message"),
    [
        (np.eye(2), np.eye(3), "4 by 4"),
        (np.eye(2), np.ones((4, 4)), "positive definite"),
        ([1, 2], np.eye(2), "must be a matrix"),
    ],
)
def test_bad_input(estimate, cov, message):
    with pytest.raises(ValueError, match=message):
        matrix_rank_test(estimate, cov)
