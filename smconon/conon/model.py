"""The co-non-linear model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.vecm import VECM

from smconon.base.docstrings import with_shared_parameters
from smconon.base.results import Estimate
from smconon.conon import specification
from smconon.conon.estimation import NonLinearSystem
from smconon.conon.null import fitted_process
from smconon.conon.results import CoNonLinearResults
from smconon.conon.terms import (
    Terms,
    TransitionVariable,
)
from smconon.conon.user_terms import FunctionTerms
from smconon.hypotheses.normalize import any_subspace, checked_rows, workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.settings import Settings, Verdict, with_second_test
from smconon.inference.wild import WildBootstrap
from smconon.inference.wishart import largest_wishart_root
from smconon.inputs import options
from smconon.inputs.sample import check_series, read_sample
from smconon.numerics.linalg import Array, other_rows, triangular
from smconon.reports.rank_tests import RankTestResults, step_down
from smconon.storage.archive import storable
from smconon.vecm.deterministic import Deterministic
from smconon.vecm.model import ErrorCorrectionModel
from smconon.vecm.spanned import SpannedTerms


@storable("CoNonLinearVECM")
@with_shared_parameters
class CoNonLinearVECM(ErrorCorrectionModel):
    """Co-non-linearity: relations among the levels that a shared non-linearity leaves out.

    The model of Hungnes (2012).

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one in each column.
    exog : DataFrame or array_like, optional
        Further linear regressors, at t.
    k_ar_diff : int
        The number of lagged differences.
    deterministic : str
        "n", "ci", "co", "coli" or "colo", as in statsmodels' ``VECM``: a constant ("c") and a
        linear trend ("l"), inside ("i") or outside ("o") the relations. Here, putting a term
        inside restricts nothing; it adds a row to ``vectors``.
    seasons, first_season : int
        The number of seasons, for centred dummies, and the season of the oldest row, from 0.
    nonlinear : {"economy", "quadratic", "taylor3", "neural"}, callable or DataFrame
        The terms that stand in for the non-linearity. A function gets the lagged levels as a
        DataFrame, and returns a row of terms for each row, from that row alone. A frame on
        the data's dates enters at t, and the bootstrap holds it fixed. The "neural" terms are
        one random draw, and turning a series' sign makes them another.
    transition : str or Series, optional
        The variable known to drive the non-linearity: a series' name or a combination such as
        "a - b", which enter at t - 1; "time"; or an outside series, which enters at t.
    <dates_and_missing>

    Examples
    --------
    >>> from smconon import CoNonLinearVECM, datasets
    >>> rates = datasets.us_monthly().resample("Q").mean().loc["1989Q3":"2009Q4"]
    >>> model = CoNonLinearVECM.from_formula("MPRIME + TB3MS + FEDFUNDS ~ 1", rates)
    >>> model.fit(n_common=1).vectors.round(3)
                 v1     v2
    MPRIME    1.000  0.000
    TB3MS     0.000  1.000
    FEDFUNDS -0.345 -0.788
    const    -5.020 -0.436
    """

    _VECTOR = "co-non-linear relation"
    _COMMON = "common non-linear component"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_ar_diff: int = 1,
        deterministic: str = "ci",
        seasons: int = 0,
        first_season: int = 0,
        nonlinear: str | Callable[[Any], Any] | pd.DataFrame = "economy",
        transition: Any = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
        **unknown: Any,
    ) -> None:
        self._refuse_unknown(unknown, CoNonLinearVECM.__init__)
        k_ar_diff = options.whole_number("k_ar_diff", k_ar_diff)
        self._kind = kind = specification.kind_of(nonlinear, transition)
        named = transition if isinstance(transition, str) else None
        inputs = {
            "endog": endog,
            "exog": exog,
            "nonlinear": nonlinear if kind == "frame" else None,
            "transition": transition if named is None else None,
        }
        presample = k_ar_diff + 1
        sample = read_sample(
            inputs, dates, freq, missing, {"nonlinear": presample, "transition": presample}
        )
        super().__init__(
            sample,
            k_ar_diff,
            Deterministic.checked(deterministic, seasons, first_season),
            specification.count_terms(kind, sample, transition is not None),
            {"missing": missing, "nonlinear": kind, "transition": named},
        )
        check_series(self._series, self.names, sample.index)
        self._transition = specification.read_transition(transition, sample, presample)
        centred = self._deterministic.has_constant
        self._set_terms(
            specification.build_terms(nonlinear, sample, presample, centred, self._transition)
        )

    def _set_terms(self, terms: Terms) -> None:
        """Complete the design, less any redundant term."""
        self._check_size(len(terms.names))
        design = replace(self._design, n_terms=len(terms.names))
        names = self.names + self._inside_names
        factor = triangular(NonLinearSystem(design, terms, names).columns(self._series))
        kept = specification.independent_terms(design, factor, self._series)
        dropped = other_rows(design.n_terms, kept)
        self._redundant = [terms.names[i] for i in dropped]
        self._design = replace(design, n_terms=len(kept))
        self._system = NonLinearSystem(self._design, terms.keeping(kept), names)
        self._factor = triangular(
            np.delete(factor, [design.terms.start + i for i in dropped], axis=1)
        )
        self._check_design(self._factor, self.term_names)
        if not kept:
            raise ValueError(
                f"The terms {options.quoted(terms.names)} are linear combinations of the model's "
                "other regressors. Give terms that are not linear in the levels."
            )

    @property
    def term_names(self) -> list[str]:
        """The non-linear terms, without the redundant ones."""
        return self._system.terms.names

    def _columns(self) -> Array:
        return self._system.columns(self._series)

    @cached_property
    def _spanned(self) -> SpannedTerms:
        return SpannedTerms.of(self._design, self._deterministic)

    def _check_new_levels(self) -> None:
        if isinstance(self._system.terms, FunctionTerms):
            self._system.terms.check_new_levels()

    def _transition_over(self, steps: int, given: Any = None) -> TransitionVariable | None:
        """The transition variable, with its values carried `steps` past the sample."""
        variable = self._transition
        if variable is None or variable.values is None:
            self._future("transition", given, steps)
            return variable
        if "transition" in self._sample.given:
            future = self._future("transition", given, steps)[:, 0]
        else:
            future = variable.values[-1] + np.arange(1, steps + 1)
        return replace(variable, values=np.concatenate([variable.values, future]))

    @classmethod
    def _cointegration_of(cls, vecm: VECM, dates: pd.Index | None) -> dict[str, Any]:
        if vecm.exog_coint is not None:
            raise ValueError(
                "CoNonLinearVECM has no exog_coint. Build the VECM with those series as exog, "
                "lagged once: the likelihood is the same, since no cointegrating rank is imposed."
            )
        return {}

    @property
    def _counts(self) -> range:
        return range(1, self.neqs + 1)

    @property
    def _n_by_construction(self) -> int:
        return max(self.neqs - self._design.n_terms, 0)

    @with_shared_parameters
    def fit(
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        inference: Literal["bootstrap", "asymptotic", "bartlett"] | None = None,
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        signif: float = 0.05,
        n_jobs: int = 1,
        progress: bool = True,
        **unknown: Any,
    ) -> CoNonLinearResults:
        """Estimate the co-non-linear relations by maximum likelihood.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            The number of relations, or of common non-linear components; they add up to the
            number of series. With neither, the rank test chooses.
        normalize : str or list of str, optional
            The series whose block of ``vectors`` is the identity; by default the first ones.
        inference : {"bootstrap", "asymptotic", "bartlett"}, optional
            The source of p-values; by default the bootstrap.
        <inference_options>
        """
        self._refuse_unknown(unknown, CoNonLinearVECM.fit)
        settings = self._settings(inference, reps, rng, signif, n_jobs, progress)
        count = self._count(n_vectors, n_common, self.neqs)
        if count is None:
            count = self._choose(settings)
        estimate = self._estimate(count)
        rows = checked_rows(estimate.space, self._scales, self.names, normalize)
        return CoNonLinearResults(self, replace(estimate, rows=rows), settings)

    def _estimate(
        self, count: int, restriction: Restriction | None = None, rows: list[int] | None = None
    ) -> Estimate:
        not_unique = 0 < count < self._n_by_construction
        width = self._n_by_construction if not_unique else count
        coefs, cofeatures, space, values = (
            part[0] for part in self._system.fit(self._factor[None], width, restriction)
        )
        if not_unique:
            cofeatures = any_subspace(cofeatures, self._scales, count)
            space = coefs[self._design.long_run] @ cofeatures
        details = {"coefs": coefs, "cofeatures": cofeatures}
        rows = workable_rows(space, self._scales, rows or [])
        return Estimate(space, rows, restriction, values if restriction else None, details)

    def _null(self, estimate: Estimate) -> WildBootstrap:
        # A lower cointegrating rank would undo a restriction on the relations.
        choose_rank, n_common = estimate.restriction is None, self.neqs - estimate.space.shape[1]
        return fitted_process(self, estimate.details["coefs"], n_common, choose_rank)

    def _verdict(self, settings: Settings, count: int) -> Verdict:
        system = self._system
        df, df_next = system.df(count), system.df(count) - system.df(count - 1)
        if df == 0:
            return Verdict()
        # Of the roots that the null sets to zero, this test takes only the largest.
        limit_next = largest_wishart_root(count, df // count)

        def judge(draws: Any) -> Verdict:
            against_full, against_next = system.rank_statistics(self._factor, count)
            verdict = settings.judge(against_full, df, chi_square(df), draws[0])
            second = settings.judge(against_next, df_next, limit_next, draws[1])
            return with_second_test(verdict, second, "next")

        def replicates(levels: Array) -> Array:
            return system.rank_statistics(system.factor(levels), count, fast=True)

        def reach() -> Verdict:
            return self._bootstrap(
                settings, lambda: self._null(self._estimate(count)), replicates, judge, 2
            )

        return settings.remember(f"rank {count}", reach)

    def _choose(self, settings: Settings) -> int:
        return step_down(
            self._counts, lambda count: self._verdict(settings, count).rejects(settings.signif)
        )

    def _rank_test(self, settings: Settings) -> RankTestResults:
        verdicts = {count: self._verdict(settings, count) for count in self._counts}
        title = "Rank test (likelihood ratio against full rank): number of relations"
        return self._rank_results(title, verdicts, self._choose(settings), settings)

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == self.neqs:
            return "no non-linearity, so every combination of the series is linear"
        return super()._finding(n_vectors)

    def _source(self, settings: Settings) -> list[str]:
        sentences = super()._source(settings)
        if not settings.simulates:
            sentences.append(
                "Caution: chi-square p-values are too small for persistent series. They find a "
                "non-linearity in three independent random walks about two times in three. "
                "The default bootstrap corrects that."
            )
        if self._kind == "neural":
            sentences.append(
                "The neural terms are one random draw of logistic units. Turning the sign of a "
                "series gives another draw: as valid a test, but with another statistic."
            )
        return sentences

    def _constructor_arguments(self) -> dict[str, Any]:
        arguments, terms = super()._constructor_arguments(), self._system.terms
        if isinstance(terms, FunctionTerms):
            if terms.user.function is None:
                terms.check_new_levels()
            arguments["nonlinear"] = terms.user.function
        return arguments

    def _state(self) -> dict[str, Any]:
        terms = self._system.terms
        if not isinstance(terms, FunctionTerms):
            return super()._state()
        values = pd.DataFrame(terms.on_data.values, columns=terms.on_data.names)
        arguments = super()._constructor_arguments()
        return {"arguments": arguments, "formula": self.formula, "function_values": values}

    @classmethod
    def _restore(cls, arguments: dict[str, Any], formula: str | None, **saved: Any) -> Any:
        if not saved:
            return super()._restore(arguments, formula)
        # A file holds no code: what the function gave on the data stands in for it.
        values = saved["function_values"]
        model = super()._restore(arguments | {"nonlinear": lambda _: values}, formula)
        assert isinstance(model._system.terms, FunctionTerms)
        model._system.terms.user.function = None
        return model
