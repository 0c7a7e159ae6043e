import re

import numpy as np
import pytest
from direct import MODELS, build, words
from matplotlib import pyplot
from numpy.testing import assert_allclose
from statsmodels.iolib.summary2 import summary_col

import smconon
from smconon import CommonCycleVECM, InducedOrderCoint, NonparamCotrend, simulate
from smconon.__main__ import examples


def test_every_example_finds_something():
    assert [(fit.n_vectors, fit.n_common) for _, fit in examples()] == [
        (1, 1),
        (2, 1),
        (1, 1),
        (1, 1),
    ]


@pytest.mark.parametrize("cls", MODELS)
def test_the_conclusion_and_its_cautions_come_first(monthly, cls):
    summary = (
        build(cls, monthly[["CPIR", "FEDFUNDS"]][:150]).fit(1, inference="asymptotic").summary()
    )
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert text.index("Conclusion:") < text.index("Caution:") < text.index(cls.__name__)
        assert text.count("Conclusion:") == 1


def test_latex_has_words_symbols_and_mathematics(accounts, tmp_path):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(reps=19)
    latex, weight = results.summary().as_latex(), -results.vectors.loc["realinv", "v1"]
    for part in (
        r"Vectors & Common & Statistic & d.f. & 5\% point & $p$-value",
        rf"$\textrm{{realgdp}} - {weight:.5g}\,\textrm{{realinv}}$",
        r"$\Delta \textrm{realgdp} =$",
        r"$\alpha$ (realinv, ec1)",
        r"$\Gamma$ (realinv, $\Delta$realgdp at lag 1)",
    ):
        assert part in latex
    assert not any(part in latex for part in (r"\textless{}-", r"\_", "{*}", "P\\textgreater"))
    results.test_long_run("realinv - phi*realgdp").save(tmp_path / "file")
    null = r"$\textrm{realinv} - \phi\,\textrm{realgdp}$"
    assert null in smconon.load(tmp_path / "file").summary().as_latex()


def test_no_minus_is_set_as_a_hyphen(accounts):
    results = smconon.VECM(accounts, deterministic="co").fit(inference="asymptotic")
    latex = results.summary().as_latex()
    assert re.search(r"& \$-\$[\d.]+ \([\d.]+\)", latex)
    assert not re.findall(r" -\d", latex)


def test_a_series_named_like_a_heading_stays_text():
    data = simulate.common_cycle(200).set_axis(["z", "coef", "alpha"], axis=1)
    latex = CommonCycleVECM(data, coint_rank=1).fit(0).irf(1).summary().as_latex()
    assert r"Step & z & coef & alpha \\" in latex


def test_the_induced_tables_say_what_was_tested():
    results = InducedOrderCoint(simulate.induced_order(500)).fit(reps=99)
    assert results.n_vectors == 1
    assert [row[0] for row in results.rank_test().summary().tables[0].rows] == ["0"]
    assert "under the null" not in words(results.test_restriction("y - x"))


def test_summary_col_has_readable_headings(rates):
    results = CommonCycleVECM(rates, coint_rank=1).fit(1)
    assert summary_col([results]).tables[0].columns.tolist() == ["MPRIME, TB3MS, FEDFUNDS"]
    assert results.model.endog_names == list(rates)


def test_each_series_stands_against_its_trend(accounts):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(2)
    axes, parts = np.reshape(results.plot().axes, (3, 2)), results.decompose()
    for (left, right), name in zip(axes, accounts, strict=True):
        assert_allclose(
            [x.get_ydata() for x in left.lines], [accounts[name][2:], parts.permanent[name]]
        )
        assert_allclose(right.lines[-1].get_ydata(), parts.transitory[name])
    # Programs written for the three panels of the first release still run.
    _, three = pyplot.subplots(3)
    results.plot(ax=three)
    assert [len(ax.lines) for ax in three] == [3, 3, 1]


def test_the_cotrending_figure_takes_the_trend_out():
    results = NonparamCotrend(simulate.cotrend(500)).fit(2)
    _, trend, free = results.plot().axes
    assert_allclose(trend.lines[0].get_ydata(), results.trends["trend1"])
    relation = results.relations["v1"]
    assert_allclose(free.lines[0].get_ydata(), relation - relation.mean(), atol=1e-10)


@pytest.mark.parametrize("cls", MODELS)
def test_every_panel_has_a_title_and_units(rates, cls):
    axes = build(cls, rates).fit(1, reps=19).plot().axes
    assert all(ax.get_title(loc="left") and ax.get_ylabel() for ax in axes)


def test_the_screens_plot():
    panel = simulate.random_walks(1000, 8)
    panel["a$b$"] = panel["y7"].rolling(3).mean() ** 3
    table = smconon.screen_pairs(panel)
    (ax,) = smconon.plot_screen(table, top=5).axes
    assert [x.get_text() for x in ax.get_yticklabels()][::5] == [r"y7 and a\$b\$"]
    assert ax.get_title(loc="left").startswith(f"{(table['pvalue_adjusted'] <= 0.05).sum()} of 36 ")
    assert ax.lines[0].get_xdata()[0] == table["pvalue_adjusted"][0]
    with pytest.raises(ValueError, match="whole table"):
        smconon.plot_screen(panel)
