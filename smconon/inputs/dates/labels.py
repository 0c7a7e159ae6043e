"""How messages and summaries write a row's date."""

from typing import Any

import pandas as pd

from smconon.inputs.dates.periods import as_periods
from smconon.inputs.dates.spellings import are_years, as_times


def label(value: Any) -> str:
    """A date or row label as a person would write it."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return f"{value.year}-{value.month:02}-{value.day:02}"
    return f"({', '.join(map(label, value))})" if isinstance(value, tuple) else str(value)


def row_labels(index: pd.Index) -> list[str]:
    """The label of every row. The starts or ends of quarters are written as 1959Q3."""
    return [label(value) for value in as_periods(index)]


def place(index: pd.Index, position: int) -> str:
    """A row's date, or "row 7" where the index only counts."""
    if index.dtype.kind in "iu" and not index.hasnans and not are_years(index):
        index = as_times(index)
        if index.dtype.kind in "iu":
            return f"row {index[position]}"
    return label(as_periods(index)[position])


def span(index: pd.Index, first: int = 0) -> str:
    times = as_periods(as_times(index))
    shown = index if isinstance(times, pd.MultiIndex) else times
    return f"{label(shown[first])} to {label(shown[-1])}"
