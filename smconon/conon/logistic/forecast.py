"""Forecasts of the logistic model, which have no closed form."""

from typing import Any

import pandas as pd

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.inference.leverage import leverage
from smconon.inference.noise import Noise
from smconon.inputs import limits
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import recurse
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.forecasting.future import Future


def simulated_forecast(
    fit: FittedLogistic, future: Future, exog: Any, transition: Any, reps: int, seed: int
) -> ForecastResults:
    """Run the fitted model forward on `reps` paths of resampled residuals."""
    vecm = fit.vecm
    data = vecm.data
    steps = future.steps
    presample = vecm.design.presample
    request = f"A forecast of {steps:,} steps on reps={reps:,} paths"
    limits.check_memory(reps * (steps + presample) * data.n, request, "Ask for fewer.", copies=8)

    design = future.design(exog, transition=transition)
    theta = fit.coefs[vecm.design.terms]
    evaluate = fit.spec.terms_into(future, transition).calibrated(vecm.history)

    def feedback(step: int, history: Array) -> Array:
        return evaluate(history, vecm.design.nobs + step) @ theta

    # A dummy for one date leaves that date a residual of zero, which is no shock.
    resid = fit.resid[leverage(vecm.columns()[:, : design.terms.start]) < 1 - 1e-8]
    shocks = resid[Noise(seed, 0, reps).positions(len(resid), steps)]
    # Centring takes the simulation error out of the linear part of the mean.
    impulses = shocks - shocks.mean(axis=0) + design.forcing(fit.coefs)
    last_rows = data.series[-presample:]
    paths = recurse(design.var_coefs(fit.coefs), last_rows, impulses, feedback, design.with_changes)
    cautions = fit.warn_of_runaways(paths[:, presample - 1 :])

    paths = paths[:, presample:]
    dates = future.dates(exog=exog, transition=transition)
    mean = pd.DataFrame(paths.mean(axis=0), dates, data.names)
    spread = pd.DataFrame(paths.std(axis=0), dates, data.names)
    return ForecastResults(mean, spread, data.sample.frame("endog"), paths, cautions)
