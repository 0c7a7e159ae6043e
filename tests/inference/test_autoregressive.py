import numpy as np
import pytest
from numpy.testing import assert_allclose

from smconon.inference.autoregressive import resample_autoregression
from smconon.inference.noise import Noise

NOBS, REPS = 70, 4


def direct_path(coefs, shocks, signs, forcing, initial):
    rows = list(initial)
    for shock, sign, fixed in zip(shocks, signs, forcing, strict=True):
        lags = sum(np.dot(coef, rows[-lag]) for lag, coef in enumerate(coefs, start=1))
        rows.append(lags + fixed + sign * shock)
    return rows[len(initial) :]


@pytest.mark.parametrize("from_zero", [True, False])
@pytest.mark.parametrize(
    ("order", "row_shape"), [(0, ()), (1, ()), (3, ()), (2, (1,)), (1, (2,)), (3, (2,))]
)
def test_samples_match_a_direct_loop(order, row_shape, from_zero):
    rng = np.random.default_rng(0)
    coefs = rng.uniform(-0.3, 0.3, (order, *row_shape, *row_shape))
    shocks = rng.normal(size=(NOBS, *row_shape))
    forcing = np.zeros_like(shocks)
    initial = np.zeros((order, *row_shape))
    options = {}
    if not from_zero:
        forcing = rng.normal(size=forcing.shape)
        initial = rng.normal(size=initial.shape)
        options = {"forcing": forcing, "initial": initial}

    samples = resample_autoregression(coefs, shocks, Noise(5, 0, REPS), **options)

    signs = Noise(5, 0, REPS).signs(NOBS)
    expected = [direct_path(coefs, shocks, row, forcing, initial) for row in signs]
    assert samples.shape == (REPS, *shocks.shape)
    assert_allclose(samples, expected, atol=1e-12)
