"""Limits and degrees of freedom, each against a simulation."""

import numpy as np
import pytest
from direct import residuals
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.inference.limits.trace import trace_limit
from smconon.inference.limits.wishart import largest_wishart_root


@pytest.mark.parametrize("shape", [(1, 7), (2, 2), (2, 8), (3, 9), (5, 2), (12, 90)])
def test_largest_wishart_root(shape):
    draws = np.random.default_rng(0).normal(size=(5000, *shape))
    roots = np.linalg.eigvalsh(draws @ draws.swapaxes(1, 2))[:, -1]
    limit = largest_wishart_root(*shape)
    assert limit.mean == pytest.approx(roots.mean(), abs=4 * roots.std() / np.sqrt(5000))
    for signif in (0.5, 0.05, 0.01):
        critical = limit.critical_value(signif)
        assert limit.pvalue(critical) == pytest.approx(signif)
        assert np.mean(roots > critical) == pytest.approx(signif, abs=4 * np.sqrt(signif / 5000))
    assert (limit.pvalue(0), limit.pvalue(1e6)) == (1, 0)


def test_the_test_against_the_next_rank_is_a_wishart_root(rates):
    # Hungnes's Table 1 prints 0.027 for this statistic. A million draws give 0.063.
    assert largest_wishart_root(2, 8).pvalue(18.797) == pytest.approx(0.063, abs=1e-3)
    table = CoNonLinearVECM(rates).fit(1, inference="asymptotic").rank_test().table
    draws = np.random.default_rng(0).normal(size=(20_000, 3, 9))
    roots = [np.linalg.norm(draws[:, :n, : 6 + n], 2, axis=(1, 2)) ** 2 for n in (1, 2, 3)]
    assert_allclose(table["critical_value_next"], np.quantile(roots, 0.95, axis=1), rtol=0.02)


@pytest.mark.parametrize("case", ["n", "ci", "coli"])
@pytest.mark.parametrize(("trends", "conditioning"), [(1, 2), (2, 1)])
def test_the_partial_trace_limit(case, trends, conditioning):
    shocks = np.random.default_rng(0).normal(size=(2000, 400, trends + conditioning))
    walks = shocks.cumsum(axis=1) - shocks
    term = np.arange(400.0)[:, None] ** (case == "coli") * np.ones((2000, 1, int(case != "n")))
    regressors = np.concatenate([walks, term], axis=-1)
    regressors -= (case == "coli") * regressors.mean(axis=1, keepdims=True)
    draws = ((np.linalg.qr(regressors)[0].swapaxes(1, 2) @ shocks[..., :trends]) ** 2).sum((1, 2))
    limit = trace_limit(case, trends, conditioning)
    assert draws.mean() == pytest.approx(limit.mean, rel=0.04)
    assert draws.var() == pytest.approx(limit.variance, rel=0.15)


@pytest.mark.parametrize(
    ("draw", "count", "relations"),
    [
        (lambda rng: simulate.random_walks(500, 3, rng=rng), 3, 0),
        (lambda rng: simulate.random_walks(500, 3, rng=rng, drift=0.3), 2, 0),
        (lambda rng: simulate.common_cycle(500, rng=rng), 3, 1),
        (lambda rng: rng.normal(size=(500, 3)), 3, 3),
    ],
)
def test_whiteness_spends_degrees_of_freedom_on_stationary_levels_only(draw, count, relations):
    rng = np.random.default_rng(0)
    tests = [CoNonLinearVECM(draw(rng)).fit(count).test_whiteness(4) for _ in range(100)]
    df = 9 * 4 - 9 - 3 * relations
    assert np.median([test.df for test in tests]) == df
    error = np.sqrt(2 * df / 100)
    assert np.mean([test.statistic for test in tests]) == pytest.approx(df, abs=3 * error)


def test_restrictions_give_back_degrees_of_freedom_for_whiteness():
    results = CoNonLinearVECM(simulate.conon(500)).fit(2, inference="asymptotic")
    restricted = results.test_restriction(["y1 - 0.8*y3", "y2 - y3"]).restricted
    assert (results.test_whiteness().df, restricted.test_whiteness().df) == (72, 74)
    cycles = CommonCycleVECM(simulate.common_cycle(500), coint_rank=1)
    # Two vectors put 2 * (4 - 3 + 2) restrictions on α and Γ.
    assert [cycles.fit(count).test_whiteness().df for count in (0, 2)] == [78, 84]


def test_arch_against_a_direct_regression():
    results = CommonCycleVECM(simulate.common_cycle(200), coint_rank=1).fit(2)
    resid = results.resid.to_numpy()
    products = np.column_stack([resid[:, i] * resid[:, j] for i in range(3) for j in range(i + 1)])
    one, now = np.ones((196, 1)), products[2:]
    wide = residuals(now, np.hstack([one, products[1:-1], products[:-2]]))
    narrow = residuals(now, one)
    expected = 196 * (6 - np.trace(np.linalg.solve(narrow.T @ narrow, wide.T @ wide)))
    test = results.test_arch(2)
    assert (test.statistic, test.df) == (pytest.approx(expected), 72)


def test_the_robust_wald_test_is_chi_square_when_one_series_gets_loud():
    def statistic(seed):
        shocks = np.random.default_rng(seed).normal(size=(3000, 2))
        shocks[-90:, 0] *= 6
        changes = shocks + np.outer(np.r_[0, shocks[:-1] @ [0.3, 0.4]], [0, 1])
        results = CommonCycleVECM(changes.cumsum(axis=0), coint_rank=0).fit(1)
        test = results.rank_test("wald", cov_type="HC0", inference="asymptotic")
        return test.table.loc[1, "statistic"]

    assert np.mean([statistic(seed) for seed in range(200)]) == pytest.approx(1, abs=0.3)
