"""The induced-order test for every pair of a panel."""

from functools import partial
from sys import intern
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from smconon.induced import cautions
from smconon.induced.screening.pairs import PairCaution, screen_block
from smconon.induced.screening.panel import Panel
from smconon.induced.statistics import STATISTICS
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import checked_jobs
from smconon.inference.tasks import run_tasks
from smconon.inputs import options
from smconon.inputs.pairs import Part, read_pairs
from smconon.numerics.linalg import Array

_TASK_CELLS = 30_000_000


@one_progress_bar()
def screen_pairs(
    frame: Any,
    *,
    statistic: Literal["ks", "cvm"] = "ks",
    drift: bool | None = None,
    missing: Literal["trim", "raise", "drop"] = "trim",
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
    missing : {"trim", "raise", "drop"}
        "trim" leaves a pair untested if it has a gap, and "raise" refuses any missing value.
        "drop" compares each pair on the dates that both have, as for markets with different
        holidays, with a warning.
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
    workers = checked_jobs(n_jobs), options.flag("progress", progress)
    labels, parts = read_pairs(frame, missing)
    size = len(labels) * (len(labels) - 1) // 2
    found, reason = np.empty((5, size)), np.full(size, "", dtype=object)
    for part in parts:
        found[:, part.slots], reason[part.slots] = _test_part(part, statistic, drift, *workers)
    sign, value, nobs, correlation, pvalue = found

    tested = ~np.isnan(pvalue)
    adjusted = np.full(len(pvalue), np.nan)
    if tested.any():
        adjusted[tested] = multipletests(pvalue[tested], method="fdr_bh")[1]
    first, second = np.triu_indices(len(labels), 1)
    columns = {
        "y": first, "x": second, "sign": sign, "statistic": value,
        "nobs": nobs.astype(int), "correlation": correlation, "pvalue": pvalue,
        "pvalue_adjusted": adjusted, "reason": reason,
    }  # fmt: skip
    ranking = np.lexsort((value, pvalue))
    columns = {name: column[ranking] for name, column in columns.items()}
    return pd.DataFrame(columns | {name: labels[columns[name]] for name in "yx"}, copy=False)


def _test_part(
    part: Part, statistic: str, drift: bool, n_jobs: int, progress: bool
) -> tuple[Array, Array]:
    """What `screen_block` finds for the pairs of a part, and each pair's reason."""
    panel, first, second = Panel.of(part.frame, part.periods), part.first, part.second
    task_of = np.bincount(first).cumsum() * len(part.frame) // _TASK_CELLS
    cuts = np.flatnonzero(np.diff(task_of[first])) + 1
    blocks = list(zip(np.split(first, cuts), np.split(second, cuts), strict=True))
    tasks = [partial(screen_block, panel, *block, statistic, drift) for block in blocks]
    found = np.hstack(run_tasks(tasks, [len(b[0]) for b in blocks], "pairs", n_jobs, progress))
    reason, untested = _cautions(found[-1], panel.names, first, second), np.isnan(found[-2])
    # Most reasons are shared by many pairs, and are kept once.
    reason[untested] = list(map(intern, map(panel.obstacle, first[untested], second[untested])))
    return found[:-1], reason


def _cautions(doubt: Array, names: list[str], first: Array, second: Array) -> Array:
    reason = np.full(len(doubt), "", dtype=object)
    reason[doubt == PairCaution.ONE_WAY] = cautions.ONE_WAY
    reason[doubt == PairCaution.NEAR_DUPLICATES] = cautions.NEAR_DUPLICATES
    sticky = np.array([cautions.sticky(name) for name in names], dtype=object)
    for kind, series in (
        (PairCaution.FIRST_IS_STICKY, first),
        (PairCaution.SECOND_IS_STICKY, second),
    ):
        reason[doubt == kind] = sticky[series[doubt == kind]]
    return reason
