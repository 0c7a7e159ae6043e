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
_SMOOTH_TERMS, _MAX_SHIFTS, _SHIFT_SIGNIF = 3, 4, 0.01


def conditional(trending: Array, dimension: int, trend: str) -> Experiment:
    """Section 5.2: bridges, less their projection on the partial sums of the trends.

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
    """Redraw the first `dimension` of `directions`, (n, n), from an autoregression.

    The rest trend under the null, and give way to their moving averages. Left as noise, they would
    cap the statistic, and a null of too few vectors would be rejected as often as the true one.
    """
    nobs, n = resid.shape
    combined = resid @ directions
    back = np.linalg.solve(directions, np.eye(n))
    trends = uniform_filter1d(combined[:, dimension:], 2 * math.isqrt(nobs), axis=0)
    var_coefs, shocks = _autoregression(combined[:, :dimension], trend, n - dimension)
    # The burn-in reuses the first residuals, and the rows that were lost to lags take the last.
    burn_in = np.arange(_BURN_IN) % len(shocks)
    shocks = shocks[np.r_[burn_in, np.arange(-len(var_coefs), len(shocks))]]

    def draw(noise: Noise) -> Array:
        paths = resample_autoregression(var_coefs, shocks, noise)[:, _BURN_IN:]
        return hstack(paths, trends) @ back

    return Experiment(draw, statistic, 6 * (nobs + _BURN_IN) * n)


def _shifts(series: Array) -> Array:
    """A step, (nobs, any), at each of the few dates when the series change far more than usual."""
    nobs, n = series.shape
    distances = nobs * (orthonormal(np.diff(series, axis=0)) ** 2).sum(axis=1)
    dates = np.argsort(-distances)[: min(_MAX_SHIFTS, nobs // 10)]
    dates = dates[distances[dates] > chi_square(n).critical_value(_SHIFT_SIGNIF / nobs)]
    return 1.0 * (np.arange(nobs)[:, None] > dates)


def _autoregression(series: Array, trend: str, searched: int) -> tuple[Array, Array]:
    """A stationary VAR of the order that BIC picks, and its residuals.

    The slowest movements and any abrupt shifts are taken out first. If the null is false they are
    a trend, which would pass for persistence and so hide itself. The choice of the flattest
    combinations has also taken out as many terms as there were other directions, `searched`.
    """
    nobs, n = series.shape
    smooth = chebyshev_terms(nobs, min(_SMOOTH_TERMS, nobs // 10))
    trends = orthonormal(detrended(hstack(smooth, _shifts(series)), trend))
    series = series - trends @ (trends.T @ series)
    longest = max(min(round(1.5 * nobs ** (1 / 3)), nobs // (4 * n)), 1)

    def lags(order: int, first: int) -> Array:
        return hstack(*(series[first - lag : nobs - lag] for lag in range(1, order + 1)))

    def criterion(order: int) -> float:
        factor, rows = triangular(hstack(lags(order, longest), series[longest:])), nobs - longest
        return float(log_det_moments(factor[-n:, -n:])) + np.log(rows) * order * n**2 / rows

    order = min(range(1, longest + 1), key=criterion)
    coefs = least_squares(lags(order, order), series[order:])
    shocks = series[order:] - lags(order, order) @ coefs
    var_coefs = t(coefs.reshape(order, n, n))
    # Near ρ = 1, least squares understates it by about 2(1 + ρ)/T for each term taken out.
    terms = len(trend) + trends.shape[1] + searched
    var_coefs[0] += 2 * terms * (np.eye(n) + var_coefs.sum(axis=0)) / nobs
    return stabilized(var_coefs, _MAX_ROOT), shocks
