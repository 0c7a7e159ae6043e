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
# Each statistic grows as this power of the gaps between the ranks.
_POWER = {"ks": 1, "cvm": 2}
# A pair whose ranks agree on every date is tested against shocks that lie at this angle.
_FULL_AGREEMENT_ANGLE = 0.1


@dataclass(frozen=True)
class _Surface:
    """A function of two parameters and the log statistic, on an even grid."""

    axes: list[Array]
    heights: Array

    @classmethod
    def from_quantiles(
        cls, knots: Sequence[Array], quantiles: Array, heights: Array, shape: tuple[int, int, int]
    ) -> "_Surface":
        """Interpolate a grid of this `shape` from the function's heights at tabulated quantiles.

        `knots` holds the tabulated values of the two parameters. `quantiles`, (knots, knots,
        levels), are those of the log statistic, and `heights` broadcasts against them.
        """
        ranges = zip([*knots, quantiles], shape, strict=True)
        axes = [np.linspace(x.min(), x.max(), count) for x, count in ranges]
        grid = tuple(np.meshgrid(*axes[:2], indexing="ij"))
        fine_quantiles, fine_heights = (
            RegularGridInterpolator(knots, table)(grid).reshape(-1, table.shape[-1])
            for table in np.broadcast_arrays(quantiles, heights)
        )
        curves = [
            np.interp(axes[2], x, y) for x, y in zip(fine_quantiles, fine_heights, strict=True)
        ]
        return cls(axes, np.reshape(curves, shape))

    def __call__(self, *point: Array) -> Array:
        """Interpolate linearly, and hold the function constant beyond the grid."""
        position = [(x - a[0]) / (a[1] - a[0]) for x, a in zip(point, self.axes, strict=True)]
        return map_coordinates(self.heights, position, order=1, mode="nearest")

    def excess(self, axis: int, values: Array) -> Array:
        """Return how far the values exceed the end of an axis, or zero where they do not."""
        return np.maximum(values - self.axes[axis][-1], 0)


def lattice_step(statistic: str, nobs: Array | int) -> Array | float:
    """The distance between neighbouring values of the statistic."""
    return 1.0 / nobs if statistic == "ks" else 2.0 / np.asarray(nobs, float) ** 3


def _fisher_z(correlation: Array) -> Array:
    """Return Fisher's z of an absolute correlation, the scale on which tables are interpolated.

    Near a correlation of 1, the log of the gaps between ranks falls one for one as z rises, so the
    tables can be extended beyond their last correlation.
    """
    return np.arctanh(np.minimum(np.abs(correlation), 1 - 1e-15))


def _read_table(name: str) -> dict[str, Array]:
    table = shipped_table("smconon.induced.screening", name)
    return {key: np.array(values) for key, values in table.items()}


@cache
def _log_pvalues(statistic: str) -> _Surface:
    """Return the log p-value, by log nobs, the correlation's z and the log statistic."""
    table = _read_table("tail.json")
    knots = np.log(table["nobs"]), _fisher_z(table["correlation"])
    return _Surface.from_quantiles(
        knots, table[statistic], np.log(table["probability"]), (25, 80, 400)
    )


@cache
def _trend_shifts(statistic: str) -> _Surface:
    """Return what `as_if_driftless` adds to the log statistic, by z of correlation and of trend."""
    table = _read_table("trend.json")
    knots = _fisher_z(table["correlation"]), _fisher_z(table["trend"])
    shifts = table[f"{statistic}, driftless"][:, None] - table[statistic]
    return _Surface.from_quantiles(knots, table[statistic], shifts, (12, 30, 150))


def as_if_driftless(
    statistic: str, values: Array, nobs: Array, correlation: Array, trend: Array
) -> Array:
    """The statistic that is as rare for driftless walks as `values` is for walks with this trend.

    `trend` is the mean of the two series' rank correlations with time. Given that, the statistic's
    distribution hardly depends on whether chance or a drift made the trend.
    """
    shifts = _trend_shifts(statistic)
    step = lattice_step(statistic, nobs)
    power = _POWER[statistic]
    correlation_z = _fisher_z(correlation)
    trend_z = _fisher_z(trend)
    excess_trend = shifts.excess(1, trend_z)
    # Beyond the table, gaps are taken to shrink as the trend grows. But gaps under one rank show
    # as zero, which would overstate the evidence, so there they count as one rank.
    floor = np.where(excess_trend > 0, (1 / nobs) ** power, 0)
    logs = np.log(np.maximum(values + step, floor)) + power * excess_trend
    logs += shifts(correlation_z, trend_z, logs + power * shifts.excess(0, correlation_z))
    return np.maximum(np.exp(logs) - step, 0)


def given_correlation(
    statistic: str, values: Array, nobs: Array, effective: Array, correlation: Array
) -> Array:
    """P(statistic ≤ value) for walks of `effective` independent steps with this correlation."""
    surface = _log_pvalues(statistic)
    correlation_z = _fisher_z(correlation)
    logs = np.log(values + lattice_step(statistic, nobs))
    logs += _POWER[statistic] * surface.excess(1, correlation_z)
    return np.exp(surface(np.log(effective), correlation_z, logs))


def pvalues(
    statistic: str,
    values: Array,
    nobs: Array,
    effective: Array,
    correlation: Array,
    trend: Array | None = None,
    jumps: Array | float = 0.0,
) -> Array:
    """Return p-values for a correlation that was estimated from signs, given any trend and jumps.

    Far in the tail a small error in the correlation moves a p-value many times over, so the
    p-value is averaged over that error. `jumps` is the variance that jumps add to both walks, over
    that of their shocks. It is negative for jumps in opposite directions.
    """
    angle = np.maximum(np.arccos(np.minimum(np.abs(correlation), 1)), np.pi / 2 / nobs)
    # The angle is π times a rate of disagreeing signs. The cube root of a count is nearly normal.
    variance = (np.pi - angle) / (9 * effective * angle)
    # Orderings that agree in full are a link, however few the signs that could have disagreed.
    angle = np.where(values > 0, angle, _FULL_AGREEMENT_ANGLE)
    variance = np.where(values > 0, variance, 0)
    direction = np.where(correlation < 0, -1, 1)

    def correlation_with_jumps(angle: Array) -> Array:
        shocks = direction * np.cos(angle)
        return np.maximum(np.abs(shocks), np.abs(shocks + jumps) / (1 + np.abs(jumps)))

    if trend is not None:
        values = as_if_driftless(statistic, values, nobs, correlation_with_jumps(angle), trend)
    # Gauss-Hermite quadrature takes the average over the error in the angle.
    nodes, weights = hermegauss(5)
    at_nodes = []
    for node in nodes:
        multiplier = np.maximum(1 - variance + node * np.sqrt(variance), 0) ** 3
        node_correlation = correlation_with_jumps(angle * multiplier)
        at_nodes.append(given_correlation(statistic, values, nobs, effective, node_correlation))
    return np.clip(np.average(at_nodes, axis=0, weights=weights), SMALLEST_PVALUE, 1)
