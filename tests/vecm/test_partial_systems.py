"""Systems that are conditional on series which they do not model."""

import io

import numpy as np
import pandas as pd
import pytest
from long_run_cases import DANISH, DK, MODELS, build, plain
from numpy.testing import assert_allclose

import smconon
from smconon import CommonCycleVECM

Y, X = DK[["lrm", "lry"]], DK[["ibo", "ide"]]


@pytest.mark.parametrize(
    ("name", "full", "llf", "alpha", "traces", "pvalues"),
    [
        ("PD", "D1", 282.4405225, [-0.1919218, 0.1548523],
         [33.7820842, 6.3449490], [0.0221278, 0.6176985]),
        ("PU", "U4", -590.2141305, [-0.0114351, -0.1110205],
         [28.3879336, 9.3998760], [0.0954930, 0.3305194]),
    ],
)  # fmt: skip
def test_against_gretl_and_the_full_system(name, full, llf, alpha, traces, pvalues):
    results = plain(name)
    assert results.llf == pytest.approx(llf, abs=1e-6)
    assert_allclose(results.alpha["ec1"], alpha, rtol=1e-5)
    table = results.coint_rank_test().table
    assert_allclose(table[["statistic", "pvalue"]].T, [traces, pvalues], atol=1e-6)
    whole = build(full, weakly_exogenous=MODELS[name][1]["conditioning"]).fit(0)
    assert_allclose(results.beta.loc[whole.names], whole.beta, rtol=1e-7)
    assert_allclose(results.det_coef_coint, whole.det_coef_coint, rtol=1e-7)


def test_every_way_to_give_the_series():
    options = DANISH | {"coint_rank": 1}
    models = [
        CommonCycleVECM(Y[::-1], conditioning=X, **options),
        CommonCycleVECM(Y.to_numpy(), conditioning=X.to_numpy(), **options),
        CommonCycleVECM.from_formula("lrm + lry ~ 1", DK, conditioning=["ibo", "ide"], **options),
        CommonCycleVECM.from_formula("lrm + lry + ibo + ide", DK, conditioning=list(X), **options),
    ]
    assert_allclose([model.fit(0).llf for model in models], plain("PD").llf)
    with pytest.raises(ValueError, match="conditioning names 'ib'"):
        CommonCycleVECM(DK, conditioning="ib")
    with pytest.raises(ValueError, match="'lry' is used twice"):
        CommonCycleVECM(Y, conditioning=DK[["lry"]])
    with pytest.raises(ValueError, match="do not count, so use weakly_exogenous"):
        CommonCycleVECM(Y, conditioning="lry")
    assert (
        CommonCycleVECM(Y, coint_rank=1, weakly_exogenous="lry").fit(0).alpha.loc["lry"].eq(0).all()
    )


def test_forecasts_are_those_of_the_same_model_built_by_hand():
    changes = X.diff().fillna(0)
    exog = pd.concat([changes, changes.shift(fill_value=0).add_suffix("_1")], axis=1).add_prefix(
        "d"
    )
    options = DANISH | {"coint_rank": 1}
    by_hand = CommonCycleVECM(Y[:50], exog[:50], exog_coint=X[:50], **options).fit(1)
    results = CommonCycleVECM(Y[:50], conditioning=X[:50], **options).fit(1)
    expected = by_hand.forecast(4, exog[50:54], X[50:54])
    assert_allclose(results.forecast(4, conditioning=X[50:54]), expected)
    results.save(file := io.BytesIO())
    assert_allclose(smconon.load(file).forecast(4, conditioning=X), expected)
    with pytest.raises(ValueError, match="Pass conditioning= with 4 future rows of 'ibo', 'ide'"):
        results.forecast(4)


def test_the_permanent_part_is_the_far_forecast_with_the_series_held():
    results = CommonCycleVECM(Y, conditioning=X, deterministic="ci", coint_rank=1, k_ar_diff=2).fit(
        0
    )
    far = results.forecast(300, conditioning=np.tile(X.iloc[-1], (300, 1))).iloc[-1]
    assert_allclose(results.decompose().permanent.iloc[-1], far, rtol=1e-10)


def test_without_a_table_the_rank_is_bootstrapped():
    results = CommonCycleVECM(Y, conditioning=X).fit(0, reps=99)
    table = results.coint_rank_test().table
    assert table["pvalue"].notna().all()
    assert table["pvalue_asymptotic"].isna().all()
    with pytest.raises(ValueError, match="one of 'n', 'ci', 'coli'"):
        results.coint_rank_test(inference="asymptotic")
