"""Chebyshev time polynomials, from section 9 of Bierens (2000)."""

import numpy as np

from smconon.inputs import limits, options
from smconon.numerics.linalg import Array


def chebyshev_terms(nobs: int, order: int) -> Array:
    """Smooth, orthonormal functions of time that can absorb a non-linear trend.

    Column j is √2 cos(jπ(t - 0.5)/nobs) for t = 1, ..., nobs. The constant is left out.

    Parameters
    ----------
    nobs : int
        The number of rows of the data, including those that supply the first lags.
    order : int
        The number of columns.

    Returns
    -------
    ndarray, (nobs, order)
        The terms, which can be passed as ``exog`` to a model such as statsmodels' ``VAR``.

    References
    ----------
    Bierens, H. J. (2000). Nonparametric nonlinear cotrending analysis, with an application to
    interest and inflation in the United States. *Journal of Business and Economic Statistics* 18,
    323-337. Section 9.

    Examples
    --------
    >>> from smconon import chebyshev_terms
    >>> terms = chebyshev_terms(100, 2)
    >>> abs(terms.T @ terms / 100).round(12)
    array([[1., 0.],
           [0., 1.]])
    """
    nobs = options.whole_number("nobs", nobs, 1)
    order = options.whole_number("order", order, 0, nobs - 1)
    limits.check_memory(nobs * order, f"An array of {nobs:,} by {order:,}", "Ask for fewer terms.")
    angles = np.outer(np.arange(nobs) + 0.5, np.arange(1, order + 1)) * np.pi / nobs
    return np.sqrt(2) * np.cos(angles)
