"""The likelihood of the logistic model (13), concentrated on its slope and location."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smconon.conon.terms.builtin import TransitionVariable
from smconon.inputs.options import flag, is_number, trimmed_share
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, triangular
from smconon.numerics.reduced_rank import ReducedRank
from smconon.storage.records import storable

# Bounds on the slope for a standardised variable: from nearly a line to nearly a step.
MIN_SLOPE = 0.2
MAX_SLOPE = 100.0
# The positions of the two coordinates in a point.
SLOPE = 0
LOCATION = 1
# Standardised values that are this close are equal but for rounding, as spreads of rates often are.
TIE = 1e-9
# Beyond this g is zero to any accuracy that matters, and exp would soon overflow.
_MAX_LOG_ODDS = 300

#: Maps the triangular factors of a stack of designs to a restriction's likelihood ratios.
RestrictionStatistic = Callable[[Array], Array]


@storable("transition_search")
@dataclass(frozen=True)
class SearchOptions:
    """The keywords of ``fit_transition``, which say what is searched for and where."""

    trim: float
    location: float | None
    threshold: bool

    @classmethod
    def checked(cls, trim: Any, location: Any, threshold: Any) -> "SearchOptions":
        if location is not None and not is_number(location):
            raise ValueError(
                f"location must be a number in the transition variable's units, not {location!r}. "
                "With transition='time' alone, it may also be a single date of the sample."
            )
        fixed = None if location is None else float(location)
        return cls(trimmed_share(trim), fixed, flag("threshold", threshold))

    @property
    def free_axes(self) -> list[int]:
        """The coordinates of a point that are estimated."""
        is_free = {SLOPE: not self.threshold, LOCATION: self.location is None}
        return [axis for axis in is_free if is_free[axis]]


def logistic(slopes: Array, locations: Array, z: Array) -> Array:
    """g(z). NumPy's exp, used in place, is several times as fast as SciPy's expit."""
    if np.isinf(slopes).all():
        return (z > locations + TIE).astype(float)
    odds = locations - z
    odds *= slopes
    np.exp(np.minimum(odds, _MAX_LOG_ODDS, out=odds), out=odds)
    odds += 1
    return np.reciprocal(odds, out=odds)


class LogisticLikelihood:
    """The log-likelihood of each of a stack of samples, as a function of the transition.

    A *point* is the pair (log slope, location) for the standardised transition variable, so that
    one set of bounds and step sizes suits data in any units.

    Parameters
    ----------
    design : LagDesign
        The linear regressors. The logistic terms replace any terms that it has.
    variable : TransitionVariable
        The transition variable z.
    n_vectors : int
        The number of co-non-linear relations.
    levels : ndarray, (samples, rows, n)
        The series in each sample.
    options : SearchOptions
        What is fixed. A step has an infinite slope.
    fast : bool
        Factor the designs by Cholesky, as replications may, in place of the more accurate QR.

    Attributes
    ----------
    z, standard_z : ndarray, (samples, nobs)
        The transition variable in the user's units, and standardised within each sample.
    switched : ndarray, (samples, nobs, 1 + n)
        The regressors [1, y(t-1)] that g multiplies.
    location_bounds : ndarray, (2, samples)
        The lowest and the highest standardised location that a search may try.
    has_both_regimes : ndarray, (samples,)
        Whether those leave each regime enough rows for its coefficients.
    """

    def __init__(
        self,
        design: LagDesign,
        variable: TransitionVariable,
        n_vectors: int,
        levels: Array,
        options: SearchOptions,
        fast: bool = False,
    ) -> None:
        self.design = replace(design, n_terms=design.n_series + 1)
        self.variable = variable
        self.n_vectors = n_vectors
        self.levels = levels
        self.options = options
        self.fast = fast

        self.z = np.ascontiguousarray(variable(design.history(levels)))
        self.z_mean = self.z.mean(axis=1)
        self.z_std = self.z.std(axis=1)
        self.standard_z = (self.z - self.z_mean[:, None]) / self.z_std[:, None]
        self.location_bounds = self._location_bounds()
        self.has_both_regimes = self._has_both_regimes()

        # The design where g is 1. At any other point only the columns of the terms differ.
        switched = hstack(np.ones((design.nobs, 1)), design.lagged_levels(levels))
        self.columns = self.design.unweighted.columns(levels, switched)
        self._weights = self.design.weights(self.columns)
        self.columns *= np.sqrt(self._weights)[..., None]
        self.switched = self.columns[..., self.design.terms]

    def _location_bounds(self) -> Array:
        options = self.options
        if options.location is not None:
            return np.tile((options.location - self.z_mean) / self.z_std, (2, 1))
        ordered = np.sort(self.standard_z, axis=-1)
        if options.threshold:
            widest = _leaving(ordered, np.full(len(ordered), self.design.n_terms + 1))
        else:
            widest = _widest_bounds(ordered, self.design.n_terms)
        if not options.trim:
            return widest
        # With many ties, no location may leave as many rows on each side as `trim` asks for.
        low, high = _leaving(ordered, np.minimum(self.least_rows, _most_even_split(ordered)))
        trimmed = np.array([np.maximum(low, widest[0]), np.minimum(high, widest[1])])
        return np.where(trimmed[0] <= trimmed[1], trimmed, widest)

    def _has_both_regimes(self) -> Array:
        low, high = self.location_bounds
        if self.options.location is None:
            return low <= high
        above = self.rows_above(low)
        return np.minimum(above, self.design.nobs - above) > self.design.n_terms

    @property
    def least_rows(self) -> int:
        """The number of rows that `trim` asks for on each side of the location."""
        return math.ceil(self.options.trim * self.design.nobs - 1e-9)

    def rows_above(self, locations: Array) -> Array:
        """How many rows of each sample lie above its standardised location."""
        return (self.standard_z > locations[..., None] + TIE).sum(axis=-1)

    def loglike(self, points: Array, restriction: RestrictionStatistic | None = None) -> Array:
        """The log-likelihood, (samples, candidates), at points (samples, candidates, 2).

        It is -T/2·(n·log(2πe) + log det Ω), for the residual covariance Ω of the reduced-rank
        regression. A restriction lowers it by half its likelihood ratio. With `fast`, a singular
        design gives minus infinity, so that no search stops there.
        """
        nobs = self.design.nobs
        n = self.design.n_series
        factors = self.factors(points)
        usable = np.isfinite(factors).all(axis=(2, 3))
        factors = factors[usable]

        regression = ReducedRank(factors, self.design.n_terms, n, self.fast)
        log_det = np.full(usable.shape, np.inf)
        log_det[usable] = regression.log_det(self.n_vectors) - n * np.log(nobs)
        llf = self.design.loglike(log_det, self._weights[:, None])
        if restriction is not None:
            llf[usable] -= restriction(factors) / 2
        return llf

    def at(self, point: Array) -> float:
        """`loglike` at one point, for a stack of one sample."""
        return float(self.loglike(point[None, None]).item())

    def factors(self, points: Array) -> Array:
        """The design's triangular factor at each point, (samples, candidates, width, width)."""
        n_samples, n_candidates, _ = points.shape
        factors = np.empty((n_samples, n_candidates, self.design.width, self.design.width))
        columns = self.columns.copy("K")
        for candidate in range(n_candidates):
            # A copy, since in NumPy 2.0 the last digit of a column's exp depends on its address.
            log_slopes, locations = points[:, candidate].T.copy()[..., None]
            g = logistic(np.exp(log_slopes), locations, self.standard_z)
            np.multiply(g[..., None], self.switched, out=columns[..., self.design.terms])
            factors[:, candidate] = triangular(columns, self.fast)
        return factors

    def standardised(self, slope: float, location: float) -> Array:
        """Each sample's point, (samples, 2), for a slope and a location in the user's units."""
        log_slopes = np.log(slope * self.z_std)
        locations = (location - self.z_mean) / self.z_std
        return np.stack([log_slopes, locations], axis=-1)

    def in_user_units(self, points: Array) -> tuple[Array, Array]:
        """The slopes and locations of points (samples, 2). One sample may have any number."""
        slopes = np.exp(points[..., SLOPE]) / self.z_std
        locations = self.z_mean + self.z_std * points[..., LOCATION]
        return slopes, locations

    def reported(self, point: Array) -> tuple[float, float]:
        """The first sample's slope and location at a point, as the user is to see them."""
        slopes, locations = self.in_user_units(point)
        location = float(locations[0])
        if self.options.location is not None:
            location = self.options.location
        elif self.options.threshold and not self.is_dummy:
            # Any location up to the next value gives the same step.
            location = float(self.z[0][self.standard_z[0] <= point[LOCATION] + TIE].max())
        return float(slopes[0]), location

    def is_at_limit(self, location: float) -> bool:
        """For a stack of one sample, whether `trim` keeps the search from passing this location."""
        if self.options.location is not None or not self.options.trim or self.is_dummy:
            return False
        above = self.rows_above((location - self.z_mean) / self.z_std)
        return bool(above in self.rows_above(self.location_bounds))

    @property
    def log_slope_bounds(self) -> Array:
        return np.log([np.inf, np.inf] if self.options.threshold else [MIN_SLOPE, MAX_SLOPE])

    def clip(self, points: Array) -> Array:
        """The nearest points, (samples, candidates, 2), that lie within the bounds."""
        low, high = self.location_bounds[..., None]
        log_slopes = points[..., SLOPE].clip(*self.log_slope_bounds)
        locations = points[..., LOCATION].clip(low, high)
        return np.stack([log_slopes, locations], axis=-1)

    @property
    def bounds(self) -> Array:
        """For a stack of one sample, a row of (lowest, highest) for each coordinate."""
        return np.array([self.log_slope_bounds, self.location_bounds[:, 0]])

    @property
    def is_dummy(self) -> bool:
        """For a stack of one sample, whether the transition variable takes only two values."""
        return len(np.unique(self.z[0])) == 2


def _leaving(ordered: Array, counts: Array) -> Array:
    """The range, (2, samples), that leaves so many rows at or below a location, and above it."""
    samples = np.arange(len(ordered))
    return np.array([ordered[samples, counts - 1] + TIE / 2, ordered[samples, -counts] - 2 * TIE])


def _most_even_split(ordered: Array) -> Array:
    """The most rows, (samples,), that any location leaves on its smaller side."""
    below = np.arange(1, ordered.shape[1])
    smaller = np.minimum(below, below[::-1])
    return np.where(np.diff(ordered) > 3 * TIE, smaller, 1).max(axis=1)


def _widest_bounds(ordered: Array, n_coefficients: int) -> Array:
    """The range, (2, samples), that leaves each regime as many observations as coefficients.

    In a short sample it is widened to reach from the 5% to the 95% quantile of z.
    """
    low_quantile, high_quantile = np.quantile(ordered, [0.05, 0.95], axis=-1)
    low = np.minimum(ordered[:, n_coefficients], low_quantile)
    high = np.maximum(ordered[:, -n_coefficients - 1], high_quantile)
    return np.array([low, high])
