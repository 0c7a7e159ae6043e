"""Identified shocks, and what else statsmodels' VECM offers."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from direct import at_most, words
from long_run_cases import DK, RATIOS, US, build, plain
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

import smconon
from smconon import CommonCycleVECM, EstimationWarning, simulate

# The impact, the permanent shocks' long-run effects, and their share at steps 1, 4 and 20. R's vars
# 1.6-1 gives the first two, up to the signs of the columns.
PERMANENT = {
    "U2": (
        [[0.2339582, 0.5853485, 0.4024845], [0.5886768, 0.2700741, 0],
         [0.0784670, 1.1816106, 3.6570573]],
        [[1.0696373], [1.1672540], [1.4295949]],
        [0.097855, 0.424118, 0.724345],
    ),
    "U1": (
        [[0.6450683, -0.3052268, 0.2639541], [0.6045489, 0.2315200, -0.0593735],
         [1.4826169, -1.3449830, 3.3078225]],
        [[0.8451849, 0], [0.8750306, 0.3760470], [1.0689272, 0.4825676]],
        [0.879658, 0.914386, 0.965860],
    ),
    "D2": (
        [[0.006921834, 0.014646967, -0.006235031, 0.009193775],
         [0.001652833, 0.019348972, 0.001377774, -0.006508945],
         [-0.007486673, -0.000078328, 0.001968893, 0],
         [-0.000025184, -0.001076597, 0.004445853, 0.001510196]],
        [[0.047911154, 0], [0.016117529, 0.018840814], [-0.008811353, 0.006598579],
         [-0.003467231, 0.003533467]],
        [0.680181, 0.871470, 0.986835],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", PERMANENT)
def test_permanent_shocks(name):
    impact, lasting, shares = PERMANENT[name]
    results, trends = plain(name), len(lasting[0])
    responses = results.irf(2000, identification="permanent")
    assert_allclose(responses.impact, impact, rtol=1e-5, atol=1e-9)
    assert_allclose(responses.long_run.iloc[:, :trends], lasting, rtol=1e-5, atol=1e-9)
    assert_allclose(responses.orth_irfs[-1], responses.long_run, atol=1e-9)
    decomp = results.fevd(20, identification="permanent").decomp
    assert_allclose(decomp[0, [0, 3, 19], :trends].sum(axis=1), shares, atol=1e-6)
    assert responses.impact.columns[[0, -1]].str[:4].tolist() == ["perm", "tran"]


@pytest.mark.parametrize("identification", ["cholesky", "permanent"])
@pytest.mark.parametrize("rank", [0, 1, 2, 4])
@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
def test_an_order_is_the_same_as_reordering_the_data(identification, rank):
    order, units = ["ide", "lrm", "ibo", "lry"], np.array([1e8, 1, 1e-6, 1])
    responses = (
        CommonCycleVECM(DK, coint_rank=rank).fit(0).irf(identification=identification, order=order)
    )
    other = (
        CommonCycleVECM(DK[order] * units, coint_rank=rank)
        .fit(0)
        .irf(identification=identification)
    )
    for name in ("impact", "long_run"):
        expected = getattr(other, name) / units[:, None]
        assert_allclose(getattr(responses, name).loc[order, expected.columns], expected, atol=1e-10)
    assert_allclose(responses.shocks[other.shocks.columns], other.shocks, atol=1e-7)
    assert_allclose(responses.shocks.T @ responses.shocks / 53, np.eye(4), atol=1e-9)


def test_each_generalised_response_is_that_of_its_series_ordered_first():
    results = plain("U1")
    responses = results.irf(5, identification="generalized")
    for column, name in enumerate(results.names):
        expected = results.irf(5, order=name).orth_irfs[..., column]
        assert_allclose(responses.orth_irfs[..., column], expected)
    assert_allclose(responses.shocks.std(ddof=0), 1)
    assert_allclose(results.fevd(identification="generalized").decomp.sum(axis=-1), 1)
    with pytest.raises(ValueError, match="do not add up"):
        responses.historical_decomposition()


def test_historical_decomposition():
    responses = plain("U2").irf(200, identification="permanent")
    parts = responses.historical_decomposition()["realinv"]
    assert_allclose(parts.sum(axis=1), US["realinv"][2:])
    expected = (responses.orth_irfs[::-1, 2] * responses.shocks).sum()
    assert_allclose(parts.iloc[-1, 1:], expected)


def test_tidy_frames_and_saving():
    responses = plain("U2").irf(3, identification="permanent", order=["realcons"], reps=19)
    table = responses.to_frame(alpha=0.1).set_index(["step", "response", "impulse"])
    expected = [x[2, 2, 1] for x in (responses.orth_irfs, *responses.conf_int(0.1, orth=True))]
    assert table.loc[(2, "realinv", "transitory1")].tolist() == expected
    assert (
        plain("U2")
        .fevd(4)
        .to_frame()
        .groupby(["step", "response"])["value"]
        .sum()
        .round(9)
        .eq(1)
        .all()
    )
    responses.save(file := io.BytesIO())
    assert smconon.load(file).impact.equals(responses.impact)
    assert "long-run effects on realcons" in words(responses)
    figure = responses.plot(impulse="permanent1")
    assert figure.axes[0].get_title("left") == "permanent1 → realgdp"


def test_orders_and_systems_that_cannot_identify_the_shocks():
    stationary = CommonCycleVECM(simulate.conon(200), coint_rank=2, beta="y1")
    for model, cause in (
        (build("U1", weakly_exogenous="realinv"), "weakly exogenous"),
        (stationary, "stationary"),
    ):
        results = model.fit(0)
        with pytest.raises(ValueError, match=f"is {cause}. Try order=") as error:
            results.irf(identification="permanent")
        order = str(error.value).split("'")[-6::2]
        assert np.isfinite(results.irf(identification="permanent", order=order).orth_irfs).all()
    with pytest.raises(ValueError, match=r"unstable \(a root of 1.0017"):
        build("U2", beta=RATIOS, weakly_exogenous="realcons").fit(0).irf(identification="permanent")
    with pytest.warns(EstimationWarning, match="root of 0.9955"):
        fragile = build("U2", beta=RATIOS).fit(0).irf(identification="permanent")
    assert_allclose(fragile.long_run["permanent1"], 1.7868228)


@pytest.mark.parametrize("identification", ["permanent", "generalized"])
def test_bands_cover(identification):
    truth = CommonCycleVECM(simulate.common_cycle(150), coint_rank=1).fit(0)
    expected, covered = truth.irf(4, identification=identification).orth_irfs, []
    for seed in range(40):
        results = CommonCycleVECM(truth.simulate(rng=seed), coint_rank=1).fit(0, reps=99, rng=seed)
        lower, upper = results.irf(4, identification=identification).conf_int(orth=True)
        covered.append((lower <= expected) & (expected <= upper))
    assert 0.9 <= np.mean(covered) < 0.995


@pytest.mark.parametrize(
    "options",
    [
        {"deterministic": "n", "k_ar_diff": 0},
        {"deterministic": "coli", "seasons": 4, "k_ar_diff": 2},
        {"deterministic": "ci", "exog": np.sin(np.arange(55))[:, None],
         "exog_coint": np.cos(np.arange(55) / 3)[:, None]},
    ],
)  # fmt: skip
@pytest.mark.parametrize("series", [("lrm", None), (["lrm", "lry"], "ide"), (3, [0, 2])])
def test_like_statsmodels(options, series):
    theirs = VECM(DK, coint_rank=1, **options).fit()
    ours = CommonCycleVECM(DK, coint_rank=1, **options).fit(0, inference="asymptotic")
    if options.get("k_ar_diff", 1):
        assert_allclose(ours.var_rep, theirs.var_rep, atol=1e-7)
    test, expected = (x.test_granger_causality(*series, 0.1) for x in (ours, theirs))
    for name in ("test_statistic", "pvalue", "crit_value"):
        assert getattr(test, name) == pytest.approx(getattr(expected, name), rel=1e-5)


@pytest.mark.filterwarnings("ignore::smconon.InferenceWarning")
def test_the_causality_bootstrap_imposes_its_null_and_holds_its_size():
    def rejects(seed, lead):
        shocks = (
            np.random.default_rng(seed).normal(size=(61, 3))
            * np.where(np.arange(61) < 45, 1, 3)[:, None]
        )
        data = (shocks[1:] + lead * shocks[:-1, [1]] * [1, 0, 0]).cumsum(axis=0)
        results = CommonCycleVECM(data, coint_rank=0).fit(0, reps=19, rng=seed)
        return results.test_granger_causality("y1").pvalue <= 0.05

    assert np.mean([rejects(seed, 0) for seed in range(200)]) <= at_most(0.06, 200)
    assert np.mean([rejects(seed, 2) for seed in range(20)]) >= 0.9


def test_a_forecasts_frame():
    forecast = plain("U1").get_forecast(3)
    table, bounds = forecast.summary_frame("realinv", 0.1), forecast.conf_int(0.1)
    assert list(table) == ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
    assert table["mean_ci_upper"].equals(bounds["upper realinv"])
    assert forecast.summary_frame()["mean"].unstack()[list(US)].equals(forecast.predicted_mean)


def test_bands_cover_a_response_that_dies_out(accounts):
    # Bands that took the estimated speed of adjustment at its word covered 63% here.
    truth = CommonCycleVECM(accounts, coint_rank=1).fit(0)
    expected = truth.irf(20, identification="permanent").orth_irfs[20, 0, 2]
    covered = []
    for seed in range(100):
        data = np.vstack([accounts[:2], truth.simulate(rng=seed)])
        results = CommonCycleVECM(data, coint_rank=1).fit(0, reps=99, rng=seed)
        lower, upper = results.irf(20, identification="permanent").conf_int()
        covered.append(lower[20, 0, 2] <= expected <= upper[20, 0, 2])
    assert np.mean(covered) >= 0.8


def test_cumulated_responses_have_bands_that_cover():
    truth = CommonCycleVECM(simulate.common_cycle(200), coint_rank=1).fit(0)
    expected = truth.irf(8).cum_effects[8]
    covered = []
    for seed in range(40):
        responses = CommonCycleVECM(truth.simulate(rng=seed), coint_rank=1).fit(0, reps=99).irf(8)
        lower, upper = responses.conf_int(0.2, cumulative=True)
        covered.append((lower[8] <= expected) & (expected <= upper[8]))
    assert 0.72 < np.mean(covered) < 0.93
    figure = responses.plot_cum_effects(impulse="y1", response="y2")
    assert_allclose(figure.axes[0].lines[1].get_ydata(), responses.cum_effects[:, 1, 0])
    plt.close(figure)
