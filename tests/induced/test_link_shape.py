import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from direct import at_most, words
from numpy.testing import assert_allclose
from studies import processes

import smconon
from smconon import InducedOrderCoint, simulate


def fitted(process, seed=0, **options):
    return InducedOrderCoint(process(np.random.default_rng(seed))).fit(1, rng=seed, **options)


def direct_statistic(data, lags):
    data = pd.DataFrame(data)
    y, x = data.iloc[:, 0], data.iloc[:, 1:]
    own = [y.shift(lag) for lag in range(1, lags + 1)]
    changes = [x.diff().shift(lag) for lag in range(-lags, lags + 1)]
    linear = sm.add_constant(pd.concat([x, *own, *changes], axis=1, ignore_index=True).dropna())
    resid = sm.OLS(y[linear.index], linear).fit().resid
    return len(resid) * sm.OLS(resid, np.c_[linear, x.rank().loc[linear.index]]).fit().rsquared


@pytest.mark.parametrize("lags", [0, 1, 2, 5])
@pytest.mark.parametrize("n", [2, 3])
def test_the_statistic_is_two_regressions(rates, lags, n):
    test = InducedOrderCoint(rates.iloc[:, :n]).fit(1).test_linearity(lags, reps=19)
    assert test.statistic == pytest.approx(direct_statistic(rates.iloc[:, :n], lags))
    assert test.df == n - 1


def test_units_and_origins_do_not_matter_but_logs_do():
    data = simulate.induced_order(400) / 8
    test = InducedOrderCoint(data).fit(1).test_linearity()
    moved = InducedOrderCoint(data * [-1e6, 1e-3] + [1e8, 5]).fit(1).test_linearity()
    assert (moved.statistic, moved.pvalue) == pytest.approx((test.statistic, test.pvalue))
    assert InducedOrderCoint(data.assign(x=np.exp(data["x"]))).fit(1).test_linearity().pvalue < 0.01


@pytest.mark.parametrize(
    "process", [processes.linked(200, ar=0.9), processes.jumping(processes.linked(200))]
)
def test_the_default_holds_its_size(process):
    pvalues = np.array(
        [fitted(process, seed, reps=19).test_linearity().pvalue for seed in range(400)]
    )
    assert 0.02 <= np.mean(pvalues <= 0.05) <= at_most(0.06, 400)


def test_what_cannot_be_tested_is_named():
    data = simulate.induced_order(100)
    for frame, lags, message in [
        (data.assign(x=1.0 * (data["x"] > data["x"].median())), 2, "rank of 'x' is a straight"),
        (data.assign(y=data["x"].shift().fillna(0)), 2, "'y' is an exact linear function"),
        (data, 30, "Too few rows.*Fewer lags"),
        (data, -1, "lags must be a whole number"),
    ]:
        with pytest.raises(ValueError, match=message):
            InducedOrderCoint(frame).fit(1).test_linearity(lags)
    assert "has no link" in words(InducedOrderCoint(data).fit(0).test_linearity(reps=19))


@pytest.mark.parametrize("ar", [0.0, 0.9])
def test_bands_cover_the_link(ar):
    def missed(seed):
        results = fitted(processes.linked(200, processes.kinked, ar), seed, reps=99)
        x = np.quantile(results.model.endog[:, 1], 0.25 + 0.5 * (seed % 2))
        lower, upper = results.attractor.conf_int(x).iloc[0]
        return not lower <= processes.kinked(x) <= upper

    assert 0.01 <= np.mean([missed(seed) for seed in range(150)]) <= at_most(0.06, 150)


def test_bands_follow_the_data_and_are_saved(rates, tmp_path):
    attractor = InducedOrderCoint(rates * [1, -1, 1]).fit(1, reps=49, rng=3).attractor
    ends = attractor.conf_int()
    assert_allclose(ends.mean(axis=1), attractor.fittedvalues)
    assert ends.index.equals(rates.index)
    assert (attractor.conf_int(alpha=0.5)["upper"] < ends["upper"]).all()
    attractor.save(tmp_path / "file")
    assert smconon.load(tmp_path / "file").conf_int().equals(ends)
    assert not attractor.conf_int(rng=4).equals(ends)
    pair = InducedOrderCoint(rates.iloc[:, :2]).fit(1, reps=19).attractor
    assert pair.conf_int([-5, 5, 50])["lower"].isna().tolist() == [True, False, True]
