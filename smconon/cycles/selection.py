"""Choosing the lags and both ranks together (Athanasopoulos, Guillén, Issler and Vahid 2011)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.results import CommonCycleResults
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.lag_order import with_fewer_lags
from smconon.vecm.problem import Vecm

_COUNTS = ["k_ar_diff", "coint_rank", "n_vectors"]


def compare_models(vecm: Vecm) -> pd.DataFrame:
    """A row for each candidate of the two steps. The last one chosen is the choice."""
    n, nobs = vecm.design.n_series, vecm.design.nobs

    def criterion(order: int, rank: int, count: int, penalty: float) -> float:
        system = CycleSystem(replace(vecm.design, k_ar_diff=order), rank, weak=True)
        factor = with_fewer_lags(vecm.design, vecm.factor, order)[None]
        log_det = joint.estimate(system, factor, count, True).log_det[0] - n * np.log(nobs)
        long_run = rank * (n + vecm.design.n_long_run - rank)
        size = n * system.design.lags.stop - system.df(count) + long_run
        return float(nobs * (n * np.log(2 * np.pi * np.e) + log_det) + penalty * size)

    def step(name: str, penalty: float, candidates: list[tuple[int, int, int]]) -> pd.DataFrame:
        values = pd.Series([criterion(*counts, penalty) for counts in candidates])
        table = pd.DataFrame(candidates, columns=_COUNTS)
        return table.assign(criterion=name, value=values, chosen=values.index == values.idxmin())

    # n vectors remove every lag, which is the model with none.
    pairs = [(k, n, count) for k in range(1, vecm.design.presample) for count in range(n)]
    first = step("hqic", 2 * np.log(np.log(nobs)), [(0, n, n), *pairs])
    order, _, count = first.loc[first["value"].idxmin(), _COUNTS]
    second = step("bic", np.log(nobs), [(order, rank, count) for rank in range(n + 1)])
    return pd.concat([first, second], ignore_index=True)


def chosen(table: pd.DataFrame, count: str) -> int:
    return int(table.loc[table["chosen"], count].iloc[-1])


class _Model(Protocol):
    @property
    def fit(self) -> Callable[..., CommonCycleResults]: ...


@storable("model_selection")
@dataclass(frozen=True, repr=False, eq=False)
class ModelSelection(Report):
    """The lags and both ranks, from `CommonCycleVECM.select_model`.

    Attributes
    ----------
    table : DataFrame
        A row for each candidate: its three counts, the ``criterion``, its ``value`` and whether
        its step has ``chosen`` it. The first step leaves the levels free, at full `coint_rank`.
    model : CommonCycleVECM
        The model in the weak form, with the chosen lags and cointegrating rank.

    Examples
    --------
    >>> import smconon
    >>> choice = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).select_model(4)
    >>> choice.k_ar_diff, choice.coint_rank, choice.n_vectors
    (1, 1, 2)
    """

    table: pd.DataFrame
    model: _Model

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences."""
        return chosen(self.table, "k_ar_diff")

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return chosen(self.table, "coint_rank")

    @property
    def n_vectors(self) -> int:
        """The number of cofeature vectors in the weak form: without lags, one for each series."""
        return chosen(self.table, "n_vectors")

    def fit(self, **options: Any) -> CommonCycleResults:
        """Fit `model` with `n_vectors` by the joint method. The options are those of its `fit`."""
        return self.model.fit(self.n_vectors, **{"method": "joint"} | options)

    def summary(self) -> Summary:
        """The choice in words, and each step's criterion above its minimum."""
        first, second = (self.table[self.table["criterion"] == name] for name in ("hqic", "bic"))
        grid = first.pivot(index="k_ar_diff", columns="n_vectors", values="value")
        ranks = second.set_index("coint_rank")[["value"]]
        tables = [
            Table(
                "Step 1: Hannan-Quinn above its minimum, by lags and by number of vectors",
                headings("k_ar_diff", *map(str, grid)),
                phrases.rows(grid.index, grid - first["value"].min()),
            ),
            Table(
                "Step 2: Schwarz above its minimum, by cointegrating rank",
                headings("coint_rank", "excess"),
                phrases.rows(ranks.index, ranks - ranks.min()),
            ),
        ]
        conclusion = (
            f"Conclusion: {phrases.counted(self.k_ar_diff, 'lagged difference')}, "
            f"{phrases.counted(self.coint_rank, 'cointegrating relation')} and "
            f"{phrases.counted(self.n_vectors, 'cofeature vector')} in the weak form."
        )
        return Summary(tables, [conclusion, "Later tests take this choice as given."])
