"""Three factorisations over leading batch axes, quick on the one small matrix of a plain fit.

For such a matrix NumPy's wrappers cost more than LAPACK does.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dgeqrf, dgesdd

Array = NDArray[Any]

# Past this size SciPy's BLAS starts threads, which would compete with NumPy's.
_SMALL = 8000


def _is_one_small(matrices: Array) -> bool:
    """Whether this is a single small matrix of doubles, for which LAPACK is called directly."""
    one = matrices.ndim == 2 or matrices.shape[:-2] == (1,)
    return one and 0 < matrices.size < _SMALL and matrices.dtype.char == "d"


@cache
def _below_diagonal(size: int) -> Array:
    return np.tri(size, k=-1, dtype=bool)


def qr_factor(columns: Array) -> Array:
    """R of the thin QR decomposition."""
    *batch, rows, width = columns.shape
    if not _is_one_small(columns) or rows < width:
        return np.asarray(np.linalg.qr(columns, mode="r"))
    factor = dgeqrf(columns.reshape(rows, width))[0][:width].copy()
    factor[_below_diagonal(width)] = 0
    return factor.reshape(*batch, width, width)


def solve_upper(factor: Array, right: Array) -> Array:
    """R⁻¹B for upper triangular R, by back-substitution."""
    if right.ndim == factor.ndim and _is_one_small(factor) and _is_one_small(right):
        matrix = factor.reshape(factor.shape[-2:])
        if np.count_nonzero(matrix.diagonal()) == len(matrix):
            return dtrsm(1.0, matrix, right.reshape(right.shape[-2:])).reshape(right.shape)
    # NumPy has no batched triangular solver, but LU leaves a triangular matrix as it is.
    return np.linalg.solve(factor, right)


def right_singular(tall: Array) -> tuple[Array, Array]:
    """The singular values, largest first, and the right singular vectors in rows."""
    if _is_one_small(tall):
        _, values, rows, failed = dgesdd(tall.reshape(tall.shape[-2:]), full_matrices=0)
        if not failed:
            if tall.ndim == 2:
                return values, rows
            return values[None], rows[None]
    return np.linalg.svd(tall, full_matrices=False)[1:]
