"""The linear VECM at a cointegrating rank: its records, α, β and β's covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from smconon.base.specification import Estimate
from smconon.hypotheses.long_run import LongRunRestrictions, MatrixRestriction
from smconon.hypotheses.normalize import Span, moved_from_first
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
)
from smconon.numerics.recursion import largest_root, state_transition
from smconon.reports import phrases
from smconon.vecm.fits.fitted import FittedVecm
from smconon.vecm.fits.parameters import Block, along
from smconon.vecm.restrictions.cointegration import Cointegration
from smconon.vecm.restrictions.search import RestrictedCointegration, WhitenedMoments
from smconon.vecm.restrictions.stated import StatedRestrictions
from smconon.vecm.specification import VecmSpecification
from smconon.vecm.testing.default_rank import RankChoice, choose_rank, tabulated_rank

# A shock is not seen to pass if this much of it outlasts the whole sample.
_LEFT_AT_THE_END = 0.01


@dataclass(frozen=True)
class LinearSpecification(VecmSpecification):
    """`rank` is None until the trace test has to choose it."""

    rank: RankChoice | None
    imposed: StatedRestrictions

    @cached_property
    def rank_choice(self) -> RankChoice:
        return self.rank or choose_rank(self.vecm)

    @property
    def coint_rank(self) -> int:
        return self.rank_choice.rank

    @cached_property
    def trace_rank(self) -> int | None:
        """The asymptotic trace test's choice, where it has a table."""
        return None if self.vecm.implied_terms.other_inside else tabulated_rank(self.vecm)

    @cached_property
    def long_run(self) -> LongRunRestrictions | None:
        return self.imposed.at_rank(self.vecm, self.coint_rank) if self.imposed else None

    @cached_property
    def cointegration(self) -> Cointegration:
        vecm, long_run = self.vecm, self.long_run
        if long_run is None:
            return Cointegration(vecm.design, self.coint_rank, None, vecm.origin)
        origin, space = vecm.origin if vecm.deterministic.has("co") else 0.0, long_run.beta_space
        restricted = (
            RestrictedCointegration.of(long_run, vecm.design, vecm.factor)
            if space is None
            else None
        )
        return Cointegration(vecm.design, self.coint_rank, space, origin, restricted)

    @property
    def dimension(self) -> int:
        """Of the set of matrices βα' that the model allows."""
        rank, design = self.coint_rank, self.vecm.design
        free = rank * (design.n_series + design.n_long_run - rank)
        return free if self.long_run is None else self.long_run.dimension

    @property
    def beta_is_ordinary(self) -> bool:
        """Whether β must share one information matrix with the other parameters.

        As a rule its error leaves the slopes alone, and they may take it as known, as in
        statsmodels. That fails for the coefficient of a stationary `exog_coint`. It fails too for
        `exog` without an unrestricted constant: its mean passes into the relations and the changes,
        which are then correlated with the constant inside the relations, or with the levels' drift.
        And under restrictions, errors that take α as known can be many times too small.
        """
        given, long_run = self.data.sample.given, self.long_run
        if long_run is not None and (long_run.beta_space is None or not long_run.beta.is_exact):
            return True
        if "exog_coint" in given or "conditioning" in given:
            return True
        return "exog" in given and not self.vecm.implied_terms.case.startswith("co")


@dataclass(frozen=True, kw_only=True)
class LinearEstimate(Estimate):
    """What a fit found of the long run.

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


SpecT = TypeVar("SpecT", bound=LinearSpecification, covariant=True)
EstimateT = TypeVar("EstimateT", bound=LinearEstimate, covariant=True)


class FittedLinearVecm(FittedVecm[SpecT, EstimateT]):
    """A fitted linear VECM, whatever restricts its short run."""

    def refitted_coefs(self, factor: Array) -> Array:
        """`coefs` for a stack of replications."""
        raise NotImplementedError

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
        """The root of the Wald statistic for some relation leaving out all these series."""
        design = self.vecm.design
        white = WhitenedMoments.of(design, self.vecm.factor)
        impact = white.to_b @ self.coefs[design.long_run] @ white.to_a.T
        axes = orthonormal(divide_upper(np.eye(design.n_long_run)[rows], white.to_b).T)
        return float(np.sqrt(design.nobs) * np.linalg.svd(axes.T @ impact, compute_uv=False)[-1])

    @cached_property
    def beta_rows(self) -> list[int]:
        found, long_run = self.estimate, self.spec.long_run
        if long_run is None:
            return self._beta_span.rows_among(found.beta_rows)
        return long_run.rows(self._beta_span, found.long_run_values, found.beta_rows)

    @property
    def _beta_is_normalized(self) -> bool:
        """Whether a normalisation fixes all of β, and no hypothesis wrote any column."""
        return self.spec.long_run is None or self.spec.long_run.beta.is_wide

    def beta_cautions(self) -> list[str]:
        if not self._beta_is_normalized:
            return []
        # Without a key, the names would go to any vectors too.
        key = "beta" if self.estimate.count else None
        return self._beta_span.cautions(self.beta_rows, self.vecm.level_names, "beta", key)

    def beta_notes(self) -> list[str]:
        """For a summary: the series that carry β, and whether they are weak."""
        if not self._beta_is_normalized:
            return []
        moved = moved_from_first(self.beta_rows, self.vecm.level_names, "beta")
        return [*moved, *map(phrases.caution, self.beta_cautions())]

    def in_reported_basis(self, beta: Array, values: Array) -> Array:
        """β normalised on `beta_rows`, or in the basis that the user gave."""
        long_run, rows = self.spec.long_run, self.beta_rows
        return normalized(beta, rows) if long_run is None else long_run.reported(beta, values, rows)

    @cached_property
    def beta(self) -> Array:
        return self.in_reported_basis(self.estimate.beta, self.estimate.long_run_values)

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
        scales, design = self.vecm.data.scales, self.vecm.design
        beta = self.beta[: design.n_series] * scales[:, None]
        lengths = np.linalg.norm(beta, axis=0)
        gamma = self.coefs[design.lags].T / scales[:, None] * np.tile(scales, design.k_ar_diff)
        return np.hstack([gamma, self.alpha / scales[:, None] * lengths]), beta / lengths

    @cached_property
    def largest_root(self) -> float:
        """Besides the unit roots."""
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
        names = [] if self.spec.long_run is None else self.spec.long_run.parameters
        return dict(zip(names, values.T, strict=True))

    @property
    def named(self) -> dict[str, Array]:
        return super().named | self.named_in_long_run(self.estimate.long_run_values)

    def process(self) -> WildBootstrap:
        return self.vecm.process(self.coefs)

    def regressors(self) -> Array:
        design, columns = self.vecm.design, self.vecm.columns()
        return hstack(columns[:, : design.lags.stop], columns[:, design.long_run] @ self.beta)

    @cached_property
    def blocks(self) -> tuple[Block, Block]:
        """β with its inside terms, and α. Only what was estimated is free."""
        vecm, names, long_run = self.vecm, self.relation_names, self.binding_long_run
        beta = Block.with_free_rows(self.beta, vecm.long_run_names, names, self.beta_rows)
        alpha = Block.with_free_rows(self.alpha, vecm.data.names, names)
        if long_run is None:
            return beta, alpha
        return _restricted(long_run, beta, alpha, self.estimate.long_run_values, self.beta_rows)

    @property
    def beta_block(self) -> Block:
        return self.blocks[0]

    @cached_property
    def params(self) -> pd.Series:
        params, block = super().params, self.beta_block
        if self.spec.beta_is_ordinary:
            return params
        beta = pd.Series(block.value[block.free], pd.Index(block.names("beta"), dtype=str))
        return pd.concat([params, beta])

    def covariance(self) -> Array:
        """With β last. Its error shifts the relations by a multiple of the levels.

        The outside terms must make up for the mean and trend of that, so their error is not small,
        however fast β converges.
        """
        short_run, design, factor = super().covariance(), self.vecm.design, self.vecm.factor
        if self.spec.beta_is_ordinary:
            return short_run
        levels = factor[:, design.long_run][:, self.beta_block.free.any(axis=1)]
        beta = self._beta_covariance(levels)
        absorbed = least_squares(factor[:, : design.lags.start], levels)
        slopes = -np.einsum("ec,ji->ejic", self.alpha, absorbed)
        size, count = len(short_run), design.n_series * design.lags.start
        carry = np.eye(size + len(beta))
        carry[size - count : size, size:] = slopes.reshape(count, len(beta))
        return carry @ block_diag(short_run, beta) @ carry.T

    def _beta_covariance(self, levels: Array) -> Array:
        """Of β's entries for these levels (Johansen 1995, theorem 13.3)."""
        count = levels.shape[1]
        if not count:
            return np.empty((0, 0))
        source, others = self.first_step, self.vecm.factor[:, : self.vecm.design.lags.stop]
        levels = triangular(hstack(others, levels))[-count:, -count:]
        speeds = triangular(divide_upper(source.alpha.T, source.residual_factor).T)
        root = np.kron(*(divide_upper(np.eye(len(factor)), factor) for factor in (levels, speeds)))
        return root @ root.T


AnyLinearVecm = FittedLinearVecm[LinearSpecification, LinearEstimate]


def _restricted(
    long_run: LongRunRestrictions, beta: Block, alpha: Block, values: Array, rows: list[int]
) -> tuple[Block, Block]:
    """The two blocks, able to move only as the restrictions allow."""
    by_beta, by_alpha = long_run.slopes(long_run.theta(beta.value, alpha.value, values))
    turns = np.zeros_like(by_beta)
    within_span = beta.value @ np.linalg.solve(beta.value[rows], by_beta[:, rows])
    turns[..., long_run.unstated] = within_span[..., long_run.unstated]
    of_beta, of_alpha = long_run.beta.H.parameters, long_run.alpha.H.parameters
    shared = [name for name in of_beta if name in of_alpha]
    unnamed = other_rows(len(by_beta), list(map(long_run.parameters.index, long_run.named)))

    def moving(block: Block, side: MatrixRestriction, slopes: Array, normalised: Array) -> Block:
        own = [name for name in side.H.parameters if name in long_run.named and name not in shared]
        units = side.units / np.linalg.norm(side.units * block.value, axis=0)
        lengths = np.linalg.norm(slopes[unnamed] * units, axis=(1, 2), keepdims=True)
        moves = np.concatenate(
            [
                normalised[list(map(long_run.parameters.index, shared + own))],
                normalised[unnamed] / np.where(lengths > 0, lengths, 1),
            ]
        )
        block = replace(block, leading=shared + own)
        return along(block, (moves * units).reshape(len(moves), -1), units)

    beta = moving(beta, long_run.beta, by_beta, by_beta - turns)
    alpha, count = moving(alpha, long_run.alpha, by_alpha, by_alpha), len(shared)
    return (
        replace(beta, moves_elsewhere={"alpha": alpha.unit_changes()[:count]}),
        replace(alpha, leading=alpha.leading[count:], moves=alpha.unit_changes()[count:]),
    )
