import csv
import io
import re
import sys
import warnings

import numpy as np
import pytest
from direct import MODELS, VECMS, build, words
from matplotlib import pyplot
from matplotlib.text import Text
from statsmodels.iolib.summary import Summary

from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    InferenceWarning,
    NonparamCotrend,
    simulate,
)

HOSTILE = ["<b>x</b>", "_a_b & 5% $^$", "=1+1 Δπ"]


def reports(cls, data):
    """Every object with a summary or a plot that a fit leads to."""
    results = build(cls, data).fit(1, reps=19, inference="bootstrap")
    found = [results, results.rank_test(), results.test_restriction([1, -1, 0])]
    if cls is CommonCycleVECM:
        found += [
            results.coint_rank_test(),
            results.decompose(),
            results.get_forecast(4),
            results.irf(4),
            results.fevd(4),
        ]
    if cls is CoNonLinearVECM:
        found += [results.fit_transition(), results.fit_transition().get_forecast(4, reps=99)]
    return found


@pytest.mark.filterwarnings("ignore::smconon.EstimationWarning")
@pytest.mark.parametrize("cls", MODELS)
def test_users_text_stays_text(rates, cls):
    for report in reports(cls, rates.set_axis(HOSTILE, axis=1)):
        summary = report.summary()
        assert isinstance(summary, Summary)
        assert " at 0x" not in repr(report)
        for html in (summary._repr_html_(), *(table.as_html() for table in summary.tables)):
            assert "<b>" not in html
        assert summary.as_latex().isascii()
        assert not re.search(r"(?<!\\)[%_^]|<", summary.as_latex())
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        assert not any(cell.startswith(("=", "@", "+")) for cell in cells)
        figure = report.plot()
        figure.canvas.draw()
    summary = reports(cls, rates.set_axis(HOSTILE, axis=1))[0].summary()
    assert "&lt;b&gt;x&lt;/b&gt;" in summary.as_html()
    assert r"\_a\_b \& 5\%" in summary.as_latex()


@pytest.mark.parametrize("cls", MODELS)
def test_a_summary_reads_as_a_referee_needs(rates, cls):
    results = build(cls, rates).fit(reps=99, inference="bootstrap")
    text = " ".join(str(results.summary()).split())
    for part in (
        "MPRIME, TB3MS, FEDFUNDS",
        "to 2009Q4",
        "<- chosen",
        "asympt. p",
        "99 replications",
        "Conclusion:",
    ):
        assert part in text
    assert max(map(len, str(results.summary()).splitlines())) <= 88


@pytest.mark.parametrize("cls", MODELS)
def test_the_papers_test_comes_with_a_caution_where_it_misleads(monthly, cls):
    model = build(cls, monthly[["CPIR", "FEDFUNDS"]][:150])
    assert "Caution" in str(model.fit(1, inference="asymptotic").summary())


@pytest.mark.filterwarnings("ignore:relations is empty")
@pytest.mark.parametrize("cls", MODELS)
def test_no_vectors_and_all_vectors(rates, cls):
    model = build(cls, rates)
    for count in range({CommonCycleVECM: 3, InducedOrderCoint: 2}.get(cls, 4)):
        results = model.fit(count, reps=19)
        assert results.relations.shape == (82, count)
        assert "nan" not in str(results.summary())
        assert results.plot().axes


@pytest.mark.parametrize("cls", MODELS)
def test_twelve_long_names_stay_readable(cls):
    data = simulate.random_walks(300, 12).add_prefix("real_gross_domestic_product_")
    options = {"transition": data.columns[0]} if cls is CoNonLinearVECM else {}
    summary = build(cls, data, **options).fit(1, inference="asymptotic").summary()
    assert max(map(len, str(summary).splitlines())) <= 110


@pytest.mark.parametrize("cls", MODELS)
def test_plots_take_fig_or_ax_and_show_dates_and_names(rates, cls):
    results = build(cls, rates).fit(1, reps=19)
    figure = pyplot.figure()
    assert results.plot(fig=figure) is figure
    assert np.issubdtype(figure.axes[0].lines[0].get_xdata().dtype, np.datetime64)
    assert "TB3MS" in [text.get_text() for text in figure.findobj(Text)]
    other, axes = pyplot.subplots(len(figure.axes))
    assert results.plot(ax=axes) is other
    single, ax = pyplot.subplots()
    assert results.plot(ax=ax) is single
    assert ax.has_data()


@pytest.mark.parametrize("cls", VECMS)
def test_plots_of_a_test_mark_its_numbers(rates, cls):
    test = build(cls, rates).fit(1, reps=19).test_restriction("MPRIME - phi*TB3MS")
    assert test.statistic in [line.get_xdata()[0] for line in test.plot().axes[0].lines]
    assert min(test.plot_profile().axes[0].lines[0].get_ydata()) == pytest.approx(test.statistic)


def test_what_a_plot_lacks_is_named(rates, monkeypatch):
    results = NonparamCotrend(rates).fit(inference="asymptotic")
    with pytest.raises(ValueError, match="simulated nothing"):
        results.rank_test().plot()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        results.plot()


@pytest.mark.parametrize("cls", MODELS)
def test_the_conclusion_says_when_the_papers_test_differs(cls):
    draw = {
        CommonCycleVECM: lambda seed: simulate.common_cycle(60, design="latin-america", rng=seed),
        NonparamCotrend: lambda seed: simulate.cotrend(150, strength=0, ar=0.9, rng=seed),
    }.get(cls, lambda seed: simulate.random_walks(80, correlation=0.8, rng=seed))
    differed = set()
    for seed in range(12):
        model = cls(draw(seed), **({"coint_rank": 3} if cls is CommonCycleVECM else {}))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InferenceWarning)
            ours, papers = model.fit(reps=39), model.fit(inference="asymptotic")
            differs = ours.n_vectors != papers.n_vectors
            found = re.split("It chooses |It finds ", words(papers))[1].split(".")[0]
            assert ("The paper's test would" in words(ours)) == differs
            assert (f"would instead choose {found}." in words(ours)) == differs
        differed.add(differs)
    assert differed == {False, True}
