"""Johansen's tests of the cointegrating rank, from a reduced-rank regression."""

import numpy as np

from smconon.inference.settings import Settings, Verdict
from smconon.inference.trace import trace_limit
from smconon.numerics.linalg import Array
from smconon.numerics.reduced_rank import ReducedRank
from smconon.reports import phrases
from smconon.reports.rank_tests import CointRankTestResults, step_up

DOORNIK = "Asymptotic p-values are from Doornik's (1998) gamma approximation."


def rank_statistics(regression: ReducedRank, nobs: int, rank: int) -> Array:
    """The trace and maximum-eigenvalue statistics, (..., 2), for a null of `rank`."""
    trends = regression.n_y - rank
    largest = np.log1p(regression.ratios[..., trends - 1])
    return nobs * np.stack([regression.loss(trends), largest], axis=-1)


def trace_pvalue(regression: ReducedRank, nobs: int, rank: int, case: str) -> float:
    trends = regression.n_y - rank
    return trace_limit(case, trends).pvalue(nobs * float(regression.loss(trends)))


def coint_rank_results(
    title: str, verdicts: dict[int, Verdict], settings: Settings, sentences: list[str]
) -> CointRankTestResults:
    ranks, signif = range(len(verdicts)), settings.signif
    rank = step_up(ranks, lambda row: verdicts[row].rejects(signif))
    conclusion = (
        f"Conclusion: at the {phrases.percent(signif)} level the trace test finds "
        f"{phrases.counted(rank, 'cointegrating relation')}."
    )
    papers = [v.extra.get("pvalue_paper", v.pvalue_asymptotic) for v in verdicts.values()]
    other = step_up(ranks, lambda row: papers[row] <= signif)
    if other != rank and not np.isnan(papers).any():
        conclusion += f" The paper's test would instead find {other or 'none'}."
    return CointRankTestResults(title, verdicts, rank, signif, [conclusion, *sentences])
