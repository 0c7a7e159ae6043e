"""Estimating β, then τ, from the triangular factor of a stack of designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import (
    Array,
    complement,
    hstack,
    orthonormal,
    solve_upper,
    t,
    vstack,
)
from smconon.numerics.reduced_rank import ReducedRank
from smconon.numerics.subspace_search import search
from smconon.vecm.johansen import Cointegration


class Fit(NamedTuple):
    """A stack of estimates, each with a leading axis of samples.

    `values` are the parameters of a hypothesis, and `log_det` is that of the residuals'
    moments. `iterations` is negative where the joint method did not converge.
    """

    beta: Array
    tau: Array
    values: Array
    log_det: Array
    iterations: Array


@dataclass(frozen=True)
class CycleSystem(Cointegration):
    """The model (5), with Φ = [Γ, α] of reduced rank, or Γ alone in the weak form."""

    weak: bool = False

    @property
    def n_regressors(self) -> int:
        """k of (6): the regressors that τ removes."""
        return self.design.n_lags + (0 if self.weak else self.coint_rank)

    def df(self, count: int) -> int:
        """sk - s(n - s), or 0 where so many vectors exist by construction."""
        return count * max(self.n_regressors - self.design.n_series + count, 0)

    def regression(self, factor: Array, beta: Array, fast: bool = False) -> ReducedRank:
        """(15) and (17): Δy on the regressors that τ removes, after the others."""
        columns = self.arranged(factor, beta)
        return ReducedRank.of(columns, self.n_regressors, self.design.n_series, fast)

    def short_run(
        self, factor: Array, beta: Array, tau: Array, fast: bool = False
    ) -> tuple[Array, Array, Array]:
        """The coefficients of the outside terms, α' and Γ', under τ'Φ' = 0."""
        coefs = self.regression(factor, beta, fast).coefficients(tau)
        start = self.design.lags.start
        stop = start + self.coint_rank
        return coefs[..., :start, :], coefs[..., start:stop, :], coefs[..., stop:, :]

    def coefs(self, factor: Array, beta: Array, tau: Array, fast: bool = False) -> Array:
        """The coefficients of the design's own columns."""
        outside, alpha, gamma = self.short_run(factor, beta, tau, fast)
        return vstack(outside, gamma, beta @ alpha)

    def given_beta(
        self,
        factor: Array,
        beta: Array,
        count: int,
        restriction: Restriction | None,
        fast: bool,
    ) -> Fit:
        """The maximum-likelihood τ for a given β: the second of the two steps."""
        regression = self.regression(factor, beta, fast)
        steps = np.zeros(len(factor), int)
        if restriction is None:
            tau = regression.null_vectors(count)
            return Fit(beta, tau, np.empty((len(factor), 0)), regression.log_det(count), steps)
        values, tau, loss = _restricted_vectors(regression, restriction)
        return Fit(beta, tau, values, regression.log_det(0) + loss, steps)


def _restricted_vectors(
    regression: ReducedRank, restriction: Restriction
) -> tuple[Array, Array, Array]:
    """The parameters of H, τ and the rise in log det Ω, at the restricted maximum."""
    count = restriction.n_vectors
    # Where the residuals are white, Δy has these moments, and τ costs log det(τ' moments τ).
    moments = np.eye(regression.n_y) + t(regression.whitened) @ regression.whitened

    def loss(basis: Array, samples: Array) -> tuple[Array, Array]:
        tau = _best_vectors(moments[samples], basis, count)
        spread = moments[samples] @ tau
        inner = t(tau) @ spread
        gradient = 2 * t(np.linalg.solve(inner, t(spread))) - 2 * tau
        return np.linalg.slogdet(inner)[1], gradient @ (t(tau) @ basis)

    family = restriction.family(regression.residual_factor)
    values, least = search(loss, family, regression.directions[..., count:], not regression.fast)
    tau = _best_vectors(moments, orthonormal(family.at(values)), count)
    return values, solve_upper(regression.residual_factor, tau), least


def _best_vectors(moments: Array, basis: Array, count: int) -> Array:
    """The cheapest orthonormal τ that lies in a wide basis, or contains a narrow one."""
    width = basis.shape[-1]
    if width == count:
        return basis
    inner = t(basis) @ moments @ basis
    if width > count:
        return basis @ np.linalg.eigh(inner)[1][..., :count]
    rest = complement(basis)
    cross = t(basis) @ moments @ rest
    conditional = t(rest) @ moments @ rest - t(cross) @ np.linalg.solve(inner, cross)
    return hstack(basis, rest @ np.linalg.eigh(conditional)[1][..., : count - width])
