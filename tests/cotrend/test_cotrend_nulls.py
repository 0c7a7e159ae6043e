"""The co-trending tests' null distributions, their size, and the summary's cautions."""

import numpy as np
import pytest
from direct import at_most, residuals, words
from numpy.testing import assert_allclose
from studies.processes import two_shifts

from smconon import NonparamCotrend, simulate
from smconon.cotrend.hypothesis_tests import largest_attainable_statistics

# Bierens (2000), Tables 1 and 2: the 95% quantiles for 1 to 3 vectors, with up to 3% of error.
BOUNDS = {"c": [0.4657737, 0.6742039, 0.8603746], "ct": [0.150989, 0.202642, 0.252212]}


@pytest.mark.parametrize("trend", BOUNDS)
def test_each_test_has_the_limit_of_its_trend_and_dimension(trend):
    model = NonparamCotrend(simulate.cotrend(200, trend="kink"), trend=trend)
    one, two = (model.fit(count, inference="asymptotic") for count in (1, 2))
    assert_allclose(two.rank_test().table["critical_value"], BOUNDS[trend], rtol=0.03)
    tests = [(two, "y1"), (two, ["y1", "y2"]), (one, ["y1", "y2"]), (one, "y1 - a*y3")]
    critical = [results.test_restriction(H).critical_value for results, H in tests]
    assert_allclose(critical, np.take(BOUNDS[trend], [0, 1, 0, 0]), rtol=0.03)


@pytest.mark.parametrize("trend", BOUNDS)
def test_conditional_null_lies_below_the_bound(trend):
    model = NonparamCotrend(simulate.cotrend(300, trend="kink"), trend=trend)
    table = model.fit(2, inference="conditional", reps=4999).rank_test().table
    assert (table["critical_value"][:2] < 0.7 * np.array(BOUNDS[trend][:2])).all()
    # With no trend left to condition on, the two are the same distribution.
    assert table.loc[3, "critical_value"] == pytest.approx(BOUNDS[trend][2], rel=0.05)


@pytest.mark.parametrize("trend", BOUNDS)
def test_with_white_errors_the_bootstrap_is_near_the_limit(trend):
    results = NonparamCotrend(simulate.cotrend(2000, trend="kink"), trend=trend).fit(2)
    critical = results.test_restriction("y1 - 0.5*y3").critical_value
    # The quantile of 999 draws has a standard error of about 5%.
    assert critical == pytest.approx(BOUNDS[trend][0], rel=0.15)


@pytest.mark.parametrize("H", ["y1", ["y1", "y2"]])
def test_a_false_null_is_rejected_against_samples_that_cotrend(H, null_samples):
    results = NonparamCotrend(simulate.cotrend(400)).fit(2, reps=99, estimator="generalized")
    samples, _ = null_samples(lambda: results.test_restriction(H))
    combined = samples @ results.vectors.to_numpy()
    shifts = combined[:, 200:].mean(axis=1) - combined[:, :200].mean(axis=1)
    # In the data, y1 shifts by 2.5.
    assert np.abs(shifts).mean() < 0.25
    assert results.test_restriction(H).pvalue == 0.01


@pytest.mark.parametrize("ar", [0, 0.8])
def test_samples_have_the_errors_persistence(ar, null_samples):
    results = NonparamCotrend(simulate.cotrend(2000, ar=ar)).fit(2, reps=19)
    samples, _ = null_samples(lambda: results.test_restriction("y2 + y3"))
    errors = residuals((samples @ [0, 1, 1]).T, np.ones((2000, 1)))
    assert (errors[1:] * errors[:-1]).sum() / (errors**2).sum() == pytest.approx(ar, abs=0.05)


def test_a_wide_H_redraws_only_as_many_combinations_as_there_are_vectors(null_samples):
    results = NonparamCotrend(two_shifts(250)(0)).fit(1, reps=19)
    samples, _ = null_samples(lambda: results.test_restriction(["y1", "y3"]))
    assert np.linalg.matrix_rank(samples[0] - samples[1], tol=1e-8) == 1
    wide = results.test_restriction(["y1", "y3"])
    assert wide.pvalue == results.test_restriction(wide.vectors).pvalue


@pytest.mark.parametrize("trend", BOUNDS)
def test_size_with_persistent_errors(trend):
    def outcomes(seed):
        none, one = (
            NonparamCotrend(
                simulate.cotrend(150, trend="kink", strength=s, ar=0.9, rng=seed), trend=trend
            )
            for s in (0, 5)
        )
        test = one.fit(2, reps=19, rng=seed).test_restriction("y1 - 0.5*y3")
        found = none.fit(reps=19, rng=seed).n_common > 0
        return found, test.pvalue <= 0.05, test.pvalue_asymptotic <= 0.05

    any_trend, true_H, papers = np.mean([outcomes(seed) for seed in range(200)], axis=0)
    assert any_trend <= at_most(0.09, 200)
    assert true_H <= at_most(0.06, 200) < papers


@pytest.mark.parametrize(("nobs", "size"), [(250, 5), (500, 100)])
def test_a_second_trend_is_found(nobs, size):
    models = [NonparamCotrend(two_shifts(nobs, size)(seed)) for seed in range(30)]
    assert min(model.fit(reps=39, rng=1).n_common for model in models) >= 2


@pytest.mark.parametrize("strength", [5, 1000])
@pytest.mark.parametrize("inference", ["bootstrap", "asymptotic"])
def test_the_summary_names_a_shift_that_escapes(strength, inference):
    samples = [simulate.cotrend(500, strength=strength, rng=seed) for seed in range(6)]
    fits = [NonparamCotrend(data, trend="ct").fit(inference=inference, reps=99) for data in samples]
    escaped = [results for results in fits if results.n_common == 0]
    assert escaped
    for results in escaped:
        assert "a shorter bandwidth, 11, finds more trends" in words(results)
    seen = NonparamCotrend(samples[0]).fit(inference=inference, reps=99)
    assert "finds more trends" not in words(seen)


def test_the_summary_names_rows_that_could_not_reject():
    model = NonparamCotrend(simulate.cotrend(500))
    # The j-th largest statistic is at most about (n/m)/(jπ)².
    assert_allclose(
        largest_attainable_statistics(model._spec),
        500**0.5 / (np.pi * np.r_[3, 2, 1]) ** 2,
        rtol=0.2,
    )
    assert "n_vectors = 1 and 2 could not have rejected" in words(model.fit(inference="asymptotic"))
    assert "Caution" not in words(model.fit(reps=99))


def test_the_summary_doubts_errors_that_are_nearly_walks():
    results = NonparamCotrend(simulate.random_walks(250, 3)).fit(reps=99)
    assert "hardly be told from a trend or a random walk" in words(results)
