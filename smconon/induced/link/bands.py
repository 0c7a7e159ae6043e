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

_BURN_IN, _MAX_ROOT, _TRIALS = 100, 0.99, 200


@dataclass(frozen=True)
class Isotonic:
    """Rising functions of `index`, given by their values at its distinct `points`."""

    index: Array

    @cached_property
    def _groups(self) -> tuple[Array, Array, Array]:
        return np.unique(self.index, return_inverse=True, return_counts=True)

    @property
    def points(self) -> Array:
        return self._groups[0]

    def fit(self, y: Array) -> Array:
        _, group, counts = self._groups
        return isotonic_regression(np.bincount(group, y) / counts, weights=counts).x

    @cached_property
    def _hats(self) -> Array:
        """An orthonormal basis of the broken lines with knots at a few quantiles."""
        shares = np.linspace(0, 1, round(len(self.index) ** (1 / 3)))
        knots = np.unique(np.quantile(self.index, shares))
        hats = np.array([np.interp(self.index, knots, peak) for peak in np.eye(len(knots))]).T
        return span_of(hats)

    def _rough(self, y: Array) -> Array:
        return y - y @ self._hats @ self._hats.T

    def errors(self, y: Array, at: Array, seed: int) -> Experiment:
        """The fit's error `at` some values of the index, about a smooth link and its residuals.

        Samples drawn about the fit's own steps would understate the error.
        """
        resid = self._rough(y)
        link = self.fit(y - resid)
        centre, truth = link[self._groups[1]], np.interp(at, self.points, link)
        slopes, shocks = _autoregression(resid)
        # The fit takes up slow movements of the errors, so its residuals are less persistent.
        trials = self._rough(_redrawn(slopes, shocks, Noise(seed + 1, 0, _TRIALS)))
        slopes = 2 * slopes - _autoregression(trials)[0].mean(axis=0)
        slopes = stabilized(slopes[:, None, None], _MAX_ROOT).ravel()

        def error(samples: Array) -> Array:
            return np.array([np.interp(at, self.points, self.fit(x)) for x in samples]) - truth

        return Experiment(
            lambda noise: centre + _redrawn(slopes, shocks, noise), error, 4 * len(y), len(at)
        )


def _autoregression(series: Array) -> tuple[Array, Array]:
    """The slopes, (..., order), and the residuals."""
    order = min(3, series.shape[-1] // 10)
    rows = np.lib.stride_tricks.sliding_window_view(series, order + 1, axis=-1)[..., ::-1]
    slopes = least_squares(rows[..., 1:], rows[..., :1])
    return slopes[..., 0], (rows[..., :1] - rows[..., 1:] @ slopes)[..., 0]


def _redrawn(slopes: Array, shocks: Array, noise: Noise) -> Array:
    """Draw errors, (replications, nobs), from the autoregression with these slopes."""
    # The burn-in and the rows that were lost to lags mirror the first residuals.
    rows = np.abs(np.arange(-len(slopes) - _BURN_IN, len(shocks))) % len(shocks)
    return resample_autoregression(slopes, shocks[rows], noise)[:, _BURN_IN:]
