"""Estimating β, then τ, from the triangular factor of a stack of designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.restriction import Restriction
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    Array,
    complement,
    hstack,
    orthonormal,
    solve_upper,
    t,
    triangular_of,
    vstack,
)
from smconon.numerics.reduced_rank import ReducedRank
from smconon.numerics.subspace_search import search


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
class CycleSystem:
    """The model (5), with Φ = [Γ, α] of reduced rank, or Γ alone in the weak form.

    Attributes
    ----------
    beta_space : ndarray, (levels and inside terms, q), optional
        A space known to hold β. With `coint_rank` columns it is β itself.
    origin : ndarray or float
        A shift of the levels that changes no statistic, and keeps their moments well conditioned.
    """

    design: LagDesign
    coint_rank: int
    weak: bool
    beta_space: Array | None = None
    origin: Array | float = 0.0

    @property
    def n_regressors(self) -> int:
        """k of (6): the regressors that τ removes."""
        return self.design.n_lags + (0 if self.weak else self.coint_rank)

    @property
    def estimates_beta(self) -> bool:
        width = self.design.n_long_run if self.beta_space is None else self.beta_space.shape[1]
        return 0 < self.coint_rank < width

    def df(self, count: int) -> int:
        """sk - s(n - s), or 0 where so many vectors exist by construction."""
        return count * max(self.n_regressors - self.design.n_series + count, 0)

    def columns(self, levels: Array) -> Array:
        return self.design.columns(levels, origin=self.origin)

    def factor(self, levels: Array) -> Array:
        """The factors of a stack of replications, with the levels measured from `origin`."""
        return triangular_of(self.columns, levels, self.design.width)

    def johansen(self, factor: Array, fast: bool = False) -> ReducedRank:
        """Δy on all the lagged levels, after the other regressors."""
        return ReducedRank(factor, self.design.n_long_run, self.design.n_series, fast)

    def admissible_levels(self, factor: Array) -> tuple[Array, Array]:
        """A basis of the space that holds β, and the lagged levels combined by it."""
        space = np.eye(self.design.n_long_run) if self.beta_space is None else self.beta_space
        return space, factor[..., self.design.long_run] @ space

    def beta(self, factor: Array, fast: bool = False) -> Array:
        """Johansen's β, (samples, levels and inside terms, coint_rank), in any basis."""
        design = self.design
        if self.beta_space is None and self.estimates_beta:
            return self.johansen(factor, fast).regressor_vectors(self.coint_rank)
        space, levels = self.admissible_levels(factor)
        if not self.estimates_beta:
            return np.tile(space[:, : self.coint_rank], (len(factor), 1, 1))
        columns = hstack(factor[..., : design.lags.stop], levels, factor[..., design.changes])
        regression = ReducedRank.of(columns, space.shape[1], design.n_series, fast)
        return space @ regression.regressor_vectors(self.coint_rank)

    def arranged(self, columns: Array, beta: Array) -> Array:
        """The columns [outside, β'y(t-1), lagged differences, Δy] of a design or its factor."""
        design = self.design
        corrections = columns[..., design.long_run] @ beta
        parts = columns[..., : design.lags.start], corrections, columns[..., design.lags]
        return np.concatenate([*parts, columns[..., design.changes]], axis=-1)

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
