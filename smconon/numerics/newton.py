"""Many small minimisation problems, solved side by side."""

import math
from collections.abc import Callable

import numpy as np

from smconon.numerics.linalg import Array, t

#: Maps points (m, k), and the problems they belong to (m,), to values and gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]

_MAX_STEPS = 60
# A problem is solved once a step promises to gain less than this.
_TOLERANCE = 1e-12
# A step that gains less than this hardly changes the Hessian.
_TINY_GAIN = 1e-8
_POINTS_A_CALL = 2000


def minimize(objective: Objective, start: Array) -> tuple[Array, Array]:
    """The local minimisers, (problems, k), and minima of a stack of smooth functions.

    This is Newton's method in a trust region. Coordinates should be scaled so that a unit
    step is a large one. Each problem stops by itself, so none depends on its neighbours.
    """
    points = start.copy()
    active = np.arange(len(points))
    values, gradients = objective(points, active)
    radius = np.full(len(points), 0.5)
    needs_hessian = np.ones(len(points), bool)
    hessians = np.empty((*points.shape, points.shape[-1]))
    active = active[np.isfinite(values)]
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        here = points[active]
        gradient = gradients[active]
        # The radius is relative to this size, so that steps grow far from the origin.
        size = np.hypot(1, np.linalg.norm(here, axis=-1))
        due = needs_hessian[active]
        if due.any():
            problems = active[due]
            hessians[problems] = _hessian(objective, here[due], gradient[due], problems, size[due])

        step = _newton_step(hessians[active], gradient)
        length = np.linalg.norm(step, axis=-1)
        longest = radius[active] * size
        shrink = longest / np.maximum(length, longest)
        step *= shrink[:, None]

        trial, trial_gradient = objective(here + step, active)
        better = trial <= values[active]
        moved = active[better]
        points[moved] += step[better]
        values[moved] = trial[better]
        gradients[moved] = trial_gradient[better]

        # The region doubles after a success, and shrinks to a quarter of a step that failed.
        radius[active] = np.where(better, 2 * radius[active], shrink * length / size / 4 + 1e-30)
        gain = -(step * gradient).sum(axis=-1)
        needs_hessian[active] = better & (gain > _TINY_GAIN)
        active = active[gain > _TOLERANCE]
    return points, values


def _hessian(
    objective: Objective, points: Array, gradient: Array, problems: Array, size: Array
) -> Array:
    """The Hessians, (problems, k, k), by forward differences of the gradient."""
    count, k = points.shape
    delta = 1e-6 * size[:, None]
    # With few problems left, one call for several coordinates costs far less than one for each.
    n_calls = min(k, math.ceil(count * k / _POINTS_A_CALL))
    rows = []
    for units in np.array_split(np.eye(k), n_calls):
        moved = (points + delta * units[:, None]).reshape(-1, k)
        _, moved_gradients = objective(moved, np.tile(problems, len(units)))
        rows.extend((moved_gradients.reshape(-1, count, k) - gradient) / delta)
    hessian = np.nan_to_num(np.stack(rows, axis=-2))
    return (hessian + t(hessian)) / 2


def _newton_step(hessian: Array, gradient: Array) -> Array:
    curvature, axes = np.linalg.eigh(hessian)
    # Absolute curvatures turn a step toward a saddle or a peak into one away from it.
    along = (gradient[:, None, :] @ axes)[:, 0] / np.maximum(np.abs(curvature), 1e-14)
    return -(axes @ along[..., None])[..., 0]


def minimize_whitened(objective: Objective, start: Array, tolerance: float) -> tuple[Array, Array]:
    """`minimize` by BFGS, which needs far fewer gradients if the Hessian starts near 2I."""
    count, k = start.shape
    points = start.copy()
    active = np.arange(count)
    values, gradients = objective(points, active)
    inverse_hessians = np.tile(np.eye(k) / 2, (count, 1, 1))
    stride = np.ones(count)
    active = active[np.isfinite(values)]
    for _ in range(_MAX_STEPS):
        gradient = gradients[active]
        step = -(inverse_hessians[active] @ gradient[..., None])[..., 0]
        promising = -np.vecdot(step, gradient) > tolerance
        active = active[promising]
        if not len(active):
            break
        gradient = gradient[promising]
        step = step[promising]
        step *= (stride[active] / np.maximum(np.linalg.norm(step, axis=-1), 1))[:, None]

        trial, trial_gradient = objective(points[active] + step, active)
        better = trial < values[active]
        moved = active[better]
        points[moved] += step[better]
        values[moved] = trial[better]
        gradients[moved] = trial_gradient[better]
        stride[active] = np.where(better, np.minimum(4 * stride[active], 1), stride[active] / 4)

        # The BFGS update needs positive curvature. Without it, the next step is made longer.
        change = trial_gradient - gradient
        curvature = np.vecdot(step, change)
        is_convex = curvature > 0
        inverse_hessians[active[better & ~is_convex]] *= 2
        update = better & is_convex
        scaled_step = (step[update] / curvature[update, None])[..., None]
        projection = np.eye(k) - scaled_step * change[update, None]
        projected = projection @ inverse_hessians[active[update]] @ t(projection)
        inverse_hessians[active[update]] = projected + scaled_step * step[update, None]
    return points, values
