"""An index as plain arrays and text, which no version of pandas will outdate."""

import datetime
import zoneinfo
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset


def index_to_plain(index: pd.Index) -> dict[str, Any]:
    form, values, detail = _plain_parts(index)
    name = index.name if isinstance(index.name, str | int | None) else str(index.name)
    plain = {"form": form, "values": values, "name": name, "detail": detail}
    if form == "times" and index.freq is not None and not _has_a_name(index.freq):
        plain["offset"] = _offset_to_plain(index.freq)
    return plain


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
    if len(index) and all(isinstance(item, datetime.datetime) for item in index):
        return "moments", [item.isoformat() for item in index], None
    if all(isinstance(x, pd.Period) for x in index) and len({x.freq for x in index}) == 1:
        return _plain_parts(pd.PeriodIndex(list(index)))
    if all(isinstance(x, tuple) and x for x in index) and len(set(map(len, index))) == 1:
        return _plain_parts(pd.MultiIndex.from_tuples(index))
    return "labels", [x if isinstance(x, str | int | float) else str(x) for x in index], None


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    """A name for the zone that gives the same local times, in the sample and in forecasts."""
    if index.tz is None:
        return None
    times = index.append(index[-1] + pd.to_timedelta(np.arange(3 * 366), unit="D"))
    for name in _zone_names(index):
        with suppress(LookupError, ValueError, AttributeError):
            local = times.tz_convert(name)
            if local.tz and local.tz_localize(None).equals(times.tz_localize(None)):
                return name
    raise ValueError(
        f"The dates' time zone, {index.tz}, has no name under which it could be saved. Convert "
        "them with tz_convert to a named zone, or drop the zone with tz_localize(None)."
    )


def _zone_names(index: pd.DatetimeIndex) -> Iterator[str]:
    if str(index.tz) != "tzlocal()":
        yield str(index.tz)
    # dateutil shows a zone as its file, such as tzfile('/usr/share/zoneinfo/Europe/Oslo').
    path = str(index.tz).replace("\\", "/").rpartition("zoneinfo/")[2]
    yield "dateutil/" + path.removeprefix("tzfile('").removesuffix("')")
    yield str(datetime.timezone(index[0].utcoffset()))
    yield from sorted(zoneinfo.available_timezones() - {"localtime"})


def _usable(zone: str) -> str:
    """The zone, from another library if this pandas cannot work with this dateutil."""
    with suppress(AttributeError):
        if pd.Timestamp(0, tz=zone).tz:
            return zone
    return zone.removeprefix("dateutil/")


def _has_a_name(offset: Any) -> bool:
    """Whether `freqstr` says all. "C" leaves out the holidays."""
    with suppress(ValueError):
        return not hasattr(offset, "weekmask") and to_offset(offset.freqstr) == offset
    return False


def _offset_to_plain(offset: Any) -> dict[str, Any]:
    options = dict(offset.kwds)
    if (calendar := options.pop("calendar", None)) is not None:
        options["holidays"] = calendar.holidays
        options["weekmask"] = offset.weekmask
        if (np.busdaycalendar(offset.weekmask).weekmask != calendar.weekmask).any():
            options["weekmask"] = calendar.weekmask.astype(int).tolist()
    for end in {"start", "end"} & set(options):
        options[end] = [time.strftime("%H:%M") for time in options[end]]
    if "offset" in options:
        options["offset"] = options["offset"].total_seconds()
    if hasattr(options.get("weekday"), "n"):
        options["weekday"] = [options["weekday"].weekday, options["weekday"].n]
    kind = next(x for x in type(offset).__mro__ if getattr(pd.offsets, x.__name__, None) is x)
    return {"name": kind.__name__, "n": offset.n, "normalize": offset.normalize, **options}


def _offset_from_plain(name: str, **options: Any) -> Any:
    kind = getattr(pd.offsets, name)
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise TypeError(f"{name} is no frequency")
    if "holidays" in options:
        options["holidays"] = list(options["holidays"])
    if "offset" in options:
        options["offset"] = datetime.timedelta(seconds=options["offset"])
    if isinstance(options.get("weekday"), list):
        # pandas requires dateutil, whose weekdays an offset may hold.
        from dateutil.relativedelta import weekday

        options["weekday"] = weekday(*options["weekday"])
    return kind(**options)


def index_from_plain(
    form: str, values: Any, name: Any, detail: Any, offset: dict[str, Any] | None = None
) -> pd.Index:
    if form == "levels":
        return pd.MultiIndex.from_arrays(values)
    if form == "range":
        return pd.RangeIndex(*values, name=name)
    if form == "periods":
        return pd.PeriodIndex.from_ordinals(values, freq=detail, name=name)
    if form == "times":
        zone, freq = detail
        times = pd.DatetimeIndex(values, name=name)
        times = times if zone is None else times.tz_localize("UTC").tz_convert(_usable(zone))
        try:
            return pd.DatetimeIndex(times, freq=_offset_from_plain(**offset) if offset else freq)
        except ValueError:
            # pandas renames its frequencies from time to time, and the dates are enough.
            return pd.DatetimeIndex(times, freq="infer")
    if form == "days":
        values = [datetime.date.fromisoformat(text) for text in values]
    if form == "moments":
        values = [pd.Timestamp(text) for text in values]
    return pd.Index(values, name=name)
