"""Two models' forecast errors side by side."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smconon.inference.notes import Caution, Conclusion
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import draw_lines, panels, whole_ticks
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.forecasting.outline import Outline

# With fewer origins than this for each step ahead, the test rejects 7 to 12% of true nulls.
_ORIGINS_PER_STEP = 20
_NESTED = Caution(
    "the models are nested: one is the other, or a special case of it. The p-values are then only "
    "a rough guide, and test no restriction. A true one should improve the forecasts a little."
)


@storable("forecast_comparison")
@dataclass(frozen=True, repr=False, eq=False)
class ForecastComparison(Report):
    """Two backtests side by side, from ``BacktestResults.compare``.

    Attributes
    ----------
    table : DataFrame
        By series and step: the ``count`` of shared forecasts, the first model's ``rmse``, the
        ``rmse_other``, their ``ratio``, and the Diebold-Mariano ``statistic`` and ``pvalue``. A
        ratio below 1 and a negative statistic favour the first model.

    Examples
    --------
    >>> import smconon
    >>> model = smconon.CommonCycleVECM(smconon.simulate.common_cycle(120), coint_rank=1)
    >>> cycle, plain = (model.fit(n, inference="asymptotic").backtest(80) for n in (2, 0))
    >>> cycle.compare(plain).table.columns.tolist()
    ['count', 'rmse', 'rmse_other', 'ratio', 'statistic', 'pvalue']
    """

    table: pd.DataFrame
    # By origin, the other's squared one-step error less the first's, over the other's mean.
    _gains: pd.DataFrame
    _models: list[str]
    _signif: float
    _notes: list[str]

    def summary(self) -> Summary:
        """The two models' errors and the test, by series and step.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        models = [["First", self._models[0]], ["Other", self._models[1]]]
        header = headings(
            "series", "step", "forecasts", "RMSE first", "RMSE other", "ratio", "DM", "p-value"
        )
        rows = [
            [
                *map(str, (*x.Index, x.count)),
                phrases.number(x.rmse),
                phrases.number(x.rmse_other),
                f"{x.ratio:.3f}",
                "" if math.isnan(x.statistic) else f"{x.statistic:.2f}",
                phrases.pvalue(x.pvalue),
            ]
            for x in self.table.itertuples()
        ]
        tables = [
            Table("Two models' forecasts", None, models, labels=2, prose=True),
            Table("Root mean squared errors, and the Diebold-Mariano test", header, rows),
        ]
        return Summary(tables, [self._conclusion(), *self._notes])

    def _conclusion(self) -> Conclusion:
        is_better = self.table["ratio"] < 1
        rejects = self.table["pvalue"] <= self._signif
        level = phrases.percent(self._signif)
        decision = "does not reject equal accuracy in any"
        if self.table["pvalue"].isna().all():
            decision = "cannot be run: the forecasts are too few, or the same"
        elif rejects.any():
            decision = (
                f"favours the first in {(rejects & is_better).sum()} and the other in "
                f"{(rejects & ~is_better).sum()}"
            )
        return Conclusion(
            f"the first model has the smaller errors in {is_better.sum()} of {len(is_better)} "
            f"rows. At the {level} level the test {decision}. Each row is tested by itself."
        )

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the ratio of the errors by step, and the dates on which the first model gained.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            Two axes, or a single one for the ratios.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        fig, (by_step, by_origin) = panels(2, fig=fig, ax=ax, height=2.6)
        ratios = self.table["ratio"].unstack("series")[self._gains.columns]
        title = "RMSE of the first model over the other's: below 1 the first is better"
        by_step.axhline(1, color="0.5", linewidth=0.8)
        draw_lines(by_step, ratios, title, "ratio", marker="o", markersize=3)
        whole_ticks(by_step, "steps ahead")
        title = "Squared one-step errors that the first model has saved, up to each origin"
        by_origin.axhline(0, color="0.5", linewidth=0.8)
        draw_lines(by_origin, self._gains.cumsum(), title, "the other's mean squared errors")
        return fig


def compare_errors(
    errors: tuple[pd.DataFrame, pd.DataFrame],
    models: tuple[Outline, Outline],
    signif: float,
    cautions: list[str],
) -> ForecastComparison:
    """From two frames of errors on the same origins, steps and series."""
    first, other = (frame**2 for frame in errors)
    rows = {}
    for series in first:
        for step, squares in first[series].groupby("step"):
            others = other[series].xs(step, level="step").to_numpy()
            sizes = np.sqrt([squares.mean(), others.mean()])
            test = diebold_mariano(squares.to_numpy(), others, step)
            rows[series, step] = len(squares), *sizes, sizes[0] / sizes[1], *test
    columns = ["count", "rmse", "rmse_other", "ratio", "statistic", "pvalue"]
    index = pd.MultiIndex.from_tuples(rows, names=["series", "step"])
    table = pd.DataFrame(rows.values(), index, columns)

    notes = list(cautions)
    if models[0].nests(models[1]) or models[1].nests(models[0]):
        notes.insert(0, _NESTED)
    steps = index.get_level_values("step")
    is_short = (table["count"] < _ORIGINS_PER_STEP * steps) & table["pvalue"].notna()
    if is_short.any():
        notes.append(
            Caution(
                f"from step {steps[is_short].min()} on there are fewer forecasts than "
                f"{_ORIGINS_PER_STEP} times the step, so the test rejects too often. Start earlier."
            )
        )
    labels = [models[0].beside(models[1]), models[1].beside(models[0])]
    saved, usual = (x.xs(1, level="step") for x in (other - first, other))
    return ForecastComparison(table, saved / usual.mean(), labels, signif, notes)


def diebold_mariano(losses: Array, other_losses: Array, step: int) -> tuple[float, float]:
    """The statistic with Harvey, Leybourne and Newbold's correction, and its p-value."""
    differences = losses - other_losses
    count = len(differences)
    if count <= 2 * step or not np.ptp(differences) > 1e-9 * losses.mean():
        return math.nan, math.nan
    centred = differences - differences.mean()
    own, *lagged = (centred[lag:] @ centred[: count - lag] / count for lag in range(step))
    variance = own + 2 * sum(lagged)
    if variance <= 0:
        variance = own + 2 * (1 - np.arange(1, step) / step) @ lagged
    correction = (count + 1 - 2 * step + step * (step - 1) / count) / count
    statistic = float(differences.mean() * np.sqrt(correction * count / variance))
    return statistic, float(2 * stats.t.sf(abs(statistic), count - 1))
