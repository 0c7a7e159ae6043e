"""Tests on the residuals of a system."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from statsmodels.tsa.vector_ar import var_model

from smconon.inference.distributions import chi_square
from smconon.inference.settings import Settings
from smconon.inputs import limits, options
from smconon.numerics.linalg import Array, orthonormal
from smconon.numerics.reduced_rank import ReducedRank
from smconon.reports.single_tests import HypothesisTestResults


class Residuals(NamedTuple):
    """The residuals to test, (nobs, n), and what a title calls them."""

    values: Array
    name: str


def _chi_square_test(
    title: str, null: str, statistic: float, df: int, signif: float
) -> HypothesisTestResults:
    settings = Settings("asymptotic", signif=options.probability("signif", signif))
    outcome = settings.compare_with_null(statistic, df, chi_square(df))
    return HypothesisTestResults(title, null, outcome, signif, ["The p-value is asymptotic."])


def whiteness(
    resid: Residuals, nlags: int, signif: float, adjusted: bool, n_dynamic: int
) -> HypothesisTestResults:
    """The portmanteau test, with `n_dynamic` parameters spent on the series' own past."""
    nobs, n = resid.values.shape
    reason = "With fewer lags the estimated parameters leave the test no degrees of freedom."
    nlags = options.whole_number("nlags", nlags, n_dynamic // n**2 + 1, nobs - 1, reason)
    whitened = orthonormal(resid.values)
    whitened = whitened - whitened.mean(axis=0)
    statistic = 0.0
    for lag in range(1, nlags + 1):
        autocorrelations = whitened[lag:].T @ whitened[:-lag]
        weight = nobs / (nobs - lag) if adjusted else 1
        statistic += nobs * (autocorrelations**2).sum() * weight
    title = f"{'Adjusted portmanteau' if adjusted else 'Portmanteau'} test of the {resid.name}"
    null = f"No autocorrelation up to lag {nlags}"
    return _chi_square_test(title, null, statistic, n**2 * nlags - n_dynamic, signif)


def normality(resid: Residuals, signif: float) -> HypothesisTestResults:
    """The Jarque-Bera test of statsmodels, on residuals scaled to unit variance for accuracy."""
    nobs, n = resid.values.shape
    scaled = SimpleNamespace(resid=resid.values / resid.values.std(axis=0), nobs=nobs, neqs=n)
    statistic = var_model.test_normality(scaled).test_statistic
    null = "The skewness and kurtosis of a normal distribution"
    title = f"Jarque-Bera test of the {resid.name}"
    return _chi_square_test(title, null, statistic, 2 * n, signif)


def arch(resid: Residuals, nlags: int, signif: float) -> HypothesisTestResults:
    """The multivariate ARCH-LM test (Lütkepohl 2005, 16.5)."""
    nobs, n = resid.values.shape
    nlags = options.whole_number("nlags", nlags, 1)
    first, second = np.triu_indices(n)
    whitened = orthonormal(resid.values)
    products = whitened[:, first] * whitened[:, second]
    width = products.shape[1]
    needed = width * (nlags + 1) + nlags + 1
    cure = "Use fewer lags." if nlags > 1 else "Use a longer sample, or fewer series."
    if nobs < needed:
        raise ValueError(
            f"The ARCH test of {n} series with nlags={nlags} needs {needed} residuals, and "
            f"there are {nobs}. {cure}"
        )
    limits.check_memory(nobs * width * (nlags + 1), "The ARCH test", cure)
    lags = [products[nlags - lag : -lag] for lag in range(1, nlags + 1)]
    columns = np.hstack([np.ones((nobs - nlags, 1)), *lags, products[nlags:]])
    ratios = ReducedRank.of(columns, width * nlags, width).ratios
    # This is the number of rows times the sum of the squared canonical correlations.
    statistic = (nobs - nlags) * (ratios / (1 + ratios)).sum()
    null = f"No conditional heteroskedasticity up to lag {nlags}"
    title = f"ARCH test of the {resid.name}"
    return _chi_square_test(title, null, statistic, nlags * width**2, signif)
