"""Turning what users pass into named columns of floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.base.dates import looks_like_date, place
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class Columns:
    """Floats, (rows, names), with NaN where missing. Arrays have no `index`."""

    values: Array
    names: list[str]
    index: pd.Index | None = None

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.index, self.names)


def read_columns(data: Any, role: str, prefix: str) -> Columns:
    """A copy of a frame, series or array. Unnamed columns become prefix1, prefix2, ..."""
    if isinstance(data, dict):
        data = pd.DataFrame(data)
    index, labels = None, None
    if isinstance(data, pd.Series):
        index, labels = data.index, None if data.name is None else [data.name]
        data = data.to_frame()
    elif isinstance(data, pd.DataFrame):
        index, labels = data.index, data.columns.tolist()
    else:
        data = _as_matrix(data, role)
    if labels is None:
        labels = [f"{prefix}{column + 1}" for column in range(data.shape[1])]
    names = [name_of(label) for label in labels]
    values = data if index is None else data.to_numpy()
    if values.dtype.kind in "fiub":
        return Columns(np.array(values, dtype=float, order="F"), names, index)
    frame = pd.DataFrame(data)
    columns = [as_floats(frame.iloc[:, i], name) for i, name in enumerate(names)]
    return Columns(np.column_stack(columns or [np.empty((len(frame), 0))]), names, index)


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


def as_floats(column: pd.Series, name: str) -> Array:
    """One column as floats, reading numbers held as text and refusing any other text."""
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan)
    missing = column.isna().to_numpy()
    values = np.full(len(column), np.nan)
    for row, value in enumerate(column.to_numpy(dtype=object)):
        if missing[row] or (isinstance(value, str) and not value.strip()):
            continue
        number = as_number(value)
        if number is None:
            raise ValueError(_not_a_number(name, value, place(column.index, row)))
        values[row] = number
    return values


def as_number(value: Any) -> float | None:
    if isinstance(value, complex | np.complexfloating):
        return None
    try:
        return None if isinstance(value, str) and "_" in value else float(value)
    except (TypeError, ValueError):
        return None


def dates_among_series(name: str, example: str) -> ValueError:
    return ValueError(
        f"Column {name!r} holds dates ({example}), not a series. "
        f"Make it the index with set_index({name!r}), or drop it."
    )


def _not_a_number(name: str, value: Any, where: str) -> str:
    if looks_like_date(value):
        return str(dates_among_series(name, f"{value} at {where}"))
    if not isinstance(value, str):
        cure = "Pass real numbers."
    elif "," in value:
        cure = "Read the file with decimal=',' or thousands=',', whichever the comma means."
    else:
        cure = f"If it marks a missing value, read the file with na_values=[{value!r}]."
    return f"Series {name!r} holds {value!r} at {where}, which is not a number. {cure}"
