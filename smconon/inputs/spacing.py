"""How rising times are spaced: their grid, its gaps, and what is odd about them."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from smconon.inputs.labels import place
from smconon.inputs.spellings import are_years
from smconon.numerics.linalg import Array

#: The days for which a market may close without that being a hole.
LONGEST_CLOSURE = 14
# A step this many times the usual one has room for a row.
_ROOM_FOR_A_ROW = 1.75
_DAY = np.timedelta64(1, "D")


def clock(times: pd.DatetimeIndex | pd.PeriodIndex) -> Array:
    """Local times as datetime64. A period counts from its start."""
    if isinstance(times, pd.DatetimeIndex):
        return (times if times.tz is None else times.tz_localize(None)).values
    # Before pandas 3, to_timestamp cannot reach beyond the years 1677 to 2262.
    return times.asfreq("us", how="start").asi8.astype("datetime64[us]")


def in_days(times: pd.Index) -> Array | None:
    """Dates and years on one scale."""
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return (clock(times) - np.datetime64(0, "s")) / _DAY
    if times.dtype.kind in "iuf" and are_years(times):
        return (times.to_numpy(float) - 1970) * 365.25
    return None


def grid(times: pd.Index) -> Array | None:
    """Each row's period from 0, skipping where one is missing. Irregular times have none."""
    consecutive = np.arange(len(times))
    if isinstance(times, pd.PeriodIndex) and (np.diff(times.asi8) == 1).all():
        return consecutive
    if isinstance(times, pd.DatetimeIndex) and times.freq is not None:
        return consecutive
    if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        ticks = _calendar_ticks(times)
    elif isinstance(times, pd.MultiIndex):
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
    if times.nlevels != 2 or any(level.dtype.kind not in "iu" for level in times.levels):
        return None
    year, part = (times.get_level_values(level).to_numpy(int) for level in (0, 1))
    if part.max() in (2, 4, 12):
        return year * part.max() + part
    if part.max() not in (52, 53):
        return None
    # Whether a year has a 53rd week depends on who counts.
    steps = np.diff(52 * year + part).clip(min=1)
    return np.concatenate([[0], np.cumsum(steps)])


def _calendar_ticks(times: pd.DatetimeIndex | pd.PeriodIndex) -> Array | None:
    """Each date's month, week or day: the longest unit that keeps all dates apart."""
    moments = clock(times)
    elapsed = np.diff(moments).astype(np.int64)
    if (elapsed == elapsed[0]).all():
        return np.arange(len(times))
    days = moments.astype("datetime64[D]").astype(np.int64)
    shortest = np.diff(days).min()
    if shortest == 0:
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


def longest_step(steps: Array) -> float:
    """The most days that may lie between two rows, without a hole, in a sample with these steps."""
    usual = float(np.median(steps))
    steady = (np.abs(steps - usual) <= 0.3 * usual).mean() >= 0.9
    return max(LONGEST_CLOSURE, usual * (_ROOM_FOR_A_ROW if steady else 5))


def hole(times: pd.Index, index: pd.Index) -> str | None:
    """A caution about a long stretch without rows, among irregular times."""
    days = in_days(times)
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


def change_of_frequency(times: pd.Index, index: pd.Index) -> str | None:
    """A caution about steady stretches with different spacings."""
    days = in_days(times)
    if days is None or len(days) < 13:
        return None
    steps = np.diff(days)
    # Daily rows never take six long steps in a row, so most samples stop here.
    long = steps > 1.8 * np.partition(steps, 4)[4]
    if b"\1" * 6 not in long.tobytes():
        return None
    windows = sliding_window_view(steps, 6)
    usual = np.median(windows, axis=1)
    alike = (np.abs(windows - usual[:, None]) <= 0.15 * usual[:, None]).sum(axis=1)
    fine, coarse = np.flatnonzero(alike >= 5), np.flatnonzero(alike == 6)
    if (alike >= 4).mean() < 0.6 or not len(coarse):
        return None
    short, wide = usual[fine].min(), usual[coarse].max()
    if wide < 1.8 * short:
        return None
    rows = coarse[usual[coarse] > 0.85 * wide]
    return (
        f"The frequency changes: rows are {_duration(wide)} apart from {place(index, rows[0])} to "
        f"{place(index, rows[-1] + 6)}, and {_duration(short)} apart elsewhere. Use one of the "
        "stretches, or resample all rows to the lower frequency."
    )


def _duration(days: float) -> str:
    if days < 0.9:
        return f"{1440 * days:.3g} minutes" if days < 0.1 else f"{24 * days:.3g} hours"
    return "a day" if round(days) == 1 else f"{days:.0f} days"


def swapped_day_and_month(times: pd.Index, index: pd.Index) -> str | None:
    """A caution about dates that would be in order, or regular, with day and month exchanged."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 8:
        return None
    in_order = times.is_monotonic_increasing
    if in_order and _is_regular(times):
        return None
    moments = clock(times)
    dates, months, years = (moments.astype(f"datetime64[{unit}]") for unit in "DMY")
    day, month = (dates - months).astype(int), (months - years).astype(int)
    turned = (years.astype(months.dtype) + day).astype(dates.dtype) + month + (moments - dates)
    meant = pd.DatetimeIndex(np.where(day < 12, turned, moments))
    changed = np.flatnonzero((day < 12) & (day != month))
    mended = not in_order and (meant.is_monotonic_increasing or meant.is_monotonic_decreasing)
    if not len(changed) or not (
        mended or (_is_regular(meant.sort_values()) and not _is_regular(times.sort_values()))
    ):
        return None
    return (
        f"Day and month seem to have been swapped when the dates were read: "
        f"{place(index, changed[0])} should be {place(meant, changed[0])}. Read the file again "
        "with dayfirst=True (False, if it has the month first), or convert its text with "
        "pd.to_datetime(..., format=...)."
    )


def _is_regular(times: pd.DatetimeIndex) -> bool:
    """Whether the times fill a grid, or are weekdays with no hole."""
    days = clock(times).astype("datetime64[D]")
    if np.diff(days.view(np.int64)).max() <= LONGEST_CLOSURE and np.is_busday(days).all():
        return True
    periods = grid(times) if times.is_unique else None
    return periods is not None and periods[-1] == len(times) - 1


def working_week(times: pd.Index) -> str | None:
    """The weekdays, as "1111100" from Monday, of rows that follow them apart from holidays."""
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) or len(times) < 8:
        return None
    days = clock(times).astype("datetime64[D]")
    counts = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7)
    week = "".join("1" if count > counts.max() / 4 else "0" for count in counts)
    if not 1 < week.count("1") < 7 or np.diff(days).min() < _DAY:
        return None
    return week if np.median(np.diff(working_days(times, week))) == 1 else None


def working_days(times: pd.Index, week: str) -> Array:
    """A running count of the week's days, holidays included."""
    days = clock(times).astype("datetime64[D]")
    return np.busday_count(np.datetime64("0001-01-01"), days, weekmask=week)
