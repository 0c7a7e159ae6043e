"""Global minimisation over subspaces spanned by K(φ) = K₀ + Σ φ_j D_j.

Many values of φ are tried for each sample, all in one stack. `owners` gives the sample to which
each row of such a stack belongs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from smconon.numerics.linalg import Array, divide_upper, hstack, t, unit_columns
from smconon.numerics.newton import minimize

#: Maps orthonormal bases (m, p, h), and their samples (m,), to values and gradients.
SpanObjective = Callable[[Array, Array], tuple[Array, Array]]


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

    def around(self, values: Array, samples: Array) -> tuple["Family", Array]:
        """The family recentred at φ, where a unit step turns the span by about a radian.

        Also returns the matrices, (m, k, k), that map the new coordinates to steps in φ.
        """
        free = self.free[samples]
        basis, triangle = _factor(self.at(values, samples))
        moves = divide_upper(free, triangle[:, None])
        turns = moves - basis[:, None] @ (t(basis)[:, None] @ moves)
        turns = turns.reshape(*free.shape[:2], -1)
        lengths = np.maximum(np.linalg.norm(turns, axis=-1), 1e-100)
        units = unit_columns(t(turns))
        spread, axes = np.linalg.eigh(t(units) @ units)
        steps = axes / np.sqrt(np.maximum(spread, 1e-12))[:, None] / lengths[..., None]
        return Family(basis, np.einsum("sjk,sjph->skph", steps, moves)), steps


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
    _, steps = family.around(centre, samples)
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
    objective: SpanObjective, family: Family, starts: Array, owners: Array
) -> tuple[Array, Array]:
    """The local minimum from each start, where `owners` are the samples that they belong to."""
    local, steps = family.around(starts, owners)

    def in_coordinates(points: Array, problems: Array) -> tuple[Array, Array]:
        basis, triangle = _factor(local.at(points, problems))
        values, gradient = objective(basis, owners[problems])
        # A move within the span changes nothing. K = QR turns the rest into the gradient by K.
        gradient = gradient - basis @ (t(basis) @ gradient)
        gradient = t(np.linalg.solve(triangle, t(gradient)))
        return values, np.einsum("sph,skph->sk", gradient, local.free[problems])

    points, minima = minimize(in_coordinates, np.zeros_like(starts))
    return starts + (steps @ points[..., None])[..., 0], minima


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
