"""Bootstrap samples, held against the equations that they should obey."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import one_lag
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import expit
from statsmodels.tsa.vector_ar.var_model import VAR

from smconon import CommonCycleVECM, CoNonLinearVECM, InducedOrderCoint, NonparamCotrend, simulate

BOOTSTRAP = {"inference": "bootstrap", "reps": 19}


def assert_are_flipped(shocks, resid):
    """Each row of shocks is that row of residuals or its negative, and both signs occur."""
    signs = np.sign(np.sum(shocks * resid, axis=1, keepdims=True))
    assert_allclose(shocks, signs * resid, atol=1e-8)
    assert set(signs.ravel()) == {-1, 1}


def logistic_shocks(results, sample):
    changes, levels, lagged_changes, one = one_lag(sample)
    weight = expit(results.slope * (levels[:, [2]] - results.location))
    components = weight * np.hstack([one, levels]) @ results.theta.to_numpy()
    curved = components @ results.loadings.to_numpy().T
    long_run = np.hstack([levels, one]) @ results.psi.to_numpy().T
    short_run = lagged_changes @ results.gamma.to_numpy().T
    return changes - long_run - short_run - curved


def linear_shocks(results, sample):
    changes, levels, lagged_changes, one = one_lag(sample)
    long_run = levels @ results.beta.to_numpy() @ results.alpha.to_numpy().T
    short_run = lagged_changes @ results.gamma.to_numpy().T
    return changes - long_run - short_run - one @ results.det_coef.to_numpy().T


@pytest.mark.parametrize("H", [["y1 - 0.6*y3", "y2 - y3"], ["y1 - phi*y3", "y2 - 0.8*y3"]])
def test_a_logistic_restriction_draws_from_the_restricted_fit(null_samples, H):
    model = CoNonLinearVECM(simulate.conon(300), transition="y3")
    results = model.fit(2, inference="asymptotic").fit_transition()
    restricted = results.test_restriction(H, inference="asymptotic").restricted
    samples, _ = null_samples(lambda: results.test_restriction(H, **BOOTSTRAP))
    for sample in samples:
        assert_are_flipped(logistic_shocks(restricted, sample), restricted.resid.to_numpy())


@pytest.mark.parametrize("form", ["strong", "weak"])
@pytest.mark.parametrize("null", [{"beta": "y1 - y2"}, {"weakly_exogenous": "y3"}])
def test_a_long_run_null_keeps_the_cofeature_vectors(null_samples, form, null):
    model = CommonCycleVECM(simulate.common_cycle(200), coint_rank=1, deterministic="co", form=form)
    results = model.fit(1, method="joint", inference="asymptotic")
    restricted = results.test_long_run(**null, inference="asymptotic").restricted
    samples, _ = null_samples(lambda: results.test_long_run(**null, **BOOTSTRAP))
    for sample in samples:
        assert_are_flipped(linear_shocks(restricted, sample), restricted.resid.to_numpy())


def linked(shocks, slopes):
    """y is a stationary x plus errors that follow an autoregression with these slopes."""
    x = np.random.default_rng(1).uniform(-5, 5, len(shocks))
    errors = lfilter([1], [1, *np.negative(slopes)], shocks)
    return pd.DataFrame({"y": x + errors, "x": x})


def linear_link_columns(y, x, lags):
    """y, and its regressors: a constant, x, its own lags, and leads and lags of x's changes."""
    own = [y.shift(lag) for lag in range(1, lags + 1)]
    changes = [x.diff().shift(lag) for lag in range(-lags, lags + 1)]
    columns = pd.concat([y, x, *own, *changes], axis=1).dropna().to_numpy()
    return columns[:, 0], sm.add_constant(columns[:, 1:])


@pytest.mark.parametrize("lags", [2, 3])
def test_the_linearity_null_is_the_linear_regression_run_forward(null_samples, lags):
    data = linked(np.random.default_rng(0).normal(size=300), [0.9, -0.4])
    results = InducedOrderCoint(data).fit(1, inference="asymptotic")
    samples, _ = null_samples(lambda: results.test_linearity(lags, **BOOTSTRAP))
    regression = sm.OLS(*linear_link_columns(data["y"], data["x"], lags)).fit()
    # Samples are centred, and lack the dates for which x has no change or no leads.
    drawn = data["y"].iloc[1:-lags]
    for sample in samples:
        y = pd.Series(sample + drawn.mean(), drawn.index).reindex(data.index)
        assert_allclose(y.iloc[1 : lags + 1], drawn.iloc[:lags])
        target, regressors = linear_link_columns(y, data["x"], lags)
        shocks = target - regression.predict(regressors)
        assert_are_flipped(shocks[:, None], regression.resid[:, None])


def test_the_attractors_samples_repeat_a_shock_on_its_date_and_its_echoes_after(null_samples):
    slopes, date, size = [0.9, -0.4], 200, 100
    shocks = np.random.default_rng(0).normal(size=400)
    shocks[date] = size
    attractor = InducedOrderCoint(linked(shocks, slopes)).fit(1, inference="asymptotic").attractor
    samples, _ = null_samples(lambda: attractor.conf_int(alpha=0.1, reps=99))
    # The shock dwarfs all others, so its random sign is what parts the samples near its date.
    window = samples[:, date - 3 : date + 6]
    rose = samples[:, date] > samples[:, date].mean()
    echoes = (window[rose].mean(axis=0) - window[~rose].mean(axis=0)) / (2 * size)
    impulse = np.arange(-3, 6) == 0
    assert_allclose(echoes, lfilter([1], [1, *np.negative(slopes)], impulse), atol=0.1)


def test_cotrending_samples_follow_the_errors_autoregression(null_samples):
    nobs = 3000
    first_lag = np.array([[0.7, 0.3], [0.0, 0.1]])
    second_lag = np.array([[-0.3, 0.0], [-0.2, 0.4]])
    data = np.random.default_rng(0).normal(size=(nobs, 3))
    for date in range(2, nobs):
        data[date, :2] += first_lag @ data[date - 1, :2] + second_lag @ data[date - 2, :2]
    data[nobs // 2 :, 2] += 5
    results = NonparamCotrend(data).fit(2, inference="asymptotic")
    samples, _ = null_samples(lambda: results.test_restriction(["y1", "y2"], **BOOTSTRAP))
    found = np.mean([VAR(sample[:, :2]).fit(2).coefs for sample in samples], axis=0)
    # The data give each coefficient to within a standard error of 0.02.
    assert_allclose(found, [first_lag, second_lag], atol=0.08)
