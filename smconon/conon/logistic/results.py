"""What the user sees of the logistic model (13). The folder's other files do the computing."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, Self, Unpack, cast

import numpy as np
import pandas as pd

from smconon.base.model import CommonFeatureModel
from smconon.base.new_data import needs_refit, on_estimation_sample
from smconon.base.rows import Rows
from smconon.conon.components import NonLinearEquations
from smconon.conon.logistic import plots, report
from smconon.conon.logistic.choice import candidate_variables, cautions_of_transition
from smconon.conon.logistic.fitted import FittedLogistic
from smconon.conon.logistic.forecast import simulated_forecast
from smconon.conon.logistic.hypothesis_tests import (
    fit_restricted,
    is_searched,
    likelihood_ratio_test,
    linearity_test,
)
from smconon.conon.logistic.likelihood import LOCATION, SLOPE, SearchOptions
from smconon.conon.logistic.responses import (
    REGIMES,
    GeneralizedResponses,
    Simulation,
    checked_shock,
)
from smconon.conon.specification import CoNonLinearSpecification
from smconon.conon.terms.builtin import LogisticTerms, TransitionVariable
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.hypotheses.restriction import Restriction, restrict
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome, OutcomeKey
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import (
    InferenceOptions,
    Settings,
    for_bootstrap_bands,
    for_bootstrap_test,
    interval_signif,
)
from smconon.inference.tasks import run_tasks
from smconon.inputs.options import one_of, probability, seed_from, whole_number
from smconon.inputs.warnings import InferenceWarning
from smconon.reports import phrases
from smconon.reports.plotting import ProfileBound
from smconon.reports.report import Report
from smconon.reports.single_tests import HypothesisTestResults, RestrictionTestResults, UnderNull
from smconon.reports.summary import Summary, Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.fits.parameters import MAX_PARAMETERS
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.forecasting.origins import Prediction
from smconon.vecm.forecasting.outline import Outline
from smconon.vecm.testing.volatility import notes_on_volatility

_AXES = {"slope": SLOPE, "location": LOCATION}


@storable("transition")
@dataclass(frozen=True, repr=False, eq=False)
class TransitionResults(NonLinearEquations, Report):
    """The logistic smooth-transition model, from ``fit_transition()``.

    The common components are g(z)·(Θ₀ + Θ₁y(t-1)), where g(z) is
    1/(1 + exp(-slope·(z - location))). `psi` is the adjustment where g is 0. `params` holds the
    slope and the location, and `coefficients` all the others.

    Attributes
    ----------
    slope, location : float
        The steepness of g, and the value of z at which g is a half, in the units of z. A step
        from ``threshold=True`` has an infinite slope.
    converged : bool
        Whether the search for the slope and the location converged.
    candidates : Series
        The log-likelihood with each transition variable that was tried.
    transition_variable : str
        The name of z.
    transition : Series
        g(z) on each date.
    is_threshold : bool
        Whether g is in effect a step at `location`.
    regimes, stderr_regimes : DataFrame
        Each regime's share of the dates, speeds of adjustment and half-lives.
    adjustment, roots : DataFrame
        The response of the changes to the lagged levels, and the roots, in each regime.
    vectors, cofeatures : DataFrame
        The co-non-linear relations, and the combinations of the changes that are linear.
    theta, loadings : DataFrame
        The components' coefficients Θ₀ and Θ₁, and each equation's weight on the components.
    coefficients : DataFrame
        The free parameters other than the slope and the location, with standard errors.
    llf : float
        The Gaussian log-likelihood.

    See Also
    --------
    CoNonLinearResults.fit_transition : The method that estimates this model.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CoNonLinearVECM(smconon.simulate.conon(2000)).fit(n_common=1)
    >>> logistic = results.fit_transition()
    >>> logistic.transition_variable, logistic.forecast(8).shape
    ('y3', (8, 3))
    """

    slope: float
    location: float
    converged: bool
    candidates: pd.Series
    _model: CommonFeatureModel[CoNonLinearSpecification]
    _preferred_rows: list[int]
    _rows_are_named: bool
    _problems: list[str]
    _search: SearchOptions
    _settings: Settings
    _restriction: Restriction | None = None
    # A file of format 1 or 2 shows the summary that it was saved with, which had no bootstrap.
    _has_asymptotic_summary: bool = False
    _count_is_chosen: bool = False
    _new_rows: Rows | None = None

    @cached_property
    def _fit(self) -> FittedLogistic:
        spec = self._model._spec  # noqa: SLF001
        variable = next(z for z in candidate_variables(spec) if z.name == self.transition_variable)
        terms = LogisticTerms(spec.data.names, variable, self.slope, self.location)
        return FittedLogistic.at(
            spec, terms, self._search, self._preferred_rows, self._rows_are_named, self._restriction
        )

    @cached_property
    def _current(self) -> FittedLogistic:
        return self._carried(self._fit)

    def _on_rows(self, rows: Rows | None) -> Self:
        return replace(self, _new_rows=rows)

    def _refitted(self, rows: Rows, **options: Any) -> Self:
        model = self._model._built_on(rows)  # noqa: SLF001
        keywords = self._settings.keywords | options
        count = self.n_vectors
        if self._count_is_chosen:
            # The transition needs a component, even where the test no longer finds one.
            count = min(model.fit(**keywords).n_vectors, self.neqs - 1)
        named = [self.names[row] for row in self._preferred_rows]
        normalize = named if self._rows_are_named and 0 < count == len(named) else None
        search = self._search
        if search.location is not None and self._fit.variable.is_time:
            search = replace(search, location=search.location - rows.n_before)
        results = model.fit(count, normalize=normalize, **keywords).fit_transition(**vars(search))
        if self._restriction is not None:
            return cast(Self, results._restricted(self._restriction))  # noqa: SLF001
        return cast(Self, replace(results, _count_is_chosen=self._count_is_chosen))

    def _prediction(self, steps: int, futures: dict[str, Any]) -> Prediction:
        forecast = self.get_forecast(steps, **futures, rng=self._settings.seed)
        return Prediction.of(forecast, self._signif)

    def _outline(self) -> Outline:
        outline = Outline.of("VECM with two regimes", self._fit, self.neqs, [])
        outline = outline.with_count("n_vectors", self.n_vectors, self._count_is_chosen)
        search = [f"{keyword}={value!r}" for keyword, value in vars(self._search).items()]
        outline = outline.with_details([f"transition {', '.join(self.candidates.index)}", *search])
        return outline.with_terms([f"g({name})" for name in self.candidates.index])

    @property
    def _signif(self) -> float:
        return self._settings.signif

    def _updated(self, given: Mapping[str, object]) -> Settings:
        return self._settings.updated(given, CoNonLinearSpecification.INFERENCE)

    @property
    def transition_variable(self) -> str:
        """The name of z."""
        return str(self.candidates.idxmax())

    @property
    def _variable_label(self) -> str:
        is_lagged = self._fit.variable.weights is not None
        return f"{self.transition_variable}, lagged" if is_lagged else self.transition_variable

    @property
    def n_vectors(self) -> int:
        """The number of co-non-linear relations."""
        return len(self._preferred_rows)

    @property
    def n_common(self) -> int:
        """The number of common non-linear components."""
        return self._fit.n_common

    @property
    def is_threshold(self) -> bool:
        """Whether g is a step at `location`: by request, or since the slope is at its bound."""
        return self._fit.is_threshold

    @property
    def df_model(self) -> int:
        """The number of free parameters, not counting the errors' covariance."""
        if self.is_threshold and self._search.location is None:
            # A threshold's location is estimated, but is not among the fit's parameters.
            return super().df_model + 1
        return super().df_model

    @property
    def params(self) -> pd.Series:
        """The slope and the location."""
        return pd.Series({"slope": self.slope, "location": self.location})

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors of `params`, which are too small. Use `profile_conf_int`.

        They are NaN for a threshold, under a restriction, where the likelihood has no peak, and
        for a location that is fixed or at its limit.
        """
        if self.is_threshold or self._restriction is not None:
            return self.params * np.nan
        is_at_limit = self._fit.likelihood.is_at_limit(self.location)
        axes = [SLOPE] if is_at_limit else self._search.free_axes
        return pd.Series(self._fit.profile.stderr(axes), self.params.index)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Every other free parameter, with a standard error that allows for the transition's."""
        params = self._fit.params
        errors = np.sqrt(np.diag(self._fit.covariance()))
        table = pd.DataFrame({"coef": params, "std err": errors}, params.index)
        table = table[~table.index.str.startswith("transition.")]
        return table.set_axis(table.index.str.replace("^eta[.]", "theta.", regex=True))

    @property
    def vectors(self) -> pd.DataFrame:
        """The co-non-linear relations."""
        spec = self._fit.spec
        estimate = self._fit.estimate
        return pd.DataFrame(estimate.vectors(spec), spec.vector_rows, estimate.names)

    @property
    def theta(self) -> pd.DataFrame:
        """Θ₀ and Θ₁: the components' coefficients on a constant and the lagged levels."""
        return pd.DataFrame(self._fit.eta, self._fit.terms.names, self._fit.component_names)

    @property
    def stderr_theta(self) -> pd.DataFrame:
        """Standard errors of `theta`."""
        return self._stderr("eta")

    @property
    def adjustment(self) -> pd.DataFrame:
        """How each change responds to each lagged level, where g is 0 ("low") and 1 ("high")."""
        rows = [self._fit.regime(weight)[self._vecm.design.levels].T for weight in (0, 1)]
        index = pd.MultiIndex.from_product([REGIMES, self.names], names=["regime", "equation"])
        return pd.DataFrame(np.vstack(rows), index, self.names)

    @cached_property
    def _regime_frames(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return report.regime_frames(self._fit)

    @property
    def regimes(self) -> pd.DataFrame:
        """The "low" and the "high" regime side by side, and the "difference" of their speeds.

        ``dates`` and ``share`` count the dates with g up to a half, and above it. ``speed.a.v1`` is
        the change in a per unit of last period's gap in the relation v1, with the series that
        carry no relation held fixed. ``half_life.v1`` is the number of periods until such a gap
        first halves while the regime lasts, and is infinite if that takes longer than the sample.
        """
        return self._regime_frames[0].copy()

    @property
    def stderr_regimes(self) -> pd.DataFrame:
        """Standard errors of the speeds in `regimes`. Its other rows are NaN."""
        return self._regime_frames[1].copy()

    @property
    def roots(self) -> pd.DataFrame:
        """The roots, largest first, of the model if it stayed in the "low" or the "high" regime."""
        fit = self._fit
        return pd.DataFrame({"low": fit.roots(fit.regime(0)), "high": fit.roots(fit.regime(1))})

    @property
    def transition(self) -> pd.Series:
        """g(z) over time, between 0 and 1."""
        return pd.Series(self._current.g, self._current.vecm.dates, name="transition", copy=True)

    def _check_unrestricted(self) -> None:
        if self._restriction is not None:
            raise ValueError("These results are restricted. Call this on the unrestricted ones.")

    @property
    def _searched_axes(self) -> dict[str, int]:
        return {name: axis for name, axis in _AXES.items() if axis in self._search.free_axes}

    def _check_searched(self, name: str) -> None:
        if name not in self._searched_axes:
            keyword = {"slope": "threshold", "location": "location"}[name]
            raise ValueError(
                f"This fit fixes the {name}, so it has no profile. Leave {keyword} out."
            )

    def profile(self, name: str) -> pd.Series:
        """The likelihood ratio as the slope or the location is held at each value of its range.

        Parameters
        ----------
        name : {"slope", "location"}
            The parameter to hold. All others are estimated again at each value.

        Returns
        -------
        Series
            Twice the fall in the log-likelihood, indexed by the parameter's value.
        """
        self._check_unrestricted()
        axis = _AXES[one_of("name", name, _AXES)]
        self._check_searched(name)
        values, llf = self._fit.profile.curve(axis)
        ratios = np.maximum(2 * (self._fit.llf - llf), 0)
        return pd.Series(ratios, pd.Index(values, name=name), name="statistic")

    @one_progress_bar()
    def profile_conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Profile-likelihood intervals for the slope and the location.

        Each runs from the lowest to the highest value that a likelihood-ratio test accepts.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' level.
        **options
            ``inference``, ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``, whose
            values are the defaults. ``signif`` may stand for `alpha`.

        Returns
        -------
        DataFrame
            The ``lower`` and ``upper`` end for each of `params`. An end of 0 or infinity is one
            that the search's range does not reach. For the slope, infinity means that the data
            cannot tell the transition from a threshold. A fixed parameter has NaN.
            ``attrs["critical_value"]`` has the cut-off of each test.

        Notes
        -----
        With ``inference="asymptotic"`` the cut-off is from χ²(1), which is far too low. By default
        it is the highest of that and each parameter's critical values in two wild bootstraps: one
        from this fit, and one from a fit with a moderate transition at the median.
        """
        self._check_unrestricted()
        cut_off = self._cut_off(interval_signif(alpha, options), self._updated(options))
        table = pd.DataFrame(np.nan, list(_AXES), ["lower", "upper"])
        for name, axis in self._searched_axes.items():
            table.loc[name] = self._fit.profile.interval(axis, cut_off)
        table.attrs["critical_value"] = dict.fromkeys(self._searched_axes, cut_off)
        return table

    def _cut_off(self, signif: float, settings: Settings) -> float:
        """The critical value of the likelihood ratios, which is the same for both parameters."""
        limit = chi_square(1)
        asymptotic = limit.critical_value(signif)
        axes = self._search.free_axes
        # Every transition fits a dummy equally well, so there the ratios are all zero.
        if not axes or not settings.simulates or self._fit.likelihood.is_dummy:
            return asymptotic
        draws = self._fit.profile_draws(settings)
        simulated = [settings.cut_off(signif, limit, x[:, axis]) for x in draws for axis in axes]
        # A process whose samples nearly all explode has no finite critical value.
        return max(asymptotic, max(filter(math.isfinite, simulated), default=math.inf))

    def plot_profile(self, alpha: float = 0.05, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot `profile` for the slope and for the location.

        Parameters
        ----------
        alpha : float
            One less the level of `profile_conf_int`, whose cut-offs are drawn across the panels.
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.
        ax : matplotlib.axes.Axes or sequence of Axes, optional
            Two axes, or a single one for the location's panel.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        alpha = probability("alpha", alpha)
        self._check_unrestricted()
        if not self._searched_axes:
            self._check_searched("location")
        cut_off = self._cut_off(alpha, self._settings)
        bound = ProfileBound(cut_off, 1 - alpha, self._settings.simulates)
        bounds = dict.fromkeys(self._searched_axes, bound)
        variable = self.transition_variable
        return plots.plot_profiles(self.profile, self.params, variable, bounds, fig, ax)

    @needs_refit
    @one_progress_bar()
    def test_linearity(self, **options: Unpack[InferenceOptions]) -> HypothesisTestResults:
        """Test the linear model against this fit, allowing for whatever the fit searched for.

        With a step at 0 in a change such as "D(x)", it tests whether the series adjust alike after
        rises and after cuts. With a step in a spread, it tests for threshold cointegration.

        Parameters
        ----------
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        HypothesisTestResults
            The statistic and its p-value.

        See Also
        --------
        CoNonLinearResults.rank_test : Its last row tests linearity against the polynomial terms.

        Notes
        -----
        The null is that Θ₀ and Θ₁ are zero, so that the regimes are alike. The statistic is ::

            LR = 2·(llf of this fit - llf of the linear model)

        where the linear model imposes no cointegrating rank. The p-value is from a wild, recursive
        bootstrap of the linear model, at the rank that a trace test picks. Each replication chooses
        the transition variable, the slope and the location again, where this fit chose them.

        The null identifies none of those, so LR has no χ² limit if any was chosen, and the
        bootstrap is then used whatever ``inference`` says. Otherwise the asymptotic p-value is from
        χ² with s(2n + 1 - s) degrees of freedom, for n series and s components.

        References
        ----------
        Hansen, B. E. and Seo, B. (2002). Testing for two-regime threshold cointegration in vector
        error-correction models. *Journal of Econometrics* 110, 293-318.
        """
        self._check_unrestricted()
        searched = is_searched(self._fit, self._variables)
        settings = self._updated(for_bootstrap_test(options) if searched else options)
        fit = self._fit
        sentences = [fit.spec.source(settings), *report.notes_on_ties(fit)]
        null = f"The dynamics are alike with {fit.regime_label('low')} and above it"
        if searched:
            null = f"The dynamics do not change with {' or '.join(self.candidates.index)}"
            sentences.append("Each replication repeats the search for the transition.")
        return HypothesisTestResults(
            "Test of linearity against two regimes",
            null,
            self._linearity(settings),
            settings.signif,
            sentences + notes_on_volatility(self._vecm),
        )

    @property
    def _variables(self) -> list[TransitionVariable]:
        """The transition variables that were tried."""
        variables = candidate_variables(self._model._spec)  # noqa: SLF001
        return [variable for variable in variables if variable.name in self.candidates.index]

    def _linearity(self, settings: Settings) -> Outcome:
        key = OutcomeKey("linearity", self.n_vectors)
        return settings.remember(key, partial(linearity_test, self._fit, self._variables, settings))

    @needs_refit
    @one_progress_bar()
    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults[Self]:
        """Test a hypothesis on the relations, against the unrestricted logistic model.

        Parameters
        ----------
        H : str, list of str, Series, DataFrame or array_like
            Vectors in columns, such as ``["a - b", "b - phi*c"]``. A named coefficient or a
            NaN is a free parameter.
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.

        Returns
        -------
        RestrictionTestResults
            The statistic and its p-value, and in ``restricted`` the fit under the null.

        See Also
        --------
        CoNonLinearResults.test_restriction : The same test with the model's original terms.

        Notes
        -----
        If `H` has `n_vectors` columns, the null is that they span the relations. With fewer it
        is that they lie among the relations, and with more that the relations lie in their span.
        The statistic is ::

            LR = 2·(llf of this fit - llf of the restricted fit)

        The restricted fit estimates the slope and the location anew, for the same transition
        variable. By default the p-value is from a wild, recursive bootstrap of the restricted
        fit. Each replication searches for the slope and the location under both hypotheses, by
        a shorter search than the data get. The asymptotic p-value is from χ².

        References
        ----------
        Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.
        """
        self._check_unrestricted()
        settings = self._updated(options)
        spec = self._fit.spec
        hypothesis = read_hypothesis(H, self.names, spec.vector_rows[self.neqs :])
        restriction = restrict(hypothesis, self.n_vectors)
        restricted = replace(self, _settings=settings)._restricted(restriction)  # noqa: SLF001
        return RestrictionTestResults(
            "Test of a restriction on the logistic model's relations",
            phrases.in_words(restriction, spec.vector_rows),
            likelihood_ratio_test(restricted._fit, self._fit, settings),  # noqa: SLF001
            settings.signif,
            [spec.source(settings), *phrases.held(restriction.held)],
            restricted,
        )

    def _restricted(self, restriction: Restriction) -> Self:
        search = [partial(fit_restricted, self._fit, restriction)]
        (fit,) = run_tasks(search, [1], "steps", progress=self._settings.progress)
        return replace(
            self,
            slope=fit.terms.slope,
            location=fit.terms.location,
            candidates=pd.Series({self.transition_variable: fit.llf}, name="llf"),
            _problems=cautions_of_transition(fit.likelihood, fit.terms.slope, fit.terms.location),
            _settings=replace(self._settings, outcomes={}),
            _restriction=restriction,
            _count_is_chosen=False,
        )

    def _under_null(self, subject: str) -> UnderNull:
        estimate = self._fit.estimate
        restriction = self._restriction
        assert restriction is not None
        params = estimate.hypothesis_params

        def profile_deviance(name: str, value: float) -> float:
            tighter = restriction.holding(name, value)
            if tighter is None:
                return np.nan
            return -2 * fit_restricted(self._fit, tighter).llf

        def bse() -> pd.Series:
            return self.coefficients["std err"].reindex(params.index).rename(None)

        def bound(_: str, signif: float) -> ProfileBound:
            return ProfileBound(chi_square(1).critical_value(signif), 1 - signif, False)

        null = phrases.in_words(restriction, self._vecm.long_run_names)
        progress = self._settings.progress
        return UnderNull(
            null, self.vectors, params, estimate.identified, bse, profile_deviance, progress, bound
        )

    def irf(
        self,
        periods: int = 10,
        *,
        shock: float | Mapping[str, float] = 1.0,
        regime: Literal["low", "high"] | None = None,
        **options: Unpack[InferenceOptions],
    ) -> GeneralizedResponses:
        """Generalised impulse responses at steps 0 to `periods`.

        Parameters
        ----------
        periods : int
            The last step after the shock.
        shock : float or dict
            The size and sign of each recursive shock, in standard deviations. A dict such as
            ``{"rate": 0.25}`` gives a series' shock by its impact, in that series' own units.
            Tables and figures then show only the shocks that it names.
        regime : {"low", "high"}, optional
            Start only from the sample's dates with g(z) below, or above, a half.
        **options
            ``rng`` for the paths, and ``reps``, ``n_jobs`` and ``progress`` for the bands, as in
            ``fit``. ``signif`` sets the level of the bands, which always come from the bootstrap.

        Returns
        -------
        GeneralizedResponses
            The expected path after each shock less that without it, averaged over the sample's
            histories. The bands are computed when they are first asked for.

        References
        ----------
        Koop, G., Pesaran, M. H. and Potter, S. M. (1996). Impulse response analysis in nonlinear
        multivariate models. *Journal of Econometrics* 74, 119-147.
        """
        settings = self._updated(for_bootstrap_bands(options))
        horizon = whole_number("periods", periods)
        size = checked_shock(shock, self.names)
        if regime is not None:
            one_of("regime", regime, REGIMES)
        values = Simulation(self._fit, horizon, size, settings.seed).estimate()
        return GeneralizedResponses(size, regime, self, values, settings)

    def get_forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        transition: Any = None,
        *,
        reps: int = 10_000,
        rng: int | np.random.Generator | None = 0,
    ) -> ForecastResults:
        """Forecast the levels by simulation, with bands from the paths' quantiles.

        Parameters
        ----------
        steps : int
            The number of periods past the end of the sample.
        exog, transition : DataFrame or array_like, optional
            The future values of the model's outside series.
        reps : int
            The number of paths, each driven by resampled residuals.
        rng : int, Generator or None
            The seed. None gives other draws on every call.

        Returns
        -------
        ForecastResults
            The paths' means, standard deviations and intervals. They allow for future shocks,
            and take the estimated parameters as known.
        """
        steps = whole_number("steps", steps, 1)
        reps = whole_number("reps", reps, 2)
        future = self._future(steps)
        return simulated_forecast(self._current, future, exog, transition, reps, seed_from(rng))

    def forecast(
        self, steps: int = 1, exog: Any = None, transition: Any = None, **options: Any
    ) -> pd.DataFrame:
        """Forecast the levels by the mean of simulated paths. `get_forecast` adds intervals.

        Parameters
        ----------
        steps : int
            The number of periods past the end of the sample.
        exog, transition : DataFrame or array_like, optional
            The future values of the model's outside series.
        **options
            ``reps`` and ``rng``, as in `get_forecast`.

        Returns
        -------
        DataFrame
            A row for each step, and a column for each series.
        """
        return self.get_forecast(steps, exog, transition, **options).predicted_mean

    def _largest_roots(self) -> str:
        return "; ".join(f"{name} regime {phrases.moduli(x)}" for name, x in self.roots.items())

    def _feature_specification(self) -> list[list[str]]:
        chosen = " (chosen by likelihood)" if len(self.candidates) > 1 else ""
        imposed = ""
        if self._restriction is not None:
            imposed = phrases.in_words(self._restriction, self._vecm.long_run_names)
        return [
            ["Transition variable", self._variable_label + chosen],
            ["Restriction", imposed],
        ]

    @one_progress_bar()
    def summary(self) -> Summary:
        """The regimes with their speeds of adjustment, the transition, and the coefficients.

        With one transition variable, the conclusion gives the p-value of `test_linearity`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        if self._new_rows is not None:
            return self._noting_new_rows(self._on_rows(None).summary())
        fit = self._fit
        settings = self._updated(
            {"inference": "asymptotic" if self._has_asymptotic_summary else None}
        )
        transition = pd.DataFrame({"coef": self.params, "std err": self.bse})
        unbounded: list[str] = []
        notes: list[str] = []
        # The user did not ask for these bootstraps, so they give no warnings.
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            linearity = self._linearity_for_summary(settings)
            # Every slope and location fits a dummy equally well.
            if self._restriction is None and self._searched_axes and not fit.likelihood.is_dummy:
                intervals = self.profile_conf_int(inference=settings.inference)
                transition[["profile 2.5%", "profile 97.5%"]] = intervals
                unbounded = report.unbounded_parameters(intervals)
                notes += report.notes_on_intervals(intervals, self.bse, settings)
                notes += report.notes_on_time(fit, intervals.loc["location"])
        if linearity is not None:
            notes += [fit.spec.source(self._settings), *linearity.notes]
        title = "Threshold VECM" if self.is_threshold else "Logistic smooth-transition VECM"
        specification = [["Series", ", ".join(self.names)], *self._header_rows()]
        tables = [
            Table(title, None, specification, labels=2, prose=True),
            report.regimes_table(fit, *self._regime_frames),
        ]
        if self.n_vectors:
            tables.append(relations_table("Co-non-linear relations", self.vectors))
        tables.append(report.transition_table(fit, transition, unbounded))
        tables += report.coefficient_tables(self.adjustment, self.theta, self.loadings)
        if fit.parameters.size <= MAX_PARAMETERS:
            tables.append(report.main_coefficients(self.coefficients))
        sentences = report.sentences(fit, self.candidates, self._problems, linearity, self._signif)
        return Summary(tables, sentences + notes)

    def _linearity_for_summary(self, settings: Settings) -> Outcome | None:
        """The test, unless it needs a search over several variables or another inference."""
        if self._restriction is not None or len(self.candidates) > 1:
            return None
        return self._linearity(settings) if settings.inference == "bootstrap" else None

    @on_estimation_sample
    def _run_summary_tests(self) -> None:
        self.summary()

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot g against its variable, and the data with the dates of the high regime shaded.

        Parameters
        ----------
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.
        ax : matplotlib.axes.Axes or sequence of Axes, optional
            Two axes, or a single one for g against its variable.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the plot.
        """
        return plots.plot_transition(self._current, self._variable_label, fig, ax)
