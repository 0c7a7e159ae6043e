"""The cures offered on counts, hypotheses on the vectors, sizes, plots and files."""

import io
import re
import sys
from functools import partial
from operator import attrgetter
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
from cures.advice import (
    CYCLES,
    NOISE,
    check_cure,
    conon,
    cotrend,
    cycles,
    induced,
    number_after,
    offers,
    paste,
    pasted,
)
from matplotlib import pyplot

import smconon
from smconon import CommonCycleVECM, CoNonLinearVECM, NonparamCotrend, simulate

FAMILIES = {"cycles": cycles, "conon": conon, "cotrend": cotrend, "induced": induced}
WIDE = simulate.random_walks(300, 20)
ODD_NAMES = CYCLES.set_axis(["real gdp", "c/y", "10y"], axis=1)
restrict = partial(call, "test_restriction")
one_vector = partial(cycles, n_vectors=1)


def from_formula(model, formula, **options):
    return model.from_formula(formula, CYCLES, **options).fit(1, reps=19)


def rows_asked_for(message):
    return {"rows": number_after("at least", message)}


def lowest_lag(message):
    return {"then": call("test_whiteness", number_after("from", message))}


def pasted_granger(message):
    caused, causing = re.search(r"test_granger_causality\('(.*)', '(.*)'\)", message).groups()
    return {"then": call("test_granger_causality", caused, causing)}


def positions_covered(message):
    first, last = re.search(r"positions (\d+) to (\d+)", message).groups()
    return {"then": call("predict", int(first), int(last))}


def profile_of(H):
    return lambda results: results.test_restriction(H).profile(values=[0.5, 1])


def profile_interval_of(H):
    return lambda results: results.test_restriction(H).restricted.profile_conf_int()


def each_parameter(results):
    return [results.t_test(name).pvalue for name in results.params.index]


def on_axes(count, report=lambda results: results):
    return lambda results: report(results).plot(ax=pyplot.subplots(count)[1])


def axes_offered(name, situation, report=lambda results: results):
    return offers(
        name,
        "Pass as many axes",
        partial(situation, then=on_axes(7, report)),
        all=lambda message: {"then": on_axes(number_after("plot has", message), report)},
        one={"then": on_axes(1, report)},
    )


COUNTS = [
    *offers("both counts", "do not add up", partial(cotrend, n_vectors=2, n_common=2),
            vectors={"n_common": None}, common={"n_vectors": None}),
    *offers("by construction", "exist by construction, so a space",
            partial(one_vector, k_ar_diff=0, then=attrgetter("stderr_vectors")),
            pasted=paste("n_vectors")),
    *offers("by construction, test", "exist by construction, so a space",
            partial(conon, n_vectors=1, nonlinear=lambda y: y["y3"] ** 2, then=restrict("y2 - y3")),
            pasted=paste("n_vectors")),
    *offers("by construction, interval", "exist by construction, so a space",
            partial(one_vector, k_ar_diff=0, then=call("bootstrap_conf_int")),
            pasted=paste("n_vectors")),
    *offers("full rank", "Try form=", partial(cycles, coint_rank=3, then=call("rank_test")),
            weak={"form": "weak"}),
    *offers("delay", "raise k_ar_diff", partial(one_vector, delay=1), lags={"k_ar_diff": 2}),
    *offers("strong form", "Fit fewer vectors",
            partial(cycles, form="weak", n_vectors=3, then=call("test_strong_form")),
            most=lambda message: {"n_vectors": number_after("at most", message)}),
    *offers("same forms", "two forms are the same",
            partial(cycles, coint_rank=0, k_ar_diff=0, then=call("test_strong_form")),
            all_three={"n_vectors": 1, "coint_rank": 1, "k_ar_diff": 1}),
    *offers("robust ratio", "no robust form",
            partial(cycles, then=call("rank_test", "lr", cov_type="HC0")),
            **{name: {"then": call("rank_test", name, cov_type="HC0")}
               for name in ("wald", "svd", "md", "cr")}),
    *offers("Wald under alpha", "can use the restrictions",
            partial(cycles, weakly_exogenous="y3", then=call("rank_test", "wald")),
            ratio={"then": call("rank_test", "lr")}, free={"weakly_exogenous": None}),
    *offers("short sample", "this short for its", partial(cycles, inference="asymptotic"),
            bootstrap={"inference": "bootstrap"}),
    *offers("formula", "removes the constant",
            partial(from_formula, CoNonLinearVECM, formula="y1 + y2 ~ 0", deterministic="ci"),
            constant={"formula": "y1 + y2 ~ 1"}),
    *offers("formula, cotrend", "cannot drop the constant",
            partial(from_formula, NonparamCotrend, formula="y1 ~ y2 - 1"),
            constant={"formula": "y1 ~ y2"}),
]  # fmt: skip

HYPOTHESES = [
    *offers("unreadable", "Cannot read",
            partial(one_vector, data=ODD_NAMES, then=restrict("real gdp - c/y")),
            quoted={"then": restrict('Q("real gdp") - 0.5*Q("c/y") + phi*Q("10y")')}),
    *offers("long text", "characters", partial(one_vector, then=restrict("y2" + " + y3" * 5000)),
            series={"then": restrict(pd.Series({"y2": 1, "y3": 5000}))},
            array={"then": restrict(np.array([0, 1, 5000]))}),
    *offers("infinite", "Use finite", partial(one_vector, then=restrict([0, 1, np.inf])),
            finite={"then": restrict([0, 1, 1])}),
    *offers("repeated", "Drop that column", partial(one_vector, then=restrict(["y2 + y3"] * 2)),
            dropped={"then": restrict(["y2 + y3"])}),
    *offers("too wide", "Give a column for each", partial(one_vector, then=restrict(np.eye(3, 7))),
            one={"then": restrict(np.eye(3, 1))}),
    *offers("no numbers", "must be a string", partial(one_vector, then=restrict(None)),
            string={"then": restrict("y2 + y3")}, strings={"then": restrict(["y1", "y2"])},
            numbers={"then": restrict([[0], [1], [1]])}),
    *offers("labels", "Label its rows", partial(conon, then=restrict({"a": 1, "b": -1})),
            labelled={"then": restrict({"y2": 1, "y3": -1, "const": 0})}),
    *offers("rows", "It needs one for each", partial(conon, then=restrict([1, -1])),
            series={"then": restrict([0, 1, -1])}, const={"then": restrict([0, 1, -1, 0])}),
    *offers("nothing restricted", "H restricts nothing",
            partial(cotrend, then=restrict(["y1 + a*y3", "y2 + b*y3"])),
            fixed={"then": restrict(["y1 + a*y3", "y2 + y3"])}),
    *offers("nothing restricted, wide", "H restricts nothing",
            partial(cotrend, then=restrict(["y1", "y2", "y3"])),
            columns={"then": restrict(["y1", "y2"])}),
    *offers("nothing restricted, narrow", "H restricts nothing",
            partial(cotrend, then=restrict("y2 + a*y3")), vectors={"n_vectors": 1}),
    *offers("no profile", "no free parameter", partial(one_vector, then=profile_of("y2 + y3")),
            named={"then": profile_of("y2 - phi*y3")}),
    *offers("no interval", "no named parameter", partial(one_vector, then=call("profile_conf_int")),
            named={"then": profile_interval_of("y2 - phi*y3")}),
    *offers("constraint", "those in params.index",
            partial(cycles, data=ODD_NAMES, beta=[1, -1, 0], n_vectors=1, seasons=4,
                    then=call("t_test", "real gdp = 0")),
            names={"then": each_parameter}),
    *offers("constraint, conon", "those in params.index",
            partial(conon, transition="y1 - y3", then=call("t_test", "y1 = 0")),
            names={"then": each_parameter}),
    *offers("terms", "in wald_test", partial(cycles, then=call("wald_test_terms")),
            named={"then": call("wald_test", "gamma.y1.L1_y2 = 0, gamma.y2.L1_y2 = 0")}),
    *offers("pairwise", "in t_test", partial(cycles, then=call("t_test_pairwise", "x")),
            named={"then": call("t_test", "det_coef.y1.const = det_coef.y2.const")}),
    *offers("Granger", "must each name", partial(cycles, then=call("test_granger_causality", [])),
            pasted=pasted_granger),
    *offers("Granger, conditioning", "must each name",
            partial(cycles, conditioning="y1", then=call("test_granger_causality", "y2", "y2")),
            pasted=pasted_granger),
]  # fmt: skip

SIZES = [
    *offers("rows, cycles", "Too few rows",
            partial(cycles, k_ar_diff=2, rows=12, then=attrgetter("bse")),
            longer=rows_asked_for, lags={"k_ar_diff": 0}, series={"data": CYCLES[["y1", "y2"]]}),
    *offers("rows, conon", "Too few rows", partial(conon, rows=18, then=attrgetter("bse")),
            longer=rows_asked_for, terms={"nonlinear": "quadratic"}, lags={"k_ar_diff": 0}),
    *offers("rows, cotrend", "Too few rows", partial(cotrend, rows=12, n_vectors=1),
            longer=rows_asked_for, series={"data": CYCLES[["y1", "y2"]]}),
    *offers("rows, bandwidth", "Too few rows", partial(cotrend, rows=50, bandwidth=40),
            longer=rows_asked_for, bandwidth={"bandwidth": 7}),
    *offers("rows, induced", "Too few rows", partial(induced, data=CYCLES, rows=12),
            longer=rows_asked_for, series={"data": CYCLES[["y1", "y2"]]}),
    *offers("rows, linearity", "Too few rows",
            partial(induced, rows=20, then=call("test_linearity", 4)),
            longer=rows_asked_for, lags={"then": call("test_linearity", 1)}),
    *offers("whiteness", "no degrees of freedom",
            partial(cycles, k_ar_diff=3, then=call("test_whiteness", 2)), lowest=lowest_lag),
    *offers("ARCH", "Use fewer lags", partial(cycles, then=call("test_arch", 20)),
            fewer={"then": call("test_arch", 2)}),
    *offers("parameters", "standard errors are limited",
            partial(cycles, data=WIDE, k_ar_diff=8, then=attrgetter("stderr_alpha")),
            lags={"k_ar_diff": 0}, series={"data": WIDE.iloc[:, :3]}),
    *offers("simulate", "end with the sample",
            partial(cycles, exog=NOISE[:120], then=call("simulate", 500)),
            most=lambda message: {"then": call("simulate", number_after("1 to", message))}),
    *offers("predict", "use forecast", partial(cycles, then=call("predict", 100, 125)),
            covered=positions_covered, forecast={"then": call("forecast", 6)}),
    *offers("long response", "Ask for fewer",
            partial(cycles, data=WIDE, then=lambda x: x.irf(10**6).irfs),
            fewer={"then": lambda x: x.irf(10).irfs}),
    *offers("long band", "Ask for fewer",
            partial(cycles, then=lambda x: x.irf(1000, reps=10**5).conf_int()),
            fewer={"then": lambda x: x.irf(1000).conf_int()}),
    *offers("long forecast", "Ask for fewer",
            partial(cycles, data=WIDE, then=call("forecast", 10**6)),
            fewer={"then": call("forecast", 10)}),
    *offers("many paths", "Ask for fewer",
            partial(conon, transition="y3", then=lambda x: x.fit_transition().forecast(10**5)),
            fewer={"then": lambda x: x.fit_transition().forecast(4)}),
    *offers("many terms", "Ask for fewer",
            partial(smconon.chebyshev_terms, 10**5, order=10**4), fewer={"order": 3}),
    *offers("many walks", "Ask for less", partial(simulate.random_walks, 10**4, n_series=10**5),
            fewer={"n_series": 3}),
]  # fmt: skip

REPLICATIONS = [
    row
    for name, family in FAMILIES.items()
    for signif in (0.05, 0.03, 0.01)
    for row in offers(
        f"{name} at {signif}",
        "no p-value can fall",
        partial(family, reps=9, signif=signif, then=call("rank_test")),
        pasted=paste("reps"),
    )
]

PLOTS = [
    *axes_offered("axes, cycles", one_vector),
    *axes_offered("axes, conon", conon),
    *axes_offered("axes, conon without relations", partial(conon, n_vectors=0)),
    *axes_offered("axes, cotrend", cotrend),
    *axes_offered("axes, induced", induced),
    *axes_offered("axes, responses", cycles, call("irf")),
    *axes_offered("axes, forecast", cycles, call("get_forecast", 4)),
    *axes_offered("axes, rank test", cycles, call("rank_test")),
    *(row for name, family in FAMILIES.items() for row in offers(
        f"no null, {name}", "simulated nothing",
        partial(family, inference="asymptotic", then=lambda x: x.rank_test().plot()),
        bootstrap={"inference": "bootstrap"})),
]  # fmt: skip


@pytest.mark.parametrize(
    ("pattern", "situation", "cure"), COUNTS + HYPOTHESES + SIZES + REPLICATIONS + PLOTS
)
def test_the_cure_works(pattern, situation, cure):
    check_cure(pattern, situation, cure)


def test_a_formula_without_a_constant_needs_no_deterministic():
    build = partial(CommonCycleVECM.from_formula, "y1 + y2 ~ 0", CYCLES, coint_rank=1)
    with pytest.raises(ValueError, match="leave deterministic out"):
        build(deterministic="co")
    assert build().fit(0).det_coef.empty


def test_one_worker_needs_no_joblib(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    with pytest.raises(ImportError, match="needs joblib") as error:
        induced(n_jobs=2, then=attrgetter("pvalue"))
    assert induced(n_jobs=pasted("n_jobs", str(error.value))).pvalue == induced().pvalue


def test_load_opens_what_another_class_refuses(tmp_path):
    results, path = cotrend(), tmp_path / "results"
    results.save(path)
    with pytest.raises(ValueError, match="load opens either"):
        smconon.CommonCycleResults.load(path)
    assert smconon.load(path).vectors.equals(results.vectors)


def test_a_damaged_file_can_be_saved_over(tmp_path):
    results, path, whole = cotrend(), tmp_path / "results", io.BytesIO()
    results.save(whole)
    path.write_bytes(whole.getvalue()[:500])
    with pytest.raises(ValueError, match="fit and save again"):
        smconon.load(path)
    results.save(path)
    assert smconon.load(path).vectors.equals(results.vectors)
