import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, simulate

ROWS = np.arange(203)
ONE, YEARS, QUARTERS = np.full(203, 7.0), 1959 + ROWS / 4, np.eye(4)[ROWS % 4]


def source(results):
    return " ".join(dict(results._header_rows())["Cointegrating rank"].split()[1:])


def walks(nobs, n_series, seed):
    return simulate.random_walks(nobs, n_series, rng=seed)


@pytest.mark.parametrize(
    ("nobs", "n_series", "options", "samples"),
    [
        (50, 6, {}, 50),
        (60, 4, {"k_ar_diff": 3, "deterministic": "coli"}, 50),
        (150, 15, {}, 10),
    ],
)
def test_independent_walks_are_seldom_cointegrated(nobs, n_series, options, samples):
    models = [CommonCycleVECM(walks(nobs, n_series, seed), **options) for seed in range(samples)]
    false = np.mean([model.coint_rank > 0 for model in models])
    assert false <= 0.12 + np.sqrt(0.12 * 0.88 / samples)
    assert np.mean([model._spec.trace_rank > 0 for model in models]) > 0.35


def test_a_short_sample_gets_the_bootstrap_and_finds_its_relations():
    ranks = []
    for seed in range(10):
        shocks = np.random.default_rng(seed).normal(size=(150, 6))
        data = shocks.cumsum(axis=0)
        data[:, :2] = data[:, 4:] + lfilter([1], [1, -0.2], shocks[:, :2], axis=0)
        results = CommonCycleVECM(data).fit(0, reps=19)
        ranks.append(results.coint_rank)
    assert ranks.count(2) >= 8
    assert "by the trace test at 5%, bootstrapped" in results.summary().as_text()
    assert results.params.equals(CommonCycleVECM(data, coint_rank=ranks[-1]).fit(0).params)


@pytest.mark.parametrize(
    ("nobs", "n_series", "options", "expected"),
    [
        (200, 3, {}, "asymptotic"),
        (200, 3, {"k_ar_diff": 2, "seasons": 4}, "asymptotic"),
        (200, 3, {"exog": np.column_stack([ROWS[:200] == 9, np.sin(ROWS[:200])])}, "asymptotic"),
        (150, 2, {}, "bootstrapped"),
        (200, 5, {}, "bootstrapped"),
        (200, 3, {"k_ar_diff": 6}, "bootstrapped"),
        (200, 3, {"exog": ROWS[:200] > 120}, "bootstrapped"),
        (200, 3, {"exog": 2 + np.sin(ROWS[:200]), "deterministic": "ci"}, "bootstrapped"),
        (200, 3, {"exog": ROWS[:200], "deterministic": "ci"}, "bootstrapped"),
    ],
)
def test_the_table_is_used_where_it_holds(nobs, n_series, options, expected):
    results = CommonCycleVECM(walks(nobs, n_series, 0), **options).fit(0)
    assert expected in source(results).split(";")[0]
    inference = "asymptotic" if expected == "asymptotic" else "bootstrap"
    assert results.coint_rank == results.coint_rank_test(inference=inference).coint_rank


@pytest.fixture(scope="module")
def disputed():
    results = CommonCycleVECM(walks(150, 15, 0)).fit(0, reps=19)
    assert results.coint_rank == 0 < results.model._spec.trace_rank
    return results


def test_a_disagreement_with_the_table_is_stated(disputed):
    other = disputed.model._spec.trace_rank
    assert f"the asymptotic test would choose {other}" in source(disputed)
    conclusion = disputed.coint_rank_test().summary().notes[0]
    assert f"The asymptotic test would instead choose {other}." in conclusion


def test_a_file_keeps_its_rank_and_how_it_was_chosen(disputed):
    disputed.save(file := io.BytesIO())
    assert source(smconon.load(file)) == source(disputed)

    # The first release stored the table's choice, and no source.
    loaded = smconon.load(Path(__file__).parents[1] / "saved/misread/rank_by_table.smconon")
    assert source(loaded) == "(by the trace test at 5%, asymptotic)"
    assert loaded.coint_rank > CommonCycleVECM(loaded.model.endog, k_ar_diff=3).coint_rank


def test_an_explosive_null_is_noted_in_the_summary():
    data = walks(100, 2, 0) + 1.08 ** np.arange(100)[:, None] * [1, 0]
    assert "unreliable" in source(CommonCycleVECM(data).fit(0))


@pytest.mark.parametrize(
    ("hidden", "stated"),
    [
        ({"exog": ONE, "deterministic": "n"}, {"deterministic": "co"}),
        ({"exog": QUARTERS, "deterministic": "n"}, {"deterministic": "co", "seasons": 4}),
        ({"exog": YEARS, "deterministic": "co"}, {"deterministic": "colo"}),
        ({"exog": np.c_[YEARS, 2000 - YEARS], "deterministic": "n"}, {"deterministic": "colo"}),
        ({"exog_coint": ONE, "deterministic": "n"}, {"deterministic": "ci"}),
        ({"exog_coint": YEARS, "deterministic": "co"}, {"deterministic": "coli"}),
        ({"exog": ONE, "exog_coint": YEARS, "deterministic": "n"}, {"deterministic": "coli"}),
    ],
)
def test_two_spellings_of_one_model_have_one_trace_test(accounts, hidden, stated):
    ours, theirs = (CommonCycleVECM(accounts.to_numpy(), **o).fit(0) for o in (hidden, stated))
    assert (ours.coint_rank, source(ours)) == (theirs.coint_rank, source(theirs))
    test, expected = (fit.coint_rank_test(inference="asymptotic") for fit in (ours, theirs))
    pd.testing.assert_frame_equal(test.table, expected.table, rtol=1e-6)
    assert f"deterministic={stated['deterministic']!r}" in " ".join(test.summary().notes)


def test_a_hidden_term_can_leave_no_table(accounts):
    results = CommonCycleVECM(accounts.to_numpy(), YEARS, deterministic="ci", coint_rank=1).fit(0)
    with pytest.raises(ValueError, match=r"no table for deterministic='cilo'.*outside series"):
        results.coint_rank_test(inference="asymptotic")


@pytest.mark.parametrize(
    ("hidden", "stated"),
    [
        (
            {"exog": QUARTERS, "deterministic": "n"},
            {"exog": QUARTERS[:, 1:], "deterministic": "co"},
        ),
        ({"exog": YEARS, "deterministic": "co"}, {"deterministic": "colo"}),
        ({"exog": YEARS, "deterministic": "ci"}, {"deterministic": "coli"}),
    ],
)
def test_two_spellings_of_one_non_linear_model_have_one_bootstrap(hidden, stated):
    shocks = np.random.default_rng(0).normal(size=(203, 3))
    data = (shocks - shocks.mean(axis=0)).cumsum(axis=0)
    data[:, 0] = 5 + data[:, 1] + shocks[:, 0]
    ours, theirs = (CoNonLinearVECM(data, **o).fit(3, reps=39) for o in (hidden, stated))
    for column in ("statistic", "critical_value"):
        assert_allclose(ours.rank_test().table[column], theirs.rank_test().table[column], rtol=1e-3)
    assert ours.test_whiteness().df == theirs.test_whiteness().df
    if hidden["deterministic"] != "ci":
        test, expected = (fit.coint_rank_test(inference="asymptotic") for fit in (ours, theirs))
        pd.testing.assert_frame_equal(test.table, expected.table, rtol=1e-6)
