"""What the simulated null keeps of the data, what it leaves out, and its size."""

import numpy as np
import pytest
from direct import at_most
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata
from studies.processes import drifting, jumping, leading, noisy, placebo, process, sticky, walks

from smconon import InducedOrderCoint, simulate
from smconon.induced.nulls.default import fit_walks
from smconon.induced.statistics import centred_ranks
from smconon.inference.noise import Noise


def ranks_and_samples(draw, drift=True, count=40):
    ranks = centred_ranks(np.asarray(draw(np.random.default_rng(0))).T)
    return ranks, fit_walks(ranks, drift).draw(Noise(0, 0, count))


def sign_moments(ranks, lag):
    """The mean product of each series' sign of change with each one's, `lag` periods before."""
    signs = np.sign(np.diff(ranks))
    products = signs[..., lag:] @ signs[..., : signs.shape[-1] - lag].swapaxes(-1, -2)
    return products.reshape(-1, *products.shape[-2:]).mean(axis=0) / signs.shape[-1]


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize(
    ("draw", "lags"),
    [
        (walks(5000, correlation=0.6, ar=0.5), [0, 1, 2]),
        (walks(5000, 3, correlation=0.4), [0, 1]),
        (noisy(walks(5000, correlation=0.6)), [0, 1, 2]),
        (leading(1, nobs=5000), [0, 1, 2]),
        (leading(6, nobs=5000), [0, 5, 6, 7]),
    ],
)
def test_samples_move_like_the_data(draw, lags, drift):
    ranks, samples = ranks_and_samples(draw, drift, 8)
    for lag in lags:
        # The data's own moments have a standard error of 0.014.
        assert_allclose(sign_moments(samples, lag), sign_moments(ranks, lag), atol=0.05)


@pytest.mark.parametrize(
    ("draw", "expected"),
    [
        (walks(20_000, correlation=0.6, ar=0.5), 0.6),
        (walks(20_000, correlation=0.6, drift=0.5), 0.6),
        (leading(4, nobs=20_000), 0.8),
        (noisy(walks(20_000, correlation=0.6)), 0.6),
        (sticky(walks(20_000, correlation=0.6)), 0.6),
    ],
)
def test_the_long_run_correlation_is_the_true_one(draw, expected):
    # Beneath noise, one estimate has a standard error of 0.05.
    samples = (np.asarray(draw(np.random.default_rng(seed))).T for seed in range(10))
    found = [fit_walks(centred_ranks(sample), True).dependence() for sample in samples]
    assert np.mean(found) == pytest.approx(expected, abs=0.05)


def test_samples_have_the_datas_ties():
    ranks, samples = ranks_and_samples(lambda rng: walks(250)(rng).round())
    assert len(np.unique(ranks[0])) < 50
    assert (np.sort(samples) == np.sort(ranks)).all()


def test_samples_rise_as_often_as_the_data():
    def rises(ranks):
        return (np.diff(ranks) > 0).mean(axis=-1)

    # With under 60 rows, the drift is read from one-period changes.
    ranks, samples = ranks_and_samples(drifting(0.8, -0.3, 0, nobs=59))
    assert_array_equal(rises(samples), np.tile(rises(ranks), (40, 1)))
    driftless = ranks_and_samples(drifting(0.8, -0.3, 0, nobs=59), drift=False)[1]
    assert_allclose(rises(driftless).mean(axis=0), 0.5, atol=0.04)


def test_a_correlation_read_from_few_signs_varies_between_samples():
    _, samples = ranks_and_samples(walks(250, correlation=0.9), drift=False, count=2000)
    signs = np.sign(np.diff(samples))
    disagreements = (signs[:, 0] != signs[:, 1]).sum(axis=-1)
    # The error in the rate adds as much again to the variance of a binomial count.
    binomial = disagreements.mean() * (1 - disagreements.mean() / 249)
    assert disagreements.var() / binomial == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("size", [12, 1000])
def test_samples_jump_with_the_data(size):
    changes = np.diff(ranks_and_samples(jumping(drifting(-0.1, -0.1), size))[1]).mean(axis=0)
    assert changes.argmax(axis=1).tolist() == [124, 124]
    assert (changes[:, 124] > 40).all()


@pytest.mark.parametrize("weights", [[1], [1, -1]])
def test_samples_have_no_link_where_the_data_do(weights, null_samples):
    model = InducedOrderCoint(simulate.induced_order(2000, weights=weights), statistic="cvm")
    results = model.fit(1, reps=39)
    for test in (results.rank_test, lambda: results.test_restriction([1, *np.negative(weights)])):
        assert null_samples(test)[1].min() > results.statistic
    assert results.pvalue <= 0.05


def test_a_restriction_keeps_its_weights_in_every_sample(null_samples):
    # These drifts keep the series in their order and direction within the samples.
    data = drifting(3, 0.3, 2, nobs=100)(np.random.default_rng(0))
    results = InducedOrderCoint(data, drift=False).fit(1, reps=19)
    samples, draws = null_samples(lambda: results.test_restriction([1, -1, 2]))
    index = rankdata(samples[:, 1] - 2 * samples[:, 2], axis=-1) - 50.5
    assert_allclose(draws, np.abs(samples[:, 0] - index).max(axis=-1) / 100)


def rejections(draw, samples):
    fits = (
        InducedOrderCoint(draw(np.random.default_rng(seed))).fit(0, reps=19, rng=seed)
        for seed in range(samples)
    )
    return np.mean([results.pvalue <= 0.05 for results in fits])


@pytest.mark.parametrize(
    "draw",
    [
        placebo("macro"),
        placebo("rates"),
        drifting(0.25, 0.25, 0.25),
        leading(3),
        jumping(walks(250, correlation=0.6), 100),
        walks(250, correlation=0.99999),
        walks(100, correlation=0.8, ar=0.9),
    ],
)
def test_size_on_real_and_hard_data(draw):
    assert rejections(draw, 150) <= at_most(0.07, 150)


def test_power_with_drift():
    assert rejections(process(simulate.induced_order, 250, drift=0.25), 150) > 0.4
