"""Maximum likelihood under restrictions on α and β, for a stack of samples.

The lagged differences and the terms outside the relations are concentrated out. The levels and
the unrestricted residuals are then whitened, so that each has the identity as its moment matrix.
In those coordinates the unrestricted coefficient of the levels is W, β is b, and α is a. A
restricted estimate raises the log determinant of the errors' covariance by

    loss = log det(I + (W - ba')'(W - ba')),

so the likelihood ratio between two such estimates is T times the difference of their losses.

`_solve` chooses how to minimise the loss. If α only has to lie in a known space, it can be
concentrated out, and `_solve_for_span` looks for the span of β. The loss is the same for W' and
ab', so that function serves too when β only has to lie in a known space. Any other hypothesis goes
to `minimize_from_starts`, which searches over the vector θ of all that `LongRunRestrictions`
leaves free.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.long_run import LongRunRestrictions, MatrixRestriction
from smconon.hypotheses.restriction import Shifts
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    orthonormal,
    t,
    triangular,
    unit_columns,
    vstack,
)
from smconon.numerics.newton import Objective, minimize, minimize_roughly
from smconon.numerics.spans import Effort, cheapest_span
from smconon.numerics.subspace_search import Family
from smconon.vecm.unrestricted.johansen import Johansen

#: Maps b, a and the samples that they belong to, to the loss and its gradients by b and by a.
Loss = Callable[[Array, Array, Array], tuple[Array, Array, Array]]
_N_STARTS = 48
_MAX_ROUNDS = 8
# A start has converged once a round lowers its loss by no more than this.
_MIN_IMPROVEMENT = 1e-6
# In whitened coordinates the loss is nearly a sum of squares.
_minimize_roughly = partial(minimize_roughly, curvature=2.0)


class LongRunSolution(NamedTuple):
    """The restricted estimate on each of a stack of samples.

    Attributes
    ----------
    beta, alpha : ndarray, (samples, rows, rank)
    values : ndarray, (samples, parameters)
        The estimates of the hypothesis's own parameters.
    loss : ndarray, (samples,)
        The minimised loss.
    searched : ndarray, (samples, any)
        The parameters at which `_solve_for_span` ended. Replications start from the data's. After
        a search over θ it has no columns.
    """

    beta: Array
    alpha: Array
    values: Array
    loss: Array
    searched: Array


class WhitenedMoments(NamedTuple):
    """The regression of the changes on the levels, in whitened coordinates.

    Attributes
    ----------
    coefficient : ndarray, (samples, levels and inside terms, n)
        The unrestricted coefficient W.
    to_b, to_a : ndarray
        The square matrices that whiten β and α: ``b = to_b @ beta`` and ``a = to_a @ alpha``.
    """

    coefficient: Array
    to_b: Array
    to_a: Array

    @classmethod
    def of(cls, design: LagDesign, factor: Array) -> "WhitenedMoments":
        regression = Johansen.on_factor(design, factor).regression
        to_a = t(divide_upper(np.eye(design.n_series), regression.residual_factor))
        return cls(regression.whitened, regression.regressor_factor, to_a)

    @property
    def transposed(self) -> "WhitenedMoments":
        """The same moments, with the roles of α and β exchanged."""
        return WhitenedMoments(t(self.coefficient), self.to_a, self.to_b)

    def loss(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array]:
        """The loss and its gradients by b and by a. `samples` says which W each pair meets."""
        # Clipping gives a far-off trial step a large loss, without making the moments singular.
        gap = (self.coefficient[samples] - b @ t(a)).clip(-1e6, 1e6)
        moments = np.eye(gap.shape[-1]) + t(gap) @ gap
        gradient = -2 * np.linalg.solve(moments, t(gap))
        return np.linalg.slogdet(moments)[1], t(gradient) @ a, gradient @ b


@dataclass(frozen=True)
class RestrictedCointegration:
    """The estimator under a hypothesis. Replications start from its solution on the data."""

    long_run: LongRunRestrictions
    design: LagDesign
    on_data: LongRunSolution

    @classmethod
    def of(
        cls, long_run: LongRunRestrictions, design: LagDesign, factor: Array
    ) -> "RestrictedCointegration":
        """Estimate α and β on the data, whose design has the triangular factor `factor`."""
        solution = _solve(long_run, WhitenedMoments.of(design, factor[None]), start=None)
        # Rebuilding α and β from θ makes each coefficient that the hypothesis fixes exact.
        theta = long_run.theta(solution.beta, solution.alpha, solution.values)
        beta, alpha = long_run.at(theta)
        return cls(long_run, design, solution._replace(beta=beta, alpha=alpha))

    def solve(self, factor: Array, fast: bool) -> LongRunSolution:
        """The estimate on the replications in `factor` if `fast`, or else that on the data."""
        if not fast:
            return self.on_data
        return _solve(self.long_run, WhitenedMoments.of(self.design, factor), self.on_data)

    def least_loss(self, factor: Array, shifts: Shifts | None, effort: Effort) -> Array:
        """Each sample's least loss, with any parameter in `shifts` held."""
        long_run = self.long_run
        start = self.on_data
        whitened = WhitenedMoments.of(self.design, factor)
        route = _route_by_span(long_run, whitened)
        if route is None:
            return least_loss_around(long_run, whitened, whitened.loss, start, shifts, effort)
        matrix = start.beta if route.searched is long_run.beta else start.alpha
        restriction = route.searched.about(start.values[0], matrix[0]).shifted(shifts)
        problem = _SpanProblem.of(route.whitened, route.other)
        family = restriction.family(problem.to_c)
        _, _, log_det = cheapest_span(problem.moments, family, long_run.rank, effort)
        return log_det + problem.constant


class _Route(NamedTuple):
    """A search over the span of one matrix, with the `other` concentrated out."""

    whitened: WhitenedMoments
    searched: MatrixRestriction
    other: MatrixRestriction


def _route_by_span(long_run: LongRunRestrictions, whitened: WhitenedMoments) -> _Route | None:
    """The search over β's span, or else over α's, if the hypothesis allows either."""
    beta = long_run.beta
    alpha = long_run.alpha
    if long_run.is_paired:
        return None
    if alpha.is_space:
        return _Route(whitened, beta, alpha)
    # A search over α's span alone would let its free columns into the rows that must be zero.
    needs_zero_rows = alpha.zero_rows and alpha.free_entries.any()
    if beta.is_space and not needs_zero_rows:
        return _Route(whitened.transposed, alpha, beta)
    return None


def _solve(
    long_run: LongRunRestrictions, whitened: WhitenedMoments, start: LongRunSolution | None
) -> LongRunSolution:
    """Minimise the loss by the simplest method that the hypothesis allows.

    `start` is None for the data. For replications it is the solution on the data.
    """
    route = _route_by_span(long_run, whitened)
    if route is not None:
        solution = _solve_for_span(*route, origin=None if start is None else start.searched[0])
        if route.searched is long_run.beta:
            return solution
        return solution._replace(beta=solution.alpha, alpha=solution.beta)
    if start is None:
        starts = starting_values(long_run, whitened)
        return minimize_from_starts(long_run, whitened, whitened.loss, starts, exact=True)
    theta = long_run.theta(start.beta, start.alpha, start.values)
    starts = np.tile(theta, (len(whitened.to_b), 1))[:, None]
    return minimize_from_starts(long_run, whitened, whitened.loss, starts, exact=False)


class _SpanProblem(NamedTuple):
    """The loss with α concentrated out: log det(c' moments c) + constant, for an orthonormal c.

    The equations outside α's space do not adjust, so the others are conditioned on them. The
    levels are then whitened afresh, which turns β into ``c = to_c @ beta``. The best a for a given
    c is ``best_a @ c``.
    """

    moments: Array
    constant: Array
    to_c: Array
    best_a: Array

    @classmethod
    def of(cls, whitened: WhitenedMoments, on_alpha: MatrixRestriction | None) -> "_SpanProblem":
        W = whitened.coefficient
        identity = np.eye(whitened.to_b.shape[-1])
        if on_alpha is None:
            alpha_space = np.eye(W.shape[-1])
        else:
            alpha_space = orthonormal(whitened.to_a @ on_alpha.span.stated.fixed)
        not_adjusting = W - W @ alpha_space @ t(alpha_space)
        root = triangular(vstack(identity, t(not_adjusting)))
        adjusting = t(divide_upper(t(W @ alpha_space), root))
        return cls(
            moments=np.linalg.solve(identity + adjusting @ t(adjusting), identity),
            constant=np.linalg.slogdet(identity + W @ t(W))[1],
            to_c=t(divide_upper(t(whitened.to_b), root)),
            best_a=alpha_space @ t(adjusting),
        )


def _solve_for_span(
    whitened: WhitenedMoments,
    on_beta: MatrixRestriction,
    on_alpha: MatrixRestriction | None,
    origin: Array | None,
) -> LongRunSolution:
    """The best β under any restriction, when α is free or only has to lie in a known space.

    Without parameters this is Johansen's (1995, chapters 7 and 8) closed form. With parameters,
    there is one local search from `origin`, or a thorough search if that is None.
    """
    problem = _SpanProblem.of(whitened, on_alpha)
    searched, c, log_det = _best_span(problem.moments, problem.to_c, on_beta, origin)
    beta = np.linalg.solve(problem.to_c, c)
    alpha = np.linalg.solve(whitened.to_a, problem.best_a @ c)
    values = _hypothesis_values(on_beta, searched)
    return LongRunSolution(beta, alpha, values, log_det + problem.constant, searched)


def _best_span(
    moments: Array, to_c: Array, on_beta: MatrixRestriction, origin: Array | None
) -> tuple[Array, Array, Array]:
    """The parameters of β's span, its orthonormal basis c, and the least log det(c' moments c)."""
    if on_beta.closed_form is None:
        family = on_beta.span.about(origin).family(to_c)
        effort: Effort = "thorough" if origin is None else "once"
        searched, c, log_det = cheapest_span(moments, family, on_beta.rank, effort)
        if origin is not None:
            searched = searched + origin
        return searched, c, log_det

    # Known columns allow the same spans, so one eigenvalue problem replaces the search.
    no_parameters = np.empty((len(moments), 0, *on_beta.closed_form.shape))
    family = Family(to_c @ on_beta.closed_form, no_parameters)
    _, c, log_det = cheapest_span(moments, family, on_beta.rank, "once")
    return on_beta.parameters_of(np.linalg.solve(to_c, c)), c, log_det


def _hypothesis_values(restriction: MatrixRestriction, searched: Array) -> Array:
    """The hypothesis's parameters, (samples, any). Those that a span cannot identify are held."""
    span = restriction.span
    by_name = dict(zip(span.hypothesis.parameters, searched.T, strict=True)) | span.held
    values = np.empty((len(searched), len(restriction.H.parameters)))
    for position, name in enumerate(restriction.H.parameters):
        values[:, position] = by_name[name]
    return values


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
        solution = _solve_for_span(moments, restriction, None, origin)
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
