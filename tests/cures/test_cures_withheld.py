"""Where a cure cannot work or a cause is false, the message does not name it."""

import re
from functools import partial
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
from cures.advice import LINKED, NOISE, conon, cotrend, cycles, heard, induced, number_after

from smconon import dsge, simulate
from smconon.cycles import joint

TIME = np.arange(120.0)
WALKS = simulate.random_walks(120, 3)
EXPLODING = WALKS + np.outer(1.08**TIME, [1, 0, 0])
FIRST_SEASON = pd.Series(1.0 * (np.arange(300) % 4 == 0), name="first")
RARE = pd.Series(1.0 * (np.arange(300) % 100 == 50), name="rare")
TRACE = call("coint_rank_test")
PERMANENT = call("irf", identification="permanent")
long_run = partial(call, "test_long_run")
lost_function = partial(conon, nonlinear=lambda y: y**3, saved=True, inference="asymptotic")


def stationary_without_adjusting():
    """y1 is the relation, and only y2 adjusts to it."""
    levels = np.random.default_rng(0).normal(size=(300, 2))
    for row in range(2, len(levels)):
        first, second = levels[row - 1] - levels[row - 2]
        levels[row] += levels[row - 1] + [0.6 * second - 0.5 * first, -0.3 * levels[row - 1, 0]]
    return levels


def row(name, untrue, situation):
    return pytest.param(untrue, situation, id=name)


UNTRUE = [
    row("trend in exog", r"or one of.*'coli'",
        partial(cycles, exog=TIME, deterministic="n", inference="asymptotic", then=TRACE)),
    row("all exogenous", "coint_rank=0", partial(cycles, weakly_exogenous=["y1", "y2", "y3"])),
    row("exogenous already", r"weakly_exogenous=\['y1'\]",
        partial(cycles, coint_rank=2, weakly_exogenous="y1", then=long_run(weakly_exogenous="y3"))),
    row("beta at full rank", "as in beta=",
        partial(cycles, coint_rank=3, then=long_run("y1 - y2"))),
    row("beta imposed already", "only chooses a basis",
        partial(cycles, beta="y1 - y2", then=long_run("y1 - y2"))),
    row("unstable at rank 0", "lower coint_rank",
        partial(cycles, data=EXPLODING, coint_rank=0, then=call("decompose"))),
    row("no cycle at rank 0", "Some relation|lower coint_rank",
        partial(cycles, data=WALKS.cumsum(), coint_rank=0, then=call("decompose"))),
    row("fragile at rank 0", "lower coint_rank|inside the relations",
        partial(cycles, data=WALKS.cumsum(), coint_rank=0, then=PERMANENT)),
    row("no order works", "Try order=",
        partial(cycles, data=stationary_without_adjusting(), beta="y1", weakly_exogenous="y1",
                then=PERMANENT)),
    row("strong form at full rank", "Fit fewer vectors",
        partial(cycles, coint_rank=3, form="weak", n_vectors=1, then=call("test_strong_form"))),
    row("robust ratio under alpha", "choose one of 'wald'",
        partial(cycles, weakly_exogenous="y3", then=call("rank_test", "lr", cov_type="HC0"))),
    row("H on every vector", "Fix more coefficients",
        partial(cotrend, n_vectors=3, then=call("test_restriction", "y1 - y2"))),
    row("unidentified parameter", "H has no free parameter",
        partial(cycles, n_vectors=1, then=lambda x: x.test_restriction("a*y2 + a*y3").profile())),
    row("ARCH at one lag", "Use fewer lags",
        partial(cycles, data=simulate.random_walks(60, 8), then=call("test_arch"))),
    row("rows for Granger", "the data have 11",
        partial(cycles, rows=14, then=call("test_granger_causality", "y1"))),
    row("plot of a residual test", "inference='bootstrap'",
        partial(cycles, then=lambda x: x.test_whiteness().plot())),
    row("plot with nothing to test", "inference='bootstrap'",
        partial(cycles, k_ar_diff=0, then=lambda x: x.rank_test().plot())),
    row("linear forecast", r"Use fit_transition\(\)",
        partial(conon, n_vectors=3, then=call("forecast", 4))),
    row("lost function, forecast", "'asymptotic'", partial(lost_function, then=call("forecast"))),
    row("lost function, simulate", "'asymptotic'", partial(lost_function, then=call("simulate"))),
    row("lost function, interval", "'asymptotic'",
        partial(lost_function, then=call("bootstrap_conf_int"))),
    row("lost function, lags", "'asymptotic'",
        partial(lost_function, then=lambda x: x.model.select_order(2))),
    row("no partial system", "in a partial system",
        partial(conon, deterministic="li", n_vectors=3, then=TRACE)),
    row("seasonal dummy", "is in exog",
        partial(conon, seasons=4, transition=FIRST_SEASON, then=call("fit_transition"))),
    row("rare dummy", "dummies for those dates",
        partial(conon, transition=RARE, then=call("fit_transition"))),
    row("parameter in a transition", r"phi\*c", partial(conon, transition="y9")),
    row("parameter in a direction", r"phi\*c",
        partial(induced, then=call("test_restriction", "y - z"))),
    row("dummy in a pair", "Leave that series out",
        partial(induced, data=LINKED.assign(x=1.0 * (NOISE[:200] > 0)),
                then=call("test_linearity"))),
    row("exact without lags", "fewer lags",
        partial(induced, data=LINKED.assign(y=LINKED["x"] + LINKED["x"].diff()),
                then=call("test_linearity", 0))),
    row("blind for want of reps", "At this bandwidth", partial(cotrend, reps=9, bandwidth=1)),
    row("shape of the walks", "100001", partial(simulate.random_walks, 10**4, 10**5)),
    row("dependent shocks", "fewer shocks than variables, so",
        dsge.Solution(0.5 * np.eye(2), [0, 0], np.ones((2, 3)), np.zeros((3, 3)), 0).to_vecm),
]  # fmt: skip


@pytest.mark.parametrize(("untrue", "situation"), UNTRUE)
def test_the_message_leaves_it_out(untrue, situation):
    assert not re.search(untrue, heard(situation))


def test_a_frame_of_terms_is_asked_for_with_its_lag():
    """A function gets the lagged levels, but a frame enters at t and would hold the shocks."""
    message = heard(partial(conon, nonlinear=lambda y: (y - y.mean()) ** 3))
    assert re.search("looks at other rows.*frame", message)
    cure = message.split("row by row")[-1]
    assert re.search("lag|shift", cure)


def test_the_default_bandwidths_hold_the_one_that_a_caution_names():
    results = cotrend(data=simulate.cotrend(200, rng=3), trend="ct", inference="asymptotic")
    message = heard(lambda: results)
    shorter = number_after("a shorter bandwidth,", message)
    assert shorter in results.bandwidth_table().index or "bandwidth_table()" not in message


def test_an_asymptotic_fit_names_a_call_that_explains_its_unreliable_rank():
    situation = partial(cycles, data=EXPLODING, coint_rank=None, inference="asymptotic")
    promised = "as coint_rank_test() explains" in heard(situation)
    explained = "explosive" in heard(partial(situation, then=TRACE))
    assert explained or not promised


def test_a_two_step_fit_is_not_told_to_be_one(monkeypatch):
    monkeypatch.setattr(joint, "MAX_ITERATIONS", 1)
    test = long_run(["y1", "y2"], inference="asymptotic")
    message = heard(partial(cycles, n_vectors=1, then=test))
    assert "had not converged" in message
    assert "method='two-step'" not in message
