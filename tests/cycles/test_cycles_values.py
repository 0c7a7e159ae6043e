from itertools import product

import numpy as np
import pandas as pd
import pytest
from direct import CASES, likelihood_ratios, log_det, one_lag, residuals, statistics
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from statsmodels.regression.linear_model import GLS

from smconon import CommonCycleVECM, EstimationWarning, InferenceWarning, matrix_rank_test, simulate
from smconon.cycles import joint


@pytest.fixture
def results(accounts):
    return CommonCycleVECM(accounts, coint_rank=1).fit(1, inference="asymptotic")


def test_us_accounts(accounts, results):
    assert results.nobs == 201
    assert_allclose(
        results.coint_rank_test().table["statistic"], [28.868229, 11.443632, 2.590841], atol=1e-6
    )
    assert_allclose(results.beta["ec1"], [1, -20.096906, 15.660770], atol=1e-6)
    expected = {
        "lr": [1.398841, 11.328404],
        "wald": [1.403719, 11.582636],
        "lm": [1.393984, 11.082273],
    }
    for name, values in expected.items():
        assert_allclose(results.rank_test(statistic=name).table["statistic"], values, atol=1e-6)
    assert_allclose(results.vectors["v1"], [1, -0.682591, -0.108866], atol=1e-6)
    test = results.test_restriction("realcons")
    assert (test.statistic, test.df) == (pytest.approx(24.084943, abs=1e-6), 2)
    assert test.vectors["v1"].tolist() == [0, 1, 0]
    weak = CommonCycleVECM(accounts, coint_rank=1, form="weak")
    assert_allclose(statistics(weak)[:2], [0.000205, 2.684069], atol=1e-6)


@pytest.mark.parametrize(("case", "lags"), list(product(CASES, range(4))))
def test_against_r_and_gretl(accounts, reference, case, lags):
    options = {"deterministic": case, "k_ar_diff": lags, "coint_rank": 1}
    cancor, urca, gretl = (reference(name, case, lags) for name in ("cancor", "urca", "gretl"))
    assert_allclose(
        statistics(CommonCycleVECM(accounts, **options)), cancor["strong"][:2], atol=1e-6
    )
    assert_allclose(
        statistics(CommonCycleVECM(accounts, form="weak", **options)), cancor["weak"], atol=1e-6
    )

    results = CommonCycleVECM(accounts, **options).fit(0, inference="asymptotic")
    table = results.coint_rank_test().table
    for peer in (gretl, urca) if len(urca) else (gretl,):
        assert_allclose(table[["statistic", "statistic_max"]], peer[["trace", "max"]], atol=1e-5)
    assert_allclose(table[["pvalue", "pvalue_max"]], gretl[["p_trace", "p_max"]], atol=1e-5)
    assert_allclose(results.beta["ec1"], gretl["beta"], rtol=1e-5)
    assert results.llf == pytest.approx(gretl["llf"].iloc[0], abs=1e-5)


def test_trace_without_lags_against_direct_formula(accounts):
    y = accounts.to_numpy()
    expected = likelihood_ratios(np.diff(y, axis=0), y[:-1], np.ones((202, 1)))[::-1]
    results = CommonCycleVECM(accounts, k_ar_diff=0).fit(inference="asymptotic")
    assert_allclose(results.coint_rank_test().table["statistic"], expected)


def test_trace_test_chooses_for_many_series():
    rng = np.random.default_rng(0)
    trends = rng.normal(size=(3000, 13)).cumsum(axis=0)
    data = np.hstack([trends, trends[:, :2] + rng.normal(size=(3000, 2))])
    assert CommonCycleVECM(data, deterministic="ci").coint_rank == 2


def test_untabulated_cases(accounts):
    with pytest.raises(ValueError, match="no table"):
        CommonCycleVECM(accounts, deterministic="li").fit()
    table = (
        CommonCycleVECM(accounts, deterministic="cili", coint_rank=1)
        .fit(0)
        .coint_rank_test(reps=49)
        .table
    )
    assert table["pvalue_asymptotic"].isna().all()
    assert table["pvalue"].notna().all()
    with pytest.warns(InferenceWarning, match="ignore exog_coint"):
        CommonCycleVECM(accounts, exog_coint=np.arange(203) > 100).fit(0)


@pytest.mark.parametrize("form", ["strong", "weak"])
def test_restricted_system(accounts, form):
    model = CommonCycleVECM(accounts, coint_rank=1, form=form)
    full, results = model.fit(0), model.fit(2, inference="asymptotic")
    row = results.rank_test().table.loc[2]
    assert 2 * (full.llf - results.llf) == pytest.approx(row["statistic"])
    assert len(full.params) - len(results.params) == row["df"]
    assert_allclose(results.vectors.T @ results.gamma, 0, atol=1e-12)
    assert np.allclose(results.vectors.T @ results.alpha, 0, atol=1e-12) == (form == "strong")
    dy, y, lag, one = one_lag(accounts)
    coefs = np.hstack([results.alpha @ results.beta.T, results.gamma, results.det_coef])
    assert_allclose(dy - np.hstack([y, lag, one]) @ coefs.T, results.resid, atol=1e-12)


def test_known_beta_with_and_without_its_constant(accounts):
    dy, y, lag, one = one_lag(accounts)
    known = CommonCycleVECM(accounts, beta=[1, -1, 0.0])
    regressors = np.column_stack([lag, y[:, 0] - y[:, 1]])
    assert_allclose(statistics(known), likelihood_ratios(dy, regressors, one)[:2])
    assert_allclose(
        statistics(CommonCycleVECM(accounts, beta="realgdp - realcons + 3*const")),
        statistics(known),
    )

    partly = CommonCycleVECM(accounts, beta="2*realgdp - 2*realcons", deterministic="ci").fit(0)
    constant = partly.det_coef_coint.loc["const", "ec1"]
    assert partly.beta["ec1"].tolist() == [2, -2, 0]
    assert partly.params["beta.const.ec1"] == constant
    llfs = [
        CommonCycleVECM(accounts, beta=[2, -2, 0, constant + step], deterministic="ci").fit(0).llf
        for step in (0, -0.01, 0.01)
    ]
    assert llfs[0] == pytest.approx(partly.llf)
    assert llfs[0] > max(llfs[1:])


@pytest.mark.parametrize(
    ("count", "H", "df", "tau"),
    [
        (2, "realgdp - realcons", 1, lambda p: [[1, -1, 0], [0, np.cos(p[0]), np.sin(p[0])]]),
        (1, ["realgdp", "realcons"], 1, lambda p: [[np.cos(p[0]), np.sin(p[0]), 0]]),
        (
            1,
            "realgdp - a*realcons - (1 - a)*realinv",
            1,
            lambda p: [[1, -np.tan(p[0]), np.tan(p[0]) - 1]],
        ),
        (
            2,
            ["realgdp - a*realinv", "realcons - a*realinv"],
            1,
            lambda p: [[1, 0, np.tan(p[0])], [0, 1, np.tan(p[0])]],
        ),
    ],
)
def test_restrictions_against_brute_force(accounts, count, H, df, tau):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(count, inference="asymptotic")
    dy, y, lag, one = one_lag(accounts)
    total, resid = residuals(dy, one), residuals(dy, np.hstack([one, lag, y @ results.beta]))

    def cost(angle):
        return 201 * (
            log_det(total @ np.transpose(tau(angle))) - log_det(resid @ np.transpose(tau(angle)))
        )

    start = min(np.linspace(-1.57, 1.57, 200)[:, None], key=cost)
    expected = (
        minimize(cost, start, method="Nelder-Mead", tol=1e-9).fun
        - statistics(results.model)[count - 1]
    )
    test = results.test_restriction(H)
    assert (test.statistic, test.df) == (pytest.approx(expected, abs=1e-6), df)
    assert 2 * (results.llf - test.restricted.llf) == pytest.approx(expected, abs=1e-6)
    assert len(results.params) - len(test.restricted.params) == df


def test_matrix_tests_equal_wald(results):
    wald = results.rank_test("wald").table["statistic"]
    for name in ("svd", "md", "cr"):
        assert_allclose(results.rank_test(name).table["statistic"], wald, rtol=1e-8)


def test_robust_tests_against_a_direct_covariance(accounts, results):
    dy, y, lag, one = one_lag(accounts)
    x = residuals(np.hstack([lag, y @ results.beta]), one)
    phi, resid = np.linalg.lstsq(x, dy, rcond=None)[0], residuals(dy, np.hstack([x, one]))
    scores = np.array(
        [np.kron(u, w) for u, w in zip(resid, x @ np.linalg.inv(x.T @ x), strict=True)]
    )
    cov = scores.T @ scores
    scaling = {
        "left": np.linalg.cholesky(x.T @ x).T,
        "right": np.linalg.inv(np.linalg.cholesky(resid.T @ resid)).T,
    }
    for name in ("svd", "md", "cr"):
        expected = matrix_rank_test(phi, cov, name, **scaling).table.loc[[2, 1]]
        table = results.rank_test(name, cov_type="HC0").table
        assert_allclose(table["pvalue"], expected["pvalue"], rtol=1e-6)
        bootstrapped = results.rank_test(name, cov_type="HC0", inference="bootstrap", reps=49).table
        assert bootstrapped["failed"].sum() == 0

    def wald(vector):
        picks = np.kron(vector, np.eye(4))
        moved = picks @ phi.ravel("F")
        return moved @ np.linalg.solve(picks @ cov @ picks.T, moved)

    # One step of generalised least squares from the non-robust vector, along the other directions.
    start = results.vectors["v1"].to_numpy()
    others = null_space([resid.T @ resid @ start])
    picks = np.kron(start, np.eye(4))
    step = GLS(phi @ start, phi @ others, sigma=picks @ cov @ picks.T).fit().params
    statistic = results.rank_test("wald", cov_type="HC0").table.loc[1, "statistic"]
    assert statistic == pytest.approx(wald(start - others @ step))
    with pytest.raises(ValueError, match="no robust form"):
        results.rank_test("lr", cov_type="HC0")


def test_strong_against_weak(accounts):
    strong, weak = (
        CommonCycleVECM(accounts, coint_rank=1, form=form).fit(2) for form in ("strong", "weak")
    )
    test = weak.test_strong_form(reps=99)
    assert (test.statistic, test.df) == (pytest.approx(11.328404 - 2.684069, abs=1e-5), 2)
    assert test.pvalue == strong.test_strong_form(reps=99).pvalue
    assert test.statistic == pytest.approx(2 * (weak.llf - strong.llf))


@pytest.mark.parametrize("form", ["strong", "weak"])
def test_joint_estimate_is_the_maximum(accounts, form):
    model = CommonCycleVECM(accounts, coint_rank=1, form=form)
    results = model.fit(2, method="joint", reps=49)

    def cost(entries):
        return -CommonCycleVECM(accounts, beta=[entries[0], 1, entries[1]], form=form).fit(2).llf

    start = model.fit(2).beta["ec1"].to_numpy()
    best = minimize(cost, start[[0, 2]] / start[1], method="Nelder-Mead", tol=1e-8)
    assert results.converged
    assert results.llf > model.fit(2).llf
    assert results.llf == pytest.approx(-best.fun, abs=1e-6)
    assert results.rank_test().table.loc[2, "statistic"] == pytest.approx(
        2 * (model.fit(0).llf - results.llf)
    )
    assert results.test_restriction(results.vectors).statistic == pytest.approx(0, abs=1e-6)
    test = results.test_restriction("realgdp - realcons", inference="asymptotic")
    assert test.statistic == pytest.approx(2 * (results.llf - test.restricted.llf))


def test_joint_likelihood_never_falls(accounts, monkeypatch):
    model = CommonCycleVECM(accounts, coint_rank=1)
    llfs = [model.fit(2).llf]
    for limit in range(1, 6):
        monkeypatch.setattr(joint, "MAX_ITERATIONS", limit)
        with pytest.warns(EstimationWarning, match="not converged"):
            results = model.fit(2, method="joint")
        assert (results.converged, results.iterations) == (False, limit)
        llfs.append(results.llf)
    assert (np.diff(llfs) >= 0).all()


@pytest.mark.parametrize(
    ("rank", "lags", "form", "case"),
    list(product((0, 1, 3), (0, 1), ("strong", "weak"), ("n", "ci"))),
)
def test_the_ends_of_every_range(rank, lags, form, case):
    model = CommonCycleVECM(
        simulate.common_cycle(100), coint_rank=rank, k_ar_diff=lags, form=form, deterministic=case
    )
    for count in range(4 if form == "weak" else 4 - rank):
        results = model.fit(count, reps=19)
        assert results.vectors.shape == (3, count)
        assert "nan" not in str(results.summary())
        assert np.isfinite(results.bse).all()
    table = results.rank_test().table
    assert (table["pvalue"].isna() == (table["df"] == 0)).all()
    assert (table["note"] != "").all() == (lags == 0 or table.empty)


def test_recovers_planted_vectors():
    data = simulate.common_cycle(20_000)
    results = CommonCycleVECM(data).fit(inference="asymptotic", signif=0.01)
    assert (results.coint_rank, results.n_vectors) == (1, 2)
    assert_allclose(results.vectors.T, data.attrs["vectors"], atol=0.05)
    assert_allclose(results.beta.T, data.attrs["beta"], atol=0.01)


def test_seasons_keep_their_phase_when_rows_are_trimmed(accounts):
    ragged = accounts.copy()
    ragged.iloc[0, 0] = np.nan
    trimmed = CommonCycleVECM(ragged, seasons=4, coint_rank=1).fit(1)
    expected = CommonCycleVECM(accounts[1:], seasons=4, first_season=1, coint_rank=1).fit(1)
    pd.testing.assert_frame_equal(trimmed.det_coef, expected.det_coef)


def test_standard_errors_with_a_stationary_series_in_the_relation():
    scores = []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        w, shocks, y = rng.normal(size=400), rng.normal(size=(400, 2)), np.zeros((400, 2))
        for t in range(1, 400):
            y[t] = (
                y[t - 1]
                + np.array([-0.2, 0.1]) * (y[t - 1, 0] - y[t - 1, 1] + 3 * w[t - 1])
                + shocks[t]
            )
        fit = CommonCycleVECM(y, exog_coint=w, coint_rank=1, k_ar_diff=0, deterministic="n").fit(0)
        names = ["alpha.y1.ec1", "beta.w1.ec1"]
        scores.append((fit.params[names] - [-0.2, 3]) / fit.bse[names])
    # Over 150 samples a standard deviation is known to 6%.
    assert_allclose(np.std(scores, axis=0), 1, atol=0.2)
