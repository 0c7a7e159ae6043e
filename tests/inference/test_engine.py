import sys

import numpy as np
import pytest
from direct import MODELS, build
from numpy.testing import assert_array_equal
from scipy import stats

from smconon import CommonCycleVECM, InferenceWarning
from smconon.inference import engine
from smconon.inference.distributions import Simulated, WeightedChiSquare
from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.inference.settings import Settings


def test_noise_has_the_stated_distributions():
    noise = Noise(0, 0, 200)
    assert stats.kstest(noise.normal(10, 10).ravel(), "norm").pvalue > 0.01
    signs = noise.signs(100).astype(float)
    assert set(signs.ravel()) == {-1, 1}
    assert np.abs(signs.T @ signs / 200 - np.eye(100)).max() < 0.4
    assert stats.chisquare(np.bincount(noise.positions(7, 50).ravel())).pvalue > 0.01


@pytest.mark.parametrize("cls", MODELS)
def test_results_depend_on_the_seed_alone(rates, cls, monkeypatch):
    def table(**options):
        results = build(cls, rates).fit(1, inference="bootstrap", reps=59, **options)
        return results.rank_test().table[["pvalue", "critical_value"]].to_numpy()

    state = np.random.get_state()[1].copy()  # noqa: NPY002
    expected = table()
    assert not np.array_equal(table(rng=1), expected)
    assert not np.array_equal(table(rng=None), table(rng=None))
    assert_array_equal(table(rng=np.random.default_rng(3)), table(rng=np.random.default_rng(3)))
    monkeypatch.setattr(engine, "chunk_size", lambda _: 7)
    chunked = table()
    np.testing.assert_allclose(chunked, expected, rtol=1e-7)
    assert_array_equal(table(n_jobs=2), chunked)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("cls", MODELS)
def test_fit_with_a_count_simulates_nothing(rates, cls, monkeypatch):
    monkeypatch.delattr(engine, "_run_chunk")
    assert build(cls, rates).fit(1, inference="bootstrap").n_vectors == 1


def test_fit_stops_at_the_choice_and_summary_repeats_nothing(accounts, monkeypatch):
    runs, run = [], Settings.run
    monkeypatch.setattr(Settings, "run", lambda *args: runs.append(1) or run(*args))
    results = CommonCycleVECM(accounts, coint_rank=1).fit(reps=99)
    assert (results.n_vectors, len(runs)) == (2, 1)
    results.summary()
    assert (len(results.rank_test().table), len(runs)) == (2, 2)


@pytest.mark.parametrize("left_tail", [False, True])
@pytest.mark.parametrize("reps", [19, 50, 99])
def test_pvalue_and_critical_value_agree(left_tail, reps):
    null = Simulated(np.random.default_rng(0).integers(0, 30, reps).astype(float), left_tail)
    for signif in (0.01, 0.05, 0.29):
        critical = null.critical_value(signif)
        for value in np.arange(-1, 31, 0.5):
            beyond = value < critical if left_tail else value > critical
            assert beyond == (null.pvalue(value) <= signif)
    assert null.pvalue(-1 if left_tail else 99) == 1 / (reps + 1)


def test_failures_are_counted_and_count_against_rejection():
    def statistic(samples):
        if (samples < 0.05).any():
            raise np.linalg.LinAlgError
        return np.where(samples > 0.95, np.inf, samples)

    settings, uniform = Settings("bootstrap", reps=199), Noise(0, 0, 199).uniform()
    failures = np.count_nonzero(np.abs(uniform - 0.5) > 0.45)
    with pytest.warns(InferenceWarning, match=f"{failures} of 199 replications failed"):
        draws = settings.run(Experiment(lambda noise: noise.uniform(), statistic, 1))[:, 0]
    outcome = settings.compare_with_null(2.0, 1, None, draws)
    assert (outcome.failed, outcome.pvalue) == (failures, (1 + failures) / 200)
    assert "failed" in outcome.notes[0]


def test_too_few_replications_for_the_level(accounts):
    with pytest.warns(InferenceWarning, match="Use reps=99 or more"):
        CommonCycleVECM(accounts, coint_rank=1).fit(reps=50, signif=0.01)


@pytest.mark.parametrize("df", [1, 2, 7, 300])
def test_weighted_chi_square(df):
    null = WeightedChiSquare(np.full(df, 0.3))
    for pvalue in (0.999, 0.5, 0.05, 1e-6):
        assert null.pvalue(0.3 * stats.chi2.isf(pvalue, df)) == pytest.approx(pvalue, abs=2e-8)
    assert null.critical_value(0.05) == pytest.approx(0.3 * stats.chi2.isf(0.05, df))
    assert null.pvalue(1e7) == pytest.approx(0, abs=2e-8)


def test_an_interrupt_leaves_the_results_usable(accounts, monkeypatch):
    def interrupted(experiment, seed, first, count):
        if first:
            raise KeyboardInterrupt
        return run(experiment, seed, first, count)

    model, run = CommonCycleVECM(accounts, coint_rank=1), engine._run_chunk
    results = model.fit(1)
    with monkeypatch.context() as patch:
        patch.setattr(engine, "_run_chunk", interrupted)
        with pytest.raises(KeyboardInterrupt):
            results.summary()
    assert str(results.summary()) == str(model.fit(1).summary())


def test_workers_without_joblib(accounts, monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    with pytest.raises(ImportError, match="pip install joblib"):
        CommonCycleVECM(accounts, coint_rank=1).fit(n_jobs=2)
