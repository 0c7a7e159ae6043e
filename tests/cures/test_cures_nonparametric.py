"""The cures offered by the co-trending and induced-order models, and by the screen."""

import re
from functools import partial
from operator import attrgetter
from operator import methodcaller as call

import numpy as np
import pandas as pd
import pytest
import scipy.signal
from cures.advice import (
    LINKED,
    NOISE,
    SHIFTED,
    check_cure,
    cotrend,
    cycles,
    heard,
    induced,
    number_after,
    offers,
)
from statsmodels.tsa.stattools import adfuller

from smconon import DataWarning, plot_screen, screen_pairs, simulate

WALKS = simulate.random_walks(240)
DRIFTING = simulate.random_walks(240, drift=0.4)
ONE_WAY = simulate.random_walks(240, drift=3)
STICKY = WALKS.assign(y1=np.repeat(WALKS["y1"].to_numpy()[::3], 3))
JUMPING = WALKS + 60 * (np.arange(240) >= 120)[:, None]
WITH_DUMMY = LINKED.assign(dummy=1.0 * (NOISE[:200] > 0))
# y follows its own second lag and x exactly.
EXACT = LINKED.assign(y=scipy.signal.lfilter([1], [1, 0, -0.5], LINKED["x"]))
LINEARITY = call("test_linearity")
restrict = partial(call, "test_restriction")

COTREND = [
    *offers("blind", "could not have rejected", partial(cotrend, inference="asymptotic"),
            bandwidth={"bandwidth": 2}, bootstrap={"inference": "bootstrap"}),
    *offers("persistent", "errors this persistent",
            partial(cotrend, data=simulate.cotrend(500, ar=0.9), inference="conditional"),
            bootstrap={"inference": "bootstrap"}),
    *offers("under H", "inverts the unrestricted",
            partial(cotrend, then=lambda x: x.test_restriction("y2 + y3").restricted.conf_int()),
            unrestricted={"then": call("conf_int")}),
    *offers("unit roots", "see unit_root_tests", cotrend, see={"then": call("unit_root_tests")}),
    *offers("predict", "predict does not apply", partial(cotrend, then=call("predict")),
            relations={"then": attrgetter("relations")},
            vecm={"then": lambda _: cycles(data=SHIFTED).forecast(4)}),
    *offers("likelihood", "Use the results", partial(cycles, then=lambda x: x.model.loglike()),
            results={"then": attrgetter("llf")}),
]  # fmt: skip

INDUCED = [
    *offers("paper's null", "that null is rejected", partial(induced, inference="asymptotic"),
            bootstrap={"inference": "bootstrap"}),
    *offers("no drift", "far from balanced", partial(induced, data=DRIFTING, drift=False),
            default={"drift": None}),
    *offers("no drift, asymptotic", "far from balanced",
            partial(induced, data=DRIFTING, inference="asymptotic"),
            default={"inference": "bootstrap"}),
    *offers("one way", "move one way", partial(induced, data=ONE_WAY),
            detrended={"data": scipy.signal.detrend(ONE_WAY, axis=0)},
            growth={"data": ONE_WAY.diff()}),
    *offers("sticky", "is sticky", partial(induced, data=STICKY), lower={"data": STICKY[::3]}),
    *offers("jump", "jump together", partial(induced, data=JUMPING),
            before=lambda message: {"rows": number_after(r"together at\D*", message)},
            after=lambda message: {"data": JUMPING[number_after(r"together at\D*", message) :]}),
    *offers("two columns", "Give one", partial(induced, then=restrict(["y", "x"])),
            one={"then": restrict("y - x")}),
    *offers("free H", "has free parameters", partial(induced, then=restrict("y - a*x")),
            fixed={"then": restrict("y - x")}, estimated={"then": call("rank_test")}),
    *offers("H without y", "must involve", partial(induced, then=restrict("x")),
            both={"then": restrict("y + x")}),
    *offers("exact", "exact linear function", partial(induced, data=EXACT, then=LINEARITY),
            lags={"then": call("test_linearity", 1)}),
    *offers("dummy", "cannot show a curve", partial(induced, data=WITH_DUMMY, then=LINEARITY),
            out={"data": LINKED}),
    *offers("columns", "must have a column",
            partial(induced, then=call("predict", pd.DataFrame({"z": [0.0, 1.0]}))),
            named={"then": call("predict", pd.DataFrame({"x": [0.0, 1.0]}))}),
]  # fmt: skip


@pytest.mark.parametrize(("pattern", "situation", "cure"), COTREND + INDUCED)
def test_the_cure_works(pattern, situation, cure):
    check_cure(pattern, situation, cure)


def test_the_table_of_bandwidths_shows_the_trend_that_escaped():
    results = cotrend(data=simulate.cotrend(500), trend="ct", inference="asymptotic")
    shorter = number_after("a shorter bandwidth,", heard(lambda: results))
    assert results.bandwidth_table().loc[shorter, "n_vectors"] < results.rank_test().n_vectors


@pytest.mark.filterwarnings("ignore:adfuller:FutureWarning")
@pytest.mark.parametrize("linked", [False, True])
def test_the_difference_of_near_duplicates_tells_a_link(linked):
    gap = NOISE[:240] if linked else WALKS["y2"]
    pair = WALKS.assign(y2=WALKS["y1"] + 0.02 * gap)
    assert "Test their difference" in heard(partial(induced, data=pair))
    pvalue = tuple(adfuller(pair["y1"] - pair["y2"]))[1]
    assert (pvalue < 0.05) == linked


MONTHLY = LINKED.set_axis(pd.period_range("2000-01", periods=200, freq="M"))
GAP = MONTHLY.assign(y=MONTHLY["y"].mask(np.arange(200) == 100))
SKIP = MONTHLY.drop(MONTHLY.index[100])


@pytest.mark.parametrize(
    ("broken", "mended", "pattern"),
    [(GAP, GAP.interpolate(), "Fill the gap"), (SKIP, MONTHLY, "Restore the row")],
    ids=["value", "row"],
)
def test_the_cures_for_a_pair_with_a_gap(broken, mended, pattern):
    untested = screen_pairs(broken)
    with pytest.raises(ValueError, match="See the column 'reason'"):
        plot_screen(untested)
    assert re.search(f"{pattern}.*missing='drop'", untested.loc[0, "reason"])
    assert screen_pairs(mended).loc[0, "pvalue"] < 0.05
    with pytest.warns(DataWarning):
        closed = screen_pairs(broken, missing="drop")
    assert closed.loc[0, "pvalue"] < 0.05


@pytest.mark.parametrize(
    ("pair", "mended", "pattern"),
    [
        (ONE_WAY, pd.DataFrame(scipy.signal.detrend(ONE_WAY, axis=0)), "Detrend them"),
        (ONE_WAY, ONE_WAY.diff(), "growth rates"),
        (STICKY, STICKY[::3], "lower frequency"),
    ],
    ids=["detrended", "growth", "sticky"],
)
def test_the_cures_for_a_caution_in_the_screen(pair, mended, pattern):
    assert pattern in screen_pairs(pair).loc[0, "reason"]
    row = screen_pairs(mended).loc[0]
    assert row["reason"] == ""
    assert row["pvalue"] > 0.05
