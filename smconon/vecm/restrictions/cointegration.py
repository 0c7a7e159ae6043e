"""Estimating β at a cointegrating rank, under any restrictions."""

from dataclasses import dataclass

import numpy as np

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, triangular_of
from smconon.vecm.restrictions.search import RestrictedCointegration
from smconon.vecm.unrestricted.johansen import Johansen


@dataclass(frozen=True)
class Cointegration:
    """The estimator of β at a cointegrating rank, for the data and for bootstrap samples.

    Attributes
    ----------
    beta_space : ndarray, (levels and inside terms, q), optional
        A space known to hold β. With `coint_rank` columns it is β itself.
    origin : ndarray or float
        A shift of the levels that changes no statistic, and keeps their moments well conditioned.
    long_run_search : RestrictedCointegration, optional
        The estimator under restrictions on α and β that `beta_space` cannot express.
    """

    design: LagDesign
    coint_rank: int
    beta_space: Array | None = None
    origin: Array | float = 0.0
    long_run_search: RestrictedCointegration | None = None

    @property
    def restricts_alpha(self) -> bool:
        return self.long_run_search is not None and self.long_run_search.long_run.restricts_alpha

    @property
    def estimates_beta(self) -> bool:
        """Whether there is a choice of β: the rank is neither zero nor that of its whole space."""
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
        """The maximum-likelihood β, (samples, levels and inside terms, coint_rank), in any basis.

        `factor` is a stack of triangular factors of the design. `fast` marks replications.
        """
        design = self.design
        if self.long_run_search is not None:
            return self.long_run_search.solve(factor, fast).beta
        if self.beta_space is None and self.estimates_beta:
            return Johansen.on_factor(design, factor, fast).beta(self.coint_rank)
        space, levels = self.admissible_levels(factor)
        if not self.estimates_beta:
            return np.tile(space[:, : self.coint_rank], (len(factor), 1, 1))
        # Under β = Hφ, φ is Johansen's estimate on the levels H'y (Johansen 1995, chapter 7).
        others = factor[..., : design.lags.stop]
        changes = factor[..., design.changes]
        return space @ Johansen.of(others, levels, changes, fast).beta(self.coint_rank)
