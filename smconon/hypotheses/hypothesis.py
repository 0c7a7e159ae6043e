"""Hypotheses on vectors: reading `H` in any of its forms."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.hypotheses.expression import Terms, parse
from smconon.inputs import limits
from smconon.inputs.options import quoted
from smconon.inputs.tables.columns import name_of, read_columns
from smconon.numerics.linalg import Array, independent_columns
from smconon.storage.records import storable


@storable("hypothesis")
@dataclass(frozen=True)
class Hypothesis:
    """Vectors in columns, affine in some free parameters: H(φ) = fixed + Σ φ_j free[j].

    Attributes
    ----------
    rows : list of str
        The series, then those terms inside the relations that H names.
    fixed : ndarray, (rows, columns)
    free : ndarray, (parameters, rows, columns)
    parameters : list of str
        The names of φ.
    """

    rows: list[str]
    fixed: Array
    free: Array
    parameters: list[str]

    @classmethod
    def known(cls, rows: list[str], columns: Array) -> "Hypothesis":
        """A hypothesis with no free parameter."""
        return cls(rows, columns, np.empty((0, *columns.shape)), [])

    @property
    def width(self) -> int:
        return self.fixed.shape[1]

    def at(self, values: Array) -> Array:
        """H, (..., rows, columns), at parameters (..., k)."""
        return self.fixed + np.einsum("...k,kph->...ph", values, self.free)

    def holding(self, values: dict[str, float]) -> "Hypothesis":
        """The hypothesis with some parameters fixed."""
        fixed = self.at(np.array([values.get(name, 0.0) for name in self.parameters]))
        kept = [i for i, name in enumerate(self.parameters) if name not in values]
        return Hypothesis(self.rows, fixed, self.free[kept], [self.parameters[i] for i in kept])

    def of_columns(self, columns: list[int]) -> "Hypothesis":
        """These columns, with the parameters that enter them."""
        free = self.free[..., columns]
        kept = np.flatnonzero(free.any(axis=(1, 2)))
        parameters = [self.parameters[i] for i in kept]
        return Hypothesis(self.rows, self.fixed[:, columns], free[kept], parameters)

    def balanced(self) -> "Hypothesis":
        """The hypothesis in units that make its entries comparable, for judging ranks."""
        fixed = self.fixed
        free = self.free
        # Scale the rows, the columns and the rows again, to a largest entry of 1.
        for axis in (1, 0, 1):
            size = np.abs(fixed).max(axis=axis, keepdims=True)
            size[size == 0] = 1
            fixed = fixed / size
            free = free / size
        # A row with no fixed entry takes its scale from the parameters' coefficients.
        size = np.abs(free).max(axis=(0, 2), initial=0)
        free = free / np.where(fixed.any(axis=1) | (size == 0), 1, size)[:, None]
        # The parameters' own units are arbitrary too.
        size = np.abs(free).max(axis=(1, 2), keepdims=True, initial=0)
        return Hypothesis(self.rows, fixed, free / np.where(size, size, 1), self.parameters)

    def typical(self) -> Array:
        """H at parameter values with no special property."""
        return self.at(np.random.default_rng(0).uniform(0.5, 1.5, len(self.parameters)))

    def has_full_rank(self) -> bool:
        """Whether the columns are independent, at all but special values of the parameters."""
        return len(independent_columns(self.balanced().typical())) == self.width


def read_hypothesis(
    H: Any, series: Sequence[str], inside: Sequence[str] = (), role: str = "H"
) -> Hypothesis:
    """Read vectors over `series` and, where it names them, the terms `inside` the relations.

    `role` is the keyword that H was passed as, for error messages.
    """
    names = [*series, *inside]
    if isinstance(H, Hypothesis):
        return H
    if isinstance(H, str):
        H = [H]
    elif isinstance(H, dict):
        H = pd.Series(H)
    if isinstance(H, list | tuple) and H and all(isinstance(item, str) for item in H):
        _check_width(len(H), len(names), role)
        columns = [parse(text, names) for text in H]
    else:
        columns = _numeric_columns(H, series, inside, role)
    named = {row for column in columns for _, row in column}
    rows = [*series, *(name for name in inside if name in named)]
    parameters = list(dict.fromkeys(p for column in columns for p, _ in column if p))
    if len(parameters) > limits.FREE_PARAMETERS:
        raise ValueError(
            f"{role} has {len(parameters):,} free parameters, and the limit is "
            f"{limits.FREE_PARAMETERS:,}. Fix more coefficients."
        )
    limits.check_memory(len(parameters) * len(rows) * len(columns), role, "Fix more coefficients.")
    # The first layer is the fixed part, and each of the others belongs to a parameter.
    stack = np.zeros((1 + len(parameters), len(rows), len(columns)))
    for position, column in enumerate(columns):
        for (parameter, row), value in column.items():
            layer = 0 if parameter is None else 1 + parameters.index(parameter)
            stack[layer, rows.index(str(row)), position] = value
    if not np.isfinite(stack).all():
        raise ValueError(f"{role} holds an infinite number. Use finite coefficients.")
    hypothesis = Hypothesis(rows, fixed=stack[0], free=stack[1:], parameters=parameters)
    if not hypothesis.has_full_rank():
        raise ValueError(
            f"{role} is rank-deficient: one of its {len(columns)} columns is zero or a linear "
            "combination of the others. Drop that column."
        )
    return hypothesis


def _check_width(columns: int, rows: int, role: str) -> None:
    """Refuse far too many columns early. A few too many fail the later check of the rank."""
    if columns > 2 * rows:
        raise ValueError(
            f"{role} is rank-deficient: it has {columns:,} columns, and the limit is one for each "
            f"of its {rows} rows. Give a column for each vector."
        )


def _numeric_columns(
    H: Any, series: Sequence[str], inside: Sequence[str], role: str
) -> list[Terms]:
    """Read H from a table or an array, in which each NaN becomes a free parameter."""
    names = [*series, *inside]
    try:
        values = read_columns(H, role, "column ").values
    except ValueError:
        values = np.empty((0, 0))
    if not values.size:
        raise ValueError(
            f"{role} must be a string such as 'a - b', a list of such strings, or numbers with "
            f"a column for each vector and a row for each of {quoted(series)}."
        )
    rows = list(series) if len(values) == len(series) else names
    if isinstance(H, pd.Series | pd.DataFrame):
        labels = [name_of(label) for label in H.index]
        if not isinstance(H.index, pd.RangeIndex) or set(labels) <= set(names):
            rows = labels
    unknown = [row for row in rows if row not in names or rows.count(row) > 1]
    if unknown:
        raise ValueError(
            f"{role} has a row {unknown[0]!r}, which is repeated or names nothing in the "
            f"model. Label its rows from {quoted(names)}."
        )
    if len(rows) != len(values):
        also = f", or for each of {quoted(names)}" if inside else ""
        raise ValueError(
            f"{role} has {len(values)} rows. It needs one for each of {quoted(series)}{also}, "
            "with a column for each vector."
        )
    _check_width(values.shape[1], len(names), role)
    columns: list[Terms] = [{} for _ in values.T]
    for row, plain, entries in zip(rows, plain_names(rows), values, strict=True):
        for position, value in enumerate(entries):
            if np.isnan(value):
                columns[position][f"phi.{plain}.{position + 1}", row] = 1.0
            else:
                columns[position][None, row] = value
    return columns


def plain_names(names: Sequence[str]) -> list[str]:
    """Distinct stand-ins for names, which statsmodels' string constraints can parse."""
    plain: list[str] = []
    for name in names:
        candidate = re.sub(r"\W+", "_", name).strip("_") or "series"
        while candidate in plain or (candidate != name and candidate in names):
            candidate += "_"
        plain.append(candidate)
    return plain
