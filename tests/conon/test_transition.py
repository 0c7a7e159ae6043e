from itertools import product

import numpy as np
import pandas as pd
import pytest
from direct import likelihood_ratios, log_det, one_lag, residuals
from numpy.testing import assert_allclose
from scipy.special import expit
from statsmodels.tools.numdiff import approx_hess

from smconon import CoNonLinearVECM, EstimationWarning, datasets, simulate
from smconon.conon.logistic import search
from smconon.conon.logistic.grid import GridScreen


@pytest.fixture(scope="module")
def data():
    return simulate.conon(20_000).set_axis(pd.period_range("1970", periods=20_000, freq="D"))


@pytest.fixture(scope="module")
def fitted(data):
    return CoNonLinearVECM(data).fit(n_common=1).fit_transition()


def test_recovers_the_planted_transition(data, fitted):
    assert fitted.transition_variable == "y3"
    assert (np.abs(fitted.params - [3, 0]) < 3 * fitted.bse).all()
    assert (fitted.bse < [0.8, 0.3]).all()
    assert_allclose(fitted.vectors.iloc[:3].T, data.attrs["vectors"], atol=0.05)
    assert_allclose(fitted.loadings["c1"], [0.4, 0.8, 1], atol=0.05)


def test_likelihood_against_direct_regression(data, fitted):
    dy, y, lag, one = one_lag(data)
    weight = expit(fitted.slope * (y[:, 2] - fitted.location))
    terms, linear = weight[:, None] * np.hstack([one, y]), np.hstack([one, lag, y])
    full = (
        -len(dy)
        / 2
        * (log_det(residuals(dy, np.hstack([linear, terms]))) + 3 * np.log(2 * np.pi * np.e))
    )
    assert fitted.llf == pytest.approx(full - likelihood_ratios(dy, terms, linear)[1] / 2)
    assert_allclose(fitted.transition, weight)


def direct_gain(data, column, slope, location):
    """The log-likelihood of one logistic component, less that of the linear model."""
    dy, y, lag, one = one_lag(data)
    terms = expit(slope * (y[:, [column]] - location)) * np.hstack([one, y])
    return np.diff(likelihood_ratios(dy, terms, np.hstack([one, lag, y])))[-1] / 2


def test_the_exact_the_fast_and_the_screened_likelihood_agree_with_a_direct_regression():
    samples = [simulate.conon(300, rng=seed) for seed in range(3)]
    models = [CoNonLinearVECM(sample, transition="y3") for sample in samples]
    linear = np.array([model.fit(3).llf for model in models])
    gains = np.array([direct_gain(sample, 2, 2.0, 0.3) for sample in samples])
    fit = models[0].fit(2).fit_transition()._fit

    stack = fit.fast_likelihood(np.array(samples))
    points = stack.standardised(2.0, 0.3)
    assert_allclose(stack.loglike(points[:, None])[:, 0], linear + gains, rtol=1e-10)
    assert fit.likelihood.at(points[0]) == pytest.approx(linear[0] + gains[0], rel=1e-10)
    screened = GridScreen(fit.likelihood).gains(np.exp(points[0, 0]), points[0, 1:])
    assert_allclose(screened, gains[0])


def test_standard_errors_are_the_curvature_of_the_likelihood():
    data = simulate.conon(3000) * 10
    fitted = CoNonLinearVECM(data, transition="y3").fit(2).fit_transition()
    steps = np.array([0.003, 0.03])
    hessian = approx_hess(fitted.params.to_numpy(), lambda p: direct_gain(data, 2, *p), steps)
    assert_allclose(fitted.bse, np.sqrt(np.diag(np.linalg.inv(-hessian))), rtol=0.01)


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
@pytest.mark.parametrize("years", [("1965", "1989"), ("1955", "1979"), ("1985", "2009")])
def test_no_point_of_a_grid_beats_the_search_on_us_rates(years):
    rates = datasets.us_monthly().resample("Q").mean().loc[slice(*years)]
    rates = rates[["MPRIME", "TB3MS", "FEDFUNDS"]]
    results = CoNonLinearVECM(rates).fit(2)
    fitted, linear = results.fit_transition(trim=0), results.model.fit(3).llf
    for column, (name, z) in enumerate(rates[1:-1].items()):
        ordered = np.sort(z)[4:-4]
        grid = product(np.array([10, 98]) / z.std(), (ordered[1:] + ordered[:-1]) / 2)
        best = max(direct_gain(rates, column, *point) for point in grid)
        assert fitted.candidates[name] >= linear + best - 1e-6
    if years[0] == "1965":
        assert fitted.transition_variable == "MPRIME"


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_a_close_rival_is_named():
    data = simulate.conon(300)
    data["y1"] = data["y3"] + 0.01 * data["y1"]
    for sample, is_named in ((data, True), (simulate.conon(1000), False)):
        logistic = CoNonLinearVECM(sample).fit(2, reps=19).fit_transition()
        assert ("hardly prefer" in logistic.summary().extra_txt) == is_named


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_forecasts_draw_no_shock_from_the_date_of_a_dummy():
    model = CoNonLinearVECM(simulate.conon(100), np.eye(100)[:, 10:90:4], transition="y3")
    forecast = model.fit(2).fit_transition().get_forecast(1, np.zeros((1, 20)))
    assert np.unique(forecast._paths[:, 0, 0].round(9), return_counts=True)[1].max() < 300


def test_forecast_is_seeded_and_tends_to_the_mean(data, fitted):
    forecast = fitted.get_forecast(60)
    assert forecast.predicted_mean.index[0] == data.index[-1] + 1
    pd.testing.assert_frame_equal(forecast.predicted_mean, fitted.forecast(60))
    assert not fitted.forecast(60, rng=1).equals(forecast.predicted_mean)
    assert_allclose(forecast.predicted_mean.iloc[-1], data.mean(), atol=0.1)
    assert_allclose(
        forecast.conf_int(0.2).iloc[-1], data.quantile([0.1, 0.9]).to_numpy().ravel(), atol=0.2
    )


def shifting(nobs, start):
    shocks = np.random.default_rng(0).normal(size=(nobs, 2))
    return pd.DataFrame(shocks + np.outer(np.arange(nobs) >= start, [20, 10]))


def test_a_threshold_and_an_empty_regime_are_named():
    with pytest.warns(EstimationWarning) as caught:
        fitted = (
            CoNonLinearVECM(shifting(300, 290), transition="time").fit(1).fit_transition(trim=0)
        )
    messages = " ".join(str(warning.message) for warning in caught)
    assert "upper bound" in messages
    assert "One regime has only" in messages
    assert fitted.location == pytest.approx(290.5, abs=1.5)
    assert fitted.forecast(3).index.tolist() == [300, 301, 302]


def test_failure_to_converge_is_named(monkeypatch):
    minimize = search.minimize
    monkeypatch.setattr(
        search, "minimize", lambda *a, **k: minimize(*a, **k | {"options": {"maxiter": 1}})
    )
    with pytest.warns(EstimationWarning, match="did not converge"):
        assert not CoNonLinearVECM(simulate.conon(1000)).fit(2).fit_transition().converged


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_an_outside_transition_asks_for_its_future():
    data = simulate.conon(500)
    fitted = (
        CoNonLinearVECM(data, transition=data["y3"].shift().rename("z")).fit(2).fit_transition()
    )
    own = CoNonLinearVECM(data, transition="y3").fit(2).fit_transition()
    assert fitted.llf == pytest.approx(own.llf)
    with pytest.raises(ValueError, match="future rows of 'z'"):
        fitted.forecast(2)
    assert_allclose(
        fitted.forecast(1, transition=[data["y3"].iloc[-1]]), own.forecast(1), atol=1e-4
    )
