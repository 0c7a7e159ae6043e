"""Telling several units' series, stacked in one frame, from one series."""

import re

import pandas as pd

from smconon.inputs.spellings import as_times, marks_time, resembles_date, varying_levels

_PARTS_OF_A_YEAR = (2, 4, 12, 52, 53, 365, 366)
_PART_NAME = re.compile(r"half|semester|q|month|week|day|hour|minute|period|season|time|bar", re.I)
_UNIT_NAME = re.compile(r"(^|_)id$|country|firm|entity|unit|region|state|code|ticker|sector", re.I)


def stacked(evidence: str, verb: str = "look like") -> str:
    return (
        f"The rows {verb} a stacked panel: {evidence}. The models take one row for each date. "
        "Choose one unit, as with frame.xs(unit, level=...) or frame[frame[column] == unit], or "
        "give each its own columns with unstack() or pivot()."
    )


def recur(times: pd.Index) -> bool:
    """Whether dates are repeated too often for a slip."""
    return times.duplicated().sum() >= max(5, len(times) / 5)


def names_units(labels: pd.Index) -> bool:
    """Whether labels beside a date seem to name units, as "DE" does and "Q1" or "10:00" do not."""
    name, first = str(labels.name), labels[0]
    if _UNIT_NAME.search(name):
        return True
    if _PART_NAME.match(name) or not isinstance(first, str):
        return False
    return not (re.match(r"[QMHW]?\d", first) or resembles_date(first))


def check_levels(times: pd.MultiIndex) -> str | None:
    """Refuse dates that begin again for each unit. Return a caution if units may share a date."""
    levels = varying_levels(times)
    if len(levels) < 2 or levels[-1].is_unique:
        return None
    dated = [marks_time(as_times(level)) for level in levels]
    # The time axis comes first, and then ever finer divisions of it.
    axis = dated.index(True) if any(dated) else 0
    for position, level in enumerate(levels):
        if dated[position]:
            continue
        which = f"level {level.name!r}" if level.name is not None else "one level"
        evidence = f"{which} of the index holds {level.unique()[:3].tolist()}, on the same dates"
        if position < axis or _UNIT_NAME.search(str(level.name)):
            raise ValueError(stacked(evidence))
        numbered = position > axis and level.name is None and level.dtype.kind in "iu"
        if names_units(level) or (numbered and level.max() not in _PARTS_OF_A_YEAR):
            return stacked(evidence, "may be")
    return None
