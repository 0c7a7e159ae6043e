"""Tests of the rank of any estimated matrix."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from smconon.inference.distributions import WeightedChiSquare, chi_square
from smconon.inference.notes import Conclusion
from smconon.inference.outcomes import SequentialTest, step_up
from smconon.inference.settings import Settings
from smconon.inputs import options
from smconon.numerics import matrix_rank
from smconon.numerics.linalg import Array, independent_columns
from smconon.reports import conclusions
from smconon.reports.rank_tests import SequenceOfTests
from smconon.storage.records import storable

_TITLES = {
    "svd": "Singular value test (Kleibergen and Paap 2006)",
    "md": "Minimum discrepancy test (Cragg and Donald 1997)",
    "cr": "Characteristic root test (Robin and Smith 2000)",
}


@storable("matrix_rank_test")
@dataclass(frozen=True, repr=False, eq=False)
class MatrixRankTestResults(SequenceOfTests):
    """The tests of each rank, from `matrix_rank_test`.

    Attributes
    ----------
    rank : int
        The smallest rank that is not rejected, or full rank if every lower one is.
    table : DataFrame
        A row for each rank under the null, with its ``statistic``, ``df``, ``critical_value``
        and ``pvalue``.

    Examples
    --------
    >>> import numpy as np, smconon
    >>> smconon.matrix_rank_test(np.diag([5.0, 1.0]), np.eye(4)).table["statistic"].tolist()
    [26.0, 1.0]
    """

    @property
    def rank(self) -> int:
        """The smallest rank that is not rejected."""
        return self._choice

    @property
    def table(self) -> pd.DataFrame:
        """A row for each rank under the null, against full rank."""
        return self._frame()

    def _counts(self, count: int) -> dict[str, int]:
        return {"rank": count}


def matrix_rank_test(
    estimate: Any,
    cov: Any,
    statistic: Literal["svd", "md", "cr"] = "svd",
    *,
    signif: float = 0.05,
    left: Any = None,
    right: Any = None,
) -> MatrixRankTestResults:
    """Test the rank of a matrix from an asymptotically normal estimate of it.

    Parameters
    ----------
    estimate : array_like, (k, n)
        The estimated matrix, such as a block of regression coefficients.
    cov : array_like, (kn, kn)
        The covariance of the estimate with its columns stacked, ``estimate.ravel("F")``. It is
        the estimate's own covariance, so no sample size is needed.
    statistic : {"svd", "md", "cr"}, default "svd"
        The singular value, minimum discrepancy or characteristic root statistic. They are
        equal if `cov` is a Kronecker product and the scaling is left at its default.
    signif : float, default 0.05
        The significance level of each test in the sequence.
    left, right : array_like, optional
        Non-singular matrices that scale the estimate to ``left @ estimate @ right``, which
        "svd" and "cr" depend on. With neither, the scaling is the one that brings the
        covariance nearest the identity, and units play no part.

    Returns
    -------
    MatrixRankTestResults
        The test of each rank below full rank, and the rank that the tests choose.

    See Also
    --------
    CommonCycleVECM : Counts common cycles by the rank of a VECM's short-run coefficients.

    Notes
    -----
    The null is that the matrix has rank r, and the alternative that it has full rank. The ranks
    r = 0, 1, ... are tested in turn, and the first that is not rejected is chosen.

    Let Θ be the scaled estimate and V the covariance of vec Θ. Let U₂ and V₂ hold the left and
    right singular vectors of Θ after the first r, and let W be the covariance of vec Λ₂, where
    Λ₂ = U₂'ΘV₂. The statistics are::

        svd   (vec Λ₂)' W⁻¹ (vec Λ₂)
        md    the minimum of vec(Θ - P)' V⁻¹ vec(Θ - P) over matrices P of rank r
        cr    the sum of the n - r smallest eigenvalues of Θ'Θ

    They are (21) to (23) in Christensen, Hurn and Pagan (2009). All p-values are asymptotic.
    Those of "svd" and "md" come from χ² with (k - r)(n - r) degrees of freedom. That of "cr"
    comes from a sum of as many independent χ²(1) variables, weighted by the eigenvalues of W.

    References
    ----------
    Christensen, T. M., Hurn, A. S. and Pagan, A. R. (2009). Detecting common dynamics in
    transitory components. NCER Working Paper 49.

    Cragg, J. G. and Donald, S. G. (1997). Inferring the rank of a matrix. *Journal of
    Econometrics* 76, 223-250.

    Kleibergen, F. and Paap, R. (2006). Generalized reduced rank tests using the singular value
    decomposition. *Journal of Econometrics* 133, 97-126.

    Robin, J.-M. and Smith, R. J. (2000). Tests of rank. *Econometric Theory* 16, 151-175.

    Examples
    --------
    >>> import numpy as np, smconon
    >>> estimate = np.array([[1.0, 2.0], [2.0, 4.1], [3.0, 5.9]])
    >>> smconon.matrix_rank_test(estimate, 0.01 * np.eye(6), "md").rank
    1
    """
    options.one_of("statistic", statistic, _TITLES)
    settings = Settings("asymptotic", signif=options.probability("signif", signif))
    estimate = _matrix("estimate", estimate)
    k, n = estimate.shape
    cov = _covariance(cov, k * n).reshape(n, k, n, k)
    if left is None and right is None:
        estimate, cov = matrix_rank.kronecker_scaled(estimate, cov)
    else:
        left = _scaling("left", left, k)
        right = _scaling("right", right, n)
        estimate, cov = matrix_rank.transformed(estimate, cov, left, right)

    outcomes = {}
    for rank in range(min(k, n)):
        df = (k - rank) * (n - rank)
        value = matrix_rank.statistic(statistic, estimate[None], cov[None], n - rank, thorough=True)
        limit = (
            WeightedChiSquare(matrix_rank.root_weights(estimate, cov, n - rank))
            if statistic == "cr"
            else chi_square(df)
        )
        outcomes[rank] = settings.compare_with_null(value[0], df, limit)
    sequence = SequentialTest(range(min(k, n)), outcomes.__getitem__, settings.signif, step_up)
    choice = sequence.choice()
    null = "that the rank is {}".format
    distribution = "a weighted sum of chi-square" if statistic == "cr" else "chi-square"
    sentences = [
        Conclusion(f"{conclusions.decisions(sequence, 'test', null)} It chooses rank {choice}."),
        *conclusions.disagreement(sequence, null),
        f"P-values are asymptotic, from {distribution}.",
    ]
    return MatrixRankTestResults(_TITLES[statistic], outcomes, choice, signif, sentences)


def _matrix(name: str, value: Any, size: int | None = None) -> Array:
    """The argument as a matrix of finite floats, which is square if `size` is given."""
    if np.iscomplexobj(value):
        raise ValueError(f"{name} is complex. Pass real numbers.")
    matrix = np.array(value, dtype=float)
    if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be a matrix of finite numbers. Its shape is {matrix.shape}.")
    if size is not None and matrix.shape != (size, size):
        raise ValueError(f"{name} must be {size} by {size} to suit estimate, not {matrix.shape}.")
    return matrix


def _covariance(value: Any, size: int) -> Array:
    """The covariance, checked through its correlations so that units play no part."""
    cov = _matrix("cov", value, size)
    scale = np.sqrt(np.abs(np.diag(cov)))
    correlation = cov / np.outer(scale, scale) if scale.all() else np.zeros_like(cov)
    if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < 1e-13:
        raise ValueError(
            "cov must be symmetric and positive definite. Leave out rows or columns of the "
            "estimate that are fixed or that repeat others."
        )
    return (cov + cov.T) / 2


def _scaling(name: str, value: Any, size: int) -> Array:
    matrix = np.eye(size) if value is None else _matrix(name, value, size)
    if len(independent_columns(matrix, 1e-13)) < size:
        raise ValueError(f"{name} is singular, and would change the rank. Give a non-singular one.")
    return matrix
