"""The fitted model (2) and (9): its parameters in the user's units, and refitting it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from smconon.conon.null import fitted_process, stationary_rank
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification
from smconon.hypotheses.normalize import Span, moved_from_first, weakness
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import (
    Array,
    hstack,
    least_squares,
    normalized,
    normalized_complement,
    other_rows,
    solve_upper,
    t,
    vstack,
)
from smconon.reports import phrases
from smconon.vecm.fits.fitted import FittedVecm
from smconon.vecm.fits.parameters import Block, Parameters
from smconon.vecm.future.regressors import Future


class FittedNonLinear(FittedVecm[CoNonLinearSpecification, CoNonLinearEstimate]):
    """The arrays that follow from an estimate of the co-non-linear model."""

    @cached_property
    def coefs(self) -> Array:
        return self.estimate.coefs

    @property
    def n_common(self) -> int:
        return self.spec.data.n - self.estimate.count

    @property
    def _cofeature_span(self) -> Span:
        return Span(self.estimate.cofeatures, self.spec.change_scales)

    @cached_property
    def cofeature_rows(self) -> list[int]:
        """The series that normalise the cofeatures: those of the relations, if they work."""
        return self._cofeature_span.rows(self.estimate.rows, self.estimate.rows_are_named)

    def cofeature_notes(self) -> list[str]:
        """For a summary: the series that carry the cofeatures, and whether they are weak."""
        rows = self.cofeature_rows
        names = self.vecm.data.names
        notes = moved_from_first(rows, names, "the cofeatures")
        if self._cofeature_span.is_weak(rows):
            weak = weakness(rows, names, "the cofeatures")
            notes.append(phrases.caution(f"{weak} Fit without normalize."))
        return notes

    @cached_property
    def cofeatures(self) -> Array:
        return normalized(self.estimate.cofeatures, self.cofeature_rows)

    @property
    def component_names(self) -> list[str]:
        return [f"c{i + 1}" for i in range(self.n_common)]

    @property
    def eta(self) -> Array:
        """The components' weights on the user's terms."""
        component_rows = other_rows(self.vecm.data.n, self.cofeature_rows)
        return (self.to_user_units @ self.coefs)[self.vecm.design.terms][:, component_rows]

    @cached_property
    def to_user_units(self) -> Array:
        """The matrix that turns coefficients of the centred terms into those of the user's."""
        design = self.vecm.design
        regressors = self.vecm.unweighted_columns()[:, : design.terms.stop]
        raw = self.spec.terms.in_user_units(self.vecm.history)
        first = design.terms.start
        identity = np.eye(design.terms.stop)
        if np.array_equal(raw, regressors[:, first:]):
            return identity
        # Each of the user's terms is the centred term plus regressors that come before it.
        earlier = np.triu(hstack(identity[:, :first], least_squares(regressors, raw)), 1)
        return solve_upper(earlier + identity, identity)

    @cached_property
    def parameters(self) -> Parameters:
        """υ, ξ⊥ and ζ of (9), and for the other equations of (2), Ψ and η; then Γ and Φ."""
        vecm = self.vecm
        design = vecm.design
        coefs = self.coefs
        names = vecm.data.names
        vectors = self.vectors_block()
        relations = vectors.columns
        # Relations that are not identified have no columns, and leave every equation free.
        linear_rows = self.cofeature_rows if relations else []
        component_rows = other_rows(len(names), linear_rows)
        components = [f"c{i + 1}" for i in range(len(component_rows))]

        cofeatures = self.cofeatures[:, : len(linear_rows)]
        psi = coefs[design.long_run].T
        zeta = cofeatures.T @ psi[:, self.estimate.rows][:, : len(relations)]
        eta = coefs[design.terms][:, component_rows]
        block = Block.with_free_rows
        blocks = {
            "vectors": vectors,
            "cofeatures": block(cofeatures, names, relations, linear_rows),
            "zeta": block(zeta, relations, relations),
            "psi": block(psi, names, vectors.rows, linear_rows),
            "eta": block(eta, self.spec.terms.names, components),
            "gamma": block(coefs[design.lags].T, names, vecm.lag_names),
            "det_coef": block(coefs[: design.lags.start].T, names, vecm.outside_names),
        }

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            """The coefficients of (2) that these values of the blocks imply."""
            loadings = normalized_complement(values["cofeatures"], linear_rows)
            psi = loadings @ values["psi"][..., component_rows, :]
            psi[..., linear_rows, :] += values["zeta"] @ t(values["vectors"])
            pi = values["eta"] @ t(loadings)
            centred = vstack(t(values["det_coef"]), t(values["gamma"]), t(psi), pi)
            reported = self.to_user_units @ centred
            return values | {
                "coefs": centred,
                "det_coef": t(reported[..., : design.lags.start, :]),
                "gamma": t(reported[..., design.lags, :]),
                "psi": t(reported[..., design.long_run, :]),
                "eta": reported[..., design.terms, :][..., component_rows],
            }

        return Parameters(
            blocks, implied, vecm.factor[:, : design.terms.stop], self.residual_factor
        )

    @property
    def n_dynamic(self) -> int:
        # A level with a unit root is all but uncorrelated with the latest shocks, so its
        # coefficients take nothing from their autocorrelations.
        n = self.vecm.data.n
        rank = stationary_rank(self.vecm, self.coefs, self.n_common)
        count = n * (self.vecm.design.n_lags + rank)
        if self.estimate.restriction is not None and rank == n:
            count -= self.estimate.restriction.df
        return count

    def regressors(self) -> Array:
        # Each equation has the terms only through the components.
        design = self.vecm.design
        columns = self.vecm.columns()
        components = columns[:, design.terms] @ self.coefs[design.terms] / self.vecm.data.scales
        count = min(self.n_common, design.n_terms)
        axes = np.linalg.svd(components, full_matrices=False)[0][:, :count]
        return np.hstack([columns[:, : design.terms.start], axes])

    def process(self) -> WildBootstrap:
        return fitted_process(self.spec, self.coefs, self.n_common, choose_rank=False)

    def columns_of(self, levels: Array) -> Array:
        return self.spec.system.columns(levels)

    def refitted_coefs(self, factor: Array) -> Array:
        restriction, _ = self.estimate.centred()
        return self.spec.system.fit(factor, self.estimate.count, restriction, fast=True).coefs

    def residual_moments(self, factor: Array) -> Array:
        if self.estimate.restriction is not None:
            return super().residual_moments(factor)
        return self.spec.system.regression(factor, fast=True).residual_moments(self.estimate.count)

    def process_into(self, future: Future, **inputs: Any) -> WildBootstrap:
        design = super().process_into(future, **inputs).design
        longer = replace(self.spec, terms=self.spec.terms_into(future, inputs.get("transition")))
        process = replace(self, spec=longer).process()  # type: ignore[arg-type]
        return replace(process, design=design)

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system = self.spec.system
        estimate = self.estimate
        restriction, origin = estimate.centred()
        vectors = self.parameters.blocks["vectors"]
        cofeatures = self.parameters.blocks["cofeatures"]
        cofeature_rows = self.cofeature_rows

        def refit(levels: Array) -> Array:
            fit = system.fit(system.factor(levels), estimate.count, restriction, fast=True)
            relations = normalized(fit.vectors, estimate.rows)[:, vectors.free]
            changes = normalized(fit.cofeatures, cofeature_rows)[:, cofeatures.free]
            return np.hstack([origin + fit.values, relations, changes])

        return vectors.names("vectors") + cofeatures.names("cofeatures"), refit
