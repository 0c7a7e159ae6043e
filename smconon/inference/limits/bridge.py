"""The limits of Bierens's (2000) statistics, from a series expansion of the Brownian bridge.

The limit for r vectors is the largest eigenvalue of ∫WW', where W is a demeaned or detrended
bridge of dimension r. That matrix is Σ λ_j z_j z_j', for independent standard normal z_j and the
eigenvalues λ_j of W's covariance. ``tests/studies/limit_tables.py`` tabulates it.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq

from smconon.inference.distributions import Distribution, Simulated, Tabulated, shipped_table
from smconon.inference.engine import Experiment, replicate
from smconon.numerics.linalg import Array, t

_TOTALS = {"c": 1 / 6, "ct": 1 / 15}
# Below this statistic the p-value is 1 to rounding, and above it so many terms are enough.
_LEAST = 0.003
_TERMS = 100
# The number of points in each integral.
_NODES = 128


def _eigenvalues(trend: str, count: int) -> Array:
    order = np.arange(1, count + 1)
    if trend == "c":
        return 1 / (np.pi * order) ** 2
    # The detrended bridge interleaves sines with modes at the roots of tan x = x.
    roots = np.pi * (order + 0.5)
    for _ in range(20):
        roots = np.pi * order + np.arctan(roots)
    return 1 / (2 * np.sort(np.concatenate([np.pi * order, roots]))[:count]) ** 2


@dataclass(frozen=True)
class _SquaredBridge:
    """The limit for one vector, by Smirnov's alternating sum of integrals between the 1/λ_j."""

    trend: str

    @property
    def mean(self) -> float:
        return _TOTALS[self.trend]

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        low, high = 1 / _eigenvalues(self.trend, _TERMS).reshape(-1, 2).T[..., None]
        angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
        u = (high + low) / 2 + (high - low) / 2 * np.cos(angles)
        x = np.sqrt(u)
        # Π(1 - λ_j u), in closed form.
        if self.trend == "c":
            determinant = np.sin(x) / x
        else:
            determinant = 24 * np.sin(x / 2) * (2 * np.sin(x / 2) - x * np.cos(x / 2)) / u**2
        weights = (high - low) / 2 * np.sin(angles) / (_NODES * u * np.sqrt(-determinant))
        weights[1::2] *= -1
        return u.ravel() / 2, weights.ravel()

    def pvalue(self, statistic: float) -> float:
        rates, weights = self._rule
        if statistic <= _LEAST:
            return 1.0
        return float(np.clip(weights @ np.exp(-np.minimum(rates * statistic, 600)), 0, 1))

    def critical_value(self, signif: float) -> float:
        return float(brentq(lambda x: self.pvalue(x) - signif, _LEAST, 200, rtol=1e-10))


def bridge_draws(trend: str, dimension: int, reps: int) -> Array:
    weights = _eigenvalues(trend, 10 + 2 * dimension)
    # The terms left out vary so little that their mean can stand in for them.
    rest = _TOTALS[trend] - float(weights.sum())
    experiment = Experiment(
        lambda noise: noise.normal(len(weights), dimension) * np.sqrt(weights)[:, None],
        lambda draws: np.linalg.eigvalsh(t(draws) @ draws)[:, -1] + rest,
        floats=3 * len(weights) * dimension,
    )
    return replicate(experiment, reps, seed=2000, progress=False)[:, 0]


@cache
def bridge_limit(trend: str, dimension: int) -> Distribution:
    """Exact in one dimension; then from the table; and past its end, from seeded draws."""
    if dimension == 1:
        return _SquaredBridge(trend)
    table = shipped_table("smconon.inference.limits", "bridge.json")
    if (quantiles := table[trend].get(str(dimension))) is None:
        return Simulated(bridge_draws(trend, dimension, 9999))
    return Tabulated(np.array(table["scores"]), np.array(quantiles))
