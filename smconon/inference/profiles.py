"""Intervals from a profile of the likelihood."""

import math
from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

_DOUBLINGS = 16


def profile_interval(
    deviance: Callable[[float], float], estimate: float, error: float, critical: float
) -> tuple[float, float]:
    """The values nearest the estimate at which the deviance has risen by `critical`.

    The deviance is -2 times the log-likelihood with the parameter held at a value, but for a
    constant. `error` is a rough standard error. An end is infinite if it never rises that far.
    """
    least = deviance(estimate)

    @cache
    def excess(value: float) -> float:
        # The root of the rise is nearly a line, so few of these costly fits find its zero.
        return math.sqrt(max(deviance(value) - least, 0)) - math.sqrt(critical)

    def end(direction: int) -> float:
        inner = estimate
        for doubling in range(_DOUBLINGS):
            outer = estimate + direction * error * 2.0 ** (doubling - 1)
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer, xtol=1e-7 * error))
            inner = outer
        return direction * math.inf

    return end(-1), end(1)
