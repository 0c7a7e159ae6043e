"""Far-tail p-values for two correlated random walks, from tables that all pairs share.

``tests/studies/tail_table.py`` makes the tables, and checks them against plain simulation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import map_coordinates

from smconon.inference.distributions import shipped_table
from smconon.numerics.linalg import Array

SMALLEST_PVALUE = 1e-9
# How each statistic grows with the gaps between the ranks.
_POWER = {"ks": 1, "cvm": 2}
# The angle between the shocks that a pair with no gap at all is held against.
_IN_FULL = 0.1


@dataclass(frozen=True)
class _Surface:
    """A function of two parameters and the log statistic, on an even grid."""

    axes: list[Array]
    heights: Array

    @classmethod
    def through(
        cls, knots: Sequence[Array], quantiles: Array, heights: Array, shape: tuple[int, int, int]
    ) -> "_Surface":
        """From its heights at the log quantiles, (knots, knots, levels)."""
        ranges = zip([*knots, quantiles], shape, strict=True)
        axes = [np.linspace(x.min(), x.max(), count) for x, count in ranges]
        grid = tuple(np.meshgrid(*axes[:2], indexing="ij"))
        fine = (
            RegularGridInterpolator(knots, x)(grid).reshape(-1, x.shape[-1])
            for x in np.broadcast_arrays(quantiles, heights)
        )
        curves = [np.interp(axes[2], *curve) for curve in zip(*fine, strict=True)]
        return cls(axes, np.reshape(curves, shape))

    def __call__(self, *point: Array) -> Array:
        position = [(x - a[0]) / (a[1] - a[0]) for x, a in zip(point, self.axes, strict=True)]
        return map_coordinates(self.heights, position, order=1, mode="nearest")

    def beyond(self, axis: int, values: Array) -> Array:
        return np.maximum(values - self.axes[axis][-1], 0)


def lattice_step(statistic: str, nobs: Array | int) -> Array | float:
    """The distance between neighbouring values of the statistic."""
    return 1.0 / nobs if statistic == "ks" else 2.0 / np.asarray(nobs, float) ** 3


def _strength(correlation: Array) -> Array:
    """A scale for a correlation. Near 1, the log of the gaps falls by as much as it rises."""
    return np.arctanh(np.minimum(np.abs(correlation), 1 - 1e-15))


def _read(name: str) -> dict[str, Array]:
    table = shipped_table("smconon.induced.screening", name)
    return {key: np.array(values) for key, values in table.items()}


@cache
def _log_pvalues(statistic: str) -> _Surface:
    table = _read("tail.json")
    knots = np.log(table["nobs"]), _strength(table["correlation"])
    return _Surface.through(knots, table[statistic], np.log(table["probability"]), (25, 80, 400))


@cache
def _trend_shifts(statistic: str) -> _Surface:
    table = _read("trend.json")
    knots = _strength(table["correlation"]), _strength(table["trend"])
    shifts = table[f"{statistic}, driftless"][:, None] - table[statistic]
    return _Surface.through(knots, table[statistic], shifts, (12, 30, 150))


def as_if_driftless(
    statistic: str, values: Array, nobs: Array, correlation: Array, trend: Array
) -> Array:
    """The statistic that is as rare for driftless walks as `values` is for walks with this trend.

    `trend` is the mean of the two series' rank correlations with time. Given that, the statistic's
    distribution hardly depends on whether chance or a drift made the trend.
    """
    shifts, step = _trend_shifts(statistic), lattice_step(statistic, nobs)
    strength, trend, power = _strength(correlation), _strength(trend), _POWER[statistic]
    # Were it not for the lattice, which no trend makes finer, cvm could not be as small as it is.
    least = np.maximum(values + step, (1 / nobs) ** power * (trend > shifts.axes[1][-1]))
    logs = np.log(least) + power * shifts.beyond(1, trend)
    logs += shifts(strength, trend, logs + power * shifts.beyond(0, strength))
    return np.maximum(np.exp(logs) - step, 0)


def given_correlation(
    statistic: str, values: Array, nobs: Array, effective: Array, correlation: Array
) -> Array:
    """P(statistic ≤ value) for walks of `effective` independent steps with this correlation."""
    surface, strength = _log_pvalues(statistic), _strength(correlation)
    logs = np.log(values + lattice_step(statistic, nobs))
    logs += _POWER[statistic] * surface.beyond(1, strength)
    return np.exp(surface(np.log(effective), strength, logs))


def pvalues(
    statistic: str,
    values: Array,
    nobs: Array,
    effective: Array,
    correlation: Array,
    trend: Array | None = None,
    jumps: Array | float = 0.0,
) -> Array:
    """The same for a correlation that was estimated from signs, given any trend and jumps.

    Far in the tail a small error in the correlation moves a p-value many times over, so the
    p-value is averaged over that error. `jumps` is the variance that jumps add to both walks, over
    that of their shocks. It is negative for jumps in opposite directions.
    """
    angle = np.maximum(np.arccos(np.minimum(np.abs(correlation), 1)), np.pi / 2 / nobs)
    # The angle is π times a rate of disagreeing signs. The cube root of a count is nearly normal.
    variance = (np.pi - angle) / (9 * effective * angle)
    # Orderings that agree in full are a link, however few the signs that could have disagreed.
    angle, variance = np.where(values > 0, angle, _IN_FULL), variance * (values > 0)
    direction = np.where(correlation < 0, -1, 1)

    def with_jumps(angle: Array) -> Array:
        shocks = direction * np.cos(angle)
        return np.maximum(np.abs(shocks), np.abs(shocks + jumps) / (1 + np.abs(jumps)))

    if trend is not None:
        values = as_if_driftless(statistic, values, nobs, with_jumps(angle), trend)
    nodes, weights = hermegauss(5)
    stretches = (np.maximum(1 - variance + node * np.sqrt(variance), 0) ** 3 for node in nodes)
    cases = [
        given_correlation(statistic, values, nobs, effective, with_jumps(angle * stretch))
        for stretch in stretches
    ]
    return np.clip(np.average(cases, axis=0, weights=weights), SMALLEST_PVALUE, 1)
