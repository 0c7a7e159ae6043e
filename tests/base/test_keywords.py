"""A keyword is obeyed, or a warning says that it is not."""

import copy
import io
import pickle
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import smconon
from smconon import (
    CommonCycleVECM,
    CoNonLinearVECM,
    DataWarning,
    InducedOrderCoint,
    InferenceWarning,
    NonparamCotrend,
    SmcononWarning,
    simulate,
)


@pytest.fixture
def cycles(accounts):
    return CommonCycleVECM(100 * accounts, beta="realinv - a*realgdp").fit(1, reps=39)


def reloaded(item):
    file = io.BytesIO()
    item.save(file)
    return smconon.load(file)


@pytest.mark.parametrize(
    "asked",
    [
        {"identification": "cholesky"},
        {"identification": "permanent"},
        {"identification": "generalized"},
        {"order": "realinv"},
        {},
    ],
)
def test_responses_are_to_the_shocks_that_were_asked_for(cycles, asked):
    for responses in (cycles.irf(4, **asked), reloaded(cycles.irf(4, **asked))):
        expected = responses.orth_irfs if asked else responses.irfs
        assert_array_equal(responses.conf_int(), responses.conf_int(orth=bool(asked)))
        lower, upper = responses.conf_int()
        assert ((lower <= expected + 1e-12) & (expected <= upper + 1e-12)).all()
        assert_allclose((lower[0] + upper[0]) / 2, expected[0], atol=1e-12)
        assert_allclose(responses.cum_effects, expected.cumsum(axis=0))
        assert_allclose(responses.to_frame()["value"], responses.orth_irfs.ravel())
        for options, values in (({}, expected), ({"orth": False}, responses.irfs)):
            panel = responses.plot(response="realinv", alpha=None, **options).axes[0]
            assert_allclose(panel.lines[-1].get_ydata(), values[:, 2, 0])


def logistic():
    return CoNonLinearVECM(simulate.conon(300), transition="y3").fit(2, reps=19).fit_transition()


def cycle():
    return CommonCycleVECM(simulate.common_cycle(200), coint_rank=1).fit(1, reps=39, signif=0.2)


def link():
    return InducedOrderCoint(simulate.induced_order(200)).fit(1, reps=39).attractor


RESPONSES = [
    lambda **options: cycle().irf(2, **options),
    lambda **options: cycle().fevd(2, **options),
    lambda **options: logistic().irf(1, **options),
]
INTERVALS = [
    lambda **options: cycle().bootstrap_conf_int(**options),
    lambda **options: link().conf_int(**options),
    lambda **options: NonparamCotrend(simulate.cotrend(300)).fit(2, reps=39).conf_int(**options),
]


@pytest.mark.parametrize("make", RESPONSES)
def test_signif_sets_the_level_of_the_bands(make):
    narrow, usual = make(signif=0.32), make()
    assert_array_equal(narrow.conf_int(), usual.conf_int(0.32))
    assert_array_equal(narrow.conf_int(0.05), usual.conf_int())
    assert not np.array_equal(narrow.conf_int(), usual.conf_int())
    assert "68% bootstrap bands" in narrow.plot().get_suptitle()
    with pytest.warns(InferenceWarning, match="inference='asymptotic' is ignored"):
        make(inference="asymptotic")


@pytest.mark.parametrize("make", INTERVALS)
def test_signif_sets_the_level_of_an_interval(make):
    assert make(signif=0.32).equals(make(alpha=0.32))
    assert make().equals(make(alpha=0.05))
    with pytest.warns(SmcononWarning, match="signif=0.32 is ignored"):
        assert make(alpha=0.05, signif=0.32).equals(make())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: INTERVALS[0](inference="bartlett"), "is ignored"),
        (lambda: CommonCycleVECM(simulate.common_cycle(), first_season=2), "has no effect"),
        (lambda: cycle().long_run_table(signif=0.1, inference="asymptotic"), "signif is ignored"),
        (lambda: cycle().plot(fig=pyplot.figure(), ax=pyplot.subplots()[1]), "fig is ignored"),
        (lambda: cycle().get_forecast(signif=0.3), "signif is ignored"),
        (lambda: INTERVALS[1](inference="asymptotic"), "is ignored"),
        (lambda: logistic().irf(1).plot(orth=False, alpha=None), "orth=False is ignored"),
        (
            lambda: InducedOrderCoint(simulate.random_walks(), drift=True).fit(
                inference="asymptotic"
            ),
            "drift=True has no effect",
        ),
        (
            lambda: NonparamCotrend.from_formula("y1 + y2", simulate.cotrend(), drop_cols=["y2"]),
            "drop_cols is ignored",
        ),
    ],
)
def test_a_keyword_without_effect_is_warned_of(call, message):
    with pytest.warns(SmcononWarning, match=message):
        call()


def test_a_figure_may_be_given_with_its_own_axes():
    figure = pyplot.figure()
    for ax in (figure.add_subplot(), figure.subfigures(1, 2)[0].add_subplot()):
        cycle().plot(fig=figure, ax=ax)
        assert ax.has_data()


@pytest.mark.parametrize("name", ["test_whiteness", "test_normality", "test_arch"])
def test_residual_tests_take_the_level_of_the_fit(name):
    polynomial = CoNonLinearVECM(simulate.conon(300)).fit(2, signif=0.2)
    for results in (cycle(), polynomial, polynomial.fit_transition()):
        test = getattr(results, name)
        assert (test().signif, test(signif=0.01).signif) == (0.2, 0.01)


def test_use_t_survives_every_copy(cycles):
    cycles.use_t = True
    for other in (reloaded(cycles), pickle.loads(pickle.dumps(cycles)), copy.deepcopy(cycles)):
        assert other.use_t
        assert "P>|t|" in str(other.summary())


def test_conf_int_picks_rows_by_position_or_name(cycles):
    expected = cycles.conf_int().iloc[[2, 3]]
    for cols in ((2, 3), [2, 3], slice(2, 4), list(expected.index)):
        assert cycles.conf_int(cols=cols).equals(expected)
    with pytest.raises(ValueError, match="cols names 'alpha'"):
        cycles.conf_int(cols="alpha")


def test_results_under_a_long_run_null_keep_the_formula(accounts):
    data = accounts.assign(x=np.random.default_rng(0).normal(size=len(accounts)))
    past, future = data[:-4], data[-4:]
    formula, beta = "realgdp + realcons + realinv ~ center(x)", "realgdp - realcons"
    results = CommonCycleVECM.from_formula(formula, past, coint_rank=1).fit(0)
    restricted = results.test_long_run(beta, inference="asymptotic").restricted
    stated = CommonCycleVECM.from_formula(formula, past, beta=beta).fit(0)
    assert restricted.model.formula == formula
    assert_allclose(restricted.forecast(4, future), stated.forecast(4, future))


def test_the_multiprocessing_backend_gives_the_same_numbers(cycles):
    with joblib.parallel_config(backend="multiprocessing"):
        test = cycles.test_granger_causality(0, n_jobs=2)
    assert test.critical_value == cycles.test_granger_causality(0).critical_value


def test_a_function_that_cannot_reach_the_workers_runs_here(rates):
    lock = threading.Lock()

    def terms(levels):
        with lock:
            return levels**2

    model = CoNonLinearVECM(rates, nonlinear=terms)
    with (
        joblib.parallel_config(backend="multiprocessing"),
        pytest.warns(SmcononWarning, match="ran here.*nonlinear cannot be pickled"),
    ):
        table = model.fit(1, reps=19, n_jobs=2).rank_test().table
    assert table.equals(model.fit(1, reps=19).rank_test().table)


@pytest.mark.parametrize(("parse_math", "label"), [(False, "US$"), (True, r"US\$")])
def test_a_dollar_is_escaped_only_where_matplotlib_reads_mathematics(accounts, parse_math, label):
    results = CommonCycleVECM(accounts.rename(columns={"realgdp": "US$"}), coint_rank=1).fit(0)
    with pyplot.rc_context({"text.parse_math": parse_math}):
        assert results.get_forecast(2).plot().axes[0].get_ylabel() == label


def test_the_link_warns_beyond_its_range_and_refuses_another_series(rates):
    results = InducedOrderCoint(rates["TB3MS"], rates["FEDFUNDS"]).fit(1)
    with pytest.warns(DataWarning, match="2 of 3 values of 'FEDFUNDS' lie outside"):
        results.predict(np.array([-1.0, 5.0, 20.0]))
    other = rates["MPRIME"][-20:] - 3
    with pytest.raises(ValueError, match=r"named 'MPRIME'.*rename\('FEDFUNDS'\)"):
        results.predict(other)
    assert_allclose(results.predict(other.rename("FEDFUNDS")), results.predict(other.to_numpy()))

    logged = InducedOrderCoint.from_formula("TB3MS ~ np.log(FEDFUNDS)", rates).fit(1)
    with pytest.raises(ValueError, match="named 'MPRIME'"):
        logged.predict(other)
    direct = logged.predict(np.log(rates["FEDFUNDS"]), transform=False)
    pd.testing.assert_series_equal(direct, logged.fittedvalues)
    unnamed = InducedOrderCoint(rates["TB3MS"].to_numpy(), rates["FEDFUNDS"].to_numpy()).fit(1)
    assert_allclose(unnamed.predict(rates["FEDFUNDS"]), results.fittedvalues)
