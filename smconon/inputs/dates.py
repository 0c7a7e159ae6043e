"""The time axis: read once from an index, for the models, the screen and forecasts alike."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import spacing, stacking
from smconon.inputs.labels import label, place, span
from smconon.inputs.spellings import are_years, as_times, is_date, is_dated, resembles_date
from smconon.numerics.linalg import Array

__all__ = ["Timeline", "future_index", "label", "place", "position_of", "timeline"]

_UNORDERED = "If the rows are in time order already, call reset_index(drop=True)."
_CONVERT = "convert with pd.to_datetime(frame.index, format=...)"
_HEADER = " If that is a second header row, leave it out with skiprows= when reading the file."
_AS_GIVEN, _REVERSED = slice(None), slice(None, None, -1)


@dataclass(frozen=True)
class Timeline:
    """Where each row lies in time. All but `order` has the oldest row first.

    Attributes
    ----------
    order : slice or ndarray
        Puts the rows as given in time order.
    index, times : Index
        The user's labels, and what `as_times` makes of them.
    grid : ndarray or None
        The period of each row, from 0, if the rows have a frequency.
    doubt : str or None
        Why the order may not be what the user meant.
    """

    order: slice | Array
    index: pd.Index
    times: pd.Index
    grid: Array | None
    doubt: str | None = None

    @property
    def in_order(self) -> bool:
        return self.order is _AS_GIVEN

    @property
    def periods(self) -> Array:
        """`grid`, with irregular times counted as consecutive."""
        return np.arange(len(self.index)) if self.grid is None else self.grid

    @property
    def undo(self) -> slice | Array:
        """Puts rows in time order back as they were given."""
        return self.order if isinstance(self.order, slice) else self.order.argsort()

    def oddity(self, rows: slice | Array = _AS_GIVEN) -> str | None:
        """What is wrong with the spacing of some rows, other than a missing period."""
        if self.grid is not None and (not len(self.grid) or self.grid[-1] < len(self.grid)):
            return None
        times, index = self.times[rows], self.index[rows]
        return (
            spacing.swapped_day_and_month(times, index)
            or spacing.change_of_frequency(times, index)
            or (spacing.hole(times, index) if self.grid is None else None)
        )


def timeline(index: pd.Index) -> Timeline:
    """Find the order of the rows and their missing periods, or refuse the index."""
    if len(index) < 2 or (isinstance(index, pd.RangeIndex) and index.step > 0):
        return Timeline(_AS_GIVEN, index, index, np.arange(len(index)))
    times, doubt = as_times(index), None
    if isinstance(times, pd.MultiIndex):
        doubt = stacking.check_levels(times) if isinstance(index[0], tuple) else None
    elif times.hasnans:
        row = int(np.argmax(times.isna()))
        raise ValueError(
            f"The index has no date at position {row}. Date that row, or drop it with "
            f"frame[frame.index.notna()].{_HEADER * (row < 2)}"
        )
    read = times.dtype.kind in "iufmM" or isinstance(times, pd.PeriodIndex | pd.MultiIndex)
    doubt = doubt if read else _doubt_about_text(times)
    if not times.is_unique:
        if stacking.recur(times):
            raise ValueError(stacking.stacked("the index has the same dates over and over"))
        raise ValueError(
            f"The index repeats {place(index, int(np.argmax(times.duplicated())))}. Keep one row "
            f"for each date, as with frame[~frame.index.duplicated()]. {_UNORDERED}"
        )
    if not read:
        return Timeline(_AS_GIVEN, index, times, None, doubt)
    if times.is_monotonic_increasing:
        return Timeline(_AS_GIVEN, index, times, spacing.grid(times), doubt)
    # Falling row numbers may be a newest-first file that the user has already turned round.
    dated = times.dtype.kind not in "iu" or are_years(times)
    order: slice | Array = _REVERSED
    if not (dated and times.is_monotonic_decreasing):
        order = ranking = times.argsort()
        # Sorted as text, "2000 Apr" comes before "2000 Jan". That is no order of the user's.
        alphabetical = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if not (dated and alphabetical):
            raise ValueError(
                spacing.swapped_day_and_month(times, index) or _out_of_order(index, ranking, dated)
            )
    return Timeline(order, index[order], times[order], spacing.grid(times[order]), doubt)


def _out_of_order(index: pd.Index, order: Array, dated: bool) -> str:
    falls = np.diff(order.argsort()) < 0
    row = int(np.argmax(~falls if dated and falls.mean() > 0.9 else falls)) + 1
    return (
        f"The dates are out of order: {place(index, row)} follows {place(index, row - 1)}. "
        f"Call sort_index() on the data. {_UNORDERED}"
    )


def _doubt_about_text(index: pd.Index) -> str | None:
    """Refuse unread labels that are surely dates, and return a caution if they may be."""
    labels = [item.strip() if isinstance(item, str) else item for item in index]
    dates = np.array([resembles_date(item) or str(item).isdigit() for item in labels])
    counts = _counts_upward(labels)
    certain = is_date(labels[0]) or str(labels[0]).isdigit() or is_date(labels[len(labels) // 2])
    if certain or (dates.mean() > 0.5 and not counts):
        forms = pd.Series([re.sub(r"\w+", "a", str(item)) for item in labels])
        row = int(np.argmax(forms != forms.mode()[0]) if dates.all() else np.argmin(dates))
        unread = f"{labels[row]!r} cannot be read without guessing."
        unread += _HEADER * (row < 2 and not dates[row])
        if certain:
            raise ValueError(
                f"The index holds dates as text, and {unread} Drop any row that is not dated, or "
                f"dated at another frequency, and {_CONVERT}."
            )
        return (
            f"The labels look like dates, but {unread} The rows are taken as they stand, with "
            f"{labels[0]!r} as the oldest. To be sure, {_CONVERT}. {_UNORDERED}"
        )
    clocked = index.inferred_type in ("time", "interval") and not index.is_monotonic_increasing
    if counts is False or clocked:
        return (
            f"The numbers in the labels, {labels[0]!r} to {labels[-1]!r}, do not rise. The rows "
            f"are taken as they stand, so put the oldest first. {_UNORDERED}"
        )
    return None


def _counts_upward(labels: list[Any]) -> bool | None:
    """Whether labels such as "week 7" rise. None if they are of another kind."""
    matches = [re.fullmatch(r"(\D*)([0-9]{1,18})(\D*)", str(item)) for item in labels]
    found = [match for match in matches if match]
    if len(found) < len(labels) or len({(match[1], match[3]) for match in found}) > 1:
        return None
    return bool((np.diff([int(match[2]) for match in found]) > 0).all())


def with_frequency(axis: Timeline, freq: Any) -> pd.Index:
    """The rising times, checked against the frequency that the user states."""
    with suppress(ValueError, TypeError):
        if isinstance(axis.times, pd.DatetimeIndex):
            return pd.DatetimeIndex(axis.times, freq=freq)
        if isinstance(axis.times, pd.PeriodIndex) and axis.times.dtype == pd.PeriodDtype(freq):
            return axis.times
    raise ValueError(
        f"The rows, from {place(axis.index, 0)}, are not dated at freq={freq!r}. "
        "Give dates at that frequency, or leave freq out."
    )


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The dates that follow a regular, rising index, or else the step count from 1."""
    times = as_times(index)
    if isinstance(times, pd.DatetimeIndex) and times[-1] > times[0]:
        freq = times.freq or pd.DatetimeIndex(times, freq="infer").freq
        # A very long forecast can outrun the calendar.
        with suppress(ValueError, OverflowError, NotImplementedError):
            if freq is not None:
                return pd.date_range(times[-1], periods=steps + 1, freq=freq, name=index.name)[1:]
    elif isinstance(times, pd.PeriodIndex) or times.dtype.kind in "iu":
        dated = isinstance(times, pd.PeriodIndex)
        ticks = times.asi8 if dated else times.to_numpy(int)
        gaps = np.diff(ticks)
        if gaps[0] > 0 and (gaps == gaps[0]).all():
            ahead = ticks[-1] + gaps[0] * np.arange(1, steps + 1)
            if dated:
                return pd.PeriodIndex.from_ordinals(ahead, freq=times.freq, name=index.name)
            return pd.Index(ahead, name=index.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def rows_at(times: pd.Index, wanted: pd.Index) -> Array:
    """The row of each wanted time among unique `times`, or -1. A period matches a day in it."""
    if isinstance(wanted, pd.PeriodIndex) and isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None).to_period(wanted.freq)
    elif isinstance(times, pd.PeriodIndex) and isinstance(wanted, pd.DatetimeIndex):
        wanted = wanted.tz_localize(None).to_period(times.freq)
    elif is_dated(times) and (getattr(times, "tz", 0) is None) != (
        getattr(wanted, "tz", 0) is None
    ):
        times, wanted = (x.tz_localize(None) if hasattr(x, "tz") else x for x in (times, wanted))
    return times.get_indexer(wanted) if times.is_unique else np.full(len(wanted), -1)


def position_of(index: pd.Index, key: Any, role: str) -> int:
    """The position of a date. An integer is a position, unless it is one of the index's years."""
    times = index if isinstance(key, str | tuple) and key in index else as_times(index)
    years = times.dtype.kind in "iu" and are_years(times)
    if isinstance(key, int | np.integer) and not (years and key >= times[0]):
        return int(key + len(times) if key < 0 else key)
    try:
        found = times.get_loc(pd.Timestamp(key) if isinstance(key, datetime.date) else key)
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"{role}={key!r} is not in the sample, {span(index)}. Past the sample, use forecast."
        ) from None
    # A year or a month may name several rows.
    return int(np.atleast_1d(np.arange(len(times))[found])[0 if role == "start" else -1])
