"""Restrictions on α and β, as a family of matrices βα' (Boswijk and Doornik 2004).

A hypothesis H on β, or on α, is read against the cointegrating rank r:

========  =================  ===============================
H is      its columns        it says that
========  =================  ===============================
narrow    fewer than r       they are among the relations
exact     r                  they span the relations
wide      more than r        the relations lie in their span
========  =================  ===============================

All three are written as β = B(θ)·U(θ) and α = A(θ)·V(θ). B and A hold the columns of H, and after a
narrow H as many free columns as the rank needs. The weights U and V combine them into r columns.
Each of the four factors is affine in θ, which starts with the hypotheses' own parameters and goes
on with the free entries of B, U, A and V.

For example, "m - y + a*i" at r = 1 has B = (1, -1, a)', U = 1, A = I and V = α. So θ holds a and
the three entries of α, and βα' has 4 dimensions where the unrestricted model has 5. That difference
is the degrees of freedom of the likelihood-ratio test, which `cycles.long_run` carries out.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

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

#: The prefix of the parameter that a NaN in α stands for. It is reported as an entry of α, and not
#: among the hypothesis's named parameters.
ENTRY_OF_ALPHA = "alpha."

T = TypeVar("T")


class Affine(NamedTuple):
    """The matrix fixed + Σ θ_j free[j], for `fixed` (rows, columns) and a stack `free` of such."""

    fixed: Array
    free: Array

    def at(self, theta: Array) -> Array:
        return self.fixed + np.tensordot(theta, self.free, 1)

    def pull_back(self, gradient: Array) -> Array:
        """The gradient of a function by θ, from its gradient by the matrix."""
        return np.tensordot(gradient, self.free, ([-2, -1], [1, 2]))


class LongRunFactors(NamedTuple, Generic[T]):
    """One item for each factor of β = B·U and α = A·V, in the order of their entries in θ."""

    B: T
    U: T
    A: T
    V: T


class _JacobianRank(NamedTuple):
    """The dimension of the set of matrices βα', and the named parameters that add to it."""

    dimension: int
    identified: list[str]


@dataclass(frozen=True)
class MatrixRestriction:
    """The restrictions on one of the two matrices, α or β.

    Attributes
    ----------
    H : Hypothesis
        It has a row for every row of the matrix. Without a hypothesis it is the identity, less the
        columns for `zero_rows`.
    rank : int
        The cointegrating rank.
    stated : bool
        Whether H is the user's hypothesis. If not, its columns span a space that holds the matrix.
    free_rows : list of int
        The rows that are free in every column, such as a constant that H does not name. A wide H
        has none, since it gets a unit column for each instead.
    zero_rows : list of int
        The rows that are zero in every column, as for weakly exogenous series.
    units : ndarray, (rows, 1)
        Multiplying by them makes the rows comparable in size.
    """

    H: Hypothesis
    rank: int
    stated: bool
    free_rows: list[int]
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
        """Extend a hypothesis, which may name only some of the `rows`, to all of them."""
        identity = np.eye(len(rows))
        if stated is None:
            H = Hypothesis.known(rows, identity[:, :0])
            free_rows = other_rows(len(rows), zero_rows)
        else:
            named_rows = [rows.index(row) for row in stated.rows]
            free_rows = other_rows(len(rows), named_rows)
            embed = identity[:, named_rows]
            H = Hypothesis(rows, embed @ stated.fixed, embed @ stated.free, stated.parameters)
        if stated is None or H.width > rank:
            H = _with_columns(H, identity[:, free_rows])
            free_rows = []
        return cls(
            H=H,
            rank=rank,
            stated=stated is not None,
            free_rows=free_rows,
            zero_rows=zero_rows,
            units=units[:, None],
        )

    @property
    def is_exact(self) -> bool:
        """Whether the hypothesis writes out every column of the matrix."""
        return self.stated and self.H.width == self.rank

    @property
    def is_wide(self) -> bool:
        """Whether the matrix need only lie in the span of H, so that H writes out no column."""
        return not self.stated or self.H.width > self.rank

    @property
    def is_space(self) -> bool:
        """Whether the only restriction is that the matrix lie in a known space."""
        return self.H.width >= self.rank and not self.H.parameters

    @property
    def _restricted_rows(self) -> list[int]:
        return other_rows(len(self.H.rows), self.free_rows)

    @cached_property
    def free_entries(self) -> Array:
        """A mask of the entries of B, or of A, that are free besides H's parameters."""
        mask = np.zeros((len(self.H.rows), max(self.H.width, self.rank)), bool)
        mask[self.free_rows] = True
        mask[:, self.H.width :] = True
        mask[self.zero_rows] = False
        return mask

    @cached_property
    def span(self) -> Restriction:
        """The same restrictions as a hypothesis on the matrix's span, with no `free_rows`."""
        H = self.H
        if H.width >= self.rank:
            H = _with_columns(H, np.eye(len(H.rows))[:, self.free_rows])
        else:
            H = self._with_entries_as_parameters()
        if H.parameters:
            return identify(H, self.rank)
        # Nothing needs identifying, and the search does not use the degrees of freedom.
        return Restriction(stated=H, n_vectors=self.rank, held={}, df=0)

    def _with_entries_as_parameters(self) -> Hypothesis:
        """H, with a parameter for each of its entries in the `free_rows`."""
        H = self.H
        entries = _unit_matrices(self.free_entries[:, : H.width])
        # The space in these names keeps them apart from any that a user can write.
        names = [f"entry {i}" for i in range(len(entries))] + H.parameters
        return Hypothesis(H.rows, H.fixed, np.concatenate([entries, H.free]), names)

    def about(self, values: Array, matrix: Array) -> Restriction:
        """`span`, column by column, with its parameters measured from this estimate."""
        fixed = self.columns(values, matrix)[:, : self.H.width]
        return replace(
            self.span, stated=replace(self._with_entries_as_parameters(), fixed=fixed), held={}
        )

    @cached_property
    def closed_form(self) -> Array | None:
        """Known columns that allow the same spaces as `span`'s parameters do, or else None.

        With them the estimate is an eigenproblem, and needs no search. There are two candidates:
        the space in which all of H's columns move, and those of its columns that do not move. H
        implies each of the two, so they are the same hypothesis if their degrees of freedom agree.
        """
        H = self.span.hypothesis
        n_rows = len(H.rows)
        is_exact = self.rank <= H.width <= self.rank + len(self.free_rows)
        if not H.parameters or not is_exact:
            return None
        directions = np.hstack([H.fixed, *H.free])
        envelope = directions[:, independent_columns(self.units * directions)]
        if self.span.df == self.rank * (n_rows - envelope.shape[1]):
            return envelope
        known = H.fixed[:, ~H.free.any(axis=(0, 1))]
        if not self.free_rows and self.span.df == known.shape[1] * (n_rows - self.rank):
            return known
        return None

    def parameters_of(self, matrices: Array) -> Array:
        """The values of `span`'s parameters, for a stack of matrices that satisfy an exact H."""
        H = self.span.hypothesis
        rows = self._restricted_rows

        def scaled(columns: Array) -> Array:
            return (self.units * columns)[..., rows, : self.rank]

        fixed = np.repeat(scaled(H.fixed)[None], len(matrices), axis=0)
        free = np.repeat(scaled(H.free)[None], len(matrices), axis=0)
        return Family(fixed, free).closest(complement(scaled(matrices)))

    def columns(self, values: Array, matrix: Array) -> Array:
        """B or A: H at its parameters' values, with the `free_entries` entries filled in.

        They are taken from a `matrix`, in any basis, that satisfies H at those values.
        """
        H = self.H.at(values)
        if self.is_wide:
            return H
        # Change the matrix's basis, so that its first columns are those of H.
        rows = self._restricted_rows
        weights = least_squares((self.units * matrix)[..., rows, :], (self.units * H)[..., rows, :])
        rotated = matrix @ hstack(weights, complement(weights))
        padded = hstack(H, np.zeros_like(rotated[..., self.H.width :]))
        return np.where(self.free_entries, rotated, padded)

    def weights(self, columns: Array, matrix: Array) -> Array:
        """U or V: the weights by which the `columns` combine into the `matrix`."""
        return least_squares(self.units * columns, self.units * matrix)


@dataclass(frozen=True)
class LongRunRestrictions:
    """The restrictions on β and α together, and the parameters θ that they leave free.

    `held` has the values of the parameters that are fixed, as a rule because they are not
    identified. They are no longer among the parameters of `beta` and `alpha`.
    """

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
        """A basis of a known space, if the only restriction is that β lie in it."""
        if self.beta.is_space and not self.restricts_alpha:
            return self.beta.span.stated.fixed
        return None

    @cached_property
    def parameters(self) -> list[str]:
        """The parameters of the two hypotheses, with which θ starts. A shared one counts once."""
        return list(dict.fromkeys(self.beta.H.parameters + self.alpha.H.parameters))

    @property
    def named(self) -> list[str]:
        """The `parameters` that are reported by name, which are all but the entries of α."""
        return [name for name in self.parameters if not name.startswith(ENTRY_OF_ALPHA)]

    def values_of(self, restriction: MatrixRestriction, values: Array) -> Array:
        """The values of the parameters of `beta` or of `alpha`, out of those of `parameters`."""
        return values[..., [self.parameters.index(name) for name in restriction.H.parameters]]

    @cached_property
    def masks(self) -> LongRunFactors[Array]:
        """The free entries of each factor, which follow the `parameters` in θ."""
        # Unless H is wide, B is β itself and U is the identity. V takes up any change of basis.
        U = np.full((self.beta.free_entries.shape[1], self.rank), self.beta.is_wide)
        if self.is_paired:
            V = np.eye(self.rank, dtype=bool)
        else:
            V = np.ones((self.alpha.free_entries.shape[1], self.rank), bool)
        return LongRunFactors(B=self.beta.free_entries, U=U, A=self.alpha.free_entries, V=V)

    @cached_property
    def factors(self) -> LongRunFactors[Affine]:
        """B, U, A and V as functions of θ."""
        start = len(self.parameters)
        size = start + sum(int(mask.sum()) for mask in self.masks)
        factors = []
        for mask in self.masks:
            stop = start + int(mask.sum())
            free = np.zeros((size, *mask.shape))
            free[start:stop] = _unit_matrices(mask)
            factors.append(Affine(np.zeros(mask.shape), free))
            start = stop
        B, U, A, V = factors

        for factor, restriction in ((B, self.beta), (A, self.alpha)):
            H = restriction.H
            positions = self.values_of(restriction, np.arange(size))
            factor.fixed[:, : H.width] = H.fixed
            factor.free[positions, :, : H.width] = H.free
        if not self.beta.is_wide:
            U.fixed[:] = np.eye(self.rank)
        return LongRunFactors(B, U, A, V)

    @property
    def entries_of_beta(self) -> list[int]:
        """The positions in θ of the entries that move β."""
        B, U, _, _ = self.factors
        return list(np.flatnonzero(B.free.any(axis=(1, 2)) | U.free.any(axis=(1, 2))))

    def at(self, theta: Array) -> tuple[Array, Array]:
        """β and α, each (..., rows, rank), at a stack of values of θ."""
        B, U, A, V = (factor.at(theta) for factor in self.factors)
        return B @ U, A @ V

    def slopes(self, theta: Array) -> tuple[Array, Array]:
        """The derivatives of β and of α by θ, each (..., len(θ), rows, rank)."""
        B, U, A, V = self.factors
        return _product_rule(B, U, theta), _product_rule(A, V, theta)

    def theta(self, beta: Array, alpha: Array, values: Array) -> Array:
        """The θ that gives βα', where β and α satisfy the restrictions at the parameters' `values`.

        The two may be in any basis.
        """
        B = self.beta.columns(self.values_of(self.beta, values), beta)
        U = self.beta.weights(B, beta)
        if not self.beta.is_wide:
            # U has no place in θ, so it moves into α: βα' = B(αU')'.
            alpha = alpha @ t(U)
        A = self.alpha.columns(self.values_of(self.alpha, values), alpha)
        V = self.alpha.weights(A, alpha)
        entries = [factor[..., mask] for factor, mask in zip((B, U, A, V), self.masks, strict=True)]
        return np.concatenate([values, *entries], axis=-1)

    @cached_property
    def _identification(self) -> _JacobianRank:
        """Find the rank of the Jacobian of βα' by θ.

        It is the same at almost every θ, so one random point is enough.
        """
        balanced = LongRunRestrictions(
            beta=replace(self.beta, H=self.beta.H.balanced()),
            alpha=replace(self.alpha, H=self.alpha.H.balanced()),
        )
        size = len(self.factors.B.free)
        theta = np.random.default_rng(0).standard_normal(size)
        beta, alpha = balanced.at(theta)
        beta_slopes, alpha_slopes = balanced.slopes(theta)
        jacobian = (beta_slopes @ alpha.T + beta @ t(alpha_slopes)).reshape(size, -1)

        # A named parameter is identified if it moves βα' in a way that the free entries cannot.
        # Among those that do the same, the last is kept, as in a hypothesis on the vectors.
        named = [self.parameters.index(name) for name in self.named]
        order = other_rows(size, named) + named[::-1]
        kept = [order[i] for i in independent_columns(jacobian[order].T, 1e-8)]
        return _JacobianRank(len(kept), [self.parameters[i] for i in kept if i in named])

    @property
    def dimension(self) -> int:
        """The dimension of the set of matrices βα' that the restrictions allow."""
        return self._identification.dimension

    @property
    def has_full_rank(self) -> bool:
        return self.beta.H.has_full_rank() and self.alpha.H.has_full_rank()

    def holding(self, values: dict[str, float]) -> "LongRunRestrictions":
        """The restrictions with some parameters fixed at these values."""
        return LongRunRestrictions(
            beta=replace(self.beta, H=self.beta.H.holding(values)),
            alpha=replace(self.alpha, H=self.alpha.H.holding(values)),
            held=self.held | values,
        )

    def orthogonal_to(self, vectors: Array) -> "LongRunRestrictions":
        """The restrictions with vectors'α = 0 added. α must be restricted to a known space."""
        alpha = self.alpha
        space = orthonormal(alpha.units * alpha.span.stated.fixed)
        overlap = orthonormal(vectors / alpha.units).T @ space
        _, cosines, axes = np.linalg.svd(overlap)
        n_lost = np.count_nonzero(cosines > 1e-9)
        remaining = space @ axes[n_lost:].T / alpha.units
        remaining[alpha.zero_rows] = 0
        H = Hypothesis.known(alpha.H.rows, remaining)
        return replace(self, alpha=replace(alpha, H=H, stated=False, free_rows=[]))

    def identified(self) -> "LongRunRestrictions":
        """The same set of matrices βα', with each parameter that is not identified held fixed."""

        def is_harmless(held: dict[str, float]) -> bool:
            trial = self.holding(held)
            return trial.has_full_rank and trial.dimension == self.dimension

        unidentified = [name for name in self.named if name not in self._identification.identified]
        if not unidentified:
            return self
        return self.holding(values_to_hold(unidentified, is_harmless))

    @property
    def _n_stated(self) -> int:
        """The number of columns of β that the hypothesis writes out. They come first."""
        return 0 if self.beta.is_wide else self.beta.H.width

    @property
    def unstated(self) -> slice:
        """The columns of β that a normalisation fixes, and not the hypothesis."""
        return slice(self._n_stated, self.rank)

    def rows(self, beta: Span, values: Array, named: list[int]) -> list[int]:
        """The rows on which to normalise β, preferring those that the user `named`.

        The first of them carry the columns that the hypothesis writes out.
        """
        if not self._n_stated:
            return beta.rows_among(named)
        stated = self.beta.H.at(self.values_of(self.beta, values))[:, : self._n_stated]
        first = Span(stated, beta.scales).workable_rows(list(range(self._n_stated)))
        # The other relations are those that leave out the first rows.
        rest = Span(beta.basis @ complement(beta.basis[first].T), beta.scales)
        preferred = [row for row in named if row not in first]
        candidates = preferred + other_rows(len(beta.scales), first + preferred)
        return first + rest.rows(candidates[: rest.count], named=bool(preferred))

    def reported(self, beta: Array, values: Array, rows: list[int]) -> Array:
        """β with the stated columns as they were written, and the others normalised on `rows`."""
        beta = normalized(beta, rows)
        if self.beta.is_wide:
            return beta
        B = self.beta.columns(self.values_of(self.beta, values), beta)
        return hstack(B[..., : self._n_stated], beta[..., self.unstated])


def _product_rule(left: Affine, right: Affine, theta: Array) -> Array:
    """The derivatives by θ, (..., len(θ), rows, columns), of the product of two factors."""
    through_left = left.free @ right.at(theta)[..., None, :, :]
    through_right = left.at(theta)[..., None, :, :] @ right.free
    return through_left + through_right


def _with_columns(H: Hypothesis, columns: Array) -> Hypothesis:
    """H with known columns added on the right."""
    free = np.pad(H.free, [(0, 0), (0, 0), (0, columns.shape[1])])
    return Hypothesis(H.rows, np.hstack([H.fixed, columns]), free, H.parameters)


def _unit_matrices(mask: Array) -> Array:
    """For each true entry of the mask, a matrix with 1 there and 0 elsewhere."""
    return np.eye(mask.size)[mask.ravel()].reshape(-1, *mask.shape)
