"""The matrices M̂₁ and M̂₂ of section 3 of Bierens (2000), and the statistics that compare them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smconon.hypotheses.restriction import Restriction
from smconon.numerics.linalg import (
    Array,
    complement,
    divide_upper,
    orthonormal,
    solve_upper,
    t,
)
from smconon.numerics.subspace_search import SpanObjective, refine, search

# The higher the power, the closer `_smoothed_log_root` is to the root, and the less smooth.
_SEARCH_POWER = 30
_REFINING_POWERS = (300, 3e3, 3e4)


def detrended(series: Array, trend: str) -> Array:
    """The series, (..., nobs, n), less their means and, for "ct", their linear trends."""
    resid = series - series.mean(axis=-2, keepdims=True)
    if trend == "c":
        return resid
    nobs = series.shape[-2]
    time = np.arange(nobs) - (nobs - 1) / 2
    slopes = time @ resid / (time @ time)
    return resid - time[:, None] * slopes[..., None, :]


def partial_sums(resid: Array) -> Array:
    """Return F̂, (..., nobs, n): the cumulative sums of the residuals, divided by `nobs`."""
    return resid.cumsum(axis=-2) / resid.shape[-2]


def moving_averages(resid: Array, bandwidth: int) -> Array:
    """Return F̂': the means of the last `bandwidth` residuals, from the first full window on."""
    sums = resid.cumsum(axis=-2)
    averages = sums[..., bandwidth - 1 :, :].copy()
    averages[..., 1:, :] -= sums[..., :-bandwidth, :]
    return averages / bandwidth


@dataclass(frozen=True)
class CotrendMoments:
    """M̂₁ and M̂₂, of one sample or of a stack of samples.

    Attributes
    ----------
    m1_factor, m2_factor : ndarray, (..., n, n)
        Upper triangular R with R'R equal to `nobs` times M̂₁, and to `nobs` times M̂₂.
    rate : float
        The factor that scales the roots of (19), det(M̂₁ - λM̂₂) = 0, into test statistics.
    """

    m1_factor: Array
    m2_factor: Array
    rate: float

    @cached_property
    def whitened(self) -> Array:
        """A root of rate·M̂₁, in coordinates where M̂₂ is the identity."""
        return np.sqrt(self.rate) * divide_upper(self.m1_factor, self.m2_factor)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The scaled roots of (19), smallest first, and their whitened eigenvectors."""
        _, singular_values, right_vectors = np.linalg.svd(self.whitened)
        return singular_values[..., ::-1] ** 2, t(right_vectors)[..., ::-1]

    @property
    def statistics(self) -> Array:
        """The scaled roots of (19), smallest first: the tests for 1, 2, ... vectors."""
        return self._spectrum[0]

    @property
    def generalized_vectors(self) -> Array:
        """The eigenvectors of (19), in the order of `statistics`."""
        return solve_upper(self.m2_factor, self._spectrum[1])

    def minimize_over(self, restriction: Restriction) -> tuple[Array, Array]:
        """Return the parameters of H that minimise its statistic, and the minimum, for a stack.

        The statistic is the largest root within H's span (Theorem 3). If H has more columns than
        there are vectors, it is the root that tests for `n_vectors` vectors within that span.
        """
        dimension = min(restriction.stated.width, restriction.n_vectors)
        whitened_m1 = t(self.whitened) @ self.whitened
        family = restriction.family(self.m2_factor)
        trending = self._spectrum[1][..., restriction.n_vectors :]
        objective = _smoothed_log_root(whitened_m1, dimension, _SEARCH_POWER)
        params = search(objective, family, trending, thorough=True)[0]
        if params.size and dimension > 1:
            for power in _REFINING_POWERS:
                objective = _smoothed_log_root(whitened_m1, dimension, power)
                params, _ = refine(objective, family, params, np.arange(len(params)), exact=True)
        basis = orthonormal(family.at(params))
        roots = np.linalg.eigvalsh(t(basis) @ whitened_m1 @ basis)
        return params, roots[:, dimension - 1]

    def directions_within(self, space: Array) -> Array:
        """The eigenvectors of (19) within a space, the least trending first."""
        basis = orthonormal(self.m2_factor @ space)
        _, _, right_vectors = np.linalg.svd(self.whitened @ basis, full_matrices=False)
        axes = t(right_vectors)[..., ::-1]
        return solve_upper(self.m2_factor, basis @ axes)

    def complement(self, space: Array) -> Array:
        """A basis of what is orthogonal to a space under M̂₂."""
        return solve_upper(self.m2_factor, complement(self.m2_factor @ space))


def _smoothed_log_root(whitened_m1: Array, dimension: int, power: float) -> SpanObjective:
    """Return a smooth stand-in for the log of a span's `dimension`-th smallest root.

    That root has a kink where it meets the one below, which would stall a search by gradients.
    The `power`-norm of the smallest `dimension` roots has none there.
    """

    def value_and_gradient(basis: Array, samples: Array) -> tuple[Array, Array]:
        product = whitened_m1[samples] @ basis
        roots, axes = np.linalg.eigh(t(basis) @ product)
        roots = np.maximum(roots[:, :dimension], 1e-300)
        axes = axes[..., :dimension]
        weights = (roots / roots[:, -1:]) ** power
        total = weights.sum(axis=-1, keepdims=True)
        gradient = 2 * product @ (axes * (weights / total / roots)[:, None]) @ t(axes)
        return np.log(roots[:, -1] * total[:, 0] ** (1 / power)), gradient

    return value_and_gradient


def smallest_eigenvectors(factor: Array, count: int) -> Array:
    """The eigenvectors of R'R with the smallest eigenvalues, in the units of R's columns."""
    # These are the largest axes of R⁻¹, which an SVD finds accurately whatever the units.
    # Taking them one at a time keeps a huge one from swamping the next.
    inverse = solve_upper(factor, np.eye(len(factor)))
    axes = []
    for _ in range(count):
        weights = np.linalg.svd(inverse, full_matrices=False)[2]
        axes.append(inverse @ weights[0])
        inverse = inverse @ weights[1:].T
    return np.reshape(axes, (count, len(factor))).T
