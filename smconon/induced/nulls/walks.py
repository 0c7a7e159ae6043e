"""Random walks with no long-run link, from which the nulls are simulated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from smconon.induced.statistics import order_statistics, ranks_like
from smconon.inference.autoregressive import autoregressive_paths
from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.numerics.linalg import Array, least_squares, t

# Above this long-run correlation, the first walk takes its drift from the others.
_NEAR_DUPLICATE = 0.95


@dataclass(frozen=True)
class Walks:
    """Gaussian walks whose increments follow a VAR, observed through the data's own ties.

    Attributes
    ----------
    var_coefs : ndarray, (lags, n, n)
        The VAR of the increments.
    impact : ndarray, (n, n)
        An upper triangular root of the shocks' covariance.
    noise_std : ndarray, (n,)
        The standard deviation of white noise in the levels.
    sorted_ranks : ndarray, (n, nobs)
        The data's centred ranks in rising order, which every path takes over with their ties.
    angle_precision : float
        How well the data determine the angle, the arc cosine of the multiple correlation, between
        the first series' shock and the others'. Each replication multiplies that angle by a gamma
        variable with mean 1 and this shape. Infinity holds it fixed.
    trends : sequence of (int, float)
        For each series a horizon, and the share of rises over it that a drift must give each path.
    jumps : ndarray, (n, nobs - 1), optional
        Jumps that are added to the increments of every path.
    """

    var_coefs: Array
    impact: Array
    noise_std: Array
    sorted_ranks: Array
    angle_precision: float = np.inf
    trends: Sequence[tuple[int, float]] = ()
    jumps: Array | None = None

    def draw(self, noise: Noise) -> Array:
        """Draw the walks, and return their centred ranks, (replications, n, nobs)."""
        n, nobs = self.sorted_ranks.shape
        shocks = noise.normal(n, nobs)
        increments = t(self._impacts(noise) @ shocks)
        if self.var_coefs.any():
            increments = autoregressive_paths(self.var_coefs, increments)
        levels = np.ascontiguousarray(t(increments)).cumsum(axis=-1)
        if self.noise_std.any():
            levels += self.noise_std[:, None] * noise.normal(n, nobs)
        if self.jumps is not None:
            levels[..., 1:] += self.jumps.cumsum(axis=-1)
        if self.trends:
            levels += self._drifts(levels)[..., None] * np.arange(nobs)
        return ranks_like(levels, self.sorted_ranks)

    def _drifts(self, levels: Array) -> Array:
        """For each path, the drifts that give it the data's shares of rises."""
        drifts = np.empty(levels.shape[:2])
        for series, (horizon, share) in enumerate(self.trends):
            changes = levels[:, series, horizon:] - levels[:, series, :-horizon]
            drifts[:, series] = -_upper_quantile(changes, share) / horizon
        if self.dependence() > _NEAR_DUPLICATE:
            # Separate drifts would differ by chance, and drive the paths further apart than their
            # shocks do. The first therefore follows from its long-run regression on the others.
            root = self._long_run_root()
            drifts[:, 0] = drifts[:, 1:] @ least_squares(root[1:].T, root[:1].T)[:, 0]
        return drifts

    def _impacts(self, noise: Noise) -> Array:
        """Return `impact`, with the first shock's angle redrawn for each replication."""
        if self.angle_precision == np.inf:
            return self.impact
        idiosyncratic = self.impact[0, 0]
        shared = np.linalg.norm(self.impact[0, 1:])
        std = np.hypot(idiosyncratic, shared)
        multipliers = gammaincinv(self.angle_precision, noise.uniform(1)) / self.angle_precision
        angles = np.arctan2(idiosyncratic, shared) * multipliers
        impacts = np.tile(self.impact, (noise.count, 1, 1))
        impacts[:, 0, :1] = std * np.sin(angles)
        if shared > 0:
            impacts[:, 0, 1:] *= std * np.cos(angles) / shared
        return impacts

    def experiment(self, statistics: Sequence[str], weights: Array | None) -> Experiment:
        """Return the simulation of these statistics, with fixed or estimated weights."""
        return Experiment(
            self.draw,
            lambda ranks: order_statistics(ranks, statistics, weights),
            6 * self.sorted_ranks.size,
            len(statistics),
        )

    def _long_run_root(self) -> Array:
        """Return a root, (n, n), of the long-run covariance of the increments."""
        return np.linalg.solve(np.eye(len(self.impact)) - self.var_coefs.sum(axis=0), self.impact)

    def long_run_correlation(self) -> Array:
        root = self._long_run_root()
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def dependence(self) -> float:
        """Return the long-run multiple correlation of the first series with the others."""
        correlation = self.long_run_correlation()
        slopes = np.linalg.solve(correlation[1:, 1:], correlation[1:, 0])
        return float(np.sqrt(correlation[0, 1:] @ slopes))


def _upper_quantile(values: Array, share: float) -> Array:
    """For each row, a number that this share of its values exceed."""
    below = round((1 - share) * values.shape[-1])
    # A further value at each end gives shares of 0 and 1 a pair of neighbours too.
    ordered = np.pad(np.sort(values, axis=-1), ((0, 0), (1, 1)), "reflect", reflect_type="odd")
    return ordered[:, below : below + 2].mean(axis=-1)
