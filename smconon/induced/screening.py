"""The induced-order test for every pair of a panel."""

from functools import partial
from sys import intern
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from smconon.base import options
from smconon.base.pairs import Part, read_pairs
from smconon.base.settings import checked_jobs
from smconon.induced import tail
from smconon.induced.null import (
    MAX_DEPENDENCE,
    SIGNIFICANT,
    correlation_of_signs,
    fit_walks,
    noise_variance,
)
from smconon.induced.panel import Panel
from smconon.induced.statistics import STATISTICS, centred_ranks, distance
from smconon.inference.tasks import run_tasks
from smconon.numerics.linalg import Array

_TASK_CELLS = 30_000_000
# Allowing for a lead can only matter to a pair that looks linked without it.
_WORTH_A_SECOND_LOOK = 0.2


def screen_pairs(
    frame: Any,
    *,
    statistic: Literal["ks", "cvm"] = "ks",
    missing: Literal["trim", "raise", "drop"] = "trim",
    n_jobs: int = 1,
    progress: bool = True,
) -> pd.DataFrame:
    """Test every pair of columns for a monotone long-run link.

    The null is two driftless random walks, with the correlation, persistence and lead that the
    signs of the pair's changes show.

    Parameters
    ----------
    frame : DataFrame
        A series in each column. Each pair is compared on the dates that both cover.
    statistic : {"ks", "cvm"}
        As in `InducedOrderCoint`. "cvm" finds many more links.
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
        ``reason``, which says why a pair could not be tested. P-values stop at 1e-9.

    Examples
    --------
    >>> import smconon
    >>> panel = smconon.simulate.random_walks(1000, 20, correlation=0.3)
    >>> panel["link"] = panel["y7"].rolling(3).mean() ** 3
    >>> smconon.screen_pairs(panel).loc[0, ["y", "x"]].tolist()
    ['y7', 'link']
    """
    options.one_of("statistic", statistic, STATISTICS)
    workers = checked_jobs(n_jobs), options.flag("progress", progress)
    labels, parts = read_pairs(frame, missing)
    size = len(labels) * (len(labels) - 1) // 2
    found, reason = np.empty((5, size)), np.full(size, "", dtype=object)
    for part in parts:
        found[:, part.slots], reason[part.slots] = _test_part(part, statistic, *workers)
    sign, value, nobs, correlation, pvalue = found

    tested = ~np.isnan(pvalue)
    adjusted = np.full(len(pvalue), np.nan)
    if tested.any():
        adjusted[tested] = multipletests(pvalue[tested], method="fdr_bh")[1]
    first, second = np.triu_indices(len(labels), 1)
    columns = {
        "y": labels[first], "x": labels[second], "sign": sign, "statistic": value,
        "nobs": nobs.astype(int), "correlation": correlation, "pvalue": pvalue,
        "pvalue_adjusted": adjusted, "reason": reason,
    }  # fmt: skip
    ranking = np.lexsort((value, pvalue))
    return pd.DataFrame({name: column[ranking] for name, column in columns.items()}, copy=False)


def _test_part(part: Part, statistic: str, n_jobs: int, progress: bool) -> tuple[Array, Array]:
    """What `_test_block` finds for the pairs of a part, and why any could not be tested."""
    panel, first, second = Panel.of(part.frame, part.periods), part.first, part.second
    task_of = np.bincount(first).cumsum() * len(part.frame) // _TASK_CELLS
    cuts = np.flatnonzero(np.diff(task_of[first])) + 1
    blocks = list(zip(np.split(first, cuts), np.split(second, cuts), strict=True))
    tasks = [partial(_test_block, panel, *block, statistic) for block in blocks]
    found = np.hstack(run_tasks(tasks, [len(b[0]) for b in blocks], "pairs", n_jobs, progress))
    reason, untested = np.full(len(first), "", dtype=object), np.isnan(found[-1])
    # Most reasons are shared by many pairs, and are kept once.
    reason[untested] = list(map(intern, map(panel.obstacle, first[untested], second[untested])))
    return found, reason


def _test_block(panel: Panel, first: Array, second: Array, statistic: str) -> Array:
    """Sign, statistic, nobs, correlation and p-value of some pairs."""
    start, stop = panel.overlap(first, second)
    result = np.full((5, len(first)), np.nan)
    result[2] = np.maximum(stop - start, 0)
    usable = panel.testable(first, second)
    first, second, nobs = first[usable], second[usable], result[2, usable]
    if not len(first):
        return result

    compared = [_compare(panel, i, second[first == i], statistic) for i in np.unique(first)]
    sign, value, gap_persistence = np.concatenate(compared, axis=1)
    correlation, effective, leads = _short_run(panel, first, second, nobs, gap_persistence)
    pvalue = tail.pvalues(statistic, value, nobs, effective, correlation)
    again = np.flatnonzero(leads & (pvalue < _WORTH_A_SECOND_LOOK))
    for pair in again:
        rows = slice(*panel.overlap(first[pair], second[pair]))
        ranks = centred_ranks(panel.ranks[[first[pair], second[pair]], rows])
        with_lead = fit_walks(ranks, drift=False).long_run_correlation()[0, 1]
        correlation[pair] = max(correlation[pair], with_lead, key=abs)
    pvalue[again] = tail.pvalues(
        statistic, value[again], nobs[again], effective[again], correlation[again]
    )
    result[:, usable] = sign, value, nobs, correlation, pvalue
    return result


def _compare(panel: Panel, series: int, partners: Array, statistic: str) -> Array:
    """The sign, the statistic and the rank gap's persistence, of a series against its partners."""
    own, others = panel.ranks_on_overlap(series, partners)
    sign = np.where(np.einsum("...t,...t->...", own, others, dtype=float) < 0, -1, 1)
    gaps = others * sign[:, None].astype(others.dtype) - own
    start, stop = panel.overlap(series, partners)
    # The ranks are doubled, and padded with zeros beyond the overlap.
    stretch = gaps.shape[1] / (stop - start)
    value = distance(gaps, statistic) * (stretch / 2 if statistic == "ks" else stretch**3 / 4)
    gaps = gaps.astype(np.float32)
    spread = np.maximum(np.einsum("pt,pt->p", gaps, gaps), 1)
    return np.array([sign, value, np.einsum("pt,pt->p", gaps[:, 1:], gaps[:, :-1]) / spread])


def _short_run(
    panel: Panel, first: Array, second: Array, nobs: Array, gap_persistence: Array
) -> tuple[Array, Array, Array]:
    """The shocks' correlation, the number of independent steps, and whether one series leads."""
    rows, position = np.unique(first, return_inverse=True)
    own, signs = panel.signs[rows], panel.signs
    moves = np.sqrt(panel.moves(first, first, second) * panel.moves(second, first, second))
    together, behind, ahead = (
        (left @ right.T)[position, second] / moves
        for left, right in (
            (own, signs),
            (own[:, 1:], signs[:, :-1]),
            (own[:, :-1], signs[:, 1:]),
        )
    )
    a, b = panel.persistence[first], panel.persistence[second]
    together, behind, ahead = map(correlation_of_signs, (together, behind, ahead))
    # The covariance of what is left of each change once its own last value is taken out.
    covariance = together * (1 + a * b) - b * behind - a * ahead
    correlation = np.clip(covariance / np.sqrt((1 - a**2) * (1 - b**2)), -0.999, 0.999)
    noise = [noise_variance(x, gap_persistence, nobs) for x in (a, b)]
    beneath = np.abs(together) / np.sqrt((1 - 2 * noise[0]) * (1 - 2 * noise[1]))
    beneath = np.where(noise[0] + noise[1] > 0, np.minimum(beneath, MAX_DEPENDENCE), 0)
    correlation = np.copysign(np.maximum(np.abs(correlation), beneath), correlation)
    smoothness = np.maximum((a + b) / 2, 0)
    # Persistence alone makes each series follow the other's last change to this degree.
    excess = np.maximum(np.abs(behind - a * together), np.abs(ahead - b * together))
    leads = excess > SIGNIFICANT * np.pi / 2 / np.sqrt(nobs)
    return correlation, np.minimum(nobs * (1 - smoothness) / (1 + smoothness), moves + 1), leads
