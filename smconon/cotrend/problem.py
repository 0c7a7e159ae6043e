"""The detrended series at one bandwidth, and the tests on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from smconon.cotrend import nulls
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import Moments, detrended
from smconon.inference.bridge import bridge_limit
from smconon.inference.settings import Settings, Verdict
from smconon.numerics.linalg import Array, complement, solve_upper


@dataclass(frozen=True)
class Problem:
    """`resid`, (nobs, n), are the series less what `trend` removes."""

    resid: Array
    trend: str
    bandwidth: int

    @property
    def rate(self) -> float:
        """n^(1-α), where m = [n^α]. The paper's α = 1/2 makes it √n, not quite n/m."""
        nobs = len(self.resid)
        return math.sqrt(nobs) if self.bandwidth == math.isqrt(nobs) else nobs / self.bandwidth

    @cached_property
    def moments(self) -> Moments:
        return self.moments_of(self.resid)

    def moments_of(self, resid: Array, fast: bool = False) -> Moments:
        return Moments.of(resid, self.bandwidth, self.rate, fast)

    def judge(
        self,
        settings: Settings,
        value: float,
        df: float,
        directions: Array,
        dimension: int,
        statistic: Callable[[Moments], Array],
    ) -> Verdict:
        """Test a statistic whose null is that the first `dimension` of `directions` co-trend."""

        def replicates(samples: Array) -> Array:
            return statistic(self.moments_of(detrended(samples, self.trend), fast=True))

        draws = None
        if settings.inference == "conditional":
            trending = self.resid @ directions[:, dimension:]
            draws = settings.run(nulls.conditional(trending, dimension, self.trend))[:, 0]
        elif settings.inference == "bootstrap":
            second = self.moments.second
            others = solve_upper(second, complement(second @ directions))
            experiment = nulls.sieve(
                self.resid, directions, others, dimension, self.trend, replicates
            )
            draws = settings.run(experiment)[:, 0]
        return settings.judge(value, df, bridge_limit(self.trend, dimension), draws)

    def rank_verdict(self, settings: Settings, count: int) -> Verdict:
        def statistic(moments: Moments) -> Array:
            return moments.statistics[..., count - 1]

        value, directions = float(statistic(self.moments)), self.moments.generalized_vectors
        return self.judge(settings, value, math.nan, directions, count, statistic)

    def ceilings(self) -> Array:
        """What each rank statistic would be with no noise, and the slowest trends there are."""
        nobs, n = self.resid.shape
        slowest = detrended(chebyshev_terms(nobs, n + 2), self.trend)
        return self.moments_of(slowest).statistics[-n:]
