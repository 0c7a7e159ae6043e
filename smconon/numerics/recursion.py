"""Running a vector autoregression forward."""

from collections.abc import Callable

import numpy as np

from smconon.numerics.linalg import Array

#: Maps the step and the lagged levels, (paths, n), to an addition to the next row.
Feedback = Callable[[int, Array], Array]


def recurse(
    var_coefs: Array,
    initial: Array,
    impulses: Array,
    feedback: Feedback | None = None,
    with_changes: bool = False,
) -> Array:
    """Paths of y(t) = Σ A_i y(t-i) + impulse(t) + feedback(t, y(t-1)).

    Parameters
    ----------
    var_coefs : ndarray, (p, n, n)
    initial : ndarray, (p, n)
        The first rows of every path, oldest first.
    impulses : ndarray, (paths, T, n)
    with_changes : bool
        Whether `feedback` gets the last changes beside the levels.

    Returns
    -------
    ndarray, (paths, p + T, n)
    """
    paths, steps, _ = impulses.shape
    state = start_paths(initial, steps, paths)
    state[len(initial) :] = impulses.transpose(1, 2, 0)
    return run_paths(var_coefs, state, feedback, with_changes)


def recurse_each(var_coefs: Array, initial: Array, impulses: Array) -> Array:
    """The steps, (paths, steps, n), of `recurse` where each path has its own VAR."""
    paths, order, n, _ = var_coefs.shape
    stacked = var_coefs[:, ::-1].transpose(0, 2, 1, 3).reshape(paths, n, order * n)
    levels = np.concatenate([np.broadcast_to(initial, (paths, order, n)), impulses], axis=1)
    for step in range(impulses.shape[1]):
        lagged = levels[:, step : step + order].reshape(paths, order * n, 1)
        levels[:, order + step] += (stacked @ lagged)[..., 0]
    return levels[:, order:]


def start_paths(initial: Array, steps: int, paths: int) -> Array:
    """Room for paths, (p + steps, n, paths), with the impulses still to be filled in."""
    state = np.empty((len(initial) + steps, initial.shape[1], paths))
    state[: len(initial)] = initial[..., None]
    return state


def run_paths(
    var_coefs: Array, state: Array, feedback: Feedback | None = None, with_changes: bool = False
) -> Array:
    """Turn the impulses of `start_paths` into levels in place. Returns (paths, p + steps, n)."""
    order, n, _ = var_coefs.shape
    stacked = np.concatenate(list(var_coefs[::-1]), axis=1)
    # With paths last in memory, a step of all of them is one matrix product.
    rows = state.reshape(-1, state.shape[-1])
    for step, current in enumerate(state[order:]):
        current += stacked @ rows[step * n : (step + order) * n]
        if feedback is not None:
            last = state[order + step - 1]
            history = np.vstack([last, last - state[order + step - 2]]) if with_changes else last
            current += feedback(step, history.T).T
    return state.transpose(2, 0, 1)


def companion(var_coefs: Array) -> Array:
    """The transition matrix, (np, np), of the VAR written with one lag."""
    order, n, _ = var_coefs.shape
    matrix = np.eye(order * n, k=-n)
    matrix[:n] = np.concatenate(list(var_coefs), axis=1)
    return matrix


def state_transition(slopes: Array, beta: Array, k: int) -> tuple[Array, Array]:
    """The transition of W = [Δy(t), ..., Δy(t-k+1), β'y(t)] under slopes [Γ, α].

    These are Φ* and W of Christensen, Hurn and Pagan's (10) and (11). Also returns the matrix
    by which a change in y enters W.
    """
    n, rank = beta.shape
    entry = np.vstack([np.eye(n * k, n), beta.T])
    transition = entry @ slopes
    transition[: n * k, : n * k] += np.eye(n * k, k=-n)
    transition[n * k :, n * k :] += np.eye(rank)
    return transition, entry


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


def gap_path(var_coefs: Array, start: Array, combination: Array, limit: int) -> Array:
    """The share of a combination that is left in periods 0 to `limit`, after a rest at `start`."""
    order, n, _ = var_coefs.shape
    with np.errstate(over="ignore", invalid="ignore"):
        path = recurse(var_coefs, np.tile(start, (order, 1)), np.zeros((1, limit, n)))
        return path[0, order - 1 :] @ combination / (start @ combination)


def half_life(left: Array) -> float:
    """When a `gap_path` first falls to half, or infinity if it does not.

    Between two periods it is taken to fall at a constant rate.
    """
    halved = np.flatnonzero(left <= 0.5)
    if not len(halved):
        return np.inf
    before, after = left[halved[0] - 1 : halved[0] + 1]
    if after > 0:
        share = np.log(before / 0.5) / np.log(before / after)
    else:
        share = (before - 0.5) / (before - after)
    return float(halved[0] - 1 + share)


def stabilized(var_coefs: Array, limit: float) -> Array:
    """The VAR with all its roots shrunk in proportion, until none exceeds `limit`."""
    shrink = limit / max(largest_root(companion(var_coefs)), limit)
    return var_coefs * shrink ** np.arange(1, len(var_coefs) + 1)[:, None, None]
