"""Forecasts with their intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from smconon.inputs import options
from smconon.inputs.dates.labels import row_labels
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import add_legend, literal, panels, set_title, time_axis, tint
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table, steps_to_show
from smconon.storage.records import storable

# An unstable forecast has exploded once it lies so many of the sample's ranges from its end.
_RANGES = 10.0


@storable("forecast")
@dataclass(frozen=True, repr=False, eq=False)
class ForecastResults(Report):
    """Forecasts of the levels, from ``get_forecast``.

    The summary says what the intervals allow for. Where an unstable system explodes they are NaN,
    and tables and figures stop, with a warning.

    Attributes
    ----------
    predicted_mean, se_mean : DataFrame
        The forecasts and their standard errors. With a linear model's bootstrap, an error is half
        the width of the central 68% interval, as it would be for a normal distribution.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(200)).fit(1)
    >>> results.get_forecast(4).conf_int().columns[[0, 3]].tolist()
    ['lower y1', 'upper y1']
    """

    predicted_mean: pd.DataFrame
    se_mean: pd.DataFrame
    _history: pd.DataFrame
    # Simulated paths, (paths, steps, series). If given, their quantiles are the intervals.
    _paths: Array | None = None
    _cautions: list[str] = field(default_factory=list)
    _notes: list[str] = field(default_factory=list)

    def _masked(self, levels: Array) -> Array:
        """Future levels, with NaN where they have exploded."""
        return _without_exploded(levels, self._history) if self._cautions else levels

    def _bounds(self, alpha: float) -> tuple[Array, Array]:
        tail = options.probability("alpha", alpha) / 2
        with np.errstate(over="ignore", invalid="ignore"):
            if self._paths is None:
                margin = norm.isf(tail) * self.se_mean.to_numpy()
                lower, upper = self.predicted_mean.to_numpy() + np.array([-margin, margin])
            else:
                lower, upper = np.quantile(self._paths, [tail, 1 - tail], axis=0)
        return self._masked(lower), self._masked(upper)

    def _cells(self, alpha: float) -> Array:
        """The mean, its error and the interval's ends, (steps, series, 4), as they are shown."""
        mean = self._masked(self.predicted_mean.to_numpy())
        errors = self.se_mean.to_numpy()
        errors = np.where(np.isnan(self._masked(mean + errors)), np.nan, errors)
        return np.stack([mean, errors, *self._bounds(alpha)], axis=-1)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Forecast intervals for each series.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' level.

        Returns
        -------
        DataFrame
            A row for each step, with columns "lower a", "lower b", ..., "upper a", "upper b", ...
        """
        names = [f"{end} {name}" for end in ("lower", "upper") for name in self.predicted_mean]
        return pd.DataFrame(np.hstack(self._bounds(alpha)), self.predicted_mean.index, names)

    def summary_frame(self, endog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The forecasts, their standard errors and their intervals in one table.

        Parameters
        ----------
        endog : str or int, optional
            One series, by name or position. By default the table has them all.
        alpha : float, default 0.05
            One less the intervals' level.

        Returns
        -------
        DataFrame
            It has statsmodels' columns ``mean``, ``mean_se``, ``mean_ci_lower`` and
            ``mean_ci_upper``, and a row for each date and series, or for each date of `endog`.
        """
        mean = self.predicted_mean
        cells = self._cells(alpha).reshape(-1, 4)
        index = pd.MultiIndex.from_product([mean.index, mean.columns.rename("series")])
        table = pd.DataFrame(cells, index, ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"])
        if endog is None:
            return table
        (name,) = options.series_among("endog", [endog], list(mean.columns))
        return table.xs(name, level="series").set_axis(mean.index)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The forecasts and intervals of each series.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' level.

        Returns
        -------
        Summary
            A table for each series. A very long forecast is cut short; `summary_frame` has it all.
        """
        mean = self.predicted_mean
        count, cut = steps_to_show(len(mean), 4 * mean.shape[1], "summary_frame()")
        cells = self._cells(alpha)[:count]
        level = phrases.percent(1 - alpha)
        header = headings("", "forecast", "std err", f"{level} lower", f"{level} upper")
        dates = row_labels(mean.index)[:count]
        tables = [
            Table(f"Forecast of {name}", header, phrases.rows(dates, cells[:, column]))
            for column, name in enumerate(mean)
        ]
        return Summary(tables, [*map(phrases.caution, self._cautions), *self._notes, *cut])

    def plot(
        self, alpha: float | Sequence[float] = (0.5, 0.2, 0.05), *, fig: Any = None, ax: Any = None
    ) -> Any:
        """Plot each series' recent past, its forecast, and a fan of intervals.

        Parameters
        ----------
        alpha : float or list of float
            One less the level of each interval. By default they are of 50, 80 and 95%.
        fig : matplotlib.figure.Figure, optional
            A figure to draw in. By default a new one is made.
        ax : Axes or array of Axes, optional
            Axes to draw in, one for each series.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each series.
        """
        mean = self.predicted_mean
        alphas = sorted(options.probability("alpha", x) for x in np.atleast_1d(alpha).tolist())
        past = self._history.iloc[-max(4 * len(mean), 24) :]

        def from_last_row(levels: Array) -> Array:
            return np.vstack([past.iloc[-1], levels])

        centre = from_last_row(self._masked(mean.to_numpy()))
        fan = {x: [from_last_row(end) for end in self._bounds(x)] for x in alphas}
        undated = mean.index.name == "step"
        before = np.arange(1 - len(past), 1) if undated else time_axis(past.index)
        after = np.concatenate([before[-1:], time_axis(mean.index)])
        fig, axes = panels(mean.shape[1], fig=fig, ax=ax, title=" ".join(self._cautions))
        for column, (axis, name) in enumerate(zip(axes, mean, strict=True)):
            axis.plot(before, past.iloc[:, column].to_numpy(), color="0.2", label="data")
            axis.plot(after, centre[:, column], color="C0", label="forecast")
            for depth, (x, ends) in enumerate(fan.items(), 1):
                # The narrower intervals lie on top, in a darker shade that the legend repeats.
                shade = tint("C0", 0.55 * depth / (len(fan) + 0.5))
                band = f"{phrases.percent(1 - x)} interval"
                low, high = (end[:, column] for end in ends)
                axis.fill_between(after, low, high, color=shade, linewidth=0, label=band)
            is_given = np.r_[False, self.se_mean.iloc[:, column] == 0]
            if is_given.any():
                axis.plot(after[is_given], centre[is_given, column], ".", color="C3")
            axis.set_ylabel(literal(name))
            marked = ", with dots where it is given" if is_given.any() else ""
            set_title(axis, f"Forecast of {name}{marked}")
        axes[-1].set_xlabel("steps ahead" if undated else "")
        add_legend(axes[0])
        return fig


def with_caution_on_explosion(
    forecast: ForecastResults, instability: Callable[[], str | None]
) -> ForecastResults:
    """The forecast, with a warning if it explodes and `instability` gives a sentence on why."""
    ends = np.hsplit(forecast.conf_int().to_numpy(), 2)
    masked = [_without_exploded(end, forecast._history) for end in ends]  # noqa: SLF001
    exploded = np.isnan(masked).any(axis=(0, 2))
    cause = instability() if exploded.any() else None
    if cause is None:
        return forecast
    caution = (
        f"{cause} The forecast explodes from step {exploded.argmax() + 1}, and what has "
        "exploded is left out of tables, intervals and figures. Ask for fewer steps."
    )
    warn(caution, EstimationWarning)
    return replace(forecast, _cautions=[caution])


def _without_exploded(levels: Array, history: pd.DataFrame) -> Array:
    """Future levels, (steps, series), with NaN from the step at which each series explodes."""
    past = history.to_numpy()
    in_range = np.abs(levels - past[-1]) <= _RANGES * np.ptp(past, axis=0)
    return np.where(np.logical_and.accumulate(in_range), levels, np.nan)
