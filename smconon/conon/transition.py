"""The logistic model (13), estimated by maximum likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from smconon.base.model import CommonFeatureModel
from smconon.conon.logistic import MAX_SLOPE, MIN_SLOPE, LogisticModel
from smconon.conon.problem import Problem
from smconon.conon.terms import TransitionVariable
from smconon.hypotheses.normalize import workable_rows
from smconon.inference.leverage import leverage
from smconon.inference.noise import Noise
from smconon.inputs import limits, options
from smconon.inputs.dates import future_index
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array, normalized, normalized_complement, other_rows
from smconon.numerics.recursion import recurse
from smconon.reports import phrases
from smconon.reports.plotting import add_legend, draw_lines, literal, panels
from smconon.reports.report import Report
from smconon.reports.summary import Summary, Table, relations_table
from smconon.storage.records import storable
from smconon.vecm.forecasts import ForecastResults
from smconon.vecm.future import Future
from smconon.vecm.problem import Vecm, check_design_size

_RIVAL_GAP = 2.0


def _candidates(problem: Problem, n_vectors: int) -> list[LogisticModel]:
    data, units = problem.data, np.eye(problem.data.n)
    own = map(TransitionVariable, data.names, units)
    variables = own if problem.transition is None else [problem.transition]
    return [LogisticModel(problem.vecm.design, data.series, z, n_vectors) for z in variables]


def fit_transition(
    problem: Problem, n_vectors: int
) -> tuple[float, float, bool, pd.Series, list[str]]:
    """The slope, the location, whether they converged, each variable's likelihood, and cautions."""
    vecm, n = problem.vecm, problem.data.n
    check_design_size(problem.data.sample, vecm.design.k_ar_diff, vecm.deterministic, n + 3)
    models = _candidates(problem, n_vectors)
    optima = [logistic.maximize() for logistic in models]
    best = int(np.argmax([optimum.llf for optimum in optima]))
    logistic, (point, _, converged) = models[best], optima[best]
    slope, location = logistic.in_user_units(point)

    problems = []
    if not converged:
        problems.append("The search for the slope and location did not converge.")
    if point[0] > np.log(MAX_SLOPE) - 1e-3:
        problems.append(
            "The slope is at its upper bound: the transition is in effect a threshold, and the "
            "standard errors do not hold."
        )
    if point[0] < np.log(MIN_SLOPE) + 1e-3:
        problems.append(
            "The slope is at its lower bound: the transition is in effect linear, so slope and "
            "location are not identified."
        )
    above = int((logistic.z > location).sum())
    smaller = min(above, len(logistic.z) - above)
    if smaller < max(0.05 * len(logistic.z), 2 * (n + 1)):
        problems.append(
            f"One regime has only {smaller} of {len(logistic.z)} observations, and may be fitting "
            "outliers. Try another transition variable, or dummies for those dates."
        )
    for caution in problems:
        warn(caution, EstimationWarning)
    likelihoods = pd.Series([o.llf for o in optima], [m.variable.name for m in models], name="llf")
    return slope, location, converged, likelihoods, problems


@storable("transition")
@dataclass(frozen=True, repr=False, eq=False)
class TransitionResults(Report):
    """The logistic smooth-transition model, from ``fit_transition()``.

    The common components are g(z)·(Θ₀ + Θ₁y(t-1)), where g(z) is
    1/(1 + exp(-slope·(z - location))).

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
    _model: CommonFeatureModel[Problem]
    _preferred_rows: list[int]
    _problems: list[str]

    @property
    def _problem(self) -> Problem:
        return self._model._problem  # noqa: SLF001

    @property
    def _vecm(self) -> Vecm:
        return self._problem.vecm

    @property
    def transition_variable(self) -> str:
        """The name of z."""
        return str(self.candidates.idxmax())

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, with its constants."""
        return float(self.candidates.max())

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._vecm.design.nobs

    @property
    def n_vectors(self) -> int:
        """The number of co-non-linear relations."""
        return len(self._preferred_rows)

    @property
    def n_common(self) -> int:
        """The number of common non-linear components."""
        return self._vecm.data.n - self.n_vectors

    @cached_property
    def _logistic(self) -> LogisticModel:
        return _candidates(self._problem, self.n_vectors)[int(self.candidates.argmax())]

    @cached_property
    def _fit(self) -> tuple[Array, Array, Array]:
        return self._logistic.fit(self._logistic.standardised(self.slope, self.location))

    @property
    def params(self) -> pd.Series:
        """The slope and the location."""
        return pd.Series({"slope": self.slope, "location": self.location})

    @cached_property
    def bse(self) -> pd.Series:
        """Standard errors of `params`; NaN where the likelihood has no peak there."""
        return pd.Series(self._logistic.stderr(self.slope, self.location), self.params.index)

    def _normalized(self, space: Array) -> tuple[Array, list[int]]:
        rows = workable_rows(space, self._vecm.data.scales, self._preferred_rows)
        return normalized(space, rows), rows

    @property
    def vectors(self) -> pd.DataFrame:
        """The co-non-linear relations."""
        coefs, cofeatures, _ = self._fit
        vectors, _ = self._normalized(coefs[self._vecm.design.long_run] @ cofeatures)
        names = [f"v{i + 1}" for i in range(self.n_vectors)]
        return pd.DataFrame(vectors, self._vecm.long_run_names, names)

    @property
    def loadings(self) -> pd.DataFrame:
        """ξ: each equation's weight on the components."""
        loadings = normalized_complement(*self._normalized(self._fit[1]))
        return pd.DataFrame(
            loadings, self._vecm.data.names, [f"c{i + 1}" for i in range(self.n_common)]
        )

    @property
    def theta(self) -> pd.DataFrame:
        """Θ₀ and Θ₁: the components' coefficients on a constant and the lagged levels."""
        own_rows = other_rows(self._vecm.data.n, self._normalized(self._fit[1])[1])
        theta = self._fit[0][self._logistic.design.terms][:, own_rows]
        return pd.DataFrame(theta, ["const", *self._vecm.data.names], self.loadings.columns)

    @property
    def transition(self) -> pd.Series:
        """g(z) over time, between 0 and 1."""
        weights = expit(self.slope * (self._logistic.z - self.location))
        return pd.Series(weights, self._vecm.dates, name="transition")

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals of each equation."""
        return pd.DataFrame(self._fit[2], self._vecm.dates, self._vecm.data.names, copy=True)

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
        data, logistic, (coefs, _, resid) = self._vecm.data, self._logistic, self._fit
        steps, reps = (
            options.whole_number("steps", steps, 1),
            options.whole_number("reps", reps, 2),
        )
        what = f"A forecast of {steps:,} steps on reps={reps:,} paths"
        limits.check_memory(
            reps * (steps + logistic.design.presample) * data.n, what, "Ask for fewer.", copies=8
        )
        future = Future(self._vecm, self._model._formula, steps)  # noqa: SLF001
        design = future.design(exog)
        variable = self._problem.transition_into(future, transition) or logistic.variable
        theta = coefs[logistic.design.terms]

        def feedback(step: int, levels: Array) -> Array:
            weight = expit(self.slope * (variable(levels, self.nobs + step) - self.location))
            return weight[:, None] * (theta[0] + levels @ theta[1:])

        # A dummy for one date leaves that date a residual of zero, which is no shock.
        resid = resid[leverage(self._vecm.columns()[:, : design.terms.start]) < 1 - 1e-8]
        shocks = resid[Noise(options.seed_from(rng), 0, reps).positions(len(resid), steps)]
        # Centring takes the simulation error out of the linear part of the mean.
        impulses = shocks - shocks.mean(axis=0) + design.forcing(coefs)
        paths = recurse(
            design.var_coefs(coefs), data.series[-design.presample :], impulses, feedback
        )
        paths, dates = paths[:, design.presample :], future_index(data.index, steps)
        mean, spread = (pd.DataFrame(x, dates, data.names) for x in (paths.mean(0), paths.std(0)))
        return ForecastResults(mean, spread, data.sample.frame("endog"), paths)

    def forecast(
        self, steps: int = 1, exog: Any = None, transition: Any = None, **options: Any
    ) -> pd.DataFrame:
        """The mean of the simulated paths. `get_forecast` has the arguments, and bands."""
        return self.get_forecast(steps, exog, transition, **options).predicted_mean

    def summary(self) -> Summary:
        """The transition function, the relations and the components."""
        data = self._vecm.data
        chosen = " (lagged; chosen by likelihood)" if self._problem.transition is None else ""
        specification = [
            ["Series", ", ".join(data.names)],
            ["Sample", f"{data.span(self._vecm.design.presample)}, {self.nobs} observations"],
            ["Transition variable", self.transition_variable + chosen],
            ["Log-likelihood", f"{self.llf:.3f}"],
        ]
        estimates = phrases.rows(self.params.index, np.column_stack([self.params, self.bse]))
        written = [
            ("Co-non-linear relations", self.vectors, "{}"),
            ("Common components, in the lagged levels", self.theta, "g(z) * ({})"),
            ("Loadings of the equations on the components", self.loadings, "{}"),
        ]
        tables = [
            Table("Logistic smooth-transition VECM", None, specification, labels=2, prose=True),
            Table(
                "g(z) = 1 / (1 + exp(-slope * (z - location)))",
                ["", "coef", "std err"],
                estimates,
            ),
        ]
        tables += [relations_table(*item) for item in written if item[1].shape[1]]
        conclusion = (
            f"Conclusion: the dynamics change as {self.transition_variable} passes "
            f"{self.location:.4g}, and it lies above that on {(self.transition > 0.5).mean():.0%} "
            "of the dates."
        )
        gaps = (self.llf - self.candidates).drop(self.transition_variable)
        if len(gaps) and gaps.min() < _RIVAL_GAP:
            conclusion += (
                f" The data hardly prefer it to {gaps.idxmin()}, whose log-likelihood is "
                f"{gaps.min():.2f} lower."
            )
        return Summary(tables, [conclusion, *self._problems])

    def plot(self, *, fig: Any = None, ax: Any = None) -> Any:
        """Plot g against its variable and over time, and return the figure."""
        fig, (shape, path) = panels(2, fig=fig, ax=ax)
        z = self._logistic.z
        grid = np.linspace(z.min(), z.max(), 400)
        shape.plot(grid, expit(self.slope * (grid - self.location)), label="fitted transition")
        shape.plot(
            z, self.transition.to_numpy(), ".", color="0.3", markersize=4, label="observations"
        )
        shape.set(xlabel=literal(self.transition_variable), ylabel="g(z)")
        add_legend(shape)
        draw_lines(path, self.transition.to_frame(), "Transition over time")
        return fig
