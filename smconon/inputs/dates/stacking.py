"""Telling several units' series, stacked in one frame, from one series."""

import re

import numpy as np
import pandas as pd

from smconon.inputs.dates.spellings import resembles_date, spells_time, varying_levels

_PART_LABEL = re.compile(r"[QMHW]?\d")
_PART_NAME = re.compile(r"half|semester|q|month|week|day|hour|minute|period|season|time|bar", re.I)
_UNIT_NAME = re.compile(r"(^|_)id$|country|firm|entity|unit|region|state|code|ticker|sector", re.I)


def stacked(evidence: str, verb: str = "look like") -> str:
    return (
        f"The rows {verb} a stacked panel: {evidence}. The models take one row for each date. "
        "Choose one unit, as with frame.xs(unit, level=...) or frame[frame[column] == unit], or "
        "give each its own columns with unstack() or pivot()."
    )


def recur(times: pd.Index) -> bool:
    """Whether dates are repeated too often for that to be a typing error."""
    return times.duplicated().sum() >= max(5, len(times) / 5)


def begin_again(times: pd.Index) -> bool:
    """Whether the same dates run one way, but for a few returns to the start."""
    steps = np.diff(pd.factorize(times, sort=True)[0])
    return recur(times) and 0 < min((steps < 0).mean(), (steps > 0).mean()) <= 0.2


def names_units(labels: pd.Index) -> bool:
    """Whether labels beside a date seem to name units, as "DE" does and "Q1" or "10:00" do not."""
    name = str(labels.name)
    first = labels[0]
    is_word = isinstance(first, str) and not (_PART_LABEL.match(first) or resembles_date(first))
    return bool(_UNIT_NAME.search(name)) or (is_word and not _PART_NAME.match(name))


def check_levels(times: pd.MultiIndex) -> str | None:
    """Refuse dates that begin again for each unit. Return a caution if units may share a date."""
    levels = varying_levels(times)
    if len(levels) < 2 or levels[-1].is_unique:
        return None
    for position, level in enumerate(levels):
        evidence = f"a level of the index holds {level.unique()[:3].tolist()}, on the same dates"
        before_dates = any(spells_time(later) for later in levels[position + 1 :])
        if not spells_time(level) and (before_dates or _UNIT_NAME.search(str(level.name))):
            raise ValueError(stacked(evidence))
        numbered = position > 0 and level.name is None and level.dtype.kind in "iu"
        if names_units(level) or (numbered and level.max() not in (2, 4, 12, 52, 53, 365, 366)):
            return stacked(evidence, "may be")
    return None
