"""Triangular factors and subspaces, over leading batch axes."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from smconon.numerics.lapack import Array as Array
from smconon.numerics.lapack import qr_factor
from smconon.numerics.lapack import solve_upper as solve_upper

# A moment matrix squares the condition number. A column that keeps less than this share
# of its norm, once the columns before it are removed, costs Cholesky nine digits.
_CHOLESKY_LIMIT = 3e-5
# Below this share a column is a combination of the others, to rounding error.
COLLINEAR = 1e-11
# About this many numbers fit in the processor's cache.
_CACHE_FLOATS = 120_000


def t(matrices: Array) -> Array:
    """Transpose the last two axes."""
    return matrices.swapaxes(-1, -2)


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def hstack(*blocks: Array) -> Array:
    """Join matrices side by side, broadcasting their batch axes."""
    return _join(blocks, axis=-1)


def vstack(*blocks: Array) -> Array:
    """Join matrices top to bottom, broadcasting their batch axes."""
    return _join(blocks, axis=-2)


def _join(blocks: Sequence[Array], axis: int) -> Array:
    batches = {block.shape[:-2] for block in blocks}
    if len(batches) > 1:
        batch = np.broadcast_shapes(*batches)
        blocks = [np.broadcast_to(block, batch + block.shape[-2:]) for block in blocks]
    return np.concatenate(blocks, axis=axis)


def triangular(columns: Array, fast: bool = False) -> Array:
    """The upper triangular R, (..., m, m), with R'R equal to the columns' moments.

    Every regression among the columns, (..., T, m), can be run on R in their place.
    With `fast`, for a stack of replications, R is the Cholesky factor of the moments.
    Samples too ill-conditioned for that still go through QR, and singular ones give NaN.
    """
    if not fast:
        return qr_factor(columns)
    return _from_moments(t(columns) @ columns, lambda chosen: columns[chosen], len(columns))


def triangular_of(build: Callable[[Array], Array], samples: Array, width: int) -> Array:
    """``triangular(build(samples), fast=True)``, for `width` columns from samples (count, T, n).

    The columns are built a few samples at a time, so that they never leave the processor's cache.
    """
    count, rows, _ = samples.shape
    size = max(_CACHE_FLOATS // (rows * width), 1)
    moments = np.empty((count, width, width))
    # The samples are interleaved in memory, so copying out 16 costs little more than one.
    stride = size * math.ceil(16 / size)
    for first in range(0, count, stride):
        interleaved = samples[first : first + stride].copy("K")
        gathered = t(np.ascontiguousarray(t(interleaved)))
        for start in range(0, len(gathered), size):
            columns = build(gathered[start : start + size])
            np.matmul(t(columns), columns, out=moments[first + start :][: len(columns)])
    return _from_moments(moments, lambda chosen: build(samples[chosen]), size)


def _from_moments(moments: Array, columns_of: Callable[[Array], Array], size: int) -> Array:
    """The Cholesky factors of a stack of moment matrices, with NaN for singular ones.

    Ill-conditioned samples go through QR instead, `size` at a time. `columns_of` maps their
    positions to their columns.
    """
    norms = np.sqrt(diagonal(moments))
    factor = t(_cholesky_or_nan(moments))
    is_accurate = (diagonal(factor) > _CHOLESKY_LIMIT * norms).all(axis=-1)
    ill_conditioned = np.flatnonzero(~is_accurate)
    if len(ill_conditioned):
        for chosen in np.array_split(ill_conditioned, math.ceil(len(ill_conditioned) / size)):
            factor[chosen] = triangular(columns_of(chosen))
        has_full_rank = (np.abs(diagonal(factor)) > COLLINEAR * norms).all(axis=-1)
        factor[~has_full_rank] = np.nan
    return factor


def _cholesky_or_nan(moments: Array) -> Array:
    try:
        return np.linalg.cholesky(moments)
    except np.linalg.LinAlgError:
        # NumPy gives up on the whole stack, so halve it until each failure stands alone.
        if len(moments) == 1:
            return np.full_like(moments, np.nan)
        return np.concatenate([_cholesky_or_nan(half) for half in np.array_split(moments, 2)])


def with_positive_diagonal(factor: Array) -> Array:
    """The Cholesky factor among the triangular factors, which QR finds up to its rows' signs."""
    return factor * np.sign(diagonal(factor))[..., None]


def divide_upper(left: Array, factor: Array) -> Array:
    """A R⁻¹ for upper triangular R, by substitution."""
    # Reversing the order of the unknowns makes the transposed system upper triangular.
    reversed_solution = solve_upper(t(factor)[..., ::-1, ::-1], t(left)[..., ::-1, :])
    return t(reversed_solution[..., ::-1, :])


def log_det_moments(factor: Array) -> Array:
    """log det(R'R)."""
    return 2 * np.log(np.abs(diagonal(factor))).sum(axis=-1)


def least_squares(regressors: Array, targets: Array) -> Array:
    """Coefficients, (..., k, n), of targets (..., T, n) on regressors (..., T, k)."""
    k = regressors.shape[-1]
    factor = triangular(hstack(regressors, targets))
    return solve_upper(factor[..., :k, :k], factor[..., :k, k:])


def orthonormal(columns: Array) -> Array:
    """An orthonormal basis of the columns' span."""
    return np.linalg.qr(columns)[0]


def complement(columns: Array) -> Array:
    """An orthonormal basis, (..., p, p - h), of what is orthogonal to columns (..., p, h)."""
    return np.linalg.qr(columns, mode="complete")[0][..., columns.shape[-1] :]


def unit_columns(columns: Array) -> Array:
    """Scale each column to length one, leaving a zero column as it is."""
    norms = np.linalg.norm(columns, axis=-2, keepdims=True)
    return columns / np.where(norms > 0, norms, 1)


def independent_columns(columns: Array, tolerance: float = 1e-9) -> list[int]:
    """Positions of the columns that are not combinations of those before them."""
    units = unit_columns(columns)
    basis = np.empty((len(columns), 0))
    kept = []
    for position, column in enumerate(units.T):
        # One pass of Gram-Schmidt leaves rounding error that a second removes.
        for _ in range(2):
            column = column - basis @ (basis.T @ column)
        length = np.linalg.norm(column)
        if length > tolerance:
            kept.append(position)
            basis = np.column_stack([basis, column / length])
    return kept


def span_of(columns: Array, tolerance: float = 1e-9) -> Array:
    """An orthonormal basis of the span of columns that may depend on each other."""
    return orthonormal(columns[:, independent_columns(columns, tolerance)])


def normalized(vectors: Array, rows: list[int]) -> Array:
    """The basis of the same space, (..., p, h), whose `rows` are the identity."""
    # Pivoting is unaffected by the scale of columns, so the transpose puts the series' units there.
    result = t(np.linalg.solve(t(vectors[..., rows, :]), t(vectors)))
    result[..., rows, :] = np.eye(len(rows))
    return result


def other_rows(count: int, rows: list[int]) -> list[int]:
    """The positions below `count` that are not in `rows`."""
    return [row for row in range(count) if row not in rows]


def normalized_complement(vectors: Array, rows: list[int]) -> Array:
    """The orthogonal complement of vectors normalised on `rows`, normalised on the rest."""
    others = other_rows(vectors.shape[-2], rows)
    result = np.zeros((*vectors.shape[:-1], len(others)), dtype=vectors.dtype)
    result[..., others, :] = np.eye(len(others))
    result[..., rows, :] = -t(vectors[..., others, :])
    return result
