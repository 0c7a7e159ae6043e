"""Which series carry the vectors and β, by default and by `normalize=`."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from cures.advice import pasted
from direct import words
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

from smconon import CommonCycleVECM, CoNonLinearVECM, EstimationWarning, NonparamCotrend, simulate

PAIRS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
QUICK = {"inference": "asymptotic"}


def in_pairs(common, seed):
    """a and b share the first of the two `common` columns, and c and d the second."""
    noise = np.random.default_rng(seed).normal(size=(len(common), 4)) / 2
    return pd.DataFrame(common[:, [0, 0, 1, 1]] + noise, columns=[*"abcd"])


def cointegrated_pairs(seed, nobs=300):
    return in_pairs(simulate.random_walks(nobs, 2, rng=1000 + seed).to_numpy(), seed)


@pytest.mark.parametrize(
    ("options", "units"),
    [
        ({}, [1, 1, 1, 1]),
        ({}, [1e-6, 1, 1e9, 1e3]),
        ({"beta": ["a - b", "c", "d"]}, [1, 1, 1e9, 1e3]),
        ({"conditioning": "d"}, [1e-6, 1, 1e9, 1e3]),
    ],
)
def test_two_cointegrated_pairs_come_out_as_two_pairs(options, units):
    for seed in range(10):
        data = cointegrated_pairs(seed) * units
        results = CommonCycleVECM(data, coint_rank=2, **options).fit(0, **QUICK)
        sizes = results.beta.mul(units, axis=0).abs()
        assert_allclose(sizes / sizes.max(), np.abs(PAIRS), atol=0.12)
    assert re.search("The normalisation of beta is on [ab], [cd]", words(results))


def test_two_cotrending_pairs_come_out_as_two_pairs():
    time = np.linspace(0, 1, 1000)
    data = in_pairs(10 * np.c_[time > 0.5, np.sin(2 * np.pi * 1.5 * time)], 0)
    results = NonparamCotrend(data).fit(2, **QUICK)
    assert_allclose(results.vectors, PAIRS, atol=0.05)
    assert "The normalisation of the vectors is on a, c." in words(results)
    with pytest.warns(EstimationWarning, match="the vectors on 'a', 'b' is weak") as caught:
        weak = results.model.fit(2, normalize=["a", "b"], **QUICK)
    assert_allclose(weak.vectors[:2], np.eye(2))
    assert "Caution: the normalisation of the vectors" in words(weak)
    cured = results.model.fit(2, normalize=pasted("normalize", str(caught[0].message)))
    assert_allclose(cured.vectors, results.vectors)


def test_two_pairs_with_a_cycle_each_come_out_as_two_pairs():
    cycles = simulate.random_walks(3000, 2, ar=0.8).diff().fillna(0).to_numpy()
    results = CommonCycleVECM(in_pairs(cycles, 1).cumsum(), coint_rank=0).fit(2)
    assert_allclose(results.vectors, PAIRS, atol=0.05)


def test_cofeatures_leave_a_series_that_carries_all_the_non_linearity():
    data = simulate.conon(20_000)
    # Of these two, only the second is a cofeature.
    data = data.assign(y2=data["y1"] - 0.4 * data["y3"], y1=data["y3"], y3=data["y2"])
    results = CoNonLinearVECM(data).fit(2, **QUICK)
    assert results.cofeatures.abs().max(axis=None) < 2
    linear = CoNonLinearVECM(data[["y1", "y3", "y2"]])
    assert linear.fit(2).cofeatures.abs().max(axis=None) < 2
    assert "The normalisation of the cofeatures is on" in words(linear.fit(2, **QUICK))
    named = linear.fit(2, normalize=["y1", "y3"], **QUICK)
    assert "the cofeatures on 'y1', 'y3' is weak" in words(named)


def test_a_weak_choice_for_beta_is_kept_with_a_warning():
    model = CommonCycleVECM(cointegrated_pairs(0), coint_rank=2)
    with pytest.warns(EstimationWarning, match="beta on 'a', 'b' is weak") as caught:
        results = model.fit(0, normalize=["a", "b"])
    assert_allclose(results.beta[:2], np.eye(2))
    cured = model.fit(0, normalize=pasted("normalize", str(caught[0].message)))
    assert_allclose(cured.beta, PAIRS, atol=0.1)


def test_large_coefficients_that_are_well_estimated_are_no_weakness():
    walks = simulate.random_walks(400, 2, drift=1).to_numpy()
    gap = np.random.default_rng(1).normal(size=400)
    data = np.c_[walks[:, 0] - walks[:, 1] + gap, 30 * np.arange(400)[:, None] + walks]
    results = CommonCycleVECM(data, coint_rank=1).fit(0, **QUICK)
    assert_allclose(results.beta["ec1"], [1, -1, 1], atol=0.05)
    assert "normalisation" not in words(results)


@pytest.mark.parametrize(
    ("rank", "count", "normalize", "of_vectors", "of_beta"),
    [
        (1, 0, "realinv", [], ["realinv"]),
        (1, 1, "realinv", ["realinv"], ["realinv"]),
        (1, 2, ["realinv", "realgdp"], ["realinv", "realgdp"], ["realinv"]),
        (1, 2, "realinv", ["realgdp", "realcons"], ["realinv"]),
        (2, 0, ["realinv", "realcons"], [], ["realinv", "realcons"]),
        (2, 1, "realinv", ["realinv"], ["realinv", "realgdp"]),
        (1, 1, {"vectors": "realcons", "beta": "realinv"}, ["realcons"], ["realinv"]),
    ],
)
def test_normalize_reaches_beta(accounts, rank, count, normalize, of_vectors, of_beta):
    model = CommonCycleVECM(accounts, coint_rank=rank)
    results, default = model.fit(count, normalize=normalize), model.fit(count)
    assert_allclose(results.vectors.loc[of_vectors], np.eye(count))
    assert_allclose(results.beta.loc[of_beta], np.eye(rank))
    assert_allclose(results.stderr_beta.loc[of_beta], 0)
    assert_allclose(results.alpha @ results.beta.T, default.alpha @ default.beta.T, atol=1e-10)
    restricted = results.test_long_run(weakly_exogenous="realcons", **QUICK).restricted
    assert_allclose(restricted.beta.loc[of_beta], np.eye(rank))


def test_names_for_the_vectors_leave_alone_a_beta_that_they_cannot_carry():
    data = simulate.common_cycle(2000)
    results = CommonCycleVECM(data, coint_rank=1).fit(1, normalize="y3")
    assert results.vectors.loc["y3", "v1"] == results.beta.loc["y1", "ec1"] == 1


@pytest.mark.parametrize("beta", ["realinv - a*realgdp", ["realinv", "realcons"]])
def test_a_name_that_cannot_reach_beta_is_not_ignored_in_silence(accounts, beta):
    with pytest.warns(EstimationWarning, match="beta is not normalised on 'realgdp'"):
        CommonCycleVECM(accounts, beta=beta, coint_rank=1).fit(0, normalize="realgdp")


@pytest.mark.parametrize("count", [0, 1])
def test_a_weak_default_that_stays_gets_a_caution_with_a_cure(accounts, count):
    model = CommonCycleVECM(accounts, coint_rank=1)
    (caution,) = [x for x in model.fit(count, **QUICK).summary().notes if "is weak" in x]
    cure = ast.literal_eval(caution.split("normalize=")[1].rstrip("."))
    cured = model.fit(count, normalize=cure, **QUICK)
    assert "is weak" not in words(cured)
    assert_allclose(cured.vectors, model.fit(count).vectors)


def test_from_vecm_keeps_the_normalisation_of_statsmodels_and_cautions():
    theirs = VECM(cointegrated_pairs(0), coint_rank=2, deterministic="co").fit()
    ours = CommonCycleVECM.from_vecm(theirs).fit(0, **QUICK)
    assert_allclose(ours.beta, theirs.beta, rtol=1e-6, atol=1e-8)
    assert "Fit with normalize=['a', 'c']." in words(ours)


def test_an_order_that_hardly_identifies_the_permanent_shocks():
    results = CommonCycleVECM(cointegrated_pairs(0, 1000), coint_rank=2).fit(0)
    responses = results.irf(2, identification="permanent")
    (caution,) = [x for x in responses.summary().notes if x.startswith("Caution")]
    assert "hardly identifies" in responses.plot(alpha=None).get_suptitle()
    with pytest.warns(EstimationWarning, match="hardly identifies"):
        results.irf(2, identification="permanent", order=["a", "b"])
    cured = results.irf(2, identification="permanent", order=pasted("order", caution))
    assert "Caution" not in words(cured)
