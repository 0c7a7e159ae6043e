"""The likelihood-ratio tests of the co-non-linear model."""

from functools import partial

from smconon.conon.null import fitted_process
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification, estimate
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.limits.wishart import largest_wishart_root
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_down
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test


def null_process(spec: CoNonLinearSpecification, found: CoNonLinearEstimate) -> WildBootstrap:
    spec.check_new_levels(for_test=True)
    # A lower cointegrating rank would undo a restriction on the relations.
    choose_rank = found.restriction is None
    return fitted_process(spec, found.coefs, spec.data.n - found.count, choose_rank)


def sequential_rank_test(spec: CoNonLinearSpecification, settings: Settings) -> SequentialTest:
    system = spec.system

    def reach(count: int) -> Outcome:
        df, df_next = system.df(count), system.df(count) - system.df(count - 1)
        against_full, against_next = system.rank_statistics(spec.vecm.factor, count)
        # Of the roots that the null sets to zero, the second test takes only the largest.
        largest = Statistic(against_next, df_next, largest_wishart_root(count, df // count), "next")
        return bootstrap_test(
            [Statistic(against_full, df, chi_square(df)), largest],
            lambda: null_process(spec, estimate(spec, count)),
            partial(system.replicates, partial(system.rank_statistics, count=count, fast=True), 2),
            settings,
            marks_vanished=True,
        )

    def outcome(count: int) -> Outcome:
        question = OutcomeKey("rank", count)
        return settings.remember(question, lambda: reach(count)) if system.df(count) else Outcome()

    return SequentialTest(range(1, spec.data.n + 1), outcome, settings.signif, step_down)


def restriction_test(
    spec: CoNonLinearSpecification,
    free: CoNonLinearEstimate,
    restriction: Restriction,
    settings: Settings,
) -> tuple[CoNonLinearEstimate, Outcome]:
    system = spec.system
    found = estimate(spec, free.count, restriction)
    found = found.normalized_like(free.rows, free.rows_are_named, spec)
    value = system.restriction_statistic(spec.vecm.factor[None], restriction)[0]
    centred = restriction.about(found.values)
    statistic = partial(system.restriction_statistic, restriction=centred, fast=True)
    return found, bootstrap_test(
        [Statistic(value, restriction.df, chi_square(restriction.df))],
        lambda: null_process(spec, found),
        partial(system.replicates, statistic, 1),
        settings,
        marks_vanished=True,
    )
