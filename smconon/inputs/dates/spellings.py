"""Reading labels as the times that they spell. Nothing here guesses, or raises."""

import datetime
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smconon.inputs.dates.periods import has_clock
from smconon.numerics.linalg import Array

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, unaccented.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
# Ordinals' endings, weekdays and marks of a provisional figure say nothing about the date.
_FILLER = re.compile(
    r"st|nd|rd|th|er|eme|o|de|of|[perf年月日]|pr(ov|el)\w*|est\w*|rev\w*"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_TIME = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?$")
_OFFSET = r"(?<=:\d\d)(\.\d+)? ?(?:Z|[-+]\d\d:?(?:\d\d)?)$"
_ISO = re.compile(r"\d{4}[-/.]\d\d?([-/.]\d\d?([ T].*)?)?$")
_ENGLISH = "|".join(names[:3] for names in _MONTHS)
_CERTAIN = re.compile(
    rf"{_ISO.pattern}|\d{{4}}[-: ]?Q[1-4]$|\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?/\d{{4}}|\d{{4}}[:M]\d"
    rf"|Q[1-4].\d\d|(\d\d?.)?({_ENGLISH})[a-z]*[-/., ]+\d\d?",
    re.IGNORECASE,
)


class _Label(NamedTuple):
    """A label's numbers, with a letter for each: Y a year, M a named month, n any other."""

    shape: str
    numbers: tuple[int, ...]
    words: frozenset[str]
    seconds: int


def are_years(values: Any) -> bool:
    return len(values) > 0 and bool(values.min() >= 1000 and values.max() <= 2300)


def is_date(value: Any) -> bool:
    """Whether a value can be nothing but a date, though perhaps one with two readings."""
    if isinstance(value, str):
        return bool(_CERTAIN.match(value.strip()))
    return isinstance(value, datetime.date | pd.Period | np.datetime64)


def resembles_date(value: Any) -> bool:
    """Whether a value has a year, a month's name or several numbers in it."""
    if not isinstance(value, str):
        return is_date(value)
    shape = _split(value).shape
    return len(shape) > 1 or shape in ("Y", "M")


def names_month(text: str) -> bool:
    """Whether a label has a month's name and a number, as 95-Jan has."""
    shape = _split(text).shape
    return "M" in shape and shape != "M"


def numbers_in(labels: pd.Index) -> list[tuple[int, ...]]:
    """The numbers in each label, a month's name among them."""
    return [_split(str(item)).numbers for item in labels]


def as_times(index: pd.Index) -> pd.Index:
    """The index as timestamps, periods, numbers or (year, part) levels, or else as it is."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.RangeIndex) or not len(index):
        return index
    if isinstance(index, pd.MultiIndex):
        times = _from_levels(index)
    elif index.hasnans or index.dtype.kind in "mb":
        times = None
    elif index.dtype.kind in "iuf":
        times = from_codes(index.to_numpy(float))
    else:
        times = _from_objects(index)
    return index if times is None else times


def as_times_after(past: pd.Index, labels: pd.Index) -> pd.Index:
    """`as_times` for a few labels. The past ones may settle, say, whether the day comes first."""
    if labels.inferred_type != past.inferred_type or has_clock(past):
        return as_times(labels)
    together = as_times(past.append(labels))
    return together[len(past) :] if type(together) is type(as_times(past)) else as_times(labels)


def from_codes(values: Array) -> pd.Index | None:
    """Numbers such as 19950131, 199501, 19951, 121995 or 1995.1 as what they stand for."""
    if not (np.isfinite(values).all() and values.min() >= 1000 and values.max() < 3e7):
        return None
    if (values % 1).any():
        scaled = (np.round(values * scale, 4) for scale in (10, 100))
        values = next((codes for codes in scaled if not (codes % 1).any()), values)
        if (values % 1).any() or not are_years(values // (10 if values[0] < 1e5 else 100)):
            return None
    codes = values.astype(np.int64)
    if are_years(codes // 10_000):
        return _days(codes // 10_000, codes // 100 % 100, codes % 100)
    readings = [
        (*np.divmod(codes, 100), 12),
        (*np.divmod(codes, 10), 4),
        (*np.divmod(codes, 10_000)[::-1], 12),
    ]
    for year, part, per_year in readings:
        # Every tenth row number has the same last digit, and is no date.
        varies = np.ptp(part) or (year is readings[0][0] and year[0] >= 1700)
        if varies and are_years(year) and (times := _periods(year, part, per_year)) is not None:
            return times
    return None


def _from_objects(index: pd.Index) -> pd.Index | None:
    if isinstance(index[0], pd.Period):
        with suppress(ValueError, TypeError):
            return pd.PeriodIndex(list(index))
    if isinstance(index[0], tuple):
        alike = all(isinstance(item, tuple) and len(item) == len(index[0]) for item in index)
        return as_times(pd.MultiIndex.from_tuples(index)) if alike and index[0] else None
    text = pd.Index([str(item).strip() for item in index.tolist()], dtype=object)
    if re.fullmatch(r"[0-9]+|[0-9]{4,}\.[0-9]+", text[0]):
        with suppress(ValueError):
            numbers = pd.Index(pd.to_numeric(text))
            times = as_times(numbers.astype(float) if numbers.dtype == object else numbers)
            # 2000.1 and 2000.10 are two months, and one number.
            decimal = times.dtype.kind == "f" and times.nunique() == text.nunique()
            if decimal or "." not in text[0]:
                return times
    if _ISO.match(text[0]) and not _is_other_than_months(text):
        with suppress(ValueError):
            return _from_iso(text)
    return _from_text(text)


def _is_other_than_months(text: pd.Index) -> bool:
    """Whether labels such as 2000-01 are fiscal years, or labels such as 2000-1 are quarters."""
    if len(text[0]) == 6:
        return all(len(item) == 6 and item[-1] <= "4" for item in text)
    ends = (item[:4].isdecimal() and item[5:] == f"{(int(item[:4]) + 1) % 100:02}" for item in text)
    return all(ends)


def _from_iso(text: pd.Index) -> pd.DatetimeIndex:
    if text[0].endswith((" UTC", " GMT")):
        text = text.str.replace(" (UTC|GMT)$", "Z", regex=True)
    if not re.search(_OFFSET, text[0]):
        return pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601"))
    local = pd.to_datetime(text.str.replace(_OFFSET, r"\1", regex=True), format="ISO8601")
    utc = pd.to_datetime(text, format="ISO8601", utc=True)
    offsets = (local - utc.tz_localize(None)).unique()
    if len(offsets) == 1:
        return utc.tz_convert(datetime.timezone(offsets[0]))
    # Across summer time, days are evenly spaced on the local clock, and hours in UTC.
    return local if local.normalize().is_unique else utc


def _from_text(text: Any) -> pd.Index | None:
    """Labels that all have one shape and the same words, read with Roman numerals if need be."""
    labels = _split_alike(text, roman=False) or _split_alike(text, roman=True)
    if not labels:
        return None
    numbers = np.array([label.numbers for label in labels]).T
    times = _from_numbers(labels[0].shape, numbers, labels[0].words)
    if isinstance(times, pd.DatetimeIndex):
        return times + np.array([label.seconds for label in labels], "timedelta64[s]")
    return times


def _split_alike(text: Any, roman: bool) -> list[_Label] | None:
    first = _split(text[0], roman)
    labels = []
    for item in text:
        label = _split(item, roman)
        if not label.shape or (label.shape, label.words) != (first.shape, first.words):
            return None
        labels.append(label)
    return labels


def _split(text: str, roman: bool = False) -> _Label:
    text = text.casefold()
    seconds = 0
    if not text.isascii():
        letters = unicodedata.normalize("NFD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "No"))
    if time := _TIME.search(text):
        hours = int(time[1]) % 12 if time[4] else int(time[1])
        if time[4] == "pm":
            hours += 12
        seconds = 3600 * hours + 60 * int(time[2]) + int(time[3] or 0)
        text = text[: time.start()]
    parts = [_meaning(token, roman) for token in _TOKEN.findall(text)]
    return _Label(
        "".join(kind for kind, _ in parts),
        tuple(value for kind, value in parts if kind),
        frozenset(value for kind, value in parts if not kind and value),
        seconds,
    )


@lru_cache(maxsize=4096)
def _meaning(token: str, roman: bool) -> tuple[str, Any]:
    """A letter of `_Label.shape` and its number, or else "" and the word, if it matters."""
    if token.isdecimal() and len(token) < 19:
        return "Y" if len(token) == 4 and 1000 <= int(token) <= 2300 else "n", int(token)
    if roman and token in _ROMAN:
        return "n", _ROMAN.index(token) + 1
    months = [i + 1 for i, names in enumerate(_MONTHS) if f" {token}" in f" {names}"]
    if len(token) >= 3 and len(months) == 1:
        return "M", months[0]
    return "", None if _FILLER.fullmatch(token) else token


def _from_numbers(shape: str, numbers: Array, words: frozenset[str]) -> pd.Index | None:
    """The times that labels of one `_Label.shape` spell. `numbers` is (len(shape), rows)."""
    if "Y" not in shape:
        return from_codes(numbers[0]) if shape == "n" and numbers.min() > 1e5 else None
    year = numbers[shape.index("Y")]
    others = np.delete(numbers, shape.index("Y"), axis=0)
    # 2000, 2000 [YR2000], 2000/2001 and 2000/01
    if shape == "Y" or (shape == "YY" and len(set(others[0] - year)) == 1):
        return pd.Index(year)
    if shape == "Yn" and np.ptp(year) and (others[0] == (year + 1) % 100).all():
        return pd.Index(year)
    if shape in ("Yn", "nY"):
        return _from_parts(year, others[0], min(words)[0] if words else None)
    if words - {"m", "d"}:
        return None
    if shape in ("YM", "MY"):
        return _periods(year, others[0], 12)
    # 1985 1/4 is the first of four quarters, unless some label has a later month.
    if shape == "Ynn" and (others[1] == 4).all() and others[0].max() == 4 and np.ptp(year):
        return _periods(year, others[0], 4)
    if shape in ("Ynn", "YMn", "MnY"):
        return _days(year, *others)
    if shape == "nMY":
        return _days(year, *others[::-1])
    if shape == "nnY":
        # A day above 12 settles which comes first.
        readings = [x for x in (_days(year, *others), _days(year, *others[::-1])) if x is not None]
        if len(readings) == 1 or (readings and readings[0].equals(readings[1])):
            return readings[0]
    return None


def _from_parts(year: Array, part: Array, letter: str | None) -> pd.Index:
    """Months and quarters as periods; half-years, weeks and the like as a year and a number."""
    times = None
    if letter == "m" or (letter is None and part.max() > 4):
        times = _periods(year, part, 12)
    elif letter in ("q", "k") or (letter in (None, "t") and part.max() == 4):
        times = _periods(year, part, 4)
    elif not np.ptp(part):
        # 2000A1, 2000JJ00
        times = pd.Index(year)
    return pd.MultiIndex.from_arrays([year, part]) if times is None else times


def _periods(year: Array, part: Array, per_year: int) -> pd.PeriodIndex | None:
    if part.min() < 1 or part.max() > per_year:
        return None
    ordinals = (year - 1970) * per_year + part - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if per_year == 12 else "Q")


def _days(year: Array, month: Array, day: Array) -> pd.DatetimeIndex | None:
    if month.min() < 1 or month.max() > 12 or day.max() > 31:
        return None
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (days.astype("datetime64[M]") == months).all()
    return pd.DatetimeIndex(days.astype("datetime64[us]")) if valid else None


def is_dated(times: pd.Index) -> bool:
    """Whether what `as_times` returned has dates or years, and not just row numbers."""
    numbers = times.dtype.kind in "iu" and not isinstance(times, pd.RangeIndex)
    return has_clock(times) or (numbers and not times.hasnans and are_years(times))


def marks_time(times: pd.Index) -> bool:
    """Like `is_dated`, but also true for decimal years, and for an index with a level of years."""
    if isinstance(times, pd.MultiIndex):
        return any(marks_time(level) for level in times.levels)
    return is_dated(times) or (times.dtype.kind in "iuf" and are_years(times))


def spells_time(labels: pd.Index) -> bool:
    """`marks_time` for labels that `as_times` has not read yet."""
    return marks_time(as_times(labels))


def varying_levels(index: pd.MultiIndex) -> list[pd.Index]:
    """The levels, without one that names the same unit, but not the same year, in every row."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    levels = [x.astype(int) if x.dtype.kind == "f" and (x % 1 == 0).all() else x for x in levels]
    return [level for level in levels if level.nunique(dropna=False) > 1 or is_dated(level)]


def _from_levels(index: pd.MultiIndex) -> pd.Index | None:
    """One level that dates every row, or years beside named months or quarters."""
    levels = varying_levels(index)
    parsed = [as_times(level) for level in levels]
    for times in parsed:
        if len(parsed) == 1 or (is_dated(times) and times.is_unique):
            return times
    years = [i for i, times in enumerate(parsed) if times.dtype.kind in "iu" and is_dated(times)]
    if len(years) != 1:
        return None
    year = parsed.pop(years[0])
    if not all(times.dtype.kind in "iu" for times in parsed):
        return _from_text([" ".join(map(str, row)) for row in zip(year, *parsed, strict=True)])
    if years[0] > 0 and not (year.is_monotonic_increasing or year.is_monotonic_decreasing):
        return None
    if len(parsed) == 2 and parsed[1].max() >= 28:
        return _days(year.to_numpy(int), parsed[0].to_numpy(int), parsed[1].to_numpy(int))
    return pd.MultiIndex.from_arrays([year, *parsed])
