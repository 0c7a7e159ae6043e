"""The co-trending model."""

import math
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from smconon.base.model import CommonFeatureModel
from smconon.base.registration import public_model
from smconon.cotrend.hypothesis_tests import sequential_rank_test
from smconon.cotrend.moments import detrended, smallest_eigenvectors
from smconon.cotrend.results import CotrendResults
from smconon.cotrend.specification import CotrendEstimate, CotrendSpecification
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.inputs.formula.evaluation import FormulaData
from smconon.inputs.sample import check_collinearity, check_series, check_size, read_sample
from smconon.numerics.linalg import hstack, triangular


@public_model
class NonparamCotrend(CommonFeatureModel[CotrendSpecification]):
    """Co-trending: combinations of the series that are free of their non-linear trends.

    This is the nonparametric test of Bierens (2000). The trends may be level shifts, kinks or
    smooth curves, and need not be specified.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series, one in each column.
    exog : DataFrame or array_like, optional
        Further series, treated like the others.
    trend : {"c", "ct"}
        Whether a co-trending combination has a constant mean, or may have a linear trend.
    bandwidth : int, optional
        The length of the moving averages; by default the square root of `nobs`, rounded down.
    <dates_and_missing>

    See Also
    --------
    CotrendResults : The estimates, tests and intervals that `fit` returns.
    chebyshev_terms : Regressors that take a smooth trend out of a VAR.
    InducedOrderCoint : A nonparametric test for series with stochastic trends.

    Notes
    -----
    The series are a deterministic trend plus stationary errors u(t), and a co-trending vector θ
    cancels the non-linear part f(t) of the trend::

        z(t) = β₀ + β₁t + f(t) + u(t),    θ'f(t) = 0.

    With ``trend="c"``, β₁ is zero. Let e(t) be the T demeaned or detrended observations, and m
    the bandwidth. The test compares their partial sums F with their moving averages G, which the
    paper writes F̂ and F̂'::

        F(t) = [e(1) + ... + e(t)] / T,        M̂₁ = Σ F(t)F(t)' / T,
        G(t) = [e(t-m+1) + ... + e(t)] / m,    M̂₂ = Σ G(t)G(t)' / T.

    The null of r co-trending vectors is tested against fewer. Its statistic is the r-th smallest
    root of det(M̂₁ - λM̂₂) = 0, times T/m, or times √T at the default bandwidth. Large values
    reject. The rank test tries r = 1, 2, ... and chooses the last r before a rejection.

    By default the p-value is from a wild sieve bootstrap: the r combinations that trend least are
    redrawn from an autoregression, and the others are replaced by their moving averages.
    ``inference="asymptotic"`` uses the paper's upper bound on the limit, the largest eigenvalue
    of ∫WW' for a Brownian bridge W of dimension r, which is detrended for "ct".
    ``inference="conditional"`` simulates the limit given the estimated trends (section 5.2).

    The test cannot tell co-trending from cointegration. A smooth trend that turns round, such as
    a bell, can escape it.

    References
    ----------
    Bierens, H. J. (2000). Nonparametric nonlinear cotrending analysis, with an application to
    interest and inflation in the United States. *Journal of Business and Economic Statistics* 18,
    323-337.

    Examples
    --------
    >>> from smconon import NonparamCotrend, datasets
    >>> data = datasets.us_monthly()
    >>> data["CPIR"] = 100 * data["CPIAUCNS"].pct_change(12)
    >>> model = NonparamCotrend.from_formula("CPIR ~ FEDFUNDS", data.loc["1954-07":"1994-12"])
    >>> model.fit().vectors.round(3)
                 v1
    CPIR      1.000
    FEDFUNDS -0.755
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        trend: Literal["c", "ct"] = "c",
        bandwidth: int | None = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
    ) -> None:
        self.trend = options.one_of("trend", trend, ("c", "ct"))
        if bandwidth is not None:
            bandwidth = options.whole_number("bandwidth", bandwidth, 1)
        sample = read_sample({"endog": endog, "exog": exog}, dates, freq, missing)
        series, names = sample.all_series()
        nobs, n = series.shape
        self.bandwidth = bandwidth or math.isqrt(nobs)
        min_nobs = 4 * n + 2
        if bandwidth is not None:
            min_nobs = max(min_nobs, 2 * bandwidth)
        check_size(nobs, min_nobs, n, "Fewer series or a smaller bandwidth need less.")
        super().__init__(sample, series, names, missing)
        check_series(series, names, sample.index)
        if trend == "ct":
            time = np.arange(nobs)[:, None] - (nobs - 1) / 2
            columns = hstack(time, detrended(series, "c"))
            check_collinearity(triangular(columns), ["trend", *names], tolerance=1e-9)
        self._spec = CotrendSpecification(
            self._data, detrended(series, trend), trend, self.bandwidth
        )

    @classmethod
    def _formula_options(
        cls, built: FormulaData, frame: pd.DataFrame, given: dict[str, Any]
    ) -> dict[str, Any]:
        if not built.intercept:
            raise ValueError(
                "NonparamCotrend always removes the series' means, so its formula cannot drop "
                "the constant. Leave out the '0' or '- 1'."
            )
        return given

    def fit(  # type: ignore[override]
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        estimator: Literal["m1", "generalized"] = "m1",
        inference: Literal["bootstrap", "asymptotic", "conditional"] | None = None,
        **shared: Unpack[SharedOptions],
    ) -> CotrendResults:
        """Estimate the co-trending vectors.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            The number of vectors, or of common trends; they add up to the number of series.
            With neither, the rank test chooses.
        normalize : str or list of str, optional
            The series whose block of ``vectors`` is the identity. By default they are the first
            series, unless those barely enter.
        estimator : {"m1", "generalized"}
            The eigenvectors of M̂₁ alone, which the paper reports and which depend on the
            series' units, or those of M̂₁ against M̂₂, which do not.
        inference : {"bootstrap", "asymptotic", "conditional"}, optional
            The source of p-values; by default the bootstrap. "asymptotic" is the paper's bound
            over all trends, and "conditional" simulates the limit given the estimated trends.
        <inference_options>

        Returns
        -------
        CotrendResults
            The vectors and the common trends, with methods to test them.
        """
        settings = self._settings(inference, shared)
        moments = self._spec.moments
        options.one_of("estimator", estimator, ("m1", "generalized"))
        count = self._count(n_vectors, n_common, len(self.names))
        is_chosen = count is None
        if count is None:
            count = sequential_rank_test(self._spec, settings).choice()
        if estimator == "m1":
            space = smallest_eigenvectors(moments.m1_factor, count)
        else:
            space = moments.generalized_vectors[:, :count]
        estimate = CotrendEstimate(space, [], estimator=estimator, count_is_chosen=is_chosen)
        return CotrendResults(self, estimate.normalized_on(normalize, self._spec), settings)
