"""The induced-order test."""

import math

from smconon.induced import null
from smconon.induced.paper_null import papers_nulls
from smconon.induced.problem import Problem
from smconon.induced.statistics import STATISTICS, order_statistics
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Question, Steps, Verdict, step_up


def verdict(problem: Problem, settings: Settings) -> Verdict:
    along = () if problem.fixed_weights is None else tuple(problem.fixed_weights.tolist())
    return settings.remember(Question("rank", 0, along), lambda: _judged(problem, settings))


def rank_steps(problem: Problem, settings: Settings) -> Steps:
    return Steps(range(1), lambda _: verdict(problem, settings), settings.signif, step_up)


def _judged(problem: Problem, settings: Settings) -> Verdict:
    """The test by the model's statistic, with the other beside it from the same draws."""
    (n, nobs), weights = problem.ranks.shape, problem.fixed_weights
    statistics = sorted(STATISTICS, key=lambda name: name != problem.statistic)
    values = order_statistics(problem.ranks, statistics, weights)
    papers = papers_nulls(n, nobs, weights, settings)
    draws = [None, None]
    if settings.simulates:
        ranks, weights = null.canonical(problem.ranks, weights)
        walks = null.fit_walks(ranks, problem.drift)
        draws = list(settings.run(walks.experiment(statistics, weights)).T)
    main, other = (
        settings.judge(value, math.nan, papers[name], own, left_tail=True)
        for name, value, own in zip(statistics, values, draws, strict=True)
    )
    return main.beside(other, statistics[1])
