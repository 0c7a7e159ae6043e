"""The cointegrating rank of a model that was given none."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

from smconon.cycles.cointegration import trace_verdict
from smconon.inference.settings import Settings
from smconon.inference.trace import TABULATED_CASES
from smconon.inputs import options
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.design import LagDesign
from smconon.reports.rank_tests import step_up

if TYPE_CHECKING:
    from smconon.cycles.model import CommonCycleVECM

BY_TABLE = "by the trace test at 5%, asymptotic"
BY_BOOTSTRAP = "by the trace test at 5%, bootstrapped"
_MIN_ROWS, _ROWS_PER_COEFFICIENT = 180, 5


class RankChoice(NamedTuple):
    rank: int
    source: str


def choose_rank(model: CommonCycleVECM) -> RankChoice:
    """The trace test's choice: from its table where that holds, and else by the bootstrap."""
    if model.deterministic not in TABULATED_CASES:
        raise ValueError(
            f"The trace test has no table for deterministic={model.deterministic!r}. "
            f"Pass coint_rank, or use one of {options.quoted(TABULATED_CASES)}."
        )
    spanned = model._spanned
    if _is_short(model._design) or spanned.other_trends or spanned.case not in TABULATED_CASES:
        return _bootstrapped(model)
    if spanned.other_inside:
        warn(
            "coint_rank was chosen from tables that ignore exog_coint, and may be too high. "
            "Check it with the bootstrap of coint_rank_test(), and pass coint_rank.",
            InferenceWarning,
        )
    return RankChoice(tabulated_rank(model), BY_TABLE)


def tabulated_rank(model: CommonCycleVECM) -> int:
    return _step_up(model, Settings("asymptotic"))


def _is_short(design: LagDesign) -> bool:
    """Whether the table would reject far too often.

    The statistic's mean is too high by a share of about regressors over rows, while its spread
    is a share of about one over the number of series. So the error grows with their product,
    the number of coefficients.
    """
    coefficients = design.n_series * design.long_run.stop
    return design.nobs < max(_MIN_ROWS, _ROWS_PER_COEFFICIENT * coefficients)


def _bootstrapped(model: CommonCycleVECM) -> RankChoice:
    """What ``coint_rank_test()`` chooses by default."""
    settings = Settings("bootstrap", progress=False)
    # Nobody asked for these p-values, so what is wrong with them goes into the summary.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        rank = _step_up(model, settings)
    source = BY_BOOTSTRAP
    if model._trace_rank not in (None, rank):
        source += f"; the asymptotic test would choose {model._trace_rank}"
    if any(verdict.notes for verdict in settings.verdicts.values()):
        source += "; unreliable, as coint_rank_test() explains"
    return RankChoice(rank, source)


def _step_up(model: CommonCycleVECM, settings: Settings) -> int:
    return step_up(
        range(model.neqs),
        lambda rank: trace_verdict(model, settings, rank).rejects(settings.signif),
    )
