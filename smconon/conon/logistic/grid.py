"""Screening a fine grid of slopes and locations for the peaks of one sample's likelihood."""

import math

import numpy as np

from smconon.conon.logistic.likelihood import (
    LOCATION,
    MAX_SLOPE,
    MIN_SLOPE,
    SLOPE,
    LogisticLikelihood,
    logistic,
)
from smconon.numerics.linalg import Array, orthonormal, t

_GRID_SLOPES = np.geomspace(MIN_SLOPE, MAX_SLOPE, 15)
_MIN_LOCATIONS = 20
_MAX_LOCATIONS = 1000
_MAX_PEAKS = 8
# The smaller grid of a bootstrap's replications: its slopes, and the locations at each.
_FEW_SLOPES = np.array([MIN_SLOPE, 0.6, 1.5, 3, 6, 12, 30, MAX_SLOPE])
_FEW_LOCATIONS = np.array([8, 10, 14, 20, 30, 40, 60, 100])
_FEW_SHARES = np.concatenate([np.linspace(0, 1, count) for count in _FEW_LOCATIONS])
# The values of g for a block of points hold at most about so many numbers.
_BLOCK_FLOATS = 100_000
_RIDGE = 1e-13


class GridScreen:
    """A quick approximation to one sample's likelihood, for ranking many points.

    `LogisticLikelihood` factors the whole design at each point. Here the linear regressors are
    factored once, and two matrix products give the terms' moments at all points together.
    Moments lose accuracy where the terms are nearly collinear, so these values only say where
    the exact likelihood should be evaluated.
    """

    def __init__(self, likelihood: LogisticLikelihood, sample: int = 0) -> None:
        self.likelihood = likelihood
        self._z = likelihood.standard_z[sample]
        self._location_bounds = likelihood.location_bounds[:, sample]
        nobs = len(self._z)
        # The last n columns of this basis span the residuals of the linear model.
        basis = orthonormal(likelihood.design.without_terms(likelihood.columns[sample]))[:, None]
        switched = orthonormal(likelihood.switched[sample])[:, :, None]
        # Each row holds one date's outer product, so a weighted sum of rows is a moment matrix.
        self._cross_products = (switched * basis).reshape(nobs, -1)
        self._squares = (switched * t(switched)).reshape(nobs, -1)

    def gains(self, slopes: Array | float, locations: Array | float) -> Array:
        """The log-likelihood less the linear model's, at standardised slopes and locations.

        The two broadcast to one dimension. The slopes are not in logs.
        """
        points = np.stack(np.broadcast_arrays(slopes, locations), axis=-1)
        n_blocks = math.ceil(len(points) * self.likelihood.design.nobs / _BLOCK_FLOATS)
        blocks = np.array_split(points, n_blocks)
        return np.concatenate([self._block_gains(block[:, :1], block[:, 1:]) for block in blocks])

    def _block_gains(self, slopes: Array, locations: Array) -> Array:
        """-T/2·Σ log(1 - ν), over the `n_common` largest squared canonical correlations ν."""
        design = self.likelihood.design
        n = design.n_series
        m = design.n_terms
        g = logistic(slopes, locations, self._z)
        cross_moments = (g @ self._cross_products).reshape(len(g), m, -1)
        with_linear = cross_moments[..., :-n]
        with_residuals = cross_moments[..., -n:]
        # The moments of the terms, once the linear regressors are partialled out. The ridge
        # leaves out a term that is collinear with the others.
        moments = (g**2 @ self._squares).reshape(-1, m, m) - with_linear @ t(with_linear)
        moments += _RIDGE * np.eye(m)
        explained = t(with_residuals) @ np.linalg.solve(moments, with_residuals)
        largest = np.linalg.eigvalsh(explained)[:, self.likelihood.n_vectors :].clip(0, 1 - 1e-12)
        return -design.nobs / 2 * np.log1p(-largest).sum(axis=-1)

    def profile_ratios(self, point: Array) -> Array:
        """The likelihood ratios, (2,), for holding the slope and then the location at `point`."""
        slope = np.exp(point[SLOPE])
        location = point[LOCATION]
        low, high = self._location_bounds
        count = 2 * int(np.interp(slope, _FEW_SLOPES, _FEW_LOCATIONS))
        at_slope = self.gains(slope, np.r_[location, np.linspace(low, high, count)]).max()
        at_location = self.gains(np.r_[slope, _GRID_SLOPES], location).max()
        slopes = np.repeat(_FEW_SLOPES, _FEW_LOCATIONS)
        anywhere = self.gains(slopes, low + (high - low) * _FEW_SHARES).max()
        held = np.array([at_slope, at_location])
        return 2 * (max(anywhere, held.max()) - held)

    def peaks(self, within: float = math.inf) -> Array:
        """The grid's highest peaks, best first, as points (peaks, 2).

        A peak is a local maximum over the locations at one slope. Those whose log-likelihood is
        not `within` so much of the best are left out.
        """
        low, high = self._location_bounds
        peaks = []
        for slope in _GRID_SLOPES:
            # The likelihood changes with the location as fast as g does, so a steep slope
            # needs many locations.
            count = np.clip(math.ceil(2 * slope * (high - low)), _MIN_LOCATIONS, _MAX_LOCATIONS)
            locations = np.linspace(low, high, count)
            gains = self.gains(slope, locations)
            padded = np.pad(gains, 1, constant_values=-np.inf)
            is_peak = (gains >= padded[:-2]) & (gains > padded[2:])
            for i in np.flatnonzero(is_peak):
                peaks.append((gains[i], np.log(slope), locations[i]))
        highest = np.array(sorted(peaks, reverse=True)[:_MAX_PEAKS])
        is_close = highest[:, 0] >= highest[0, 0] - within
        return highest[is_close, 1:]
