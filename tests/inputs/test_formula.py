import numpy as np
import pandas as pd
import patsy
import pytest
from direct import MODELS, VECMS, statistics
from numpy.testing import assert_allclose

from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    DataWarning,
    InducedOrderCoint,
    NonparamCotrend,
)


@pytest.fixture
def data(rates):
    regime = np.where(np.arange(82) < 40, "early", "late")
    return rates.set_axis(["a", "b", "real c"], axis=1).assign(regime=regime, notes="unused")


def test_transforms_on_both_sides(data):
    def double(x):
        return 2 * x

    formula = 'np.log(a) + double(b) ~ Q("real c").diff() + C(regime)'
    endog = pd.DataFrame({"log": np.log(data["a"]), "b": 2 * data["b"]})
    exog = pd.DataFrame({"x": data["real c"].diff(), "late": data["regime"] == "late"})
    expected = statistics(CoNonLinearVECM(endog[1:], exog[1:]))
    for given in (data, data[::-1], data.astype(str)):
        model = CoNonLinearVECM.from_formula(formula, given)
        assert_allclose(statistics(model), expected)
    assert (model.formula, model.names) == (formula, ["np.log(a)", "double(b)"])
    assert model.fit(1).test_restriction("np.log(a) - double(b)", inference="asymptotic").df == 1


def test_outside_arrays_follow_the_rows_given(data):
    shock = np.random.default_rng(0).normal(size=82)
    expected = statistics(CoNonLinearVECM(data[["a", "b"]], shock))
    shock = shock[::-1]
    assert_allclose(statistics(CoNonLinearVECM.from_formula("a + b ~ shock", data[::-1])), expected)


@pytest.mark.parametrize("cls", VECMS)
def test_the_intercept_is_the_models_constant(data, cls):
    assert cls.from_formula("a + b ~ 1", data).exog is None
    assert cls.from_formula("a + b ~ 0", data).deterministic == "n"
    assert cls.from_formula("a + b ~ 0 + regime", data).exog.shape == (82, 2)
    with pytest.raises(ValueError, match="removes the constant"):
        cls.from_formula("a + b ~ 0", data, deterministic="co")


def test_the_right_side_holds_series_in_the_nonparametric_models(data):
    for cls in (NonparamCotrend, InducedOrderCoint):
        assert cls.from_formula('a ~ Q("real c")', data).names == ["a", "real c"]
    with pytest.raises(ValueError, match="always removes"):
        NonparamCotrend.from_formula("a + b ~ 0", data)


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize("formula", ["a + b ~ 1", "a + np.sqrt(b) ~ 1", 'a + Q("real c") ~ b'])
@pytest.mark.parametrize(
    ("value", "message"), [(np.nan, "missing at 1994Q3"), (".", r"'b' holds '\.' at 1994Q3")]
)
def test_a_bad_cell_is_never_dropped_or_made_a_dummy(data, cls, formula, value, message):
    data = data.astype({"b": object})
    data.iloc[20, 1] = value
    with pytest.raises(ValueError, match=message):
        cls.from_formula(formula, data)


def test_a_missing_category_is_a_gap(data):
    data.iloc[20, 3] = None
    with pytest.raises(ValueError, match=r"regime.* is missing at 1994Q3"):
        CommonCycleVECM.from_formula("a + b ~ C(regime)", data)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + z ~ 1", "columns are"),
        ("~ a", "no series left"),
        ("a + b ~ .", "cannot be evaluated"),
        ("a + regime ~ 1", "'regime' holds 'early'"),
        ("np.diff(a) + np.diff(b) ~ 1", "keep every row"),
    ],
)
def test_bad_formulas(data, formula, message):
    with pytest.raises(ValueError, match=message):
        CommonCycleVECM.from_formula(formula, data)


def test_outside_series_are_matched_by_date(data):
    shock = pd.Series(np.random.default_rng(0).normal(size=82), data.index)
    expected = statistics(CoNonLinearVECM(data[["a", "b"]], shock))
    backwards, holder, late = (
        shock[::-1].convert_dtypes(),
        {"shock": shock[::-1]},
        shock.shift(9, "Q"),
    )
    scope = patsy.EvalEnvironment([{"backwards": backwards, "holder": holder, "late": late}])
    for term in ("backwards", "holder['shock']"):
        model = CoNonLinearVECM.from_formula(f"a + b ~ {term}", data, eval_env=scope)
        assert_allclose(statistics(model), expected)
    with pytest.raises(ValueError, match="other dates"):
        CoNonLinearVECM.from_formula("a + b ~ late", data, eval_env=scope)


def test_subset_and_dates_reach_every_input(data):
    data = data.assign(group=np.arange(82) // 30).convert_dtypes()
    z = pd.Series(np.random.default_rng(0).normal(size=82))
    expected = CoNonLinearVECM.from_formula(
        "a + b ~ C(group)", data[40:], transition=z.to_numpy()[40:]
    )
    model = CoNonLinearVECM.from_formula(
        "a + b ~ C(group)",
        data.reset_index(drop=True),
        z.index >= 40,
        dates=data.index,
        transition=z,
    )
    pd.testing.assert_frame_equal(model.fit(1).relations, expected.fit(1).relations)


@pytest.mark.parametrize(
    "left", ["(a - b) + (c - d)", "a + b - c", "a + b * c", "a / b + c", "-a + b", "100 * a + b",
             "a ** 2 + b", "(a + b) + c"],
)  # fmt: skip
def test_arithmetic_on_the_left_is_refused(rates, left):
    data = rates.set_axis(list("abc"), axis=1).assign(d=rates.iloc[:, 0] ** 2)
    with pytest.raises(ValueError, match=r"in I\(\)"):
        NonparamCotrend.from_formula(f"{left} ~ 1", data)


def test_what_only_looks_like_arithmetic_on_the_left(data):
    for left in ("(a + b)", "(a) + (b)", "I(a - b) + np.log(a / b)", "0 + a + b"):
        assert len(NonparamCotrend.from_formula(f"{left} ~ 1", data).names) == 2


def test_a_difference_on_the_right_is_warned_of(data):
    with pytest.warns(DataWarning, match=r"removes a term.*I\(a - b\)"):
        InducedOrderCoint.from_formula('a ~ b - Q("real c")', data)
    assert CommonCycleVECM.from_formula('a + b ~ regime * Q("real c") - regime', data)


@pytest.mark.parametrize(("name", "right"), [("C", "C(regime)"), ("I", "I(b**2)"), ("Q", 'Q("b")')])
def test_a_column_that_hides_a_function(data, name, right):
    data = data.rename(columns={"real c": name})
    assert CommonCycleVECM.from_formula(f"a + {name} ~ 1", data).names == ["a", name]
    with pytest.raises(ValueError, match=f"column called '{name}'.*rename"):
        CommonCycleVECM.from_formula(f"a + {name} ~ {right}", data)


@pytest.mark.parametrize("cls", MODELS)
def test_a_listed_series_may_be_taken_out_again(data, cls):
    data = data.rename(columns={"real c": "c"})
    for left in ("a + b + c - c", "(a + b + c) - c", "-1 + a + b"):
        assert cls.from_formula(f"{left} ~ 1", data).names == ["a", "b"]
    assert cls.from_formula("(a + b):c ~ 1", data).names == ["a:c", "b:c"]
    for left in ("c + a + b - c", "a + b - 1"):
        with pytest.warns(DataWarning, match=r"removes a term.*I\(a - b\)"):
            assert cls.from_formula(f"{left} ~ 1", data).names == ["a", "b"]
    for left in ("(a - b) + (b - c)", "a + b + 1", "a + b - 2", "(a + b) + (a + c)"):
        with pytest.raises(ValueError, match=r"in I\(\)"):
            cls.from_formula(f"{left} ~ 1", data)


def test_a_power_on_the_right_is_warned_of(data):
    with pytest.warns(DataWarning, match=r"write I\(c\*\*2\)"):
        CommonCycleVECM.from_formula("a + b ~ c + c**2", data.rename(columns={"real c": "c"}))


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize("name", ["inf", "INF", "nan"])
def test_a_column_that_is_named_like_a_number(data, cls, name):
    renamed = data.rename(columns={"real c": name})
    for formula in ("a + {0} ~ 1", "a + b ~ {0}", "{0} + np.log({0}) ~ b:{0}"):
        model = cls.from_formula(formula.format(name), renamed)
        expected = cls.from_formula(formula.format('Q("real c")'), data)
        assert np.array_equal(model.endog, expected.endog)
        assert np.array_equal(model.exog, expected.exog)
    assert model.names[:2] == [name, f"np.log({name})"]


def test_a_column_of_categories_is_not_blamed_for_another_fault(data):
    results = CommonCycleVECM.from_formula("a + b ~ regime", data).fit(0)
    with pytest.raises(ValueError, match=r"'crawl' is new in 'regime'") as error:
        results.forecast(1, {"regime": "crawl"})
    assert "not a number" not in str(error.value)
    assert "spaces" not in str(error.value)
    with pytest.raises(ValueError, match="'typo' is not defined"):
        CommonCycleVECM.from_formula("a + b ~ regime + regime:typo", data)
