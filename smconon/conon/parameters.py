"""The parameters of (2) and (9), in the user's units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from smconon.numerics.linalg import (
    Array,
    hstack,
    least_squares,
    normalized_complement,
    other_rows,
    solve_upper,
    t,
    vstack,
)
from smconon.vecm.parameters import Block, Parameters

if TYPE_CHECKING:
    from smconon.conon.model import CoNonLinearVECM
    from smconon.conon.results import CoNonLinearResults


def to_user_units(model: CoNonLinearVECM) -> Array:
    """The matrix that turns coefficients of the centred terms into those of the user's."""
    design = model._design
    regressors = model._columns()[:, : design.terms.stop]
    raw = model._system.terms.in_user_units(design.lagged_levels(model._series))
    first, identity = design.terms.start, np.eye(design.terms.stop)
    if np.array_equal(raw, regressors[:, first:]):
        return identity
    # Each of the user's terms is its centred twin plus regressors that come before it.
    expansion = np.triu(hstack(identity[:, :first], least_squares(regressors, raw)), 1) + identity
    return solve_upper(expansion, identity)


def system_parameters(results: CoNonLinearResults) -> Parameters:
    """υ, ξ⊥ and ζ of (9), and for the other equations of (2), Ψ and η; then Γ and Φ."""
    model, design, coefs = results._model, results._model._design, results._coefs
    names, vectors = model.names, results._vectors_block()
    linear_rows = results._cofeature_rows if vectors.columns else []
    own_rows = other_rows(model.neqs, linear_rows)
    cofeatures = results._cofeatures[:, : len(linear_rows)]
    psi, columns = coefs[design.long_run].T, vectors.columns
    components = [f"c{i + 1}" for i in range(len(own_rows))]
    blocks = {
        "vectors": vectors,
        "cofeatures": Block.with_free_rows(cofeatures, names, columns, linear_rows),
        "zeta": Block.with_free_rows(
            cofeatures.T @ psi[:, results._estimate.rows][:, : len(columns)], columns, columns
        ),
        "psi": Block.with_free_rows(psi, names, vectors.rows, linear_rows),
        "eta": Block.with_free_rows(coefs[design.terms][:, own_rows], model.term_names, components),
        "gamma": Block.with_free_rows(coefs[design.lags].T, names, model._lag_names),
        "det_coef": Block.with_free_rows(coefs[: design.lags.start].T, names, model._outside_names),
    }
    convert = results._to_user_units

    def implied(values: dict[str, Array]) -> dict[str, Array]:
        loadings = normalized_complement(values["cofeatures"], linear_rows)
        psi = loadings @ values["psi"][..., own_rows, :]
        psi[..., linear_rows, :] += values["zeta"] @ t(values["vectors"])
        pi = values["eta"] @ t(loadings)
        centred = vstack(t(values["det_coef"]), t(values["gamma"]), t(psi), pi)
        reported = convert @ centred
        return values | {
            "coefs": centred,
            "det_coef": t(reported[..., : design.lags.start, :]),
            "gamma": t(reported[..., design.lags, :]),
            "psi": t(reported[..., design.long_run, :]),
            "eta": reported[..., design.terms, :][..., own_rows],
        }

    return Parameters(
        blocks, implied, model._factor[:, : design.terms.stop], results._residual_factor
    )
