"""The induced-order test."""

import math

from smconon.induced.nulls import default as default_null
from smconon.induced.nulls.paper import papers_nulls
from smconon.induced.specification import InducedOrderSpecification
from smconon.induced.statistics import STATISTICS, order_statistics
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_up
from smconon.inference.settings import Settings


def no_link_outcome(spec: InducedOrderSpecification, settings: Settings) -> Outcome:
    """Return the test of no cointegration, which is simulated once for given settings."""
    variant = () if spec.fixed_weights is None else tuple(spec.fixed_weights.tolist())
    return settings.remember(OutcomeKey("rank", 0, variant), lambda: _test_no_link(spec, settings))


def sequential_rank_test(spec: InducedOrderSpecification, settings: Settings) -> SequentialTest:
    """Return a sequence of one test, whose null is no relation. A rejection chooses one."""
    return SequentialTest(
        range(1), lambda _: no_link_outcome(spec, settings), settings.signif, step_up
    )


def _test_no_link(spec: InducedOrderSpecification, settings: Settings) -> Outcome:
    """Test by the model's statistic, with the other beside it from the same draws."""
    n, nobs = spec.ranks.shape
    (other_name,) = set(STATISTICS) - {spec.statistic}
    names = [spec.statistic, other_name]
    observed = order_statistics(spec.ranks, names, spec.fixed_weights)
    paper_nulls = papers_nulls(n, nobs, spec.fixed_weights, settings)
    draws = [None, None]
    if settings.simulates:
        ranks, weights = default_null.canonical_form(spec.ranks, spec.fixed_weights)
        walks = default_null.fit_walks(ranks, spec.drift)
        draws = list(settings.run(walks.experiment(names, weights)).T)
    main, other = (
        settings.compare_with_null(value, math.nan, paper_nulls[name], simulated, left_tail=True)
        for name, value, simulated in zip(names, observed, draws, strict=True)
    )
    return main.beside(other, other_name)
