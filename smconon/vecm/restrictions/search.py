"""Maximum likelihood under restrictions on α and β, for a stack of samples.

Where the levels and the residuals are white, the regression's coefficient is W, and βα' = ba'
costs log det(I + (W - ba')'(W - ba')). That is the same for W' and ab', so one method serves both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.long_run import LongRunRestrictions, MatrixRestriction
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
from smconon.numerics.newton import Objective, minimize, minimize_whitened
from smconon.numerics.spans import Effort, cheapest_span
from smconon.numerics.subspace_search import Family
from smconon.vecm.unrestricted.johansen import Johansen

#: Maps b, a and the samples that they belong to, to the cost and its gradients by b and by a.
Loss = Callable[[Array, Array, Array], tuple[Array, Array, Array]]
_STARTS, _ROUNDS, _SETTLED = 48, 8, 1e-6
_roughly = partial(minimize_whitened, tolerance=1e-10)


class LongRunSolution(NamedTuple):
    """`values` are the hypothesis's parameters, and `searched` those of a search over one span."""

    beta: Array
    alpha: Array
    values: Array
    loss: Array
    searched: Array


class WhitenedMoments(NamedTuple):
    """W, and the matrices that take β to b and α to a."""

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
        return WhitenedMoments(t(self.coefficient), self.to_a, self.to_b)

    def loss(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array]:
        # A wild trial step must cost much, and not make the moments singular.
        gap = (self.coefficient[samples] - b @ t(a)).clip(-1e6, 1e6)
        moments = np.eye(gap.shape[-1]) + t(gap) @ gap
        gradient = -2 * np.linalg.solve(moments, t(gap))
        return np.linalg.slogdet(moments)[1], t(gradient) @ a, gradient @ b


@dataclass(frozen=True)
class RestrictedCointegration:
    """A hypothesis with its solution on the data, from which replications start."""

    long_run: LongRunRestrictions
    design: LagDesign
    on_data: LongRunSolution

    @classmethod
    def of(
        cls, long_run: LongRunRestrictions, design: LagDesign, factor: Array
    ) -> "RestrictedCointegration":
        found = _solve(long_run, WhitenedMoments.of(design, factor[None]), None)
        # The round trip makes each coefficient that the hypothesis fixes exact.
        beta, alpha = long_run.at(long_run.theta(*found[:3]))
        return cls(long_run, design, found._replace(beta=beta, alpha=alpha))

    def solve(self, factor: Array, fast: bool) -> LongRunSolution:
        """For the data, or if `fast` for replications."""
        if not fast:
            return self.on_data
        return _solve(self.long_run, WhitenedMoments.of(self.design, factor), self.on_data)


def _solve(
    long_run: LongRunRestrictions, white: WhitenedMoments, start: LongRunSolution | None
) -> LongRunSolution:
    beta, alpha = long_run.beta, long_run.alpha
    origin = None if start is None else start.searched[0]
    if not long_run.is_paired and alpha.is_space:
        return _one_span(white, beta, alpha, origin)
    # A search over α's span alone would let its further columns into the zero rows.
    if not long_run.is_paired and beta.is_space and not (alpha.zero_rows and alpha.open.any()):
        found = _one_span(white.transposed, alpha, beta, origin)
        return found._replace(beta=found.alpha, alpha=found.beta)
    if start is None:
        return best_of(long_run, white, white.loss, spread_starts(long_run, white), True)
    theta = np.tile(long_run.theta(*start[:3]), (len(white.to_b), 1))
    return best_of(long_run, white, white.loss, theta[:, None], False)


def _one_span(
    white: WhitenedMoments,
    own: MatrixRestriction,
    other: MatrixRestriction | None,
    origin: Array | None,
) -> LongRunSolution:
    """The best β of any form, for α in a known space: the model given the equations outside it.

    Without parameters this is Johansen's (1995, chapters 7 and 8) closed form. Replications search
    about an `origin`, and the data search widely.
    """
    W, identity = white.coefficient, np.eye(white.to_b.shape[-1])
    space = np.eye(W.shape[-1])
    if other is not None:
        space = orthonormal(white.to_a @ other.span.stated.fixed)
    outside = W - W @ space @ t(space)
    root = triangular(vstack(identity, t(outside)))
    inside, to_c = (t(divide_upper(t(x), root)) for x in (W @ space, white.to_b))
    moments = np.linalg.solve(identity + inside @ t(inside), identity)
    family = own.span.about(origin).family(to_c)
    if own.closed_form is None:
        effort: Effort = "thorough" if origin is None else "once"
        searched, c, least = cheapest_span(moments, family, own.rank, effort)
    else:
        known = Family(to_c @ own.closed_form, np.empty((len(W), 0, *own.closed_form.shape)))
        _, c, least = cheapest_span(moments, known, own.rank, "once")
        searched = own.parameters_of(np.linalg.solve(to_c, c)) - (0 if origin is None else origin)
    searched = searched if origin is None else searched + origin
    found = dict(zip(own.span.hypothesis.parameters, searched.T, strict=True))
    values = np.empty((len(W), len(own.H.parameters)))
    for position, name in enumerate(own.H.parameters):
        values[:, position] = (found | own.span.held)[name]
    loss = least + np.linalg.slogdet(identity + W @ t(W))[1]
    alpha = np.linalg.solve(white.to_a, space @ t(inside) @ c)
    return LongRunSolution(np.linalg.solve(to_c, c), alpha, values, loss, searched)


def spread_starts(long_run: LongRunRestrictions, white: WhitenedMoments) -> Array:
    """Values of θ, (1, starts, θ): each side's own best span, as W is shaken ever harder."""
    W, rng = white.coefficient, np.random.default_rng(0)
    sizes = np.linspace(0, 1, _STARTS)[:, None, None] ** 2 * (0.1 + np.abs(W).max())
    shaken = W + sizes * rng.standard_normal((_STARTS, *W.shape[1:]))
    white = WhitenedMoments(shaken, *(np.repeat(x, _STARTS, axis=0) for x in white[1:]))
    values, spans = np.zeros((_STARTS, len(long_run.parameters))), []
    for side, frame in ((long_run.alpha, white.transposed), (long_run.beta, white)):
        found = _one_span(frame, side, None, np.zeros(len(side.span.hypothesis.parameters)))
        values[:, long_run.own(side, np.arange(values.shape[1]))] = found.values
        spans.append(found.beta)
    theta, weights = long_run.theta(spans[1], spans[0], values), long_run.masks[-1].sum()
    theta[:, -weights:] = 1
    slopes = _white_slopes(long_run, white, theta)[:, -weights:]
    lengths = np.linalg.norm(slopes, axis=-1)
    fitted = np.linalg.pinv(t(slopes / lengths[..., None])) @ shaken.reshape(_STARTS, -1, 1)
    theta[:, -weights:] = fitted[..., 0] / lengths
    return theta[None]


def best_of(
    long_run: LongRunRestrictions,
    white: WhitenedMoments,
    loss: Loss,
    starts: Array,
    exact: bool,
    keep_beta: bool = False,
) -> LongRunSolution:
    """For each sample, the best of the local minima from its starts, (samples, any, θ).

    A replication needs fewer digits than an `exact` estimate, which Newton's method finishes.
    """
    samples, count, size = starts.shape
    theta, owners = starts.reshape(-1, size).copy(), np.repeat(np.arange(samples), count)
    moving = np.ones(size, bool)
    if keep_beta:
        B, weights = long_run.factors[:2]
        moving &= ~(B.free.any(axis=(1, 2)) | weights.free.any(axis=(1, 2)))
    least, active = np.full(len(theta), np.inf), np.arange(len(theta))
    descend = partial(_descend, long_run, white, loss, moving)
    # The coordinates suit a neighbourhood, so a long way is gone in several rounds.
    for _ in range(_ROUNDS):
        theta[active], found = descend(theta[active], owners[active], _roughly)
        improved, least[active] = least[active] - found > _SETTLED, found
        if not len(active := active[improved]):
            break
    best = np.nan_to_num(least, nan=np.inf).reshape(samples, count).argmin(axis=1)
    best += count * np.arange(samples)
    theta, least = theta[best], least[best]
    for _ in range(_ROUNDS if exact else 0):
        previous, (theta, least) = least, descend(theta, owners[best], minimize)
        if (previous - least).max() < 1e-13:
            break
    values = theta[:, : len(long_run.parameters)]
    return LongRunSolution(*long_run.at(theta), values, least, values[:, :0])


def _descend(
    long_run: LongRunRestrictions,
    white: WhitenedMoments,
    loss: Loss,
    moving: Array,
    theta: Array,
    owners: Array,
    method: Callable[[Objective, Array], tuple[Array, Array]],
) -> tuple[Array, Array]:
    """Minimise in those directions of θ that change ba', each by about one for a unit."""
    own = WhitenedMoments(*(part[owners] for part in white))
    slopes = _white_slopes(long_run, own, theta) * moving[:, None]
    lengths, units = np.maximum(np.linalg.norm(slopes, axis=-1), 1e-100), unit_columns(t(slopes))
    spread, axes = (x[..., -long_run.dimension :] for x in np.linalg.eigh(t(units) @ units))
    axes = axes * ((spread > 1e-13) / np.sqrt(np.maximum(spread, 1e-13)))[:, None]
    steps = axes * (lengths > 1e-100)[..., None] / lengths[..., None]

    def objective(points: Array, problems: Array) -> tuple[Array, Array]:
        step, to_b, to_a = steps[problems], own.to_b[problems], own.to_a[problems]
        here = theta[problems] + (step @ points[..., None])[..., 0]
        B, U, A, V = (factor.at(here) for factor in long_run.factors)
        value, by_b, by_a = loss(to_b @ (B @ U), to_a @ (A @ V), owners[problems])
        by_beta, by_alpha = t(to_b) @ by_b, t(to_a) @ by_a
        parts = by_beta @ t(U), t(B) @ by_beta, by_alpha @ t(V), t(A) @ by_alpha
        gradient = sum(x.pull_back(part) for x, part in zip(long_run.factors, parts, strict=True))
        return value, np.einsum("sk,skd->sd", gradient, step)

    points, least = method(objective, np.zeros((len(theta), steps.shape[-1])))
    return theta + (steps @ points[..., None])[..., 0], least


def _white_slopes(long_run: LongRunRestrictions, white: WhitenedMoments, theta: Array) -> Array:
    """The derivatives, (samples, θ, entries), of ba'."""
    (beta, alpha), (by_beta, by_alpha) = long_run.at(theta), long_run.slopes(theta)
    slopes = by_beta @ t(alpha)[:, None] + beta[:, None] @ t(by_alpha)
    return (white.to_b[:, None] @ slopes @ t(white.to_a)[:, None]).reshape(*theta.shape, -1)
