"""The restricted system (7): its coefficients, its parameters, and refitting it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from smconon.cycles import joint
from smconon.cycles.estimation import CycleArrays
from smconon.cycles.specification import CycleEstimate, CycleSpecification, estimate
from smconon.hypotheses.long_run import LongRunRestrictions
from smconon.hypotheses.normalize import Span
from smconon.numerics.linalg import Array, normalized, normalized_complement, other_rows, t, vstack
from smconon.vecm.fits.linear import FittedLinearVecm
from smconon.vecm.fits.parameters import Block, Parameters


class FittedCycles(FittedLinearVecm[CycleSpecification, CycleEstimate]):
    """All that follows from an estimate of the common-cycle model, as arrays."""

    @cached_property
    def coefs(self) -> Array:
        if self.source is not None:
            return self.source.coefs
        return self.spec.system.coefs(
            self.vecm.factor,
            beta=self.estimate.beta,
            tau=self.estimate.space,
            alpha=self.estimate.alpha,
        )

    @property
    def first_step(self) -> "FittedCycles":
        # A two-step β is that of the VECM without cofeature vectors, and has its covariance.
        if self.estimate.joint or not self.estimate.count:
            return self
        return FittedCycles(self.spec, estimate(self.spec, count=0, is_joint=False))

    @property
    def without_vectors(self) -> "FittedCycles":
        if not self.estimate.count:
            return self
        plain = estimate(self.spec, count=0, is_joint=False)
        return FittedCycles(self.spec, replace(plain, beta_rows=self.beta_rows))

    @property
    def binding_long_run(self) -> LongRunRestrictions | None:
        long_run = self.spec.long_run
        restriction = self.estimate.restriction
        if restriction is None or self.spec.weak or not self.spec.system.restricts_alpha:
            return long_run
        # In the strong form τ'α = 0, so a known τ restricts α further.
        assert long_run is not None
        return long_run.orthogonal_to(restriction.stated.fixed)

    def cycle_rows(self) -> tuple[int, list[int]]:
        rows = other_rows(self.spec.data.n, self.estimate.rows)
        # Each regressor that τ leaves in can add a cycle.
        n_left_in = self.spec.system.n_kept
        if self.spec.weak:
            n_left_in += self.spec.coint_rank
        return len(rows) + n_left_in, rows

    @cached_property
    def parameters(self) -> Parameters:
        """τ, α, Γ and the outside terms, and β too if it is an ordinary parameter.

        In (7), the series on which τ is normalised have no dynamics of their own. Their rows of Γ,
        and in the strong form those of a free α, follow from τ and the other rows.
        """
        vecm = self.vecm
        design = vecm.design
        names = vecm.data.names
        vectors = self.vectors_block()
        implied_rows = self.estimate.rows if vectors.columns else []
        free_rows = other_rows(len(names), implied_rows)
        alpha_is_free = not self.spec.system.restricts_alpha
        alpha_is_implied = alpha_is_free and not self.spec.weak

        beta_block, alpha_block = self.blocks
        if alpha_is_free:
            fixed_rows = implied_rows if alpha_is_implied else []
            alpha_block = Block.with_free_rows(self.alpha, names, self.relation_names, fixed_rows)
        tied_rows = self._rows_of_tau_tied_to_alpha(implied_rows)
        if tied_rows:
            fixed_rows = implied_rows + tied_rows
            vectors = Block.with_free_rows(vectors.value, names, vectors.columns, fixed_rows)
        lags = Block.with_free_rows(self.coefs[design.lags].T, names, vecm.lag_names, implied_rows)
        is_kept_lag = np.arange(design.n_lags) < self.spec.system.n_kept
        det_coef = self.coefs[: design.lags.start].T
        blocks = {
            "vectors": vectors,
            "alpha": alpha_block,
            "gamma": replace(lags, free=lags.free | is_kept_lag),
            "det_coef": Block.with_free_rows(det_coef, names, vecm.outside_names),
        }
        first_step = None
        if self.spec.beta_in_information_matrix:
            blocks["beta"] = beta_block
            first_fit = self.first_step
            if first_fit is not self:
                first_step = first_fit.parameters

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            """Fill in the rows that are not free, and stack the regression's coefficients."""
            tau = values["vectors"].copy()
            alpha = values["alpha"]
            if tied_rows:
                correction = np.linalg.solve(t(alpha[..., tied_rows, :]), t(alpha) @ tau)
                tau[..., tied_rows, :] -= correction
            loadings = normalized_complement(tau, implied_rows)
            if alpha_is_implied:
                alpha = loadings @ alpha[..., free_rows, :]
            implied_gamma = loadings @ values["gamma"][..., free_rows, :]
            gamma = np.where(is_kept_lag, values["gamma"], implied_gamma)
            impact = values.get("beta", self.beta) @ t(alpha)
            coefs = vstack(t(values["det_coef"]), t(gamma), impact)
            return values | {"vectors": tau, "alpha": alpha, "gamma": gamma, "coefs": coefs}

        regressor_factor = vecm.factor[:, : -len(names)]
        return Parameters(blocks, implied, regressor_factor, self.residual_factor, first_step)

    def _rows_of_tau_tied_to_alpha(self, normalized_rows: list[int]) -> list[int]:
        """The rows of τ that are no parameters, because τ'α = 0 fixes them.

        A restricted α keeps its own parameters, so in the strong form it is τ that gives up a row
        for each relation. A τ that a hypothesis fixes has none to give up.
        """
        if self.spec.weak or not self.spec.system.restricts_alpha:
            return []
        if not normalized_rows or self.estimate.restriction is not None:
            return []
        candidates = other_rows(self.spec.data.n, normalized_rows)
        span = Span(self.alpha[candidates], 1 / self.vecm.data.scales[candidates])
        positions = span.workable_rows(list(range(self.spec.coint_rank)))
        return [candidates[position] for position in positions]

    @property
    def n_dynamic(self) -> int:
        return sum(self.parameters.blocks[name].size for name in ("vectors", "alpha", "gamma"))

    def _refit(self, factor: Array) -> CycleArrays:
        """Estimate the same model by the same method, on a stack of replications."""
        restriction, origin = self.estimate.centred()
        fit = joint.estimate(
            self.spec.system,
            factor,
            count=self.estimate.count,
            joint=self.estimate.joint,
            restriction=restriction,
            fast=True,
        )
        return fit._replace(values=origin + fit.values)

    def refitted_coefs(self, factor: Array) -> Array:
        fit = self._refit(factor)
        return self.spec.system.coefs(factor, fit.beta, fit.tau, fit.alpha, fast=True)

    def refitted_long_run(self, factor: Array) -> tuple[Array, Array]:
        return self._long_run_of(self._refit(factor), factor)[1:]

    def _long_run_of(self, fit: CycleArrays, factor: Array) -> tuple[Array, Array, Array]:
        """The parameters of the restrictions on the long run, the reported β, and `coefs`."""
        values = fit.long_run_values
        if values is None:
            values = np.empty((len(factor), 0))
        coefs = self.spec.system.coefs(factor, fit.beta, fit.tau, fit.alpha, fast=True)
        return values, self.in_reported_basis(fit.beta, values), coefs

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        # The constants are reported, and they depend on the origin of the levels.
        system = replace(self.spec.system, origin=0.0)
        design = self.vecm.design

        def refit(levels: Array) -> Array:
            factor = system.factor(levels)
            fit = self._refit(factor)
            long_run_values, beta, coefs = self._long_run_of(fit, factor)
            matrices = {
                "vectors": normalized(fit.tau, self.estimate.rows),
                "alpha": self.alpha_for(beta, coefs[:, design.long_run]),
                "gamma": t(coefs[:, design.lags]),
                "det_coef": t(coefs[:, : design.lags.start]),
                "beta": beta,
            }
            named = dict(zip(self.estimate.identified, fit.values.T, strict=True))
            named |= self.named_in_long_run(long_run_values)
            params = self.parameters.entries(matrices, named)
            if self.spec.beta_in_information_matrix:
                return params
            return np.hstack([params, beta[:, self.beta_block.free]])

        return list(self.params.index), refit
