"""Telling several units' series, stacked in one frame, from one series."""

import datetime
import re

import pandas as pd

from smconon.inputs.labels import place
from smconon.inputs.spellings import as_times, marks_time, varying_levels

_PARTS_OF_A_YEAR = (2, 4, 12, 52, 53, 365, 366)
CALENDAR = re.compile(r"half|semester|q|month|week|day|hour|minute|period|season|time", re.I)
_UNITS = re.compile(r"(^|_)id$|country|firm|entity|unit|region|state|code|ticker|sector", re.I)
_CURE = (
    "The models take one row for each date. Choose one unit, as with frame.xs(unit, level=...) "
    "or frame[frame[column] == unit], or give each its own columns with unstack() or pivot()."
)


def stacked(evidence: str) -> ValueError:
    return ValueError(f"The rows look like a stacked panel: {evidence}. {_CURE}")


def recur(times: pd.Index) -> bool:
    """Whether dates are repeated too often for a slip."""
    return times.duplicated().sum() >= max(5, len(times) / 5)


def check_repeats(times: pd.Index, index: pd.Index) -> None:
    if recur(times):
        repeats = times.duplicated()
        row = int(repeats.argmax())
        coarse = times.is_monotonic_increasing or times.is_monotonic_decreasing
        raise stacked(
            f"the index repeats {place(index, row)} and {times[repeats].nunique() - 1} other labels"
            + " (if these are too coarse to tell the rows apart, use finer dates)" * coarse
        )


def check_levels(index: pd.Index, times: pd.MultiIndex) -> str | None:
    """Refuse a level of units beside one of dates. Return a caution where it might be either."""
    levels = varying_levels(times)
    if len(levels) < 2:
        return None
    dated = [marks_time(as_times(level)) for level in levels]
    # The time axis comes first, and then ever finer divisions of it.
    axis = dated.index(True) if any(dated) else 0
    caution = None
    for position, level in enumerate(levels):
        name, whole = str(level.name), level.dtype.kind in "iu"
        if dated[position] or isinstance(level[0], datetime.time | datetime.timedelta):
            continue
        which = f"level {level.name!r}" if level.name is not None else "one level"
        evidence = f"{which} of the index holds {level.unique()[:3].tolist()}, on the same dates"
        named = bool(CALENDAR.match(name))
        if position < axis or _UNITS.search(name) or not (whole or named):
            if levels[-1].is_unique:
                continue
            raise stacked(evidence)
        of_a_year = levels[axis].dtype.kind in "iu" and whole and level.max() in _PARTS_OF_A_YEAR
        if position > axis and not (named or of_a_year):
            caution = f"The rows may be a stacked panel: {evidence}. {_CURE}"
    # Text such as 2000D001 has one level, and so is no panel.
    return caution if isinstance(index[0], tuple) else None
