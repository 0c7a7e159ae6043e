"""The estimator of β and τ: two steps, and for the joint method a switching algorithm."""

import numpy as np

from smconon.cycles.estimation import CycleArrays, CycleSystem
from smconon.cycles.restricted import restricted_estimate
from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    hstack,
    least_squares,
    t,
    triangular,
)

MAX_ITERATIONS = 2000
# The fall in log det Ω at which to stop. A replication needs fewer digits than an estimate.
_TOLERANCE = 1e-13
_FAST_TOLERANCE = 1e-9


def estimate(
    system: CycleSystem,
    factor: Array,
    count: int,
    joint: bool,
    restriction: Restriction | None = None,
    fast: bool = False,
) -> CycleArrays:
    """Estimate β and `count` cofeature vectors for each sample of a stack.

    The two-step estimate takes β from the VECM without cofeature vectors, and then finds τ under
    any `restriction`. If `joint`, it is the start from which both are improved.
    """
    if system.long_run_search is not None:
        return restricted_estimate(
            system, system.long_run_search, factor, count, joint, restriction, fast
        )
    # With β known, the two-step estimate is the maximum already.
    joint = joint and system.estimates_beta
    if joint and restriction is not None:
        beta = estimate(system, factor, count, joint, restriction=None, fast=fast).beta
    else:
        beta = system.beta(factor, fast)
    fit = system.given_beta(factor, beta, count, restriction, fast)
    vectors_bind = restriction is not None or system.df(count) > 0
    if joint and vectors_bind:
        return _switch(system, factor, fit, restriction, fast)
    return fit


def _switch(
    system: CycleSystem,
    factor: Array,
    fit: CycleArrays,
    restriction: Restriction | None,
    fast: bool,
) -> CycleArrays:
    """Improve β and τ in turn, updating `fit` in place until each sample has converged.

    A step is kept only if it raises the likelihood.
    """
    count = fit.tau.shape[-1]
    tolerance = _FAST_TOLERANCE if fast else _TOLERANCE
    active = np.arange(len(factor))
    stride = np.ones(len(factor))
    for _ in range(MAX_ITERATIONS):
        beta = fit.beta[active]
        step = _beta_given_rest(system, factor[active], beta, fit.tau[active], fast) - beta
        trial_beta = beta + stride[active, None, None] * step
        on_active = None if restriction is None else restriction.of_samples(active)
        trial = system.given_beta(factor[active], trial_beta, count, on_active, fast)
        gain = fit.log_det[active] - trial.log_det

        is_better = gain > 0
        improved = active[is_better]
        fit.beta[improved] = trial.beta[is_better]
        fit.tau[improved] = trial.tau[is_better]
        fit.values[improved] = trial.values[is_better]
        fit.log_det[improved] = trial.log_det[is_better]
        fit.iterations[active] += 1

        # Switching creeps along a ridge, so a step that pays is followed by a longer one.
        # A sample has converged when a step of the plain length no longer pays.
        pays = gain > tolerance
        has_converged = ~pays & (stride[active] == 1)
        stride[active] = np.where(pays, 2 * stride[active], 1)
        active = active[~has_converged]
        if not len(active):
            break
    fit.converged[active] = False
    return fit


def _beta_given_rest(
    system: CycleSystem, factor: Array, beta: Array, tau: Array, fast: bool
) -> Array:
    """The generalised least-squares β, for the α, Γ and Ω that go with the current β and τ."""
    design = system.design
    rank = system.coint_rank
    others, speeds = system.short_run(factor, beta, tau, fast)
    outside_coefs, gamma = np.split(others, [design.lags.start], axis=-2)
    outside = factor[..., : design.lags.start]
    net_changes = factor[..., design.changes] - factor[..., design.lags] @ gamma
    resid = net_changes - outside @ outside_coefs - factor[..., design.long_run] @ beta @ speeds
    residual_factor = triangular(resid, fast)

    # With Π' the levels' coefficient at full rank, β' is (α'Ω⁻¹α)⁻¹ α'Ω⁻¹Π.
    space, levels = system.admissible_levels(factor)
    impact = least_squares(hstack(outside, levels), net_changes)[..., -space.shape[1] :, :]
    whitened = t(divide_upper(np.concatenate([speeds, impact], axis=-2), residual_factor))
    return space @ t(least_squares(whitened[..., :rank], whitened[..., rank:]))
