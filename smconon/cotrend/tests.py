"""The co-trending tests, and what they may have missed."""

import math
from collections.abc import Callable
from dataclasses import replace

from smconon.cotrend import nulls
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import Moments, detrended, smallest_axes
from smconon.cotrend.problem import Estimate, Problem
from smconon.hypotheses.normalize import workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.bridge import bridge_limit
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Question, Steps, Verdict, step_up
from smconon.numerics.linalg import Array, complement, hstack, orthonormal, triangular

# From here on, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8
# With nobs·(1 - ρ) below this, a unit root is within the error of the autocorrelation ρ.
_FEW_SWINGS = 30


def judged(
    problem: Problem,
    settings: Settings,
    value: float,
    df: float,
    directions: Array,
    dimension: int,
    statistic: Callable[[Moments], Array],
) -> Verdict:
    """Test a statistic whose null is that the first `dimension` of `directions` co-trend."""
    resid, trend = problem.resid, problem.trend

    def replicates(samples: Array) -> Array:
        return statistic(problem.moments_of(detrended(samples, trend), fast=True))

    draws = None
    if settings.inference == "conditional":
        trending = resid @ directions[:, dimension:]
        draws = settings.run(nulls.conditional(trending, dimension, trend))[:, 0]
    elif settings.inference == "bootstrap":
        others = problem.moments.complement(directions)
        experiment = nulls.sieve(resid, directions, others, dimension, trend, replicates)
        draws = settings.run(experiment)[:, 0]
    return settings.judge(value, df, bridge_limit(trend, dimension), draws)


def rank_steps(problem: Problem, settings: Settings) -> Steps:
    def verdict(count: int) -> Verdict:
        def statistic(moments: Moments) -> Array:
            return moments.statistics[..., count - 1]

        value, directions = float(statistic(problem.moments)), problem.moments.generalized_vectors
        return settings.remember(
            Question("rank", count, (problem.bandwidth,)),
            lambda: judged(problem, settings, value, math.nan, directions, count, statistic),
        )

    return Steps(range(1, problem.data.n + 1), verdict, settings.signif, _last_before_a_rejection)


def _last_before_a_rejection(counts: range, rejects: Callable[[int], bool]) -> int:
    return step_up(counts, lambda count: not rejects(count)) - 1


def restriction_test(
    problem: Problem, free: Estimate, restriction: Restriction, settings: Settings
) -> tuple[Estimate, Verdict]:
    moments = problem.moments
    stacked = Moments(moments.first[None], moments.second[None], moments.rate)
    (values,), (value,) = stacked.restricted(restriction, thorough=True)
    H, centred = restriction.hypothesis.at(values), restriction.about(values)

    def statistic(samples: Moments) -> Array:
        return samples.restricted(centred, thorough=False)[1]

    directions, dimension = moments.directions_within(H), min(H.shape[1], free.count)
    verdict = judged(problem, settings, value, restriction.df, directions, dimension, statistic)
    space = _restricted_space(moments, H, free.count, free.estimator)
    rows = workable_rows(space, problem.data.scales, free.rows)
    return replace(free, space=space, rows=rows, restriction=restriction, values=values), verdict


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


def ceilings(problem: Problem) -> Array:
    """What each rank statistic would be with no noise, and the slowest trends there are."""
    nobs, n = problem.resid.shape
    slowest = detrended(chebyshev_terms(nobs, n + 2), problem.trend)
    return problem.moments_of(slowest).statistics[-n:]


def missed_trends(problem: Problem, settings: Settings) -> list[str]:
    """Cautions for rows that could not reject, and for a bandwidth that hides a trend."""
    steps, highest, cautions = rank_steps(problem, settings), ceilings(problem), []
    choice = steps.choice()
    accepted = steps.counts[:choice]
    if blind := [str(n) for n in accepted if highest[n - 1] <= steps.verdict(n).critical_value]:
        cure = "a shorter bandwidth" + " or the default bootstrap" * (not settings.simulates)
        cautions.append(
            f"Caution: the test of n_vectors = {' and '.join(blind)} could not have rejected, "
            "however strong the trends. At this bandwidth its statistic cannot reach the critical "
            f"value, so there may be more trends than it finds. Try {cure}."
        )
    for width in (problem.bandwidth // 2, problem.bandwidth // 4):
        shorter = rank_steps(replace(problem, bandwidth=width), settings)
        if choice and width and shorter.verdict(choice).rejects(settings.signif):
            cautions.append(
                f"Caution: a shorter bandwidth, {width}, finds more trends. A shift or a quick "
                f"turn can escape the test at {problem.bandwidth}, as a shift in mid-sample does "
                "with trend='ct'. See bandwidth_table()."
            )
            break
    return cautions


def persistent_errors(problem: Problem, settings: Settings) -> list[str]:
    flattest = problem.resid @ problem.moments.generalized_vectors[:, 0]
    persistence = flattest[1:] @ flattest[:-1] / (flattest @ flattest)
    caution = f"Caution: the least trending combination has autocorrelation {persistence:.2f}."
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
