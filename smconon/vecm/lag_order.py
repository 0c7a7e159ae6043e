"""Choosing the number of lagged differences."""

import numpy as np
from statsmodels.tsa.vector_ar.var_model import LagOrderResults

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, log_det_moments, triangular


class LagOrder(LagOrderResults):
    """statsmodels' table of criteria, shown as that table."""

    def __repr__(self) -> str:
        return self.summary().as_text()


def with_fewer_lags(design: LagDesign, factor: Array, order: int) -> Array:
    """The factor for `order` lagged differences, on the same rows."""
    later = np.s_[design.lags.start + order * design.n_series : design.lags.stop]
    return triangular(np.delete(factor, later, axis=1))


def compare_orders(design: LagDesign, factor: Array) -> LagOrder:
    """The criteria for every order up to the design's own, on the design's rows."""
    n, nobs = design.n_series, design.nobs
    criteria: dict[str, list[float]] = {"aic": [], "bic": [], "hqic": [], "fpe": []}
    for order in range(design.k_ar_diff + 1):
        kept = with_fewer_lags(design, factor, order)
        log_det = float(log_det_moments(kept[-n:, -n:])) - n * np.log(nobs)
        regressors = kept.shape[1] - n
        share = n * regressors / nobs
        criteria["aic"].append(log_det + 2 * share)
        criteria["bic"].append(log_det + np.log(nobs) * share)
        criteria["hqic"].append(log_det + 2 * np.log(np.log(nobs)) * share)
        criteria["fpe"].append(log_det + n * np.log((nobs + regressors) / (nobs - regressors)))
    chosen = {name: int(np.argmin(values)) for name, values in criteria.items()}
    with np.errstate(over="ignore"):
        criteria["fpe"] = list(np.exp(criteria["fpe"]))
    return LagOrder(criteria, chosen, vecm=True)
