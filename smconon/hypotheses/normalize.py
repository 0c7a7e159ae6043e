"""Choosing the series on which vectors are normalised.

Vectors are normalised on some series when their block for those series is the identity. If those
series barely enter, the block is nearly singular: the other coefficients are then huge, separate
relations are mixed into one, and standard errors mean nothing. Such a normalisation is *weak*.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr

from smconon.inputs.options import quoted
from smconon.inputs.tables.columns import name_of
from smconon.numerics.linalg import Array, normalized, orthonormal

# A block is weak, or singular, if normalising on it gives a standardised series a larger
# coefficient than this.
_WEAK = 10.0
_SINGULAR = 1e5
# A single vector is only rescaled, and readers expect its first series at 1. So it gets more room.
_WEAK_FOR_ONE = 30.0
# A block this many standard errors from singular is well estimated, whatever the coefficients.
_CLEARLY_REGULAR = 4.0


@dataclass(frozen=True)
class Span:
    """A space of vectors, with methods that choose the series to normalise it on.

    Attributes
    ----------
    basis : ndarray, (series and any further terms, vectors)
    scales : ndarray, (series,)
        The spread of what the vectors combine, so that units play no part.
    z_score : callable, optional
        Maps rows to the distance of their block from a singular one, in standard errors.
    """

    basis: Array
    scales: Array
    z_score: Callable[[list[int]], float] | None = None

    @property
    def count(self) -> int:
        return self.basis.shape[1]

    @property
    def _standardised(self) -> Array:
        return self.basis[: len(self.scales)] * self.scales[:, None]

    def largest_coefficient(self, rows: list[int]) -> float:
        """The largest coefficient on a standardised series, after normalising on `rows`."""
        vectors = self._standardised
        try:
            return float(np.abs(np.linalg.solve(vectors[rows].T, vectors.T)).max(initial=0))
        except np.linalg.LinAlgError:
            return np.inf

    def is_singular(self, rows: list[int]) -> bool:
        return not self.largest_coefficient(rows) < _SINGULAR

    def is_weak(self, rows: list[int]) -> bool:
        """Whether the coefficients are large, and any `z_score` does not vouch for the block."""
        largest = self.largest_coefficient(rows)
        if self.z_score is None:
            return largest > self._limit_for_moving
        return largest > _WEAK and self.z_score(rows) < _CLEARLY_REGULAR

    @property
    def _limit_for_moving(self) -> float:
        """The coefficient beyond which a default normalisation may move to other series."""
        return _WEAK_FOR_ONE if self.count == 1 else _WEAK

    def strong_rows(self, first: Sequence[int] = ()) -> list[int]:
        """Rows with a well-conditioned block, starting with those in `first`.

        This is pivoting with a preference for the series' own order: each further row is the
        earliest that adds at least half as much as the best one would.
        """
        if len(first) == self.count:
            return list(first)
        unexplained = orthonormal(self._standardised)
        rows: list[int] = []
        for position in range(self.count):
            lengths = np.linalg.norm(unexplained, axis=1)
            earliest = int(np.argmax(lengths >= lengths.max() / 2))
            row = first[position] if position < len(first) else earliest
            if lengths[row] > 0:
                axis = unexplained[row] / lengths[row]
                unexplained = unexplained - np.outer(unexplained @ axis, axis)
            rows.append(row)
        return [*first, *sorted(rows[len(first) :])]

    def workable_rows(self, preferred: list[int]) -> list[int]:
        """The preferred rows unless their block is singular, and else the best rows."""
        if not preferred or not self.is_singular(preferred):
            return preferred
        pivots = qr(orthonormal(self._standardised).T, pivoting=True)[2]
        return sorted(pivots[: len(preferred)].tolist())

    def rows(self, preferred: list[int], named: bool) -> list[int]:
        """The workable rows. Weak ones are replaced too, unless the user `named` them."""
        rows = self.workable_rows(preferred)
        if named or not rows or self.largest_coefficient(rows) <= self._limit_for_moving:
            return rows
        return self.strong_rows() if self.is_weak(rows) else rows

    def default_rows(self) -> list[int]:
        return self.rows(list(range(self.count)), named=False)

    def rows_among(self, named: list[int]) -> list[int]:
        """Rows for all the vectors, from a `named` list that may be too long or too short.

        A short list is completed. From a long one, the first run that is not weak is taken.
        """
        if not named or not self.count:
            return self.default_rows()
        if len(named) <= self.count:
            return self.workable_rows(self.strong_rows(named))
        starts = range(len(named) - self.count + 1)
        choices = [named[start : start + self.count] for start in starts]
        sound = (rows for rows in choices if not self.is_weak(rows))
        return self.workable_rows(next(sound, choices[0]))

    def cautions(
        self, rows: list[int], names: Sequence[str], subject: str, key: str | None = None
    ) -> list[str]:
        """A caution if these rows are weak. It suggests others, under any `key` of `normalize=`."""
        if not self.is_weak(rows):
            return []
        better = [names[row] for row in self.strong_rows()]
        cure = better if key is None else {key: better}
        return [f"{weakness(rows, names, subject)} Fit with normalize={cure!r}."]


def weakness(rows: list[int], names: Sequence[str], subject: str) -> str:
    """The sentence that reports a weak normalisation."""
    return (
        f"The normalisation of {subject} on {quoted(names[row] for row in rows)} is weak: that "
        "block is nearly singular, so the other coefficients are inflated, and their standard "
        "errors mean little."
    )


def named_rows(normalize: Any, names: Sequence[str], count: int) -> list[int]:
    """The positions of the series that `normalize=` names, for `count` vectors."""
    if normalize is None:
        return []
    single = isinstance(normalize, str) or not np.iterable(normalize)
    chosen = [name_of(name) for name in ([normalize] if single else normalize)]
    if not set(chosen) <= set(names) or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"normalize={normalize!r} must name {count or 'only'} different series, one for each "
            f"vector, from {quoted(names)}."
        )
    return [names.index(name) for name in chosen]


def checked_rows(span: Span, names: Sequence[str], rows: list[int]) -> list[int]:
    """The rows that the user named, or an error that says which would work."""
    if len(rows) == span.count and not span.is_singular(rows):
        return rows
    better = [names[row] for row in span.strong_rows()]
    cure = f"Pass normalize={better!r}."
    given = quoted(names[row] for row in rows)
    if len(rows) != span.count:
        raise ValueError(
            f"normalize must name {span.count} different series, one for each vector, and not "
            f"{given}. {cure}"
        )
    raise ValueError(
        f"The vectors cannot be normalised on {given}: that block is singular, or nearly so. {cure}"
    )


def moved_from_first(rows: list[int], names: Sequence[str], subject: str) -> list[str]:
    """A sentence for the summary, if the normalisation is not on the first series."""
    if rows == list(range(len(rows))):
        return []
    return [f"The normalisation of {subject} is on {', '.join(names[row] for row in rows)}."]


def any_subspace(space: Array, scales: Array, count: int) -> Array:
    """The first `count` vectors of a wider space, once it is normalised on its first series."""
    rows = Span(space, scales).workable_rows(list(range(space.shape[1])))
    return normalized(space, rows)[:, :count]
