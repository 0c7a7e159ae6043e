"""The cures offered by the co-non-linear model and its logistic form."""

from functools import partial
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
from cures.advice import CURVED, NOISE, cases, check_cure, conon, heard, number_after, offers
from statsmodels.tsa.vector_ar.vecm import VECM

from smconon import CommonCycleVECM, CoNonLinearVECM

TIME = np.arange(300.0)
BREAK = pd.Series(1.0 * (TIME > 150), name="late")
TRACE = call("coint_rank_test")
LOGISTIC = call("fit_transition")
PLANTED = ["y1 - 0.8*y3", "y2 - y3"]
# An outside series that stands out on three dates, on which all the series leap.
LEAPS = pd.DataFrame({f"leap{row}": 1.0 * (row == TIME) for row in (80, 160, 240)})
SPIKED = NOISE + 10 * LEAPS.sum(axis=1)


def cubes(levels):
    return levels**3


def cubes_about_the_mean(levels):
    return (levels - levels.mean()) ** 3


def restricted(results):
    return results.test_restriction(PLANTED, inference="asymptotic").restricted


def logistic_forecast(*future):
    return lambda results: results.fit_transition().forecast(4, *future, reps=50)


def on_restricted_logistic(name, method):
    return offers(
        name,
        "These results are restricted",
        partial(conon, transition="y3", then=lambda x: method(restricted(x.fit_transition()))),
        unrestricted={"then": lambda x: method(x.fit_transition())},
    )


TERMS = [
    *offers("transition with own terms", "transition needs nonlinear",
            partial(conon, nonlinear=cubes, transition="y3"),
            own={"transition": None, "nonlinear": lambda y: y.mul(y["y3"], axis=0)},
            **{kind: {"nonlinear": kind} for kind in ("quadratic", "economy", "taylor3")}),
    *offers("constant transition", "is constant", partial(conon, transition=np.ones(300)),
            varying={"transition": NOISE}),
    *offers("free transition", "Give a number", partial(conon, transition="y3 - a*y1"),
            number={"transition": "y3 - 0.5*y1"}),
    *offers("lagged change", "is a lagged change", partial(conon, transition="D(y3)", k_ar_diff=0),
            lag={"k_ar_diff": 1}),
    *offers("linear terms", "not linear in the levels", partial(conon, nonlinear=lambda y: 2 * y),
            curved={"nonlinear": cubes}),
    *offers("short terms", "a row of terms for each",
            partial(conon, nonlinear=lambda y: cubes(y)[1:]), whole={"nonlinear": cubes}),
    *offers("missing terms", "must be finite",
            partial(conon, nonlinear=lambda y: cubes(y).where(y > 0)),
            finite={"nonlinear": lambda y: cubes(y).where(y > 0, 0)}),
    *offers("other rows", "looks at other rows", partial(conon, nonlinear=cubes_about_the_mean),
            numbers={"nonlinear": lambda y: (y - CURVED.mean()) ** 3},
            frame={"nonlinear": cubes_about_the_mean(CURVED).shift().add_suffix("_cubed")}),
    *offers("other rows, forecast", "looks at other rows",
            partial(conon, nonlinear=cubes_about_the_mean, then=call("forecast")),
            numbers={"nonlinear": lambda y: (y - CURVED.mean()) ** 3}),
    *offers("lost function, test", "saved file cannot hold",
            partial(conon, nonlinear=cubes, saved=True, then=call("test_restriction", PLANTED)),
            again={"saved": False},
            asymptotic={"then": call("test_restriction", PLANTED, inference="asymptotic")}),
    *offers("lost function, rank", "saved file cannot hold",
            partial(conon, nonlinear=cubes, saved=True, then=call("rank_test", reps=39)),
            again={"saved": False}, asymptotic={"then": call("rank_test", inference="asymptotic")}),
    *offers("lost function, forecast", "saved file cannot hold",
            partial(conon, nonlinear=cubes, saved=True, then=call("forecast")),
            again={"saved": False}),
]  # fmt: skip

TESTS = [
    *offers("chi-square", "too small for persistent", partial(conon, inference="asymptotic"),
            bootstrap={"inference": "bootstrap"}),
    *offers("no relations", "no linear system", partial(conon, n_vectors=0, then=TRACE),
            one={"n_vectors": 1}, all={"n_vectors": 3}),
    *offers("drifts", "no valid distribution", partial(conon, deterministic="co", then=TRACE),
            **cases("n", "ci", "coli")),
    *offers("drifts, linear", "has no table",
            partial(conon, deterministic="li", n_vectors=3, inference="asymptotic", then=TRACE),
            **cases("n", "ci", "co", "coli", "colo")),
    *offers("trend in exog", "has no table",
            partial(conon, exog=TIME, inference="asymptotic", then=TRACE),
            bootstrap={"inference": "bootstrap"}, **cases("n", "ci", "coli", exog=None)),
]  # fmt: skip

TRANSITIONS = [
    *offers("linear", "no non-linear component",
            partial(conon, transition="y3", n_vectors=3, then=LOGISTIC),
            one={"n_vectors": None, "n_common": 1}, all={"n_vectors": None, "n_common": 3}),
    *offers("under H", "relations anew",
            partial(conon, transition="y3", then=lambda x: restricted(x).fit_transition()),
            unrestricted={"then": LOGISTIC}),
    *offers("many steps", "only approximate",
            partial(conon, transition="y3", then=call("forecast", 4)),
            logistic={"then": logistic_forecast()}),
    *offers("many steps, exog", "only approximate",
            partial(conon, exog=NOISE, transition="y3", then=call("forecast", 4, np.zeros(4))),
            logistic={"then": logistic_forecast(np.zeros(4))}),
    *offers("many steps, lost function", "only approximate",
            partial(conon, nonlinear=cubes, saved=True, then=call("forecast", 4)),
            logistic={"then": logistic_forecast()}),
    *offers("frame", "only approximate",
            partial(conon, nonlinear=cubes(CURVED).shift().add_suffix("_cubed"),
                    then=call("forecast")),
            logistic={"then": logistic_forecast()}),
    *on_restricted_logistic("profile", call("profile", "slope")),
    *on_restricted_logistic("test", call("test_restriction", PLANTED, inference="asymptotic")),
]  # fmt: skip


@pytest.mark.parametrize(("pattern", "situation", "cure"), TERMS + TESTS + TRANSITIONS)
def test_the_cure_works(pattern, situation, cure):
    check_cure(pattern, situation, cure)


def test_a_dummy_taken_out_of_exog_is_fitted_as_a_break():
    situation = partial(conon, transition=BREAK, then=LOGISTIC)
    with pytest.raises(ValueError, match="out of exog"):
        situation(exog=BREAK.rename("step"))
    logistic = situation()
    assert np.allclose(logistic.transition, BREAK[2:])
    assert "profile" not in str(logistic.summary())


def test_another_variable_cures_a_small_regime():
    rare = pd.Series(1.0 * (TIME % 30 == 29), name="rare")
    check_cure(
        "One regime has only", partial(conon, transition=rare, then=LOGISTIC), {"transition": "y3"}
    )


def test_dummies_cure_a_regime_of_outliers():
    leaping = CURVED + 8 * LEAPS.sum(axis=1).cumsum().to_numpy()[:, None] * [0.8, 1, 1]
    situation = partial(conon, data=leaping, transition=SPIKED, then=call("fit_transition", trim=0))
    assert "One regime has only" in heard(situation)
    cured = heard(partial(situation, exog=LEAPS))
    assert "Conclusion:" in cured
    assert "One regime has only" not in cured


def test_exog_coint_lagged_once_has_the_same_likelihood():
    with pytest.raises(ValueError, match="as exog, lagged once"):
        CoNonLinearVECM.from_vecm(VECM(CURVED, exog_coint=NOISE.to_frame(), deterministic="co"))
    lagged = NOISE.shift(fill_value=0).to_frame()
    model = CoNonLinearVECM.from_vecm(VECM(CURVED, lagged, deterministic="co"))
    inside = CommonCycleVECM(CURVED, exog_coint=NOISE, coint_rank=3)
    assert model.fit(n_common=0).llf == pytest.approx(inside.fit(0).llf)


def test_the_logistic_model_fits_on_the_rows_that_it_asks_for():
    situation = partial(conon, nonlinear="quadratic", transition="y3", then=LOGISTIC)
    needed = number_after("at least", heard(partial(situation, rows=16)))
    assert "Conclusion:" in heard(partial(situation, rows=needed))
