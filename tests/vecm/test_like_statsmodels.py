import numpy as np
import pandas as pd
import pytest
from direct import CASES
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM, select_order

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate


@pytest.mark.parametrize("case", [*CASES, "li", "lo", "cili", "cilo"])
@pytest.mark.parametrize("extras", [False, True])
def test_fit_0_is_the_plain_vecm(case, extras):
    data = simulate.common_cycle(150).set_axis(pd.date_range("1980", periods=150, freq="QS"))
    exog, coint = np.random.default_rng(0).normal(size=(2, 156, 1))
    options = (
        {"seasons": 4, "first_season": 2, "exog": exog[:150], "exog_coint": coint[:150]}
        if extras
        else {}
    )
    theirs = VECM(data, k_ar_diff=2, coint_rank=2, deterministic=case, **options).fit()
    ours = CommonCycleVECM.from_vecm(theirs).fit(0)
    assert ours.llf == pytest.approx(theirs.llf)
    names = "alpha beta gamma det_coef det_coef_coint sigma_u resid fittedvalues"
    for name in names.split() + ["stderr_alpha", "stderr_gamma"] * (not extras):
        assert_allclose(
            np.ravel(getattr(ours, name)), np.ravel(getattr(theirs, name)), atol=1e-6, err_msg=name
        )

    future = (exog[150:], coint[150:]) if extras else (None, None)
    mean, lower, upper = theirs.predict(6, 0.1, *future)
    forecast = ours.get_forecast(6, *future, inference="asymptotic")
    assert_allclose(forecast.predicted_mean, mean, atol=1e-6)
    assert_allclose(forecast.conf_int(0.1), np.hstack([lower, upper]), atol=1e-6)
    assert forecast.predicted_mean.index[0] == pd.Timestamp("2017-07-01")
    for name in ("irfs", "orth_irfs", "cum_effects", "orth_cum_effects"):
        assert_allclose(getattr(ours.irf(8), name), getattr(theirs.irf(8), name), atol=1e-6)
    assert_allclose(ours.fevd(5).decomp, shares(theirs, 5), atol=1e-6)
    for test, arguments in [
        ("test_whiteness", {}),
        ("test_whiteness", {"adjusted": True}),
        ("test_normality", {}),
    ]:
        a, b = getattr(ours, test)(**arguments), getattr(theirs, test)(**arguments)
        assert_allclose(
            [a.test_statistic, a.df, a.pvalue], [b.test_statistic, b.df, b.pvalue], rtol=1e-5
        )


def shares(results, steps):
    variance = (results.orth_ma_rep(steps - 1) ** 2).cumsum(axis=0)
    responses = results.ma_rep(steps - 1)
    total = np.einsum("hij,jk,hik->hi", responses, results.sigma_u, responses).cumsum(axis=0)
    return (variance / total[..., None]).swapaxes(0, 1)


def test_stderr_beta_with_one_relation(accounts):
    theirs = VECM(accounts, deterministic="co").fit()
    assert_allclose(
        CommonCycleVECM.from_vecm(theirs.model).fit(0).stderr_beta, theirs.stderr_beta, rtol=1e-6
    )


def test_select_order(accounts):
    ours = CommonCycleVECM(accounts).select_order(5)
    theirs = select_order(accounts, 5, deterministic="co")
    assert ours.selected_orders == theirs.selected_orders | {"maic": ours.maic}
    for name in ("aic", "bic", "hqic"):
        assert_allclose(np.diff(ours.ics[name]), np.diff(theirs.ics[name]), atol=1e-8)
    assert CoNonLinearVECM(simulate.conon(1000)).select_order(3).bic == 0


def test_conon_from_vecm(accounts):
    exog = pd.Series(np.arange(203) == 50, accounts.index, name="strike", dtype=float)
    model = CoNonLinearVECM.from_vecm(
        VECM(accounts, exog, k_ar_diff=2, deterministic="coli", seasons=4)
    )
    direct = CoNonLinearVECM(accounts, exog, k_ar_diff=2, deterministic="coli", seasons=4)
    pd.testing.assert_series_equal(model.fit(2).params, direct.fit(2).params)
    with pytest.raises(ValueError, match="no exog_coint"):
        CoNonLinearVECM.from_vecm(VECM(accounts, exog_coint=exog))


def test_future_exog_is_asked_for_and_matched_by_name_and_date(accounts):
    dates = pd.period_range("1959Q1", periods=210, freq="Q")
    exog = pd.DataFrame(np.random.default_rng(0).normal(size=(210, 2)), dates, ["oil", "war"])
    results = CommonCycleVECM(accounts, exog[:203], coint_rank=1).fit(1)
    with pytest.raises(ValueError, match="4 future rows of 'oil', 'war'"):
        results.forecast(4)
    with pytest.raises(ValueError, match="no column 'war'"):
        results.forecast(4, exog[["oil"]])
    with pytest.raises(ValueError, match="no single row for 2009Q4"):
        results.forecast(4, exog[:4])
    expected = results.forecast(4, exog.to_numpy()[203:207])
    pd.testing.assert_frame_equal(results.forecast(4, exog[["war", "oil"]]), expected)


@pytest.mark.parametrize(
    ("index", "following"),
    [
        (pd.Index(range(1800, 2003)), [2003, 2004]),
        (pd.bdate_range("2020-01-01", periods=204).delete(50), [1, 2]),
        (
            pd.DatetimeIndex(pd.date_range("2000-01-31", periods=203, freq="ME").tolist()),
            list(pd.to_datetime(["2016-12-31", "2017-01-31"])),
        ),
    ],
)
def test_forecast_dates(accounts, index, following):
    assert (
        CommonCycleVECM(accounts.set_axis(index), coint_rank=1).fit(1).forecast(2).index.tolist()
        == following
    )


def test_responses_obey_the_restriction_and_have_bands():
    results = CommonCycleVECM(simulate.common_cycle(300), coint_rank=1).fit(2, reps=199)
    responses = results.irf(6)
    assert_allclose(results.vectors.T.to_numpy() @ np.diff(responses.irfs, axis=0), 0, atol=1e-12)
    lower, upper = responses.conf_int(orth=True)
    assert ((lower <= responses.orth_irfs) & (responses.orth_irfs <= upper)).all()
    # On impact, a standard deviation has the standard error σ/√(2T).
    assert (upper - lower)[0, 0, 0] == pytest.approx(2 * 1.96 / np.sqrt(2 * 298), rel=0.3)
    lower, upper = results.fevd(6).conf_int()
    assert ((lower >= 0) & (lower <= upper) & (upper <= 1)).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(1800, 2006)),
        pd.RangeIndex(206),
        pd.bdate_range("2020", periods=207).delete(50),
    ],
)
def test_future_exog_is_never_read_from_the_sample(accounts, index):
    exog = pd.DataFrame({"x": np.arange(206.0) ** 2}, index)
    results = CommonCycleVECM(accounts.set_axis(index[:203]), exog.iloc[:203], coint_rank=1).fit(1)
    expected = results.forecast(3, exog.to_numpy()[203:])
    for given in (exog, exog.iloc[203:][::-1]):
        pd.testing.assert_frame_equal(results.forecast(3, given), expected)
    with pytest.raises(ValueError, match="wrong shape"):
        results.forecast(3, exog.to_numpy())
