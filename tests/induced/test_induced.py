import numpy as np
import pandas as pd
import pytest
from direct import words
from numpy.testing import assert_allclose
from scipy.stats import rankdata, spearmanr
from studies.processes import drifting, jumping, sticky, walks

from smconon import DataWarning, InducedOrderCoint, SmcononWarning, screen_pairs, simulate


def test_us_rates(monthly):
    results = InducedOrderCoint(monthly["GS10"], monthly["FEDFUNDS"]).fit(1)
    assert results.statistic == pytest.approx(199 / 486)
    gaps = results.distributions["induced"] - results.distributions["sorted"]
    assert gaps.abs().max() == pytest.approx(199 / 486)
    ordered = results.order_statistics
    assert monthly.loc[ordered.index, "FEDFUNDS"].is_monotonic_increasing
    assert_allclose(ordered["induced"], monthly.loc[ordered.index, "GS10"])


@pytest.mark.parametrize("seed", range(5))
def test_statistics_with_ties(seed):
    data = simulate.random_walks(60, rng=seed).round()
    y, x = rankdata(data, axis=0).T
    gaps = {1: y - x, -1: y - (61 - x)}
    sign = np.sign(spearmanr(data).statistic)
    results = InducedOrderCoint(data).fit(1, reps=19)
    assert results.statistic == pytest.approx(np.abs(gaps[sign]).max() / 60)
    assert results.vectors["v1"].tolist() == [1, -sign]
    assert results.test_restriction("y1 + 3*y2").statistic == pytest.approx(
        np.abs(gaps[-1]).max() / 60
    )
    assert InducedOrderCoint(data, statistic="cvm").fit(1).statistic == pytest.approx(
        ((gaps[sign] / 60) ** 2).mean()
    )


@pytest.mark.parametrize(
    ("nobs", "estimated", "fixed"),
    [(100, 0.455, 0.515), (250, 0.478, 0.546), (500, 0.493, 0.559), (1000, 0.504, 0.570)],
)
def test_five_percent_points_of_the_papers_null(nobs, estimated, fixed):
    results = InducedOrderCoint(simulate.random_walks(nobs)).fit(
        0, inference="asymptotic", reps=39_999
    )
    ours = (
        results.rank_test().table.loc[0, "critical_value"],
        results.test_restriction([1, -1]).critical_value,
    )
    # One step of the statistic's lattice, and 2.5 standard errors of the quantile.
    assert_allclose(np.multiply(ours, nobs / (nobs + 1)), [estimated, fixed], atol=1 / nobs + 0.007)


@pytest.mark.parametrize("drift", [False, None])
@pytest.mark.parametrize("n_series", [2, 3])
def test_no_monotone_transform_changes_a_pvalue(drift, n_series):
    data = simulate.random_walks(120, n_series, correlation=0.5, drift=0.1)
    moved = data.assign(y1=-(data["y1"] ** 3), y2=np.exp(data["y2"] / 5))
    order = ["y2", "y1"] if n_series == 2 else ["y1", "y3", "y2"]
    first, *others = (
        InducedOrderCoint(x, drift=drift).fit(1, reps=199) for x in (data, moved, moved[order])
    )
    rest = " - 2*y3" * (n_series == 3)
    for other in others:
        pd.testing.assert_frame_equal(other.rank_test().table, first.rank_test().table)
        assert (
            other.test_restriction("-y1 - y2" + rest).pvalue
            == first.test_restriction("y1 - y2" + rest).pvalue
        )


def test_recovers_a_planted_falling_link():
    data = simulate.induced_order(3000, link=lambda x: -x - x**3 / 100)
    results = InducedOrderCoint(data).fit(reps=199)
    assert results.vectors["v1"].tolist() == [1, 1]
    assert results.test_restriction("y + x").pvalue <= 0.05
    assert results.test_restriction("y - x").pvalue > 0.9
    grid = data["x"].quantile([0.1, 0.3, 0.5, 0.7, 0.9])
    assert_allclose(results.attractor(grid), -grid - grid**3 / 100, atol=0.1 * data["y"].std())
    with pytest.warns(DataWarning, match="outside the range"):
        assert (np.diff(results.attractor(np.linspace(-200, 200, 500))) <= 0).all()
    assert_allclose(results.fittedvalues + results.resid, data["y"])
    assert np.isnan(results.attractor(np.nan))


def test_an_index_of_several_series():
    data = simulate.induced_order(2000, weights=[1, -1])
    results = InducedOrderCoint(data, statistic="cvm").fit(reps=199)
    ranks = rankdata(data, axis=0) - 1000.5
    weights = np.linalg.lstsq(ranks[:, 1:], ranks[:, 0], rcond=None)[0]
    assert_allclose(results.vectors["v1"], [1, *-weights])
    assert np.sign(weights).tolist() == [1, -1]
    gaps = rankdata(data["y"]) - rankdata(ranks[:, 1:] @ weights)
    assert results.statistic == pytest.approx(((gaps / 2000) ** 2).mean())
    assert results.test_restriction(3 * results.vectors).statistic == pytest.approx(
        results.statistic
    )
    pd.testing.assert_series_equal(results.attractor(data[["x2", "x1"]]), results.fittedvalues)
    assert results.resid.std() < 0.3 * data["y"].std()


def test_one_outlier_decides_ks_but_not_cvm():
    data = simulate.induced_order(1000)
    data.loc[data["y"].idxmin(), "y"] = 1e6
    assert InducedOrderCoint(data).fit(reps=99).n_vectors == 0
    assert InducedOrderCoint(data, statistic="cvm").fit(reps=99).n_vectors == 1


def test_series_that_only_rise_or_agree_perfectly():
    walk = simulate.random_walks(100)["y1"]
    assert InducedOrderCoint(walk, (walk**3).rename("cube")).fit(reps=99).pvalue == 0.01
    rising = simulate.random_walks(100, drift=10)
    assert InducedOrderCoint(rising).fit(reps=99).pvalue == 1
    assert InducedOrderCoint(rising, drift=False).fit(reps=99).n_vectors == 1


@pytest.mark.parametrize("inference", ["bootstrap", "asymptotic"])
def test_the_other_statistic_stands_beside_from_the_same_draws(inference):
    data = simulate.random_walks(100, correlation=0.5)
    ks, cvm = (
        InducedOrderCoint(data, statistic=name).fit(1, inference=inference, reps=99)
        for name in ("ks", "cvm")
    )
    for results, other, name in ((ks, cvm, "cvm"), (cvm, ks, "ks")):
        row = results.rank_test().table.loc[0]
        assert (row[f"statistic_{name}"], row[f"pvalue_{name}"]) == (other.statistic, other.pvalue)
        assert f"{other.statistic:.4f}" in words(results)


def test_restricted_results_report_the_test_along_H():
    results = InducedOrderCoint(simulate.induced_order(300, link=lambda x: -x)).fit(1, reps=99)
    wrong, right = results.test_restriction("y - x"), results.test_restriction("y + x")
    for test in (wrong, right):
        assert (test.restricted.statistic, test.restricted.pvalue) == (test.statistic, test.pvalue)
        assert test.restricted.model.fit(1, reps=99).pvalue == results.pvalue
    assert "does not reject that there is no rising long-run link" in words(wrong.restricted)
    assert "finds a falling long-run link" in words(right.restricted)
    assert wrong.restricted.test_restriction("y + x").pvalue == right.pvalue


def test_with_three_series_the_summary_counts_no_trends():
    data = simulate.induced_order(200).assign(z=simulate.random_walks(200, rng=9)["y1"])
    three, two = (words(InducedOrderCoint(data[list(x)]).fit(reps=19)) for x in ("zyx", "yx"))
    assert "n_common" in two
    assert "n_common" not in three
    assert "does not look for links among y, x" in three


@pytest.mark.parametrize(
    ("draw", "options", "caution"),
    [
        (walks(250, correlation=0.8), {}, ""),
        (drifting(0.3, 0.3), {}, ""),
        (drifting(0.3, 0.3), {"drift": False}, "far from balanced in y1, y2"),
        (drifting(3, -3), {}, "one way in nearly every period"),
        (walks(250, correlation=0.9999), {}, "move alike in nearly every period"),
        (sticky(walks(250)), {}, "y1 is sticky"),
        (jumping(walks(250)), {}, "jump together at"),
    ],
)
def test_cautions(draw, options, caution):
    data = draw(np.random.default_rng(0))
    summary = words(InducedOrderCoint(data, **options).fit(reps=19))
    assert caution in summary
    assert summary.count("Caution") == bool(caution)
    if not options and "jump" not in caution:
        row = screen_pairs(data).loc[0]
        assert caution in row["reason"]
        assert bool(row["reason"]) == bool(caution)
        assert 0 < row["pvalue"] <= 1


@pytest.mark.parametrize(
    ("H", "cause"),
    [("y - phi*x", "free parameters"), (["y", "x"], "2 columns"), ("x", "must involve")],
)
def test_hypotheses_without_a_test_are_refused(H, cause):
    with pytest.raises(ValueError, match=cause):
        InducedOrderCoint(simulate.induced_order(50)).fit(1).test_restriction(H)


@pytest.mark.parametrize("adjustment", [0.1, -2.1])
def test_a_simulation_that_explodes_is_warned_of(adjustment):
    with pytest.warns(SmcononWarning, match="y explodes"):
        data = simulate.induced_order(200, adjustment=adjustment)
    assert data["y"].abs().max() > 1e6
