"""Each date's part in a rank test, against refitting with dummies."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from direct import at_most, likelihood_ratios, one_lag, volatility_weights, words
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, CoNonLinearVECM, InducedOrderCoint, datasets, simulate
from smconon.vecm.stability.influence import cautions_on_influence

US = datasets.us_monthly().loc["1960":"2019"]
YIELDS = US[["GS10", "TB3MS"]]
THREE = US.loc["1985":"2004", ["MPRIME", "TB3MS", "FEDFUNDS"]]
SPREAD = {"transition": "GS10 - TB3MS"}
CAUTION = "rests on a few dates"


def dummies(data, *dates):
    return pd.DataFrame({str(date): 1.0 * (data.index == date) for date in dates}, data.index)


def test_the_yields_against_values_from_a_separate_program():
    influence = CoNonLinearVECM(YIELDS, **SPREAD).fit(reps=199).get_influence()
    assert (influence.n_vectors, round(influence.statistic, 4)) == (2, 110.2389)
    assert influence.in_turn.index[:3].astype(str).tolist() == ["1980-05", "1980-04", "1982-10"]
    assert_allclose(influence.in_turn[:3], [86.4450, 69.3798, 56.6499], atol=1e-4)


KNOWN = {"beta": "MPRIME - FEDFUNDS"}
MODELS = {
    "conon": lambda exog=None: CoNonLinearVECM(THREE, exog),
    "strong": lambda exog=None: CommonCycleVECM(THREE, exog, **KNOWN),
    "weak": lambda exog=None: CommonCycleVECM(THREE, exog, form="weak", **KNOWN),
    "delay": lambda exog=None: CommonCycleVECM(THREE, exog, k_ar_diff=2, delay=1, **KNOWN),
}


@pytest.mark.parametrize("n_vectors", [1, 2])
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_statistic_is_the_rank_tests_with_dummies(model, n_vectors):
    def refitted(*dates):
        results = model(dummies(THREE, *dates)).fit(0, inference="asymptotic")
        return results.rank_test().table.loc[n_vectors, "statistic"]

    influence = model().fit(0, inference="asymptotic").get_influence(n_vectors)
    for date in influence.table.index[[0, 31, -1]]:
        assert influence.table.loc[date, "statistic"] == pytest.approx(refitted(date))
    assert influence.in_turn.iloc[-1] == pytest.approx(refitted(*influence.in_turn.index))


@pytest.mark.parametrize("method", ["two-step", "joint"])
@pytest.mark.parametrize("weights", [None, "volatility"])
def test_the_statistic_of_all_dates_is_the_rank_tests(method, weights):
    model = CommonCycleVECM(THREE, coint_rank=1, weights=weights)
    results = model.fit(1, method=method, inference="asymptotic")
    expected = results.rank_test().table["statistic"]
    assert_allclose([results.get_influence(count).statistic for count in (1, 2)], expected)


def test_beta_and_the_weights_are_held():
    results = CommonCycleVECM(THREE, coint_rank=1, weights="volatility").fit(0, reps=19)
    changes, levels, lagged, ones = one_lag(THREE)
    roots = np.sqrt(volatility_weights(changes, np.hstack([levels, lagged, ones])))[:, None]
    removed = np.hstack([levels @ results.beta, lagged])
    others = np.hstack([roots * ones, np.eye(len(ones))[:, [50]]])
    expected = likelihood_ratios(roots * changes, roots * removed, others)[1]
    assert results.get_influence(2).table["statistic"].iloc[50] == pytest.approx(expected)


def test_a_date_that_has_a_dummy_already_changes_nothing():
    results = MODELS["strong"](dummies(THREE, "1987-10")).fit(0, reps=19)
    assert results.get_influence().table.loc["1987-10", "change"] == pytest.approx(0, abs=1e-8)


def test_the_rank_test_names_the_dates_and_the_weights():
    results = CoNonLinearVECM(YIELDS, **SPREAD).fit(reps=199)
    for text in (words(results), words(results.rank_test())):
        assert "Without 1980-05, 1980-04, 1982-10, its statistic falls from 110.2 to 56.6" in text
        assert "weights='volatility'" in text
    weighted = CoNonLinearVECM(YIELDS, weights="volatility", **SPREAD).fit(reps=199)
    assert weighted.rank_test().table.loc[2, "pvalue"] <= 0.05
    assert CAUTION not in words(weighted)


@pytest.mark.parametrize("nobs", [100, 600])
def test_true_rejections_with_normal_shocks_are_seldom_cautioned(nobs):
    models = (
        CoNonLinearVECM(simulate.conon(nobs, rng=seed), transition="y3") for seed in range(40)
    )
    flags = [CAUTION in words(model.fit(0, reps=19).rank_test()) for model in models]
    assert np.mean(flags) <= at_most(0.05, 40)


def test_the_plot_names_the_same_dates_as_the_caution():
    influence = CoNonLinearVECM(YIELDS, **SPREAD).fit(reps=19).get_influence(2)
    (axes,) = influence.plot().axes
    assert_allclose(axes.lines[0].get_ydata(), influence.table["statistic"])
    assert [text.get_text() for text in axes.texts] == ["1980-05", "1980-04", "1982-10"]
    plt.close("all")


def test_a_restricted_alpha_is_refused_with_the_cure():
    results = CommonCycleVECM(THREE, coint_rank=1, weakly_exogenous="TB3MS").fit(0, reps=19)
    with pytest.raises(ValueError, match="Fit without alpha and weakly_exogenous"):
        results.get_influence()
    assert "no check of whether a few dates decide" in words(results.rank_test())


def test_the_induced_order_summary_names_the_date_of_the_widest_gap():
    pair = simulate.induced_order(200).set_axis(pd.period_range("1970Q1", periods=200, freq="Q"))
    gaps = (pair.iloc[:, 0].rank() - pair.iloc[:, 1].rank()).abs()
    results = InducedOrderCoint(pair).fit(reps=19)
    assert f"{gaps.max():g} of 200 places, in {gaps.idxmax()}" in words(results)
    assert "one date's gap" not in words(InducedOrderCoint(pair, statistic="cvm").fit(reps=19))


def test_a_rejection_far_beyond_its_critical_value_does_not_rest_on_the_dates():
    results = CoNonLinearVECM(YIELDS, **SPREAD).fit(0, inference="asymptotic")
    outcome = results._rank_sequence(results._settings).outcome(2)
    regressions = results._rank_regressions(2)
    # Three dates take 53.6 off 110.2, which is half of its excess over 3.
    for critical_value, is_cautioned in ((4, True), (2, False)):
        outcome = replace(outcome, critical_value=critical_value)
        assert bool(cautions_on_influence(regressions, outcome, "", results._vecm)) == is_cautioned
