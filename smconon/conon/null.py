"""The process that the bootstrap draws from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smconon.conon.specification import CoNonLinearSpecification
from smconon.inference.distributions import chi_square
from smconon.inference.limits.trace import trace_limit
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array, hstack, least_squares, triangular
from smconon.vecm.unrestricted.johansen import Johansen
from smconon.vecm.unrestricted.regression import VecmRegression

# Too few unit roots make the test over-reject and too many only make it cautious, so the rank
# is raised reluctantly. For the same reason a drift is admitted readily.
_RANK_SIGNIF, _DRIFT_SIGNIF = 0.025, 0.10


def fitted_process(
    spec: CoNonLinearSpecification, coefs: Array, n_common: int, choose_rank: bool
) -> WildBootstrap:
    """The fitted model (2), in a form that can be run forward.

    A polynomial explodes when iterated. So the components are split into the line that fits
    them best, which joins the linear part, and a remainder, which is kept within its range in
    the sample. With `choose_rank`, the linear part gets the cointegrating rank that a trace
    test picks: the statistic's distribution depends on the number of unit roots.
    """
    spec.check_new_levels()
    vecm, n = spec.vecm, spec.data.n
    design, columns = vecm.design, vecm.columns()
    linear, remainder, loadings, weights, line = _split(vecm, coefs, n_common)
    regressors, changes = columns[:, : design.terms.start], columns[:, design.changes]
    if choose_rank:
        _, linear, loadings = _with_chosen_rank(vecm, remainder)

    resid = changes - regressors @ linear - remainder @ loadings
    process = WildBootstrap(design, linear, vecm.data.series, resid)
    if not len(loadings):
        return process
    evaluate = spec.terms.calibrated(vecm.history)
    intercept, slopes = line[:-n].sum(axis=0)[:, None], line[-n:]
    low, high = remainder.min(axis=0)[:, None], remainder.max(axis=0)[:, None]

    def feedback(row: int, levels: Array) -> Array:
        # Transposed, since the recursion keeps its paths last in memory.
        curved = weights.T @ evaluate(levels, row).T - slopes.T @ levels.T[:n] - intercept
        return np.dot(loadings.T, np.minimum(np.maximum(curved, low), high)).T

    return replace(process, feedback=feedback)


def stationary_rank(vecm: VecmRegression, coefs: Array, n_common: int) -> int:
    """How many combinations of the levels a trace test finds stationary in the fitted model."""
    return _with_chosen_rank(vecm, _split(vecm, coefs, n_common).remainder)[0]


def linear_part(vecm: VecmRegression, coefs: Array, n_common: int) -> Array:
    """The coefficients with the components replaced by the line that fits them best."""
    return _split(vecm, coefs, n_common).linear


class _Split(NamedTuple):
    """The fit as linear regressors times `linear`, plus `remainder` times `loadings`.

    The remainder is the terms times `weights`, less any constant and the levels times `line`.
    """

    linear: Array
    remainder: Array
    loadings: Array
    weights: Array
    line: Array


def _split(vecm: VecmRegression, coefs: Array, n_common: int) -> _Split:
    design, columns, spanned = vecm.design, vecm.columns(), vecm.implied_terms
    constant = [spanned.positions["const"]] if "const" in spanned.positions else []
    picks = spanned.basis[:, [*constant, *range(design.levels.start, design.levels.stop)]]
    straight = columns[:, : design.terms.start] @ picks
    effects = columns[:, design.terms] @ coefs[design.terms]
    line = least_squares(straight, effects)
    linear = coefs[: design.terms.start] + picks @ line

    # Principal components make the limits the same however the series and terms are written.
    curved = (effects - straight @ line) / vecm.data.scales
    axes = np.linalg.svd(curved, full_matrices=False)[2][: min(n_common, design.n_terms)]
    weights, line = (part / vecm.data.scales @ axes.T for part in (coefs[design.terms], line))
    return _Split(linear, curved @ axes.T, axes * vecm.data.scales, weights, line)


def _with_chosen_rank(vecm: VecmRegression, remainder: Array) -> tuple[int, Array, Array]:
    """The trace test's rank, and at it the coefficients of the linear regressors and remainder.

    The highest deterministic term stays inside the relations unless a test asks for it outside.
    Otherwise the samples of driftless walks would all inherit the drift that chance gave the data.
    """
    design, columns, spanned, n = vecm.design, vecm.columns(), vecm.implied_terms, vecm.data.n
    regressors = columns[:, : design.terms.start] @ spanned.basis
    factor = triangular(hstack(regressors, remainder, columns[:, design.changes]))
    levels = list(range(design.levels.start, design.levels.stop))
    highest = list(spanned.positions.values())[-1:]
    has_trend = "trend" in spanned.positions
    cases = ("n", "n") if not highest else ("coli", "colo") if has_trend else ("ci", "co")

    inner, outer = (Johansen.inside(factor, n, inside) for inside in (levels + highest, levels))
    for rank in range(n + 1):
        drift = design.nobs * (inner[0].log_det(rank) - outer[0].log_det(rank))
        drifts = rank < n and chi_square(n - rank).pvalue(drift) <= _DRIFT_SIGNIF
        step, order = outer if drifts else inner
        trace = float(step.statistics(design.nobs, rank)[0])
        if rank == n or trace_limit(cases[int(drifts)], n - rank).pvalue(trace) > _RANK_SIGNIF:
            break
    coefs = step.coefs(rank)[order]
    return rank, spanned.basis @ coefs[: design.terms.start], coefs[design.terms.start :]
