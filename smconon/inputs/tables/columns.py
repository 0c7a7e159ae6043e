"""Turning what users pass into named columns of floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits
from smconon.inputs.options import series_among
from smconon.inputs.tables.cells import as_floats, check_separator
from smconon.inputs.tables.frames import dated_by_column, from_foreign
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class Columns:
    """Floats, (rows, names), with NaN where missing. Arrays have no `index`."""

    values: Array
    names: list[str]
    index: pd.Index | None = None

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.index, self.names)


def read_columns(data: Any, role: str, prefix: str, dated_by: Any = None) -> Columns:
    """A copy of a table, series or array. Unnamed columns become prefix1, prefix2, ...

    A table without an index is dated by a column, as `dated_by_column` finds it.
    """
    index = labels = None
    if isinstance(data, dict):
        data = pd.DataFrame(data)
    if isinstance(data, pd.Series):
        index = data.index
        labels = None if data.name is None else [data.name]
        data = data.to_frame()
    elif isinstance(data, pd.DataFrame):
        check_separator(data)
        index = data.index
        labels = data.columns.tolist()
    elif (foreign := from_foreign(data)) is not None:
        data = dated_by_column(foreign, dated_by)
        check_separator(data)
        index = None if isinstance(data.index, pd.RangeIndex) else data.index
        labels = data.columns.tolist()
    else:
        data = _as_matrix(data, role)
    rows, width = data.shape
    limits.check_memory(rows * width, f"{role}, at {rows:,} by {width:,},", "Use less of it.")
    if labels is None:
        labels = [f"{prefix}{column + 1}" for column in range(width)]
    names = [name_of(label) for label in labels]
    values = data.to_numpy() if isinstance(data, pd.DataFrame) else data
    if values.dtype.kind in "fiub":
        return Columns(np.array(values, dtype=float, order="F"), names, index)
    frame = pd.DataFrame(data)
    columns = [as_floats(frame.iloc[:, i], name) for i, name in enumerate(names)]
    return Columns(np.column_stack(columns or [np.empty((len(frame), 0))]), names, index)


def column_names(value: Any) -> list[str]:
    """The names that an argument gives in place of data, if it does."""
    names = [value] if isinstance(value, str) else value
    named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return list(names) if named else []


def split_off(endog: Any, names: list[str], role: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table without these columns, and these columns."""
    frame = read_columns(endog, "endog", "y", dated_by=...).frame()
    names = series_among(role, names, list(frame.columns))
    return frame.drop(columns=names), frame[names]


def are_default_names(names: list[str]) -> bool:
    """Whether they are those of an array's columns, so that the user has none to match."""
    return all(name[1:] == str(number) for number, name in enumerate(names, 1))


def name_of(label: Any) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _as_matrix(data: Any, role: str) -> Any:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        matrix = np.asarray(data)
    except ValueError:
        matrix = np.empty(())
    if matrix.ndim not in (1, 2):
        raise ValueError(
            f"{role} must be a DataFrame, a Series or an array with a row for each date and "
            "a column for each series."
        )
    return matrix[:, None] if matrix.ndim == 1 else matrix
