"""The linear VECM at a cointegrating rank: its records, α, β and β's covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from smconon.base.specification import Estimate, Specification
from smconon.hypotheses.long_run import LongRunRestrictions, MatrixRestriction
from smconon.hypotheses.normalize import Span, moved_from_first
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    hstack,
    least_squares,
    normalized,
    orthonormal,
    other_rows,
    t,
    triangular,
    vstack,
)
from smconon.numerics.recursion import largest_root, state_transition
from smconon.reports import phrases
from smconon.vecm.fits.fitted import FittedVecm, residual_factor
from smconon.vecm.fits.parameters import Block, with_moves
from smconon.vecm.restrictions.cointegration import Cointegration
from smconon.vecm.restrictions.search import RestrictedCointegration
from smconon.vecm.restrictions.stated import StatedRestrictions
from smconon.vecm.restrictions.whitened import WhitenedMoments
from smconon.vecm.specification import VecmSpecification
from smconon.vecm.testing.default_rank import RankChoice, choose_rank, tabulated_rank
from smconon.vecm.unrestricted.johansen import Johansen
from smconon.vecm.unrestricted.regression import VecmRegression

# A root cannot be told from 1 if this share of a shock outlasts the whole sample.
_LEFT_AT_THE_END = 0.01


@dataclass(frozen=True)
class LinearSpecification(VecmSpecification):
    """A linear VECM with its cointegrating rank, and any restrictions on α and β.

    Attributes
    ----------
    rank : RankChoice or None
        None leaves the choice to the trace test, which runs when `rank_choice` is first read.
    imposed : StatedRestrictions
        The restrictions as the user gave them. `long_run` has them as matrices.
    """

    rank: RankChoice | None
    imposed: StatedRestrictions

    @cached_property
    def rank_choice(self) -> RankChoice:
        return self.rank or choose_rank(self.vecm)

    @property
    def coint_rank(self) -> int:
        return self.rank_choice.rank

    def on_regression(self, vecm: VecmRegression) -> Self:
        return replace(super().on_regression(vecm), rank=self.rank_choice)

    def source(self, settings: Settings) -> str:
        if settings.simulates and self.vecm.caution_on_copies is not None:
            return phrases.caution(self.vecm.caution_on_copies)
        return super().source(settings)

    @cached_property
    def trace_rank(self) -> int | None:
        """The asymptotic trace test's choice, where it has a table."""
        return None if self.vecm.implied_terms.other_inside else tabulated_rank(self.vecm)

    @cached_property
    def long_run(self) -> LongRunRestrictions | None:
        """The restrictions on α and β as matrices, or None if there are none."""
        return self.imposed.at_rank(self.vecm, self.coint_rank) if self.imposed else None

    @cached_property
    def cointegration(self) -> Cointegration:
        """The estimator of β: Johansen's if β is free or in a known space, or else a search."""
        vecm = self.vecm
        long_run = self.long_run
        if long_run is None:
            return Cointegration(vecm.design, self.coint_rank, origin=vecm.origin)
        # A hypothesis may fix a constant inside the relations, which then cannot absorb a shift.
        origin = vecm.origin if vecm.deterministic.has("co") else 0.0
        space = long_run.beta_space
        if space is not None:
            return Cointegration(vecm.design, self.coint_rank, space, origin)
        restricted = RestrictedCointegration.of(long_run, vecm.design, vecm.factor)
        return Cointegration(
            vecm.design, self.coint_rank, origin=origin, long_run_search=restricted
        )

    @property
    def dimension(self) -> int:
        """The number of free parameters in βα'. A test's degrees of freedom are the fall in it."""
        rank = self.coint_rank
        design = self.vecm.design
        free = rank * (design.n_series + design.n_long_run - rank)
        return free if self.long_run is None else self.long_run.dimension

    @property
    def beta_in_information_matrix(self) -> bool:
        """Whether β must share one information matrix with the other parameters.

        As a rule its error leaves the slopes alone, and they may take it as known, as in
        statsmodels. That fails for the coefficient of a stationary `exog_coint`. It fails too for
        `exog` without an unrestricted constant: its mean passes into the relations and the changes,
        which are then correlated with the constant inside the relations, or with the levels' drift.
        And under restrictions, errors that take α as known can be many times too small.
        """
        given = self.data.sample.given
        long_run = self.long_run
        if long_run is not None and (long_run.beta_space is None or not long_run.beta.is_exact):
            return True
        if "exog_coint" in given or "conditioning" in given:
            return True
        return "exog" in given and not self.vecm.implied_terms.case.startswith("co")


@dataclass(frozen=True, kw_only=True)
class LinearEstimate(Estimate):
    """The long-run part of an estimate.

    Attributes
    ----------
    beta : ndarray
        Any basis of the relations, with a row for each series and inside term.
    beta_rows : list of int
        The series that the user named to normalise them on, if any.
    alpha : ndarray or None
        In the same basis, where it is restricted. Otherwise it follows from β.
    long_run_values : ndarray
        The identified parameters of the restrictions on the two.
    """

    beta: Array
    beta_rows: list[int]
    alpha: Array | None
    long_run_values: Array

    def normalized_as(self, other: Self, spec: Specification) -> Self:
        beta_rows = other.beta_rows or self.beta_rows
        return replace(super().normalized_as(other, spec), beta_rows=beta_rows)


SpecT = TypeVar("SpecT", bound=LinearSpecification, covariant=True)
EstimateT = TypeVar("EstimateT", bound=LinearEstimate, covariant=True)


class FittedLinearVecm(FittedVecm[SpecT, EstimateT]):
    """A fitted linear VECM, whatever restricts its short run."""

    @property
    def without_vectors(self) -> "FittedLinearVecm[SpecT, EstimateT]":
        """The plain VECM with the same rank, restrictions on the long run and normalisation."""
        return self

    def refitted_long_run(self, factor: Array) -> tuple[Array, Array]:
        """β in its reported basis, and `coefs`, for a stack of replications."""
        raise NotImplementedError

    def residual_moments(self, factor: Array) -> Array:
        if self.estimate.count or self.spec.long_run is not None:
            return super().residual_moments(factor)
        johansen = Johansen.on_factor(self.vecm.design, factor, fast=True)
        return johansen.regression.residual_moments(self.vecm.data.n - self.spec.coint_rank)

    @property
    def first_step(self) -> "FittedLinearVecm[SpecT, EstimateT]":
        """The fit that β was estimated in."""
        return self

    @property
    def binding_long_run(self) -> LongRunRestrictions | None:
        """All that restricts α and β in this fit."""
        return self.spec.long_run

    def cycle_rows(self) -> tuple[int, list[int]]:
        """The most cycles that the restrictions allow, and the series to stand for them."""
        raise NotImplementedError

    @property
    def relation_names(self) -> list[str]:
        return [f"ec{column + 1}" for column in range(self.spec.coint_rank)]

    @property
    def _beta_span(self) -> Span:
        return Span(self.estimate.beta, self.vecm.level_scales, self._z_score_of_block)

    def _z_score_of_block(self, rows: list[int]) -> float:
        """How far these rows of β are from singular, which would rule out normalising on them.

        It is the root of the Wald statistic for some relation leaving out all these series.
        """
        design = self.vecm.design
        whitened = WhitenedMoments.of(design, self.vecm.factor)
        impact = whitened.to_b @ self.coefs[design.long_run] @ whitened.to_a.T
        axes = orthonormal(divide_upper(np.eye(design.n_long_run)[rows], whitened.to_b).T)
        return float(np.sqrt(design.nobs) * np.linalg.svd(axes.T @ impact, compute_uv=False)[-1])

    @cached_property
    def beta_rows(self) -> list[int]:
        """The positions of the series on which β is normalised."""
        estimate = self.estimate
        long_run = self.spec.long_run
        if long_run is None:
            return self._beta_span.rows_among(estimate.beta_rows)
        return long_run.rows(self._beta_span, estimate.long_run_values, estimate.beta_rows)

    @property
    def _beta_is_normalized(self) -> bool:
        """Whether a normalisation fixes all of β, and no hypothesis wrote any column."""
        return self.spec.long_run is None or self.spec.long_run.beta.is_wide

    def beta_cautions(self) -> list[str]:
        """A caution if β is normalised on series that hardly enter the relations."""
        if not self._beta_is_normalized:
            return []
        # The advice must name the key "beta", or it would renormalise the feature's vectors too.
        key = "beta" if self.estimate.count else None
        return self._beta_span.cautions(self.beta_rows, self.vecm.level_names, "beta", key)

    def beta_notes(self) -> list[str]:
        """Notes for a summary on the series that β is normalised on."""
        if not self._beta_is_normalized:
            return []
        moved = moved_from_first(self.beta_rows, self.vecm.level_names, "beta")
        return [*moved, *map(phrases.caution, self.beta_cautions())]

    def in_reported_basis(self, beta: Array, values: Array) -> Array:
        """β normalised on `beta_rows`, or in the basis that the user gave."""
        long_run = self.spec.long_run
        rows = self.beta_rows
        return normalized(beta, rows) if long_run is None else long_run.reported(beta, values, rows)

    @cached_property
    def beta(self) -> Array:
        if self.source is not None:
            return self.as_estimated.beta
        return self.in_reported_basis(self.estimate.beta, self.estimate.long_run_values)

    @property
    def beta_of_levels(self) -> Array:
        """`beta` without the terms inside the relations."""
        return self.beta[: len(self.vecm.level_names)]

    def alpha_for(self, beta: Array, impact: Array) -> Array:
        """α, from β in the reported basis and from βα'."""
        rows = self.beta_rows
        return t(np.linalg.solve(beta[..., rows, :], impact[..., rows, :]))

    @cached_property
    def alpha(self) -> Array:
        alpha = self.alpha_for(self.beta, self.coefs[self.vecm.design.long_run])
        if self.spec.cointegration.restricts_alpha:
            # A coefficient that is restricted to zero should print as zero.
            sizes = np.abs(alpha) / self.vecm.data.scales[:, None]
            alpha[sizes < 1e-11 * sizes.max(axis=0)] = 0
        return alpha

    @cached_property
    def standardised(self) -> tuple[Array, Array]:
        """[Γ, α] and β for series of unit spread, which keep the state's transition well scaled."""
        if self.source is not None:
            return self.as_estimated.standardised
        scales = self.vecm.data.scales
        design = self.vecm.design
        beta = self.beta[: design.n_series] * scales[:, None]
        lengths = np.linalg.norm(beta, axis=0)
        gamma = self.coefs[design.lags].T / scales[:, None] * np.tile(scales, design.k_ar_diff)
        return np.hstack([gamma, self.alpha / scales[:, None] * lengths]), beta / lengths

    @cached_property
    def largest_root(self) -> float:
        """The modulus of the largest root besides the unit roots."""
        return largest_root(state_transition(*self.standardised, self.vecm.design.k_ar_diff)[0])

    @property
    def is_nearly_unstable(self) -> bool:
        return self.largest_root**self.vecm.design.nobs > _LEFT_AT_THE_END

    @property
    def instability(self) -> str | None:
        """A sentence that says so, if the fitted system has a root above 1."""
        if self.largest_root <= 1 + 1e-9:
            return None
        return (
            f"The fitted system is unstable: besides its unit roots it has a root of "
            f"{self.largest_root:.4f}."
        )

    def check_stable(self) -> None:
        if not self.largest_root < 1 - 1e-9:
            raise ValueError(
                f"The fitted system is unstable (a root of {self.largest_root:.4f} besides its "
                "unit roots), so long-run forecasts have no limit. "
                + self.cure_for_root("Try a lower coint_rank or other lags.")
            )

    def cure_for_root(self, with_relations: str) -> str:
        """Advice on a root near or above 1. Without relations it lies in the changes."""
        if self.spec.coint_rank:
            return with_relations
        return "The changes are hardly stationary: take logs of the series, or difference them."

    def named_in_long_run(self, values: Array) -> dict[str, Array]:
        """The parameters of the restrictions on α and β by name, from `values`, (..., any)."""
        names = [] if self.spec.long_run is None else self.spec.long_run.parameters
        return dict(zip(names, values.T, strict=True))

    @property
    def named(self) -> dict[str, Array]:
        return super().named | self.named_in_long_run(self.estimate.long_run_values)

    def process(self) -> WildBootstrap:
        return self.vecm.process(self.coefs)

    def refitted_systems(self, settings: Settings) -> tuple[Array, Array]:
        """`coefs`, and a root of the shocks' covariance, from each bootstrap sample.

        The coefficients are for levels that are measured from the cointegration's `origin`.
        """
        regressors, n = self.coefs.shape
        design = self.vecm.design
        cointegration = self.spec.cointegration

        def refit(levels: Array) -> Array:
            factor = cointegration.factor(levels)
            coefs = self.refitted_coefs(factor)
            if design.weighted:
                factor = replace(cointegration, design=design.unweighted).factor(levels)
            return vstack(coefs, t(residual_factor(factor, coefs, design.nobs, fast=True)))

        # Sign flips would leave Ω as it is, and the bands on impact far too narrow.
        experiment = self.process().experiment(refit, (regressors + n) * n, self.shocks.resampled)
        draws = settings.run(experiment).reshape(-1, regressors + n, n)
        draws = draws[~np.isnan(draws[:, 0, 0])]
        return draws[:, :regressors], draws[:, regressors:]

    def regressors(self) -> Array:
        design = self.vecm.design
        columns = self.vecm.columns()
        return hstack(columns[:, : design.lags.stop], columns[:, design.long_run] @ self.beta)

    @cached_property
    def blocks(self) -> tuple[Block, Block]:
        """β with its inside terms, and α. Only what was estimated is free."""
        vecm = self.vecm
        names = self.relation_names
        long_run = self.binding_long_run
        beta = Block.with_free_rows(self.beta, vecm.long_run_names, names, self.beta_rows)
        alpha = Block.with_free_rows(self.alpha, vecm.data.names, names)
        if long_run is None:
            return beta, alpha
        return _restricted_blocks(
            long_run, beta, alpha, self.estimate.long_run_values, self.beta_rows
        )

    @property
    def beta_block(self) -> Block:
        return self.blocks[0]

    @cached_property
    def params(self) -> pd.Series:
        params = super().params
        block = self.beta_block
        if self.spec.beta_in_information_matrix:
            return params
        beta = pd.Series(block.value[block.free], pd.Index(block.names("beta"), dtype=str))
        return pd.concat([params, beta])

    def covariance(self) -> Array:
        """The covariance of `params`, with β last unless `beta_in_information_matrix`.

        An error in β shifts the relations by a multiple of the levels. The coefficients of the
        outside terms make up for the mean and trend of that shift, so β adds to their error
        however fast it converges.
        """
        short_run = super().covariance()
        design = self.vecm.design
        factor = self.vecm.factor
        if self.spec.beta_in_information_matrix:
            return short_run
        levels = factor[:, design.long_run][:, self.beta_block.free.any(axis=1)]
        beta = self._beta_covariance(levels)
        absorbed = least_squares(factor[:, : design.lags.start], levels)
        slopes = -np.einsum("ec,ji->ejic", self.alpha, absorbed)
        size = len(short_run)
        n_outside = design.n_series * design.lags.start
        jacobian = np.eye(size + len(beta))
        jacobian[size - n_outside : size, size:] = slopes.reshape(n_outside, len(beta))
        return jacobian @ block_diag(short_run, beta) @ jacobian.T

    def _beta_covariance(self, levels: Array) -> Array:
        """The covariance of β's entries for these levels (Johansen 1995, theorem 13.3).

        It is the Kronecker product of the inverses of the levels' concentrated moments and α'Ω⁻¹α.
        """
        count = levels.shape[1]
        if not count:
            return np.empty((0, 0))
        source = self.first_step
        others = self.vecm.factor[:, : self.vecm.design.lags.stop]
        levels_factor = triangular(hstack(others, levels))[-count:, -count:]
        alpha_factor = triangular(divide_upper(source.alpha.T, source.residual_factor).T)
        root = np.kron(
            divide_upper(np.eye(count), levels_factor),
            divide_upper(np.eye(len(alpha_factor)), alpha_factor),
        )
        return root @ root.T


AnyLinearVecm = FittedLinearVecm[LinearSpecification, LinearEstimate]


def _restricted_blocks(
    long_run: LongRunRestrictions, beta: Block, alpha: Block, values: Array, rows: list[int]
) -> tuple[Block, Block]:
    """The blocks of β and α, with only those parameters that the restrictions leave free.

    `values` are the hypotheses' parameters, and `rows` are the series that β is normalised on.
    """
    by_beta, by_alpha = long_run.slopes(long_run.theta(beta.value, alpha.value, values))
    # A normalised column keeps its entries on `rows`, so any move within β's span is taken out.
    within_span = beta.value @ np.linalg.solve(beta.value[rows], by_beta[:, rows])
    by_normalised_beta = by_beta.copy()
    by_normalised_beta[..., long_run.unstated] -= within_span[..., long_run.unstated]

    shared = [name for name in long_run.beta.H.parameters if name in long_run.alpha.H.parameters]
    unnamed = other_rows(len(by_beta), list(map(long_run.parameters.index, long_run.named)))

    def restricted(
        block: Block, restriction: MatrixRestriction, slopes: Array, normalised: Array
    ) -> Block:
        """The block with its named parameters first, and then the entries that stay free."""
        leading = shared + [
            name
            for name in restriction.H.parameters
            if name in long_run.named and name not in shared
        ]
        units = restriction.units / np.linalg.norm(restriction.units * block.value, axis=0)
        lengths = np.linalg.norm(slopes[unnamed] * units, axis=(1, 2), keepdims=True)
        named_moves = normalised[list(map(long_run.parameters.index, leading))]
        unnamed_moves = normalised[unnamed] / np.where(lengths > 0, lengths, 1)
        moves = np.concatenate([named_moves, unnamed_moves]) * units
        return with_moves(replace(block, leading=leading), moves.reshape(len(moves), -1), units)

    beta = restricted(beta, long_run.beta, by_beta, by_normalised_beta)
    alpha = restricted(alpha, long_run.alpha, by_alpha, by_alpha)
    # A parameter that both hypotheses name is listed once, under β, and moves α from there.
    count = len(shared)
    return (
        replace(beta, moves_elsewhere={"alpha": alpha.unit_changes()[:count]}),
        replace(alpha, leading=alpha.leading[count:], moves=alpha.unit_changes()[count:]),
    )
