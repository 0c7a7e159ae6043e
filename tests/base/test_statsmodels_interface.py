import numpy as np
import pandas as pd
import pytest
from direct import MODELS, VECMS, build, one_lag, residuals
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.api import OLS
from statsmodels.base.model import LikelihoodModelResults, Results
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate


@pytest.mark.parametrize("cls", MODELS)
def test_every_inherited_member_works_or_says_why_not(rates, cls, tmp_path):
    results = build(cls, rates).fit(1, reps=19)
    base = LikelihoodModelResults if cls in VECMS else Results
    assert isinstance(results, base)
    assert isinstance(results.model, TimeSeriesModel)
    first, path = np.eye(len(results.params))[0], tmp_path / "saved"
    results.save(path)
    arguments = dict.fromkeys(["t_test", "f_test", "wald_test"], (first,))
    arguments |= {
        "save": (path,),
        "load": (path,),
        "from_formula": ("MPRIME + TB3MS ~ 1", rates),
        "fit": (0,),
    }
    refused = set()
    for owner, parent in ((results.model, TimeSeriesModel), (results, base)):
        for name in (name for name in dir(parent) if not name.startswith("_")):
            member = getattr(owner, name)
            try:
                value = member(*arguments.get(name, ())) if callable(member) else member
            except NotImplementedError as error:
                assert "does not apply" in str(error)
                refused.add(name)
            else:
                assert value is not None or name in ("save", "initialize", "exog_names")
    expected = {"loglike", "score", "hessian", "information", "predict", "initialize"}
    assert refused == expected | (
        {"wald_test_terms", "t_test_pairwise", "remove_data"} if cls in VECMS else set()
    )


@pytest.mark.parametrize("cls", VECMS)
def test_inference_on_params(rates, cls):
    results = build(cls, rates.add_prefix("real: ") * [1e-8, 1, 1e12]).fit(1)
    params, cov = results.params, results.cov_params()
    assert params.index.is_unique
    assert_allclose(results.bse**2, np.diag(cov))
    assert_allclose(results.conf_int(0.1)[1], params + norm.isf(0.05) * results.bse)
    a, b = params.index[:2]
    assert results.t_test(f"{a} = 0").pvalue == pytest.approx(results.pvalues[a])
    z = results.tvalues[[a, b]]
    correlation = cov.loc[[a, b], [a, b]] / np.outer(results.bse[[a, b]], results.bse[[a, b]])
    wald = results.wald_test(f"{a} = 0, {b} = 0")
    assert wald.statistic == pytest.approx(z @ np.linalg.solve(correlation, z))
    assert results.f_test(f"{a} = 0, {b} = 0").fvalue == pytest.approx(wald.statistic / 2)
    assert results.aic == pytest.approx(-2 * results.llf + 2 * len(params))
    assert results.aic < results.hqic < results.bic


@pytest.mark.parametrize("cls", VECMS)
def test_matrices_of_standard_errors_agree_with_bse(rates, cls):
    results = build(cls, rates).fit(1)
    for name in (
        "vectors",
        "gamma",
        *(["cofeatures"] if cls is CoNonLinearVECM else ["alpha", "beta"]),
    ):
        errors = getattr(results, f"stderr_{name}")
        assert errors.shape == getattr(results, name).shape
        column = errors.columns[0]
        assert errors.loc["TB3MS", column] == pytest.approx(
            results.bse[f"{name}.TB3MS.{column.replace('.', '_')}"]
        )
    assert results.stderr_vectors.iloc[0, 0] == 0


def test_unrestricted_errors_are_least_squares(rates):
    results = CoNonLinearVECM(rates).fit(0)
    dy, y, lag, one = one_lag(rates)
    ols = OLS(dy[:, 1], np.hstack([one, y, lag, results.terms])).fit()
    names = ["psi.TB3MS.const", "psi.TB3MS.MPRIME", "gamma.TB3MS.L1_MPRIME", "eta.FEDFUNDS_3.c2"]
    assert_allclose(results.params[names], ols.params[[0, 1, 4, -1]], rtol=1e-6)
    assert_allclose(
        results.bse[names], ols.bse[[0, 1, 4, -1]] * np.sqrt(ols.df_resid / 80), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("cls", "process", "H"),
    [
        (CoNonLinearVECM, simulate.conon, ["y1 - phi*y3", "y2 - y3"]),
        (CommonCycleVECM, simulate.common_cycle, ["y1 - phi*y3", "y2 + y3"]),
    ],
)
def test_standard_errors_match_the_spread_of_estimates(cls, process, H):
    fits = [
        build(cls, process(1000, rng=seed)).fit(2, inference="asymptotic") for seed in range(120)
    ]
    restricted = [fit.test_restriction(H).restricted for fit in fits]
    for group in (fits, restricted):
        params, errors = (
            pd.DataFrame([getattr(fit, name) for fit in group]) for name in ("params", "bse")
        )
        checked = params.columns.str.match("phi|vectors|cofeatures|gamma|alpha|beta|det_coef")
        # Over 120 samples a standard deviation is known to 6.5%, so this is four of those.
        assert_allclose(((params - params.mean()) / errors).std()[checked], 1, atol=0.26)


@pytest.mark.parametrize("cls", VECMS)
def test_bootstrap_intervals_approach_the_normal_ones(cls):
    data = simulate.conon(2000) if cls is CoNonLinearVECM else simulate.common_cycle(2000)
    results = build(cls, data).fit(2, reps=399)
    H = ["y1 - phi*y3", "y2 - y3" if cls is CoNonLinearVECM else "y2 + y3"]
    for fit in (results, results.test_restriction(H, inference="asymptotic").restricted):
        # β is mixed normal: its replicates' spread is not its standard error in this sample.
        intervals = fit.bootstrap_conf_int().filter(regex="^(?!beta|det_coef)", axis=0)
        assert_allclose(
            intervals["upper"] - intervals["lower"], 3.92 * fit.bse[intervals.index], rtol=0.3
        )


@pytest.mark.parametrize("cls", VECMS)
def test_two_fits_of_one_model_side_by_side(rates, cls):
    model = build(cls, rates)
    first = model.fit(1)
    before = str(summary_col([first]))
    second = model.fit(2)
    table = summary_col([first, second], model_names=["one", "two"]).tables[0]
    assert str(summary_col([first])) == before
    for name, fit in (("one", first), ("two", second)):
        for parameter, value in fit.params.items():
            assert table.loc[parameter, name].rstrip("*") == f"{value:.4f}"


@pytest.mark.parametrize("cls", VECMS)
def test_predict_by_date_or_position(rates, cls):
    results = build(cls, rates).fit(1)
    assert_allclose(results.predict() + results.resid, rates[2:])
    expected = results.fittedvalues.loc["1995Q1":"1995Q4"]
    for span in (("1995Q1", "1995Q4"), (22, 25), ("1995", "1995")):
        pd.testing.assert_frame_equal(results.predict(*span), expected)
    for span in ((0, 5), (70, 90), ("2009Q1", "2011Q1")):
        with pytest.raises(ValueError, match="use forecast"):
            results.predict(*span)


@pytest.mark.parametrize("cls", VECMS)
def test_simulate_follows_the_fitted_model(cls):
    data = simulate.conon(1000) if cls is CoNonLinearVECM else simulate.common_cycle(1000)
    results = build(cls, data).fit(2)
    assert results.simulate().index.equals(results.resid.index)
    assert results.simulate(10).equals(results.simulate(10))
    assert not results.simulate(10).equals(results.simulate(10, rng=1))
    again = build(cls, results.simulate(20_000)).fit(2)
    assert_allclose(again.vectors, results.vectors, atol=0.08)
    assert_allclose(again.sigma_u, results.sigma_u, atol=0.05)


def test_simulate_runs_time_on_but_not_outside_series(rates):
    assert len(CoNonLinearVECM(rates, transition="time").fit(2).simulate(100)) == 100
    with pytest.raises(ValueError, match="outside series end"):
        CoNonLinearVECM(rates, np.arange(82) > 40).fit(2).simulate(100)


def test_whiteness_gains_the_restrictions_degrees_of_freedom(accounts):
    model = CommonCycleVECM(accounts, coint_rank=1)
    assert model.fit(2).test_whiteness().df == model.fit(0).test_whiteness().df + 6
    with pytest.raises(ValueError, match="no degrees of freedom"):
        model.fit(0).test_whiteness(nlags=1)


def test_arch_against_a_direct_regression(accounts):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(1)
    u = results.resid.to_numpy()
    products = np.array([np.outer(row, row)[np.triu_indices(3)] for row in u])
    one = np.ones((199, 1))
    full, none = (
        residuals(products[2:], x) for x in (np.hstack([one, products[1:-1], products[:-2]]), one)
    )
    expected = 199 * (6 - np.trace(np.linalg.solve(none.T @ none, full.T @ full)))
    test = results.test_arch(2)
    assert (test.statistic, test.df) == (pytest.approx(expected), 72)
