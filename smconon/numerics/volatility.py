"""Weights for rows whose errors change in variance (after Boswijk and Zu 2022)."""

import math

import numpy as np

from smconon.numerics.linalg import Array, orthonormal, solve_upper, t, triangular

# The share of the average variance that is mixed into each local one. It keeps a still stretch,
# such as an interest rate at zero, from taking more than ten times the average weight.
_SHRINKAGE = 0.1


def squared_shocks(columns: Array, n: int) -> Array:
    """u = e'S⁻¹e / n on each date, (..., nobs), which averages 1.

    e holds the least-squares residuals of the last `n` columns on the others, and S is their
    covariance. A stack is one of replications, and takes the fast route.
    """
    nobs, width = columns.shape[-2:]
    # In the columns' QR decomposition, the last n columns of Q are the whitened residuals.
    if columns.ndim == 2:
        whitened = orthonormal(columns)[:, -n:].T
    else:
        to_whitened = solve_upper(triangular(columns, fast=True), np.eye(width)[:, -n:])
        whitened = t(to_whitened) @ t(columns)
    return np.einsum("...it,...it->...t", whitened, whitened) * (nobs / n)


def local_mean(values: Array, reach: int) -> Array:
    """The mean, along the last axis, over the dates within `reach` of each date."""
    nobs = values.shape[-1]
    first = np.maximum(np.arange(nobs) - reach, 0)
    stop = np.minimum(np.arange(nobs) + reach + 1, nobs)
    sums = np.zeros((*values.shape[:-1], nobs + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return (sums[..., stop] - sums[..., first]) / (stop - first)


def volatility_weights(columns: Array, n: int) -> Array:
    """The inverse of each row's local variance, (..., nobs), for the same regression."""
    variance = local_mean(squared_shocks(columns, n), math.isqrt(columns.shape[-2]))
    return 1 / (_SHRINKAGE + (1 - _SHRINKAGE) * variance)
