"""The uncertainty of the slope and the location, from the shape of the likelihood."""

import math
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from statsmodels.tools.numdiff import approx_hess

from smconon.conon.logistic.grid import GridScreen
from smconon.conon.logistic.likelihood import (
    LOCATION,
    MAX_SLOPE,
    MIN_SLOPE,
    SLOPE,
    LogisticLikelihood,
)
from smconon.numerics.linalg import Array, diagonal


class TransitionProfile:
    """One sample's likelihood around its maximum at `slope` and `location`.

    An `axis` is SLOPE or LOCATION. The public methods answer in the user's units, and the private
    ones work on standardised points.
    """

    def __init__(self, likelihood: LogisticLikelihood, slope: float, location: float) -> None:
        self._likelihood = likelihood
        self._slope = slope
        self._optimum = likelihood.standardised(slope, location)[0]
        self._screen = GridScreen(likelihood)
        log_slopes = likelihood.log_slope_bounds[:1]
        if not likelihood.options.threshold:
            log_slopes = np.linspace(np.log(MIN_SLOPE), np.log(MAX_SLOPE), 25)
        self._grids = {SLOPE: log_slopes, LOCATION: self._screen.locations(241)}

    def stderr(self, axes: list[int]) -> Array:
        """Standard errors, (2,), of the parameters at `axes`, from their Hessian.

        They are NaN for the others, and for all if the Hessian is not negative definite.
        """
        z_std = self._likelihood.z_std[0]

        def loglike(values: Array) -> float:
            point = self._optimum.copy()
            point[axes] = values
            return self._likelihood.at(point)

        # The steeper the transition, the smaller the step in the location must be.
        steps = np.array([1e-3, 1e-3 / max(self._slope * z_std, 1)])
        information = -approx_hess(self._optimum[axes], loglike, steps[axes])
        errors = np.full(2, np.nan)
        if np.linalg.eigvalsh(information)[0] > 0:
            errors[axes] = np.sqrt(diagonal(np.linalg.solve(information, np.eye(len(axes)))))
        # The delta method takes the errors to the user's units.
        return errors * [self._slope, z_std]

    def curve(self, axis: int) -> tuple[Array, Array]:
        """Values over one parameter's range, and the profile log-likelihood at each.

        The values lie closer together near the estimate.
        """
        grid = self._grids[axis]
        offsets = np.linspace(-0.2, 0.2, 9)
        if self._likelihood.options.threshold:
            values = grid
        elif axis == SLOPE:
            values = np.union1d(grid, self._optimum[axis] + offsets)
        else:
            values = np.union1d(grid[::3], self._optimum[axis] + offsets / 4)
        values = values[(values >= grid[0]) & (values <= grid[-1])]
        llf = np.array([self._profile(axis, value) for value in values])
        return self._in_user_units(axis, values), llf

    def interval(self, axis: int, critical: float) -> Array:
        """The lowest and highest value whose likelihood ratio stays within `critical`.

        Values between them may be rejected. An end that lies beyond the bounds of the search is
        infinite, or zero for the slope's lower end.
        """
        least_llf = self._likelihood.at(self._optimum) - critical / 2
        gain = self._screen.gains(np.exp(self._optimum[SLOPE]), self._optimum[LOCATION:])[0]
        rough_profile = self._surface.max(axis=_other(axis))
        grid = self._grids[axis]
        accepted = np.r_[self._optimum[axis], grid[rough_profile >= gain - critical / 2]]

        lowest = accepted.min()
        highest = accepted.max()
        lower = self._crossing(axis, least_llf, lowest, grid[grid < lowest][::-1])
        upper = self._crossing(axis, least_llf, highest, grid[grid > highest])
        ends = [-math.inf if lower is None else lower, math.inf if upper is None else upper]
        return self._in_user_units(axis, np.array(ends))

    def _crossing(self, axis: int, llf: float, inner: float, outwards: Array) -> float | None:
        """Where the profile first falls to `llf` on the way `outwards`, or None if it does not."""
        for outer in outwards:
            if self._profile(axis, outer) < llf:
                root = brentq(lambda x: self._profile(axis, x) - llf, inner, outer, xtol=1e-7)
                return float(root)
            inner = outer
        return None

    def _profile(self, axis: int, value: float) -> float:
        """The highest log-likelihood with one coordinate of the point held at `value`."""
        others = self._grids[_other(axis)]

        def loglike(other: float) -> float:
            point = [value, other] if axis == SLOPE else [other, value]
            return self._likelihood.at(np.array(point))

        if len(others) == 1:
            return loglike(others[0])
        if axis == SLOPE:
            gains = self._screen.gains(np.exp(value), others)
        else:
            gains = self._screen.gains(np.exp(others), value)
        best = int(gains.argmax())
        left = others[max(best - 1, 0)]
        right = others[min(best + 1, len(others) - 1)]
        refined = minimize_scalar(lambda other: -loglike(other), bounds=(left, right))
        return max(-float(refined.fun), loglike(others[best]))

    @cached_property
    def _surface(self) -> Array:
        """The screen's approximation on the whole grid, (slopes, locations)."""
        locations = self._grids[LOCATION]
        return np.array([self._screen.gains(np.exp(x), locations) for x in self._grids[SLOPE]])

    def _in_user_units(self, axis: int, values: Array) -> Array:
        points = np.tile(self._optimum, (len(values), 1))
        points[:, axis] = values
        return self._likelihood.in_user_units(points)[axis]


def _other(axis: int) -> int:
    return LOCATION if axis == SLOPE else SLOPE
