"""The time axis: read once from an index, for the models, the screen and forecasts alike."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates import spacing, stacking
from smconon.inputs.dates.labels import place
from smconon.inputs.dates.periods import as_periods
from smconon.inputs.dates.spellings import are_years, as_times, is_date, numbers_in, resembles_date
from smconon.numerics.linalg import Array

_UNORDERED = "If the rows are in time order already, call reset_index(drop=True)."
_CONVERT = "convert with pd.to_datetime(frame.index, format=...)"
_HEADER = " If that is a second header row, leave it out with skiprows= when reading the file."
_AS_GIVEN = slice(None)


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
    order_caution : str or None
        Why the order may not be what the user meant.
    """

    order: slice | Array
    index: pd.Index
    times: pd.Index
    grid: Array | None
    order_caution: str | None = None

    @property
    def in_order(self) -> bool:
        return self.order is _AS_GIVEN

    @property
    def periods(self) -> Array:
        """`grid`, with irregular times counted as consecutive."""
        return np.arange(len(self.index)) if self.grid is None else self.grid

    @property
    def given_order(self) -> slice | Array:
        """Puts rows in time order back as they were given."""
        return self.order if isinstance(self.order, slice) else self.order.argsort()

    def spacing_caution(self, rows: slice | Array = _AS_GIVEN) -> str | None:
        """What is wrong with the spacing of some rows, other than a missing period."""
        if self.grid is not None and (not len(self.grid) or self.grid[-1] < len(self.grid)):
            return None
        times = self.times[rows]
        index = self.index[rows]
        days = spacing.in_days(times)
        return (
            spacing.swapped_day_and_month(times, index)
            or spacing.change_of_frequency(days, index)
            or (spacing.hole(days, index) if self.grid is None else None)
        )


def timeline(index: pd.Index) -> Timeline:
    """Find the order of the rows and their missing periods, or refuse the index."""
    if len(index) < 2 or (isinstance(index, pd.RangeIndex) and index.step > 0):
        return Timeline(_AS_GIVEN, index, index, np.arange(len(index)))
    times = as_times(index)
    caution = None
    if isinstance(times, pd.MultiIndex):
        # Text such as 2000D001 has one level, and so is no panel.
        caution = stacking.check_levels(times) if isinstance(index[0], tuple) else None
    elif times.hasnans:
        row = int(np.argmax(times.isna()))
        header = _HEADER if row < 2 else ""
        raise ValueError(
            f"The index has no date at position {row}. Date that row, or drop it with "
            f"frame[frame.index.notna()].{header}"
        )
    sortable = times.dtype.kind in "iufmM" or isinstance(times, pd.PeriodIndex | pd.MultiIndex)
    if not sortable:
        caution = _check_text_labels(times)
    if not times.is_unique:
        raise ValueError(_repeated_dates_message(times, index))
    if not sortable:
        return Timeline(_AS_GIVEN, index, times, None, caution)
    if times.is_monotonic_increasing:
        return Timeline(_AS_GIVEN, index, times, spacing.grid(times), caution)
    # Falling row numbers may be a newest-first file that the user has already turned round.
    dated = times.dtype.kind not in "iu" or are_years(times)
    order: slice | Array = slice(None, None, -1)
    if not (dated and times.is_monotonic_decreasing):
        order = times.argsort()
        # Labels that were sorted as text, "2000 Apr" before "2000 Jan", are put in time order.
        alphabetical = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if not (dated and alphabetical):
            swapped = spacing.swapped_day_and_month(times, index)
            raise ValueError(swapped or _disorder_message(times, index))
    elif times.dtype.kind == "m" or (times.dtype.kind == "f" and not are_years(times)):
        caution = (
            f"The index falls from {index[0]} to {index[-1]}, so the rows are taken to be newest "
            f"first, and are turned round. If that is right, call sort_index(). {_UNORDERED}"
        )
    return Timeline(order, index[order], times[order], spacing.grid(times[order]), caution)


def _repeated_dates_message(times: pd.Index, index: pd.Index) -> str:
    repeats = f"index repeats {place(index, int(np.argmax(times.duplicated())))}"
    if stacking.recur(times):
        finer = "If the dates are only too coarse to tell the rows apart, use finer ones."
        return f"{stacking.stacked(f'the {repeats} and many more')} {finer}"
    single = "If a row is there twice, keep one with frame[~frame.index.duplicated()]."
    return f"The {repeats}.{_summer_time_advice(times)} {single} {_UNORDERED}"


def _summer_time_advice(times: pd.Index) -> str:
    """Advice for night hours without a zone, which are repeated or skipped when clocks change."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz or not (times.hour == 3).any():
        return ""
    return (
        " If the clock changed for summer time, name its zone, such as 'Europe/Berlin', with "
        "frame.set_axis(pd.to_datetime(frame.index).tz_localize(zone, ambiguous='infer'))."
    )


def _disorder_message(times: pd.Index, index: pd.Index) -> str:
    falls = np.diff(times.argsort().argsort()) < 0
    newest_first = 0.5 < falls.mean() < 1
    row = int(np.argmax(~falls if newest_first else falls)) + 1
    fault = f"The dates are out of order: {place(index, row)} follows {place(index, row - 1)}."
    if _has_fiscal_years(times[::-1] if newest_first else times):
        return (
            f"{fault} The year changes in mid-year, as a fiscal year does. Use the calendar year, "
            "or put the oldest row first and call reset_index(drop=True)."
        )
    return f"{fault} Call sort_index() on the data. {_UNORDERED}"


def _has_fiscal_years(times: pd.Index) -> bool:
    """Whether the months or quarters follow one another, though their years do not fit."""
    if isinstance(times, pd.PeriodIndex):
        years = times.year
        parts = times.quarter if times.freqstr[0] == "Q" else times.month
    else:
        years = times.get_level_values(0)
        parts = times.get_level_values(-1)
    if years.dtype.kind not in "iu" or parts.dtype.kind not in "iu" or parts.is_unique:
        return False
    return years.is_monotonic_increasing and (np.diff(parts) % parts.nunique() == 1).all()


def missing_period(index: pd.Index, row: int) -> str:
    """The refusal of a gap in the index after this row."""
    times = as_times(index)
    following = future_index(as_periods(times)[: row + 1], 1) if row >= 2 else None
    absent = "" if following is None or following.name == "step" else f" ({place(following, 0)})"
    numbered = times.dtype.kind in "iuf" and not are_years(times)
    renumber = " If the rows do follow one another, call reset_index(drop=True)."
    return (
        f"A period is missing from the index{absent}, between {place(index, row)} and "
        f"{place(index, row + 1)}. Restore the row, use the dates on one side of it, or pass "
        f"missing='drop' to close the gap.{renumber if numbered else _summer_time_advice(times)}"
    )


def _check_text_labels(index: pd.Index) -> str | None:
    """Refuse unread labels that are surely dates, and return a caution if they may be."""
    labels = [item.strip() if isinstance(item, str) else item for item in index]
    dated = np.array([resembles_date(item) or str(item).isdigit() for item in labels])
    row = int(dated.argmin())
    unread = f"{labels[row]!r} cannot be read without guessing."
    if is_date(labels[0]) or str(labels[0]).isdigit() or is_date(labels[len(labels) // 2]):
        cure = f"Drop any row that is not dated, or dated at another frequency, and {_CONVERT}."
        header = _HEADER if row < 2 and not dated[row] else ""
        raise ValueError(f"The index holds dates as text, and {unread}{header} {cure}")
    numbers = numbers_in(index)
    taken = f"The rows are taken as they stand, with {labels[0]!r} as the oldest. {_UNORDERED}"
    rising = numbers == sorted(numbers)
    if dated.mean() > 0.5 and not (rising and len(numbers[0]) == 1):
        return f"The labels look like dates, but {unread} To be sure, {_CONVERT}. {taken}"
    if all(numbers) and not rising:
        return f"The numbers in the labels do not rise. {taken}"
    return None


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
