"""Standard errors, bootstrap intervals and bands of the two VECMs."""

import numpy as np
import pandas as pd
import pytest
from direct import VECMS, build
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.inference.leverage import RestoredShocks
from smconon.inference.noise import Noise
from smconon.numerics.recursion import moving_average


def spread_over_error(fits):
    """For each parameter, its spread over the samples as a multiple of its standard error."""
    params, errors = (np.array([getattr(f, name) for f in fits]) for name in ("params", "bse"))
    return pd.Series(params.std(axis=0) / np.sqrt((errors**2).mean(axis=0)), fits[0].params.index)


def with_a_mean(seed):
    """y1 - y2 is stationary about a level that exog, of mean 5, sets."""
    x, gap, trend = np.random.default_rng(seed).normal(size=(3, 850))
    gap = lfilter([1], [1, -0.7], 2 * (x + 5) + gap)
    return (trend.cumsum()[:, None] + np.outer(gap, [1, 0]))[50:], x[50:] + 5


def true_terms(levels):
    return {"logistic": levels["y3"] * expit(3 * levels["y3"]), "idle": levels["y1"] ** 2}


FITS = {
    "non-linear": lambda seed: CoNonLinearVECM(
        simulate.conon(800, rng=seed), nonlinear=true_terms
    ).fit(2),
    "cycles": lambda seed: CommonCycleVECM(simulate.common_cycle(600, rng=seed), coint_rank=1).fit(
        2
    ),
    "ci": lambda seed: CommonCycleVECM(*with_a_mean(seed), deterministic="ci", coint_rank=1).fit(0),
    "ci, two steps": lambda seed: CommonCycleVECM(
        *with_a_mean(seed), deterministic="ci", coint_rank=1
    ).fit(1, normalize="y2"),
}


@pytest.mark.parametrize("name", FITS)
def test_standard_errors_are_the_spread_of_the_estimates(name):
    ratios = spread_over_error([FITS[name](seed) for seed in range(150)])
    # Over 150 samples a spread is known to 6%.
    assert_allclose(ratios, 1, atol=0.25)


@pytest.mark.parametrize(
    ("cls", "process", "H"),
    [
        (CoNonLinearVECM, simulate.conon, ["y1 - phi*y3", "y2 - y3"]),
        (CommonCycleVECM, simulate.common_cycle, ["y1 - phi*y3", "y2 + y3"]),
    ],
)
def test_the_profile_rises_by_one_at_a_standard_error(cls, process, H):
    test = build(cls, process(5000)).fit(2, inference="asymptotic").test_restriction(H)
    profile = test.profile("phi", test.params["phi"] + test.bse["phi"] * np.array([-1, 1]))
    assert profile.mean() - test.statistic == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("options", [{"deterministic": "ci"}, {"deterministic": "n"}])
def test_a_two_step_beta_has_the_errors_of_the_plain_vecm(options):
    model = CommonCycleVECM(*with_a_mean(0), coint_rank=1, **options)
    plain, two_steps, joint = (
        fit.bse.filter(like="beta")
        for fit in (model.fit(0), model.fit(1), model.fit(1, method="joint"))
    )
    assert_allclose(two_steps, plain)
    assert not np.allclose(joint, plain)


def test_the_constant_has_one_error_however_it_is_spelled():
    levels, exog = with_a_mean(0)
    stated = CommonCycleVECM(levels, exog, deterministic="ci", coint_rank=1).fit(0)
    hidden = CommonCycleVECM(levels, exog, exog_coint=np.ones(800), deterministic="n", coint_rank=1)
    assert_allclose(stated.bse, hidden.fit(0).bse, rtol=1e-8)


@pytest.mark.parametrize("cls", VECMS)
@pytest.mark.filterwarnings("ignore:A Wald or t test on beta")
def test_pvalues_and_intervals_follow_use_t(rates, cls):
    results = build(cls, rates).fit(1)
    for use_t, reference in ((False, stats.norm), (True, stats.t(results.df_resid))):
        results.use_t = use_t
        assert_allclose(results.pvalues, 2 * reference.sf(results.tvalues.abs()))
        test = results.t_test(np.eye(len(results.params)))
        assert_allclose(results.pvalues, test.pvalue)
        assert_allclose(results.conf_int(0.1), test.conf_int(0.1))


@pytest.mark.parametrize("dates", [1, 2, 4])
def test_a_dummy_is_as_uncertain_as_the_shocks_on_its_dates(dates):
    exog, widths = 1.0 * np.isin(np.arange(200), 100 + np.arange(dates)), []
    for seed in range(8):
        results = CommonCycleVECM(simulate.common_cycle(200, rng=seed), exog, coint_rank=1).fit(0)
        ends = results.bootstrap_conf_int(reps=99, rng=seed).filter(like=".x1", axis=0)
        widths += list(ends["upper"] - ends["lower"])
    assert np.mean(widths) == pytest.approx(2 * 1.96 / np.sqrt(dates), rel=0.15)
    assert np.std(widths) < 0.2 * np.mean(widths)


def test_the_non_linear_model_restores_the_shock_of_a_dummy():
    results = CoNonLinearVECM(simulate.conon(200), 1.0 * (np.arange(200) == 100)).fit(2)
    assert_allclose(results.resid.loc[100], 0, atol=1e-9)
    shocks = results._fit.shocks.wild(Noise(0, 0, 500))[:, 98]
    assert_allclose(shocks.std(axis=0), [0.5, 0.5, 1], rtol=0.3)


def test_restored_shocks_have_the_variance_of_their_own_time():
    rng, rows = np.random.default_rng(0), np.arange(400)
    scale = np.where(rows < 200, 1, 5)
    regressors = np.column_stack([rng.normal(size=(400, 100)), rows == 20, rows == 380])
    shocks = rng.normal(size=(400, 2)) * scale[:, None]
    # Regressors that act on one half at a time keep its residuals apart from the other's.
    regressors[:200, :50] = regressors[200:, 50:100] = 0
    resid = shocks - regressors @ np.linalg.lstsq(regressors, shocks)[0]
    restored = RestoredShocks.of(resid, regressors)
    for draws in (restored.wild(Noise(0, 0, 400)), restored.resampled(Noise(0, 0, 400))):
        variances = (draws**2).mean(axis=(0, 2)) / scale**2
        assert_allclose(variances[[20, 380]], 1, atol=0.4)
        assert variances[np.abs(rows - 200) > 60].mean() == pytest.approx(1, abs=0.12)
    assert_allclose(np.cov(draws.reshape(-1, 2).T), restored.resampled_cov, atol=0.2)
    ordinary = restored.borrowed == 0
    assert ordinary.mean() > 0.45
    assert_allclose(abs(restored.wild(Noise(0, 0, 1))[0, ordinary]), abs(restored.own[ordinary]))


@pytest.mark.parametrize("dummies", [0, 10])
def test_bands_cover_in_80_rows(dummies):
    slopes = np.outer([0.5, -1, 1], [-0.3, 0.3, -0.1, 0.25])
    pi, gamma = np.outer(slopes[:, 0], [1, -1, 0]), slopes[:, 1:]
    responses = moving_average(np.array([np.eye(3) + pi + gamma, -gamma]), 4)
    shares = (responses**2).cumsum(axis=0) / (responses**2).cumsum(axis=0).sum(-1, keepdims=True)
    exog, hits = np.eye(80)[:, 5::6][:, :dummies] if dummies else None, []
    for seed in range(120):
        model = CommonCycleVECM(simulate.common_cycle(80, rng=seed), exog, coint_rank=1)
        results = model.fit(2, reps=99, rng=seed)
        bands = results.irf(4).conf_int(orth=True), np.swapaxes(results.fevd(5).conf_int(), 1, 2)
        pairs = zip(bands, (responses, shares), strict=True)
        hits.append([(low <= truth) & (truth <= high) for (low, high), truth in pairs])
    rates = np.mean(hits, axis=0)
    # A rate of 90% is known to 2.7 points. On impact most shares are exactly 0 or 1.
    assert rates.min() > 0.9 - 3 * 0.027
    assert 0.9 <= rates[0, 0].diagonal().mean() < 0.99
    assert 0.92 < rates[:, 1:].mean() < 0.98
