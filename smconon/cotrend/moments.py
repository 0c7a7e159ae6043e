"""The matrices M̂₁ and M̂₂ of section 3, and the statistics that compare them."""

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


def detrended(series: Array, trend: str) -> Array:
    """The series, (..., nobs, n), less their means and, for "ct", their linear trends."""
    resid = series - series.mean(axis=-2, keepdims=True)
    if trend == "c":
        return resid
    time = np.arange(series.shape[-2]) - (series.shape[-2] - 1) / 2
    return resid - time[:, None] * (time @ resid / (time @ time))[..., None, :]


def partial_sums(resid: Array) -> Array:
    """F̂(t/n) for t = 1, ..., n."""
    return resid.cumsum(axis=-2) / resid.shape[-2]


def moving_averages(resid: Array, bandwidth: int) -> Array:
    """F̂': the means of the last `bandwidth` residuals, for t = m, ..., n."""
    sums = resid.cumsum(axis=-2)
    averages = sums[..., bandwidth - 1 :, :].copy()
    averages[..., 1:, :] -= sums[..., :-bandwidth, :]
    return averages / bandwidth


@dataclass(frozen=True)
class Moments:
    """Triangular factors of M̂₁ and M̂₂, and the factor n^(1-α) that scales their ratio."""

    first: Array
    second: Array
    rate: float

    @cached_property
    def whitened(self) -> Array:
        """A root of rate·M̂₁, in coordinates where M̂₂ is the identity."""
        return np.sqrt(self.rate) * divide_upper(self.first, self.second)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        _, singular, rows = np.linalg.svd(self.whitened)
        return singular[..., ::-1] ** 2, t(rows)[..., ::-1]

    @property
    def statistics(self) -> Array:
        """The scaled roots of (19), smallest first: the tests for 1, 2, ... vectors."""
        return self._spectrum[0]

    @property
    def generalized_vectors(self) -> Array:
        """The eigenvectors of (19), in the order of `statistics`."""
        return solve_upper(self.second, self._spectrum[1])

    def restricted(self, restriction: Restriction) -> tuple[Array, Array]:
        """The parameters of H that minimise its statistic, and that minimum, for a stack.

        The statistic is the largest root within H's span (Theorem 3). For a wide H it is the
        root that tests for `n_vectors` vectors among the combinations in H.
        """
        count = min(restriction.stated.width, restriction.n_vectors)
        ratio = t(self.whitened) @ self.whitened

        def largest_root(power: float) -> SpanObjective:
            # The largest root has a kink where two meet, so a power mean stands in for it.
            def smoothed(basis: Array, samples: Array) -> tuple[Array, Array]:
                moved = ratio[samples] @ basis
                roots, axes = np.linalg.eigh(t(basis) @ moved)
                roots, axes = np.maximum(roots[:, :count], 1e-300), axes[..., :count]
                weights = (roots / roots[:, -1:]) ** power
                total = weights.sum(axis=-1, keepdims=True)
                gradient = 2 * moved @ (axes * (weights / total / roots)[:, None]) @ t(axes)
                return np.log(roots[:, -1] * total[:, 0] ** (1 / power)), gradient

            return smoothed

        family = restriction.family(self.second)
        normals = self._spectrum[1][..., restriction.n_vectors :]
        values = search(largest_root(30), family, normals, thorough=True)[0]
        for power in (300, 3e3, 3e4) if values.size and count > 1 else ():
            values = refine(largest_root(power), family, values, np.arange(len(values)))[0]
        basis = orthonormal(family.at(values))
        return values, np.linalg.eigvalsh(t(basis) @ ratio @ basis)[:, count - 1]

    def directions_within(self, space: Array) -> Array:
        """The eigenvectors of (19) within a space, the least trending first."""
        basis = orthonormal(self.second @ space)
        axes = t(np.linalg.svd(self.whitened @ basis, full_matrices=False)[2])[..., ::-1]
        return solve_upper(self.second, basis @ axes)

    def complement(self, space: Array) -> Array:
        """A basis of what is orthogonal to a space under M̂₂."""
        return solve_upper(self.second, complement(self.second @ space))


def smallest_axes(factor: Array, count: int) -> Array:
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
