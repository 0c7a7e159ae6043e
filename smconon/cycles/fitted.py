"""The restricted system (7): its coefficients, its parameters, and refitting it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from smconon.cycles import joint
from smconon.cycles.estimation import Fit
from smconon.cycles.problem import Estimate, Problem, estimate
from smconon.numerics.linalg import Array, normalized, normalized_complement, other_rows, t, vstack
from smconon.vecm.linear import Linear
from smconon.vecm.parameters import Block, Parameters


class FittedCycles(Linear[Problem, Estimate]):
    @cached_property
    def coefs(self) -> Array:
        return self.problem.system.coefs(self.vecm.factor, self.estimate.beta, self.estimate.space)

    @property
    def first_step(self) -> "FittedCycles":
        # A two-step β is Johansen's, and has the covariance of the unrestricted model.
        if self.estimate.joint or not self.estimate.count:
            return self
        return FittedCycles(self.problem, estimate(self.problem, 0, False))

    def cycle_rows(self) -> tuple[int, list[int]]:
        rows = other_rows(self.problem.data.n, self.estimate.rows)
        return len(rows) + self.problem.coint_rank * self.problem.weak, rows

    @cached_property
    def parameters(self) -> Parameters:
        """τ, α, Γ and the outside terms, and β too if it is an ordinary parameter."""
        vecm, design, coefs = self.vecm, self.vecm.design, self.coefs
        names, weak, vectors = vecm.data.names, self.problem.weak, self.vectors_block()
        # The first equations of (7) have no dynamics of their own.
        implied_rows = self.estimate.rows if vectors.columns else []
        own_rows = other_rows(len(names), implied_rows)
        free = Block.with_free_rows
        blocks = {
            "vectors": vectors,
            "alpha": free(self.alpha, names, self.relation_names, [] if weak else implied_rows),
            "gamma": free(coefs[design.lags].T, names, vecm.lag_names, implied_rows),
            "det_coef": free(coefs[: design.lags.start].T, names, vecm.outside_names),
        }
        first_step = None
        if self.problem.beta_is_ordinary:
            blocks["beta"], source = self.beta_block, self.first_step
            first_step = None if source is self else source.parameters

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            loadings = normalized_complement(values["vectors"], implied_rows)
            alpha = values["alpha"] if weak else loadings @ values["alpha"][..., own_rows, :]
            gamma = loadings @ values["gamma"][..., own_rows, :]
            impact = values.get("beta", self.beta) @ t(alpha)
            stacked = vstack(t(values["det_coef"]), t(gamma), impact)
            return values | {"alpha": alpha, "gamma": gamma, "coefs": stacked}

        regressors = vecm.factor[:, : -len(names)]
        return Parameters(blocks, implied, regressors, self.residual_factor, first_step)

    @property
    def n_dynamic(self) -> int:
        return sum(self.parameters.blocks[name].size for name in ("vectors", "alpha", "gamma"))

    def _refit(self, factor: Array) -> Fit:
        found, (restriction, origin) = self.estimate, self.estimate.centred()
        fit = joint.estimate(
            self.problem.system, factor, found.count, found.joint, restriction, fast=True
        )
        return fit._replace(values=origin + fit.values)

    def refitted_coefs(self, factor: Array) -> Array:
        fit = self._refit(factor)
        return self.problem.system.coefs(factor, fit.beta, fit.tau, fast=True)

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system = replace(self.problem.system, origin=0.0)

        def refit(levels: Array) -> Array:
            factor = system.factor(levels)
            fit = self._refit(factor)
            beta = self.in_reported_basis(fit.beta)
            parts = map(t, system.short_run(factor, beta, fit.tau, fast=True))
            matrices = dict(zip(("det_coef", "alpha", "gamma"), parts, strict=True))
            matrices |= {"vectors": normalized(fit.tau, self.estimate.rows), "beta": beta}
            shared = self.parameters.entries(matrices, fit.values)
            if self.problem.beta_is_ordinary:
                return shared
            return np.hstack([shared, beta[:, self.beta_block.free]])

        return list(self.params.index), refit
