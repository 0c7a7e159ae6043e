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
from smconon.inputs.tables.columns import as_floats, name_of
from smconon.numerics.linalg import Array

MIN_OVERLAP = 30
#: The position of a series, or of one for each pair.
Which = int | Array


@dataclass(frozen=True)
class Panel:
    """Arrays with a row for each series. Outside a series' span they hold zeros.

    Attributes
    ----------
    problems : dict
        Why a series cannot be tested at all, by its position.
    start, stop : ndarray
        The rows that each series spans.
    ranks : ndarray
        Twice the centred mid-ranks, which makes them whole numbers.
    order, below, through : ndarray
        The rows from the lowest value up, and for each row the number of values under it, and
        under or equal to it.
    signs : ndarray
        Of the changes.
    moves_before, rises_before, repeats_before, gaps_before, skips_before : ndarray
        Running sums: of non-zero changes, of signs, of the products of successive signs, of rows
        that are missing or infinite, and of periods that the index skips.
    """

    names: list[str]
    index: pd.Index
    problems: dict[int, str]
    start: Array
    stop: Array
    ranks: Array
    order: Array
    below: Array
    through: Array
    signs: Array
    moves_before: Array
    rises_before: Array
    repeats_before: Array
    gaps_before: Array
    skips_before: Array

    @classmethod
    def of(cls, frame: pd.DataFrame, periods: Array) -> "Panel":
        names = [name_of(label) for label in frame.columns]
        values, problems = _read(frame, names)
        present, finite = ~np.isnan(values), np.isfinite(values)
        start = present.argmax(axis=1)
        stop = np.where(present.any(axis=1), values.shape[1] - present[:, ::-1].argmax(axis=1), 0)
        values = np.where(finite, values, np.inf)
        whole = np.int16 if values.shape[1] < 2**14 else np.int32
        below, through = (rankdata(values, end, axis=1).astype(whole) for end in ("min", "max"))
        below -= 1
        ranks = (below + through - finite.sum(axis=1, keepdims=True).astype(whole)) * finite
        signs = (np.sign(np.diff(ranks, axis=1)) * (finite[:, 1:] & finite[:, :-1])).astype(
            np.float32
        )
        repeats = (signs[:, 1:] * signs[:, :-1]).astype(np.int8)
        return cls(
            names, frame.index, problems, start, stop, ranks, values.argsort(axis=1).astype(whole),
            below, through, signs, _running(signs != 0), _running(signs.astype(np.int8)),
            _running(repeats), _running(~finite), _running(np.diff(periods) > 1),
        )  # fmt: skip

    def overlap(self, first: Which, second: Which) -> tuple[Array, Array]:
        start = np.maximum(self.start[first], self.start[second])
        return start, np.maximum(np.minimum(self.stop[first], self.stop[second]), start)

    def _moves(self, series: Which, start: Array, stop: Array) -> Array:
        """How often a series changes on these rows."""
        last = np.maximum(stop - 1, start)
        return self.moves_before[series, last] - self.moves_before[series, start]

    def sums_of_signs(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        """Sums, (2, pairs), over testable overlaps: of moves, signs and successive products."""
        (start, stop), series = self.overlap(first, second), np.array([first, second])
        rises = self.rises_before[series, stop - 1] - self.rises_before[series, start]
        repeats = self.repeats_before[series, stop - 2] - self.repeats_before[series, start]
        return self._moves(series, start, stop), rises, repeats

    def testable(self, first: Array, second: Array) -> Array:
        start, stop = self.overlap(first, second)
        readable = ~np.isin(np.arange(len(self.names)), list(self.problems))
        usable = readable[first] & readable[second]
        usable &= stop - start >= MIN_OVERLAP
        usable &= self.skips_before[np.maximum(stop - 1, start)] == self.skips_before[start]
        for series in (first, second):
            usable &= self.gaps_before[series, stop] == self.gaps_before[series, start]
            usable &= self._moves(series, start, stop) >= MIN_MOVES
        return usable

    def obstacle(self, first: int, second: int) -> str:
        """Why a pair is not testable."""
        start, stop = self.overlap(first, second)
        if problem := self.problems.get(first) or self.problems.get(second):
            return problem
        if stop - start < MIN_OVERLAP:
            return f"The series overlap on {stop - start} rows, and the test needs {MIN_OVERLAP}."
        for series in (first, second):
            name, gaps = self.names[series], self.gaps_before[series]
            if gaps[stop] > gaps[start]:
                row = int(np.searchsorted(gaps, gaps[start] + 1)) - 1
                where = place(self.index, row)
                cure = "Fill the gap, or pass missing='drop' to close it."
                return f"Series {name!r} is missing or infinite at {where}. {cure}"
            moves = self._moves(series, start, stop)
            if moves < MIN_MOVES:
                how = f"changes only {moves} times" if moves else "is constant"
                return f"Series {name!r} {how} on the overlap, and must change {MIN_MOVES} times."
        row = int(np.searchsorted(self.skips_before, self.skips_before[start] + 1))
        return missing_period(self.index, row - 1)

    def on_overlaps(self, series: int, partners: Array) -> tuple["Ranked", "Ranked"]:
        """A series and each of its partners, on their overlaps."""
        start, stop = self.overlap(series, partners)
        alike = (start == start[0]).all() and (stop == stop[0]).all()
        count = 1 if alike else len(partners)
        own = self._within(np.full(count, series), start[:count], stop[:count])
        return own, self._within(partners, start, stop)

    def by_overlap(self, first: Array, second: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each overlap: which pairs have it, their series' centred ranks, and who pairs up.

        The last is (pairs, 2), and holds positions among those ranks.
        """
        start, stop = self.overlap(first, second)
        order = np.lexsort((start, stop))
        edges = np.flatnonzero((np.diff(start[order]) != 0) | (np.diff(stop[order]) != 0)) + 1
        for pairs in np.split(order, edges) if len(order) else []:
            rows, members = np.unique(np.r_[first[pairs], second[pairs]], return_inverse=True)
            ends = start[pairs[0]], stop[pairs[0]]
            ranks = self._within(rows, *(np.full(len(rows), end) for end in ends)).ranks
            yield pairs, ranks[:, slice(*ends)] * np.float32(0.5), members.reshape(2, -1).T

    @cached_property
    def _trends(self) -> Array:
        return _correlation_with_time(self.ranks, self.stop - self.start)

    def _within(self, rows: Array, start: Array, stop: Array) -> "Ranked":
        """Ranks among some dates follow from the full order, by counting those that remain."""
        cut = (start != self.start[rows]) | (stop != self.stop[rows])
        ranks, trends = self.ranks[rows], self._trends[rows]
        if cut.any():
            rows, start, stop = rows[cut], start[cut, None], stop[cut, None]
            order, dates = self.order[rows], np.arange(ranks.shape[1])
            remaining = _running((order >= start) & (order < stop))
            counts = [
                np.take_along_axis(remaining, end[rows], 1) for end in (self.below, self.through)
            ]
            ranks[cut] = (counts[0] + counts[1] - (stop - start)) * (
                (dates >= start) & (dates < stop)
            )
            trends[cut] = _correlation_with_time(ranks[cut], (stop - start)[:, 0])
        return Ranked(ranks, trends)


class Ranked(NamedTuple):
    """Twice the centred mid-ranks, zero outside an overlap, and their correlations with time."""

    ranks: Array
    trends: Array


def _correlation_with_time(ranks: Array, nobs: Array) -> Array:
    values = ranks.astype(float)
    squares = np.einsum("pt,pt->p", values, values) * (nobs**3.0 - nobs) / 12
    return values @ np.arange(values.shape[1], dtype=float) / np.sqrt(np.maximum(squares, 1))


def _running(flags: Array) -> Array:
    """The sum before each position, and in all."""
    counts = np.zeros((*flags.shape[:-1], flags.shape[-1] + 1), np.int32)
    np.cumsum(flags, axis=-1, out=counts[..., 1:])
    return counts


def _read(frame: pd.DataFrame, names: list[str]) -> tuple[Array, dict[int, str]]:
    values, problems = np.full(frame.shape[::-1], np.nan), {}
    for position, (_, column) in enumerate(frame.items()):
        try:
            values[position] = as_floats(column, names[position])
            levels = len(np.unique(values[position][np.isfinite(values[position])]))
            if 1 < levels < MIN_LEVELS:
                problems[position] = (
                    f"Series {names[position]!r} takes only {levels} values. The test needs "
                    f"{MIN_LEVELS}."
                )
        except ValueError as problem:
            problems[position] = str(problem)
    return values, problems
