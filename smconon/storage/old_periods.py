"""The periods that release 1 gave to rows, on which the seasonals in its files rest.

Later files record their periods. This is part of the file format: never improve it.
"""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def periods_in_release_1(index: pd.Index) -> NDArray[Any]:
    ticks = _ticks(_times(index))
    if ticks is not None:
        multiples = np.diff(ticks) / np.median(np.diff(ticks))
        whole = np.rint(multiples)
        off_grid = np.abs(multiples / np.maximum(whole, 1) - 1).max() > 0.15
        if (whole == 1).mean() >= 0.5 and not off_grid:
            return np.concatenate([[0], np.cumsum(whole)]).astype(int)
    return np.arange(len(index))


def _times(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex):
        return index
    if index.dtype.kind in "fm":
        return index
    text = index.astype(str).str.strip()
    if index.dtype.kind in "iu" or text[0].isdigit():
        numbers = text.astype(int)
        for digits, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
            if 1700 <= numbers[0] // digits <= 2200:
                dates = pd.to_datetime(text, format=form, errors="coerce")
                return numbers if dates.hasnans else dates
        return numbers
    if re.match(r"\d{4}[-: ]?Q[1-4]$", text[0], re.IGNORECASE):
        return pd.PeriodIndex(text.str.replace("[-: ]", "", regex=True), freq="Q")
    if re.match(r"\d{4}[-/.]\d\d?([-/.]\d\d?([ T].*)?)?$", text[0]):
        return pd.to_datetime(text, format="ISO8601")
    parts = index.astype(str).str.extract(r"^(\d{4})\D+(\d+)$")
    return index if parts.isna().any(axis=None) else pd.MultiIndex.from_frame(parts.astype(int))


def _ticks(times: pd.Index) -> NDArray[Any] | None:
    if times.nlevels == 2 and all(level.dtype.kind in "iu" for level in times.levels):
        year, part = (times.get_level_values(level).to_numpy() for level in (0, 1))
        return year * part.max() + part if part.max() in (2, 4, 12) else None
    if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        return times.to_numpy(float) if times.dtype.kind in "iuf" else None
    dated = isinstance(times, pd.DatetimeIndex)
    if dated:
        moments = times.tz_localize(None).values
    else:
        moments = times.asfreq("us", how="start").asi8.astype("datetime64[us]")
    regular = times.freq is not None if dated else (np.diff(times.asi8) == 1).all()
    if regular or len(np.unique(np.diff(moments))) == 1:
        return None
    days = moments.astype("datetime64[D]").astype(int)
    for ticks in (moments.astype("datetime64[M]").astype(int), (days + 3) // 7):
        if np.diff(ticks).min() > 0:
            return ticks
    if np.diff(days).min() > 0:
        weekdays = np.bincount(days % 7, minlength=7)
        return days if weekdays.min() > weekdays.max() / 2 else None
    ticks = times.asi8 - times.asi8[0]
    return ticks if np.median(np.diff(ticks)) * len(ticks) > 0.95 * ticks[-1] else None
