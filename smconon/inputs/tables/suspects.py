"""Numbers that are not measurements: dates among the series, and codes for a missing value."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smconon.inputs.dates.labels import place
from smconon.inputs.dates.spellings import are_years, from_codes, resembles_date, spells_time
from smconon.inputs.tables.cells import dates_among_series
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array

_DATE_NAME = re.compile(r"\w?date|year|time|period|obs|unnamed: 0")
# A day to ten years, counted in years, and a week to a year, counted in days.
_CALENDAR_STEPS = np.array([1 / 365, 1 / 52, 1 / 12, 1 / 4, 1 / 2, 1, 5, 10, 7, 31, 92, 365])
_SECONDS_A_DAY = 86_400
_MISSING_CODES = np.array(
    [float("9" * digits + tail) for digits in range(2, 11) for tail in ("", ".9", ".99", ".999")]
    + [float(digit * digits) for digit in "678" for digits in range(3, 7)]
    + [float(f"1e{power}") for power in (20, *range(30, 39), 99, 100)]
    + [998, 9998, 99998, 999.25, 32_767, 32_768]
)
# Single precision holds 999.9 only roughly.
_MISSING_CODES = np.unique(np.r_[_MISSING_CODES, np.float32(_MISSING_CODES[_MISSING_CODES < 1e5])])


def date_columns(values: Array, names: list[str]) -> Iterator[int]:
    """The columns that may hold dates, by their names or by their values."""
    if len(values) < 5:
        return
    for column, middle in enumerate(values[len(values) // 2].tolist()):
        # One cell rules out most series: dates are whole or half days, or else years.
        if middle % 0.5 > 0 and not 1000 <= middle <= 2300:
            continue
        cells = values[np.isfinite(values[:, column]), column]
        if len(cells) >= 5 and (_named_as_dates(cells, names[column]) or _step_as_dates(cells)):
            yield column


def _named_as_dates(cells: Array, name: str) -> bool:
    if not _DATE_NAME.fullmatch(name.strip().lower()):
        return False
    directions = set(np.sign(np.diff(cells))) - {0}
    return (len(directions) == 1 and not (cells % 1).any()) or _step_as_dates(cells)


def _step_as_dates(cells: Array) -> bool:
    """Whether the numbers advance as years, months, day counts or codes such as 199501 do."""
    distinct, counts = np.unique(cells, return_counts=True)
    if len(distinct) in (4, 12) and distinct[0] == 1:
        # The numbers of the quarters or months, over and over.
        return set(np.diff(cells) % len(distinct)) in ({1}, {len(distinct) - 1})
    if len(distinct) < 2 or distinct[0] < 1000:
        return False
    # Dates recur about equally often, as in a panel, and the values of a series do not.
    if len(distinct) > 2 and counts[1:-1].max() > 1.2 * counts[1:-1].min():
        return False
    steps, repeats = np.unique(np.diff(distinct).round(6), return_counts=True)
    usual = steps[repeats.argmax()]
    known = (np.abs(usual / _CALENDAR_STEPS - 1) < 0.05).any() or usual % _SECONDS_A_DAY == 0
    ends_in_year = len(distinct) > 12 and distinct[0] > 1e6 and are_years(distinct % 10_000)
    coded = ends_in_year or from_codes(distinct) is not None
    return coded or (known and repeats.max() > 0.45 * len(distinct))


def check_no_dates(values: Array, names: list[str], index: pd.Index) -> None:
    """Refuse a series whose name and values both say dates. Warn where only its values do."""
    for column in date_columns(values, names):
        name = names[column]
        rows = np.flatnonzero(np.isfinite(values[:, column]))
        first = f"{values[rows[0], column]:.15g}"
        date = place(index, rows[0])
        if _named_as_dates(values[rows, column], name):
            raise dates_among_series(name, f"{first} at {date}")
        # Where the index has the dates, only a second copy of them is suspect.
        if not spells_time(index) or first[:4] in date:
            warn(
                f"Series {name!r} looks like dates ({first} at {date}), and is used as it stands. "
                f"If it dates the rows, make it the index with set_index({name!r}).",
                DataWarning,
            )


def warn_of_counters(values: Array, names: list[str]) -> None:
    """Warn of a series that counts the rows. It is not refused, since it may be a wanted trend."""
    for column, (first, second) in enumerate(values[:2].T.tolist()):
        cells = values[:, column]
        if abs(second - first) == 1 and np.isfinite(cells).all() and np.ptp(np.diff(cells)) == 0:
            warn(
                f"Series {names[column]!r} changes by exactly 1 in every row. If it numbers the "
                f"rows or the dates, make it the index with set_index({names[column]!r}).",
                DataWarning,
            )


def warn_of_dates_across(names: list[str], index: pd.Index) -> None:
    """Warn of a table that has dates for its columns, and none for its rows."""
    # Columns of names may stand at the left, and an empty one at the right.
    inner = names[-6:-1]
    if len(inner) < 5 or not resembles_date(inner[-1]) or spells_time(index):
        return
    # Series that are numbered y1 to y2000 end like years, but do not start so.
    stem = inner[-1].rstrip("0123456789")
    is_numbered = names[0] in (f"{stem}0", f"{stem}1")
    if spells_time(pd.Index(inner)) and not is_numbered:
        warn(
            f"The columns are named like dates, such as {inner[0]!r}, and the rows are not. Each "
            "column is taken as a series. If the dates run across the top, put the series' names "
            "in the index and pass frame.T.",
            DataWarning,
        )


def warn_of_sentinels(values: Array, names: list[str], index: pd.Index) -> None:
    """Warn of a value such as -999 that lies far from its neighbours."""
    sizes = np.abs(values.T)
    coded = (_MISSING_CODES.take(_MISSING_CODES.searchsorted(sizes), mode="clip") == sizes).T
    if not coded.any():
        return
    for column in np.flatnonzero(coded.any(axis=0)):
        cells = pd.Series(values[:, column]).where(np.isfinite)
        others = cells.mask(coded[:, column])
        distance = np.fmin((cells - others.ffill()).abs(), (cells - others.bfill()).abs())
        changes = others.dropna().diff().abs()
        if distance.max() > 5 * changes[changes > 0].quantile(0.95):
            row = int(distance.argmax())
            warn(
                f"Series {names[column]!r} is {cells[row]:.12g} at {place(index, row)}, far from "
                "its neighbours, and is used as it stands. If that is a code for a missing value, "
                f"read the file with na_values=[{cells[row]:.12g}].",
                DataWarning,
            )
