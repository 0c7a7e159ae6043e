"""The results of a sequence of tests that chooses a count."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from smconon.base import phrases
from smconon.base.plotting import plot_nulls
from smconon.base.report import Report
from smconon.base.settings import Verdict
from smconon.base.storage import storable
from smconon.base.summary import Summary, Table

BY_CONSTRUCTION = "holds by construction"


def step_down(counts: range, rejects: Callable[[int], bool]) -> int:
    """The largest count that is not rejected, or 0. Tests no more rows than it must."""
    return next((count for count in reversed(counts) if not rejects(count)), 0)


def step_up(counts: range, rejects: Callable[[int], bool]) -> int:
    """The smallest count that is not rejected, or one past the last."""
    return next((count for count in counts if not rejects(count)), counts.stop)


@dataclass(frozen=True, repr=False)
class _Sequence(Report):
    _title: str
    _verdicts: dict[int, Verdict]
    _choice: int
    _signif: float
    _sentences: list[str]

    def _frame(self, index_name: str) -> pd.DataFrame:
        columns = ["statistic", "df", "critical_value", "pvalue", "pvalue_asymptotic"]
        verdicts = list(self._verdicts.values())
        extras = dict.fromkeys(key for verdict in verdicts for key in verdict.extra)
        table = pd.DataFrame(
            [[getattr(verdict, name) for name in columns] for verdict in verdicts],
            pd.Index(list(self._verdicts), dtype=int, name=index_name),
            columns,
            dtype=float,
        )
        for key in extras:
            table[key] = [verdict.extra.get(key, float("nan")) for verdict in verdicts]
        table["failed"] = pd.Series([v.failed for v in verdicts], table.index, dtype=int)
        table["note"] = [BY_CONSTRUCTION if v.by_construction else "" for v in verdicts]
        return table

    def _table(
        self, table: pd.DataFrame, title: str, counts: list[str], suffix: str = ""
    ) -> Table:
        """The columns that end in `suffix`, with the choice marked in the main table."""
        simulated = any(verdict.draws is not None for verdict in self._verdicts.values())
        columns = {
            f"statistic{suffix}": ("statistic", phrases.number),
            f"df{suffix}": ("df", "{:.0f}".format),
            f"critical_value{suffix}": (f"{phrases.percent(self._signif)} crit.", phrases.number),
            f"pvalue{suffix}": ("p-value", phrases.pvalue),
            f"pvalue{suffix}_asymptotic": ("asympt. p", phrases.pvalue),
        }
        if not simulated:
            del columns[f"pvalue{suffix}_asymptotic"]
        shown = {key: item for key, item in columns.items() if table[key].notna().any()}
        rows = []
        for count, row in table.reset_index().set_index(table.index).iterrows():
            mark = "<- chosen" if count == self._choice and not suffix else ""
            if row["note"]:
                mark = f"by construction {mark[:2]}".strip()
            cells = ["" if row["note"] else form(row[key]) for key, (_, form) in shown.items()]
            rows.append([*(str(row[name]) for name in counts), *cells, mark])
        return Table(title, [*counts, *(label for label, _ in shown.values()), ""], rows, labels=0)

    def _tables(self) -> list[Table]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        notes = [note for verdict in self._verdicts.values() for note in verdict.notes]
        if any(verdict.by_construction for verdict in self._verdicts.values()):
            notes.append(
                f"A null that {BY_CONSTRUCTION} needs no test: the model has too few "
                "regressors for it to be false."
            )
        return [*self._sentences, *dict.fromkeys(notes)]

    def summary(self) -> Summary:
        """The table with the choice marked, and the conclusion in words."""
        return Summary(self._tables(), self._notes())

    def _plot(self, name: str, count: int | None, fig: Any, ax: Any) -> Any:
        if count is not None and count not in self._verdicts:
            raise ValueError(f"{name}={count!r} is not among the rows {list(self._verdicts)}.")
        rows = self._verdicts if count is None else [count]
        if count is None and hasattr(ax, "plot"):
            # One set of axes gets the row that decided the choice.
            tested = [row for row in rows if self._verdicts[row].draws is not None]
            rows = sorted(tested, key=lambda row: abs(row - self._choice))[:1]
        return plot_nulls({f"Null: {name} = {i}": self._verdicts[i] for i in rows}, fig, ax)


@storable("rank_test")
@dataclass(frozen=True, repr=False)
class RankTestResults(_Sequence):
    """The test of how many vectors there are, from ``rank_test()``.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.NonparamCotrend(smconon.simulate.cotrend(500)).fit()
    >>> test = results.rank_test()
    >>> test.n_vectors, test.table.index.tolist()
    (2, [1, 2, 3])
    """

    _n_series: int

    @property
    def n_vectors(self) -> int:
        """The number of vectors that the test chooses."""
        return self._choice

    @property
    def table(self) -> pd.DataFrame:
        """A row for each number of vectors under the null.

        ``pvalue`` and ``critical_value`` follow the inference, and a null is rejected where
        ``pvalue <= signif``. ``failed`` counts failed replications.
        """
        table = self._frame("n_vectors")
        table.insert(0, "n_common", self._n_series - table.index)
        return table

    def _tables(self) -> list[Table]:
        table, counts = self.table, ["n_vectors", "n_common"]
        if table.empty:
            return []
        tables = [self._table(table, self._title, counts)]
        if "statistic_next" in table:
            title = "The same nulls, each against one more common component"
            tables.append(self._table(table, title, counts, "_next"))
        return tables

    def plot(self, n_vectors: int | None = None, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the simulated null of one row, or of all, and return the figure."""
        return self._plot("n_vectors", n_vectors, fig, ax)


@storable("coint_rank_test")
@dataclass(frozen=True, repr=False)
class CointRankTestResults(_Sequence):
    """The test of the cointegrating rank, from ``coint_rank_test()``.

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
        maximum-eigenvalue test.
        """
        return self._frame("coint_rank")

    def _tables(self) -> list[Table]:
        table = self.table
        tables = [self._table(table, self._title, ["coint_rank"])]
        if "statistic_max" in table:
            tables.append(self._table(table, "Maximum-eigenvalue test", ["coint_rank"], "_max"))
        return tables

    def plot(self, coint_rank: int | None = None, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the simulated null of one row, or of all, and return the figure."""
        return self._plot("coint_rank", coint_rank, fig, ax)
