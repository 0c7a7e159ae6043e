"""An unstable system says so and prints no huge number, and a huge request is cut or refused."""

import re

import numpy as np
import pandas as pd
import pytest
from direct import words
from matplotlib import pyplot

from smconon import CommonCycleVECM, CoNonLinearVECM, EstimationWarning, datasets, simulate
from smconon.vecm.shocks import responses as linear_responses

HUGE = re.compile(r"e\+\d|\binf\b")


def largest_drawn(figure):
    limits = [abs(limit) for ax in figure.axes for limit in ax.get_ylim()]
    pyplot.close(figure)
    return max(limits)


@pytest.fixture
def unstable():
    data = simulate.random_walks(120, 2) + np.outer(1.06 ** np.arange(120), [1, 0])
    return CommonCycleVECM(data, coint_rank=1).fit(0, reps=19)


def test_responses_of_an_unstable_system(unstable):
    responses = unstable.irf(450, identification="cholesky")
    assert np.abs(responses.orth_irfs).max() > 1e9
    assert "Caution: the fitted system is unstable" in words(responses)
    assert not HUGE.search(words(responses))
    with pytest.warns(EstimationWarning, match="unstable.*explode from step"):
        assert responses.to_frame(alpha=0.05).iloc[:, 3:].abs().max(axis=None) < 1e4
    with pytest.warns(EstimationWarning, match="unstable"):
        figure = responses.plot()
    assert "unstable" in figure.get_suptitle()
    assert largest_drawn(figure) < 1e4
    assert np.isfinite(unstable.irf(10).conf_int()).all()
    assert "unstable" in words(unstable.fevd(10))
    assert "unstable" in words(unstable.irf(20_000))


def test_the_forecast_of_an_unstable_system(unstable):
    with pytest.warns(EstimationWarning, match="unstable.*explodes from step"):
        forecast = unstable.get_forecast(400)
    assert forecast.predicted_mean.max(axis=None) > 1e9
    assert "Caution: the fitted system is unstable" in words(forecast)
    assert not HUGE.search(words(forecast))
    assert forecast.summary_frame().abs().max(axis=None) < 1e5
    assert largest_drawn(forecast.plot()) < 1e5
    assert unstable.get_forecast(5).conf_int().notna().all(axis=None)


def test_a_stable_forecast_may_go_far(accounts):
    forecast = CommonCycleVECM(accounts, coint_rank=1).fit(0).get_forecast(5000)
    assert forecast.conf_int().notna().all(axis=None)


@pytest.mark.filterwarnings("ignore:One regime has only", "ignore:The slope is")
def test_logistic_bands_stop_where_they_explode():
    data = datasets.us_monthly().loc["1985":"2008", ["FEDFUNDS", "GS1"]]
    model = CoNonLinearVECM(data, k_ar_diff=2, transition="D(FEDFUNDS)")
    responses = model.fit(n_common=1).fit_transition().irf(24, reps=99)
    with pytest.warns(EstimationWarning, match=r"unstable.*explode from step \d+") as caught:
        bands = np.array(responses.conf_int())
    step = int(re.search(r"step (\d+)", str(caught[0].message))[1])
    assert np.abs(bands[:, :step]).max() < 25
    assert np.isnan(bands[:, step:]).all()


def test_logistic_means_that_explode_are_not_printed():
    data = datasets.us_monthly().loc["1960":"2019", ["GS10", "TB3MS"]]
    with pytest.warns(EstimationWarning):
        logistic = CoNonLinearVECM(data, transition="GS10 - TB3MS").fit(1).fit_transition(trim=0)
        reports = logistic.irf(48), logistic.get_forecast(48)
    assert np.abs(reports[0].orth_irfs).max() > 1e6
    for report in reports:
        assert "Caution: the fitted system is unstable" in words(report)
        assert not HUGE.search(words(report))


@pytest.mark.filterwarnings("ignore:The slope is")
def test_responses_say_when_no_shock_can_move_the_transition():
    data = simulate.conon(300)
    rising = pd.Series(1.0 * (data["y3"].diff().shift() > 0), name="rising")
    for transition, mirrored in ((rising, True), ("y3", False)):
        logistic = CoNonLinearVECM(data, transition=transition).fit(2).fit_transition()
        up, down = logistic.irf(3), logistic.irf(3, shock=-1)
        assert np.allclose(up.orth_irfs, -down.orth_irfs) == mirrored
        assert ("transition='D(y1)'" in words(up)) == mirrored


def test_long_summaries_are_cut(accounts):
    results = CommonCycleVECM(accounts, coint_rank=1).fit(0)
    for report, whole in (
        (results.irf(2000), "to_frame()"),
        (results.fevd(2000), "to_frame()"),
        (results.get_forecast(900), "summary_frame()"),
    ):
        summary = report.summary()
        assert len(summary.tables[0].rows) == 500
        assert summary.notes[-1].endswith(f"{whole} has them all.")
    assert len(results.irf(100).summary().tables[0].rows) == 101


def test_large_requests_are_refused_before_any_work(accounts, monkeypatch):
    wide = CommonCycleVECM(simulate.random_walks(7000, 100), coint_rank=1).fit(0).irf(1)
    with pytest.raises(ValueError, match="historical decomposition is too large"):
        wide.historical_decomposition()
    responses = CommonCycleVECM(accounts, coint_rank=1).fit(0).irf(1_000_000)
    monkeypatch.delattr(linear_responses, "moving_average")
    for call in (responses.conf_int, responses.plot, lambda: responses.to_frame(alpha=0.05)):
        with pytest.raises(ValueError, match="A band of so many periods"):
            call()
