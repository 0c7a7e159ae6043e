"""Backtests against a loop of fits, and the comparison of two."""

import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import at_most, words
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar import vecm

import smconon
from smconon import VECM, CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.vecm.forecasting.comparison import diebold_mariano

pytestmark = pytest.mark.filterwarnings("ignore:.*origins gave a warning")
DATA = simulate.common_cycle(120).set_axis(pd.period_range("1970Q1", periods=120, freq="Q")) + 50
NORMAL = {"inference": "asymptotic"}


def plain(data=DATA, **options):
    return VECM(data, **{"deterministic": "co"} | options).fit(**NORMAL)


@pytest.mark.parametrize("window", [None, 50])
def test_the_table_against_a_loop_over_statsmodels(window):
    backtest = plain(deterministic="coli", seasons=4).backtest("1990Q1", 3, window=window)
    y = DATA.to_numpy()
    errors, walks, drifts, covered = [], [], [], []
    for origin in range(80, 117):
        first = 0 if window is None else origin + 1 - window
        past = y[first : origin + 1]
        model = vecm.VECM(past, deterministic="coli", seasons=4, first_season=first % 4)
        mean, lower, upper = (x[-1] for x in model.fit().predict(3, alpha=0.05))
        actual = y[origin + 3]
        errors.append(actual - mean)
        walks.append(actual - past[-1])
        drifts.append(walks[-1] - 3 * (past[-1] - past[0]) / (len(past) - 1))
        covered.append((lower <= actual) & (actual <= upper))
    rmse, walk, drift = (np.sqrt(np.mean(np.square(x), axis=0)) for x in (errors, walks, drifts))
    at_step = backtest.errors.xs(3, level="step")
    assert at_step.index.equals(DATA.index[80:117])
    assert_allclose(at_step, errors, atol=1e-8)
    expected = [[37] * 3, np.mean(errors, 0), rmse, rmse / walk, rmse / drift, np.mean(covered, 0)]
    assert_allclose(backtest.table.xs(3, level="step").T, expected, atol=1e-8)


def conon(data, **options):
    return CoNonLinearVECM(data, transition="y1 - y2").fit(reps=19, **options)


FITS = {
    "chosen ranks": lambda data: CommonCycleVECM(data).fit(reps=19),
    "chosen by bootstrap": lambda data: CommonCycleVECM(data, weights="volatility").fit(1, reps=19),
    "formula": lambda data: VECM.from_formula(
        "standardize(y1) + center(y2) + np.log(y3) ~ 1", data, deterministic="n"
    ).fit(reps=19),
    "restricted": lambda data: (
        plain(data).test_long_run("y1 - a*y2", weakly_exogenous="y3").restricted
    ),
    "conon": conon,
    "logistic": lambda data: conon(data, n_common=1).fit_transition(threshold=True),
}


@pytest.mark.parametrize("name", FITS)
def test_nothing_after_an_origin_reaches_its_forecast(name):
    fit = FITS[name]
    steps = 1 if name == "conon" else 2
    # With this future the ranks, the means and the variances of the whole sample all differ.
    changed = DATA.copy()
    changed.iloc[105:] += 6 * np.random.default_rng(0).normal(size=(15, 3)).cumsum(axis=0) + 30
    with warnings.catch_warnings(action="ignore", category=smconon.SmcononWarning):
        backtests = [fit(data[:110]).backtest(103, steps) for data in (DATA, changed)]
        by_hand = fit(DATA[:105]).forecast(steps)
    for origin in DATA.index[103:105]:
        assert_allclose(*(x.forecasts.loc[origin] for x in backtests), rtol=1e-12)
    assert_allclose(backtests[1].forecasts.loc[DATA.index[104]], by_hand, rtol=1e-6)


def test_the_ranks_are_chosen_at_each_origin_and_reported():
    results = CommonCycleVECM(DATA).fit(**NORMAL)
    backtest = results.backtest(30, window=30)
    assert backtest.ranks["coint_rank"].nunique() > 1
    for origin in range(30, 119, 11):
        fit = CommonCycleVECM(DATA[origin - 29 : origin + 1]).fit(**NORMAL)
        ranks = backtest.ranks.loc[DATA.index[origin]]
        assert (ranks["coint_rank"], ranks["n_vectors"]) == (fit.coint_rank, fit.n_vectors)
    assert "Its test chose coint_rank again" in words(backtest)
    assert "It kept k_ar_diff=1 and" in words(backtest)
    assert "It kept k_ar_diff=1, coint_rank=1" in words(plain().backtest(110))


def test_an_outcome_is_in_the_units_of_its_origin():
    backtest = VECM.from_formula("center(y1) + y2 + y3 ~ 1", DATA).fit(**NORMAL).backtest(100)
    outcomes = (backtest.errors + backtest.forecasts)["center(y1)"]
    assert_allclose(outcomes, (DATA["y1"] - DATA["y1"].expanding().mean().shift())[101:])


def test_outside_series_take_their_actual_future_and_the_summary_says_so():
    data = DATA.assign(x=np.random.default_rng(0).normal(size=120))
    results = VECM.from_formula("y1 + y2 + y3 ~ x.shift(1)", data).fit(**NORMAL)
    backtest = results.backtest(100, 2)
    early = VECM.from_formula("y1 + y2 + y3 ~ x.shift(1)", data[:102]).fit()
    assert_allclose(backtest.forecasts.loc[data.index[101]], early.forecast(2, data[102:104]))
    assert "given the actual future of 'x.shift(1)'" in words(backtest)
    assert "actual future" in words(plain().backtest(100).compare(backtest))


@pytest.mark.parametrize("role", ["exog", "exog_coint"])
def test_a_dummy_is_left_out_until_it_has_varied(role):
    step = pd.Series(np.arange(120) >= 105, DATA.index, float, "late")
    forecasts = plain(**{role: step}).backtest(100, 2).forecasts
    without = plain().backtest(100, 2).forecasts
    assert_allclose(forecasts[:10], without[:10])
    assert np.abs(forecasts - without)[-10:].min(axis=None) > 0


STEP = pd.Series(np.arange(120) >= 105, DATA.index, float, "step")
PULSE = STEP.diff().fillna(0).rename("pulse")


@pytest.mark.parametrize("second", [PULSE, STEP.cumsum().rename("slope")])
def test_a_dummy_is_left_out_while_it_repeats_another(second):
    both = pd.concat([STEP, second], axis=1)
    forecasts = plain(exog=both).backtest(103).forecasts.to_numpy()
    assert_allclose(forecasts[2], plain(DATA[:106], exog=STEP[:106]).predict(1, exog_fc=[1])[0])
    later = plain(DATA[:107], exog=both[:107])
    assert_allclose(forecasts[3], later.predict(1, exog_fc=both[107:108])[0])


def test_a_window_may_leave_a_break_behind():
    step, pulse = (x.shift(-40).ffill() for x in (STEP, PULSE))
    results = plain(exog=pulse, exog_coint=step, deterministic="ci")
    forecasts = results.backtest(100, window=40).forecasts
    assert_allclose(forecasts[-1:], plain(DATA[-41:-1], deterministic="ci").predict(1))


def test_a_restriction_on_a_dummy_needs_rows_in_which_it_varies():
    results = plain(exog_coint=STEP, beta="y1 - y2 + 2*step")
    with pytest.raises(ValueError, match="coefficient for 'step', which does not vary"):
        results.backtest(100)
    assert len(results.backtest(110).errors) == 9
    assert len(plain(exog_coint=STEP, beta="y1 - y2").backtest(100).errors) == 19


def test_a_loaded_formula_cannot_be_learnt_again_and_says_so():
    file = io.BytesIO()
    VECM.from_formula("center(y1) + y2 + y3 ~ 1", DATA).fit(**NORMAL).save(file)
    assert "knows the whole sample" in words(smconon.load(file).backtest(110))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": "1971Q1"}, "fails at the origin 1971Q1.*use a later start.*Too few rows"),
        ({"start": "1999Q4"}, "with a later one to forecast"),
        ({"start": 50, "window": 60}, "a longer window needs a later one"),
        ({"start": 50, "steps": 0}, "steps must be"),
    ],
)
def test_a_backtest_that_cannot_run_says_why(arguments, message):
    with pytest.raises(ValueError, match=message):
        plain().backtest(**arguments)


def test_the_polynomial_model_has_one_step_and_no_bands():
    results = conon(DATA, n_common=1)
    assert results.backtest(110).table["coverage"].isna().all()
    with pytest.raises(NotImplementedError, match=r"fit_transition\(\).backtest\(110, 2\)"):
        results.backtest(110, 2)


def test_the_comparison_against_a_regression_with_uniform_weights():
    first, other = plain().backtest(50, 3), plain(coint_rank=0).backtest(60, 3)
    row = first.compare(other).table.loc["y1", 3]
    ours, theirs = (x.errors["y1"].xs(3, level="step")[-57:] for x in (first, other))
    hac = {"maxlags": 2, "kernel": "uniform", "use_correction": False}
    score = (
        sm.OLS(ours**2 - theirs**2, np.ones(57)).fit(cov_type="HAC", cov_kwds=hac).tvalues.iloc[0]
    )
    statistic = score * np.sqrt((57 + 1 - 6 + 6 / 57) / 57)
    ratio = np.sqrt((ours**2).mean() / (theirs**2).mean())
    expected = [57, ratio, statistic, 2 * stats.t.sf(abs(statistic), 56)]
    assert_allclose(row[["count", "ratio", "statistic", "pvalue"]], expected)


def test_equally_accurate_forecasts_are_seldom_told_apart():
    shocks = np.random.default_rng(0).normal(size=(1000, 2, 103))
    errors = sum(shocks[..., lag : lag + 100] for lag in range(4))
    pvalues = np.array([diebold_mariano(*pair**2, 4)[1] for pair in errors])
    assert 0.02 < np.mean(pvalues <= 0.05) <= at_most(0.06, 1000)


@pytest.mark.parametrize(
    ("other", "is_nested"),
    [
        (lambda: plain(k_ar_diff=2), True),
        (lambda: plain(deterministic="ci"), True),
        (lambda: plain(DATA[["y1", "y2"]]), True),
        (lambda: CommonCycleVECM(DATA, coint_rank=1).fit(2, **NORMAL), True),
        (lambda: conon(DATA, n_common=1), True),
        (lambda: plain(k_ar_diff=2, coint_rank=0), False),
        (lambda: CommonCycleVECM(DATA, k_ar_diff=2, coint_rank=1).fit(2, **NORMAL), False),
        (
            lambda: plain(DATA.assign(y3=DATA["y3"][::-1].to_numpy()).rename(columns={"y3": "z"})),
            False,
        ),
    ],
)
def test_nested_models_are_cautioned(other, is_nested):
    first, second = plain().backtest(105), other().backtest(105)
    assert ("are nested" in words(first.compare(second))) == is_nested
    assert ("are nested" in words(second.compare(first))) == is_nested


@pytest.mark.parametrize(
    ("options", "window", "expected"),
    [
        ({"weights": "volatility"}, 80, "coint_rank=1; weights='volatility'; window=80"),
        ({"seasons": 4}, None, "coint_rank=1; seasons=4"),
        ({"exog": STEP}, None, "coint_rank=1; exog step"),
        ({"weakly_exogenous": "y1"}, None, "y1"),
    ],
)
def test_a_comparison_names_what_differs(options, window, expected):
    summary = plain().backtest(110).compare(plain(**options).backtest(110, window=window)).summary()
    (_, first), (_, other) = summary.tables[0].rows
    assert (first, expected in other) == ("VECM, with k_ar_diff=1, coint_rank=1", True)
    assert ("That concerns the other model" in " ".join(summary.notes)) == ("exog" in options)


def test_a_comparison_without_a_test_says_so():
    text = words(plain().backtest(117).compare(plain(k_ar_diff=2).backtest(117)))
    assert "the test cannot be run" in text
    assert "reject" not in text


def test_a_comparison_needs_the_same_outcomes():
    backtest = plain().backtest(105)
    with pytest.raises(ValueError, match="other outcomes for 'y1'"):
        backtest.compare(plain(DATA * [2, 1, 1]).backtest(105))
    with pytest.raises(ValueError, match="Call backtest on the other"):
        backtest.compare(plain())
    assert backtest.compare(backtest).table["pvalue"].isna().all()
    stamped = plain(DATA.to_timestamp(), k_ar_diff=2).backtest(105)
    assert (backtest.compare(stamped).table["count"] == 14).all()


def test_the_figures_draw_the_tables():
    first, other = plain().backtest(90, 3), plain(coint_rank=0).backtest(90, 3)
    assert_allclose(first.plot().axes[3].lines[0].get_ydata(), first.table.loc["y2", "rmse"])
    table = first.table.loc["y2"]
    drawn = first.plot().axes[3].lines[2].get_ydata()
    assert_allclose(table["rmse"] / drawn, table["ratio_drift"])
    comparison = first.compare(other)
    ratios, gains = (axis.lines[2].get_ydata() for axis in comparison.plot().axes)
    assert_allclose(ratios, comparison.table.loc["y2", "ratio"])
    assert gains[-1] == pytest.approx(29 * (1 - ratios[0] ** 2))
    plt.close("all")


def test_a_dummy_that_serves_as_the_constant_stays():
    is_late = np.arange(120) >= 105
    eras = pd.DataFrame({"early": ~is_late, "late": is_late}, DATA.index, dtype=float)
    forecasts = plain(exog=eras, deterministic="n").backtest(100, 3).forecasts
    assert_allclose(forecasts[:15], plain().backtest(100, 3).forecasts[:15])


def test_a_category_that_is_new_after_an_origin_counts_as_the_base():
    data = DATA.assign(era=np.repeat(["a", "b", "c"], [50, 55, 15]))
    results = VECM.from_formula("y1 + y2 + y3 ~ C(era)", data).fit(**NORMAL)
    early = VECM.from_formula("y1 + y2 + y3 ~ C(era)", data[:105]).fit()
    forecast = results.backtest(104).forecasts.iloc[:1]
    assert_allclose(forecast, early.forecast(1, {"era": "a"}))


def test_a_gap_after_an_origin_is_skipped_by_a_formula_too():
    data = DATA.copy()
    data.iloc[110, 0] = np.nan
    with pytest.warns(smconon.DataWarning):
        model = VECM.from_formula("np.log(y1) + y2 + y3 ~ 1", data, missing="drop")
    backtest = model.fit(**NORMAL).backtest(108, 3)
    outcomes = (backtest.errors + backtest.forecasts)["y2"][:3]
    assert_allclose(outcomes, DATA["y2"].iloc[[109, 111, 112]])


def test_a_break_at_a_given_date_stays_there_in_a_rolling_window():
    def step(data):
        results = CoNonLinearVECM(data, transition="time").fit(n_common=1, **NORMAL)
        return results.fit_transition(location="1990Q1", threshold=True)

    with warnings.catch_warnings(action="ignore", category=smconon.SmcononWarning):
        forecasts = step(DATA).backtest(118, window=80).forecasts
        assert_allclose(forecasts, step(DATA[39:119]).forecast(1))


def test_bands_that_miss_too_often_are_cautioned():
    shocks = np.random.default_rng(0).normal(size=(200, 2))
    shocks[160:, 1] *= 5
    assert "the bands of y2 held only" in words(plain(shocks.cumsum(axis=0)).backtest(160))
    assert "held only" not in words(plain().backtest(60))


def test_a_year_may_be_given_as_text():
    results = plain(DATA.set_axis(range(1881, 2001)))
    assert results.backtest("1998").ranks.index.tolist() == [1998, 1999]
