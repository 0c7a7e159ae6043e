"""Likelihood-ratio tests between two common-cycle models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from smconon.base import phrases
from smconon.base.restriction import Restriction
from smconon.base.settings import Settings, Verdict
from smconon.base.single_tests import HypothesisTestResults
from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem, Fit
from smconon.cycles.null import null_coefs
from smconon.inference.distributions import chi_square
from smconon.numerics.linalg import Array

#: Maps a stack of factors, and whether they are replications, to estimates.
Estimator = Callable[[Array, bool], Fit]


def _likelihood_ratio(
    model: Any,
    system: CycleSystem,
    null: Estimator,
    alternative: Estimator,
    df: int,
    settings: Settings,
) -> Verdict:
    def statistic(factor: Array, fast: bool) -> Array:
        loss = null(factor, fast).log_det - alternative(factor, fast).log_det
        return system.design.nobs * loss.clip(min=0)

    data = model._factor[None]
    value = statistic(data, False)[0]
    return model._bootstrap(
        settings,
        lambda: model._process(null_coefs(system, data, null(data, False), model.deterministic)),
        lambda levels: statistic(system.factor(levels), True),
        lambda draws: settings.judge(value, df, chi_square(df), draws[0]),
    )


def _estimator(
    system: CycleSystem, count: int, is_joint: bool, restriction: Restriction | None = None
) -> Estimator:
    return lambda factor, fast: joint.estimate(system, factor, count, is_joint, restriction, fast)


def restriction_verdict(
    model: Any, restriction: Restriction, is_joint: bool, settings: Settings
) -> Verdict:
    system, count = model._system, restriction.n_vectors
    null = _estimator(system, count, is_joint, restriction)
    alternative = _estimator(system, count, is_joint)
    return _likelihood_ratio(model, system, null, alternative, restriction.df, settings)


def strong_against_weak(
    model: Any, count: int, is_joint: bool, settings: Settings
) -> HypothesisTestResults:
    strong, weak = (replace(model._system, weak=form) for form in (False, True))
    most = model.neqs - model.coint_rank
    if count > most:
        raise ValueError(
            f"The strong form allows at most {most} vectors beside {model.coint_rank} "
            f"cointegrating relations, so it cannot hold with {count}. Fit fewer vectors."
        )
    df = strong.df(count) - weak.df(count)
    if df == 0:
        raise ValueError(
            "The two forms are the same model here, so there is nothing to test. The test needs "
            "a vector, a cointegrating relation and a lagged difference."
        )
    estimators = _estimator(strong, count, is_joint), _estimator(weak, count, is_joint)
    return HypothesisTestResults(
        "Test of the strong form against the weak",
        f"The {phrases.counted(count, 'cofeature vector')} can remove the error correction too",
        _likelihood_ratio(model, strong, *estimators, df, settings),
        settings.signif,
        model._source(settings),
    )
