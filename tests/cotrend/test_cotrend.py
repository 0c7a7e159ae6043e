import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from direct import residuals, statistics
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR, adfuller

from smconon import EstimationWarning, NonparamCotrend, chebyshev_terms, simulate
from smconon.cotrend.intervals import accepted_values
from smconon.inference.limits.bridge import bridge_limit

# Bierens (2000), Tables 1 and 2: the 80%, 90% and 95% quantiles for 1 to 5 vectors.
TABLES = {
    "ct": [
        [0.091103, 0.119616, 0.150989],
        [0.134492, 0.169183, 0.202642],
        [0.173114, 0.214069, 0.252212],
        [0.205922, 0.251317, 0.294746],
        [0.236006, 0.282870, 0.330943],
    ],
    "c": [
        [0.2451126, 0.3518246, 0.4657737],
        [0.3993106, 0.5356136, 0.6742039],
        [0.5413243, 0.7036614, 0.8603746],
        [0.6778114, 0.8618191, 1.0345377],
        [0.8170006, 1.0141629, 1.2194813],
    ],
}


@pytest.mark.parametrize("trend", TABLES)
def test_critical_values_against_the_papers_tables(trend):
    ours = [
        [bridge_limit(trend, r).critical_value(a) for a in (0.2, 0.1, 0.05)] for r in range(1, 6)
    ]
    # The printed quantiles carry up to about 3% of simulation error.
    assert_allclose(ours, TABLES[trend], rtol=0.03)


def test_one_dimension_is_the_cramer_von_mises_distribution():
    # Anderson and Darling (1952), Table 1.
    for quantile, pvalue in [(0.11888, 0.5), (0.46136, 0.05), (1.16786, 0.001)]:
        assert bridge_limit("c", 1).pvalue(quantile) == pytest.approx(pvalue, rel=2e-4)


def test_inflation_and_the_funds_rate(monthly):
    results = NonparamCotrend(monthly[["CPIR", "FEDFUNDS"]]).fit(inference="asymptotic")
    assert_allclose(statistics(results.model), [0.201443, 0.986841], atol=1e-6)
    assert_allclose(results.vectors["v1"], [1, -0.754578], atol=1e-6)
    assert results.test_restriction([1, -1]).statistic == pytest.approx(0.365358, abs=1e-6)
    assert_allclose(-results.conf_int().iloc[0], [1.10, 0.33], atol=0.006)
    # The paper's 90% point, 0.3518, is a little above the exact one.
    alpha = bridge_limit("c", 1).pvalue(TABLES["c"][0][1])
    assert_allclose(-results.conf_int(alpha).iloc[0], [0.99, 0.45], atol=0.01)
    generalized = results.model.fit(1, estimator="generalized")
    assert generalized.vectors.iloc[1, 0] == pytest.approx(-0.7227, abs=1e-4)


def test_with_fuel_prices(monthly):
    results = NonparamCotrend(monthly[["FEDFUNDS", "CPIR", "PPIFIR"]]).fit(inference="asymptotic")
    assert_allclose(statistics(results.model), [0.045384, 0.215000, 1.295999], atol=1e-6)
    assert_allclose(-results.vectors.loc["PPIFIR"], [0.459286, 0.430109], atol=1e-6)


def test_the_price_puzzle(monthly):
    data = monthly[["FEDFUNDS", "CPIR"]]
    for exog, expected in [(None, 0.272), (chebyshev_terms(486, 20), -0.003)]:
        responses = VAR(data, exog).fit(36).orth_ma_rep(24)
        assert responses[:, 1, 0].mean() == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_against_direct_sums(trend):
    data, n, m = simulate.cotrend(120), 120, 7
    resid = residuals(data.to_numpy(), np.vander(np.arange(n), len(trend)))
    F = np.array([resid[:t].sum(axis=0) / n for t in range(1, n + 1)])
    slope = np.array([resid[t - m : t].mean(axis=0) for t in range(m, n + 1)])
    results = NonparamCotrend(data, trend=trend, bandwidth=m).fit(2)
    assert_allclose(results.partial_sums, F, atol=1e-12)
    assert_allclose(results.moving_averages, slope, atol=1e-12)

    def roots(H):
        return n / m * scipy.linalg.eigvalsh(H.T @ F.T @ F @ H, H.T @ slope.T @ slope @ H)

    assert_allclose(statistics(results.model), roots(np.eye(3)))
    H = np.array([[1, 0], [0, 1], [-0.5, 1]])
    assert results.test_restriction(H).statistic == pytest.approx(roots(H)[1])
    assert results.test_restriction(H[:, 0]).statistic == pytest.approx(roots(H[:, :1])[0])
    assert results.model.fit(1).test_restriction(H).statistic == pytest.approx(roots(H)[0])
    free = results.test_restriction(["y1 - a*y3", "y2 + y3"])
    grid = [roots(H + np.diag([step], -2)[:, :2])[1] for step in np.linspace(-1, 1, 2001)]
    assert min(grid) - 1e-5 < free.statistic <= min(grid) + 1e-9


@pytest.mark.parametrize("estimator", ["m1", "generalized"])
def test_restricted_vectors_obey_the_hypothesis(estimator):
    model = NonparamCotrend(simulate.cotrend(500))
    narrow = model.fit(2, estimator=estimator).test_restriction("y1 - 0.4*y3").vectors
    assert_allclose(narrow["v1"], [1, 0, -0.4])
    wide = model.fit(1, estimator=estimator).test_restriction(["y1", "y3"]).vectors
    assert_allclose(wide["v1"], [1, 0, -0.5], atol=0.06)


def test_vectors_in_extreme_units_are_their_limit():
    data = simulate.cotrend(300)
    # As y3 grows, the smallest eigenvectors tend to the regressions of the others' sums on it.
    results = NonparamCotrend(data * [1e-8, 1, 1e12]).fit(2)
    sums = results.partial_sums.to_numpy()
    slopes = sums[:, 2] @ sums[:, :2] / (sums[:, 2] @ sums[:, 2])
    assert_allclose(results.vectors.loc["y3"], -slopes, rtol=1e-8)


@pytest.mark.parametrize(("inference", "error"), [("asymptotic", 1e-6), ("bootstrap", 0.0051)])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(("count", "template"), [(1, "y1 + {}*y2 + b*y3"), (2, "y1 + {}*y3")])
@pytest.mark.filterwarnings("ignore:The rank test rejects")
def test_interval_ends_are_where_the_test_turns(count, template, trend, inference, error):
    data = simulate.cotrend(600, trend="kink", strength=20, ar=0.5)
    if count == 1:
        data["y2"] += 8 * np.sin(np.arange(600) / 75)
    # A simulated p-value moves in steps of 0.005, and turns on one of them.
    results = NonparamCotrend(data, trend=trend).fit(count, inference=inference, reps=199)
    for end in results.conf_int(0.1).iloc[0][["lower", "upper"]]:
        test = results.test_restriction(template.format(end))
        assert test.pvalue == pytest.approx(0.1, abs=error)


def test_intervals_follow_the_inference():
    results = NonparamCotrend(simulate.cotrend(500, ar=0.9, strength=10)).fit(2, reps=199)
    default, paper = results.conf_int(), results.conf_int(inference="asymptotic")
    assert (default["lower"] < paper["lower"]).all()
    assert (default["upper"] > paper["upper"]).all()
    pd.testing.assert_frame_equal(results.model.fit(2, inference="asymptotic").conf_int(), paper)


def test_sets_that_are_no_interval_say_so(monthly):
    assert accepted_values(np.diag([1.0, -4.0])) == (-0.5, 0.5, "split")
    assert accepted_values(np.diag([-1.0, -1.0])) == (-np.inf, np.inf, "unbounded")
    results = NonparamCotrend(monthly[["CPIR", "FEDFUNDS"]]).fit(1, reps=199)
    assert results.conf_int(0.005).iloc[0]["note"] == "unbounded"
    empty = results.conf_int(0.5, inference="asymptotic").iloc[0]
    assert empty["note"] == "empty"
    assert np.isnan(empty["lower"])
    # y3 has no trend, so the vector (0, 1), with its infinite coefficient, is accepted.
    data = simulate.cotrend(500)[["y1"]].assign(y3=np.random.default_rng(0).normal(size=500))
    with pytest.warns(EstimationWarning, match="on 'y1' is weak"):
        split = NonparamCotrend(data).fit(1, normalize="y1")
    for inference in ("asymptotic", "bootstrap"):
        note = split.conf_int(inference=inference).iloc[0]["note"]
        assert note.startswith("split: all but")
        low, high = map(float, note.split()[-3::2])
        assert split.test_restriction([1, (low + high) / 2], inference=inference).pvalue <= 0.05
        assert split.test_restriction([1, 2 * high - low], inference=inference).pvalue > 0.05


def test_recovers_planted_vectors_and_trend():
    data = simulate.cotrend(5000, trend="smooth")
    results = NonparamCotrend(data).fit()
    assert results.n_vectors == 2
    assert_allclose(results.vectors.T, data.attrs["vectors"], atol=0.03)
    truth = -2.5 * np.cos(np.pi * (np.arange(5000) + 0.5) / 5000)
    assert np.abs(results.trends["trend1"] - truth).mean() < 0.1


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
def test_unit_root_tests_and_bandwidths(monthly):
    results = NonparamCotrend(monthly[["CPIR", "FEDFUNDS"]]).fit()
    table = results.unit_root_tests()
    assert table.loc["CPIR", "adf_pvalue"] == pytest.approx(tuple(adfuller(monthly["CPIR"]))[1])
    assert (table["kpss_pvalue"] < 0.05).all()
    widths = results.bandwidth_table()
    assert widths.index.tolist() == [11, 16, 22, 31, 44]
    other = NonparamCotrend(monthly[["CPIR", "FEDFUNDS"]], bandwidth=44).fit()
    assert widths.loc[44, "n_vectors"] == other.n_vectors
    assert widths.loc[44, "pvalue_2"] == other.rank_test().table.loc[2, "pvalue"]


def test_exog_holds_further_series(monthly):
    joined = NonparamCotrend(monthly[["CPIR", "FEDFUNDS"]]).fit().vectors
    pd.testing.assert_frame_equal(
        NonparamCotrend(monthly["CPIR"], monthly["FEDFUNDS"]).fit().vectors, joined
    )
