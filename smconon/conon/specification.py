"""The specification of a co-non-linear model, and its estimate."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from smconon.base.specification import Estimate
from smconon.conon.estimation import NonLinearSystem
from smconon.conon.terms.arguments import independent_terms
from smconon.conon.terms.builtin import (
    LogisticTerms,
    Polynomial,
    Terms,
    TransitionVariable,
    on_samples,
)
from smconon.conon.terms.supplied import FunctionTerms
from smconon.hypotheses.normalize import any_subspace
from smconon.hypotheses.restriction import Restriction
from smconon.inputs import options
from smconon.numerics.linalg import Array, other_rows
from smconon.storage.records import storable
from smconon.vecm.future.regressors import Future
from smconon.vecm.specification import VecmSpecification
from smconon.vecm.unrestricted.regression import VecmRegression, check_design_size


@dataclass(frozen=True)
class CoNonLinearSpecification(VecmSpecification):
    """An error-correction model with non-linear terms, and its data.

    Attributes
    ----------
    kind : str
        The name of an approximation, or "function", "frame" or "logistic".
    redundant : list of str
        The terms that were left out, because other regressors span them.
    """

    VECTOR = "co-non-linear relation"
    COMMON = "common non-linear component"

    kind: str
    terms: Terms
    redundant: list[str]
    transitions: list[TransitionVariable]

    @classmethod
    def of(
        cls, linear: VecmRegression, kind: str, terms: Terms, transitions: list[TransitionVariable]
    ) -> "CoNonLinearSpecification":
        """Add the terms to a linear model, without any that are redundant."""
        data = linear.data
        names = terms.names
        check_design_size(data.sample, linear.design.k_ar_diff, linear.deterministic, len(names))
        if any(z.weights is not None and len(z.weights) > data.n for z in transitions):
            linear = replace(linear, design=replace(linear.design, with_changes=True))
        vecm = with_terms(linear, terms)
        kept = independent_terms(vecm.design, vecm.factor, data.series)
        if len(kept) < len(names):
            terms = terms.keeping(kept)
            vecm = with_terms(linear, terms) if kept else linear
        vecm.check_columns(terms.names)
        if not kept:
            raise ValueError(
                f"The terms {options.quoted(names)} are linear combinations of the model's "
                "other regressors. Give terms that are not linear in the levels."
            )
        redundant = [names[i] for i in other_rows(len(names), kept)]
        return cls(data, vecm, kind, terms, redundant, transitions)

    def on_regression(self, vecm: VecmRegression) -> Self:
        terms = self.terms.carried_to(vecm, self.vecm.history)
        transitions = [z.on_rows_of(vecm) for z in self.transitions]
        carried = super().on_regression(with_terms(vecm, terms))
        return replace(carried, terms=terms, transitions=transitions)

    @cached_property
    def system(self) -> NonLinearSystem:
        return NonLinearSystem(self.vecm.design, self.terms, self.vector_rows)

    @property
    def vector_rows(self) -> list[str]:
        return self.vecm.long_run_names

    @property
    def combined(self) -> Array:
        return np.hstack([self.data.series, self.vecm.inside])

    @property
    def n_by_construction(self) -> int:
        return max(self.data.n - self.vecm.design.n_terms, 0)

    def check_new_levels(self, for_test: bool = False) -> None:
        if isinstance(self.terms, FunctionTerms):
            self.terms.check_new_levels(for_test)

    def terms_into(self, future: Future, transition: Any = None) -> Terms:
        """The terms, able to run past the sample with these future values of `transition`."""
        outside = self.data.sample.names("transition")
        future_values = future.read("transition", transition).values

        def carried_on(variable: TransitionVariable) -> TransitionVariable:
            if variable.values is None:
                return variable
            if outside:
                later = future_values[:, outside.index(variable.name)]
            else:
                # Only "time" needs no values from the user.
                later = variable.values[-1] + 1 + np.arange(future.steps)
            return replace(variable, values=np.concatenate([variable.values, later]))

        if isinstance(self.terms, Polynomial):
            return replace(self.terms, transitions=list(map(carried_on, self.transitions)))
        if isinstance(self.terms, LogisticTerms):
            return replace(self.terms, transition=carried_on(self.terms.transition))
        return self.terms


def with_terms(linear: VecmRegression, terms: Terms) -> VecmRegression:
    """The regression with these non-linear terms in place of any that it had."""
    design = replace(linear.design, n_terms=len(terms.names))
    return replace(linear, design=design, terms=partial(on_samples, terms))


@storable("conon_estimate")
@dataclass(frozen=True, kw_only=True)
class CoNonLinearEstimate(Estimate):
    """`coefs` are those of the design's columns, and `cofeatures` is any basis of ξ⊥."""

    coefs: Array
    cofeatures: Array


def estimate(
    spec: CoNonLinearSpecification, n_vectors: int, restriction: Restriction | None = None
) -> CoNonLinearEstimate:
    """The maximum-likelihood estimate, still to be normalised."""
    is_unique = spec.is_unique(n_vectors)
    # With fewer terms than series, more cofeatures exist by construction than may be asked for.
    # Any subspace of them then has the same likelihood.
    n_estimated = n_vectors if is_unique else spec.n_by_construction
    fit = spec.system.fit(spec.vecm.factor[None], n_estimated, restriction)
    coefs, cofeatures, space, values = (part[0] for part in fit)
    if not is_unique:
        cofeatures = any_subspace(cofeatures, spec.data.scales, n_vectors)
        space = coefs[spec.vecm.design.long_run] @ cofeatures
    return CoNonLinearEstimate(
        space,
        [],
        restriction,
        None if restriction is None else values,
        coefs=coefs,
        cofeatures=cofeatures,
    )
