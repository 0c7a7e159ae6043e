"""The co-trending model."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np

from smconon.base import options
from smconon.base.docstrings import with_shared_parameters
from smconon.base.formula import FormulaData
from smconon.base.model import CommonFeatureModel
from smconon.base.normalize import checked_rows
from smconon.base.rank_tests import RankTestResults, step_up
from smconon.base.results import Estimate
from smconon.base.sample import check_collinearity, check_series, check_size, read_sample
from smconon.base.settings import Settings, Verdict
from smconon.base.storage import storable
from smconon.cotrend import nulls
from smconon.cotrend.moments import Moments, detrended, smallest_axes
from smconon.cotrend.results import CotrendResults
from smconon.inference.bridge import bridge_limit
from smconon.numerics.linalg import Array, complement, hstack, solve_upper, triangular

# From here on, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8


@storable("NonparamCotrend")
@with_shared_parameters
class NonparamCotrend(CommonFeatureModel):
    """Co-trending: combinations of the series that are free of their non-linear trends.

    The nonparametric test of Bierens (2000). The trends may be level shifts, kinks or smooth
    curves, and need not be specified.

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

    _INFERENCE: ClassVar[dict[str, str]] = {
        "asymptotic": "P-values are asymptotic, from the paper's bound over all trends. They err "
        "on the high side unless the errors are persistent.",
        "conditional": "P-values are simulated given the estimated trends, as in the paper's "
        "section 5.2 ({reps} replications, seed {seed}). The asymptotic bound stands beside them.",
        "bootstrap": "P-values are from a wild sieve bootstrap of the combinations that co-trend "
        "under each null ({reps} replications, seed {seed}). The asymptotic bound stands beside "
        "them.",
    }
    _VECTOR = "co-trending vector"
    _COMMON = "common non-linear trend"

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
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown, NonparamCotrend.__init__)
        self.trend = options.one_of("trend", trend, ("c", "ct"))
        if bandwidth is not None:
            bandwidth = options.whole_number("bandwidth", bandwidth, 1)
        sample = read_sample({"endog": endog, "exog": exog}, dates, freq, missing)
        series, names = sample.all_series()
        nobs, n = series.shape
        self.bandwidth = bandwidth or math.isqrt(nobs)
        check_size(
            nobs,
            max(4 * n + 2, 2 * (bandwidth or 0)),
            n,
            "Fewer series or a smaller bandwidth need less.",
        )
        super().__init__(
            sample, series, names, {"trend": trend, "bandwidth": bandwidth, "missing": missing}
        )
        check_series(series, names, sample.index)
        if trend == "ct":
            columns = hstack(np.arange(nobs)[:, None] - (nobs - 1) / 2, detrended(series, "c"))
            check_collinearity(triangular(columns), ["trend", *names], tolerance=1e-9)
        # n^(1-α), where m = [n^α]. The paper's α = 1/2 makes it √n, not quite n/m.
        self._rate = (
            math.sqrt(nobs) if self.bandwidth == math.isqrt(nobs) else nobs / self.bandwidth
        )
        self._resid = detrended(series, trend)
        self._moments = Moments.of(self._resid, self.bandwidth, self._rate)

    @classmethod
    def _formula_options(cls, built: FormulaData, given: dict[str, Any]) -> dict[str, Any]:
        if not built.intercept:
            raise ValueError(
                "NonparamCotrend always removes the series' means, so its formula cannot drop "
                "the constant. Leave out the '0' or '- 1'."
            )
        return given

    @with_shared_parameters
    def fit(
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        estimator: Literal["m1", "generalized"] = "m1",
        inference: Literal["asymptotic", "conditional", "bootstrap"] | None = None,
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        signif: float = 0.05,
        n_jobs: int = 1,
        progress: bool = True,
        **unknown: Any,
    ) -> CotrendResults:
        """Estimate the co-trending vectors.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            The number of vectors, or of common trends; they add up to the number of series.
            With neither, the rank test chooses.
        normalize : str or list of str, optional
            The series whose block of ``vectors`` is the identity; by default the first ones.
        estimator : {"m1", "generalized"}
            The eigenvectors of M̂₁ alone, which the paper reports and which depend on the
            series' units, or those of M̂₁ against M̂₂, which do not.
        inference : {"asymptotic", "conditional", "bootstrap"}, optional
            The source of p-values; by default the paper's bound.
        <inference_options>
        """
        self._refuse_unknown(unknown, NonparamCotrend.fit)
        options.one_of("estimator", estimator, ("m1", "generalized"))
        settings = self._settings(inference, reps, rng, signif, n_jobs, progress)
        count = self._count(n_vectors, n_common, len(self.names))
        count = self._choose(settings) if count is None else count
        space = self._moments.generalized_vectors[:, :count]
        rows = checked_rows(space, self._scales, self.names, normalize)
        if estimator == "m1":
            space = smallest_axes(self._moments.first, count)
        return CotrendResults(
            self, Estimate(space, rows, details={"estimator": estimator}), settings
        )

    def _judge(
        self,
        settings: Settings,
        value: float,
        df: float,
        directions: Array,
        dimension: int,
        statistic: Callable[[Moments], Array],
    ) -> Verdict:
        """Test a statistic whose null is that the first `dimension` of `directions` co-trend."""
        draws = None
        if settings.inference == "conditional":
            trending = self._resid @ directions[:, dimension:]
            draws = settings.run(nulls.conditional(trending, dimension, self.trend))[:, 0]
        elif settings.inference == "bootstrap":
            second, trend, bandwidth, rate = (
                self._moments.second,
                self.trend,
                self.bandwidth,
                self._rate,
            )
            basis = hstack(directions, solve_upper(second, complement(second @ directions)))

            def replicates(samples: Array) -> Array:
                return statistic(Moments.of(detrended(samples, trend), bandwidth, rate, fast=True))

            draws = settings.run(nulls.sieve(self._resid, basis, dimension, replicates))[:, 0]
        return settings.judge(value, df, bridge_limit(self.trend, dimension), draws)

    def _verdict(self, settings: Settings, count: int) -> Verdict:
        def statistic(moments: Moments) -> Array:
            return moments.statistics[..., count - 1]

        value, directions = float(statistic(self._moments)), self._moments.generalized_vectors
        return settings.remember(
            f"rank {count}",
            lambda: self._judge(settings, value, math.nan, directions, count, statistic),
        )

    @staticmethod
    def _choice(counts: range, rejects: Callable[[int], bool]) -> int:
        return step_up(counts, lambda count: not rejects(count)) - 1

    def _choose(self, settings: Settings) -> int:
        return self._choice(
            range(1, len(self.names) + 1),
            lambda count: self._verdict(settings, count).rejects(settings.signif),
        )

    def _rank_test(self, settings: Settings) -> RankTestResults:
        verdicts = {
            count: self._verdict(settings, count) for count in range(1, len(self.names) + 1)
        }
        title = "Rank test (against fewer vectors): number of co-trending vectors"
        return self._rank_results(title, verdicts, self._choose(settings), settings)

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == len(self.names):
            return "no non-linear trend in any of the series"
        return super()._finding(n_vectors)

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        flattest = self._resid @ self._moments.generalized_vectors[:, 0]
        persistence = flattest[1:] @ flattest[:-1] / (flattest @ flattest)
        if persistence > _PERSISTENT and settings.inference != "bootstrap":
            sentences.append(
                "Caution: even the least trending combination has autocorrelation "
                f"{persistence:.2f}. With errors this persistent a true null can be rejected too "
                "often, which inference='bootstrap' corrects."
            )
        return sentences
