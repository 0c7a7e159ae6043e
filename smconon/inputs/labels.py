"""How messages and summaries write a row's date."""

from typing import Any

import pandas as pd

from smconon.inputs.spellings import are_years, as_times


def label(value: Any) -> str:
    """A date or row label as a person would write it."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return f"{value.year}-{value.month:02}-{value.day:02}"
    return f"({', '.join(map(label, value))})" if isinstance(value, tuple) else str(value)


def place(index: pd.Index, position: int) -> str:
    """A row's date, or "row 7" where the index only counts."""
    if index.dtype.kind in "iu" and not index.hasnans and not are_years(index):
        index = as_times(index)
        if index.dtype.kind in "iu":
            return f"row {index[position]}"
    return label(index[position])


def span(index: pd.Index, first: int = 0) -> str:
    times = as_times(index)
    shown = index if isinstance(times, pd.MultiIndex) else times
    return f"{label(shown[first])} to {label(shown[-1])}"
