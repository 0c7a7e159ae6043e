"""The results of a sequence of tests that chooses a count."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from smconon.inference.outcomes import Outcome
from smconon.reports import phrases
from smconon.reports.latex import Typeset, critical_value_heading, headings
from smconon.reports.plotting import plot_nulls
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable

BY_CONSTRUCTION = "holds by construction"
_CHOSEN = Typeset("<- chosen", r"$\leftarrow$ chosen")
# The titles of the tests that may stand beside the main one, by the suffix of their columns.
# `Outcome.beside` makes those columns.
_SECOND_TESTS = {
    "_next": "The same nulls, each against one more common component",
    "_max": "Maximum-eigenvalue test",
    "_paper": "The paper's trace test",
    "_cvm": "The same null, by the mean squared rank gap (cvm)",
    "_ks": "The same null, by the largest rank gap (ks)",
}


@dataclass(frozen=True, repr=False, eq=False)
class SequenceOfTests(Report):
    """An outcome for each count under the null, and the count that they choose."""

    _title: str
    _outcomes: dict[int, Outcome]
    _choice: int
    _signif: float
    _sentences: list[str]

    def _frame(self) -> pd.DataFrame:
        columns = ["statistic", "df", "critical_value", "pvalue", "pvalue_asymptotic"]
        outcomes = list(self._outcomes.values())
        extras = dict.fromkeys(key for outcome in outcomes for key in outcome.extra)
        table = pd.DataFrame(
            [[getattr(outcome, name) for name in columns] for outcome in outcomes],
            pd.Index(list(self._outcomes), dtype=int, name=next(iter(self._counts(0)))),
            columns,
            dtype=float,
        )
        for key in extras:
            table[key] = [outcome.extra.get(key, float("nan")) for outcome in outcomes]
        table["failed"] = pd.Series([v.failed for v in outcomes], table.index, dtype=int)
        table["note"] = [BY_CONSTRUCTION if v.by_construction else "" for v in outcomes]
        return table

    def _counts(self, count: int) -> dict[str, int]:
        """The columns that label a row. The first names the table's index."""
        raise NotImplementedError

    def _table(self, title: str, suffix: str = "") -> Table:
        """The columns that end in `suffix`. The main table marks the choice."""
        table = self._frame()
        columns: dict[str, tuple[str, Callable[[float], str]]] = {
            f"statistic{suffix}": ("statistic", phrases.number),
            f"df{suffix}": ("df", "{:.0f}".format),
            f"critical_value{suffix}": (
                critical_value_heading(phrases.percent(self._signif)),
                phrases.number,
            ),
            f"pvalue{suffix}": ("p-value", phrases.pvalue),
        }
        if any(outcome.draws is not None for outcome in self._outcomes.values()):
            columns[f"pvalue{suffix}_asymptotic"] = ("asympt. p", phrases.pvalue)
        filled = table.dropna(axis=1, how="all")
        shown = {key: item for key, item in columns.items() if key in filled}
        rows = []
        for count, outcome in self._outcomes.items():
            cells = [form(table.at[count, key]) for key, (_, form) in shown.items()]
            if outcome.by_construction:
                cells = ["by construction", *[""] * (len(cells) - 1)]
            mark = _CHOSEN if count == self._choice and not suffix else ""
            rows.append([*map(str, self._counts(count).values()), *cells, mark])
        header = headings(*self._counts(0), *(label for label, _ in shown.values()), "")
        return Table(title, header, rows, labels=0)

    def _tables(self) -> list[Table]:
        if not self._outcomes:
            return []
        titles = {"": self._title} | _SECOND_TESTS
        columns = self._frame().columns
        shown = [suffix for suffix in titles if f"statistic{suffix}" in columns]
        return [self._table(titles[suffix], suffix) for suffix in shown]

    def _notes(self) -> list[str]:
        notes = [note for outcome in self._outcomes.values() for note in outcome.notes]
        if any(outcome.by_construction for outcome in self._outcomes.values()):
            notes.append(
                f"A null that {BY_CONSTRUCTION} needs no test: the model has too few "
                "regressors for it to be false."
            )
        return [*self._sentences, *dict.fromkeys(notes)]

    def summary(self) -> Summary:
        """The table with the choice marked, and the conclusion in words.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, and has ``as_html``, ``as_latex`` and ``as_csv``.
        """
        return Summary(self._tables(), self._notes())

    def _plot(self, count: int | None, fig: Any, ax: Any) -> Any:
        name = next(iter(self._counts(0)))
        if count is not None and count not in self._outcomes:
            raise ValueError(f"{name}={count!r} is not among the rows {list(self._outcomes)}.")
        rows = self._outcomes if count is None else [count]
        if count is None and hasattr(ax, "plot"):
            # One set of axes gets the row that decided the choice.
            tested = [row for row in rows if self._outcomes[row].draws is not None]
            rows = sorted(tested, key=lambda row: abs(row - self._choice))[:1]
        return plot_nulls({f"Null: {name} = {i}": self._outcomes[i] for i in rows}, fig, ax)


@storable("rank_test")
@dataclass(frozen=True, repr=False, eq=False)
class RankTestResults(SequenceOfTests):
    """The test of how many vectors there are, from ``rank_test()``.

    Attributes
    ----------
    n_vectors : int
        The number of vectors that the test chooses.
    table : DataFrame
        The statistic, critical value and p-value of each null.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.NonparamCotrend(smconon.simulate.cotrend(500)).fit()
    >>> test = results.rank_test()
    >>> test.n_vectors, test.table.index.tolist()
    (2, [1, 2, 3])
    """

    _n_series: int
    _counts_common: bool = True

    @property
    def n_vectors(self) -> int:
        """The number of vectors that the test chooses."""
        return self._choice

    @property
    def table(self) -> pd.DataFrame:
        """A row for each number of vectors under the null.

        ``pvalue`` and ``critical_value`` follow the inference, and a null is rejected where
        ``pvalue <= signif``. ``failed`` counts the replications that overflowed, were singular or
        lost a non-linear term. Columns with a suffix, such as ``pvalue_cvm``, belong to a second
        test of the same nulls.
        """
        table = self._frame()
        table.insert(0, "n_common", self._n_series - table.index)
        return table

    def _counts(self, count: int) -> dict[str, int]:
        common = {"n_common": self._n_series - count} if self._counts_common else {}
        return {"n_vectors": count} | common

    def plot(self, n_vectors: int | None = None, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the simulated null distributions, with the data's statistics marked.

        Parameters
        ----------
        n_vectors : int, optional
            The number of vectors under the null to show. By default each null gets a panel.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            The axes to draw on, in place of `fig`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        return self._plot(n_vectors, fig, ax)


@storable("coint_rank_test")
@dataclass(frozen=True, repr=False, eq=False)
class CointRankTestResults(SequenceOfTests):
    """The test of the cointegrating rank, from ``coint_rank_test()``.

    Attributes
    ----------
    coint_rank : int
        The smallest rank that the trace test does not reject.
    table : DataFrame
        The statistics, critical values and p-values of each null.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit(1)
    >>> results.coint_rank_test(inference="asymptotic").coint_rank
    1
    """

    @property
    def coint_rank(self) -> int:
        """The smallest rank that the trace test does not reject."""
        return self._choice

    @property
    def table(self) -> pd.DataFrame:
        """A row for each rank under the null.

        ``statistic`` is the trace. Columns that end in ``_max`` belong to the
        maximum-eigenvalue test, and those that end in ``_paper`` to the co-non-linear model's
        trace test with its cofeatures taken as known.
        """
        return self._frame()

    def _counts(self, count: int) -> dict[str, int]:
        return {"coint_rank": count}

    def plot(self, coint_rank: int | None = None, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the simulated null distributions, with the data's statistics marked.

        Parameters
        ----------
        coint_rank : int, optional
            The rank under the null to show. By default each null gets a panel.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw in.
        ax : Axes or array of Axes, optional
            The axes to draw on, in place of `fig`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        return self._plot(coint_rank, fig, ax)
