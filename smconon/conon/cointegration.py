"""The cointegration that remains once the non-linearity is removed, section 2.4.2."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from smconon.conon.common_trends import CommonTrends
from smconon.conon.null import fitted_process
from smconon.inference.distributions import Gamma
from smconon.inference.settings import Settings, Verdict
from smconon.inference.trace import PARTIAL_CASES, TABULATED_CASES, trace_limit
from smconon.inputs import options
from smconon.numerics.linalg import hstack
from smconon.numerics.reduced_rank import ReducedRank
from smconon.reports.rank_tests import CointRankTestResults
from smconon.vecm.cointegration import coint_rank_results, rank_statistics
from smconon.vecm.spanned import hidden_terms

if TYPE_CHECKING:
    from smconon.conon.model import CoNonLinearVECM
    from smconon.conon.results import CoNonLinearResults


def coint_rank_test(results: CoNonLinearResults, settings: Settings) -> CointRankTestResults:
    """The test for the rank of Ψ* in (3)."""
    model, equations, conditioning = results._model, results.n_vectors, results.n_common
    if not equations:
        raise ValueError("With no relations, no linear system remains. Fit n_vectors of 1 or more.")
    valid, case = PARTIAL_CASES if conditioning else TABULATED_CASES, model._spanned.case
    hidden = hidden_terms(model.deterministic, model._spanned)
    if model.deterministic not in valid:
        raise ValueError(
            f"With deterministic={model.deterministic!r} the trace test has no valid distribution: "
            "in a partial system an unrestricted constant or trend leaves it depending on unknown "
            f"drifts. Fit with one of {options.quoted(valid)}."
        )
    if case not in valid and settings.inference != "bootstrap":
        raise ValueError(
            f"{hidden[0]} There the trace test has no table. Use inference='bootstrap', or take "
            f"that term out of exog and fit with one of {options.quoted(valid)}."
        )

    verdicts = {}
    for rank in range(equations):
        limit = trace_limit(case, equations - rank, conditioning) if case in valid else None
        verdict = _verdict(model, CommonTrends(model._system, equations, rank), limit, settings)
        trace = _with_known_cofeatures(results, rank)
        paper = {
            "statistic_paper": trace,
            "pvalue_paper": limit.pvalue(trace) if limit else math.nan,
        }
        verdicts[rank] = replace(verdict, extra=verdict.extra | paper)
    sentences = [*_source(results, settings, case in valid), *hidden]
    title = "Trace test of the cointegrating rank among the relations"
    return coint_rank_results(title, verdicts, settings, sentences)


def _verdict(
    model: CoNonLinearVECM, null: CommonTrends, limit: Gamma | None, settings: Settings
) -> Verdict:
    def judge(draws: Any) -> Verdict:
        return settings.judge(null.statistic(model._factor[None])[0], math.nan, limit, draws[0])

    def reach() -> Verdict:
        return model._bootstrap(
            settings,
            lambda: fitted_process(
                model, null.coefs(model._factor), model.neqs - null.count, False
            ),
            lambda levels: null.statistic(model._system.factor(levels), fast=True),
            judge,
        )

    return settings.remember(f"coint_rank {null.rank} of {null.count}", reach)


def _with_known_cofeatures(results: CoNonLinearResults, rank: int) -> float:
    """The paper's trace statistic, on ξ⊥'Δy for the fit's own ξ⊥."""
    design, factor = results._model._design, results._model._factor
    columns = hstack(
        factor[:, : design.long_run.stop], factor[:, design.changes] @ results._cofeatures
    )
    regression = ReducedRank.of(columns, design.n_long_run, results.n_vectors)
    return float(rank_statistics(regression, design.nobs, rank)[0])


def _source(results: CoNonLinearResults, settings: Settings, tabulated: bool) -> list[str]:
    model = results._model
    sentences = model._source(settings)[:1] if settings.simulates else []
    if tabulated:
        sentences.append(
            "Asymptotic p-values are from Doornik's (1998) approximation for a partial system of "
            f"{results.n_vectors} modelled and {results.n_common} conditioning series."
        )
    if results.n_common:
        sentences.append(
            "The test estimates the cofeatures under each null. The paper's statistic takes them "
            "as known, and can reject a true rank nearly half the time in any length of sample."
        )
    if results._estimate.restriction is not None:
        sentences.append("Only the paper's statistic uses this fit's restriction.")
    if tabulated and "exog" in model._sample.given:
        sentences.append(
            "Caution: asymptotic p-values allow for no more of exog than a constant and a trend."
        )
    return sentences
