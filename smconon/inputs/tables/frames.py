"""Tables from outside pandas, and tables that keep their dates in a column."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates.spellings import as_times
from smconon.inputs.tables.cells import holds_dates
from smconon.inputs.tables.suspects import date_columns
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array


def from_foreign(data: Any) -> pd.DataFrame | None:
    """A polars or Arrow table, or a record array, as a frame. Neither package is imported."""
    if isinstance(data, np.ndarray):
        fields = data.dtype.names
        return pd.DataFrame({name: _from_field(data[name]) for name in fields}) if fields else None
    package = type(data).__module__.partition(".")[0]
    if package == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    if package != "polars":
        return None
    if hasattr(data, "collect"):
        raise ValueError("The data are a LazyFrame. Call collect() on it.")
    columns = data.get_columns() if hasattr(data, "get_columns") else [data]
    if len(columns) == 1 and not columns[0].name:
        return None
    # to_pandas needs pyarrow, and to_numpy turns local times into UTC.
    return pd.DataFrame(
        {x.name: x.to_numpy() if x.dtype.is_numeric() else x.to_list() for x in columns}
    )


def _from_field(field: Any) -> Any:
    if field.ndim != 1:
        raise ValueError("A record array must have one record for each date, and scalar fields.")
    column = pd.Series(np.char.decode(field) if field.dtype.kind == "S" else np.asarray(field))
    return column.mask(np.ma.getmaskarray(field))


def dated_by_column(frame: pd.DataFrame, only: Any = ..., keep: bool = False) -> pd.DataFrame:
    """A table that had no index, with its one column of dates as the index.

    Years may be a regressor, so a column of numbers counts only if it is named `only`, or if
    `only` is ``...``, which allows any name. With `keep`, the dates also stay as a column.
    """
    if not isinstance(frame.index, pd.RangeIndex):
        return frame
    dated = [
        name
        for name in date_names(frame)
        if frame[name].dtype.kind not in "iuf" or (frame[name].is_unique and only in (..., name))
    ]
    if not dated or (len(dated) > 1 and not keep):
        return frame
    index = pd.Index(frame[dated[0]])
    if index.inferred_type == "date":
        index = as_times(index).rename(dated[0])
    return (frame if keep else frame.drop(columns=dated)).set_axis(index)


def date_names(frame: pd.DataFrame) -> Iterator[Any]:
    """The labels of the columns that hold dates: timestamps and text first, then numbers."""
    if not frame.columns.is_unique:
        return
    numeric = np.array([dtype.kind in "iuf" for dtype in frame.dtypes], bool)
    yield from (name for name in frame.columns[~numeric] if holds_dates(frame[name]))
    numbers = frame if numeric.all() else frame.loc[:, numeric]
    names = list(numbers.columns)
    for column in date_columns(numbers.to_numpy(float, na_value=np.nan), list(map(str, names))):
        yield names[column]


def without_blank_rows(index: pd.Index, tables: list[Any]) -> tuple[slice | Array, pd.Index]:
    """The positions and labels of all rows but those with neither a date nor a value."""
    if not (index.get_level_values(0) if index.nlevels > 1 else index).hasnans:
        return slice(None), index
    cells = np.column_stack([pd.isna(table) for table in (index.to_frame(), *tables)])
    rows = np.flatnonzero(~cells.all(axis=1))
    index = index[rows]
    # The blank turned whole numbers into floats.
    whole = index.dtype.kind == "f" and (index % 1 == 0).all()
    return rows, index.astype(int) if whole else index


def observations(frame: pd.DataFrame) -> tuple[Array, pd.Index]:
    """The positions and labels of the rows, less blank ones and top ones with a word for a date."""
    filled, index = without_blank_rows(frame.index, [frame])
    rows = np.arange(len(frame))[filled]
    if index.dtype.kind not in "iu":
        return rows, index
    for position in np.flatnonzero([dtype.kind == "O" for dtype in frame.dtypes]):
        column = frame.iloc[:, position]
        words = list(takewhile(_is_word, column.iloc[:3]))
        if words and holds_dates(column.iloc[len(words) :]):
            warn(
                f"The row {words[0]!r} has no date in column {column.name!r}. The data are taken "
                f"to begin at {column.iloc[len(words)]}, as in frame.iloc[{len(words)}:].",
                DataWarning,
            )
            return rows[len(words) :], index[len(words) :]
    return rows, index


def _is_word(cell: Any) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell))


def as_frame(data: Any, keep_dates: bool = False) -> pd.DataFrame:
    """Any table as a frame, which may share memory with it."""
    foreign = from_foreign(data)
    if foreign is None:
        return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data, copy=False)
    return dated_by_column(foreign, keep=keep_dates)
