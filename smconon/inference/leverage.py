"""Shocks for a bootstrap, from residuals that the fit has shrunk.

A residual keeps the share 1 - h of its shock's variance, where h is its row's leverage. A dummy
for one date leaves none of it, and that shock is the whole error of the dummy's coefficient.
"""

from dataclasses import dataclass

import numpy as np

from smconon.inference.noise import Noise
from smconon.numerics.linalg import Array, orthonormal

# Rows borrow from a stretch of at least so many others, since the variance may change with time.
_STRETCH = 50
# The leverage beyond the median row's, as a share of the most possible, at which a row's own
# residual is given up: a coefficient that rests on four rows cannot be judged by their residuals.
_SPENT = 0.25
# A row that its own regressor fits leaves only rounding error, which must not be blown up.
_LEAST_KEPT = 0.1


def leverage(regressors: Array) -> Array:
    """The diagonal of the hat matrix."""
    return (orthonormal(regressors) ** 2).sum(axis=1)


def deleted_residuals(resid: Array, regressors: Array) -> Array:
    """e / (1 - h), which a fit without that row would leave, scaled to keep the median row's."""
    kept = np.maximum(1 - leverage(regressors), _LEAST_KEPT)
    return resid * (np.median(kept) / kept)[:, None]


@dataclass(frozen=True)
class RestoredShocks:
    """Residuals at their shocks' variance, and for each row those that may stand in for it.

    Attributes
    ----------
    own : ndarray, (nobs, n)
    borrowed : ndarray, (nobs,)
        The share of each row's variance that must come from other rows.
    donors : ndarray, (rows that can lend, n)
    first, size : ndarray, (nobs,)
        Each row's stretch of `donors`.
    """

    own: Array
    borrowed: Array
    donors: Array
    first: Array
    size: Array

    @classmethod
    def of(cls, resid: Array, regressors: Array) -> "RestoredShocks":
        kept = np.maximum(1 - leverage(regressors), 1e-12)
        typical = np.median(kept[kept > 1e-8])
        borrowed = np.clip((1 - kept / typical) / _SPENT, 0, 1)
        own = resid / np.sqrt(kept)[:, None]
        can_lend = kept > typical / 2
        count = int(can_lend.sum())
        edges = np.linspace(0, count, max(count // _STRETCH, 1) + 1).astype(np.intp)
        donors_before = np.r_[0, can_lend.cumsum()[:-1]]
        stretch = np.searchsorted(edges[1:-1], donors_before, side="right")
        return cls(own, borrowed, own[can_lend], edges[stretch], np.diff(edges)[stretch])

    def resampled(self, noise: Noise) -> Array:
        """Shocks, (count, nobs, n), each from any row of its stretch, with a random sign."""
        nobs = len(self.own)
        rows = self.first + (noise.uniform(nobs) * self.size).astype(np.intp)
        return self.donors[rows] * noise.signs(nobs)[..., None]

    @property
    def resampled_cov(self) -> Array:
        """The covariance of `resampled`, averaged over the rows."""
        starts, rows = np.unique(self.first, return_counts=True)
        sizes = np.diff(starts, append=len(self.donors))
        weights = np.repeat(rows / sizes, sizes) / len(self.own)
        return (self.donors.T * weights) @ self.donors

    def wild(self, noise: Noise) -> Array:
        """Shocks, (count, nobs, n), that keep their dates as far as their leverage allows."""
        own = noise.signs(len(self.own))[..., None] * self.own
        share = self.borrowed[:, None]
        return np.sqrt(1 - share) * own + np.sqrt(share) * self.resampled(noise)
