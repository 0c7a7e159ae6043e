"""What a summary says in words is true, and its results do not contradict each other."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from direct import MODELS, build, words
from numpy.testing import assert_allclose

import smconon
from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    InducedOrderCoint,
    InferenceWarning,
    NonparamCotrend,
    SmcononWarning,
    datasets,
    simulate,
)
from smconon.inference.outcomes import Outcome, SequentialTest, step_down, step_up

QUICK = {"inference": "asymptotic"}


def us(names, start="1960", end="2019"):
    return datasets.us_monthly().loc[start:end, names.split()]


@pytest.fixture
def to_2007(accounts):
    return 100 * accounts.loc[:"2007"]


def sequences(cls, data):
    results = build(cls, data).fit(1, reps=39)
    yield results.rank_test()
    if cls is CommonCycleVECM:
        yield results.coint_rank_test()
        yield smconon.matrix_rank_test(np.diag([5.0, 1.0]), np.eye(4))


@pytest.mark.parametrize("cls", MODELS)
def test_a_headline_gives_each_outcome_with_its_pvalue(cls, rates):
    verbs = set()
    linked = simulate.induced_order(500)
    for data in (rates, simulate.random_walks(100, 3), simulate.conon(1000), linked):
        for test in sequences(cls, data):
            headline, pvalues = test.summary().notes[0], test.table["pvalue"].round(4)
            claims = re.findall(
                r"(rejects|does not reject) that [^(]*\(p [=<] ([\d.]+)\)", headline
            )
            assert claims
            assert "finds" not in headline or "does not reject" not in headline
            for verb, pvalue in claims:
                assert float(pvalue) in pvalues.clip(lower=1e-4).tolist()
                assert (verb == "rejects") == (float(pvalue) <= 0.05)
                verbs.add(verb)
    assert verbs == {"rejects", "does not reject"}


def test_a_null_that_stands_is_no_finding(accounts):
    walks = simulate.random_walks(200, 2)
    linear = CoNonLinearVECM(walks).fit(reps=99)
    pvalue = linear.rank_test().table.loc[2, "pvalue"]
    assert f"does not reject that the model is linear (p = {pvalue:.4f})" in words(linear)
    flat = NonparamCotrend(simulate.cotrend(200, strength=0)).fit(reps=99)
    assert "does not reject that the series are all free of non-linear trends" in words(flat)
    unlinked = InducedOrderCoint(walks).fit(reps=99)
    assert "does not reject that there is no monotone" in unlinked.plot().get_suptitle()
    test = CommonCycleVECM(accounts, coint_rank=1).fit(0).test_whiteness(signif=0.001)
    assert f"does not reject the null (p = {test.pvalue:.4f})" in words(test)


@pytest.mark.parametrize(
    ("rule", "pvalues", "last_rejected", "contradiction"),
    [
        (step_down, [0.5, 0.5, 0.01], 3, None),
        (step_down, [0.5, 0.01, 0.5], None, (3, 2)),
        (step_down, [0.01, 0.01, 0.01], 1, None),
        (step_up, [0.01, 0.5, 0.5], 1, None),
        (step_up, [0.01, 0.5, 0.01], 1, (2, 3)),
    ],
)
def test_rows_that_disagree_are_found(rule, pvalues, last_rejected, contradiction):
    steps = SequentialTest(
        range(1, 4), lambda count: Outcome(pvalue=pvalues[count - 1]), 0.05, rule
    )
    assert (steps.last_rejected(), steps.contradiction()) == (last_rejected, contradiction)


def test_a_linear_choice_beside_a_rejected_wider_null_gets_a_caution():
    data = us("FEDFUNDS MPRIME GS1", "1972", "2008")
    results = CoNonLinearVECM(data, k_ar_diff=2, transition="D(FEDFUNDS)").fit()
    pvalues = results.rank_test().table["pvalue"]
    assert pvalues[2] <= 0.05 < pvalues[3]
    assert "Caution: the rows disagree. The test rejects that there are 2" in words(results)
    assert "rows disagree" not in str(results.rank_test(signif=0.2))


@pytest.mark.parametrize("count", [0, 1])
def test_a_default_rank_that_the_bootstrap_doubts_gets_a_caution(to_2007, count):
    results = CommonCycleVECM(to_2007).fit(count)
    assert (results.coint_rank, results.coint_rank_test().coint_rank) == (1, 0)
    assert "but coint_rank_test() chooses 0" in words(results)
    assert "but coint_rank_test()" not in words(results.model.fit(count, **QUICK))


@pytest.mark.parametrize("inference", ["bootstrap", "conditional", "asymptotic"])
@pytest.mark.parametrize(
    ("count", "family", "member"),
    [
        (1, "FEDFUNDS - phi*MPRIME", ["FEDFUNDS - {}*MPRIME"]),
        (1, ["FEDFUNDS", "MPRIME"], ["FEDFUNDS - {}*MPRIME"]),
        (2, ["FEDFUNDS - MPRIME", "GS10 - phi*MPRIME"], ["FEDFUNDS - MPRIME", "GS10 - {}*MPRIME"]),
    ],
)
def test_a_cotrending_family_is_as_likely_as_any_member(inference, count, family, member):
    model = NonparamCotrend(us("FEDFUNDS GS10 MPRIME"), trend="ct")
    results = model.fit(count, inference=inference, reps=99)
    members = [
        results.test_restriction([column.format(value) for column in member]).pvalue
        for value in (0.5, 0.9, 1, 1.1, 3)
    ]
    assert results.test_restriction(family).pvalue >= max(members) > min(members)


@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_cotrending_intervals_hold_just_what_the_test_accepts(alpha):
    results = NonparamCotrend(simulate.cotrend(400, ar=0.5)).fit(2, reps=99, rng=1)
    lower, upper = results.conf_int(alpha).loc["vectors.y3.v1"]
    margin = 1e-6 * (upper - lower)
    for value in (lower - margin, lower + margin, upper - margin, upper + margin):
        accepted = results.test_restriction([1, 0, value]).pvalue > alpha
        assert accepted == (lower < value < upper)


def test_accepted_vectors_beside_a_rejected_count_get_a_caution():
    results = NonparamCotrend(us("FEDFUNDS MPRIME"), trend="ct").fit(1, reps=199)
    assert results.rank_test().n_vectors == 0
    with pytest.warns(InferenceWarning, match="rank test rejects 1 co-trending vector"):
        results.conf_int()
    assert "Caution: the rank test rejects" in words(results.test_restriction("FEDFUNDS - MPRIME"))


def test_the_plain_vecm_reports_what_its_users_need(to_2007):
    dummy = pd.Series(to_2007.index == "1980Q2", to_2007.index, name="controls", dtype=float)
    results = CommonCycleVECM(to_2007, dummy, coint_rank=1, deterministic="ci").fit(0, **QUICK)
    text = words(results)
    assert f"{results.coint_rank_test().table.loc[0, 'statistic']:.4f}" in text
    assert f"det_coef.realinv.controls {results.det_coef.loc['realinv', 'controls']:.4f}" in text
    with pytest.warns(SmcononWarning, match="use coint_relations"):
        assert results.relations.empty
    expected = to_2007 @ results.beta + results.det_coef_coint.loc["const"]
    assert_allclose(results.coint_relations, expected)
    with pytest.raises(ValueError, match="use test_long_run"):
        results.test_restriction("realcons - realgdp")


def test_a_null_says_which_terms_it_leaves_free(to_2007, rates):
    step = pd.Series(to_2007.index >= "1984Q1", to_2007.index, name="step", dtype=float)
    results = CommonCycleVECM(to_2007, exog_coint=step, coint_rank=1).fit(0, **QUICK)
    free, zero = (results.test_long_run("realcons - realgdp" + x) for x in ("", " + 0*step"))
    assert (free.df, zero.df) == (2, 3)
    assert "realcons - realgdp, with step free" in words(free)
    assert "step free" not in words(zero)
    test = CoNonLinearVECM(rates).fit(2, **QUICK).test_restriction("MPRIME - TB3MS")
    assert "MPRIME - TB3MS, with const free" in words(test)


def test_a_constant_is_written_as_a_number_and_read_back(to_2007):
    results = CommonCycleVECM(to_2007, deterministic="ci", coint_rank=1).fit(0, **QUICK)
    (table,) = [x for x in results.summary().tables if x.title == "Cointegrating relations"]
    relation = table.rows[0][1]
    assert relation.endswith(f" - {-results.det_coef_coint.iloc[0, 0]:.5g}")
    test = results.test_long_run(relation)
    assert test.df == 3
    assert test.statistic < 0.01


def test_labels_are_true(to_2007):
    trace = CommonCycleVECM(to_2007).fit(0).coint_rank_test().summary()
    assert "The asymptotic test would instead choose 1" in trace.as_latex()
    assert "paper" not in trace.as_text()
    for beta, label in (("realinv - a*realgdp", "restricted"), ("realinv - realgdp", "given")):
        assert f"(beta {label})" in words(CommonCycleVECM(to_2007, beta=beta).fit(1, **QUICK))
    plain = CommonCycleVECM(to_2007, coint_rank=1).fit(0, **QUICK)
    assert "paper" not in words(plain.test_long_run("realinv - realgdp"))


def test_the_polynomial_model_points_to_what_can_run_forward():
    results = CoNonLinearVECM(simulate.conon(300)).fit(2)
    with pytest.raises(AttributeError, match=r"fit_transition\(\).irf\(\)"):
        results.irf(4)
    assert np.isfinite(results.fit_transition().irf().orth_irfs).all()


def test_warnings_point_at_the_users_line(accounts):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(1, reps=9)
    for call in (results.summary, results.coint_rank_test, results.long_run_table):
        with pytest.warns(InferenceWarning) as caught:
            call()
        assert {Path(item.filename) for item in caught} == {Path(__file__)}
    with pytest.warns(InferenceWarning) as caught:
        InducedOrderCoint(accounts).fit(reps=9)
    assert Path(caught[0].filename) == Path(__file__)
