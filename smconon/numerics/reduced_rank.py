"""Reduced-rank regression (Anderson 1951; Johansen 1995, chapter 6)."""

from functools import cached_property

import numpy as np

from smconon.numerics.lapack import right_singular
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    log_det_moments,
    orthonormal,
    solve_upper,
    t,
    triangular,
    vstack,
)


class ReducedRank:
    """The regression of y on x with a coefficient of low rank, and on z with a free one.

    Parameters
    ----------
    factor : ndarray, (..., m, m)
        The triangular factor of the columns [z, x, y].
    n_x, n_y : int
        The widths of x and y.
    fast : bool
        Decompose a moment matrix in place of an SVD. That is quicker and less accurate, and is
        meant for replications.

    Attributes
    ----------
    regressor_factor : ndarray, (..., n_x, n_x)
        The triangular factor of x, after z is partialled out.
    residual_factor : ndarray, (..., n_y, n_y)
        The triangular factor of the residuals at full rank.
    explained : ndarray, (..., n_x, n_y)
        The full-rank coefficient of x, multiplied by `regressor_factor`.
    """

    def __init__(self, factor: Array, n_x: int, n_y: int, fast: bool = False) -> None:
        self.factor = factor
        self.n_x = n_x
        self.n_y = n_y
        self.fast = fast
        n_z = factor.shape[-1] - n_x - n_y
        self._z = slice(n_z)
        self._x = slice(n_z, n_z + n_x)
        self._y = slice(n_z + n_x, None)
        self.regressor_factor = factor[..., self._x, self._x]
        self.residual_factor = factor[..., self._y, self._y]
        self.explained = factor[..., self._x, self._y]

    @classmethod
    def of(cls, columns: Array, n_x: int, n_y: int, fast: bool = False) -> "ReducedRank":
        """Set up the regression from the columns [z, x, y] themselves."""
        return cls(triangular(columns, fast), n_x, n_y, fast)

    @cached_property
    def whitened(self) -> Array:
        """The coefficient, (..., n_x, n_y), for orthonormal regressors and residuals."""
        return divide_upper(self.explained, self.residual_factor)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues, smallest first, and the eigenvectors of whitened'whitened."""
        if self.fast:
            return np.linalg.eigh(t(self.whitened) @ self.whitened)
        tall = self.whitened
        if self.n_x < self.n_y:
            tall = vstack(tall, np.zeros((self.n_y - self.n_x, self.n_y)))
        singular, rows = right_singular(tall)
        return singular[..., ::-1] ** 2, t(rows)[..., ::-1]

    @cached_property
    def ratios(self) -> Array:
        """ν/(1 - ν), (..., n_y), for the squared canonical correlations ν, smallest first."""
        if self.fast and "_spectrum" not in self.__dict__:
            # A statistic needs no eigenvectors, so they are skipped unless they are cached already.
            return np.linalg.eigvalsh(t(self.whitened) @ self.whitened).clip(min=0)
        return np.maximum(self._spectrum[0], 0)

    @cached_property
    def losses(self) -> Array:
        """-log(1 - ν), in the same order: what each further fall in the rank adds to log det Ω."""
        # All at once. In NumPy 2.0, the last digit of one column's log depends on its address.
        return np.log1p(self.ratios)

    @property
    def directions(self) -> Array:
        """The canonical directions of the whitened y, in the order of `ratios`."""
        return self._spectrum[1]

    def loss(self, count: int) -> Array:
        """The rise in log det Ω when the rank falls by `count`: the LR statistic over T."""
        if not count:
            return np.zeros(self.factor.shape[:-2])
        return self.losses[..., :count].sum(axis=-1)

    def log_det(self, count: int) -> Array:
        """log det of the residuals' moments when the rank falls by `count`."""
        return log_det_moments(self.residual_factor) + self.loss(count)

    def residual_moments(self, count: int) -> Array:
        """The residuals' moments, (..., n_y, n_y), when the rank falls by `count`."""
        ratios, directions = self._spectrum
        lost = t(directions[..., :count]) @ self.residual_factor
        added = t(lost) @ (ratios[..., :count, None] * lost)
        return t(self.residual_factor) @ self.residual_factor + added

    def null_vectors(self, count: int) -> Array:
        """The combinations of y, (..., n_y, count), that x explains least."""
        if not count:
            return self.residual_factor[..., :0]
        return solve_upper(self.residual_factor, self.directions[..., :count])

    def regressor_vectors(self, rank: int) -> Array:
        """The combinations of x, (..., n_x, rank), that explain y most."""
        strongest = self.directions[..., ::-1][..., :rank]
        return solve_upper(self.regressor_factor, self.whitened @ strongest)

    def coefficients(self, null_vectors: Array) -> Array:
        """Maximum-likelihood coefficients of [z, x] when x is absent from null_vectors'y."""
        regressors = slice(self._x.stop)
        if not null_vectors.shape[-1]:
            targets = self.factor[..., regressors, self._y]
            return solve_upper(self.factor[..., regressors, regressors], targets)
        directions = orthonormal(self.residual_factor @ null_vectors)
        removed = self.whitened @ directions @ t(directions) @ self.residual_factor
        targets = vstack(self.factor[..., self._z, self._y], self.explained - removed)
        return solve_upper(self.factor[..., regressors, regressors], targets)
