"""The likelihood ratio for a break at each date, and the search for its largest value.

A break's *row* is the first of the new regime, counted among the rows that are left after lags.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, null_space

from smconon.base.specification import Estimate
from smconon.numerics.linalg import Array, divide_upper, hstack, other_rows, triangular
from smconon.numerics.reduced_rank import ReducedRank
from smconon.vecm.fits.fitted import FittedVecm
from smconon.vecm.fits.linear import AnyLinearVecm
from smconon.vecm.specification import VecmSpecification
from smconon.vecm.stability.moments import CumulatedMoments, factor_of

#: Maps rows, (samples, k), to each sample's likelihood ratios for a break there.
Ratios = Callable[[Array], Array]
# A replication is evaluated at about so many evenly spaced rows, and then around its best few.
_COARSE_ROWS = 64
_BEST_ROWS = 3
_BLOCK_FLOATS = 2_000_000


@dataclass(frozen=True)
class BreakInAll:
    """Each part is fitted apart, as the whole was. Their residuals are pooled."""

    fit: FittedVecm[VecmSpecification, Estimate]

    @property
    def least_rows(self) -> int:
        """The fewest rows on which a part can be fitted."""
        return self.fit.vecm.design.width + 1

    def ratios(self, levels: Array) -> Ratios:
        vecm = self.fit.vecm
        moments = CumulatedMoments(self.fit.columns_of(levels) @ self._whitening)

        def residual_moments(whitened: Array) -> Array:
            factors = factor_of(whitened) @ vecm.factor
            found = self.fit.residual_moments(factors.reshape(-1, *vecm.factor.shape))
            return found.reshape(*whitened.shape[:2], *found.shape[1:])

        whole = np.linalg.slogdet(residual_moments(moments.total))[1]

        def at(rows: Array) -> Array:
            first = moments.before(rows)
            pooled = residual_moments(first) + residual_moments(moments.total - first)
            return vecm.design.nobs * (whole - np.linalg.slogdet(pooled)[1])

        return at

    @cached_property
    def _whitening(self) -> Array:
        factor = self.fit.vecm.factor
        return divide_upper(np.eye(len(factor)), factor)


@dataclass(frozen=True)
class BreakInBeta:
    """The free entries of β shift, those of the terms inside the relations too, and all else stays.

    That is Johansen's model with more levels: the products of a step with those that shift.
    """

    fit: AnyLinearVecm

    def __post_init__(self) -> None:
        spec = self.fit.spec
        long_run = spec.long_run
        if not spec.coint_rank:
            raise ValueError("At a cointegrating rank of 0 there is no beta. Use params='all'.")
        if self.fit.estimate.count:
            raise ValueError(
                "A break in beta cannot be estimated together with cofeature vectors. Test it on "
                "fit(0), or use params='all'."
            )
        if long_run is not None and (long_run.alpha.stated or not long_run.beta.is_space):
            raise ValueError(
                "A break in beta can keep weakly_exogenous, and a beta with no free parameter, but "
                "not these restrictions. Fit without them, or use params='all'."
            )
        if not self.shifting.size:
            has_constant = self.fit.vecm.deterministic.has("ci")
            cure = "leave const out of beta" if has_constant else "use deterministic='ci'"
            raise ValueError(
                f"This fit leaves no entry of beta free, so none can shift. Use params='all', or "
                f"{cure} for a constant that can."
            )

    @property
    def least_rows(self) -> int:
        return self.shifting.shape[1] + 1

    @cached_property
    def _space(self) -> Array:
        long_run = self.fit.spec.long_run
        if long_run is None:
            return np.eye(self.fit.vecm.design.n_long_run)
        return long_run.beta.span.stated.fixed

    @cached_property
    def shifting(self) -> Array:
        """The directions, (rows of β, any), in which β can move and stay normalised."""
        rows = self.fit.beta_rows
        if self.fit.spec.long_run is None:
            return self._space[:, other_rows(len(self._space), rows)]
        return self._space @ null_space(self._space[rows])

    def _arranged(self, columns: Array) -> Array:
        """[others, levels, changes], and then the levels that shift.

        A series that does not adjust is conditioned on, so its change is among the others.
        """
        design = self.fit.vecm.design
        levels = columns[..., design.long_run]
        changes = columns[..., design.changes]
        exogenous = self._exogenous_rows
        modelled = changes[..., other_rows(design.n_series, exogenous)]
        others = hstack(columns[..., : design.lags.stop], changes[..., exogenous])
        return hstack(others, levels @ self._space, modelled, levels @ self.shifting)

    @property
    def _exogenous_rows(self) -> list[int]:
        long_run = self.fit.spec.long_run
        return [] if long_run is None else long_run.alpha.zero_rows

    @cached_property
    def _factor(self) -> Array:
        """The data's triangular factor, with the levels that shift apart from all the rest."""
        parts = np.hsplit(self._arranged(self.fit.vecm.factor), [-self.shifting.shape[1]])
        return block_diag(*map(triangular, parts))

    @cached_property
    def _to_whitened(self) -> Array:
        """It arranges a design's columns, and whitens them."""
        return divide_upper(self._arranged(np.eye(self.fit.vecm.design.width)), self._factor)

    def ratios(self, levels: Array) -> Ratios:
        moments = CumulatedMoments(self.fit.columns_of(levels) @ self._to_whitened)
        n_shifts = self.shifting.shape[1]
        n_levels = self._space.shape[1]
        n = self.fit.vecm.data.n - len(self._exogenous_rows)
        n_trends = n - self.fit.spec.coint_rank
        width = len(self._factor) - n_shifts
        kept = moments.total[..., :width, :width]
        factors = factor_of(kept) @ self._factor[:width, :width]
        whole = ReducedRank(factors, n_levels, n, fast=True).log_det(n_trends)
        # The products join the levels, before the changes.
        order = np.r_[: width - n, width : width + n_shifts, width - n : width]
        scales = self._factor[order[:, None], order]

        def at(rows: Array) -> Array:
            # A product with the step has the moments of the later part alone.
            with_step = moments.total - moments.before(rows)
            with_step[..., :width, :width] = kept
            factors = factor_of(with_step[..., order[:, None], order]) @ scales
            broken = ReducedRank(factors, n_levels + n_shifts, n, fast=True).log_det(n_trends)
            return self.fit.vecm.design.nobs * (whole - broken)

        return at


def path_of(ratios: Ratios, rows: Array, width: int) -> Array:
    """One sample's ratio at every row."""
    blocks = np.array_split(rows, len(rows) * width**2 // _BLOCK_FLOATS + 1)
    return np.concatenate([ratios(block[None])[0] for block in blocks if len(block)])


def largest_of(ratios: Ratios, count: int, rows: Array) -> Array:
    """The largest ratio in each of `count` samples, from a search that halves its spacing.

    Neighbouring dates have nearly the same ratio, so a few of them are enough to find the peak.
    """
    spacing = 2 ** int(np.log2(max(len(rows) / _COARSE_ROWS, 1)) + 0.5)
    tried = np.tile(np.union1d(rows[::spacing], rows[-1]), (count, 1))
    values = ratios(tried)
    while spacing > 1:
        spacing //= 2
        best = np.take_along_axis(tried, np.argsort(values)[:, -_BEST_ROWS:], axis=1)
        beside = np.hstack([best - spacing, best + spacing]).clip(rows[0], rows[-1])
        tried = np.hstack([tried, beside])
        values = np.hstack([values, ratios(beside)])
    return values.max(axis=1)
