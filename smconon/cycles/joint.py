"""Maximising the likelihood over β and τ together, by switching."""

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
_TOLERANCE = {False: 1e-13, True: 1e-9}


def estimate(
    system: CycleSystem,
    factor: Array,
    count: int,
    joint: bool,
    restriction: Restriction | None = None,
    fast: bool = False,
) -> CycleArrays:
    """The two-step estimate of a stack of samples, carried on to the joint one if asked."""
    if system.restricted is not None:
        return restricted_estimate(
            system, system.restricted, factor, count, joint, restriction, fast
        )
    joint = joint and system.estimates_beta
    if joint and restriction is not None:
        beta = estimate(system, factor, count, joint, None, fast).beta
    else:
        beta = system.beta(factor, fast)
    fit = system.given_beta(factor, beta, count, restriction, fast)
    if not joint or (restriction is None and system.df(count) == 0):
        return fit
    return _switch(system, factor, fit, restriction, fast)


def _switch(
    system: CycleSystem,
    factor: Array,
    fit: CycleArrays,
    restriction: Restriction | None,
    fast: bool,
) -> CycleArrays:
    """Improve β and τ in turn. A step is kept only if it raises the likelihood."""
    count, active = fit.tau.shape[-1], np.arange(len(factor))
    stride = np.ones(len(factor))
    for _ in range(MAX_ITERATIONS):
        current = CycleArrays(*(part[active] for part in fit[:6]))
        step = _beta_given_rest(system, factor[active], current, fast) - current.beta
        # Switching creeps along a ridge, so a step that pays is followed by a longer one.
        beta = current.beta + stride[active, None, None] * step
        trial = system.given_beta(factor[active], beta, count, restriction, fast)
        gain = current.log_det - trial.log_det
        for part, new in zip(fit[:4], trial[:4], strict=True):
            part[active[gain > 0]] = new[gain > 0]
        fit.iterations[active] += 1
        settled = ~(gain > _TOLERANCE[fast]) & (stride[active] == 1)
        stride[active] = np.where(gain > _TOLERANCE[fast], 2 * stride[active], 1)
        active = active[~settled]
        if not len(active):
            break
    fit.converged[active] = False
    return fit


def _beta_given_rest(system: CycleSystem, factor: Array, fit: CycleArrays, fast: bool) -> Array:
    """The generalised least-squares β for given α, Γ and Ω."""
    design, rank = system.design, system.coint_rank
    others, alpha = system.short_run(factor, fit.beta, fit.tau, fast)
    outside, gamma = np.split(others, [design.lags.start], axis=-2)
    long_run_part = factor[..., design.changes] - factor[..., design.lags] @ gamma
    shared = factor[..., : design.lags.start]
    resid = long_run_part - shared @ outside - factor[..., design.long_run] @ fit.beta @ alpha
    errors = triangular(resid, fast)
    space, levels = system.admissible_levels(factor)
    impact = least_squares(hstack(shared, levels), long_run_part)[..., -space.shape[1] :, :]
    weighted = t(divide_upper(np.concatenate([alpha, impact], axis=-2), errors))
    return space @ t(least_squares(weighted[..., :rank], weighted[..., rank:]))
