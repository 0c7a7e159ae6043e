"""The likelihood of the logistic model (13), concentrated on its slope and location."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from smconon.conon.terms.builtin import TransitionVariable
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, triangular
from smconon.numerics.reduced_rank import ReducedRank

# Bounds on the slope for a standardised variable: from nearly a line to nearly a step.
MIN_SLOPE = 0.2
MAX_SLOPE = 100.0
# The positions of the two coordinates in a point.
SLOPE = 0
LOCATION = 1
# Beyond this g is zero to any accuracy that matters, and exp would soon overflow.
_MAX_LOG_ODDS = 300

#: Maps the triangular factors of a stack of designs to a restriction's likelihood ratios.
RestrictionStatistic = Callable[[Array], Array]


def logistic(slopes: Array, locations: Array, z: Array) -> Array:
    """g(z). NumPy's exp, used in place, is several times as fast as SciPy's expit."""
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
    """

    def __init__(
        self,
        design: LagDesign,
        variable: TransitionVariable,
        n_vectors: int,
        levels: Array,
        fast: bool = False,
    ) -> None:
        self.design = replace(design, n_terms=design.n_series + 1)
        self.variable = variable
        self.n_vectors = n_vectors
        self.levels = levels
        self.fast = fast

        self.z = np.ascontiguousarray(variable(design.history(levels)))
        self.z_mean = self.z.mean(axis=1)
        self.z_std = self.z.std(axis=1)
        self.standard_z = (self.z - self.z_mean[:, None]) / self.z_std[:, None]
        self.location_bounds = _location_bounds(self.standard_z, self.design.n_terms)

        # The design where g is 1. At any other point only the columns of the terms differ.
        switched = hstack(np.ones((design.nobs, 1)), design.lagged_levels(levels))
        self.columns = self.design.unweighted.columns(levels, switched)
        self._weights = self.design.weights(self.columns)
        self.columns *= np.sqrt(self._weights)[..., None]
        self.switched = self.columns[..., self.design.terms]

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
            log_slopes, locations = points[:, candidate].T[..., None]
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

    def clip(self, points: Array) -> Array:
        """The nearest points, (samples, candidates, 2), that lie within the bounds."""
        low, high = self.location_bounds[..., None]
        log_slopes = points[..., SLOPE].clip(np.log(MIN_SLOPE), np.log(MAX_SLOPE))
        locations = points[..., LOCATION].clip(low, high)
        return np.stack([log_slopes, locations], axis=-1)

    @property
    def bounds(self) -> Array:
        """For a stack of one sample, a row of (lowest, highest) for each coordinate."""
        return np.array([np.log([MIN_SLOPE, MAX_SLOPE]), self.location_bounds[:, 0]])

    @property
    def is_dummy(self) -> bool:
        """For a stack of one sample, whether the transition variable takes only two values."""
        return len(np.unique(self.z)) == 2


def _location_bounds(z: Array, n_coefficients: int) -> Array:
    """The range, (2, samples), that leaves each regime as many observations as coefficients.

    In a short sample it is widened to reach from the 5% to the 95% quantile of z.
    """
    ordered = np.sort(z, axis=-1)
    low_quantile, high_quantile = np.quantile(z, [0.05, 0.95], axis=-1)
    low = np.minimum(ordered[:, n_coefficients], low_quantile)
    high = np.maximum(ordered[:, -n_coefficients - 1], high_quantile)
    return np.array([low, high])
