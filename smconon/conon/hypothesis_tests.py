"""The likelihood-ratio tests of the co-non-linear model."""

from functools import partial

from smconon.conon.null import fitted_process
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification, estimate
from smconon.hypotheses.restriction import Restriction, Shifts
from smconon.inference.distributions import chi_square
from smconon.inference.limits.wishart import largest_wishart_root
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_down
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array
from smconon.numerics.spans import Effort
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.testing.profiles import SharedLikelihood


def null_process(spec: CoNonLinearSpecification, null: CoNonLinearEstimate) -> WildBootstrap:
    """The bootstrap's process, from the estimate under a test's null."""
    spec.check_new_levels(for_test=True)
    # A lower cointegrating rank would undo a restriction on the relations.
    choose_rank = null.restriction is None
    return fitted_process(spec, null.coefs, spec.data.n - null.count, choose_rank)


def sequential_rank_test(spec: CoNonLinearSpecification, settings: Settings) -> SequentialTest:
    """The tests of Table 1 for each number of relations. Each runs when it is first needed."""

    def outcome(n_vectors: int) -> Outcome:
        if spec.system.df(n_vectors) == 0:
            # So many relations exist by construction.
            return Outcome()
        key = OutcomeKey("rank", n_vectors)
        return settings.remember(key, lambda: _test_rank(spec, n_vectors, settings))

    return SequentialTest(range(1, spec.data.n + 1), outcome, settings.signif, step_down)


def _test_rank(spec: CoNonLinearSpecification, n_vectors: int, settings: Settings) -> Outcome:
    """Test `n_vectors` relations against none, and against one fewer."""
    system = spec.system
    df = system.df(n_vectors)
    df_next = df - system.df(n_vectors - 1)
    against_full, against_next = system.rank_statistics(spec.vecm.factor, n_vectors)
    # Of the roots that the null sets to zero, the second test takes only the largest.
    limit_next = largest_wishart_root(n_vectors, df // n_vectors)
    statistics = [
        Statistic(against_full, df, chi_square(df)),
        Statistic(against_next, df_next, limit_next, "next"),
    ]
    of_factors = partial(system.rank_statistics, n_vectors=n_vectors, fast=True)
    return bootstrap_test(
        statistics,
        lambda: null_process(spec, estimate(spec, n_vectors)),
        partial(system.replicates, of_factors, len(statistics)),
        settings,
        marks_vanished=True,
    )


def restriction_test(
    spec: CoNonLinearSpecification,
    unrestricted: CoNonLinearEstimate,
    restriction: Restriction,
    settings: Settings,
) -> tuple[CoNonLinearEstimate, Outcome]:
    """The estimate under a restriction on the relations, and the test of (12) against (2)."""
    system = spec.system
    restricted = estimate(spec, unrestricted.count, restriction)
    restricted = restricted.normalized_like(unrestricted.rows, unrestricted.rows_are_named, spec)
    ratio = system.restriction_statistic(spec.vecm.factor[None], restriction)[0]
    # Replications search for the free parameters around the values that generated them.
    centred = restriction.about(restricted.values)
    of_factors = partial(system.restriction_statistic, restriction=centred, fast=True)
    outcome = bootstrap_test(
        [Statistic(ratio, restriction.df, chi_square(restriction.df))],
        lambda: null_process(spec, restricted),
        partial(system.replicates, of_factors, 1),
        settings,
        marks_vanished=True,
    )
    return restricted, outcome


def restricted_likelihood(
    spec: CoNonLinearSpecification, restricted: CoNonLinearEstimate
) -> SharedLikelihood:
    """The likelihood of (12), for profiles of the hypothesis's parameters."""
    system = spec.system
    assert restricted.restriction is not None
    centred = restricted.restriction.about(restricted.values)

    def log_det(factor: Array, shifts: Shifts | None, effort: Effort) -> Array:
        fast = effort != "thorough"
        ratio = system.restriction_statistic(factor, centred.shifted(shifts), fast)
        return ratio / system.design.nobs

    process = partial(null_process, spec, restricted)
    hypotheses = [restricted.restriction.hypothesis]
    return SharedLikelihood(restricted.identified, hypotheses, log_det, process, system.factor)
