"""Where the index only counts, holding the order of the rows against a column of dates."""

import numpy as np
import pandas as pd

from smconon.inputs import spacing, stacking
from smconon.inputs.dates import Timeline
from smconon.inputs.spellings import as_times, is_dated, resembles_date, seem_to_fall
from smconon.inputs.tables import date_names
from smconon.inputs.warnings import DataWarning, warn


def unused_dates(frame: pd.DataFrame) -> list[pd.Index]:
    """The columns of dates, without their empty cells, of a frame whose index only counts."""
    if frame.index.dtype.kind not in "iu" or is_dated(as_times(frame.index)):
        return []
    columns = [pd.Index(frame[name].dropna()) for name in date_names(frame)]
    # Smaller numbers may count rows or months, or be times of day such as 1030.
    return [dates for dates in columns if dates.dtype.kind not in "iuf" or dates.min() >= 1700]


def check_unused_dates(frame: pd.DataFrame) -> None:
    """Refuse dates that begin again, and warn of disorder, unless a column vouches for the rows."""
    faults = [(dates, _fault(dates, frame)) for dates in unused_dates(frame)]
    if any(fault is None and dates.is_unique for dates, fault in faults):
        return
    for dates, fault in faults:
        if stacking.recur(dates) and _starts_anew(as_times(dates)):
            evidence = f"column {dates.name!r} has the same dates over and over"
            raise ValueError(stacking.stacked(evidence))
        if fault is not None:
            warn(
                f"The dates in column {dates.name!r} {fault}, but the rows are taken as they "
                "stand: oldest first, and one period apart. Put them so, or make each row's own "
                f"date the index, with set_index({dates.name!r}).",
                DataWarning,
            )
            return


def _fault(dates: pd.Index, frame: pd.DataFrame) -> str | None:
    times = as_times(dates)
    if frame[dates.name].iloc[-2:].isna().tolist() == [False, True]:
        return "stop before the last row, which may be a total"
    if times is dates and dates.inferred_type == "string":
        odd = next((text for text in dates if not resembles_date(text)), None)
        if odd is not None:
            return f"include {odd!r}, which is no date"
        return "are not in time order" if seem_to_fall(dates) else None
    if not times.is_monotonic_increasing:
        return "run newest first" if times.is_monotonic_decreasing else "are not in time order"
    if not times.is_unique:
        # A year stands beside each of its quarters, and a day beside each of its hours.
        unit = _unit_column(frame, dates)
        return unit and f"are repeated for each {unit!r}, as in a stacked panel"
    axis = Timeline(slice(None), times, times, spacing.grid(times))
    return "have gaps" if axis.periods[-1] >= len(times) or axis.oddity() else None


def _starts_anew(times: pd.Index) -> bool:
    """Whether the dates run one way, but for a few returns to the start."""
    steps = np.diff(pd.factorize(times, sort=True)[0])
    return 0 < min((steps < 0).mean(), (steps > 0).mean()) <= 0.2


def _unit_column(frame: pd.DataFrame, dates: pd.Index) -> str | None:
    """The column of units that tells the rows of each date apart, if there is one."""
    for name, column in frame.items():
        few = 1 < column.nunique() <= len(frame) / 4
        if few and stacking.names_units(pd.Index(column)):
            rows = frame[[dates.name, name]].dropna()
            if not rows.duplicated().any():
                return str(name)
    return None
