"""The isotonic regression, and the bootstrap of its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from smconon.inference.autoregressive import resample_autoregression
from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.numerics.linalg import Array, least_squares, span_of
from smconon.numerics.recursion import stabilized

_BURN_IN = 100
_MAX_ROOT = 0.99
# The number of samples from which the bias of the autoregression's slopes is estimated.
_BIAS_REPS = 200


@dataclass(frozen=True)
class IsotonicRegression:
    """Least squares on non-decreasing functions of `index`, (nobs,).

    A function is given by its values at `points`, the distinct values of the index.
    """

    index: Array

    @cached_property
    def _groups(self) -> tuple[Array, Array, Array]:
        """The distinct values of the index, each row's position among them, and their counts."""
        return np.unique(self.index, return_inverse=True, return_counts=True)

    @property
    def points(self) -> Array:
        return self._groups[0]

    def fit(self, y: Array) -> Array:
        """Return the fitted function of y, (nobs,), at `points`."""
        _, group, counts = self._groups
        return isotonic_regression(np.bincount(group, y) / counts, weights=counts).x

    @cached_property
    def _spline_basis(self) -> Array:
        """An orthonormal basis of the linear splines with knots at a few quantiles of the index."""
        shares = np.linspace(0, 1, round(len(self.index) ** (1 / 3)))
        knots = np.unique(np.quantile(self.index, shares))
        hats = np.array([np.interp(self.index, knots, peak) for peak in np.eye(len(knots))]).T
        return span_of(hats)

    def _spline_resid(self, y: Array) -> Array:
        """Return the residuals of y, (..., nobs), from its regression on the splines."""
        return y - y @ self._spline_basis @ self._spline_basis.T

    def error_experiment(self, y: Array, grid: Array, seed: int) -> Experiment:
        """Return the bootstrap of the fit's error at the values of the index in `grid`.

        Samples are drawn about a smooth link. Drawn about the fitted step function, they would
        understate the error.
        """
        resid = self._spline_resid(y)
        link = self.fit(y - resid)
        _, group, _ = self._groups
        link_at_dates = link[group]
        link_on_grid = np.interp(grid, self.points, link)
        slopes, shocks = _fit_autoregression(resid)
        # The spline takes up slow movements of the errors, so its residuals are less persistent
        # than they are. A first bootstrap measures that bias in the slopes.
        trials = _draw_errors(slopes, shocks, Noise(seed + 1, 0, _BIAS_REPS))
        trial_slopes, _ = _fit_autoregression(self._spline_resid(trials))
        slopes = 2 * slopes - trial_slopes.mean(axis=0)
        slopes = stabilized(slopes[:, None, None], _MAX_ROOT).ravel()

        def draw(noise: Noise) -> Array:
            return link_at_dates + _draw_errors(slopes, shocks, noise)

        def error(samples: Array) -> Array:
            fits = [np.interp(grid, self.points, self.fit(sample)) for sample in samples]
            return np.array(fits) - link_on_grid

        return Experiment(draw, error, floats=4 * len(y), width=len(grid))


def _fit_autoregression(series: Array) -> tuple[Array, Array]:
    """Return the slopes, (..., order), and the residuals of series (..., nobs) on up to 3 lags."""
    order = min(3, series.shape[-1] // 10)
    newest_first = np.lib.stride_tricks.sliding_window_view(series, order + 1, axis=-1)[..., ::-1]
    current = newest_first[..., :1]
    lags = newest_first[..., 1:]
    slopes = least_squares(lags, current)
    resid = current - lags @ slopes
    return slopes[..., 0], resid[..., 0]


def _draw_errors(slopes: Array, shocks: Array, noise: Noise) -> Array:
    """Draw errors, (replications, nobs), from the autoregression with these slopes."""
    # The burn-in and the rows that were lost to lags mirror the first residuals.
    rows = np.abs(np.arange(-len(slopes) - _BURN_IN, len(shocks))) % len(shocks)
    return resample_autoregression(slopes, shocks[rows], noise)[:, _BURN_IN:]
