"""How rising times are spaced: their grid, its gaps, and what is odd about them."""

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import label, place
from smconon.inputs.dates.periods import clock, has_clock
from smconon.inputs.dates.spellings import are_years
from smconon.numerics.linalg import Array

#: The days for which a market may close without that being a hole.
LONGEST_CLOSURE = 14
# A step this many times the usual one has room for a row.
_ROOM_FOR_A_ROW = 1.75
_DAY = np.timedelta64(1, "D")


def in_days(times: pd.Index) -> Array | None:
    """Dates or years as days since 1970, or None for other labels."""
    if has_clock(times):
        return (clock(times) - np.datetime64(0, "s")) / _DAY
    if _is_year_and_part(times):
        part = times.get_level_values(1)
        times = times.get_level_values(0) + (part - 1) / part.max()
    if times.dtype.kind in "iuf" and are_years(times):
        return (times.to_numpy(float) - 1970) * 365.25
    return None


def _is_year_and_part(times: pd.Index) -> bool:
    return times.nlevels == 2 and all(level.dtype.kind in "iu" for level in times.levels)


def grid(times: pd.Index) -> Array | None:
    """Each row's period from 0, skipping where one is missing. Irregular times have none."""
    consecutive = np.arange(len(times))
    if isinstance(times, pd.PeriodIndex) and (np.diff(times.asi8) == 1).all():
        return consecutive
    if isinstance(times, pd.DatetimeIndex) and times.freq is not None:
        return consecutive
    if has_clock(times):
        ticks = _calendar_ticks(times)
    elif _is_year_and_part(times):
        ticks = _part_ticks(times)
    else:
        ticks = times.to_numpy(float) if times.dtype.kind in "iuf" else None
    if ticks is None:
        return None
    steps = np.diff(ticks)
    if (steps == steps[0]).all():
        return consecutive
    # Rounded decimal years, such as 1990.083, step unevenly by a per cent or so.
    multiples = steps / np.median(steps)
    whole = np.rint(multiples)
    if (whole == 1).mean() < 0.5 or np.abs(multiples / np.maximum(whole, 1) - 1).max() > 0.15:
        return None
    return np.concatenate([[0], np.cumsum(whole)]).astype(int)


def _part_ticks(times: pd.MultiIndex) -> Array | None:
    """A running count of half-years, quarters, months or weeks, from (year, part) labels."""
    year, part = (times.get_level_values(level).to_numpy(int) for level in (0, 1))
    if part.max() in (2, 4, 12):
        return year * part.max() + part
    if part.max() not in (52, 53):
        return None
    # Conventions differ on which years have a 53rd week, so a year may have one or not.
    steps = np.diff(52 * year + part).clip(min=1)
    return np.concatenate([[0], np.cumsum(steps)])


def _calendar_ticks(times: pd.DatetimeIndex | pd.PeriodIndex) -> Array | None:
    """Each date's month, week or day: the longest unit that keeps all dates apart."""
    moments = clock(times)
    elapsed = np.diff(moments).astype(np.int64)
    if (elapsed == elapsed[0]).all():
        return np.arange(len(times))
    days = moments.astype("datetime64[D]").astype(np.int64)
    if np.diff(days).min() == 0:
        # Intraday times are regular only if they run through the nights.
        ticks = times.asi8 - times.asi8[0]
        return ticks if np.median(np.diff(ticks)) * len(ticks) > 0.95 * ticks[-1] else None
    if days[-1] - days[0] > 5 * len(days):
        # Day 0 is a Thursday, and weeks are to begin on Monday.
        for ticks in (moments.astype("datetime64[M]").astype(np.int64), (days + 3) // 7):
            steps = np.diff(ticks)
            if steps.min() > 0:
                # Every fifth trading day slips past a week now and then, with no row missing.
                skips = elapsed[steps > np.median(steps)]
                return ticks if (skips >= _ROOM_FOR_A_ROW * np.median(elapsed)).all() else None
    # Where some weekdays are rare these are trading days, and holidays are no gaps.
    weekdays = np.bincount(days % 7, minlength=7)
    return days if weekdays.min() > weekdays.max() / 2 else None


def has_gaps(times: pd.Index) -> bool:
    """Whether rising times skip a period or, if they are irregular, have a hole."""
    periods = grid(times)
    return hole(in_days(times), times) is not None if periods is None else periods[-1] >= len(times)


def longest_step(steps: Array) -> float:
    """The most days that may lie between two rows, without a hole, in a sample with these steps."""
    usual = float(np.median(steps))
    steady = (np.abs(steps - usual) <= 0.3 * usual).mean() >= 0.9
    return max(LONGEST_CLOSURE, usual * (_ROOM_FOR_A_ROW if steady else 5))


def hole(days: Array | None, index: pd.Index) -> str | None:
    """A caution about a long stretch without rows, among irregular times."""
    if days is None or len(days) < 3:
        return None
    steps = np.diff(days)
    row = int(steps.argmax())
    if steps[row] <= LONGEST_CLOSURE or steps[row] <= longest_step(steps):
        return None
    return (
        f"The dates have a hole of {steps[row]:.0f} days, between {place(index, row)} and "
        f"{place(index, row + 1)}. The jump across it counts as one period's change, which can "
        "make unrelated series look linked. Restore the rows, or use the dates on one side of it."
    )


def change_of_frequency(days: Array | None, index: pd.Index) -> str | None:
    """A caution about six even steps in a row that are much longer than six others."""
    if days is None or len(days) < 13:
        return None
    steps = np.diff(days)
    runs = np.array([steps[start : len(steps) - 5 + start] for start in range(6)])
    shortest = runs.min(axis=0)
    longest = runs.max(axis=0)
    coarse = np.flatnonzero((shortest > 1.8 * longest.min()) & (longest < 1.15 * shortest))
    if not len(coarse):
        return None
    return (
        f"The frequency changes: rows lie further apart from {place(index, coarse[0])} to "
        f"{place(index, coarse[-1] + 6)} than elsewhere. Use one of the stretches, or resample "
        "all rows to the lower frequency."
    )


def swapped_day_and_month(times: pd.Index, index: pd.Index) -> str | None:
    """A caution about dates that would be in order, or regular, with day and month exchanged."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 8:
        return None
    if times.is_monotonic_increasing and _is_regular(times):
        return None
    moments = clock(times)
    dates, months, years = (moments.astype(f"datetime64[{unit}]") for unit in "DMY")
    day = (dates - months).astype(int)
    month = (months - years).astype(int)
    swapped = (years.astype(months.dtype) + day).astype(dates.dtype) + month + (moments - dates)
    meant = pd.DatetimeIndex(np.where(day < 12, swapped, moments))
    ordered = meant.is_monotonic_increasing or meant.is_monotonic_decreasing
    mended = ordered and not times.is_monotonic_increasing
    if not mended and (_is_regular(times.sort_values()) or not _is_regular(meant.sort_values())):
        return None
    row = int(np.argmax(meant != moments))
    return (
        f"Day and month seem to have been swapped when the dates were read: {label(index[row])} "
        f"should be {label(meant[row])}. Read the file again with dayfirst=True (False, if it has "
        "the month first), or convert its text with pd.to_datetime(..., format=...)."
    )


def _is_regular(times: pd.DatetimeIndex) -> bool:
    """Whether the times fill a grid, or are weekdays with no hole."""
    days = clock(times).astype("datetime64[D]")
    if np.diff(days.view(np.int64)).max() <= LONGEST_CLOSURE and np.is_busday(days).all():
        return True
    periods = grid(times) if times.is_unique else None
    return periods is not None and periods[-1] == len(times) - 1
