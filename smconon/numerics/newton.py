"""Many small minimisations at once."""

from collections.abc import Callable

import numpy as np

from smconon.numerics.linalg import Array, t

#: Maps points (m, k), and the problems they belong to (m,), to values and gradients.
Objective = Callable[[Array, Array], tuple[Array, Array]]

_MAX_STEPS = 60
_TOLERANCE, _TINY = 1e-12, 1e-8
_POINTS_A_CALL = 2000


def minimize(objective: Objective, start: Array) -> tuple[Array, Array]:
    """The local minimisers, (problems, k), and minima of a stack of smooth functions.

    This is Newton's method in a trust region. Coordinates should be scaled so that a unit
    step is a large one. Each problem stops by itself, so none depends on its neighbours.
    """
    points = start.copy()
    active = np.arange(len(points))
    values, gradients = objective(points, active)
    radius, stale = np.full(len(points), 0.5), np.ones(len(points), bool)
    hessians = np.empty((*points.shape, points.shape[-1]))
    active = active[np.isfinite(values)]
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        here, gradient = points[active], gradients[active]
        size = np.hypot(1, np.linalg.norm(here, axis=-1))
        if (due := stale[active]).any():
            problems = active[due]
            hessians[problems] = _hessian(objective, here[due], gradient[due], problems, size[due])
        step = _newton_step(hessians[active], gradient)
        length = np.linalg.norm(step, axis=-1)
        shrink = radius[active] * size / np.maximum(length, radius[active] * size)
        step *= shrink[:, None]
        trial, trial_gradient = objective(here + step, active)
        better = trial <= values[active]
        moved = active[better]
        points[moved] += step[better]
        values[moved], gradients[moved] = trial[better], trial_gradient[better]
        radius[active] = np.where(better, 2 * radius[active], shrink * length / size / 4 + 1e-30)
        gain = -(step * gradient).sum(axis=-1)
        # A step that is refused, or a tiny one, leaves the curvature as it was.
        stale[active] = better & (gain > _TINY)
        active = active[gain > _TOLERANCE]
    return points, values


def _hessian(
    objective: Objective, points: Array, gradient: Array, problems: Array, size: Array
) -> Array:
    (count, k), delta = points.shape, 1e-6 * size[:, None]
    # For the last few problems, one call costs far less than one for each coordinate.
    groups = np.array_split(np.eye(k), min(k, -(-count * k // _POINTS_A_CALL)))
    rows = []
    for units in groups:
        moved = (points + delta * units[:, None]).reshape(-1, k)
        slopes = objective(moved, np.tile(problems, len(units)))[1].reshape(-1, count, k)
        rows.extend((slopes - gradient) / delta)
    hessian = np.nan_to_num(np.stack(rows, axis=-2))
    return (hessian + t(hessian)) / 2


def _newton_step(hessian: Array, gradient: Array) -> Array:
    curvature, axes = np.linalg.eigh(hessian)
    # Absolute curvatures turn a step toward a saddle or a peak into one away from it.
    along = (gradient[:, None, :] @ axes)[:, 0] / np.maximum(np.abs(curvature), 1e-14)
    return -(axes @ along[..., None])[..., 0]


def minimize_whitened(objective: Objective, start: Array, tolerance: float) -> tuple[Array, Array]:
    """`minimize` by BFGS, which needs far fewer gradients if the Hessian starts near 2I."""
    points, active = start.copy(), np.arange(len(start))
    values, gradients = objective(points, active)
    inverse, stride = np.tile(np.eye(start.shape[-1]) / 2, (len(start), 1, 1)), np.ones(len(start))
    active = active[np.isfinite(values)]
    for _ in range(_MAX_STEPS):
        gradient = gradients[active]
        step = -(inverse[active] @ gradient[..., None])[..., 0]
        promising = -np.vecdot(step, gradient) > tolerance
        active, gradient, step = active[promising], gradient[promising], step[promising]
        if not len(active):
            break
        step *= (stride[active] / np.maximum(np.linalg.norm(step, axis=-1), 1))[:, None]
        trial, trial_gradient = objective(points[active] + step, active)
        better, change = trial < values[active], trial_gradient - gradient
        moved, curvature = active[better], np.vecdot(step, change)
        points[moved] += step[better]
        values[moved], gradients[moved] = trial[better], trial_gradient[better]
        stride[active] = np.where(better, np.minimum(4 * stride[active], 1), stride[active] / 4)
        # Where the function is concave, a longer step is called for.
        inverse[active[better & ~(curvature > 0)]] *= 2
        learn = better & (curvature > 0)
        scaled = (step[learn] / curvature[learn, None])[..., None]
        turn = np.eye(start.shape[-1]) - scaled * change[learn, None]
        inverse[active[learn]] = (
            turn @ inverse[active[learn]] @ t(turn) + scaled * step[learn, None]
        )
    return points, values
