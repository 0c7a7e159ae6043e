"""An index as plain arrays and text, which no version of pandas will outdate."""

import datetime
from typing import Any

import pandas as pd


def index_to_plain(index: pd.Index) -> dict[str, Any]:
    form, values, detail = _plain_parts(index)
    name = index.name if isinstance(index.name, str | int | None) else str(index.name)
    return {"form": form, "values": values, "name": name, "detail": detail}


def _plain_parts(index: pd.Index) -> tuple[str, Any, Any]:
    if isinstance(index, pd.MultiIndex):
        return "levels", [index.get_level_values(i) for i in range(index.nlevels)], None
    if isinstance(index, pd.RangeIndex):
        return "range", [index.start, index.stop, index.step], None
    if isinstance(index, pd.PeriodIndex):
        return "periods", index.asi8, index.freqstr
    if isinstance(index, pd.DatetimeIndex):
        utc = index if index.tz is None else index.tz_convert(None)
        return "times", utc.to_numpy(), [_zone_name(index), index.freqstr]
    if index.dtype.kind in "fiubm":
        return "numbers", index.to_numpy(), None
    if len(index) and all(type(item) is datetime.date for item in index):
        return "days", [item.isoformat() for item in index], None
    return "labels", [x if isinstance(x, str | int | float) else str(x) for x in index], None


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    if index.tz is None:
        return None
    try:
        pd.Timestamp(0, tz=str(index.tz))
    except (LookupError, ValueError):
        # A zone with no portable name is kept as its offset on the first date.
        return str(datetime.timezone(index[0].utcoffset()))
    return str(index.tz)


def index_from_plain(form: str, values: Any, name: Any, detail: Any) -> pd.Index:
    if form == "levels":
        return pd.MultiIndex.from_arrays(values)
    if form == "range":
        return pd.RangeIndex(*values, name=name)
    if form == "periods":
        return pd.PeriodIndex.from_ordinals(values, freq=detail, name=name)
    if form == "times":
        zone, freq = detail
        times = pd.DatetimeIndex(values, name=name)
        times = times if zone is None else times.tz_localize("UTC").tz_convert(zone)
        try:
            return pd.DatetimeIndex(times, freq=freq)
        except ValueError:
            # pandas renames its frequencies from time to time, and the dates are enough.
            return pd.DatetimeIndex(times, freq="infer")
    if form == "days":
        values = [datetime.date.fromisoformat(text) for text in values]
    return pd.Index(values, name=name)
