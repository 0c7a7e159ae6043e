"""Predictions from a formula take the data's own columns. Large predictions are refused."""

import copy
import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smconon
from smconon import DataWarning, InducedOrderCoint, simulate


@pytest.fixture
def data():
    data = simulate.induced_order(200)
    other = simulate.random_walks(200, rng=1)["y1"]
    return data.assign(x=np.exp(data["x"] / 5), z=other, era=np.repeat(["a", "b"], 100))


@pytest.mark.parametrize(
    "formula",
    ["y ~ np.log(x)", "y + np.log(x) ~ 1", "np.exp(y / 9) + center(x) ~ standardize(z)",
     "y ~ x + C(era)", "y ~ x"],
)  # fmt: skip
def test_the_data_predict_the_fitted_values(data, formula):
    results = InducedOrderCoint.from_formula(formula, data).fit(1)
    expected = results.fittedvalues
    for other in (results, copy.deepcopy(results), pickle.loads(pickle.dumps(results))):
        assert other.predict(data).equals(expected)
        # A few rows have another mean, and only one of the levels.
        assert_allclose(other.predict(data[150:].drop(columns="y")[::-1]), expected[150:][::-1])
        assert_allclose(other.predict(data.iloc[7]), expected[7])


def test_values_that_are_transformed_already(data):
    results = InducedOrderCoint.from_formula("y ~ np.log(x)", data).fit(1)
    expected, logs = results.fittedvalues, np.log(data["x"])
    assert results.predict(data["x"]).equals(expected)
    assert results.predict(logs, transform=False).equals(expected)
    assert results.predict(logs.to_frame("np.log(x)")).equals(expected)
    with pytest.warns(DataWarning, match=r"taken to be 'np.log\(x\)'"):
        assert_allclose(results.predict(logs.to_numpy()), expected)


def test_what_would_be_misread_is_refused(data):
    results, file = InducedOrderCoint.from_formula("y ~ np.log(x)", data).fit(1), io.BytesIO()
    results.save(file)
    loaded = smconon.load(file)
    for given in (data, data["x"]):
        with pytest.raises(ValueError, match="do not evaluate their formula"):
            loaded.predict(given)
    assert loaded.predict(np.log(data["x"]), transform=False).equals(results.fittedvalues)
    with pytest.raises(ValueError, match="looks at other rows"):
        InducedOrderCoint.from_formula("y ~ I(x / x.mean())", data).fit(1).predict(data[:9])


def test_limits_on_reps_times_steps():
    cycles = smconon.CommonCycleVECM(simulate.common_cycle(120), coint_rank=1).fit(1)
    logistic = smconon.CoNonLinearVECM(simulate.conon(500), transition="y3").fit(2).fit_transition()
    for request in (
        lambda: cycles.irf(10**5).conf_int(),
        lambda: cycles.fevd(100, reps=10**6).conf_int(),
        lambda: logistic.forecast(10**5),
        lambda: smconon.chebyshev_terms(10**6, 10**5),
    ):
        with pytest.raises(ValueError, match="the limit is 2 GiB"):
            request()
