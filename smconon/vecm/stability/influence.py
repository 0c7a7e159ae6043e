"""How much each date adds to a rank test's statistic.

A dummy for a date takes ee'/(1 - h) from a regression's residual moments, where e is that date's
residual and h its leverage. So one pass gives the statistic without each date.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smconon.inference.notes import Caution, Conclusion
from smconon.inference.outcomes import Outcome
from smconon.inputs.dates.labels import place
from smconon.numerics.linalg import Array, divide_upper, log_det_moments, orthonormal, t, triangular
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.plotting import add_legend, literal, one_panel, set_title, time_axis
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.unrestricted.regression import VecmRegression

_FEW_DATES = 3
_SHOWN_DATES = 5
# A date's share of a true rejection grows as the statistic's root. tests/studies/stability.py
# measures how seldom normal shocks pass these two bounds.
_LEAST_CHANCE_FALL = 16.0
_CHANCE_FALL_PER_ROOT = 3.5
# A row whose leverage is within this of 1 has a dummy of its own already.
_FITTED_EXACTLY = 1e-9


class _Regression(NamedTuple):
    """A regression's residuals, and an orthonormal basis of its regressors."""

    values: Array
    basis: Array

    @classmethod
    def of(cls, targets: Array, basis: Array) -> "_Regression":
        return cls(targets - basis @ (basis.T @ targets), basis)

    @property
    def _unexplained(self) -> Array:
        return 1 - (self.basis**2).sum(axis=1)

    def moments(self) -> Array:
        """The residuals' moments as they are, and then with a dummy for each row."""
        share = self._unexplained
        scale = np.divide(1, share, out=np.zeros_like(share), where=share > _FITTED_EXACTLY)
        removed = self.values[:, :, None] * (self.values * scale[:, None])[:, None]
        return self.values.T @ self.values - np.concatenate([np.zeros_like(removed[:1]), removed])

    def with_dummy(self, row: int) -> "_Regression":
        if self._unexplained[row] <= _FITTED_EXACTLY:
            return self
        dummy = -self.basis @ self.basis[row]
        dummy[row] += 1
        return self.of(self.values, np.column_stack([self.basis, dummy / np.linalg.norm(dummy)]))


@dataclass(frozen=True)
class RankRegressions:
    """The regressions behind one row of a rank test, whose null has `count` vectors.

    Attributes
    ----------
    without, within : _Regression
        The null's regression without the regressors that the vectors remove, and with them.
    alternative : _Regression, optional
        The alternative's, where it has another β than the null.
    """

    without: _Regression
    within: _Regression
    count: int
    alternative: _Regression | None = None

    @classmethod
    def of(
        cls, columns: Array, n_removed: int, n: int, count: int, alternative: Array | None = None
    ) -> "RankRegressions":
        """From the columns [others, removed, changes], and any other ones of the alternative."""
        basis = orthonormal(columns[:, :-n])
        without = _Regression.of(columns[:, -n:], basis[:, : basis.shape[1] - n_removed])
        # Whitening changes no statistic, and keeps the moments well scaled.
        changes = divide_upper(columns[:, -n:], triangular(without.values))
        other = None
        if alternative is not None:
            other = _Regression.of(changes, orthonormal(alternative[:, :-n]))
        return cls(
            _Regression.of(changes, without.basis), _Regression.of(changes, basis), count, other
        )

    def statistics(self) -> Array:
        """The likelihood ratio as it is, and then with a dummy for each row."""
        factors = t(np.linalg.cholesky(self.within.moments()))
        whitened = divide_upper(t(divide_upper(self.without.moments(), factors)), factors)
        rise = np.log(np.linalg.eigvalsh(whitened)[:, : self.count]).sum(axis=1)
        if self.alternative is not None:
            rise += log_det_moments(factors) - np.linalg.slogdet(self.alternative.moments())[1]
        return len(self.within.values) * rise.clip(min=0)

    def with_dummy(self, row: int) -> "RankRegressions":
        other = None if self.alternative is None else self.alternative.with_dummy(row)
        return RankRegressions(
            self.without.with_dummy(row), self.within.with_dummy(row), self.count, other
        )

    def in_turn(self, count: int) -> dict[int, float]:
        """The rows that lower the statistic most, one after another, and what is left of it."""
        regressions = self
        left = {}
        for _ in range(count):
            statistics = regressions.statistics()[1:]
            row = int(statistics.argmin())
            left[row] = float(statistics[row])
            regressions = regressions.with_dummy(row)
        return left

    @property
    def spare_rows(self) -> int:
        """How many dummies can be added while the residuals' moments keep their rank."""
        rows, n = self.within.values.shape
        return rows - self.within.basis.shape[1] - n


def _chance_fall(statistic: float) -> float:
    """What three dates seldom take off this statistic, if the shocks are normal."""
    return max(_LEAST_CHANCE_FALL, _CHANCE_FALL_PER_ROOT * np.sqrt(statistic))


def cautions_on_influence(
    regressions: RankRegressions, outcome: Outcome, null: str, vecm: VecmRegression
) -> list[str]:
    """A caution if a few dates carry far more of a rejection than they would with normal shocks."""
    if regressions.spare_rows <= _FEW_DATES:
        return []
    statistic = regressions.statistics()[0]
    # A rejection that is far beyond its critical value does not rest on them, whatever they add.
    bound = max(_chance_fall(statistic), (outcome.statistic - outcome.critical_value) / 2)
    left = regressions.in_turn(_FEW_DATES)
    fall = statistic - min(left.values())
    if fall < bound:
        return []
    cure = "See get_influence(), and compare a fit with weights='volatility'."
    if vecm.design.weighted:
        cure = "See get_influence(), and compare a fit with dummies for them in exog."
    dates = ", ".join(place(vecm.dates, row) for row in left)
    return [
        Caution(
            f"the evidence against the null {null} rests on a few dates. Without {dates}, its "
            f"statistic falls from {statistic:.1f} to {statistic - fall:.1f}, which is far "
            f"more than normal shocks would explain. {cure}"
        )
    ]


@storable("influence")
@dataclass(frozen=True, repr=False, eq=False)
class InfluenceResults(Report):
    """Each date's part in one row of the rank test, from ``get_influence()``.

    Attributes
    ----------
    n_vectors : int
        The number of vectors under that row's null.
    statistic : float
        The row's likelihood ratio.
    table : DataFrame
        By date, the ``statistic`` with a dummy for that date, and its ``change``.
    in_turn : Series
        The five dates that lower the statistic most when they are taken out one after another, and
        the statistic after each.

    Examples
    --------
    >>> import smconon
    >>> yields = smconon.datasets.us_monthly().loc["1960":"2019", ["GS10", "TB3MS"]]
    >>> results = smconon.CoNonLinearVECM(yields, transition="GS10 - TB3MS").fit(1)
    >>> influence = results.get_influence(2)
    >>> round(influence.statistic, 1), influence.in_turn[:3].round(1).tolist()
    (110.2, [86.4, 69.4, 56.6])
    """

    n_vectors: int
    statistic: float
    table: pd.DataFrame
    in_turn: pd.Series
    _null: str

    @classmethod
    def _of(cls, regressions: RankRegressions, null: str, dates: pd.Index) -> "InfluenceResults":
        if regressions.spare_rows < 1:
            raise ValueError("The sample is too short for one more dummy. Use fewer lags or terms.")
        whole, *each = regressions.statistics()
        table = pd.DataFrame({"statistic": each, "change": np.array(each) - whole}, dates)
        left = regressions.in_turn(min(_SHOWN_DATES, regressions.spare_rows))
        in_turn = pd.Series(left.values(), dates[list(left)], name="statistic")
        return cls(regressions.count, float(whole), table, in_turn, null)

    @property
    def _rows_in_turn(self) -> list[int]:
        return list(self.table.index.get_indexer_for(self.in_turn.index))

    def summary(self) -> Summary:
        """The dates that lower the statistic most.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        alone = self.table["statistic"].loc[self.in_turn.index]
        labels = [place(self.table.index, row) for row in self._rows_in_turn]
        rows = phrases.rows(labels, np.column_stack([alone, self.in_turn]))
        header = headings("date", "without it", "without those above too")
        few = self.in_turn.iloc[:_FEW_DATES]
        conclusion = Conclusion(
            f"the statistic for the null {self._null} is {self.statistic:.1f}, and "
            f"{few.iloc[-1]:.1f} without the {len(few)} dates that add most to it."
        )
        limit = (
            "Dates that are chosen to lower a statistic always do, so a lost rejection alone says "
            "little. With normal shocks, three dates seldom take more than "
            f"{_chance_fall(self.statistic):.0f} off a statistic of this size. Any cointegrating "
            "vectors and weights are held at their estimates."
        )
        return Summary(
            [Table("The statistic with dummies for dates", header, rows)], [conclusion, limit]
        )

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the statistic with a dummy for each date, and name the first three of `in_turn`.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes, optional
            The axes to draw on, in place of `fig`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        fig, ax = one_panel(fig, ax)
        time = time_axis(self.table.index)
        values = self.table["statistic"].to_numpy()
        ax.plot(time, values, ".", markersize=4, label="with a dummy for the date")
        ax.axhline(self.statistic, color="0.2", linewidth=0.8, label="with all dates")
        for row in self._rows_in_turn[:_FEW_DATES]:
            text = literal(place(self.table.index, row))
            ax.annotate(
                text, (time[row], values[row]), (4, 0), textcoords="offset points", size="small"
            )
        ax.set_ylabel("likelihood ratio")
        set_title(ax, f"Test of the null {self._null}")
        add_legend(ax)
        return fig
