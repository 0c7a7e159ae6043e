"""Likelihood-ratio tests on α and β, with or without cofeature vectors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from smconon.cycles import joint
from smconon.cycles.hypothesis_tests import likelihood_ratio
from smconon.cycles.specification import CycleEstimate, CycleSpecification
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.numerics.linalg import Array
from smconon.vecm.restrictions.search import RestrictedCointegration
from smconon.vecm.restrictions.stated import StatedRestrictions


def long_run_test(
    wide: CycleSpecification, narrow: CycleSpecification, found: CycleEstimate, settings: Settings
) -> Outcome:
    """With cofeature vectors, both sides are maximised over β and the vectors together."""
    df = wide.dimension - narrow.dimension
    if not _is_within(narrow, wide):
        raise ValueError(
            "The hypothesis is no special case of what this model imposes already, so there is no "
            "likelihood ratio. Test it on a model without those restrictions."
        )
    if df <= 0:
        raise ValueError(f"The hypothesis restricts nothing: {_why_nothing_binds(wide)}")
    systems, found = (narrow.system, wide.system), replace(found, joint=found.count > 0)
    return likelihood_ratio(narrow, systems, found, None, df, settings)


def _why_nothing_binds(wide: CycleSpecification) -> str:
    rank = wide.coint_rank
    if wide.imposed:
        return "this model imposes it already. Test it on a model without those restrictions."
    if rank == len(wide.vecm.level_names):
        return "at full rank every combination of the series is a relation. Lower coint_rank."
    return (
        f"at a cointegrating rank of {rank} it only chooses a basis for the relations. Fix more "
        f"coefficients, as in beta={' - '.join(wide.data.names[:2])!r}, or pass it to the "
        "constructor to estimate its parameters."
    )


def _is_within(narrow: CycleSpecification, wide: CycleSpecification) -> bool:
    """Whether the wide model fits, at no cost, data whose βα' is the narrow model's estimate."""
    if wide.long_run is None:
        return True
    design, factor = wide.vecm.design, wide.vecm.factor.copy()
    assert narrow.long_run is not None
    beta, alpha = RestrictedCointegration.of(narrow.long_run, design, factor).on_data[:2]
    factor[design.long_run, design.changes] = (
        factor[design.long_run, design.long_run] @ beta[0] @ alpha[0].T
    )
    return RestrictedCointegration.of(wide.long_run, design, factor).on_data.loss[0] < 1e-8


def profile_deviance(
    spec: CycleSpecification, found: CycleEstimate, name: str, value: float
) -> float:
    """Minus twice the log-likelihood, but for a constant, with one more parameter fixed."""
    assert spec.long_run is not None
    held = spec.long_run.held | {name: value}
    if not spec.long_run.holding(held).has_full_rank:
        return np.nan
    tighter = replace(spec, rank=spec.rank_choice, imposed=spec.imposed.holding(held))
    # A two-step β does not depend on the vectors, but α does.
    with_vectors = found.joint or name in spec.long_run.alpha.H.parameters
    count = found.count if with_vectors else 0
    restriction = found.restriction if with_vectors else None
    fit = joint.estimate(tighter.system, spec.vecm.factor[None], count, True, restriction)
    return spec.vecm.design.nobs * fit.log_det[0]


def routine_hypotheses(
    spec: CycleSpecification,
) -> Iterator[tuple[str, str, StatedRestrictions | None]]:
    """For each test and series its hypothesis, or None where the rank rules that out."""
    levels, rank = spec.vecm.level_names, spec.coint_rank
    identity = np.eye(len(levels))

    def on_beta(columns: Array) -> StatedRestrictions:
        return StatedRestrictions(
            Hypothesis(levels, columns, np.empty((0, *columns.shape)), []), None, []
        )

    for row, name in enumerate(levels):
        excluded = on_beta(np.delete(identity, row, axis=1))
        yield "exclusion", name, excluded if rank < len(levels) else None
    for row, name in enumerate(spec.data.names):
        yield "stationarity", name, on_beta(identity[:, [row]]) if rank < len(levels) else None
    known = spec.imposed.weakly_exogenous
    for name in spec.data.names:
        possible = name not in known and len(known) < spec.data.n - rank
        yield "weak exogeneity", name, StatedRestrictions(None, None, [name]) if possible else None
