"""The specification and the estimate of the co-trending model."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from smconon.base.specification import Estimate, Specification
from smconon.cotrend.moments import CotrendMoments, moving_averages, partial_sums
from smconon.numerics.linalg import Array, triangular
from smconon.storage.records import storable


@dataclass(frozen=True)
class CotrendSpecification(Specification):
    """The data, the deterministic terms and the bandwidth of a co-trending model.

    `resid`, (nobs, n), holds the series less their means and, for "ct", their linear trends.
    """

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
        """The factor n^(1-α) that scales the roots, for n rows and a bandwidth of m = [n^α].

        At the default bandwidth it is the paper's √n, which differs from n/m by rounding.
        """
        nobs = len(self.resid)
        if self.bandwidth == math.isqrt(nobs):
            return math.sqrt(nobs)
        return nobs / self.bandwidth

    @cached_property
    def moments(self) -> CotrendMoments:
        return self.moments_of(self.resid)

    def moments_of(self, resid: Array, fast: bool = False) -> CotrendMoments:
        """Return M̂₁ and M̂₂ of detrended series (..., nobs, any). `fast` is as in `triangular`."""
        m1_factor = triangular(partial_sums(resid), fast)
        m2_factor = triangular(moving_averages(resid, self.bandwidth), fast)
        return CotrendMoments(m1_factor, m2_factor, self.rate)


@storable("cotrend_estimate")
@dataclass(frozen=True, kw_only=True)
class CotrendEstimate(Estimate):
    """The co-trending vectors, and the name of the estimator that gave them."""

    estimator: str
