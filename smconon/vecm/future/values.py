"""Reading the user's future values of outside series, and matching them to the forecast's dates."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates import spacing
from smconon.inputs.dates.labels import label, place
from smconon.inputs.dates.periods import clock, has_clock, on_one_scale, rows_at
from smconon.inputs.dates.spellings import as_times, as_times_after, is_date, is_dated, marks_time
from smconon.inputs.dates.timeline import future_index
from smconon.inputs.formula.transform import Transform, as_rows, is_row
from smconon.inputs.options import quoted
from smconon.inputs.sample import Sample
from smconon.inputs.tables.columns import Columns, are_default_names, read_columns
from smconon.inputs.tables.frames import date_names, from_foreign
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array

_CURE = "Put it on the dates of the forecast, or pass an array to take its rows as they stand."
# From the Thursday before Easter to the Tuesday after it.
_LONG_WEEKEND = 5


def read_future(
    given: Any, role: str, steps: int, sample: Sample, transform: Transform | None
) -> Columns:
    """`steps` rows of one input, matched by name and date where they have these.

    The result has an index only if the input's own dates chose its rows.
    """
    names = sample.names(role)
    if given is None and not (names and steps):
        return Columns(np.empty((steps, len(names))), names)
    if not names:
        raise ValueError(f"The model has no outside series as {role}, so leave {role} out.")
    sources = transform.sources if transform else []
    wanted = f"{steps} future rows of {quoted(sources or names)}"
    if given is None:
        raise ValueError(
            f"The forecast depends on the future of {role}. Pass {role}= with {wanted}."
        )
    frame, labelled = _as_table(given, role, sample, names + sources)
    if transform and not labelled and np.ndim(given) == 0:
        raise ValueError(
            f"{role}={given!r} could be a value before or after the formula's transform. Name it "
            f"in a dict, as one of {quoted(dict.fromkeys(sources + names))}."
        )
    absent = [name for name in names if labelled and name not in frame]
    if absent and not transform:
        raise ValueError(f"{role} has no column {absent[0]!r}. Pass {wanted}.")
    if not labelled and np.ndim(given) == 1 and len(frame) == len(names) > 1:
        frame = frame.T.reset_index(drop=True)
    # A longer frame that is numbered from 0 may hold the sample's rows too. An array never does.
    has_labels = isinstance(given, pd.Series | pd.DataFrame) and len(frame) > steps + 1
    if has_labels or not frame.index.equals(pd.RangeIndex(len(frame))):
        rows, dates = _rows(frame.index, sample, steps, role)
    else:
        rows = _by_position(len(frame), steps)
        dates = None
    frame = frame.iloc[rows]
    if len(frame) == steps:
        if absent and transform:
            labels = future_index(sample.index, steps) if dates is None else dates
            frame = transform.originals(frame)
            frame = transform.after_sample(
                frame if labels.name == "step" else frame.set_axis(labels)
            )
        values = read_columns(frame[names] if labelled else frame, role, "x").values
        if values.shape == (steps, len(names)) and np.isfinite(values).all():
            return Columns(values, names, dates)
    raise ValueError(f"{role} has the wrong shape, or a missing value. Pass {wanted}.")


def _as_table(given: Any, role: str, sample: Sample, known: list[str]) -> tuple[pd.DataFrame, bool]:
    """The input as a table, and whether its columns are to be matched by name."""
    frame, labelled = as_rows(given, known)
    if is_row(given, known) and is_date(given.name):
        # The sample's last row is a way to say that nothing changes.
        row = as_times(pd.Index([given.name]))
        past = as_times(sample.index)
        if has_clock(row) and has_clock(past):
            *usual, ahead = np.diff(clock(past, row))
            if not -min(usual) < ahead <= 1.5 * max(usual):
                warn(
                    f"{role} is the row of {label(given.name)}, but is used for the date after "
                    f"{place(past, -1)}. To mean that, pass it as a dict.",
                    DataWarning,
                )
    if labelled and not is_dated(as_times(frame.index)):
        # Dates in a column are checked like those in an index.
        others = frame.drop(columns=known, errors="ignore")
        for name in [*({sample.index.name or "index"} & set(others)), *date_names(others)]:
            if frame[name].is_unique and marks_time(as_times(pd.Index(frame[name]))):
                return frame.set_index(name, drop=False), True
    if are_default_names(known) and from_foreign(given) is not None and not set(known) & set(frame):
        return frame.drop(columns=frame.index.name, errors="ignore"), False
    return frame, labelled


def _rows(given: pd.Index, sample: Sample, steps: int, role: str) -> tuple[Array, pd.Index | None]:
    """The rows for the next steps, and their dates if the labels chose them."""
    if not steps:
        return np.arange(0), None
    index = sample.index
    future = future_index(sample.index, steps)
    past = as_times(index)
    times = as_times_after(index, given)
    if future.name != "step":
        rows = rows_at(times, future)
        if (rows >= 0).all():
            return rows, future
        # Only trading days may skip a date, for a holiday.
        if is_dated(times) and is_dated(future) and not (has_clock(times) and _has_closures(past)):
            absent = place(future, int(np.argmax(rows < 0)))
            raise ValueError(f"{role} has no single row for {absent}. {_CURE}")
    if has_clock(times) and has_clock(past) and past.is_monotonic_increasing:
        if getattr(times, "tz", None) and getattr(past, "tz", None):
            times = times.tz_convert(past.tz)
        moments = clock(*reversed(on_one_scale(times, past)))
        rows = _following((moments - moments[0]) / np.timedelta64(1, "D"), times, past, steps, role)
        return rows, times[rows].rename(index.name)
    days = spacing.in_days(past.append(times)) if times.nlevels == past.nlevels else None
    if days is not None:
        # Decimal years and numbered weeks only may be dates, so they are never refused.
        with suppress(ValueError):
            return _following(days, times, past, steps, role), None
    rows = _by_position(len(given), steps)
    if len(rows) == steps and (days is not None or _disagree(times, past, sample)):
        warn(
            f"{role} begins at {place(given, 0)} and does not continue the sample, which ends at "
            f"{place(index, -1)}. It is matched by position. {_CURE}",
            DataWarning,
        )
    return rows, None


def _by_position(length: int, steps: int) -> Array:
    """The positions to take from undated rows.

    One spare row is dropped, since exog_coint may have it. A longer input may hold the sample's
    own rows, so it is kept whole, and the caller refuses its shape.
    """
    return np.arange(min(length, steps) if length <= steps + 1 else length)


def _has_closures(past: pd.Index) -> bool:
    """Whether the sample leaves out nights or weekends, whatever freq it states."""
    unstated = pd.DatetimeIndex(past, freq=None) if isinstance(past, pd.DatetimeIndex) else past
    return has_clock(past) and spacing.grid(unstated) is None


def _disagree(times: pd.Index, past: pd.Index, sample: Sample) -> bool:
    """Whether labels that cannot be matched say something other than "the next rows"."""
    if times.dtype.kind in "iu" and not marks_time(times):
        # They may number the steps, or the rows of the table that the sample came from.
        starts = (1,) if past.dtype.kind in "iu" else (1, len(sample.calendar.periods))
        return times[0] not in starts or not times.is_monotonic_increasing
    in_sample = times.nlevels == past.nlevels and times.isin(past).any()
    return in_sample or (marks_time(times) and not times.is_monotonic_increasing)


def _following(days: Array, times: pd.Index, past: pd.Index, steps: int, role: str) -> Array:
    """The first rows after the sample, which must keep its pace. `days` are those of both."""
    before, days = np.split(days, [len(past)])
    order = days.argsort(kind="stable")
    rows = order[days[order] > before[-1]][:steps]
    if len(rows) < steps:
        raise ValueError(
            f"{role} has the wrong shape: {len(rows)} of its rows follow the sample's end, "
            f"{place(past, -1)}, and the forecast needs {steps}. {_CURE}"
        )
    usual = np.diff(before)
    ahead = np.diff(days[rows], prepend=before[-1])
    longest = spacing.longest_step(usual)
    typical = np.median(usual)
    refused = (ahead > longest) | (ahead == 0)
    # A closure longer than any in the sample may be a holiday, or a row left out.
    unusual = ahead > max(usual[usual <= longest].max(), 1.5 * typical, _LONG_WEEKEND)
    unusual |= ahead < usual.min() / 2
    if steps >= 3 and ahead.min() > 2 * typical:
        # Every step is long, as when the input has a lower frequency than the sample.
        unusual[:] = True
    if round(typical) == 1:
        # Daily rows should fall on weekdays that the sample has.
        unusual |= ~np.isin(days[rows].round() % 7, before.round() % 7)
    if (refused | unusual).any():
        step = int(np.argmax(refused if refused.any() else unusual))
        earlier = (
            label(times[rows[step - 1]]) if step else f"{label(past[-1])}, where the sample ends,"
        )
        message = (
            f"{role} goes from {earlier} to {label(times[rows[step]])}, which is not how the "
            f"sample's dates follow one another. {_CURE}"
        )
        if refused.any():
            raise ValueError(message)
        warn(message, DataWarning)
    return rows
