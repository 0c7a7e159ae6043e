"""Checking the order of the rows against a column of dates, where the index only counts."""

import numpy as np
import pandas as pd

from smconon.inputs.dates import spacing, stacking
from smconon.inputs.dates.spellings import as_times, is_dated, numbers_in, resembles_date
from smconon.inputs.tables.frames import date_names
from smconon.inputs.warnings import DataWarning, warn


def unused_dates(frame: pd.DataFrame) -> list[pd.Index]:
    """The columns of dates, without their empty cells, of a frame whose index only counts."""
    if frame.index.dtype.kind not in "iu" or is_dated(as_times(frame.index)):
        return []
    columns = [pd.Index(frame[name].dropna()) for name in date_names(frame)]
    # Smaller numbers may count rows or months, or be times of day such as 1030.
    return [dates for dates in columns if dates.dtype.kind not in "iuf" or dates.min() >= 1700]


def check_unused_dates(frame: pd.DataFrame) -> None:
    """Refuse a stacked panel and warn of disorder, unless some column dates the rows in order."""
    faults = [(dates, _fault(dates, frame)) for dates in unused_dates(frame)]
    if any(fault is None and dates.is_unique for dates, fault in faults):
        return
    for dates, fault in faults:
        column = f"column {dates.name!r}"
        if stacking.begin_again(as_times(dates)):
            raise ValueError(stacking.stacked(f"{column} has the same dates over and over"))
        if fault is not None:
            warn(
                f"The dates in {column} {fault}, but the rows are taken as they stand: oldest "
                "first, and one period apart. Put them so, or make each row's own date the index, "
                f"with set_index({dates.name!r}).",
                DataWarning,
            )
            return


def _fault(dates: pd.Index, frame: pd.DataFrame) -> str | None:
    """What is wrong with a column of dates, in words that follow "The dates in column x"."""
    times = as_times(dates)
    if pd.isna(frame[dates.name].iloc[-1]) and frame.iloc[-1].notna().any():
        return "stop before the last row, which may be a total"
    if times is dates and dates.inferred_type == "string":
        if odd := [text for text in dates if not resembles_date(text)]:
            return f"include {odd[0]!r}, which is no date"
        # Whichever number is the year, the numbers of rising dates mostly rise.
        falling = np.sign(pd.DataFrame(numbers_in(dates)).diff()).sum().sum() < 0
        return "are not in time order" if falling else None
    if not times.is_monotonic_increasing:
        return "run newest first" if times.is_monotonic_decreasing else "are not in time order"
    if times.is_unique:
        return "have gaps" if spacing.has_gaps(times) else None
    # A year may stand beside each of its quarters, and a day beside each of its hours.
    for name, column in frame.items():
        units = stacking.names_units(pd.Index(column)) and stacking.recur(pd.Index(column))
        if units and not frame.duplicated([dates.name, name]).any():
            return f"are repeated for each {name!r}, as in a stacked panel"
    return None
