"""The trace and maximum-eigenvalue tests, with the wild bootstrap.

The bootstrap is that of Cavaliere, Rahbek and Taylor (2012, 2014): samples come from the
model estimated under each rank.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from smconon.cycles.estimation import CycleSystem
from smconon.inference.settings import Settings, Verdict, with_second_test
from smconon.inference.trace import TABULATED_CASES, max_eigenvalue_limit, trace_limit
from smconon.inputs import options
from smconon.numerics.linalg import Array
from smconon.reports.rank_tests import CointRankTestResults
from smconon.vecm.cointegration import DOORNIK, coint_rank_results, rank_statistics
from smconon.vecm.spanned import hidden_terms

if TYPE_CHECKING:
    from smconon.cycles.model import CommonCycleVECM


def coint_rank_test(model: CommonCycleVECM, settings: Settings) -> CointRankTestResults:
    tabulated = model._spanned.case in TABULATED_CASES
    hidden = hidden_terms(model.deterministic, model._spanned)
    if not tabulated and settings.inference != "bootstrap":
        raise ValueError(
            f"The trace test has no table for deterministic={model._spanned.case!r}. Use "
            f"inference='bootstrap', or one of {options.quoted(TABULATED_CASES)}."
            + "".join(f" {sentence}" for sentence in hidden)
        )
    verdicts = {rank: trace_verdict(model, settings, rank) for rank in range(model.neqs)}
    sentences = [DOORNIK, *hidden] if tabulated else hidden
    if settings.simulates:
        sentences.insert(0, model._source(settings)[0])
    if model._depends_on_dates:
        sentences.append(
            "Caution: asymptotic p-values allow for no more of exog or exog_coint than a "
            "constant and a trend."
        )
    return coint_rank_results("Trace test of the cointegrating rank", verdicts, settings, sentences)


def trace_verdict(model: CommonCycleVECM, settings: Settings, rank: int) -> Verdict:
    system = CycleSystem(model._design, rank, weak=False, origin=model._origin)
    nobs, trends, case = system.design.nobs, model.neqs - rank, model._spanned.case
    johansen = system.johansen(model._factor)
    trace, largest = rank_statistics(johansen, nobs, rank)

    def replicates(levels: Array) -> Array:
        return rank_statistics(system.johansen(system.factor(levels), fast=True), nobs, rank)

    def judge(draws: Any) -> Verdict:
        limits = (
            (trace_limit(case, trends), max_eigenvalue_limit(case, trends))
            if case in TABULATED_CASES
            else (None, None)
        )
        verdict = settings.judge(trace, math.nan, limits[0], draws[0])
        return with_second_test(
            verdict, settings.judge(largest, math.nan, limits[1], draws[1]), "max"
        )

    def null() -> Any:
        return model._process(johansen.coefficients(johansen.null_vectors(trends)))

    return settings.remember(
        f"coint_rank {rank}",
        lambda: model._bootstrap(settings, null, replicates, judge, width=2),
    )
