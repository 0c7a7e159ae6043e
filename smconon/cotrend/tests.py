"""The co-trending tests, and what they may have missed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smconon.cotrend import nulls
from smconon.cotrend.chebyshev import chebyshev_terms
from smconon.cotrend.moments import Moments, detrended, smallest_axes
from smconon.cotrend.problem import Estimate, Problem
from smconon.hypotheses.restriction import Restriction
from smconon.inference.bridge import bridge_limit
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Question, Steps, Verdict, step_up
from smconon.numerics.linalg import Array, complement, hstack, orthonormal, triangular
from smconon.reports import phrases

# From here on, errors are persistent enough for the paper's test to over-reject.
_PERSISTENT = 0.8
# With nobs·(1 - ρ) below this, a unit root is within the error of the autocorrelation ρ.
_FEW_SWINGS = 30


def rank_steps(problem: Problem, settings: Settings) -> Steps:
    def verdict(count: int) -> Verdict:
        question = Question("rank", count, (problem.bandwidth,))
        return settings.remember(question, lambda: _rank_verdict(problem, settings, count))

    return Steps(range(1, problem.data.n + 1), verdict, settings.signif, _last_before_a_rejection)


def _rank_verdict(problem: Problem, settings: Settings, count: int) -> Verdict:
    resid, trend = problem.resid, problem.trend
    directions = problem.moments.generalized_vectors
    draws = None
    if settings.inference == "conditional":
        draws = settings.run(nulls.conditional(resid @ directions[:, count:], count, trend))[:, 0]
    elif settings.inference == "bootstrap":
        statistic = partial(_root, problem, count)
        draws = settings.run(nulls.sieve(resid, directions, count, trend, statistic))[:, 0]
    value = problem.moments.statistics[count - 1]
    return settings.judge(value, math.nan, bridge_limit(trend, count), draws)


def _root(problem: Problem, count: int, samples: Array) -> Array:
    """The root of (19) that is `count` from the smallest, for a stack of samples."""
    moments = problem.moments_of(detrended(samples, problem.trend), fast=True)
    return moments.statistics[..., count - 1]


def restriction_verdict(
    problem: Problem, settings: Settings, value: float, df: float, dimension: int, n_vectors: int
) -> Verdict:
    """Refer the statistic of a hypothesis on `dimension` of the vectors to its null.

    The null depends on the hypothesis only through `dimension`. A family's statistic is the least
    of its members', so its p-value is no smaller than any of theirs.
    """
    trend, draws = problem.trend, None
    if settings.inference == "conditional":
        draws = settings.run(nulls.conditional(problem.resid[:, :0], dimension, trend))[:, 0]
    elif settings.inference == "bootstrap":
        directions = problem.moments.generalized_vectors
        # Of the estimated combinations, those that trend most are the most persistent.
        tested = directions[:, n_vectors - dimension : n_vectors]

        def largest_root(samples: Array) -> Array:
            return _root(problem, dimension, samples @ tested)

        experiment = nulls.sieve(problem.resid, directions, n_vectors, trend, largest_root)
        draws = settings.run(experiment)[:, 0]
    return settings.judge(value, df, bridge_limit(trend, dimension), draws)


def _last_before_a_rejection(counts: range, rejects: Callable[[int], bool]) -> int:
    return step_up(counts, lambda count: not rejects(count)) - 1


def restriction_test(
    problem: Problem, free: Estimate, restriction: Restriction, settings: Settings
) -> tuple[Estimate, Verdict]:
    moments = problem.moments
    stacked = Moments(moments.first[None], moments.second[None], moments.rate)
    (values,), (value,) = stacked.restricted(restriction)
    H = restriction.hypothesis.at(values)
    dimension = min(H.shape[1], free.count)
    verdict = restriction_verdict(problem, settings, value, restriction.df, dimension, free.count)
    space = _restricted_space(moments, H, free.count, free.estimator)
    found = replace(free, space=space, restriction=restriction, values=values)
    return found.normalized_like(free.rows, free.rows_are_named, problem), verdict


def rejected_count(problem: Problem, settings: Settings, n_vectors: int) -> list[str]:
    """A caution if the rank test rejects the vectors that a restriction's test supposes."""
    verdict = rank_steps(problem, settings).verdict(n_vectors)
    if not verdict.rejects(settings.signif):
        return []
    return [
        f"The rank test rejects {phrases.counted(n_vectors, problem.VECTOR)} "
        f"({phrases.p_equals(verdict.pvalue)}). Restrictions and intervals suppose that many, and "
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


def ceilings(problem: Problem) -> Array:
    """What each rank statistic would be with no noise, and the slowest trends there are."""
    nobs, n = problem.resid.shape
    slowest = detrended(chebyshev_terms(nobs, n + 2), problem.trend)
    return problem.moments_of(slowest).statistics[-n:]


def missed_trends(problem: Problem, settings: Settings) -> list[str]:
    """Cautions for rows that could not reject, and for a bandwidth that hides a trend."""
    steps, highest, cautions = rank_steps(problem, settings), ceilings(problem), []
    choice = steps.choice()
    # Too few replications give an infinite critical value, and a warning of their own.
    accepted = [n for n in steps.counts[:choice] if steps.verdict(n).critical_value < math.inf]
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
                f"with trend='ct'. See bandwidth_table([{width}, {problem.bandwidth}])."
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
