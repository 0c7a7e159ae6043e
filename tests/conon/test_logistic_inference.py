import numpy as np
import pandas as pd
import pytest
from direct import at_most, likelihood_ratios, one_lag, statistics, words
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import chi2
from studies.processes import pass_through

import smconon
from smconon import CoNonLinearVECM, simulate

pytestmark = pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
TRUE = ["y1 - 0.8*y3", "y2 - y3"]


def logistic(nobs, seed=0, **options):
    model = CoNonLinearVECM(simulate.conon(nobs, rng=seed), transition="y3")
    return model.fit(2, rng=seed, **options).fit_transition()


@pytest.fixture(scope="module")
def fitted():
    return logistic(2000)


@pytest.fixture(scope="module")
def fits():
    return [logistic(1000, seed) for seed in range(80)]


def test_the_matrices_give_the_fitted_values(fitted):
    _, y, lag, one = one_lag(fitted._model.endog)
    g = fitted.transition.to_numpy()[:, None]
    components = g * np.hstack([one, y]) @ fitted.theta.to_numpy()
    linear = np.hstack([y, one]) @ fitted.psi.T.to_numpy() + lag @ fitted.gamma.T.to_numpy()
    assert_allclose(fitted.fittedvalues, y + linear + components @ fitted.loadings.T.to_numpy())
    assert_allclose(fitted.components, components)
    high = fitted.psi.iloc[:, :3] + fitted.loadings @ fitted.theta[1:].T
    assert_allclose(fitted.adjustment.loc["high"], high)
    gamma = fitted.gamma.to_numpy()
    companion = np.block([[np.eye(3) + high + gamma, -gamma], [np.eye(3), np.zeros((3, 3))]])
    assert_allclose(
        np.abs(fitted.roots["high"]), np.sort(np.abs(np.linalg.eigvals(companion)))[::-1]
    )
    # Ψ with the constant, Γ, Θ, two loadings, the slope and the location.
    assert fitted.aic == pytest.approx(-2 * fitted.llf + 2 * (12 + 9 + 4 + 2 + 2))


def test_standard_errors_match_the_spread_of_the_estimates(fits):
    estimates, errors = (
        pd.DataFrame([f.coefficients[x] for f in fits]) for x in ("coef", "std err")
    )
    spread = (estimates.quantile(0.84) - estimates.quantile(0.16)) / 2
    ratios = errors.median() / spread
    assert ratios.between(0.65, 1.4).all()
    assert ratios.mean() == pytest.approx(1, abs=0.08)


def test_white_residuals_pass(fits):
    assert np.mean([fit.test_whiteness().pvalue <= 0.05 for fit in fits]) <= at_most(0.05, 80)


def test_profile_intervals_end_where_the_likelihood_ratio_rejects(fitted):
    dy, y, lag, one = one_lag(fitted._model.endog)

    def gain(slope, location):
        terms = expit(slope * (y[:, [2]] - location)) * np.hstack([one, y])
        return np.diff(likelihood_ratios(dy, terms, np.hstack([one, lag, y])))[-1]

    best, ends = gain(*fitted.params), fitted.profile_conf_int(0.1, inference="asymptotic")
    for slope, location in ends.T.to_numpy():
        by_location = minimize(lambda x, s=slope: best - gain(s, x[0]), [fitted.location]).fun
        by_slope = minimize(lambda x, c=location: best - gain(x[0], c), [fitted.slope]).fun
        assert_allclose([by_location, by_slope], chi2.isf(0.1, 1), rtol=1e-3)
    profile = fitted.profile("location")
    inside = profile.index[profile < chi2.isf(0.1, 1)]
    assert (
        ends.loc["location", "lower"] < inside.min() < inside.max() < ends.loc["location", "upper"]
    )
    assert len(fitted.plot_profile().axes) == 2


def test_a_restriction_against_a_search_over_fixed_transitions():
    data, fitted = simulate.conon(300), logistic(300, inference="asymptotic")
    lagged = data.shift()

    def llf(point):
        terms = lagged.assign(one=1).mul(
            expit(np.exp(point[0]) * (lagged["y3"] - point[1])), axis=0
        )
        results = CoNonLinearVECM(data, nonlinear=terms.add_prefix("g")).fit(
            2, inference="asymptotic"
        )
        return results.test_restriction(TRUE).restricted.llf

    start = [np.log(fitted.slope), fitted.location]
    best = -minimize(lambda x: -llf(x), start, method="Nelder-Mead").fun
    test = fitted.test_restriction(TRUE)
    assert (test.statistic, test.df) == (pytest.approx(2 * (fitted.llf - best), abs=1e-4), 2)
    assert_allclose(test.vectors[:3].T, data.attrs["vectors"], atol=1e-10)
    assert fitted.test_restriction(["y1 + y3", "y2 - y3"]).pvalue < 0.01


def test_the_bootstrap_of_a_restriction_is_near_chi_square_in_a_long_sample(tmp_path):
    test = logistic(500, reps=199).test_restriction(["y1 - phi*y3", "y2 - y3"])
    assert np.mean(test._outcome.draws) == pytest.approx(test.df, abs=0.35)
    assert abs(test.params["phi"] - 0.8) < 3 * test.bse["phi"] < 0.3
    test.save(tmp_path / "file")
    loaded = smconon.load(tmp_path / "file")
    assert (words(loaded), words(loaded.restricted)) == (words(test), words(test.restricted))


def test_a_step_is_reported_as_a_threshold():
    shocks = np.random.default_rng(0).normal(size=(300, 2))
    data = shocks + np.outer(np.arange(300) >= 150, [20, 10])
    fitted = CoNonLinearVECM(data, transition="time").fit(1, reps=39).fit_transition()
    assert fitted.is_threshold
    assert fitted.bse.isna().all()
    assert fitted.profile_conf_int().loc["slope", "upper"] == np.inf
    assert "Threshold VECM" in words(fitted)


def test_simulation_continues_the_fitted_process(fitted):
    path = fitted.simulate(20_000)
    assert_allclose(path.mean(), fitted._model.endog.mean(axis=0), atol=0.1)
    again = CoNonLinearVECM(path, transition="y3").fit(2).fit_transition()
    assert (np.abs(again.params - fitted.params) < 3 * again.bse).all()


def test_a_change_is_the_lagged_difference_given_from_outside():
    data = pass_through(400)
    outside = CoNonLinearVECM(data, transition=data["y1"].diff().shift().rename("z"))
    own = CoNonLinearVECM(data, transition="D(y1)")
    assert_allclose(statistics(own), statistics(outside))
    first, second = (model.fit(1).fit_transition() for model in (own, outside))
    assert first.llf == pytest.approx(second.llf)
    last = [data["y1"].diff().iloc[-1]]
    assert_allclose(first.forecast(1), second.forecast(1, transition=last), atol=1e-4)
    assert_allclose(own.fit(1).forecast(), outside.fit(1).forecast(transition=last))
    assert first.forecast(12).notna().all(axis=None)
    with pytest.raises(ValueError, match="k_ar_diff of 1"):
        CoNonLinearVECM(data, k_ar_diff=0, transition="D(y1)")


def test_rises_are_found_to_pass_through_faster():
    results = CoNonLinearVECM(pass_through(1500), transition="D(y1)").fit(reps=39)
    assert results.n_common == 1
    fitted = results.fit_transition()
    assert_allclose(fitted.adjustment.xs("y2", level=1)["y1"], [0.2, 0.5], atol=0.05)
    rise, cut = (fitted.irf(1, shock=x).orth_irfs[1, 1, 0] / x for x in (2, -2))
    assert rise - cut > 0.2


def test_the_bootstrap_rebuilds_the_change_from_each_sample(null_samples):
    results = CoNonLinearVECM(pass_through(200), transition="D(y1)").fit(1, reps=19)
    samples, draws = null_samples(results.rank_test)
    again = [statistics(CoNonLinearVECM(x, transition="D(y1)"))[0] for x in samples[:4]]
    assert_allclose(draws[:4], again, rtol=1e-6)


def test_the_process_gives_back_the_data_from_their_residuals(fitted):
    path = fitted._fit.process().paths(fitted.resid.to_numpy()[None])
    assert_allclose(path[0], fitted._model.endog, atol=1e-6)


def test_paths_that_explode_are_named():
    rates = smconon.datasets.us_monthly().loc["1960":"2019", ["GS10", "TB3MS"]]
    fitted = CoNonLinearVECM(rates, transition="GS10 - TB3MS").fit(1).fit_transition(trim=0)
    for call in (fitted.forecast, fitted.irf):
        with pytest.warns(smconon.EstimationWarning, match="paths explode") as caught:
            call(24)
        assert len(caught) == 1


@pytest.mark.filterwarnings("error:.*paths explode")
def test_a_stable_model_has_no_runaways(fitted):
    assert np.abs(fitted.forecast(100)).max(axis=None) < 1
    assert np.abs(fitted.irf(20, shock=50).orth_irfs[-1]).max() < 1


def test_a_dummy_as_transition_is_a_break():
    data, dummy = simulate.conon(250), pd.Series(1.0 * (np.arange(250) > 120), name="late")
    fitted = CoNonLinearVECM(data, transition=dummy).fit(0, reps=39).fit_transition()
    dy, y, lag, one = one_lag(data)
    late = dummy.to_numpy()[2:, None]
    coefs = np.linalg.lstsq(np.hstack([y * (1 - late), y * late, lag, one, late]), dy)[0]
    assert_allclose(fitted.adjustment, np.vstack([coefs[:3].T, coefs[3:6].T]), atol=1e-9)
    assert "Threshold VECM" in words(fitted)
    with pytest.raises(ValueError, match="'late' is a dummy that is in exog"):
        CoNonLinearVECM(data, dummy.rename("x"), transition=dummy).fit(2).fit_transition()


@pytest.mark.parametrize("text", ['D(Q("a b") - y2)', "D( a b - y2 )", "D(a b) - D(y2)"])
def test_ways_to_write_a_change(text):
    data = pass_through(200)
    model = CoNonLinearVECM(data.rename(columns={"y1": "a b"}), transition=text)
    assert_allclose(statistics(model), statistics(CoNonLinearVECM(data, transition="D(y1 - y2)")))
