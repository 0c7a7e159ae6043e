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
from smconon.inputs.pairs import PairGroup, read_pairs
from smconon.numerics.linalg import Array

# A task holds about this many pairs times rows.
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
        The largest gap between the two series' ranks, or the mean squared gap, which finds many
        more links.
    drift : bool, optional
        By default, and if True, the series may drift under the null. False says that none does.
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

    See Also
    --------
    InducedOrderCoint : The test for one pair, with a null simulated for that pair.
    plot_screen : Plot the strongest pairs.
    statsmodels.stats.multitest.multipletests : The adjustment of the p-values.

    Notes
    -----
    For each pair, let g(t) be the gap between the two series' ranks on the T dates of their
    overlap, with one reversed if Spearman's correlation is negative. The statistics are::

        ks = max |g(t)| / T,    cvm = Σ g(t)² / T³.

    Small values reject the null of no cointegration. Nothing is simulated: p-values are
    interpolated in a table for two correlated Gaussian walks, and averaged over the error in the
    estimated correlation. They therefore differ somewhat from those of `InducedOrderCoint`, and err
    on the high side for series that drift strongly. Plain simulation confirms the table down to
    p-values of 1e-5.

    A pair is tested only if it overlaps on at least 30 rows, on which each series changes at least
    20 times. A series with fewer than 10 distinct values is not tested. Pairs that share a factor
    err together, so one panel can have many false discoveries even if their mean share is on
    target.

    References
    ----------
    Escribano, A., Santos, M. T. and Sipols, A. E. (2008). Testing for cointegration using
    induced-order statistics. *Computational Statistics* 23, 131-151.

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
    n_jobs = checked_jobs(n_jobs)
    progress = options.flag("progress", progress)
    labels, parts = read_pairs(frame, missing)
    n_pairs = len(labels) * (len(labels) - 1) // 2
    numbers = np.empty((5, n_pairs))
    reason = np.full(n_pairs, "", dtype=object)
    for part in parts:
        part_numbers, part_reason = _test_part(part, statistic, drift, n_jobs, progress)
        numbers[:, part.slots] = part_numbers
        reason[part.slots] = part_reason
    sign, value, nobs, correlation, pvalue = numbers

    tested = ~np.isnan(pvalue)
    adjusted = np.full(len(pvalue), np.nan)
    if tested.any():
        adjusted[tested] = multipletests(pvalue[tested], method="fdr_bh")[1]
    first, second = np.triu_indices(len(labels), 1)
    columns = {
        "y": first,
        "x": second,
        "sign": sign,
        "statistic": value,
        "nobs": nobs.astype(int),
        "correlation": correlation,
        "pvalue": pvalue,
        "pvalue_adjusted": adjusted,
        "reason": reason,
    }
    ranking = np.lexsort((value, pvalue))
    columns = {name: column[ranking] for name, column in columns.items()}
    columns["y"] = labels[columns["y"]]
    columns["x"] = labels[columns["x"]]
    return pd.DataFrame(columns, copy=False)


def _test_part(
    part: PairGroup, statistic: str, drift: bool, n_jobs: int, progress: bool
) -> tuple[Array, Array]:
    """Return the first five rows of `screen_block` for a part's pairs, and each pair's reason."""
    panel = Panel.from_frame(part.frame, part.periods)
    first = part.first
    second = part.second
    # All pairs with the same first series go to one task.
    task_of_series = np.bincount(first).cumsum() * len(part.frame) // _TASK_CELLS
    cuts = np.flatnonzero(np.diff(task_of_series[first])) + 1
    tasks = []
    sizes = []
    for firsts, seconds in zip(np.split(first, cuts), np.split(second, cuts), strict=True):
        tasks.append(partial(screen_block, panel, firsts, seconds, statistic, drift))
        sizes.append(len(firsts))
    results = np.hstack(run_tasks(tasks, sizes, "pairs", n_jobs, progress))

    pvalues, caution_codes = results[-2:]
    reason = _caution_texts(caution_codes, panel.names, first, second)
    untested = np.isnan(pvalues)
    # Most reasons are shared by many pairs, and `intern` keeps one copy of each.
    explanations = map(panel.why_untestable, first[untested], second[untested])
    reason[untested] = [intern(text) for text in explanations]
    return results[:-1], reason


def _caution_texts(codes: Array, names: list[str], first: Array, second: Array) -> Array:
    """Return the sentence for each pair's `PairCaution`, or "" if it has none."""
    reason = np.full(len(codes), "", dtype=object)
    reason[codes == PairCaution.ONE_WAY] = cautions.ONE_WAY
    reason[codes == PairCaution.NEAR_DUPLICATES] = cautions.NEAR_DUPLICATES
    sticky = np.array([cautions.sticky(name) for name in names], dtype=object)
    first_is_sticky = codes == PairCaution.FIRST_IS_STICKY
    reason[first_is_sticky] = sticky[first[first_is_sticky]]
    second_is_sticky = codes == PairCaution.SECOND_IS_STICKY
    reason[second_is_sticky] = sticky[second[second_is_sticky]]
    return reason
