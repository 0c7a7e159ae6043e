"""The test for a block of a panel's pairs, from the shared table of the null."""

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
_WORTH_A_SECOND_LOOK = 0.1
# In standard errors. It is above the model's own threshold, since many lags are searched.
_MAY_LEAD = 3.8
_CACHE_CELLS = 100_000
# A jump that parts the values in full can do no more, however large it is.
_MAX_JUMP_VARIANCE, _LARGE_JUMP_VARIANCE = 1.0, 0.5
# The trend at which the null is the same with and without a drift.
_USUAL_TREND = 0.8


class PairCaution(IntEnum):
    """Why a pair's p-value needs a caution. A pair that needs none has 0."""

    ONE_WAY, NEAR_DUPLICATES, FIRST_IS_STICKY, SECOND_IS_STICKY = 1, 2, 3, 4


def screen_block(panel: Panel, first: Array, second: Array, statistic: str, drift: bool) -> Array:
    """Sign, statistic, nobs, correlation, p-value and `PairCaution` of pairs sorted by `first`."""
    start, stop = panel.overlap(first, second)
    result = np.full((6, len(first)), np.nan)
    result[2] = np.maximum(stop - start, 0)
    usable = panel.testable(first, second)
    first, second, nobs = first[usable], second[usable], result[2, usable]
    if not len(first):
        return result

    series, starts = np.unique(first, return_index=True)
    compared = [
        _compare(panel, own, partners, statistic)
        for own, partners in zip(series, np.split(second, starts[1:]), strict=True)
    ]
    sign, value, gap_persistence, trend = np.concatenate(compared, axis=1)
    signs = _Signs.of(panel, first, second)
    correlation, effective = _short_run(signs, nobs, gap_persistence, drift)

    def pvalues(pairs: Array | slice, jumps: Array | float = 0.0) -> Array:
        parts = value[pairs], nobs[pairs], effective[pairs], correlation[pairs]
        return tail.pvalues(statistic, *parts, trend[pairs] if drift else None, jumps)

    pvalue = pvalues(slice(None))
    again = np.flatnonzero(pvalue < _WORTH_A_SECOND_LOOK)
    jumps, with_lead = _second_look(panel, first[again], second[again], drift)
    higher = np.abs(with_lead) > np.abs(correlation[again])
    correlation[again[higher]] = with_lead[higher]
    # A crash can hide a trend, so such a pair gets no credit for having none.
    crashed = again[np.abs(jumps) > _LARGE_JUMP_VARIANCE]
    trend[crashed] = np.maximum(np.abs(trend[crashed]), _USUAL_TREND)
    pvalue[again] = pvalues(again, jumps)
    result[:, usable] = sign, value, nobs, correlation, pvalue, _doubts(signs, nobs, value)
    return result


def _compare(panel: Panel, series: int, partners: Array, statistic: str) -> Array:
    """A series against its partners: sign, statistic, the gap's persistence, and the mean trend."""
    own, others = panel.on_overlaps(series, partners)
    sign = np.where(np.vecdot(own.ranks.astype(float), others.ranks.astype(float)) < 0, -1, 1)
    gaps = others.ranks * sign[:, None].astype(others.ranks.dtype) - own.ranks
    start, stop = panel.overlap(series, partners)
    # The ranks are doubled, and padded with zeros beyond the overlap.
    stretch = gaps.shape[1] / (stop - start)
    value = distance(gaps, statistic) * (stretch / 2 if statistic == "ks" else stretch**3 / 4)
    gaps = gaps.astype(np.float32)
    persistence = np.vecdot(gaps[:, 1:], gaps[:, :-1]) / np.maximum(np.vecdot(gaps, gaps), 1)
    return np.array([sign, value, persistence, (own.trends + sign * others.trends) / 2])


class _Signs(NamedTuple):
    """The signs of each pair's changes on its overlap. The last three have a row for each series.

    `agreement` sums their products, and `both_moved` counts those that are not zero. `means` and
    `repeats` are the mean sign and the mean product with the sign before, among the `moved`.
    """

    agreement: Array
    both_moved: Array
    moved: Array
    means: Array
    repeats: Array

    @classmethod
    def of(cls, panel: Panel, first: Array, second: Array) -> "_Signs":
        rows, position = np.unique(first, return_inverse=True)
        agreement, both_moved = (
            (x[rows] @ x.T)[position, second].astype(float) for x in (panel.signs, panel.signs**2)
        )
        moved, rises, repeats = panel.sums_of_signs(first, second)
        return cls(agreement, both_moved, moved, rises / moved, repeats / moved)


def _doubts(signs: _Signs, nobs: Array, value: Array) -> Array:
    first, second = cautions.is_sticky(signs.moved, nobs - 1)
    alike = cautions.are_near_duplicates(signs.agreement, signs.both_moved) & (value > 0)
    return np.select([cautions.is_one_way(signs.means), alike, first, second], list(PairCaution))


def _short_run(
    signs: _Signs, nobs: Array, gap_persistence: Array, drift: bool
) -> tuple[Array, Array]:
    """The shocks' correlation, and the number of independent steps."""
    means = signs.means.clip(-0.99, 0.99) * drift
    together = _latent_correlation(signs.agreement / np.maximum(signs.both_moved, 1), *means)
    a, b = _latent_correlation(signs.repeats, means, means).clip(-MAX_ROOT, MAX_ROOT)
    # Unlike persistence makes the changes less correlated than the shocks behind them.
    correlation = np.minimum(np.abs(together) * (1 - a * b) / np.sqrt((1 - a**2) * (1 - b**2)), 1)
    noise = [noise_variance(x, gap_persistence, nobs) for x in (a, b)]
    clean = (1 - 2 * noise[0]) * (1 - 2 * noise[1])
    beneath = np.minimum(np.abs(together) / np.sqrt(clean), MAX_DEPENDENCE)
    smoothness = np.maximum((a + b) / 2, 0)
    moves = np.sqrt(signs.moved.prod(axis=0))
    effective = np.minimum(nobs * (1 - smoothness) / (1 + smoothness), moves + 1)
    # Signs say little where nearly all are alike, or where noise decides them.
    effective *= np.sqrt((1 - means**2).prod(axis=0) * clean)
    return np.copysign(np.maximum(correlation, beneath), together), effective


def _latent_correlation(product: Array, first: Array, second: Array) -> Array:
    """Nearly the tetrachoric correlation, from the means of two signs and of their product."""
    spread = np.sqrt((1 - first**2) * (1 - second**2))
    phi = ((product - first * second) / spread).clip(-1, 1)
    # Lopsided signs understate a correlation. The power makes up for most of that.
    return correlation_of_signs(np.sign(phi) * np.abs(phi) ** spread**0.25)


def _second_look(panel: Panel, first: Array, second: Array, drift: bool) -> tuple[Array, Array]:
    """The variance that shared jumps add, and the long-run correlation where one series leads."""
    jumps, with_lead = np.zeros((2, len(first)))
    for pairs, ranks, members in panel.by_overlap(first, second):
        may_jump, signs = may_share_jumps(ranks, members), _unit_signs(ranks)
        count = -(-len(pairs) // max(_CACHE_CELLS // ranks.shape[1], 1))
        for part in np.array_split(np.arange(len(pairs)), count):
            if len(jumping := part[may_jump[part]]):
                jumps[pairs[jumping]] = _jump_variance(ranks[members[jumping]])
            for pair in part[_may_lead(signs[members[part]])]:
                walks = fit_walks(ranks[members[pair]].astype(float), drift)
                with_lead[pairs[pair]] = walks.long_run_correlation()[0, 1]
    return jumps, with_lead


def _jump_variance(ranks: Array) -> Array:
    """What the jumps of pairs (samples, 2, nobs) add to both walks' variance, over their own."""
    nobs, steps = ranks.shape[-1], shared_jumps(ranks)
    share = np.arange(1, nobs) / nobs
    products = (steps[:, 0] * steps[:, 1] / nobs).clip(-_MAX_JUMP_VARIANCE, _MAX_JUMP_VARIANCE)
    return (products * (4 * share * (1 - share))).sum(axis=-1)


def _unit_signs(ranks: Array) -> Array:
    """The signs of the changes, centred and of length one."""
    signs = np.sign(np.diff(ranks))
    signs -= signs.mean(axis=-1, keepdims=True)
    return signs / np.sqrt(np.maximum(np.vecdot(signs, signs), 1))[..., None]


def _may_lead(signs: Array) -> Array:
    """Whether, in pairs (samples, 2, steps), one series follows the other's earlier changes."""
    steps = signs.shape[-1]
    repeats = correlation_of_signs(np.vecdot(signs[..., 1:], signs[..., :-1]))
    products = [
        np.vecdot(signs[..., lag:], signs[:, ::-1, : steps - lag]) for lag in range(MAX_LAGS + 1)
    ]
    follows = correlation_of_signs(np.array(products))
    # A series' own persistence carries each correlation on to the next lag.
    excess = follows[1:] - repeats * follows[:-1]
    return (np.abs(excess) > _MAY_LEAD * np.pi / 2 / np.sqrt(steps)).any(axis=(0, 2))
