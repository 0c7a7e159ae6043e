"""The logistic model's tests, whose replications search for the slope and location anew."""

import numpy as np

from smconon.conon.hypothesis_tests import null_process
from smconon.conon.logistic.fitted import FittedLogistic
from smconon.conon.logistic.grid import GridScreen, screen_of_replication
from smconon.conon.logistic.likelihood import LogisticLikelihood
from smconon.conon.logistic.search import pattern_search
from smconon.conon.specification import estimate
from smconon.conon.terms.builtin import TransitionVariable
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test

# Log-likelihoods that are this close count as equal.
_TIE = 5e-9


def fit_restricted(fit: FittedLogistic, restriction: Restriction) -> FittedLogistic:
    """The fit under a hypothesis, searched from `fit` and from each unrestricted peak."""
    current = fit.likelihood.standardised(fit.terms.slope, fit.terms.location)
    statistic = fit.moved_to(current[0], restriction).restriction_statistic
    screen = GridScreen(fit.likelihood)
    if fit.options.threshold:
        # A step's likelihood is too rough to climb, so every location is tried.
        points = np.vstack([current, *([np.inf, location] for location in screen.locations(0))])
        (llf,) = fit.fast_likelihood(fit.likelihood.levels).loglike(points[None], statistic)
    else:
        starts = np.vstack([current, screen.peaks()])
        # Each start climbs in its own copy of the data. The search takes the replications' fast
        # route, and the estimate at its end takes the accurate one.
        likelihood = fit.fast_likelihood(np.repeat(fit.likelihood.levels, len(starts), axis=0))
        climbed, llf = pattern_search(likelihood, starts[:, None], rounds=40, restriction=statistic)
        points = climbed[:, 0]
    # In a tie the first start wins, which is the transition of `fit`.
    return fit.moved_to(points[(llf >= llf.max() - _TIE).argmax()], restriction)


def likelihood_ratio_test(
    restricted: FittedLogistic, unrestricted: FittedLogistic, settings: Settings
) -> Outcome:
    """Test one fit against the other. The bootstrap draws its samples from the restricted fit."""
    restriction, _ = restricted.estimate.centred()
    assert restriction is not None

    def replicates(levels: Array) -> Array:
        likelihood = restricted.fast_likelihood(levels)
        free_points, free_llf = restricted.refit(likelihood)
        starts = np.concatenate([free_points, restricted.starting_points(likelihood)], axis=1)
        null_points, null_llf = pattern_search(
            likelihood, starts, rounds=2, restriction=restricted.restriction_statistic
        )
        # Both searches are short, so the restricted one may find a point that is better for the
        # unrestricted model too. Using it keeps the ratio from being negative.
        free_llf = np.maximum(free_llf, likelihood.loglike(null_points)[:, 0])
        return 2 * (free_llf - null_llf)

    ratio = max(2 * (unrestricted.llf - restricted.llf), 0)
    statistic = Statistic(ratio, restriction.df, chi_square(restriction.df))
    return bootstrap_test(
        [statistic], restricted.process, replicates, settings, restricted.search_floats, together=64
    )


def is_searched(fit: FittedLogistic, variables: list[TransitionVariable]) -> bool:
    """Whether the fit chose anything that the linear model does not identify."""
    return len(variables) > 1 or (bool(fit.options.free_axes) and not fit.likelihood.is_dummy)


def linearity_test(
    fit: FittedLogistic, variables: list[TransitionVariable], settings: Settings
) -> Outcome:
    """Test the linear model against a fit that chose among `variables`."""
    design = fit.vecm.design
    n = design.n_series
    count = fit.estimate.count

    def replicates(levels: Array) -> Array:
        """Each sample's highest ratio, and a column that marks those with an empty regime."""
        ratios = np.full(len(levels), -np.inf)
        for variable in variables:
            likelihood = LogisticLikelihood(design, variable, count, levels, fit.options, fast=True)
            for i in np.flatnonzero(likelihood.has_both_regimes).tolist():
                _, gain = screen_of_replication(likelihood, i).highest()
                ratios[i] = np.maximum(ratios[i], 2 * gain)
        has_no_regimes = np.isneginf(ratios)
        return np.column_stack([np.where(has_no_regimes, 0, ratios), has_no_regimes])

    regression = fit.spec.system.regression(fit.vecm.factor)
    ratio = design.nobs * (regression.loss(n) - regression.loss(count))
    if is_searched(fit, variables):
        statistic = Statistic(ratio, np.nan, None)
    else:
        df = fit.spec.system.df(n) - fit.spec.system.df(count)
        statistic = Statistic(ratio, df, chi_square(df))
    return bootstrap_test(
        [statistic],
        lambda: null_process(fit.spec, estimate(fit.spec, n)),
        replicates,
        settings,
        fit.search_floats,
        together=64,
        marks_vanished=True,
    )
