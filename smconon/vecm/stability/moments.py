"""The moments of the rows before any date, from one pass over a stack of designs."""

import math

import numpy as np

from smconon.numerics.linalg import Array, t

# The full sample's whitened moments are the identity. This much is added to a part's, so that a
# dummy which is empty there gets a coefficient of zero.
_RIDGE = 1e-11


class CumulatedMoments:
    """For columns (samples, nobs, width), which should be whitened by the data's factor.

    Only the sums up to the ends of short blocks are kept. A date's moments add the rows since.
    """

    def __init__(self, columns: Array) -> None:
        count, nobs, width = columns.shape
        self._length = max(math.isqrt(nobs) // 3, 1)
        padded = np.zeros((count, (nobs // self._length + 1) * self._length, width))
        padded[:, :nobs] = columns
        self._blocks = padded.reshape(count, -1, self._length, width)
        self._sums = np.zeros((count, self._blocks.shape[1] + 1, width, width))
        np.cumsum(t(self._blocks) @ self._blocks, axis=1, out=self._sums[:, 1:])

    @property
    def total(self) -> Array:
        """The moments of all rows, (samples, 1, width, width)."""
        return self._sums[:, -1:]

    def before(self, rows: Array) -> Array:
        """The moments, (samples, k, width, width), of the rows before these, (samples, k)."""
        samples = np.arange(len(rows))[:, None]
        block, rest = np.divmod(rows, self._length)
        is_before = np.arange(self._length) < rest[..., None]
        since = self._blocks[samples, block] * is_before[..., None]
        return self._sums[samples, block] + t(since) @ since


def factor_of(moments: Array) -> Array:
    """The upper triangular factors of whitened moments, which may be singular."""
    return t(np.linalg.cholesky(moments + _RIDGE * np.eye(moments.shape[-1])))
