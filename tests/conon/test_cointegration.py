import numpy as np
import pytest
from direct import likelihood_ratios, log_det, one_lag, residuals
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.special import expit

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.conon.common_trends import CommonTrends
from smconon.inference.limits.trace import trace_limit


@pytest.fixture
def results(rates):
    return CoNonLinearVECM(rates).fit(2, inference="asymptotic")


def test_the_papers_statistic_stays_in_the_table(rates, results):
    dy, y, lag, one = one_lag(rates)
    for fit in (results, results.test_restriction("MPRIME - FEDFUNDS").restricted):
        trace = likelihood_ratios(dy @ fit.cofeatures.to_numpy(), np.hstack([y, one]), lag)[::-1]
        table = fit.coint_rank_test().table
        assert_allclose(table["statistic_paper"], trace)
        for rank, row in table.iterrows():
            limit = trace_limit("ci", 2 - rank, 1)
            assert row["pvalue_paper"] == pytest.approx(limit.pvalue(trace[rank]))
            assert row["pvalue"] == pytest.approx(limit.pvalue(row["statistic"]))


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
def test_the_likelihood_ratio_against_brute_force(rates, seed):
    data = rates if seed is None else simulate.random_walks(80, 3, rng=seed)
    results = CoNonLinearVECM(data).fit(2, inference="asymptotic")
    (dy, y, lag, one), terms = one_lag(data), results.terms.to_numpy()
    linear = np.hstack([lag, y, one])
    narrow, wide = residuals(dy, linear), residuals(dy, np.hstack([linear, terms]))
    nobs, free = len(dy), likelihood_ratios(dy, terms, linear)[1]

    def cost(angles, rank):
        a, b = angles
        cofeatures = null_space([[np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]])
        trace = likelihood_ratios(dy @ cofeatures, np.hstack([y, one]), lag)[1 - rank]
        return nobs * (log_det(narrow @ cofeatures) - log_det(wide @ cofeatures)) + trace - free

    vecm = results._spec.vecm
    grid = [(a, b) for a in np.linspace(0, 3, 12) for b in np.linspace(0, 3, 12)]
    for rank, statistic in results.coint_rank_test().table["statistic"].items():
        start = min(grid, key=lambda angles, rank=rank: cost(angles, rank))
        best = minimize(cost, start, args=(rank,), method="Nelder-Mead", tol=1e-7).fun
        assert statistic == pytest.approx(best, abs=1e-6)
        resid = vecm.residuals(CommonTrends(results._spec.system, 2, rank).coefs(vecm.factor))
        assert nobs * (log_det(resid) - log_det(results.resid)) == pytest.approx(statistic)


def test_with_no_component_it_is_johansens_test(rates):
    ours = CoNonLinearVECM(rates, deterministic="co").fit(3, reps=39).coint_rank_test().table
    plain = CommonCycleVECM(rates, coint_rank=0).fit(0, reps=39).coint_rank_test().table
    for column in ("statistic", "critical_value", "pvalue", "pvalue_asymptotic"):
        assert_allclose(ours[column], plain[column], rtol=1e-6)


def test_a_true_rank_is_kept_where_the_papers_test_rejects_it():
    y = np.random.default_rng(0).normal(size=(100, 400, 3))
    for row in range(1, 400):
        z = y[:, row - 1, 2:]
        y[:, row] += y[:, row - 1] - (0.5 + 0.8 * expit(3 * z)) * z * [0.4, 0.8, 1]
    tests = [CoNonLinearVECM(s).fit(2, inference="asymptotic").coint_rank_test() for s in y]
    default, paper = (
        np.mean([test.table.loc[0, name] <= 0.05 for test in tests])
        for name in ("pvalue", "pvalue_paper")
    )
    assert default <= 0.1 < 0.3 < paper
    assert any("The paper's test would instead" in test.summary().notes[0] for test in tests)


def test_terms_that_cannot_be_bootstrapped_get_the_asymptotic_test(rates):
    results = CoNonLinearVECM(rates, nonlinear=lambda y: (y - y.mean()) ** 2).fit(2)
    table = results.coint_rank_test().table
    assert table["pvalue"].equals(table["pvalue_asymptotic"])
    with pytest.raises(ValueError, match="looks at other rows"):
        results.coint_rank_test(inference="bootstrap")


def test_cases_without_a_table(rates):
    with pytest.raises(ValueError, match="no valid distribution"):
        CoNonLinearVECM(rates, deterministic="co").fit(2).coint_rank_test()
    hidden = CoNonLinearVECM(rates.to_numpy(), np.ones(82), deterministic="n").fit(2, reps=19)
    with pytest.raises(ValueError, match=r"hold a constant.*no table"):
        hidden.coint_rank_test(inference="asymptotic")
    table = hidden.coint_rank_test().table
    assert table["pvalue"].notna().all()
    assert table[["pvalue_asymptotic", "pvalue_paper"]].isna().all(axis=None)
