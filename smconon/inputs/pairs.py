"""From the user's table to the rows on which each pair of its series is compared."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations_with_replacement, compress
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits, options
from smconon.inputs.dates.timeline import missing_period, place, timeline
from smconon.inputs.sample import MISSING, check_names, closed_gaps, complete_rows
from smconon.inputs.tables import suspects
from smconon.inputs.tables.alignment import explain_no_overlap
from smconon.inputs.tables.cells import as_floats, check_separator
from smconon.inputs.tables.columns import name_of
from smconon.inputs.tables.frames import as_frame, observations
from smconon.inputs.tables.unused_dates import check_unused_dates
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class PairGroup:
    """Series that are compared on the same rows, oldest first.

    Attributes
    ----------
    periods : ndarray
        The period of each row. A pair whose sample skips a period cannot be tested.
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


def read_pairs(data: Any, missing: str) -> tuple[pd.Index, Iterator[PairGroup]]:
    """The series' labels, and parts that hold each pair once. Only "drop" makes several parts."""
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
    ordered = frame.iloc[axis.order]
    index = ordered.index
    values = _numbers(ordered, names)
    suspects.check_no_dates(values, names, index)
    check_unused_dates(frame)
    skips = np.flatnonzero(np.diff(axis.periods) > 1)
    absent = np.isnan(values)
    about_spacing = explain_no_overlap(absent, names, index) or axis.spacing_caution()
    for caution in filter(None, (axis.order_caution, about_spacing)):
        warn(caution, DataWarning)
    suspects.warn_of_sentinels(values, names, index)
    suspects.warn_of_counters(values, names)
    if missing == "raise":
        # A column of text is reported with its pairs.
        readable = frame.isna().all().to_numpy() | ~absent.all(axis=0)
        complete_rows(values[:, readable], list(compress(names, readable)), index, missing)
        if len(skips):
            raise ValueError(missing_period(index, skips[0]))
    labels = frame.columns.to_flat_index()
    if missing != "drop":
        first, second = np.triu_indices(len(names), 1)
        slots = np.arange(len(first))
        return labels, iter([PairGroup(ordered, axis.periods, first, second, slots)])
    # These are the rows from each series' first value to its last.
    inside = np.maximum.accumulate(~absent) & np.maximum.accumulate(~absent[::-1])[::-1]
    _warn_of_gaps(absent & inside, skips, names, index)
    return labels, _parts(ordered, _calendars(absent & inside, inside))


def _check_shape(rows: int, count: int) -> None:
    if count < 2 or rows < 2:
        raise ValueError(
            f"screen_pairs needs rows of at least two series, not the shape {(rows, count)}."
        )
    most = limits.SCREENED_SERIES
    if count > most or rows * count > limits.SCREENED_VALUES:
        fewer = "fewer" if count > most else "fewer series or rows"
        raise ValueError(
            f"{count:,} series on {rows:,} rows make {count * (count - 1) // 2:,} pairs, and the "
            f"limit is {most * (most - 1) // 2:,} pairs ({most:,} series) and "
            f"{limits.SCREENED_VALUES:,} values. Put each series in a column, and screen {fewer}."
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
    columns, starts = np.nonzero(edges > 0)
    _, stops = np.nonzero(edges < 0)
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
    """Masks of holidays, each with the series that lack just those rows between their ends."""
    calendars: list[tuple[Array, list[int]]] = []
    for column in np.argsort(-inside.sum(axis=0), kind="stable"):
        missing_rows = holes[:, column].copy()
        covered = inside[:, column].copy()
        for holidays, members in calendars:
            if np.array_equal(holidays & covered, missing_rows):
                members.append(int(column))
                break
        else:
            calendars.append((missing_rows, [int(column)]))
    return calendars


def _parts(frame: pd.DataFrame, calendars: list[tuple[Array, list[int]]]) -> Iterator[PairGroup]:
    """For every two calendars, the pairs with a series from each, on the rows that both have."""
    for (our_gaps, ours), (their_gaps, theirs) in combinations_with_replacement(calendars, 2):
        columns = np.union1d(ours, theirs)
        wanted = np.outer(np.isin(columns, ours), np.isin(columns, theirs))
        first, second = np.nonzero(np.triu(wanted | wanted.T, 1))
        if len(first):
            rows = np.flatnonzero(~(our_gaps | their_gaps))
            i, j = columns[[first, second]]
            slots = i * frame.shape[1] - i * (i + 1) // 2 + j - i - 1
            yield PairGroup(frame.iloc[rows, columns], np.arange(len(rows)), first, second, slots)
