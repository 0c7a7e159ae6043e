"""The results of a test of one hypothesis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from smconon.inference.notes import Conclusion
from smconon.inference.outcomes import Outcome
from smconon.inference.profiles import AcceptedSet
from smconon.inference.tasks import run_tasks
from smconon.inputs import options
from smconon.reports import phrases
from smconon.reports.conclusions import unbounded_cautions
from smconon.reports.latex import coefficient
from smconon.reports.plotting import (
    ProfileBound,
    draw_profile,
    one_panel,
    plot_nulls,
)
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table, estimates_table, relations_table
from smconon.storage.records import storable


@storable("hypothesis_test")
@dataclass(frozen=True, repr=False, eq=False)
class HypothesisTestResults(Report):
    """A test of one null hypothesis.

    ``test_statistic``, ``crit_value`` and ``conclusion`` are there for code written against
    statsmodels' residual tests.

    Attributes
    ----------
    statistic : float
        The value of the test statistic on the data.
    df : float
        The number of restrictions that bind, or NaN where there is no such count.
    pvalue, pvalue_asymptotic : float
        The p-value by the inference that was asked for, and that from the limit.
    critical_value : float
        The value that the statistic must pass to reject at the level `signif`.
    conclusion : str
        Either "reject" or "fail to reject".

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit(1)
    >>> test = results.test_normality()
    >>> test.df, test.conclusion
    (6, 'fail to reject')
    """

    _title: str
    _null: str
    _outcome: Outcome
    _signif: float
    _sentences: list[str]

    @property
    def statistic(self) -> float:
        """The test statistic."""
        return self._outcome.statistic

    test_statistic = statistic

    @property
    def df(self) -> float:
        """The number of restrictions that bind, or NaN where there is no such count."""
        return self._outcome.df if np.isnan(self._outcome.df) else int(self._outcome.df)

    @property
    def pvalue(self) -> float:
        """The p-value by the inference that was asked for."""
        return self._outcome.pvalue

    @property
    def pvalue_asymptotic(self) -> float:
        """The p-value from the asymptotic null distribution."""
        return self._outcome.pvalue_asymptotic

    @property
    def critical_value(self) -> float:
        """The value that the statistic must pass to reject."""
        return self._outcome.critical_value

    crit_value = critical_value

    @property
    def signif(self) -> float:
        """The level of the test."""
        return self._signif

    @property
    def failed(self) -> int:
        """The number of replications that overflowed, were singular or lost a non-linear term."""
        return self._outcome.failed

    @property
    def conclusion(self) -> str:
        """Either "reject" or "fail to reject"."""
        return "reject" if self._outcome.rejects(self._signif) else "fail to reject"

    @property
    def _words(self) -> str:
        return self._null

    def _tables(self) -> list[Table]:
        rows = [
            ["Null hypothesis", self._words],
            ["Statistic", phrases.number(self.statistic)],
            ["Degrees of freedom", "" if np.isnan(self.df) else str(self.df)],
            [
                f"{phrases.percent(self._signif)} critical value",
                phrases.number(self.critical_value),
            ],
            ["P-value", phrases.pvalue(self.pvalue)],
        ]
        if self._outcome.draws is not None:
            rows.append(["Asymptotic p-value", phrases.pvalue(self.pvalue_asymptotic)])
        return [Table(self._title, None, [row for row in rows if row[1]], labels=2, prose=True)]

    def summary(self) -> Summary:
        """The hypothesis, the test and the conclusion in words.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        decision = "rejects" if self.conclusion == "reject" else "does not reject"
        conclusion = Conclusion(
            f"at the {phrases.percent(self._signif)} level the test {decision} the null "
            f"({phrases.p_equals(self.pvalue)})."
        )
        return Summary(self._tables(), [conclusion, *self._notes()])

    def _notes(self) -> list[str]:
        return [*self._sentences, *self._outcome.notes]

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the simulated null distribution, with the data's statistic marked.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            The axes to draw on, in place of `fig`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        return plot_nulls({self._title: self._outcome}, fig, ax)


@dataclass(frozen=True)
class UnderNull:
    """What restricted results tell the report of their test.

    Attributes
    ----------
    words : str
        The null hypothesis.
    params : Series
        The parameters of the hypothesis, of which some are `identified`.
    profile_deviance : callable
        Maps a parameter's name and a value for it to the statistic, but for a constant.
    bound : callable, optional
        Maps a parameter's name and a level to the rise in that statistic which ends its interval.
    unbounded : callable
        Gives the 95% sets of the parameters that the data do not bound.
    title : str
        Of the table of `vectors`, which any `tables` follow.
    """

    words: str
    vectors: pd.DataFrame
    params: pd.Series
    identified: list[str]
    bse: Callable[[], pd.Series]
    profile_deviance: Callable[[str, float], float]
    progress: bool
    bound: Callable[[str, float], ProfileBound] | None = None
    unbounded: Callable[[], dict[str, AcceptedSet]] = dict
    title: str = "Relations under the null"
    tables: tuple[Table, ...] = ()


class RestrictedResults(Protocol):
    """The results of any model, which this folder may not import."""

    def _under_null(self, subject: str) -> UnderNull: ...


R = TypeVar("R", bound=RestrictedResults)


@storable("restriction_test")
@dataclass(frozen=True, repr=False, eq=False)
class RestrictionTestResults(HypothesisTestResults, Generic[R]):
    """The test of a hypothesis, from ``test_restriction`` or ``test_long_run``.

    Attributes
    ----------
    restricted : results
        The model's results under the null.
    params, bse : Series
        The free parameters of the hypothesis, and their standard errors.
    vectors : DataFrame
        The vectors under the null.
    statistic : float
        The value of the test statistic on the data.
    df : float
        The number of restrictions that bind, or NaN where there is no such count.
    pvalue, pvalue_asymptotic : float
        The p-value by the inference that was asked for, and that from the limit.
    critical_value : float
        The value that the statistic must pass to reject at the level `signif`.
    conclusion : str
        Either "reject" or "fail to reject".

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CoNonLinearVECM(smconon.simulate.conon(30_000)).fit(2)
    >>> test = results.test_restriction(["y1 - phi*y3", "y2 - y3"], inference="asymptotic")
    >>> test.df, test.params.round(1).to_dict()
    (1, {'phi': 0.8})
    """

    restricted: R
    _subject: str = "vectors"

    @cached_property
    def _fit(self) -> UnderNull:
        return self.restricted._under_null(self._subject)  # noqa: SLF001

    @property
    def params(self) -> pd.Series:
        """The free parameters of H, by name. One that is not identified is held fixed."""
        return self._fit.params.copy()

    @property
    def bse(self) -> pd.Series:
        """Standard errors of `params`: NaN if not identified, or in a nonparametric model."""
        return self._fit.bse()

    @property
    def vectors(self) -> pd.DataFrame:
        """The vectors under the null: for ``test_long_run``, the cointegrating ones."""
        return self._fit.vectors.copy()

    @property
    def _words(self) -> str:
        # A file keeps the plain text alone.
        return self._fit.words

    def _tables(self) -> list[Table]:
        tables = super()._tables()
        if len(self.params):
            columns = pd.DataFrame({"estimate": self.params, "std err": self.bse})
            labels = map(coefficient, columns.index)
            unbounded = self._fit.unbounded()
            tables.append(estimates_table("Free parameters", labels, columns, unbounded))
        return [*tables, relations_table(self._fit.title, self.vectors), *self._fit.tables]

    def _notes(self) -> list[str]:
        return [*unbounded_cautions(self._fit.unbounded()), *super()._notes()]

    def _run_summary_tests(self) -> None:
        self._fit.unbounded()

    def profile(self, name: str | None = None, values: Any = None) -> pd.Series:
        """The test statistic as one free parameter is held at each of `values`.

        The other parameters are estimated anew at each value.

        Parameters
        ----------
        name : str, optional
            By default, the first identified parameter.
        values : array_like, optional
            By default, a range about the estimate.

        Returns
        -------
        Series
            The statistic, indexed by the parameter's values.
        """
        names = self._fit.identified
        if not names:
            kind = "identified" if len(self.params) else "free"
            raise ValueError(f"H has no {kind} parameter to profile. Name one, as in 'a - phi*b'.")
        name = options.one_of("name", names[0] if name is None else name, names)
        if values is None:
            centre = self.params[name]
            error = self.bse[name]
            step = error if error > 0 else abs(centre) / 4
            values = centre + np.linspace(-4, 4, 61) * step
        grid = pd.Index(np.atleast_1d(values), dtype=float, name=name)
        tasks = [partial(self._fit.profile_deviance, name, x) for x in [self.params[name], *grid]]
        least, *deviances = run_tasks(
            tasks, [1] * len(tasks), "values", progress=self._fit.progress
        )
        return pd.Series(np.array(deviances) - least + self.statistic, grid, name="statistic")

    def plot_profile(
        self, name: str | None = None, values: Any = None, *, fig: Any = None, ax: Any = None
    ) -> Any:
        """Plot `profile`, which is lowest where the likelihood is highest.

        Parameters
        ----------
        name : str, optional
            The parameter; by default the first that is identified.
        values : array_like, optional
            The values to hold it at; by default a range about the estimate.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            The axes to draw on, in place of `fig`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        profile = self.profile(name, values)
        fig, ax = one_panel(fig, ax)
        name = str(profile.index.name)
        bound = None
        if self._fit.bound is not None:
            rise = self._fit.bound(name, self._signif)
            bound = rise._replace(height=self.statistic + rise.height)
        draw_profile(ax, profile, self.params[name], bound)
        return fig
