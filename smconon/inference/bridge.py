"""The limits of Bierens's (2000) statistics, from a series expansion of the Brownian bridge.

The limit for r vectors is the largest eigenvalue of ∫WW', where W is a demeaned or detrended
bridge of dimension r. That matrix is Σ λ_j z_j z_j', for independent standard normal z_j and the
eigenvalues λ_j of W's covariance.
"""

from functools import cache

import numpy as np

from smconon.inference.distributions import Distribution, Simulated, WeightedChiSquare
from smconon.inference.engine import Experiment, replicate
from smconon.numerics.linalg import Array, t

_TOTALS = {"c": 1 / 6, "ct": 1 / 15}


def _eigenvalues(trend: str, count: int) -> Array:
    order = np.arange(1, count + 1)
    if trend == "c":
        return 1 / (np.pi * order) ** 2
    # The detrended bridge interleaves sines with modes at the roots of tan x = x.
    roots = np.pi * (order + 0.5)
    for _ in range(20):
        roots = np.pi * order + np.arctan(roots)
    return 1 / (2 * np.sort(np.concatenate([np.pi * order, roots]))[:count]) ** 2


@cache
def bridge_limit(trend: str, dimension: int) -> Distribution:
    """Exact in one dimension; otherwise from 10,000 to 100,000 draws with a fixed seed."""
    count = 200 if dimension == 1 else 10 + 2 * dimension
    weights = _eigenvalues(trend, count)
    # The terms left out vary so little that their mean can stand in for them.
    rest = _TOTALS[trend] - float(weights.sum())
    if dimension == 1:
        return WeightedChiSquare(weights, rest)

    def largest_eigenvalue(draws: Array) -> Array:
        return np.linalg.eigvalsh(t(draws) @ draws)[:, -1] + rest

    experiment = Experiment(
        lambda noise: noise.normal(count, dimension) * np.sqrt(weights)[:, None],
        largest_eigenvalue,
        floats=3 * count * dimension,
    )
    reps = int(np.clip(1e6 / dimension**2, 10_000, 100_000)) - 1
    return Simulated(replicate(experiment, reps, seed=2000, progress=False)[:, 0])
