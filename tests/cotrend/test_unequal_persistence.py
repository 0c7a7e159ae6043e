"""The shared null of the restriction tests, where the co-trending combinations differ."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from smconon import NonparamCotrend

# Bierens (2000), Table 1: the 95% quantile for one vector, which holds for white errors.
LIMIT = 0.4658


def critical_value(seed):
    shocks = np.random.default_rng(seed).normal(size=(300, 3))
    columns = {
        "white": shocks[:, 0],
        "persistent": lfilter([1], [1, -0.9], shocks[:, 1]),
        "shifted": shocks[:, 2] + 5 * (np.arange(300) >= 150),
    }
    results = NonparamCotrend(pd.DataFrame(columns)).fit(2, reps=199)
    return results.test_restriction("persistent").critical_value


def test_one_vector_is_held_against_the_more_persistent_combination():
    assert np.median([critical_value(seed) for seed in range(15)]) > 1.25 * LIMIT
