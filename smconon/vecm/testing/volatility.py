"""What a summary says of the shocks' variance: that it changes, or how the rows are weighted."""

import math

import numpy as np
from scipy import stats

from smconon.numerics.volatility import squared_shocks
from smconon.vecm.unrestricted.regression import VecmRegression

# A change is clear if it is both certain and large.
_SIGNIF = 0.001
_LEAST_RATIO = 3.0


def described_weights(vecm: VecmRegression) -> str:
    """The summary's line on the weights, which is empty if there are none."""
    if not vecm.design.weighted:
        return ""
    return f"inverse local variance, from {vecm.weights.min():.2f} to {vecm.weights.max():.2f}"


def notes_on_volatility(vecm: VecmRegression) -> list[str]:
    """A line that names the option, if the rows are not weighted and the variance clearly changes.

    The sample is cut into stretches as long as the weights' window. Kruskal and Wallis's test
    compares the ranks of their squared shocks, so one outlier is not taken for a loud stretch.
    """
    design = vecm.design
    count = math.isqrt(design.nobs) // 2
    if design.weighted or count < 2:
        return []
    squares = squared_shocks(design.without_terms(vecm.columns()), design.n_series)
    stretches = np.array_split(squares, count)
    variances = [stretch.mean() for stretch in stretches]
    if max(variances) < _LEAST_RATIO * min(variances):
        return []
    if stats.kruskal(*stretches).pvalue > _SIGNIF:
        return []
    return ["The shocks' variance changes over time, so weights='volatility' may gain power."]
