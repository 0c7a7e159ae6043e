"""The results of the co-trending model."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.base.new_data import needs_refit, on_estimation_sample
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

    Attributes
    ----------
    n_vectors : int
        The number of co-trending vectors.
    n_common : int
        The number of common non-linear trends, which is the number of series less `n_vectors`.
    vectors : DataFrame
        The co-trending vectors, one in each column.
    params : Series
        The coefficients of `vectors` that the normalisation leaves free.
    relations : DataFrame
        The co-trending combinations at each date.
    trends : DataFrame
        The common non-linear trends at each date.
    loadings : DataFrame
        Each series' weight on those trends.
    partial_sums, moving_averages : DataFrame
        The paper's F̂ and F̂', whose moment matrices the tests compare.
    nobs : int
        The number of observations.

    See Also
    --------
    NonparamCotrend : The model, and the statistic of its rank test.

    Notes
    -----
    `test_restriction` supposes that there are `n_vectors` vectors. For a fixed H with no more
    columns than that, its statistic is the largest root of::

        det(H'M̂₁H - λH'M̂₂H) = 0,

    scaled as in the rank test (Theorem 3 of Bierens 2000). For an H with more columns it is the
    `n_vectors`-th smallest root. Free parameters take the values that minimise the statistic.

    The dimension of a hypothesis is the smaller of its number of columns and `n_vectors`. All
    hypotheses of one dimension share one simulated null. So, with the same inference and seed, a
    family such as ``"a - phi*b"`` is never rejected where a member such as ``"a - b"`` is
    accepted, and tests of families are conservative. Hypotheses of different dimensions have
    different critical values, and their tests need not agree in this way.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.NonparamCotrend(smconon.simulate.cotrend(2000)).fit(2)
    >>> results.loadings["trend1"].round(1).tolist()
    [0.5, -1.0, 1.0]
    """

    @property
    def partial_sums(self) -> pd.DataFrame:
        """The paper's F̂: the partial sums of the demeaned or detrended series, over `nobs`."""
        return pd.DataFrame(partial_sums(self._spec.resid), self._data.index, self._data.names)

    @property
    def moving_averages(self) -> pd.DataFrame:
        """The paper's F̂': trailing means of the demeaned or detrended series over the bandwidth.

        They start at the first full window.
        """
        spec = self._spec
        dates = self._data.index[spec.bandwidth - 1 :]
        return pd.DataFrame(moving_averages(spec.resid, spec.bandwidth), dates, self._data.names)

    @property
    def loadings(self) -> pd.DataFrame:
        """Each series' weight on the common trends. The vectors cancel them."""
        names = [f"trend{i + 1}" for i in range(self.n_common)]
        loadings = normalized_complement(self._vectors, self._estimate.rows)
        return pd.DataFrame(loadings, self._data.names, names)

    @property
    def trends(self) -> pd.DataFrame:
        """The common non-linear trends, as centred moving averages over the bandwidth.

        ``trends @ loadings.T`` is the non-linear trend of each series.
        """
        spec = self._spec
        loadings = self.loadings
        weights = 1 / self._data.scales[:, None]
        factors = least_squares(loadings.to_numpy() * weights, spec.resid.T * weights).T
        frame = pd.DataFrame(factors, self._data.index, loadings.columns)
        return frame.rolling(spec.bandwidth, center=True, min_periods=1).mean()

    @on_estimation_sample
    @one_progress_bar()
    def conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Intervals for the free coefficients of `vectors`, by inverting the restriction test.

        A value lies in the set if `test_restriction` accepts some single vector that has it and is
        normalised like that column of `vectors`.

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

        See Also
        --------
        test_restriction : The test that is inverted.

        Notes
        -----
        A vector θ is accepted if θ'M̂₁θ / θ'M̂₂θ, scaled as in the rank test, is at most the
        critical value (section 8.2 of Bierens 2000). All hypotheses of one dimension share one
        simulated null, so a single critical value serves every θ, and the ends of a set solve a
        quadratic equation.

        If the vector has other free coefficients, fixing one leaves a family of vectors. A family
        is never rejected where one of its members is accepted, so its test is conservative, and
        the intervals then err on the wide side.

        The sets suppose that there are `n_vectors` vectors. If the rank test rejects that number
        although some set is not empty, there is an `InferenceWarning`.
        """
        if self._estimate.restriction is not None:
            raise ValueError(
                "conf_int inverts the unrestricted test. Call it on the unrestricted results."
            )
        settings = self._updated({**options, "signif": interval_signif(alpha, options)})
        if self.params.empty:
            return pd.DataFrame(index=self.params.index, columns=["lower", "upper"], dtype=float)
        # Only the critical value is needed, and it does not depend on the statistic.
        outcome = hypothesis_tests.restriction_outcome(
            self._spec, settings, statistic=0, df=math.nan, dimension=1, n_vectors=self.n_vectors
        )
        sets = self._confidence_sets(outcome.critical_value)
        table = pd.DataFrame(sets, self.params.index, ["lower", "upper", "note"])
        if table["lower"].notna().any():
            rank_settings = self._updated({**options, "signif": self._settings.signif})
            for caution in self._rank_rejection_cautions(rank_settings):
                warn(caution, InferenceWarning)
        if table["note"].any():
            return table
        return table.drop(columns="note").astype(float)

    def _confidence_sets(self, critical_value: float) -> list[tuple[float, float, str]]:
        """Return the ends of each set and its note, in the order of `params`."""
        scales = self._data.scales
        standardised = self._spec.resid / scales
        free_rows = other_rows(self._data.n, self._estimate.rows)
        sets = []
        for row in free_rows:
            nuisance_rows = [other for other in free_rows if other != row]
            for unit_row in self._estimate.rows:
                moments = self._spec.moments_of(standardised[:, [unit_row, row, *nuisance_rows]])
                *ends, note = confidence_set(moments, critical_value)
                lower, upper = np.multiply(ends, scales[unit_row] / scales[row])
                if note == "split":
                    gap = f"split: all but {lower:.6g} to {upper:.6g}"
                    sets.append((-math.inf, math.inf, gap))
                else:
                    sets.append((lower, upper, note))
        return sets

    def _rank_rejection_cautions(self, settings: Settings) -> list[str]:
        return hypothesis_tests.rank_rejection_cautions(self._spec, settings, self.n_vectors)

    @needs_refit
    def unit_root_tests(self) -> pd.DataFrame:
        """Run statsmodels' ADF and KPSS tests on each series, with the model's `trend`.

        ADF's null is a unit root, and KPSS's is stationarity. They help to tell co-trending from
        cointegration, but seldom settle it, since a non-linear trend can pass for a unit root.

        Returns
        -------
        DataFrame
            A row for each series, with ``adf_statistic``, ``adf_pvalue``, ``adf_lags`` and the same
            three columns for ``kpss``. KPSS p-values come from a table that ends at 0.01 and 0.10.
        """
        from statsmodels.tsa.stattools import adfuller, kpss

        trend = self._spec.trend
        series = self._data.series
        standardised = (series - series.mean(axis=0)) / self._data.scales
        rows = []
        with warnings.catch_warnings():
            # The ends of that table are documented here, in place of a warning for each series.
            warnings.simplefilter("ignore")
            for column in standardised.T:
                adf_results = tuple(adfuller(column, regression=trend))
                kpss_results = tuple(kpss(column, trend))
                rows.append([*adf_results[:3], *kpss_results[:3]])
        columns = [
            f"{test}_{part}" for test in ("adf", "kpss") for part in ("statistic", "pvalue", "lags")
        ]
        return pd.DataFrame(rows, self._data.names, columns)

    @needs_refit
    @one_progress_bar()
    def bandwidth_table(
        self, bandwidths: Sequence[int] | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """The rank test at several bandwidths, to see whether its choice depends on that.

        Parameters
        ----------
        bandwidths : sequence of int, optional
            The bandwidths to try, each at most half of `nobs`. By default there are up to five,
            from half to twice the model's.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        DataFrame
            A row for each bandwidth, with the choice in ``n_vectors``, and ``statistic_r`` and
            ``pvalue_r`` for each null of r vectors.
        """
        spec = self._spec
        settings = self._updated(options)
        rows: dict[int, dict[str, float]] = {}
        if bandwidths is None:
            around = (round(spec.bandwidth * 2 ** (step / 2)) for step in range(-2, 3))
            bandwidths = sorted({min(max(width, 1), self.nobs // 2) for width in around})
        for width in bandwidths:
            width = whole_number("bandwidth", width, 1, self.nobs // 2)
            sequence = hypothesis_tests.sequential_rank_test(
                replace(spec, bandwidth=width), settings
            )
            rows[width] = {"n_vectors": sequence.choice()}
            for count, outcome in sequence.outcomes().items():
                rows[width] |= {
                    f"statistic_{count}": outcome.statistic,
                    f"pvalue_{count}": outcome.pvalue,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("bandwidth")

    def _rank_test(self, settings: Settings) -> RankTestResults:
        title = "Rank test (against fewer vectors): number of co-trending vectors"
        sequence = hypothesis_tests.sequential_rank_test(self._spec, settings)
        cautions = hypothesis_tests.missed_trend_cautions(self._spec, settings)
        return self._rank_results(title, sequence, settings, cautions)

    def _null_in_words(self, n_vectors: int) -> str:
        if n_vectors == self._data.n:
            return "that the series are all free of non-linear trends"
        return super()._null_in_words(n_vectors)

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == self._data.n:
            return "the model without non-linear trends"
        return super()._finding(n_vectors)

    def _inference_notes(self, settings: Settings) -> list[str]:
        notes = super()._inference_notes(settings)
        return notes + hypothesis_tests.persistence_cautions(self._spec, settings)

    @property
    def _fit_options(self) -> dict[str, Any]:
        return {"estimator": self._estimate.estimator}

    @property
    def _held_in_refit(self) -> dict[str, Any]:
        # The default bandwidth follows the sample's length.
        is_default = self._spec.bandwidth == math.isqrt(len(self._data.series))
        return {"bandwidth": None} if is_default else {}

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[CotrendEstimate, Outcome]:
        return hypothesis_tests.restriction_test(self._spec, self._estimate, restriction, settings)

    def _restriction_notes(self, settings: Settings) -> list[str]:
        return [phrases.caution(text) for text in self._rank_rejection_cautions(settings)]

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the data, the common trends and the combinations that are free of them.

        The paper's Figures 2 and 3 are `partial_sums` and `moving_averages`.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in; by default a new one.
        ax : Axes or sequence of Axes, optional
            Three axes for the three panels, or one for the common trends alone.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the panels.
        """
        if self._new_rows is not None:
            relations = self.relations.set_axis(phrases.legends(self.vectors), axis=1)
            return self._plot_new_rows(relations, "Co-trending combinations", fig, ax)
        data = self._data
        spec = self._spec
        title = f"This fit: {self._finding(self.n_vectors)}"
        fig, (data_ax, trends_ax, relations_ax) = panels(3, fig=fig, ax=ax, main=1, title=title)
        removed = "mean" if spec.trend == "c" else "linear trend"
        draw_lines(data_ax, pd.DataFrame(data.series, data.index, data.names), "Data", "own units")

        # Each trend has a loading of 1 in one of these series, and so takes that series' units.
        free_rows = other_rows(data.n, self._estimate.rows)
        labels = [f"as it moves {data.names[row]}" for row in free_rows]
        title = f"Common trend, about the {removed}: a moving average of {spec.bandwidth} periods"
        draw_lines(trends_ax, self.trends.set_axis(labels, axis=1), title, "that series' units")

        combined = pd.DataFrame(
            spec.resid @ self._vectors, data.index, phrases.legends(self.vectors)
        )
        title = f"Combination that is free of the trend, about its {removed}"
        draw_lines(relations_ax, combined, title, "units of the series at 1")
        for axis in (trends_ax, relations_ax):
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
