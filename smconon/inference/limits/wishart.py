"""The largest root of a Wishart matrix."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import cumulative_simpson, simpson
from scipy.special import eval_genlaguerre

from smconon.inference.distributions import Distribution, chi_square
from smconon.numerics.linalg import Array, t, unit_columns

_GRID = 2001
# How far the grid runs past the singular values' usual range, in their standard deviations.
_REACH = 8.0


@dataclass(frozen=True)
class _LargestRoot:
    """A variable whose square root has the upper tail `tail` at the points `grid`."""

    grid: Array
    tail: Array

    @property
    def mean(self) -> float:
        return float(self.grid[0] ** 2 + simpson(2 * self.grid * self.tail, x=self.grid))

    def pvalue(self, statistic: float) -> float:
        return float(np.interp(np.sqrt(max(statistic, 0)), self.grid, self.tail))

    def critical_value(self, signif: float) -> float:
        return float(np.interp(-signif, -self.tail, self.grid) ** 2)


@cache
def largest_wishart_root(rows: int, columns: int) -> Distribution:
    """The largest eigenvalue of ZZ', for a standard normal matrix Z of this shape.

    By de Bruijn's identity, the chance that no singular value exceeds s is a Pfaffian of double
    integrals up to s. Laguerre polynomials keep that matrix well conditioned.
    """
    p, q = sorted((rows, columns))
    if p == 1:
        return chi_square(q)
    s = np.linspace(max(q**0.5 - p**0.5 - _REACH, 1e-9), q**0.5 + p**0.5 + _REACH, _GRID)
    log_weight = (q - p) * np.log(s) - s**2 / 2
    polynomials = eval_genlaguerre(np.arange(p), q - p, s[:, None] ** 2)
    density = unit_columns(np.exp(log_weight - log_weight.max())[:, None] * polynomials)
    single = cumulative_simpson(density, x=s, axis=0, initial=0)
    double = cumulative_simpson(single[:, :, None] * density[:, None], x=s, axis=0, initial=0)
    # A Pfaffian needs an even order, so an odd one is bordered by the single integrals.
    half = np.zeros((_GRID, p + p % 2, p + p % 2))
    half[:, :p, :p] = double
    half[:, :p, p:] = single[:, :, None]
    with np.errstate(divide="ignore"):
        log_square = np.linalg.slogdet(half - t(half))[1]
    tail = -np.expm1((log_square - log_square[-1]) / 2)
    return _LargestRoot(s, np.minimum.accumulate(tail.clip(0, 1)))
