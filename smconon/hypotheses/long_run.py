"""Hypotheses on α and β, as a family of matrices βα' (Boswijk and Doornik 2004).

β = B(θ)·weights and α = A(θ)·weights. B and A hold a hypothesis's columns, and as many free ones as
the rank needs. θ starts with the hypotheses' parameters, and goes on with all that they leave open.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.normalize import Span
from smconon.hypotheses.restriction import Restriction, identify, values_to_hold
from smconon.numerics.linalg import (
    Array,
    complement,
    hstack,
    independent_columns,
    least_squares,
    normalized,
    orthonormal,
    other_rows,
    t,
)
from smconon.numerics.subspace_search import Family

#: A NaN in α is an entry of α, and no parameter of its own.
ENTRY_OF_ALPHA = "alpha."


class Affine(NamedTuple):
    fixed: Array
    free: Array

    def at(self, theta: Array) -> Array:
        return self.fixed + np.tensordot(theta, self.free, 1)

    def pull_back(self, gradient: Array) -> Array:
        """The gradient by θ, from that by the matrix."""
        return np.tensordot(gradient, self.free, ([-2, -1], [1, 2]))


@dataclass(frozen=True)
class MatrixRestriction:
    """What is asked of α or of β.

    Attributes
    ----------
    H : Hypothesis
        On every row. Where nothing is stated it is the identity, less the columns of `zero_rows`.
    loose, zero_rows : list of int
        The rows that are free in every column, and those that are zero in every column.
    units : ndarray, (rows, 1)
        They make the rows comparable.
    """

    H: Hypothesis
    rank: int
    stated: bool
    loose: list[int]
    zero_rows: list[int]
    units: Array

    @classmethod
    def of(
        cls,
        stated: Hypothesis | None,
        rows: list[str],
        rank: int,
        zero_rows: list[int],
        units: Array,
    ) -> "MatrixRestriction":
        identity = np.eye(len(rows))
        if stated is None:
            H = Hypothesis(rows, identity[:, :0], np.empty((0, len(rows), 0)), [])
            loose = other_rows(len(rows), zero_rows)
        else:
            named = [rows.index(row) for row in stated.rows]
            spread, loose = identity[:, named], other_rows(len(rows), named)
            H = Hypothesis(rows, spread @ stated.fixed, spread @ stated.free, stated.parameters)
        if stated is None or H.width > rank:
            H, loose = _beside(H, identity[:, loose]), []
        return cls(H, rank, stated is not None, loose, zero_rows, units[:, None])

    @property
    def is_exact(self) -> bool:
        return self.stated and self.H.width == self.rank

    @property
    def is_wide(self) -> bool:
        return not self.stated or self.H.width > self.rank

    @property
    def is_space(self) -> bool:
        """Whether all that is asked is to lie in a known space."""
        return self.H.width >= self.rank and not self.H.parameters

    @cached_property
    def open(self) -> Array:
        """The entries of `columns` that are free, besides H's parameters."""
        mask = np.zeros((len(self.H.rows), max(self.H.width, self.rank)), bool)
        mask[self.loose] = mask[:, self.H.width :] = True
        mask[self.zero_rows] = False
        return mask

    @cached_property
    def span(self) -> Restriction:
        """The same, as a hypothesis on a space alone."""
        H = self.H
        if H.width >= self.rank:
            H = _beside(H, np.eye(len(H.rows))[:, self.loose])
        else:
            moves = _unit_moves(self.open[:, : H.width])
            names = [f"loose {i}" for i in range(len(moves))] + H.parameters
            H = Hypothesis(H.rows, H.fixed, np.concatenate([moves, H.free]), names)
        return identify(H, self.rank) if H.parameters else Restriction(H, self.rank, {}, 0)

    @cached_property
    def closed_form(self) -> Array | None:
        """Known columns that allow the same spaces as `span`'s parameters do, if there are any.

        They are the space that all of H's columns move in, or else the columns that do not move.
        """
        H, p = self.span.hypothesis, len(self.H.rows)
        if not H.parameters or H.width < self.rank or H.width - len(self.loose) > self.rank:
            return None
        everything = np.hstack([H.fixed, *H.free])
        envelope = everything[:, independent_columns(self.units * everything)]
        known = H.fixed[:, ~H.free.any(axis=(0, 1))]
        if self.span.df == self.rank * (p - envelope.shape[1]):
            return envelope
        matches = not self.loose and self.span.df == known.shape[1] * (p - self.rank)
        return known if matches else None

    def parameters_of(self, spanned: Array) -> Array:
        """Those of `span`, for a stack of matrices that satisfy an exact H."""
        named, H = other_rows(len(self.H.rows), self.loose), self.span.hypothesis
        parts = (self.units * x for x in (H.fixed, H.free, spanned))
        fixed, free, spanned = (x[..., named, : self.rank] for x in parts)
        fixed, free = (np.repeat(x[None], len(spanned), axis=0) for x in (fixed, free))
        return Family(fixed, free).closest(complement(spanned))

    def columns(self, values: Array, spanned: Array) -> Array:
        """H at its parameters' values, completed from a matrix that satisfies it."""
        H = self.H.at(values)
        if self.is_wide:
            return H
        named = other_rows(len(self.H.rows), self.loose)
        weights = least_squares(*((self.units * x)[..., named, :] for x in (spanned, H)))
        found = spanned @ hstack(weights, complement(weights))
        return np.where(self.open, found, hstack(H, 0 * found[..., self.H.width :]))

    def weights(self, columns: Array, matrix: Array) -> Array:
        return least_squares(self.units * columns, self.units * matrix)


@dataclass(frozen=True)
class LongRunRestrictions:
    """`held` has the parameters that are not identified, which the sides no longer have."""

    beta: MatrixRestriction
    alpha: MatrixRestriction
    held: dict[str, float] = field(default_factory=dict)

    @property
    def rank(self) -> int:
        return self.beta.rank

    @property
    def is_paired(self) -> bool:
        """Whether each column of β goes with its own column of α."""
        return self.beta.is_exact and self.alpha.is_exact and self.rank > 1

    @property
    def restricts_alpha(self) -> bool:
        return self.alpha.stated or bool(self.alpha.zero_rows)

    @property
    def beta_space(self) -> Array | None:
        """A known space, if all that is asked is that β lie in it."""
        simple = self.beta.is_space and not self.restricts_alpha
        return self.beta.span.stated.fixed if simple else None

    @cached_property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(self.beta.H.parameters + self.alpha.H.parameters))

    @property
    def named(self) -> list[str]:
        return [name for name in self.parameters if not name.startswith(ENTRY_OF_ALPHA)]

    def own(self, side: MatrixRestriction, values: Array) -> Array:
        return values[..., [self.parameters.index(name) for name in side.H.parameters]]

    @cached_property
    def masks(self) -> list[Array]:
        """The entries of B, β's weights, A and α's weights that follow the parameters in θ."""
        beta, alpha = (np.ones((x.open.shape[1], self.rank), bool) for x in (self.beta, self.alpha))
        alpha = np.eye(self.rank, dtype=bool) if self.is_paired else alpha
        return [self.beta.open, beta & self.beta.is_wide, self.alpha.open, alpha]

    @cached_property
    def factors(self) -> list[Affine]:
        start, factors = len(self.parameters), []
        size = start + sum(int(mask.sum()) for mask in self.masks)
        for side, mask in zip((self.beta, None, self.alpha, None), self.masks, strict=True):
            fixed, free = np.zeros(mask.shape), np.zeros((size, *mask.shape))
            free[start : start + mask.sum()] = _unit_moves(mask)
            start += mask.sum()
            if side is not None:
                fixed[:, : side.H.width] = side.H.fixed
                free[self.own(side, np.arange(size)), :, : side.H.width] = side.H.free
            elif not mask.any():
                fixed += np.eye(self.rank)
            factors.append(Affine(fixed, free))
        return factors

    def at(self, theta: Array) -> tuple[Array, Array]:
        """β and α."""
        B, beta_weights, A, alpha_weights = (factor.at(theta) for factor in self.factors)
        return B @ beta_weights, A @ alpha_weights

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The derivatives, (..., θ, rows, rank), of β and α."""
        beta, alpha = (
            left.free @ right.at(theta)[..., None, :, :]
            + left.at(theta)[..., None, :, :] @ right.free
            for left, right in (self.factors[:2], self.factors[2:])
        )
        return beta, alpha

    def theta(self, beta: Array, alpha: Array, values: Array) -> Array:
        """From a β and an α that satisfy the hypothesis at these values, in any basis."""
        B = self.beta.columns(self.own(self.beta, values), beta)
        beta_weights = self.beta.weights(B, beta)
        alpha = alpha if self.beta.is_wide else alpha @ t(beta_weights)
        A = self.alpha.columns(self.own(self.alpha, values), alpha)
        matrices = B, beta_weights, A, self.alpha.weights(A, alpha)
        entries = (x[..., mask] for x, mask in zip(matrices, self.masks, strict=True))
        return np.concatenate([values, *entries], axis=-1)

    @cached_property
    def _identification(self) -> tuple[int, list[str]]:
        """The rank of the Jacobian of βα' at a random point, and the parameters that add to it."""
        beta_side, alpha_side = (replace(x, H=x.H.balanced()) for x in (self.beta, self.alpha))
        typical = LongRunRestrictions(beta_side, alpha_side)
        theta = np.random.default_rng(0).standard_normal(len(self.factors[0].free))
        (beta, alpha), (by_beta, by_alpha) = typical.at(theta), typical.slopes(theta)
        jacobian = (by_beta @ alpha.T + beta @ t(by_alpha)).reshape(len(theta), -1)
        # The last parameters are preferred, as in a hypothesis on the vectors.
        named = [self.parameters.index(name) for name in self.named]
        order = other_rows(len(theta), named) + named[::-1]
        kept = [order[i] for i in independent_columns(jacobian[order].T, 1e-8)]
        return len(kept), [self.parameters[i] for i in kept if i in named]

    @property
    def dimension(self) -> int:
        return self._identification[0]

    @property
    def has_full_rank(self) -> bool:
        return self.beta.H.has_full_rank() and self.alpha.H.has_full_rank()

    def holding(self, values: dict[str, float]) -> "LongRunRestrictions":
        beta, alpha = (replace(x, H=x.H.holding(values)) for x in (self.beta, self.alpha))
        return LongRunRestrictions(beta, alpha, self.held | values)

    def orthogonal_to(self, vectors: Array) -> "LongRunRestrictions":
        """With α, which lies in a known space, confined to the part that the vectors remove."""
        side = self.alpha
        space = orthonormal(side.units * side.span.stated.fixed)
        overlap = orthonormal(vectors / side.units).T @ space
        _, cosines, axes = np.linalg.svd(overlap)
        fixed = space @ axes[np.count_nonzero(cosines > 1e-9) :].T / side.units
        fixed[side.zero_rows] = 0
        H = Hypothesis(side.H.rows, fixed, np.empty((0, *fixed.shape)), [])
        return replace(self, alpha=replace(side, H=H, stated=False, loose=[]))

    def identified(self) -> "LongRunRestrictions":
        def harmless(held: dict[str, float]) -> bool:
            trial = self.holding(held)
            return trial.has_full_rank and trial.dimension == self.dimension

        names = [name for name in self.named if name not in self._identification[1]]
        return self.holding(values_to_hold(names, harmless)) if names else self

    @property
    def unstated(self) -> slice:
        """The columns of β that a normalisation fixes, and not the hypothesis."""
        return slice(0 if self.beta.is_wide else self.beta.H.width, self.rank)

    def rows(self, beta: Span, values: Array, named: list[int]) -> list[int]:
        """Series on which β can be normalised, the first ones of them for the stated columns."""
        count = self.unstated.start
        if not count:
            return beta.rows_among(named)
        stated = self.beta.H.at(self.own(self.beta, values))[:, :count]
        first = Span(stated, beta.scales).workable_rows(list(range(count)))
        rest = Span(beta.basis @ complement(beta.basis[first].T), beta.scales)
        preferred = [row for row in named if row not in first]
        candidates = preferred + other_rows(len(beta.scales), first + preferred)
        return first + rest.rows(candidates[: rest.count], named=bool(preferred))

    def reported(self, beta: Array, values: Array, rows: list[int]) -> Array:
        """β with the stated columns as they were written, and the others normalised on `rows`."""
        rest = normalized(beta, rows)
        if self.beta.is_wide:
            return rest
        stated = self.beta.columns(self.own(self.beta, values), rest)
        return hstack(stated[..., : self.unstated.start], rest[..., self.unstated])


def _beside(H: Hypothesis, columns: Array) -> Hypothesis:
    free = np.pad(H.free, [(0, 0), (0, 0), (0, columns.shape[1])])
    return Hypothesis(H.rows, np.hstack([H.fixed, columns]), free, H.parameters)


def _unit_moves(mask: Array) -> Array:
    return np.eye(mask.size)[mask.ravel()].reshape(-1, *mask.shape)
