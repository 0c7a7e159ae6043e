"""Estimating (2) and (12) from the triangular factor of a stack of designs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smconon.conon.terms.builtin import Terms, on_samples
from smconon.hypotheses.restriction import Restriction
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    COLLINEAR,
    Array,
    complement,
    hstack,
    independent_columns,
    orthonormal,
    other_rows,
    solve_upper,
    t,
    triangular_of,
)
from smconon.numerics.reduced_rank import ReducedRank
from smconon.numerics.subspace_search import Family, free_columns, search

_CACHE_FLOATS = 200_000


class CoNonLinearArrays(NamedTuple):
    """A stack of estimates: coefficients, ξ⊥, υ = Ψ'ξ⊥, and the parameters of a hypothesis."""

    coefs: Array
    cofeatures: Array
    vectors: Array
    values: Array


class _RestrictedOptimum(NamedTuple):
    """The best span of H in each sample of a stack.

    Attributes
    ----------
    order : list of int
        The design's columns, rearranged so that those that H combines come just before the terms.
    regression : ReducedRank
        The regression of the changes on those columns and the terms.
    values : ndarray, (samples, any)
        The free parameters of H, then those of any columns that complete it.
    basis : ndarray, (samples, p, h)
        An orthonormal basis of H, in coordinates where its p columns of the design are orthonormal.
    loss : ndarray, (samples,)
        The rise in log det Ω over the regression of full rank.
    """

    order: list[int]
    regression: ReducedRank
    values: Array
    basis: Array
    loss: Array


@dataclass(frozen=True)
class NonLinearSystem:
    """The model (2), with Π = ξη' of reduced rank.

    A `factor` is the triangular factor of a design, or a stack of them. `fast` chooses the
    quicker and less accurate numerics that replications may use.

    Attributes
    ----------
    long_run_names : list of str
        The series, then the terms inside the relations.
    """

    design: LagDesign
    terms: Terms
    long_run_names: list[str]

    def df(self, n_vectors: int) -> int:
        """The rank test's (n - s)(m - s), or 0 where the vectors exist by construction."""
        return n_vectors * max(self.design.n_terms - self.design.n_series + n_vectors, 0)

    def columns(self, levels: Array) -> Array:
        """The design, with the terms built from each sample's own levels."""
        return self.design.columns(levels, on_samples(self.terms, self.design.history(levels)))

    def factor(self, levels: Array) -> Array:
        """The factors of a stack of replications."""
        return triangular_of(self.columns, levels, self.design.width)

    def loses_a_term(self, levels: Array) -> bool:
        """Whether one sample is singular only because a term vanishes, or repeats other columns."""
        columns = self.columns(levels[None])[0]
        if not np.isfinite(columns).all():
            return False
        dependent = other_rows(self.design.width, independent_columns(columns, COLLINEAR))
        terms = range(self.design.width)[self.design.terms]
        return bool(dependent) and all(column in terms for column in dependent)

    def replicates(self, statistic: Callable[[Array], Array], width: int, levels: Array) -> Array:
        """Each sample's `width` statistics, and a last column that is 1 if it loses a term.

        The samples go in parts whose factors stay in the processor's cache.
        """
        draws = np.zeros((len(levels), width + 1))
        part_size = 8 * max(_CACHE_FLOATS // (8 * self.design.width**2), 1)
        for start in range(0, len(levels), part_size):
            samples = levels[start : start + part_size]
            rows = draws[start : start + part_size]
            factor = self.factor(samples)
            for singular in np.flatnonzero(np.isnan(factor[:, 0, 0])):
                rows[singular, -1] = self.loses_a_term(samples[singular])
            has_all_terms = rows[:, -1] == 0
            if not has_all_terms.all():
                factor = factor[has_all_terms]
            if len(factor):
                rows[has_all_terms, :-1] = statistic(factor).reshape(-1, width)
        return draws

    def regression(self, factor: Array, fast: bool = False) -> ReducedRank:
        """The regression of the changes on the terms, given the linear regressors."""
        return ReducedRank(factor, self.design.n_terms, self.design.n_series, fast)

    def rank_statistics(self, factor: Array, n_vectors: int, fast: bool = False) -> Array:
        """The two likelihood ratios of Table 1, (..., 2): against full rank and the next."""
        regression = self.regression(factor, fast)
        against_next = regression.losses[..., n_vectors - 1]
        return self.design.nobs * np.stack([regression.loss(n_vectors), against_next], axis=-1)

    def restriction_statistic(
        self, factor: Array, restriction: Restriction, fast: bool = False
    ) -> Array:
        """The likelihood ratio of (12) against (2)."""
        unrestricted = self.regression(factor, fast).loss(restriction.n_vectors)
        loss = self._optimum(factor, restriction, fast).loss
        return self.design.nobs * (loss - unrestricted).clip(min=0)

    def fit(
        self,
        factor: Array,
        n_vectors: int,
        restriction: Restriction | None = None,
        fast: bool = False,
    ) -> CoNonLinearArrays:
        """The maximum-likelihood estimates of (2), or under a restriction those of (12)."""
        if restriction is None:
            regression = self.regression(factor, fast)
            cofeatures = regression.null_vectors(n_vectors)
            coefs = regression.coefficients(cofeatures)
            values = np.empty((len(factor), 0))
        else:
            optimum = self._optimum(factor, restriction, fast)
            coefs, cofeatures = self._given_span(optimum, n_vectors, fast)
            values = optimum.values[:, : len(restriction.hypothesis.parameters)]
        vectors = coefs[:, self.design.long_run] @ cofeatures
        return CoNonLinearArrays(coefs, cofeatures, vectors, values)

    def _optimum(self, factor: Array, restriction: Restriction, fast: bool) -> _RestrictedOptimum:
        """The span of H that maximises the likelihood of (12)."""
        design = self.design
        n_vectors = restriction.n_vectors
        named = [
            design.long_run.start + self.long_run_names.index(row)
            for row in restriction.stated.rows
        ]
        # A term that H does not name is free in the relations, like any other regressor.
        order = [i for i in range(design.terms.start) if i not in named]
        order += [*named, *range(design.terms.start, design.width)]
        p = len(named)
        regression = ReducedRank.of(factor[..., order], p + design.n_terms, design.n_series, fast)
        by_levels = regression.whitened[:, :p]
        by_terms = regression.whitened[:, p:]
        # The whitened residual moments of the regression that leaves the terms out.
        without_terms = np.eye(design.n_series) + t(by_terms) @ by_terms

        def loss(basis: Array, samples: Array) -> tuple[Array, Array]:
            """The rise in log det Ω for this basis of H, and its gradient."""
            # The levels outside the span of H join the terms in the part of reduced rank.
            kept = t(basis) @ by_levels[samples]
            left_out = by_levels[samples] - basis @ kept
            roots, axes = np.linalg.eigh(without_terms[samples] + t(left_out) @ left_out)
            roots = roots[:, :n_vectors]
            axes = axes[..., :n_vectors]
            gradient = -2 * (left_out @ axes / roots[:, None]) @ t(kept @ axes)
            return np.log(roots).sum(axis=-1), gradient

        unrestricted = by_levels @ np.linalg.eigh(without_terms)[1][..., :n_vectors]
        normals = complement(unrestricted)
        family = restriction.family(regression.regressor_factor[:, :p, :p])
        if restriction.stated.width < n_vectors:
            family = _completed(family, orthonormal(unrestricted), normals)
        values, least_loss = search(loss, family, normals, thorough=not fast)
        best_basis = orthonormal(family.at(values))
        return _RestrictedOptimum(order, regression, values, best_basis, least_loss)

    def _given_span(
        self, optimum: _RestrictedOptimum, n_vectors: int, fast: bool
    ) -> tuple[Array, Array]:
        """The coefficients and ξ⊥ of (12), for a known H."""
        design = self.design
        factor = optimum.regression.factor
        _, p, h = optimum.basis.shape
        levels = slice(design.terms.start - p, design.terms.start)
        # After this rotation, the first h of those columns are free in every equation.
        rotation = solve_upper(
            factor[:, levels, levels], hstack(optimum.basis, complement(optimum.basis))
        )
        columns = factor.copy()
        columns[..., levels] = factor[..., levels] @ rotation
        regression = ReducedRank.of(columns, p - h + design.n_terms, design.n_series, fast)
        cofeatures = regression.null_vectors(n_vectors)
        coefs = regression.coefficients(cofeatures)
        coefs[:, levels] = rotation @ coefs[:, levels]
        return coefs[:, np.argsort(optimum.order[: design.terms.stop])], cofeatures


def _completed(family: Family, unrestricted: Array, normals: Array) -> Family:
    """Add free columns to an H that has too few. They start in the unrestricted space."""
    nearest = family.at(family.closest(normals))
    missing_directions = unrestricted @ complement(t(unrestricted) @ nearest)
    return family.beside(free_columns(missing_directions, normals))
