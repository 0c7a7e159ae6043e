"""Cells that hold text: reading the numbers, and naming what the others are."""

import re
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs.labels import place
from smconon.inputs.limits import brief
from smconon.inputs.spellings import as_times, is_date, is_dated, names_month, resembles_date
from smconon.numerics.linalg import Array

_MISSING_MARK = re.compile(
    r"[-.:…–—?*/_ ]+|[xmc]|#.*|n[./ ]*[adcpsm]\.?|\(\w\w?\)|\[\w\]|\.[a-z]|: ?[a-z]+|<na>"
    r"|nan|null|none|nil|missing|not available|no data|suppressed|confidential",
    re.IGNORECASE,
)
_GROUPED = r"\d{1,3}(?:[\s'’_]\d{3})+(?:[.,]\d+)?"
_NUMBER = rf"[-+−–]?(?:{_GROUPED}|\d*(?:[.,]\d+)+|\d+\.?)(?:[eE][-+]?\d+)?"
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}
_HEADER = (
    "It looks like a second header row, or the header under a title. Leave the extra lines out "
    "with skiprows= when reading the file."
)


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
    # Numbers held as text are dates only as codes in full, such as 20190131.
    coded = all(isinstance(x, str) and len(x) in (6, 8) for x in head) and head.is_unique
    if any(as_number(x) is not None and not (coded and x.isdecimal()) for x in head):
        return False
    if is_date(head.iloc[0]) or all(names_month(str(x)) for x in head):
        return True
    times = as_times(pd.Index(head.tolist(), tupleize_cols=False))
    # 1234.5 p is no date, though it has a year and a part.
    flagged = re.match(r"\d+[.,]\d", str(head.iloc[0]))
    return not flagged and (is_dated(times) or isinstance(times, pd.MultiIndex))


def dates_among_series(name: str, example: str) -> ValueError:
    return ValueError(
        f"Column {name!r} holds dates ({example}), not a series. Make it the index with "
        f"set_index({name!r}), or take it out and pass it as dates=."
    )


def check_separator(frame: pd.DataFrame) -> None:
    """Refuse a file whose lines were not split, or whose first line is not its header."""
    if frame.shape[1] > 1:
        return
    for name in map(str, [*frame.columns, *frame.index.names]):
        for mark in _SEPARATORS:
            # One series may well have a comma or a semicolon in its name.
            whole = mark in name and not frame.shape[1]
            if whole or (mark != "," and mark in name and _has_mark(frame, mark)):
                raise ValueError(f"The only column is {brief(name)!r}. {_split_cure(mark)}")
    # Lines with more fields than the first one go into the index.
    spilt = frame.index.nlevels > 1 and not any(frame.index.names) and frame.size > 1
    if spilt and as_number(frame.iloc[0, 0]) is None and as_number(frame.iloc[1, 0]) is not None:
        raise ValueError(f"The only column is {brief(str(frame.columns[0]))!r}. {_HEADER}")


def _has_mark(frame: pd.DataFrame, mark: str) -> bool:
    return len(frame) > 0 and mark in "".join(map(str, frame.head(1).reset_index().iloc[0]))


def _split_cure(mark: str) -> str:
    decimal = ", and decimal=',' if its numbers have decimal commas" * (mark != ",")
    return f"The file is separated by {_SEPARATORS[mark]}: read it with sep={mark!r}{decimal}."


def _not_a_number(column: pd.Series, name: str, row: int) -> ValueError:
    value, where = column.iloc[row], place(column.index, row)
    header = row == 0 and not resembles_date(value) and holds_dates(column.iloc[3:])
    if holds_dates(column) and not header:
        return dates_among_series(name, f"{value} at {where}")
    cure = _cause(column, name, row) if isinstance(value, str) else "Pass real numbers."
    cure = _HEADER if header else cure
    shown = repr(brief(value, 60)) if isinstance(value, str) else value
    return ValueError(
        f"Series {brief(name)!r} holds {shown} at {where}, which is not a number. {cure}"
    )


def _cause(column: pd.Series, name: str, row: int) -> str:
    value = column.iloc[row]
    text = value.strip()[:200]
    numeric = np.array([as_number(cell) is not None for cell in column.iloc[:200].dropna()])
    on_top = numeric.any() and row < 10 and column.iloc[:row].isna().all()
    dated, last_dated = (resembles_date(str(column.index[at])) for at in (row, -1))
    if on_top and last_dated and not dated and column.index.dtype.kind not in "iu":
        return _HEADER
    if _MISSING_MARK.fullmatch(text) and text != name:
        return f"It marks a missing value: read the file with na_values=[{value!r}]."
    for mark in ";\t|":
        if mark in text and re.search(r"\d", text):
            return _split_cure(mark)
    if re.fullmatch(rf"{_NUMBER}\s*%", text):
        return f"It has a per cent sign. {_number_alone(column, name)}"
    if re.fullmatch(r"[-+−]?[\d.,]*,[\d.,]*([eE][-+]?\d+)?|-?\d+(\.\d{3}){2,}", text):
        return (
            "Read the file with thousands=',' if a comma groups digits, or else with decimal=',' "
            "(and thousands='.' if points group them)."
        )
    if re.fullmatch(rf"[-+−]?{_GROUPED}", text):
        return f"Its digits are grouped. {_number_alone(column, name)}"
    if re.fullmatch(r"\W?\(\W?[\d.,]+ ?%?\)%?|[\d.,]+-|[–—][\d.,]+", text):
        return "If that is a negative number, write it with a minus sign in front."
    # In the top row, a unit such as "1000 persons" is no flagged number.
    if re.fullmatch(rf"[^\w\s]?\s*{_NUMBER}\s*([^\d=]{{0,5}}|\(\D+\)|\s\(?\d\))", text) or (
        numeric.any()
        and (dated or not on_top)
        and re.fullmatch(rf"\D{{0,6}}{_NUMBER}\D*(\[.*\])?", text)
    ):
        scaled = bool(re.search(r"\d ?([kmb]|bn|mn)$", text, re.IGNORECASE))
        return (
            "It is a number with a flag, a footnote or a unit. "
            + "If that stands for thousands or millions, put all cells in one unit first. " * scaled
            + _number_alone(column, name)
        )
    if text == name.strip() and row > 0:
        return (
            f"The header row is repeated there. Drop it with frame[frame[{name!r}] != {value!r}]."
        )
    if on_top and not dated:
        return _HEADER
    if not numeric.any():
        return (
            "The column holds text. Drop it, or if it names the units of a stacked panel, choose "
            "one unit or give each its own columns with pivot()."
        )
    return "Correct the cell, or drop the row if it is a note. An empty cell counts as missing."


def _number_alone(column: pd.Series, name: str) -> str:
    """A cure that keeps the sign and size of every number in the column."""
    text, swaps, note = "|".join(map(str, column)), {}, ""
    if re.search(r"\d,(?!\d{3}(?!\d))\d|(?<![\d,])0,\d|\.\d{3},\d", text):
        swaps = {".": "", ",": "."} if re.search(r"\.\d{3},\d", text) else {",": "."}
    elif re.search(r"\d,\d", text):
        swaps = {",": ""}
        note = "If its commas are decimal commas, replace them by '.' below. " * ("." not in text)
    swaps |= dict.fromkeys(re.findall(r"(?<=\d)[\s'’_](?=\d{3})|(?<=[-−–])[$€£¥ ]", text), "")
    swaps |= dict.fromkeys(re.findall("[−–]", text), "-")
    steps = "".join(f".replace({old!r}, {new!r}).str" for old, new in swaps.items())
    return (
        f"{note}Keep the number alone, with frame[{name!r}].astype(str).str{steps}"
        r".extract(r'(-?\d*\.?\d+(?:[eE][-+]?\d+)?)')[0]."
    )
