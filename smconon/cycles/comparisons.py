"""Likelihood-ratio tests between two common-cycle models."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.null import null_process
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.settings import Settings, Verdict
from smconon.numerics.linalg import Array
from smconon.reports import phrases
from smconon.reports.single_tests import HypothesisTestResults

if TYPE_CHECKING:
    from smconon.cycles.model import CommonCycleVECM


def likelihood_ratio(
    model: CommonCycleVECM,
    systems: tuple[CycleSystem, CycleSystem],
    count: int,
    is_joint: bool,
    restriction: Restriction | None,
    df: int,
    settings: Settings,
) -> Verdict:
    """Test the first system, under any restriction, against the second without one."""
    null, alternative = systems

    def statistic(factor: Array, fast: bool) -> Array:
        narrow = joint.estimate(null, factor, count, is_joint, restriction, fast)
        wide = joint.estimate(alternative, factor, count, is_joint, None, fast)
        return null.design.nobs * (narrow.log_det - wide.log_det).clip(min=0)

    value = statistic(model._factor[None], fast=False)[0]
    return model._bootstrap(
        settings,
        lambda: null_process(model, null, count, is_joint, restriction),
        lambda levels: statistic(null.factor(levels), fast=True),
        lambda draws: settings.judge(value, df, chi_square(df), draws[0]),
    )


def strong_against_weak(
    model: CommonCycleVECM, count: int, is_joint: bool, settings: Settings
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
    return HypothesisTestResults(
        "Test of the strong form against the weak",
        f"The {phrases.counted(count, 'cofeature vector')} can remove the error correction too",
        likelihood_ratio(model, (strong, weak), count, is_joint, None, df, settings),
        settings.signif,
        model._source(settings),
    )
