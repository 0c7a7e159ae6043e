"""The statistics for the number of cofeature vectors, on a stack of samples."""

from dataclasses import dataclass

import numpy as np

from smconon.cycles.estimation import CycleSystem
from smconon.cycles.joint import estimate
from smconon.inference.distributions import Distribution, WeightedChiSquare, chi_square
from smconon.numerics import matrix_rank
from smconon.numerics.linalg import Array, divide_upper, t
from smconon.numerics.reduced_rank import ReducedRank

TITLES = {
    "lr": "likelihood ratio",
    "wald": "Wald",
    "lm": "Lagrange multiplier",
    "svd": "singular value",
    "md": "minimum discrepancy",
    "cr": "characteristic root",
}


@dataclass(frozen=True)
class RankStatistic:
    """One of `TITLES`, for a null of `count` vectors.

    Only the likelihood ratio uses the joint estimate. The others stand on Johansen's β.
    """

    system: CycleSystem
    name: str
    robust: bool
    joint: bool
    count: int

    @property
    def extra_floats(self) -> int:
        """What the robust covariance adds to the memory of one replication."""
        size = self.system.n_regressors * self.system.design.n_series
        return size * (3 * self.system.design.nobs + 8 * size) if self.robust else 0

    def replicates(self, levels: Array) -> Array:
        return self.of(levels, self.system.factor(levels), fast=True)

    def of(self, levels: Array, factor: Array, fast: bool = False) -> Array:
        """The statistic, (samples,), from the samples and their designs' factors."""
        system, count, nobs = self.system, self.count, self.system.design.nobs
        if self.name == "lr" and (self.joint or system.restricts_alpha):
            narrow, wide = (estimate(system, factor, n, self.joint, fast=fast) for n in (count, 0))
            return nobs * (narrow.log_det - wide.log_det).clip(min=0)
        beta = system.beta(factor, fast)
        regression = system.regression(factor, beta, fast)
        if self.name == "lr":
            return nobs * regression.loss(count)  # (16)
        ratios = regression.ratios[..., :count]
        if self.name == "lm":
            return nobs * (ratios / (1 + ratios)).sum(axis=-1)  # (14)
        if not self.robust and (fast or self.name == "wald"):
            # (20). By 4.3 the matrix tests equal it, which spares the replications their cost.
            return nobs * ratios.sum(axis=-1)
        theta, cov = self._scaled_estimate(regression, levels, beta)
        if self.name == "wald":
            return matrix_rank.wald(theta, cov, count)
        return matrix_rank.statistic(self.name, theta, cov, count, thorough=not fast)

    def limit(self, levels: Array, factor: Array) -> Distribution:
        """The asymptotic null distribution, given the data as a stack of one."""
        if not (self.robust and self.name == "cr"):
            return chi_square(self.system.df(self.count))
        beta = self.system.beta(factor)
        regression = self.system.regression(factor, beta)
        theta, cov = self._scaled_estimate(regression, levels, beta)
        return WeightedChiSquare(matrix_rank.root_weights(theta, cov, self.count)[0])

    def _scaled_estimate(
        self, regression: ReducedRank, levels: Array, beta: Array
    ) -> tuple[Array, Array]:
        """√T Θ of 4.2.1, with Θ = Q^½ Φ Ω^-½, and its covariance."""
        samples, nobs = len(levels), self.system.design.nobs
        k, n = regression.n_x, regression.n_y
        if self.robust:
            # The last columns of Q in the design's QR are the white regressors and residuals.
            columns = self.system.arranged(self.system.columns(levels), beta)
            white = divide_upper(columns, regression.factor)
            scores = (white[..., -n:, None] * white[..., None, -n - k : -n]).reshape(
                samples, nobs, -1
            )
            cov = nobs * t(scores) @ scores
        else:
            cov = np.tile(np.eye(n * k), (samples, 1, 1))
        return np.sqrt(nobs) * regression.whitened, cov.reshape(samples, n, k, n, k)
