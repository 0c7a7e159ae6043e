"""Where other rows lie in time from a sample's, which their trend and seasons depend on."""

import pandas as pd

from smconon.inputs.dates import spacing
from smconon.inputs.dates.labels import span
from smconon.inputs.dates.periods import on_one_scale, rows_at
from smconon.inputs.dates.spellings import as_times, is_dated
from smconon.inputs.sample import Sample
from smconon.inputs.warnings import DataWarning, warn


def distance(known: Sample, new: Sample) -> tuple[int, int]:
    """From the first complete row of `known` to that of `new`: in rows, and in periods.

    The two differ where the rows leave out dates that have a season, such as holidays.
    """
    new_times, times = on_one_scale(as_times(new.index), as_times(known.index))
    if is_dated(times) != is_dated(new_times):
        warn(
            "Only one of the sample and the new rows has dates, so the trend and the seasons start "
            "afresh in the first new row. To continue them, label the rows as the sample's are.",
            DataWarning,
        )
        return 0, 0
    for sign, sample, earlier, later in ((1, known, times, new_times), (-1, new, new_times, times)):
        (row,) = rows_at(earlier, later[:1]).tolist()
        if row >= 0:
            return sign * row, sign * int(sample.periods[row] - sample.periods[0])
    periods = _periods_apart(times, new_times)
    if periods is None:
        raise ValueError(
            "The model's trend or seasons count periods, and the dates do not say how many lie "
            f"between the sample, {span(known.index)}, and the new rows, {span(new.index)}. Start "
            "the new rows on a date of the sample, use append, or build a new model on them."
        )
    return periods, periods


def _periods_apart(times: pd.Index, new_times: pd.Index) -> int | None:
    """The same for rows that do not overlap, if all lie on one regular grid."""
    together = times.append(new_times)
    if together.dtype == object or not together.is_unique:
        return None
    together = together.sort_values()
    grid = spacing.grid(together)
    if grid is None:
        return None
    first, new_first = together.get_indexer([times[0], new_times[0]])
    return int(grid[new_first] - grid[first])
