"""The process that the bootstrap draws from."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from smconon.conon.terms import Terms
from smconon.inference.distributions import chi_square
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array, hstack, least_squares, triangular
from smconon.numerics.reduced_rank import ReducedRank
from smconon.vecm.cointegration import trace_pvalue

if TYPE_CHECKING:
    from smconon.conon.model import CoNonLinearVECM

# Too few unit roots make the test over-reject and too many only make it cautious, so the rank
# is raised reluctantly. For the same reason a drift is admitted readily.
_RANK_SIGNIF, _DRIFT_SIGNIF = 0.025, 0.10


def fitted_process(
    model: CoNonLinearVECM,
    coefs: Array,
    n_common: int,
    choose_rank: bool,
    terms: Terms | None = None,
) -> WildBootstrap:
    """The fitted model (2), in a form that can be run forward.

    A polynomial explodes when iterated. So the components are split into the line that fits
    them best, which joins the linear part, and a remainder, which is kept within its range in
    the sample. With `choose_rank`, the linear part gets the cointegrating rank that a trace
    test picks: the statistic's distribution depends on the number of unit roots.
    """
    model._check_new_levels()
    design, columns = model._design, model._columns()
    lagged = design.lagged_levels(model._series)
    linear, remainder, loadings, weights, line = _split(model, coefs, n_common)
    regressors, changes = columns[:, : design.terms.start], columns[:, design.changes]
    if choose_rank:
        _, linear, loadings = _with_chosen_rank(model, remainder)

    resid = changes - regressors @ linear - remainder @ loadings
    process = WildBootstrap(design, linear, model._series, resid)
    if not len(loadings):
        return process
    evaluate = (terms or model._system.terms).calibrated(lagged)
    intercept, slopes = line[: -model.neqs].sum(axis=0)[:, None], line[-model.neqs :]
    low, high = remainder.min(axis=0)[:, None], remainder.max(axis=0)[:, None]

    def feedback(row: int, levels: Array) -> Array:
        # Transposed, since the recursion keeps its paths last in memory.
        curved = weights.T @ evaluate(levels, row).T - slopes.T @ levels.T - intercept
        return np.dot(loadings.T, np.minimum(np.maximum(curved, low), high)).T

    return replace(process, feedback=feedback)


def stationary_rank(model: CoNonLinearVECM, coefs: Array, n_common: int) -> int:
    """How many combinations of the levels a trace test finds stationary in the fitted model."""
    return _with_chosen_rank(model, _split(model, coefs, n_common).remainder)[0]


class _Split(NamedTuple):
    """The fit as linear regressors times `linear`, plus `remainder` times `loadings`.

    The remainder is the terms times `weights`, less any constant and the levels times `line`.
    """

    linear: Array
    remainder: Array
    loadings: Array
    weights: Array
    line: Array


def _split(model: CoNonLinearVECM, coefs: Array, n_common: int) -> _Split:
    design, columns, spanned = model._design, model._columns(), model._spanned
    constant = [spanned.positions["const"]] if "const" in spanned.positions else []
    picks = spanned.basis[:, [*constant, *range(design.levels.start, design.levels.stop)]]
    straight = columns[:, : design.terms.start] @ picks
    effects = columns[:, design.terms] @ coefs[design.terms]
    line = least_squares(straight, effects)
    linear = coefs[: design.terms.start] + picks @ line

    # Principal components make the limits the same however the series and terms are written.
    curved = (effects - straight @ line) / model._scales
    axes = np.linalg.svd(curved, full_matrices=False)[2][: min(n_common, design.n_terms)]
    weights, line = (part / model._scales @ axes.T for part in (coefs[design.terms], line))
    return _Split(linear, curved @ axes.T, axes * model._scales, weights, line)


def _with_chosen_rank(model: CoNonLinearVECM, remainder: Array) -> tuple[int, Array, Array]:
    """The trace test's rank, and at it the coefficients of the linear regressors and remainder.

    The highest deterministic term stays inside the relations unless a test asks for it outside.
    Otherwise the samples of driftless walks would all inherit the drift that chance gave the data.
    """
    design, columns, spanned, n = model._design, model._columns(), model._spanned, model.neqs
    regressors = columns[:, : design.terms.start] @ spanned.basis
    factor = triangular(hstack(regressors, remainder, columns[:, design.changes]))
    levels = list(range(design.levels.start, design.levels.stop))
    highest = list(spanned.positions.values())[-1:]
    has_trend = "trend" in spanned.positions
    cases = ("n", "n") if not highest else ("coli", "colo") if has_trend else ("ci", "co")

    def johansen(inside: list[int]) -> tuple[ReducedRank, list[int]]:
        order = [i for i in range(factor.shape[1] - n) if i not in inside] + inside
        return ReducedRank.of(hstack(factor[:, order], factor[:, -n:]), len(inside), n), order

    inner, inner_order = johansen(levels + highest)
    outer, outer_order = johansen(levels)
    for rank in range(n + 1):
        trends = n - rank
        drift = design.nobs * (inner.log_det(trends) - outer.log_det(trends))
        drifts = trends > 0 and chi_square(trends).pvalue(drift) <= _DRIFT_SIGNIF
        regression, order = (outer, outer_order) if drifts else (inner, inner_order)
        if (
            not trends
            or trace_pvalue(regression, design.nobs, rank, cases[int(drifts)]) > _RANK_SIGNIF
        ):
            break
    coefs = regression.coefficients(regression.null_vectors(trends))[np.argsort(order)]
    return rank, spanned.basis @ coefs[: design.terms.start], coefs[design.terms.start :]
