"""Matching the rows of two inputs by their labels, and saying why they do not match."""

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import label, place
from smconon.inputs.dates.periods import has_clock, on_one_scale, rows_at, shared_frequency
from smconon.inputs.dates.spellings import as_times
from smconon.inputs.dates.timeline import timeline
from smconon.inputs.options import quoted
from smconon.inputs.tables.columns import Columns
from smconon.numerics.linalg import Array


def matching_rows(item: Columns, role: str, index: pd.Index) -> Array:
    """Where each of the index's dates lies in an input that has them in another order or form."""
    assert item.index is not None
    times, wanted = timeline(item.index).times, timeline(index).times
    rows = rows_at(as_times(item.index), as_times(index))
    if (rows < 0).any():
        problem = f"it has no single row for {place(index, int(np.argmax(rows < 0)))}"
    elif len(set(rows)) < len(times):
        problem = f"it also has {place(item.index, np.setdiff1d(np.arange(len(times)), rows)[0])}"
    elif len(times) < len(wanted):
        problem = "it has a lower frequency"
    else:
        return rows
    cure = f"Put both on one index, as with {role}.reindex(endog.index)."
    if conversion := _conversion(item.index, index):
        cure = f"{conversion} {cure}"
    elif not item.index.isin(index).any() and len(times) == len(wanted):
        cure = f"If their rows correspond, pass {role}.set_axis(endog.index)."
    raise ValueError(
        f"{role} ({quoted(item.names)}) is on other dates than endog: {problem}. {cure}"
    )


def why_disjoint(absent: Array, names: list[str], index: pd.Index) -> str | None:
    """Why the first series shares no row with another, if they only write their dates apart."""
    present = ~absent
    apart = np.flatnonzero(present.any(axis=0) & ~present[present[:, 0]].any(axis=0))
    if not (len(apart) and present[:, 0].any() and has_clock(index)):
        return None
    first, other = index[present[:, 0]], index[present[:, apart[0]]]
    # Series that only cover different years need no conversion.
    overlap = first[0] < other[-1] and other[0] < first[-1]
    conversion = _conversion(first, other) if overlap else None
    return conversion and (
        f"{names[0]!r} begins at {label(first[0])} and {names[apart[0]]!r} at {label(other[0])}, "
        f"and they share no row. {conversion} Then join them again."
    )


def _conversion(own: pd.Index, wanted: pd.Index) -> str | None:
    """The advice for two indexes that write their dates in two ways."""
    if not (has_clock(own) and has_clock(wanted)):
        return None
    freq = shared_frequency(own, wanted)
    stamped = [index for index in (own, wanted) if isinstance(index, pd.DatetimeIndex)]
    own_periods, periods = on_one_scale(own, wanted)
    if freq and stamped and periods.isin(own_periods).sum() > wanted.isin(own).sum():
        return (
            "They date their periods differently. Convert each that has timestamps with "
            f"frame.tz_localize(None).to_period({freq!r}).groupby(level=0).mean()."
        )
    if len(stamped) == 2 and (own.tz != wanted.tz or set(own.time) != set(wanted.time)):
        return (
            "Their times of day or time zones differ. For daily data, keep the date alone in "
            "each, with frame.set_axis(frame.index.tz_localize(None).normalize())."
        )
    return None
