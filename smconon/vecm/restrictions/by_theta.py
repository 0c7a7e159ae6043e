"""The search over the vector θ of all that `LongRunRestrictions` leaves free."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from smconon.hypotheses.long_run import LongRunRestrictions
from smconon.hypotheses.restriction import Shifts
from smconon.numerics.linalg import (
    Array,
    t,
    unit_columns,
)
from smconon.numerics.newton import Objective, minimize, minimize_roughly
from smconon.numerics.spans import Effort
from smconon.vecm.restrictions.by_span import solve_for_span
from smconon.vecm.restrictions.whitened import LongRunSolution, WhitenedMoments

#: Maps b, a and the samples that they belong to, to the loss and its gradients by b and by a.
Loss = Callable[[Array, Array, Array], tuple[Array, Array, Array]]
_N_STARTS = 48
_MAX_ROUNDS = 8
# A start has converged once a round lowers its loss by no more than this.
_MIN_IMPROVEMENT = 1e-6
# In whitened coordinates the loss is nearly a sum of squares.
_minimize_roughly = partial(minimize_roughly, curvature=2.0)


def starting_values(long_run: LongRunRestrictions, whitened: WhitenedMoments) -> Array:
    """Starting values of θ, (1, starts, θ), for a likelihood that may have several maxima.

    Each start adds more noise to W than the one before, and the first adds none. It takes the best
    span of α with β free, and the best span of β with α free.
    """
    W = whitened.coefficient
    noise = np.random.default_rng(0).standard_normal((_N_STARTS, *W.shape[1:]))
    sizes = np.linspace(0, 1, _N_STARTS)[:, None, None] ** 2 * (0.1 + np.abs(W).max())
    perturbed = WhitenedMoments(
        W + sizes * noise,
        np.repeat(whitened.to_b, _N_STARTS, axis=0),
        np.repeat(whitened.to_a, _N_STARTS, axis=0),
    )

    values = np.zeros((_N_STARTS, len(long_run.parameters)))
    spans = []
    for restriction, moments in (
        (long_run.alpha, perturbed.transposed),
        (long_run.beta, perturbed),
    ):
        origin = np.zeros(len(restriction.span.hypothesis.parameters))
        solution = solve_for_span(moments, restriction, None, origin)
        positions = long_run.values_of(restriction, np.arange(values.shape[1]))
        values[:, positions] = solution.values
        spans.append(solution.beta)
    alpha, beta = spans
    return _with_fitted_weights(long_run, perturbed, long_run.theta(beta, alpha, values))[None]


def _with_fitted_weights(
    long_run: LongRunRestrictions, whitened: WhitenedMoments, theta: Array
) -> Array:
    """θ ends with the weights of α's columns. ba' is linear in them, so they are fitted to W."""
    n_weights = long_run.masks.V.sum()
    theta = theta.copy()
    theta[:, -n_weights:] = 1
    slopes = _whitened_slopes(long_run, whitened, theta)[:, -n_weights:]
    lengths = np.linalg.norm(slopes, axis=-1)
    targets = whitened.coefficient.reshape(len(whitened.coefficient), -1, 1)
    fitted = np.linalg.pinv(t(slopes / lengths[..., None])) @ targets
    theta[:, -n_weights:] = fitted[..., 0] / lengths
    return theta


def least_loss_around(
    long_run: LongRunRestrictions,
    whitened: WhitenedMoments,
    loss: Loss,
    start: LongRunSolution,
    shifts: Shifts | None,
    effort: Effort,
) -> Array:
    """Each sample's least loss from a search over θ, with any parameter in `shifts` held.

    A replication starts "once", from the data's solution `start`. With more effort, the samples
    must be copies of the data, and there are more starts.
    """
    starts = long_run.theta(start.beta, start.alpha, start.values)
    data = WhitenedMoments(*(part[:1] for part in whitened))
    if effort != "once":
        spacing = 1 if effort == "thorough" else _N_STARTS // 6
        starts = np.vstack([starts, starting_values(long_run, data)[0, ::spacing]])
    starts = np.tile(starts, (len(whitened.to_b), 1, 1))
    held = []
    if shifts is not None:
        position = long_run.parameters.index(shifts.name)
        held.append(position)
        starts[..., position] = start.values[0, position] + shifts.distances[:, None]
    if effort != "once":
        # Far from the estimate, its α no longer suits β.
        starts = np.array([_with_fitted_weights(long_run, data, theta) for theta in starts])
    return minimize_from_starts(long_run, whitened, loss, starts, effort == "thorough", held).loss


def minimize_from_starts(
    long_run: LongRunRestrictions,
    whitened: WhitenedMoments,
    loss: Loss,
    starts: Array,
    exact: bool,
    held: Sequence[int] = (),
) -> LongRunSolution:
    """For each sample, the best of the local minima from its starts, (samples, any, θ).

    A replication needs fewer digits than an `exact` estimate, which Newton's method finishes.
    The entries of θ at the positions `held` stay at their starting values.
    """
    n_samples, n_starts, size = starts.shape
    theta = starts.reshape(-1, size).copy()
    sample_of = np.repeat(np.arange(n_samples), n_starts)
    movable = np.ones(size, bool)
    movable[list(held)] = False
    descend = partial(_descend, long_run, whitened, loss, movable)

    # The coordinates of `_descend` are well scaled only near its start, so each round renews them.
    losses = np.full(len(theta), np.inf)
    active = np.arange(len(theta))
    for _ in range(_MAX_ROUNDS):
        theta[active], reached = descend(theta[active], sample_of[active], _minimize_roughly)
        improved = losses[active] - reached > _MIN_IMPROVEMENT
        losses[active] = reached
        active = active[improved]
        if not len(active):
            break

    best = np.nan_to_num(losses, nan=np.inf).reshape(n_samples, n_starts).argmin(axis=1)
    best += n_starts * np.arange(n_samples)
    theta = theta[best]
    losses = losses[best]
    if exact:
        for _ in range(_MAX_ROUNDS):
            previous = losses
            theta, losses = descend(theta, sample_of[best], minimize)
            if (previous - losses).max() < 1e-13:
                break

    beta, alpha = long_run.at(theta)
    values = theta[:, : len(long_run.parameters)]
    return LongRunSolution(beta, alpha, values, losses, searched=values[:, :0])


def _descend(
    long_run: LongRunRestrictions,
    whitened: WhitenedMoments,
    loss: Loss,
    movable: Array,
    theta: Array,
    sample_of: Array,
    method: Callable[[Objective, Array], tuple[Array, Array]],
) -> tuple[Array, Array]:
    """One local minimisation from each row of `theta`. It returns the new θ and its loss.

    `sample_of` gives the sample that each row belongs to.
    """
    by_row = WhitenedMoments(*(part[sample_of] for part in whitened))
    directions = _search_directions(long_run, by_row, theta, movable)

    def objective(points: Array, rows: Array) -> tuple[Array, Array]:
        basis = directions[rows]
        to_b = by_row.to_b[rows]
        to_a = by_row.to_a[rows]
        trial = theta[rows] + (basis @ points[..., None])[..., 0]
        # β = BU and α = AV, where each of the four factors is affine in θ.
        B, U, A, V = (factor.at(trial) for factor in long_run.factors)
        value, by_b, by_a = loss(to_b @ (B @ U), to_a @ (A @ V), sample_of[rows])
        # The chain rule leads back from b and a to β and α, to the factors, and then to θ.
        by_beta = t(to_b) @ by_b
        by_alpha = t(to_a) @ by_a
        by_factors = by_beta @ t(U), t(B) @ by_beta, by_alpha @ t(V), t(A) @ by_alpha
        by_theta = sum(
            factor.pull_back(gradient)
            for factor, gradient in zip(long_run.factors, by_factors, strict=True)
        )
        return value, np.einsum("sk,skd->sd", by_theta, basis)

    points, losses = method(objective, np.zeros((len(theta), directions.shape[-1])))
    return theta + (directions @ points[..., None])[..., 0], losses


def _search_directions(
    long_run: LongRunRestrictions, whitened: WhitenedMoments, theta: Array, movable: Array
) -> Array:
    """Directions in θ, (rows of theta, θ, dimension), whose effects on ba' are orthonormal.

    θ may have more entries than βα' identifies. A direction that leaves ba' as it is gets no
    weight, so that the minimiser never meets a flat one.
    """
    slopes = _whitened_slopes(long_run, whitened, theta) * movable[:, None]
    lengths = np.maximum(np.linalg.norm(slopes, axis=-1), 1e-100)
    unit_slopes = unit_columns(t(slopes))
    eigenvalues, axes = np.linalg.eigh(t(unit_slopes) @ unit_slopes)
    eigenvalues = eigenvalues[..., -long_run.dimension :]
    axes = axes[..., -long_run.dimension :]
    axes = axes * ((eigenvalues > 1e-13) / np.sqrt(np.maximum(eigenvalues, 1e-13)))[:, None]
    return axes * (lengths > 1e-100)[..., None] / lengths[..., None]


def _whitened_slopes(
    long_run: LongRunRestrictions, whitened: WhitenedMoments, theta: Array
) -> Array:
    """The derivatives, (samples, θ, entries), of ba'."""
    beta, alpha = long_run.at(theta)
    by_beta, by_alpha = long_run.slopes(theta)
    slopes = by_beta @ t(alpha)[:, None] + beta[:, None] @ t(by_alpha)
    slopes = whitened.to_b[:, None] @ slopes @ t(whitened.to_a)[:, None]
    return slopes.reshape(*theta.shape, -1)
