"""On data where a null is false, the process drawn from obeys it, and the test rejects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.special import expit

from smconon import CommonCycleVECM, CoNonLinearVECM, simulate
from smconon.inference.wild import WildBootstrap
from smconon.numerics.recursion import recurse

REPS = 39
SMALLEST = 1 / (REPS + 1)


@pytest.fixture
def processes(monkeypatch):
    """Every process that is drawn from, in order."""
    recorded, experiment = [], WildBootstrap.experiment

    def recording(self, *args):
        recorded.append(self)
        return experiment(self, *args)

    monkeypatch.setattr(WildBootstrap, "experiment", recording)
    return recorded


def rank(matrix):
    return np.linalg.matrix_rank(matrix, 1e-8)


def levels(process):
    return process.coefs[process.design.levels]


def lags(process):
    return process.coefs[process.design.lags]


def cofeatures(process):
    """The combinations of the changes that the non-linear part never moves."""
    if process.feedback is None:
        return np.eye(process.design.n_series)
    return null_space(process.feedback(0, process.levels), 1e-8)


def two_components(nobs):
    def feedback(_, lagged):
        return -1.2 * lagged * expit(3 * lagged) * [1, 1, 0]

    shocks = np.random.default_rng(0).normal(size=(1, nobs, 3))
    return recurse(0.8 * np.eye(3)[None], np.zeros((1, 3)), shocks, feedback)[0]


def test_number_of_non_linear_components(processes):
    table = CoNonLinearVECM(two_components(600)).fit(1, reps=REPS).rank_test().table
    assert [cofeatures(process).shape[1] for process in processes] == [1, 2, 3]
    for column in ("pvalue", "pvalue_next"):
        assert table[column].tolist()[1:] == [SMALLEST, SMALLEST]
    # The series are stationary, so each bootstrap agrees with its own limit.
    limits = CoNonLinearVECM(two_components(600)).fit(1, inference="asymptotic").rank_test().table
    for column in ("critical_value", "critical_value_next"):
        assert_allclose(table[column][1:], limits[column][1:], rtol=0.35)


@pytest.mark.parametrize("H", [[[1, 0, 0.5], [0, 1, -1]], [[1, 0, 0.5]]])
def test_restriction_on_the_relations(processes, H):
    test = CoNonLinearVECM(simulate.conon(600)).fit(2, reps=REPS).test_restriction(np.transpose(H))
    (process,) = processes
    relations = levels(process) @ cofeatures(process)
    assert rank(relations) == rank(np.hstack([relations, np.transpose(H)])) == 2
    assert test.pvalue == SMALLEST


def test_cointegration_among_the_relations(processes):
    table = CoNonLinearVECM(simulate.conon(600)).fit(2, reps=REPS).coint_rank_test().table
    assert [cofeatures(process).shape[1] for process in processes] == [2, 2]
    assert [rank(p.coefs[p.design.long_run] @ cofeatures(p)) for p in processes] == [0, 1]
    assert table["pvalue"].tolist() == [SMALLEST, SMALLEST]


@pytest.mark.parametrize("drift", [0, 0.5])
def test_the_linear_null_keeps_unit_roots_and_only_a_real_drift(processes, drift):
    shocks = np.random.default_rng(0).normal(size=(200, 3))
    CoNonLinearVECM((shocks - shocks.mean(axis=0) + drift).cumsum(axis=0)).fit(reps=REPS)
    assert rank(levels(processes[0])) == 0
    assert_allclose(processes[0].design.forcing(processes[0].coefs), drift, rtol=0.5, atol=1e-12)


@pytest.fixture(scope="module")
def three_cycles():
    """One cointegrating relation, and no cofeature of either form."""
    pi, gamma = np.outer([-0.4, 0.3, 0], [1, -1, 0]), np.diag([0.5, -0.4, 0.6])
    shocks = np.random.default_rng(0).normal(size=(1, 400, 3))
    return recurse(np.array([np.eye(3) + pi + gamma, -gamma]), np.zeros((2, 3)), shocks)[0]


@pytest.mark.parametrize(
    ("form", "method", "options"),
    [
        ("strong", "two-step", {}),
        ("strong", "joint", {}),
        ("weak", "two-step", {}),
        ("strong", "two-step", {"statistic": "wald", "cov_type": "HC0"}),
    ],
)
def test_number_of_cycles(processes, three_cycles, form, method, options):
    results = CommonCycleVECM(three_cycles, coint_rank=1, form=form).fit(1, method=method)
    table = results.rank_test(reps=REPS, **options).table
    for count, process in zip(table.index, processes, strict=True):
        assert (rank(lags(process)), rank(levels(process))) == (3 - count, 1)
        if form == "strong":
            assert rank(np.vstack([lags(process), levels(process)])) == 3 - count
    assert (table["pvalue"] == SMALLEST).all()


@pytest.mark.parametrize("method", ["two-step", "joint"])
def test_restriction_on_the_cofeatures(processes, method):
    results = CommonCycleVECM(simulate.common_cycle(400), coint_rank=1).fit(2, method=method)
    test = results.test_restriction("y1 + y3", reps=REPS)
    slopes = np.vstack([lags(processes[0]), levels(processes[0])])
    assert_allclose(slopes @ [1, 0, 1], 0, atol=1e-10)
    assert (rank(slopes), test.pvalue) == (1, SMALLEST)


@pytest.mark.parametrize("form", ["strong", "weak"])
def test_strong_form(processes, three_cycles, form):
    results = CommonCycleVECM(three_cycles, coint_rank=1, form=form).fit(2)
    assert results.test_strong_form(reps=REPS).pvalue == SMALLEST
    assert rank(np.vstack([lags(processes[0]), levels(processes[0])])) == 1


def test_cointegrating_rank(processes):
    data = np.random.default_rng(0).normal(size=(200, 3))
    table = CommonCycleVECM(data, coint_rank=3).fit(0).coint_rank_test(reps=REPS).table
    assert [rank(levels(process)) for process in processes] == [0, 1, 2]
    assert (table[["pvalue", "pvalue_max"]] == SMALLEST).all(axis=None)
    assert (table["critical_value_max"] < table["critical_value"]).tolist() == [True, True, False]


def test_the_cycles_null_has_no_more_relations_than_the_data_show(processes, three_cycles):
    CommonCycleVECM(three_cycles, coint_rank=2).fit(reps=REPS)
    assert rank(levels(processes[0])) == 1
    CommonCycleVECM(three_cycles, beta=["y1 - y2", "y3"]).fit(reps=REPS)
    assert rank(levels(processes[1])) == 2
