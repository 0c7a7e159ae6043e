"""Choosing the series on which vectors are normalised."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.linalg import qr

from smconon.inputs.columns import name_of
from smconon.inputs.options import quoted
from smconon.numerics.linalg import Array, normalized, orthonormal

# A series is all but absent if normalising on it makes a standardised coefficient this large.
_LARGEST = 1e5


def named_rows(normalize: Any, names: Sequence[str], count: int) -> list[int]:
    """The positions of the series that `normalize=` names; by default the first ones."""
    if normalize is None:
        return list(range(count))
    single = isinstance(normalize, str) or not np.iterable(normalize)
    chosen = [name_of(name) for name in ([normalize] if single else normalize)]
    # A rank test may choose no vectors, and then any valid names will do.
    if not set(chosen) <= set(names) or not len(set(chosen)) == len(chosen) == (
        count or len(chosen)
    ):
        raise ValueError(
            f"normalize={normalize!r} must name {count} different series, one for each vector, "
            f"from {quoted(names)}."
        )
    return [names.index(name) for name in chosen[:count]]


def workable_rows(space: Array, scales: Array, preferred: list[int]) -> list[int]:
    """The preferred rows if vectors can be normalised on them, or else the best rows.

    `scales` has the spread of each series, so that units play no part in the verdict.
    """
    if not preferred:
        return preferred
    vectors = space[: len(scales)] * scales[:, None]
    with suppress(np.linalg.LinAlgError):
        if np.abs(np.linalg.solve(vectors[preferred].T, vectors.T)).max() < _LARGEST:
            return preferred
    return sorted(qr(orthonormal(vectors).T, pivoting=True)[2][: len(preferred)].tolist())


def checked_rows(space: Array, scales: Array, names: Sequence[str], normalize: Any) -> list[int]:
    """The rows that `normalize=` names, or an error that says which would work."""
    rows = named_rows(normalize, names, space.shape[1])
    workable = workable_rows(space, scales, rows)
    if workable != rows:
        raise ValueError(
            f"The vectors cannot be normalised on {quoted(names[row] for row in rows)}: that "
            f"block is singular, or nearly so. Pass normalize={[names[i] for i in workable]!r}."
        )
    return rows


def any_subspace(space: Array, scales: Array, count: int) -> Array:
    """`count` vectors of a wider space, with zeros on the series that follow the first."""
    rows = workable_rows(space, scales, list(range(space.shape[1])))
    return normalized(space, rows)[:, :count]
