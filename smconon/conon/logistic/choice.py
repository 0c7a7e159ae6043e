"""Choosing the logistic model's transition variable, slope and location."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from smconon.conon.logistic.likelihood import (
    LOCATION,
    MAX_SLOPE,
    MIN_SLOPE,
    SLOPE,
    LogisticLikelihood,
    SearchOptions,
    logistic,
)
from smconon.conon.logistic.search import maximize
from smconon.conon.specification import CoNonLinearSpecification
from smconon.conon.terms.builtin import TransitionVariable
from smconon.inference.tasks import run_tasks
from smconon.inputs.options import quoted
from smconon.inputs.sample import dependent_columns
from smconon.numerics.linalg import Array, triangular
from smconon.vecm.unrestricted.regression import VecmRegression, check_design_size


class TransitionChoice(NamedTuple):
    """The best transition. `candidates` has the log-likelihood of each variable that was tried."""

    slope: float
    location: float
    converged: bool
    candidates: pd.Series
    cautions: list[str]


def candidate_variables(spec: CoNonLinearSpecification) -> list[TransitionVariable]:
    """The model's own transition variables, or else each of the lagged series."""
    if spec.transitions:
        return spec.transitions
    return [
        TransitionVariable(name, weights)
        for name, weights in zip(spec.data.names, np.eye(spec.data.n), strict=True)
    ]


def choose_transition(
    spec: CoNonLinearSpecification, n_vectors: int, options: SearchOptions, progress: bool
) -> TransitionChoice:
    """Maximise the likelihood with each candidate variable, and keep the highest."""
    vecm = spec.vecm
    # There are n + 1 terms, and the slope and the location count as two more.
    check_design_size(spec.data.sample, vecm.design.k_ar_diff, vecm.deterministic, spec.data.n + 3)
    likelihoods = [
        LogisticLikelihood(vecm.design, variable, n_vectors, vecm.data.series[None], options)
        for variable in candidate_variables(spec)
    ]
    left_out = [x.variable.name for x in likelihoods if not x.has_both_regimes[0]]
    likelihoods = _with_both_regimes(likelihoods)
    for likelihood in likelihoods:
        if spec.transitions and likelihood.is_dummy:
            name = likelihood.variable.name
            z = likelihood.z[0]
            _check_is_no_regressor(vecm, z > z.min(), f"The transition variable {name!r}")

    searches = [partial(maximize, likelihood) for likelihood in likelihoods]
    optima = run_tasks(searches, [1] * len(searches), "variables", progress=progress)
    for likelihood, optimum in zip(likelihoods, optima, strict=True):
        point = optimum.point
        g = logistic(np.exp(point[SLOPE]), point[LOCATION], likelihood.standard_z[0])
        _check_is_no_regressor(vecm, g, f"The high regime of {likelihood.variable.name!r}")
    names = [likelihood.variable.name for likelihood in likelihoods]
    candidates = pd.Series([optimum.llf for optimum in optima], names, name="llf")

    likelihood, optimum = max(zip(likelihoods, optima, strict=True), key=lambda pair: pair[1].llf)
    slope, location = likelihood.reported(optimum.point)
    cautions = cautions_of_transition(likelihood, slope, location)
    if not optimum.converged:
        cautions.insert(0, "The search for the slope and location did not converge.")
    if left_out:
        cautions.append(
            f"The search left out {quoted(left_out)}, where one regime would have too few dates. "
            "Fit a model with that transition alone to see why."
        )
    return TransitionChoice(slope, location, optimum.converged, candidates, cautions)


def _with_both_regimes(likelihoods: list[LogisticLikelihood]) -> list[LogisticLikelihood]:
    """The candidates that leave enough rows on each side, or an error if there are none."""
    usable = [x for x in likelihoods if x.has_both_regimes[0]]
    if usable:
        return usable
    ranges = [
        f"{x.variable.name!r} runs from {x.z.min():.4g} to {x.z.max():.4g}" for x in likelihoods
    ]
    location = likelihoods[0].options.location
    fault = "No step leaves" if location is None else f"location={location:g} does not leave"
    cure = "Try another transition variable" if location is None else "Leave location out"
    raise ValueError(
        f"{fault} each regime the {likelihoods[0].design.n_terms + 1} dates that its coefficients "
        f"need: {', and '.join(ranges)}. {cure}."
    )


def _check_is_no_regressor(vecm: VecmRegression, dummy: Array, subject: str) -> None:
    """Refuse a dummy that the linear regressors span, since g times the constant repeats it."""
    linear = vecm.unweighted_columns()[:, : vecm.design.terms.start]
    factor = triangular(np.c_[linear, dummy])
    if not dependent_columns(factor, 1e-7)[-1]:
        return
    if vecm.deterministic.n_seasonals:
        where = "seasons or exog holds"
        remedy = "Leave it out there."
    else:
        where = "is in exog"
        remedy = "Take it out of exog."
    raise ValueError(
        f"{subject} is a dummy that {where} too, and the regimes have their own constants. {remedy}"
    )


def cautions_of_transition(
    likelihood: LogisticLikelihood, slope: float, location: float
) -> list[str]:
    """Sentences on a slope or a location at its limit, and on a regime that is nearly empty."""
    options = likelihood.options
    cautions = []
    log_slope = likelihood.standardised(slope, location)[0, SLOPE]
    is_step = options.threshold or likelihood.is_dummy
    if log_slope > np.log(MAX_SLOPE) - 1e-3 and not is_step:
        cautions.append(
            "The slope is at its upper bound: the transition is in effect a threshold, and is "
            "reported as one."
        )
    if log_slope < np.log(MIN_SLOPE) + 1e-3:
        cautions.append(
            "The slope is at its lower bound: the transition is in effect linear, so slope and "
            "location are not identified."
        )
    nobs = likelihood.design.nobs
    above = int(likelihood.rows_above(likelihood.standardised(slope, location)[:, LOCATION])[0])
    smaller = min(above, nobs - above)
    if smaller < max(0.05 * nobs, 2 * likelihood.design.n_terms):
        other_remedy = "" if likelihood.is_dummy else ", or dummies for those dates"
        cautions.append(
            f"One regime has only {smaller} of {nobs} observations, and may be fitting "
            f"outliers. Try another transition variable{other_remedy}."
        )
    elif smaller < likelihood.least_rows and not likelihood.is_dummy:
        cause = "Ties in the variable leave" if options.location is None else "That location leaves"
        cautions.append(
            f"{cause} one regime {smaller} of {nobs} dates, which is less than "
            f"trim={options.trim:g} asks for. Lower trim to accept that."
        )
    elif likelihood.is_at_limit(location):
        cautions.append(
            f"The location lies at the limit that trim={options.trim:g} sets, with {smaller} of "
            f"{nobs} dates on one side. So that limit chose it, and a few dates beyond it may "
            "drive the fit. Compare another trim, or fix the location."
        )
    return cautions
