"""Gamma approximations to the limits of Johansen's rank statistics (Doornik 1998)."""

import math

from smconon.inference.distributions import Gamma

# Coefficients of n², n, √n, 1, [n = 1] and [n = 2], for n common trends.
_TRACE_MEAN = {
    "n": (2, -1.00, 0, 0.07, 0.07, 0),
    "ci": (2, 2.01, 0, 0, 0.06, 0.05),
    "co": (2, 1.05, 0, -1.55, -0.50, -0.23),
    "coli": (2, 4.05, 0, 0.50, -0.23, -0.07),
    "colo": (2, 2.85, 1.35, -5.10, -0.10, -0.06),
}
_TRACE_VARIANCE = {
    "n": (3, -0.33, 0, -0.55, 0, 0),
    "ci": (3, 3.60, 0, 0.75, -0.40, -0.30),
    "co": (3, 1.80, 0, 0, -2.80, -1.10),
    "coli": (3, 5.70, 0, 3.20, -1.30, -0.50),
    "colo": (3, 4.00, 0, 0.80, -5.80, -2.66),
}
_MAX_MEAN = {
    "n": (0, 6.0019, -2.7764, -2.7558, 0.67185, 0.11490),
    "ci": (0, 5.9498, -2.3669, 0.43402, 0.048360, 0.018198),
    "co": (0, 5.8271, -1.5666, -1.6487, -1.6118, -0.25949),
    "coli": (0, 5.8658, -1.7552, 2.5595, -0.34443, -0.077991),
    "colo": (0, 5.6364, -0.21447, -0.90531, -3.5166, -0.47966),
}
_MAX_VARIANCE = {
    "n": (0, 1.8806, 14.714, -15.499, 1.1136, 0.070508),
    "ci": (0, 2.2231, 12.058, -7.9064, 0.58592, -0.034324),
    "co": (0, 2.0785, 13.074, -9.7846, -3.3680, -0.24528),
    "coli": (0, 1.9955, 12.841, -5.5428, 1.2425, 0.41949),
    "colo": (0, 2.0899, 12.393, -5.3303, -7.1523, -0.25260),
}
# What each pair of a modelled trend and a conditioning series adds to the variance.
_PARTIAL_VARIANCE = {"n": 1.270, "ci": 1.066, "coli": 1.35}

TABULATED_CASES = tuple(_TRACE_MEAN)
PARTIAL_CASES = tuple(_PARTIAL_VARIANCE)


def _surface(coefs: tuple[float, ...], n: int) -> float:
    square, linear, root, constant, at_one, at_two = coefs
    value = square * n**2 + linear * n + root * math.sqrt(n) + constant
    if n == 1:
        value += at_one
    if n == 2:
        value += at_two
    return value


def trace_limit(case: str, trends: int, conditioning: int = 0) -> Gamma:
    """The trace statistic with `trends` modelled common trends under the null.

    With `conditioning` series the system is partial (Harbo, Johansen, Nielsen and Rahbek
    1998), and `case` must be one of `PARTIAL_CASES`.
    """
    n = trends + conditioning
    mean = _surface(_TRACE_MEAN[case], n) * trends / n
    variance = _surface(_TRACE_VARIANCE[case], n) * trends / n
    if conditioning:
        variance += _PARTIAL_VARIANCE[case] * conditioning * trends
    return Gamma(mean, variance)


def max_eigenvalue_limit(case: str, trends: int) -> Gamma:
    """The maximum-eigenvalue statistic with `trends` common trends under the null."""
    return Gamma(_surface(_MAX_MEAN[case], trends), _surface(_MAX_VARIANCE[case], trends))
