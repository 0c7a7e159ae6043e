"""The likelihood of the logistic model (13), concentrated on its slope and location."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from statsmodels.tools.numdiff import approx_hess

from smconon.conon.terms import TransitionVariable
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, diagonal, hstack
from smconon.numerics.reduced_rank import ReducedRank

# Bounds on the slope for a standardised variable: from nearly a line to nearly a step.
MIN_SLOPE, MAX_SLOPE = 0.2, 100.0
_GRID_SLOPES = np.linspace(np.log(0.5), np.log(MAX_SLOPE / 2), 9)
_GRID_QUANTILES = np.linspace(0.05, 0.95, 19)
_REFINED = 3


class Optimum(NamedTuple):
    point: Array
    llf: float
    converged: bool


class LogisticModel:
    """A point is the log of the slope, and the location, both for the standardised variable."""

    def __init__(
        self, design: LagDesign, levels: Array, variable: TransitionVariable, n_vectors: int
    ) -> None:
        self.design = replace(design, n_terms=design.n_series + 1)
        self.levels, self.variable, self.n_vectors = levels, variable, n_vectors
        lagged = design.lagged_levels(levels)
        self.z = variable(lagged)
        self._origin, self._unit = self.z.mean(), self.z.std()
        self._standard = (self.z - self._origin) / self._unit
        self._switched = hstack(np.ones((design.nobs, 1)), lagged)

    def in_user_units(self, point: Array) -> tuple[float, float]:
        return float(np.exp(point[0]) / self._unit), float(self._origin + self._unit * point[1])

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

    def maximize(self) -> Optimum:
        """The best of a grid's leading points, each refined."""
        locations = np.unique(np.quantile(self._standard, _GRID_QUANTILES))
        grid = np.array([(slope, location) for slope in _GRID_SLOPES for location in locations])
        values = np.array([self.loglike(point) for point in grid])
        # A regime needs at least as many observations as it has coefficients.
        ends = np.sort(self._standard)[[self.design.n_terms, -self.design.n_terms - 1]]
        bounds = [
            (np.log(MIN_SLOPE), np.log(MAX_SLOPE)),
            (min(ends[0], locations[0]), max(ends[1], locations[-1])),
        ]
        runs = [
            minimize(
                lambda point: values.max() - self.loglike(point),
                start,
                method="L-BFGS-B",
                jac="3-point",
                bounds=bounds,
                options={"ftol": 1e-10, "gtol": 1e-4},
            )
            for start in grid[np.argsort(-values)[:_REFINED]]
        ]
        best = min(runs, key=lambda run: run.fun)
        converged = any(run.success and run.fun - best.fun < 1e-6 for run in runs)
        return Optimum(best.x, self.loglike(best.x), converged)

    def fit(self, point: Array) -> tuple[Array, Array, Array]:
        """The coefficients, ξ⊥ and the residuals."""
        columns = self._columns(point)
        regression = self._regression(columns)
        cofeatures = regression.null_vectors(self.n_vectors)
        coefs = regression.coefficients(cofeatures)
        return (
            coefs,
            cofeatures,
            columns[:, self.design.changes] - columns[:, : len(coefs)] @ coefs,
        )

    def stderr(self, slope: float, location: float) -> Array:
        """From the curvature of the concentrated likelihood, in the user's units."""
        steps = np.array([1e-3, 1e-3 / max(slope * self._unit, 1)])
        information = -approx_hess(self.standardised(slope, location), self.loglike, steps)
        if np.linalg.eigvalsh(information)[0] <= 0:
            return np.full(2, np.nan)
        return np.sqrt(diagonal(np.linalg.solve(information, np.eye(2)))) * [slope, self._unit]
