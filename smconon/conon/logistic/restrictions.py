"""Restrictions on the logistic model's relations, with the slope and location estimated anew."""

from dataclasses import replace

import numpy as np

from smconon.conon.logistic.fitted import FittedLogistic
from smconon.conon.logistic.grid import GridScreen
from smconon.conon.logistic.search import pattern_search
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
    rows = fit.estimate.rows
    rows_are_named = fit.estimate.rows_are_named
    same_transition = FittedLogistic.at(fit.spec, fit.terms, rows, rows_are_named, restriction)

    current = fit.likelihood.standardised(fit.terms.slope, fit.terms.location)
    starts = np.vstack([current, GridScreen(fit.likelihood).peaks()])
    # Each start climbs in its own copy of the data. The search takes the replications' fast
    # route, and the estimate at its end takes the accurate one.
    copies = np.repeat(fit.vecm.data.series[None], len(starts), axis=0)
    likelihood = fit.fast_likelihood(copies)
    points, llf = pattern_search(
        likelihood, starts[:, None], rounds=40, restriction=same_transition.restriction_statistic
    )

    # In a tie the first start wins, which is the transition of `fit`.
    best = (llf >= llf.max() - _TIE).argmax()
    slopes, locations = likelihood.in_user_units(points[:, 0])
    terms = replace(fit.terms, slope=float(slopes[best]), location=float(locations[best]))
    return FittedLogistic.at(fit.spec, terms, rows, rows_are_named, restriction)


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
