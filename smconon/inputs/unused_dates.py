"""Where the index only counts, holding the order of the rows against a column of dates."""

import numpy as np
import pandas as pd

from smconon.inputs import stacking
from smconon.inputs.dates import timeline
from smconon.inputs.spellings import as_times, is_dated, resembles_date, seem_to_fall
from smconon.inputs.tables import date_names
from smconon.inputs.warnings import DataWarning, warn


def check_unused_dates(frame: pd.DataFrame) -> None:
    """Refuse a stacked panel, and warn of disorder, unless some column vouches for the rows."""
    if frame.index.dtype.kind not in "iu" or is_dated(as_times(frame.index)):
        return
    columns = {name: pd.Index(frame[name].dropna()) for name in date_names(frame)}
    times = {name: as_times(dates) for name, dates in columns.items()}
    # Row numbers, and the numbers of months, say nothing for certain.
    times = {k: x for k, x in times.items() if x.dtype.kind not in "iuf" or x.min() >= 1000}
    faults = {name: _fault(columns[name], times[name]) for name in times}
    for name in times:
        if frame[name].iloc[-2:].isna().tolist() == [False, True] and frame.iloc[-1].notna().any():
            faults[name] = "stop before the last row, which may be a total"
    if any(fault is None and times[name].is_unique for name, fault in faults.items()):
        return
    for name, dates in times.items():
        if stacking.recur(dates) and (_starts_anew(dates) or _has_units(frame, dates)):
            raise stacking.stacked(f"column {name!r} has the same dates over and over")
    for name, fault in faults.items():
        if fault is not None:
            warn(
                f"The dates in column {name!r} {fault}, but the rows are taken as they stand: "
                "oldest first, and one period apart. Put them so, or make each row's own date "
                "the index, with set_index.",
                DataWarning,
            )
            return


def _fault(dates: pd.Index, times: pd.Index) -> str | None:
    if times is dates and dates.inferred_type == "string":
        odd = next((text for text in dates if not resembles_date(text)), None)
        if odd is not None:
            return f"include {odd!r}, which is no date"
        # Day and month may be in doubt, but the year is not.
        years = dates.str.extract(r"(\d{4})", expand=False).dropna()
        rising = years.is_monotonic_increasing and not seem_to_fall(dates)
        return None if rising else "are not in time order"
    if times.is_monotonic_decreasing and not times.is_monotonic_increasing:
        return "run newest first"
    if not times.is_unique and times.is_monotonic_increasing:
        # A year or a month may stand beside several rows.
        equal = isinstance(times, pd.DatetimeIndex) and times.value_counts().nunique() == 1
        return "are repeated, as in a stacked panel" if equal and times.nunique() > 1 else None
    try:
        axis = timeline(dates)
    except ValueError:
        return "are not in time order"
    if not axis.in_order:
        return "are not in time order"
    gaps = times.dtype.kind not in "iuf" or is_dated(times)
    return "have gaps" if gaps and (axis.periods[-1] >= len(times) or axis.oddity()) else None


def _starts_anew(times: pd.Index) -> bool:
    """Whether the dates run one way, but for a few returns to the start."""
    steps = np.diff(pd.factorize(times, sort=True)[0])
    return 0 < min((steps < 0).mean(), (steps > 0).mean()) <= 0.2


def _has_units(frame: pd.DataFrame, times: pd.Index) -> bool:
    """Whether a column of names, which are not those of seasons, tells a date's rows apart."""
    if len(times) < len(frame) or isinstance(times, pd.MultiIndex):
        return False
    units = False
    for name, column in frame.items():
        if column.dtype.kind == "O" and column.nunique() <= len(frame) / 4:
            pairs = pd.MultiIndex.from_arrays([times, column.astype(str)])
            if pairs.is_unique:
                if stacking.CALENDAR.match(str(name)) or as_times(pairs) is not pairs:
                    return False
                units = True
    return units
