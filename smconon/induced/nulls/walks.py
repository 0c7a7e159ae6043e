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

_NEAR_DUPLICATE = 0.95


@dataclass(frozen=True)
class Walks:
    """Gaussian walks whose increments follow a VAR, observed through the data's own ties.

    Attributes
    ----------
    var_coefs : ndarray, (lags, n, n)
    impact : ndarray, (n, n)
        An upper triangular root of the shocks' covariance.
    noise : ndarray, (n,)
        The standard deviation of white noise in the levels.
    sorted_ranks : ndarray, (n, nobs)
    evidence : float
        The first shock's angle to the others is as uncertain as a rate that rests on so many
        events, and varies accordingly between replications.
    trends : sequence of (int, float)
        For each series a span, and the share of rises over it that a drift must give each path.
    jumps : ndarray, (n, nobs - 1), optional
        Added to the increments of every path.
    """

    var_coefs: Array
    impact: Array
    noise: Array
    sorted_ranks: Array
    evidence: float = np.inf
    trends: Sequence[tuple[int, float]] = ()
    jumps: Array | None = None

    def draw(self, noise: Noise) -> Array:
        """Centred ranks, (replications, n, nobs)."""
        n, nobs = self.sorted_ranks.shape
        shocks = noise.normal(n, nobs)
        steps = t(self._impacts(noise) @ shocks)
        if self.var_coefs.any():
            steps = autoregressive_paths(self.var_coefs, steps)
        levels = np.ascontiguousarray(t(steps)).cumsum(axis=-1)
        if self.noise.any():
            levels += self.noise[:, None] * noise.normal(n, nobs)
        if self.jumps is not None:
            levels[..., 1:] += self.jumps.cumsum(axis=-1)
        if self.trends:
            levels += self._drifts(levels)[..., None] * np.arange(nobs)
        return ranks_like(levels, self.sorted_ranks)

    def _drifts(self, levels: Array) -> Array:
        """For each path, the drifts that give it the data's shares of rises."""
        drifts = np.empty(levels.shape[:2])
        for series, (span, share) in enumerate(self.trends):
            changes = levels[:, series, span:] - levels[:, series, :-span]
            drifts[:, series] = -_exceeded_by(changes, share) / span
        if self.dependence() > _NEAR_DUPLICATE:
            # Two shares would differ by chance, and part the paths more than their shocks do.
            root = self._long_run_root()
            drifts[:, 0] = drifts[:, 1:] @ least_squares(root[1:].T, root[:1].T)[:, 0]
        return drifts

    def _impacts(self, noise: Noise) -> Array:
        if self.evidence == np.inf:
            return self.impact
        own, shared = self.impact[0, 0], np.linalg.norm(self.impact[0, 1:])
        stretch = gammaincinv(self.evidence, noise.uniform(1)) / self.evidence
        angles = np.arctan2(own, shared) * stretch
        impacts = np.tile(self.impact, (noise.count, 1, 1))
        impacts[:, 0, :1] = np.hypot(own, shared) * np.sin(angles)
        impacts[:, 0, 1:] *= np.hypot(own, shared) * np.cos(angles) / (shared or 1)
        return impacts

    def experiment(self, statistics: Sequence[str], weights: Array | None) -> Experiment:
        return Experiment(
            self.draw,
            lambda ranks: order_statistics(ranks, statistics, weights),
            6 * self.sorted_ranks.size,
            len(statistics),
        )

    def _long_run_root(self) -> Array:
        return np.linalg.solve(np.eye(len(self.impact)) - self.var_coefs.sum(axis=0), self.impact)

    def long_run_correlation(self) -> Array:
        root = self._long_run_root()
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def dependence(self) -> float:
        """The long-run multiple correlation of the first series with the others."""
        correlation = self.long_run_correlation()
        return float(
            np.sqrt(correlation[0, 1:] @ np.linalg.solve(correlation[1:, 1:], correlation[1:, 0]))
        )


def _exceeded_by(values: Array, share: float) -> Array:
    """For each row, a number that this share of its values exceed."""
    below = round((1 - share) * values.shape[-1])
    ordered = np.pad(np.sort(values, axis=-1), ((0, 0), (1, 1)), "reflect", reflect_type="odd")
    return ordered[:, below : below + 2].mean(axis=-1)
