"""The tests of the common-cycle model, and the process that their bootstrap draws from."""

from dataclasses import replace

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.specification import CycleEstimate, CycleSpecification
from smconon.cycles.statistics import RankStatistic
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_down
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test


def null_process(
    spec: CycleSpecification,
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
    if system.beta_space is system.restricted is None and spec.trace_rank is not None:
        system = replace(system, coint_rank=min(system.coint_rank, spec.trace_rank))
    factor = spec.vecm.factor[None]
    fit = joint.estimate(system, factor, count, is_joint, restriction)
    return spec.vecm.process(system.coefs(factor, fit.beta, fit.tau, fit.alpha)[0])


def sequential_rank_test(
    spec: CycleSpecification,
    settings: Settings,
    is_joint: bool,
    name: str = "lr",
    robust: bool = False,
) -> SequentialTest:
    system, is_joint = spec.system, is_joint and name == "lr"

    def reach(count: int) -> Outcome:
        statistic = RankStatistic(system, name, robust, is_joint, count)
        # The data's factor is in the levels' own origin.
        exact = replace(statistic, system=replace(system, origin=0.0))
        data = spec.data.series[None], spec.vecm.factor[None]
        return bootstrap_test(
            [Statistic(exact.of(*data)[0], system.df(count), exact.limit(*data))],
            lambda: null_process(spec, system, count, is_joint),
            statistic.replicates,
            settings,
            statistic.extra_floats,
        )

    def outcome(count: int) -> Outcome:
        question = OutcomeKey("rank", count, (name, robust, is_joint))
        return settings.remember(question, lambda: reach(count)) if system.df(count) else Outcome()

    return SequentialTest(spec.counts, outcome, settings.signif, step_down)


def likelihood_ratio(
    spec: CycleSpecification,
    systems: tuple[CycleSystem, CycleSystem],
    estimate: CycleEstimate,
    restriction: Restriction | None,
    df: int,
    settings: Settings,
) -> Outcome:
    """Test the first system, under any restriction, against the second without one."""
    (null, alternative), count, is_joint = systems, estimate.count, estimate.joint

    def statistic(factor: Array, fast: bool) -> Array:
        narrow = joint.estimate(null, factor, count, is_joint, restriction, fast)
        wide = joint.estimate(alternative, factor, count, is_joint, None, fast)
        return null.design.nobs * (narrow.log_det - wide.log_det).clip(min=0)

    return bootstrap_test(
        [Statistic(statistic(spec.vecm.factor[None], fast=False)[0], df, chi_square(df))],
        lambda: null_process(spec, null, count, is_joint, restriction),
        lambda levels: statistic(null.factor(levels), fast=True),
        settings,
    )


def strong_against_weak(
    spec: CycleSpecification, estimate: CycleEstimate, settings: Settings
) -> Outcome:
    strong, weak = (replace(spec.system, weak=form) for form in (False, True))
    count, most = estimate.count, spec.data.n - spec.coint_rank
    if count > most:
        cure = "Fit fewer vectors." if most else "Fit with a lower coint_rank."
        raise ValueError(
            f"The strong form allows at most {most} vectors beside {spec.coint_rank} "
            f"cointegrating relations, so it cannot hold with {count}. {cure}"
        )
    df = strong.df(count) - weak.df(count)
    if df == 0:
        raise ValueError(
            "The two forms are the same model here, so there is nothing to test. The test needs "
            "a vector, a cointegrating relation and a lagged difference."
        )
    return likelihood_ratio(spec, (strong, weak), estimate, None, df, settings)
