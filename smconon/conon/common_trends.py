"""The likelihood of (2) when ξ⊥'Ψ has reduced rank, for a stack of designs' factors."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class CommonTrends:
    """Of `count` cofeatures, all but `rank` are free of the levels as well as the terms.

    The error in ξ⊥ lets the conditioning equations' levels into ξ⊥'Δy. Where those are
    stationary, it is of the same order as what the trace test measures. So ξ⊥ is estimated
    under the null too.
    """

    system: NonLinearSystem
    count: int
    rank: int

    def statistic(self, factor: Array, fast: bool = False) -> Array:
        """The likelihood ratio, (samples,), against ξ⊥'Ψ of full rank."""
        free = self.system.regression(factor, fast).loss(self.count)
        return self.system.design.nobs * (self._optimum(factor)[2] - free).clip(min=0)

    def coefs(self, factor: Array) -> Array:
        """The coefficients under the null, for one sample."""
        design, regression = self.system.design, self.system.regression(factor)
        cofeatures, trends = (
            solve_upper(regression.residual_factor, part[0])
            for part in self._optimum(factor[None])[:2]
        )
        coefs = regression.coefficients(cofeatures)
        changes, short = factor[:, design.changes], design.lags.stop
        resid = changes - factor[:, : len(coefs)] @ coefs
        # Given the trends' changes, the other equations keep their coefficients.
        excess = coefs @ trends
        excess[:short] -= least_squares(factor[:, :short], changes @ trends)
        return coefs - excess @ least_squares(resid @ trends, resid)

    def _optimum(self, factor: Array) -> tuple[Array, Array, Array]:
        """ξ⊥ and the trends within it, for white residuals, and the rise in log det Ω."""
        design, trends = self.system.design, self.count - self.rank
        n, samples = design.n_series, np.arange(len(factor))
        white = ReducedRank(factor, design.n_long_run + design.n_terms, n).whitened
        by_levels, by_terms = white[:, : design.n_long_run], white[:, design.n_long_run :]
        without_terms = np.eye(n) + t(by_terms) @ by_terms
        root = triangular(vstack(np.eye(n), by_terms))

        def within(basis: Array, owners: Array) -> tuple[Array, Array, Array]:
            """Johansen's problem for basis'Δy: its moments' factor, its roots and its trends."""
            inner = triangular(root[owners] @ basis)
            explained = divide_upper(by_levels[owners] @ basis, inner)
            ratios, axes = np.linalg.eigh(t(explained) @ explained)
            return inner, ratios[:, :trends], solve_upper(inner, axes[..., :trends])

        def loss(basis: Array, owners: Array) -> tuple[Array, Array]:
            inner, ratios, weights = within(basis, owners)
            spread, levels = without_terms[owners] @ basis, by_levels[owners]
            pull = t(levels) @ levels @ basis @ weights - spread @ weights * ratios[:, None]
            gradient = t(np.linalg.solve(t(inner) @ inner, t(spread))) - basis
            gradient += pull / (1 + ratios[:, None]) @ t(weights)
            return log_det_moments(inner) + np.log1p(ratios).sum(axis=-1), 2 * gradient

        # One reduced-rank regression on the levels and terms together is the answer for rank 0.
        basis = np.linalg.eigh(t(white) @ white)[1][..., :trends]
        rest = complement(basis)
        conditional = triangular(root @ hstack(basis, rest))[:, trends:, trends:]
        others = np.linalg.eigh(t(conditional) @ conditional)[1][..., : self.rank]
        basis = hstack(basis, rest @ others)
        if self.rank and self.count < n:
            starts = np.concatenate([basis, np.linalg.eigh(without_terms)[1][..., : self.count]])
            basis = _best_of(loss, starts, np.tile(samples, 2))
        return basis, basis @ within(basis, samples)[2], loss(basis, samples)[0]


def _best_of(loss: SpanObjective, starts: Array, owners: Array) -> Array:
    """For each sample, the better of the local minima from its two starts."""
    family, problems = free_columns(starts, complement(starts)), np.arange(len(starts))
    origin = np.zeros(family.free.shape[:2])
    found, least = refine(lambda basis, i: loss(basis, owners[i]), family, origin, problems)
    first, second = np.split(orthonormal(family.at(found)), 2)
    return np.where(np.less(*np.split(least, 2))[:, None, None], first, second)
