"""The user's future values of outside series, held against the dates that follow the sample."""

from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import spacing
from smconon.inputs.columns import Columns, read_columns
from smconon.inputs.dates import future_index, label, rows_at
from smconon.inputs.options import quoted
from smconon.inputs.sample import Sample
from smconon.inputs.spellings import as_times, is_date, is_dated, marks_time
from smconon.inputs.tables import date_names, from_foreign
from smconon.inputs.transform import Transform, as_rows, is_row
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array

_CURE = "Put it on the dates of the forecast, or pass an array."


def read_future(
    given: Any, role: str, steps: int, sample: Sample, transform: Transform | None
) -> Columns:
    """`steps` rows of one input, matched by name and date where they have these."""
    names = sample.names(role)
    if given is None and not (names and steps):
        return Columns(np.empty((steps, len(names))), names)
    if not names:
        raise ValueError(f"The model has no outside series as {role}, so leave {role} out.")
    sources = transform.sources if transform else []
    wanted = f"Pass {role}= with {steps} future rows of {quoted(sources or names)}."
    if given is None:
        raise ValueError(f"The forecast depends on the future of {role}. {wanted}")
    frame, labelled = _as_table(given, role, sample, names + sources)
    if transform and not labelled and np.ndim(given) == 0:
        raise ValueError(
            f"{role}={given!r} could be a value before or after the formula's transform. Name it "
            f"in a dict, as one of {quoted(dict.fromkeys(sources + names))}."
        )
    absent = [name for name in names if labelled and name not in frame]
    if absent and not transform:
        raise ValueError(f"{role} has no column {absent[0]!r}. {wanted}")
    if not labelled and np.ndim(given) == 1 and len(frame) == len(names) > 1:
        frame = frame.T.reset_index(drop=True)
    pandas = isinstance(given, pd.Series | pd.DataFrame)
    counted = not pandas and frame.index.equals(pd.RangeIndex(len(frame)))
    rows, dates = _rows(None if counted else frame.index, len(frame), sample.index, steps, role)
    frame = frame.iloc[rows]
    if len(frame) == steps:
        if absent and transform:
            frame = transform.originals(frame)
            frame = transform.after_sample(frame if dates is None else frame.set_axis(dates))
        values = read_columns(frame[names] if labelled else frame, role, "x").values
        if values.shape == (steps, len(names)) and np.isfinite(values).all():
            return Columns(values, names, dates)
    raise ValueError(f"{role} has the wrong shape, or a missing value. {wanted}")


def _as_table(given: Any, role: str, sample: Sample, known: list[str]) -> tuple[pd.DataFrame, bool]:
    frame, labelled = as_rows(given, known)
    if is_row(given, known) and is_date(given.name):
        # The sample's last row is a way to say that nothing changes.
        past = as_times(sample.index)
        when = spacing.in_days(as_times(pd.Index([given.name])))
        days = spacing.in_days(past)
        if when is not None and days is not None:
            steps = np.diff(days)
            if not -steps.min() < when[0] - days[-1] <= 1.5 * steps.max():
                warn(
                    f"{role} is the row of {label(given.name)}, but is used for the date after "
                    f"{label(past[-1])}. To mean that, pass it as a dict.",
                    DataWarning,
                )
    if labelled and not is_dated(as_times(frame.index)):
        # Dates in a column are checked like those in an index.
        others = frame.drop(columns=known, errors="ignore")
        for name in [*({sample.index.name or "index"} & set(others)), *date_names(others)]:
            if frame[name].is_unique and marks_time(as_times(pd.Index(frame[name]))):
                return frame.set_index(name, drop=False), True
    # A model that was fitted to an array has no names of the user's to match.
    unnamed = all(name[1:] == str(i + 1) for i, name in enumerate(known))
    if unnamed and from_foreign(given) is not None and not set(known) & set(frame):
        return frame.drop(columns=frame.index.name, errors="ignore"), False
    return frame, labelled


def _rows(
    given: pd.Index | None, length: int, index: pd.Index, steps: int, role: str
) -> tuple[Array, pd.Index | None]:
    """The rows for the next dates, and those dates: by date where both sides have any."""
    future, past = future_index(index, steps), as_times(index)
    times = pd.RangeIndex(length) if given is None else as_times(given)
    if given is not None and times.inferred_type == index.inferred_type == "string":
        # The sample's dates may settle whether the day or the month comes first.
        times = as_times(pd.Index([*index, *given]))[len(index) :]
    regular = future.name != "step"
    # Whole numbers beside dates are row numbers, even if they look like years.
    comparable = (
        is_dated(times)
        and is_dated(past)
        and len({x.dtype.kind in "iu" for x in (times, past)}) == 1
    )
    if regular and given is not None:
        rows = rows_at(times, future)
        if (rows >= 0).all():
            return rows, future
        if is_dated(times) and is_dated(future):
            absent = label(future[np.argmax(rows < 0)])
            raise ValueError(f"{role} has no single row for {absent}. {_CURE}")
    elif comparable and past.is_monotonic_increasing:
        rows = _following(times, past, steps, role)
        return rows, times[rows]
    if (later := _next_labels(times, past, steps, role)) is not None:
        return later, future if regular else None
    # Undated rows beyond the one spare that exog_coint has may well be the sample's own.
    return np.arange(min(length, steps) if length <= steps + 1 else length), (
        future if regular else None
    )


def _next_labels(times: pd.Index, past: pd.Index, steps: int, role: str) -> Array | None:
    """The next rows by decimal years, weeks and other numbers, which only may be dates."""
    numbers = all(
        marks_time(x) and all(x.get_level_values(i).dtype.kind in "iuf" for i in range(x.nlevels))
        for x in (times, past)
    )
    if not (numbers and times.nlevels == past.nlevels and past.is_monotonic_increasing):
        return None
    order = times.argsort()
    rows = order[[item > past[-1] for item in times[order]]][:steps]
    grid = spacing.grid(past.append(times[rows]))
    if len(rows) == steps and (grid is None or (np.diff(grid[len(past) - 1 :]) == 1).all()):
        return rows
    warn(
        f"{role} begins at {label(times[0])} and does not continue the sample, which ends at "
        f"{label(past[-1])}. Its rows are taken as they stand. {_CURE}",
        DataWarning,
    )
    return None


def _following(times: pd.Index, past: pd.Index, steps: int, role: str) -> Array:
    """The first rows after an irregular sample, which must keep its pace."""
    if getattr(times, "tz", None) and getattr(past, "tz", None):
        times = times.tz_convert(past.tz)
    days, before = spacing.in_days(times), spacing.in_days(past)
    assert days is not None and before is not None
    order = days.argsort(kind="stable")
    rows = order[days[order] > before[-1]][:steps]
    if len(rows) < steps:
        raise ValueError(
            f"{role} has the wrong shape: {len(rows)} of its rows follow the sample's end, "
            f"{label(past[-1])}, and the forecast needs {steps}. {_CURE}"
        )
    usual, ahead = np.diff(before), np.diff(np.r_[before[-1], days[rows]])
    # A closure longer than any in the sample may be a holiday, or a row left out.
    most, typical = spacing.longest_step(usual), np.median(usual)
    doubtful = ahead > max(usual[usual <= most].max(), 4 * (0.9 < typical < 2), 1.5 * typical)
    refused = (ahead > most) | (ahead == 0)
    if typical >= 0.9:
        # The first step may be short just because a month is dated at its start.
        hurried = ahead < usual.min() / 2
        refused[1:] |= hurried[1:]
        doubtful |= hurried | (steps >= 3 and ahead.min() > 2 * typical)
    for fault in (refused, doubtful):
        if fault.any():
            step = int(fault.argmax())
            earlier = times[rows[step - 1]] if step else past[-1]
            message = (
                f"{role} goes from {label(earlier)}{'' if step else ', where the sample ends,'} to "
                f"{label(times[rows[step]])}, which is not how the sample's dates follow one "
                f"another. {_CURE}"
            )
            if fault is not doubtful:
                raise ValueError(message)
            warn(message, DataWarning)
    return rows


def future_periods(sample: Sample, steps: int, dates: pd.Index | None) -> Array:
    """The periods after the sample. Weekdays skip the holidays that the dates show."""
    ahead, week = np.arange(1, steps + 1), sample.calendar.week
    if week is not None:
        dates = future_index(sample.index, steps) if dates is None else dates
        if isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
            last = spacing.working_days(as_times(sample.index)[-1:], week)
            ahead = spacing.working_days(dates, week) - last
    return sample.periods[-1] + ahead
