"""Choosing the lags and both ranks together (Athanasopoulos, Guillén, Issler and Vahid 2011)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, Protocol

import numpy as np
import pandas as pd

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.results import CommonCycleResults
from smconon.inference.notes import Conclusion
from smconon.inference.tasks import run_tasks
from smconon.numerics.linalg import Array, divide_upper, log_det_moments
from smconon.reports import phrases
from smconon.reports.latex import headings
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table
from smconon.storage.records import storable
from smconon.vecm.unrestricted.lag_order import count_regressors, residual_factors, with_fewer_lags
from smconon.vecm.unrestricted.regression import VecmRegression

_COUNTS = ["k_ar_diff", "coint_rank", "n_vectors"]


def compare_models(vecm: VecmRegression, progress: bool) -> pd.DataFrame:
    """A row for each candidate of the two steps. The last row marked as chosen is the choice."""
    first = _compare_lags_and_vectors(vecm, progress)
    order, _, count = first.loc[first["value"].idxmin(), _COUNTS]
    second = _compare_coint_ranks(vecm, order, count, progress)
    return pd.concat([first, second], ignore_index=True)


def _compare_lags_and_vectors(vecm: VecmRegression, progress: bool) -> pd.DataFrame:
    """Step 1: Hannan and Quinn's criterion at full cointegrating rank."""
    n = vecm.design.n_series
    tasks = [partial(residual_factors, vecm, with_own_lags) for with_own_lags in (True, False)]
    with_lags, without_lags = run_tasks(tasks, [1, 1], "steps", progress=progress)
    # These are 1/(1 - ν) for the squared canonical correlations ν with the lags, smallest first.
    # Each vector raises log det Ω by the log of one of them.
    roots = np.linalg.svd(divide_upper(without_lags, with_lags), compute_uv=False)[:, ::-1] ** 2
    # n vectors remove every lag, so that candidate appears once, as the model with no lags.
    pairs = [(0, n), *product(range(1, vecm.design.presample), range(n))]
    log_dets = {
        (order, n, count): log_det_moments(with_lags[order]) + np.log(roots[order, :count]).sum()
        for order, count in pairs
    }
    penalty = 2 * np.log(np.log(vecm.design.nobs))
    return _criterion_table(vecm, "hqic", penalty, log_dets)


def _compare_coint_ranks(
    vecm: VecmRegression, order: int, count: int, progress: bool
) -> pd.DataFrame:
    """Step 2: Schwarz's criterion for the joint estimate at each cointegrating rank."""
    design, factor = with_fewer_lags(vecm, order)
    systems = [CycleSystem(design, rank, weak=True) for rank in range(design.n_series + 1)]
    tasks = [partial(joint.estimate, system, factor[None], count, joint=True) for system in systems]
    fits = run_tasks(tasks, [1] * len(tasks), "steps", progress=progress)
    log_dets = {(order, rank, count): fit.log_det[0] for rank, fit in enumerate(fits)}
    return _criterion_table(vecm, "bic", np.log(vecm.design.nobs), log_dets)


def _criterion_table(
    vecm: VecmRegression, name: str, penalty: float, log_dets: dict[tuple[int, int, int], Array]
) -> pd.DataFrame:
    """Minus twice the log-likelihood of each candidate, plus `penalty` for each parameter.

    `log_dets` maps a candidate's `_COUNTS` to the log determinant of its residuals' moments.
    """
    n = vecm.design.n_series
    nobs = vecm.design.nobs
    table = pd.DataFrame(list(log_dets), columns=_COUNTS)
    order, rank, count = table.to_numpy().T
    saved_by_rank = (n - rank) * (vecm.design.n_long_run - rank)
    saved_by_vectors = count * np.maximum(n * order - n + count, 0)
    n_params = n * count_regressors(vecm, order) - saved_by_rank - saved_by_vectors
    deviance = nobs * (n * np.log(2 * np.pi * np.e / nobs) + np.array(list(log_dets.values())))
    values = deviance + penalty * n_params
    return table.assign(criterion=name, value=values, chosen=table.index == values.argmin())


def chosen(table: pd.DataFrame, column: str) -> int:
    """The final choice for one of the `_COUNTS`."""
    return int(table.loc[table["chosen"], column].iloc[-1])


class _FittableModel(Protocol):
    """Stands for `CommonCycleVECM`, whose module imports this one."""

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
    k_ar_diff, coint_rank, n_vectors : int
        The chosen numbers of lagged differences, cointegrating relations and cofeature vectors.

    Examples
    --------
    >>> import smconon
    >>> choice = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).select_model(4)
    >>> choice.k_ar_diff, choice.coint_rank, choice.n_vectors
    (1, 1, 2)
    """

    table: pd.DataFrame
    model: _FittableModel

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
        """Estimate the chosen model, by the joint method unless `method` says otherwise.

        Parameters
        ----------
        **options
            The keywords of `CommonCycleVECM.fit`, other than the number of vectors.

        Returns
        -------
        CommonCycleResults
            The fit of `model` with `n_vectors` cofeature vectors.
        """
        return self.model.fit(self.n_vectors, **{"method": "joint"} | options)

    def summary(self) -> Summary:
        """Show the choice in words, and how far each candidate's criterion is above the best.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has a table for each of the two steps.
        """
        first = self.table[self.table["criterion"] == "hqic"]
        second = self.table[self.table["criterion"] == "bic"]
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
        conclusion = Conclusion(
            "the criteria choose "
            f"{phrases.counted(self.k_ar_diff, 'lagged difference')}, "
            f"{phrases.counted(self.coint_rank, 'cointegrating relation')} and "
            f"{phrases.counted(self.n_vectors, 'cofeature vector')} in the weak form."
        )
        limits = (
            "No candidate has a delay, or a restriction on alpha or beta. Later tests take this "
            "choice as given."
        )
        return Summary(tables, [conclusion, limits])
