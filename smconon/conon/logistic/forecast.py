"""Forecasts of the logistic model, which have no closed form."""

from typing import Any

import pandas as pd

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.inference.leverage import leverage
from smconon.inference.noise import Noise
from smconon.inputs import limits
from smconon.inputs.formula.transform import as_rows
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.future.regressors import Future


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

    transition = _with_unchosen_variables(fit, transition)
    process = fit.process_into(future, exog=exog, transition=transition).after_the_data()
    estimated = fit.as_estimated
    # A dummy for one date leaves that date a residual of zero, which is no shock.
    leverages = leverage(estimated.vecm.columns()[:, : vecm.design.terms.start])
    resid = estimated.resid[leverages < 1 - 1e-8]
    shocks = resid[Noise(seed, 0, reps).positions(len(resid), steps)]
    # Centring takes the simulation error out of the linear part of the mean.
    paths = process.paths(shocks - shocks.mean(axis=0))
    cautions = estimated.warn_of_runaways(paths[:, presample - 1 :])

    paths = paths[:, presample:]
    dates = future.dates(exog=exog, transition=transition)
    mean = pd.DataFrame(paths.mean(axis=0), dates, data.names)
    spread = pd.DataFrame(paths.std(axis=0), dates, data.names)
    note = f"The intervals are from {reps:,} simulated paths, and take the parameters as known."
    return ForecastResults(mean, spread, data.sample.frame("endog"), paths, cautions, [note])


def _with_unchosen_variables(fit: FittedLogistic, transition: Any) -> Any:
    """The future of the chosen variable, with zeros for any rival that the user left out."""
    names = fit.vecm.data.sample.names("transition")
    if transition is None or len(names) < 2:
        return transition
    frame, labelled = as_rows(transition, names)
    absent = [name for name in names if name not in frame]
    if not labelled or not absent or fit.variable.name in absent:
        return transition
    return frame.assign(**dict.fromkeys(absent, 0.0))
