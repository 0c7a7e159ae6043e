"""Estimating β, then τ, from the triangular factor of a stack of designs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import (
    Array,
    hstack,
    solve_upper,
    t,
    vstack,
)
from smconon.numerics.reduced_rank import ReducedRank
from smconon.numerics.spans import Effort, cheapest_span
from smconon.vecm.restrictions.cointegration import Cointegration


class CycleArrays(NamedTuple):
    """The estimates for a stack of samples.

    Attributes
    ----------
    beta : ndarray, (samples, levels and inside terms, coint_rank)
    tau : ndarray, (samples, n, count)
    values : ndarray, (samples, parameters)
        The parameters of a hypothesis on τ.
    log_det : ndarray, (samples,)
        The log determinant of the residuals' moments. T times a difference of two is an LR
        statistic.
    iterations, converged : ndarray, (samples,)
        How the joint method's switching ended.
    alpha : ndarray, (samples, n, coint_rank), optional
        It is given only if it was searched for. Otherwise it follows from β and τ by regression.
    long_run_values : ndarray, (samples, parameters), optional
        The parameters of the restrictions on α and β.
    """

    beta: Array
    tau: Array
    values: Array
    log_det: Array
    iterations: Array
    converged: Array
    alpha: Array | None = None
    long_run_values: Array | None = None


@dataclass(frozen=True)
class CycleSystem(Cointegration):
    """The model (5), whose short-run coefficient Φ has reduced rank, so that Φτ = 0.

    Φ' is [Γ, α], or Γ alone in the weak form. The Γ of the first `delay` lags stay out of it.
    """

    weak: bool = False
    delay: int = 0

    @property
    def n_kept(self) -> int:
        """The number of lagged differences that τ leaves in."""
        return self.design.n_series * self.delay

    @property
    def n_regressors(self) -> int:
        """The number of regressors that τ removes, which is k in (6)."""
        n_removed_lags = self.design.n_lags - self.n_kept
        return n_removed_lags if self.weak else n_removed_lags + self.coint_rank

    def df(self, count: int) -> int:
        """The degrees of freedom of the null of `count` vectors, sk - s(n - s).

        They are 0 if there are so few regressors that the vectors exist by construction.
        """
        return count * max(self.n_regressors - self.design.n_series + count, 0)

    def arranged(self, columns: Array, beta: Array) -> Array:
        """The columns [outside, lags kept, β'y(t-1), other lags, Δy] of a design or its factor.

        In this order the regressors that τ removes come just before Δy, in either form.
        """
        design = self.design
        split = design.lags.start + self.n_kept
        kept = columns[..., :split]
        corrections = columns[..., design.long_run] @ beta
        removed_lags = columns[..., split : design.lags.stop]
        changes = columns[..., design.changes]
        return np.concatenate([kept, corrections, removed_lags, changes], axis=-1)

    def short_run(self, factor: Array, beta: Array, tau: Array, fast: bool) -> tuple[Array, Array]:
        """The coefficients of the outside terms and the lags, and α', under Φτ = 0."""
        coefs = self.regression(factor, beta, fast).coefficients(tau)
        split = self.design.lags.start + self.n_kept
        kept = coefs[..., :split, :]
        speeds = coefs[..., split : split + self.coint_rank, :]
        removed_lags = coefs[..., split + self.coint_rank :, :]
        return vstack(kept, removed_lags), speeds

    def regression(self, factor: Array, beta: Array, fast: bool = False) -> ReducedRank:
        """The regression, (15) and (17), of Δy on what τ removes, given the other regressors."""
        columns = self.arranged(factor, beta)
        return ReducedRank.of(columns, self.n_regressors, self.design.n_series, fast)

    def coefs(
        self, factor: Array, beta: Array, tau: Array, alpha: Array | None, fast: bool = False
    ) -> Array:
        """The coefficients, in the design's order, under Φτ = 0 and any given α."""
        design = self.design
        if alpha is None:
            others, speeds = self.short_run(factor, beta, tau, fast)
            return vstack(others, beta @ speeds)
        impact = beta @ t(alpha)
        net_changes = factor[..., design.changes] - factor[..., design.long_run] @ impact
        columns = hstack(factor[..., : design.lags.stop], net_changes)
        regression = ReducedRank.of(columns, design.n_lags - self.n_kept, design.n_series, fast)
        return vstack(regression.coefficients(tau), impact)

    def given_beta(
        self,
        factor: Array,
        beta: Array,
        count: int,
        restriction: Restriction | None,
        fast: bool,
    ) -> CycleArrays:
        """The maximum-likelihood τ for a given β: the second of the two steps."""
        regression = self.regression(factor, beta, fast)
        if restriction is None:
            values = np.empty((len(factor), 0))
            tau = regression.null_vectors(count)
            log_det = regression.log_det(count)
        else:
            values, tau, loss = _restricted_vectors(regression, restriction)
            log_det = regression.log_det(0) + loss
        iterations = np.zeros(len(factor), int)
        converged = np.ones(len(factor), bool)
        return CycleArrays(
            beta=beta,
            tau=tau,
            values=values,
            log_det=log_det,
            iterations=iterations,
            converged=converged,
        )


def _restricted_vectors(
    regression: ReducedRank, restriction: Restriction
) -> tuple[Array, Array, Array]:
    """The parameters of H, τ and the rise in log det Ω, at the restricted maximum."""
    count = restriction.n_vectors
    # These are the moments of Δy, in coordinates where those of the residuals are the identity.
    # There an orthonormal τ raises log det Ω by log det(τ' moments τ).
    moments = np.eye(regression.n_y) + t(regression.whitened) @ regression.whitened

    family = restriction.family(regression.residual_factor)
    effort: Effort = "quick" if regression.fast else "thorough"
    values, whitened_tau, loss = cheapest_span(moments, family, count, effort)
    return values, solve_upper(regression.residual_factor, whitened_tau), loss
