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
    @cached_property
    def coefs(self) -> Array:
        found = self.estimate
        return self.spec.system.coefs(self.vecm.factor, found.beta, found.space, found.alpha)

    @property
    def first_step(self) -> "FittedCycles":
        # A two-step β is Johansen's, and has the covariance of the unrestricted model.
        if self.estimate.joint or not self.estimate.count:
            return self
        return FittedCycles(self.spec, estimate(self.spec, 0, False))

    @property
    def binding_long_run(self) -> LongRunRestrictions | None:
        long_run, restriction = self.spec.long_run, self.estimate.restriction
        if restriction is None or self.spec.weak or not self.spec.system.restricts_alpha:
            return long_run
        assert long_run is not None
        return long_run.orthogonal_to(restriction.stated.fixed)

    def cycle_rows(self) -> tuple[int, list[int]]:
        rows = other_rows(self.spec.data.n, self.estimate.rows)
        left_in = self.spec.system.n_kept + self.spec.coint_rank * self.spec.weak
        return len(rows) + left_in, rows

    @cached_property
    def parameters(self) -> Parameters:
        """τ, α, Γ and the outside terms, and β too if it is an ordinary parameter."""
        vecm, design, coefs = self.vecm, self.vecm.design, self.coefs
        names, weak, vectors = vecm.data.names, self.spec.weak, self.vectors_block()
        # The first equations of (7) have no dynamics of their own.
        implied_rows = self.estimate.rows if vectors.columns else []
        own_rows = other_rows(len(names), implied_rows)
        free, (beta, speeds), tied = Block.with_free_rows, self.blocks, []
        alpha_is_free = not self.spec.system.restricts_alpha
        if alpha_is_free:
            speeds = free(self.alpha, names, self.relation_names, [] if weak else implied_rows)
        elif implied_rows and not weak and self.estimate.restriction is None:
            # A restricted α comes first, and τ'α = 0 then fixes a row of τ for each relation.
            first = list(range(self.spec.coint_rank))
            found = Span(self.alpha[own_rows], 1 / vecm.data.scales[own_rows]).workable_rows(first)
            tied = [own_rows[row] for row in found]
            vectors = free(vectors.value, names, vectors.columns, implied_rows + tied)
        lags = free(coefs[design.lags].T, names, vecm.lag_names, implied_rows)
        kept = np.arange(design.n_lags) < self.spec.system.n_kept
        blocks = {
            "vectors": vectors,
            "alpha": speeds,
            "gamma": replace(lags, free=lags.free | kept),
            "det_coef": free(coefs[: design.lags.start].T, names, vecm.outside_names),
        }
        first_step = None
        if self.spec.beta_is_ordinary:
            blocks["beta"], source = beta, self.first_step
            first_step = None if source is self else source.parameters

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            tau, alpha = values["vectors"].copy(), values["alpha"]
            if tied:
                tau[..., tied, :] -= np.linalg.solve(t(alpha[..., tied, :]), t(alpha) @ tau)
            loadings = normalized_complement(tau, implied_rows)
            if alpha_is_free and not weak:
                alpha = loadings @ alpha[..., own_rows, :]
            gamma = np.where(kept, values["gamma"], loadings @ values["gamma"][..., own_rows, :])
            impact = values.get("beta", self.beta) @ t(alpha)
            stacked = vstack(t(values["det_coef"]), t(gamma), impact)
            return values | {"vectors": tau, "alpha": alpha, "gamma": gamma, "coefs": stacked}

        regressors = vecm.factor[:, : -len(names)]
        return Parameters(blocks, implied, regressors, self.residual_factor, first_step)

    @property
    def n_dynamic(self) -> int:
        return sum(self.parameters.blocks[name].size for name in ("vectors", "alpha", "gamma"))

    def _refit(self, factor: Array) -> CycleArrays:
        found, (restriction, origin) = self.estimate, self.estimate.centred()
        fit = joint.estimate(
            self.spec.system, factor, found.count, found.joint, restriction, fast=True
        )
        return fit._replace(values=origin + fit.values)

    def refitted_coefs(self, factor: Array) -> Array:
        fit = self._refit(factor)
        return self.spec.system.coefs(factor, fit.beta, fit.tau, fit.alpha, fast=True)

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system, design = replace(self.spec.system, origin=0.0), self.vecm.design

        def refit(levels: Array) -> Array:
            factor = system.factor(levels)
            fit = self._refit(factor)
            values = fit.values[:, :0] if fit.long_run_values is None else fit.long_run_values
            beta = self.in_reported_basis(fit.beta, values)
            coefs = system.coefs(factor, fit.beta, fit.tau, fit.alpha, fast=True)
            matrices = {
                "vectors": normalized(fit.tau, self.estimate.rows),
                "alpha": self.alpha_for(beta, coefs[:, design.long_run]),
                "gamma": t(coefs[:, design.lags]),
                "det_coef": t(coefs[:, : design.lags.start]),
                "beta": beta,
            }
            named = dict(zip(self.estimate.identified, fit.values.T, strict=True))
            shared = self.parameters.entries(matrices, named | self.named_in_long_run(values))
            if self.spec.beta_is_ordinary:
                return shared
            return np.hstack([shared, beta[:, self.beta_block.free]])

        return list(self.params.index), refit
