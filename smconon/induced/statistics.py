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
    """Rank series that have no ties, with `sorted_ranks` in place of 1, 2, ... .

    A simulated series then has the same ties as the data that gave `sorted_ranks`.
    """
    ranks = np.empty(series.shape)
    np.put_along_axis(ranks, series.argsort(axis=-1), sorted_ranks, axis=-1)
    return ranks


def distance(gaps: Array, statistic: str) -> Array:
    """Return max|gap|/nobs for "ks", which is the paper's (6), or Σgap²/nobs³ for "cvm"."""
    nobs = gaps.shape[-1]
    if statistic == "ks":
        return np.maximum(gaps.max(axis=-1), -gaps.min(axis=-1)) / nobs
    return np.einsum("...t,...t->...", gaps, gaps, dtype=float) / nobs**3


def ranks_among(values: Array, sample: Array) -> Array:
    """The centred ranks, (series, rows), that new rows would have among the sample's."""
    pairs = zip(values.T, np.sort(sample, axis=0).T, strict=True)
    return np.array([np.interp(new, seen, centred_ranks(seen)) for new, seen in pairs])


def index_weights(ranks: Array) -> Array:
    """The weights, (..., n - 1), on the other series' ranks that best explain the first's.

    For two series this is the sign of Spearman's correlation.
    """
    moments = ranks @ t(ranks)
    if ranks.shape[-2] == 2:
        return np.where(moments[..., 1:, 0] < 0, -1.0, 1.0)
    return np.linalg.solve(moments[..., 1:, 1:], moments[..., 1:, :1])[..., 0]


def index_ranks(ranks: Array, weights: Array, ties: bool = True) -> Array:
    """Return the centred ranks, (..., nobs), of the index by which the first series is ordered.

    With `ties` false, equal values of an index of several series do not get mid-ranks, which is
    faster.
    """
    if ranks.shape[-2] == 2:
        return np.sign(weights) * ranks[..., 1, :]
    index = (weights[..., None, :] @ ranks[..., 1:, :])[..., 0, :]
    nobs = index.shape[-1]
    if not ties:
        return ranks_like(index, np.arange(nobs) - (nobs - 1) / 2)
    # Rounding error must not break a tie, or the scale of the weights would matter.
    scaled = index / np.abs(weights).max(axis=-1, keepdims=True)
    return centred_ranks(scaled.round(7))


def order_statistics(
    ranks: Array, statistics: Iterable[str] = STATISTICS, weights: Array | None = None
) -> Array:
    """Statistics, (..., any), of centred ranks (..., n, nobs), along given or estimated weights."""
    # Estimated weights seldom leave ties in the index, so a stack of samples skips the search.
    ties = weights is not None or ranks.ndim == 2
    if weights is None:
        weights = index_weights(ranks)
    gaps = ranks[..., 0, :] - index_ranks(ranks, weights, ties)
    return np.stack([distance(gaps, name) for name in statistics], axis=-1)


def order_statistic(ranks: Array, statistic: str, weights: Array | None = None) -> Array:
    """Return one of `order_statistics`, without its last axis."""
    return order_statistics(ranks, [statistic], weights)[..., 0]
