"""Global minimisation over subspaces spanned by K(φ) = K₀ + Σ φ_j D_j."""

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
        return self.fixed[samples] + np.einsum("sk,skph->sph", values, self.free[samples])

    def beside(self, other: "Family") -> "Family":
        """The columns and the parameters of both families."""
        k, other_k = self.free.shape[1], other.free.shape[1]
        left = np.pad(self.free, [(0, 0), (0, other_k), (0, 0), (0, 0)])
        right = np.pad(other.free, [(0, 0), (k, 0), (0, 0), (0, 0)])
        return Family(hstack(self.fixed, other.fixed), hstack(left, right))

    def closest(self, normals: Array) -> Array:
        """The φ, (samples, k), that makes K most nearly orthogonal to `normals`."""
        samples, k = self.free.shape[:2]
        if k == 0:
            return np.empty((samples, 0))
        slopes = t((t(normals)[..., None, :, :] @ self.free).reshape(samples, k, -1))
        offset = (t(normals) @ self.fixed).reshape(samples, -1, 1)
        scale = np.linalg.norm(self.free.reshape(samples, k, -1), axis=-1)
        return -(np.linalg.pinv(slopes / scale[:, None], 1e-10) @ offset)[..., 0] / scale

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

    Candidates are spread over all angles about two centres: the member nearest the
    unrestricted estimate, whose orthogonal complement is `normals`, and the shortest
    member. The best few are refined. `thorough` tries many more, for the data's own fit.
    """
    count, k, p, _ = family.free.shape
    samples = np.arange(count)
    if k == 0:
        return np.empty((count, 0)), objective(_factor(family.fixed)[0], samples)[0]
    n_candidates, n_refined = (min(256 * k, 1024), 24) if thorough else (6 + 2 * k, 3)

    owners = np.repeat(samples, n_candidates)
    offsets = np.tile(_spread_over_angles(n_candidates, k), (count, 1))
    candidates, scores = [], []
    for centre in (family.closest(normals), family.closest(np.eye(p))):
        local, steps = family.around(centre, samples)
        score = objective(_factor(local.at(offsets, owners))[0], owners)[0]
        candidate = centre[owners] + (steps[owners] @ offsets[..., None])[..., 0]
        candidates.append(candidate.reshape(count, n_candidates, k))
        scores.append(score.reshape(count, n_candidates))
    chosen = _starts(np.concatenate(scores, axis=1), n_refined)
    starts = np.take_along_axis(np.concatenate(candidates, axis=1), chosen[..., None], axis=1)

    owners = np.repeat(samples, n_refined)
    found, minima = _refine(objective, family, starts.reshape(-1, k), owners)
    best = np.nan_to_num(minima, nan=np.inf).reshape(count, -1).argmin(axis=1)
    best += samples * n_refined
    return found[best], minima[best]


def _starts(scores: Array, count: int) -> Array:
    """The best candidates, at widening ranks so that they do not all share one valley."""
    ranks = np.arange(count)
    ranks = np.maximum(ranks, ranks**2 * scores.shape[1] // (2 * count**2))
    return np.argsort(scores, axis=1)[:, ranks]


def _refine(
    objective: SpanObjective, family: Family, starts: Array, owners: Array
) -> tuple[Array, Array]:
    local, steps = family.around(starts, owners)

    def in_coordinates(points: Array, problems: Array) -> tuple[Array, Array]:
        basis, triangle = _factor(local.at(points, problems))
        values, gradient = objective(basis, owners[problems])
        # Moving within the span changes nothing, and K = QR carries the rest over to K.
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
