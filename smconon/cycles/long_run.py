"""Likelihood-ratio tests on α and β, with or without cofeature vectors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from smconon.cycles import joint
from smconon.cycles.problem import Estimate, Problem
from smconon.cycles.tests import likelihood_ratio
from smconon.hypotheses.hypothesis import Hypothesis
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Verdict
from smconon.numerics.linalg import Array
from smconon.vecm.restricted import Restricted
from smconon.vecm.statement import Statement


def long_run_test(wide: Problem, narrow: Problem, found: Estimate, settings: Settings) -> Verdict:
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


def _why_nothing_binds(wide: Problem) -> str:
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


def _is_within(narrow: Problem, wide: Problem) -> bool:
    """Whether the wide model fits, at no cost, data whose βα' is the narrow model's estimate."""
    if wide.long_run is None:
        return True
    design, factor = wide.vecm.design, wide.vecm.factor.copy()
    assert narrow.long_run is not None
    beta, alpha = Restricted.of(narrow.long_run, design, factor).on_data[:2]
    factor[design.long_run, design.changes] = (
        factor[design.long_run, design.long_run] @ beta[0] @ alpha[0].T
    )
    return Restricted.of(wide.long_run, design, factor).on_data.loss[0] < 1e-8


def cost_holding(problem: Problem, found: Estimate, name: str, value: float) -> float:
    """Minus twice the log-likelihood, but for a constant, with one more parameter fixed."""
    assert problem.long_run is not None
    held = problem.long_run.held | {name: value}
    if not problem.long_run.holding(held).has_full_rank:
        return np.nan
    tighter = replace(problem, rank=problem.rank_choice, imposed=problem.imposed.holding(held))
    # A two-step β does not depend on the vectors, but α does.
    with_vectors = found.joint or name in problem.long_run.alpha.H.parameters
    count = found.count if with_vectors else 0
    restriction = found.restriction if with_vectors else None
    fit = joint.estimate(tighter.system, problem.vecm.factor[None], count, True, restriction)
    return problem.vecm.design.nobs * fit.log_det[0]


def routine_hypotheses(problem: Problem) -> Iterator[tuple[str, str, Statement | None]]:
    """For each test and series its hypothesis, or None where the rank rules that out."""
    levels, rank = problem.vecm.level_names, problem.coint_rank
    identity = np.eye(len(levels))

    def on_beta(columns: Array) -> Statement:
        return Statement(Hypothesis(levels, columns, np.empty((0, *columns.shape)), []), None, [])

    for row, name in enumerate(levels):
        excluded = on_beta(np.delete(identity, row, axis=1))
        yield "exclusion", name, excluded if rank < len(levels) else None
    for row, name in enumerate(problem.data.names):
        yield "stationarity", name, on_beta(identity[:, [row]]) if rank < len(levels) else None
    known = problem.imposed.weakly_exogenous
    for name in problem.data.names:
        possible = name not in known and len(known) < problem.data.n - rank
        yield "weak exogeneity", name, Statement(None, None, [name]) if possible else None
