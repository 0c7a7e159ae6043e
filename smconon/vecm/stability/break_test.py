"""The test of a break, and its results."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smconon.inference.leverage import deleted_residuals
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates.labels import label, place, span
from smconon.inputs.dates.periods import has_clock
from smconon.inputs.options import is_number, trimmed_share
from smconon.numerics.linalg import Array, independent_columns
from smconon.reports import phrases
from smconon.reports.plotting import add_legend, one_panel, set_title, time_axis
from smconon.reports.single_tests import HypothesisTestResults
from smconon.storage.records import storable
from smconon.vecm.future.positions import row_at
from smconon.vecm.stability.breaks import BreakInAll, BreakInBeta, largest_of, path_of
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.testing.volatility import notes_on_volatility
from smconon.vecm.unrestricted.regression import VecmRegression

# A search holds the moments of about so many dates at once.
_DATES_AT_ONCE = 200
_ADVICE_ON_BETA = (
    "To estimate the shift, build the model again with exog_coint=test.exog_coint, where test is "
    "this object. For tests, responses and forecasts, use the dates after the break."
)


@storable("stability_test")
@dataclass(frozen=True, repr=False, eq=False)
class StabilityTestResults(HypothesisTestResults):
    """The test of a break, from ``test_stability``.

    Attributes
    ----------
    statistic, pvalue, critical_value : float
        The largest likelihood ratio, its bootstrap p-value, and the value that it must pass.
    path : Series
        The likelihood ratio for a break at each date that was tried.
    date : label
        The date of the largest ratio, which is the first of the new regime.
    exog_coint : DataFrame or None
        After a test of β, the argument of that name with which a model has the break at `date`. It
        includes any that the model had.

    Examples
    --------
    >>> import smconon
    >>> rates = smconon.datasets.us_monthly().loc["1960":"2019", ["MPRIME", "FEDFUNDS"]]
    >>> test = smconon.VECM(rates, deterministic="ci").fit().test_stability("beta", reps=99)
    >>> round(test.statistic, 2), str(test.date), test.conclusion
    (35.7, '1987-02', 'fail to reject')
    """

    path: pd.Series
    exog_coint: pd.DataFrame | None

    @property
    def date(self) -> Any:
        """The first date of the new regime, where a break is likeliest."""
        return self.path.index[self.path.to_numpy().argmax()]

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the likelihood ratio by date, against the critical value.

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
        values = self.path.to_numpy()
        time = time_axis(self.path.index)
        peak = int(values.argmax())
        ax.plot(time, values, linewidth=1.2)
        ax.plot(time[[peak]], values[[peak]], "o", color="C3", label=place(self.path.index, peak))
        if np.isfinite(self.critical_value):
            of_what = " for the largest" if len(values) > 1 else ""
            legend = f"{phrases.percent(self.signif)} critical value{of_what}"
            ax.axhline(self.critical_value, color="0.2", linestyle="--", label=legend)
        ax.set(xlabel="first date of the new regime", ylabel="likelihood ratio")
        set_title(ax, f"{self._title} ({phrases.p_equals(self.pvalue)})")
        add_legend(ax)
        return fig


def break_test(
    alternative: BreakInAll | BreakInBeta,
    null: Callable[[], WildBootstrap],
    date: Any,
    trim: Any,
    settings: Settings,
    formula_lags: int,
) -> StabilityTestResults:
    """Test the fit against a break at `date`, or else at any date that `trim` leaves.

    `formula_lags` is the number of first rows that a formula uses up.
    """
    fit = alternative.fit
    vecm = fit.vecm
    width = vecm.design.width
    trim = trimmed_share(trim)
    rows = _rows_to_try(vecm, alternative.least_rows, date, trim)
    path = path_of(alternative.ratios(vecm.data.series[None]), rows, width)
    row = int(rows[path.argmax()])
    if isinstance(alternative, BreakInBeta):
        shifts = _shifts(alternative, row)
        if shifts.empty:
            raise ValueError(
                f"The model has this break already, in {place(vecm.dates, row)}. Test the model "
                "without its shifts, or another date."
            )
        exog_coint = _with_own_columns(vecm, shifts)
        subject = "the cointegrating relations"
        advice = _ADVICE_ON_BETA
    else:
        exog_coint = None
        subject = "the coefficients"
        advice = _advice_on_parts(vecm, row, formula_lags)

    def replicates(levels: Array) -> Array:
        return largest_of(alternative.ratios(levels), len(levels), rows)

    def with_full_shocks() -> WildBootstrap:
        # A burst of large shocks pulls the fit toward itself. Its plain residuals would give
        # samples that are calmer than the data, and the test would take the burst for a break.
        process = null()
        return replace(process, resid=deleted_residuals(process.resid, fit.regressors()))

    floats = _DATES_AT_ONCE * width**2 + 3 * vecm.design.nobs * width
    statistic = Statistic(path.max(), math.nan, None)
    outcome = bootstrap_test(
        [statistic], with_full_shocks, replicates, settings, floats, together=32
    )

    when = f"in {place(vecm.dates, row)}"
    sentences = []
    if date is None:
        when = f"at any date from {span(vecm.dates[rows])}"
        sentences.append(f"The ratio is largest with the new regime from {place(vecm.dates, row)}.")
        if rows[0] > math.ceil(trim * vecm.design.nobs):
            sentences.append(
                f"Each part needs {alternative.least_rows} rows, which is more than trim leaves."
            )
    if outcome.rejects(settings.signif):
        sentences.append(advice)
    sentences += [fit.spec.source(settings), *notes_on_volatility(vecm)]
    return StabilityTestResults(
        f"Test of a break in {subject}",
        f"No break {when}",
        outcome,
        settings.signif,
        sentences,
        pd.Series(path, vecm.dates[rows], name="statistic"),
        exog_coint,
    )


def _rows_to_try(vecm: VecmRegression, least_rows: int, date: Any, trim: float) -> Array:
    """The rows that could start the new regime."""
    nobs = vecm.design.nobs
    if 2 * least_rows > nobs:
        raise ValueError(
            f"Each side of a break needs {least_rows} rows, and the sample has {nobs}. Use a "
            "longer sample, or fewer series, lags or terms."
        )
    if date is None:
        least = max(least_rows, min(math.ceil(trim * nobs), nobs // 2))
        return np.arange(least, nobs - least + 1)
    row = row_at(vecm.data.index, date, "date") - vecm.design.presample
    if not least_rows <= row <= nobs - least_rows:
        possible = span(vecm.dates[least_rows : nobs - least_rows + 1])
        raise ValueError(
            f"date={date!r} does not leave each side the {least_rows} rows that it needs. Choose "
            f"one from {possible}."
        )
    return np.array([row])


def _shifts(alternative: BreakInBeta, row: int) -> pd.DataFrame:
    """The step's product with each level that shifts."""
    vecm = alternative.fit.vecm
    data = vecm.data
    first = vecm.design.presample + row
    # Terms inside the relations enter a row later, so the step starts a row earlier.
    is_new = np.arange(len(data.series)) >= first - 1
    shifting = alternative.shifting
    products = np.hstack([data.series, vecm.inside]) @ shifting * is_new[:, None]
    names = []
    for number, direction in enumerate(shifting.T, 1):
        (rows,) = np.nonzero(np.abs(direction) > 1e-12)
        name = vecm.long_run_names[rows[0]] if len(rows) == 1 else f"shift{number}"
        names.append(f"{name} from {place(data.index, first)}")
    # A dummy that is empty on one side, or that the model has already, is no new column.
    design = vecm.design
    known = np.hstack([design.outside, design.inside])
    independent = independent_columns(np.hstack([known, products[design.k_ar_diff : -1]]))
    new = [i for i in range(len(names)) if known.shape[1] + i in independent]
    # The user's rows may include incomplete ones, and the model needs as many of each input.
    given = data.sample.given["endog"].frame().index
    columns = np.full((len(given), len(new)), np.nan)
    columns[data.sample.rows] = products[:, new]
    return pd.DataFrame(columns, given, [names[i] for i in new])


def _with_own_columns(vecm: VecmRegression, shifts: pd.DataFrame) -> pd.DataFrame:
    own = vecm.data.sample.given.get("exog_coint")
    return shifts if own is None else pd.concat([own.frame(), shifts], axis=1)


def _advice_on_parts(vecm: VecmRegression, row: int, formula_lags: int) -> str:
    sample = vecm.data.sample
    given = sample.given["endog"].frame().index
    first = int(sample.rows[vecm.design.presample + row])
    start = max(int(sample.rows[row]) - formula_lags, 0)
    parts = f"data[:{first}] and data[{start}:]"
    condition = ""
    if not given.equals(pd.RangeIndex(len(given))):
        # Dates that are written as text would be sorted by their spelling.
        is_text = given.dtype.kind not in "iuf" and not has_clock(given)
        rows = "data.loc" if is_text else "data.sort_index().loc"
        parts = f"{rows}[:{_as_key(given[first - 1])}] and {rows}[{_as_key(given[start])}:]"
        order = ", oldest first" if is_text else ""
        condition = f" Here data is a frame with the dates in its index{order}."
    return (
        f"To model this break, fit the two parts apart, on {parts}. The second starts early, for "
        f"the rows that serve as its lags.{condition}"
    )


def _as_key(value: Any) -> str:
    """A row's label, as code that ``.loc`` takes."""
    return str(value) if is_number(value) else repr(label(value))
