"""Null distributions behind one interface: a p-value and a matching critical value."""

import json
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import gammaincc, gammainccinv, ndtr, ndtri

from smconon.numerics.linalg import Array


class Distribution(Protocol):
    @property
    def mean(self) -> float: ...

    def pvalue(self, statistic: float) -> float: ...

    def critical_value(self, signif: float) -> float: ...


@dataclass(frozen=True)
class Gamma:
    """The gamma distribution with a given mean and variance. Large values reject."""

    mean: float
    variance: float

    def pvalue(self, statistic: float) -> float:
        scale = self.variance / self.mean
        return float(gammaincc(self.mean / scale, max(statistic, 0) / scale))

    def critical_value(self, signif: float) -> float:
        scale = self.variance / self.mean
        return float(gammainccinv(self.mean / scale, signif) * scale)


def chi_square(df: float) -> Gamma:
    return Gamma(df, 2 * df)


@dataclass(frozen=True)
class Scaled:
    """`factor` times a variable with the distribution `base`."""

    base: Distribution
    factor: float

    @property
    def mean(self) -> float:
        return self.factor * self.base.mean

    def pvalue(self, statistic: float) -> float:
        return self.base.pvalue(statistic / self.factor)

    def critical_value(self, signif: float) -> float:
        return self.factor * self.base.critical_value(signif)


@dataclass(frozen=True)
class WeightedChiSquare:
    """A weighted sum of independent χ²(1) variables."""

    weights: Array

    @property
    def mean(self) -> float:
        return float(self.weights.sum())

    def pvalue(self, statistic: float) -> float:
        """Imhof's (1961) inversion of the characteristic function, to about 1e-9."""
        scale = float(np.linalg.norm(self.weights))
        weights = self.weights / scale
        half = statistic / scale / 2
        if half <= 1e-9:
            return 1.0

        def wave(u: float) -> complex:
            return np.exp(-np.log(1 - 1j * weights * u).sum() / 2) / u

        # Past the first few oscillations, a Fourier rule copes with the slow decay.
        split = 20 / max(half - weights.sum() / 2, 1)
        total = quad(lambda u: (wave(u) * np.exp(-1j * half * u)).imag, 0, split, limit=500)[0]
        total += quad(lambda u: wave(u).imag, split, np.inf, weight="cos", wvar=half)[0]
        total -= quad(lambda u: wave(u).real, split, np.inf, weight="sin", wvar=half)[0]
        return float(np.clip(0.5 + total / np.pi, 0, 1))

    def critical_value(self, signif: float) -> float:
        guess = Gamma(self.weights.sum(), 2 * (self.weights**2).sum()).critical_value(signif)
        return float(brentq(lambda x: self.pvalue(x) - signif, guess / 4, guess * 4, rtol=1e-9))


@dataclass(frozen=True)
class Simulated:
    """The distribution of simulated statistics.

    A failed replication, NaN, counts as more extreme than the data. It can only raise the
    p-value.
    """

    draws: Array
    left_tail: bool = False

    @property
    def mean(self) -> float:
        return float(np.nanmean(self.draws))

    @property
    def _sign(self) -> int:
        return -1 if self.left_tail else 1

    def pvalue(self, statistic: float) -> float:
        milder = np.count_nonzero(self._sign * self.draws < self._sign * statistic)
        return (1 + len(self.draws) - int(milder)) / (len(self.draws) + 1)

    def critical_value(self, signif: float) -> float:
        """The value that a statistic must pass for its p-value to be at most `signif`."""
        allowed = math.floor(signif * (len(self.draws) + 1) + 1e-9)
        if allowed == 0:
            return self._sign * math.inf
        extremity = np.sort(np.where(np.isnan(self.draws), np.inf, self._sign * self.draws))
        return self._sign * float(extremity[-allowed])


@dataclass(frozen=True)
class Tabulated:
    """A distribution by its `quantiles` at evenly spaced normal `scores`, where p-values stop."""

    scores: Array
    quantiles: Array
    left_tail: bool = False

    @property
    def mean(self) -> float:
        return float(np.average(self.quantiles, weights=np.exp(-(self.scores**2) / 2)))

    def pvalue(self, statistic: float) -> float:
        score = np.interp(statistic, self.quantiles, self.scores)
        return float(ndtr(score if self.left_tail else -score))

    def critical_value(self, signif: float) -> float:
        score = ndtri(signif) if self.left_tail else -ndtri(signif)
        return float(np.interp(score, self.scores, self.quantiles, -np.inf, np.inf))


@cache
def shipped_table(package: str, name: str) -> dict[str, Any]:
    return json.loads(files(package).joinpath(name).read_text())
