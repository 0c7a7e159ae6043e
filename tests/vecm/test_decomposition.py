from itertools import product

import numpy as np
import pytest
from direct import CASES
from numpy.testing import assert_allclose

from smconon import CommonCycleVECM, EstimationWarning, simulate


def long_run_limit(results, levels, row, exog_ahead=0.0, horizon=400):
    """The forecast from `row`, less the growth of a path that has long forgotten its start."""
    k = results.model.k_ar_diff
    alpha, beta, gamma = (x.to_numpy() for x in (results.alpha, results.beta, results.gamma))

    def step(path, t):
        values = {"const": 1, "trend": t, "x1": exog_ahead}
        values |= {f"season{s + 1}": ((t - 1) % 4 == s) - 0.25 for s in range(3)}
        inside = [{"const": 1, "trend": t - 1}[name] for name in results.det_coef_coint.index]
        correction = beta.T @ path[-1] + np.dot(inside, constants)
        lags = np.ravel([path[-i] - path[-i - 1] for i in range(1, k + 1)])
        path.append(
            path[-1]
            + alpha @ correction
            + gamma @ lags
            + det @ [values[name] for name in det_names]
        )

    constants, det, det_names = (
        results.det_coef_coint.to_numpy(),
        results.det_coef.to_numpy(),
        list(results.det_coef),
    )
    forecast, steady = list(levels[: row + 1]), [np.zeros(3)] * (k + 1)
    for t in range(row + 2 - horizon, row + 2 + horizon):
        step(steady, t)
        if t > row + 1:
            step(forecast, t)
    return forecast[-1] - (steady[-1] - steady[-1 - horizon])


@pytest.mark.parametrize(("case", "lags", "seasons"), list(product(CASES, (0, 2), (0, 4))))
def test_permanent_is_the_long_run_forecast(case, lags, seasons):
    data = simulate.common_cycle(200)
    results = CommonCycleVECM(
        data, deterministic=case, k_ar_diff=lags, seasons=seasons, coint_rank=1
    ).fit(2)
    parts = results.decompose()
    for row in (50, 199):
        assert_allclose(
            parts.permanent.loc[row], long_run_limit(results, data.to_numpy(), row), atol=1e-7
        )
    assert_allclose(parts.permanent + parts.transitory, data[lags + 1 :], atol=1e-12)
    assert_allclose(parts.transitory @ results.vectors, 0, atol=1e-10)
    assert_allclose(parts.cycles @ parts.loadings.T, parts.transitory, atol=1e-10)
    # What β leaves of the permanent part is deterministic: a line and seasonals.
    relation = (parts.permanent @ results.beta).to_numpy()
    assert_allclose(np.diff(relation[4:] - relation[:-4], axis=0), 0, atol=1e-9)


@pytest.mark.parametrize(
    ("form", "count", "cycles"),
    [("strong", 0, 3), ("strong", 1, 2), ("weak", 2, 2), ("weak", 3, 1)],
)
def test_cycles_span_the_transitory_parts_in_any_units(form, count, cycles):
    data, units = simulate.common_cycle(200), np.array([1e-8, 1, 1e12])
    plain, scaled = (
        CommonCycleVECM(x, coint_rank=1, form=form).fit(count).decompose()
        for x in (data, data * units)
    )
    assert scaled.cycles.shape[1] == cycles
    assert_allclose(scaled.cycles @ scaled.loadings.T / units, plain.transitory, atol=1e-8)


def test_exog_needs_a_stated_future():
    data, dummy = simulate.common_cycle(200), 1.0 * (np.arange(200) > 100)
    results = CommonCycleVECM(data, dummy, coint_rank=1).fit(2)
    with pytest.raises(ValueError, match="expected future of 'x1'"):
        results.decompose()
    for treatment, ahead in [("hold", 1.0), ("zero", 0.0)]:
        expected = long_run_limit(results, data.to_numpy(), 150, ahead)
        assert_allclose(results.decompose(exog=treatment).permanent.loc[150], expected, atol=1e-7)


def test_an_unstable_system_is_refused():
    data = simulate.random_walks(100, 2) + 1.08 ** np.arange(100)[:, None] * [1, 0]
    with pytest.raises(ValueError, match="unstable"):
        CommonCycleVECM(data, coint_rank=1).fit(0).decompose()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"beta": ["realcons - realgdp", "realinv - realgdp"]}, "root of 0.995, which 201 rows"),
        ({"coint_rank": 3}, "root of 0.998"),
        ({"coint_rank": 3, "deterministic": "coli"}, "at full rank.*largest root is 0.965"),
    ],
)
def test_a_transitory_part_that_is_no_cycle_is_named(accounts, options, message):
    with pytest.warns(EstimationWarning, match=message):
        parts = CommonCycleVECM(accounts, **options).fit(0).decompose()
    assert "means little" in str(parts.summary())


def test_a_constant_that_is_expected_to_vanish_is_named():
    data = simulate.common_cycle(200) + np.array([50, 0, 0])
    results = CommonCycleVECM(data, np.ones(200), deterministic="n", coint_rank=1).fit(0)
    with pytest.warns(EstimationWarning, match="more than its standard deviation"):
        results.decompose(exog="zero")
    expected = CommonCycleVECM(data, coint_rank=1).fit(0).decompose()
    assert_allclose(results.decompose(exog="hold").transitory, expected.transitory, atol=1e-8)


def test_stationary_series_decompose_at_full_rank():
    data = np.random.default_rng(0).normal(size=(200, 2))
    parts = CommonCycleVECM(data, coint_rank=2).fit(0).decompose()
    assert_allclose(parts.permanent - data.mean(axis=0), 0, atol=0.05)


def test_random_walks_have_no_cycle():
    parts = CommonCycleVECM(simulate.random_walks(50), coint_rank=0, k_ar_diff=0).fit().decompose()
    assert parts.cycles.shape == (49, 0)
    assert not parts.transitory.any(axis=None)
