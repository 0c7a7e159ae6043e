"""Simulated null distributions for the co-trending tests."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter1d

from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import detrended, partial_sums
from smconon.inference.autoregressive import resample_autoregression
from smconon.inference.distributions import chi_square
from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.numerics.linalg import (
    Array,
    hstack,
    least_squares,
    log_det_moments,
    orthonormal,
    t,
    triangular,
)
from smconon.numerics.recursion import stabilized

_BURN_IN = 100
_MAX_ROOT = 0.98
# At most so many Chebyshev terms and level shifts are removed before the sieve is estimated.
_SMOOTH_TERMS = 3
_MAX_SHIFTS = 4
# The level of the search for shifts, over all dates together.
_SHIFT_SIGNIF = 0.01


def conditional(trending: Array, dimension: int, trend: str) -> Experiment:
    """Simulate bridges, less their projection on the trends' partial sums (section 5.2).

    `trending`, (nobs, any), holds only the combinations that trend under the null. The paper
    projects on all the series, which removes too much: the co-trending combinations' partial
    sums are small, but as regressors they count as much as the others.
    """
    nobs = len(trending)
    basis = orthonormal(partial_sums(trending))

    def largest_eigenvalue(shocks: Array) -> Array:
        bridges = partial_sums(detrended(shocks, trend))
        bridges -= basis @ (basis.T @ bridges)
        return np.linalg.eigvalsh(t(bridges) @ bridges)[:, -1]

    return Experiment(
        lambda noise: noise.normal(nobs, dimension), largest_eigenvalue, 4 * nobs * dimension
    )


def sieve(
    resid: Array, directions: Array, dimension: int, trend: str, statistic: Callable[[Array], Array]
) -> Experiment:
    """Return the wild sieve bootstrap of a null of `dimension` co-trending vectors.

    The first `dimension` columns of `directions`, (n, n), give the combinations that are redrawn
    from an autoregression. The rest trend under the null, and are replaced by their moving
    averages. If they kept their noise they would cap the statistic, and a null of too few vectors
    would be rejected as often as the true one.
    """
    nobs, n = resid.shape
    combined = resid @ directions
    to_series = np.linalg.solve(directions, np.eye(n))
    trends = uniform_filter1d(combined[:, dimension:], 2 * math.isqrt(nobs), axis=0)
    var_coefs, shocks = _fit_sieve(combined[:, :dimension], trend, n - dimension)
    # The burn-in reuses the first residuals, and the rows that were lost to lags take the last.
    burn_in = np.arange(_BURN_IN) % len(shocks)
    shocks = shocks[np.r_[burn_in, np.arange(-len(var_coefs), len(shocks))]]

    def draw(noise: Noise) -> Array:
        paths = resample_autoregression(var_coefs, shocks, noise)[:, _BURN_IN:]
        return hstack(paths, trends) @ to_series

    return Experiment(draw, statistic, 6 * (nobs + _BURN_IN) * n)


def _level_shifts(series: Array) -> Array:
    """Return step dummies, (nobs, any), for the few dates of unusually large changes."""
    nobs, n = series.shape
    # These are the squared Mahalanobis distances of the changes from zero.
    distances = nobs * (orthonormal(np.diff(series, axis=0)) ** 2).sum(axis=1)
    largest = np.argsort(-distances)[: min(_MAX_SHIFTS, nobs // 10)]
    threshold = chi_square(n).critical_value(_SHIFT_SIGNIF / nobs)
    dates = largest[distances[largest] > threshold]
    return (np.arange(nobs)[:, None] > dates).astype(float)


def _fit_sieve(series: Array, trend: str, n_trending: int) -> tuple[Array, Array]:
    """Return a stationary VAR, (order, n, n), of the order that BIC picks, and its residuals.

    The slowest movements and any abrupt shifts are taken out first. If the null is false they are
    a trend, which would pass for persistence and so hide itself. Choosing the least trending
    combinations has in effect removed a further term for each of the `n_trending` others.
    """
    nobs, n = series.shape
    smooth = chebyshev_terms(nobs, min(_SMOOTH_TERMS, nobs // 10))
    trends = orthonormal(detrended(hstack(smooth, _level_shifts(series)), trend))
    series = series - trends @ (trends.T @ series)
    max_order = min(round(1.5 * nobs ** (1 / 3)), nobs // (4 * n))
    max_order = max(max_order, 1)

    def lags(order: int, first_row: int) -> Array:
        return hstack(*(series[first_row - lag : nobs - lag] for lag in range(1, order + 1)))

    def bic(order: int) -> float:
        factor = triangular(hstack(lags(order, max_order), series[max_order:]))
        rows = nobs - max_order
        return float(log_det_moments(factor[-n:, -n:])) + np.log(rows) * order * n**2 / rows

    order = min(range(1, max_order + 1), key=bic)
    regressors = lags(order, order)
    coefs = least_squares(regressors, series[order:])
    shocks = series[order:] - regressors @ coefs
    var_coefs = t(coefs.reshape(order, n, n))
    # Near ρ = 1, least squares understates it by about 2(1 + ρ)/T for each term taken out.
    n_deterministic = 1 if trend == "c" else 2
    n_removed = n_deterministic + trends.shape[1] + n_trending
    var_coefs[0] += 2 * n_removed * (np.eye(n) + var_coefs.sum(axis=0)) / nobs
    return stabilized(var_coefs, _MAX_ROOT), shocks
