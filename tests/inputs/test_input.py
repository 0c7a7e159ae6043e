"""Data as people have it: fitted like a clean frame, or refused with the cause."""

import numpy as np
import pandas as pd
import pytest
from direct import MODELS, VECMS, build, statistics
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, CoNonLinearVECM, DataWarning, NonparamCotrend, simulate

MONTHS = pd.period_range("1990-01", periods=120, freq="M")


@pytest.fixture
def clean():
    return (100 * simulate.common_cycle(120)).round().set_axis(MONTHS).set_axis(list("abc"), axis=1)


def changed(frame, value, row=40):
    frame = frame.astype(object if isinstance(value, str | complex) else float)
    frame.iloc[row, 1] = value
    return frame


ALIKE = {
    "array": lambda d: d.to_numpy(),
    "lists": lambda d: d.to_numpy().tolist(),
    "integers": lambda d: d.astype(int),
    "nullable": lambda d: d.astype({"a": "Int64", "b": "Float64"}),
    "text": lambda d: " " + d.astype(str),
    "category": lambda d: d.astype({"a": "category"}),
    "newest first": lambda d: d[::-1],
    "newest first as text": lambda d: d.set_axis(d.index.astype(str))[::-1],
    "newest first as dates": lambda d: d.set_axis(d.index.to_timestamp().date)[::-1],
    "years, newest first": lambda d: d.set_axis(range(1880, 2000))[::-1],
    "decimal years": lambda d: d.set_axis((1990 + np.arange(120) / 12).round(3)),
    "month codes": lambda d: d.set_axis(d.index.year * 100 + d.index.month)[::-1],
    "half-years as text": lambda d: d.set_axis(
        [f"{1950 + i // 2}H{i % 2 + 1}" for i in range(120)]
    )[::-1],
    "holidays": lambda d: d.set_axis(pd.bdate_range("2020", periods=123).delete([9, 50, 51])),
    "last trading days": lambda d: d.set_axis(
        pd.DatetimeIndex(list(pd.date_range("1990", periods=120, freq="BME")))
    ),
    "time zone": lambda d: d.set_axis(
        pd.DatetimeIndex(list(pd.date_range("2020-03", periods=120, tz="Europe/Oslo")))
    ),
    "names with spaces": lambda d: d.add_prefix("real "),
    "units": lambda d: d * [1e-8, 1, 1e12],
    "other units": lambda d: d * [1e12, 1e-8, -1e4],
    "ragged ends": lambda d: d.reindex(pd.period_range("1989-10", periods=126, freq="M")),
}


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize("form", ALIKE)
def test_fitted_like_a_clean_frame(clean, cls, form):
    given = ALIKE[form](clean)
    before = given.copy()
    assert_allclose(statistics(build(cls, given)), statistics(build(cls, clean)), rtol=1e-7)
    assert pd.DataFrame(given).equals(pd.DataFrame(before))


REFUSED = {
    "gap": (lambda d: changed(d, np.nan), "'b' is missing at 1993-05.*missing='drop'"),
    "infinity": (lambda d: changed(d, np.inf), "'b' is infinite at 1993-05"),
    "dot": (lambda d: changed(d, "."), r"'b' holds '\.' at 1993-05.*na_values"),
    "comma": (lambda d: changed(d, "1,5"), "'b' holds '1,5' at 1993-05.*decimal"),
    "complex": (lambda d: changed(d, 1j), "'b' holds 1j at 1993-05"),
    "date column": (lambda d: d.reset_index(names="when"), "'when' holds dates.*set_index"),
    "text dates": (lambda d: d.assign(when=d.index.astype(str)), "'when' holds dates"),
    "year column": (lambda d: d.assign(year=d.index.year), "'year' holds dates"),
    "repeated": (lambda d: d.iloc[[*range(41), *range(40, 120)]], "repeats 1993-05"),
    "shuffled": (
        lambda d: d.iloc[[0, 2, 1, *range(3, 120)]],
        "1990-02 follows 1990-03.*sort_index",
    ),
    "reversed numbers": (lambda d: d.reset_index(drop=True)[::-1], "reset_index"),
    "missing period": (lambda d: d.drop(MONTHS[40]), r"missing from the index \(1993-05\)"),
    "missing month": (lambda d: d.drop(MONTHS[40]).to_timestamp(), r"\(1993-05\)"),
    "missing year": (lambda d: d.set_axis(range(1880, 2000)).drop(1940), r"\(1940\)"),
    "missing day": (
        lambda d: d.set_axis(pd.date_range("2020", periods=121).delete(9)),
        "2020-01-10",
    ),
    "missing part": (
        lambda d: d.set_axis([d.index.year, d.index.month]).drop((1993, 5)),
        "period is missing",
    ),
    "total row": (
        lambda d: d.set_axis([*d.index[:-1].astype(str), "Total"]),
        "'Total' cannot be read",
    ),
    "ambiguous dates": (lambda d: d.set_axis(d.index.strftime("01/%m/%Y")), "to_datetime"),
    "constant": (lambda d: d.assign(b=0.1), "'b' is constant"),
    "empty": (lambda d: d.assign(b=np.nan), "'b' is empty"),
    "collinear": (
        lambda d: d.assign(c=0.1 * d["a"] - d["b"] + 7),
        "'c' is collinear with 'a', 'b'",
    ),
    "short": (lambda d: d[:8], r"needs at least \d+ complete rows, and the data have 8"),
    "no rows": (lambda d: d[:0], "Too few rows"),
    "one series": (lambda d: d["a"], "at least two series"),
    "same name": (lambda d: d.set_axis(list("aab"), axis=1), "'a' is used twice"),
    "three axes": (lambda d: np.ones((9, 3, 3)), "a row for each date"),
}


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize("form", REFUSED)
def test_refused_with_the_cause(clean, cls, form):
    spoil, message = REFUSED[form]
    with pytest.raises(ValueError, match=message):
        cls(spoil(clean))


@pytest.mark.parametrize("cls", MODELS)
def test_the_rows_it_asks_for_are_enough(clean, cls):
    with pytest.raises(ValueError, match="needs at least") as error:
        build(cls, clean[:5])
    needed = int(str(error.value).split("at least ")[1].split()[0])
    assert np.isfinite(statistics(build(cls, clean[:needed]))).all()
    with pytest.raises(ValueError, match="Too few rows"):
        build(cls, clean[: needed - 1])


@pytest.mark.parametrize("cls", MODELS)
def test_missing_options(clean, cls):
    with pytest.raises(ValueError, match=r"'b' is missing at 1990-01.*missing='trim'"):
        cls(changed(clean, np.nan, 0), missing="raise")
    with pytest.warns(DataWarning, match="between 1993-04 and 1993-06") as caught:
        model = build(cls, changed(clean, np.nan), missing="drop")
    assert caught[0].filename.endswith("direct.py")
    assert_allclose(statistics(model), statistics(build(cls, clean.drop(MONTHS[40]).to_numpy())))


@pytest.mark.parametrize("cls", MODELS)
def test_exog_is_matched_by_date(clean, cls):
    x = pd.Series(np.random.default_rng(0).normal(size=120), MONTHS, name="x")
    expected = statistics(build(cls, clean, x))
    assert_allclose(statistics(build(cls, clean, x[::-1])), expected)
    assert_allclose(statistics(build(cls, clean[::-1], x.to_numpy()[::-1])), expected)
    with pytest.raises(ValueError, match=r"exog \('x'\) is on other dates.*1990-01"):
        cls(clean, x.shift(1, freq="M"))
    with pytest.raises(ValueError, match="119 rows, but endog has 120"):
        cls(clean, x.to_numpy()[1:])


@pytest.mark.parametrize("cls", MODELS)
def test_dates_and_freq(clean, cls):
    dates = list(pd.date_range("1990", periods=120, freq="MS"))
    results = build(cls, clean.to_numpy(), dates=dates, freq="MS").fit(1)
    assert results.relations.index.freqstr == "MS"
    with pytest.raises(ValueError, match="not dated at freq='QS'"):
        cls(clean.to_numpy(), dates=dates, freq="QS")


@pytest.mark.parametrize("cls", MODELS)
def test_later_edits_by_either_side_change_nothing(clean, cls):
    data = clean.to_numpy(copy=True)
    results = build(cls, data).fit(1)
    expected = results.relations.copy()
    data[:] = 0
    vectors = results.vectors
    vectors.iloc[:] = 0
    pd.testing.assert_frame_equal(results.relations, expected)


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inference": "exact"}, "Choose one of .*'asymptotic'"),
        ({"n_vectors": 9}, "from 0 to"),
        ({"n_vectors": 1.0}, "whole number"),
        ({"n_vectors": 1, "n_common": 3}, "do not add up"),
        ({"reps": 0}, "reps must be"),
        ({"signif": 5}, "between 0 and 1"),
        ({"rng": "a"}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"seed": 1}, "valid options are .*'rng'"),
        ({"n_vectors": 1, "normalize": "z"}, "must name 1 different"),
    ],
)
def test_bad_options_of_fit(clean, cls, options, message):
    with pytest.raises(ValueError, match=message):
        build(cls, clean).fit(**options)


@pytest.mark.parametrize("cls", VECMS)
def test_bad_specifications(clean, cls):
    dummies = pd.get_dummies(MONTHS.quarter).set_axis(MONTHS).add_prefix("q")
    for options, message in [
        ({"deterministic": "c"}, "Choose one of 'n', 'ci', 'co'"),
        ({"lags": 2}, "valid options are .*'k_ar_diff'"),
        ({"k_ar_diff": -1}, "k_ar_diff must be"),
        ({"seasons": 4, "first_season": 4}, "from 0 to 3"),
        ({"exog": dummies}, "collinear with .*'q1'"),
        ({"exog": np.arange(120) == 0}, "'x1' is zero on every date"),
        ({"k_ar_diff": 10**9}, "too large"),
    ]:
        with pytest.raises(ValueError, match=message):
            cls(clean, **options)
    with pytest.raises(ValueError, match="the change in c at lag 1' is collinear with 'const'"):
        cls(clean.assign(c=np.arange(120.0)), deterministic="co")


def test_a_huge_specification_is_refused_before_it_is_built():
    with pytest.raises(ValueError, match="limit is 2 GiB"):
        CoNonLinearVECM(np.random.default_rng(0).normal(size=(2000, 400)), nonlinear="taylor3")


@pytest.mark.parametrize("units", [1, [1e12, 1e-8, 1]])
def test_a_singular_normalisation_says_what_would_work(units):
    # With no lags, the one vector is α's complement; make that exactly (0, 1).
    data = simulate.common_cycle(100)[["y1", "y2"]]
    tau = CommonCycleVECM(data, k_ar_diff=0, coint_rank=1).fit(1).vectors["v1"]
    rotated = data.assign(y2=data @ tau) * np.resize(units, 2)
    model = CommonCycleVECM(rotated, k_ar_diff=0, coint_rank=1)
    with pytest.raises(ValueError, match=r"normalize=\['y2'\]"):
        model.fit(1, normalize="y1")
    for normalize in ("y2", None):
        assert model.fit(1, normalize=normalize).vectors.loc["y2", "v1"] == 1


def test_detrending_a_line_is_refused(clean):
    with pytest.raises(ValueError, match="'c' is collinear with 'trend'"):
        NonparamCotrend(clean.assign(c=np.arange(120.0)), trend="ct")
