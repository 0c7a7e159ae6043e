"""Restrictions on α and β: tested, imposed, and beside cofeature vectors."""

import io

import numpy as np
import pandas as pd
import pytest
from direct import at_most, log_det, one_lag, residuals, words
from long_run_cases import (
    CASES,
    DEMAND,
    DK,
    G1,
    G4,
    MODELS,
    MONEY,
    RATIOS,
    US,
    ZEROS,
    build,
    plain,
)
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.optimize import minimize
from scipy.stats import chi2
from statsmodels.tools.numdiff import approx_fprime

import smconon
from smconon import CommonCycleVECM, InferenceWarning, simulate


def case(name, results=None, **options):
    model, beta, alpha, exogenous, *_ = CASES[name]
    results = results or plain(model)
    return results.test_long_run(beta, alpha=alpha, weakly_exogenous=exogenous, **options)


@pytest.mark.parametrize("name", CASES)
def test_reference_values(name):
    model, *_, statistic, df = CASES[name]
    test = case(name)
    assert (test.statistic, test.df) == (pytest.approx(statistic, abs=1e-6), df)
    assert test.pvalue == pytest.approx(chi2.sf(statistic, df), abs=1e-6)
    assert 2 * (plain(model).llf - test.restricted.llf) == pytest.approx(statistic, abs=1e-6)
    assert len(plain(model).params) - len(test.restricted.params) == df
    assert "Conclusion" in words(test.restricted)


@pytest.mark.parametrize(
    ("name", "root"), [("A2", 0.9955), ("W4", 1.0041), ("J6", 0.9030), ("G9", 0.7667)]
)
def test_roots_of_the_restricted_model(name, root):
    restricted = case(name).restricted
    roots = np.abs(restricted.roots)
    assert (np.diff(roots) <= 1e-12).all()
    others = roots[np.abs(restricted.roots - 1) > 1e-7]
    assert len(roots) - len(others) == restricted.neqs - restricted.coint_rank
    assert others[0] == pytest.approx(root, abs=5e-5)


@pytest.mark.parametrize(
    ("model", "beta", "expected"),
    [
        ("D1", "lrm + a*lry + b*ibo + c*ide",
         {"a": (-1.032949, 0.1336558), "c": (-4.215879, 1.179161),
          "beta.const.ec1": (-6.059932, 0.8310006)}),
        ("D1", DEMAND, {"a": (5.883831, 0.5827502), "beta.const.ec1": (-6.213671, 0.04314978)}),
        ("D2", G4, {"a": (1.030879, 0.7371549), "beta.const.ec2": (-0.04585916, 0.03753611)}),
        ("D2", [DEMAND, "ibo - b*ide"], {"b": (2.613209, 0.5759242)}),
        ("U2", ["realcons - a*realgdp", "realinv - b*realgdp"], {"b": (1.336523, 0.05626276)}),
        ("U2", G1, {"a": (0.5072040, 1.554285)}),
        ("PD", DEMAND, {"a": (5.810565, 0.6191276), "beta.const.ec1": (-6.207372, 0.04554186)}),
    ],
)  # fmt: skip
def test_full_information_standard_errors(model, beta, expected):
    results = build(model, beta=beta).fit(0)
    table = pd.concat([results.params, results.bse], axis=1).loc[list(expected)]
    assert_allclose(table, list(expected.values()), rtol=1e-5)


def test_restricted_matrices_are_as_they_were_written():
    results = build("D2", beta=G4, weakly_exogenous="ibo").fit(0)
    assert results.beta.T.to_numpy().tolist() == [[1, -1, results.params["a"], 0], [0, 0, 1, -1]]
    expected = [[-0.2006304, 0.1236832, 0, 0.0121648], [-0.7203231, 0.4001148, 0, 0.0953682]]
    assert_allclose(results.alpha.T, expected, rtol=1e-5)
    assert_allclose(results.stderr_beta["ec1"], [0, 0, 0.6911872, 0], rtol=1e-5)
    assert_allclose(results.stderr_det_coef_coint, [[0.1217641, 0.01430313]], rtol=1e-5)
    assert not results.stderr_alpha.loc["ibo"].any()

    paired = case("J6").restricted
    assert ((paired.alpha == 0) == (ZEROS == 0)).all(axis=None)
    assert_allclose(paired.stderr_det_coef_coint, [[0.1123319, 0.009239029]], rtol=1e-5)
    narrow = case("C3").restricted
    assert_allclose(narrow.beta["ec1"], [1, -1, narrow.params["a"], -narrow.params["a"]])
    assert narrow.beta["ec2"].tolist()[:2] == [0, 1]


def test_an_unidentified_parameter_is_named():
    test = case("G6")
    assert test.params["a"] + test.params["b"] == pytest.approx(1.030879, rel=1e-5)
    assert test.bse.isna().tolist() == [True, False]
    for report in (test, test.restricted):
        assert "Not identified, and held at no cost to the fit: a = 0." in words(report)


def test_profiles():
    test = case("G1")
    # Holding a at 1 gives the great ratios.
    assert test.profile("a", [1.0]).iloc[0] == pytest.approx(CASES["A2"][-2], abs=1e-6)
    assert test.restricted.profile_conf_int().loc["a"].tolist() == [-np.inf, np.inf]
    for end in case("G7").restricted.profile_conf_int(0.1).loc["a"]:
        held = plain("D1").test_long_run(f"lrm - lry + {end}*ibo - {end}*ide")
        assert held.statistic - CASES["G7"][-2] == pytest.approx(chi2.isf(0.1, 1), abs=1e-5)


def brute_force(data, impact, size, count=0, weak=False):
    """The least nobs·log det Ω over the βα' that `impact` makes of parameters, with cofeatures."""
    changes, levels, lags, constant = one_lag(data)
    changes, levels, lags = (residuals(x, constant) for x in (changes, levels, lags))

    def cost(theta):
        beta, alpha = impact(*theta)
        left = changes - levels @ beta @ alpha.T
        resid, space = residuals(left, lags), np.eye(3) if weak else null_space(alpha.T)
        inner, outer = (space.T @ x.T @ x @ space for x in (resid, left))
        roots = np.sort(np.linalg.eigvals(np.linalg.solve(inner, outer)).real)
        return len(left) * (log_det(resid) + np.log(roots[:count]).sum())

    starts = np.random.default_rng(0).normal(size=(6, size))
    return min(minimize(cost, start, method="BFGS", tol=1e-7).fun for start in starts)


def columns(*vectors):
    return np.array(vectors, float).T


@pytest.mark.parametrize(
    ("options", "count", "size", "impact"),
    [
        ({"beta": "y1 - a*y2", "alpha": "y1 + a*y3"}, 0, 2,
         lambda a, s: (columns([1, -a, 0]), s * columns([1, 0, a]))),
        ({"beta": "y1 - a*y2", "alpha": "y3 + b*y2"}, 1, 3,
         lambda a, b, s: (columns([1, -a, 0]), s * columns([0, b, 1]))),
        ({"weakly_exogenous": "y1", "form": "weak"}, 2, 4,
         lambda a, b, c, d: (columns([1, a, b]), columns([0, c, d]))),
        ({"beta": "y1 - a*y2 + a*y3"}, 2, 4,
         lambda a, b, c, d: (columns([1, -a, a]), columns([b, c, d]))),
        ({"beta": ["y1 - y2", "y2 - y3"], "alpha": ["y1 + a*y2", "y3"]}, 0, 3,
         lambda a, s, u: (columns([1, -1, 0], [0, 1, -1]), columns([s, s * a, 0], [0, 0, u]))),
        ({"beta": "y1 - y2", "alpha": "y3", "coint_rank": 2}, 0, 7,
         lambda a, b, c, d, e, f, g: (columns([1, -1, 0], [0, a, 1]),
                                      columns([0, 0, 1], [1, b, c]) @ [[d, e], [f, g]])),
    ],
)  # fmt: skip
def test_against_a_direct_search(options, count, size, impact):
    data = simulate.common_cycle(150)
    rank = impact(*np.ones(size))[0].shape[1]
    results = CommonCycleVECM(data, **{"coint_rank": rank} | options).fit(count, method="joint")
    expected = brute_force(data, impact, size, count, options.get("form") == "weak")
    assert results.nobs * log_det(results.resid.to_numpy()) == pytest.approx(expected, abs=1e-4)
    assert np.isfinite(results.bse).all()


@pytest.mark.parametrize(
    ("form", "count", "expected"),
    [("strong", 1, 1.924168), ("weak", 1, 6.384223), ("weak", 2, 6.369631)]
)  # fmt: skip
def test_with_cofeatures_both_sides_are_joint(form, count, expected):
    test = case("A2", build("U2", form=form).fit(count, inference="asymptotic"))
    assert (test.statistic, test.df) == (pytest.approx(expected, abs=1e-6), 2)
    assert (test.restricted.method, test.restricted.n_vectors) == ("joint", count)


def test_weak_exogeneity_is_a_cofeature_when_the_vectors_span_the_trends():
    results = build("U1").fit(2, method="joint", inference="asymptotic")
    test, same = (
        results.test_long_run(weakly_exogenous="realcons"),
        results.test_restriction("realcons"),
    )
    assert (test.statistic, test.df) == (pytest.approx(same.statistic, abs=1e-6), same.df)
    assert_allclose(test.restricted.vectors, same.restricted.vectors, atol=1e-5)
    assert "concerns the cofeature vectors" in words(same)


@pytest.mark.parametrize("name", ["A6", "C3", "W8", "J6"])
def test_units_change_nothing(name):
    model, beta, alpha, exogenous, statistic, df = CASES[name]
    units = np.array([1e9, 1e9, 1e-6, 1e-6])
    results = CommonCycleVECM(DK * units, deterministic="ci", seasons=4, coint_rank=int(model[1]))
    test = results.fit(0).test_long_run(
        beta, alpha=alpha, weakly_exogenous=exogenous, inference="asymptotic"
    )
    assert (test.statistic, test.df) == (pytest.approx(statistic, abs=1e-6), df)
    assert np.isfinite(test.restricted.bse).all()


def test_a_test_within_what_the_model_imposes():
    wide = build("U2", beta=G1).fit(0, inference="asymptotic")
    test = wide.test_long_run(RATIOS)
    assert (test.statistic, test.df) == (pytest.approx(6.38455688 - 4.70832686, abs=1e-6), 1)
    assert wide.test_long_run(weakly_exogenous="realcons").df == 2
    with pytest.raises(ValueError, match="no special case"):
        wide.test_long_run(["realcons - realgdp", "realinv - 2*realgdp"])


def test_alpha_beside_weak_exogeneity():
    wide = plain("D1").test_long_run(alpha=["lrm", "lry", "ibo + ide"], weakly_exogenous="ibo")
    assert (wide.statistic, wide.df) == (pytest.approx(CASES["W5"][-2]), 2)
    with pytest.raises(ValueError, match="which weakly_exogenous rules out"):
        plain("D1").test_long_run(alpha="lrm + ibo", weakly_exogenous="ibo")


@pytest.mark.parametrize(
    ("model", "hypothesis", "message"),
    [
        ("U2", {"weakly_exogenous": ["realcons", "realinv"]}, r"weakly_exogenous=\['realcons'\]"),
        ("U2", {"beta": ["realcons - a*realgdp", "realinv - b*realgdp"]}, "restricts nothing"),
        ("U2", {"alpha": np.where([[1, 1], [0, 1], [1, 1]], np.nan, 0)}, "restricts nothing"),
        ("U2", {"weakly_exogenous": "gdp"}, "not one of 'realgdp'"),
        ("U2", {"beta": "realcons - realgdp + 2*const"}, "const"),
        ("D1", {"beta": "const"}, "Put a series in each relation"),
        ("U2", {}, "needs a hypothesis"),
    ],
)
def test_bad_hypotheses(model, hypothesis, message):
    with pytest.raises(ValueError, match=message):
        plain(model).test_long_run(**hypothesis)


def test_the_routine_table():
    table = plain("D1").long_run_table()
    assert table.loc[("exclusion", "ide"), "statistic"] == pytest.approx(CASES["A8"][-2])
    table = plain("U2").long_run_table()
    expected = [CASES[name][-2] for name in ("W2", "W3", "W4")]
    assert_allclose(table.loc["weak exogeneity", "statistic"], expected)
    stationary = plain("U2").test_long_run("realinv")
    assert table.loc[("stationarity", "realinv")].tolist()[:2] == [stationary.statistic, 1]
    assert build("U2", coint_rank=3).fit(0).long_run_table().isna().all(axis=None)


@pytest.mark.parametrize("name", ["A6", "W5", "G4", "J6", "P1"])
def test_the_bootstrap_is_the_same_test_on_samples_that_obey_the_null(name, null_samples):
    model = CASES[name][0]
    samples, draws = null_samples(lambda: case(name, inference="bootstrap", reps=19))
    null = case(name).restricted
    for sample, draw in list(zip(samples, draws, strict=True))[:3]:
        data = DK.copy()
        data.iloc[:, : null.neqs] = sample
        model_of_sample = CommonCycleVECM(data, **MODELS[model][1])
        again = case(name, model_of_sample.fit(0, inference="asymptotic"))
        assert again.statistic == pytest.approx(draw, abs=1e-5)
        # Under the null's own coefficients, the sample's shocks are its residuals up to sign.
        shocks = model_of_sample._spec.vecm.residuals(null._fit.coefs)
        assert_allclose(np.abs(shocks), np.abs(null.resid), atol=1e-9)


@pytest.mark.filterwarnings("ignore::smconon.InferenceWarning")
def test_the_bootstrap_holds_its_size_where_chi_square_does_not():
    null = case("A6").restricted
    tests = [
        case(
            "A6",
            CommonCycleVECM(null.simulate(rng=seed), **MODELS["D1"][1]).fit(0),
            reps=19,
            rng=seed,
        )
        for seed in range(150)
    ]
    default, papers = np.mean([[t.pvalue <= 0.05, t.pvalue_asymptotic <= 0.05] for t in tests], 0)
    assert default <= at_most(0.06, 150) < papers


@pytest.mark.parametrize(
    "options", [{"beta": "y1 - a*y2 + b*y3", "weakly_exogenous": "y1"}, {"alpha": "y3 + c*y2"}]
)
@pytest.mark.parametrize(("form", "method"), [("strong", "two-step"), ("weak", "joint")])
def test_everything_respects_what_is_imposed(options, form, method):
    data = simulate.common_cycle(200)
    model = CommonCycleVECM(data, coint_rank=1, form=form, **options)
    results = model.fit(1, method=method, reps=19)
    assert results.alpha.loc["y1", "ec1"] == 0
    assert_allclose(results.vectors.T @ results.gamma, 0, atol=1e-9)
    assert form == "weak" or abs((results.vectors.T @ results.alpha).iloc[0, 0]) < 1e-9
    row = results.rank_test().table.loc[1]
    assert row["statistic"] == pytest.approx(2 * (model.fit(0).llf - results.llf), abs=1e-7)
    assert row["df"] == len(model.fit(0).params) - len(results.params)

    last, change = data.iloc[-1], data.diff().iloc[-1].to_numpy()
    step = (
        results.alpha @ (results.beta.T @ last) + results.gamma @ change + results.det_coef["const"]
    )
    assert_allclose(results.forecast().iloc[0], last + step)
    # No sample lets y1 adjust, so the last shock is transitory in each, and never moves it at once.
    lower, upper = results.irf(2, identification="permanent").conf_int(orth=True)
    assert_allclose([lower[0, 0, 2], upper[0, 0, 2]], 0, atol=1e-9)
    intervals = results.bootstrap_conf_int()
    assert intervals.index.equals(results.params.index)
    assert ((intervals["upper"] - results.params) / results.bse).between(0.5, 12).all()

    results.save(file := io.BytesIO())
    loaded = smconon.load(file)
    assert str(loaded.summary()) == str(results.summary())
    assert loaded.forecast(3).equals(results.forecast(3))


@pytest.mark.parametrize("method", ["two-step", "joint"])
def test_covariance_under_restrictions_and_cofeatures_is_the_inverse_information(method):
    """Here α = s(0, c, 1), β = (1, a, b), and τ = (1, u, -cu) removes α and Γ."""
    data = simulate.common_cycle(200)
    model = CommonCycleVECM(data, beta="y1 + a*y2 + b*y3", alpha="y3 + c*y2")
    results, (_, levels, lags, constant) = model.fit(1, method=method), one_lag(data)

    def mean(theta):
        (a, b, c, s, u), gamma = theta[:5], theta[5:11].reshape(2, 3)
        gamma = np.vstack([-np.array([u, -c * u]) @ gamma, gamma])
        change = (
            np.outer(levels @ [1, a, b], [0, s * c, s]) + lags @ gamma.T + constant * theta[11:]
        )
        return (change @ np.linalg.inv(np.linalg.cholesky(results.sigma_u)).T).ravel()

    named, s, u = results.params[["a", "b", "c"]], results.alpha.iloc[2], results.vectors.iloc[1]
    theta = np.r_[named, s, u, results.gamma[1:].to_numpy().ravel(), results.det_coef["const"]]
    slopes = approx_fprime(theta, mean, centered=True)
    expected = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    found = np.r_[
        results.bse[named.index], results.stderr_alpha.iloc[2], results.stderr_vectors.iloc[1]
    ]
    if method == "two-step":
        # β keeps the errors of the model that it was estimated in.
        assert_allclose(found[:2], model.fit(0).bse[["a", "b"]])
    else:
        assert_allclose(found, expected[:5], rtol=1e-4)


def test_a_saved_test_keeps_its_parameters():
    test = case("J5", inference="bootstrap", reps=19)
    test.save(file := io.BytesIO())
    assert str(smconon.load(file).summary()) == str(test.summary())
    assert_allclose(smconon.load(file).bse, 0.6911872, rtol=1e-5)


def test_wald_tests_on_beta_point_to_the_likelihood_ratio():
    with pytest.warns(InferenceWarning, match="test_long_run"):
        plain("U2").wald_test("beta.realinv.ec1 = -1, beta.realinv.ec2 = -1")
    with pytest.warns(InferenceWarning, match="test_long_run"):
        build("D1", beta=[MONEY + " + a*ibo"]).fit(0).t_test("a = 5")
    assert plain("U2").t_test("alpha.realinv.ec1 = 0").pvalue < 1


def test_what_cannot_be_combined_is_refused():
    results = build("U1", weakly_exogenous="realcons").fit(1)
    with pytest.raises(ValueError, match="with no free parameter"):
        results.test_restriction("realgdp - phi*realcons")
    with pytest.raises(ValueError, match="Only the likelihood ratio"):
        results.rank_test("wald")
    with pytest.raises(ValueError, match="'a' is a parameter of beta"):
        build("U2", beta=G1).fit(1).test_restriction("realgdp - a*realcons")
    with pytest.raises(ValueError, match="no alpha or beta to restrict"):
        CommonCycleVECM(US, coint_rank=0, beta="realinv")
