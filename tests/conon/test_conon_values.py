from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest
from direct import CASES, likelihood_ratios, log_det, one_lag, residuals, statistics
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.special import expit

from smconon import CoNonLinearVECM, simulate
from smconon.inference.limits.trace import trace_limit


@pytest.fixture
def results(rates):
    return CoNonLinearVECM(rates).fit(n_common=1, inference="asymptotic")


def test_us_rates(results):
    table = results.rank_test().table
    assert results.nobs == 80
    assert_allclose(table["statistic"], [3.658858, 21.241407, 60.168190], atol=1e-6)
    assert table["df"].tolist() == [7, 16, 27]
    assert_allclose(table["statistic_next"], np.diff(table["statistic"], prepend=0))
    assert table["df_next"].tolist() == [7, 9, 11]
    assert results.vectors.index.tolist() == ["MPRIME", "TB3MS", "FEDFUNDS", "const"]
    expected = [[1, 0, -0.345272, -5.019861], [0, 1, -0.788342, -0.436093]]
    assert_allclose(results.vectors.T, expected, atol=1e-6)
    assert_allclose(results.cofeatures.T, [[1, 0, -0.232887], [0, 1, -0.513093]], atol=1e-6)


@pytest.mark.parametrize(
    ("H", "statistic", "df", "phi"),
    [
        (["MPRIME - FEDFUNDS", "TB3MS - FEDFUNDS"], 3.113690, 2, []),
        (["MPRIME - FEDFUNDS", "TB3MS - phi*FEDFUNDS"], 2.488219, 1, [0.9617]),
        (["MPRIME - phi*FEDFUNDS", "TB3MS - phi*FEDFUNDS"], 2.568914, 1, [-1.1699]),
        ("MPRIME - FEDFUNDS", 2.488219, 1, []),
    ],
)
def test_restrictions_on_us_rates(results, H, statistic, df, phi):
    test = results.test_restriction(H)
    assert (test.statistic, test.df) == (pytest.approx(statistic, abs=1e-6), df)
    assert_allclose(test.params, phi, atol=1e-4)
    assert 2 * (results.llf - test.restricted.llf) == pytest.approx(statistic, abs=1e-6)
    assert len(results.params) - len(test.restricted.params) == df


@pytest.mark.parametrize(("case", "lags"), list(product(CASES, range(4))))
def test_against_r(rates, reference, case, lags):
    model = CoNonLinearVECM(rates, deterministic=case, k_ar_diff=lags)
    assert_allclose(statistics(model), reference("cancor", case, lags)["conon"], rtol=1e-7)


def polynomial(kind, y):
    terms = [y[:, i] * y[:, j] for i, j in combinations_with_replacement(range(3), 2)]
    terms += [y[:, i] ** 3 for i in range(3) if kind == "economy"]
    pairs = product(range(3), range(3), (2, 3))
    return np.column_stack(
        terms + [y[:, i] * y[:, j] ** p for i, j, p in pairs if kind == "taylor3"]
    )


@pytest.mark.parametrize("kind", ["quadratic", "economy", "taylor3"])
def test_polynomials_against_direct_regression(kind):
    data = simulate.conon(200) + 2
    dy, y, lag, one = one_lag(data)
    terms, linear = polynomial(kind, y), np.hstack([one, lag, y])
    results = CoNonLinearVECM(data, nonlinear=kind).fit(0)
    assert_allclose(statistics(results.model), likelihood_ratios(dy, terms, linear), rtol=1e-7)
    coefs = np.linalg.lstsq(np.hstack([linear, terms]), dy, rcond=None)[0]
    assert_allclose(results.psi.T, coefs[[4, 5, 6, 0]], rtol=1e-6)
    assert_allclose(results.components, terms @ coefs[7:], atol=1e-7)


def test_neural_terms_against_direct_regression():
    data = simulate.conon(200)
    dy, y, lag, one = one_lag(data)
    standard = (y - y.mean(axis=0)) / y.std(axis=0)
    standard = standard[:, np.diff(standard, axis=0).std(axis=0).argsort()]
    inputs = np.hstack([one, standard])
    units = residuals(expit(inputs @ np.random.RandomState(1993).uniform(-2, 2, (4, 25))), inputs)
    components = np.linalg.svd(units, full_matrices=False)[0][:, :5]
    expected = likelihood_ratios(dy, components, np.hstack([one, lag, y]))
    assert_allclose(statistics(CoNonLinearVECM(data, nonlinear="neural")), expected, rtol=1e-7)
    moved = 1e6 * data.iloc[:, ::-1] + 3
    assert_allclose(statistics(CoNonLinearVECM(moved, nonlinear="neural")), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("kind", "n_inside", "n_outside"), [("quadratic", 3, 4), ("economy", 4, 6), ("taylor3", 9, 12)]
)
@pytest.mark.parametrize("transition", ["y3", "y1 - y2", "time", "outside"])
def test_known_transition(kind, n_inside, n_outside, transition):
    data = simulate.conon(150)
    dy, y, lag, one = one_lag(data)
    outside = pd.Series(np.random.default_rng(1).normal(size=150), name="z")
    z = {
        "y3": y[:, 2],
        "y1 - y2": y[:, 0] - y[:, 1],
        "time": np.arange(148) / 148,
        "outside": outside.to_numpy()[2:],
    }[transition][:, None]
    terms = [z**power * np.hstack([one, y]) for power in ((1, 2, 3) if kind == "taylor3" else (1,))]
    terms += [z**2, z**3] * (kind == "economy")
    linear = np.hstack([one, lag, y])
    resid = [residuals(dy, np.hstack([linear, *extra])) for extra in ([], terms)]
    options = {"nonlinear": kind, "transition": outside if transition == "outside" else transition}
    # The test must not depend on the series' origin.
    last = (
        CoNonLinearVECM(data + 1e6, **options)
        .fit(3, inference="asymptotic")
        .rank_test()
        .table.loc[3]
    )
    assert last["statistic"] == pytest.approx(
        148 * (log_det(resid[0]) - log_det(resid[1])), rel=1e-6
    )
    assert last["df"] == 3 * (n_inside if transition.startswith("y") else n_outside)


def test_own_terms_as_function_and_frame(rates):
    expected = CoNonLinearVECM(rates).fit(2, reps=99).rank_test().table
    function = CoNonLinearVECM(rates, nonlinear=lambda y: polynomial("economy", y.to_numpy()))
    on_arrays = CoNonLinearVECM(rates, nonlinear=lambda y: polynomial("economy", y))
    for model in (function, on_arrays):
        pd.testing.assert_frame_equal(model.fit(2, reps=99).rank_test().table, expected, rtol=1e-5)
    frame = pd.DataFrame(polynomial("economy", rates.shift().to_numpy()), rates.index)
    fixed = CoNonLinearVECM(rates, nonlinear=frame).fit(2, reps=99).rank_test().table
    assert_allclose(fixed["statistic"], expected["statistic"])
    assert fixed.loc[3, "critical_value"] < expected.loc[3, "critical_value"]


def test_a_function_of_other_rows_is_not_bootstrapped(rates):
    model = CoNonLinearVECM(rates, nonlinear=lambda y: (y - y.mean()) ** 2)
    assert_allclose(statistics(model), statistics(CoNonLinearVECM(rates, nonlinear=np.square)))
    with pytest.raises(ValueError, match="looks at other rows"):
        model.fit()


def test_coefficients_rebuild_the_data(rates, results):
    dy, y, lag, one = one_lag(rates)
    terms = polynomial("economy", y)
    assert_allclose(results.terms, terms)
    fitted = terms @ results.eta.to_numpy() @ results.loadings.to_numpy().T
    fitted += np.hstack([y, one]) @ results.psi.to_numpy().T + lag @ results.gamma.to_numpy().T
    assert_allclose(dy - fitted, results.resid, atol=1e-8)
    assert_allclose(results.cofeatures.T @ results.psi, results.zeta @ results.vectors.T, atol=1e-8)
    assert_allclose(results.cofeatures.T @ results.loadings, 0, atol=1e-12)
    assert_allclose(results.relations, np.column_stack([rates, np.ones(82)]) @ results.vectors)


def direct_restricted(data, H, count, with_constant=False):
    """The likelihood ratio of (12) for a fixed H."""
    dy, y, lag, one = one_lag(data)
    terms, levels = polynomial("economy", y), np.hstack([y, one][: 1 + with_constant])
    short = np.hstack([lag, one][: 2 - with_constant])
    low_rank = np.hstack([terms, levels @ null_space(H.T)])
    restricted = likelihood_ratios(dy, low_rank, np.hstack([short, levels @ H]))
    return (restricted - likelihood_ratios(dy, terms, np.hstack([one, lag, y])))[count - 1]


def test_wide_hypothesis(rates):
    H = np.array([[1, 0], [0, 1], [-1, -1]])
    test = CoNonLinearVECM(rates).fit(1).test_restriction(H, inference="asymptotic")
    assert (test.statistic, test.df) == (pytest.approx(direct_restricted(rates, H, 1)), 1)
    assert test.vectors.iloc[:3].sum().iloc[0] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_search_is_global(seed):
    data = simulate.random_walks(80, 3, rng=seed)
    test = (
        CoNonLinearVECM(data)
        .fit(2)
        .test_restriction(["y1 - a*y3 + b*const", "y2 - a*y3"], inference="asymptotic")
    )

    def statistic(angles):
        a, b = np.tan(angles)
        return direct_restricted(data, np.array([[1, 0], [0, 1], [-a, -a], [b, 0]]), 2, True)

    starts = sorted(product(np.linspace(-1.5, 1.5, 12), repeat=2), key=statistic)[:4]
    best = min(minimize(statistic, start, method="Nelder-Mead").fun for start in starts)
    assert test.df == 2
    assert test.statistic <= best + 1e-7
    assert test.statistic == pytest.approx(statistic(np.arctan(test.params)), abs=1e-6)


def test_trace_pvalues_of_table_3():
    for statistic, trends, pvalue, quantile in [
        (6.90, 1, 0.3328, 12.28),
        (29.79, 2, 0.0138, 25.57),
    ]:
        limit = trace_limit("ci", trends, conditioning=1)
        assert limit.pvalue(statistic) == pytest.approx(pvalue, abs=5e-4)
        assert limit.critical_value(0.05) == pytest.approx(quantile, abs=0.006)


def test_the_neural_terms_depend_on_signs_and_the_summary_says_so(rates):
    model, turned = (CoNonLinearVECM(rates * [s, 1, 1], nonlinear="neural") for s in (1, -1))
    assert not np.allclose(statistics(model), statistics(turned))
    assert "Turning the sign" in " ".join(str(model.fit(2, reps=19).summary()).split())


def test_fewer_terms_than_series(rates):
    model = CoNonLinearVECM(rates, nonlinear=lambda y: y["FEDFUNDS"] ** 2)
    table = model.fit(reps=49).rank_test().table
    assert table["note"].tolist() == ["holds by construction"] * 2 + [""]
    assert table["pvalue"].isna().tolist() == [True, True, False]
    assert model.fit(0).llf == pytest.approx(model.fit(1).llf) == pytest.approx(model.fit(2).llf)
    for count in range(4):
        assert "by construction" in str(model.fit(count, reps=49).summary())
    with pytest.raises(ValueError, match="not identified"):
        model.fit(1).test_restriction("MPRIME")


def test_recovers_planted_relations():
    data = simulate.conon(30_000)
    results = CoNonLinearVECM(data).fit(reps=99, signif=0.01)
    assert results.n_common == 1
    assert_allclose(results.vectors.iloc[:3].T, data.attrs["vectors"], atol=0.05)


def test_one_step_forecast_is_the_next_fitted_value(rates):
    results = CoNonLinearVECM(rates).fit(2)
    last, change = rates.iloc[-1].to_numpy(), rates.diff().iloc[-1].to_numpy()
    curved = results.loadings @ (polynomial("economy", last[None])[0] @ results.eta)
    expected = last + curved + results.psi @ np.r_[last, 1] + results.gamma @ change
    assert_allclose(results.forecast().loc["2010Q1"], expected, atol=1e-8)
    with pytest.raises(NotImplementedError, match=r"fit_transition\(\)"):
        results.forecast(2)


def test_the_process_is_the_fitted_model_with_fewer_terms_than_components():
    results = CoNonLinearVECM(simulate.conon(400), nonlinear=lambda y: y["y3"] ** 2).fit(0)
    assert_allclose(results._fit.process().resid, results.resid, atol=1e-10)


def test_search_finds_a_narrow_valley():
    # For most parameters the two columns are dominated by the one common trend.
    rng = np.random.default_rng(0)
    data = 5 * rng.normal(size=(120, 1)).cumsum(axis=0) + rng.normal(size=(120, 4))
    test = (
        CoNonLinearVECM(data)
        .fit(2)
        .test_restriction(["y1 - p*y3", "y2 - q*y4"], inference="asymptotic")
    )
    grid = np.tan(np.linspace(-1.5, 1.5, 21)).tolist() + np.linspace(0.9, 1.1, 9).tolist()
    assert test.statistic <= test.profile("p", grid[::3]).min() + 1e-8
    dy, y, lag, one = one_lag(data)
    terms = np.column_stack(
        [y[:, i] * y[:, j] for i, j in combinations_with_replacement(range(4), 2)] + [y**3]
    )
    free = likelihood_ratios(dy, terms, np.hstack([one, lag, y]))[1]
    for p, q in product(grid, repeat=2):
        relations = y[:, :2] - y[:, 2:] * [p, q]
        fixed = likelihood_ratios(
            dy, np.hstack([terms, y[:, 2:]]), np.hstack([one, lag, relations])
        )[1]
        assert test.statistic <= fixed - free + 1e-6
