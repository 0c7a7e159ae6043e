"""Replications from which a kink or a dummy vanishes."""

import numpy as np
import pandas as pd
import pytest
from direct import at_most, likelihood_ratios, one_lag, words

from smconon import CoNonLinearVECM, InferenceWarning, datasets, simulate
from smconon.inference import settings


def kink(y):
    return np.maximum(y.MPRIME - y.FEDFUNDS - 3, 0)


@pytest.fixture
def prime():
    return datasets.us_monthly().loc["1960":"2019", ["FEDFUNDS", "MPRIME"]]


def test_a_kink_that_many_samples_never_reach_is_still_found(prime):
    with pytest.warns(InferenceWarning, match="term vanished"):
        results = CoNonLinearVECM(prime, k_ar_diff=2, nonlinear=kink).fit(reps=399)
    row = results.rank_test().table.loc[2]
    assert row["failed"] > 60
    assert row["pvalue"] < 0.05
    assert f"In {row['failed']} of 399 replications a non-linear term vanished" in words(results)


@pytest.mark.filterwarnings("ignore:In .* term vanished")
@pytest.mark.parametrize(
    "terms",
    [
        lambda y: np.c_[kink(y)],
        lambda y: np.c_[1.0 * (y.MPRIME - y.FEDFUNDS < 3.5)],
        lambda y: np.c_[kink(y), y.FEDFUNDS**2],
    ],
)
def test_the_pvalue_rests_on_the_samples_that_have_every_term(prime, terms, null_samples):
    model = CoNonLinearVECM(prime, nonlinear=terms)
    samples, _ = null_samples(lambda: model.fit(reps=39))
    statistics = []
    for sample in samples:
        changes, levels, lagged, one = one_lag(sample)
        x = terms(pd.DataFrame(levels, columns=prime.columns))
        if np.ptp(x, axis=0).all():
            statistics.append(likelihood_ratios(changes, x, np.c_[levels, lagged, one])[-1])
    row = model.fit(2, reps=39, signif=0.2).rank_test().table.loc[2]
    assert 0 < row["failed"] == 39 - len(statistics)
    beyond = np.count_nonzero(np.array(statistics) >= row["statistic"])
    assert row["pvalue"] == (1 + beyond) / (1 + len(statistics))
    allowed = int(0.2 * (1 + len(statistics)))
    assert row["critical_value"] == pytest.approx(sorted(statistics)[-allowed])


def test_too_few_whole_samples_leave_the_test_undecided(prime):
    with pytest.warns(InferenceWarning):
        assert "test is undecided" in words(CoNonLinearVECM(prime, nonlinear=kink).fit(reps=19))
        assert "undecided" not in words(CoNonLinearVECM(prime, nonlinear=kink).fit(reps=59))


@pytest.mark.filterwarnings("ignore::smconon.InferenceWarning")
def test_size_with_a_rare_kink():
    rejected, vanished = [], []
    for seed in range(300):
        data = simulate.random_walks(80, 2, rng=seed)
        if data["y1"][1:-1].max() > 6:
            model = CoNonLinearVECM(data, nonlinear=lambda y: np.maximum(y[:, 0] - 6, 0))
            row = model.fit(2, reps=59, rng=seed).rank_test().table.loc[2]
            rejected.append(row["pvalue"] <= 0.2)
            vanished.append(row["failed"] / 59)
    assert np.mean(vanished) > 0.3
    assert 0.1 < np.mean(rejected) <= at_most(0.2, len(rejected))


def test_a_test_that_overflows_decide_is_called_undecided():
    draws = np.r_[np.full(20, np.nan), np.linspace(0, 1, 79)]
    compare = settings.Settings("bootstrap", reps=99).compare_with_null
    undecided, plain = (compare(statistic, 1, None, draws) for statistic in (2.0, 0.5))
    assert undecided.pvalue == 0.21
    assert "undecided" in undecided.notes[-1]
    assert "p = 0.0125" in undecided.notes[-1]
    assert not any("undecided" in note for note in plain.notes)
