"""Many series, each ranked once, and their ranks on any overlap."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from smconon.induced.nulls.default import MIN_LEVELS, MIN_MOVES
from smconon.inputs.dates.timeline import missing_period, place
from smconon.inputs.tables.cells import as_floats
from smconon.inputs.tables.columns import name_of
from smconon.numerics.linalg import Array

MIN_OVERLAP = 30
#: The position of a series, or of one for each pair.
SeriesPositions = int | Array


@dataclass(frozen=True)
class Panel:
    """Arrays with a row for each series. Ranks and signs are zero where a value is missing.

    Attributes
    ----------
    unusable : dict
        Why a series cannot be tested at all, by its position.
    start, stop : ndarray
        The rows that each series spans.
    ranks : ndarray
        Twice the centred mid-ranks, which makes them whole numbers.
    order, n_below, n_at_most : ndarray
        The rows from the lowest value up, and for each row the number of values under it, and
        under or equal to it.
    signs : ndarray
        The signs of the changes.
    moves_before, rises_before, repeats_before, gaps_before, skips_before : ndarray
        Running sums: of non-zero changes, of signs, of the products of successive signs, of rows
        that are missing or infinite, and of periods that the index skips.
    """

    names: list[str]
    index: pd.Index
    unusable: dict[int, str]
    start: Array
    stop: Array
    ranks: Array
    order: Array
    n_below: Array
    n_at_most: Array
    signs: Array
    moves_before: Array
    rises_before: Array
    repeats_before: Array
    gaps_before: Array
    skips_before: Array

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, periods: Array) -> "Panel":
        """Rank the columns of a frame, whose rows fall in these numbered periods."""
        names = [name_of(label) for label in frame.columns]
        values, unusable = _read_values(frame, names)
        nobs = values.shape[1]
        present = ~np.isnan(values)
        finite = np.isfinite(values)
        start = present.argmax(axis=1)
        stop = np.where(present.any(axis=1), nobs - present[:, ::-1].argmax(axis=1), 0)

        # Missing values sort last, where they leave the others' ranks as they are.
        values = np.where(finite, values, np.inf)
        dtype = np.int16 if nobs < 2**14 else np.int32
        n_below = rankdata(values, "min", axis=1).astype(dtype) - 1
        n_at_most = rankdata(values, "max", axis=1).astype(dtype)
        n_finite = finite.sum(axis=1, keepdims=True).astype(dtype)
        ranks = (n_below + n_at_most - n_finite) * finite

        has_change = finite[:, 1:] & finite[:, :-1]
        signs = (np.sign(np.diff(ranks, axis=1)) * has_change).astype(np.float32)
        repeats = (signs[:, 1:] * signs[:, :-1]).astype(np.int8)
        return cls(
            names=names,
            index=frame.index,
            unusable=unusable,
            start=start,
            stop=stop,
            ranks=ranks,
            order=values.argsort(axis=1).astype(dtype),
            n_below=n_below,
            n_at_most=n_at_most,
            signs=signs,
            moves_before=_running_sums(signs != 0),
            rises_before=_running_sums(signs.astype(np.int8)),
            repeats_before=_running_sums(repeats),
            gaps_before=_running_sums(~finite),
            skips_before=_running_sums(np.diff(periods) > 1),
        )

    def overlap(self, first: SeriesPositions, second: SeriesPositions) -> tuple[Array, Array]:
        """Return the first row that both series span, and the row after the last."""
        start = np.maximum(self.start[first], self.start[second])
        return start, np.maximum(np.minimum(self.stop[first], self.stop[second]), start)

    def _count_moves(self, series: SeriesPositions, start: Array, stop: Array) -> Array:
        """How often a series changes on these rows."""
        last = np.maximum(stop - 1, start)
        return self.moves_before[series, last] - self.moves_before[series, start]

    def sums_of_signs(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """Sums, (2, pairs), over testable overlaps: of moves, signs and successive products."""
        start, stop = self.overlap(first, second)
        series = np.array([first, second])
        rises = self.rises_before[series, stop - 1] - self.rises_before[series, start]
        repeats = self.repeats_before[series, stop - 2] - self.repeats_before[series, start]
        return self._count_moves(series, start, stop), rises, repeats

    def testable(self, first: Array, second: Array) -> Array:
        """Return which pairs have an unbroken overlap with enough rows and enough changes."""
        start, stop = self.overlap(first, second)
        readable = ~np.isin(np.arange(len(self.names)), list(self.unusable))
        usable = readable[first] & readable[second]
        usable &= stop - start >= MIN_OVERLAP
        usable &= self.skips_before[np.maximum(stop - 1, start)] == self.skips_before[start]
        for series in (first, second):
            usable &= self.gaps_before[series, stop] == self.gaps_before[series, start]
            usable &= self._count_moves(series, start, stop) >= MIN_MOVES
        return usable

    def why_untestable(self, first: int, second: int) -> str:
        """Why a pair is not testable."""
        start, stop = self.overlap(first, second)
        for series in (first, second):
            if series in self.unusable:
                return self.unusable[series]
        if stop - start < MIN_OVERLAP:
            return f"The series overlap on {stop - start} rows, and the test needs {MIN_OVERLAP}."
        for series in (first, second):
            name = self.names[series]
            gaps = self.gaps_before[series]
            if gaps[stop] > gaps[start]:
                row = int(np.searchsorted(gaps, gaps[start] + 1)) - 1
                where = place(self.index, row)
                remedy = "Fill the gap, or pass missing='drop' to close it."
                return f"Series {name!r} is missing or infinite at {where}. {remedy}"
            moves = self._count_moves(series, start, stop)
            if moves < MIN_MOVES:
                how = f"changes only {moves} times" if moves else "is constant"
                return f"Series {name!r} {how} on the overlap, and must change {MIN_MOVES} times."
        row = int(np.searchsorted(self.skips_before, self.skips_before[start] + 1))
        return missing_period(self.index, row - 1)

    def on_overlaps(self, series: int, partners: Array) -> tuple["OverlapRanks", "OverlapRanks"]:
        """Rank a series on its overlap with each partner, and each partner on that overlap.

        If all the overlaps are the same, the series is ranked once and has a single row.
        """
        start, stop = self.overlap(series, partners)
        same_overlap = (start == start[0]).all() and (stop == stop[0]).all()
        count = 1 if same_overlap else len(partners)
        series_ranks = self._ranks_within(np.full(count, series), start[:count], stop[:count])
        return series_ranks, self._ranks_within(partners, start, stop)

    def by_overlap(self, first: Array, second: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Group the pairs by their overlap, so that a series is ranked once for each group.

        Yields the positions of a group's pairs, the centred ranks of its series on the overlap, and
        for each pair the two rows of those ranks, (pairs, 2).
        """
        if not len(first):
            return
        start, stop = self.overlap(first, second)
        order = np.lexsort((start, stop))
        is_new_overlap = (np.diff(start[order]) != 0) | (np.diff(stop[order]) != 0)
        for pairs in np.split(order, np.flatnonzero(is_new_overlap) + 1):
            series, members = np.unique(np.r_[first[pairs], second[pairs]], return_inverse=True)
            starts = np.full(len(series), start[pairs[0]])
            stops = np.full(len(series), stop[pairs[0]])
            doubled = self._ranks_within(series, starts, stops).ranks[:, starts[0] : stops[0]]
            yield pairs, doubled * np.float32(0.5), members.reshape(2, -1).T

    @cached_property
    def _trends(self) -> Array:
        return _correlation_with_time(self.ranks, self.stop - self.start)

    def _ranks_within(self, series: Array, start: Array, stop: Array) -> "OverlapRanks":
        """Rank each of these series among its own rows from `start` to `stop`.

        Nothing is sorted again. A rank follows from the full order, by counting the smaller values
        whose dates remain.
        """
        ranks = self.ranks[series]
        trends = self._trends[series]
        shortened = (start != self.start[series]) | (stop != self.stop[series])
        if not shortened.any():
            return OverlapRanks(ranks, trends)
        series = series[shortened]
        start = start[shortened, None]
        stop = stop[shortened, None]
        order = self.order[series]
        remaining = _running_sums((order >= start) & (order < stop))
        n_below = np.take_along_axis(remaining, self.n_below[series], 1)
        n_at_most = np.take_along_axis(remaining, self.n_at_most[series], 1)
        dates = np.arange(ranks.shape[1])
        inside = (dates >= start) & (dates < stop)
        ranks[shortened] = (n_below + n_at_most - (stop - start)) * inside
        trends[shortened] = _correlation_with_time(ranks[shortened], (stop - start)[:, 0])
        return OverlapRanks(ranks, trends)


class OverlapRanks(NamedTuple):
    """Twice the centred mid-ranks, zero outside an overlap, and their correlations with time."""

    ranks: Array
    trends: Array


def _correlation_with_time(ranks: Array, nobs: Array) -> Array:
    """Return the correlation with time of each row of centred ranks, which spans `nobs` dates."""
    values = ranks.astype(float)
    squares = np.einsum("pt,pt->p", values, values) * (nobs**3.0 - nobs) / 12
    return values @ np.arange(values.shape[1], dtype=float) / np.sqrt(np.maximum(squares, 1))


def _running_sums(flags: Array) -> Array:
    """Return the sum before each position of the last axis, and then the total."""
    counts = np.zeros((*flags.shape[:-1], flags.shape[-1] + 1), np.int32)
    np.cumsum(flags, axis=-1, out=counts[..., 1:])
    return counts


def _read_values(frame: pd.DataFrame, names: list[str]) -> tuple[Array, dict[int, str]]:
    """Return the values, (series, rows), and by position the reason why a series is unusable."""
    values = np.full(frame.shape[::-1], np.nan)
    unusable = {}
    for position, (_, column) in enumerate(frame.items()):
        try:
            values[position] = as_floats(column, names[position])
        except ValueError as error:
            unusable[position] = str(error)
            continue
        series = values[position]
        levels = len(np.unique(series[np.isfinite(series)]))
        if 1 < levels < MIN_LEVELS:
            unusable[position] = (
                f"Series {names[position]!r} takes only {levels} values. The test needs "
                f"{MIN_LEVELS}."
            )
    return values, unusable
