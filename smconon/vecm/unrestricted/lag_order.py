"""Choosing the number of lagged differences."""

from dataclasses import replace

import numpy as np
from statsmodels.tsa.vector_ar.var_model import LagOrderResults

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, log_det_moments, triangular
from smconon.vecm.unrestricted.johansen import Johansen
from smconon.vecm.unrestricted.regression import VecmRegression

_ROWS_PER_REGRESSOR = 4
_MOST_REGRESSORS = 400


class LagOrder(LagOrderResults):
    """statsmodels' table of criteria, shown as that table."""

    @property
    def maic(self) -> int | None:
        """The modified AIC's choice, which a model with non-linear terms does not have."""
        return self.selected_orders.get("maic")

    def __repr__(self) -> str:
        return self.summary().as_text()


def _columns_of_lag(vecm: VecmRegression, lag: int) -> tuple[list[int], list[int]]:
    """The design's columns for one lag: of the conditioning series, and of the modelled ones."""
    design = vecm.design
    count = vecm.n_conditioning
    conditioning = design.lags.start - count * (design.presample - lag)
    modelled = design.lags.start + design.n_series * (lag - 1)
    return list(range(conditioning, conditioning + count)), list(
        range(modelled, modelled + design.n_series)
    )


def with_fewer_lags(vecm: VecmRegression, order: int) -> tuple[LagDesign, Array]:
    """The design and its factor for `order` lagged differences, on the same rows."""
    design = vecm.design
    lags = (_columns_of_lag(vecm, lag) for lag in range(order + 1, design.presample))
    later = [column for conditioning, modelled in lags for column in conditioning + modelled]
    n_outside = design.lags.start - vecm.n_conditioning * (design.k_ar_diff - order)
    shorter = replace(design, k_ar_diff=order, outside=design.outside[:, :n_outside])
    return shorter, triangular(np.delete(vecm.factor, later, axis=1))


def residual_factors(vecm: VecmRegression, with_own_lags: bool = True) -> Array:
    """The factors, (orders, n, n), of the residuals' moments at each order up to the design's."""
    design = vecm.design
    return _factors_by_order(vecm, list(range(design.width)[design.changes]), with_own_lags)


def _factors_by_order(vecm: VecmRegression, last: list[int], with_own_lags: bool = True) -> Array:
    """At each order, the factor of the columns `last`, with the other regressors partialled out.

    With the lags just before those columns, one QR decomposition serves every order.
    """
    design = vecm.design
    lags = [_columns_of_lag(vecm, lag) for lag in range(1, design.presample)]
    every_lag = [column for conditioning, modelled in lags for column in conditioning + modelled]
    if with_own_lags:
        used = every_lag
    else:
        used = [column for conditioning, _ in lags for column in conditioning]
    others = np.setdiff1d(np.arange(design.width), every_lag + last)
    factor = triangular(vecm.factor[:, [*others, *used, *last]])
    per_lag = len(used) // max(design.k_ar_diff, 1)
    explained = len(others) + per_lag * np.arange(design.presample)
    return np.array([triangular(factor[rows:, -len(last) :]) for rows in explained])


def _trace_statistics(vecm: VecmRegression, rank: int) -> Array:
    """The trace statistic for a null of `rank`, at each order."""
    design = vecm.design
    factors = _factors_by_order(vecm, list(range(design.long_run.start, design.width)))
    return Johansen.on_factor(design, factors).statistics(design.nobs, rank)[:, 0]


def count_regressors(vecm: VecmRegression, order: int) -> int:
    """The regressors in each equation of the unrestricted model with `order` lagged differences."""
    per_lag = len(vecm.level_names)
    return vecm.design.changes.start - per_lag * (vecm.design.k_ar_diff - order)


def compare_orders(vecm: VecmRegression, rank: int = 0) -> LagOrder:
    """The criteria for every order up to the design's, on the design's rows.

    The modified AIC (Qu and Perron 2007) is for a trace test of `rank`.
    """
    n = vecm.design.n_series
    nobs = vecm.design.nobs
    criteria: dict[str, list[float]] = {"aic": [], "bic": [], "hqic": [], "fpe": []}
    for order, factor in enumerate(residual_factors(vecm)):
        log_det = float(log_det_moments(factor)) - n * np.log(nobs)
        regressors = count_regressors(vecm, order)
        share = n * regressors / nobs
        criteria["aic"].append(log_det + 2 * share)
        criteria["bic"].append(log_det + np.log(nobs) * share)
        criteria["hqic"].append(log_det + 2 * np.log(np.log(nobs)) * share)
        criteria["fpe"].append(log_det + n * np.log((nobs + regressors) / (nobs - regressors)))
    if not vecm.design.n_terms:
        criteria["maic"] = list(criteria["aic"] + 2 * _trace_statistics(vecm, rank) / nobs)
    chosen = {name: int(np.argmin(values)) for name, values in criteria.items()}
    with np.errstate(over="ignore"):
        criteria["fpe"] = list(np.exp(criteria["fpe"]))
    return LagOrder(criteria, chosen, vecm=True)


def with_most_lags(vecm: VecmRegression) -> VecmRegression | None:
    """The same model with as many lags as are worth considering, if that is more than it has.

    That is Schwert's (1989) number, unless the regressors would be too many for the rows.
    """
    design = vecm.design
    rows = len(vecm.data.series)
    spare = min(rows // _ROWS_PER_REGRESSOR, _MOST_REGRESSORS) - count_regressors(vecm, 0)
    most = min(int(12 * (rows / 100) ** 0.25), spare // len(vecm.level_names))
    for order in range(most, design.k_ar_diff, -1):
        longer = vecm.with_lags(order)
        # A dummy for one of the first dates vanishes when those serve only as lags.
        if not longer.is_collinear:
            return longer
    return None
