"""Far-tail p-values for two correlated random walks, from a table that all pairs share.

``tests/studies/tail_table.py`` makes the table, and checks it against plain simulation.
"""

import json
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import map_coordinates

from smconon.induced.null import correlation_of_signs
from smconon.numerics.linalg import Array

SMALLEST_PVALUE = 1e-9
_GRID = (25, 80, 400)


def lattice_step(statistic: str, nobs: Array | int) -> Array | float:
    """The distance between neighbouring values of the statistic."""
    return 1.0 / nobs if statistic == "ks" else 2.0 / np.asarray(nobs, float) ** 3


def _strength(correlation: Array) -> Array:
    """The scale on which the statistic's log quantiles are nearly linear in the correlation."""
    return np.arctanh(np.minimum(np.abs(correlation), 1 - 1e-12))


@cache
def _surface(statistic: str) -> tuple[list[Array], Array]:
    """The log p-value on an even grid of log length, strength and log statistic."""
    table = json.loads(files(__package__).joinpath("tail.json").read_text())
    knots = np.log(table["nobs"]), _strength(np.array(table["correlation"]))
    quantiles = np.array(table[statistic])
    ranges = [*knots, quantiles]
    axes = [np.linspace(x.min(), x.max(), count) for x, count in zip(ranges, _GRID, strict=True)]
    fine = RegularGridInterpolator(knots, quantiles)(tuple(np.meshgrid(*axes[:2], indexing="ij")))
    levels = np.log(table["probability"])
    curves = [np.interp(axes[2], curve, levels) for curve in fine.reshape(-1, len(levels))]
    return axes, np.reshape(curves, _GRID)


def given_correlation(
    statistic: str, values: Array, nobs: Array, effective: Array, correlation: Array
) -> Array:
    """P(statistic ≤ value) for walks of `effective` independent steps with this correlation."""
    axes, surface = _surface(statistic)
    point = (
        np.log(effective),
        _strength(correlation),
        np.log(values + lattice_step(statistic, nobs)),
    )
    position = [(x - axis[0]) / (axis[1] - axis[0]) for x, axis in zip(point, axes, strict=True)]
    return np.exp(map_coordinates(surface, position, order=1, mode="nearest"))


def pvalues(
    statistic: str, values: Array, nobs: Array, effective: Array, correlation: Array
) -> Array:
    """The same for a correlation that was estimated from signs.

    Far in the tail a small error in the correlation moves a p-value many times over, so the
    p-value is averaged over that error.
    """
    share = 2 / np.pi * np.arcsin(np.minimum(np.abs(correlation), 1))
    error = np.sqrt((1 - share**2) / effective)
    nodes, weights = hermegauss(5)
    shifted = (correlation_of_signs(share + node * error) for node in nodes)
    cases = [given_correlation(statistic, values, nobs, effective, item) for item in shifted]
    return np.clip(np.average(cases, axis=0, weights=weights), SMALLEST_PVALUE, 1)
