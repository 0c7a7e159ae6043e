import numpy as np
import pytest
from direct import at_most, likelihood_ratios, log_det, residuals, words
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from studies import processes

import smconon
from smconon import CommonCycleVECM


def columns(frame, k):
    """Δy(t), y(t-1), a list of the k lagged differences, and a constant."""
    y = np.asarray(frame)
    changes = np.diff(y, axis=0)
    lags = [changes[k - lag : -lag] for lag in range(1, k + 1)]
    return changes[k:], y[k:-1], lags, np.ones((len(y) - k - 1, 1))


def late(nobs, seed=0, **options):
    data = processes.late_cycle(nobs)(np.random.default_rng(seed))
    return CommonCycleVECM(data, k_ar_diff=2, coint_rank=1, delay=1, **options)


@pytest.mark.parametrize(
    ("form", "expected", "df"),
    [("strong", [7.467728, 24.623055], [5, 12]), ("weak", [2.291851, 12.343357], [4, 10])],
)
def test_statistics_against_canonical_correlations(accounts, form, expected, df):
    model = CommonCycleVECM(accounts, k_ar_diff=3, coint_rank=1, delay=1, form=form)
    results = model.fit(1, inference="asymptotic")
    table = results.rank_test().table[:2]
    assert_allclose(table["statistic"], expected, atol=1e-6)
    assert table["df"].tolist() == df
    dy, y, (first, *later), one = columns(accounts, 3)
    gap = y @ results.beta.to_numpy()
    removed, kept = (later, [first, gap]) if form == "weak" else ([gap, *later], [first])
    direct = likelihood_ratios(dy, np.hstack(removed), np.hstack([one, *kept]))
    assert_allclose(table["statistic"], direct[:2])
    assert 2 * (model.fit(0).llf - results.llf) == pytest.approx(direct[0])
    assert model.fit(0).df_model - results.df_model == df[0]
    roots = 1 - np.exp(-np.diff(direct, prepend=0) / len(dy))
    for name, terms in {"lm": roots, "wald": roots / (1 - roots)}.items():
        found = results.rank_test(name).table["statistic"][:2]
        assert_allclose(found, len(dy) * terms.cumsum()[:2])


def test_the_whole_vector_leaves_only_a_shock():
    results = late(5000).fit(1, normalize="y2", inference="asymptotic")
    assert_allclose(results.vectors["v1"], [0, 1, 0], atol=0.15)
    assert_allclose(results.lagged_vectors["v1"], [-0.8, 0, 0], atol=0.1)
    dy, _, lags, _ = columns(results.model.endog, 2)
    tau = results.vectors.to_numpy()
    left = dy @ tau + lags[0] @ results.lagged_vectors.to_numpy() - results.resid.to_numpy() @ tau
    assert np.ptp(left) < 1e-9
    weight = results.lagged_vectors.iloc[0, 0]
    assert f"Lagged part of each vector {'=' * 88} v1 {weight:.5g}*D(y1)[-1]" in words(results)
    assert "at a delay of 1" in words(results)


def test_a_known_vector_is_one_regression():
    results = late(300).fit(1, inference="asymptotic")
    dy, y, (first, second), one = columns(results.model.endog, 2)
    kept, removed = np.hstack([one, first]), np.hstack([y @ results.beta.to_numpy(), second])
    known = likelihood_ratios(dy[:, [1]], removed, kept)[0]
    test = results.test_restriction("y2")
    assert test.statistic == pytest.approx(known - likelihood_ratios(dy, removed, kept)[0])
    assert test.df == 2


@pytest.mark.parametrize("exogenous", [[], ["y1"]])
def test_the_joint_maximum_against_a_plain_search(exogenous):
    model = late(300, form="weak", weakly_exogenous=exogenous)
    results = model.fit(1, method="joint", normalize="y2")
    dy, y, (first, second), one = columns(model.endog, 2)

    def cost(x):
        alpha = np.r_[[0] * len(exogenous), x[4:]]
        left, tau = dy - np.outer(y @ [1, *x[:2]], alpha), np.array([[x[2]], [1], [x[3]]])
        tau, kept = tau / np.linalg.norm(tau), np.hstack([one, first])
        others = residuals(left @ null_space(tau.T), np.hstack([kept, second, left @ tau]))
        return log_det(residuals(left @ tau, kept)) + log_det(others)

    best = minimize(cost, np.r_[0, -1, np.zeros(4 - len(exogenous)), 0.3]).fun
    assert results.llf == pytest.approx(-len(dy) / 2 * (best + 3 * np.log(2 * np.pi * np.e)))


def test_standard_errors_match_the_spread_of_the_estimates():
    fits = [late(1500, seed).fit(1, normalize="y2") for seed in range(150)]
    names = ["gamma.y2.L1_y1", "gamma.y2.L1_y3", "gamma.y1.L2_y1", "vectors.y1.v1"]
    spread = np.std([fit.params[names] for fit in fits], axis=0)
    assert_allclose(np.median([fit.bse[names] for fit in fits], axis=0), spread, rtol=0.2)
    assert "gamma.y2.L2_y1" not in fits[0].params


def test_the_bootstrap_holds_its_size_and_sees_the_delay():
    def pvalue(model, seed):
        return model.fit(1, reps=19, rng=seed).rank_test().table["pvalue"][1]

    assert np.mean([pvalue(late(200, seed), seed) <= 0.05 for seed in range(100)]) <= at_most(
        0.05, 100
    )
    assert pvalue(CommonCycleVECM(late(1000).endog, k_ar_diff=2, coint_rank=1), 0) == 0.05


def test_everything_else_works_with_a_delay(tmp_path):
    results = late(300).fit(1, reps=19)
    parts = results.decompose()
    assert_allclose(parts.cycles @ parts.loadings.T, parts.transitory, atol=1e-9)
    assert results.test_strong_form().df == 1
    assert results.test_long_run("y1 - y3").restricted.model.delay == 1
    assert results.rank_test(cov_type="HC0").table["df"].tolist() == [2, 6]
    assert len(results.bootstrap_conf_int()) == len(results.params)
    assert results.model.select_order(1).bic == 1
    results.save(tmp_path / "file")
    assert words(smconon.load(tmp_path / "file")) == words(results)


@pytest.mark.parametrize("delay", [-1, 2, 1.0, True])
def test_a_delay_must_leave_a_lag_to_remove(accounts, delay):
    with pytest.raises(ValueError, match=r"delay must be .* from 0 to 1.*k_ar_diff"):
        CommonCycleVECM(accounts, k_ar_diff=2, delay=delay)
