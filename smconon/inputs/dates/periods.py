"""The day, month, quarter or year that a timestamp stands for, whatever its zone or anchor."""

import numpy as np
import pandas as pd

from smconon.numerics.linalg import Array

_HOUR = np.timedelta64(1, "h")


def has_clock(times: pd.Index) -> bool:
    return isinstance(times, pd.DatetimeIndex | pd.PeriodIndex)


def clock(*indexes: pd.DatetimeIndex | pd.PeriodIndex) -> Array:
    """The local times of the indexes, end to end, as datetime64. A period counts from its start."""
    moments = np.concatenate([_wall_time(times) for times in indexes])
    time_of_day = moments - moments.astype("datetime64[D]")
    # Local midnights that were stored in UTC fall at 23:00 of the day before, in summer.
    slipped = time_of_day == 23 * _HOUR
    if not slipped.any() or slipped.all() or time_of_day[~slipped].any():
        return moments
    daily = np.median(np.abs(np.diff(moments))) >= 23 * _HOUR
    return np.where(slipped, moments + _HOUR, moments) if daily else moments


def _wall_time(times: pd.DatetimeIndex | pd.PeriodIndex) -> Array:
    if isinstance(times, pd.DatetimeIndex):
        return (times if times.tz is None else times.tz_localize(None)).values
    # Before pandas 3, to_timestamp cannot reach beyond the years 1677 to 2262.
    return times.asfreq("us", how="start").asi8.astype("datetime64[us]")


def period_of(times: pd.Index) -> str | None:
    """The frequency, "Y", "Q" or "M", of timestamps that each stand for one such period."""
    if not isinstance(times, pd.DatetimeIndex) or times.hasnans:
        return None
    if times.freq is not None and 0 < len(times) < 3:
        times = pd.date_range(end=times[-1], periods=3, freq=times.freq)
    dates = pd.DatetimeIndex(clock(times))
    if len(dates) < 2 or np.ptp(dates.day) > 6 or not (12 * dates.year + dates.month).is_unique:
        return None
    early = dates.day[0] <= 15
    months = set(dates.month)
    if len(months) == 1:
        return "Y" if months == {1 if early else 12} else "M"
    # A quarter that ends in January is a fiscal one, and is known by that month.
    months_in_quarter = {month % 3 for month in months}
    return "Q" if len(months_in_quarter) == 1 and (early or months_in_quarter == {0}) else "M"


def as_periods(times: pd.Index) -> pd.Index:
    """Timestamps as the months, quarters or years that they stand for, if they do."""
    freq = period_of(times)
    return times if freq is None else pd.DatetimeIndex(clock(times)).to_period(freq)


def shared_frequency(times: pd.Index, wanted: pd.Index) -> str | None:
    """That of a PeriodIndex among the two, or else of the periods that `wanted` stands for."""
    stated = [index.freqstr for index in (wanted, times) if isinstance(index, pd.PeriodIndex)]
    return stated[0] if stated else period_of(wanted)


def on_one_scale(times: pd.Index, wanted: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Both as periods if they share a frequency, or else in one time zone."""
    both_periods = isinstance(times, pd.PeriodIndex) and isinstance(wanted, pd.PeriodIndex)
    if both_periods or not (has_clock(times) and has_clock(wanted)):
        return times, wanted
    freq = shared_frequency(times, wanted)
    if freq is not None:
        periods = pd.DatetimeIndex(clock(times, wanted)).to_period(freq)
        return periods[: len(times)], periods[len(times) :]
    if times.tz is not None and wanted.tz is not None:
        return times.tz_convert(wanted.tz), wanted
    return times.tz_localize(None), wanted.tz_localize(None)


def rows_at(times: pd.Index, wanted: pd.Index) -> Array:
    """The row of each wanted time among `times`, or -1. The end of a month matches its start."""
    rows = np.full(len(wanted), -1)
    for available, sought in ((times, wanted), on_one_scale(times, wanted)):
        if (rows < 0).any() and available.is_unique and available.nlevels == sought.nlevels:
            rows = available.get_indexer(sought)
    return rows
