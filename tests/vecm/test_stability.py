"""The test of a break and the estimates on growing samples, against refitting."""

import io
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from direct import at_most, log_det, one_lag, residuals, volatility_weights, words
from numpy.testing import assert_allclose
from studies.processes import tripled_shocks

import smconon
from smconon import (
    VECM,
    CommonCycleVECM,
    CoNonLinearVECM,
    DataWarning,
    InferenceWarning,
    datasets,
    simulate,
)
from smconon.vecm.stability.breaks import BreakInAll, BreakInBeta, largest_of, path_of

US = datasets.us_monthly().loc["1960":"2019"]
RATES = US[["MPRIME", "FEDFUNDS"]]
THREE = US.loc["1985":"2004", ["MPRIME", "TB3MS", "FEDFUNDS"]]
QUICK = {"reps": 19}


def broken(slope=0.5, nobs=200, rng=0):
    """y1 follows y2, and from the middle on follows `slope` times y2."""
    shocks = np.random.default_rng(rng).normal(size=(nobs, 2))
    walk = 20 + shocks[:, 1].cumsum()
    slopes = np.where(np.arange(nobs) < nobs // 2, 1, slope)
    return pd.DataFrame({"y1": slopes * walk + shocks[:, 0], "y2": walk})


def test_the_prime_rate_against_values_from_a_separate_program():
    test = VECM(RATES, deterministic="ci").fit().test_stability("beta", reps=199)
    assert test.statistic == pytest.approx(35.7047, abs=1e-4)
    assert test.path["1994-01"] == pytest.approx(19.3723, abs=1e-4)
    assert str(test.date) == "1987-02"
    assert 0.4 < test.pvalue < 0.7
    assert (len(test.path), test.path.max()) == (718 - 2 * 108 + 1, test.statistic)


@pytest.mark.parametrize(
    "options",
    [
        {"deterministic": "ci"},
        {"deterministic": "coli", "coint_rank": 2, "seasons": 12},
        {"deterministic": "n", "k_ar_diff": 0},
        {"deterministic": "ci", "k_ar_diff": 3, "weakly_exogenous": "TB3MS"},
        {"deterministic": "co", "exog_coint": US.loc["1985":"2004", ["GS10"]]},
        {"deterministic": "ci", "conditioning": US.loc["1985":"2004", ["GS10"]]},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_break_in_beta_is_the_fit_that_its_advice_gives(options):
    results = VECM(THREE, **options).fit()
    test = results.test_stability("beta", date="1995-03", **QUICK)
    with_break = VECM(THREE, **options | {"exog_coint": test.exog_coint}).fit()
    assert test.statistic == pytest.approx(2 * (with_break.llf - results.llf), rel=1e-6)
    assert str(test.date) == "1995-03"


def test_a_known_beta_leaves_only_the_constant_to_shift():
    options = {"deterministic": "ci", "beta": "MPRIME - FEDFUNDS"}
    results = VECM(RATES, **options).fit()
    test = results.test_stability("beta", **QUICK)
    changes, levels, lagged, ones = one_lag(RATES)
    is_late = (RATES.index[2:] >= test.date)[:, None]
    relation = np.hstack([levels @ [[1], [-1]], ones, is_late])
    r0, r1 = residuals(changes, lagged), residuals(relation, lagged)
    largest = np.linalg.svd(np.linalg.qr(r0)[0].T @ np.linalg.qr(r1)[0], compute_uv=False)[0]
    with_break = log_det(r0) + np.log(1 - largest**2)
    expected = len(changes) * (log_det(np.asarray(results.resid)) - with_break)
    assert test.statistic == pytest.approx(expected)


FITS = {
    "plain": lambda data: VECM(data, deterministic="ci").fit(),
    "restricted": lambda data: VECM(
        data, deterministic="co", beta="MPRIME - a*FEDFUNDS", weakly_exogenous="TB3MS"
    ).fit(),
    "cycles": lambda data: CommonCycleVECM(data, coint_rank=1).fit(1),
    "joint": lambda data: CommonCycleVECM(data, coint_rank=1).fit(1, method="joint"),
    "known vector": lambda data: (
        FITS["cycles"](data).test_restriction("MPRIME - TB3MS", inference="asymptotic").restricted
    ),
    "conon": lambda data: CoNonLinearVECM(data, transition="MPRIME - FEDFUNDS").fit(2),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_break_in_all_pools_the_parts_fitted_apart(fit):
    results = fit(THREE)
    test = results.test_stability(date="1995-03", **QUICK)
    parts = [fit(THREE.loc[:"1995-02"]).resid, fit(THREE.loc["1995-01":]).resid]
    expected = results.nobs * (log_det(np.asarray(results.resid)) - log_det(np.vstack(parts)))
    assert test.statistic == pytest.approx(expected, rel=1e-5)


def test_the_parts_keep_the_weights_of_the_whole_sample():
    results = VECM(THREE, coint_rank=3, deterministic="co", weights="volatility").fit()
    changes, *regressors = one_lag(THREE)
    roots = np.sqrt(volatility_weights(changes, np.hstack(regressors)))[:, None]
    y, x = roots * changes, roots * np.hstack(regressors)
    parts = [residuals(y[rows], x[rows]) for rows in (slice(100), slice(100, None))]
    expected = len(y) * (log_det(residuals(y, x)) - log_det(np.vstack(parts)))
    assert results.test_stability(date=102, **QUICK).statistic == pytest.approx(expected)


def test_dummies_that_are_empty_on_one_side_get_no_coefficient_there():
    dummies = pd.DataFrame({"crash": THREE.index == "1987-10", "late": THREE.index >= "2001-09"})
    dummies = dummies.set_index(THREE.index).astype(float)
    results = VECM(THREE, dummies, coint_rank=3, deterministic="co").fit()
    changes, *regressors = one_lag(THREE)
    x = np.hstack([*regressors, dummies[2:]])
    test = results.test_stability(**QUICK)
    for row in (40, 100, 200):
        parts = [residuals(changes[rows], x[rows]) for rows in (slice(row), slice(row, None))]
        expected = len(x) * (log_det(residuals(changes, x)) - log_det(np.vstack(parts)))
        assert test.path[THREE.index[2 + row]] == pytest.approx(expected, rel=1e-6)
    assert np.isfinite(test.critical_value)


def test_a_step_inside_the_relations_is_not_repeated_by_the_advice():
    step = pd.DataFrame({"late": 1.0 * (THREE.index >= "2001-09")}, THREE.index)
    results = VECM(THREE, deterministic="ci", exog_coint=step).fit()
    test = results.test_stability("beta", date="1995-03", **QUICK)
    with_break = VECM(THREE, deterministic="ci", exog_coint=test.exog_coint).fit()
    assert test.statistic == pytest.approx(2 * (with_break.llf - results.llf), rel=1e-5)


@pytest.mark.parametrize("alternative", [BreakInAll, BreakInBeta])
def test_the_replications_search_finds_nearly_every_peak(alternative):
    fit = CommonCycleVECM(THREE, coint_rank=1).fit(0)._fit
    signs = np.random.default_rng(0).choice([-1, 1], (40, 238, 1))
    process = fit.process()
    samples = process.paths(signs * process.resid)
    rows = np.arange(36, 203)
    quick = largest_of(alternative(fit).ratios(samples), len(samples), rows)
    full = np.array([path_of(alternative(fit).ratios(x[None]), rows, 10).max() for x in samples])
    assert (quick <= full + 1e-6).all()
    assert np.mean(quick / full) > 0.995


@pytest.mark.parametrize("params", ["all", "beta"])
def test_a_change_of_variance_alone_is_no_break(params):
    def rejects(seed):
        shocks = tripled_shocks(np.random.default_rng(seed), 2)
        walk = shocks[:, 1].cumsum()
        results = VECM(np.c_[walk + shocks[:, 0], walk], deterministic="ci").fit()
        return results.test_stability(params, reps=19, rng=seed).pvalue <= 0.05

    assert np.mean([rejects(seed) for seed in range(100)]) <= at_most(0.07, 100)


def test_the_samples_have_each_dates_residual_from_a_fit_without_it(null_samples):
    rates = RATES.loc["1975":"1989"]
    results = VECM(rates, deterministic="co", coint_rank=0).fit()
    samples, _ = null_samples(lambda: results.test_stability(**QUICK))
    changes, _, lagged, ones = one_lag(rates)
    regressors = np.hstack([lagged, ones])
    deleted = []
    for row in range(len(changes)):
        others = np.arange(len(changes)) != row
        coefs = np.linalg.lstsq(regressors[others], changes[others], rcond=None)[0]
        deleted.append(changes[row] - regressors[row] @ coefs)
    drawn, _, drawn_lagged, _ = one_lag(samples[0])
    shocks = drawn - drawn_lagged @ results.gamma.T - results.det_coef.T
    ratios = np.abs(shocks / deleted)
    assert_allclose(ratios, ratios[0, 0], rtol=1e-6)
    assert np.median(np.abs(shocks / results.resid)) == pytest.approx(1, abs=1e-3)


def test_a_dummy_for_one_date_leaves_no_shock_to_scale_up(null_samples):
    dummy = pd.Series(np.arange(len(THREE)) == 100, THREE.index, dtype=float, name="dummy")
    results = VECM(THREE, dummy, deterministic="co", coint_rank=0).fit()
    samples, _ = null_samples(lambda: results.test_stability(**QUICK))
    changes, _, lagged, ones = one_lag(samples[0])
    outside = np.column_stack([ones, dummy[2:]])
    shocks = changes - lagged @ results.gamma.T - outside @ results.det_coef.T
    assert_allclose(shocks[98], 0, atol=1e-10)


QUARTERS = pd.period_range("1970Q1", periods=200, freq="Q")
DATED = broken().set_axis(QUARTERS)
WITH_X = DATED.assign(x=np.random.default_rng(1).normal(size=200))


def with_constant(data, **options):
    return VECM(data, deterministic="ci", missing="trim", **options)


def with_lagged_x(data):
    return VECM.from_formula("y1 + y2 ~ x.diff().shift(1)", data)


FORMS = {
    "numbered": (broken(), with_constant),
    "dated": (DATED, with_constant),
    "newest first": (DATED[::-1], with_constant),
    "dates as text": (DATED.set_axis(QUARTERS.strftime("Q%q %Y")), with_constant),
    "empty first rows": (DATED.mask(DATED.index.to_series() < "1971Q2", axis=0), with_constant),
    "array": (np.vstack([np.full((5, 2), np.nan), broken()]), with_constant),
    "formula with lags": (WITH_X, with_lagged_x),
    "formula with a late series": (WITH_X.assign(x=WITH_X["x"][7:]), with_lagged_x),
}


@pytest.mark.parametrize(("data", "build"), FORMS.values(), ids=FORMS)
def test_the_advice_on_parts_works_when_pasted(data, build):
    results = build(data).fit()
    test = results.test_stability(**QUICK)
    code = re.search(r"apart, on (.+?\]) and (.+?\])\.", words(test)).groups()
    parts = [build(eval(text, {"data": data})).fit().resid for text in code]
    pooled = results.nobs * (log_det(results.resid) - log_det(np.vstack(parts)))
    assert test.statistic == pytest.approx(pooled)
    assert abs(len(parts[1]) - 100) <= 1


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((data, {}) for data, build in FORMS.values() if build is with_constant),
        (DATED.to_numpy()[::-1], {"dates": QUARTERS[::-1]}),
        (DATED, {"exog": pd.DataFrame({"step": 1.0 * (QUARTERS >= "1995Q1")}, QUARTERS)}),
    ],
)
def test_the_advice_on_beta_works_for_the_data_as_they_were_given(data, options):
    results = with_constant(data, **options).fit()
    test = results.test_stability("beta", date=-100, **QUICK)
    mended = with_constant(data, exog_coint=test.exog_coint, **options).fit()
    assert test.statistic == pytest.approx(2 * (mended.llf - results.llf))


def test_a_year_is_not_taken_for_a_position_in_silence():
    results = VECM(THREE, deterministic="ci").fit(**QUICK)
    for call in (lambda x: results.test_stability(date=x), results.recursive, results.backtest):
        with pytest.raises(ValueError, match=r"=2004 counts rows.*write \w+='2004'"):
            call(2004)
    assert str(results.recursive("2004").trace.index[0]) == "2004-01"
    daily = broken(nobs=2100).set_axis(pd.date_range("2000-01-01", periods=2100))
    with pytest.warns(DataWarning, match="start=2004 counts rows"):
        assert len(VECM(daily).fit().recursive(2004).trace) == 96


def test_a_fixed_constant_can_shift_once_it_is_left_out():
    with pytest.raises(ValueError, match="leave const out of beta"):
        with_constant(DATED, beta="y1 - y2 - 3*const").fit().test_stability("beta")
    assert with_constant(DATED, beta="y1 - y2").fit().test_stability("beta", **QUICK).statistic > 0


def test_a_modelled_break_in_beta_recovers_its_size():
    test = VECM(broken(), deterministic="ci").fit().test_stability("beta", **QUICK)
    assert "exog_coint=test.exog_coint" in words(test)
    mended = VECM(broken(), deterministic="ci", exog_coint=test.exog_coint).fit()
    assert mended.det_coef_coint[1, 0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        ("conon", {"params": "beta"}, "has no beta. Use params='all'"),
        ("cycles", {"params": "beta"}, r"Test it on fit\(0\)"),
        ("restricted", {"params": "beta"}, "but not these restrictions"),
        ("plain", {"params": "alpha"}, "Choose one of 'all', 'beta'"),
        ("plain", {"trim": 0.5}, "trim must be a share"),
        ("plain", {"date": "1985-06"}, "Choose one from 1986-02 to 2004-02"),
        ("plain", {"date": "2010-01"}, "is not in the sample.*Choose a date in it"),
    ],
)
def test_what_cannot_be_tested_is_refused_with_the_reason(fit, options, message):
    with pytest.raises(ValueError, match=message):
        FITS[fit](THREE).test_stability(**options)


def test_the_ends_of_the_dates_that_a_refusal_offers_work():
    for date in ("1986-02", "2004-02"):
        assert FITS["plain"](THREE).test_stability(date=date, **QUICK).statistic > 0


def test_there_is_no_asymptotic_pvalue():
    results = VECM(THREE).fit(inference="asymptotic", reps=19)
    with pytest.warns(InferenceWarning, match="is ignored"):
        test = results.test_stability(inference="asymptotic")
    assert test.pvalue == results.test_stability().pvalue
    assert np.isnan(test.pvalue_asymptotic)


def test_the_plot_has_the_path_and_the_critical_value():
    test = FITS["plain"](THREE).test_stability(**QUICK)
    path, peak, critical = test.plot().axes[0].lines
    assert_allclose(path.get_ydata(), test.path)
    assert (peak.get_ydata()[0], critical.get_ydata()[0]) == (test.statistic, test.critical_value)


@pytest.mark.parametrize(
    "options",
    [
        {"deterministic": "ci", "coint_rank": 2},
        {"deterministic": "coli", "seasons": 12},
        {"deterministic": "co", "beta": "MPRIME - a*FEDFUNDS"},
        {"deterministic": "ci", "weakly_exogenous": "TB3MS"},
        {"deterministic": "ci", "conditioning": "TB3MS"},
    ],
    ids=lambda options: "-".join(options),
)
def test_each_growing_sample_is_a_fit_on_its_rows(options):
    recursive = VECM(THREE, **options).fit().recursive("1992-01")
    assert (str(recursive.beta.index[0]), len(recursive.trace)) == ("1992-01", 156)
    for date in ("1992-01", "1998-07", "2004-12"):
        part = VECM(THREE.loc[:date], **options).fit(inference="asymptotic")
        beta = np.vstack([part.beta, part.det_coef_coint])
        assert_allclose(recursive.beta.loc[date], beta.T.ravel(), rtol=1e-5, atol=1e-8)
        errors = part.stderr_coint.T.ravel()
        assert_allclose(recursive.stderr_beta.loc[date], errors, rtol=1e-4, atol=1e-8)
        table = part.coint_rank_test().table
        assert_allclose(recursive.trace.loc[date], table["statistic"], rtol=1e-6)
        assert_allclose(recursive.critical_values, table["critical_value"])


def test_a_shift_has_no_estimate_before_its_date():
    step = pd.DataFrame({"late": 1.0 * (THREE.index >= "2001-09")}, THREE.index)
    recursive = VECM(THREE, deterministic="ci", exog_coint=step).fit().recursive()
    late = recursive.beta["ec1"]["late"]
    assert late[:"2001-09"].isna().all()
    assert late["2001-10":].notna().all()
    early = VECM(THREE.loc[:"1999-12"], deterministic="ci").fit()
    assert recursive.beta["ec1"]["TB3MS"]["1999-12"] == pytest.approx(early.beta[1, 0])
    assert len(recursive.plot().axes) == 5


LATE = pd.DataFrame({"late": 1.0 * (THREE.index >= "1995-01")}, THREE.index)


@pytest.mark.parametrize(
    "options", [{"exog": LATE}, {"exog_coint": LATE}, {"weights": "volatility"}], ids=min
)
def test_no_critical_value_is_drawn_where_the_table_fails(options):
    recursive = VECM(THREE, deterministic="co", **options).fit().recursive()
    assert recursive.critical_values.isna().all()
    panel = recursive.plot().axes[-1]
    assert (len(panel.lines), "No table" in panel.get_title("left")) == (3, True)


@pytest.mark.parametrize("count", [0, 1])
def test_growing_samples_say_that_they_leave_the_cofeature_vectors_out(count):
    model = CommonCycleVECM(THREE, coint_rank=1)
    recursive = model.fit(count, method="joint").recursive()
    assert_allclose(recursive.beta["ec1"].iloc[-1], model.fit(0).beta["ec1"])
    for text in (words(recursive), recursive.plot().get_suptitle()):
        assert ("cofeature vectors" in text) == bool(count)


def test_the_results_save_and_load():
    results = CommonCycleVECM(simulate.common_cycle(), coint_rank=1).fit(0, **QUICK)
    for found in (results.test_stability("beta"), results.recursive(), results.get_influence()):
        file = io.BytesIO()
        found.save(file)
        assert words(smconon.load(file)) == words(found)


@pytest.mark.parametrize("labels", [range(1, 201), range(500, 700), range(1801, 2001)])
def test_where_rows_are_numbered_a_date_is_their_label(labels):
    results = VECM(broken().set_axis(list(labels)), deterministic="ci").fit(**QUICK)
    test = results.test_stability("beta")
    assert results.test_stability("beta", date=test.date).statistic == pytest.approx(test.statistic)
    assert results.recursive(test.date).trace.index[0] == test.date
    assert results.backtest(labels[-3]).ranks.index.tolist() == list(labels[-3:-1])


def test_a_fit_with_the_shifts_says_what_it_cannot_do():
    test = VECM(broken(), deterministic="ci").fit().test_stability("beta", **QUICK)
    mended = VECM(broken(), deterministic="ci", exog_coint=test.exog_coint).fit(**QUICK)
    assert words(mended).count("made from its own series") == 1
    for call in (mended.irf, mended.fevd, mended.bootstrap_conf_int):
        with pytest.warns(InferenceWarning, match="fit the dates after the break"):
            call()
    with pytest.warns(InferenceWarning, match="fit the dates after the break"):
        mended.forecast(1, exog_coint=np.empty((0, 2)))
    for call in (
        mended.test_stability,
        mended.coint_rank_test,
        partial(mended.test_long_run, "y1"),
    ):
        with pytest.warns(InferenceWarning, match="fit the dates after the break"):
            assert "Caution: the model holds" in words(call())
    with pytest.raises(ValueError, match="has this break already"), pytest.warns(InferenceWarning):
        mended.test_stability("beta", date=test.date)
    with pytest.warns(InferenceWarning):
        assert mended.test_stability("beta", date=test.date + 40).statistic > 0
    with pytest.raises(ValueError, match="fit the dates after the break"):
        mended.backtest(190)
    step = VECM(broken(), deterministic="ci", exog_coint=test.exog_coint.iloc[:, 1:]).fit(**QUICK)
    assert "its own series" not in words(step)
