"""The results of the co-non-linear model."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.base.results import Estimate
from smconon.conon.cointegration import coint_rank_test
from smconon.conon.null import fitted_process, stationary_rank
from smconon.conon.parameters import system_parameters, to_user_units
from smconon.conon.transition import TransitionResults, fit_transition
from smconon.hypotheses.normalize import workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.settings import InferenceOptions, Settings, Verdict
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates import future_index
from smconon.inputs.options import whole_number
from smconon.numerics.linalg import Array, normalized, normalized_complement, other_rows
from smconon.numerics.recursion import recurse
from smconon.reports import phrases
from smconon.reports.plotting import plot_frames
from smconon.reports.rank_tests import CointRankTestResults
from smconon.reports.summary import Table
from smconon.storage.archive import storable
from smconon.vecm.parameters import Parameters
from smconon.vecm.results import ErrorCorrectionResults


@storable("CoNonLinearResults")
class CoNonLinearResults(ErrorCorrectionResults):
    """A VECM with common non-linear components, from `CoNonLinearVECM.fit`.

    ``vectors`` are the co-non-linear relations υ, with a row for each series and each term
    inside the relations. All coefficients are in the user's units.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CoNonLinearVECM(smconon.simulate.conon(30_000)).fit(n_common=1)
    >>> results.vectors.loc["y3"].round(1).tolist()
    [-0.8, -1.0]
    >>> results.components.shape
    (29998, 1)
    """

    @cached_property
    def _coefs(self) -> Array:
        return self._estimate.details["coefs"]

    @property
    def _vector_rows(self) -> list[str]:
        return self._model._system.long_run_names

    def _combined(self) -> pd.DataFrame:
        model = self._model
        return pd.DataFrame(np.hstack([model._series, model._inside]), model._sample.index)

    @cached_property
    def _cofeature_rows(self) -> list[int]:
        space = self._estimate.details["cofeatures"]
        return workable_rows(space, self._model._scales, self._estimate.rows)

    @cached_property
    def _cofeatures(self) -> Array:
        return normalized(self._estimate.details["cofeatures"], self._cofeature_rows)

    @cached_property
    def _to_user_units(self) -> Array:
        return to_user_units(self._model)

    @cached_property
    def _parameters(self) -> Parameters:
        return system_parameters(self)

    @property
    def _component_names(self) -> list[str]:
        return [f"c{i + 1}" for i in range(self.n_common)]

    @property
    def cofeatures(self) -> pd.DataFrame:
        """ξ⊥: the combinations of the changes that are free of the non-linearity.

        They are normalised on the same series as `vectors`, where that is possible.
        """
        return pd.DataFrame(self._cofeatures, self.names, self._vector_names, copy=True)

    @property
    def stderr_cofeatures(self) -> pd.DataFrame:
        """Standard errors of `cofeatures`, zero where an entry is fixed."""
        self._check_unique()
        return self._stderr("cofeatures")

    @property
    def loadings(self) -> pd.DataFrame:
        """ξ: each equation's weight on the components, normalised on the remaining series."""
        loadings = normalized_complement(self._cofeatures, self._cofeature_rows)
        return pd.DataFrame(loadings, self.names, self._component_names)

    @property
    def eta(self) -> pd.DataFrame:
        """η: the components' weights on the non-linear terms."""
        pi = (self._to_user_units @ self._coefs)[self._model._design.terms]
        own_rows = other_rows(self.neqs, self._cofeature_rows)
        return pd.DataFrame(pi[:, own_rows], self._model.term_names, self._component_names)

    @property
    def terms(self) -> pd.DataFrame:
        """X: the non-linear terms over time."""
        model = self._model
        values = model._system.terms.in_user_units(model._design.lagged_levels(model._series))
        return pd.DataFrame(values, self._dates, model.term_names, copy=True)

    @property
    def components(self) -> pd.DataFrame:
        """η'X: the common non-linear components over time."""
        values = self.terms.to_numpy() @ self.eta.to_numpy()
        return pd.DataFrame(values, self._dates, self._component_names)

    @property
    def psi(self) -> pd.DataFrame:
        """Ψ of (2): a row for each equation, and a column for each row of `vectors`."""
        return self._labelled("psi")

    @property
    def zeta(self) -> pd.DataFrame:
        """ζ of (9): how each cofeature's changes respond to each relation."""
        zeta = self._cofeatures.T @ self._coefs[self._model._design.levels][self._estimate.rows].T
        return pd.DataFrame(zeta, self._vector_names, self._vector_names)

    @property
    def _n_dynamic(self) -> int:
        # A level with a unit root is all but uncorrelated with the latest shocks, so its
        # coefficients take nothing from their autocorrelations.
        n, restriction = self.neqs, self._estimate.restriction
        rank = stationary_rank(self._model, self._coefs, self.n_common)
        saved = restriction.df if restriction and rank == n else 0
        return n * (n * self._model.k_ar_diff + rank) - saved

    def _regressors(self) -> Array:
        # Each equation has the terms only through the components.
        design, columns = self._model._design, self._model._columns()
        components = columns[:, design.terms] @ self._coefs[design.terms] / self._model._scales
        count = min(self.n_common, design.n_terms)
        axes = np.linalg.svd(components, full_matrices=False)[0][:, :count]
        return np.hstack([columns[:, : design.terms.start], axes])

    def _fitted_process(self) -> WildBootstrap:
        return fitted_process(self._model, self._coefs, self.n_common, choose_rank=False)

    def _process_over(self, extra: int) -> WildBootstrap:
        process = super()._process_over(extra)
        if self._model._transition is None:
            return process
        longer = fitted_process(
            self._model, self._coefs, self.n_common, False, self._terms_over(extra)
        )
        return replace(longer, design=process.design)

    def _terms_over(self, steps: int, transition: Any = None) -> Any:
        """The model's terms, able to run `steps` past the sample."""
        terms, variable = (
            self._model._system.terms,
            self._model._transition_over(steps, transition),
        )
        return terms if variable is None else replace(terms, transition=variable)

    def _reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system, count, estimate = self._model._system, self.n_vectors, self._estimate
        vectors, cofeatures = (self._parameters.blocks[name] for name in ("vectors", "cofeatures"))
        cofeature_rows, (centred, origin) = self._cofeature_rows, self._centred_restriction()

        def refit(levels: Array) -> Array:
            fit = system.fit(system.factor(levels), count, centred, fast=True)
            relations = normalized(fit.vectors, estimate.rows)[:, vectors.free]
            changes = normalized(fit.cofeatures, cofeature_rows)[:, cofeatures.free]
            return np.hstack([origin + fit.values, relations, changes])

        return vectors.names("vectors") + cofeatures.names("cofeatures"), refit

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[Estimate, Verdict]:
        self._check_unique()
        model, system, df = self._model, self._model._system, restriction.df
        estimate = model._estimate(self.n_vectors, restriction, self._estimate.rows)
        value = system.restriction_statistic(model._factor[None], restriction)[0]
        centred = restriction.about(estimate.values)
        return estimate, model._bootstrap(
            settings,
            lambda: model._null(estimate),
            lambda levels: system.restriction_statistic(system.factor(levels), centred, True),
            lambda draws: settings.judge(value, df, chi_square(df), draws[0]),
        )

    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Test how many of the relations are stationary.

        ``statistic`` is the likelihood ratio with the cofeatures estimated under each null. The
        paper's trace statistic, which takes them as known, is in ``statistic_paper``.

        Parameters
        ----------
        **options
            As in `rank_test`. The default is asymptotic where the terms come from a function
            that cannot be bootstrapped, as in a loaded file.
        """
        settings = self._updated(options)
        if options.get("inference") is None and settings.simulates:
            try:
                self._model._check_new_levels()
            except ValueError:
                settings = self._updated({**options, "inference": "asymptotic"})
        return coint_rank_test(self, settings)

    def fit_transition(self) -> TransitionResults:
        """Estimate the non-linearity itself, as the logistic model (13).

        The components share one transition function. Its variable is the model's
        `transition`, or else the lagged series that gives the highest likelihood.
        """
        if not self.n_common:
            raise ValueError(
                "This fit has no non-linear component. Fit with n_common of 1 or more."
            )
        if self._estimate.restriction is not None:
            raise ValueError(
                "fit_transition estimates the relations anew, without the restriction. "
                "Call it on the unrestricted results."
            )
        return fit_transition(self._model, self._estimate.rows)

    def forecast(self, steps: int = 1, exog: Any = None, transition: Any = None) -> pd.DataFrame:
        """Forecast the levels one step ahead. For more, use ``fit_transition().forecast``.

        Parameters
        ----------
        steps : int
        exog, transition : DataFrame or array_like, optional
            The next values of the model's outside series.
        """
        model, design = self._model, self._model._design
        if whole_number("steps", steps, 1) > 1 or model._kind == "frame":
            raise NotImplementedError(
                "The terms only approximate the non-linearity within the sample, and explode or "
                f"end when run forward. Use fit_transition().forecast({steps})."
            )
        model._check_new_levels()
        evaluate = self._terms_over(1, transition).calibrated(design.lagged_levels(model._series))
        curved = evaluate(model._series[-1:], self.nobs) @ self._coefs[design.terms]
        impulse = model._future_design(1, exog).forcing(self._coefs) + curved
        path = recurse(
            design.var_coefs(self._coefs), model._series[-design.presample :], impulse[None]
        )
        return pd.DataFrame(path[0, -1:], future_index(model._sample.index, 1), self.names)

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the series, the relations and the common components, and return the figure."""
        frames = {
            "Series": self._model._sample.frame("endog"),
            "Co-non-linear relations": self.relations.set_axis(self._short_relations(), axis=1),
            "Common non-linear components": self.components,
        }
        return plot_frames(frames, fig, ax)

    def _feature_specification(self) -> list[list[str]]:
        model = self._model
        terms = f"{model._kind}, {phrases.counted(len(model.term_names), 'term')}"
        if model._redundant:
            terms += f" (redundant and removed: {', '.join(model._redundant)})"
        transition = "" if model._transition is None else model._transition.name
        return [["Non-linear terms", terms], ["Transition variable", transition]]

    def _estimate_tables(self) -> list[Table]:
        coefficients = self._coefficient_table("Coefficients", ("vectors.", "cofeatures."))
        return super()._estimate_tables() + coefficients

    def _state(self) -> dict[str, Any]:
        if self._model._kind == "function":
            # The function is not saved, so the summary's bootstrap must be.
            with suppress(ValueError):
                self.rank_test()
        return super()._state()
