"""Writing H, and the properties that every model's tests share."""

import numpy as np
import pandas as pd
import pytest
from direct import VECMS, build, statistics
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, CoNonLinearVECM, NonparamCotrend, simulate
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.hypotheses.restriction import restrict
from smconon.reports.phrases import written_out

NAMES = ["a", "b", "real gdp", "yield", "p-q"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b", [1, -1, 0, 0, 0]),
        ("-(a + 2*b)/4 + 1e-1*yield", [-0.25, -0.5, 0, 0.1, 0]),
        ("real gdp - Q('p-q') * .5", [0, 0, 1, 0, -0.5]),
        ("p-q", [0, 0, 0, 0, 1]),
        ("a - lambda*b - (1 - lambda)*yield", [1, -3, 0, 2, 0]),
    ],
)
def test_strings(text, expected):
    hypothesis = read_hypothesis(text, NAMES)
    for item in (hypothesis, read_hypothesis(written_out(hypothesis), NAMES)):
        assert_allclose(item.at(np.full(len(item.parameters), 3.0))[:, 0], expected)


@pytest.mark.parametrize(
    ("H", "message"),
    [
        ("a - c", "'c' names nothing"),
        ("a - phi*c", "neither names a series"),
        ("a - 1", "bare number"),
        ("a*b", "multiplies the series"),
        ("a b", "operator is missing"),
        ("a -", "term is missing"),
        ("", "term is missing"),
        ("(a", "not closed"),
        ("a/b", "non-zero number can divide"),
        ("__import__('os').getcwd()", "Cannot read"),
        ("a - a", "rank-deficient"),
        (["a - b", "2*b - 2*a"], "rank-deficient"),
        ([1, 2], "has 2 rows"),
        ([1, np.inf, 0, 0, 0], "infinite"),
        (pd.Series({"a": 1, "z": 2}), "row 'z'"),
        ([], "must be a string"),
        (None, "must be a string"),
        (["a", [1, 2]], "must be a string"),
    ],
)
def test_malformed(H, message):
    with pytest.raises(ValueError, match=message):
        read_hypothesis(H, NAMES)


@pytest.mark.parametrize(
    ("H", "count", "df", "held"),
    [
        (["a", "b"], 2, 6, []),
        (["a"], 2, 3, []),
        (["a", "b", "yield"], 2, 4, []),
        (["a - x*b", "yield - x*b"], 2, 5, []),
        (["a - x*b", "b"], 2, 6, ["x"]),
        (["x*a + y*b"], 1, 3, ["x"]),
        (["a - x*b - y*b"], 1, 3, ["x"]),
        (["a + x*b", "yield"], 1, 2, []),
        (["a + x*b + y*yield"], 3, 0, []),
        (["a + x*b", "b + y*yield", "yield + z*real gdp"], 1, 1, ["x", "y"]),
    ],
)
def test_degrees_of_freedom(H, count, df, held):
    hypothesis = read_hypothesis(H, NAMES)
    if df == 0:
        with pytest.raises(ValueError, match="restricts nothing"):
            restrict(hypothesis, count)
    else:
        restriction = restrict(hypothesis, count)
        assert (restriction.df, list(restriction.held)) == (df, held)


def test_every_form_of_one_hypothesis(rates):
    results = CoNonLinearVECM(rates).fit(2, inference="asymptotic")
    array = np.array([[1, 0], [0, 1], [-1, np.nan]])
    frame = pd.DataFrame(array, rates.columns)[::-1]
    forms = [
        array,
        frame,
        np.vstack([array, [np.nan, np.nan]]),
        ["MPRIME - FEDFUNDS", "x*TB3MS + y*FEDFUNDS"],
        {"FEDFUNDS": -1, "MPRIME": 1},
    ]
    for H in forms:
        test = results.test_restriction(H)
        assert (test.statistic, test.df) == (pytest.approx(2.488219, abs=1e-6), 1)
    assert results.test_restriction(array).params.index.tolist() == ["phi.FEDFUNDS.2"]
    assert "Not identified" in str(results.test_restriction(forms[3]).summary())


def test_const_stays_free_unless_some_column_names_it(rates):
    results = CoNonLinearVECM(rates).fit(2, inference="asymptotic")
    test = results.test_restriction(["MPRIME - FEDFUNDS + phi*const", "TB3MS - FEDFUNDS"])
    assert test.df == 3
    assert test.vectors.loc["const"].tolist() == [pytest.approx(test.params["phi"]), 0]
    with pytest.raises(ValueError, match="'trend' names nothing"):
        results.test_restriction("MPRIME - trend")


@pytest.mark.parametrize("cls", [*VECMS, NonparamCotrend])
@pytest.mark.parametrize("seed", range(3))
class TestInvariance:
    @pytest.fixture
    def data(self, seed):
        return simulate.random_walks(100, 4, ar=0.3, rng=seed)

    def test_order_of_series(self, cls, data):
        first, second = (
            build(cls, x).fit(2, normalize=["y1", "y2"]) for x in (data, data.iloc[:, [2, 0, 3, 1]])
        )
        assert_allclose(statistics(second.model), statistics(first.model), rtol=1e-7)
        assert_allclose(second.vectors.loc[first.vectors.index], first.vectors, atol=1e-7)

    def test_units(self, cls, data):
        units = np.array([1e12, 1e-8, 1, 1e3])
        options = {"estimator": "generalized"} if cls is NonparamCotrend else {}
        plain, scaled = (
            build(cls, x).fit(2, inference="asymptotic", **options) for x in (data, data * units)
        )
        assert_allclose(
            scaled.vectors[:4] * units[:, None] / units[:2], plain.vectors[:4], atol=1e-7
        )
        H = np.array([[1, 0], [-1, 1], [np.nan, 0], [0, -2]])
        tests = plain.test_restriction(H), scaled.test_restriction(H / units[:, None])
        assert (tests[1].statistic, tests[1].df) == (pytest.approx(tests[0].statistic), 3)
        if cls in VECMS:
            assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-5)
            assert_allclose(tests[1].restricted.tvalues, tests[0].restricted.tvalues, rtol=1e-3)

    @pytest.mark.parametrize("width", [1, 2, 3])
    def test_any_basis_of_H(self, cls, data, width):
        rng = np.random.default_rng(width)
        results, H = build(cls, data).fit(2, inference="asymptotic"), rng.normal(size=(4, width))
        first, second = (
            results.test_restriction(H @ turn)
            for turn in (np.eye(width), rng.normal(size=(width, width)))
        )
        assert second.statistic == pytest.approx(first.statistic)
        assert_allclose(second.vectors, first.vectors, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("cls", VECMS)
@pytest.mark.parametrize("seed", range(3))
def test_the_estimate_itself_costs_nothing(cls, seed):
    results = build(cls, simulate.random_walks(100, 4, rng=seed)).fit(2, inference="asymptotic")
    vectors = results.vectors
    for H in (vectors, vectors["v2"], vectors[:4].assign(extra=[1, 2, 3, 4])):
        assert results.test_restriction(H).statistic == pytest.approx(0, abs=1e-7)


def test_profile_is_lowest_at_the_estimate(accounts):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(1, inference="asymptotic")
    test = results.test_restriction("realgdp - phi*realcons")
    profile = test.profile()
    assert profile.min() == pytest.approx(test.statistic)
    assert profile.idxmin() == pytest.approx(test.params["phi"])
    assert test.profile("phi", [1.0]).iloc[0] == pytest.approx(
        results.test_restriction([1, -1, 0]).statistic
    )
