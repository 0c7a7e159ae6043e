"""A row's season: its time of day, weekday or month where the dates give one, or else a count."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from smconon.inputs.dates import spacing
from smconon.inputs.dates.periods import clock, has_clock
from smconon.inputs.dates.spellings import as_times, marks_time
from smconon.inputs.sample import Calendar, Sample
from smconon.inputs.tables.unused_dates import unused_dates
from smconon.inputs.warnings import DataWarning, warn
from smconon.numerics.linalg import Array

_DAY = 86_400
# Day 0 of datetime64 is a Thursday, and weeks begin on Monday.
_FIRST_MONDAY = 4 * _DAY


@dataclass(frozen=True)
class SeasonalCycle:
    """The slots of a day, a week or a year in which a sample has its rows.

    Attributes
    ----------
    length : int
        In seconds, or for a year in months.
    slots : ndarray
        The rows' distances from the start of the cycle, rising.
    """

    name: str
    length: int
    slots: Array

    def periods(self, moments: Array) -> Array:
        """A running count of the slots, which holidays and short days do not put out of step."""
        cycles, offsets = np.divmod(_ticks(moments, self.name), self.length)
        return cycles * len(self.slots) + self.slots.searchsorted(offsets)

    def gives(self, seasons: int) -> bool:
        """Whether this cycle's slots can serve as so many seasons."""
        # Several weeks or years make a cycle too. Several days do not, because of weekends.
        return seasons == len(self.slots) if self.name == "day" else seasons % len(self.slots) == 0

    @property
    def n_possible(self) -> int:
        """The number of slots if none were left out, as 7 for a working week."""
        return int(self.length // np.gcd.reduce([self.length, *np.diff(self.slots)]))


def _ticks(moments: Array, cycle: str) -> Array:
    """Times as whole numbers: months for a yearly cycle, and else seconds since a Monday."""
    if cycle == "year":
        return moments.astype("datetime64[M]").astype(np.int64)
    return moments.astype("datetime64[s]").astype(np.int64) - _FIRST_MONDAY


def _moments(*indexes: pd.Index) -> Array:
    """Local times. Where the first index has one row a day, the time of day is left out."""
    moments = clock(*indexes)
    days = moments.astype("datetime64[D]")
    return days if np.diff(days[: len(indexes[0])]).astype(int).all() else moments


def _cycles(moments: Array) -> list[SeasonalCycle]:
    """The cycles whose slots the rows mostly fill, one after another."""
    cycles = []
    for name, length in (("day", _DAY), ("week", 7 * _DAY), ("year", 12)):
        slots, counts = np.unique(_ticks(moments, name) % length, return_counts=True)
        if name == "week" and moments.dtype == "datetime64[D]":
            # A rare Saturday session does not make a six-day week.
            slots = slots[counts > counts.max() / 4]
        cycle = SeasonalCycle(name, length, slots)
        steps = np.diff(cycle.periods(moments))
        # An hour comes twice when the clocks go back, but a month holds one row only.
        fits = 1 < len(slots) < len(moments) and (name != "year" or steps.all())
        if fits and np.median(steps) == 1:
            cycles.append(cycle)
    return cycles


def _cycle_for(moments: Array, seasons: int) -> SeasonalCycle | None:
    return next((cycle for cycle in _cycles(moments) if cycle.gives(seasons)), None)


def with_seasons(sample: Sample, seasons: int) -> Sample:
    """The sample with periods that give each row its season, counted from the first row given."""
    if seasons < 2 or sample.rebuilt or len(sample.rows) <= seasons:
        return sample
    times = as_times(sample.index)
    if not has_clock(times):
        counted = _counted_periods(sample, times)
        if not marks_time(times) and ((np.diff(counted) - 1) % seasons).any():
            warn(
                f"The rows are not dated, so seasons={seasons} counts the rows that are left out "
                "too. If these have no season, as weekends have none among trading days, pass "
                "frame.dropna().reset_index(drop=True).",
                DataWarning,
            )
        return _with_periods(sample, counted)
    moments = _moments(times, as_times(sample.given["endog"].index)[:1])
    cycle = _cycle_for(moments[:-1], seasons)
    if cycle is None:
        _check_counting(times, moments[:-1], seasons)
        return _with_periods(sample, _counted_periods(sample, times))
    periods = cycle.periods(moments)
    return _with_periods(sample, periods[:-1] - periods[-1])


def _with_periods(sample: Sample, periods: Array) -> Sample:
    of_all_rows = sample.calendar.periods.copy()
    of_all_rows[sample.rows] = periods
    return replace(sample, calendar=Calendar(of_all_rows))


def _counted_periods(sample: Sample, times: pd.Index) -> Array:
    """Periods at the pace of the complete rows, which may be every third of those given."""
    given = sample.periods
    on_grid = spacing.grid(times)
    stride = int(np.median(np.diff(given)))
    return given if on_grid is None or stride == 1 else on_grid + given[0] // stride


def _check_counting(times: pd.Index, moments: Array, seasons: int) -> None:
    """Refuse seasons that never occur, and a count that would slip against the calendar."""
    for cycle in _cycles(moments):
        if seasons == cycle.n_possible:
            count = len(cycle.slots)
            raise ValueError(
                f"seasons={seasons} does not fit the dates, which have {count} rows a {cycle.name}."
                f" Pass seasons={count}, or leave seasons out and {_dummies(cycle.name)}"
            )
    if spacing.grid(times) is not None or _repeats_in_step(moments, seasons):
        return
    if moments.dtype == "datetime64[D]":
        cure = f"For the months, leave seasons out and {_dummies('year')}"
    else:
        cure = f"Give the local times, with tz_convert, or leave seasons out and {_dummies('day')}"
    raise ValueError(
        f"The dates are not evenly spaced and do not give {seasons} seasons: each holiday or short "
        "day would shift all later ones. To count the rows all the same, call "
        f"reset_index(drop=True). {cure}"
    )


def _repeats_in_step(moments: Array, seasons: int) -> bool:
    """Whether every whole day, or every whole year, has one row for each season."""
    for unit in "DY":
        counts = np.unique(moments.astype(f"datetime64[{unit}]"), return_counts=True)[1]
        if set(counts[1:-1]) == {seasons}:
            return True
    return False


def _dummies(cycle: str) -> str:
    """The end of an error message, which shows how to make seasonal dummies from the dates."""
    form = {"day": "%H:%M", "week": "%a", "year": "%b"}[cycle]
    return (
        "pass dummies, with the dates as a DatetimeIndex or PeriodIndex: "
        f"exog=pd.get_dummies(frame.dropna().index.to_series().dt.strftime({form!r}), "
        "drop_first=True).reindex(frame.index)."
    )


def future_periods(sample: Sample, seasons: int, steps: int, dates: pd.Index) -> Array:
    """The periods after the sample: by their `dates` as far as these go, and then by count."""
    periods = sample.periods
    times = as_times(sample.index)
    count = len(periods)
    if seasons > 1 and has_clock(times) and has_clock(dates):
        moments = _moments(times, dates)
        cycle = _cycle_for(moments[:count], seasons)
        if cycle is not None:
            dated = cycle.periods(moments)
            dated += periods[0] - dated[0]
            # Results saved by an earlier release may have counted their rows.
            if np.array_equal(dated[:count], periods):
                periods = dated
    counted = periods[-1] + np.arange(1, steps + 1)
    return np.concatenate([periods[count:], counted])[:steps]


def warn_of_unused_seasons(frame: pd.DataFrame, seasons: int) -> None:
    """Warn where a column of dates would give other seasons than the index, which only counts."""
    for dates in unused_dates(frame):
        times = as_times(dates)
        cycle = _cycle_for(_moments(times), seasons) if has_clock(times) else None
        if cycle is not None and ((np.diff(cycle.periods(_moments(times))) - 1) % seasons).any():
            warn(
                f"seasons={seasons} counts the rows, and falls out of step with the dates in "
                f"column {dates.name!r}. To follow them, use set_index({dates.name!r}).",
                DataWarning,
            )
