"""weights="volatility", against weighted least squares that is written out."""

import io
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import (
    VECMS,
    at_most,
    build,
    likelihood_ratios,
    log_det,
    one_lag,
    residuals,
    volatility_weights,
    words,
)
from numpy.testing import assert_allclose
from scipy.special import expit
from studies.processes import real_residuals

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, datasets, simulate

WEIGHTED = {"weights": "volatility"}
SPREAD = {"transition": "GS10 - TB3MS"}
ADVICE = "weights='volatility'"


@pytest.fixture(scope="module")
def yields():
    return datasets.us_monthly().loc["1970":"1999", ["GS10", "TB3MS"]]


def weighted_blocks(data):
    """The root weights, and then Δy(t), y(t-1), Δy(t-1) and a constant, each times those."""
    changes, *regressors = one_lag(data)
    roots = np.sqrt(volatility_weights(changes, np.hstack(regressors)))[:, None]
    return roots, *(roots * block for block in (changes, *regressors))


@pytest.mark.parametrize("cls", VECMS)
def test_the_weights_are_the_manuals(cls, yields):
    results = build(cls, yields, **WEIGHTED).fit(1)
    assert results.weights.index.equals(yields.index[2:])
    assert_allclose(results.weights, weighted_blocks(yields)[0][:, 0] ** 2)
    assert_allclose(results.fittedvalues + results.resid, yields[2:])
    assert (build(cls, yields).fit(1).weights == 1).all()


def test_estimates_and_errors_are_those_of_statsmodels_wls(yields):
    results = CommonCycleVECM(yields, beta="GS10 - TB3MS", **WEIGHTED).fit(0)
    changes, levels, lags, constant = one_lag(yields)
    regressors = np.hstack([levels @ [[1], [-1]], lags, constant])
    for position, name in enumerate(yields):
        wls = sm.WLS(changes[:, position], regressors, results.weights.to_numpy()).fit()
        names = [f"alpha.{name}.ec1", f"gamma.{name}.L1_GS10", f"gamma.{name}.L1_TB3MS"]
        names.append(f"det_coef.{name}.const")
        assert_allclose(results.params[names], wls.params)
        assert_allclose(results.bse[names], wls.bse * np.sqrt(wls.df_resid / wls.nobs))
        assert_allclose(results.resid[name], wls.resid, atol=1e-10)


def test_the_linear_models_statistics(yields):
    results = CommonCycleVECM(yields, coint_rank=1, **WEIGHTED).fit(0, inference="asymptotic")
    _, changes, levels, lags, constant = weighted_blocks(yields)
    others = np.hstack([lags, constant])
    trace = results.coint_rank_test().table["statistic"]
    assert_allclose(trace, likelihood_ratios(changes, levels, others)[::-1])

    removed = np.hstack([levels @ results.beta.to_numpy(), lags])
    cycles = results.rank_test().table["statistic"]
    assert cycles[1] == pytest.approx(likelihood_ratios(changes, removed, constant)[0])

    def spread_of(beta):
        return log_det(residuals(changes, np.hstack([levels @ beta, others])))

    ratio = len(changes) * (spread_of([[1], [-1]]) - spread_of(results.beta.to_numpy()))
    assert results.test_long_run("GS10 - TB3MS").statistic == pytest.approx(ratio)


def test_causality(yields):
    y = yields.to_numpy()
    regressors = np.column_stack([np.ones(len(y) - 3), y[2:-1], y[1:-2], y[:-3]])
    wls = sm.WLS(y[3:, 0], regressors, volatility_weights(y[3:], regressors)).fit()
    expected = wls.f_test(np.eye(7)[[2, 4]]).fvalue * wls.nobs / wls.df_resid
    results = CommonCycleVECM(yields, coint_rank=1, **WEIGHTED).fit(0, inference="asymptotic")
    assert results.test_granger_causality("GS10").statistic == pytest.approx(expected)


def test_linearity_and_the_logistic_likelihood(yields):
    results = CoNonLinearVECM(yields, **SPREAD, **WEIGHTED).fit(1, inference="asymptotic")
    roots, changes, *linear = weighted_blocks(yields)
    ratios = likelihood_ratios(changes, roots * results.terms.to_numpy(), np.hstack(linear))
    assert_allclose(results.rank_test().table["statistic"], ratios)

    def loglike(slope, location):
        levels, _, constant = linear
        spread = one_lag(yields)[1] @ [[1], [-1]]
        terms = expit(slope * (spread - location)) * np.hstack([constant, levels])
        free = log_det(residuals(changes, np.hstack([*linear, terms])))
        lost = likelihood_ratios(changes, terms, np.hstack(linear))[0]
        gaussian = -len(changes) / 2 * (2 * np.log(2 * np.pi * np.e) + free)
        return gaussian - lost / 2 + 2 * np.log(roots).sum()

    logistic = results.fit_transition()
    assert logistic.llf == pytest.approx(loglike(*logistic.params))
    assert logistic.candidates.iloc[0] == pytest.approx(logistic.llf)
    rivals = [loglike(slope, x) for slope in (1, 5, 25) for x in np.linspace(-1, 3.5, 10)]
    assert logistic.llf > max(rivals)


def rank_statistic(results):
    return results.rank_test().table["statistic"].iloc[0]


def trace_statistic(results):
    return results.coint_rank_test().table["statistic"].iloc[0]


@pytest.mark.filterwarnings("ignore::smconon.SmcononWarning")
@pytest.mark.parametrize(
    ("cls", "statistic"),
    [
        *((cls, test) for cls in VECMS for test in (rank_statistic, trace_statistic)),
        *((cls, lambda x: x.test_restriction("y1 - y2").statistic) for cls in VECMS),
        (CommonCycleVECM, lambda x: x.rank_test(cov_type="HC0").table["statistic"].iloc[0]),
        (CommonCycleVECM, lambda x: x.test_long_run(weakly_exogenous="y1").statistic),
        (CommonCycleVECM, lambda x: x.test_granger_causality("y1").statistic),
    ],
)
def test_each_replication_estimates_its_own_weights(cls, statistic, yields, null_samples):
    data = yields.set_axis(["y1", "y2"], axis=1)[:150]
    results = build(cls, data, **WEIGHTED).fit(1, reps=3)
    samples, draws = null_samples(lambda: statistic(results))
    refits = [build(cls, sample, **WEIGHTED).fit(1, inference="asymptotic") for sample in samples]
    assert_allclose(draws, [statistic(refit) for refit in refits], rtol=1e-5)


@pytest.mark.parametrize(("weights", "rank"), [(None, 1), ("volatility", 0)])
def test_the_null_of_linearity_has_the_rank_that_the_weighted_rows_show(weights, rank, yields):
    results = CoNonLinearVECM(yields, **SPREAD, weights=weights).fit(2)
    linear = smconon.VECM(yields, deterministic="ci", coint_rank=rank, weights=weights).fit()
    trace = linear.coint_rank_test(inference="asymptotic", signif=0.025)
    assert trace.coint_rank == rank
    assert_allclose(results._null_process().resid, linear.resid, atol=1e-9)


def test_the_non_linear_null_is_driven_by_residuals_in_the_datas_units(yields):
    results = CoNonLinearVECM(yields, **SPREAD, **WEIGHTED).fit(1)
    process = results._fit.process()
    assert_allclose(process.resid, results.resid, atol=1e-9)
    assert_allclose(process.paths(process.resid[None])[0], yields, atol=1e-6)


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_shocks_and_their_bands_are_in_the_datas_units(yields):
    linear = CommonCycleVECM(yields, coint_rank=1, **WEIGHTED).fit(0, reps=199)
    assert_allclose(linear.irf(2, order="GS10").shocks.pow(2).mean(), 1)
    _, roots = linear.irf(2)._replicates
    assert_allclose(roots[:, 0, 0].mean(), linear.resid["GS10"].std(), rtol=0.05)

    logistic = CoNonLinearVECM(yields, **SPREAD, **WEIGHTED).fit(1, reps=39).fit_transition()
    responses = logistic.irf(0)
    assert responses.orth_irfs[0, 0, 0] == pytest.approx(logistic.sigma_u.iat[0, 0] ** 0.5)
    assert abs(responses._errors[:, 0, 0, 1, 1].mean()) < 0.05 * responses.orth_irfs[0, 1, 1]


@pytest.mark.parametrize("test", ["test_whiteness", "test_normality", "test_arch"])
def test_residual_tests_use_the_weighted_residuals(test, yields):
    results = CommonCycleVECM(yields, coint_rank=1, **WEIGHTED).fit(0)
    plain = CommonCycleVECM(yields, coint_rank=1).fit(0)
    vars(plain._fit)["resid"] = results.resid.mul(results.weights**0.5, axis=0).to_numpy()
    assert call(test)(results).statistic == pytest.approx(call(test)(plain).statistic)
    assert "of the weighted residuals" in words(call(test)(results))


def test_the_weighted_trace_test_keeps_its_size_and_gains_power():
    def rejects(seed, speed, weights):
        shocks = real_residuals("rates")(np.random.default_rng(seed), 2)
        data = shocks.cumsum(axis=0)
        for row in range(1, len(data)):
            gap = data[row - 1, 0] - data[row - 1, 1]
            data[row, 0] = data[row - 1, 0] - speed * gap + shocks[row, 0]
        model = CommonCycleVECM(data, deterministic="ci", coint_rank=0, weights=weights)
        return model.fit(0, reps=19, rng=seed).coint_rank_test().coint_rank > 0

    size, plain, weighted = (
        np.mean([rejects(seed, *case) for seed in range(100)])
        for case in [(0, "volatility"), (0.08, None), (0.08, "volatility")]
    )
    assert size <= at_most(0.08, 100)
    assert weighted > plain + 0.1


@pytest.mark.parametrize("cls", VECMS)
def test_saved_results_keep_the_weights(cls, yields):
    results = build(cls, yields, **WEIGHTED).fit(1, reps=19)
    file = io.BytesIO()
    results.save(file)
    loaded = smconon.load(file)
    pd.testing.assert_series_equal(loaded.weights, results.weights)
    assert loaded.model.weights == "volatility"
    assert "inverse local variance" in words(loaded)


@pytest.mark.parametrize("cls", VECMS)
def test_the_summary_names_the_option_only_where_the_variance_changes(cls, yields):
    def summary(data, **options):
        return words(build(cls, data, **options).fit(1, inference="asymptotic"))

    assert ADVICE in summary(yields)
    assert ADVICE not in summary(yields, **WEIGHTED)
    steady = simulate.common_cycle(300)
    assert ADVICE not in summary(steady)
    # One outlier makes its stretch loud on average, and is no lasting change.
    assert ADVICE not in summary(steady + 20 * (np.arange(300) > 100)[:, None])
    # In a long sample a slight change is certain, and weights would gain next to nothing.
    steps = np.random.default_rng(0).normal(size=(3000, 2)) * np.linspace(1, 1.25, 3000)[:, None]
    assert ADVICE not in summary(steps.cumsum(axis=0))


def test_the_trace_tables_are_not_trusted_under_weights(yields):
    model = CommonCycleVECM(yields, **WEIGHTED)
    assert "bootstrapped" in model._spec.rank_choice.source
    caution = "tables suppose a constant variance"
    assert caution in words(model.fit(0, inference="asymptotic"))
    assert caution in words(model.fit(0).coint_rank_test(inference="asymptotic"))
    assert caution not in words(model.fit(0, reps=19))


@pytest.mark.parametrize("cls", VECMS)
@pytest.mark.parametrize("weights", ["variance", True, np.ones(360)])
def test_other_weights_are_refused_with_the_cure(cls, weights, yields):
    with pytest.raises(ValueError, match=r"weights.*'volatility'"):
        cls(yields, weights=weights)


@pytest.mark.parametrize("cls", VECMS)
def test_collinear_series_are_named_under_weights_too(cls, yields):
    with pytest.raises(ValueError, match="spread"):
        cls(yields.assign(spread=yields["GS10"] - yields["TB3MS"]), **WEIGHTED)
