"""Distances between two orderings. Here time is the last axis, which sorts fastest."""

from collections.abc import Iterable

import numpy as np
from scipy.stats import rankdata

from smconon.numerics.linalg import Array, t

STATISTICS = {"ks": "largest rank gap (ks)", "cvm": "mean squared rank gap (cvm)"}


def centred_ranks(series: Array) -> Array:
    """Mid-ranks less their mean, so that reversing an order only changes their sign."""
    return rankdata(series, axis=-1) - (series.shape[-1] + 1) / 2


def ranks_like(series: Array, sorted_ranks: Array) -> Array:
    """Hand out `sorted_ranks` in the order of series without ties."""
    ranks = np.empty(series.shape)
    np.put_along_axis(ranks, series.argsort(axis=-1), sorted_ranks, axis=-1)
    return ranks


def distance(gaps: Array, statistic: str) -> Array:
    """(6), the largest gap between ranks over n; or else the mean of their squares over n²."""
    nobs = gaps.shape[-1]
    if statistic == "ks":
        return np.maximum(gaps.max(axis=-1), -gaps.min(axis=-1)) / nobs
    return np.einsum("...t,...t->...", gaps, gaps, dtype=float) / nobs**3


def index_weights(ranks: Array) -> Array:
    """The weights, (..., n - 1), on the other series' ranks that best explain the first's.

    For two series this is the sign of Spearman's correlation.
    """
    moments = ranks @ t(ranks)
    if ranks.shape[-2] == 2:
        return np.where(moments[..., 1:, 0] < 0, -1.0, 1.0)
    return np.linalg.solve(moments[..., 1:, 1:], moments[..., 1:, :1])[..., 0]


def index_ranks(ranks: Array, weights: Array, ties: bool = True) -> Array:
    """The centred ranks of the index by which the first series is ordered."""
    if ranks.shape[-2] == 2:
        return np.sign(weights) * ranks[..., 1, :]
    index = (weights[..., None, :] @ ranks[..., 1:, :])[..., 0, :]
    nobs = index.shape[-1]
    if not ties:
        return ranks_like(index, np.arange(nobs) - (nobs - 1) / 2)
    # Rounding error must not break a tie, or the scale of the weights would matter.
    return centred_ranks((index / np.abs(weights).max(axis=-1, keepdims=True)).round(7))


def order_statistics(
    ranks: Array, statistics: Iterable[str] = STATISTICS, weights: Array | None = None
) -> Array:
    """Statistics, (..., any), of centred ranks (..., n, nobs), along given or estimated weights."""
    ties = weights is not None or ranks.ndim == 2
    weights = index_weights(ranks) if weights is None else weights
    gaps = ranks[..., 0, :] - index_ranks(ranks, weights, ties)
    return np.stack([distance(gaps, name) for name in statistics], axis=-1)


def order_statistic(ranks: Array, statistic: str, weights: Array | None = None) -> Array:
    return order_statistics(ranks, [statistic], weights)[..., 0]
