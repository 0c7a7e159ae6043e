"""Confidence sets from inverting the restriction test, as in section 8.2 of Bierens (2000)."""

import math

import numpy as np

from smconon.cotrend.moments import CotrendMoments
from smconon.numerics.linalg import Array

_UNBOUNDED = -math.inf, math.inf, "unbounded"


def confidence_set(moments: CotrendMoments, critical_value: float) -> tuple[float, float, str]:
    """Return the values of a for which the test accepts some θ = (1, a, rest).

    The test accepts θ if θ'(rate·M̂₁ - critical_value·M̂₂)θ ≤ 0, which `accepted_values` solves.
    """
    if critical_value == math.inf:
        return _UNBOUNDED
    scaled_m1 = moments.rate * moments.m1_factor.T @ moments.m1_factor
    m2 = moments.m2_factor.T @ moments.m2_factor
    return accepted_values(scaled_m1 - critical_value * m2)


def accepted_values(form: Array) -> tuple[float, float, str]:
    """Return the values of a for which some θ = (1, a, rest) has θ'·form·θ ≤ 0.

    The result is two ends and a note. The note is "" for a bounded interval, and otherwise "empty",
    "unbounded" or "split". A split set is everything outside the two ends.
    """
    rest = form[2:, 2:]
    if len(rest) and np.linalg.eigvalsh(rest)[0] <= 0:
        return _UNBOUNDED
    # Minimising over the other coefficients leaves constant + 2·linear·a + square·a².
    concentrated = form[:2, :2] - form[:2, 2:] @ np.linalg.solve(rest, form[2:, :2])
    (constant, linear), (_, square) = concentrated
    discriminant = linear**2 - square * constant
    if discriminant < 0:
        if square > 0:
            return math.nan, math.nan, "empty"
        return _UNBOUNDED
    # This form of the two roots subtracts no nearly equal numbers.
    numerator = -linear - math.copysign(math.sqrt(discriminant), linear)
    with np.errstate(divide="ignore"):
        lower, upper = sorted([numerator / square, constant / numerator])
    note = "" if square >= 0 else "split"
    return lower, upper, note
