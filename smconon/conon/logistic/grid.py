"""Screening a fine grid of slopes and locations for the peaks of one sample's likelihood."""

import math
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from smconon.conon.logistic.likelihood import (
    LOCATION,
    MAX_SLOPE,
    MIN_SLOPE,
    SLOPE,
    TIE,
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
# Steps in the log slope, and in the location as a share of that grid's spacing.
_NEARBY = np.array(list(product([-0.6, -0.3, 0, 0.3, 0.6], np.linspace(-1, 1, 5))))
_ZOOMS = (1.0, 0.3)
# The values of g for a block of points hold at most about so many numbers.
_BLOCK_FLOATS = 100_000
_MOST_KNOTS = 400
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
        if self.likelihood.options.threshold:
            return self._from_moments(*self._step_moments(points[:, LOCATION]))
        n_blocks = math.ceil(len(points) * len(self._z) / _BLOCK_FLOATS)
        blocks = np.array_split(points, min(n_blocks, len(points)))
        moments = (self._curve_moments(block[:, :1], block[:, 1:]) for block in blocks)
        return np.concatenate([self._from_moments(*pair) for pair in moments])

    def _curve_moments(self, slopes: Array, locations: Array) -> tuple[Array, Array]:
        g = logistic(slopes, locations, self._z)
        return g @ self._cross_products, g**2 @ self._squares

    def _step_moments(self, locations: Array) -> tuple[Array, Array]:
        """The sums over the rows above each location. Cumulating gives all of them at once."""
        descending = np.argsort(-self._z)
        last_above = np.searchsorted(-self._z[descending], -locations - TIE) - 1
        cross_moments = self._cross_products[descending].cumsum(axis=0)
        return cross_moments[last_above], self._squares[descending].cumsum(axis=0)[last_above]

    def _from_moments(self, cross_moments: Array, squares: Array) -> Array:
        """-T/2·Σ log(1 - ν), over the `n_common` largest squared canonical correlations ν."""
        design = self.likelihood.design
        n = design.n_series
        m = design.n_terms
        cross_moments = cross_moments.reshape(len(squares), m, -1)
        with_linear = cross_moments[..., :-n]
        with_residuals = cross_moments[..., -n:]
        # The moments of the terms, once the linear regressors are partialled out. The ridge
        # leaves out a term that is collinear with the others.
        moments = squares.reshape(-1, m, m) - with_linear @ t(with_linear) + _RIDGE * np.eye(m)
        explained = t(with_residuals) @ np.linalg.solve(moments, with_residuals)
        largest = np.linalg.eigvalsh(explained)[:, self.likelihood.n_vectors :].clip(0, 1 - 1e-12)
        return -design.nobs / 2 * np.log1p(-largest).sum(axis=-1)

    @property
    def slopes(self) -> Array:
        """The grid's slopes."""
        return np.array([np.inf]) if self.likelihood.options.threshold else _GRID_SLOPES

    def locations(self, count: int) -> Array:
        """So many locations within the bounds, or for a step one for each way to split the rows."""
        low, high = self._location_bounds
        if self.likelihood.options.location is not None:
            return np.array([low])
        if not self.likelihood.options.threshold:
            return np.linspace(low, high, count)
        values = np.sort(self._z)
        ends_a_tie = np.diff(values, append=np.inf) > TIE
        return values[ends_a_tie & (values >= low - TIE) & (values <= high)]

    def highest(self) -> tuple[Array, float]:
        """The best point and its gain, by a search that is quick enough for replications.

        That of a step is exact. Otherwise the best point of a small grid is looked at more closely.
        """
        if self.likelihood.options.threshold:
            return self._best_of(np.inf, self.locations(0))
        grids = [self.locations(count) for count in _FEW_LOCATIONS]
        slopes = np.repeat(_FEW_SLOPES, list(map(len, grids)))
        point, gain = self._best_of(slopes, np.concatenate(grids))
        for zoom in _ZOOMS:
            count = np.interp(np.exp(point[SLOPE]), _FEW_SLOPES, _FEW_LOCATIONS)
            nearby = point + zoom * _NEARBY * [1, np.ptp(self._location_bounds) / count]
            slopes = np.exp(nearby[:, SLOPE]).clip(MIN_SLOPE, MAX_SLOPE)
            point, gain = self._best_of(slopes, nearby[:, LOCATION].clip(*self._location_bounds))
        return point, gain

    def _best_of(self, slopes: Array | float, locations: Array) -> tuple[Array, float]:
        gains = self.gains(slopes, locations)
        best = gains.argmax()
        slope = np.broadcast_to(slopes, gains.shape)[best]
        return np.array([np.log(slope), locations[best]]), float(gains[best])

    def profile_ratios(self, point: Array) -> Array:
        """The likelihood ratios, (2,), for holding the slope and then the location at `point`."""
        slope = np.exp(point[SLOPE])
        location = point[LOCATION]
        _, anywhere = self.highest()
        at_slope = anywhere
        if not self.likelihood.options.threshold:
            count = 2 * int(np.interp(slope, _FEW_SLOPES, _FEW_LOCATIONS))
            at_slope = self.gains(slope, np.r_[location, self.locations(count)]).max()
        at_location = self.gains(np.r_[slope, self.slopes], location).max()
        held = np.array([at_slope, at_location])
        return 2 * (max(anywhere, held.max()) - held)

    def peaks(self, within: float = math.inf) -> Array:
        """The grid's highest peaks, best first, as points (peaks, 2).

        A peak is a local maximum over the locations at one slope. Those whose log-likelihood is
        not `within` so much of the best are left out.
        """
        low, high = self._location_bounds
        peaks = []
        for slope in self.slopes:
            # The likelihood changes with the location as fast as g does, so a steep slope
            # needs many locations.
            count = math.ceil(2 * min(slope, MAX_SLOPE) * (high - low))
            locations = self.locations(int(np.clip(count, _MIN_LOCATIONS, _MAX_LOCATIONS)))
            gains = self.gains(slope, locations)
            padded = np.pad(gains, 1, constant_values=-np.inf)
            is_peak = (gains >= padded[:-2]) & (gains > padded[2:])
            for i in np.flatnonzero(is_peak):
                peaks.append((gains[i], np.log(slope), locations[i]))
        highest = np.array(sorted(peaks, reverse=True)[:_MAX_PEAKS])
        is_close = highest[:, 0] >= highest[0, 0] - within
        return highest[is_close, 1:]


class _InterpolatingScreen(GridScreen):
    """A screen that takes g to be straight between a few hundred values of z, the knots.

    The rows are then summed once, and a point of the grid costs the same however many there are.
    """

    def __init__(self, likelihood: LogisticLikelihood, sample: int) -> None:
        super().__init__(likelihood, sample)
        z = self._z
        knots = np.unique(np.sort(z)[np.linspace(0, len(z) - 1, _MOST_KNOTS).astype(int)])
        left = np.searchsorted(knots, z).clip(min=1) - 1
        share = (z - knots[left]) / np.diff(knots)[left]

        def by_knot(weights: Array, knot: Array) -> csr_array:
            """The matrix that adds each row, times its weight, to its knot."""
            return csr_array((weights, (knot, np.arange(len(z)))), (len(knots), len(z)))

        from_left = by_knot(1 - share, left)
        from_right = by_knot(share, left + 1)
        self._between_knots = (by_knot(2 * share * (1 - share), left) @ self._squares)[:-1]
        self._cross_products = (from_left + from_right) @ self._cross_products
        self._squares = (from_left**2 + from_right**2) @ self._squares
        self._z = knots

    def _curve_moments(self, slopes: Array, locations: Array) -> tuple[Array, Array]:
        g = logistic(slopes, locations, self._z)
        squares = g**2 @ self._squares + (g[:, :-1] * g[:, 1:]) @ self._between_knots
        return g @ self._cross_products, squares


def screen_of_replication(likelihood: LogisticLikelihood, sample: int) -> GridScreen:
    """The quickest screen for one of a bootstrap's samples."""
    if likelihood.design.nobs > 2 * _MOST_KNOTS and not likelihood.options.threshold:
        return _InterpolatingScreen(likelihood, sample)
    return GridScreen(likelihood, sample)
