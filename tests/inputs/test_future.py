"""Future values of outside series: their shapes, their dates and the formula's transforms."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, DataWarning, simulate

MONTHS = pd.period_range("1990-01", periods=150, freq="M")
TRADING = pd.bdate_range("2020-01-06", periods=153).delete([10, 54, 122])


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    outside = {"u": rng.uniform(1, 2, 150), "v": rng.normal(size=150)}
    regime = np.resize(["low", "mid", "high"], 150)
    return simulate.common_cycle(150).assign(**outside, regime=regime).set_axis(MONTHS)


def fitted(right, data, cls=CommonCycleVECM):
    return cls.from_formula(f"y1 + y2 ~ {right}", data.iloc[:120]).fit(0)


@pytest.mark.parametrize("cls", [CommonCycleVECM, CoNonLinearVECM])
def test_one_step_in_any_shape(data, cls):
    results, row = fitted("u + v", data, cls), data.iloc[120]
    expected = results.forecast(1, [[row["u"], row["v"]]])
    for given in (row, row[["v", "u"]], row.to_dict(), [row["u"], row["v"]], data):
        pd.testing.assert_frame_equal(results.forecast(1, given), expected)
    results = fitted("u", data, cls)
    for given in (0.3, np.float64(0.3), {"u": 0.3}, pd.Series({"u": 0.3})):
        pd.testing.assert_frame_equal(results.forecast(1, given), results.forecast(1, [0.3]))


def test_one_row_is_not_stretched_or_moved(data):
    results = fitted("u", data)
    with pytest.raises(ValueError, match="2 future rows of 'u'"):
        results.forecast(2, 0.3)
    assert len(results.forecast(1, data.iloc[119])) == 1
    with pytest.warns(DataWarning, match="row of 1990-06"):
        results.forecast(1, data.iloc[5])


@pytest.mark.parametrize(
    ("right", "by_hand"),
    [
        ("np.log(u)", lambda d: np.log(d["u"])),
        ("u + I(u**2)", lambda d: np.c_[d["u"], d["u"] ** 2]),
        ("center(u)", lambda d: d["u"] - d["u"][:120].mean()),
        ("u.diff() + v.shift(2)", lambda d: np.c_[d["u"].diff(), d["v"].shift(2)]),
        ("C(regime)", lambda d: np.c_[d["regime"] == "low", d["regime"] == "mid"]),
        ("I(u.index.month == 2)", lambda d: d.index.month == 2),
    ],
)
@pytest.mark.parametrize("kind", [object, "category"])
def test_the_formula_transforms_the_future(data, right, by_hand, kind):
    results = fitted(right, data.astype({"regime": kind}))
    made = np.asarray(by_hand(data), float)[120:122]
    expected = results.forecast(2, made)
    future = data[120:122].astype({"regime": kind})
    named = pd.DataFrame(made, columns=results.det_coef.columns[1:])
    for other in (results, copy.deepcopy(results), pickle.loads(pickle.dumps(results))):
        for given in (future, future[::-1], future.to_dict("list"), data, named):
            assert_allclose(other.forecast(2, given), expected, rtol=1e-12)


def test_what_cannot_be_transformed_is_refused(data):
    for right, given, message in [
        ("I(u - u.mean())", {"u": 9}, r"looks at other rows.*center"),
        ("C(regime.str.upper())", {"regime": "new"}, "'NEW' does not match any of the expected"),
        ("np.log(u)", {"v": 1}, r"no column 'u'.*'np.log\(u\)'"),
        ("np.log(u)", 1.5, "before or after"),
        ("np.log(u)", {"u": "1.5 p"}, "flag"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted(right, data).forecast(1, given)


def test_a_formula_that_is_out_of_reach_is_refused(data):
    def half(x):
        return x / 2

    results, file = CommonCycleVECM.from_formula("y1 + y2 ~ half(u)", data).fit(0), io.BytesIO()
    results.save(file)
    expected = results.forecast(1, {"u": 3})
    for other in (smconon.load(file), pickle.loads(pickle.dumps(results))):
        with pytest.raises(ValueError, match=r"own columns, 'half\(u\)'"):
            other.forecast(1, {"u": 3})
        assert other.forecast(1, {"half(u)": 1.5}).equals(expected)


@pytest.mark.parametrize(
    "spell",
    [lambda x: x, lambda x: x.astype(str), lambda x: x.tz_localize("UTC"), lambda x: x.date],
)
def test_trading_days_are_checked(data, spell):
    results, given = fitted("u", data.set_axis(TRADING)), data.set_axis(spell(TRADING))
    assert results.forecast(4, given).equals(results.forecast(4, data["u"].to_numpy()[120:124]))
    for late in (given[140:], given.iloc[[120, 121, 140, 141]], given[140:].reset_index()):
        with pytest.raises(ValueError, match="not how the sample's dates follow"):
            results.forecast(4, late)
    with pytest.warns(DataWarning, match="where the sample ends"):
        results.forecast(4, given[125:])
    with pytest.raises(ValueError, match="0 of its rows follow"):
        results.forecast(4, given[:4])


ROWS = np.arange(150)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1870, 2020),
        1980 + ROWS / 4,
        pd.MultiIndex.from_arrays([1980 + ROWS // 4, ROWS % 4 + 1]),
        [f"{1940 + row // 2}H{row % 2 + 1}" for row in ROWS],
        pd.date_range("2000", periods=150, freq="W").strftime("%G-W%V"),
    ],
)
def test_years_and_their_parts_are_checked(data, index):
    data = data.set_axis(index)
    results, ahead = fitted("u", data), data.iloc[120:123]
    expected = results.forecast(3, ahead["u"].to_numpy())
    shapes = [ahead, ahead.iloc[::-1], {"u": ahead["u"].iloc[::-1]}, data]
    for given in shapes + [ahead.iloc[::-1].reset_index()] * (data.index.nlevels == 1):
        assert results.forecast(3, given).equals(expected)
    for given in (data.iloc[:3], data.iloc[140:143]):
        with pytest.warns(DataWarning, match="does not continue the sample"):
            found = results.forecast(3, given)
        assert found.equals(results.forecast(3, given["u"].to_numpy()))


def test_the_sample_settles_the_order_of_day_and_month(data):
    data = data.set_axis(TRADING.strftime("%d/%m/%Y"))
    results, ahead = fitted("u", data), data[120:123]
    assert results.forecast(3, ahead[::-1]).equals(results.forecast(3, ahead["u"].to_numpy()))
    with pytest.raises(ValueError, match="0 of its rows follow"):
        results.forecast(3, data[:3])


def test_a_dict_of_dated_dicts(data):
    results, ahead = fitted("u", data), data[120:123]
    assert results.forecast(3, ahead[::-1].to_dict()).equals(results.forecast(3, ahead))


def test_a_list_of_records_is_refused(data):
    with pytest.raises(ValueError, match="not a number"):
        fitted("u", data).forecast(3, data[120:123].to_dict("records"))
