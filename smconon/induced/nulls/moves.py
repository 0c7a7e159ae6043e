"""What the ranks show of how series move: trends, jumps and the correlation of changes.

Time is the last axis. No monotone transform of a series alters any of it.
"""

import numpy as np

from smconon.numerics.linalg import Array

# A change of rank is a jump beyond this many times the series' mean change.
_JUMP = 4.5
# Beyond this many, the summary mentions the jump.
_OBVIOUS_JUMP = 9.0
# This turns mean absolute changes into standard deviations. It adds a little, since ranks do not
# show how far a jump went beyond the values that it passed.
_JUMP_SCALE = 1.3
# A level shift is a jump into a range of values that the series had not visited. Its date has a
# `_separation` of at least _SEPARATED. Within _WINDOW periods of it, the changes of two series
# add up to more than _SUDDEN times their means.
_SEPARATED = 0.98
_SUDDEN = 6.5
_WINDOW = 4
# A walk often separates its values near an end, so this share of the dates at each end is ignored.
_END_SHARE = 0.1
# A series that separates its values on this share of the dates has a trend, and not a shift.
_TRENDING_SHARE = 0.3


def correlation_of_signs(mean_product: Array) -> Array:
    """The correlation of two centred normal variables, from the mean product of their signs."""
    return np.sin(np.pi / 2 * np.clip(mean_product, -1, 1))


def share_of_rises(ranks: Array, horizon: int) -> float:
    """Return the share of rises among one series' changes over `horizon` periods.

    Ties are left out. Counted as falls, they would hide that a rounded price index never falls.
    """
    changes = ranks[horizon:] - ranks[:-horizon]
    if not changes.any():
        return 0.5
    return float((changes > 0).mean(where=changes != 0))


def trend_of(ranks: Array) -> tuple[int, float]:
    """Return a horizon, and the share of rises over it, which measure one series' drift.

    A long horizon averages out noise and short cycles. It is doubled until nearly all changes
    would have one sign, or it would exceed a thirtieth of the sample.
    """
    horizon = 1
    while 2 * horizon <= len(ranks) / 30 and 0.1 <= share_of_rises(ranks, 2 * horizon) <= 0.9:
        horizon *= 2
    return horizon, share_of_rises(ranks, horizon)


def _relative_changes(ranks: Array) -> Array:
    """Return each absolute change over the mean of the series' non-zero absolute changes."""
    sizes = np.abs(np.diff(ranks))
    moves = np.sign(sizes).sum(axis=-1, keepdims=True)
    return sizes * (moves / sizes.sum(axis=-1, keepdims=True))


def _separation(ranks: Array) -> Array:
    """Return how fully the values after each date lie above those up to it, from -1 to 1.

    This is the Mann-Whitney statistic of the two parts, rescaled. It is 0 near the sample's ends.
    """
    nobs = ranks.shape[-1]
    n_before = np.arange(1, nobs, dtype=ranks.dtype)
    is_interior = np.abs(n_before / nobs - 0.5) < 0.5 - _END_SHARE
    scale = -2 * is_interior / (n_before * (nobs - n_before))
    return ranks[..., :-1].cumsum(axis=-1) * scale


def may_share_jumps(ranks: Array, pairs: Array) -> Array:
    """Return which pairs, (count, 2), of these series could have any `shared_jumps`."""
    is_jump = _relative_changes(ranks) > _JUMP
    is_separated = np.abs(_separation(ranks)) >= _SEPARATED
    # Packed into bits, eight dates are compared at once.
    flags = np.packbits([is_jump, is_separated], axis=-1)
    in_both = flags[:, pairs[:, 0]] & flags[:, pairs[:, 1]]
    n_jumps, n_separated = np.bitwise_count(in_both).sum(axis=-1)
    may_shift = (n_separated > 0) & (n_separated < _TRENDING_SHARE * ranks.shape[-1])
    return (n_jumps > 0) | may_shift


def shared_jumps(ranks: Array) -> Array:
    """Return the jumps, (samples, n, nobs - 1), that the first series makes together with another.

    `ranks`, (samples, n, nobs), are centred. The jumps are in standard deviations of the changes,
    and zero on other dates. Ranks cannot tell how far a level shift went, so it gets the size
    `nobs`, which is further than any walk goes.
    """
    sizes = _relative_changes(ranks)
    jumps = np.zeros_like(sizes)
    sample, date = np.nonzero((sizes[:, 0] > _JUMP) & (sizes[:, 1:].max(axis=1) > _JUMP))
    sizes_on_date = sizes[sample, :, date]
    changes = ranks[sample, :, date + 1] - ranks[sample, :, date]
    # All series that jump get one size, since a chance difference would drive them apart.
    common_size = _JUMP_SCALE * sizes_on_date.max(axis=1, keepdims=True)
    jumps[sample, :, date] = common_size * (sizes_on_date > _JUMP) * np.sign(changes)

    sample, date, directions = _shared_level_shifts(_separation(ranks), sizes)
    shifts = ranks.shape[-1] * directions
    jumps[sample, :, date] = np.where(directions != 0, shifts, jumps[sample, :, date])
    return jumps


def row_of_obvious_jump(ranks: Array) -> int | None:
    """Return the row after the largest of `shared_jumps`, if no normal walk would have made it."""
    is_shared_jump = shared_jumps(ranks[None])[0] != 0
    sizes = (_relative_changes(ranks) * is_shared_jump).max(axis=0)
    if sizes.max() > _OBVIOUS_JUMP:
        return int(sizes.argmax()) + 1
    return None


def _shared_level_shifts(separation: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Find at most one level shift in each sample that the first series shares with another.

    Both arguments are (samples, n, nobs - 1). Returns the samples that have one, its date in each,
    and its directions, (shifts, n), which are 0 for a series that does not shift.
    """
    n_changes = sizes.shape[-1]
    joint = np.minimum(np.abs(separation[:, 0]), np.abs(separation[:, 1:]).max(axis=1))
    eligible = joint >= _SEPARATED
    eligible &= eligible.mean(axis=-1, keepdims=True) < _TRENDING_SHARE

    sample, date = np.nonzero(eligible)
    window = (date[:, None] + np.arange(-_WINDOW, _WINDOW + 1)).clip(0, n_changes - 1)
    nearby = sizes[sample[:, None], :, window]
    joint_sizes = nearby[..., 0] + nearby[..., 1:].max(axis=-1)
    eligible[sample, date] = joint_sizes.max(axis=-1) > _SUDDEN

    sample = np.flatnonzero(eligible.any(axis=-1))
    # Among equals, the date nearest the middle does most to line the series up.
    off_centre = np.abs(np.linspace(-1e-3, 1e-3, n_changes))
    date = ((joint[sample] - off_centre) * eligible[sample]).argmax(axis=-1)
    chosen = separation[sample, :, date]
    return sample, date, np.sign(chosen) * (np.abs(chosen) >= _SEPARATED)
