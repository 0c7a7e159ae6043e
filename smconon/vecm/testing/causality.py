"""Granger causality, in a VAR in levels with one spare lag (Toda and Yamamoto 1995).

The spare lag makes the Wald statistic χ² whatever the cointegrating rank, so no restriction on the
VECM enters.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.sample import check_size
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    hstack,
    least_squares,
    other_rows,
    triangular,
)
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.unrestricted.regression import VecmRegression


@dataclass(frozen=True)
class _FDistribution:
    """The F distribution, as the limit that a `Statistic` is compared with."""

    df: int
    df_resid: int

    @property
    def mean(self) -> float:
        return float(stats.f.mean(self.df, self.df_resid))

    def pvalue(self, statistic: float) -> float:
        return float(stats.f.sf(statistic, self.df, self.df_resid))

    def critical_value(self, signif: float) -> float:
        return float(stats.f.isf(signif, self.df, self.df_resid))


def granger_test(
    vecm: VecmRegression, caused: list[int], causing: list[int], settings: Settings
) -> Outcome:
    """The F test that the series at `causing` do not help to predict those at `caused`.

    The statistic is statsmodels'. Bootstrap samples come from the VAR in which the `caused`
    equations have no lag of the `causing` series, not even the spare one.
    """
    series = vecm.data.series
    n = vecm.data.n
    order = vecm.design.presample
    shared = np.hstack([vecm.design.outside[1:], vecm.inside[order + 1 :]])
    design = LagDesign(n, order, shared, shared[:, :0], weighted=vecm.design.weighted)
    needed = design.width + design.presample
    check_size(len(series), needed, design.width, "The test has one lag more than the model.")
    tested = [design.lags.start + lag * n + i for lag in range(order) for i in causing]
    kept = other_rows(design.changes.start, tested)
    limit = _FDistribution(len(tested) * len(caused), n * (design.nobs - design.changes.start))

    def columns(levels: Array) -> Array:
        """Each lag of the levels less the spare one, the spare one, and the levels."""
        lags = [levels[..., order + 1 - lag : -lag, :] for lag in range(1, order + 2)]
        spare = lags.pop()
        dependent = levels[..., order + 1 :, :] - spare
        rows = hstack(shared, *(x - spare for x in lags), spare, dependent)
        if design.weighted:
            rows *= np.sqrt(design.weights(rows))[..., None]
        return rows

    def statistic(levels: Array) -> Array:
        # With the tested lags last among the regressors, their rows of the factor hold what
        # they add to the fit.
        dependent = design.changes.start + np.array(caused)
        factor = triangular(columns(levels)[..., [*kept, *tested, *dependent]])
        rows = slice(len(kept), design.changes.start)
        count = len(caused)
        explained = divide_upper(factor[..., rows, -count:], factor[..., -count:, -count:])
        return design.nobs * (explained**2).sum(axis=(-2, -1)) / limit.df

    def null() -> WildBootstrap:
        regressors = design.columns(series)
        changes = regressors[:, design.changes]
        coefs = least_squares(regressors[:, : design.changes.start], changes)
        # Without the causing series' differences and level, none of their lags is left.
        others = [i for i in kept if i - design.levels.start not in causing]
        coefs[:, caused] = 0
        coefs[np.ix_(others, caused)] = least_squares(regressors[:, others], changes[:, caused])
        return WildBootstrap(design, coefs, series, design.residuals(series, coefs))

    value = Statistic(float(statistic(series)), limit.df, limit)
    extra_floats = 2 * design.nobs * design.width
    return bootstrap_test([value], null, statistic, settings, extra_floats)
