"""The cointegrating rank of a model that was given none."""

import warnings
from dataclasses import dataclass

from smconon.inference.limits.trace import TABULATED_CASES
from smconon.inference.settings import Settings
from smconon.inputs import options
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.design import LagDesign
from smconon.storage.records import storable
from smconon.vecm.testing.trace_test import TraceTest
from smconon.vecm.unrestricted.regression import VecmRegression

_MIN_ROWS = 180
_ROWS_PER_COEFFICIENT = 5
_BY_TEST = "by the trace test at 5%"


@storable("rank_choice")
@dataclass(frozen=True)
class RankChoice:
    """A cointegrating rank, with the words in which a summary says where it came from."""

    rank: int
    source: str
    is_by_test: bool = False


def choose_rank(vecm: VecmRegression) -> RankChoice:
    """The trace test's choice: from its table where that holds, and else by the bootstrap."""
    if vecm.deterministic.case not in TABULATED_CASES:
        raise ValueError(
            f"The trace test has no table for deterministic={vecm.deterministic.case!r}. "
            f"Pass coint_rank, or use one of {options.quoted(TABULATED_CASES)}."
        )
    by_table = tabulated_rank(vecm)
    table_fails = _is_short(vecm.design) or TraceTest(vecm).has_another_limit
    if by_table is None or table_fails:
        # The tables ignore exog_coint, so beside it their choice is not worth reporting.
        return _bootstrapped(vecm, None if vecm.implied_terms.other_inside else by_table)
    if vecm.implied_terms.other_inside:
        warn(
            "coint_rank was chosen from tables that ignore exog_coint, and may be too high. "
            "Check it with coint_rank_test(inference='bootstrap'), and pass coint_rank.",
            InferenceWarning,
        )
    return RankChoice(by_table, f"{_BY_TEST}, asymptotic", is_by_test=True)


def tabulated_rank(vecm: VecmRegression) -> int | None:
    """The asymptotic trace test's choice at 5%, or None if no table covers the model."""
    test = TraceTest(vecm)
    return test.steps(Settings("asymptotic")).choice() if test.tabulated else None


def _is_short(design: LagDesign) -> bool:
    """Whether the table would reject far too often.

    The statistic's mean is too high by a share of about regressors over rows, while its spread
    is a share of about one over the number of series. So the error grows with their product,
    the number of coefficients.
    """
    coefficients = design.n_series * design.long_run.stop
    return design.nobs < max(_MIN_ROWS, _ROWS_PER_COEFFICIENT * coefficients)


def _bootstrapped(vecm: VecmRegression, by_table: int | None) -> RankChoice:
    """The bootstrap trace test's choice at the default settings, noting if `by_table` differs."""
    settings = Settings("bootstrap", progress=False)
    # The user did not ask for this test, so its warnings go into the summary instead.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InferenceWarning)
        rank = TraceTest(vecm).steps(settings).choice()
    source = f"{_BY_TEST}, bootstrapped"
    if by_table not in (None, rank):
        source += f"; the asymptotic test would choose {by_table}"
    if any(outcome.notes for outcome in settings.outcomes.values()):
        source += "; unreliable, as coint_rank_test(inference='bootstrap') explains"
    return RankChoice(rank, source, is_by_test=True)
