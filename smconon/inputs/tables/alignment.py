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
    n_given = len(timeline(item.index).times)
    n_wanted = len(timeline(index).times)
    rows = rows_at(as_times(item.index), as_times(index))
    if (rows < 0).any():
        mismatch = f"it has no single row for {place(index, int(np.argmax(rows < 0)))}"
    elif len(set(rows)) < n_given:
        mismatch = f"it also has {place(item.index, np.setdiff1d(np.arange(n_given), rows)[0])}"
    elif n_given < n_wanted:
        mismatch = "it has a lower frequency"
    else:
        return rows
    cure = f"Put both on one index, as with {role}.reindex(endog.index)."
    if conversion := _conversion_advice(item.index, index):
        cure = f"{conversion} {cure}"
    elif not item.index.isin(index).any() and n_given == n_wanted:
        cure = f"If their rows correspond, pass {role}.set_axis(endog.index)."
    raise ValueError(
        f"{role} ({quoted(item.names)}) is on other dates than endog: {mismatch}. {cure}"
    )


def explain_no_overlap(absent: Array, names: list[str], index: pd.Index) -> str | None:
    """Advice for a series that shares no row with the first, as it writes its dates otherwise."""
    present = ~absent
    apart = np.flatnonzero(present.any(axis=0) & ~present[present[:, 0]].any(axis=0))
    if not (len(apart) and present[:, 0].any() and has_clock(index)):
        return None
    first = index[present[:, 0]]
    other = index[present[:, apart[0]]]
    # Series that only cover different years need no conversion.
    overlap = first[0] < other[-1] and other[0] < first[-1]
    if not overlap or (conversion := _conversion_advice(first, other)) is None:
        return None
    return (
        f"{names[0]!r} begins at {label(first[0])} and {names[apart[0]]!r} at {label(other[0])}, "
        f"and they share no row. {conversion} Then join them again."
    )


def _conversion_advice(given: pd.Index, wanted: pd.Index) -> str | None:
    """The advice for two indexes that write their dates in two ways."""
    if not (has_clock(given) and has_clock(wanted)):
        return None
    freq = shared_frequency(given, wanted)
    stamped = [index for index in (given, wanted) if isinstance(index, pd.DatetimeIndex)]
    given_periods, periods = on_one_scale(given, wanted)
    if freq and stamped and periods.isin(given_periods).sum() > wanted.isin(given).sum():
        return (
            "They date their periods differently. Convert each that has timestamps with "
            f"frame.tz_localize(None).to_period({freq!r}).groupby(level=0).mean()."
        )
    if len(stamped) == 2 and (given.tz != wanted.tz or set(given.time) != set(wanted.time)):
        return (
            "Their times of day or time zones differ. For daily data, keep the date alone in "
            "each, with frame.set_axis(frame.index.tz_localize(None).normalize())."
        )
    return None
