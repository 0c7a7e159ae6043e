"""Reading the order and spacing of rows from an index."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.numerics.linalg import Array

_UNORDERED = "If the rows are in time order already, call reset_index(drop=True)."
_QUARTER = re.compile(r"\d{4}[-: ]?Q[1-4]$", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?([ T].*)?)?$")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_OTHER_DATE = re.compile(
    rf"\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?/\d{{4}}|\d{{4}}[:M]\d|Q[1-4].\d\d"
    rf"|(\d\d?.)?({_MONTHS})[a-z]*[-/., ]+\d\d?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Timeline:
    """Where each row lies in time.

    Attributes
    ----------
    newest_first : bool
    periods : ndarray
        The period of each row, oldest first, counted from 0. It skips where one is missing.
    """

    newest_first: bool
    periods: Array


def label(value: Any) -> str:
    """A date or row label as a person would write it."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.strftime("%Y-%m-%d")
    return str(value)


def place(index: pd.Index, position: int) -> str:
    """A row's date, or "row 7" where the index only counts."""
    counts = index.dtype.kind in "iu" and not _are_years(index)
    return f"row {index[position]}" if counts else label(index[position])


def looks_like_date(value: Any) -> bool:
    if isinstance(value, str):
        return any(form.match(value.strip()) for form in (_QUARTER, _ISO_DATE, _OTHER_DATE))
    return isinstance(value, datetime.date | pd.Period | np.datetime64)


def as_times(index: pd.Index) -> pd.Index:
    """The index with text and `datetime.date` labels read as the times they stand for."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex):
        return index
    if index.dtype.kind in "fm" or not len(index):
        return index
    if index.dtype.kind in "iu":
        return _decoded(index)
    first = index[0].strip() if isinstance(index[0], str) else index[0]
    if not looks_like_date(first) and not re.fullmatch(r"\d+", str(first)):
        return index
    text = index.astype(str).str.strip()
    try:
        if isinstance(first, pd.Period):
            return pd.PeriodIndex(index)
        if str(first).isdigit():
            return _decoded(text.astype(int))
        if _QUARTER.match(str(first)):
            return pd.PeriodIndex(text.str.replace("[-: ]", "", regex=True), freq="Q")
        if _ISO_DATE.match(str(first)):
            return pd.to_datetime(text, format="ISO8601")
    except ValueError:
        pass
    odd = next(
        (item for item in index if not looks_like_date(item) and not str(item).isdigit()), first
    )
    raise ValueError(
        f"The index holds dates as text, and {odd!r} cannot be read without guessing. Drop any "
        "row that is not dated, and convert with pd.to_datetime(frame.index, format=...)."
    )


def _decoded(index: pd.Index) -> pd.Index:
    """Integers such as 199501 or 19950131 as the dates they stand for."""
    for digits, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
        if 1700 <= index[0] // digits <= 2200:
            dates = pd.to_datetime(index.astype(str), format=form, errors="coerce")
            if not dates.hasnans:
                return dates.to_period("M") if digits == 100 else dates
    return index


def _numbered_parts(labels: pd.Index) -> pd.Index:
    """Labels such as "2000-W01" or "1970H2" as a year and a part, if they are all like that."""
    parts = labels.astype(str).str.extract(r"^(\d{4})\D+(\d+)$")
    return labels if parts.isna().any(axis=None) else pd.MultiIndex.from_frame(parts.astype(int))


def timeline(index: pd.Index) -> Timeline:
    """Check that rows are in time order, either way round, and find missing periods."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return Timeline(False, np.arange(len(index)))
    times = as_times(index)
    if not isinstance(times, pd.MultiIndex) and times.hasnans:
        row = int(np.argmax(times.isna()))
        raise ValueError(f"The index has no date at position {row}. Drop that row or date it.")
    if not times.is_unique:
        repeated = place(times, int(np.argmax(times.duplicated())))
        raise ValueError(
            f"The index repeats {repeated}. Keep one row for each date, as with "
            f"frame[~frame.index.duplicated()]. {_UNORDERED}"
        )
    if len(times) < 2:
        return Timeline(False, np.arange(len(times)))
    if times.dtype.kind not in "iufmM" and not isinstance(times, pd.PeriodIndex | pd.MultiIndex):
        times = _numbered_parts(times)
        if times.nlevels == 1:
            return Timeline(False, np.arange(len(times)))
    if times.is_monotonic_increasing:
        return Timeline(False, _periods(times))
    # Falling row numbers may be a newest-first file that the user has already turned round.
    dated = times.dtype.kind not in "iu" or _are_years(times)
    if times.is_monotonic_decreasing and dated:
        return Timeline(True, _periods(times[::-1]))
    falls = np.diff(times.argsort().argsort()) < 0
    row = int(np.argmax(~falls if dated and falls.mean() > 0.9 else falls)) + 1
    raise ValueError(
        f"The dates are out of order: {place(times, row)} follows {place(times, row - 1)}. "
        f"Call sort_index() on the data. {_UNORDERED}"
    )


def _are_years(index: pd.Index) -> bool:
    return len(index) > 0 and index.min() >= 1000 and index.max() <= 2300


def _periods(times: pd.Index) -> Array:
    """Period numbers of rising times. Irregular times count as consecutive."""
    consecutive = np.arange(len(times))
    if isinstance(times, pd.PeriodIndex):
        if (np.diff(times.asi8) == 1).all():
            return consecutive
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        ticks = None if times.freq is not None else _calendar_ticks(times)
    elif times.nlevels == 2 and all(level.dtype.kind in "iu" for level in times.levels):
        year, part = (times.get_level_values(level).to_numpy() for level in (0, 1))
        ticks = year * part.max() + part if part.max() in (2, 4, 12) else None
    else:
        ticks = times.to_numpy(float) if times.dtype.kind in "iuf" else None
    if ticks is None:
        return consecutive
    steps = np.diff(ticks)
    # Rounded decimal years, such as 1990.083, step unevenly by a per cent or so.
    multiples = steps / np.median(steps)
    whole = np.rint(multiples)
    if (whole == 1).mean() < 0.5 or np.abs(multiples / np.maximum(whole, 1) - 1).max() > 0.15:
        return consecutive
    return np.concatenate([[0], np.cumsum(whole)]).astype(int)


def _calendar_ticks(times: pd.DatetimeIndex) -> Array | None:
    """Each date's month, week or day: the longest unit that keeps all dates apart."""
    clock = times.tz_localize(None).to_numpy()
    steps = np.diff(clock)
    if (steps == steps[0]).all():
        return None
    days = clock.astype("datetime64[D]").astype(int)
    # Day 0 is a Thursday, and weeks are to begin on Monday.
    for ticks in (clock.astype("datetime64[M]").astype(int), (days + 3) // 7):
        if np.diff(ticks).min() > 0:
            return ticks
    if np.diff(days).min() > 0:
        # Where some weekdays are rare these are trading days, and holidays are no gaps.
        weekdays = np.bincount(days % 7, minlength=7)
        return days if weekdays.min() > weekdays.max() / 2 else None
    # Likewise, intraday times are regular only if they run through the nights.
    ticks = times.asi8 - times.asi8[0]
    return ticks if np.median(np.diff(ticks)) * len(ticks) > 0.95 * ticks[-1] else None


def with_frequency(index: pd.Index, freq: Any) -> pd.Index:
    """The rising index, checked against the frequency that the user states."""
    times = as_times(index)
    try:
        if isinstance(times, pd.DatetimeIndex):
            return pd.DatetimeIndex(times, freq=freq)
        if isinstance(times, pd.PeriodIndex) and times.dtype == pd.PeriodDtype(freq):
            return times
    except (ValueError, TypeError):
        pass
    raise ValueError(
        f"The rows, from {place(index, 0)}, are not dated at freq={freq!r}. "
        "Give dates at that frequency, or leave freq out."
    )


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The dates that follow a regular index, or else the step count from 1."""
    times = as_times(index)
    if isinstance(times, pd.DatetimeIndex):
        freq = times.freq or pd.DatetimeIndex(times, freq="infer").freq
        if freq is not None:
            return pd.date_range(times[-1], periods=steps + 1, freq=freq, name=index.name)[1:]
    elif isinstance(times, pd.PeriodIndex) or times.dtype.kind in "iu":
        dated = isinstance(times, pd.PeriodIndex)
        ticks = times.asi8 if dated else times.to_numpy(int)
        gaps = np.diff(ticks)
        if (gaps == gaps[0]).all():
            ahead = ticks[-1] + gaps[0] * np.arange(1, steps + 1)
            if dated:
                return pd.PeriodIndex.from_ordinals(ahead, freq=times.freq, name=index.name)
            return pd.Index(ahead, name=index.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def on_future_dates(
    values: Array, given: pd.Index | None, past: pd.Index, steps: int, role: str
) -> Array:
    """The rows for the next `steps` dates: by date where both sides are dated, else in order."""
    future, past = future_index(past, steps), as_times(past)
    times = pd.RangeIndex(len(values)) if given is None else as_times(given)
    if isinstance(future, pd.PeriodIndex) and isinstance(times, pd.DatetimeIndex):
        times = times.to_period(future.freq)
    if future.name != "step" and given is not None and times.is_unique:
        rows = times.get_indexer(future)
        if (rows >= 0).all():
            return values[rows]
        if is_dated(times) and is_dated(future):
            raise ValueError(
                f"{role} has no single row for {label(future[np.argmax(rows < 0)])}. Put it on "
                "the dates of the forecast, or pass an array."
            )
    elif is_dated(times) and times.dtype.kind == past.dtype.kind:
        order = times.argsort()
        return values[order[times[order] > past[-1]]][:steps]
    # Undated rows beyond the one spare that exog_coint has may well be the sample's own.
    return values[:steps] if len(values) <= steps + 1 else values


def is_dated(index: pd.Index) -> bool:
    years = index.dtype.kind in "iu" and not isinstance(index, pd.RangeIndex) and _are_years(index)
    return years or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def position_of(index: pd.Index, key: Any, role: str) -> int:
    """The position of a date. An integer is a position, unless it is one of the index's years."""
    times = as_times(index)
    years = times.dtype.kind in "iu" and _are_years(times)
    if isinstance(key, int | np.integer) and not (years and key >= times[0]):
        return int(key + len(times) if key < 0 else key)
    try:
        found = times.get_loc(pd.Timestamp(key) if isinstance(key, datetime.date) else key)
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"{role}={key!r} is not in the sample, {label(times[0])} to {label(times[-1])}. "
            "Past the sample, use forecast."
        ) from None
    # A year or a month may name several rows.
    return int(np.atleast_1d(np.arange(len(times))[found])[0 if role == "start" else -1])
