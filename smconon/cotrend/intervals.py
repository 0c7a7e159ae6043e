"""Confidence sets from inverting the restriction test, section 8.2."""

import math

import numpy as np

from smconon.cotrend.moments import Moments
from smconon.numerics.linalg import Array

_UNBOUNDED = -math.inf, math.inf, "unbounded"


def confidence_set(moments: Moments, critical: float) -> tuple[float, float, str]:
    """The values of a for which the test accepts some θ = (1, a, rest), as `accepted_values`."""
    if critical == math.inf:
        return _UNBOUNDED
    first = moments.rate * moments.first.T @ moments.first
    second = moments.second.T @ moments.second
    return accepted_values(first - critical * second)


def accepted_values(form: Array) -> tuple[float, float, str]:
    """The values of a for which some θ = (1, a, rest) has θ'·form·θ ≤ 0.

    Returns the smallest interval that holds them, and a note unless they fill a bounded one.
    """
    rest = form[2:, 2:]
    if len(rest) and np.linalg.eigvalsh(rest)[0] <= 0:
        return _UNBOUNDED
    (constant, linear), (_, square) = form[:2, :2] - form[:2, 2:] @ np.linalg.solve(
        rest, form[2:, :2]
    )
    discriminant = linear**2 - square * constant
    if discriminant < 0:
        return (math.nan, math.nan, "empty") if square > 0 else _UNBOUNDED
    with np.errstate(divide="ignore"):
        far = -linear - math.copysign(math.sqrt(discriminant), linear)
        lower, upper = sorted([far / square, constant / far])
    return lower, upper, "" if square >= 0 else "split"
