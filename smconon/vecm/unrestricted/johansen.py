"""Johansen's step, on the triangular factor of one design or of a stack."""

from dataclasses import dataclass

import numpy as np

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, other_rows, triangular
from smconon.numerics.reduced_rank import ReducedRank


@dataclass(frozen=True)
class Johansen:
    """The reduced-rank regression of the changes on the levels, given all other regressors.

    `fast` trades accuracy for speed, as bootstrap replications may.
    """

    regression: ReducedRank

    @classmethod
    def on_factor(cls, design: LagDesign, factor: Array, fast: bool = False) -> "Johansen":
        """From the triangular factor of a design's columns."""
        return cls(ReducedRank(factor, design.n_long_run, design.n_series, fast))

    @classmethod
    def of(cls, others: Array, levels: Array, changes: Array, fast: bool = False) -> "Johansen":
        """From the three blocks of columns, or from the same blocks of a triangular factor."""
        factor = triangular(hstack(others, levels, changes), fast)
        return cls(ReducedRank(factor, levels.shape[-1], changes.shape[-1], fast))

    @classmethod
    def inside(cls, factor: Array, n: int, inside: list[int]) -> tuple["Johansen", Array]:
        """With the columns `inside` in the relations, and the last `n` as the changes.

        It also returns the order that sorts the rows of `coefs` back into that of the factor.
        """
        others = other_rows(factor.shape[-1] - n, inside)
        step = cls.of(factor[:, others], factor[:, inside], factor[:, -n:])
        return step, np.argsort(others + inside)

    def statistics(self, nobs: int, rank: int) -> Array:
        """The trace and maximum-eigenvalue statistics, (..., 2), for a null of `rank`."""
        trends = self.regression.n_y - rank
        largest = self.regression.losses[..., trends - 1]
        return nobs * np.stack([self.regression.loss(trends), largest], axis=-1)

    def log_det(self, rank: int) -> Array:
        """The log determinant of the residuals' moments at this rank."""
        return self.regression.log_det(self.regression.n_y - rank)

    def beta(self, rank: int) -> Array:
        """The cointegrating vectors, (..., levels, rank), not yet normalised."""
        return self.regression.regressor_vectors(rank)

    def coefs(self, rank: int) -> Array:
        """The coefficients at this rank: those of the other regressors, and then of the levels."""
        regression = self.regression
        return regression.coefficients(regression.null_vectors(regression.n_y - rank))
