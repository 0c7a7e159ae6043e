"""Global minimisation over subspaces spanned by K(φ) = K₀ + Σ φ_j D_j.

Many values of φ are tried for each sample, all in one stack. `owners` gives the sample to which
each row of such a stack belongs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from smconon.numerics.linalg import Array, divide_upper, hstack, t, unit_columns
from smconon.numerics.newton import Objective, minimize, minimize_roughly

#: Maps orthonormal bases (m, p, h), and their samples (m,), to values and gradients.
SpanObjective = Callable[[Array, Array], tuple[Array, Array]]
_MAX_ROUNDS = 3
# Coordinates are well scaled only near their centre. A search that ends further from it, and is
# still gaining, starts again.
_FAR = 1.5
_LEAST_GAIN = 1e-7
# So many of a thorough search's best minima are finished by Newton's method.
_N_FINISHED = 4
# A radian's turn of the span typically changes log det Ω by about this much.
_minimize_roughly = partial(minimize_roughly, curvature=0.05)


@dataclass(frozen=True)
class Family:
    """One family of bases for each sample, in coordinates where angles are meaningful.

    Attributes
    ----------
    fixed : ndarray, (samples, p, h)
    free : ndarray, (samples, k, p, h)
    """

    fixed: Array
    free: Array

    def at(self, values: Array, samples: Array | slice = slice(None)) -> Array:
        """K(φ), (m, p, h), for values (m, k) that belong to `samples`."""
        return self.fixed[samples] + np.einsum("sk,skph->sph", values, self.free[samples])

    def beside(self, other: "Family") -> "Family":
        """The columns and the parameters of both families."""
        k = self.free.shape[1]
        other_k = other.free.shape[1]
        left = np.pad(self.free, [(0, 0), (0, other_k), (0, 0), (0, 0)])
        right = np.pad(other.free, [(0, 0), (k, 0), (0, 0), (0, 0)])
        return Family(hstack(self.fixed, other.fixed), hstack(left, right))

    def closest(self, normals: Array, samples: Array | slice = slice(None)) -> Array:
        """The φ, (m, k), that makes K most nearly orthogonal to `normals`, by least squares."""
        fixed = self.fixed[samples]
        free = self.free[samples]
        count, k = free.shape[:2]
        if k == 0:
            return np.empty((count, 0))
        scale = np.linalg.norm(free.reshape(count, k, -1), axis=-1)
        slopes = (t(normals)[..., None, :, :] @ free).reshape(count, k, -1) / scale[..., None]
        offset = (t(normals) @ fixed).reshape(count, -1, 1)
        # The tiny ridge keeps a parameter with no effect from making the system singular.
        moments = slopes @ t(slopes) + 1e-14 * np.eye(k)
        return -np.linalg.solve(moments, slopes @ offset)[..., 0] / scale

    @cached_property
    def linked_columns(self) -> Array:
        """A mask, (k, h), of the columns that each parameter enters, or others tie to those."""
        enters = np.any(self.free, axis=(0, 2))
        _, groups = connected_components(enters.T @ enters)
        return groups[enters.argmax(axis=1), None] == groups


class _Chart:
    """Coordinates around each of some values of φ, in which a unit step turns the span a radian.

    A step in φ_j also shrinks the columns that φ_j is linked to, which changes no span. So a search
    can pass through φ_j = ±∞, where the coefficient that H normalises to 1 changes its sign.

    Attributes
    ----------
    family : Family
        The same spans, with the coordinates as parameters.
    steps : ndarray, (m, k, k)
        Near the centre, these map the coordinates to steps in φ.
    """

    def __init__(self, family: Family, centres: Array, owners: Array) -> None:
        columns = family.at(centres, owners)
        basis, triangle = _factor(columns)
        moves = divide_upper(family.free[owners], triangle[:, None])
        turns = moves - basis[:, None] @ (t(basis)[:, None] @ moves)
        turns = turns.reshape(*centres.shape, -1)
        lengths = np.maximum(np.linalg.norm(turns, axis=-1), 1e-100)
        units = unit_columns(t(turns))
        spread, axes = np.linalg.eigh(t(units) @ units)
        self.steps = axes / np.sqrt(np.maximum(spread, 1e-12))[:, None] / lengths[..., None]

        linked = family.linked_columns
        stretches = divide_upper(columns[:, None] * linked[:, None], triangle[:, None])
        sizes = np.maximum((stretches**2).sum(axis=(2, 3)), 1e-100)
        self._shrinking = (moves * stretches).sum(axis=(2, 3)) / sizes
        self._together = linked @ linked.T
        self._centres = centres
        moves -= self._shrinking[..., None, None] * stretches
        by_coordinate = t(self.steps) @ moves.reshape(*centres.shape, -1)
        self.family = Family(basis, by_coordinate.reshape(moves.shape))

    def values(self, points: Array) -> Array:
        """φ at these coordinates, one point for each centre."""
        steps = (self.steps @ points[..., None])[..., 0]
        return self._centres + steps / (1 - (self._shrinking * steps) @ self._together)


def free_columns(start: Array, normals: Array) -> Family:
    """Columns that may leave `start`, (samples, p, h), along any of `normals`."""
    samples, p, h = start.shape
    free = np.einsum("spi,jh->sijph", normals, np.eye(h))
    return Family(start, free.reshape(samples, normals.shape[-1] * h, p, h))


def search(
    objective: SpanObjective, family: Family, normals: Array, thorough: bool
) -> tuple[Array, Array]:
    """The best φ, (samples, k), and the least value of a function of K(φ)'s span.

    `normals` is the orthogonal complement of the unrestricted estimate. The best few of many
    candidates are refined, and so is φ = 0, where a replication has the value that generated it.
    `thorough` tries many more, for the data's own fit.
    """
    count, k = family.free.shape[:2]
    samples = np.arange(count)
    if k == 0:
        basis, _ = _factor(family.fixed)
        minima, _ = objective(basis, samples)
        return np.empty((count, 0)), minima
    if thorough:
        n_each = min(256 * k, 1024)
        n_refined = min(16 * k**3, 192)
    else:
        n_each = 4 + 4 * k
        n_refined = 1 + k

    candidates = _candidates(family, normals, n_each)
    chosen = _starts(_scores(objective, family, candidates), n_refined)
    starts = np.take_along_axis(candidates, chosen[..., None], axis=1)
    starts = np.concatenate([starts, np.zeros((count, 1, k))], axis=1)
    n_starts = n_refined + 1

    owners = np.repeat(samples, n_starts)
    minimisers, minima = refine(objective, family, starts.reshape(-1, k), owners)
    if thorough:
        ranked = np.argsort(minima.reshape(count, -1), axis=1)[:, :_N_FINISHED]
        finalists = (samples[:, None] * n_starts + ranked).ravel()
        n_starts = _N_FINISHED
        minimisers, minima = refine(
            objective, family, minimisers[finalists], owners[finalists], exact=True
        )
    best = samples * n_starts + _position_of_least(minima.reshape(count, -1))
    return minimisers[best], minima[best]


def search_once(objective: SpanObjective, family: Family, normals: Array) -> Array:
    """A cheaper `search` for replications: it refines only the best of φ = 0 and a few others."""
    count, k = family.free.shape[:2]
    samples = np.arange(count)
    candidates = _candidates(family, normals, 2 + 2 * k)
    candidates = np.concatenate([candidates, np.zeros((count, 1, k))], axis=1)
    best = _position_of_least(_scores(objective, family, candidates))
    minimisers, _ = refine(objective, family, candidates[samples, best], samples)
    return minimisers


def _scores(objective: SpanObjective, family: Family, candidates: Array) -> Array:
    """The objective, (samples, m), at candidates for φ, (samples, m, k)."""
    count, n_candidates, k = candidates.shape
    owners = np.repeat(np.arange(count), n_candidates)
    basis, _ = _factor(family.at(candidates.reshape(-1, k), owners))
    values, _ = objective(basis, owners)
    return values.reshape(count, -1)


def _position_of_least(values: Array) -> Array:
    """The position of each row's minimum, passing over NaN."""
    return np.nan_to_num(values, nan=np.inf).argmin(axis=1)


def _candidates(family: Family, normals: Array, n_each: int) -> Array:
    """Values of φ, (samples, 3 n_each, k), that cover the family's spans.

    A third are spread over all angles around the span closest to the unrestricted estimate. The
    rest make K orthogonal to arbitrary directions, or to directions near the `normals`.
    """
    count, k, p, h = family.free.shape
    samples = np.arange(count)
    owners = np.repeat(samples, n_each)
    centre = family.closest(normals)
    offsets = np.tile(_spread_over_angles(n_each, k), (count, 1))
    steps = _Chart(family, centre, samples).steps
    around = centre[owners] + (steps[owners] @ offsets[..., None])[..., 0]

    # Where the columns are nearly collinear, a sliver of φ sweeps through most of the spans. Asking
    # for orthogonality to one direction first, and only then to the next, lands in such slivers.
    depth = max(min(k, p - h, normals.shape[-1]), 1)
    priority = np.geomspace(1, 1e-3, depth)
    anywhere = np.tile(_frames(n_each, p, depth), (count, 1, 1))
    nearby = normals[owners] @ np.tile(_frames(n_each, normals.shape[-1], depth), (count, 1, 1))
    nearby += anywhere * np.tile(np.linspace(0, 0.7, n_each), count)[:, None, None]
    solved = [family.closest(frames * priority, owners) for frames in (anywhere, nearby)]
    return np.concatenate([x.reshape(count, n_each, k) for x in (around, *solved)], axis=1)


@cache
def _frames(count: int, p: int, depth: int) -> Array:
    """Fixed directions, (count, p, depth), with no preference among them."""
    return unit_columns(np.random.default_rng(0).standard_normal((count, p, depth)))


def _starts(scores: Array, count: int) -> Array:
    """The positions of good candidates, ever further down the ranking to reach other valleys."""
    ranks = np.arange(count)
    ranks = np.maximum(ranks, ranks**2 * scores.shape[1] // (2 * count**2))
    return np.argsort(scores, axis=1)[:, ranks]


def refine(
    objective: SpanObjective, family: Family, starts: Array, owners: Array, exact: bool = False
) -> tuple[Array, Array]:
    """The local minimum from each start, where `owners` are the samples that they belong to.

    An `exact` one is found by Newton's method. Others have the digits that a statistic needs.
    """
    method = minimize if exact else _minimize_roughly
    values = starts.copy()
    minima = np.full(len(starts), np.inf)
    active = np.arange(len(starts))
    for _ in range(_MAX_ROUNDS):
        chart = _Chart(family, values[active], owners[active])
        in_chart = _in_coordinates(objective, chart.family, owners[active])
        points, reached = method(in_chart, np.zeros_like(values[active]))
        gain = minima[active] - reached
        is_better = gain > 0
        values[active[is_better]] = chart.values(points)[is_better]
        minima[active[is_better]] = reached[is_better]
        active = active[(gain > _LEAST_GAIN) & (np.linalg.norm(points, axis=-1) > _FAR)]
        if not len(active):
            break
    return values, minima


def _in_coordinates(objective: SpanObjective, family: Family, owners: Array) -> Objective:
    """The objective and its gradient, as functions of the family's parameters."""

    def of_points(points: Array, problems: Array) -> tuple[Array, Array]:
        basis, triangle = _factor(family.at(points, problems))
        values, gradient = objective(basis, owners[problems])
        # A move within the span changes nothing. K = QR turns the rest into the gradient by K.
        gradient = gradient - basis @ (t(basis) @ gradient)
        gradient = t(np.linalg.solve(triangle, t(gradient)))
        return values, np.einsum("sph,skph->sk", gradient, family.free[problems])

    return of_points


def _factor(columns: Array) -> tuple[Array, Array]:
    """QR, with the diagonal kept from zero where a family passes through a lower rank."""
    basis, triangle = np.linalg.qr(columns)
    index = np.arange(columns.shape[-1])
    pivots = triangle[..., index, index]
    triangle[..., index, index] = np.where(np.abs(pivots) < 1e-100, 1e-100, pivots)
    return basis, triangle


@cache
def _spread_over_angles(count: int, k: int) -> Array:
    """Points (count, k), the origin first, whose directions (1, x) cover the sphere evenly."""
    if k == 1:
        return np.tan(np.pi * (np.arange(count)[:, None] + 0.01) / count)
    # Multiples of the powers of a generalised golden ratio fill the unit cube evenly.
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (k + 2))
    cube = (0.5 + np.arange(1, count)[:, None] * ratio ** -np.arange(1.0, k + 2)) % 1
    normal = ndtri(cube)
    return np.vstack([np.zeros(k), normal[:, 1:] / normal[:, :1]])
