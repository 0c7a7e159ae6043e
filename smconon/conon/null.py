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

# Too few unit roots in the bootstrap's process make a test over-reject, while too many only make
# it conservative. So a higher rank needs strong evidence, and a drift only weak evidence.
_RANK_SIGNIF = 0.025
_DRIFT_SIGNIF = 0.10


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
    vecm = spec.vecm
    design = vecm.design
    n = design.n_series
    linear, remainder, loadings, weights, line = _split(vecm, coefs, n_common)
    if choose_rank:
        _, linear, loadings = _with_chosen_rank(vecm, remainder)

    columns = vecm.unweighted_columns()
    regressors = columns[:, : design.terms.start]
    changes = columns[:, design.changes]
    resid = changes - regressors @ linear - remainder @ loadings
    process = WildBootstrap(design, linear, vecm.data.series, resid)
    if not len(loadings):
        return process
    evaluate = spec.terms.calibrated(vecm.history)
    # Without a constant `line` has no row for it, and the sum is zero.
    intercept = line[:-n].sum(axis=0)[:, None]
    slopes = line[-n:]
    low = remainder.min(axis=0)[:, None]
    high = remainder.max(axis=0)[:, None]

    def feedback(row: int, levels: Array) -> Array:
        # The products are transposed, since the recursion keeps its paths last in memory.
        curved = weights.T @ evaluate(levels, row).T - slopes.T @ levels.T[:n] - intercept
        return np.dot(loadings.T, np.minimum(np.maximum(curved, low), high)).T

    return replace(process, feedback=feedback)


def stationary_rank(vecm: VecmRegression, coefs: Array, n_common: int) -> int:
    """How many combinations of the levels a trace test finds stationary in the fitted model."""
    remainder = _split(vecm, coefs, n_common).remainder
    rank, _, _ = _with_chosen_rank(vecm, remainder)
    return rank


def linear_part(vecm: VecmRegression, coefs: Array, n_common: int) -> Array:
    """The coefficients with the components replaced by the line that fits them best."""
    return _split(vecm, coefs, n_common).linear


class _LinearAndRemainder(NamedTuple):
    """The fit as linear regressors times `linear`, plus `remainder` times `loadings`.

    The remainder is the terms times `weights`, less any constant and the levels times `line`.
    """

    linear: Array
    remainder: Array
    loadings: Array
    weights: Array
    line: Array


def _split(vecm: VecmRegression, coefs: Array, n_common: int) -> _LinearAndRemainder:
    """Regress the terms' effects on any constant and the levels, and split the fit there."""
    design = vecm.design
    columns = vecm.unweighted_columns()
    implied = vecm.implied_terms
    scales = vecm.data.scales
    positions = list(range(design.levels.start, design.levels.stop))
    if "const" in implied.positions:
        positions.insert(0, implied.positions["const"])
    selection = implied.basis[:, positions]
    constant_and_levels = columns[:, : design.terms.start] @ selection
    effects = columns[:, design.terms] @ coefs[design.terms]
    line = least_squares(constant_and_levels, effects)
    linear = coefs[: design.terms.start] + selection @ line

    # With principal components, the remainder's range does not depend on how the series and the
    # terms are written.
    curved = (effects - constant_and_levels @ line) / scales
    axes = np.linalg.svd(curved, full_matrices=False)[2][: min(n_common, design.n_terms)]
    return _LinearAndRemainder(
        linear=linear,
        remainder=curved @ axes.T,
        loadings=axes * scales,
        weights=coefs[design.terms] / scales @ axes.T,
        line=line / scales @ axes.T,
    )


def _with_chosen_rank(vecm: VecmRegression, remainder: Array) -> tuple[int, Array, Array]:
    """The trace test's rank, and at it the coefficients of the linear regressors and remainder.

    The highest deterministic term stays inside the relations unless a test asks for it outside.
    Otherwise the samples of driftless walks would all inherit the drift that chance gave the data.
    """
    design = vecm.design
    columns = vecm.unweighted_columns()
    implied = vecm.implied_terms
    n = design.n_series
    regressors = columns[:, : design.terms.start] @ implied.basis
    factor = triangular(vecm.weighted(hstack(regressors, remainder, columns[:, design.changes])))
    levels = list(range(design.levels.start, design.levels.stop))
    highest_term = list(implied.positions.values())[-1:]
    if not highest_term:
        cases = ("n", "n")
    elif "trend" in implied.positions:
        cases = ("coli", "colo")
    else:
        cases = ("ci", "co")
    case_inside, case_outside = cases
    inside, inside_order = Johansen.inside(factor, n, levels + highest_term)
    outside, outside_order = Johansen.inside(factor, n, levels)

    for rank in range(n + 1):
        drift_ratio = design.nobs * (inside.log_det(rank) - outside.log_det(rank))
        if rank < n and chi_square(n - rank).pvalue(drift_ratio) <= _DRIFT_SIGNIF:
            johansen = outside
            order = outside_order
            case = case_outside
        else:
            johansen = inside
            order = inside_order
            case = case_inside
        trace = float(johansen.statistics(design.nobs, rank)[0])
        if rank == n or trace_limit(case, n - rank).pvalue(trace) > _RANK_SIGNIF:
            break
    coefs = johansen.coefs(rank)[order]
    return rank, implied.basis @ coefs[: design.terms.start], coefs[design.terms.start :]
