"""From the user's table to the rows on which each pair of its series is compared."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits, options
from smconon.inputs.dates.timeline import missing_period, place, timeline
from smconon.inputs.sample import MISSING, check_names, closed_gaps, complete_rows
from smconon.inputs.tables import suspects
from smconon.inputs.tables.alignment import why_disjoint
from smconon.inputs.tables.cells import as_floats, check_separator
from smconon.inputs.tables.columns import name_of
from smconon.inputs.tables.frames import as_frame, observations
from smconon.inputs.tables.unused_dates import check_unused_dates
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class Part:
    """Series that are compared on the same rows, oldest first.

    Attributes
    ----------
    periods : ndarray
        Of the rows. No pair may span a skip.
    first, second : ndarray
        The pairs to test, as columns of `frame`, with first < second, sorted by `first`.
    slots : ndarray
        Their places among all pairs, in the order of ``np.triu_indices``.
    """

    frame: pd.DataFrame
    periods: Array
    first: Array
    second: Array
    slots: Array


def read_pairs(data: Any, missing: str) -> tuple[pd.Index, Iterator[Part]]:
    """The series' labels, and parts that hold each pair once: one, unless gaps are closed."""
    options.one_of("missing", missing, MISSING)
    frame = as_frame(data)
    check_separator(frame)
    _check_shape(*frame.shape)
    names = [name_of(label) for label in frame.columns]
    check_names(names)
    suspects.warn_of_dates_across(names, frame.index)
    rows, index = observations(frame)
    if len(rows) < len(frame):
        frame = frame.iloc[rows].set_axis(index)
    axis = timeline(frame.index)
    given, frame = frame, frame.iloc[axis.order]
    values, index = _numbers(frame, names), frame.index
    suspects.check_no_dates(values, names, index)
    check_unused_dates(given)
    skips = np.flatnonzero(np.diff(axis.periods) > 1)
    absent = np.isnan(values)
    for caution in filter(None, (axis.doubt, why_disjoint(absent, names, index) or axis.oddity())):
        warn(caution, DataWarning)
    suspects.warn_of_sentinels(values, names, index)
    suspects.warn_of_counters(values, names)
    if missing == "raise":
        # A column of text is reported with its pairs.
        read = frame.isna().all().to_numpy() | ~absent.all(axis=0)
        complete_rows(values[:, read], list(np.array(names)[read].tolist()), index, missing)
        if len(skips):
            raise ValueError(missing_period(index, skips[0]))
    labels = frame.columns.to_flat_index()
    if missing != "drop":
        first, second = np.triu_indices(len(names), 1)
        return labels, iter([Part(frame, axis.periods, first, second, np.arange(len(first)))])
    inside = np.maximum.accumulate(~absent) & np.maximum.accumulate(~absent[::-1])[::-1]
    _warn_of_gaps(absent & inside, skips, names, index)
    return labels, _parts(frame, _calendars(absent & inside, inside))


def _check_shape(rows: int, count: int) -> None:
    if count < 2 or rows < 2:
        raise ValueError(
            f"screen_pairs needs rows of at least two series, not the shape {(rows, count)}."
        )
    most = limits.SCREENED_SERIES
    if count > most or rows * count > limits.SCREENED_VALUES:
        raise ValueError(
            f"{count:,} series on {rows:,} rows make {count * (count - 1) // 2:,} pairs, and the "
            f"limit is {most * (most - 1) // 2:,} pairs ({most:,} series) and "
            f"{limits.SCREENED_VALUES:,} values. Put each series in a column, and screen fewer."
        )


def _numbers(frame: pd.DataFrame, names: list[str]) -> Array:
    """The frame as floats, with NaN for a column that cannot be read."""
    if all(dtype.kind in "fiub" for dtype in frame.dtypes):
        return frame.to_numpy(float, na_value=np.nan)
    values = np.full(frame.shape, np.nan, order="F")
    for position, (_, column) in enumerate(frame.items()):
        with suppress(ValueError):
            values[:, position] = as_floats(column, names[position])
    return values


def _warn_of_gaps(holes: Array, skips: Array, names: list[str], index: pd.Index) -> None:
    edges = np.diff(holes.T.astype(np.int8), prepend=0, append=0)
    (columns, starts), (_, stops) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    if len(starts):
        worst = (stops - starts).argmax()
        example = (
            f"the longest in {names[columns[worst]]!r} between {place(index, starts[worst] - 1)} "
            f"and {place(index, stops[worst])}"
        )
    elif len(skips):
        example = f"the first between {place(index, skips[0])} and {place(index, skips[0] + 1)}"
    else:
        return
    warn(closed_gaps(len(starts) + len(skips), example), DataWarning)


def _calendars(holes: Array, inside: Array) -> list[tuple[Array, list[int]]]:
    """Sets of holidays, each with the series that keep it for as long as they last."""
    calendars: list[tuple[Array, list[int]]] = []
    for column in np.argsort(-inside.sum(axis=0), kind="stable"):
        own, lasts = holes[:, column].copy(), inside[:, column].copy()
        for closed, members in calendars:
            if np.array_equal(closed & lasts, own):
                members.append(int(column))
                break
        else:
            calendars.append((own, [int(column)]))
    return calendars


def _parts(frame: pd.DataFrame, calendars: list[tuple[Array, list[int]]]) -> Iterator[Part]:
    count = frame.shape[1]
    for (closed, ours), (also, theirs) in combinations_with_replacement(calendars, 2):
        columns = np.union1d(ours, theirs)
        wanted = np.outer(np.isin(columns, ours), np.isin(columns, theirs))
        first, second = np.nonzero(np.triu(wanted | wanted.T, 1))
        if len(first):
            rows, i, j = np.flatnonzero(~(closed | also)), columns[first], columns[second]
            slots = i * count - i * (i + 1) // 2 + j - i - 1
            yield Part(frame.iloc[rows, columns], np.arange(len(rows)), first, second, slots)
