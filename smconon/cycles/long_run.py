"""Likelihood-ratio tests on α and β, with or without cofeature vectors.

`CommonCycleResults.test_long_run` reaches its p-value in these steps:

1. `StatedRestrictions` reads the keywords, and the model is built again with them imposed.
2. That model's `LongRunRestrictions` (in `hypotheses.long_run`) writes α and β as functions of
   free parameters, and counts the dimensions that they leave to βα'.
3. `long_run_test`, below, checks that the null is nested in the fitted model. The degrees of
   freedom are the dimensions that it loses.
4. `hypothesis_tests.likelihood_ratio_test` estimates both models by `joint.estimate`, and forms
   the statistic. Where β only has to lie in a known space, as with ``beta="a - b"`` at rank 1,
   `Cointegration.beta` has a closed form. Any other hypothesis gives the system a
   `long_run_search`, and `joint.estimate` then turns to `vecm.restrictions.search`.
5. `bootstrap_test` (in `vecm.testing.bootstrap`) compares the statistic with its values on samples
   from the model estimated under the null, or with χ² if the inference is asymptotic.
"""

from collections.abc import Iterator

import numpy as np

from smconon.cycles.fitted import FittedCycles
from smconon.cycles.hypothesis_tests import likelihood_ratio_test
from smconon.cycles.restricted import least_joint_loss
from smconon.cycles.specification import CycleEstimate, CycleSpecification
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Shifts
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array
from smconon.numerics.spans import Effort
from smconon.vecm.restrictions.search import RestrictedCointegration
from smconon.vecm.restrictions.stated import StatedRestrictions
from smconon.vecm.testing.profiles import SharedLikelihood

# A rise in log det Ω below this is rounding error.
_NO_LOSS = 1e-8


def long_run_test(
    alternative: CycleSpecification, null: CycleSpecification, count: int, settings: Settings
) -> Outcome:
    """The likelihood-ratio test of `null` against `alternative`, each with `count` vectors.

    With cofeature vectors, both likelihoods are maximised over β and the vectors together.
    """
    df = alternative.dimension - null.dimension
    if not _is_nested(null, alternative):
        raise ValueError(
            "The hypothesis is no special case of what this model imposes already, so there is no "
            "likelihood ratio. Test it on a model without those restrictions."
        )
    if df <= 0:
        raise ValueError(f"The hypothesis restricts nothing: {_why_nothing_binds(alternative)}")
    return likelihood_ratio_test(
        null,
        null=null.system,
        alternative=alternative.system,
        count=count,
        is_joint=count > 0,
        df=df,
        settings=settings,
    )


def _why_nothing_binds(alternative: CycleSpecification) -> str:
    """The reason and the advice for a hypothesis with no degrees of freedom."""
    rank = alternative.coint_rank
    if alternative.imposed:
        return "this model imposes it already. Test it on a model without those restrictions."
    if rank == len(alternative.vecm.level_names):
        return "at full rank every combination of the series is a relation. Lower coint_rank."
    return (
        f"at a cointegrating rank of {rank} it only chooses a basis for the relations. Fix more "
        f"coefficients, as in beta={' - '.join(alternative.data.names[:2])!r}, or pass it to the "
        "constructor to estimate its parameters."
    )


def _is_nested(null: CycleSpecification, alternative: CycleSpecification) -> bool:
    """Whether the alternative allows the βα' that is estimated under the null.

    The check makes up data whose unrestricted estimate is that βα'. If the alternative allows it,
    then imposing the alternative on those data costs no likelihood.
    """
    if alternative.long_run is None:
        return True
    assert null.long_run is not None
    design = alternative.vecm.design
    under_null = RestrictedCointegration.of(null.long_run, design, alternative.vecm.factor).on_data

    made_up = alternative.vecm.factor.copy()
    levels = made_up[design.long_run, design.long_run]
    made_up[design.long_run, design.changes] = levels @ under_null.beta[0] @ under_null.alpha[0].T
    refitted = RestrictedCointegration.of(alternative.long_run, design, made_up).on_data
    return refitted.loss[0] < _NO_LOSS


def shared_likelihoods(spec: CycleSpecification, estimate: CycleEstimate) -> list[SharedLikelihood]:
    """The likelihoods that estimate the named parameters of α and β, for their profiles."""
    if spec.long_run is None:
        return []
    by_count: dict[int, list[str]] = {}
    for name in spec.long_run.named:
        # A two-step β does not depend on the cofeature vectors, but α does.
        depends_on_vectors = estimate.joint or name in spec.long_run.alpha.H.parameters
        by_count.setdefault(estimate.count if depends_on_vectors else 0, []).append(name)
    return [_shared_likelihood(spec, estimate, names, count) for count, names in by_count.items()]


def _shared_likelihood(
    spec: CycleSpecification, estimate: CycleEstimate, names: list[str], count: int
) -> SharedLikelihood:
    system = spec.system
    search = system.long_run_search
    assert search is not None
    fitted = FittedCycles(spec, estimate)
    start = search.on_data._replace(
        beta=fitted.beta[None], alpha=fitted.alpha[None], values=estimate.long_run_values[None]
    )

    def log_det(factor: Array, shifts: Shifts | None, effort: Effort) -> Array:
        if not count:
            return search.least_loss(factor, shifts, effort)
        return least_joint_loss(system, factor, count, estimate.restriction, start, shifts, effort)

    hypotheses = [search.long_run.beta.H, search.long_run.alpha.H]
    return SharedLikelihood(names, hypotheses, log_det, fitted.process, system.factor)


def routine_hypotheses(
    spec: CycleSpecification,
) -> Iterator[tuple[str, str, StatedRestrictions | None]]:
    """The rows of `long_run_table`: the test, the series and the hypothesis.

    The hypothesis is None if the cointegrating rank rules it out, or the model imposes it already.
    """
    levels = spec.vecm.level_names
    identity = np.eye(len(levels))

    def on_beta(columns: Array) -> StatedRestrictions | None:
        if spec.coint_rank >= len(levels):
            return None
        beta = Hypothesis.known(levels, columns)
        return StatedRestrictions(beta=beta, alpha=None, weakly_exogenous=[])

    def weak_exogeneity(name: str) -> StatedRestrictions | None:
        imposed = spec.imposed.weakly_exogenous
        if name in imposed or len(imposed) >= spec.data.n - spec.coint_rank:
            return None
        return StatedRestrictions(beta=None, alpha=None, weakly_exogenous=[name])

    for row, name in enumerate(levels):
        yield "exclusion", name, on_beta(np.delete(identity, row, axis=1))
    for row, name in enumerate(spec.data.names):
        yield "stationarity", name, on_beta(identity[:, [row]])
    for name in spec.data.names:
        yield "weak exogeneity", name, weak_exogeneity(name)
