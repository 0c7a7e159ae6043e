"""Several transition variables, the limits of the search, the test of linearity and the report."""

import io
import math
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import (
    at_most,
    likelihood_ratios,
    one_lag,
    volatility_weights,
    words,
)
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from statsmodels.datasets import danish_data
from studies.processes import pass_through

import smconon
from smconon import CoNonLinearVECM, EstimationWarning, InferenceWarning, datasets, simulate
from smconon.conon.logistic.grid import GridScreen, screen_of_replication
from smconon.numerics.recursion import gap_path, half_life

pytestmark = pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
US = datasets.us_monthly().loc["1960":"2019"]
RATES = US[["FEDFUNDS", "MPRIME"]]
MONEY = danish_data.load().data[["lrm", "lry", "ibo"]]
SPREAD = "MPRIME - FEDFUNDS"
AT_ZERO = {"location": 0, "threshold": True}
SEARCHES = [{}, {"threshold": True}, {"location": 0}, AT_ZERO]


def fitted(transition, data=RATES, count=1, weights=None, **search):
    model = CoNonLinearVECM(data, transition=transition, weights=weights)
    return model.fit(count, reps=19).fit_transition(**search)


@pytest.fixture(scope="module")
def rises():
    return fitted("D(FEDFUNDS)", **AT_ZERO)


def step_ratio(data, is_high, n_common, weighted=False):
    changes, levels, lags, constant = one_lag(data)
    linear = np.hstack([constant, levels, lags])
    roots = np.sqrt(volatility_weights(changes, linear))[:, None] if weighted else 1
    terms = is_high[:, None] * np.hstack([constant, levels])
    ratios = np.r_[0, likelihood_ratios(roots * changes, roots * terms, roots * linear)]
    return ratios[-1] - ratios[-1 - n_common]


def test_several_variables_give_all_their_terms_once():
    model = CoNonLinearVECM(RATES, transition=["MPRIME", "FEDFUNDS", "D(FEDFUNDS)"])
    changes, levels, lags, constant = one_lag(RATES)
    a, b = levels.T
    z = lags[:, 0]
    terms = np.column_stack([a * a, a * b, b * b, a**3, b**3, z * a, z * b, z**2, z**3])
    table = model.fit(1, inference="asymptotic").rank_test().table
    expected = likelihood_ratios(changes, terms, np.hstack([constant, levels, lags]))
    assert_allclose(table["statistic"], expected)
    assert table.loc[2, "df"] == 2 * terms.shape[1]


def test_the_fit_chooses_among_them_and_the_bootstrap_rebuilds_them(null_samples):
    names = ["y2", "D(y1)", "time"]
    data = pass_through(400)
    results = CoNonLinearVECM(data, transition=names).fit(1, reps=3, signif=0.25)
    logistic = results.fit_transition()
    alone = [fitted(name, data).llf for name in names]
    assert_allclose(logistic.candidates[names], alone)
    assert logistic.transition_variable == "D(y1)"

    samples, draws = null_samples(results.rank_test)
    refits = [CoNonLinearVECM(x, transition=names).fit(1, inference="asymptotic") for x in samples]
    assert_allclose(draws, [x.rank_test().table.loc[1, "statistic"] for x in refits], rtol=1e-6)


def test_several_outside_series_are_carried_into_a_forecast_by_name():
    data = simulate.conon(300)
    noise = np.random.default_rng(1).normal(size=300)
    outside = pd.DataFrame({"noise": noise, "driver": data["y3"].shift(fill_value=0)})
    future = pd.DataFrame({"noise": [5.0, 5.0], "driver": [-2.0, 2.0]}, [300, 301])
    both = fitted(outside, data, 2).forecast(2, transition=future)
    assert_allclose(
        both, fitted(outside["driver"], data, 2).forecast(2, transition=future["driver"])
    )


@pytest.mark.parametrize("threshold", [False, True])
@pytest.mark.parametrize("trim", [0.1, 0.25])
@pytest.mark.parametrize("transition", [None, "D(FEDFUNDS)", SPREAD])
def test_each_regime_holds_its_share(transition, trim, threshold):
    data = US[["MPRIME", "FEDFUNDS", "TB3MS"]]
    fit = fitted(transition, data, 2, trim=trim, threshold=threshold)
    is_high = fit.transition > 0.5
    assert trim <= is_high.mean() <= 1 - trim
    assert fit.regimes.loc["dates", ["low", "high"]].tolist() == [sum(~is_high), sum(is_high)]


def test_a_location_at_the_limit_is_named_and_no_trim_finds_the_outliers():
    # Only the 15 highest values of z move the series, so a smaller regime always fits better.
    rng = np.random.default_rng(0)
    z = pd.Series(np.r_[0, 0, rng.permutation(298)], name="z")
    data = (rng.normal(size=(300, 2)) + np.outer(z >= 283, [8, 4])).cumsum(axis=0)
    results = CoNonLinearVECM(data, transition=z).fit(1, reps=19)
    limit = "lies at the limit that trim=0.1 sets, with 30 of 298 dates"
    for threshold in (False, True):
        with pytest.warns(EstimationWarning) as caught:
            trimmed = results.fit_transition(threshold=threshold)
        assert any(limit in str(warning.message) for warning in caught)
        assert limit in words(trimmed)
        assert np.isnan(trimmed.bse["location"])
        untrimmed = results.fit_transition(trim=0, threshold=threshold)
        assert untrimmed.regimes.at["dates", "high"] == 15
    assert "at the limit" not in words(fitted("y3", simulate.conon(2000), 2))


@pytest.mark.parametrize("threshold", [False, True])
def test_ties_that_defeat_the_trim_give_the_most_even_split(threshold):
    change = one_lag(RATES)[2][:, 1]
    most = max(sum(change > 0), sum(change < 0))
    fit = fitted("D(MPRIME)", trim=0.3, threshold=threshold)
    assert fit.regimes.loc["dates"].min() == most
    assert f"ties in the variable leave one regime {most} of 718" in words(fit)
    assert "asks for" not in words(fitted("D(MPRIME)", trim=0.2, threshold=threshold))
    assert "that location leaves" in words(fitted("D(MPRIME)", location=0.3, threshold=threshold))


def test_a_fixed_location_leaves_the_best_slope():
    data = simulate.conon(2000)
    fit = fitted("y3", data, 2, location=0.3)
    assert fit.location == 0.3
    assert fit.df_model == fitted("y3", data, 2).df_model - 1
    profile = fit.profile("slope")
    assert profile.idxmin() == pytest.approx(fit.slope)
    assert fit.bse.isna().tolist() == [False, True]
    ends = fit.profile_conf_int(inference="asymptotic")
    assert ends.loc["location"].isna().all()
    assert np.ptp(ends.loc["slope"]) == pytest.approx(2 * 1.96 * fit.bse["slope"], rel=0.2)
    assert fit.test_restriction("y2 - y3", inference="asymptotic").restricted.location == 0.3


@pytest.mark.parametrize("weights", [None, "volatility"])
@pytest.mark.parametrize("count", [0, 1])
def test_a_step_in_a_spread_against_a_direct_grid(count, weights):
    data = RATES.loc["1975":"1994"]
    # Spreads that are equal to the cent differ in their last bits, and must stay together.
    z = (data["MPRIME"] - data["FEDFUNDS"]).round(4).to_numpy()[1:-1]
    grid = [c for c in np.unique(z) if 0.15 <= np.mean(z > c) <= 0.85]
    ratios = [step_ratio(data, z > c, 2 - count, weights) for c in grid]
    fit = fitted(SPREAD, data, count, weights, threshold=True, trim=0.15)
    assert fit.location == pytest.approx(grid[np.argmax(ratios)])
    assert fit.slope == math.inf
    assert set(fit.transition) == {0, 1}
    test = fit.test_linearity()
    assert test.statistic == pytest.approx(max(ratios))
    assert np.isnan(test.pvalue_asymptotic)
    assert_allclose(fit.profile("location"), max(ratios) - np.array(ratios), atol=1e-6)


def test_a_restricted_step_is_the_best_of_all_locations():
    data = RATES.loc["1980":"1989"]
    fit = fitted(SPREAD, data, threshold=True, trim=0.3)
    best = fit.test_restriction(SPREAD, inference="asymptotic").restricted
    fixed = (
        fitted(SPREAD, data, threshold=True, location=c) for c in fit.profile("location").index
    )
    llfs = [x.test_restriction(SPREAD, inference="asymptotic").restricted.llf for x in fixed]
    assert best.llf == pytest.approx(max(llfs))


def test_months_of_no_change_count_with_the_cuts(rises):
    change = one_lag(RATES)[2][:, 0]
    assert_allclose(rises.transition, change > 0)
    test = rises.test_linearity()
    assert test.statistic == pytest.approx(step_ratio(RATES, change > 0, 1))
    assert test.df == 4
    for report in (rises, test):
        assert "low regime includes the 56 dates on which D(FEDFUNDS) is 0" in words(report)
    assert f"(p = {test.pvalue:.4f})" in words(rises)


def test_ties_between_the_regimes_are_cautioned():
    caution = "puts them between the regimes"
    assert caution in words(fitted("D(MPRIME)", weights="volatility", location=0))
    assert caution not in words(fitted("D(MPRIME)", weights="volatility", **AT_ZERO))


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("transition", ["D(y1)", ["y2 - y1", "D(y1)"]])
def test_each_replication_repeats_the_search(transition, search, null_samples):
    fit = fitted(transition, pass_through(150), weights="volatility", **search)
    samples, draws = null_samples(fit.test_linearity)
    refits = [fitted(transition, x, weights="volatility", **search) for x in samples[:6]]
    linear = [x._model.fit(2).llf for x in refits]
    shortfall = 2 * (np.array([x.llf for x in refits]) - linear) - draws[:6]
    # The replications' search is exact for a step. For a curve it is shorter than the data's.
    assert shortfall.min() > -1e-6
    assert shortfall.mean() < (1e-6 if search.get("threshold") else 0.1)


def test_interpolating_in_a_long_replication_hardly_changes_its_maximum():
    likelihood = fitted("y3", simulate.random_walks(3000, 3), 2)._fit.likelihood
    _, interpolated = screen_of_replication(likelihood, 0).highest()
    assert interpolated == pytest.approx(GridScreen(likelihood).highest()[1], abs=0.05)


def test_linearity_keeps_its_size_and_finds_faster_rises():
    def rejects(data, seed, **search):
        results = CoNonLinearVECM(data, transition="D(y1)").fit(1, reps=19, rng=seed)
        return results.fit_transition(**search).test_linearity().pvalue <= 0.05

    walks = [simulate.random_walks(120, rng=seed) for seed in range(100)]
    size = np.mean([rejects(data, seed, threshold=True) for seed, data in enumerate(walks)])
    assert size <= at_most(0.08, 100)
    assert np.mean([rejects(pass_through(300, seed), seed, **AT_ZERO) for seed in range(20)]) > 0.8


def test_a_search_is_bootstrapped_whatever_the_inference():
    model = CoNonLinearVECM(pass_through(150), transition="D(y1)")
    results = model.fit(1, inference="asymptotic", reps=19)
    searched = results.fit_transition(threshold=True)
    with pytest.warns(InferenceWarning, match="no asymptotic distribution"):
        assert searched.test_linearity(inference="asymptotic").pvalue == 0.05
    assert searched.test_linearity().pvalue == 0.05
    fixed = results.fit_transition(**AT_ZERO).test_linearity()
    assert fixed.pvalue == fixed.pvalue_asymptotic < 0.01


def test_replications_with_an_empty_regime_are_dropped():
    fit = fitted("y1", simulate.random_walks(200), location=-3.0, threshold=True)
    with pytest.warns(InferenceWarning, match="vanished"):
        assert 0 < fit.test_linearity(reps=99).failed < 99


def test_speeds_and_their_errors_are_those_of_a_regression():
    # Only y2 is non-linear, so the one component restricts its equation next to nothing.
    data = pass_through(400)
    fit = CoNonLinearVECM(data, transition="D(y1)").fit(1, normalize="y2").fit_transition(**AT_ZERO)
    changes, levels, lags, constant = one_lag(data)
    base = np.hstack([constant, levels])
    high = lags[:, :1] > 0
    ols = sm.OLS(changes[:, 1], np.hstack([~high * base, high * base, lags])).fit()
    contrasts = ols.t_test(np.eye(8)[[2, 5, 5]] - np.outer([0, 0, 1], np.eye(8)[2]))
    assert_allclose(fit.regimes.loc["speed.y2.v1"], contrasts.effect, rtol=0.01)
    assert_allclose(fit.stderr_regimes.loc["speed.y2.v1"], contrasts.sd, rtol=0.02)
    assert_allclose(fit.regimes.loc["speed.y1.v1", ["low", "high"]], fit.adjustment["y2"][:, "y1"])
    value, error = (x.at["speed.y2.v1", "high"] for x in (fit.regimes, fit.stderr_regimes))
    assert f"{value:.4f} ({error:.4f})" in words(fit)


def test_half_lives():
    def of(*coefficients):
        var_coefs = np.reshape(coefficients, (-1, 1, 1))
        return half_life(gap_path(var_coefs, np.ones(1), np.ones(1), 100))

    assert of(0.9) == pytest.approx(np.log(0.5) / np.log(0.9))
    assert of(-0.25) == pytest.approx(0.4)
    assert of(1.01) == of(0.999) == math.inf
    # The gap goes 1, 0.8, 0.54, 0.302.
    assert of(1.3, -0.5) == pytest.approx(2 + np.log(0.54 / 0.5) / np.log(0.54 / 0.302))

    fit = fitted("D(y1)", pass_through(5000), location=0).test_restriction("y1 - y2", reps=19)
    found = fit.restricted.regimes.loc["half_life.v1", ["low", "high"]]
    assert_allclose(found, np.log(0.5) / np.log([0.8, 0.5]), rtol=0.1)


def test_a_gap_that_only_passes_through_zero_is_cautioned(rises):
    model = CoNonLinearVECM(MONEY, transition="lrm", deterministic="co")
    fit = model.fit(1, reps=19).fit_transition(threshold=True)
    # Its own equations, run forward from a unit gap in the low regime.
    levels = np.eye(3)[0]
    changes = np.zeros(3)
    for _ in range(5):
        changes = fit.adjustment.loc["low"].to_numpy() @ levels + fit.gamma.to_numpy() @ changes
        levels = levels + changes
    assert fit.vectors["v1"].to_numpy() @ levels < -2
    assert fit.regimes.at["half_life.v1", "low"] < 1
    assert "in the low regime a gap in v1 halves, but then grows" in words(fit)
    assert "but then grows" not in words(rises)


@pytest.mark.parametrize(("last", "is_cautioned"), [(-1.1, True), (1.1, True), (-0.9, False)])
def test_a_gap_may_reopen_on_either_side(rises, monkeypatch, last, is_cautioned):
    monkeypatch.setattr(type(rises._fit), "gap_paths", lambda *_: [np.array([1, 0.4, last])])
    assert ("but then grows" in words(rises)) == is_cautioned


@pytest.mark.parametrize(
    ("transition", "data", "search"),
    [
        ("lrm", MONEY, {"threshold": True}),
        ("lry", MONEY, {"threshold": True}),
        ("D(lrm)", MONEY, {}),
        ("D(FEDFUNDS)", RATES, {"location": 0}),
    ],
)
def test_the_headings_of_the_regimes_count_their_dates(transition, data, search):
    fit = fitted(transition, data, **search)
    printed = float(re.search(r"up to (\S+)", words(fit))[1])
    name = transition.removeprefix("D(").removesuffix(")")
    z = (data[name] if name == transition else data[name].diff()).to_numpy()[1:-1]
    assert (z <= printed).sum() == fit.regimes.at["dates", "low"]
    assert printed == pytest.approx(fit.location, abs=0.01 * z.std())


def test_a_step_that_is_in_exog_too_is_refused():
    late = pd.Series(RATES.index.year >= 1983, RATES.index, float, "late")
    results = CoNonLinearVECM(RATES, late, transition="time").fit(1, reps=19)
    with pytest.raises(ValueError, match="high regime of 'time' is a dummy that is in exog too"):
        results.fit_transition(location="1982-12", threshold=True)
    another = results.fit_transition(location="1990-12", threshold=True)
    assert_allclose(another.resid.mean(), 0, atol=1e-10)
    without_exog = fitted("time", location="1982-12", threshold=True)
    assert_allclose(without_exog.transition, late[2:])


def test_a_break_in_time_has_its_interval_in_dates():
    data = simulate.random_walks(120, 2).set_axis(pd.period_range("1990Q1", periods=120, freq="Q"))
    data.iloc[60:, 0] += 3 * np.arange(1, 61)
    fit = fitted("time", data, threshold=True)
    first, last = data.index[fit.profile_conf_int().loc["location"].astype(int) - 1]
    assert f"interval runs from {first} to {last}" in words(fit)


def test_a_forecast_needs_the_future_of_the_chosen_variable_alone():
    outside = US[["GS10", "TB3MS"]]
    fit = fitted(outside[:-2], RATES[:-2], threshold=True)
    chosen = outside[[fit.transition_variable]][-2:]
    assert fit.forecast(2, transition=chosen).equals(fit.forecast(2, transition=outside[-2:]))
    with pytest.raises(ValueError, match=f"has no column '{fit.transition_variable}'"):
        fit.forecast(2, transition=outside[-2:].drop(columns=chosen))


def test_a_vague_relation_is_cautioned_until_it_is_imposed():
    fit = fitted("D(FEDFUNDS)", RATES[["MPRIME", "FEDFUNDS"]], weights="volatility", **AT_ZERO)
    assert "hardly pin down v1" in words(fit)
    assert "hardly pin down" not in words(fit.test_restriction(SPREAD).restricted)


def test_a_shock_in_the_series_own_units(rises):
    responses = rises.irf(3, shock={"FEDFUNDS": 0.25})
    deviations = 0.25 / np.sqrt(rises.sigma_u.at["FEDFUNDS", "FEDFUNDS"])
    assert responses.orth_irfs[0, 0, 0] == pytest.approx(0.25)
    assert_allclose(responses.orth_irfs[..., 0], rises.irf(3, shock=deviations).orth_irfs[..., 0])
    assert rises.irf(0, shock={"MPRIME": -0.5}).orth_irfs[0, 1, 1] == pytest.approx(-0.5)
    table = responses.to_frame(0.1)
    assert set(table["impulse"]) == {"FEDFUNDS"}
    # Every refit is given the same quarter of a point.
    assert_allclose(table.loc[0, ["value", "lower", "upper"]].tolist(), 0.25)
    assert "+0.25 in FEDFUNDS" in words(responses)

    file = io.BytesIO()
    responses.save(file)
    pd.testing.assert_frame_equal(smconon.load(file).to_frame(0.1), table)


def test_cumulated_responses_have_their_own_bands(rises):
    responses = rises.irf(6)
    assert_allclose(responses.cum_effects, responses.orth_irfs.cumsum(axis=0))
    lower, upper = responses.conf_int(cumulative=True)
    assert_allclose((lower + upper) / 2, responses.cum_effects)
    summed = np.cumsum(responses.conf_int()[1], axis=0)
    assert_allclose(upper[0], summed[0])
    assert (np.abs(upper[-1] - summed[-1]) > 1e-6).all()
    assert_allclose(responses.to_frame(0.05, cumulative=True)["upper"], upper.ravel())
    (axis,) = rises.irf(6, regime="low").plot_cum_effects(impulse="MPRIME", response="MPRIME").axes
    assert_allclose(axis.lines[1].get_ydata(), rises.irf(6, regime="low").cum_effects[:, 1, 1])


def test_a_rise_is_drawn_against_a_cut(rises):
    figure = rises.irf(4, shock={"FEDFUNDS": 1}).plot(by="sign", response="MPRIME", alpha=None)
    _, rise, cut = figure.axes[0].lines
    for line, size in ((rise, 1), (cut, -1)):
        expected = size * rises.irf(4, shock={"FEDFUNDS": size}).orth_irfs[:, 1, 0]
        assert_allclose(line.get_ydata(), expected)
    assert cut.get_label() == "-1 in FEDFUNDS, turned over"


def test_the_plot_shades_the_dates_of_the_high_regime(rises):
    _, axis = rises.plot().axes
    spans = [
        patch.get_patch_transform().transform(patch.get_path().vertices)[:, 0]
        for patch in axis.patches
    ]
    dates = date2num(axis.lines[0].get_xdata())
    is_shaded = [any(span.min() <= date <= span.max() for span in spans) for date in dates]
    assert is_shaded == list(rises.transition > 0.5)
    assert_allclose(axis.lines[1].get_ydata(), RATES["MPRIME"][2:])


@pytest.mark.parametrize("search", SEARCHES)
def test_every_search_can_be_used_in_full(search):
    fit = fitted(["D(y1)", "y2 - y1"], pass_through(200), weights="volatility", **search)
    restricted = fit.test_restriction("y2 - y1").restricted
    for results in (fit, restricted):
        assert np.isfinite(results.forecast(3, reps=50)).all(axis=None)
        assert np.isfinite(results.simulate(210)).all(axis=None)
        assert np.isfinite(results.irf(2).conf_int()).all()
        file = io.BytesIO()
        results.save(file)
        assert words(smconon.load(file)) == words(results)
        assert "nan" not in words(results).lower()


@pytest.mark.parametrize(
    ("call", "message", "cure"),
    [
        ({"trim": 0.5}, "trim must be a share", {"trim": 0.15}),
        ({"trim": "10%"}, "trim must be a share", {"trim": 0.15}),
        ({"location": "median"}, "location must be a number", {"location": 0.1}),
        ({"location": 25}, "'D.FEDFUNDS.' runs from -6.63 to 3.06. Leave location out", {}),
        ({"threshold": 0.5}, "threshold must be", {"threshold": True}),
    ],
)
def test_bad_keywords_and_their_cures(call, message, cure):
    with pytest.raises(ValueError, match=message):
        fitted("D(FEDFUNDS)", **call)
    assert np.isfinite(fitted("D(FEDFUNDS)", **cure).llf)


def test_other_refusals(rises):
    for shock in ({}, {"FEDFUNDS": "a quarter"}, {"TB3MS": 0.25}):
        with pytest.raises(ValueError, match="FEDFUNDS"):
            rises.irf(shock=shock)
    for transition in ([], ["MPRIME", RATES["MPRIME"]]):
        with pytest.raises(ValueError, match="one or more names"):
            CoNonLinearVECM(RATES, transition=transition)
    with pytest.raises(ValueError, match=r"fixes the slope.*Leave threshold out"):
        rises.profile("slope")
    with pytest.raises(ValueError, match=r"fixes the location.*Leave location out"):
        rises.plot_profile()


def spread_model(**options):
    rates = RATES.loc["1985":]
    return CoNonLinearVECM(rates, **{"transition": SPREAD} | options).fit(n_common=1, reps=19)


def test_a_variable_that_a_fixed_location_rules_out_is_named():
    results = spread_model(transition=["D(FEDFUNDS)", SPREAD])
    with pytest.warns(EstimationWarning, match="left out 'MPRIME - FEDFUNDS'"):
        step = results.fit_transition(**AT_ZERO)
    assert f"left out '{SPREAD}'" in words(step)


def test_a_fixed_location_needs_more_dates_than_terms_on_each_side():
    results = spread_model()
    spread = np.sort((RATES["MPRIME"] - RATES["FEDFUNDS"]).loc["1985-02":"2019-11"])
    with pytest.raises(ValueError, match="each regime the 4 dates"):
        results.fit_transition(location=spread[-3:-1].mean(), threshold=True)


def test_a_break_in_time_is_given_and_shown_as_a_date():
    results = spread_model(transition="time")
    step = results.fit_transition(location="2008-01", threshold=True)
    assert step.transition.loc["2008-01":"2008-02"].tolist() == [0, 1]
    assert "passes 277 (2008-01)" in words(step)
    with pytest.raises(ValueError, match="location='2030-01' is not in the sample"):
        results.fit_transition(location="2030-01")


def test_a_threshold_that_the_data_do_not_bound_is_cautioned():
    step = spread_model().fit_transition(threshold=True)
    assert np.isinf(step.profile_conf_int().loc["location"]).any()
    assert "do not bound the location" in words(step)


def test_a_restricted_summary_sends_the_user_to_the_unrestricted_fit():
    restricted = spread_model().fit_transition(threshold=True).test_restriction(SPREAD).restricted
    assert "the unrestricted fit's test_linearity()" in words(restricted)


def test_samples_with_an_empty_regime_are_counted_in_plain_words():
    step = spread_model().fit_transition(location=3, threshold=True)
    with pytest.warns(InferenceWarning) as caught:
        step.test_linearity()
    messages = [str(warning.message) for warning in caught]
    assert "one side of a kink or a threshold" in messages[0]
    assert messages[1].startswith("The test is undecided")


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_caution_on_a_vague_relation_is_free_of_units(scale):
    def is_cautioned(data, **options):
        model = CoNonLinearVECM(data, k_ar_diff=2, transition="D(FEDFUNDS)", **options)
        results = model.fit(n_common=1, normalize="MPRIME", inference="asymptotic")
        return "hardly pin down" in words(results.fit_transition(**AT_ZERO))

    assert is_cautioned(RATES * [scale, 1], weights="volatility")
    assert not is_cautioned(RATES * [scale, 1])


def test_the_grid_of_a_step_treats_rounded_ties_as_the_fit_does():
    # Differences of rounded rates tie only up to rounding error.
    step = spread_model().fit_transition(threshold=True)
    likelihood = step._fit.likelihood
    screen = GridScreen(likelihood)
    locations = np.asarray(screen.locations(0))
    points = np.column_stack([np.full(len(locations), np.inf), locations])
    direct = likelihood.loglike(points[None])[0]
    gains = screen._from_moments(*screen._step_moments(locations))
    assert_allclose(gains - gains[0], direct - direct[0], atol=1e-6)


def test_a_curve_that_is_reported_as_a_step_has_no_caution_on_its_slope():
    model = CoNonLinearVECM(US[["GS10", "TB3MS"]], transition="GS10 - TB3MS")
    step = model.fit(1, reps=19).fit_transition()
    assert step.is_threshold
    assert "bound the slope" not in words(step)


def test_the_relations_of_the_linear_model_are_called_no_finding():
    model = CoNonLinearVECM(RATES.loc["1985":], transition=SPREAD)
    assert "are no finding" in words(model.fit(2, reps=19))
    assert "are no finding" not in words(model.fit(1, reps=19))
