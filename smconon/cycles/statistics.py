"""The statistics for the number of cofeature vectors, on a stack of samples.

`STATISTICS`, at the end, lists them. To add one:

1. Write a function like `_lagrange_multiplier`, which returns a value for each sample.
2. Give it a line in `STATISTICS`. If its limit is not χ², name it there: `inference.limits` has
   some others. The table's ``df`` counts the restrictions, whatever the limit.
3. Add its name to the signature and the docstring of `CommonCycleResults.rank_test`, and to
   docs/cycles.rst.

The bootstrap, the sequence of tests and saved files need no change. The summary calls the
asymptotic test "the paper's", since these statistics are all in the paper. For one that is not,
change those words in `CommonFeatureResults._rank_results`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smconon.cycles.estimation import CycleSystem
from smconon.cycles.joint import estimate
from smconon.inference.distributions import Distribution, WeightedChiSquare, chi_square
from smconon.numerics import matrix_rank
from smconon.numerics.linalg import Array, divide_upper, t
from smconon.numerics.reduced_rank import ReducedRank


@dataclass(frozen=True)
class RankStatistic:
    """The statistic `name` of `STATISTICS`, for the null of `count` cofeature vectors.

    Only the likelihood ratio uses the `joint` estimate. The others take β from the VECM without
    cofeature vectors. If `robust`, the covariance allows for heteroskedasticity.
    """

    system: CycleSystem
    name: str
    robust: bool
    joint: bool
    count: int

    @property
    def nobs(self) -> int:
        return self.system.design.nobs

    @property
    def extra_floats(self) -> int:
        """What the robust covariance adds to the memory of one replication."""
        if not self.robust:
            return 0
        size = self.system.n_regressors * self.system.design.n_series
        return size * (3 * self.nobs + 8 * size)

    def of(self, levels: Array, factor: Array, fast: bool = False) -> Array:
        """The statistic, (samples,), from levels (samples, rows, n) and their designs' factors."""
        return STATISTICS[self.name].compute(self, levels, factor, fast)

    def replicates(self, levels: Array) -> Array:
        """The statistic on a stack of bootstrap samples."""
        return self.of(levels, self.system.factor(levels), fast=True)

    def limit(self, levels: Array, factor: Array) -> Distribution:
        """The asymptotic null distribution, given the data as a stack of one."""
        return STATISTICS[self.name].limit(self, levels, factor)

    def regression(self, factor: Array, fast: bool) -> ReducedRank:
        """The reduced-rank regression of Δy, at the first step's β."""
        return self.system.regression(factor, self.system.beta(factor, fast), fast)

    def smallest_ratios(self, factor: Array, fast: bool) -> Array:
        """ν/(1 - ν), (samples, count), for the smallest squared canonical correlations ν."""
        return self.regression(factor, fast).ratios[..., : self.count]

    def scaled_estimate(self, levels: Array, factor: Array, fast: bool) -> tuple[Array, Array]:
        """√T Θ of section 4.2.1, (samples, k, n), and its covariance, (samples, n, k, n, k).

        Θ = Q^½ Φ Ω^-½ is the coefficient for whitened regressors and residuals, so under
        homoskedasticity the covariance is the identity.
        """
        beta = self.system.beta(factor, fast)
        regression = self.system.regression(factor, beta, fast)
        samples = len(levels)
        k = regression.n_x
        n = regression.n_y
        if self.robust:
            # In the design's QR, the last columns of Q are the whitened regressors and residuals.
            columns = self.system.arranged(self.system.columns(levels), beta)
            whitened = divide_upper(columns, regression.factor)
            products = whitened[..., -n:, None] * whitened[..., None, -n - k : -n]
            scores = products.reshape(samples, self.nobs, -1)
            cov = self.nobs * t(scores) @ scores
        else:
            cov = np.tile(np.eye(n * k), (samples, 1, 1))
        return np.sqrt(self.nobs) * regression.whitened, cov.reshape(samples, n, k, n, k)


def _likelihood_ratio(test: RankStatistic, levels: Array, factor: Array, fast: bool) -> Array:
    """(16): -T Σ log(1 - ν), or the ratio of two maxima where that closed form does not hold."""
    if test.joint or test.system.restricts_alpha:
        null_fit = estimate(test.system, factor, test.count, test.joint, fast=fast)
        plain_fit = estimate(test.system, factor, count=0, joint=test.joint, fast=fast)
        return test.nobs * (null_fit.log_det - plain_fit.log_det).clip(min=0)
    return test.nobs * test.regression(factor, fast).loss(test.count)


def _lagrange_multiplier(test: RankStatistic, levels: Array, factor: Array, fast: bool) -> Array:
    """(14): T Σ ν."""
    ratios = test.smallest_ratios(factor, fast)
    return test.nobs * (ratios / (1 + ratios)).sum(axis=-1)


def _wald(test: RankStatistic, levels: Array, factor: Array, fast: bool) -> Array:
    """(20): T Σ ν/(1 - ν), or (19) with the robust covariance."""
    if test.robust:
        theta, cov = test.scaled_estimate(levels, factor, fast)
        return matrix_rank.wald(theta, cov, test.count)
    return test.nobs * test.smallest_ratios(factor, fast).sum(axis=-1)


def _matrix_statistic(test: RankStatistic, levels: Array, factor: Array, fast: bool) -> Array:
    """(21), (22) or (23): a general test of a matrix's rank, applied to Θ."""
    if fast and not test.robust:
        # By section 4.3 all three then equal the Wald statistic, which is cheaper to replicate.
        return _wald(test, levels, factor, fast)
    theta, cov = test.scaled_estimate(levels, factor, fast)
    return matrix_rank.statistic(test.name, theta, cov, test.count, thorough=not fast)


def _chi_square_limit(test: RankStatistic, levels: Array, factor: Array) -> Distribution:
    return chi_square(test.system.df(test.count))


def _characteristic_root_limit(test: RankStatistic, levels: Array, factor: Array) -> Distribution:
    """A weighted sum of χ²(1) variables, whose weights are all 1 under homoskedasticity."""
    if not test.robust:
        return _chi_square_limit(test, levels, factor)
    theta, cov = test.scaled_estimate(levels, factor, fast=False)
    return WeightedChiSquare(matrix_rank.root_weights(theta, cov, test.count)[0])


@dataclass(frozen=True)
class RankStatisticDefinition:
    """One choice of ``rank_test(statistic=)``.

    Attributes
    ----------
    title : str
        Its name in the summary.
    compute : callable
        Maps the `RankStatistic`, levels, factors and `fast` to a value for each sample. Large
        values speak against the null.
    has_robust_form : bool
        Whether it accepts ``cov_type="HC0"``.
    limit : callable
        Maps the `RankStatistic` and the data's levels and factor to the asymptotic distribution.
    """

    title: str
    compute: Callable[[RankStatistic, Array, Array, bool], Array]
    has_robust_form: bool = False
    limit: Callable[[RankStatistic, Array, Array], Distribution] = _chi_square_limit


STATISTICS = {
    "lr": RankStatisticDefinition("likelihood ratio", _likelihood_ratio),
    "wald": RankStatisticDefinition("Wald", _wald, has_robust_form=True),
    "lm": RankStatisticDefinition("Lagrange multiplier", _lagrange_multiplier),
    "svd": RankStatisticDefinition("singular value", _matrix_statistic, has_robust_form=True),
    "md": RankStatisticDefinition("minimum discrepancy", _matrix_statistic, has_robust_form=True),
    "cr": RankStatisticDefinition(
        "characteristic root",
        _matrix_statistic,
        has_robust_form=True,
        limit=_characteristic_root_limit,
    ),
}
