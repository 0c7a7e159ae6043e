"""Choosing the logistic model's transition variable, slope and location."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from smconon.conon.logistic.likelihood import MAX_SLOPE, MIN_SLOPE, LogisticModel
from smconon.conon.specification import CoNonLinearSpecification
from smconon.conon.terms.builtin import TransitionVariable
from smconon.inference.tasks import run_tasks
from smconon.inputs.sample import dependent_columns
from smconon.numerics.linalg import triangular
from smconon.vecm.unrestricted.regression import check_design_size


class TransitionChoice(NamedTuple):
    """`candidates` has the log-likelihood with each variable that was tried."""

    slope: float
    location: float
    converged: bool
    candidates: pd.Series
    cautions: list[str]


def variables(spec: CoNonLinearSpecification) -> list[TransitionVariable]:
    own = map(TransitionVariable, spec.data.names, np.eye(spec.data.n))
    return list(own) if spec.transition is None else [spec.transition]


def choose_transition(
    spec: CoNonLinearSpecification, count: int, progress: bool
) -> TransitionChoice:
    vecm, n = spec.vecm, spec.data.n
    check_design_size(spec.data.sample, vecm.design.k_ar_diff, vecm.deterministic, n + 3)
    models = [LogisticModel(vecm.design, vecm.data.series, z, count) for z in variables(spec)]
    if spec.transition is not None and models[0].is_dummy:
        z, linear = models[0].z, vecm.columns()[:, : vecm.design.terms.start]
        if dependent_columns(triangular(np.c_[linear, z > z.min()]), 1e-7)[-1]:
            where, cure = "is in exog", "Take it out of exog."
            if vecm.deterministic.n_seasonals:
                where, cure = "seasons or exog holds", "Leave it out there."
            raise ValueError(
                f"The transition variable {spec.transition.name!r} is a dummy that {where} too, "
                f"and the regimes have their own constants. {cure}"
            )
    optima = run_tasks([x.maximize for x in models], [1] * len(models), "variables", 1, progress)
    likelihoods = pd.Series([o.llf for o in optima], [m.variable.name for m in models], name="llf")
    model, optimum = max(zip(models, optima, strict=True), key=lambda pair: pair[1].llf)
    slope, location = map(float, model.in_user_units(optimum.point))
    cautions = cautions_of_transition(model, slope, location)
    if not optimum.converged:
        cautions.insert(0, "The search for the slope and location did not converge.")
    return TransitionChoice(slope, location, optimum.converged, likelihoods, cautions)


def cautions_of_transition(model: LogisticModel, slope: float, location: float) -> list[str]:
    cautions, nobs = [], len(model.z)
    log_slope = model.standardised(slope, location)[0]
    if log_slope > np.log(MAX_SLOPE) - 1e-3:
        cautions.append(
            "The slope is at its upper bound: the transition is in effect a threshold, and is "
            "reported as one."
        )
    if log_slope < np.log(MIN_SLOPE) + 1e-3:
        cautions.append(
            "The slope is at its lower bound: the transition is in effect linear, so slope and "
            "location are not identified."
        )
    above = int((model.z > location).sum())
    smaller = min(above, nobs - above)
    if smaller < max(0.05 * nobs, 2 * model.design.n_terms):
        other_cure = "" if model.is_dummy else ", or dummies for those dates"
        cautions.append(
            f"One regime has only {smaller} of {nobs} observations, and may be fitting "
            f"outliers. Try another transition variable{other_cure}."
        )
    return cautions
