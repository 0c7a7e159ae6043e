"""The linear VECM at a cointegrating rank: its records, α, β and β's covariance."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from smconon.base.problem import Estimate
from smconon.hypotheses.normalize import workable_rows
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    hstack,
    least_squares,
    normalized,
    triangular,
)
from smconon.vecm.default_rank import RankChoice, choose_rank, tabulated_rank
from smconon.vecm.fitted import Fitted
from smconon.vecm.johansen import Cointegration
from smconon.vecm.parameters import Block
from smconon.vecm.problem import VecmProblem


@dataclass(frozen=True)
class LinearProblem(VecmProblem):
    """`rank` is None until the trace test has to choose it."""

    rank: RankChoice | None
    known_beta: pd.DataFrame | None

    @cached_property
    def rank_choice(self) -> RankChoice:
        return self.rank or choose_rank(self.vecm)

    @property
    def coint_rank(self) -> int:
        return self.rank_choice.rank

    @cached_property
    def trace_rank(self) -> int | None:
        """The asymptotic trace test's choice, where it has a table."""
        return None if self.vecm.spanned.other_inside else tabulated_rank(self.vecm)

    @cached_property
    def cointegration(self) -> Cointegration:
        vecm, known = self.vecm, self.known_beta
        if known is None:
            return Cointegration(vecm.design, self.coint_rank, None, vecm.origin)
        rows = vecm.long_run_names
        unnamed = np.eye(len(rows))[:, [row not in known.index for row in rows]]
        space = np.hstack([known.reindex(rows, fill_value=0.0).to_numpy(), unnamed])
        origin = vecm.origin if vecm.deterministic.has("co") else 0.0
        return Cointegration(vecm.design, self.coint_rank, space, origin)

    @property
    def beta_is_ordinary(self) -> bool:
        """Whether β must share one information matrix with the other parameters.

        As a rule its error leaves the slopes alone, and they may take it as known, as in
        statsmodels. That fails for the coefficient of a stationary `exog_coint`. It fails too for
        `exog` without an unrestricted constant: its mean passes into the relations and the changes,
        which are then correlated with the constant inside the relations, or with the levels' drift.
        """
        given, case = self.data.sample.given, self.vecm.spanned.case
        return "exog_coint" in given or ("exog" in given and not case.startswith("co"))


@dataclass(frozen=True, kw_only=True)
class LinearEstimate(Estimate):
    """`beta` is any basis of the relations, with a row for each series and inside term."""

    beta: Array


L = TypeVar("L", bound=LinearProblem, covariant=True)
E = TypeVar("E", bound=LinearEstimate, covariant=True)


class Linear(Fitted[L, E]):
    """A fitted linear VECM, whatever restricts its short run."""

    def refitted_coefs(self, factor: Array) -> Array:
        """`coefs` for a stack of replications."""
        raise NotImplementedError

    @property
    def first_step(self) -> "Linear[L, E]":
        """The fit that β was estimated in."""
        return self

    def cycle_rows(self) -> tuple[int, list[int]]:
        """The most cycles that the restrictions allow, and the series to stand for them."""
        raise NotImplementedError

    @property
    def relation_names(self) -> list[str]:
        return [f"ec{column + 1}" for column in range(self.problem.coint_rank)]

    @cached_property
    def beta_rows(self) -> list[int]:
        known = self.problem.known_beta
        beta = self.estimate.beta if known is None else known.to_numpy()
        return workable_rows(beta, self.vecm.data.scales, list(range(beta.shape[1])))

    def in_reported_basis(self, beta: Array) -> Array:
        """β normalised on the first series, or in the basis that the user gave."""
        known, beta = self.problem.known_beta, normalized(beta, self.beta_rows)
        return beta if known is None else beta @ known.to_numpy()[self.beta_rows]

    @cached_property
    def beta(self) -> Array:
        beta, n = self.in_reported_basis(self.estimate.beta), self.vecm.data.n
        if self.problem.known_beta is not None:
            beta[:n] = self.problem.known_beta.to_numpy()[:n]
        return beta

    @cached_property
    def alpha(self) -> Array:
        rows = self.beta_rows
        return np.linalg.solve(self.beta[rows], self.coefs[self.vecm.design.levels][rows]).T

    def process(self) -> WildBootstrap:
        return self.vecm.process(self.coefs)

    def regressors(self) -> Array:
        columns = self.problem.cointegration.arranged(self.vecm.columns(), self.beta)
        return columns[:, : -self.vecm.data.n]

    @cached_property
    def beta_block(self) -> Block:
        """β with its inside terms. Only what was estimated is free."""
        rows, known = self.vecm.long_run_names, self.problem.known_beta
        fixed = self.beta_rows if known is None else [rows.index(name) for name in known.index]
        return Block.with_free_rows(self.beta, rows, self.relation_names, fixed)

    @cached_property
    def params(self) -> pd.Series:
        params, block = super().params, self.beta_block
        if self.problem.beta_is_ordinary:
            return params
        beta = pd.Series(block.value[block.free], pd.Index(block.names("beta"), dtype=str))
        return pd.concat([params, beta])

    def covariance(self) -> Array:
        """With β last. Its error shifts the relations by a multiple of the levels.

        The outside terms must make up for the mean and trend of that, so their error is not small,
        however fast β converges.
        """
        short_run, design, factor = super().covariance(), self.vecm.design, self.vecm.factor
        if self.problem.beta_is_ordinary:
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
