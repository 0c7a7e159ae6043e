"""The induced-order test for every pair of a panel."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from smconon.base import options
from smconon.base.columns import name_of
from smconon.base.dates import timeline
from smconon.base.sample import check_names
from smconon.base.settings import checked_jobs
from smconon.induced import cautions
from smconon.induced.pairs import Doubt, screen_block
from smconon.induced.panel import Panel
from smconon.induced.statistics import STATISTICS
from smconon.inference.tasks import run_tasks
from smconon.numerics.linalg import Array

_TASK_CELLS = 30_000_000


def screen_pairs(
    frame: Any,
    *,
    statistic: Literal["ks", "cvm"] = "ks",
    drift: bool | None = None,
    n_jobs: int = 1,
    progress: bool = True,
) -> pd.DataFrame:
    """Test every pair of columns for a monotone long-run link.

    The null is two random walks with the trend, correlation, persistence, lead and shared jumps
    that the pair's ranks show.

    Parameters
    ----------
    frame : DataFrame
        A series in each column. Each pair is compared on the dates that both cover.
    statistic : {"ks", "cvm"}
        As in `InducedOrderCoint`. "cvm" finds many more links.
    drift : bool, optional
        As in `InducedOrderCoint`: False says that no series drifts.
    n_jobs : int
        The number of joblib workers, or -1 for all. It changes no number.
    progress : bool
        Show a bar on long runs, if tqdm is installed.

    Returns
    -------
    DataFrame
        A row for each pair, strongest evidence first: ``y``, ``x``, ``sign``, ``statistic``,
        ``nobs``, ``correlation`` (of the shocks, in the long run), ``pvalue``,
        ``pvalue_adjusted`` (Benjamini and Hochberg's, for the false-discovery rate) and
        ``reason``, which says why a pair could not be tested, or starts with "Caution" where its
        p-value needs one. P-values stop at 1e-9.

    Examples
    --------
    >>> import smconon
    >>> panel = smconon.simulate.random_walks(1000, 20, correlation=0.3)
    >>> panel["link"] = panel["y7"].rolling(3).mean() ** 3
    >>> smconon.screen_pairs(panel).loc[0, ["y", "x"]].tolist()
    ['y7', 'link']
    """
    options.one_of("statistic", statistic, STATISTICS)
    drift = drift is None or options.flag("drift", drift)
    frame = pd.DataFrame(frame)
    count = frame.shape[1]
    if count < 2 or len(frame) < 2:
        raise ValueError(
            f"screen_pairs needs rows of at least two series, not the shape {frame.shape}."
        )
    check_names([name_of(label) for label in frame.columns])
    order = timeline(frame.index)
    panel = Panel.of(frame.iloc[::-1] if order.newest_first else frame, order.periods)

    partners = np.arange(count - 1, 0, -1)
    task_of = partners.cumsum() * len(frame) // _TASK_CELLS
    blocks = [np.flatnonzero(task_of == task) for task in np.unique(task_of)]
    tasks = [partial(screen_block, panel, block, statistic, drift) for block in blocks]
    sizes = [int(partners[block].sum()) for block in blocks]
    parts = run_tasks(
        tasks, sizes, "pairs", checked_jobs(n_jobs), options.flag("progress", progress)
    )
    sign, value, nobs, correlation, pvalue, doubt = np.concatenate(parts, axis=1)

    tested = ~np.isnan(pvalue)
    adjusted = np.full(len(pvalue), np.nan)
    if tested.any():
        adjusted[tested] = multipletests(pvalue[tested], method="fdr_bh")[1]
    first, second = np.triu_indices(count, 1)
    reason = _cautions(doubt, panel.names, first, second)
    reason[~tested] = [
        panel.obstacle(*pair) for pair in zip(first[~tested], second[~tested], strict=True)
    ]
    labels = frame.columns.to_flat_index()
    columns = {
        "y": labels[first], "x": labels[second], "sign": sign, "statistic": value,
        "nobs": nobs.astype(int), "correlation": correlation, "pvalue": pvalue,
        "pvalue_adjusted": adjusted, "reason": reason,
    }  # fmt: skip
    ranking = np.lexsort((value, pvalue))
    return pd.DataFrame({name: column[ranking] for name, column in columns.items()}, copy=False)


def _cautions(doubt: Array, names: list[str], first: Array, second: Array) -> Array:
    reason = np.full(len(doubt), "", dtype=object)
    reason[doubt == Doubt.ONE_WAY] = cautions.ONE_WAY
    reason[doubt == Doubt.NEAR_DUPLICATES] = cautions.NEAR_DUPLICATES
    sticky = np.array([cautions.sticky(name) for name in names], dtype=object)
    for kind, series in ((Doubt.FIRST_IS_STICKY, first), (Doubt.SECOND_IS_STICKY, second)):
        reason[doubt == kind] = sticky[series[doubt == kind]]
    return reason
