"""Johansen's step, on the triangular factor of one design or of a stack."""

from dataclasses import dataclass

import numpy as np

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, other_rows, triangular, triangular_of
from smconon.numerics.reduced_rank import ReducedRank


@dataclass(frozen=True)
class Johansen:
    """The changes on the levels, with reduced rank, after all other regressors."""

    regression: ReducedRank

    @classmethod
    def on_factor(cls, design: LagDesign, factor: Array, fast: bool = False) -> "Johansen":
        return cls(ReducedRank(factor, design.n_long_run, design.n_series, fast))

    @classmethod
    def of(cls, others: Array, levels: Array, changes: Array, fast: bool = False) -> "Johansen":
        factor = triangular(hstack(others, levels, changes), fast)
        return cls(ReducedRank(factor, levels.shape[-1], changes.shape[-1], fast))

    @classmethod
    def inside(cls, factor: Array, n: int, inside: list[int]) -> tuple["Johansen", Array]:
        """With any regressors in the relations. Also returns the order that sorts `coefs` back."""
        others = other_rows(factor.shape[-1] - n, inside)
        step = cls.of(factor[:, others], factor[:, inside], factor[:, -n:])
        return step, np.argsort(others + inside)

    def statistics(self, nobs: int, rank: int) -> Array:
        """The trace and maximum-eigenvalue statistics, (..., 2), for a null of `rank`."""
        trends = self.regression.n_y - rank
        largest = np.log1p(self.regression.ratios[..., trends - 1])
        return nobs * np.stack([self.regression.loss(trends), largest], axis=-1)

    def log_det(self, rank: int) -> Array:
        return self.regression.log_det(self.regression.n_y - rank)

    def beta(self, rank: int) -> Array:
        return self.regression.regressor_vectors(rank)

    def coefs(self, rank: int) -> Array:
        """Of the other regressors, and then of the levels."""
        regression = self.regression
        return regression.coefficients(regression.null_vectors(regression.n_y - rank))


@dataclass(frozen=True)
class Cointegration:
    """The linear VECM at a cointegrating rank.

    Attributes
    ----------
    beta_space : ndarray, (levels and inside terms, q), optional
        A space known to hold β. With `coint_rank` columns it is β itself.
    origin : ndarray or float
        A shift of the levels that changes no statistic, and keeps their moments well conditioned.
    """

    design: LagDesign
    coint_rank: int
    beta_space: Array | None = None
    origin: Array | float = 0.0

    @property
    def estimates_beta(self) -> bool:
        width = self.design.n_long_run if self.beta_space is None else self.beta_space.shape[1]
        return 0 < self.coint_rank < width

    def columns(self, levels: Array) -> Array:
        return self.design.columns(levels, origin=self.origin)

    def factor(self, levels: Array) -> Array:
        """The factors of a stack of replications, with the levels measured from `origin`."""
        return triangular_of(self.columns, levels, self.design.width)

    def admissible_levels(self, factor: Array) -> tuple[Array, Array]:
        """A basis of the space that holds β, and the lagged levels combined by it."""
        space = np.eye(self.design.n_long_run) if self.beta_space is None else self.beta_space
        return space, factor[..., self.design.long_run] @ space

    def beta(self, factor: Array, fast: bool = False) -> Array:
        """Johansen's β, (samples, levels and inside terms, coint_rank), in any basis."""
        design = self.design
        if self.beta_space is None and self.estimates_beta:
            return Johansen.on_factor(design, factor, fast).beta(self.coint_rank)
        space, levels = self.admissible_levels(factor)
        if not self.estimates_beta:
            return np.tile(space[:, : self.coint_rank], (len(factor), 1, 1))
        others, changes = factor[..., : design.lags.stop], factor[..., design.changes]
        return space @ Johansen.of(others, levels, changes, fast).beta(self.coint_rank)

    def arranged(self, columns: Array, beta: Array) -> Array:
        """The columns [outside, β'y(t-1), lagged differences, Δy] of a design or its factor."""
        design = self.design
        corrections = columns[..., design.long_run] @ beta
        parts = columns[..., : design.lags.start], corrections, columns[..., design.lags]
        return np.concatenate([*parts, columns[..., design.changes]], axis=-1)
