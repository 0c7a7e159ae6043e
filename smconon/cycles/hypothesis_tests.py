"""The tests of the common-cycle model, and the process that their bootstrap draws from."""

from dataclasses import replace

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.cycles.specification import CycleEstimate, CycleSpecification
from smconon.cycles.statistics import RankStatistic
from smconon.hypotheses.restriction import Restriction, Shifts
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome, OutcomeKey, SequentialTest, step_down
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array
from smconon.numerics.spans import Effort
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test
from smconon.vecm.testing.profiles import SharedLikelihood


def null_process(
    spec: CycleSpecification,
    system: CycleSystem,
    count: int,
    is_joint: bool,
    restriction: Restriction | None = None,
) -> WildBootstrap:
    """The model estimated under the null, with no more cointegration than the data show.

    A relation that is barely stationary looks firmly so once estimated. Samples that kept it
    would pin β down better than the data do, and the test would reject too often. So if α and β
    are unrestricted and the trace test picks a lower rank than the model's, the samples have that
    rank. They are still fitted at the model's rank. The trace test is the asymptotic one even in
    short samples, since its bootstrap picks lower ranks, which cost more power than they gain in
    size.
    """
    long_run_is_free = system.beta_space is None and system.long_run_search is None
    if long_run_is_free and spec.trace_rank is not None:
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
    """The tests of each number of cofeature vectors, by the statistic `name`.

    Each null is tested when it is first needed, and `settings` then remembers its outcome.
    """
    system = spec.system
    is_joint = is_joint and name == "lr"

    def run_test(count: int) -> Outcome:
        statistic = RankStatistic(system, name, robust=robust, joint=is_joint, count=count)
        # Replications measure the levels from `system.origin`, but the data's factor does not.
        on_data = replace(statistic, system=replace(system, origin=0.0))
        levels = spec.data.series[None]
        factor = spec.vecm.factor[None]
        value = on_data.of(levels, factor)[0]
        observed = Statistic(value, system.df(count), on_data.limit(levels, factor))
        return bootstrap_test(
            [observed],
            lambda: null_process(spec, system, count, is_joint),
            statistic.replicates,
            settings,
            statistic.extra_floats,
        )

    def outcome(count: int) -> Outcome:
        if system.df(count) == 0:
            # So many vectors exist by construction, and there is nothing to test.
            return Outcome()
        key = OutcomeKey("rank", count, (name, robust, is_joint))
        return settings.remember(key, lambda: run_test(count))

    return SequentialTest(spec.counts, outcome, settings.signif, step_down)


def likelihood_ratio_test(
    spec: CycleSpecification,
    *,
    null: CycleSystem,
    alternative: CycleSystem,
    count: int,
    is_joint: bool,
    df: int,
    settings: Settings,
    restriction: Restriction | None = None,
) -> Outcome:
    """Test `null`, with any `restriction` on its cofeature vectors, against `alternative`.

    Both have `count` vectors. The statistic is T times the difference of their log det Ω.
    `bootstrap_test` refers it to χ²(`df`), or to its values on samples from `null_process`, on
    each of which both systems are estimated again.
    """

    def statistic(factor: Array, fast: bool) -> Array:
        null_fit = joint.estimate(null, factor, count, is_joint, restriction, fast=fast)
        alternative_fit = joint.estimate(alternative, factor, count, is_joint, fast=fast)
        return null.design.nobs * (null_fit.log_det - alternative_fit.log_det).clip(min=0)

    def process() -> WildBootstrap:
        return null_process(spec, null, count, is_joint, restriction)

    def replicates(levels: Array) -> Array:
        return statistic(null.factor(levels), fast=True)

    value = statistic(spec.vecm.factor[None], fast=False)[0]
    observed = Statistic(value, df, chi_square(df))
    return bootstrap_test([observed], process, replicates, settings)


def restricted_likelihood(spec: CycleSpecification, restricted: CycleEstimate) -> SharedLikelihood:
    """The likelihood under a hypothesis on the cofeature vectors, for its parameters' profiles."""
    system = spec.system
    count = restricted.count
    assert restricted.restriction is not None
    centred = restricted.restriction.about(restricted.values)

    def log_det(factor: Array, shifts: Shifts | None, effort: Effort) -> Array:
        restriction = centred.shifted(shifts)
        fast = effort != "thorough"
        return joint.estimate(system, factor, count, restricted.joint, restriction, fast).log_det

    def process() -> WildBootstrap:
        return null_process(spec, system, count, restricted.joint, centred)

    hypotheses = [restricted.restriction.hypothesis]
    return SharedLikelihood(restricted.identified, hypotheses, log_det, process, system.factor)


def strong_against_weak(
    spec: CycleSpecification, estimate: CycleEstimate, settings: Settings
) -> Outcome:
    """Test that the vectors which remove the lagged differences remove α too."""
    strong = replace(spec.system, weak=False)
    weak = replace(spec.system, weak=True)
    count = estimate.count
    most = spec.data.n - spec.coint_rank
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
    return likelihood_ratio_test(
        spec,
        null=strong,
        alternative=weak,
        count=count,
        is_joint=estimate.joint,
        df=df,
        settings=settings,
    )
