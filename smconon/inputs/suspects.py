"""Numbers that are not measurements: dates among the series, and codes for a missing value."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smconon.inputs.cells import dates_among_series
from smconon.inputs.labels import place
from smconon.inputs.spellings import are_years, from_codes
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array

_DATE_NAME = re.compile(r"\w?date|year|time|period|obs|unnamed: 0")
_COUNT_NAME = re.compile(rf"{_DATE_NAME.pattern}|index|level_0|t|row|month|quarter|week|day")
# Days, and seconds to nanoseconds, as spreadsheets and computers count them.
_TICKS_A_DAY = (1, 86_400, 86_400e3, 86_400e6, 86_400e9)
_CALENDAR_STEPS = ((1, 1), (7, 7), (28, 31), (89, 92), (181, 184), (365, 366))
_CODES = np.array(
    [float("9" * digits + tail) for digits in range(2, 11) for tail in ("", ".9", ".99", ".999")]
    + [float(digit * digits) for digit in "678" for digits in range(3, 7)]
    + [float(f"1e{power}") for power in (20, *range(30, 39), 99, 100)]
    + [998, 9998, 99998, 999.25, 32_767, 32_768]
)
# Single precision holds 999.9 only roughly.
_CODES = np.unique(np.r_[_CODES, np.float32(_CODES[_CODES < 1e5])])


def date_columns(values: Array, names: list[str]) -> Iterator[int]:
    """The columns that hold dates or row numbers. Their values decide, not their names."""
    if len(values) < 5:
        return
    # A few rows rule out most series. Dates are whole or half days, or years that creep one way.
    if all(x % 0.5 > 0 and not 1000 <= x <= 2300 for x in values[len(values) // 2].tolist()):
        return
    few = values[max(len(values) // 2 - 4, 0) :][:9]
    one_way = np.minimum((few[1:] < few[:-1]).sum(axis=0), (few[1:] > few[:-1]).sum(axis=0)) <= 1
    possible = ~(few != few.round()).any(axis=0) | (one_way & (few[0] > 1000))
    for column in np.flatnonzero(possible | np.isnan(few).any(axis=0)):
        cells = values[:, column]
        cells = cells[np.isfinite(cells)]
        if len(cells) >= 5 and _are_dates(cells, names[column].strip().lower()):
            yield int(column)


def check_no_dates(values: Array, names: list[str], index: pd.Index) -> None:
    for column in date_columns(values, names):
        row = int(np.argmax(np.isfinite(values[:, column])))
        example = f"{values[row, column]:.15g} at {place(index, row)}"
        raise dates_among_series(names[column], example)


def warn_of_counters(values: Array, names: list[str]) -> None:
    """Row numbers under an unknown name may be a trend that the user wants."""
    for column in (i for i, (a, b) in enumerate(values[:2].T.tolist()) if abs(b - a) == 1):
        if np.isfinite(values[:, column]).all() and _counts(np.diff(values[:, column]), share=1):
            warn(
                f"Series {names[column]!r} changes by exactly 1 in every row. If it numbers the "
                f"rows or the dates, make it the index with set_index({names[column]!r}).",
                DataWarning,
            )


def _counts(steps: Array, share: float = 0.9) -> bool:
    return any((x > 0).all() and (x == 1).mean() >= share for x in (steps, -steps))


def _are_dates(cells: Array, name: str) -> bool:
    whole, steps = bool((cells == cells.round()).all()), cells[1:] - cells[:-1]
    monotone = bool((steps >= 0).all() or (steps <= 0).all())
    if whole and steps.any():
        if (monotone and _DATE_NAME.fullmatch(name)) or _cycles(cells, steps):
            return True
        if _COUNT_NAME.fullmatch(name) and _counts(steps):
            return True
    # Julian days begin at noon.
    if cells.min() < 1000 or not (cells.max() <= 2300 or whole or (cells % 1 == 0.5).all()):
        return False
    # A wandering series takes small steps in both directions. Shuffled dates take large ones.
    both_ways = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)) > len(steps) / 4
    if both_ways and np.abs(steps).sum() < len(steps) * (cells.max() - cells.min()) / 5:
        return False
    # Sorting makes the direction, and the stacking of several units, immaterial.
    distinct, counts = np.unique(cells, return_counts=True)
    if len(distinct) < 8:
        years = whole and distinct[0] >= 1900 and distinct[-1] <= 2100
        few = len(distinct) > 1 and (np.diff(distinct) == 1).all()
        return years and few and monotone and _even(counts[1:-1])
    if _are_codes(distinct):
        return True
    if not _even(counts[1:-1]):
        return False
    if distinct[-1] <= 2300:
        return _are_years(distinct, whole)
    return any(_are_days(distinct / ticks) for ticks in _TICKS_A_DAY)


def _even(counts: Array) -> bool:
    """Each date has about as many rows as the next, as no level of a wandering series has."""
    return not len(counts) or (np.abs(counts / np.median(counts) - 1) <= 0.15).mean() >= 0.9


def _are_codes(distinct: Array) -> bool:
    """Whether these spell dates, as 199501 does, and so jump where a series would not."""
    # Round thousands are a wage or a ceiling, even where they end in 2000.
    if distinct[-1] > 2300 and (np.diff(distinct).max() <= 5 or not (distinct % 1000).any()):
        return False
    if from_codes(distinct) is not None:
        return True
    (years, weeks), (days, last) = np.divmod(distinct, 100), np.divmod(distinct, 10_000)
    weekly = are_years(years) and weeks.max() in (52, 53) and np.median(np.diff(weeks)) == 1
    year_last = are_years(last) and np.ptp(last) < 200 and len(set(days)) >= 4
    return weekly or (year_last and days.min() >= 101 and days.max() <= 3112)


def _cycles(cells: Array, steps: Array) -> bool:
    """Whether these are the numbers of the quarters or months, over and over."""
    most = cells.max()
    return most in (4, 12) and cells.min() == 1 and set(steps % most) in ({1}, {most - 1})


def _are_years(distinct: Array, whole: bool) -> bool:
    steps = np.diff(distinct)
    usual = np.median(steps)
    if whole:
        return usual in (1, 2, 5, 10) and (steps == usual).mean() >= 0.9
    # Decimal years, as rounded, fall a fixed part of a year apart; trading days, 1 to 4 days.
    days = steps * 365.25
    daily = usual < 0.0035 and (np.abs(days - np.rint(days).clip(1, 4)) < 0.1).mean() >= 0.95
    fixed = usual <= 1 and (np.abs(steps / usual - 1) < 0.15).mean() >= 0.95
    return daily or fixed


def _are_days(days: Array) -> bool:
    """Whether serial numbers step as calendars do: by days, weekdays, weeks, months or years."""
    if not 5000 < days[-1] < 3e6:
        return False
    steps = np.diff(days)
    if steps.max() < 1:
        return (
            days[-1] < 50_000
            and steps.min() > 1e-4
            and bool((steps.round(7) == steps[0].round(7)).all())
        )
    if len(steps) >= 15 and len(np.unique(days // 1 % 7)) == 5 and np.median(steps) == 1:
        return True
    return any(((low <= steps) & (steps <= high)).mean() >= 0.98 for low, high in _CALENDAR_STEPS)


def warn_of_sentinels(values: Array, names: list[str], index: pd.Index) -> None:
    """Warn of a value such as -999 that lies far from its neighbours."""
    sizes = np.abs(values.T)
    coded = (_CODES.take(_CODES.searchsorted(sizes), mode="clip") == sizes).T
    if not coded.any():
        return
    for column in np.flatnonzero(coded.any(axis=0)):
        cells = values[:, column]
        rows = np.flatnonzero(coded[:, column] & np.isfinite(cells))
        others = np.flatnonzero(~coded[:, column] & np.isfinite(cells))
        changes = np.abs(np.diff(cells[others]))
        if not len(rows) or not changes.any():
            continue
        beside = others[(np.searchsorted(others, rows) - [[1], [0]]).clip(0, len(others) - 1)]
        distance = np.abs(cells[rows] - cells[beside]).min(axis=0)
        if distance.max() > 5 * np.quantile(changes[changes > 0], 0.95):
            row = int(rows[distance.argmax()])
            warn(
                f"Series {names[column]!r} is {cells[row]:.12g} at {place(index, row)}, far from "
                "its neighbours, and is used as it stands. If that is a code for a missing value, "
                f"read the file with na_values=[{cells[row]:.12g}].",
                DataWarning,
            )
