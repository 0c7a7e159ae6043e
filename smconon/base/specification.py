"""The two records that every family extends: what was asked, and what a fit found."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from smconon.hypotheses.normalize import Span, checked_rows, moved_from_first, named_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.settings import Settings
from smconon.inputs.data import Data
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array, normalized
from smconon.reports import phrases
from smconon.storage.records import storable


@dataclass(frozen=True)
class Specification:
    """The checked data and the specification."""

    #: What a vector and a common component are called.
    VECTOR: ClassVar[str]
    COMMON: ClassVar[str]
    #: The valid values of `inference`, the default first, and how summaries name them.
    INFERENCE: ClassVar[dict[str, str]]

    data: Data

    @property
    def vector_rows(self) -> list[str]:
        return self.data.names

    @property
    def combined(self) -> Array:
        """The columns, (rows, vector_rows), that the vectors combine."""
        return self.data.series

    def span(self, vectors: Array) -> Span:
        """The vectors, with the scales on which their normalisation is judged."""
        return Span(vectors, self.data.scales)

    @property
    def change_scales(self) -> Array:
        """The spread of each series' changes."""
        return np.diff(self.data.series, axis=0).std(axis=0)

    def source(self, settings: Settings) -> str:
        """A sentence that names the source of the p-values."""
        return self.INFERENCE[settings.inference].format(reps=settings.reps, seed=settings.seed)


@storable("estimate")
@dataclass(frozen=True)
class Estimate:
    """What a fit found. All else on the results follows from this and the specification.

    Attributes
    ----------
    space : ndarray, (vector_rows, n_vectors)
        Any basis of the vectors.
    rows : list of int
        The series on which to normalise it.
    restriction : Restriction, optional
        The hypothesis imposed, with its identified parameters in `values`.
    rows_are_named : bool
        Whether the user chose `rows`, which then stay even if they are weak.
    count_is_chosen : bool
        Whether the rank test chose the number of vectors, so that a refit must choose again.
    """

    space: Array
    rows: list[int]
    restriction: Restriction | None = None
    values: Array | None = None
    rows_are_named: bool = False
    count_is_chosen: bool = False

    def normalized_on(self, normalize: Any, spec: Specification) -> Self:
        """With the rows that `normalize=` names, or else with rows that work."""
        names = spec.data.names
        named = named_rows(normalize, names, self.count)
        # A rank test may choose no vectors, and then any valid names will do.
        if not self.count:
            return replace(self, rows=[], rows_are_named=False)
        span = spec.span(self.space)
        if normalize is None:
            return replace(self, rows=span.default_rows(), rows_are_named=False)
        rows = checked_rows(span, names, named)
        for caution in span.cautions(rows, names, "the vectors"):
            warn(caution, EstimationWarning)
        return replace(self, rows=rows, rows_are_named=True)

    def normalized_like(self, rows: list[int], named: bool, spec: Specification) -> Self:
        """With the rows of another fit of the same series, where those work here too."""
        return replace(self, rows=spec.span(self.space).rows(rows, named), rows_are_named=named)

    def normalized_as(self, other: Self, spec: Specification) -> Self:
        """With the normalisation of a fit on other rows, if that has as many vectors."""
        if other.count != self.count or not self.count:
            return self
        return self.normalized_like(other.rows, other.rows_are_named, spec)

    @property
    def count(self) -> int:
        return self.space.shape[1]

    @property
    def names(self) -> list[str]:
        return [f"v{column + 1}" for column in range(self.count)]

    def vectors(self, spec: Specification) -> Array:
        """The basis of `space` whose block on `rows` is the identity."""
        vectors = normalized(self.space, self.rows)
        if self.restriction is not None:
            # A coefficient that H sets to zero should print as zero, not as rounding error.
            sizes = np.linalg.norm(spec.combined, axis=0)[:, None]
            vectors[np.abs(vectors) * sizes < 1e-12 * sizes[self.rows].T] = 0
        return vectors

    @property
    def identified(self) -> list[str]:
        """The names of `values`."""
        return [] if self.restriction is None else self.restriction.hypothesis.parameters

    @property
    def hypothesis_params(self) -> pd.Series:
        """Every parameter of the hypothesis, those that are held included."""
        if self.restriction is None or self.values is None:
            return pd.Series(dtype=float)
        found = dict(zip(self.identified, self.values, strict=True)) | self.restriction.held
        return pd.Series(found, self.restriction.stated.parameters, dtype=float)

    def centred(self) -> tuple[Restriction | None, Array]:
        """The restriction as replications search it, and the origin of their parameters."""
        if self.restriction is None or self.values is None:
            return None, np.empty(0)
        return self.restriction.about(self.values), self.values


def normalization_notes(estimate: Estimate, spec: Specification) -> list[str]:
    """For a summary: the series that carry the vectors, and whether they are weak."""
    rows = estimate.rows
    names = spec.data.names
    cautions = spec.span(estimate.space).cautions(rows, names, "the vectors")
    return [*moved_from_first(rows, names, "the vectors"), *map(phrases.caution, cautions)]
