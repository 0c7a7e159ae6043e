"""Confidence sets from inverting the restriction test, section 8.2."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from smconon.cotrend.problem import Problem
from smconon.cotrend.tests import judged
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array

_MAX_STEPS, _TOLERANCE = 12, 2e-3
_UNBOUNDED = -math.inf, math.inf, "unbounded"


def confidence_set(problem: Problem, settings: Settings) -> tuple[float, float, str]:
    """The values of a for which the test accepts some θ = (1, a, rest), as `accepted_values`.

    A simulated critical value depends on the θ that is tested. So each end moves out from the
    estimate, until it stands where its own critical value puts it.
    """
    moments, n = problem.moments, problem.resid.shape[1]
    first = moments.rate * moments.first.T @ moments.first
    second = moments.second.T @ moments.second

    def critical_value(a: float) -> float:
        span = np.eye(n)[:, 1:]
        span[:2, 0] = math.cos(math.atan(a)), math.sin(math.atan(a))
        within = replace(problem, resid=problem.resid @ span)
        best = within.moments.generalized_vectors[:, :1]
        verdict = judged(within, settings, 0, math.nan, best, 1, lambda m: m.statistics[..., 0])
        return verdict.critical_value

    def accepted(critical: float) -> tuple[float, float, str]:
        return accepted_values(first - critical * second) if critical < math.inf else _UNBOUNDED

    own, other = moments.generalized_vectors[:2, 0]
    estimate = math.tan(math.atan2(other, own))
    central = critical_value(estimate)
    if settings.inference != "bootstrap" or accepted(central)[2] in ("empty", "unbounded"):
        return accepted(central)
    start, stop = (_end(side, central, accepted, critical_value) for side in (0, 1))
    # On the circle of directions, the set runs up from `start`, through the estimate, to `stop`.
    down, up = (np.arctan([estimate, stop]) - np.arctan([start, estimate])) % np.pi
    if not down + up < np.pi:
        return _UNBOUNDED
    return (start, stop, "") if start <= stop else (stop, start, "split")


def _end(
    side: int,
    critical: float,
    accepted: Callable[[float], tuple[float, float, str]],
    critical_value: Callable[[float], float],
) -> float:
    """Where the set starts (side 0) or stops (side 1); NaN if the test never turns."""
    end = math.nan
    for _ in range(_MAX_STEPS):
        lower, upper, note = accepted(critical)
        if note in ("empty", "unbounded"):
            return end if note == "empty" else math.nan
        end = (upper, lower)[side] if note == "split" else (lower, upper)[side]
        previous, critical = critical, critical_value(end)
        if abs(critical - previous) < _TOLERANCE * previous:
            break
    return end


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
