"""Each band and interval has the level that was asked for, wherever it is shown."""

import numpy as np
import pytest
from direct import VECMS, build, one_lag
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.tsa.vector_ar.var_model import ma_rep
from statsmodels.tsa.vector_ar.vecm import VECM

from smconon import CommonCycleVECM, CoNonLinearVECM, InducedOrderCoint, simulate

# None is a default, or twice another.
ALPHAS = [0.03, 0.13, 0.4]
REPS, PERIODS = 39, 3


@pytest.fixture(scope="module")
def linear():
    model = CommonCycleVECM(simulate.common_cycle(200), coint_rank=1, deterministic="co")
    return model.fit(0, inference="asymptotic")


@pytest.fixture(scope="module")
def logistic():
    model = CoNonLinearVECM(simulate.conon(400), transition="y3")
    return model.fit(2, inference="asymptotic").fit_transition()


def refitted(samples):
    return [VECM(sample, coint_rank=1, deterministic="co").fit() for sample in samples]


def longer_tail(draws, alpha):
    """How far from their mean the draws' central 1 - alpha reach."""
    lower, upper = np.quantile(draws, [alpha / 2, 1 - alpha / 2], axis=0)
    mean = np.mean(draws, axis=0)
    return np.maximum(mean - lower, upper - mean)


def shaded(axis):
    """The lower and upper edges of a panel's band, from left to right."""
    x, y = axis.collections[0].get_paths()[0].vertices.T
    heights = [y[x == step] for step in np.unique(x)]
    return np.array([[min(ends), max(ends)] for ends in heights]).T


def test_linear_responses(linear, null_samples):
    responses = linear.irf(PERIODS, reps=REPS)
    samples, _ = null_samples(lambda: responses.conf_int(0.5, orth=False))
    refits = refitted(samples)
    draws = [fit.ma_rep(PERIODS) for fit in refits]
    bias = np.abs(np.mean(draws, axis=0) - responses.irfs)
    speeds = [(fit.beta.T @ fit.alpha).item() for fit in refits]
    slowing = ((linear.beta.T @ linear.alpha).iat[0, 0] / np.mean(speeds)) ** 4
    assert slowing < 1
    slower = []
    for fit in refits:
        first = np.eye(3) + slowing * fit.alpha @ fit.beta.T + fit.gamma
        slower.append(ma_rep(np.array([first, -fit.gamma]), PERIODS))
    for alpha in ALPHAS:
        margin = bias + longer_tail(draws, alpha)
        low, high = np.quantile(slower, [alpha / 2, 1 - alpha / 2], axis=0)
        expected = (
            np.minimum(responses.irfs - margin, low),
            np.maximum(responses.irfs + margin, high),
        )
        assert_allclose(responses.conf_int(alpha, orth=False), expected, atol=1e-8)


def test_variance_shares(linear, null_samples):
    def angles(shares):
        return np.arcsin(np.sqrt(shares))

    def own_share(fit):
        """The share of y2's variance that is due to its own shock, at each step."""
        variances = np.cumsum(fit.orth_ma_rep(PERIODS - 1)[:, 1] ** 2, axis=0)
        return variances[:, 1] / variances.sum(axis=1)

    decomposition = linear.fevd(PERIODS, reps=REPS)
    samples, _ = null_samples(lambda: decomposition.conf_int(0.5))
    draws = [angles(own_share(fit)) for fit in refitted(samples)]
    # The allowance for bias is the same at every level, so the ends move as the tails do.
    lower_ends = [angles(decomposition.conf_int(alpha)[0][1, :, 1]) for alpha in ALPHAS]
    tails = [longer_tail(draws, alpha) for alpha in ALPHAS]
    assert_allclose(np.diff(lower_ends, axis=0), -np.diff(tails, axis=0), atol=1e-8)


def test_logistic_responses(logistic, null_samples):
    responses = logistic.irf(1, shock=1, regime="low", reps=REPS)
    # The first replicated response is y1's to its own shock, on impact: a standard deviation.
    _, draws = null_samples(lambda: responses.conf_int(0.5, orth=True))
    # The samples' shocks are the residuals, restored to the variance that the fit took from them.
    regressors = np.hstack([*one_lag(simulate.conon(400))[1:], logistic.components])
    leverage = np.diag(regressors @ np.linalg.pinv(regressors))
    truth = np.sqrt(np.mean(logistic.resid["y1"] ** 2 / (1 - leverage)))
    estimate = responses.orth_irfs[0, 0, 0]
    for alpha in ALPHAS:
        margin = np.quantile(np.abs(draws - truth), 1 - alpha)
        lower, upper = responses.conf_int(alpha, orth=True)
        assert_allclose([estimate - lower[0, 0, 0], upper[0, 0, 0] - estimate], margin)


@pytest.mark.parametrize("kind", ["responses", "shares", "logistic responses"])
def test_frames_and_plots_show_the_band_of_conf_int(linear, logistic, kind):
    alpha, options = 0.4, {"orth": True}
    if kind == "responses":
        report = linear.irf(PERIODS, reps=REPS)
        band = np.array(report.conf_int(alpha, orth=True))
        frame = report.to_frame(orth=True, alpha=alpha)
    elif kind == "shares":
        report, options = linear.fevd(PERIODS, reps=REPS), {}
        band = np.swapaxes(report.conf_int(alpha), 1, 2)
        frame = report.to_frame(alpha=alpha)
    else:
        report = logistic.irf(PERIODS, regime="high", reps=REPS)
        band = np.array(report.conf_int(alpha, orth=True))
        frame = report.to_frame(alpha=alpha)
    assert_allclose(frame[["lower", "upper"]].T, band.reshape(2, -1))
    figure = report.plot(impulse="y1", response="y2", alpha=alpha, **options)
    assert_allclose(shaded(figure.axes[0]), band[:, :, 1, 0])


@pytest.mark.parametrize("cls", VECMS)
def test_bootstrap_intervals(cls, null_samples):
    process = simulate.conon if cls is CoNonLinearVECM else simulate.common_cycle
    results = build(cls, process(200)).fit(2, inference="asymptotic")
    _, draws = null_samples(lambda: results.bootstrap_conf_int(0.5, reps=REPS))
    for alpha in ALPHAS:
        ends = results.bootstrap_conf_int(alpha, reps=REPS).iloc[0]
        estimate = results.params[ends.name]
        margin = np.quantile(np.abs(draws - estimate), 1 - alpha)
        assert_allclose(ends, [estimate - margin, estimate + margin])


def test_the_attractors_bands(null_samples):
    data = simulate.induced_order(200)
    attractor = InducedOrderCoint(data).fit(1, inference="asymptotic").attractor
    # The first replicated error is that at the lowest x.
    lowest = data["x"].min()
    _, errors = null_samples(lambda: attractor.conf_int(lowest, alpha=0.5, reps=REPS))
    for alpha in ALPHAS:
        margin = np.quantile(np.abs(errors), 1 - alpha)
        ends = attractor.conf_int(lowest, alpha=alpha, reps=REPS).iloc[0]
        assert_allclose(ends - attractor(lowest), [-margin, margin])


def test_logistic_forecasts(logistic):
    # One step ahead, a path's error is a residual drawn at random.
    forecast, resid = logistic.get_forecast(1, reps=100_000), logistic.resid.to_numpy()
    mean = forecast.predicted_mean.to_numpy()
    for alpha in ALPHAS:
        lower, upper = forecast.conf_int(alpha).to_numpy().reshape(2, -1) - mean
        beyond = [np.mean(resid < lower, axis=0), np.mean(resid > upper, axis=0)]
        # Each residual is 0.0025 of them all, and the paths add an error of up to 0.0013.
        assert_allclose(beyond, alpha / 2, atol=0.0025 + 4 * 0.0013)


def test_a_forecasts_summary_and_plot(linear):
    forecast = linear.get_forecast(PERIODS)
    mean, error = forecast.predicted_mean["y1"], forecast.se_mean["y1"]
    expected = norm.interval(0.6, mean, error)
    header, *rows = forecast.summary(alpha=0.4).tables[0].data
    assert all("60%" in heading for heading in header[-2:])
    printed = np.array([row[-2:] for row in rows], float)
    assert_allclose(printed.T, expected, rtol=1e-3)
    # The band starts from the last observation.
    assert_allclose(shaded(forecast.plot(alpha=0.4).axes[0])[:, 1:], expected)
