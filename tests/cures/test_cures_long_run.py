"""The cures offered on the cointegrating rank, α and β, shocks and the decomposition."""

import re
from functools import partial
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
from cures.advice import CYCLES, NOISE, cases, check_cure, cycles, heard, offers, paste, pasted

from smconon import InferenceWarning, simulate
from smconon.cycles import joint

TIME = np.arange(120.0)
LONG = simulate.common_cycle(300)
STEP = 1.0 * (np.arange(300) > 150)
WALKS = simulate.random_walks(120, 3)
GROWING = np.exp(0.05 * TIME[:, None] + 0.05 * WALKS)
EXPLODING = WALKS + np.outer(1.08**TIME, [1, 0, 0])
# Its one relation is stationary only about a trend.
DRIFTING_APART = CYCLES + np.outer(TIME, [3, 0, 0])
TWO_RELATIONS = CYCLES.assign(y3=CYCLES["y2"] + NOISE[:120])
WITH_STATIONARY = CYCLES.assign(y1=NOISE[:120])

TRACE = call("coint_rank_test")
DECOMPOSE = call("decompose")
PERMANENT = call("irf", identification="permanent")
long_run = partial(call, "test_long_run")


def pasted_order(message):
    return {"then": call("irf", identification="permanent", order=pasted("order", message))}


def pasted_hypothesis(keyword):
    return lambda message: {"then": long_run(**{keyword: pasted(keyword, message)})}


def wald_on_beta(results):
    return results.t_test("beta.y2.ec1 = -1")


def on_restricted(method):
    return lambda results: method(results.test_restriction("y2 + y3").restricted)


RANK = [
    *offers("no table to choose", "no table.*Pass coint_rank",
            partial(cycles, coint_rank=None, deterministic="li"),
            rank={"coint_rank": 1}, **cases("n", "ci", "co", "coli", "colo")),
    *offers("no table to choose, conditioning", "no table.*Pass coint_rank",
            partial(cycles, coint_rank=None, deterministic="cili", conditioning="y3"),
            rank={"coint_rank": 1}, **cases("ci", "co")),
    *offers("no table to test", "no table.*Use inference",
            partial(cycles, deterministic="cili", inference="asymptotic", then=TRACE),
            bootstrap={"inference": "bootstrap"}, **cases("n", "ci", "co", "coli", "colo")),
    *offers("no table to test, conditioning", "no table.*Use inference",
            partial(cycles, conditioning="y3", inference="bartlett", then=TRACE),
            bootstrap={"inference": "bootstrap"}, **cases("n", "ci", "coli")),
    *offers("no table to test, trend in exog", "no table.*Use inference",
            partial(cycles, exog=TIME, deterministic="n", inference="asymptotic", then=TRACE),
            bootstrap={"inference": "bootstrap"}),
    *offers("explosive null", "is explosive", partial(cycles, data=GROWING, then=TRACE),
            logs={"data": np.log(GROWING)}),
    *offers("explosive null, Granger", "is explosive",
            partial(cycles, data=GROWING, then=call("test_granger_causality", "y1")),
            logs={"data": np.log(GROWING)}),
]  # fmt: skip

RESTRICTIONS = [
    *offers("rank 0", "no alpha or beta", partial(cycles, coint_rank=0, weakly_exogenous="y3"),
            pasted=paste("coint_rank")),
    *offers("rank 0, chosen", "no alpha or beta",
            partial(cycles, data=WALKS, coint_rank=None, then=long_run("y1 - y2")),
            pasted=paste("coint_rank")),
    *offers("too many exogenous", "cannot all be weakly",
            partial(cycles, coint_rank=2, weakly_exogenous=["y1", "y3"]),
            fewer=paste("weakly_exogenous"), rank=paste("coint_rank")),
    *offers("too many exogenous, full rank", "cannot all be weakly",
            partial(cycles, coint_rank=3, weakly_exogenous="y3"), rank=paste("coint_rank")),
    *offers("too many exogenous, beta given", "cannot all be weakly",
            partial(cycles, coint_rank=None, beta=["y1 - y2", "y3"], weakly_exogenous=["y1", "y2"]),
            fewer=paste("weakly_exogenous"), rank=paste("coint_rank")),
    *offers("too many exogenous, tested", "cannot all be weakly",
            partial(cycles, coint_rank=2, then=long_run(weakly_exogenous=["y1", "y3"])),
            fewer=pasted_hypothesis("weakly_exogenous"), rank=paste("coint_rank")),
    *offers("no series", "Put a series", partial(cycles, deterministic="ci", beta="const"),
            series={"beta": "y1 - y2 + const"}),
    *offers("wide beta", "a column for each relation",
            partial(cycles, deterministic="ci", coint_rank=None, beta=["y1", "y2", "y3", "const"]),
            rank={"coint_rank": 1}, columns={"beta": "y1 - y2"}),
    *offers("alpha and exogeneity", "rules out",
            partial(cycles, alpha="y1 - 2*y2 + 2*y3", weakly_exogenous="y3"),
            alpha={"alpha": "y1 - 2*y2"}, exogenous={"weakly_exogenous": None}),
    *offers("no hypothesis", "needs a hypothesis", partial(cycles, then=long_run()),
            beta={"then": long_run("y1 - y2")}, alpha={"then": long_run(alpha="y1 - 2*y2")},
            exogenous={"then": long_run(weakly_exogenous="y3")}),
    *offers("not nested", "no special case",
            partial(cycles, beta="y1 - y2", then=long_run("y1 - y3")), free={"beta": None}),
    *offers("only a basis", "restricts nothing",
            partial(cycles, then=long_run("y1 + a*y2 + b*y3")),
            pasted=pasted_hypothesis("beta"),
            constructor={"beta": "y1 + a*y2 + b*y3", "then": lambda x: x.bse[["a", "b"]]}),
    *offers("only a basis, rank 2", "restricts nothing",
            partial(cycles, coint_rank=2, then=long_run("y1 + a*y3")),
            pasted=pasted_hypothesis("beta"),
            constructor={"beta": "y1 + a*y3", "then": lambda x: x.bse[["a"]]}),
    *offers("table", "imposes no beta",
            partial(cycles, beta="y1 - y2", inference="asymptotic", then=call("long_run_table")),
            free={"beta": None}),
    *offers("under H", "restrict the cofeature",
            partial(cycles, n_vectors=1, then=on_restricted(long_run("y1 - y2"))),
            unrestricted={"then": long_run("y1 - y2")}),
    *offers("name twice", "another name",
            partial(cycles, n_vectors=1, beta="y1 - a*y2",
                    then=call("test_restriction", "y2 + a*y3")),
            renamed={"then": call("test_restriction", "y2 + b*y3")}),
    *offers("Wald on beta", "Use test_long_run", partial(cycles, then=wald_on_beta),
            ratio={"then": long_run("y1 - y2 + a*y3")}),
    *offers("Wald on beta, loaded", "Use test_long_run",
            partial(cycles, n_vectors=2, saved=True, then=wald_on_beta),
            ratio={"then": long_run("y1 - y2 + a*y3")}),
    *offers("scope", "use test_long_run",
            partial(cycles, n_vectors=1, then=call("test_restriction", "y1 - y2")),
            long_run={"then": long_run("y1 - y2")}),
    *offers("chi-square", "13 to 60%",
            partial(cycles, inference="asymptotic", then=long_run("y1 - y2")),
            bootstrap={"inference": "bootstrap"}),
]  # fmt: skip

SHOCKS = [
    *offers("unstable", "is unstable", partial(cycles, data=GROWING, k_ar_diff=0, then=DECOMPOSE),
            rank={"coint_rank": 0}),
    *offers("unstable, rank 0", "is unstable",
            partial(cycles, data=EXPLODING, coint_rank=0, then=lambda x: x.irf().long_run),
            lags={"k_ar_diff": 0}),
    *offers("no cycle, rank", "hardly stationary",
            partial(cycles, beta=["y1 - y2", "y3"], coint_rank=2, then=DECOMPOSE),
            rank={"coint_rank": 1}),
    *offers("no cycle, beta", "hardly stationary",
            partial(cycles, beta="y1 + 2*y2", then=DECOMPOSE), beta={"beta": "y1 - y2"}),
    *offers("no cycle, trend", "hardly stationary",
            partial(cycles, data=DRIFTING_APART, beta="y1 - y2", then=DECOMPOSE),
            trend={"deterministic": "coli"}),
    *offers("no cycle, full rank", "at full rank it allows",
            partial(cycles, coint_rank=3, deterministic="coli", then=DECOMPOSE),
            rank={"coint_rank": 1}),
    *offers("off centre", "no cycle about the trend",
            partial(cycles, data=CYCLES + np.array([50, 0, 0]), exog=np.ones(120),
                    deterministic="n", then=call("decompose", exog="zero")),
            held={"then": call("decompose", exog="hold")},
            constant={"exog": None, "deterministic": "co"}),
    *offers("fragile, rank", "are fragile",
            partial(cycles, beta=["y1 - y2", "y3"], coint_rank=2, then=PERMANENT),
            rank={"coint_rank": 1}),
    *offers("fragile, trend", "are fragile",
            partial(cycles, data=DRIFTING_APART, beta="y1 - y2",
                    then=call("irf", identification="permanent", order=["y3"])),
            trend={"deterministic": "coli"}),
    *offers("order, exogenous", "cannot identify",
            partial(cycles, weakly_exogenous="y3", then=PERMANENT), pasted=pasted_order),
    *offers("order, stationary", "cannot identify",
            partial(cycles, data=WITH_STATIONARY, beta="y1", then=PERMANENT), pasted=pasted_order),
    *offers("order, rank 2, loaded", "cannot identify",
            partial(cycles, data=TWO_RELATIONS, coint_rank=2, weakly_exogenous="y2", saved=True,
                    then=call("fevd", identification="permanent", order=["y3"])),
            pasted=pasted_order),
    *offers("order, conditioning", "cannot identify",
            partial(cycles, conditioning="y3", weakly_exogenous="y2", then=PERMANENT),
            pasted=pasted_order),
    *offers("generalised order", "need no order",
            partial(cycles, then=call("irf", identification="generalized", order=["y2"])),
            none={"then": call("irf", identification="generalized")}),
]  # fmt: skip


@pytest.mark.parametrize(("pattern", "situation", "cure"), RANK + RESTRICTIONS + SHOCKS)
def test_the_cure_works(pattern, situation, cure):
    check_cure(pattern, situation, cure)


@pytest.mark.parametrize("coint_rank", [0, 1])
@pytest.mark.parametrize("scheme", ["cholesky", "permanent"])
def test_the_shocks_offered_for_a_history_add_up_to_the_data(scheme, coint_rank):
    results = cycles(coint_rank=coint_rank)
    with pytest.raises(ValueError, match=f"do not add up.*'{scheme}'"):
        results.irf(identification="generalized").historical_decomposition()
    parts = results.irf(identification=scheme).historical_decomposition()
    pd.testing.assert_series_equal(parts["y1"].sum(axis=1), CYCLES["y1"][2:], check_names=False)


def test_a_rank_from_unsuited_tables_can_be_checked_and_passed():
    situation = partial(cycles, data=LONG, exog_coint=STEP)
    with pytest.warns(InferenceWarning, match="ignore exog_coint"):
        results = situation(coint_rank=None)
    checked = results.coint_rank_test().coint_rank
    assert situation(coint_rank=checked).coint_rank == 1


def test_the_trace_test_explains_an_unreliable_rank():
    situation = partial(cycles, data=EXPLODING, coint_rank=None)
    assert "as coint_rank_test(inference='bootstrap') explains" in heard(situation)
    assert re.search("explosive.*unreliable", heard(partial(situation, then=TRACE)))


@pytest.mark.parametrize("cure", [{"method": "two-step"}, {"coint_rank": 0}], ids=str)
def test_the_cures_for_a_joint_estimate_that_stops_short(monkeypatch, cure):
    monkeypatch.setattr(joint, "MAX_ITERATIONS", 1)
    situation = partial(cycles, n_vectors=2, method="joint", inference="asymptotic")
    check_cure("had not converged", situation, cure)
