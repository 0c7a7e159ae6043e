"""Many small minimisation problems, solved side by side."""

import math
from collections.abc import Callable

import numpy as np

from smconon.numerics.linalg import Array, t

#: Maps points (m, k), and the problems they belong to (m,), to values and gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]

_MAX_STEPS = 60
# Those who call BFGS start it again from where it stopped, in coordinates that suit that point.
_MAX_BFGS_STEPS = 40
# A problem is solved once a step promises to gain less than this.
_TOLERANCE = 1e-12
_ROUGH_TOLERANCE = 1e-10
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


def minimize_roughly(objective: Objective, start: Array, curvature: float) -> tuple[Array, Array]:
    """`minimize` by BFGS, which needs far fewer gradients and gives fewer digits.

    `curvature` is a first guess at the Hessian, as a multiple of the identity.
    """
    count, k = start.shape
    points = start.copy()
    active = np.arange(count)
    values, gradients = objective(points, active)
    inverse_hessians = np.tile(np.eye(k) / curvature, (count, 1, 1))
    is_guessed = np.ones(count, bool)
    stride = np.ones(count)
    active = active[np.isfinite(values)]
    for _ in range(_MAX_BFGS_STEPS):
        gradient = gradients[active]
        step = -(inverse_hessians[active] @ gradient[..., None])[..., 0]
        promising = -np.vecdot(step, gradient) > _ROUGH_TOLERANCE
        active = active[promising]
        if not len(active):
            break
        gradient = gradient[promising]
        step = step[promising]
        longest = np.hypot(1, np.linalg.norm(points[active], axis=-1)) / 2
        step *= (stride[active] / np.maximum(np.linalg.norm(step, axis=-1) / longest, 1))[:, None]

        trial, trial_gradient = objective(points[active] + step, active)
        better = trial < values[active]
        moved = active[better]
        points[moved] += step[better]
        values[moved] = trial[better]
        gradients[moved] = trial_gradient[better]
        stride[active] = np.where(better, np.minimum(4 * stride[active], 1), stride[active] / 4)

        # The BFGS update needs positive curvature. Without it, the next step is made longer.
        change = trial_gradient - gradient
        is_convex = np.vecdot(step, change) > 0
        inverse_hessians[active[better & ~is_convex]] *= 2
        update = better & is_convex
        updated = active[update]
        inverse_hessians[updated] = _bfgs_update(
            inverse_hessians[updated], step[update], change[update], is_guessed[updated]
        )
        is_guessed[updated] = False
    return points, values


def _bfgs_update(inverse: Array, step: Array, change: Array, is_guessed: Array) -> Array:
    """The inverse Hessians that agree with a `step` and the `change` that it made in the gradient.

    BFGS is slow to lengthen steps that are too short. So a matrix is first scaled to the curvature
    just seen, if that makes it larger or if it is still the first guess.
    """
    curvature = np.vecdot(step, change)
    ratio = curvature / np.vecdot(change, (inverse @ change[..., None])[..., 0])
    inverse = inverse * np.where(is_guessed, ratio, np.maximum(ratio, 1))[:, None, None]
    scaled_step = (step / curvature[:, None])[..., None]
    projection = np.eye(step.shape[-1]) - scaled_step * change[:, None]
    return projection @ inverse @ t(projection) + scaled_step * step[:, None]
