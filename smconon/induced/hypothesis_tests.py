"""The induced-order test."""

import math

from smconon.induced.nulls import default as default_null
from smconon.induced.nulls.paper import papers_nulls
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import STATISTICS, order_statistics
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_up
from smconon.inference.settings import Settings


def outcome(spec: InducedOrderSpecification, settings: Settings) -> Outcome:
    along = () if spec.fixed_weights is None else tuple(spec.fixed_weights.tolist())
    return settings.remember(OutcomeKey("rank", 0, along), lambda: _bootstrap_test(spec, settings))


def sequential_rank_test(spec: InducedOrderSpecification, settings: Settings) -> SequentialTest:
    return SequentialTest(range(1), lambda _: outcome(spec, settings), settings.signif, step_up)


def _bootstrap_test(spec: InducedOrderSpecification, settings: Settings) -> Outcome:
    """The test by the model's statistic, with the other beside it from the same draws."""
    (n, nobs), weights = spec.ranks.shape, spec.fixed_weights
    statistics = sorted(STATISTICS, key=lambda name: name != spec.statistic)
    values = order_statistics(spec.ranks, statistics, weights)
    papers = papers_nulls(n, nobs, weights, settings)
    draws = [None, None]
    if settings.simulates:
        ranks, weights = default_null.canonical(spec.ranks, weights)
        walks = default_null.fit_walks(ranks, spec.drift)
        draws = list(settings.run(walks.experiment(statistics, weights)).T)
    main, other = (
        settings.compare_with_null(value, math.nan, papers[name], own, left_tail=True)
        for name, value, own in zip(statistics, values, draws, strict=True)
    )
    return main.beside(other, statistics[1])
