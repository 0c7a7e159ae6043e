"""However dates are spelt and ordered, the fit is the clean one, or something is said."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from direct import MODELS, build
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from smconon import CommonCycleVECM, DataWarning, simulate

ROWS = 96
DAY = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
TRADING = pd.DatetimeIndex(pd.date_range("2010-01-04", periods=1500, freq=DAY).to_numpy())
GERMAN = "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez"
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
POLISH = "sty lut mar kwi maj cze lip sie wrz paź lis gru"


def named(names):
    return lambda p: [f"{names.split()[x.month - 1]} {x.year}" for x in p]


def zoned(p):
    return p.to_timestamp().tz_localize("Europe/Oslo").astype(str)


READ = {
    "M": ["%YM%m", "%Y-M%m", "%Y %b", "%Y%b", "%B %Y", "%b-%Y", "%m/%Y", "%m.%Y", "%Y:%m", "%m%Y",
          "%Y-%m", "%Y%m", "%Y年%m月", "01%b%Y", "%b 1, %Y", named(GERMAN), named(FRENCH), zoned,
          lambda p: p.strftime("%Y %b").str.upper(), lambda p: p.year + p.month / 100,
          lambda p: [f"{x.year}m{x.month}" for x in p],
          lambda p: pd.MultiIndex.from_arrays([p.year, p.strftime("%b")]),
          lambda p: pd.MultiIndex.from_arrays([p.year * 1.0, p.month * 1.0])],
    "Q": ["%YK%q", "%Y Q%q", "Q%q %Y", "%qQ%Y", "%Y:%q", "%Y.%q", "%Y-T%q", "%q. kvartal %Y",
          "%YKW0%q", lambda p: 10 * p.year + p.quarter,
          lambda p: [f"{x.year}-{('I', 'II', 'III', 'IV')[x.quarter - 1]}" for x in p]],
    "Y": ["%YA1", "%YJJ00",
          "YR%Y", "FY%Y", "%Y [YR%Y]", lambda p: [f"{x}/{(x + 1) % 100:02}" for x in p.year],
          lambda p: [*map(str, p.year[:-1]), f"{p.year[-1]}*"]],
    "W": [lambda p, form=form: p.to_timestamp().strftime(form) for form in ("%G-W%V", "%GU%V")],
    "D": ["%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%A, %B %d, %Y", "%d.%m.%Y %H:%M", zoned,
          "%Y-%m-%d 00:00:00 UTC"],
    "h": [lambda p: p.to_timestamp().tz_localize("UTC").tz_convert("Europe/Oslo").astype(str)],
}  # fmt: skip
UNREAD = {
    "M": ["%b%y", "%b-%y", "%yM%m", "01/%m/%Y", named(POLISH)],
    "Q": ["%qQ%y", "Q%q-%y", "%Y-%y Q%q"],
    "D": ["%d-%b-%y", "%d/%m/%y"],
}


def cases(spellings):
    return [(freq, form) for freq, forms in spellings.items() for form in forms]


def spelt(freq, form, rng):
    """Data on a random span of dates. The hours cross a change to summer time."""
    start = "2021-03-26" if freq == "h" else f"{rng.integers(1900, 2000)}-{rng.integers(1, 13)}"
    periods = pd.period_range(start, periods=ROWS, freq=freq)
    labels = form(periods) if callable(form) else periods.strftime(form)
    return simulate.random_walks(ROWS, 3, rng=rng).set_axis(labels)


def orders(data, rng):
    row = rng.integers(1, ROWS - 2)
    return {
        "rising": data,
        "newest first": data[::-1],
        "sorted": data.sort_index(),
        "shuffled": data.iloc[rng.permutation(ROWS)],
        "two exchanged": data.iloc[np.r_[:row, row + 1, row, row + 2 : ROWS]],
        "one lost": data.iloc[np.r_[:row, row + 1 : ROWS]],
    }


def outcome(cls, data):
    """The series as the model holds them, or the first thing that it says."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        try:
            return cls(data).endog
        except (ValueError, DataWarning) as said:
            return str(said)


@pytest.mark.parametrize(("freq", "form"), cases(READ))
def test_a_spelling_is_read_in_any_order_or_refused_with_a_cure(freq, form):
    rng = np.random.default_rng(0)
    for cls in MODELS:
        data = spelt(freq, form, rng)
        for order, given in orders(data, rng).items():
            found = outcome(cls, given)
            if order == "one lost":
                assert "period is missing" in found
                continue
            if order in ("shuffled", "two exchanged"):
                assert "sort_index()" in found
                found = outcome(cls, given.sort_index())
            assert np.array_equal(found, data), (order, found)


@pytest.mark.parametrize(("freq", "form"), cases(UNREAD))
def test_a_spelling_that_is_not_read_is_never_passed_over(freq, form):
    rng = np.random.default_rng(0)
    for cls in MODELS:
        for given in orders(spelt(freq, form, rng), rng).values():
            assert "pd.to_datetime" in outcome(cls, given)


def dated(index):
    return simulate.random_walks(len(index), 3).set_axis(index)


@pytest.mark.parametrize("cls", MODELS)
def test_a_text_index_is_kept_and_gives_the_clean_fit(cls):
    clean = dated(pd.period_range("2000-01", periods=ROWS, freq="M"))
    text = clean.set_axis(clean.index.strftime("%Y %b"))
    results = build(cls, text.sort_index()).fit(1)
    assert results.relations.index[-1] == "2007 Dec"
    assert_allclose(results.vectors, build(cls, clean).fit(1).vectors)


def test_lags_in_a_formula_and_forecasts_follow_the_dates():
    clean = dated(pd.period_range("2000-01", periods=ROWS, freq="M"))
    text = clean.set_axis(clean.index.strftime("%b %Y")).sort_index()
    found, expected = (
        CommonCycleVECM.from_formula("y1 + y2 ~ y3.diff()", x).fit(0) for x in (text, clean)
    )
    pd.testing.assert_frame_equal(found.forecast(1, {"y3": 1}), expected.forecast(1, {"y3": 1}))
    assert found.predict("Mar 2003").equals(found.fittedvalues.loc["Mar 2003":])


def test_labels_that_only_count():
    data = dated([f"obs{i}" for i in range(1, 1201)])
    assert np.array_equal(CommonCycleVECM(data).endog, data)
    with pytest.warns(DataWarning, match="do not rise"):
        CommonCycleVECM(data.sort_index())


@pytest.mark.parametrize(
    "index",
    [
        TRADING[:400],
        TRADING[:400][::-1],
        pd.date_range("1990", periods=ROWS, freq="QS"),
        pd.date_range("1990", periods=ROWS, freq="MS"),
        pd.date_range("1990", periods=ROWS, freq="W"),
    ],
)
def test_swapped_day_and_month_are_named(index):
    text = index.strftime("%d/%m/%Y")
    data = dated(pd.to_datetime(text, format="mixed"))
    for given in (data, data.sort_index()):
        said = outcome(CommonCycleVECM, given)
        assert "dayfirst=True" in said
        assert "sort_index" not in said
        assert "drop" not in said
    file = io.StringIO(data.set_axis(text).to_csv())
    assert CommonCycleVECM(pd.read_csv(file, index_col=0, parse_dates=True, dayfirst=True))


def last_of_each(rule):
    return pd.DatetimeIndex(TRADING.to_series().resample(rule).last().to_numpy())


@pytest.mark.parametrize(
    "index",
    [
        *(TRADING[start::step] for step in (1, 2, 3, 5, 6, 10, 21) for start in (0, 3)),
        last_of_each("W"),
        last_of_each("ME"),
        TRADING[:300].delete(slice(100, 107)),
        TRADING[:20].repeat(8) + pd.to_timedelta(np.tile(range(9, 17), 20), unit="h"),
        pd.Timestamp("2000") + pd.to_timedelta(np.arange(ROWS) * 45 + np.arange(ROWS) % 3 * 7, "D"),
        pd.MultiIndex.from_product([["NO"], range(1990, 2014), [1, 2, 3, 4]]),
        pd.MultiIndex.from_arrays([TRADING.year, TRADING.month, TRADING.day])[:200],
        pd.MultiIndex.from_product([TRADING[:9], range(24)], names=["date", "hour"]),
    ],
)
def test_ordinary_calendars_pass_in_silence(index):
    assert np.array_equal(outcome(CommonCycleVECM, dated(index)), dated(index))


def joined(first, count, second):
    early = pd.date_range(end="2004-12-31", periods=count, freq=first)
    return early.append(pd.date_range("2005", periods=ROWS, freq=second))


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    ("index", "message"),
    [
        (TRADING[:500].delete(slice(100, 350)), "hole of 36. days, between 2010-05-25 and 2011-05"),
        (TRADING[:300].delete(slice(100, 121)).to_period("D"), "hole of 3. days"),
        (TRADING[::5].delete([50, 51]), "hole"),
        (last_of_each("W").delete(50), "period is missing"),
        (joined("QS", ROWS, "MS"), "frequency changes"),
        (joined("QS", 12, "MS"), "frequency changes"),
        (joined("W-FRI", 10, "B"), "frequency changes"),
        (pd.Index([*range(1700, 1950, 5), *range(1950, 2000)]), "frequency changes"),
    ],
)
def test_holes_and_changes_of_frequency_are_named(cls, index, message):
    with pytest.raises((ValueError, DataWarning), match=message):
        cls(dated(index))


def test_only_the_rows_that_are_used_are_judged():
    data = dated(joined("QS", ROWS, "MS"))
    data.iloc[:ROWS, 0] = np.nan
    assert len(CommonCycleVECM(data).endog) == ROWS


@pytest.mark.parametrize(
    "index",
    [
        TRADING[2:400],
        pd.date_range("2010-01-06", periods=400, freq=DAY),
        pd.bdate_range("2020-01-07", periods=400, freq="C", weekmask="1111001").delete([7, 90]),
    ],
)
def test_seasons_follow_the_weekday(index):
    data, holiday = dated(index), pd.Timestamp("2010-12-24")
    past, future = data[data.index < holiday], data[data.index > holiday]
    past, future = (data[:-3], data[-3:]) if past.empty else (past, future[:3])
    dummies = pd.get_dummies(index.day_of_week, drop_first=True).set_axis(index).astype(float)
    series, extra = ["y1", "y2"], data[["y3"]]
    found = CommonCycleVECM(past[series], extra.loc[past.index], seasons=5, coint_rank=1).fit(0)
    both = extra.join(dummies.add_prefix("day"))
    expected = CommonCycleVECM(past[series], both.loc[past.index], coint_rank=1).fit(0)
    assert found.llf == pytest.approx(expected.llf, rel=1e-10)
    assert_allclose(found.forecast(3, future), expected.forecast(3, both.loc[future.index]))


def test_seasons_that_the_dates_cannot_give_are_refused():
    data = dated(TRADING[:300])
    with pytest.raises(ValueError, match=r"do not give 21 seasons.*reset_index\(drop=True\)"):
        CommonCycleVECM(data, seasons=21)
    found = CommonCycleVECM(data.reset_index(drop=True), seasons=21).fit(0)
    assert found.llf == CommonCycleVECM(data.to_numpy(), seasons=21).fit(0).llf


def test_periods_before_1677():
    data = dated(pd.period_range("1600", periods=ROWS, freq="Y"))
    figure = CommonCycleVECM(data, coint_rank=1).fit(1).get_forecast(2).plot()
    assert figure.axes[0].lines[1].get_xdata()[-1] == np.datetime64("1697-01-01")
    with pytest.raises(ValueError, match=r"missing from the index \(1607\)"):
        CommonCycleVECM(data.drop(data.index[7]))


@pytest.mark.parametrize(
    "index",
    [
        pd.interval_range(pd.Timestamp("2000"), periods=ROWS, freq="MS"),
        pd.date_range("2000", periods=ROWS, freq="5min").time,
    ],
)
def test_falling_intervals_and_times_of_day_are_warned_of(index):
    assert np.array_equal(outcome(CommonCycleVECM, dated(index)), dated(index))
    assert "do not rise" in outcome(CommonCycleVECM, dated(index)[::-1])


def test_quarters_written_as_fractions(rates):
    labels = [f"{date.year} {date.quarter}/4" for date in rates.index]
    forecast = CommonCycleVECM(rates.set_axis(labels)[::-1], coint_rank=1).fit(1).forecast(2)
    assert forecast.equals(
        CommonCycleVECM(rates.rename_axis(None), coint_rank=1).fit(1).forecast(2)
    )
