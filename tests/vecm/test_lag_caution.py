"""The modified AIC, and the caution on a trace test with too few lags."""

import re

import numpy as np
import pytest
from direct import likelihood_ratios, log_det, residuals, words
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from studies.processes import placebo

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.vecm.unrestricted.lag_order import compare_orders, with_most_lags

CAUTION = "may come from too few lags"
pytestmark = pytest.mark.filterwarnings("ignore::smconon.InferenceWarning")


def reversing_walks(seed):
    """Unrelated walks whose changes are mostly undone. A short VAR takes them for stationary."""
    shocks = np.random.default_rng(seed).normal(size=(250, 2))
    return lfilter([1, -0.8], [1, -1], shocks, axis=0)


@pytest.mark.parametrize("rank", [0, 1])
def test_the_modified_aic_against_its_formula(accounts, rank):
    y = accounts.to_numpy()
    changes = np.diff(y, axis=0)
    nobs = len(changes) - 4
    expected = []
    for order in range(5):
        lags = [changes[4 - lag : -lag] for lag in range(1, order + 1)]
        others = np.hstack([np.ones((nobs, 1)), *lags])
        trace = likelihood_ratios(changes[4:], y[4:-1], others)[2 - rank]
        fit = log_det(residuals(changes[4:], np.hstack([others, y[4:-1]])))
        expected.append(fit + 2 * (trace + 3 * (others.shape[1] + 3)) / nobs)
    model = CommonCycleVECM(accounts)
    orders = compare_orders(model._unrestricted(4), rank) if rank else model.select_order(4)
    assert_allclose(orders.ics["maic"], expected)
    assert orders.maic == np.argmin(expected)
    assert "MAIC" in repr(orders)


def test_a_model_with_non_linear_terms_has_no_modified_aic():
    assert CoNonLinearVECM(simulate.conon(200)).select_order(2).maic is None


def test_the_cautions_figures_are_those_of_the_fit_that_it_suggests():
    data = reversing_walks(0)
    results = CommonCycleVECM(data).fit(reps=99)
    for text in (words(results), words(results.coint_rank_test())):
        found = re.search(rf"{CAUTION}.*?\(p = ([\d.]+)\).*?k_ar_diff=(\d+)", text)
        longer = CommonCycleVECM(data, k_ar_diff=int(found[2]), coint_rank=0).fit(0, reps=99)
        test = longer.coint_rank_test()
        assert test.coint_rank < results.coint_rank
        pvalue = test.table.loc[test.coint_rank, "pvalue"]
        assert pvalue == pytest.approx(float(found[1]), abs=1e-3)
        assert CAUTION not in words(test)


def test_a_dummy_in_the_first_rows_does_not_stop_the_check():
    dummy = 1.0 * (np.arange(250) == 12)
    results = CommonCycleVECM(reversing_walks(0), dummy, coint_rank=0).fit(0, reps=99)
    test = results.coint_rank_test()
    assert CAUTION in words(test)
    assert int(re.search(r"k_ar_diff=(\d+)", words(test))[1]) < 12


def test_most_false_rejections_are_cautioned_and_few_true_ones():
    def outcomes(draw):
        for seed in range(80):
            model = CommonCycleVECM(draw(np.random.default_rng(seed)), coint_rank=0)
            test = model.fit(0, reps=19, rng=seed).coint_rank_test()
            if test.coint_rank:
                yield CAUTION in words(test)

    assert np.mean(list(outcomes(placebo("macro")))) > 0.5
    assert np.mean(list(outcomes(lambda rng: simulate.common_cycle(250, rng=rng)))) <= 0.1


def test_each_rejected_rank_is_checked_at_its_own_modified_aic():
    def cautioned_lags(seed):
        # One relation is real, and the second rests on too few lags.
        walks = reversing_walks(seed)
        data = np.c_[walks, walks[:, 0] + np.random.default_rng(seed).normal(size=(2, 250))[1]]
        model = CommonCycleVECM(data, coint_rank=0)
        text = words(model.fit(0, reps=19).coint_rank_test())
        found = re.search(r"modified AIC's (\d+) the trace test does not reject [^(]*1 ", text)
        if found:
            yield int(found[1]), compare_orders(with_most_lags(model._spec.vecm), 1).maic

    pairs = [pair for seed in range(6) for pair in cautioned_lags(seed)]
    assert pairs
    assert all(shown == expected for shown, expected in pairs)
