"""Aligning a model's inputs into one complete sample, oldest row first."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from smconon.inputs import limits
from smconon.inputs.dates.periods import has_clock
from smconon.inputs.dates.timeline import Timeline, missing_period, place, timeline, with_frequency
from smconon.inputs.options import one_of, quoted
from smconon.inputs.tables.alignment import explain_no_overlap, matching_rows
from smconon.inputs.tables.columns import Columns, read_columns
from smconon.inputs.tables.frames import without_blank_rows
from smconon.inputs.tables.suspects import warn_of_dates_across, warn_of_sentinels
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import COLLINEAR, Array, diagonal, least_squares, triangular
from smconon.storage.records import storable

MISSING = ("trim", "raise", "drop")
_PREFIXES = {
    "endog": "y", "exog": "x", "exog_coint": "w", "nonlinear": "term", "transition": "z",
    "conditioning": "c",
}  # fmt: skip


@storable("calendar")
@dataclass(frozen=True)
class Calendar:
    """The periods that a sample's rows were given, which fix their seasons.

    Passed as `dates`, it rebuilds a model as it was: the rows are not sorted or checked again.

    Attributes
    ----------
    periods : ndarray
        The period of every row given, counted from the first.
    week : str or None
        Part of the file format. Nothing reads it, since the dates show the working week.
    """

    periods: Array
    week: str | None = None


@dataclass(frozen=True)
class Sample:
    """The complete rows of every input.

    Attributes
    ----------
    given : dict
        Each input by its argument's name, oldest row first, before any row is dropped.
    rows : ndarray
        The positions in `given` of the complete rows.
    rebuilt : bool
        Whether the sample was made again from a `Calendar`, and so was checked before.
    """

    given: dict[str, Columns]
    rows: Array
    calendar: Calendar
    index: pd.Index
    rebuilt: bool = False

    @property
    def periods(self) -> Array:
        return self.calendar.periods[self.rows]

    def values(self, role: str) -> Array:
        if role not in self.given:
            return np.empty((len(self.rows), 0))
        values = self.given[role].values
        # Each series is contiguous in memory, which makes sums over time fast.
        return np.array(values if len(values) == len(self.rows) else values[self.rows], order="F")

    def names(self, role: str) -> list[str]:
        return self.given[role].names if role in self.given else []

    def all_series(self) -> tuple[Array, list[str]]:
        """`endog` and `exog` side by side, for the models that treat them alike."""
        series = np.hstack([self.values("endog"), self.values("exog")])
        return series, self.names("endog") + self.names("exog")

    def frame(self, role: str) -> pd.DataFrame:
        return pd.DataFrame(self.values(role), self.index, self.names(role), copy=False)


def read_sample(
    inputs: Mapping[str, Any],
    dates: Any,
    freq: Any,
    missing: str,
    unused_rows: Mapping[str, int] | None = None,
) -> Sample:
    """Check and align the inputs. `unused_rows` at an input's start may be missing."""
    one_of("missing", missing, MISSING)
    given = {"endog": read_columns(inputs["endog"], "endog", "y", dated_by=...)}
    for role, data in inputs.items():
        if role != "endog" and data is not None:
            dated_by = getattr(given["endog"].index, "name", None)
            item = read_columns(data, role, _PREFIXES[role], dated_by)
            if item.names:
                given[role] = item
    rebuilt = isinstance(dates, Calendar)
    given, index = on_common_index(given, None if rebuilt else dates)
    filled, index = without_blank_rows(index, [item.values for item in given.values()])
    axis = None if rebuilt else timeline(index)
    if axis is not None:
        warn_of_dates_across(given["endog"].names, index)
        index = axis.index if freq is None else with_frequency(axis, freq)
    order = slice(None) if axis is None else axis.order
    for role, item in given.items():
        given[role] = Columns(item.values[filled][order], item.names, index)
    for role, count in (unused_rows or {}).items():
        if role in given:
            np.nan_to_num(given[role].values[:count], copy=False, posinf=np.inf, neginf=-np.inf)

    values = np.concatenate([item.values for item in given.values()], axis=1)
    names = [name for item in given.values() for name in item.names]
    rows = complete_rows(values, names, index, missing)
    kept = index if len(rows) == len(index) else index[rows]
    if axis is None:
        return Sample(given, rows, dates, kept, rebuilt=True)
    _check_spacing(axis, rows, kept, missing)
    warn_of_sentinels(values if len(rows) == len(index) else values[rows], names, kept)
    return Sample(given, rows, Calendar(axis.periods), kept)


def on_common_index(given: dict[str, Columns], dates: Any) -> tuple[dict[str, Columns], pd.Index]:
    """The inputs with their rows matched to the first index among them, and the rows' labels."""
    length = len(given["endog"].values)
    indexes = [item.index for item in given.values() if item.index is not None]
    index = indexes[0] if indexes else pd.RangeIndex(length)
    if dates is not None:
        dates = pd.Index(dates)
        if len(dates) != length:
            raise ValueError(f"dates has {len(dates)} entries, but endog has {length} rows.")
        # An array's rows are those of `dates`, and another input may have them in another order.
        if given["endog"].index is None and has_clock(index) and index.isin(dates).all():
            index = dates
    aligned = {}
    for role, item in given.items():
        values = item.values
        if item.index is not None and item.index is not index and not item.index.equals(index):
            values = values[matching_rows(item, role, index)]
        if len(values) != length:
            raise ValueError(
                f"{role} ({quoted(item.names)}) has {len(values)} rows, but endog has "
                f"{length}. Give a row of {role} for each date of endog."
            )
        aligned[role] = Columns(values, item.names)
    return aligned, index if dates is None else dates


def complete_rows(values: Array, names: list[str], index: pd.Index, missing: str) -> Array:
    """The rows that have every value. What `missing` does not allow is refused."""
    if np.isfinite(values).all():
        return np.arange(len(values))
    absent = np.isnan(values)
    if absent.all(axis=0).any():
        raise ValueError(
            f"Series {names[absent.all(axis=0).argmax()]!r} is empty. Drop it, or if it comes from "
            "center() or standardize(), drop the missing values that they spread."
        )
    rows = np.flatnonzero(~absent.any(axis=1))
    if not len(rows):
        cure = explain_no_overlap(absent, names, index) or "Use fewer series."
        raise ValueError(f"No date has a value for all of {quoted(names)}. {cure}")
    infinite = np.argwhere(np.isinf(values[rows]))
    if len(infinite):
        row, column = infinite[0]
        raise ValueError(
            f"Series {names[column]!r} is infinite at {place(index, rows[row])}, as after a "
            "division by zero or the log of zero. Correct the value, or end the sample there."
        )
    if missing == "trim":
        absent[: rows[0]] = absent[rows[-1] :] = False
    if missing != "drop" and absent.any():
        row, column = np.argwhere(absent)[0]
        cure = (
            "Fill the gap, use the dates on one side of it, or pass missing='drop' to close it."
            if rows[0] < row < rows[-1]
            else "Pass missing='trim' to drop incomplete rows at the ends."
        )
        raise ValueError(f"Series {names[column]!r} is missing at {place(index, row)}. {cure}")
    return rows


def _check_spacing(axis: Timeline, rows: Array, index: pd.Index, missing: str) -> None:
    periods = axis.periods[rows]
    # Gaps that a swap or a change of frequency explains call for another cure.
    about_spacing = axis.spacing_caution(slice(rows[0], rows[-1] + 1)) if len(rows) else None
    cautions = [axis.order_caution, about_spacing]
    if len(rows) and periods[-1] - periods[0] >= len(periods):
        gaps = np.flatnonzero(np.diff(periods) > 1)
        row = int(gaps[0])
        if missing != "drop":
            raise ValueError(about_spacing or missing_period(index, row))
        where = f"the first between {place(index, row)} and {place(index, row + 1)}"
        cautions.append(closed_gaps(len(gaps), where))
    for caution in filter(None, cautions):
        warn(caution, DataWarning)


def closed_gaps(count: int, example: str) -> str:
    return (
        f"missing='drop' closed gaps in the sample ({count} in all), {example}. "
        "Lags and differences now reach across them."
    )


def check_names(names: list[str]) -> None:
    if len(set(names)) < len(names):
        repeated = [name for name, count in Counter(names).items() if count > 1]
        raise ValueError(
            f"The name {repeated[0]!r} is used twice among the series and the model's other "
            "terms. Rename or drop one."
        )


def check_size(rows: int, needed: int, width: int, cure: str) -> None:
    """Refuse a design that is too short, or too large to hold, before it is built."""
    what = f"This specification, of {width:,} columns on {rows:,} rows,"
    limits.check_memory(max(rows, width) * width, what, cure)
    if rows < needed:
        raise ValueError(
            f"Too few rows: this specification needs at least {needed} complete rows, and the "
            f"data have {rows}. Use a longer sample. {cure}".strip()
        )


def check_series(values: Array, names: list[str], index: pd.Index) -> None:
    """Refuse a constant series, and one that is a linear combination of others."""
    spread = np.ptp(values, axis=0)
    flat = spread <= 1e-14 * np.abs(values[0])
    if flat.any():
        raise ValueError(
            f"Series {names[flat.argmax()]!r} is constant from {place(index, 0)} to "
            f"{place(index, -1)}. Drop it."
        )
    centred = (values - values.mean(axis=0)) / spread
    check_collinearity(triangular(centred), names, tolerance=1e-9)


def dependent_columns(factor: Array, tolerance: float) -> Array:
    """Which columns are combinations of earlier ones, given their triangular factor."""
    return ~(diagonal(factor) ** 2 > tolerance**2 * (factor**2).sum(axis=0))


def check_collinearity(factor: Array, names: list[str], tolerance: float = COLLINEAR) -> None:
    dependent = dependent_columns(factor, tolerance)
    if not dependent.any():
        return
    column = int(dependent.argmax())
    norms = np.linalg.norm(factor, axis=0)
    if norms[column] == 0:
        raise ValueError(f"{names[column]!r} is zero on every date that is used. Drop it.")
    weights = least_squares(factor[:, :column], factor[:, [column]])[:, 0] * norms[:column]
    others = [names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6 * norms[column])]
    raise ValueError(
        f"{names[column]!r} is collinear with {quoted(others)} over the whole sample: it is "
        "an exact linear combination of them. Drop one of these."
    )
