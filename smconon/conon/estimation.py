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


class _CofeatureOptimum(NamedTuple):
    """`order` arranges the design's columns, and `basis` spans H for orthonormal levels."""

    order: list[int]
    regression: ReducedRank
    values: Array
    basis: Array
    loss: Array


@dataclass(frozen=True)
class NonLinearSystem:
    """The model (2), with Π = ξη' of reduced rank.

    Attributes
    ----------
    long_run_names : list of str
        The series, then the terms inside the relations.
    """

    design: LagDesign
    terms: Terms
    long_run_names: list[str]

    def df(self, count: int) -> int:
        """(n - s)(m - s) for `count` vectors, or 0 where they exist by construction."""
        return count * max(self.design.n_terms - self.design.n_series + count, 0)

    def columns(self, levels: Array) -> Array:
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
        """`width` statistics of each sample's factor, and then 1 if the sample loses a term.

        The samples go in parts whose factors stay in the processor's cache.
        """
        found = np.zeros((len(levels), width + 1))
        size = 8 * max(_CACHE_FLOATS // (8 * self.design.width**2), 1)
        for start in range(0, len(levels), size):
            samples, rows = levels[start : start + size], found[start : start + size]
            factor = self.factor(samples)
            for sample in np.flatnonzero(np.isnan(factor[:, 0, 0])):
                rows[sample, -1] = self.loses_a_term(samples[sample])
            whole = rows[:, -1] == 0
            if whole.any():
                kept = factor if whole.all() else factor[whole]
                rows[whole, :-1] = statistic(kept).reshape(-1, width)
        return found

    def regression(self, factor: Array, fast: bool = False) -> ReducedRank:
        return ReducedRank(factor, self.design.n_terms, self.design.n_series, fast)

    def rank_statistics(self, factor: Array, count: int, fast: bool = False) -> Array:
        """The two likelihood ratios of Table 1, (..., 2): against full rank and the next."""
        regression = self.regression(factor, fast)
        against_next = np.log1p(regression.ratios[..., count - 1])
        return self.design.nobs * np.stack([regression.loss(count), against_next], axis=-1)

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
        count: int,
        restriction: Restriction | None = None,
        fast: bool = False,
    ) -> CoNonLinearArrays:
        if restriction is None:
            regression = self.regression(factor, fast)
            cofeatures = regression.null_vectors(count)
            coefs, values = regression.coefficients(cofeatures), np.empty((len(factor), 0))
        else:
            optimum = self._optimum(factor, restriction, fast)
            coefs, cofeatures = self._given_span(optimum, count, fast)
            values = optimum.values[:, : len(restriction.hypothesis.parameters)]
        return CoNonLinearArrays(
            coefs, cofeatures, coefs[:, self.design.long_run] @ cofeatures, values
        )

    def _optimum(self, factor: Array, restriction: Restriction, fast: bool) -> _CofeatureOptimum:
        """The span of H that maximises the likelihood of (12)."""
        design, count = self.design, restriction.n_vectors
        named = [
            design.long_run.start + self.long_run_names.index(row)
            for row in restriction.stated.rows
        ]
        # A term that H does not name is free in the relations, like any other regressor.
        order = [i for i in range(design.terms.start) if i not in named]
        order += [*named, *range(design.terms.start, design.width)]
        p = len(named)
        regression = ReducedRank.of(factor[..., order], p + design.n_terms, design.n_series, fast)
        by_levels, by_terms = regression.whitened[:, :p], regression.whitened[:, p:]
        without_terms = np.eye(design.n_series) + t(by_terms) @ by_terms

        def loss(basis: Array, samples: Array) -> tuple[Array, Array]:
            # What H leaves of the levels joins the terms in the part of reduced rank.
            kept = t(basis) @ by_levels[samples]
            left_out = by_levels[samples] - basis @ kept
            roots, axes = np.linalg.eigh(without_terms[samples] + t(left_out) @ left_out)
            roots, axes = roots[:, :count], axes[..., :count]
            gradient = -2 * (left_out @ axes / roots[:, None]) @ t(kept @ axes)
            return np.log(roots).sum(axis=-1), gradient

        unrestricted = by_levels @ np.linalg.eigh(without_terms)[1][..., :count]
        normals = complement(unrestricted)
        family = restriction.family(regression.regressor_factor[:, :p, :p])
        if restriction.stated.width < count:
            family = _completed(family, orthonormal(unrestricted), normals)
        values, least = search(loss, family, normals, thorough=not fast)
        return _CofeatureOptimum(order, regression, values, orthonormal(family.at(values)), least)

    def _given_span(
        self, optimum: _CofeatureOptimum, count: int, fast: bool
    ) -> tuple[Array, Array]:
        """The coefficients and ξ⊥ of (12), for a known H."""
        design, factor = self.design, optimum.regression.factor
        _, p, h = optimum.basis.shape
        levels = slice(design.terms.start - p, design.terms.start)
        rotation = solve_upper(
            factor[:, levels, levels], hstack(optimum.basis, complement(optimum.basis))
        )
        columns = factor.copy()
        columns[..., levels] = factor[..., levels] @ rotation
        regression = ReducedRank.of(columns, p - h + design.n_terms, design.n_series, fast)
        cofeatures = regression.null_vectors(count)
        coefs = regression.coefficients(cofeatures)
        coefs[:, levels] = rotation @ coefs[:, levels]
        return coefs[:, np.argsort(optimum.order[: design.terms.stop])], cofeatures


def _completed(family: Family, unrestricted: Array, normals: Array) -> Family:
    """A narrow H with free columns added, which start in the unrestricted space."""
    nearest = family.at(family.closest(normals))
    return family.beside(
        free_columns(unrestricted @ complement(t(unrestricted) @ nearest), normals)
    )
