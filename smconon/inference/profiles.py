"""The values of a parameter that a likelihood-ratio test accepts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from smconon.numerics.linalg import Array

# The distances from the estimate, in standard errors, at which the profile is first evaluated.
# The last stands for infinity: a ratio that is still low there is within a few per cent of its
# limit, as it is a quotient of two quadratics in the simplest case.
_DISTANCES = np.array([1, 2, 3, 4, 6, 8, 12, 20, 40, 100, 250])
# A peak or a dip is looked at more closely while it differs from a neighbour by this factor.
_SHARP = 1.3
_MAX_ZOOMS = 10
# A likelihood ratio that is lower by this much comes from another maximum, and not from rounding.
_OTHER_MAXIMUM = 0.01


class AcceptedSet(NamedTuple):
    """The lowest and highest accepted value, and the stretches between them that are rejected."""

    lower: float
    upper: float
    gaps: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Profile:
    """The likelihood ratio for holding one parameter at a value, with the others estimated anew.

    A search that misses the maximum gives too high a ratio, and never too low a one. So a quick
    search is enough to accept a value, and a thorough one checks where the rejections begin.

    Attributes
    ----------
    error : float
        A rough standard error of the `estimate`.
    quick : callable
        The ratio at each of many values, from a few starts for each.
    thorough : callable
        The ratio at one value, from many starts.
    """

    estimate: float
    error: float
    quick: Callable[[Array], Array]
    thorough: Callable[[float], float]

    def ratio_at_infinity(self) -> float:
        """The lower of the ratio's limits in the two directions."""
        farthest = self.estimate + self.error * _DISTANCES[-1] * np.array([-1, 1])
        return float(np.nan_to_num(self.quick(farthest), nan=np.inf).min())

    def accepted(self, critical: float) -> AcceptedSet:
        """All values whose ratio is at most `critical`. They are often two rays."""
        values, ratios = self._scan(critical)
        edges = self._edges(values, ratios, critical)
        if ratios[0] <= critical:
            edges.insert(0, -math.inf)
        if ratios[-1] <= critical:
            edges.append(math.inf)
        gaps = zip(edges[1:-1:2], edges[2:-1:2], strict=True)
        return AcceptedSet(edges[0], edges[-1], tuple(gaps))

    def _scan(self, critical: float) -> tuple[Array, Array]:
        """Values in order and their ratios, with more of them where a crossing might hide.

        The stretch that separates two rays can be far narrower than the standard error.
        """
        values = self.estimate + self.error * np.r_[-_DISTANCES[::-1], 0, _DISTANCES]
        ratios = np.nan_to_num(self.quick(values), nan=np.inf)
        ratios[len(_DISTANCES)] = 0
        for _ in range(_MAX_ZOOMS):
            turns = _sharp_turns(ratios, critical)
            if not len(turns):
                break
            sides = np.union1d(turns - 1, turns)
            between = np.linspace(values[sides], values[sides + 1], 5)[1:-1].ravel()
            values = np.r_[values, between]
            ratios = np.r_[ratios, np.nan_to_num(self.quick(between), nan=np.inf)]
            order = values.argsort()
            values = values[order]
            ratios = ratios[order]
        return values, ratios

    def _edges(self, values: Array, ratios: Array, critical: float) -> list[float]:
        """Where the ratio passes `critical`, in order. It corrects `ratios` that were too high."""
        edges: dict[int, float] = {}
        while True:
            passes = np.flatnonzero(np.diff(ratios <= critical)).tolist()
            unsolved = [i for i in passes if i not in edges]
            if not unsolved:
                return [edges[i] for i in passes]
            i = unsolved[0]
            outer = i + 1 if ratios[i] <= critical else i
            ratios[outer] = np.fmin(ratios[outer], self.thorough(values[outer]))
            if ratios[outer] > critical:
                known = {values[i]: ratios[i], values[i + 1]: ratios[i + 1]}
                edges[i] = self._edge(known, critical)

    def _edge(self, known: dict[float, float], critical: float) -> float:
        edge = _root(lambda value: self.quick(np.array([value]))[0], known, critical)
        if self.thorough(edge) < critical - _OTHER_MAXIMUM:
            return _root(self.thorough, known, critical)
        return edge


def _sharp_turns(ratios: Array, critical: float) -> Array:
    """The positions of sharp peaks below `critical`, and of sharp dips above it."""
    middle = ratios[1:-1]
    lower = np.minimum(ratios[:-2], ratios[2:])
    higher = np.maximum(ratios[:-2], ratios[2:])
    is_peak = (middle > higher) & (middle <= critical) & (middle > _SHARP * lower)
    is_dip = (middle < lower) & (middle > critical) & (_SHARP * middle < higher)
    return np.flatnonzero(is_peak | is_dip) + 1


def _root(ratio: Callable[[float], float], known: dict[float, float], critical: float) -> float:
    """Where `ratio` equals `critical`, between the two values at which it is `known`."""

    @cache
    def excess(value: float) -> float:
        found = known[value] if value in known else ratio(value)
        # The ratio's root is nearly a line, so few of these costly fits find its zero.
        return math.sqrt(np.nan_to_num(found, nan=1e6).clip(0, 1e6)) - math.sqrt(critical)

    low, high = sorted(known)
    return float(brentq(excess, low, high, xtol=1e-7 * (high - low)))
