"""The likelihood of (2) when ξ⊥'Ψ has reduced rank, for a stack of designs' factors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.conon.estimation import NonLinearSystem
from smconon.numerics.linalg import (
    Array,
    complement,
    divide_upper,
    hstack,
    least_squares,
    log_det_moments,
    orthonormal,
    solve_upper,
    t,
    triangular,
    vstack,
)
from smconon.numerics.reduced_rank import ReducedRank
from smconon.numerics.subspace_search import SpanObjective, free_columns, refine


class _NullOptimum(NamedTuple):
    """ξ⊥ and the common trends within it, for whitened residuals, and the rise in log det Ω."""

    cofeatures: Array
    trends: Array
    loss: Array


@dataclass(frozen=True)
class CommonTrends:
    """The null that all but `rank` of the cofeatures are free of the levels, as of the terms.

    An error in ξ⊥ lets the other equations' response to the levels into ξ⊥'Δy. Where that
    response is stationary, it is of the same order as what the trace test measures. So ξ⊥ is
    estimated under the null too.
    """

    system: NonLinearSystem
    n_vectors: int
    rank: int

    def statistic(self, factor: Array, fast: bool = False) -> Array:
        """The likelihood ratio, (samples,), against ξ⊥'Ψ of full rank."""
        unrestricted = self.system.regression(factor, fast).loss(self.n_vectors)
        return self.system.design.nobs * (self._optimum(factor, fast).loss - unrestricted).clip(
            min=0
        )

    def coefs(self, factor: Array) -> Array:
        """The coefficients under the null, for one sample."""
        design = self.system.design
        regression = self.system.regression(factor)
        optimum = self._optimum(factor[None], fast=False)
        cofeatures = solve_upper(regression.residual_factor, optimum.cofeatures[0])
        trends = solve_upper(regression.residual_factor, optimum.trends[0])
        coefs = regression.coefficients(cofeatures)
        changes = factor[:, design.changes]
        resid = changes - factor[:, : len(coefs)] @ coefs
        # Given the trends' changes, the other equations keep their coefficients.
        excess = coefs @ trends
        short_run = slice(design.lags.stop)
        excess[short_run] -= least_squares(factor[:, short_run], changes @ trends)
        return coefs - excess @ least_squares(resid @ trends, resid)

    def _optimum(self, factor: Array, fast: bool) -> _NullOptimum:
        """Maximise each sample's likelihood over the span of ξ⊥."""
        design = self.system.design
        n = design.n_series
        n_trends = self.n_vectors - self.rank
        samples = np.arange(len(factor))
        whitened = ReducedRank(factor, design.n_long_run + design.n_terms, n).whitened
        by_levels = whitened[:, : design.n_long_run]
        by_terms = whitened[:, design.n_long_run :]
        # The residual moments of the regression that leaves the terms out, and their factor.
        without_terms = np.eye(n) + t(by_terms) @ by_terms
        root = triangular(vstack(np.eye(n), by_terms))

        def johansen(basis: Array, owners: Array) -> tuple[Array, Array, Array]:
            """Johansen's regression of basis'Δy: its residual factor, least roots and trends."""
            inner = triangular(root[owners] @ basis)
            explained = divide_upper(by_levels[owners] @ basis, inner)
            ratios, axes = np.linalg.eigh(t(explained) @ explained)
            return inner, ratios[:, :n_trends], solve_upper(inner, axes[..., :n_trends])

        def loss(basis: Array, owners: Array) -> tuple[Array, Array]:
            """The rise in log det Ω with `basis` as ξ⊥, and its gradient."""
            inner, ratios, weights = johansen(basis, owners)
            spread = without_terms[owners] @ basis
            levels = by_levels[owners]
            of_roots = t(levels) @ levels @ basis @ weights - spread @ weights * ratios[:, None]
            gradient = t(np.linalg.solve(t(inner) @ inner, t(spread))) - basis
            gradient += of_roots / (1 + ratios[:, None]) @ t(weights)
            return log_det_moments(inner) + np.log1p(ratios).sum(axis=-1), 2 * gradient

        # One reduced-rank regression on the levels and terms together is the answer for rank 0.
        basis = np.linalg.eigh(t(whitened) @ whitened)[1][..., :n_trends]
        # The remaining cofeatures are those that the terms move least, given the trends.
        rest = complement(basis)
        conditional = triangular(root @ hstack(basis, rest))[:, n_trends:, n_trends:]
        others = np.linalg.eigh(t(conditional) @ conditional)[1][..., : self.rank]
        basis = hstack(basis, rest @ others)
        if self.rank and self.n_vectors < n:
            unrestricted = np.linalg.eigh(without_terms)[1][..., : self.n_vectors]
            starts = np.concatenate([basis, unrestricted])
            basis = _best_of(loss, starts, np.tile(samples, 2), exact=not fast)
        _, _, trend_weights = johansen(basis, samples)
        least_loss, _ = loss(basis, samples)
        return _NullOptimum(basis, basis @ trend_weights, least_loss)


def _best_of(loss: SpanObjective, starts: Array, owners: Array, exact: bool) -> Array:
    """For each sample, the better of the local minima from its two starts.

    `starts` has every sample's first start, then every second. `owners` names the sample of each.
    """
    family = free_columns(starts, complement(starts))
    origin = np.zeros(family.free.shape[:2])
    searches = np.arange(len(starts))
    values, losses = refine(
        lambda basis, i: loss(basis, owners[i]), family, origin, searches, exact
    )
    first, second = np.split(orthonormal(family.at(values)), 2)
    first_loss, second_loss = np.split(losses, 2)
    return np.where((first_loss < second_loss)[:, None, None], first, second)
