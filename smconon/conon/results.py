"""The results of the co-non-linear model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Unpack

import numpy as np
import pandas as pd

from smconon.base.new_data import needs_refit
from smconon.conon import hypothesis_tests
from smconon.conon.cointegration import TraceTestOfRelations
from smconon.conon.components import NonLinearEquations
from smconon.conon.fitted import FittedNonLinear
from smconon.conon.logistic.choice import choose_transition
from smconon.conon.logistic.likelihood import SearchOptions
from smconon.conon.logistic.results import TransitionResults
from smconon.conon.null import linear_part
from smconon.conon.specification import CoNonLinearEstimate, CoNonLinearSpecification
from smconon.hypotheses.restriction import Restriction
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome, SequentialTest
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates.spellings import is_date
from smconon.inputs.options import whole_number
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import other_rows
from smconon.numerics.recursion import recurse
from smconon.reports import phrases
from smconon.reports.plotting import plot_frames
from smconon.reports.rank_tests import CointRankTestResults, RankTestResults
from smconon.reports.summary import Table
from smconon.storage.records import storable
from smconon.vecm.forecasting.origins import Prediction
from smconon.vecm.forecasting.outline import Outline
from smconon.vecm.future.positions import row_at
from smconon.vecm.results.error_correction import ErrorCorrectionResults
from smconon.vecm.stability.influence import RankRegressions
from smconon.vecm.testing.profiles import SharedLikelihood


@storable("CoNonLinearResults")
class CoNonLinearResults(
    NonLinearEquations, ErrorCorrectionResults[CoNonLinearSpecification, CoNonLinearEstimate]
):
    """A VECM with common non-linear components, from `CoNonLinearVECM.fit`.

    ``vectors`` are the co-non-linear relations υ, with a row for each series and each term
    inside the relations. All coefficients are in the user's units.

    Attributes
    ----------
    n_vectors, n_common : int
        The numbers of co-non-linear relations and of common non-linear components.
    vectors : DataFrame
        The relations υ among the levels, one in each column.
    cofeatures : DataFrame
        The combinations ξ⊥ of the changes that are free of the non-linearity.
    zeta : DataFrame
        How each cofeature responds to each relation.
    loadings, eta : DataFrame
        Each equation's weight ξ on the components, and the components' weights η on the terms.
    relations, components, terms : DataFrame
        The relations, the common components and the non-linear terms over time.
    psi, gamma, det_coef : DataFrame
        The coefficients of the lagged levels, the lagged differences, and the deterministic
        terms and ``exog`` outside the relations.
    resid, sigma_u : DataFrame
        The residuals and their covariance.
    llf : float
        The Gaussian log-likelihood.

    See Also
    --------
    CoNonLinearVECM : The model, with its equation and its rank test.
    TransitionResults : The logistic model, which can forecast and has impulse responses.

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
    def _fit(self) -> FittedNonLinear:
        return FittedNonLinear(self._spec, self._estimate)

    @property
    def eta(self) -> pd.DataFrame:
        """η: the components' weights on the non-linear terms."""
        names = self._spec.terms.names
        return pd.DataFrame(self._fit.eta, names, self._fit.component_names)

    @property
    def terms(self) -> pd.DataFrame:
        """X: the non-linear terms over time."""
        spec = self._current.spec
        values = spec.terms.in_user_units(spec.vecm.history)
        return pd.DataFrame(values, spec.vecm.dates, spec.terms.names, copy=True)

    @property
    def zeta(self) -> pd.DataFrame:
        """ζ of (9): how each cofeature's changes respond to each relation."""
        psi = self._fit.coefs[self._vecm.design.levels][self._estimate.rows]
        zeta = self._fit.cofeatures.T @ psi.T
        return pd.DataFrame(zeta, self._estimate.names, self._estimate.names)

    def _rank_test(self, settings: Settings) -> RankTestResults:
        title = "Rank test (likelihood ratio against full rank): number of relations"
        sequence = self._rank_sequence(settings)
        return self._rank_results(title, sequence, settings, self._cautions_on_influence(sequence))

    def _rank_sequence(self, settings: Settings) -> SequentialTest:
        return hypothesis_tests.sequential_rank_test(self._spec, settings)

    def _rank_regressions(self, count: int) -> RankRegressions:
        return RankRegressions.of(self._vecm.columns(), self._vecm.design.n_terms, self.neqs, count)

    def _null_process(self) -> WildBootstrap:
        return hypothesis_tests.null_process(self._spec, self._estimate)

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[CoNonLinearEstimate, Outcome]:
        self._check_unique()
        return hypothesis_tests.restriction_test(self._spec, self._estimate, restriction, settings)

    def _null_in_words(self, n_vectors: int) -> str:
        if n_vectors == self.neqs:
            return "that the model is linear"
        return super()._null_in_words(n_vectors)

    def _finding(self, n_vectors: int) -> str:
        if n_vectors == self.neqs:
            return "the linear model"
        return super()._finding(n_vectors)

    def _inference_notes(self, settings: Settings) -> list[str]:
        sentences = super()._inference_notes(settings)
        if not settings.simulates:
            sentences.append(
                Caution(
                    "chi-square p-values are too small for persistent series. They find a "
                    "non-linearity in three independent random walks about two times in three. "
                    "The default bootstrap corrects that."
                )
            )
        if self._spec.kind == "neural":
            sentences.append(
                "The neural terms are one random draw of logistic units. Turning the sign of a "
                "series gives another draw: as valid a test, but with another statistic."
            )
        return sentences

    @needs_refit
    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Test how many of the relations are stationary.

        ``statistic`` is the likelihood ratio with the cofeatures estimated under each null. The
        paper's trace statistic, which takes them as known, is in ``statistic_paper``.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults. But the default is asymptotic where the terms
            come from a function that cannot be bootstrapped, as in a loaded file.

        Returns
        -------
        CointRankTestResults
            A test for each rank below `n_vectors`, and the rank that they choose.

        See Also
        --------
        rank_test : The test of how many relations there are.

        Notes
        -----
        The null is that ξ⊥'Ψ has a rank of at most r, so that at most r combinations of the
        relations are stationary. The statistic is ::

            LR = T·(log det Ω(r) - log det Ω)

        where T is `nobs`, and Ω(r) and Ω are the residual covariances with and without that
        limit on the rank. The choice is the lowest rank that is not rejected.

        By default the p-value is from a wild, recursive bootstrap of the model estimated under
        each null. The asymptotic p-value is from Doornik's gamma approximation to the limit for
        a partial system with `n_common` conditioning series. With a non-linear component, that
        limit exists only if ``deterministic`` is "n", "ci" or "coli", and other cases are refused.

        References
        ----------
        Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.
        Section 2.4.2.

        Harbo, I., Johansen, S., Nielsen, B. and Rahbek, A. (1998). Asymptotic inference on
        cointegrating rank in partial systems. *Journal of Business and Economic Statistics* 16,
        388-399.

        Doornik, J. A. (1998). Approximations to the asymptotic distribution of cointegration tests.
        *Journal of Economic Surveys* 12, 573-593.
        """
        settings = self._settings_that_can_run(options)
        test = TraceTestOfRelations(self._vecm, self._spec, self._estimate)
        return test.results(settings, self._spec.source(settings))

    def _settings_that_can_run(self, options: Mapping[str, object]) -> Settings:
        settings = self._updated(options)
        if options.get("inference") is None and settings.simulates:
            try:
                self._spec.check_new_levels()
            except ValueError:
                return self._updated({**options, "inference": "asymptotic"})
        return settings

    def _shared_likelihoods(self) -> list[SharedLikelihood]:
        return [hypothesis_tests.restricted_likelihood(self._spec, self._estimate)]

    @needs_refit
    def fit_transition(
        self, *, trim: float = 0.1, location: Any = None, threshold: bool = False
    ) -> TransitionResults:
        """Estimate the non-linearity itself, as the logistic model, Hungnes's equation (13).

        The components share one transition function. Its variable is the one that gives the
        highest likelihood, among the model's `transition` or else among the lagged series. The
        number of relations is that of this fit, and all coefficients are estimated anew.

        Parameters
        ----------
        trim : float
            The least share of the dates on each side of an estimated location, below 0.5. With
            0, a regime may hold a handful of outliers.
        location : float or date, optional
            Fix the location at this value, in the units of the transition variable. With
            ``transition="time"`` it may be a date, which is the last of the low regime.
        threshold : bool
            Fit a step: g is 1 where the variable is above the location, and 0 where it is at or
            below it.

        Returns
        -------
        TransitionResults
            The logistic model, which can forecast and has impulse responses.

        Warns
        -----
        EstimationWarning
            If the slope or the location is at a limit, a regime is nearly empty, or the search
            does not converge.

        See Also
        --------
        TransitionResults.test_linearity : Test this fit against the linear model.

        Notes
        -----
        The model's non-linear terms are replaced by g(z)·[1, y(t-1)], where z is the transition
        variable and::

            g(z) = 1 / (1 + exp(-slope·(z - location)))

        The estimator is Gaussian maximum likelihood. Given the slope and the location, the terms
        are known, and one reduced-rank regression gives every other parameter. So the search is
        over those two numbers: a grid finds the likelihood's peaks, and a bounded quasi-Newton
        search climbs the highest of them. A step is tried at every value of z that `trim` allows.
        A dummy for z is a step, and needs no search.

        References
        ----------
        Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.
        """
        variables = self._spec.transitions
        if is_date(location) and len(variables) == 1 and variables[0].is_time:
            location = row_at(self._data.index, location, "location") + 1
        search = SearchOptions.checked(trim, location, threshold)
        if not self.n_common:
            raise ValueError(
                "This fit has no non-linear component. Fit with n_common of 1 or more."
            )
        if self._estimate.restriction is not None:
            raise ValueError(
                "fit_transition estimates the relations anew, without the restriction. "
                "Call it on the unrestricted results."
            )
        choice = choose_transition(self._spec, self.n_vectors, search, self._settings.progress)
        for caution in choice.cautions:
            warn(caution, EstimationWarning)
        return TransitionResults(
            slope=choice.slope,
            location=choice.location,
            converged=choice.converged,
            candidates=choice.candidates,
            _model=self._model,
            _preferred_rows=self._estimate.rows,
            _rows_are_named=self._estimate.rows_are_named,
            _problems=choice.cautions,
            _search=search,
            # The outcomes of this fit's tests do not hold for the logistic model.
            _settings=replace(self._settings, outcomes={}),
            _count_is_chosen=self._estimate.count_is_chosen,
        )

    def forecast(self, steps: int = 1, exog: Any = None, transition: Any = None) -> pd.DataFrame:
        """Forecast the levels one step ahead. For more, use ``fit_transition().forecast``.

        Parameters
        ----------
        steps : int
            It must be 1, since the terms approximate the non-linearity only within the sample.
        exog, transition : DataFrame or array_like, optional
            The next values of the model's outside series.

        Returns
        -------
        DataFrame
            One row, with a column for each series.

        Raises
        ------
        NotImplementedError
            For more than one step, or if the terms were given as a frame.
        """
        self._check_can_forecast(whole_number("steps", steps, 1), f"forecast({steps})")
        spec = self._current.spec
        design = spec.vecm.design
        coefs = self._fit.coefs
        future = self._future(1)
        last = spec.data.series[-design.presample :]
        evaluate = spec.terms_into(future, transition).calibrated(spec.vecm.history)
        # `history` lags its argument, so a placeholder row stands for the date of the forecast.
        latest = design.history(np.vstack([last, last[-1]]))
        nonlinear = evaluate(latest, self.nobs) @ coefs[design.terms]
        impulse = future.design(exog, transition=transition).forcing(coefs) + nonlinear
        path = recurse(design.var_coefs(coefs), last, impulse[None])
        dates = future.dates(exog=exog, transition=transition)
        return pd.DataFrame(path[0, -1:], dates, self.names)

    def _check_can_forecast(self, steps: int, call: str) -> None:
        if steps > 1 or self._spec.kind == "frame":
            raise NotImplementedError(
                "The terms only approximate the non-linearity within the sample, and explode or "
                f"end when run forward. {self._advice_on_running_forward(call)}"
            )
        self._spec.check_new_levels()

    def _prediction(self, steps: int, futures: dict[str, Any]) -> Prediction:
        return Prediction.without_bands(self.forecast(steps, **futures).to_numpy())

    def _outline(self) -> Outline:
        outline = Outline.of(type(self._model).__name__, self._fit, self.neqs, [])
        if self._spec.transitions:
            variables = ", ".join(z.name for z in self._spec.transitions)
            outline = outline.with_details([f"transition {variables}"])
        return outline.with_terms(self._spec.terms.names) if self.n_common else outline

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot the series, the relations and the common components over time.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.
        ax : matplotlib.axes.Axes or sequence of Axes, optional
            An axes for each panel, or a single one for the second panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        component_rows = other_rows(self.neqs, self._fit.cofeature_rows)
        labels = [f"as it moves {self.names[row]}" for row in component_rows]
        frames = {
            "Data": self._rows.sample.frame("endog"),
            "Relations that stay linear": self.relations.set_axis(
                phrases.legends(self.vectors), axis=1
            ),
            "Common non-linear component of the changes": self.components.set_axis(labels, axis=1),
        }
        return plot_frames(frames, fig, ax)

    def _advice_on_running_forward(self, call: str) -> str:
        if not self.n_common:
            return f"This fit is linear, so use {call} on the results of CommonCycleVECM."
        where = "" if self._estimate.restriction is None else " on the unrestricted results"
        return f"Use fit_transition().{call}{where}."

    # A type checker that saw __getattr__ would accept any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if name not in ("irf", "get_forecast"):
                return object.__getattribute__(self, name)
            raise AttributeError(
                f"CoNonLinearResults has no {name}, since its terms explode when run forward. "
                + self._advice_on_running_forward(f"{name}()")
            )

    def _largest_roots(self) -> str:
        linear = linear_part(self._vecm, self._fit.coefs, self.n_common)
        return f"{phrases.moduli(self._fit.roots(linear))} (of the best linear approximation)"

    def _feature_specification(self) -> list[list[str]]:
        spec = self._spec
        terms = f"{spec.kind}, {phrases.counted(len(spec.terms.names), 'term')}"
        if spec.redundant:
            terms += f" (redundant and removed: {', '.join(spec.redundant)})"
        label = "Transition variables" if len(spec.transitions) > 1 else "Transition variable"
        return [["Non-linear terms", terms], [label, ", ".join(z.name for z in spec.transitions)]]

    def _notes(self) -> list[str]:
        notes = super()._notes() + self._fit.cofeature_notes()
        if not self.n_common:
            notes.append(
                "In the linear model every combination of the series stays linear, so the "
                "relations shown are no finding. For cointegrating relations, fit a VECM."
            )
        return notes

    def _estimate_tables(self) -> list[Table]:
        coefficients = self._coefficient_table("Coefficients", ("vectors.", "cofeatures."))
        return super()._estimate_tables() + coefficients

    def _state(self) -> dict[str, Any]:
        if self._spec.kind == "function":
            # Pickles and saved tests may lose the function, and with it the summary's bootstrap.
            self._run_summary_tests()
        return super()._state()
