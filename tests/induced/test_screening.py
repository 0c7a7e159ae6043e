import numpy as np
import pandas as pd
import pytest
from direct import at_most, words
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests
from studies.processes import drifting, jumping, leading, noisy, placebo, process, sticky, walks

from smconon import InducedOrderCoint, screen_pairs, simulate
from smconon.induced.screening import screen, tail
from smconon.induced.statistics import centred_ranks, order_statistic


@pytest.mark.parametrize("statistic", ["ks", "cvm"])
def test_each_pair_is_the_models_test_on_its_overlap(statistic):
    panel = simulate.random_walks(200, 6, correlation=0.5).round(1)
    panel.loc[:30, "y2"] = panel.loc[150:, "y3"] = panel.loc[:10, "y5"] = panel.loc[190:, "y5"] = (
        np.nan
    )
    table = screen_pairs(panel, statistic=statistic, drift=False)
    assert len(table) == 15
    assert table["pvalue"].is_monotonic_increasing
    assert_allclose(table["pvalue_adjusted"], multipletests(table["pvalue"], method="fdr_bh")[1])
    for row in table.itertuples():
        model = InducedOrderCoint(panel[[row.y, row.x]], statistic=statistic, drift=False)
        results = model.fit(1, reps=499)
        assert (row.nobs, row.sign) == (results.nobs, -results.vectors.iloc[1, 0])
        assert row.statistic == pytest.approx(results.statistic)
        assert row.pvalue == pytest.approx(results.pvalue, abs=0.15)


@pytest.mark.parametrize("statistic", ["ks", "cvm"])
@pytest.mark.parametrize(("nobs", "correlation"), [(45, 0.1), (90, 0.6)])
def test_table_against_plain_simulation(statistic, nobs, correlation):
    shocks = np.random.default_rng(0).normal(size=(40_000, 2, nobs))
    shocks[:, 1] = correlation * shocks[:, 0] + np.sqrt(1 - correlation**2) * shocks[:, 1]
    values = order_statistic(centred_ranks(shocks.cumsum(axis=-1)), statistic)
    estimated = np.sin(np.pi / 2 * np.sign(shocks[:, 0] * shocks[:, 1]).mean(axis=1))
    length = np.full(len(values), nobs)
    known = tail.given_correlation(
        statistic, values, length, length, np.full(len(values), correlation)
    )
    averaged = tail.pvalues(statistic, values, length, length, estimated)
    for level in (0.05, 0.005):
        # The steps of the ks statistic's lattice leave some of each level unused.
        assert 0.6 * level < (known <= level).mean() < 1.2 * level
        assert (averaged <= level).mean() < 1.2 * level


def test_a_market_factor_makes_no_discoveries():
    panels = [simulate.random_walks(250, 10, correlation=0.6, rng=seed) for seed in range(150)]
    pvalues = pd.concat(map(screen_pairs, panels))["pvalue"]
    assert 0.02 < (pvalues < 0.05).mean() <= 0.09


@pytest.mark.parametrize("statistic", ["ks", "cvm"])
@pytest.mark.parametrize("drift", [0, 0.1, 0.25])
def test_trend_table_against_plain_simulation(statistic, drift):
    shocks = np.random.default_rng(0).normal(size=(8000, 2, 200))
    shocks[:, 1] = 0.6 * shocks[:, 0] + 0.8 * shocks[:, 1]
    ranks, time = centred_ranks((shocks + drift).cumsum(axis=-1)), np.arange(200) - 99.5
    first, second = (ranks @ time).T / (time @ time)
    trend = (first + np.sign(np.vecdot(ranks[:, 0], ranks[:, 1])) * second) / 2
    length, correlation = np.full(8000, 200), np.full(8000, 0.6)
    values = order_statistic(ranks, statistic)
    values = tail.as_if_driftless(statistic, values, length, correlation, trend)
    pvalues = tail.given_correlation(statistic, values, length, length, correlation)
    for level in (0.05, 0.3):
        assert 0.6 * level < (pvalues <= level).mean() < 1.2 * level


def pair_by_pair(draw, samples=200, **options):
    """The screen's p-values for independent samples of a pair, ten pairs to a panel."""
    pvalues = []
    for seed in range(samples // 10):
        rng = np.random.default_rng(seed)
        table = screen_pairs(np.hstack([draw(rng) for _ in range(10)]), **options)
        pvalues += table.loc[
            (table["y"] % 2 == 0) & (table["x"] == table["y"] + 1), "pvalue"
        ].tolist()
    return np.array(pvalues)


@pytest.mark.parametrize(
    "draw",
    [
        drifting(0.25, 0.25),
        drifting(0.2, -0.4),
        leading(1),
        leading(6),
        jumping(walks(250), 100),
        jumping(drifting(0.2, 0.2), -25),
        walks(1000, correlation=0.9999),
        walks(100, correlation=0.8, ar=0.9),
        noisy(walks(250, correlation=0.6)),
        sticky(walks(250, correlation=0.8)),
    ],
)
def test_size_on_hard_data(draw):
    assert (pair_by_pair(draw) <= 0.05).mean() <= at_most(0.07, 200)


def test_persistence_counts_as_fewer_steps():
    pair = simulate.random_walks(100, correlation=0.8, ar=0.8)
    row = screen_pairs(pair, drift=False).loc[0]
    signs = np.sign(pair.diff()[1:]).to_numpy()
    ar = np.sin(np.pi / 2 * (signs[1:] * signs[:-1]).sum(axis=0) / 99).mean()
    parts = row["statistic"], 100, 100 * (1 - ar) / (1 + ar), row["correlation"]
    assert row["pvalue"] == pytest.approx(tail.pvalues("ks", *np.c_[parts].T)[0])


def test_power_with_and_without_drift():
    assert (pair_by_pair(process(simulate.induced_order, 250)) <= 0.05).mean() >= 0.78
    assert (pair_by_pair(process(simulate.induced_order, 250, drift=0.25)) <= 0.05).mean() >= 0.5


@pytest.mark.parametrize(("name", "count"), [("macro", 20), ("rates", 8)])
def test_real_series_from_different_eras_make_no_discoveries(name, count):
    def across(**options):
        panels = (placebo(name, count)(np.random.default_rng(seed)) for seed in range(8))
        table = pd.concat(screen_pairs(panel, **options) for panel in panels)
        return table[(table["y"] < count // 2) & (table["x"] >= count // 2)]

    table = across()
    assert (table["pvalue"] <= 0.05).mean() <= 0.09
    assert (table["pvalue_adjusted"] <= 0.05).sum() < 8
    if name == "macro":
        assert (across(drift=False)["pvalue"] <= 0.05).mean() > 0.09


@pytest.mark.parametrize("drift", [None, False])
def test_rows_outside_a_pairs_overlap_change_nothing(drift):
    rng = np.random.default_rng(0)
    panel = pd.DataFrame(
        np.hstack([jumping(leading(2))(rng), walks(250, 4, ar=0.8, correlation=0.9)(rng)])
    )
    for column, (start, stop) in enumerate([(0, 250), (60, 250), (0, 170), (30, 200), (90, 240)]):
        panel[column] = panel[column][start:stop]
    for row in screen_pairs(panel, drift=drift).itertuples():
        alone = screen_pairs(panel[[row.y, row.x]].dropna(), drift=drift).loc[0]
        assert_allclose(
            [row.correlation, row.pvalue], alone[["correlation", "pvalue"]].tolist(), rtol=1e-5
        )


def test_planted_links_come_first():
    panel = simulate.random_walks(1000, 60, correlation=0.3)
    noise = np.random.default_rng(1).normal(size=1000)
    panel["rising"], panel["falling"] = (
        (panel["y1"] + noise / 2) ** 3,
        np.exp(-(panel["y2"] + noise / 2) / 9),
    )
    top = screen_pairs(panel, statistic="cvm").head(2)
    assert set(zip(top["y"], top["x"], top["sign"], strict=True)) == {
        ("y1", "rising", 1),
        ("y2", "falling", -1),
    }
    assert (top["pvalue_adjusted"] < 0.05).all()


def test_untestable_pairs_stay_with_their_reason():
    panel = simulate.random_walks(100, 6).set_axis(
        pd.period_range("2000-01", periods=100, freq="M")
    )
    panel.iloc[50, 2] = panel.iloc[20:, 3] = np.nan
    panel = panel.assign(y5=1.0, y6=["."] * 100, empty=np.nan)
    table = screen_pairs(panel[::-1]).set_index(["y", "x"])
    reasons = {
        "y2": "",
        "y3": "missing or infinite at 2004-03",
        "y4": "20 rows",
        "y5": "constant",
        "y6": "not a number",
        "empty": "0 rows",
    }
    for name, reason in reasons.items():
        assert reason in table.loc[("y1", name), "reason"]
    assert table["pvalue"].notna().tolist() == [True] + [False] * 20
    assert "period is missing" in screen_pairs(panel.drop(panel.index[40])).loc[0, "reason"]


def test_tasks_and_workers_change_nothing(monkeypatch):
    panel = simulate.random_walks(100, 30, correlation=0.4)
    expected = screen_pairs(panel)
    monkeypatch.setattr(screen, "_TASK_CELLS", 5000)
    pd.testing.assert_frame_equal(screen_pairs(panel, n_jobs=2), expected, check_exact=True)


def test_a_series_that_seldom_changes(monthly):
    pair = monthly[["MPRIME", "FEDFUNDS"]]
    row, results = screen_pairs(pair).loc[0], InducedOrderCoint(pair).fit(reps=99)
    assert min(row["pvalue"], results.pvalue) > 0.5
    assert "MPRIME is sticky" in row["reason"]
    assert row["reason"] in words(results)


def test_pegs_and_coarse_series_are_not_tested():
    panel = simulate.random_walks(500, 3)
    panel["y2"], panel["y3"] = (
        panel["y2"][::50].reindex(panel.index).ffill(),
        np.sign(panel["y3"].diff()),
    )
    reasons = screen_pairs(panel).set_index(["y", "x"])["reason"]
    assert "changes only 9 times" in reasons["y1", "y2"]
    assert "takes only 2 values" in reasons["y1", "y3"]
    assert "too few changes" in str(InducedOrderCoint(panel[["y1", "y2"]]).fit(reps=19).summary())
