"""Running a vector autoregression forward."""

from collections.abc import Callable

import numpy as np

from smconon.numerics.linalg import Array, t

#: Maps the step and the lagged levels, (paths, n), to an addition to the next row.
Feedback = Callable[[int, Array], Array]


def recurse(
    var_coefs: Array, initial: Array, impulses: Array, feedback: Feedback | None = None
) -> Array:
    """Paths of y(t) = Σ A_i y(t-i) + impulse(t) + feedback(t, y(t-1)).

    Parameters
    ----------
    var_coefs : ndarray, (p, n, n)
    initial : ndarray, (p, n)
        The first rows of every path, oldest first.
    impulses : ndarray, (paths, T, n)

    Returns
    -------
    ndarray, (paths, p + T, n)
    """
    paths, steps, n = impulses.shape
    order = len(var_coefs)
    # With paths last in memory, a step of all of them is one matrix product.
    state = np.empty((order + steps, n, paths))
    state[:order] = initial[..., None]
    state[order:] = impulses.transpose(1, 2, 0)
    stacked = np.concatenate(list(var_coefs[::-1]), axis=1)
    rows = state.reshape(-1, paths)
    for step in range(steps):
        current = state[order + step]
        current += stacked @ rows[step * n : (step + order) * n]
        if feedback is not None:
            current += feedback(step, state[order + step - 1].T).T
    return t(np.ascontiguousarray(state.transpose(2, 1, 0)))


def companion(var_coefs: Array) -> Array:
    """The transition matrix, (np, np), of the VAR written with one lag."""
    order, n, _ = var_coefs.shape
    matrix = np.eye(order * n, k=-n)
    matrix[:n] = np.concatenate(list(var_coefs), axis=1)
    return matrix


def largest_root(transition: Array) -> float:
    """The largest modulus among a transition matrix's eigenvalues."""
    return float(np.abs(np.linalg.eigvals(transition)).max(initial=0))


def moving_average(var_coefs: Array, horizon: int) -> Array:
    """Responses to unit shocks, (..., horizon + 1, n, n), of VARs (..., p, n, n)."""
    *batch, order, n, _ = var_coefs.shape
    responses = np.zeros((*batch, horizon + 1, n, n))
    responses[..., 0, :, :] = np.eye(n)
    for step in range(1, horizon + 1):
        for lag in range(min(step, order)):
            earlier = responses[..., step - lag - 1, :, :]
            responses[..., step, :, :] += var_coefs[..., lag, :, :] @ earlier
    return responses


def stabilized(var_coefs: Array, limit: float) -> Array:
    """The VAR with all its roots shrunk in proportion, until none exceeds `limit`."""
    shrink = limit / max(largest_root(companion(var_coefs)), limit)
    return var_coefs * shrink ** np.arange(1, len(var_coefs) + 1)[:, None, None]
