"""Cells that hold text: reading the numbers, and naming what the others are."""

import re
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import place
from smconon.inputs.dates.spellings import is_date, names_month, resembles_date, spells_time
from smconon.inputs.limits import brief
from smconon.numerics.linalg import Array

_HEADER = (
    "It looks like a second header row, or the header under a title. Leave the extra lines out "
    "with skiprows= when reading the file."
)
# The cure for a cell that is no number, by the first pattern that fits it: a mark for a missing
# value, a number with commas, an accountant's negative number, or a number with other text.
_CURES = {
    r"[-.:…–—?*/_ ]+|[xmc]|#.*|n[./ ]*[adcpsm]\.?|\(\w\w?\)|\[\w\]|\.[a-z]|: ?[a-z]+|<na>|null|none"
    r"|nil|missing|not available|no data|suppressed|confidential": (
        "It marks a missing value: read the file with na_values=[{cell!r}]."
    ),
    r"[-+−]?[\d.,]*,[\d.,]*(e[-+]?\d+)?|-?\d+(\.\d{3}){2,}": (
        "Read the file with thousands=',' if a comma groups digits, or else with decimal=',' "
        "(and thousands='.' if points group them)."
    ),
    r"\W?\(\W?[\d.,]+ ?%?\)%?|[\d.,]+-|[–—][\d.,]+": (
        "If that is a negative number, write it with a minus sign in front."
    ),
    r"\D{0,6}\d[\d\s.,'’_]*[^\d=]*(\d[])])?": (
        "It has a flag, a unit, a per cent sign or grouped digits. Put any thousands or millions "
        "in one unit first. {number_alone}"
    ),
}


def as_number(value: Any) -> float | None:
    if isinstance(value, complex | np.complexfloating):
        return None
    try:
        if isinstance(value, str):
            return None if "_" in value else float(value.replace("−", "-").replace("．", "."))
        return float(value)
    except (TypeError, ValueError):
        return None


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
            raise _not_a_number(column, name, row)
        values[row] = number
    return values


def holds_dates(column: pd.Series) -> bool:
    """Whether a column that is not numeric has timestamps, periods or dates as text."""
    head = column.iloc[:50].dropna()
    if column.dtype.kind in "fiubm" or head.empty:
        return False
    first = str(head.iloc[0])
    # Digits alone are a date only as a code in full, such as 20190131.
    if as_number(first) is not None and not (first.isdecimal() and len(first) >= 6):
        return False
    if is_date(head.iloc[0]) or all(names_month(str(cell)) for cell in head):
        return True
    # A flagged number such as "1234.5 p" would otherwise be read as a year and a month.
    flagged = re.match(r"\d+[.,]\d", first)
    return not flagged and spells_time(pd.Index(head.tolist(), tupleize_cols=False))


def dates_among_series(name: str, example: str) -> ValueError:
    return ValueError(
        f"Column {name!r} holds dates ({example}), not a series. Make it the index with "
        f"set_index({name!r}), or take it out and pass it as dates=."
    )


def check_separator(frame: pd.DataFrame) -> None:
    """Refuse a file whose lines were not split, or whose first line is not its header."""
    if frame.shape[1] > 1 or len(frame) < 2:
        return
    name = str(frame.columns[0] if frame.shape[1] else frame.index.name)
    # Lines with more fields than the first one go into the index.
    overflowed = frame.index.nlevels > 1 and not any(frame.index.names)
    cells = [frame.index[0], *frame.iloc[0]]
    for mark in ";\t|":
        if mark in name + str(frame.index.name) and mark in "".join(map(str, cells)):
            raise ValueError(
                f"The only column is {brief(name)!r}. Read the file with sep={mark!r}, and "
                "decimal=',' if its numbers have decimal commas."
            )
    if overflowed and as_number(cells[-1]) is None:
        raise ValueError(f"The only column is {brief(name)!r}. {_HEADER}")


def _not_a_number(column: pd.Series, name: str, row: int) -> ValueError:
    value = column.iloc[row]
    where = place(column.index, row)
    if holds_dates(column):
        return dates_among_series(name, f"{value} at {where}")
    cure = _cure_for_text(column, name, row) if isinstance(value, str) else "Pass real numbers."
    shown = repr(brief(value, 60)) if isinstance(value, str) else value
    return ValueError(
        f"Series {brief(name)!r} holds {shown} at {where}, which is not a number. {cure}"
    )


def _cure_for_text(column: pd.Series, name: str, row: int) -> str:
    cell = column.iloc[row]
    if cell == name and row > 0:
        return f"The header row is repeated there. Drop it with frame[frame[{name!r}] != {cell!r}]."
    below = column.iloc[row + 3 : 200].dropna()
    has_data = holds_dates(below) or any(as_number(other) is not None for other in below)
    on_top = has_data and column.iloc[:row].isna().all()
    if on_top and isinstance(column.index[row], str) and not resembles_date(column.index[row]):
        return _HEADER
    for pattern, cure in _CURES.items():
        if re.fullmatch(pattern, cell.strip()[:200], re.IGNORECASE):
            return cure.format(cell=cell, number_alone=_extraction_advice(column, name))
    if on_top:
        return _HEADER
    if has_data or column.iloc[:row].notna().any():
        return "Correct the cell, or drop the row if it is a note. An empty cell counts as missing."
    return (
        "The column holds text. Drop it, or if it names the units of a stacked panel, choose "
        "one unit or give each its own columns with pivot()."
    )


def _extraction_advice(column: pd.Series, name: str) -> str:
    """Code that strips the text from the column's numbers, and keeps their sign and size."""
    text = "|".join(map(str, column))
    swaps = {}
    note = ""
    # The first pattern finds a comma that cannot be grouping thousands.
    if re.search(r"\d,(?!\d{3}(?!\d))\d|(?<![\d,])0,\d|\.\d{3},\d", text):
        swaps = {".": "", ",": "."} if re.search(r"\.\d{3},\d", text) else {",": "."}
    elif re.search(r"\d,\d", text):
        swaps = {",": ""}
        if "." not in text:
            note = "If its commas are decimal commas, replace them by '.' below. "
    swaps |= dict.fromkeys(re.findall(r"(?<=\d)[\s'’_](?=\d{3})|(?<=[-−–])[$€£¥ ]", text), "")
    swaps |= dict.fromkeys(re.findall("[−–]", text), "-")
    calls = "".join(f".replace({old!r}, {new!r}).str" for old, new in swaps.items())
    return (
        f"{note}Keep the number alone, with frame[{name!r}].astype(str).str{calls}"
        r".extract(r'(-?\d*\.?\d+(?:[eE][-+]?\d+)?)')[0]."
    )
