"""Scenarios: forecasts given the future of some series at some dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import place, span
from smconon.inputs.dates.periods import rows_at
from smconon.inputs.dates.spellings import as_times_after
from smconon.inputs.formula.transform import as_rows
from smconon.inputs.options import quoted
from smconon.inputs.tables.columns import read_columns
from smconon.numerics.linalg import Array, divide_upper, t, triangular


@dataclass(frozen=True)
class Scenario:
    """The levels, (steps, n), that the user fixes. They are NaN where they are free."""

    levels: Array

    @classmethod
    def read(cls, given: Any, names: list[str], dates: pd.Index, past: pd.Index) -> "Scenario":
        """From the keyword `given`, matched by any labels to the `dates` that follow the `past`."""
        levels = np.full((len(dates), len(names)), np.nan)
        if given is None:
            return cls(levels)
        if isinstance(given, dict) and len(dates) > 1 and any(map(np.isscalar, given.values())):
            raise ValueError(
                "given has a single number for a series, which could be for one step or for all. "
                "Give a list with a value or None for each step."
            )
        if isinstance(given, dict):
            # Lists may differ in length.
            given = {name: pd.Series(values) for name, values in given.items()}
        frame, labelled = as_rows(given, names)
        # A table from outside pandas keeps its dates among its columns too.
        frame = frame.drop(columns=frame.index.names, errors="ignore")
        columns = read_columns(frame, "given", "y")
        if not labelled and len(columns.names) != len(names):
            raise ValueError(
                f"given has no names, so it needs a column for each of {quoted(names)}. Pass a "
                "frame or a dict to fix only some."
            )
        chosen = columns.names if labelled else names
        unknown = [name for name in chosen if name not in names]
        if unknown or len(set(chosen)) < len(chosen):
            raise ValueError(
                f"given has the columns {quoted(chosen)}. Name each at most once, from the "
                f"model's series {quoted(names)}, and give values in their units."
            )
        if np.isinf(columns.values).any():
            raise ValueError("given has an infinite value. Use NaN where a series is free.")
        steps = _steps_of(frame.index, dates, past)
        levels[steps[:, None], [names.index(name) for name in chosen]] = columns.values
        return cls(levels)

    @property
    def is_fixed(self) -> Array:
        return ~np.isnan(self.levels)

    @property
    def size(self) -> int:
        return int(self.is_fixed.sum())

    def in_words(self, names: list[str], dates: pd.Index) -> str:
        parts = []
        for name, is_fixed in zip(names, self.is_fixed.T, strict=True):
            steps = np.flatnonzero(is_fixed)
            if len(steps) == 1:
                parts.append(f"{name} at {place(dates, steps[0])}")
            elif len(steps):
                parts.append(f"{name} at {len(steps)} dates from {span(dates[steps])}")
        return (
            f"The forecast is given {', and '.join(parts)}. Every shock helps to bring that about, "
            "so it shows what would go with that path, and not what a policy would cause."
        )

    def directions(self, responses: Array) -> tuple[Array, Array]:
        """The combinations of the future shocks that the fixed levels reveal.

        `responses`, (..., steps, n, n), are those to shocks of unit variance. Returned are the
        combinations as orthonormal rows, (..., size, steps * n), and the triangular factor of the
        fixed levels' covariance.
        """
        *batch, steps, n, _ = responses.shape
        effects = np.zeros((*batch, self.size, steps, n))
        for i, (step, series) in enumerate(np.argwhere(self.is_fixed)):
            effects[..., i, : step + 1, :] = responses[..., step::-1, series, :]
        columns = t(effects.reshape(*batch, self.size, steps * n))
        factor = triangular(columns)
        return t(divide_upper(columns, factor)), factor

    def likeliest_shocks(self, paths: Array, responses: Array) -> Array:
        """The smallest further shocks that take paths, (..., steps, n), through the levels."""
        directions, factor = self.directions(responses)
        gaps = (self.levels - paths)[..., None, self.is_fixed]
        return (divide_upper(gaps, factor) @ directions).reshape(paths.shape)


def _steps_of(labels: pd.Index, dates: pd.Index, past: pd.Index) -> Array:
    """The step that each row of `given` belongs to, from 0."""
    if labels.equals(pd.RangeIndex(len(labels))):
        if len(labels) > len(dates):
            raise ValueError(f"given has {len(labels)} rows for {len(dates)} steps. Raise steps.")
        return np.arange(len(labels))
    steps = rows_at(dates, as_times_after(past, labels))
    if (steps < 0).any() or len(set(steps)) < len(steps):
        odd = place(labels, int(np.argmax((steps < 0) | pd.Index(steps).duplicated())))
        raise ValueError(
            f"given has a row for {odd}, but the forecast has one each for {span(dates)}. Label "
            "the rows so, or pass lists that start at the first step."
        )
    return steps
