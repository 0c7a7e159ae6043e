"""The row of a sample that a user means by a date."""

import datetime
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import span
from smconon.inputs.dates.periods import as_periods, clock, has_clock
from smconon.inputs.dates.spellings import are_years, as_times
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array


def row_at(index: pd.Index, date: Any, role: str) -> int:
    """The position of a date. Where the labels are numbers, as results show them, so is `date`."""
    if isinstance(date, Integral):
        _check_is_no_year(index, int(date), role)
    if index.dtype.kind not in "iu" or not isinstance(date, Integral) or int(date) < 0:
        return position_of(index, date, role)
    if date not in index:
        raise ValueError(f"{role}={date} is not in the sample, {span(index)}. Choose a date in it.")
    return int(index.get_loc(date))


def _check_is_no_year(index: pd.Index, position: int, role: str) -> None:
    """Warn of a position that is also a year of the sample, and refuse one that is only that."""
    times = as_times(index)
    if not has_clock(times) or not times[0].year <= position <= times[-1].year:
        return
    message = (
        f"{role}={position} counts rows, of which the sample has {len(index)}. For the year, "
        f"write {role}='{position}'."
    )
    if position >= len(index):
        raise ValueError(message)
    warn(message, DataWarning)


def position_of(index: pd.Index, key: Any, role: str, cure: str = "Choose a date in it.") -> int:
    """The position of a date. An integer is a position, unless it is one of the index's years."""
    is_label = isinstance(key, str | tuple) and not has_clock(index) and key in index
    times = index if is_label else as_times(index)
    years = times.dtype.kind in "iu" and are_years(times)
    if years and isinstance(key, str) and key.isdigit() and int(key) in times:
        key = int(key)
    if isinstance(key, int | np.integer) and not (years and key >= times[0]):
        return int(key + len(times) if key < 0 else key)
    try:
        # A year or a month may name several rows.
        return int(_rows_named(times, key)[-1 if role in ("end", "location") else 0])
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"{role}={key!r} is not in the sample, {span(index)}. {cure}") from None


def _rows_named(times: pd.Index, key: Any) -> Array:
    """The first and last rows within a date or period, whatever day they are dated on."""
    if isinstance(key, datetime.date | np.datetime64):
        key = pd.Timestamp(key)
    if isinstance(key, pd.Timestamp):
        is_exact = key.tz is not None or key != key.normalize() or key in times
    else:
        is_exact = ":" in str(key) or (isinstance(times, pd.PeriodIndex) and key in times)
    if is_exact or not has_clock(times):
        return np.atleast_1d(np.arange(len(times))[times.get_loc(key)])
    # A DatetimeIndex would read "2012Q1" as a quarter of the fiscal year that its freq implies.
    wanted = pd.Period(key, "D") if isinstance(key, pd.Timestamp) else pd.Period(key)
    periods = as_periods(times)
    ends = clock(
        periods.asfreq("us", how="end") if isinstance(periods, pd.PeriodIndex) else periods
    )
    first = np.flatnonzero(ends >= wanted.start_time)[0]
    return np.array([first, np.flatnonzero(clock(periods) <= wanted.end_time)[-1]])
