"""The logistic model's likelihood on a stack of samples, and a search of them all at once."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from smconon.conon.estimation import NonLinearSystem
from smconon.conon.logistic.likelihood import MAX_SLOPE, MIN_SLOPE, location_range
from smconon.conon.terms.builtin import TransitionVariable
from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import Array, hstack, triangular

_SLOPES = np.log([1.0, 3.0, 10.0, 40.0])
_SHARES = np.linspace(0, 1, 13)
_NEIGHBOURS = np.array([step for step in product([-1, 0, 1], repeat=2) if any(step)])


@dataclass(frozen=True)
class LogisticStack:
    """Points, (samples, any, 2), are the log slope and the location for each standardised z."""

    system: NonLinearSystem
    variable: TransitionVariable
    count: int
    levels: Array

    @cached_property
    def _z(self) -> Array:
        return np.ascontiguousarray(self.variable(self.system.design.history(self.levels)))

    @cached_property
    def _standard(self) -> Array:
        return (self._z - self._z.mean(axis=1, keepdims=True)) / self._z.std(axis=1, keepdims=True)

    def standardised(self, slope: float, location: float) -> Array:
        origin, unit = self._z.mean(axis=1), self._z.std(axis=1)
        return self._inside(
            np.stack([np.log(slope * unit), (location - origin) / unit], -1)[:, None]
        )

    def in_user_units(self, points: Array) -> tuple[Array, Array]:
        origin, unit = self._z.mean(axis=1), self._z.std(axis=1)
        return np.exp(points[:, 0, 0]) / unit, origin + unit * points[:, 0, 1]

    @cached_property
    def _range(self) -> Array:
        return np.array(location_range(self._standard, self.system.design.n_terms))[..., None]

    def _inside(self, points: Array) -> Array:
        slopes = points[..., 0].clip(np.log(MIN_SLOPE), np.log(MAX_SLOPE))
        return np.stack([slopes, points[..., 1].clip(*self._range)], axis=-1)

    @cached_property
    def _columns(self) -> tuple[Array, Array]:
        """Room for the design, and what g switches. In both, time runs fastest in memory."""
        design = self.system.design
        switched = hstack(np.ones((design.nobs, 1)), design.lagged_levels(self.levels))
        columns = design.columns(self.levels, switched)
        return columns, columns[..., design.terms].copy("K")

    def factors(self, points: Array) -> Array:
        """Of the design at each point, (samples × any, width, width)."""
        design, (columns, switched), factors = self.system.design, self._columns, []
        for slope, location in points.transpose(1, 2, 0)[..., None]:
            # NumPy's exp is several times as fast as SciPy's expit.
            odds = np.exp(np.minimum(np.exp(slope) * (location - self._standard), 300))
            np.multiply(1 / (1 + odds[..., None]), switched, out=columns[..., design.terms])
            factors.append(triangular(columns, fast=True))
        return np.stack(factors, axis=1).reshape(-1, design.width, design.width)

    def cost(self, points: Array, restriction: Restriction | None) -> Array:
        """Minus twice the log-likelihood, but for a constant; infinite where it is singular."""
        factors, system = self.factors(points), self.system
        cost, usable = np.full(len(factors), np.inf), np.isfinite(factors).all(axis=(1, 2))
        regression = system.regression(factors[usable], fast=True)
        cost[usable] = system.design.nobs * regression.log_det(self.count)
        if restriction is not None:
            cost[usable] += system.restriction_statistic(factors[usable], restriction, fast=True)
        return cost.reshape(points.shape[:2])

    def grid(self) -> Array:
        low, high = self._range
        slopes, locations = np.broadcast_arrays(
            _SLOPES[:, None], (low + (high - low) * _SHARES)[:, None]
        )
        return np.stack([slopes, locations], axis=-1).reshape(len(low), -1, 2)

    def climb(
        self, starts: Array, restriction: Restriction | None, rounds: int
    ) -> tuple[Array, Array]:
        """A pattern search from each sample's best start: its end, (samples, 1, 2), and cost."""
        samples, stride = np.arange(len(starts)), np.full((len(starts), 1, 2), [0.6, 0.15])
        point, least, trials = starts[:, :1].copy(), np.full(len(starts), np.inf), starts
        for _ in range(rounds + 1):
            costs = self.cost(trials, restriction)
            best = costs.argmin(axis=1)
            better = costs[samples, best] < least - 1e-10
            point[better, 0], least[better] = (
                trials[samples, best][better],
                costs[samples, best][better],
            )
            stride[~better] /= 3
            if stride.max() < 1e-6:
                break
            trials = self._inside(point + stride * _NEIGHBOURS)
        return point, least
