"""The non-linear terms X of section 2.3."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations_with_replacement, groupby, product
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import expit

from smconon.numerics.linalg import Array, hstack, orthonormal, t
from smconon.vecm.unrestricted.regression import VecmRegression

#: Maps lagged levels (..., n), and the row or rows they stand in, to terms (..., m).
Evaluate = Callable[[Array, int | slice], Array]
ALL_ROWS = slice(None)
POLYNOMIALS = ("quadratic", "economy", "taylor3")


class Terms(Protocol):
    """What the model needs of its non-linear terms. `lagged` is `LagDesign.history`."""

    @property
    def names(self) -> list[str]: ...

    def calibrated(self, lagged: Array) -> Evaluate:
        """The terms as a fixed function, standardised for the samples (..., nobs, n)."""

    def in_user_units(self, lagged: Array) -> Array:
        """The terms that `names` describe."""

    def keeping(self, kept: list[int]) -> Self:
        """Only the terms at these positions."""

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        """The terms on the rows of `vecm`, still standardised for the sample `lagged`."""


def on_samples(terms: Terms, lagged: Array) -> Array:
    """The terms, (..., nobs, m), of each sample, standardised for that same sample."""
    return terms.calibrated(lagged)(lagged, ALL_ROWS)


@dataclass(frozen=True)
class TransitionVariable:
    """z of (13): `weights` on the design's history, or else a value for each row."""

    name: str
    weights: Array | None = None
    values: Array | None = None

    @property
    def is_time(self) -> bool:
        """Whether it numbers the data's rows from 1."""
        if self.name != "time" or self.values is None:
            return False
        return bool((np.diff(self.values) == 1).all())

    def on_rows_of(self, vecm: VecmRegression) -> Self:
        if self.values is None:
            return self
        sample = vecm.data.sample
        is_outside = self.name in sample.names("transition")
        values = sample.frame("transition")[self.name].to_numpy() if is_outside else vecm.trend
        return replace(self, values=values[vecm.design.presample :])

    def __call__(self, lagged: Array, rows: int | slice | Array = ALL_ROWS) -> Array:
        if self.weights is not None:
            return lagged @ self.weights
        assert self.values is not None
        return np.broadcast_to(self.values[rows], lagged.shape[:-1])


class _TermRun(NamedTuple):
    """Consecutive terms that differ only in their last factor, such as a·a, a·b and a·c.

    Attributes
    ----------
    rows : slice
        Their positions among the terms.
    stem : tuple of int
        The factors that they share.
    earlier : int or None
        The position of an earlier term that equals the stem, and so saves multiplying it out.
    last : slice
        Their last factors.
    """

    rows: slice
    stem: tuple[int, ...]
    earlier: int | None
    last: slice


@dataclass(frozen=True)
class Polynomial:
    """Products of the lagged levels, and of any transition variables, which follow them.

    Attributes
    ----------
    products : list of tuple
        The factors of each term, by position among `variables`.
    centred : bool
        Whether the model has a constant, so that centring the factors changes no test.
    origins : ndarray, optional
        The centre of each factor, if it is not its mean in the sample at hand.
    """

    variables: list[str]
    products: list[tuple[int, ...]]
    centred: bool
    transitions: Sequence[TransitionVariable] = ()
    origins: Array | None = None

    @classmethod
    def of(
        cls, kind: str, series: list[str], centred: bool, transitions: Sequence[TransitionVariable]
    ) -> "Polynomial":
        n = len(series)
        if not transitions:
            return cls(series, _unknown_transition(kind, n), centred)
        names = [*series, *(z.name for z in transitions)]
        products = [term for z in range(n, len(names)) for term in _known_transition(kind, n, z)]
        return cls(names, products, centred, transitions)

    @property
    def names(self) -> list[str]:
        factors = [name if name.isidentifier() else f"({name})" for name in self.variables]
        names = []
        for term in self.products:
            powers = [
                factors[i] if power == 1 else f"{factors[i]}^{power}"
                for i, power in Counter(term).items()
            ]
            names.append("*".join(powers))
        return names

    def _factors(self, lagged: Array, rows: int | slice) -> Array:
        """The variables along the first axis, so that each is one block to multiply."""
        series = lagged.transpose(-1, *range(lagged.ndim - 1))
        if not self.transitions:
            return series
        n = len(self.variables) - len(self.transitions)
        return np.concatenate([series[:n], *(z(lagged, rows)[None] for z in self.transitions)])

    @cached_property
    def _runs(self) -> list[_TermRun]:
        """The terms, in runs that each take one multiplication."""
        position = {term: i for i, term in enumerate(self.products)}

        def run_key(term: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
            # Within a run the position and the last factor rise together.
            return term[:-1], position[term] - term[-1]

        runs = []
        for (stem, _), run in groupby(self.products, run_key):
            terms = list(run)
            rows = slice(position[terms[0]], position[terms[-1]] + 1)
            last_factors = slice(terms[0][-1], terms[-1][-1] + 1)
            earlier = None
            if stem in position and position[stem] < rows.start:
                earlier = position[stem]
            runs.append(_TermRun(rows, stem, earlier, last_factors))
        return runs

    def _multiply(self, factors: Array) -> Array:
        """The terms, (..., m), from the variables along the first axis."""
        terms = np.empty((len(self.products), *factors.shape[1:]))
        for rows, stem, earlier, last in self._runs:
            parts = [factors[i] for i in stem] if earlier is None else [terms[earlier]]
            np.multiply(reduce(np.multiply, parts or [1.0]), factors[last], out=terms[rows])
        return terms.transpose(*range(1, terms.ndim), 0)

    def _origins(self, lagged: Array) -> Array:
        if self.origins is not None:
            return self.origins
        return self._factors(lagged, slice(lagged.shape[-2])).mean(axis=-1, keepdims=True)

    def calibrated(self, lagged: Array) -> Evaluate:
        origins = self._origins(lagged) if self.centred else 0.0

        def evaluate(levels: Array, rows: int | slice) -> Array:
            return self._multiply(np.subtract(self._factors(levels, rows), origins, order="C"))

        return evaluate

    def in_user_units(self, lagged: Array) -> Array:
        return self._multiply(self._factors(lagged, ALL_ROWS))

    def keeping(self, kept: list[int]) -> Self:
        return replace(self, products=[self.products[i] for i in kept])

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        transitions = [z.on_rows_of(vecm) for z in self.transitions]
        return replace(self, transitions=transitions, origins=self._origins(lagged))


@dataclass(frozen=True)
class LogisticTerms:
    """g(z) times a constant and each lagged level, as in (13).

    An infinite slope makes g a step, which is 1 where z exceeds the location by more than `tie`.
    """

    series: list[str]
    transition: TransitionVariable
    slope: float
    location: float
    tie: float = 0.0

    @property
    def names(self) -> list[str]:
        return ["const", *self.series]

    def g(self, lagged: Array, rows: int | slice | Array = ALL_ROWS) -> Array:
        """g(z), the weight of the high regime."""
        return self.g_at(self.transition(lagged, rows))

    def g_at(self, z: Array) -> Array:
        if np.isinf(self.slope):
            return (z > self.location + self.tie).astype(float)
        return expit(self.slope * (z - self.location))

    def effect(self, history: Array, rows: int | Array, theta: Array) -> Array:
        """g(z)·(Θ₀ + Θ₁y), (paths, n), for a row of history from each path."""
        levels = history[:, : len(self.series)]
        return self.g(history, rows)[:, None] * (theta[0] + levels @ theta[1:])

    def calibrated(self, lagged: Array) -> Evaluate:
        def evaluate(history: Array, rows: int | slice) -> Array:
            g = self.g(history, rows)[..., None]
            return np.concatenate([g, g * history[..., : len(self.series)]], axis=-1)

        return evaluate

    def in_user_units(self, lagged: Array) -> Array:
        return on_samples(self, lagged)

    def keeping(self, kept: list[int]) -> Self:
        raise NotImplementedError

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        return replace(self, transition=self.transition.on_rows_of(vecm))


def _unknown_transition(kind: str, n: int) -> list[tuple[int, ...]]:
    """The factors of each term in (15), in (16), or in the third-order form between them."""
    terms: list[tuple[int, ...]] = list(combinations_with_replacement(range(n), 2))
    if kind == "economy":
        terms += [(i, i, i) for i in range(n)]
    if kind == "taylor3":
        terms += [(j,) * power + (i,) for power in (2, 3) for j, i in product(range(n), repeat=2)]
    return terms


def _known_transition(kind: str, n: int, z: int) -> list[tuple[int, ...]]:
    """(14): a constant and the n levels, each times the variable at position `z`."""
    powers = (1, 2, 3) if kind == "taylor3" else (1,)
    multiples: list[tuple[int, ...]] = [(), *((i,) for i in range(n))]
    terms = [(z,) * power + other for power in powers for other in multiples]
    if kind == "economy":
        terms += [(z, z), (z, z, z)]
    return terms


def polynomial_size(kind: str, n: int, n_transitions: int) -> int:
    """The number of terms, without listing them."""
    if n_transitions:
        return n_transitions * {"quadratic": n + 1, "economy": n + 3, "taylor3": 3 * n + 3}[kind]
    return n * (n + 1) // 2 + {"quadratic": 0, "economy": n, "taylor3": 2 * n * n}[kind]


@dataclass(frozen=True)
class Neural:
    """Principal components of random logistic units (Lee, White and Granger 1993).

    The units' linear part is removed first, since the model has it already.
    """

    components: list[int]
    #: The lagged levels that set the units, if they are not those of the sample at hand.
    sample: Array | None = None

    @classmethod
    def of(cls, n: int) -> "Neural":
        return cls(list(range(n + 2)))

    @property
    def names(self) -> list[str]:
        return [f"neural{i + 1}" for i in self.components]

    def calibrated(self, lagged: Array) -> Evaluate:
        if self.sample is not None:
            lagged = self.sample
        n = lagged.shape[-1]
        # NumPy promises that this generator's stream never changes, as saved results need.
        weights = np.random.RandomState(1993).uniform(-2, 2, (n + 1, 5 * (n + 2)))
        mean = lagged.mean(axis=-2, keepdims=True)
        spread = lagged.std(axis=-2, keepdims=True)
        # Weights go to the series by roughness, so that their order does not matter.
        roughness = np.diff(lagged, axis=-2).std(axis=-2) / spread[..., 0, :]
        ranks = roughness.argsort(axis=-1).argsort(axis=-1)
        slopes = weights[1:][ranks]

        def layer(levels: Array) -> tuple[Array, Array]:
            standard = (levels - mean) / spread
            linear = hstack(np.ones((*standard.shape[:-1], 1)), standard)
            return linear, expit(weights[0] + standard @ slopes)

        linear, units = layer(lagged)
        basis = orthonormal(linear)
        linear_coefs = np.linalg.solve(t(basis) @ linear, t(basis) @ units)
        curved = units - linear @ linear_coefs
        axes = np.linalg.eigh(t(curved) @ curved)[1][..., ::-1][..., self.components]
        # An eigenvector's sign is arbitrary, so its largest entry is made positive.
        largest = np.take_along_axis(axes, np.abs(axes).argmax(axis=-2, keepdims=True), axis=-2)
        axes = axes * np.sign(largest)

        def evaluate(levels: Array, rows: int | slice) -> Array:
            linear, units = layer(levels)
            return (units - linear @ linear_coefs) @ axes

        return evaluate

    def in_user_units(self, lagged: Array) -> Array:
        return on_samples(self, lagged)

    def keeping(self, kept: list[int]) -> Self:
        return replace(self, components=[self.components[i] for i in kept])

    def carried_to(self, vecm: VecmRegression, lagged: Array) -> Self:
        return replace(self, sample=lagged)
