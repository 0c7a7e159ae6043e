"""Simulated null distributions for the co-trending tests."""

from collections.abc import Callable

import numpy as np

from smconon.cotrend.moments import detrended, partial_sums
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
from smconon.numerics.recursion import recurse, stabilized

_BURN_IN = 100
_MAX_ROOT = 0.98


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
    resid: Array, basis: Array, dimension: int, statistic: Callable[[Array], Array]
) -> Experiment:
    """Redraw the first `dimension` combinations of `basis` from an autoregression.

    The other combinations carry the trends, and stay as they are in the data.
    """
    nobs, n = resid.shape
    combined = resid @ basis
    var_coefs, shocks = _autoregression(combined[:, :dimension])
    order, back = len(var_coefs), np.linalg.solve(basis, np.eye(n))

    def draw(noise: Noise) -> Array:
        rows = np.r_[np.arange(_BURN_IN) % len(shocks), np.arange(-order, len(shocks))]
        impulses = shocks[rows] * noise.signs(len(rows))[..., None]
        paths = recurse(var_coefs, np.zeros((order, dimension)), impulses)[:, -nobs:]
        return hstack(paths, combined[:, dimension:]) @ back

    return Experiment(draw, statistic, 6 * (nobs + _BURN_IN) * n)


def _autoregression(series: Array) -> tuple[Array, Array]:
    """A stationary VAR of the order that AIC picks, and its residuals."""
    nobs, n = series.shape
    longest = max(min(round(1.5 * nobs ** (1 / 3)), nobs // (4 * n)), 1)

    def lags(order: int, first: int) -> Array:
        return hstack(*(series[first - lag : nobs - lag] for lag in range(1, order + 1)))

    def criterion(order: int) -> float:
        factor = triangular(hstack(lags(order, longest), series[longest:]))
        return float(log_det_moments(factor[-n:, -n:])) + 2 * order * n**2 / (nobs - longest)

    order = min(range(1, longest + 1), key=criterion)
    coefs = least_squares(lags(order, order), series[order:])
    shocks = series[order:] - lags(order, order) @ coefs
    var_coefs = t(coefs.reshape(order, n, n))
    # Least squares understates persistence, by about 2(1 + ρ)/T when ρ is near 1.
    var_coefs[0] += 2 * (np.eye(n) + var_coefs.sum(axis=0)) / nobs
    return stabilized(var_coefs, _MAX_ROOT), shocks
