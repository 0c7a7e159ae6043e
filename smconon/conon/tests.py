"""The likelihood-ratio tests of the co-non-linear model."""

from functools import partial

from smconon.conon.null import fitted_process
from smconon.conon.problem import Estimate, Problem, estimate
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Question, Steps, Verdict, step_down
from smconon.inference.wild import WildBootstrap
from smconon.inference.wishart import largest_wishart_root
from smconon.vecm.bootstrap import Statistic, judged


def null_process(problem: Problem, found: Estimate) -> WildBootstrap:
    problem.check_new_levels(for_test=True)
    # A lower cointegrating rank would undo a restriction on the relations.
    choose_rank = found.restriction is None
    return fitted_process(problem, found.coefs, problem.data.n - found.count, choose_rank)


def rank_steps(problem: Problem, settings: Settings) -> Steps:
    system = problem.system

    def reach(count: int) -> Verdict:
        df, df_next = system.df(count), system.df(count) - system.df(count - 1)
        against_full, against_next = system.rank_statistics(problem.vecm.factor, count)
        # Of the roots that the null sets to zero, the second test takes only the largest.
        largest = Statistic(against_next, df_next, largest_wishart_root(count, df // count), "next")
        return judged(
            [Statistic(against_full, df, chi_square(df)), largest],
            lambda: null_process(problem, estimate(problem, count)),
            partial(system.replicates, partial(system.rank_statistics, count=count, fast=True), 2),
            settings,
            marks_vanished=True,
        )

    def verdict(count: int) -> Verdict:
        question = Question("rank", count)
        return settings.remember(question, lambda: reach(count)) if system.df(count) else Verdict()

    return Steps(range(1, problem.data.n + 1), verdict, settings.signif, step_down)


def restriction_test(
    problem: Problem, free: Estimate, restriction: Restriction, settings: Settings
) -> tuple[Estimate, Verdict]:
    system = problem.system
    found = estimate(problem, free.count, restriction)
    found = found.normalized_like(free.rows, free.rows_are_named, problem)
    value = system.restriction_statistic(problem.vecm.factor[None], restriction)[0]
    centred = restriction.about(found.values)
    statistic = partial(system.restriction_statistic, restriction=centred, fast=True)
    return found, judged(
        [Statistic(value, restriction.df, chi_square(restriction.df))],
        lambda: null_process(problem, found),
        partial(system.replicates, statistic, 1),
        settings,
        marks_vanished=True,
    )
