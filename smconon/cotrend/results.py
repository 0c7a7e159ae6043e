"""The results of the co-trending model."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller, kpss

from smconon.base.results import CommonFeatureResults, Estimate
from smconon.cotrend.intervals import confidence_set
from smconon.cotrend.moments import Moments, moving_averages, partial_sums, smallest_axes
from smconon.hypotheses.normalize import workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.settings import InferenceOptions, Settings, Verdict
from smconon.inputs.options import probability, whole_number
from smconon.numerics.linalg import (
    Array,
    complement,
    hstack,
    least_squares,
    normalized_complement,
    orthonormal,
    other_rows,
    solve_upper,
    triangular,
)
from smconon.reports.plotting import plot_frames
from smconon.storage.archive import storable


@storable("CotrendResults")
class CotrendResults(CommonFeatureResults):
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
        model = self._model
        return pd.DataFrame(partial_sums(model._problem.resid), model._sample.index, model.names)

    @property
    def moving_averages(self) -> pd.DataFrame:
        """F̂': their trailing means over the bandwidth, from the first full window on."""
        model = self._model
        dates = model._sample.index[model.bandwidth - 1 :]
        return pd.DataFrame(
            moving_averages(model._problem.resid, model.bandwidth), dates, model.names
        )

    @property
    def loadings(self) -> pd.DataFrame:
        """Each series' weight on the common trends. The vectors cancel them."""
        names = [f"trend{i + 1}" for i in range(self.n_common)]
        return pd.DataFrame(
            normalized_complement(self._vectors, self._estimate.rows), self._model.names, names
        )

    @property
    def trends(self) -> pd.DataFrame:
        """The common non-linear trends, as centred moving averages over the bandwidth.

        ``trends @ loadings.T`` is the non-linear trend of each series.
        """
        model, loadings = self._model, self.loadings
        weights = 1 / model._scales[:, None]
        factors = least_squares(loadings.to_numpy() * weights, model._problem.resid.T * weights).T
        frame = pd.DataFrame(factors, model._sample.index, loadings.columns)
        return frame.rolling(model.bandwidth, center=True, min_periods=1).mean()

    def conf_int(self, alpha: float = 0.05, **options: Unpack[InferenceOptions]) -> pd.DataFrame:
        """Intervals for the free coefficients of `vectors`, by inverting the restriction test.

        A value lies in the set if `test_restriction` accepts some vector with it.

        Parameters
        ----------
        alpha : float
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
        model, rows = self._model, self._estimate.rows
        settings = self._updated({**options, "signif": probability("alpha", alpha)})
        standardised = model._problem.resid / model._scales
        free, sets = other_rows(len(model.names), rows), []
        for row in free:
            for own in rows:
                order = [own, row, *(other for other in free if other != row)]
                problem = replace(model._problem, resid=standardised[:, order])
                *ends, note = confidence_set(problem, settings)
                lower, upper = np.multiply(ends, model._scales[own] / model._scales[row])
                if note == "split":
                    lower, upper, note = (
                        -math.inf,
                        math.inf,
                        f"split: all but {lower:.6g} to {upper:.6g}",
                    )
                sets.append((lower, upper, note))
        table = pd.DataFrame(sets, self.params.index, ["lower", "upper", "note"])
        return table if table["note"].any() else table.drop(columns="note").astype(float)

    def unit_root_tests(self) -> pd.DataFrame:
        """statsmodels' ADF and KPSS tests of each series, with the model's `trend`.

        ADF's null is a unit root, and KPSS's is stationarity. KPSS p-values come from a table
        that ends at 0.01 and 0.10.
        """
        model = self._model
        with warnings.catch_warnings():
            # The ends of that table are documented here, in place of a warning for each series.
            warnings.simplefilter("ignore")
            rows = [
                [
                    *tuple(adfuller(series, regression=model.trend))[:3],
                    *tuple(kpss(series, model.trend))[:3],
                ]
                for series in ((model._series - model._series.mean(axis=0)) / model._scales).T
            ]
        columns = [
            f"{test}_{part}" for test in ("adf", "kpss") for part in ("statistic", "pvalue", "lags")
        ]
        return pd.DataFrame(rows, model.names, columns)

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
        model, settings, rows = self._model, self._updated(options), {}
        if bandwidths is None:
            around = (round(model.bandwidth * 2 ** (step / 2)) for step in range(-2, 3))
            bandwidths = sorted({min(max(width, 1), self.nobs // 2) for width in around})
        for width in bandwidths:
            width = whole_number("bandwidth", width, 1, self.nobs // 2)
            rows[width] = {"n_vectors": model._choose(settings, width)}
            for count in model._counts:
                verdict = model._verdict(settings, count, width)
                rows[width] |= {
                    f"statistic_{count}": verdict.statistic,
                    f"pvalue_{count}": verdict.pvalue,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("bandwidth")

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[Estimate, Verdict]:
        model, moments = self._model, self._model._problem.moments
        stacked = Moments(moments.first[None], moments.second[None], moments.rate)
        (values,), (value,) = stacked.restricted(restriction, thorough=True)
        H = restriction.hypothesis.at(values)
        directions, centred = moments.directions_within(H), restriction.about(values)
        verdict = model._problem.judge(
            settings,
            value,
            restriction.df,
            directions,
            min(H.shape[1], self.n_vectors),
            lambda samples: samples.restricted(centred, thorough=False)[1],
        )
        space = self._restricted_space(H, directions)
        rows = workable_rows(space, model._scales, self._estimate.rows)
        return Estimate(space, rows, restriction, values, self._estimate.details), verdict

    def _restricted_space(self, H: Array, directions: Array) -> Array:
        """The fit's own estimator, confined to a wide H or completing a narrow one."""
        moments, width, count = self._model._problem.moments, H.shape[1], self.n_vectors
        if width == count:
            return H
        if self._estimate.details["estimator"] == "m1":
            basis = orthonormal(H) if width > count else complement(H)
            best = basis @ smallest_axes(
                triangular(moments.first @ basis), count if width > count else count - width
            )
        elif width > count:
            best = directions[:, :count]
        else:
            rest = solve_upper(moments.second, complement(moments.second @ H))
            best = moments.directions_within(rest)[:, : count - width]
        return best if width > count else hstack(H, best)

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the series, F̂ and F̂' as in the paper's Figures 1 to 3; return the figure."""
        series = self._combined().set_axis(self._model.names, axis=1)
        sums, averages = self.partial_sums, self.moving_averages
        frames = {
            "Series, scaled from 0 to 1": (series - series.min()) / (series.max() - series.min()),
            "Partial sums F, scaled": sums / sums.abs().max(),
            "Moving averages F', scaled": averages / averages.abs().max(),
        }
        return plot_frames(frames, fig, ax)

    def _specification(self) -> list[list[str]]:
        model = self._model
        estimators = {
            "m1": "eigenvectors of M1, in the series' units",
            "generalized": "generalised eigenvectors",
        }
        return [
            ["Sample", f"{model._span()}, {self.nobs} observations"],
            ["Removed first", "the means (c)" if model.trend == "c" else "linear trends (ct)"],
            ["Bandwidth", str(model.bandwidth)],
            ["Estimator", estimators[self._estimate.details["estimator"]]],
        ]

    def _notes(self) -> list[str]:
        return ["The test cannot tell co-trending from cointegration: see unit_root_tests()."]
