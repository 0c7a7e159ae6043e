"""What a co-trending model asks, and what its fit finds."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from smconon.base.specification import Estimate, Specification
from smconon.cotrend.moments import Moments, moving_averages, partial_sums
from smconon.numerics.linalg import Array, triangular
from smconon.storage.records import storable


@dataclass(frozen=True)
class CotrendSpecification(Specification):
    """`resid`, (nobs, n), are the series less what `trend` removes."""

    INFERENCE: ClassVar[dict[str, str]] = {
        "bootstrap": "P-values are from a wild sieve bootstrap of the combinations that co-trend "
        "under each null ({reps} replications, seed {seed}). The asymptotic bound stands beside "
        "them.",
        "asymptotic": "P-values are asymptotic, from the paper's bound over all trends. They err "
        "on the high side unless the errors are persistent.",
        "conditional": "P-values are simulated given the estimated trends, as in the paper's "
        "section 5.2 ({reps} replications, seed {seed}). The asymptotic bound stands beside them.",
    }
    VECTOR = "co-trending vector"
    COMMON = "common non-linear trend"

    resid: Array
    trend: Literal["c", "ct"]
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
        first, second = partial_sums(resid), moving_averages(resid, self.bandwidth)
        return Moments(triangular(first, fast), triangular(second, fast), self.rate)


@storable("cotrend_estimate")
@dataclass(frozen=True, kw_only=True)
class CotrendEstimate(Estimate):
    estimator: str
