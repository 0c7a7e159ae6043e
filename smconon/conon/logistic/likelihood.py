"""The likelihood of the logistic model (13), concentrated on its slope and location."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import expit
from statsmodels.tools.numdiff import approx_hess

from smconon.conon.terms.builtin import TransitionVariable
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, diagonal, hstack, orthonormal, t
from smconon.numerics.reduced_rank import ReducedRank

# Bounds on the slope for a standardised variable: from nearly a line to nearly a step.
MIN_SLOPE, MAX_SLOPE = 0.2, 100.0
_GRID_SLOPES = np.geomspace(MIN_SLOPE, MAX_SLOPE, 15)
# At most so many peaks of the grid are refined, if they are this close to the best.
_REFINED, _WITHIN = 8, 2.0
_BLOCK_FLOATS = 500_000


class TransitionOptimum(NamedTuple):
    point: Array
    llf: float
    converged: bool


def location_range(z: Array, coefficients: int) -> tuple[Array, Array]:
    """A regime needs at least as many observations as it has coefficients."""
    ordered, tails = np.sort(z, axis=-1), np.quantile(z, [0.05, 0.95], axis=-1)
    low, high = ordered[..., coefficients], ordered[..., -coefficients - 1]
    return np.minimum(low, tails[0]), np.maximum(high, tails[1])


class LogisticModel:
    """A point is the log of the slope, and the location, both for the standardised variable."""

    def __init__(
        self, design: LagDesign, levels: Array, variable: TransitionVariable, n_vectors: int
    ) -> None:
        self.design = replace(design, n_terms=design.n_series + 1)
        self.levels, self.variable, self.n_vectors = levels, variable, n_vectors
        lagged = design.lagged_levels(levels)
        self.z = variable(design.history(levels))
        self._origin, self._unit = self.z.mean(), self.z.std()
        self._standard = (self.z - self._origin) / self._unit
        self._switched = hstack(np.ones((design.nobs, 1)), lagged)
        locations = location_range(self._standard, self.design.n_terms)
        self._bounds = np.array([np.log([MIN_SLOPE, MAX_SLOPE]), locations])

    @cached_property
    def is_dummy(self) -> bool:
        return len(np.unique(self.z)) == 2

    def in_user_units(self, point: Array) -> tuple[Array, Array]:
        return np.exp(point[0]) / self._unit, self._origin + self._unit * point[1]

    def standardised(self, slope: float, location: float) -> Array:
        return np.array([np.log(slope * self._unit), (location - self._origin) / self._unit])

    def _columns(self, point: Array) -> Array:
        weight = expit(np.exp(point[0]) * (self._standard - point[1]))
        return self.design.columns(self.levels, weight[:, None] * self._switched)

    def _regression(self, columns: Array) -> ReducedRank:
        return ReducedRank.of(columns, self.design.n_terms, self.design.n_series)

    def loglike(self, point: Array) -> float:
        nobs, n = self.design.nobs, self.design.n_series
        log_det = self._regression(self._columns(point)).log_det(self.n_vectors)
        return float(-nobs / 2 * (n * (1 + np.log(2 * np.pi / nobs)) + log_det))

    def _gains(self, slopes: Array | float, locations: Array) -> Array:
        """`loglike` at many points, less a constant. Moments make it quick but less exact."""
        nobs, n, m = self.design.nobs, self.design.n_series, self.design.n_terms
        gains, (with_basis, with_itself) = [], self._products
        points = np.stack(np.broadcast_arrays(slopes, locations), axis=-1)
        for block in np.array_split(points, -(-len(points) * nobs // _BLOCK_FLOATS)):
            weights = expit(block[:, :1] * (self._standard - block[:, 1:]))
            cross = (weights @ with_basis).reshape(len(block), m, -1)
            linear, explained = cross[..., :-n], cross[..., -n:]
            moments = (weights**2 @ with_itself).reshape(-1, m, m) - linear @ t(linear)
            fitted = t(explained) @ np.linalg.pinv(moments, 1e-12, hermitian=True) @ explained
            correlations = np.linalg.eigvalsh(fitted)[:, self.n_vectors :].clip(0, 1 - 1e-12)
            gains.append(-nobs / 2 * np.log1p(-correlations).sum(axis=-1))
        return np.concatenate(gains)

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        """Row by row, what g switches times [linear regressors, residuals] and times itself."""
        switched = orthonormal(self._switched)[:, :, None]
        basis = orthonormal(replace(self.design, n_terms=0).columns(self.levels))[:, None]
        with_basis, with_itself = switched * basis, switched * t(switched)
        return with_basis.reshape(len(basis), -1), with_itself.reshape(len(basis), -1)

    def peaks(self, within: float = _WITHIN) -> Array:
        """The highest peaks of a grid that is fine enough to miss none.

        The likelihood changes over locations as fast as g does, so steep slopes need many.
        """
        peaks, (low, high) = [], self._bounds[1]
        for slope in _GRID_SLOPES:
            count = min(math.ceil(2 * slope * (high - low)), 1000)
            locations = np.linspace(low, high, max(count, 20))
            gains = self._gains(slope, locations)
            padded = np.pad(gains, 1, constant_values=-np.inf)
            for i in np.flatnonzero((gains >= padded[:-2]) & (gains > padded[2:])):
                peaks.append((gains[i], np.log(slope), locations[i]))
        best = np.array(sorted(peaks, reverse=True)[:_REFINED])
        return best[best[:, 0] >= best[0, 0] - within, 1:]

    def maximize(self) -> TransitionOptimum:
        """The best of a grid's peaks, each refined."""
        if self.is_dummy:
            # Every transition fits a dummy alike, and only a step has its two regimes.
            step = np.array([np.log(MAX_SLOPE), np.unique(self._standard).mean()])
            return TransitionOptimum(step, self.loglike(step), True)
        starts = self.peaks()
        offset = self.loglike(starts[0])
        runs = [
            minimize(
                lambda point: offset - self.loglike(point),
                start,
                method="L-BFGS-B",
                jac="3-point",
                bounds=self._bounds,
                options={"ftol": 1e-10, "gtol": 1e-4},
            )
            for start in starts
        ]
        best = min(runs, key=lambda run: run.fun)
        converged = any(run.success and run.fun - best.fun < 1e-6 for run in runs)
        return TransitionOptimum(best.x, self.loglike(best.x), converged)

    def stderr(self, slope: float, location: float) -> Array:
        """From the curvature of the concentrated likelihood, in the user's units."""
        steps = np.array([1e-3, 1e-3 / max(slope * self._unit, 1)])
        information = -approx_hess(self.standardised(slope, location), self.loglike, steps)
        if np.linalg.eigvalsh(information)[0] <= 0:
            return np.full(2, np.nan)
        return np.sqrt(diagonal(np.linalg.solve(information, np.eye(2)))) * [slope, self._unit]

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """The log slopes and the locations over which profiles range."""
        slopes, locations = self._bounds
        return np.linspace(slopes[0], slopes[1], 25), np.linspace(locations[0], locations[1], 241)

    def profile(self, axis: int, value: float) -> float:
        """The most that `loglike` can be with one coordinate of the point at `value`."""

        def point(other: Array | float) -> list[Array | float]:
            return [value, other] if axis == 0 else [other, value]

        others = self.grid[1 - axis]
        slopes, locations = point(others)
        best = int(self._gains(np.exp(slopes), np.asarray(locations)).argmax())
        bounds = others[max(best - 1, 0)], others[min(best + 1, len(others) - 1)]
        found = minimize_scalar(lambda x: -self.loglike(np.array(point(x))), bounds=bounds)
        return max(-float(found.fun), self.loglike(np.array(point(others[best]))))

    @cached_property
    def _surface(self) -> Array:
        slopes, locations = self.grid
        return np.array([self._gains(np.exp(slope), locations) for slope in slopes])

    def interval(self, axis: int, optimum: Array, critical: float) -> Array:
        """The hull of the values that are not rejected. A bound makes an end infinite."""
        values, least = self.grid[axis], self.loglike(optimum) - critical / 2
        rough = self._gains(np.exp(optimum[0]), optimum[1:])[0] - critical / 2
        accepted = np.r_[optimum[axis], values[self._surface.max(axis=1 - axis) >= rough]]

        def end(direction: int) -> float:
            inner = direction * (direction * accepted).max()
            for outer in values[::direction][direction * values[::direction] > direction * inner]:
                if self.profile(axis, outer) < least:
                    return float(
                        brentq(lambda x: self.profile(axis, x) - least, inner, outer, xtol=1e-7)
                    )
                inner = outer
            return direction * math.inf

        return np.array([end(-1), end(1)])
