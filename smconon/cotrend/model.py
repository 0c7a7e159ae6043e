"""The co-trending model."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from smconon.base.docstrings import with_shared_parameters
from smconon.base.model import CommonFeatureModel
from smconon.base.results import Estimate
from smconon.cotrend.moments import detrended, smallest_axes
from smconon.cotrend.problem import Problem
from smconon.cotrend.results import CotrendResults
from smconon.hypotheses.normalize import checked_rows
from smconon.inference.settings import Settings, Verdict
from smconon.inputs import options
from smconon.inputs.formula import FormulaData
from smconon.inputs.sample import check_collinearity, check_series, check_size, read_sample
from smconon.numerics.linalg import hstack, triangular
from smconon.reports.rank_tests import RankTestResults, step_up
from smconon.storage.archive import storable

# From here on, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8
# With nobs·(1 - ρ) below this, a unit root is within the error of the autocorrelation ρ.
_FEW_SWINGS = 30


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
        "bootstrap": "P-values are from a wild sieve bootstrap of the combinations that co-trend "
        "under each null ({reps} replications, seed {seed}). The asymptotic bound stands beside "
        "them.",
        "asymptotic": "P-values are asymptotic, from the paper's bound over all trends. They err "
        "on the high side unless the errors are persistent.",
        "conditional": "P-values are simulated given the estimated trends, as in the paper's "
        "section 5.2 ({reps} replications, seed {seed}). The asymptotic bound stands beside them.",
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
        self._problem = Problem(detrended(series, trend), trend, self.bandwidth)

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
        inference: Literal["bootstrap", "asymptotic", "conditional"] | None = None,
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
        inference : {"bootstrap", "asymptotic", "conditional"}, optional
            The source of p-values; by default the bootstrap. "asymptotic" is the paper's bound.
        <inference_options>
        """
        self._refuse_unknown(unknown, NonparamCotrend.fit)
        options.one_of("estimator", estimator, ("m1", "generalized"))
        settings = self._settings(inference, reps, rng, signif, n_jobs, progress)
        count = self._count(n_vectors, n_common, len(self.names))
        count = self._choose(settings) if count is None else count
        space = self._problem.moments.generalized_vectors[:, :count]
        rows = checked_rows(space, self._scales, self.names, normalize)
        if estimator == "m1":
            space = smallest_axes(self._problem.moments.first, count)
        return CotrendResults(
            self, Estimate(space, rows, details={"estimator": estimator}), settings
        )

    def _verdict(self, settings: Settings, count: int, bandwidth: int | None = None) -> Verdict:
        """One row of the rank test, by default at the model's bandwidth."""
        problem, key = self._problem, f"rank {count}"
        if bandwidth not in (None, self.bandwidth):
            problem, key = replace(problem, bandwidth=bandwidth), f"{key} at {bandwidth}"
        return settings.remember(key, lambda: problem.rank_verdict(settings, count))

    @staticmethod
    def _choice(counts: range, rejects: Callable[[int], bool]) -> int:
        return step_up(counts, lambda count: not rejects(count)) - 1

    @property
    def _counts(self) -> range:
        return range(1, len(self.names) + 1)

    def _choose(self, settings: Settings, bandwidth: int | None = None) -> int:
        return self._choice(
            self._counts,
            lambda count: self._verdict(settings, count, bandwidth).rejects(settings.signif),
        )

    def _rank_test(self, settings: Settings) -> RankTestResults:
        verdicts = {count: self._verdict(settings, count) for count in self._counts}
        title = "Rank test (against fewer vectors): number of co-trending vectors"
        choice = self._choose(settings)
        cautions = self._blind_rows(settings, choice) + self._shorter_bandwidth(settings, choice)
        return self._rank_results(title, verdicts, choice, settings, cautions)

    def _blind_rows(self, settings: Settings, choice: int) -> list[str]:
        ceilings = self._problem.ceilings()
        blind = [
            str(count)
            for count in self._counts[:choice]
            if ceilings[count - 1] <= self._verdict(settings, count).critical_value
        ]
        if not blind:
            return []
        cure = "a shorter bandwidth" + " or the default bootstrap" * (not settings.simulates)
        return [
            f"Caution: the test of n_vectors = {' and '.join(blind)} could not have rejected, "
            "however strong the trends. At this bandwidth its statistic cannot reach the critical "
            f"value, so there may be more trends than it finds. Try {cure}."
        ]

    def _shorter_bandwidth(self, settings: Settings, choice: int) -> list[str]:
        for width in (self.bandwidth // 2, self.bandwidth // 4):
            if choice and width and self._verdict(settings, choice, width).rejects(settings.signif):
                return [
                    f"Caution: a shorter bandwidth, {width}, finds more trends. A shift or a quick "
                    f"turn can escape the test at {self.bandwidth}, as a shift in mid-sample does "
                    "with trend='ct'. See bandwidth_table()."
                ]
        return []

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == len(self.names):
            return "no non-linear trend in any of the series"
        return super()._finding(n_vectors)

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        flattest = self._problem.resid @ self._problem.moments.generalized_vectors[:, 0]
        persistence = flattest[1:] @ flattest[:-1] / (flattest @ flattest)
        caution = f"Caution: the least trending combination has autocorrelation {persistence:.2f}."
        if persistence > _PERSISTENT and settings.inference != "bootstrap":
            sentences.append(
                f"{caution} With errors this persistent a true null can be rejected too often, "
                "which the default bootstrap corrects."
            )
        elif persistence > _PERSISTENT and len(flattest) * (1 - persistence) < _FEW_SWINGS:
            sentences.append(
                f"{caution} In a sample of this length, such errors can hardly be told from a "
                "trend or a random walk, so the number of trends is uncertain either way."
            )
        return sentences
