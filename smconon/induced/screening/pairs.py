"""The test for a block of a panel's pairs, from the shared table of the null."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from smconon.induced import cautions
from smconon.induced.nulls.default import (
    MAX_DEPENDENCE,
    MAX_LAGS,
    MAX_ROOT,
    fit_walks,
    noise_variance,
)
from smconon.induced.nulls.moves import correlation_of_signs, may_share_jumps, shared_jumps
from smconon.induced.screening import tail
from smconon.induced.screening.panel import Panel
from smconon.induced.statistics import distance
from smconon.numerics.linalg import Array

# Allowing for a lead or a jump can only matter to a pair that looks linked without it.
_REFINE_BELOW = 0.1
# In standard errors. It is above the model's own threshold, since many lags are searched.
_MAY_LEAD = 3.8
# Pairs are examined in batches of about this many rows in all, which fit the processor's cache.
_CACHE_CELLS = 100_000
# Once a jump separates the values before and after it, a larger one changes no rank.
_MAX_JUMP_VARIANCE = 1.0
# Jumps that add more variance than this may hide a trend.
_LARGE_JUMP_VARIANCE = 0.5
# The trend at which the null is the same with and without a drift.
_USUAL_TREND = 0.8


class PairCaution(IntEnum):
    """Why a pair's p-value needs a caution. A pair that needs none has 0."""

    ONE_WAY = 1
    NEAR_DUPLICATES = 2
    FIRST_IS_STICKY = 3
    SECOND_IS_STICKY = 4


def screen_block(panel: Panel, first: Array, second: Array, statistic: str, drift: bool) -> Array:
    """Test pairs of the panel's series, which are sorted by `first`.

    The result, (6, pairs), has rows for the sign, the statistic, nobs, the correlation, the p-value
    and the `PairCaution`. A pair that cannot be tested has NaN in all but nobs.
    """
    start, stop = panel.overlap(first, second)
    all_nobs = np.maximum(stop - start, 0).astype(float)
    result = np.full((6, len(first)), np.nan)
    result[2] = all_nobs
    usable = panel.testable(first, second)
    if not usable.any():
        return result
    first = first[usable]
    second = second[usable]
    nobs = all_nobs[usable]

    distinct_first, starts = np.unique(first, return_index=True)
    compared = [
        _compare(panel, series, partners, statistic)
        for series, partners in zip(distinct_first, np.split(second, starts[1:]), strict=True)
    ]
    sign, value, gap_persistence, trend = np.concatenate(compared, axis=1)
    signs = _SignMoments.from_panel(panel, first, second)
    correlation, effective_nobs = _short_run(signs, nobs, gap_persistence, drift)

    def pvalues(pairs: Array | slice, jumps: Array | float = 0.0) -> Array:
        return tail.pvalues(
            statistic,
            value[pairs],
            nobs[pairs],
            effective_nobs[pairs],
            correlation[pairs],
            trend[pairs] if drift else None,
            jumps,
        )

    pvalue = pvalues(slice(None))
    candidates = np.flatnonzero(pvalue < _REFINE_BELOW)
    jumps, with_lead = _jumps_and_leads(panel, first[candidates], second[candidates], drift)
    higher = np.abs(with_lead) > np.abs(correlation[candidates])
    correlation[candidates[higher]] = with_lead[higher]
    # A crash can hide a trend, so such a pair is taken to have at least the usual one.
    crashed = candidates[np.abs(jumps) > _LARGE_JUMP_VARIANCE]
    trend[crashed] = np.maximum(np.abs(trend[crashed]), _USUAL_TREND)
    pvalue[candidates] = pvalues(candidates, jumps)
    result[:, usable] = sign, value, nobs, correlation, pvalue, _caution_codes(signs, nobs, value)
    return result


def _compare(panel: Panel, series: int, partners: Array, statistic: str) -> Array:
    """Compare the ranks of a series with those of each partner.

    The result, (4, partners), has rows for the sign of the link, the statistic, the gap's
    autocorrelation, and the mean of the two series' rank correlations with time.
    """
    y, x = panel.on_overlaps(series, partners)
    cross_products = np.vecdot(y.ranks.astype(float), x.ranks.astype(float))
    sign = np.where(cross_products < 0, -1, 1)
    gaps = x.ranks * sign[:, None].astype(x.ranks.dtype) - y.ranks
    start, stop = panel.overlap(series, partners)
    # The ranks are doubled, and padded with zeros beyond the overlap. The scale undoes both.
    padding = gaps.shape[1] / (stop - start)
    scale = padding / 2 if statistic == "ks" else padding**3 / 4
    value = distance(gaps, statistic) * scale
    gaps = gaps.astype(np.float32)
    persistence = np.vecdot(gaps[:, 1:], gaps[:, :-1]) / np.maximum(np.vecdot(gaps, gaps), 1)
    mean_trend = (y.trends + sign * x.trends) / 2
    return np.array([sign, value, persistence, mean_trend])


class _SignMoments(NamedTuple):
    """Moments of the signs of each pair's changes, on the pair's overlap.

    Attributes
    ----------
    agreement, both_moved : ndarray, (pairs,)
        The sum of the products of the two series' signs, and the number that are not zero.
    moved : ndarray, (2, pairs)
        The number of periods in which each series changes.
    means, repeats : ndarray, (2, pairs)
        Over those periods, the mean sign and the mean product with the sign before.
    """

    agreement: Array
    both_moved: Array
    moved: Array
    means: Array
    repeats: Array

    @classmethod
    def from_panel(cls, panel: Panel, first: Array, second: Array) -> "_SignMoments":
        distinct_first, position = np.unique(first, return_inverse=True)

        def cross_products(values: Array) -> Array:
            return (values[distinct_first] @ values.T)[position, second].astype(float)

        agreement = cross_products(panel.signs)
        both_moved = cross_products(panel.signs**2)
        moved, rises, repeats = panel.sums_of_signs(first, second)
        return cls(agreement, both_moved, moved, rises / moved, repeats / moved)


def _caution_codes(signs: _SignMoments, nobs: Array, value: Array) -> Array:
    """Return the first `PairCaution` that applies to each pair, or 0."""
    one_way = cautions.is_one_way(signs.means)
    duplicates = cautions.are_near_duplicates(signs.agreement, signs.both_moved) & (value > 0)
    first_is_sticky, second_is_sticky = cautions.is_sticky(signs.moved, nobs - 1)
    return np.select([one_way, duplicates, first_is_sticky, second_is_sticky], list(PairCaution))


def _short_run(
    signs: _SignMoments, nobs: Array, gap_persistence: Array, drift: bool
) -> tuple[Array, Array]:
    """Return the correlation of each pair's shocks, and its effective number of observations."""
    means = signs.means.clip(-0.99, 0.99) if drift else np.zeros_like(signs.means)
    mean_product = signs.agreement / np.maximum(signs.both_moved, 1)
    change_correlation = _latent_correlation(mean_product, *means)
    ar_y, ar_x = _latent_correlation(signs.repeats, means, means).clip(-MAX_ROOT, MAX_ROOT)
    # Where the two series differ in persistence, their changes are less correlated than the shocks.
    shock_scales = np.sqrt((1 - ar_y**2) * (1 - ar_x**2))
    correlation = np.minimum(np.abs(change_correlation) * (1 - ar_y * ar_x) / shock_scales, 1)

    # Noise in the levels also hides some of the correlation.
    noise_y = noise_variance(ar_y, gap_persistence, nobs)
    noise_x = noise_variance(ar_x, gap_persistence, nobs)
    signal_share = (1 - 2 * noise_y) * (1 - 2 * noise_x)
    denoised = np.minimum(np.abs(change_correlation) / np.sqrt(signal_share), MAX_DEPENDENCE)
    correlation = np.copysign(np.maximum(correlation, denoised), change_correlation)

    persistence = np.maximum((ar_y + ar_x) / 2, 0)
    n_moves = np.sqrt(signs.moved.prod(axis=0))
    effective_nobs = np.minimum(nobs * (1 - persistence) / (1 + persistence), n_moves + 1)
    # Signs say little where nearly all are alike, or where noise decides them.
    effective_nobs *= np.sqrt((1 - means**2).prod(axis=0) * signal_share)
    return correlation, effective_nobs


def _latent_correlation(product: Array, first: Array, second: Array) -> Array:
    """Nearly the tetrachoric correlation, from the means of two signs and of their product."""
    spread = np.sqrt((1 - first**2) * (1 - second**2))
    phi = ((product - first * second) / spread).clip(-1, 1)
    # Lopsided signs understate a correlation. The power makes up for most of that.
    return correlation_of_signs(np.sign(phi) * np.abs(phi) ** spread**0.25)


def _jumps_and_leads(panel: Panel, first: Array, second: Array, drift: bool) -> tuple[Array, Array]:
    """Return the variance that shared jumps add, and the long-run correlation given any lead.

    Each is zero for a pair that shows no jump, or no lead.
    """
    jumps = np.zeros(len(first))
    with_lead = np.zeros(len(first))
    for pairs, ranks, members in panel.by_overlap(first, second):
        may_jump = may_share_jumps(ranks, members)
        signs = _unit_signs(ranks)
        batch_size = max(_CACHE_CELLS // ranks.shape[1], 1)
        n_batches = math.ceil(len(pairs) / batch_size)
        for batch in np.array_split(np.arange(len(pairs)), n_batches):
            jumping = batch[may_jump[batch]]
            if len(jumping):
                jumps[pairs[jumping]] = _jump_variance(ranks[members[jumping]])
            for pair in batch[_may_lead(signs[members[batch]])]:
                walks = fit_walks(ranks[members[pair]].astype(float), drift)
                with_lead[pairs[pair]] = walks.long_run_correlation()[0, 1]
    return jumps, with_lead


def _jump_variance(ranks: Array) -> Array:
    """Return what the jumps of pairs (samples, 2, nobs) add to both walks' variance, as a ratio."""
    nobs = ranks.shape[-1]
    jumps = shared_jumps(ranks)
    products = (jumps[:, 0] * jumps[:, 1] / nobs).clip(-_MAX_JUMP_VARIANCE, _MAX_JUMP_VARIANCE)
    # A jump counts in full in mid-sample, and hardly at all near an end.
    share_before = np.arange(1, nobs) / nobs
    weights = 4 * share_before * (1 - share_before)
    return (products * weights).sum(axis=-1)


def _unit_signs(ranks: Array) -> Array:
    """The signs of the changes, centred and of length one."""
    signs = np.sign(np.diff(ranks))
    signs -= signs.mean(axis=-1, keepdims=True)
    return signs / np.sqrt(np.maximum(np.vecdot(signs, signs), 1))[..., None]


def _may_lead(signs: Array) -> Array:
    """Return whether one series follows the other's earlier changes, for signs (pairs, 2, any)."""
    n_changes = signs.shape[-1]
    autocorrelation = correlation_of_signs(np.vecdot(signs[..., 1:], signs[..., :-1]))
    partner_signs = signs[:, ::-1]
    products = [
        np.vecdot(signs[..., lag:], partner_signs[..., : n_changes - lag])
        for lag in range(MAX_LAGS + 1)
    ]
    cross_correlations = correlation_of_signs(np.array(products))
    # A series' own persistence carries each correlation on to the next lag.
    excess = cross_correlations[1:] - autocorrelation * cross_correlations[:-1]
    threshold = _MAY_LEAD * np.pi / 2 / np.sqrt(n_changes)
    return (np.abs(excess) > threshold).any(axis=(0, 2))
