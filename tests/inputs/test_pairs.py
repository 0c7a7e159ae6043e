"""The screen reads its frame as the models do."""

import numpy as np
import pandas as pd
import pytest

from smconon import DataWarning, InducedOrderCoint, screen_pairs, simulate

DAYS = pd.bdate_range("2020", periods=300)


@pytest.fixture
def panel():
    return simulate.random_walks(300, 6).set_axis(DAYS)


@pytest.fixture
def markets(panel):
    panel.iloc[[20, 90, 200], [0, 3, 5]] = panel.iloc[[21, 90, 150, 151], 1] = np.nan
    panel.iloc[:50, 3] = panel.iloc[250:, 4] = np.nan
    return panel


def test_each_pair_is_compared_on_the_dates_that_both_have(markets):
    before = markets.copy()
    with pytest.warns(DataWarning, match="closed gaps.*longest in 'y2'") as caught:
        table = screen_pairs(markets[::-1], missing="drop")
    assert (len(caught), len(table)) == (1, 15)
    for row in table.itertuples():
        pair = markets[[row.y, row.x]].dropna().to_numpy()
        assert row.nobs == len(pair)
        # A series' persistence is judged on all of its rows, so ragged ones differ a little.
        if not {"y4", "y5"} & {row.y, row.x}:
            assert row.pvalue == pytest.approx(screen_pairs(pair).loc[0, "pvalue"])
        assert row.statistic == pytest.approx(InducedOrderCoint(pair).fit(1).statistic)
    assert markets.equals(before)


def test_the_other_values_of_missing(markets):
    assert "missing='drop'" in screen_pairs(markets)["reason"].iloc[-1]
    with pytest.raises(ValueError, match="'y4' is missing at 2020-01-01"):
        screen_pairs(markets, missing="raise")
    with pytest.raises(ValueError, match="Choose one of"):
        screen_pairs(markets, missing="none")


def test_the_frame_is_read_as_for_a_model(panel):
    expected = screen_pairs(panel)
    for given in (panel.set_axis(DAYS.strftime("%d %b %Y")).sort_index(), panel[::-1].to_records()):
        pd.testing.assert_frame_equal(screen_pairs(given), expected)
    with pytest.raises(ValueError, match="'year' holds dates"):
        screen_pairs(panel.assign(year=np.arange(2000, 1700, -1)))
    with pytest.raises(ValueError, match="stacked panel"):
        screen_pairs(pd.concat({"DE": panel, "FR": panel}))
    with pytest.warns(DataWarning, match="hole of"):
        screen_pairs(panel.drop(DAYS[100:200]))
    with pytest.warns(DataWarning, match="'y1' is -999"):
        screen_pairs(panel.assign(y1=panel["y1"].mask(DAYS[9] == DAYS, -999)))
    with pytest.raises(ValueError, match="the limit is 4,498,500 pairs"):
        screen_pairs(np.broadcast_to(1.0, (60, 3001)))
