"""The parameters of the restricted system (7)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import block_diag

from smconon.numerics.linalg import (
    Array,
    divide_upper,
    hstack,
    least_squares,
    normalized_complement,
    other_rows,
    t,
    triangular,
    vstack,
)
from smconon.vecm.parameters import Block, Parameters

if TYPE_CHECKING:
    from smconon.cycles.results import CommonCycleResults


def beta_is_ordinary(results: CommonCycleResults) -> bool:
    """Whether β must share one information matrix with the other parameters.

    As a rule its error leaves the slopes alone, and they may take it as known, as in statsmodels.
    That fails for the coefficient of a stationary `exog_coint`. It fails too for `exog` without
    an unrestricted constant: its mean passes into the relations and the changes, which are then
    correlated with the constant inside the relations, or with the drift in the levels.
    """
    model = results._model
    given = model._sample.given
    return "exog_coint" in given or ("exog" in given and not model._spanned.case.startswith("co"))


def system_parameters(results: CommonCycleResults) -> Parameters:
    """τ, α, Γ and the outside terms, and β too if it is an ordinary parameter."""
    model, design, coefs = results._model, results._model._design, results._coefs
    names, weak = model.names, model.form == "weak"
    vectors = results._vectors_block()
    # The first equations of (7) have no dynamics of their own.
    implied_rows = results._estimate.rows if vectors.columns else []
    own_rows = other_rows(model.neqs, implied_rows)
    blocks = {
        "vectors": vectors,
        "alpha": Block.with_free_rows(
            results._alpha, names, results._relation_names, [] if weak else implied_rows
        ),
        "gamma": Block.with_free_rows(coefs[design.lags].T, names, model._lag_names, implied_rows),
        "det_coef": Block.with_free_rows(coefs[: design.lags.start].T, names, model._outside_names),
    }

    first_step = None
    if beta_is_ordinary(results):
        blocks["beta"] = beta_block(results)
        if results.n_vectors and results.method == "two-step":
            first_step = model.fit(0)._parameters

    def implied(values: dict[str, Array]) -> dict[str, Array]:
        loadings = normalized_complement(values["vectors"], implied_rows)
        alpha = values["alpha"] if weak else loadings @ values["alpha"][..., own_rows, :]
        gamma = loadings @ values["gamma"][..., own_rows, :]
        stacked = vstack(
            t(values["det_coef"]), t(gamma), values.get("beta", results._beta) @ t(alpha)
        )
        return values | {"alpha": alpha, "gamma": gamma, "coefs": stacked}

    regressors = model._factor[:, : -model.neqs]
    return Parameters(blocks, implied, regressors, results._residual_factor, first_step)


def beta_block(results: CommonCycleResults) -> Block:
    """β with its inside terms. Only what was estimated is free."""
    model, known = results._model, results._model._known_beta
    rows = model.names + model._inside_names
    fixed = results._beta_rows if known is None else [rows.index(name) for name in known.index]
    return Block.with_free_rows(results._beta, rows, results._relation_names, fixed)


def beta_covariance(results: CommonCycleResults) -> Array:
    """The covariance of β's free entries (Johansen 1995, theorem 13.3)."""
    model, design = results._model, results._model._design
    free = beta_block(results).free.any(axis=1)
    if not free.any():
        return np.empty((0, 0))
    # A two-step β is Johansen's, and has the covariance of the unrestricted model.
    source = results if results.method == "joint" else model.fit(0)
    levels = model._factor[:, design.long_run][:, free]
    count = levels.shape[1]
    levels = triangular(hstack(model._factor[:, : design.lags.stop], levels))[-count:, -count:]
    speeds = triangular(divide_upper(source._alpha.T, source._residual_factor).T)
    root = np.kron(*(divide_upper(np.eye(len(factor)), factor) for factor in (levels, speeds)))
    return root @ root.T


def with_beta(results: CommonCycleResults, short_run: Array) -> Array:
    """The covariance of all parameters, β last, from that of the others given β.

    An error in β shifts the relations by a multiple of the levels, whose mean and trend the
    outside terms must make up for. That error is not small, however fast β converges.
    """
    design, factor = results._model._design, results._model._factor
    beta = beta_covariance(results)
    levels = factor[:, design.long_run][:, beta_block(results).free.any(axis=1)]
    absorbed = least_squares(factor[:, : design.lags.start], levels)
    slopes = -np.einsum("ec,ji->ejic", results._alpha, absorbed)
    count = design.n_series * design.lags.start
    carry = np.eye(len(short_run) + len(beta))
    carry[len(short_run) - count : len(short_run), len(short_run) :] = slopes.reshape(
        count, len(beta)
    )
    return carry @ block_diag(short_run, beta) @ carry.T
