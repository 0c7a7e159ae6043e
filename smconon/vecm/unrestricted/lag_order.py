"""Choosing the number of lagged differences."""

from dataclasses import replace

import numpy as np
from statsmodels.tsa.vector_ar.var_model import LagOrderResults

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, log_det_moments, triangular
from smconon.vecm.unrestricted.regression import VecmRegression


class LagOrder(LagOrderResults):
    """statsmodels' table of criteria, shown as that table."""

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
    """The factors, (orders, n, n), of the residuals' moments at each order up to the design's.

    With the lags last among the regressors, one QR decomposition serves every order.
    """
    design = vecm.design
    n = vecm.design.n_series
    lags = [_columns_of_lag(vecm, lag) for lag in range(1, design.presample)]
    every_lag = [column for conditioning, modelled in lags for column in conditioning + modelled]
    if with_own_lags:
        used = every_lag
    else:
        used = [column for conditioning, _ in lags for column in conditioning]
    others = np.setdiff1d(np.arange(design.changes.start), every_lag)
    changes = np.arange(design.changes.start, design.width)
    factor = triangular(vecm.factor[:, [*others, *used, *changes]])
    per_lag = len(used) // max(design.k_ar_diff, 1)
    explained = len(others) + per_lag * np.arange(design.presample)
    return np.array([triangular(factor[rows:, -n:]) for rows in explained])


def count_regressors(vecm: VecmRegression, order: int) -> int:
    """The regressors in each equation of the unrestricted model with `order` lagged differences."""
    per_lag = len(vecm.level_names)
    return vecm.design.changes.start - per_lag * (vecm.design.k_ar_diff - order)


def compare_orders(vecm: VecmRegression) -> LagOrder:
    """The criteria for every order up to the design's modelled, on the design's rows."""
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
    chosen = {name: int(np.argmin(values)) for name, values in criteria.items()}
    with np.errstate(over="ignore"):
        criteria["fpe"] = list(np.exp(criteria["fpe"]))
    return LagOrder(criteria, chosen, vecm=True)
