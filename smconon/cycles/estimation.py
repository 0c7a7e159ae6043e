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
from smconon.numerics.spans import cheapest_span
from smconon.vecm.restrictions.cointegration import Cointegration


class CycleArrays(NamedTuple):
    """A stack of estimates, each with a leading axis of samples.

    `values` are the parameters of a hypothesis, and `log_det` is that of the residuals'
    moments. `iterations` and `converged` describe the joint method's switching. `alpha` is
    there where it is restricted, and `long_run_values` where α or β have parameters.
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
    """The model (5), with Φ = [Γ, α] of reduced rank, or Γ alone in the weak form.

    The Γ of the first `delay` lags stay out of Φ.
    """

    weak: bool = False
    delay: int = 0

    @property
    def n_kept(self) -> int:
        """The lagged differences that τ leaves in."""
        return self.design.n_series * self.delay

    @property
    def n_regressors(self) -> int:
        """k of (6): the regressors that τ removes."""
        return self.design.n_lags - self.n_kept + (0 if self.weak else self.coint_rank)

    def df(self, count: int) -> int:
        """sk - s(n - s), or 0 where so many vectors exist by construction."""
        return count * max(self.n_regressors - self.design.n_series + count, 0)

    def arranged(self, columns: Array, beta: Array) -> Array:
        """The columns [outside, lags kept, β'y(t-1), other lags, Δy] of a design or its factor."""
        design, split = self.design, self.design.lags.start + self.n_kept
        corrections, lags = columns[..., design.long_run] @ beta, slice(split, design.lags.stop)
        parts = columns[..., :split], corrections, columns[..., lags], columns[..., design.changes]
        return np.concatenate(parts, axis=-1)

    def short_run(self, factor: Array, beta: Array, tau: Array, fast: bool) -> tuple[Array, Array]:
        """The coefficients of the outside terms and the lags, and α', under τ'Φ' = 0."""
        coefs = self.regression(factor, beta, fast).coefficients(tau)
        split = self.design.lags.start + self.n_kept
        first, speeds, last = np.split(coefs, [split, split + self.coint_rank], axis=-2)
        return vstack(first, last), speeds

    def regression(self, factor: Array, beta: Array, fast: bool = False) -> ReducedRank:
        """(15) and (17): Δy on the regressors that τ removes, after the others."""
        columns = self.arranged(factor, beta)
        return ReducedRank.of(columns, self.n_regressors, self.design.n_series, fast)

    def coefs(
        self, factor: Array, beta: Array, tau: Array, alpha: Array | None, fast: bool = False
    ) -> Array:
        """The coefficients of the design's own columns under τ'Φ' = 0, with α if it is given."""
        design = self.design
        if alpha is None:
            others, speeds = self.short_run(factor, beta, tau, fast)
            return vstack(others, beta @ speeds)
        impact = beta @ t(alpha)
        left = factor[..., design.changes] - factor[..., design.long_run] @ impact
        columns = hstack(factor[..., : design.lags.stop], left)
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
        return CycleArrays(beta, tau, values, log_det, iterations, converged)


def _restricted_vectors(
    regression: ReducedRank, restriction: Restriction
) -> tuple[Array, Array, Array]:
    """The parameters of H, τ and the rise in log det Ω, at the restricted maximum."""
    count = restriction.n_vectors
    # Where the residuals are white, Δy has these moments, and τ costs log det(τ' moments τ).
    moments = np.eye(regression.n_y) + t(regression.whitened) @ regression.whitened

    family = restriction.family(regression.residual_factor)
    values, tau, least = cheapest_span(
        moments, family, count, "quick" if regression.fast else "thorough"
    )
    return values, solve_upper(regression.residual_factor, tau), least
