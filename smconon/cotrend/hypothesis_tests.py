"""The co-trending rank and restriction tests, and the cautions that go with them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smconon.cotrend import nulls
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import CotrendMoments, detrended, smallest_eigenvectors
from smconon.cotrend.specification import CotrendEstimate, CotrendSpecification
from smconon.hypotheses.restriction import Restriction
from smconon.inference.limits.bridge import bridge_limit
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array, complement, hstack, orthonormal, triangular
from smconon.reports import phrases

# Above this autocorrelation, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8
# With nobs·(1 - ρ) below this, a unit root is within the error of the autocorrelation ρ.
_NEAR_UNIT_ROOT = 30


def sequential_rank_test(spec: CotrendSpecification, settings: Settings) -> SequentialTest:
    """Return the tests of 1, 2, ... co-trending vectors, each against fewer."""

    def outcome(count: int) -> Outcome:
        key = OutcomeKey("rank", count, (spec.bandwidth,))
        return settings.remember(key, lambda: _rank_outcome(spec, settings, count))

    return SequentialTest(
        range(1, spec.data.n + 1), outcome, settings.signif, _last_before_a_rejection
    )


def _rank_outcome(spec: CotrendSpecification, settings: Settings, count: int) -> Outcome:
    """Test the null of `count` co-trending vectors (Theorem 1)."""
    directions = spec.moments.generalized_vectors
    draws = None
    if settings.inference == "conditional":
        trending = spec.resid @ directions[:, count:]
        draws = settings.run(nulls.conditional(trending, count, spec.trend))[:, 0]
    elif settings.inference == "bootstrap":
        statistic = partial(_rank_statistic, spec, count)
        experiment = nulls.sieve(spec.resid, directions, count, spec.trend, statistic)
        draws = settings.run(experiment)[:, 0]
    observed = spec.moments.statistics[count - 1]
    return settings.compare_with_null(observed, math.nan, bridge_limit(spec.trend, count), draws)


def _rank_statistic(spec: CotrendSpecification, count: int, samples: Array) -> Array:
    """Return the `count`-th smallest scaled root of (19), for samples (replications, nobs, any)."""
    moments = spec.moments_of(detrended(samples, spec.trend), fast=True)
    return moments.statistics[..., count - 1]


def restriction_outcome(
    spec: CotrendSpecification,
    settings: Settings,
    statistic: float,
    df: float,
    dimension: int,
    n_vectors: int,
) -> Outcome:
    """Refer the statistic of a hypothesis on `dimension` of the vectors to its null distribution.

    All hypotheses of one dimension share one simulated null. The statistic of a family, an H with
    free parameters, is the least of its members'. So a family is never rejected where a member is
    accepted, and its test is conservative.
    """
    draws = None
    if settings.inference == "conditional":
        # The limit in Theorem 3 does not depend on the trends, so none is projected out.
        no_trends = spec.resid[:, :0]
        draws = settings.run(nulls.conditional(no_trends, dimension, spec.trend))[:, 0]
    elif settings.inference == "bootstrap":
        directions = spec.moments.generalized_vectors
        # Of the estimated combinations, those that trend most are the most persistent.
        tested = directions[:, n_vectors - dimension : n_vectors]

        def largest_root(samples: Array) -> Array:
            return _rank_statistic(spec, dimension, samples @ tested)

        experiment = nulls.sieve(spec.resid, directions, n_vectors, spec.trend, largest_root)
        draws = settings.run(experiment)[:, 0]
    return settings.compare_with_null(statistic, df, bridge_limit(spec.trend, dimension), draws)


def _last_before_a_rejection(counts: range, rejects: Callable[[int], bool]) -> int:
    """Return the count before the first that is rejected, or the last if none is."""
    for count in counts:
        if rejects(count):
            return count - 1
    return counts[-1]


def restriction_test(
    spec: CotrendSpecification,
    unrestricted: CotrendEstimate,
    restriction: Restriction,
    settings: Settings,
) -> tuple[CotrendEstimate, Outcome]:
    """Return the estimate under a restriction, and its test (Theorem 3).

    Any free parameters take the values that minimise the statistic. The null distribution makes no
    allowance for that search, so such a test is conservative: see `restriction_outcome`.
    """
    moments = spec.moments
    n_vectors = unrestricted.count
    stack_of_one = CotrendMoments(moments.m1_factor[None], moments.m2_factor[None], moments.rate)
    (params,), (statistic,) = stack_of_one.minimize_over(restriction)
    H = restriction.hypothesis.at(params)
    dimension = min(H.shape[1], n_vectors)
    outcome = restriction_outcome(spec, settings, statistic, restriction.df, dimension, n_vectors)
    space = _restricted_space(moments, H, n_vectors, unrestricted.estimator)
    estimate = replace(unrestricted, space=space, restriction=restriction, values=params)
    return estimate.normalized_like(unrestricted.rows, unrestricted.rows_are_named, spec), outcome


def rank_rejection_cautions(
    spec: CotrendSpecification, settings: Settings, n_vectors: int
) -> list[str]:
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


def _restricted_space(moments: CotrendMoments, H: Array, n_vectors: int, estimator: str) -> Array:
    """Estimate the vectors, (n, n_vectors), under H by the fit's own estimator.

    If H has more columns than there are vectors, they are sought in its span. If it has fewer, the
    remaining vectors are sought in its complement.
    """
    width = H.shape[1]
    if width == n_vectors:
        return H
    if width > n_vectors:
        if estimator == "m1":
            return _m1_vectors_within(moments, orthonormal(H), n_vectors)
        return moments.directions_within(H)[:, :n_vectors]
    n_remaining = n_vectors - width
    if estimator == "m1":
        remaining = _m1_vectors_within(moments, complement(H), n_remaining)
    else:
        remaining = moments.directions_within(moments.complement(H))[:, :n_remaining]
    return hstack(H, remaining)


def _m1_vectors_within(moments: CotrendMoments, basis: Array, count: int) -> Array:
    """Return the `count` smallest eigenvectors of M̂₁ within the span of an orthonormal basis."""
    return basis @ smallest_eigenvectors(triangular(moments.m1_factor @ basis), count)


def largest_attainable_statistics(spec: CotrendSpecification) -> Array:
    """Return what each rank statistic would be with no noise, and the slowest trends there are."""
    nobs, n = spec.resid.shape
    slowest = detrended(chebyshev_terms(nobs, n + 2), spec.trend)
    return spec.moments_of(slowest).statistics[-n:]


def missed_trend_cautions(spec: CotrendSpecification, settings: Settings) -> list[str]:
    """Return cautions for nulls that could not be rejected, and a bandwidth that hides a trend."""
    sequence = sequential_rank_test(spec, settings)
    cautions = _no_power_cautions(spec, settings, sequence)
    return cautions + _bandwidth_cautions(spec, settings, sequence.choice())


def _no_power_cautions(
    spec: CotrendSpecification, settings: Settings, sequence: SequentialTest
) -> list[str]:
    """Return a caution if an accepted null has a critical value that no trend could reach."""
    attainable = largest_attainable_statistics(spec)
    powerless = []
    for count in sequence.counts[: sequence.choice()]:
        # Too few replications give an infinite critical value, and a warning of their own.
        if attainable[count - 1] <= sequence.outcome(count).critical_value < math.inf:
            powerless.append(str(count))
    if not powerless:
        return []
    remedy = "a shorter bandwidth"
    if not settings.simulates:
        remedy += " or the default bootstrap"
    return [
        Caution(
            f"the test of n_vectors = {' and '.join(powerless)} could not have rejected, "
            "however strong the trends. At this bandwidth its statistic cannot reach the "
            f"critical value, so there may be more trends than it finds. Try {remedy}."
        )
    ]


def _bandwidth_cautions(spec: CotrendSpecification, settings: Settings, choice: int) -> list[str]:
    """Return a caution if a half or a quarter of the bandwidth rejects the chosen count."""
    if choice == 0:
        return []
    for width in (spec.bandwidth // 2, spec.bandwidth // 4):
        shorter = sequential_rank_test(replace(spec, bandwidth=width), settings)
        if width > 0 and shorter.outcome(choice).rejects(settings.signif):
            return [
                Caution(
                    f"a shorter bandwidth, {width}, finds more trends. A shift or a quick "
                    f"turn can escape the test at {spec.bandwidth}, as a shift in mid-sample does "
                    f"with trend='ct'. See bandwidth_table([{width}, {spec.bandwidth}])."
                )
            ]
    return []


def persistence_cautions(spec: CotrendSpecification, settings: Settings) -> list[str]:
    """Return a caution if even the least trending combination is highly autocorrelated."""
    flattest = spec.resid @ spec.moments.generalized_vectors[:, 0]
    persistence = flattest[1:] @ flattest[:-1] / (flattest @ flattest)
    if persistence <= _PERSISTENT:
        return []
    if settings.inference != "bootstrap":
        consequence = (
            "With errors this persistent a true null can be rejected too often, which the default "
            "bootstrap corrects."
        )
    elif len(flattest) * (1 - persistence) < _NEAR_UNIT_ROOT:
        consequence = (
            "In a sample of this length, such errors can hardly be told from a trend or a random "
            "walk, so the number of trends is uncertain either way."
        )
    else:
        return []
    fact = f"the least trending combination has autocorrelation {persistence:.2f}."
    return [Caution(f"{fact} {consequence}")]
