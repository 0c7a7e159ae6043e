"""The fitted model (2) and (9): its parameters in the user's units, and refitting it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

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
from smconon.vecm.forecasting.future import Future


class FittedNonLinear(FittedVecm[CoNonLinearSpecification, CoNonLinearEstimate]):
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
        return self._cofeature_span.rows(self.estimate.rows, self.estimate.rows_are_named)

    def cofeature_notes(self) -> list[str]:
        """For a summary: the series that carry the cofeatures, and whether they are weak."""
        rows, names = self.cofeature_rows, self.vecm.data.names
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
        own_rows = other_rows(self.vecm.data.n, self.cofeature_rows)
        return (self.to_user_units @ self.coefs)[self.vecm.design.terms][:, own_rows]

    @cached_property
    def to_user_units(self) -> Array:
        """The matrix that turns coefficients of the centred terms into those of the user's."""
        design = self.vecm.design
        regressors = self.vecm.columns()[:, : design.terms.stop]
        raw = self.spec.terms.in_user_units(self.vecm.history)
        first, identity = design.terms.start, np.eye(design.terms.stop)
        if np.array_equal(raw, regressors[:, first:]):
            return identity
        # Each of the user's terms is its centred twin plus regressors that come before it.
        earlier = np.triu(hstack(identity[:, :first], least_squares(regressors, raw)), 1)
        return solve_upper(earlier + identity, identity)

    @cached_property
    def parameters(self) -> Parameters:
        """υ, ξ⊥ and ζ of (9), and for the other equations of (2), Ψ and η; then Γ and Φ."""
        vecm, design, coefs = self.vecm, self.vecm.design, self.coefs
        names, vectors, free = vecm.data.names, self.vectors_block(), Block.with_free_rows
        linear_rows = self.cofeature_rows if vectors.columns else []
        own_rows = other_rows(len(names), linear_rows)
        cofeatures = self.cofeatures[:, : len(linear_rows)]
        psi, columns = coefs[design.long_run].T, vectors.columns
        zeta = cofeatures.T @ psi[:, self.estimate.rows][:, : len(columns)]
        components = [f"c{i + 1}" for i in range(len(own_rows))]
        blocks = {
            "vectors": vectors,
            "cofeatures": free(cofeatures, names, columns, linear_rows),
            "zeta": free(zeta, columns, columns),
            "psi": free(psi, names, vectors.rows, linear_rows),
            "eta": free(coefs[design.terms][:, own_rows], self.spec.terms.names, components),
            "gamma": free(coefs[design.lags].T, names, vecm.lag_names),
            "det_coef": free(coefs[: design.lags.start].T, names, vecm.outside_names),
        }

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            loadings = normalized_complement(values["cofeatures"], linear_rows)
            psi = loadings @ values["psi"][..., own_rows, :]
            psi[..., linear_rows, :] += values["zeta"] @ t(values["vectors"])
            pi = values["eta"] @ t(loadings)
            centred = vstack(t(values["det_coef"]), t(values["gamma"]), t(psi), pi)
            reported = self.to_user_units @ centred
            return values | {
                "coefs": centred,
                "det_coef": t(reported[..., : design.lags.start, :]),
                "gamma": t(reported[..., design.lags, :]),
                "psi": t(reported[..., design.long_run, :]),
                "eta": reported[..., design.terms, :][..., own_rows],
            }

        return Parameters(
            blocks, implied, vecm.factor[:, : design.terms.stop], self.residual_factor
        )

    @property
    def n_dynamic(self) -> int:
        # A level with a unit root is all but uncorrelated with the latest shocks, so its
        # coefficients take nothing from their autocorrelations.
        n, restriction = self.vecm.data.n, self.estimate.restriction
        rank = stationary_rank(self.vecm, self.coefs, self.n_common)
        saved = restriction.df if restriction and rank == n else 0
        return n * (self.vecm.design.n_lags + rank) - saved

    def regressors(self) -> Array:
        # Each equation has the terms only through the components.
        design, columns = self.vecm.design, self.vecm.columns()
        components = columns[:, design.terms] @ self.coefs[design.terms] / self.vecm.data.scales
        count = min(self.n_common, design.n_terms)
        axes = np.linalg.svd(components, full_matrices=False)[0][:, :count]
        return np.hstack([columns[:, : design.terms.start], axes])

    def process(self) -> WildBootstrap:
        return fitted_process(self.spec, self.coefs, self.n_common, choose_rank=False)

    def process_into(self, future: Future) -> WildBootstrap:
        design = super().process_into(future).design
        longer = replace(self.spec, terms=self.spec.terms_into(future))
        return replace(type(self)(longer, self.estimate).process(), design=design)

    def reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system, found, (centred, origin) = (
            self.spec.system,
            self.estimate,
            self.estimate.centred(),
        )
        vectors, cofeatures = (self.parameters.blocks[name] for name in ("vectors", "cofeatures"))
        cofeature_rows = self.cofeature_rows

        def refit(levels: Array) -> Array:
            fit = system.fit(system.factor(levels), found.count, centred, fast=True)
            relations = normalized(fit.vectors, found.rows)[:, vectors.free]
            changes = normalized(fit.cofeatures, cofeature_rows)[:, cofeatures.free]
            return np.hstack([origin + fit.values, relations, changes])

        return vectors.names("vectors") + cofeatures.names("cofeatures"), refit
