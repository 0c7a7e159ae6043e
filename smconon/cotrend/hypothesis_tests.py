"""The co-trending tests, and what they may have missed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smconon.cotrend import nulls
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import Moments, detrended, smallest_axes
from smconon.cotrend.specification import CotrendEstimate, CotrendSpecification
from smconon.hypotheses.restriction import Restriction
from smconon.inference.limits.bridge import bridge_limit
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_up
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array, complement, hstack, orthonormal, triangular
from smconon.reports import phrases

# From here on, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8
# With nobs·(1 - ρ) below this, a unit root is within the error of the autocorrelation ρ.
_FEW_SWINGS = 30


def sequential_rank_test(spec: CotrendSpecification, settings: Settings) -> SequentialTest:
    def outcome(count: int) -> Outcome:
        question = OutcomeKey("rank", count, (spec.bandwidth,))
        return settings.remember(question, lambda: _rank_outcome(spec, settings, count))

    return SequentialTest(
        range(1, spec.data.n + 1), outcome, settings.signif, _last_before_a_rejection
    )


def _rank_outcome(spec: CotrendSpecification, settings: Settings, count: int) -> Outcome:
    resid, trend = spec.resid, spec.trend
    directions = spec.moments.generalized_vectors
    draws = None
    if settings.inference == "conditional":
        draws = settings.run(nulls.conditional(resid @ directions[:, count:], count, trend))[:, 0]
    elif settings.inference == "bootstrap":
        statistic = partial(_root, spec, count)
        draws = settings.run(nulls.sieve(resid, directions, count, trend, statistic))[:, 0]
    value = spec.moments.statistics[count - 1]
    return settings.compare_with_null(value, math.nan, bridge_limit(trend, count), draws)


def _root(spec: CotrendSpecification, count: int, samples: Array) -> Array:
    """The root of (19) that is `count` from the smallest, for a stack of samples."""
    moments = spec.moments_of(detrended(samples, spec.trend), fast=True)
    return moments.statistics[..., count - 1]


def restriction_outcome(
    spec: CotrendSpecification,
    settings: Settings,
    value: float,
    df: float,
    dimension: int,
    n_vectors: int,
) -> Outcome:
    """Refer the statistic of a hypothesis on `dimension` of the vectors to its null.

    The null depends on the hypothesis only through `dimension`. A family's statistic is the least
    of its members', so its p-value is no smaller than any of theirs.
    """
    trend, draws = spec.trend, None
    if settings.inference == "conditional":
        draws = settings.run(nulls.conditional(spec.resid[:, :0], dimension, trend))[:, 0]
    elif settings.inference == "bootstrap":
        directions = spec.moments.generalized_vectors
        # Of the estimated combinations, those that trend most are the most persistent.
        tested = directions[:, n_vectors - dimension : n_vectors]

        def largest_root(samples: Array) -> Array:
            return _root(spec, dimension, samples @ tested)

        experiment = nulls.sieve(spec.resid, directions, n_vectors, trend, largest_root)
        draws = settings.run(experiment)[:, 0]
    return settings.compare_with_null(value, df, bridge_limit(trend, dimension), draws)


def _last_before_a_rejection(counts: range, rejects: Callable[[int], bool]) -> int:
    return step_up(counts, lambda count: not rejects(count)) - 1


def restriction_test(
    spec: CotrendSpecification, free: CotrendEstimate, restriction: Restriction, settings: Settings
) -> tuple[CotrendEstimate, Outcome]:
    moments = spec.moments
    stacked = Moments(moments.first[None], moments.second[None], moments.rate)
    (values,), (value,) = stacked.restricted(restriction)
    H = restriction.hypothesis.at(values)
    dimension = min(H.shape[1], free.count)
    outcome = restriction_outcome(spec, settings, value, restriction.df, dimension, free.count)
    space = _restricted_space(moments, H, free.count, free.estimator)
    found = replace(free, space=space, restriction=restriction, values=values)
    return found.normalized_like(free.rows, free.rows_are_named, spec), outcome


def rejected_count(spec: CotrendSpecification, settings: Settings, n_vectors: int) -> list[str]:
    """A caution if the rank test rejects the vectors that a restriction's test supposes."""
    outcome = sequential_rank_test(spec, settings).outcome(n_vectors)
    if not outcome.rejects(settings.signif):
        return []
    return [
        f"The rank test rejects {phrases.counted(n_vectors, spec.VECTOR)} "
        f"({phrases.p_equals(outcome.pvalue)}). Restrictions and intervals suppose that many, and "
        "their test has less power, so a vector that they accept may still trend. Fit fewer "
        "vectors."
    ]


def _restricted_space(moments: Moments, H: Array, count: int, estimator: str) -> Array:
    """The fit's own estimator, confined to a wide H or completing a narrow one."""
    spare = count - H.shape[1]
    if not spare:
        return H
    if estimator == "m1":
        basis = complement(H) if spare > 0 else orthonormal(H)
        axes = smallest_axes(triangular(moments.first @ basis), spare if spare > 0 else count)
        return hstack(H, basis @ axes) if spare > 0 else basis @ axes
    if spare < 0:
        return moments.directions_within(H)[:, :count]
    return hstack(H, moments.directions_within(moments.complement(H))[:, :spare])


def ceilings(spec: CotrendSpecification) -> Array:
    """What each rank statistic would be with no noise, and the slowest trends there are."""
    nobs, n = spec.resid.shape
    slowest = detrended(chebyshev_terms(nobs, n + 2), spec.trend)
    return spec.moments_of(slowest).statistics[-n:]


def missed_trends(spec: CotrendSpecification, settings: Settings) -> list[str]:
    """Cautions for rows that could not reject, and for a bandwidth that hides a trend."""
    steps = sequential_rank_test(spec, settings)
    highest = ceilings(spec)
    cautions: list[str] = []
    choice = steps.choice()
    # Too few replications give an infinite critical value, and a warning of their own.
    accepted = [n for n in steps.counts[:choice] if steps.outcome(n).critical_value < math.inf]
    if blind := [str(n) for n in accepted if highest[n - 1] <= steps.outcome(n).critical_value]:
        cure = "a shorter bandwidth" + " or the default bootstrap" * (not settings.simulates)
        cautions.append(
            Caution(
                f"the test of n_vectors = {' and '.join(blind)} could not have rejected, "
                "however strong the trends. At this bandwidth its statistic cannot reach the "
                f"critical value, so there may be more trends than it finds. Try {cure}."
            )
        )
    for width in (spec.bandwidth // 2, spec.bandwidth // 4):
        shorter = sequential_rank_test(replace(spec, bandwidth=width), settings)
        if choice and width and shorter.outcome(choice).rejects(settings.signif):
            cautions.append(
                Caution(
                    f"a shorter bandwidth, {width}, finds more trends. A shift or a quick "
                    f"turn can escape the test at {spec.bandwidth}, as a shift in mid-sample does "
                    f"with trend='ct'. See bandwidth_table([{width}, {spec.bandwidth}])."
                )
            )
            break
    return cautions


def persistent_errors(spec: CotrendSpecification, settings: Settings) -> list[str]:
    flattest = spec.resid @ spec.moments.generalized_vectors[:, 0]
    persistence = flattest[1:] @ flattest[:-1] / (flattest @ flattest)
    caution = Caution(f"the least trending combination has autocorrelation {persistence:.2f}.")
    if persistence > _PERSISTENT and settings.inference != "bootstrap":
        return [
            f"{caution} With errors this persistent a true null can be rejected too often, "
            "which the default bootstrap corrects."
        ]
    if persistence > _PERSISTENT and len(flattest) * (1 - persistence) < _FEW_SWINGS:
        return [
            f"{caution} In a sample of this length, such errors can hardly be told from a "
            "trend or a random walk, so the number of trends is uncertain either way."
        ]
    return []
