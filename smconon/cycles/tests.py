"""The tests of the common-cycle model, and the process that their bootstrap draws from."""

from dataclasses import replace

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.problem import Estimate, Problem
from smconon.cycles.statistics import RankStatistic
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Question, Steps, Verdict, step_down
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array
from smconon.vecm.bootstrap import Statistic, judged


def null_process(
    problem: Problem,
    system: CycleSystem,
    count: int,
    is_joint: bool,
    restriction: Restriction | None = None,
) -> WildBootstrap:
    """The model estimated under the null, with no more cointegration than the data show.

    A relation that is barely stationary looks firmly so once estimated. Samples that kept it
    would pin β down better than the data do, and the test would reject too often. So where the
    trace test picks a lower rank than the model's, the samples have that rank. They are still
    fitted with the model's own. The test is the asymptotic one even in short samples, since
    the bootstrap's lower ranks cost more power than they gain in size.
    """
    if system.beta_space is system.restricted is None and problem.trace_rank is not None:
        system = replace(system, coint_rank=min(system.coint_rank, problem.trace_rank))
    factor = problem.vecm.factor[None]
    fit = joint.estimate(system, factor, count, is_joint, restriction)
    return problem.vecm.process(system.coefs(factor, fit.beta, fit.tau, fit.alpha)[0])


def rank_steps(
    problem: Problem, settings: Settings, is_joint: bool, name: str = "lr", robust: bool = False
) -> Steps:
    system, is_joint = problem.system, is_joint and name == "lr"

    def reach(count: int) -> Verdict:
        statistic = RankStatistic(system, name, robust, is_joint, count)
        # The data's factor is in the levels' own origin.
        exact = replace(statistic, system=replace(system, origin=0.0))
        data = problem.data.series[None], problem.vecm.factor[None]
        return judged(
            [Statistic(exact.of(*data)[0], system.df(count), exact.limit(*data))],
            lambda: null_process(problem, system, count, is_joint),
            statistic.replicates,
            settings,
            statistic.extra_floats,
        )

    def verdict(count: int) -> Verdict:
        question = Question("rank", count, (name, robust, is_joint))
        return settings.remember(question, lambda: reach(count)) if system.df(count) else Verdict()

    return Steps(problem.counts, verdict, settings.signif, step_down)


def likelihood_ratio(
    problem: Problem,
    systems: tuple[CycleSystem, CycleSystem],
    estimate: Estimate,
    restriction: Restriction | None,
    df: int,
    settings: Settings,
) -> Verdict:
    """Test the first system, under any restriction, against the second without one."""
    (null, alternative), count, is_joint = systems, estimate.count, estimate.joint

    def statistic(factor: Array, fast: bool) -> Array:
        narrow = joint.estimate(null, factor, count, is_joint, restriction, fast)
        wide = joint.estimate(alternative, factor, count, is_joint, None, fast)
        return null.design.nobs * (narrow.log_det - wide.log_det).clip(min=0)

    return judged(
        [Statistic(statistic(problem.vecm.factor[None], fast=False)[0], df, chi_square(df))],
        lambda: null_process(problem, null, count, is_joint, restriction),
        lambda levels: statistic(null.factor(levels), fast=True),
        settings,
    )


def strong_against_weak(problem: Problem, estimate: Estimate, settings: Settings) -> Verdict:
    strong, weak = (replace(problem.system, weak=form) for form in (False, True))
    count, most = estimate.count, problem.data.n - problem.coint_rank
    if count > most:
        cure = "Fit fewer vectors." if most else "Fit with a lower coint_rank."
        raise ValueError(
            f"The strong form allows at most {most} vectors beside {problem.coint_rank} "
            f"cointegrating relations, so it cannot hold with {count}. {cure}"
        )
    df = strong.df(count) - weak.df(count)
    if df == 0:
        raise ValueError(
            "The two forms are the same model here, so there is nothing to test. The test needs "
            "a vector, a cointegrating relation and a lagged difference."
        )
    return likelihood_ratio(problem, (strong, weak), estimate, None, df, settings)
