"""The results of the co-trending model."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.base.results import CommonFeatureResults
from smconon.cotrend import hypothesis_tests
from smconon.cotrend.intervals import confidence_set
from smconon.cotrend.moments import moving_averages, partial_sums
from smconon.cotrend.specification import CotrendEstimate, CotrendSpecification
from smconon.hypotheses.restriction import Restriction
from smconon.inference.outcomes import Outcome
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings, interval_signif
from smconon.inputs.options import whole_number
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import least_squares, normalized_complement, other_rows
from smconon.reports import phrases
from smconon.reports.plotting import draw_lines, panels
from smconon.reports.rank_tests import RankTestResults
from smconon.storage.records import storable


@storable("CotrendResults")
class CotrendResults(CommonFeatureResults[CotrendSpecification, CotrendEstimate]):
    """Co-trending vectors and the trends they remove, from `NonparamCotrend.fit`.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.NonparamCotrend(smconon.simulate.cotrend(2000)).fit(2)
    >>> results.loadings["trend1"].round(1).tolist()
    [0.5, -1.0, 1.0]
    """

    @property
    def partial_sums(self) -> pd.DataFrame:
        """F̂: the partial sums of the demeaned or detrended series, over `nobs`."""
        return pd.DataFrame(partial_sums(self._spec.resid), self._data.index, self._data.names)

    @property
    def moving_averages(self) -> pd.DataFrame:
        """F̂': their trailing means over the bandwidth, from the first full window on."""
        spec = self._spec
        dates = self._data.index[spec.bandwidth - 1 :]
        return pd.DataFrame(moving_averages(spec.resid, spec.bandwidth), dates, self._data.names)

    @property
    def loadings(self) -> pd.DataFrame:
        """Each series' weight on the common trends. The vectors cancel them."""
        names = [f"trend{i + 1}" for i in range(self.n_common)]
        return pd.DataFrame(
            normalized_complement(self._vectors, self._estimate.rows), self._data.names, names
        )

    @property
    def trends(self) -> pd.DataFrame:
        """The common non-linear trends, as centred moving averages over the bandwidth.

        ``trends @ loadings.T`` is the non-linear trend of each series.
        """
        spec, loadings = self._spec, self.loadings
        weights = 1 / self._data.scales[:, None]
        factors = least_squares(loadings.to_numpy() * weights, spec.resid.T * weights).T
        frame = pd.DataFrame(factors, self._data.index, loadings.columns)
        return frame.rolling(spec.bandwidth, center=True, min_periods=1).mean()

    @one_progress_bar()
    def conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Intervals for the free coefficients of `vectors`, by inverting the restriction test.

        A value lies in the set if `test_restriction` accepts some vector with it.

        Parameters
        ----------
        alpha : float, optional
            One less the intervals' level: 0.05, unless this or ``signif`` is given.
        **options
            ``inference``, ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``, whose
            values are the defaults.

        Returns
        -------
        DataFrame
            With columns ``lower`` and ``upper``. If any set is not a bounded interval, a
            column ``note`` says which: "empty" (NaN), "unbounded", or "split", where the set
            is everything outside a gap that the note gives.
        """
        if self._estimate.restriction is not None:
            raise ValueError(
                "conf_int inverts the unrestricted test. Call it on the unrestricted results."
            )
        data, rows = self._data, self._estimate.rows
        spec = self._spec
        settings = self._updated({**options, "signif": interval_signif(alpha, options)})
        if self.params.empty:
            return pd.DataFrame(index=self.params.index, columns=["lower", "upper"], dtype=float)
        null = hypothesis_tests.restriction_outcome(spec, settings, 0, math.nan, 1, self.n_vectors)
        standardised = spec.resid / data.scales
        free, sets = other_rows(data.n, rows), []
        for row in free:
            for own in rows:
                order = [own, row, *(other for other in free if other != row)]
                moments = spec.moments_of(standardised[:, order])
                *ends, note = confidence_set(moments, null.critical_value)
                lower, upper = np.multiply(ends, data.scales[own] / data.scales[row])
                if note == "split":
                    note = f"split: all but {lower:.6g} to {upper:.6g}"
                    lower, upper = -math.inf, math.inf
                sets.append((lower, upper, note))
        table = pd.DataFrame(sets, self.params.index, ["lower", "upper", "note"])
        if table["lower"].notna().any():
            of_rank_test = self._updated({**options, "signif": self._settings.signif})
            for caution in hypothesis_tests.rejected_count(spec, of_rank_test, self.n_vectors):
                warn(caution, InferenceWarning)
        return table if table["note"].any() else table.drop(columns="note").astype(float)

    def unit_root_tests(self) -> pd.DataFrame:
        """statsmodels' ADF and KPSS tests of each series, with the model's `trend`.

        ADF's null is a unit root, and KPSS's is stationarity. KPSS p-values come from a table
        that ends at 0.01 and 0.10.
        """
        from statsmodels.tsa.stattools import adfuller, kpss

        trend, series = self._spec.trend, self._data.series
        with warnings.catch_warnings():
            # The ends of that table are documented here, in place of a warning for each series.
            warnings.simplefilter("ignore")
            rows = [
                [*tuple(adfuller(x, regression=trend))[:3], *tuple(kpss(x, trend))[:3]]
                for x in ((series - series.mean(axis=0)) / self._data.scales).T
            ]
        columns = [
            f"{test}_{part}" for test in ("adf", "kpss") for part in ("statistic", "pvalue", "lags")
        ]
        return pd.DataFrame(rows, self._data.names, columns)

    @one_progress_bar()
    def bandwidth_table(
        self, bandwidths: Sequence[int] | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """The rank test at several bandwidths, to see whether its choice depends on that.

        Parameters
        ----------
        bandwidths : sequence of int, optional
            By default, from half to twice the model's.
        **options
            As in `rank_test`.

        Returns
        -------
        DataFrame
            A row for each bandwidth, with the choice in ``n_vectors``, and ``statistic_r`` and
            ``pvalue_r`` for each null of r vectors.
        """
        spec, settings = self._spec, self._updated(options)
        rows: dict[int, dict[str, float]] = {}
        if bandwidths is None:
            around = (round(spec.bandwidth * 2 ** (step / 2)) for step in range(-2, 3))
            bandwidths = sorted({min(max(width, 1), self.nobs // 2) for width in around})
        for width in bandwidths:
            width = whole_number("bandwidth", width, 1, self.nobs // 2)
            steps = hypothesis_tests.sequential_rank_test(replace(spec, bandwidth=width), settings)
            rows[width] = {"n_vectors": steps.choice()}
            for count, outcome in steps.outcomes().items():
                rows[width] |= {
                    f"statistic_{count}": outcome.statistic,
                    f"pvalue_{count}": outcome.pvalue,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("bandwidth")

    def _rank_test(self, settings: Settings) -> RankTestResults:
        title = "Rank test (against fewer vectors): number of co-trending vectors"
        steps = hypothesis_tests.sequential_rank_test(self._spec, settings)
        cautions = hypothesis_tests.missed_trends(self._spec, settings)
        return self._rank_results(title, steps, settings, cautions)

    def _null_in_words(self, n_vectors: int) -> str:
        if n_vectors == self._data.n:
            return "that the series are all free of non-linear trends"
        return super()._null_in_words(n_vectors)

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == self._data.n:
            return "the model without non-linear trends"
        return super()._finding(n_vectors)

    def _inference_notes(self, settings: Settings) -> list[str]:
        return super()._inference_notes(settings) + hypothesis_tests.persistent_errors(
            self._spec, settings
        )

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[CotrendEstimate, Outcome]:
        return hypothesis_tests.restriction_test(self._spec, self._estimate, restriction, settings)

    def _restriction_notes(self, settings: Settings) -> list[str]:
        cautions = hypothesis_tests.rejected_count(self._spec, settings, self.n_vectors)
        return list(map(phrases.caution, cautions))

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the data, the common trends and the combinations free of them; return the figure.

        The paper's Figures 2 and 3 are `partial_sums` and `moving_averages`.
        """
        data, spec = self._data, self._spec
        title = f"This fit: {self._finding(self.n_vectors)}"
        fig, (series, trends, free) = panels(3, fig=fig, ax=ax, main=1, title=title)
        removed = "mean" if spec.trend == "c" else "linear trend"
        draw_lines(series, pd.DataFrame(data.series, data.index, data.names), "Data", "own units")

        own = [data.names[row] for row in other_rows(data.n, self._estimate.rows)]
        labels = [f"as it moves {name}" for name in own]
        title = f"Common trend, about the {removed}: a moving average of {spec.bandwidth} periods"
        draw_lines(trends, self.trends.set_axis(labels, axis=1), title, "that series' units")

        combined = pd.DataFrame(
            spec.resid @ self._vectors, data.index, phrases.legends(self.vectors)
        )
        title = f"Combination that is free of the trend, about its {removed}"
        draw_lines(free, combined, title, "units of the series at 1")
        for axis in (trends, free):
            if not axis.lines:
                axis.text(0.5, 0.5, "none in this fit", ha="center", transform=axis.transAxes)
                axis.set(xticks=[], yticks=[], ylabel="")
            else:
                axis.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        return fig

    def _header_rows(self) -> list[list[str]]:
        spec = self._spec
        estimators = {
            "m1": "eigenvectors of M1, in the series' units",
            "generalized": "generalised eigenvectors",
        }
        return [
            ["Sample", f"{self._data.span()}, {self.nobs} observations"],
            ["Removed first", "the means (c)" if spec.trend == "c" else "linear trends (ct)"],
            ["Bandwidth", str(spec.bandwidth)],
            ["Estimator", estimators[self._estimate.estimator]],
        ]

    def _notes(self) -> list[str]:
        limit = "The test cannot tell co-trending from cointegration: see unit_root_tests()."
        return [*super()._notes(), limit]
