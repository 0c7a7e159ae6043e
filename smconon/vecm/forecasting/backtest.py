"""How well a model would have forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inference.notes import Caution
from smconon.inputs.dates.periods import rows_at
from smconon.inputs.dates.spellings import as_times
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import draw_lines, panels, whole_ticks
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.forecasting.comparison import ForecastComparison, compare_errors
from smconon.vecm.forecasting.outline import Outline

# Bands get a caution if, over so many forecasts, they miss their level by this much.
_ENOUGH_FORECASTS = 30
_SHORTFALL = 0.1
_RATIOS = (
    "An error is the outcome less its forecast. A ratio sets the root mean squared error (RMSE) "
    "against that of a random walk, which forecasts no change, or with drift the average change so "
    "far. Below 1 the model is better."
)


@storable("backtest")
@dataclass(frozen=True, repr=False, eq=False)
class BacktestResults(Report):
    """Forecasts from past origins, and their errors, from ``backtest``.

    Attributes
    ----------
    table : DataFrame
        By series and step: the ``count`` of forecasts, their ``mean_error`` and ``rmse``, its
        ``ratio`` to a random walk's and its ``ratio_drift`` to that of a walk with drift, and the
        ``coverage``: the share of outcomes within the bands, or NaN if the model has none.
    errors, forecasts : DataFrame
        By origin and step, with a column for each series. An error is the outcome less its
        forecast. The last origins have only the steps that the data reach.
    ranks : DataFrame
        The ``n_vectors`` and ``coint_rank`` at each origin, where the model has them.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.VECM(smconon.simulate.common_cycle(120), deterministic="co").fit()
    >>> results.backtest(100, steps=2, reps=99).table.loc["y1", "count"].tolist()
    [19, 18]
    """

    table: pd.DataFrame
    errors: pd.DataFrame
    forecasts: pd.DataFrame
    ranks: pd.DataFrame
    _outline: Outline
    _signif: float
    _notes: list[str]

    def compare(self, other: "BacktestResults") -> ForecastComparison:
        """Set another model's errors beside these, with a Diebold-Mariano test.

        Parameters
        ----------
        other : BacktestResults
            Its backtest. The series, origins and steps that the two share are compared.

        Returns
        -------
        ForecastComparison
            Its ``table`` has the ratio of the root mean squared errors, and the test.

        Notes
        -----
        The null is that the two have the same mean squared error. With d the difference of their
        squared errors at step h, over T origins, the statistic is::

            DM = mean(d) / sqrt(V / T) · sqrt((T + 1 - 2h + h(h - 1)/T) / T)

        V sums the autocovariances of d at lags up to h - 1, with Bartlett's weights if it would
        otherwise be negative. The p-value is two-sided, from t(T - 1). The summary has a caution
        where one model is a special case of the other, since that distribution then does not hold.

        References
        ----------
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. *Journal of
        Business and Economic Statistics* 13, 253-263.

        Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean
        squared errors. *International Journal of Forecasting* 13, 281-291.
        """
        if not isinstance(other, BacktestResults):
            raise ValueError(
                f"compare needs another backtest, not {type(other).__name__}. Call backtest on the "
                "other model's results first."
            )
        others, other_forecasts = (self._on_own_origins(x) for x in (other.errors, other.forecasts))
        errors = self.errors.align(others, join="inner")
        if errors[0].empty:
            raise ValueError(
                "The two backtests share no series or no origin. Run both on the same dates, with "
                "the series named alike."
            )
        ours = (self.errors + self.forecasts).reindex_like(errors[0])
        theirs = (others + other_forecasts).reindex_like(errors[0])
        differs = (ours - theirs).abs().max() > 1e-6 * errors[0].abs().median()
        if differs.any():
            raise ValueError(
                f"The two backtests have other outcomes for {differs.idxmax()!r}. Run both on the "
                "same data, in the same units."
            )
        cautions = self._cautions_beside(other, "first")
        cautions += other._cautions_beside(self, "other")  # noqa: SLF001
        models = self._outline, other._outline  # noqa: SLF001
        return compare_errors(errors, models, self._signif, cautions)

    def _cautions_beside(self, other: "BacktestResults", role: str) -> list[str]:
        """This backtest's cautions. One that the other lacks says which model it is about."""
        cautions = [note for note in self._notes if isinstance(note, Caution)]
        shared = other._notes  # noqa: SLF001
        return [x if x in shared else x + f" That concerns the {role} model." for x in cautions]

    def _on_own_origins(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Another backtest's rows for the origins of this one, however it writes their dates."""
        origins = self.ranks.index
        by_step = frame.index.get_level_values("step")
        theirs = frame.index.get_level_values("origin")
        rows = rows_at(as_times(origins), as_times(theirs.unique()))[pd.factorize(theirs)[0]]
        is_shared = rows >= 0
        labels = pd.MultiIndex.from_arrays([origins[rows[is_shared]], by_step[is_shared]])
        return frame[is_shared].set_axis(labels)

    def summary(self) -> Summary:
        """The size of the errors and the bands' coverage, by series and step.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        level = phrases.percent(1 - self._signif)
        names = "step", "forecasts", "mean error", "RMSE", "ratio", "with drift", f"in {level} band"
        has_bands = self.table["coverage"].notna().any()
        tables = []
        for series in self.errors:
            rows = [
                [
                    str(x.Index),
                    str(x.count),
                    phrases.number(x.mean_error),
                    phrases.number(x.rmse),
                    f"{x.ratio:.2f}",
                    f"{x.ratio_drift:.2f}",
                    *([f"{x.coverage:.0%}"] if has_bands else []),
                ]
                for x in self.table.loc[series].itertuples()
            ]
            header = headings(*(names if has_bands else names[:-1]))
            tables.append(Table(f"Backtest of {series}", header, rows))
        notes = [f"The model is {self._outline}.", *self._notes, *self._cautions_on_coverage()]
        return Summary(tables, [*notes, _RATIOS])

    def _cautions_on_coverage(self) -> list[str]:
        coverage = self.table["coverage"][self.table["count"] >= _ENOUGH_FORECASTS]
        if not coverage.min() < 1 - self._signif - _SHORTFALL:
            return []
        series, step = coverage.idxmin()
        return [
            Caution(
                f"the bands of {series} held only {coverage.min():.0%} of its outcomes at step "
                f"{step}. The shocks may have grown, or the model changed. Try a shorter window."
            )
        ]

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot each series' errors by origin, and their size by step beside the random walks'.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : array of Axes, optional
            Two axes for each series.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        fig, axes = panels(self.errors.shape[1], 2, fig=fig, ax=ax, main=1, width=4.5)
        for series, left, right in zip(self.errors, axes[::2], axes[1::2], strict=True):
            by_step = self.errors[series].unstack("step")
            ends = by_step[list(dict.fromkeys([1, by_step.columns[-1]]))].add_prefix("step ")
            left.axhline(0, color="0.5", linewidth=0.8)
            draw_lines(left, ends, f"Errors in {series}, by origin", "outcome less forecast")
            table = self.table.loc[series]
            sizes = {
                "model": table["rmse"],
                "random walk": table["rmse"] / table["ratio"],
                "with drift": table["rmse"] / table["ratio_drift"],
            }
            draw_lines(right, pd.DataFrame(sizes), f"RMSE of {series}", marker="o", markersize=3)
            right.set_ylim(bottom=0)
            whole_ticks(right, "steps ahead")
        return fig


def accuracy_table(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """`BacktestResults.table`, from the outcomes and each kind of forecast by origin and step."""
    actual = frames["actual"]

    def mean(values: pd.DataFrame) -> pd.Series:
        return values.groupby("step").mean().unstack()

    def rmse(kind: str) -> pd.Series:
        return np.sqrt(mean((actual - frames[kind]) ** 2))

    is_covered = (frames["lower"] <= actual) & (actual <= frames["upper"])
    has_bands = frames["lower"].notna().to_numpy().any()
    columns = {
        "count": actual.groupby("step").count().unstack(),
        "mean_error": mean(actual - frames["forecast"]),
        "rmse": rmse("forecast"),
        "ratio": rmse("forecast") / rmse("walk"),
        "ratio_drift": rmse("forecast") / rmse("walk_with_drift"),
        "coverage": mean(is_covered) if has_bands else np.nan,
    }
    return pd.DataFrame(columns).rename_axis(["series", "step"])
