"""Bootstrap bands, scenarios, fans and paths from the sample's end."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from direct import words
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar import vecm
from studies.processes import slowly_adjusting

from smconon import (
    VECM,
    CommonCycleVECM,
    CoNonLinearVECM,
    EstimationWarning,
    InferenceWarning,
    simulate,
)

DATA = simulate.common_cycle(200).set_axis(pd.period_range("1970Q1", periods=200, freq="Q"))
AHEAD = pd.period_range("2020Q1", periods=4, freq="Q")
NORMAL = {"inference": "asymptotic"}


@pytest.fixture(scope="module")
def results():
    return CommonCycleVECM(DATA, k_ar_diff=2, coint_rank=1).fit(1)


def test_the_bootstrap_keeps_the_forecast_and_the_other_bands_are_statsmodels():
    ours = VECM(DATA, deterministic="ci").fit()
    mean, *ends = vecm.VECM(DATA.to_numpy(), deterministic="ci").fit().predict(4, alpha=0.05)
    assert_allclose(ours.get_forecast(4).predicted_mean, mean)
    assert_allclose(ours.get_forecast(4, **NORMAL).conf_int(), np.hstack(ends))
    assert_allclose(np.hstack(ours.predict(4, alpha=0.05)[1:]), np.hstack(ends))
    assert "error in the parameters" in words(ours.get_forecast(4))
    assert "as known" in words(VECM(DATA).fit(**NORMAL).get_forecast(4))


def test_in_short_samples_only_the_bootstrap_covers():
    def covered(seed, **options):
        data = slowly_adjusting(68)(np.random.default_rng(seed))
        fit = CommonCycleVECM(data[:60], coint_rank=1).fit(0, reps=199, rng=seed)
        lower, upper = np.split(fit.get_forecast(8, **options).conf_int().to_numpy()[-1], 2)
        return (lower <= data[-1]) & (data[-1] <= upper)

    assert np.mean([covered(seed) for seed in range(200)]) >= 0.92
    assert np.mean([covered(seed, **NORMAL) for seed in range(200)]) < 0.89


@pytest.mark.parametrize(
    "options",
    [
        {"deterministic": "ci"},
        {"deterministic": "coli", "seasons": 4},
        {"deterministic": "ci", "beta": "y1 - a*y2", "weights": "volatility"},
    ],
    ids=str,
)
def test_the_bands_move_with_the_levels(options):
    def bands(shift):
        fit = CommonCycleVECM(DATA + shift, coint_rank=1, **options).fit(0, reps=99)
        forecast = fit.get_forecast(4)
        lower, upper = np.hsplit(forecast.conf_int().to_numpy(), 2)
        assert ((lower < forecast.predicted_mean) & (forecast.predicted_mean < upper)).all(
            axis=None
        )
        return np.hstack([lower, upper]) - shift

    assert_allclose(bands(1000.0), bands(0.0), atol=1e-4)


def gaussian_scenario(results, given):
    """The conditional mean and deviations, from the covariance of all the future levels."""
    steps, n = given.shape
    responses = results.irf(steps).irfs
    effects = np.block([[responses[i - j] * (i >= j) for j in range(steps)] for i in range(steps)])
    cov = effects @ np.kron(np.eye(steps), results.sigma_u) @ effects.T
    mean = results.forecast(steps).to_numpy().ravel()
    fixed = ~np.isnan(given.ravel())
    gain = cov[:, fixed] @ np.linalg.inv(cov[np.ix_(fixed, fixed)])
    mean = mean + gain @ (given.ravel() - mean)[fixed]
    variances = np.diag(cov - gain @ cov[fixed]).clip(min=0)
    return mean.reshape(steps, n), np.sqrt(variances).reshape(steps, n)


@pytest.mark.parametrize("seed", range(4))
def test_a_scenario_against_the_gaussian_formula(results, seed):
    rng = np.random.default_rng(seed)
    given = results.forecast(4).to_numpy() + 2 * rng.normal(size=(4, 3))
    given[rng.random((4, 3)) < 0.6] = np.nan
    mean, errors = gaussian_scenario(results, given)
    forecast = results.get_forecast(4, given=given, **NORMAL)
    assert_allclose(forecast.predicted_mean, mean)
    assert_allclose(forecast.se_mean, errors, atol=1e-6)
    assert_allclose(results.forecast(4, given=given), mean)


def test_in_a_long_sample_the_bootstrap_of_a_scenario_is_nearly_gaussian():
    results = CommonCycleVECM(simulate.common_cycle(3000), coint_rank=1).fit(0, reps=1500)
    given = np.full((3, 3), np.nan)
    given[1, 0] = results.forecast(3).iloc[1, 0] + 3
    mean, errors = gaussian_scenario(results, given)
    forecast = results.get_forecast(3, given=given)
    assert_allclose(forecast.se_mean, errors, rtol=0.1, atol=1e-6)
    lower, upper = np.hsplit(forecast.conf_int(0.5).to_numpy(), 2)
    assert (np.abs((lower + upper) / 2 - mean) <= 0.15 * errors + 1e-9).all()


def test_a_scenario_is_matched_by_name_and_date(results):
    expected = results.forecast(4, given={"y2": [None, 1.0, None, 2.0]})
    assert expected["y2"].iloc[[1, 3]].tolist() == [1.0, 2.0]
    series = pd.Series([2.0, 1.0], AHEAD[[3, 1]], name="y2")
    table = pl.DataFrame({"date": series.to_timestamp().index.to_numpy(), "y2": [2.0, 1.0]})
    forms = [
        table,
        {"y1": [None], "y2": [None, 1.0, None, 2.0]},
        series,
        series.to_frame().reindex(AHEAD),
        series.to_timestamp(),
    ]
    for given in [*forms, {"y2": {"2020Q2": 1.0, "2020Q4": 2.0}}]:
        assert_allclose(results.forecast(4, given=given), expected)
    assert "given y2 at 2 dates from 2020Q2 to 2020Q4" in words(
        results.get_forecast(4, given=series)
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"y9": [1.0]}, "from the model's series 'y1', 'y2', 'y3'"),
        ({"y1": 1.0}, "Give a list with a value or None for each step"),
        ({"y1": [1.0] * 5}, "5 rows for 4 steps"),
        (DATA[["y1"]][-1:], "given has a row for 2019Q4"),
        (np.ones((4, 2)), "needs a column for each"),
        ({"y1": [np.inf]}, "infinite"),
    ],
)
def test_a_scenario_that_cannot_be_placed_is_refused(results, given, message):
    with pytest.raises(ValueError, match=message):
        results.get_forecast(4, given=given)


def test_the_fan_has_each_level_after_the_recent_data(results):
    forecast = results.get_forecast(4)
    axis = forecast.plot().axes[0]
    assert_allclose(axis.lines[0].get_ydata(), DATA["y1"][-24:])
    for band, alpha in zip(axis.collections, (0.05, 0.2, 0.5), strict=True):
        assert band.get_label() == f"{100 * (1 - alpha):g}% interval"
        drawn = band.get_paths()[0].vertices[:, 1]
        assert np.isin(forecast.conf_int(alpha)[["lower y1", "upper y1"]], drawn).all()
    assert len(forecast.plot(0.1).axes[0].collections) == 1
    plt.close("all")


def test_bands_from_unstable_refits_are_left_out_and_said():
    walks = simulate.random_walks(60, 2, drift=0.3)
    results = VECM(walks, coint_rank=2, deterministic="co").fit()
    assert abs(results.roots[0]) < 1
    with pytest.warns(EstimationWarning, match="unstable in .* of the refits"):
        forecast = results.get_forecast(600)
    assert forecast.conf_int().abs().max(axis=None) < 1e3


def test_a_forecast_too_long_to_bootstrap_falls_back(results):
    with pytest.warns(InferenceWarning, match="too many to bootstrap"):
        forecast = results.get_forecast(7000)
    assert forecast.se_mean.equals(results.get_forecast(7000, **NORMAL).se_mean)


def test_paths_from_the_end_have_the_forecasts_distribution():
    exog = pd.Series(np.random.default_rng(0).normal(size=200), DATA.index, name="x")
    results = CommonCycleVECM(DATA, exog, coint_rank=1, deterministic="coli", seasons=4).fit(1)
    future = pd.Series([3.0, -3, 3, 30], AHEAD, name="x")
    paths = [results.simulate(4, anchor="end", exog=future, rng=seed) for seed in range(400)]
    forecast = results.get_forecast(4, future, **NORMAL)
    assert paths[0].index.equals(AHEAD)
    scores = ((np.mean(paths, axis=0) - forecast.predicted_mean) / forecast.se_mean).to_numpy()
    assert np.abs(scores).max() < 4 / np.sqrt(400)
    assert_allclose(np.std(paths, axis=0), forecast.se_mean, rtol=0.15)
    with pytest.raises(ValueError, match="pass anchor='end' too"):
        results.simulate(4, exog=future)


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
@pytest.mark.parametrize("transition", ["y3", "time"])
def test_non_linear_paths_from_the_end_start_at_the_forecast(transition):
    polynomial = CoNonLinearVECM(simulate.conon(200), transition=transition).fit(2)
    for results in (polynomial, polynomial.fit_transition()):
        firsts = [results.simulate(2, anchor="end", rng=seed).iloc[0] for seed in range(150)]
        errors = np.sqrt(np.diag(results.sigma_u) / 150)
        assert (np.abs(np.mean(firsts, axis=0) - results.forecast(1).iloc[0]) < 4 * errors).all()
        assert firsts[0].name == 200


def test_residuals_with_a_mean_do_not_pull_the_bands_off_the_forecast():
    results = VECM(simulate.random_walks(400, 2, drift=0.6), k_ar_diff=0, coint_rank=0).fit()
    forecast = results.get_forecast(20)
    lower, upper = np.hsplit(forecast.conf_int().to_numpy(), 2)
    assert (np.abs((lower + upper) / 2 - forecast.predicted_mean) < forecast.se_mean / 3).all(
        axis=None
    )


def test_a_drift_that_the_model_lacks_widens_the_bands():
    results = VECM(simulate.random_walks(200, 2, drift=3), coint_rank=0, k_ar_diff=0).fit()
    bootstrapped, normal = (results.get_forecast(4, **x).se_mean for x in ({}, NORMAL))
    assert_allclose(bootstrapped.iloc[-1], normal.iloc[-1], rtol=0.2)


@pytest.mark.parametrize(
    "labels",
    [
        10 * DATA.index.year + DATA.index.quarter,
        pd.MultiIndex.from_arrays([DATA.index.year, DATA.index.quarter]),
    ],
)
def test_a_single_later_label_is_read_as_the_samples_are(labels):
    coded = DATA.set_axis(labels)
    results, dated = (VECM(data[:196], deterministic="co").fit() for data in (coded, DATA))
    assert_allclose(results.append(coded[196:197]).resid, dated.append(DATA[196:197]).resid)
    if not isinstance(labels, pd.MultiIndex):
        expected = dated.forecast(3, given=DATA.iloc[197:198, [1]])
        assert_allclose(results.forecast(3, given=coded.iloc[197:198, [1]]), expected)
