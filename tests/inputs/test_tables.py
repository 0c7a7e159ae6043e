"""What a table holds besides series: units, dates, codes and text. And tables of other packages."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from direct import MODELS
from statsmodels.datasets import grunfeld, macrodata

from smconon import (
    CommonCycleVECM,
    DataWarning,
    InducedOrderCoint,
    NonparamCotrend,
    screen_pairs,
    simulate,
)
from smconon.inputs.tables.suspects import warn_of_dates_across

MONTHS = pd.period_range("1990-01", periods=120, freq="M")
DAYS = pd.bdate_range("2019-10", periods=120)
product = pd.MultiIndex.from_product


@pytest.fixture
def clean():
    return (simulate.common_cycle(120) + 50).round(2).set_axis(MONTHS).set_axis(list("abc"), axis=1)


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    "index",
    [
        product([["DE", "FR"], MONTHS[:60]]),
        product([[1, 2, 3], range(1970, 2010)]),
        product([range(1970, 2030), [1, 2]], names=["year", "firm_id"]),
        product([["DE", "FR"], range(1990, 2005), [1, 2, 3, 4]]),
        product([["DE", "FR"], MONTHS[:60]]).to_flat_index(),
        MONTHS[:60].append(MONTHS[:60]),
        MONTHS[:60].repeat(2),
    ],
)
def test_a_stacked_panel_is_refused(clean, cls, index):
    with pytest.raises(ValueError, match=r"stacked panel.*unstack"):
        cls(clean.set_axis(index))


@pytest.mark.parametrize(
    "levels",
    [[range(1970, 2010), [1, 2, 3]], [MONTHS[:60], ["DE", "FR"]], [["DE", "FR"], range(60)]],
)
def test_a_level_that_may_hold_units_is_warned_of(clean, levels):
    with pytest.warns(DataWarning, match="may be a stacked panel"):
        NonparamCotrend(clean.set_axis(product(levels)))


@pytest.mark.parametrize(
    "bars", [range(1, 7), range(1000, 1030, 5), [f"{hour}:00" for hour in range(10, 16)]]
)
def test_a_date_beside_a_bar_is_no_panel(clean, bars):
    flat = clean.reset_index(drop=True).assign(date=DAYS[:20].repeat(6), slot=np.tile(bars, 20))
    for cls in MODELS:
        assert np.array_equal(cls.from_formula("a + b + c", flat).endog, clean)
        assert np.array_equal(cls(flat.set_index(["date", "slot"])).endog, clean)


@pytest.mark.parametrize("digits", [1, 9])
def test_a_series_that_rises_steadily_through_the_years_is_data(clean, digits):
    growth = np.random.default_rng(0).normal(0.8, 0.03, 120)
    data = clean.assign(population=(1500 + growth.cumsum()).round(digits))
    for given in (data, data.reset_index(drop=True), data.to_records(index=False)):
        assert len(screen_pairs(given)) == 6
        for cls in MODELS:
            assert np.array_equal(cls(given).endog, data)
            assert np.array_equal(cls.from_formula("a + b + c + I(population)", given).endog, data)


def test_dates_that_a_formula_leaves_unused_are_heeded(clean):
    firms, macro = grunfeld.load_pandas().data, macrodata.load_pandas().data
    with pytest.raises(ValueError, match="stacked panel: column 'year'"):
        NonparamCotrend.from_formula("invest + value", firms)
    with pytest.warns(DataWarning, match="repeated for each 'firm'"):
        NonparamCotrend.from_formula("invest + value", firms.sort_values("year", ignore_index=True))
    assert NonparamCotrend.from_formula("invest + value", firms, firms["firm"] == "IBM")
    assert NonparamCotrend.from_formula("cpi + m1", macro[:200].assign(season=list("abcd" * 50)))
    flat = clean.assign(when=MONTHS.strftime("%Y-%m"))
    for data, fault in [
        (flat[::-1], "run newest first"),
        (flat.drop(MONTHS[9]), "have gaps"),
        (flat.assign(when=[*flat["when"][:-1], "Total"]), "include 'Total'"),
        (flat.assign(when=MONTHS.strftime("01/%m/%Y"))[::-1], "are not in time order"),
    ]:
        with pytest.warns(DataWarning, match=f"column 'when' {fault}"):
            NonparamCotrend.from_formula("a + b", data.reset_index(drop=True))


DATES = {
    "years": MONTHS.year,
    "years of days": DAYS.year,
    "one a year": np.arange(1900, 2020),
    "decimal": (1990 + np.arange(120) / 12).round(2),
    "months": MONTHS.month,
    "yyyymm": MONTHS.strftime("%Y%m").astype(int),
    "yyyyww": pd.date_range("2000", periods=120, freq="W").strftime("%G%V").astype(int),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "ddmmyyyy": DAYS.strftime("%d%m%Y").astype(int),
    "spreadsheet": (DAYS - pd.Timestamp("1899-12-30")).days,
    "seconds": MONTHS.to_timestamp().as_unit("s").asi8,
    "stacked": np.tile(np.arange(1960, 2020), 2),
}


@pytest.mark.parametrize("form", DATES)
def test_numbers_that_look_like_dates_are_warned_of_unless_their_name_settles_it(clean, form):
    data = clean.assign(tid=np.asarray(DATES[form]))
    for cls in (NonparamCotrend, InducedOrderCoint):
        for given in (data.reset_index(drop=True), data[::-1].reset_index(drop=True)):
            with pytest.warns(DataWarning, match=r"'tid' looks like dates.*set_index"):
                assert np.array_equal(cls(given).endog, given)
            with pytest.raises(ValueError, match=r"'Date' holds dates.*set_index"):
                cls(given.rename(columns={"tid": "Date"}))


def test_a_second_copy_of_the_dates_is_warned_of(clean):
    with pytest.warns(DataWarning, match="'tid' looks like dates"):
        NonparamCotrend(clean.assign(tid=DATES["yyyymm"]))


def test_row_numbers_are_refused_or_warned_of(clean):
    with pytest.raises(ValueError, match="'Unnamed: 0' holds dates"):
        NonparamCotrend(pd.read_csv(io.StringIO(clean.reset_index(drop=True).to_csv())))
    with pytest.warns(DataWarning, match="'n' changes by exactly 1"):
        NonparamCotrend(clean.assign(n=np.arange(360, 480))).fit(1)


@pytest.mark.parametrize("level", [99, 999, 1950, 19951, 40_000, 200_006, 1.5e9])
def test_series_near_dates_and_codes_pass_in_silence(clean, level):
    rng = np.random.default_rng(0)
    for _ in range(10):
        data = clean.assign(
            Index=level + rng.poisson(1, 120).cumsum(),
            Time=level + rng.gamma(4, 0.25, 120).cumsum().round(1),
            walk=level + rng.normal(size=120).cumsum().round(),
        )
        assert NonparamCotrend(data).names == list(data)


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    ("code", "rows"), [(-999, [30]), (9999, [0]), (-99.9, [119]), (-999.99, [3, 4, 70])]
)
def test_a_code_for_a_missing_value_is_warned_of(clean, cls, code, rows):
    clean.iloc[rows, 1] = code
    with pytest.warns(DataWarning, match=rf"'b' is {code} at .*na_values=\[{code}\]"):
        cls(clean)


def test_a_code_is_seen_beneath_a_transform_and_within_the_range(clean):
    data = clean.assign(b=np.linspace(2000, 20_000, 120) + clean["b"])
    data.iloc[5, 1] = 9999
    with pytest.warns(DataWarning, match="'b' is 9999 at 1990-06"):
        NonparamCotrend.from_formula("a + np.log(b)", data)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("{} p", "flag"),
        ("{}*", "flag"),
        ("{} (r)", "flag"),
        ("${}", "flag"),
        ("{}%", "per cent"),
        ("{} %", "per cent"),
        ("0 0{:05.2f}", "grouped"),
    ],
)
@pytest.mark.parametrize("rows", [[0], [119], slice(None)])
def test_text_is_named_and_its_cure_works(clean, spoil, cause, rows):
    clean["b"] %= 100
    frame = clean.astype({"b": object})
    frame.iloc[rows, 1] = [spoil.format(value) for value in clean["b"].iloc[rows]]
    for make in (NonparamCotrend, lambda x: CommonCycleVECM.from_formula("a + c ~ b", x)):
        with pytest.raises(ValueError, match=f"'b' holds .*{cause}") as error:
            make(frame)
    assert "na_values" not in str(error.value)
    cure = re.search(r"with (frame\[.*)\.$", str(error.value))[1]
    assert np.array_equal(NonparamCotrend(frame.assign(b=eval(cure))).endog, clean)


@pytest.mark.parametrize("mark", ["..", ":", "-", "n.a.", "ND", "#DIV/0!", "(D)", "…"])
def test_a_mark_for_a_missing_value(clean, mark):
    text = clean.astype(object).mask(clean == clean.iloc[0, 1], mark).iloc[:, :2].to_csv()
    with pytest.raises(ValueError, match=re.escape(f"na_values=[{mark!r}]")):
        NonparamCotrend(pd.read_csv(io.StringIO(text), index_col=0))


@pytest.mark.parametrize("index_col", [None, 0])
@pytest.mark.parametrize(
    ("write", "cure"),
    [
        (lambda d: d.to_csv(sep=";"), "sep=';'"),
        (lambda d: d.to_csv(sep="\t"), r"sep='\\t'"),
        (lambda d: d.to_csv().replace("\n", "\nunit,%,2015=100,NOK m\n", 1), "skiprows"),
        (lambda d: d.to_csv().replace("\n", "\nperiod,Index,Index,Index\n", 1), "skiprows"),
    ],
)
def test_a_file_read_the_wrong_way(clean, write, cure, index_col):
    frame = pd.read_csv(io.StringIO(write(clean.rename_axis("date"))), index_col=index_col)
    for make in (NonparamCotrend, lambda x: NonparamCotrend.from_formula("a + b", x)):
        if cure == "skiprows" and index_col is None and make is not NonparamCotrend:
            with pytest.warns(DataWarning, match="has no date in column 'date'"):
                assert np.array_equal(make(frame).endog, clean[["a", "b"]])
            continue
        with pytest.raises(ValueError, match=cure) as error:
            make(frame)
        assert "na_values" not in str(error.value)


def foreign(frame, package):
    if package == "numpy":
        return frame.to_records(index=False)
    columns = {name: column.tolist() for name, column in frame.items()}
    module = pytest.importorskip(package)
    return module.DataFrame(columns) if package == "polars" else module.table(columns)


@pytest.mark.parametrize("package", ["polars", "pyarrow", "numpy"])
@pytest.mark.parametrize(
    "dates",
    [DAYS.date, DAYS.tz_localize("Europe/Oslo"), MONTHS.strftime("%YM%m"), range(1900, 2020)],
)
def test_other_tables_keep_their_names_and_dates(clean, package, dates):
    frame = clean.set_axis(pd.Index(dates, name="when"))
    table = foreign(frame[::-1].reset_index(), package)
    for cls in MODELS:
        for model in (cls(table), cls.from_formula("a + b + c ~ 1", table)):
            assert repr(model) == repr(cls(frame))
            assert np.array_equal(model.endog, frame)


@pytest.mark.parametrize("package", ["polars", "pyarrow", "numpy"])
def test_other_tables_as_exog(clean, package):
    exog = pd.DataFrame({"year": 1900 + np.arange(120), "u": np.arange(120) % 7}, MONTHS)
    expected = CommonCycleVECM(clean, exog).fit(0)
    results = CommonCycleVECM(clean, foreign(exog, package)).fit(0)
    future = pd.DataFrame({"u": [3, 4], "year": [2020, 2021]})
    assert results.forecast(2, foreign(future, package)).equals(expected.forecast(2, future))


def test_polars_needs_no_arrow(clean, monkeypatch):
    table = foreign(clean.set_axis(DAYS.date).reset_index(), "polars")
    monkeypatch.setattr(type(table), "to_pandas", None)
    assert NonparamCotrend(table).fit(1).relations.index.equals(DAYS)


@pytest.mark.parametrize("first", [99, 98.9966])
def test_a_shift_to_a_level_that_looks_like_a_code_is_not_warned_of(clean, first):
    clean.iloc[60:, 1] += first - clean.iloc[60, 1]
    clean.iloc[60, 1] = first
    assert NonparamCotrend(clean).fit(1).nobs == 120


@pytest.mark.parametrize(
    "dates",
    [
        *(MONTHS.strftime(form) for form in ("%y-%b", "%b-%y", "%b '%y", "%Y%m")),
        *(DAYS.strftime(form) for form in ("%Y%m%d", "%m/%d/%y", "%d%b%Y:00:00:00")),
    ],
)
def test_unused_dates_as_text_may_not_fall_in_silence(clean, dates):
    data = clean.assign(when=dates).reset_index(drop=True)
    assert NonparamCotrend.from_formula("a + b", data)
    with pytest.warns(DataWarning, match="dates in column 'when'"):
        NonparamCotrend.from_formula("a + b", data[::-1].reset_index(drop=True))
    with pytest.raises((ValueError, DataWarning), match=r"'when' (holds|looks like) dates"):
        NonparamCotrend(data)


def test_round_steps_are_no_dates(clean):
    assert NonparamCotrend(clean.assign(cap=np.repeat(12_000 + 10_000 * np.arange(12), 10)))


@pytest.mark.parametrize("code", [1e30, -1e34, 99999.999, -666])
def test_rarer_codes_for_a_missing_value(clean, code):
    clean.iloc[30, 1] = code
    with pytest.warns(DataWarning, match="far from its neighbours"):
        NonparamCotrend(clean)


@pytest.mark.parametrize(
    ("cell", "number"),
    [("−812.3 p", -812.3), ("–1.5 p", -1.5), ("-$12.5", -12.5), ("1,812 p", 1812),
     ("$1,812.30", 1812.3), ("1 812,3 p", 1812.3), ("812,3 p", 812.3), ("1,234.5%", 1234.5),
     ("12.5 [note 3]", 12.5)],
)  # fmt: skip
def test_the_cure_for_a_flag_keeps_sign_and_size(clean, cell, number):
    clean.iloc[[30, 31], 1] = number, 1e-5
    frame = clean.astype({"b": object})
    frame.iloc[30, 1] = cell
    with pytest.raises(ValueError, match=r"flag|per cent") as error:
        NonparamCotrend(frame)
    cure = re.search(r"with (frame\[.*)\.$", str(error.value))[1]
    assert np.array_equal(NonparamCotrend(frame.assign(b=eval(cure))).endog, clean)


@pytest.mark.parametrize(("cell", "cause"), [("(1.5%)", "negative"), ("1.2M", "millions")])
def test_marks_that_change_the_number_are_named(clean, cell, cause):
    frame = clean.astype({"b": object})
    frame.iloc[30, 1] = cell
    with pytest.raises(ValueError, match=cause):
        NonparamCotrend(frame)


def test_many_numbered_series_are_not_taken_for_years():
    names = [f"y{number}" for number in range(1, 2001)]
    with warnings.catch_warnings(action="error", category=DataWarning):
        warn_of_dates_across(names, pd.RangeIndex(100))
    with pytest.warns(DataWarning, match="named like dates"):
        warn_of_dates_across(["Unnamed: 0", *names[1959:]], pd.RangeIndex(100))
