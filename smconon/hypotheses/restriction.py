"""What a hypothesis restricts: its degrees of freedom and identified parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smconon.hypotheses.hypothesis import Hypothesis
from smconon.numerics.linalg import Array, complement, independent_columns, unit_columns
from smconon.numerics.subspace_search import Family
from smconon.storage.records import storable


class Shifts(NamedTuple):
    """How far from its estimate the parameter `name` is held, in each sample of a stack."""

    name: str
    distances: Array


@storable("restriction")
@dataclass(frozen=True)
class Restriction:
    """A hypothesis on a space of `n_vectors` vectors.

    Attributes
    ----------
    stated : Hypothesis
        As the user gave it.
    held : dict
        The parameters that are not identified, and harmless values to hold them at.
    df : int
        The number of restrictions that bind.
    """

    stated: Hypothesis
    n_vectors: int
    held: dict[str, float]
    df: int

    @property
    def hypothesis(self) -> Hypothesis:
        """The same hypothesis in identified parameters."""
        return self.stated.holding(self.held)

    def about(self, values: Array | None) -> "Restriction":
        """The same restriction, with its parameters measured from `values`.

        Every search starts from zero among other points. A bootstrap uses this to start each
        sample from the parameters that generated it.
        """
        hypothesis = self.hypothesis
        if values is not None:
            hypothesis = replace(hypothesis, fixed=hypothesis.at(values))
        return replace(self, stated=hypothesis, held={})

    def holding(self, name: str, value: float) -> "Restriction | None":
        """With one more parameter fixed, or None if that makes H degenerate."""
        tighter = replace(self, held=self.held | {name: value}, df=self.df + 1)
        return tighter if tighter.hypothesis.has_full_rank() else None

    def shifted(self, shifts: Shifts | None) -> "Restriction":
        """The simplest form of this restriction, with any parameter in `shifts` held as well.

        It allows the same spaces, but may have fewer parameters. That parameter's estimate must
        be at 0, where `about` puts it.
        """
        hypothesis = self.hypothesis
        held = hypothesis if shifts is None else hypothesis.holding({shifts.name: 0.0})
        columns = _binding_columns(held, self.n_vectors)
        simplest = held.of_columns(columns)
        if shifts is None:
            return replace(self, stated=simplest, held={})
        direction = hypothesis.free[hypothesis.parameters.index(shifts.name)]
        offsets = shifts.distances[:, None, None] * direction[:, columns]
        return _ShiftedRestriction(simplest, self.n_vectors, {}, self.df + 1, offsets)

    def of_samples(self, samples: Array) -> "Restriction":
        """The restriction on these samples of a stack."""
        return self

    def family(self, whitening: Array) -> Family:
        """H(φ) in each sample's own coordinates, given by whitening (samples, p, p)."""
        hypothesis = self.hypothesis
        return Family(whitening @ hypothesis.fixed, whitening[:, None] @ hypothesis.free)


@dataclass(frozen=True)
class _ShiftedRestriction(Restriction):
    """A restriction whose H has its own `offsets`, (samples, p, h), added in each sample."""

    offsets: Array

    def of_samples(self, samples: Array) -> Restriction:
        return replace(self, offsets=self.offsets[samples])

    def family(self, whitening: Array) -> Family:
        family = super().family(whitening)
        return Family(family.fixed + whitening @ self.offsets, family.free)


def restrict(hypothesis: Hypothesis, n_vectors: int) -> Restriction:
    """`identify` for a hypothesis that is to be tested, and so must restrict something."""
    if n_vectors == 0:
        raise ValueError("This fit has no vectors to restrict. Fit with n_vectors of 1 or more.")
    restriction = identify(hypothesis, n_vectors)
    if restriction.df == 0:
        cure = "Fix more coefficients, use fewer columns, or fit fewer vectors."
        if n_vectors == len(hypothesis.rows):
            cure = "Fit fewer vectors."
        raise ValueError(
            f"H restricts nothing: every space of {n_vectors} vectors in {len(hypothesis.rows)} "
            f"coefficients satisfies it. {cure}"
        )
    return restriction


def identify(hypothesis: Hypothesis, n_vectors: int) -> Restriction:
    """Count a hypothesis's degrees of freedom, and hold the parameters that are not identified.

    The spaces of r vectors in p coefficients form a set of dimension r(p - r). The degrees of
    freedom are that, less the dimension of the set that the hypothesis allows.
    """
    dimension, identified = _dimension(hypothesis, n_vectors)

    def is_harmless(held: dict[str, float]) -> bool:
        trial = hypothesis.holding(held)
        return trial.has_full_rank() and _dimension(trial, n_vectors)[0] == dimension

    unidentified = [name for name in hypothesis.parameters if name not in identified]
    held = values_to_hold(unidentified, is_harmless)
    df = n_vectors * (len(hypothesis.rows) - n_vectors) - dimension
    return Restriction(stated=hypothesis, n_vectors=n_vectors, held=held, df=df)


def values_to_hold(
    names: list[str], is_harmless: Callable[[dict[str, float]], bool]
) -> dict[str, float]:
    """A value for each parameter that is not identified.

    It is 0, unless that makes the hypothesis degenerate or restricts it further. Then it is 1, or
    as a last resort a number with no special property.
    """
    held: dict[str, float] = {}
    for name in names:
        for value in (0.0, 1.0, 0.5**0.5):
            held[name] = value
            if is_harmless(held):
                break
    return held


def _binding_columns(hypothesis: Hypothesis, n_vectors: int) -> list[int]:
    """The columns of H, without those that only say how to write a vector that is left free.

    Such columns make a search hard: where the space is nearly singular in the rows that they
    normalise, a sliver of their parameters' range holds most of the spaces.
    """
    columns = list(range(hypothesis.width))
    if hypothesis.width > n_vectors:
        return columns
    dimension, _ = _dimension(hypothesis, n_vectors)
    for column in np.flatnonzero(hypothesis.free.any(axis=(0, 1))):
        others = [other for other in columns if other != column]
        if others and _dimension(hypothesis.of_columns(others), n_vectors)[0] == dimension:
            columns = others
    return columns


def _dimension(hypothesis: Hypothesis, n_vectors: int) -> tuple[int, list[str]]:
    """The dimension of the set of spaces that H allows, and the parameters that add to it.

    It is the number of independent directions in which a random such space can turn.
    """
    hypothesis = hypothesis.balanced()
    H = hypothesis.typical()
    p, h = H.shape
    rng = np.random.default_rng(1)
    if h >= n_vectors:
        space = H @ rng.normal(size=(h, n_vectors))
    else:
        space = np.hstack([H, rng.normal(size=(p, n_vectors - h))])
    named, unnamed = allowed_moves(hypothesis, H, space)
    # The last parameters are preferred, so that in "x*a + y*b" it is x that is held at 1.
    moves = np.concatenate([unnamed, named[::-1]])
    if not len(moves):
        return 0, []
    # Only the part of a move that leaves the space changes it.
    turns = (complement(space).T @ moves).reshape(len(moves), -1)
    turns[np.linalg.norm(turns, axis=1) < 1e-9] = 0
    kept = independent_columns(turns.T)
    names = hypothesis.parameters[::-1]
    return len(kept), [names[i - len(unnamed)] for i in kept if i >= len(unnamed)]


def allowed_moves(hypothesis: Hypothesis, H: Array, space: Array) -> tuple[Array, Array]:
    """How a basis, (p, r), of a space that satisfies H can change and still satisfy it.

    Returns the changes, (k, p, r), for a unit of each parameter, and those that H leaves
    open: choosing within a wide H, or the vectors that a narrow H does not mention.
    """
    p, r = space.shape
    if H.shape[1] >= r:
        weights = _coordinates(space, H)
        return hypothesis.free @ weights, _outer_products(H.T, np.eye(r))
    weights = _coordinates(H, space)
    named = hypothesis.free @ np.linalg.pinv(weights)
    return named, _outer_products(np.eye(p), complement(weights).T)


def _coordinates(columns: Array, basis: Array) -> Array:
    """The weights by which `basis` combines into `columns`, whatever the scale of its columns."""
    scale = np.linalg.norm(basis, axis=0)[:, None]
    return np.linalg.lstsq(unit_columns(basis), columns, rcond=None)[0] / scale


def _outer_products(left: Array, right: Array) -> Array:
    """The outer product of each row of `left` with each row of `right`, as a stack."""
    products = np.einsum("ip,jr->ijpr", left, right)
    return products.reshape(-1, left.shape[1], right.shape[1])
