"""What the ranks show of how series move: trends, jumps and the correlation of changes.

Time is the last axis. No monotone transform of a series alters any of it.
"""

import numpy as np

from smconon.numerics.linalg import Array

# A change of rank is a jump beyond this many times the series' mean change.
_JUMP, _PLAIN_JUMP = 4.5, 9.0
# From mean changes to standard deviations, with more for the values that a jump passes unseen.
_JUMP_SCALE = 1.3
# A leap parts the values this fully, near a date when two series' changes add up to so many means.
_PARTED, _SUDDEN, _NEAR = 0.98, 6.5, 4
# A walk often parts its values near an end, and a trend does on more than this share of dates.
_END, _TRENDING = 0.1, 0.3


def correlation_of_signs(mean_product: Array) -> Array:
    """The correlation of two centred normal variables, from the mean product of their signs."""
    return np.sin(np.pi / 2 * np.clip(mean_product, -1, 1))


def share_of_rises(ranks: Array, span: int) -> float:
    """Among the changes over `span` periods. Ties do not count: a rounded index never falls."""
    changes = ranks[span:] - ranks[:-span]
    return float((changes > 0).mean(where=changes != 0)) if changes.any() else 0.5


def trend_of(ranks: Array) -> tuple[int, float]:
    """A span, and the share of rises over it, which measure one series' drift.

    Long spans see through noise and short cycles, until nearly all their changes have one sign.
    """
    span = 1
    while 2 * span <= len(ranks) / 30 and 0.1 <= share_of_rises(ranks, 2 * span) <= 0.9:
        span *= 2
    return span, share_of_rises(ranks, span)


def _sizes(ranks: Array) -> Array:
    """Each change over the series' mean change, when it changes at all."""
    sizes = np.abs(np.diff(ranks))
    moves = np.sign(sizes).sum(axis=-1, keepdims=True)
    return sizes * (moves / sizes.sum(axis=-1, keepdims=True))


def _separation(ranks: Array) -> Array:
    """How fully the values after each date lie above those up to it, from -1 to 1."""
    nobs = ranks.shape[-1]
    before = np.arange(1, nobs, dtype=ranks.dtype)
    inner = np.abs(before / nobs - 0.5) < 0.5 - _END
    return ranks[..., :-1].cumsum(axis=-1) * (-2 * inner / (before * (nobs - before)))


def may_share_jumps(ranks: Array, pairs: Array) -> Array:
    """A quick test of which pairs, (count, 2), of these series `shared_jumps` need look at."""
    marks = np.packbits([_sizes(ranks) > _JUMP, np.abs(_separation(ranks)) >= _PARTED], axis=-1)
    jumps, parted = np.bitwise_count(marks[:, pairs[:, 0]] & marks[:, pairs[:, 1]]).sum(axis=-1)
    return (jumps > 0) | ((parted > 0) & (parted < _TRENDING * ranks.shape[-1]))


def shared_jumps(ranks: Array) -> Array:
    """SequentialTest, (samples, n, nobs - 1), where the first of centred ranks jumps with another.

    They are in standard deviations of the changes. A leap into a range of its own may move a
    series by few ranks, which cannot tell how far it went. Its step is `nobs`, beyond any walk.
    """
    sizes = _sizes(ranks)
    steps = np.zeros_like(sizes)
    sample, date = np.nonzero((sizes[:, 0] > _JUMP) & (sizes[:, 1:].max(axis=1) > _JUMP))
    found, changes = sizes[sample, :, date], ranks[sample, :, date + 1] - ranks[sample, :, date]
    # One size for all, since a chance difference would part the series.
    size = _JUMP_SCALE * found.max(axis=1, keepdims=True)
    steps[sample, :, date] = size * (found > _JUMP) * np.sign(changes)
    sample, date, directions = _leaps(_separation(ranks), sizes)
    leaps = ranks.shape[-1] * directions
    steps[sample, :, date] = np.where(directions, leaps, steps[sample, :, date])
    return steps


def plainest_jump(ranks: Array) -> int | None:
    """The row after the largest of `shared_jumps`, if no normal walk would have made it."""
    sizes = (_sizes(ranks) * (shared_jumps(ranks[None])[0] != 0)).max(axis=0)
    return int(sizes.argmax()) + 1 if sizes.max() > _PLAIN_JUMP else None


def _leaps(separation: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """The samples in which one date parts low values from high, that date, and the directions."""
    steps = sizes.shape[-1]
    both = np.minimum(np.abs(separation[:, 0]), np.abs(separation[:, 1:]).max(axis=1))
    eligible = both >= _PARTED
    eligible &= eligible.mean(axis=-1, keepdims=True) < _TRENDING
    sample, date = np.nonzero(eligible)
    near = sizes[
        sample[:, None], :, (date[:, None] + np.arange(-_NEAR, _NEAR + 1)).clip(0, steps - 1)
    ]
    eligible[sample, date] = (near[..., 0] + near[..., 1:].max(axis=-1)).max(axis=-1) > _SUDDEN
    sample = np.flatnonzero(eligible.any(axis=-1))
    # Among equals, the date nearest the middle does most to line the series up.
    off_centre = np.abs(np.linspace(-1e-3, 1e-3, steps))
    date = ((both[sample] - off_centre) * eligible[sample]).argmax(axis=-1)
    chosen = separation[sample, :, date]
    return sample, date, np.sign(chosen) * (np.abs(chosen) >= _PARTED)
