"""The cointegration that remains once the non-linearity is removed, section 2.4.2."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from smconon.base import options
from smconon.base.rank_tests import CointRankTestResults
from smconon.base.settings import Settings
from smconon.base.vecm.cointegration import coint_rank_results, rank_statistics
from smconon.inference.trace import PARTIAL_CASES, TABULATED_CASES, trace_limit
from smconon.numerics.linalg import hstack
from smconon.numerics.reduced_rank import ReducedRank

if TYPE_CHECKING:
    from smconon.conon.results import CoNonLinearResults


def coint_rank_test(results: CoNonLinearResults, signif: float) -> CointRankTestResults:
    """The trace test for the rank of Ψ* in (3), with ξ⊥ taken as known."""
    model, design, factor = results._model, results._model._design, results._model._factor
    equations, conditioning = results.n_vectors, results.n_common
    if not equations:
        raise ValueError("With no relations, no linear system remains. Fit n_vectors of 1 or more.")
    valid = PARTIAL_CASES if conditioning else TABULATED_CASES
    if model.deterministic not in valid:
        raise ValueError(
            f"With deterministic={model.deterministic!r} the trace test has no valid distribution: "
            "in a partial system an unrestricted constant or trend leaves it depending on unknown "
            f"drifts. Fit with one of {options.quoted(valid)}."
        )
    columns = hstack(
        factor[:, : design.long_run.stop], factor[:, design.changes] @ results._cofeatures
    )
    regression = ReducedRank.of(columns, design.n_long_run, equations)
    settings = Settings("asymptotic", signif=signif)
    verdicts = {
        rank: settings.judge(
            rank_statistics(regression, design.nobs, rank)[0],
            math.nan,
            trace_limit(model.deterministic, equations - rank, conditioning),
        )
        for rank in range(equations)
    }
    sentences = [
        f"P-values are from Doornik's (1998) approximation for a partial system of {equations} "
        f"modelled and {conditioning} conditioning series. They take the cofeatures as known."
    ]
    if "exog" in model._sample.given:
        sentences.append("Caution: they make no allowance for exog.")
    title = "Trace test of the cointegrating rank among the relations"
    return coint_rank_results(title, verdicts, settings, sentences)
