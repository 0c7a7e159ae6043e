"""The search over the span of β, when α only has to lie in a known space and is concentrated out.

The loss is the same for W' and ab'. So the same search finds the span of α, when it is β that only
has to lie in a known space.
"""

from typing import NamedTuple

import numpy as np

from smconon.hypotheses.long_run import LongRunRestrictions, MatrixRestriction
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    orthonormal,
    t,
    triangular,
    vstack,
)
from smconon.numerics.spans import Effort, cheapest_span
from smconon.numerics.subspace_search import Family
from smconon.vecm.restrictions.whitened import LongRunSolution, WhitenedMoments


class SpanRoute(NamedTuple):
    """A search over the span of one matrix, with the `other` concentrated out."""

    whitened: WhitenedMoments
    searched: MatrixRestriction
    other: MatrixRestriction


def route_by_span(long_run: LongRunRestrictions, whitened: WhitenedMoments) -> SpanRoute | None:
    """The search over β's span, or else over α's, if the hypothesis allows either."""
    beta = long_run.beta
    alpha = long_run.alpha
    if long_run.is_paired:
        return None
    if alpha.is_space:
        return SpanRoute(whitened, beta, alpha)
    # A search over α's span alone would let its free columns into the rows that must be zero.
    needs_zero_rows = alpha.zero_rows and alpha.free_entries.any()
    if beta.is_space and not needs_zero_rows:
        return SpanRoute(whitened.transposed, alpha, beta)
    return None


class SpanProblem(NamedTuple):
    """The loss with α concentrated out: log det(c' moments c) + constant, for an orthonormal c.

    The equations outside α's space do not adjust, so the others are conditioned on them. The
    levels are then whitened afresh, which turns β into ``c = to_c @ beta``. The best a for a given
    c is ``best_a @ c``.
    """

    moments: Array
    constant: Array
    to_c: Array
    best_a: Array

    @classmethod
    def of(cls, whitened: WhitenedMoments, on_alpha: MatrixRestriction | None) -> "SpanProblem":
        W = whitened.coefficient
        identity = np.eye(whitened.to_b.shape[-1])
        if on_alpha is None:
            alpha_space = np.eye(W.shape[-1])
        else:
            alpha_space = orthonormal(whitened.to_a @ on_alpha.span.stated.fixed)
        not_adjusting = W - W @ alpha_space @ t(alpha_space)
        root = triangular(vstack(identity, t(not_adjusting)))
        adjusting = t(divide_upper(t(W @ alpha_space), root))
        return cls(
            moments=np.linalg.solve(identity + adjusting @ t(adjusting), identity),
            constant=np.linalg.slogdet(identity + W @ t(W))[1],
            to_c=t(divide_upper(t(whitened.to_b), root)),
            best_a=alpha_space @ t(adjusting),
        )


def solve_for_span(
    whitened: WhitenedMoments,
    on_beta: MatrixRestriction,
    on_alpha: MatrixRestriction | None,
    origin: Array | None,
) -> LongRunSolution:
    """The best β under any restriction, when α is free or only has to lie in a known space.

    Without parameters this is Johansen's (1995, chapters 7 and 8) closed form. With parameters,
    there is one local search from `origin`, or a thorough search if that is None.
    """
    problem = SpanProblem.of(whitened, on_alpha)
    searched, c, log_det = _best_span(problem.moments, problem.to_c, on_beta, origin)
    beta = np.linalg.solve(problem.to_c, c)
    alpha = np.linalg.solve(whitened.to_a, problem.best_a @ c)
    values = _hypothesis_values(on_beta, searched)
    return LongRunSolution(beta, alpha, values, log_det + problem.constant, searched)


def _best_span(
    moments: Array, to_c: Array, on_beta: MatrixRestriction, origin: Array | None
) -> tuple[Array, Array, Array]:
    """The parameters of β's span, its orthonormal basis c, and the least log det(c' moments c)."""
    if on_beta.closed_form is None:
        family = on_beta.span.about(origin).family(to_c)
        effort: Effort = "thorough" if origin is None else "once"
        searched, c, log_det = cheapest_span(moments, family, on_beta.rank, effort)
        if origin is not None:
            searched = searched + origin
        return searched, c, log_det

    # Known columns allow the same spans, so one eigenvalue problem replaces the search.
    no_parameters = np.empty((len(moments), 0, *on_beta.closed_form.shape))
    family = Family(to_c @ on_beta.closed_form, no_parameters)
    _, c, log_det = cheapest_span(moments, family, on_beta.rank, "once")
    return on_beta.parameters_of(np.linalg.solve(to_c, c)), c, log_det


def _hypothesis_values(restriction: MatrixRestriction, searched: Array) -> Array:
    """The hypothesis's parameters, (samples, any). Those that a span cannot identify are held."""
    span = restriction.span
    by_name = dict(zip(span.hypothesis.parameters, searched.T, strict=True)) | span.held
    values = np.empty((len(searched), len(restriction.H.parameters)))
    for position, name in enumerate(restriction.H.parameters):
        values[:, position] = by_name[name]
    return values
