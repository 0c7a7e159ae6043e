"""Dates decide a row's season, the rows that a date names, and the step of a future value."""

import io

import numpy as np
import pandas as pd
import pytest
from direct import MODELS, VECMS, build
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, DataWarning, screen_pairs, simulate
from smconon.inputs.dates.labels import place, row_labels, span
from smconon.inputs.sample import Calendar

SERIES, STEPS = ["y1", "y2"], 4
ZONES = ["Europe/London", "Europe/Berlin", "America/New_York", "Australia/Sydney"]
DAYS = pd.bdate_range("2019-09-03", "2019-12-20")
CHRISTMAS = pd.to_datetime(["2019-12-23", "2019-12-24", "2019-12-26", "2019-12-27"])


def dated(index, rng=0):
    return simulate.random_walks(len(index), 3, rng=rng).set_axis(index)


def fit(*data, **options):
    return CommonCycleVECM(*data, coint_rank=1, **options).fit(0)


def dummies(season):
    return pd.get_dummies(np.asarray(season), drop_first=True, dtype=float).to_numpy()


def unstated(index):
    """The same dates with no freq, as they come from a file."""
    return pd.DatetimeIndex(list(index))


def long_periods(rng, freq):
    """Months or quarters under each of their anchors, with their seasons."""
    periods = pd.period_range(f"{rng.integers(1960, 2000)}-{rng.integers(1, 13)}", None, 90, freq)
    starts, ends = periods.to_timestamp(), periods.to_timestamp(how="end")
    season = periods.month if freq == "M" else periods.quarter
    return season, [
        periods,
        periods.astype(str),
        starts,
        unstated(starts),
        starts + pd.Timedelta(days=14),
        ends,
        ends.normalize(),
        unstated(starts + pd.offsets.BMonthEnd(1 if freq == "M" else 3)),
        starts.tz_localize(rng.choice(ZONES)),
        starts.tz_localize("Europe/London").tz_convert("UTC"),
    ]


def trading_days(rng, week):
    """Days with holidays, of which one lies in the forecast."""
    start = pd.Timestamp("2015") + pd.Timedelta(days=int(rng.integers(1500)))
    days = pd.bdate_range(start, periods=300, freq="C", weekmask=week)
    days = unstated(days.delete([*rng.choice(range(9, 290, 9), 6, replace=False), 297]))
    closes = days + pd.Timedelta(hours=16)
    return days.day_of_week, [
        days,
        days.to_period("D"),
        days.strftime("%d %b %Y"),
        days.tz_localize(rng.choice(ZONES)),
        days.tz_localize("Europe/London").tz_convert("UTC"),
        closes.tz_localize("America/New_York").tz_convert("UTC"),
    ]


def bars(rng):
    """Seven bars a day across a change of the clocks. The sample's last day closes early."""
    days = pd.bdate_range("2021-10-01", periods=30)
    times = days.repeat(7) + pd.to_timedelta(np.tile(range(10, 17), 30), unit="h")
    short_day = 7 * rng.integers(2, 25)
    times = times.delete([short_day + 5, short_day + 6, 201, 202])[:-4]
    return times.hour, [times, times.astype(str), *(times.tz_localize(zone) for zone in ZONES)]


def hours(rng):
    """Every hour, with a change of the clocks in the sample or in the forecast."""
    end = rng.choice(["2021-03-28 04:00", "2021-10-31 03:00", "2021-04-02", "2021-11-04"])
    times = pd.date_range(end=str(end), periods=300, freq="h", tz="Europe/Berlin")
    return times.hour, [times, unstated(times)]


CALENDARS = {
    "months": lambda rng: long_periods(rng, "M"),
    "quarters": lambda rng: long_periods(rng, "Q"),
    "five days": lambda rng: trading_days(rng, "1111100"),
    "Sunday to Thursday": lambda rng: trading_days(rng, "1111001"),
    "bars": bars,
    "hours": hours,
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("calendar", CALENDARS)
def test_the_same_numbers_give_the_same_fit_seasons_and_forecasts(calendar, seed):
    """The reference is statsmodels on plain arrays, with a dummy for each true season."""
    rng = np.random.default_rng(seed)
    season, indexes = CALENDARS[calendar](rng)
    numbers = dated(range(len(season)), rng).to_numpy()
    exog = np.column_stack([numbers[:, 2], dummies(season)])
    expected = VECM(numbers[:-STEPS, :2], exog[:-STEPS], deterministic="co").fit()
    forecast = expected.predict(STEPS, exog_fc=exog[-STEPS:])
    seasonals = []
    for index in indexes:
        data = pd.DataFrame(numbers, index, [*SERIES, "x"])
        past = data.iloc[:-STEPS]
        endog, x = (part.iloc[:: rng.choice([1, -1])] for part in (past[SERIES], past["x"]))
        results = fit(endog, x, seasons=season.nunique())
        assert results.llf == pytest.approx(expected.llf, rel=1e-9)
        seasonals.append(results.det_coef.to_numpy())
        file = io.BytesIO()
        results.save(file)
        for future in (data.iloc[-STEPS:], data.iloc[rng.permutation(len(data))]):
            assert_allclose(results.forecast(STEPS, future), forecast, rtol=1e-7)
        assert_allclose(smconon.load(file).forecast(STEPS, data), forecast, rtol=1e-7)
    assert_allclose(seasonals, [seasonals[0]] * len(indexes), rtol=1e-7)


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_any_anchor_matches_any_other(freq):
    rng = np.random.default_rng(0)
    _, indexes = long_periods(rng, freq)
    periods, data = indexes[0], dated(indexes[0])
    expected = fit(data[SERIES].to_numpy()[:80], data["y3"].to_numpy()[:80])
    year = periods[40].year
    in_year = expected.fittedvalues.loc[np.flatnonzero(periods.year == year)]
    for own, other in zip(indexes, indexes[3:] + indexes[:3], strict=True):
        x = data["y3"].set_axis(other)
        results = fit(data[SERIES].set_axis(own).iloc[:80], x.iloc[:80][::-1])
        assert_allclose(results.forecast(3, x), expected.forecast(3, x.to_numpy()[80:83]))
        for first, last in [
            (f"{year}Q1", f"{year}Q4"),
            (pd.Period(f"{year}Q1"), pd.Period(f"{year}Q4")),
            (f"{year}", f"{year}"),
            (f"{year}-01-01", f"{year}-12-31"),
        ]:
            assert_allclose(results.predict(first, last), in_year)


@pytest.mark.parametrize("freq", ["QS", "QS-OCT", "QE-MAR", "BQS", "MS", "W", "B"])
def test_a_quarter_is_the_calendars_whatever_the_freq(freq):
    results = fit(dated(pd.date_range("2011-06", "2016", freq=freq)))
    fitted = results.fittedvalues
    assert results.predict("2012Q1", "2012Q4").equals(fitted[fitted.index.year == 2012])


@pytest.mark.filterwarnings("ignore:missing='drop' closed")
@pytest.mark.parametrize("cls", VECMS)
@pytest.mark.parametrize(
    ("index", "kept", "seasons"),
    [
        (pd.period_range("1980-01", periods=240, freq="M"), lambda x: x.month % 3 == 0, 4),
        (pd.date_range("1980-01", periods=240, freq="ME"), lambda x: x.month <= 9, 9),
        (pd.date_range("2018-01-06", periods=240), lambda x: x.day_of_week < 5, 5),
        (pd.date_range("2018", periods=1500), lambda x: x.is_month_end, 12),
        (pd.date_range("2018", periods=700), lambda x: x.day_of_week == 4, 4),
    ],
)
def test_seasons_are_those_of_the_complete_rows(cls, index, kept, seasons):
    data = dated(index)[SERIES]
    data[~kept(index)] = np.nan
    found = build(cls, data, seasons=seasons, missing="drop").fit(0)
    expected = build(cls, data.dropna().to_numpy(), seasons=seasons).fit(0)
    assert_allclose(found.params, expected.params, rtol=1e-7)
    assert_allclose(found.forecast(1), expected.forecast(1))


def test_the_first_season_is_that_of_the_first_row_given():
    data = dated(DAYS)
    expected = fit(data.to_numpy()[2:], seasons=5, first_season=2)
    data.iloc[:2] = np.nan
    assert_allclose(fit(data, seasons=5).det_coef, expected.det_coef)


def test_a_fit_that_was_saved_with_counted_rows_goes_on_counting():
    data = dated(pd.bdate_range("2020", periods=100, freq="C", holidays=["2020-02-17"]))
    found = fit(data, seasons=5, dates=Calendar(np.arange(100))).forecast(5)
    assert_allclose(found, fit(data.to_numpy(), seasons=5).forecast(5))


def test_counting_that_keeps_step_with_the_calendar_passes_in_silence():
    local = pd.bdate_range("2021-10-15", periods=30).repeat(7)
    local += pd.to_timedelta(np.tile(range(10, 17), 30), unit="h")
    in_utc = local.tz_localize("America/New_York").tz_convert("UTC")
    twice_a_month = unstated(pd.date_range("2000", periods=210, freq="SMS"))
    four_weeks = pd.date_range("2000", periods=210, freq="4W")
    for index, seasons in [(in_utc, 7), (twice_a_month, 24), (four_weeks, 12)]:
        data = dated(index)
        assert fit(data, seasons=seasons).llf == fit(data.to_numpy(), seasons=seasons).llf
    short_day = dated(in_utc.delete([19, 20]))
    with pytest.raises(ValueError, match="tz_convert"):
        fit(short_day, seasons=7)
    expected = fit(short_day.to_numpy(), dummies(local.delete([19, 20]).hour))
    assert fit(short_day.tz_convert("America/New_York"), seasons=7).llf == pytest.approx(
        expected.llf
    )


def test_a_holiday_among_the_future_dates_labels_the_forecast():
    data, future = dated(DAYS), dated(CHRISTMAS)["y3"]
    for role in ("exog", "exog_coint", "conditioning"):
        results = fit(data[SERIES], **{role: data["y3"]})
        found = results.forecast(4, **{role: future})
        assert found.index.equals(CHRISTMAS)
        assert_allclose(found, results.forecast(4, **{role: future.to_numpy()}))


def test_a_weekend_is_no_future_of_trading_days():
    data, weekend = dated(DAYS), dated(pd.date_range("2019-12-21", periods=2))
    with pytest.warns(DataWarning, match="where the sample ends, to 2019-12-21"):
        fit(data[SERIES], data["y3"]).forecast(2, weekend)


def test_any_dated_input_moves_the_seasons_past_a_holiday():
    days = pd.bdate_range(end="2019-12-24", periods=200).append(CHRISTMAS[2:3])
    data, weekdays = dated(days), dummies(days.day_of_week)
    past, z = data[SERIES][:-1], data["y3"]
    found = CoNonLinearVECM(past, seasons=5, transition=z[:-1], deterministic="co").fit(0)
    expected = CoNonLinearVECM(past, weekdays[:-1], transition=z[:-1], deterministic="co").fit(0)
    assert_allclose(
        found.forecast(1, transition=z), expected.forecast(1, weekdays[-1:], transition=z)
    )
    found = fit(past, seasons=5, conditioning=z[:-1])
    expected = fit(past, weekdays[:-1], conditioning=z[:-1])
    assert_allclose(
        found.forecast(1, conditioning=z), expected.forecast(1, weekdays[-1:], conditioning=z)
    )


def test_future_inputs_must_agree_on_the_holiday():
    data, x = dated(DAYS), dated(DAYS, 1)["y1"].rename("x")
    results = fit(data[SERIES], x, conditioning=data["y3"])
    every_day = pd.Series(1.0, pd.bdate_range("2019-12-23", periods=4))
    with pytest.raises(ValueError, match="Step 3 is 2019-12-25 in conditioning, but 2019-12-26"):
        results.forecast(4, every_day.set_axis(CHRISTMAS), conditioning=every_day)
    agreed = every_day.set_axis(CHRISTMAS)
    assert results.forecast(4, agreed, conditioning=agreed).index.equals(CHRISTMAS)


@pytest.mark.parametrize("freq", ["D", "W", "MS", "h"])
def test_only_trading_days_may_skip_a_date(freq):
    data = dated(pd.date_range("2019", periods=100, freq=freq))
    with pytest.raises(ValueError, match="no single row for"):
        fit(data[SERIES][:90], data["y3"][:90]).forecast(3, data.iloc[[90, 92, 93]])


def test_row_numbers_of_future_values():
    data = dated(pd.RangeIndex(220))
    results, ahead = fit(data[SERIES][:200], data["y3"][:200]), data["y3"][200:204]
    expected = results.forecast(4, ahead.to_numpy())
    for labels in (range(200, 204), range(4), range(1, 5), CHRISTMAS):
        assert results.forecast(4, ahead.set_axis(labels)).equals(expected)
    for labels in (range(210, 214), range(196, 200), [200, 201, 203, 204], CHRISTMAS[::-1]):
        with pytest.warns(DataWarning, match="does not continue the sample") as caught:
            results.forecast(4, ahead.set_axis(labels))
        assert len(caught) == 1


@pytest.mark.parametrize(
    "index",
    [
        pd.MultiIndex.from_arrays([DAYS.year, DAYS.month, DAYS.day]),
        pd.MultiIndex.from_product([range(1990, 2010), range(1, 5)]),
        pd.MultiIndex.from_product([DAYS[:20], range(4)], names=["date", "hour"]),
        pd.date_range("2000", periods=80, freq="W").strftime("%G-W%V"),
        pd.Index([f"t{number}" for number in range(980, 1060)]),
    ],
)
def test_one_future_row_is_read_as_the_samples_labels_are(index):
    data = dated(index)
    results = fit(data[SERIES].iloc[:70], data["y3"].iloc[:70])
    assert_allclose(results.forecast(1, data.iloc[70:71]), results.forecast(1, [data.iat[70, 2]]))
    with pytest.raises((ValueError, DataWarning), match="forecast"):
        results.forecast(1, data.iloc[5:6])


def test_a_timestamp_names_its_own_row():
    hourly = pd.date_range("2020", periods=90, freq="h")
    for index in (hourly, hourly.tz_localize("Asia/Tokyo"), hourly + pd.Timedelta(7, "ns")):
        assert fit(dated(index)).predict(index[24], index[48]).index.equals(index[24:49])
    closes = DAYS + pd.Timedelta(hours=16)
    assert fit(dated(closes)).predict(DAYS[9], DAYS[20].date()).index.equals(closes[9:21])
    for start, end in [("2018", None), (None, "2018"), ("2020Q1", None), ("2019-09-14",) * 2]:
        with pytest.raises(ValueError, match="use forecast"):
            fit(dated(DAYS)).predict(start, end)


def test_from_vecm_says_when_it_pairs_other_labels_by_position():
    data = dated(pd.period_range("1990Q1", periods=80, freq="Q"))
    source = VECM(data[SERIES], exog_coint=data[["y3"]].shift(4, freq="Q"))
    with pytest.warns(DataWarning, match="paired by position"):
        assert CommonCycleVECM.from_vecm(source).fit(0).llf == pytest.approx(source.fit().llf)


@pytest.mark.parametrize("blank_after", [0, 60, 120])
@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000", periods=120, freq="MS"),
        pd.period_range("2000", periods=120, freq="Q"),
        pd.RangeIndex(1900, 2020),
        pd.MultiIndex.from_product([range(1990, 2020), range(1, 5)]),
    ],
)
def test_lines_of_bare_commas_are_no_rows(index, blank_after):
    data = dated(index).round(3)
    lines = data.reset_index().to_csv(index=False).splitlines()
    blank = "," * lines[0].count(",")
    lines[blank_after + 1 : blank_after + 1] = [blank, blank]
    text, levels = "\n".join(lines), list(range(index.nlevels))
    read = pd.read_csv(io.StringIO(text), index_col=levels)
    for cls in MODELS:
        for model in (cls(read), cls.from_formula("y1 + y2 + y3", read)):
            assert np.array_equal(model.endog, data)
            assert index.nlevels > 1 or repr(model) == repr(cls(data))
    assert screen_pairs(read).equals(screen_pairs(data))


def test_a_row_of_codes_above_the_dates_is_left_out():
    data = dated(pd.period_range("1990-01", periods=120, freq="M"))
    flat = data.reset_index(drop=True).assign(sasdate=data.index.strftime("%m/1/%Y"))
    codes = pd.DataFrame({"y1": [2], "y2": [5], "y3": [2], "sasdate": ["Transform:"]})
    table = pd.concat([codes, flat], ignore_index=True)
    for cls in MODELS:
        with pytest.warns(DataWarning, match=r"'Transform:' has no date.*frame.iloc\[1:\]"):
            assert np.array_equal(cls.from_formula("y1 + y2 + y3", table).endog, data)
        assert np.array_equal(cls.from_formula("y1 + y2 + y3", table.iloc[1:]).endog, data)
    with pytest.warns(DataWarning, match="'Transform:' has no date"):
        assert screen_pairs(table)["nobs"].max() == 120


@pytest.mark.parametrize(
    ("freq", "first", "last"),
    [
        ("QS", "1959Q3", "1960Q1"),
        ("QE", "1959Q3", "1960Q1"),
        ("BQE", "1959Q3", "1960Q1"),
        ("MS", "1959-07", "1959-09"),
        ("BME", "1959-07", "1959-09"),
        ("QS-DEC", "1959Q3", "1960Q1"),
        ("YE-JUN", "1960-06", "1962-06"),
        ("QE-JAN", "1959-07", "1960-01"),
        ("YS", "1960", "1962"),
        ("YE", "1959", "1961"),
        ("W", "1959-07-05", "1959-07-19"),
        ("D", "1959-07-01", "1959-07-03"),
    ],
)
def test_dates_are_written_as_their_periods(freq, first, last):
    index = pd.date_range("1959-07", periods=3, freq=freq)
    for dates in (index, unstated(index), index.tz_localize("America/New_York")):
        assert span(dates) == f"{first} to {last}"
        assert place(dates, -1) == last
        assert row_labels(dates)[::2] == [first, last]
    assert row_labels(index[:1]) == [first]
