"""Granger and instantaneous causality, in a VAR in levels. No restriction on the VECM enters.

Granger's test has one spare lag, which makes its Wald statistic χ² whatever the cointegrating rank
(Toda and Yamamoto 1995).
"""

from dataclasses import dataclass
from itertools import product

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
    unit_columns,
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


def _var_design(vecm: VecmRegression, spare_lags: int) -> LagDesign:
    """The VAR in levels, with the terms inside the relations as ordinary regressors at t."""
    order = vecm.design.k_ar_diff + spare_lags
    shared = np.hstack([vecm.design.outside[spare_lags:], vecm.inside[order + 1 :]])
    return LagDesign(vecm.data.n, order, shared, shared[:, :0], weighted=vecm.design.weighted)


def granger_limit(vecm: VecmRegression, n_caused: int, n_causing: int) -> _FDistribution:
    design = _var_design(vecm, spare_lags=1)
    df_resid = design.n_series * (design.nobs - design.changes.start)
    return _FDistribution(design.k_ar_diff * n_causing * n_caused, df_resid)


def instantaneous_test(vecm: VecmRegression, group: list[int]) -> float:
    """The Wald statistic for no covariance between the errors of a group and of the others."""
    design = _var_design(vecm, spare_lags=0)
    factor = triangular(design.columns(vecm.data.series))[design.changes, design.changes]
    unit = unit_columns(factor)
    correlation = unit.T @ unit
    i, j = np.array(list(product(group, other_rows(design.n_series, group)))).T
    # For normal errors, the estimates of σ(i,j) and σ(k,l) covary by σ(i,k)σ(j,l) + σ(i,l)σ(j,k).
    crossed = correlation[np.ix_(i, j)]
    covariance = correlation[np.ix_(i, i)] * correlation[np.ix_(j, j)] + crossed * crossed.T
    tested = correlation[i, j]
    return float(design.nobs * tested @ np.linalg.solve(covariance, tested))


def granger_test(
    vecm: VecmRegression, caused: list[int], causing: list[int], settings: Settings
) -> Outcome:
    """The F test that the series at `causing` do not help to predict those at `caused`.

    The statistic is statsmodels'. Bootstrap samples come from the VAR in which the `caused`
    equations have no lag of the `causing` series, not even the spare one.
    """
    series = vecm.data.series
    n = vecm.data.n
    design = _var_design(vecm, spare_lags=1)
    order = design.k_ar_diff
    needed = design.width + design.presample
    check_size(len(series), needed, design.width, "The test has one lag more than the model.")
    tested = [design.lags.start + lag * n + i for lag in range(order) for i in causing]
    kept = other_rows(design.changes.start, tested)
    limit = granger_limit(vecm, len(caused), len(causing))

    def columns(levels: Array) -> Array:
        """Each lag of the levels less the spare one, the spare one, and the levels."""
        lags = [levels[..., order + 1 - lag : -lag, :] for lag in range(1, order + 2)]
        spare = lags.pop()
        dependent = levels[..., order + 1 :, :] - spare
        rows = hstack(design.outside, *(x - spare for x in lags), spare, dependent)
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
