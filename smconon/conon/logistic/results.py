"""The logistic model (13), estimated by maximum likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, Literal, Self, Unpack

import numpy as np
import pandas as pd
from scipy.special import expit

from smconon.base.model import CommonFeatureModel
from smconon.conon.components import NonLinearEquations
from smconon.conon.logistic import report
from smconon.conon.logistic.choice import cautions_of_transition, variables
from smconon.conon.logistic.fitted import FittedLogistic
from smconon.conon.logistic.forecast import simulated_forecast
from smconon.conon.logistic.responses import REGIMES, GeneralizedResponses, Simulation
from smconon.conon.specification import CoNonLinearSpecification
from smconon.conon.terms.builtin import LogisticTerms
from smconon.hypotheses.hypothesis import read_hypothesis
from smconon.hypotheses.restriction import Restriction, restrict
from smconon.inference.distributions import chi_square
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings, for_bootstrap_bands
from smconon.inference.tasks import run_tasks
from smconon.inputs import options
from smconon.inputs.formula.transform import Formula
from smconon.inputs.options import one_of, whole_number
from smconon.reports import phrases
from smconon.reports.plotting import (
    add_legend,
    draw_lines,
    draw_profile,
    literal,
    panels,
    set_title,
)
from smconon.reports.report import Report
from smconon.reports.single_tests import RestrictionTestResults, UnderNull
from smconon.reports.summary import Summary, Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.fits.parameters import MAX_PARAMETERS
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.forecasting.future import Future

_AXES = ("slope", "location")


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
        In the units of the transition variable z.
    converged : bool
    candidates : Series
        The log-likelihood with each transition variable that was tried.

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
    _settings: Settings
    _restriction: Restriction | None = None

    @cached_property
    def _fit(self) -> FittedLogistic:
        spec = self._model._spec  # noqa: SLF001
        variable = next(z for z in variables(spec) if z.name == self.transition_variable)
        terms = LogisticTerms(spec.data.names, variable, self.slope, self.location)
        normalization = self._preferred_rows, self._rows_are_named
        return FittedLogistic.at(spec, terms, *normalization, self._restriction)

    @property
    def _formula(self) -> Formula:  # type: ignore[override]
        return self._model._formula  # noqa: SLF001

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
    def _dated_variable(self) -> str:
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
        """Whether the slope is at its bound, where g is in effect a step at `location`."""
        return self._fit.is_threshold

    @property
    def df_model(self) -> int:
        """The number of free parameters, not counting the errors' covariance."""
        return super().df_model + self.is_threshold

    @property
    def params(self) -> pd.Series:
        """The slope and the location."""
        return pd.Series({"slope": self.slope, "location": self.location})

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors of `params`, which are too small. Use `profile_conf_int`.

        They are NaN for a threshold, under a restriction, and where the likelihood has no peak.
        """
        if self.is_threshold or self._restriction is not None:
            return self.params * np.nan
        return pd.Series(self._fit.likelihood.stderr(self.slope, self.location), self.params.index)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Every other free parameter, with a standard error that allows for the transition's."""
        params, errors = self._fit.params, np.sqrt(np.diag(self._fit.covariance()))
        table = pd.DataFrame({"coef": params, "std err": errors}, params.index)
        table = table[~table.index.str.startswith("transition.")]
        return table.set_axis(table.index.str.replace("^eta[.]", "theta.", regex=True))

    @property
    def vectors(self) -> pd.DataFrame:
        """The co-non-linear relations."""
        spec, found = self._fit.spec, self._fit.estimate
        return pd.DataFrame(found.vectors(spec), spec.vector_rows, found.names)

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

    @property
    def roots(self) -> pd.DataFrame:
        """The roots, largest first, of the model if it stayed in the "low" or the "high" regime."""
        fit = self._fit
        return pd.DataFrame({name: fit.roots(fit.regime(g)) for g, name in enumerate(REGIMES)})

    @property
    def transition(self) -> pd.Series:
        """g(z) over time, between 0 and 1."""
        return pd.Series(self._fit.weights, self._vecm.dates, name="transition", copy=True)

    def _check_unrestricted(self) -> None:
        if self._restriction is not None:
            raise ValueError("These results are restricted. Call this on the unrestricted ones.")

    def profile(self, name: str) -> pd.Series:
        """The likelihood ratio as "slope" or "location" is held at each value of its range."""
        self._check_unrestricted()
        model, axis = self._fit.likelihood, _AXES.index(options.one_of("name", name, _AXES))
        own = model.standardised(self.slope, self.location)[axis]
        values = np.union1d(
            model.grid[axis][:: 1 + 2 * axis], own + np.linspace(-0.2, 0.2, 9) / (1 + 3 * axis)
        )
        values = values[(values >= model.grid[axis][0]) & (values <= model.grid[axis][-1])]
        ratios = [max(2 * (self.llf - model.profile(axis, value)), 0) for value in values]
        index = pd.Index(model.in_user_units(np.array([values, values]))[axis], name=name)
        return pd.Series(ratios, index, name="statistic")

    def profile_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Profile-likelihood intervals for `params`. They cover less than 1 - `alpha`.

        An end of 0 or infinity is one that the search's range does not reach. For the slope,
        infinity means that the data cannot tell the transition from a threshold.
        """
        self._check_unrestricted()
        critical = chi_square(1).critical_value(options.probability("alpha", alpha))
        model = self._fit.likelihood
        optimum = model.standardised(self.slope, self.location)
        ends = np.array([model.interval(axis, optimum, critical) for axis in (0, 1)])
        return pd.DataFrame(model.in_user_units(ends), list(_AXES), ["lower", "upper"])

    def plot_profile(self, alpha: float = 0.05, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot `profile` for the slope and the location, and return the figure."""
        critical = chi_square(1).critical_value(options.probability("alpha", alpha))
        fig, axes = panels(2, fig=fig, ax=ax, main=1)
        for axis, name in zip(axes, _AXES, strict=True):
            draw_profile(axis, self.profile(name), self.params[name], critical, 1 - alpha)
            axis.set_ylabel("likelihood ratio")
        axes[0].set_xscale("log")
        axes[1].set_xlabel(literal(f"location, in units of {self.transition_variable}"))
        return fig

    @one_progress_bar()
    def test_restriction(
        self, H: Any, **options: Unpack[InferenceOptions]
    ) -> RestrictionTestResults[Self]:
        """Test a hypothesis on the relations, as `CoNonLinearResults.test_restriction` does.

        Both sides, and every replication, estimate the slope and the location anew.
        """
        self._check_unrestricted()
        settings, spec = self._updated(options), self._fit.spec
        hypothesis = read_hypothesis(H, self.names, spec.vector_rows[self.neqs :])
        restriction = restrict(hypothesis, self.n_vectors)
        search = [partial(self._fit.restricted, restriction)]
        (fit,) = run_tasks(search, [1], "steps", progress=settings.progress)
        restricted = replace(
            self,
            slope=fit.terms.slope,
            location=fit.terms.location,
            candidates=pd.Series({self.transition_variable: fit.llf}, name="llf"),
            _problems=cautions_of_transition(fit.likelihood, fit.terms.slope, fit.terms.location),
            _settings=settings,
            _restriction=restriction,
        )
        return RestrictionTestResults(
            "Test of a restriction on the logistic model's relations",
            phrases.in_words(restriction, spec.vector_rows),
            fit.test_against(self._fit, settings),
            settings.signif,
            [
                spec.source(settings),
                *phrases.held(restriction.held),
            ],
            restricted,
        )

    def _under_null(self, subject: str) -> UnderNull:
        found, restriction = self._fit.estimate, self._restriction
        assert restriction is not None
        params = found.hypothesis_params

        def profile_deviance(name: str, value: float) -> float:
            tighter = restriction.holding(name, value)
            return np.nan if tighter is None else -2 * self._fit.restricted(tighter).llf

        def bse() -> pd.Series:
            return self.coefficients["std err"].reindex(params.index).rename(None)

        null = phrases.in_words(restriction, self._vecm.long_run_names)
        progress = self._settings.progress
        return UnderNull(
            null, self.vectors, params, found.identified, bse, profile_deviance, progress
        )

    def irf(
        self,
        periods: int = 10,
        *,
        shock: float = 1.0,
        regime: Literal["low", "high"] | None = None,
        **options: Unpack[InferenceOptions],
    ) -> GeneralizedResponses:
        """Generalised impulse responses at steps 0 to `periods`.

        Parameters
        ----------
        periods : int
        shock : float
            The size and sign of each recursive shock, in standard deviations.
        regime : {"low", "high"}, optional
            Start only from the sample's dates with g(z) below, or above, a half.
        **options
            ``rng`` for the paths, and ``reps``, ``n_jobs`` and ``progress`` for the bands, as in
            ``fit``. ``signif`` sets the level of the bands, which always come from the bootstrap.
        """
        settings = self._updated(for_bootstrap_bands(options))
        horizon = whole_number("periods", periods)
        if isinstance(shock, bool) or not isinstance(shock, Real) or not math.isfinite(shock):
            raise ValueError(f"shock must be a number of standard deviations, not {shock!r}.")
        regime = None if regime is None else one_of("regime", regime, REGIMES)
        values = Simulation(self._fit, horizon, float(shock), settings.seed).estimate()
        return GeneralizedResponses(float(shock), regime, self, values, settings)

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
        exog, transition : DataFrame or array_like, optional
            The future values of the model's outside series.
        reps : int
            The number of paths, each driven by resampled residuals.
        rng : int, Generator or None
        """
        steps, reps = whole_number("steps", steps, 1), whole_number("reps", reps, 2)
        future = Future(self._vecm, self._formula, steps)
        return simulated_forecast(self._fit, future, exog, transition, reps, options.seed_from(rng))

    def forecast(
        self, steps: int = 1, exog: Any = None, transition: Any = None, **options: Any
    ) -> pd.DataFrame:
        """The mean of the simulated paths. `get_forecast` has the arguments, and bands."""
        return self.get_forecast(steps, exog, transition, **options).predicted_mean

    def _largest_roots(self) -> str:
        return "; ".join(f"{name} regime {phrases.moduli(x)}" for name, x in self.roots.items())

    def _feature_specification(self) -> list[list[str]]:
        chosen = " (chosen by likelihood)" if len(self.candidates) > 1 else ""
        imposed = ""
        if self._restriction is not None:
            imposed = phrases.in_words(self._restriction, self._vecm.long_run_names)
        return [
            ["Transition variable", self._dated_variable + chosen],
            ["Restriction", imposed],
        ]

    def summary(self) -> Summary:
        """The transition function, each regime's adjustment, the relations and the components."""
        shape = pd.DataFrame({"coef": self.params, "std err": self.bse})
        if self._restriction is None:
            shape[["profile 2.5%", "profile 97.5%"]] = self.profile_conf_int()
        title = "Threshold VECM" if self.is_threshold else "Logistic smooth-transition VECM"
        specification = [["Series", ", ".join(self.names)], *self._header_rows()]
        tables = [
            Table(title, None, specification, labels=2, prose=True),
            report.transition_table(shape, self.is_threshold),
            *report.regime_tables(self.adjustment, self.theta, self.loadings),
        ]
        if self.n_vectors:
            tables.append(relations_table("Co-non-linear relations", self.vectors))
        if self._fit.parameters.size <= MAX_PARAMETERS:
            tables.append(report.main_coefficients(self.coefficients))
        return Summary(tables, report.sentences(self._fit, self.candidates, self._problems))

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot g against its variable and over time, and return the figure."""
        fig, (shape, path) = panels(2, fig=fig, ax=ax)
        z = self._fit.z
        grid = np.linspace(z.min(), z.max(), 400)
        shape.plot(grid, expit(self.slope * (grid - self.location)), label="fitted transition")
        shape.plot(
            z, self.transition.to_numpy(), ".", color="0.3", markersize=4, label="observations"
        )
        shape.set(xlabel=literal(self._dated_variable), ylabel="g(z)")
        set_title(shape, "Weight of the high regime, against the transition variable")
        add_legend(shape)
        draw_lines(path, self.transition.to_frame(), "Weight of the high regime over time", "g(z)")
        return fig
