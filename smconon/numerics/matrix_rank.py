"""Tests of the rank of an estimated matrix (Christensen, Hurn and Pagan 2009, 4.2).

Throughout, `estimate` is (..., k, n), and `cov` is (..., n, k, n, k): the covariance of
entry (a, i) with entry (b, j) stands at [i, a, j, b]. `count` is n less the rank.
"""

import numpy as np

from smconon.numerics.linalg import Array, hstack, least_squares, t
from smconon.numerics.subspace_search import free_columns, search

# The most numbers that one call of the search's objective may copy from the covariances.
_BLOCK_FLOATS = 2_000_000


def transformed(estimate: Array, cov: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The matrix left·estimate·right, and its covariance."""
    cov = _combine_columns(cov, right)
    cov = left[..., None, None, :, :] @ cov.swapaxes(-3, -2) @ t(left)[..., None, None, :, :]
    return left @ estimate @ right, cov.swapaxes(-3, -2)


def _combine_columns(cov: Array, right: Array) -> Array:
    """(right' ⊗ I) cov (right ⊗ I)."""
    *batch, n, k, _, _ = cov.shape
    count = right.shape[-1]
    half = (t(right) @ cov.reshape(*batch, n, -1)).reshape(-1, count * k, n, k)
    whole = t(right).reshape(-1, 1, count, n) @ half
    return whole.reshape(*np.broadcast_shapes(tuple(batch), right.shape[:-2]), count, k, count, k)


def _flat(cov: Array) -> Array:
    """The covariance as that of vec(estimate), (..., nk, nk)."""
    *batch, n, k, _, _ = cov.shape
    return cov.reshape(*batch, n * k, n * k)


def _solve_for(matrix: Array, cov: Array) -> Array:
    """cov⁻¹ vec(matrix), in the matrix's shape."""
    stacked = t(matrix).reshape(*matrix.shape[:-2], -1, 1)
    return t(np.linalg.solve(_flat(cov), stacked).reshape(t(matrix).shape))


def quadratic_form(matrix: Array, cov: Array) -> Array:
    """vec(matrix)' cov⁻¹ vec(matrix)."""
    return (matrix * _solve_for(matrix, cov)).sum(axis=(-2, -1))


def kronecker_scaled(estimate: Array, cov: Array) -> tuple[Array, Array]:
    """Θ = M·estimate·N, with M and N that bring its covariance nearest the identity.

    Rows and columns are whitened in turn. A Kronecker covariance becomes the identity.
    """
    k, n = estimate.shape
    for _ in range(200):
        columns = np.einsum("iaja->ij", cov) / k
        estimate, cov = transformed(estimate, cov, np.eye(k), _whitening(columns).T)
        rows = np.einsum("iaib->ab", cov) / n
        estimate, cov = transformed(estimate, cov, _whitening(rows), np.eye(n))
        if np.abs(rows - np.eye(k)).max() < 1e-12:
            break
    return estimate, cov


def _whitening(cov: Array) -> Array:
    """A matrix M with M·cov·M' equal to the identity."""
    scale = np.sqrt(np.diag(cov))
    values, axes = np.linalg.eigh(cov / np.outer(scale, scale))
    return (axes / np.sqrt(values)).T / scale


def smallest_block(estimate: Array, cov: Array, count: int) -> tuple[Array, Array]:
    """Λ₂ = U₂'ΘV₂ of (21), and its covariance."""
    rank = estimate.shape[-1] - count
    left, _, right = np.linalg.svd(estimate)
    return transformed(estimate, cov, t(left[..., rank:]), t(right[..., rank:, :]))


def _singular_directions(estimate: Array, count: int) -> tuple[Array, Array]:
    """The right singular vectors: the n - `count` largest, and the `count` smallest."""
    rank = estimate.shape[-1] - count
    directions = t(np.linalg.svd(estimate)[2])
    return directions[..., :rank], directions[..., rank:]


def wald(estimate: Array, cov: Array, count: int) -> Array:
    """(19): the Wald statistic for estimate·τ = 0, at the τ that is efficient under `cov`.

    The smallest singular vectors are efficient only if the covariance is a Kronecker product,
    and at any other τ the statistic exceeds χ². One step of generalised least squares from them
    is enough.
    """
    *batch, k, n = estimate.shape
    leading, trailing = _singular_directions(estimate, count)
    slopes = np.einsum("ij,...ar->...iajr", np.eye(count), estimate @ leading)
    columns = hstack(
        slopes.reshape(*batch, count * k, count * (n - count)),
        t(estimate @ trailing).reshape(*batch, count * k, 1),
    )
    cov_factor = np.linalg.cholesky(_flat(_combine_columns(cov, trailing)))
    whitened = np.linalg.solve(cov_factor, columns)
    step = least_squares(whitened[..., :-1], whitened[..., -1:]).reshape(*batch, count, n - count)
    vectors = trailing - leading @ t(step)
    return quadratic_form(estimate @ vectors, _combine_columns(cov, vectors))


def singular_value(estimate: Array, cov: Array, count: int) -> Array:
    """(21): Kleibergen and Paap's statistic."""
    return quadratic_form(*smallest_block(estimate, cov, count))


def characteristic_root(estimate: Array, count: int) -> Array:
    """(23): Robin and Smith's statistic, the sum of the smallest roots of Θ'Θ."""
    return np.linalg.eigvalsh(t(estimate) @ estimate)[..., :count].clip(min=0).sum(axis=-1)


def root_weights(estimate: Array, cov: Array, count: int) -> Array:
    """The weights of the χ²(1) variables whose sum is the limit of (23)."""
    return np.linalg.eigvalsh(_flat(smallest_block(estimate, cov, count)[1]))


def minimum_discrepancy(estimate: Array, cov: Array, count: int, thorough: bool) -> Array:
    """(22): Cragg and Donald's statistic, for a stack of estimates (samples, k, n).

    The nearest matrix with null vectors τ lies at the Wald distance (19), so the search
    runs over τ alone.
    """
    _, k, n = estimate.shape

    def distance(vectors: Array, samples: Array) -> tuple[Array, Array]:
        """The Wald distance at τ = `vectors`, and its gradient by τ."""
        product = estimate[samples] @ vectors
        sample_cov = cov[samples]
        weights = _solve_for(product, _combine_columns(sample_cov, vectors))
        correction = _flat(sample_cov) @ (vectors @ t(weights)).reshape(-1, n * k, 1)
        nearest = estimate[samples] - t(correction.reshape(-1, n, k))
        return (product * weights).sum(axis=(-2, -1)), 2 * t(nearest) @ weights

    def in_blocks(vectors: Array, samples: Array) -> tuple[Array, Array]:
        size = max(_BLOCK_FLOATS // (n * k) ** 2, 1)
        blocks = [slice(i, i + size) for i in range(0, len(samples), size)]
        values, gradients = zip(*(distance(vectors[b], samples[b]) for b in blocks), strict=True)
        return np.concatenate(values), np.concatenate(gradients)

    leading, trailing = _singular_directions(estimate, count)
    _, minima = search(in_blocks, free_columns(trailing, leading), leading, thorough)
    return minima


def statistic(name: str, estimate: Array, cov: Array, count: int, thorough: bool) -> Array:
    """The statistic "svd", "md" or "cr" of a stack of scaled estimates."""
    if name == "md":
        return minimum_discrepancy(estimate, cov, count, thorough)
    if name == "svd":
        return singular_value(estimate, cov, count)
    return characteristic_root(estimate, count)
