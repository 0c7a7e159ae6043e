"""Maximising the logistic likelihood: closely for one sample, and cheaply for a whole stack."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from smconon.conon.logistic.grid import GridScreen
from smconon.conon.logistic.likelihood import LogisticLikelihood, RestrictionStatistic
from smconon.numerics.linalg import Array

# A peak of the grid is refined if its log-likelihood is this close to that of the highest.
_PEAK_GAP = 2.0

_COARSE_LOG_SLOPES = np.log([1.0, 3.0, 10.0, 40.0])
_COARSE_LOCATION_SHARES = np.linspace(0, 1, 13)
_NEIGHBOURS = np.array([step for step in product([-1, 0, 1], repeat=2) if any(step)])
_FIRST_STRIDE = (0.6, 0.15)
_LAST_STRIDE = 1e-6
# A smaller rise in the log-likelihood is rounding error.
_LEAST_RISE = 5e-11


class TransitionOptimum(NamedTuple):
    """The best point for one sample, its log-likelihood, and whether the optimiser converged."""

    point: Array
    llf: float
    converged: bool


def maximize(likelihood: LogisticLikelihood) -> TransitionOptimum:
    """The maximum for a stack of one sample: the best of the grid's peaks, each refined."""
    if likelihood.is_dummy:
        # Every transition fits a dummy equally well, but only a step has its values as regimes.
        midpoint = np.unique(likelihood.standard_z).mean()
        step = np.array([likelihood.log_slope_bounds[1], midpoint])
        return TransitionOptimum(step, likelihood.at(step), True)
    starts = GridScreen(likelihood).peaks(_PEAK_GAP)
    if likelihood.options.threshold:
        best_step = max(starts, key=likelihood.at)
        return TransitionOptimum(best_step, likelihood.at(best_step), True)
    # The optimiser's tolerance is relative, so the objective is measured from near its minimum.
    offset = likelihood.at(starts[0])
    runs = [
        minimize(
            lambda point: offset - likelihood.at(point),
            start,
            method="L-BFGS-B",
            jac="3-point",
            bounds=likelihood.bounds,
            options={"ftol": 1e-10, "gtol": 1e-4},
        )
        for start in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    converged = any(run.success and run.fun - best.fun < 1e-6 for run in runs)
    return TransitionOptimum(best.x, likelihood.at(best.x), converged)


def coarse_grid(likelihood: LogisticLikelihood) -> Array:
    """Starting points, (samples, 52, 2), spread over the slopes and each sample's locations."""
    low, high = likelihood.location_bounds[..., None]
    locations = low + (high - low) * _COARSE_LOCATION_SHARES
    pairs = np.broadcast_arrays(_COARSE_LOG_SLOPES[:, None], locations[:, None])
    return np.stack(pairs, axis=-1).reshape(len(low), -1, 2)


def pattern_search(
    likelihood: LogisticLikelihood,
    starts: Array,
    rounds: int,
    restriction: RestrictionStatistic | None = None,
) -> tuple[Array, Array]:
    """Climb in all samples at once, each from the best of its starts (samples, candidates, 2).

    A round moves a sample to the best of its eight neighbouring points. If none is better, the
    sample stays and its stride is divided by three.

    Returns
    -------
    points : ndarray, (samples, 1, 2)
        Where each sample ends.
    llf : ndarray, (samples,)
        Its log-likelihood there.
    """
    samples = np.arange(len(starts))
    points = starts[:, :1].copy()
    llf = np.full(len(starts), -np.inf)
    strides = np.full(points.shape, _FIRST_STRIDE)
    trials = starts
    # The first pass only chooses among the starts.
    for _ in range(rounds + 1):
        trial_llf = likelihood.loglike(trials, restriction)
        best = trial_llf.argmax(axis=1)
        best_llf = trial_llf[samples, best]
        improved = best_llf > llf + _LEAST_RISE
        points[improved, 0] = trials[samples, best][improved]
        llf[improved] = best_llf[improved]
        strides[~improved] /= 3
        if strides.max() < _LAST_STRIDE:
            break
        trials = likelihood.clip(points + strides * _NEIGHBOURS)
    return points, llf
