"""The results of the common-cycle model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from smconon.base.results import Estimate
from smconon.cycles import comparisons, joint, parameters
from smconon.cycles.cointegration import coint_rank_test
from smconon.cycles.decomposition import Decomposition, decompose
from smconon.cycles.estimation import Fit
from smconon.cycles.responses import ImpulseResponses, VarianceDecomposition
from smconon.cycles.statistics import TITLES
from smconon.hypotheses.normalize import workable_rows
from smconon.hypotheses.restriction import Restriction
from smconon.inference.settings import InferenceOptions, Settings, Verdict
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates import future_index
from smconon.inputs.options import one_of, whole_number
from smconon.numerics.linalg import Array, normalized
from smconon.numerics.recursion import moving_average, recurse
from smconon.reports import phrases
from smconon.reports.rank_tests import CointRankTestResults, RankTestResults
from smconon.reports.single_tests import HypothesisTestResults
from smconon.reports.summary import Table
from smconon.storage.archive import storable
from smconon.vecm.forecasts import ForecastResults
from smconon.vecm.parameters import Parameters
from smconon.vecm.results import ErrorCorrectionResults


@storable("CommonCycleResults")
class CommonCycleResults(ErrorCorrectionResults):
    """A VECM estimated under common cycles, from `CommonCycleVECM.fit`.

    ``vectors`` are the cofeature vectors τ, and ``relations`` are τ'y in levels. In the strong
    form their changes are white noise, so they are the common trends.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.CommonCycleVECM(smconon.simulate.common_cycle(500)).fit()
    >>> results.coint_rank, results.n_vectors, results.forecast(4).shape
    (1, 2, (4, 3))
    """

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self._model.coint_rank

    @property
    def method(self) -> str:
        """Either "two-step" or "joint"."""
        return "joint" if self._estimate.details["joint"] else "two-step"

    @property
    def converged(self) -> bool:
        """Whether the joint method converged. The two-step method always does."""
        return self._estimate.details["iterations"] >= 0

    @property
    def iterations(self) -> int:
        """The number of switches between β and τ, which is 0 for the two-step method."""
        return abs(self._estimate.details["iterations"])

    @cached_property
    def _coefs(self) -> Array:
        model, estimate = self._model, self._estimate
        return model._system.coefs(model._factor, estimate.details["beta"], estimate.space)

    @property
    def _relation_names(self) -> list[str]:
        return [f"ec{column + 1}" for column in range(self.coint_rank)]

    @cached_property
    def _beta_rows(self) -> list[int]:
        known = self._model._known_beta
        beta = self._estimate.details["beta"] if known is None else known.to_numpy()
        return workable_rows(beta, self._model._scales, list(range(self.coint_rank)))

    def _in_reported_basis(self, beta: Array) -> Array:
        """β normalised on the first series, or in the basis that the user gave."""
        known, beta = self._model._known_beta, normalized(beta, self._beta_rows)
        return beta if known is None else beta @ known.to_numpy()[self._beta_rows]

    @cached_property
    def _beta(self) -> Array:
        beta, known = (
            self._in_reported_basis(self._estimate.details["beta"]),
            self._model._known_beta,
        )
        if known is not None:
            beta[: self.neqs] = known.to_numpy()[: self.neqs]
        return beta

    @cached_property
    def _alpha(self) -> Array:
        rows, design = self._beta_rows, self._model._design
        return np.linalg.solve(self._beta[rows], self._coefs[design.levels][rows]).T

    @cached_property
    def _parameters(self) -> Parameters:
        return parameters.system_parameters(self)

    @property
    def _long_run(self) -> pd.DataFrame:
        rows = self.names + self._model._inside_names
        return pd.DataFrame(self._beta, rows, self._relation_names, copy=True)

    @property
    def alpha(self) -> pd.DataFrame:
        """α: the speed at which each series corrects each relation."""
        return pd.DataFrame(self._alpha, self.names, self._relation_names, copy=True)

    @property
    def beta(self) -> pd.DataFrame:
        """β: the cointegrating vectors, normalised on the first series that allow it."""
        return self._long_run.iloc[: self.neqs]

    @property
    def det_coef_coint(self) -> pd.DataFrame:
        """The coefficients of the terms inside the relations, `exog_coint` included."""
        return self._long_run.iloc[self.neqs :]

    @property
    def stderr_alpha(self) -> pd.DataFrame:
        """Standard errors of `alpha`."""
        return self._stderr("alpha")

    @property
    def stderr_beta(self) -> pd.DataFrame:
        """Standard errors of `beta`, zero where an entry is fixed."""
        block, errors = parameters.beta_block(self), np.zeros(self._beta.shape)
        errors[block.free] = self.bse[block.names("beta")]
        return pd.DataFrame(errors[: self.neqs], self.names, self._relation_names)

    def _values(self) -> pd.Series:
        if parameters.beta_is_ordinary(self):
            return super()._values()
        block = parameters.beta_block(self)
        beta = pd.Series(block.value[block.free], pd.Index(block.names("beta"), dtype=str))
        return pd.concat([super()._values(), beta])

    def _covariance(self) -> Array:
        cov = super()._covariance()
        return cov if parameters.beta_is_ordinary(self) else parameters.with_beta(self, cov)

    @property
    def _n_dynamic(self) -> int:
        blocks = self._parameters.blocks
        return sum(blocks[name].size for name in ("vectors", "alpha", "gamma"))

    def _fitted_process(self) -> WildBootstrap:
        return self._model._process(self._coefs)

    def _regressors(self) -> Array:
        return self._model._system.arranged(self._model._columns(), self._beta)[:, : -self.neqs]

    def _refit(self, factor: Array) -> Fit:
        """This fit's estimation, repeated on a stack of replications."""
        is_joint, (restriction, origin) = self.method == "joint", self._centred_restriction()
        fit = joint.estimate(
            self._model._system, factor, self.n_vectors, is_joint, restriction, True
        )
        return fit._replace(values=origin + fit.values)

    def _reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        system, beta = replace(self._model._system, origin=0.0), parameters.beta_block(self)

        def estimate(levels: Array) -> Array:
            factor = system.factor(levels)
            fit = self._refit(factor)
            fit = fit._replace(beta=self._in_reported_basis(fit.beta))
            parts = (
                part.swapaxes(1, 2)
                for part in system.short_run(factor, fit.beta, fit.tau, fast=True)
            )
            matrices = dict(zip(("det_coef", "alpha", "gamma"), parts, strict=True))
            matrices["vectors"] = normalized(fit.tau, self._estimate.rows)
            matrices["beta"] = fit.beta
            shared = self._parameters.entries(matrices, fit.values)
            return (
                shared
                if "beta" in self._parameters.blocks
                else np.hstack([shared, fit.beta[:, beta.free]])
            )

        return list(self.params.index), estimate

    def rank_test(
        self,
        statistic: Literal["lr", "wald", "lm", "svd", "md", "cr"] | None = None,
        *,
        cov_type: Literal["nonrobust", "HC0"] = "nonrobust",
        **options: Unpack[InferenceOptions],
    ) -> RankTestResults:
        """Test how many cofeature vectors there are.

        Parameters
        ----------
        statistic : {"lr", "wald", "lm", "svd", "md", "cr"}, optional
            The likelihood ratio by default, or "svd" with a robust covariance. The last three
            are those of `matrix_rank_test`, and equal "wald" unless the covariance is robust.
        cov_type : {"nonrobust", "HC0"}
            "HC0" is robust to heteroskedasticity. It does not apply to "lr" and "lm".
        **options
            ``inference``, ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in
            ``fit``, whose values are the defaults.
        """
        robust = one_of("cov_type", cov_type, ("nonrobust", "HC0")) == "HC0"
        default = "svd" if robust else "lr"
        name = one_of("statistic", default if statistic is None else statistic, TITLES)
        if robust and name in ("lr", "lm"):
            raise ValueError(
                f"statistic={name!r} uses no covariance matrix, so it has no robust form. With "
                "cov_type='HC0', choose one of 'wald', 'svd', 'md', 'cr'."
            )
        return self._model._rank_test(self._updated(options), name, robust, self.method == "joint")

    def _test_restriction(
        self, restriction: Restriction, settings: Settings
    ) -> tuple[Estimate, Verdict]:
        self._check_unique()
        model, count, is_joint = self._model, self.n_vectors, self.method == "joint"
        estimate = model._estimate(count, is_joint, restriction, self._estimate.rows)
        systems, centred = (model._system, model._system), restriction.about(estimate.values)
        return estimate, comparisons.likelihood_ratio(
            model, systems, count, is_joint, centred, restriction.df, settings
        )

    def test_strong_form(self, **options: Unpack[InferenceOptions]) -> HypothesisTestResults:
        """Test the strong form against the weak, each with this fit's number of vectors.

        Parameters
        ----------
        **options
            As in `rank_test`.
        """
        is_joint = self.method == "joint"
        return comparisons.strong_against_weak(
            self._model, self.n_vectors, is_joint, self._updated(options)
        )

    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Johansen's trace and maximum-eigenvalue tests, with no common cycles imposed.

        Parameters
        ----------
        **options
            As in `rank_test`.
        """
        return coint_rank_test(self._model, self._updated(options))

    def decompose(self, *, exog: Literal["hold", "zero"] | None = None) -> Decomposition:
        """The Beveridge-Nelson decomposition into permanent and transitory parts.

        An `EstimationWarning` gives the largest root where the transitory part is no cycle.

        Parameters
        ----------
        exog : {"hold", "zero"}, optional
            What is expected of `exog` after each date: that it keeps its latest value, or
            that it is zero. `exog_coint` is held in both cases. A model with either must say.
        """
        return decompose(self, exog)

    def get_forecast(
        self, steps: int = 1, exog: Any = None, exog_coint: Any = None
    ) -> ForecastResults:
        """Forecast the levels, with normal intervals.

        Parameters
        ----------
        steps : int
        exog, exog_coint : DataFrame or array_like, optional
            Their values on the future dates. `exog_coint` enters with a lag, so its last
            row is not needed.
        """
        model, steps = self._model, whole_number("steps", steps, 1)
        design = model._future_design(steps, exog, exog_coint)
        var_coefs = design.var_coefs(self._coefs)
        last = model._series[-design.presample :]
        mean = recurse(var_coefs, last, design.forcing(self._coefs)[None])[0, design.presample :]
        responses = moving_average(var_coefs, steps - 1) @ self._residual_factor.T
        errors = np.sqrt(np.cumsum((responses**2).sum(axis=-1), axis=0))
        dates = future_index(model._sample.index, steps)
        frames = (pd.DataFrame(values, dates, self.names) for values in (mean, errors))
        return ForecastResults(next(frames), next(frames), model._sample.frame("endog"))

    def forecast(self, steps: int = 1, exog: Any = None, exog_coint: Any = None) -> pd.DataFrame:
        """Forecast the levels, on the future dates or, if these are irregular, by step.

        The arguments are those of `get_forecast`.
        """
        return self.get_forecast(steps, exog, exog_coint).predicted_mean

    def irf(self, periods: int = 10, **options: Unpack[InferenceOptions]) -> ImpulseResponses:
        """Impulse responses at steps 0 to `periods`. The options govern their bands."""
        return ImpulseResponses(self, whole_number("periods", periods), self._updated(options))

    def fevd(self, periods: int = 10, **options: Unpack[InferenceOptions]) -> VarianceDecomposition:
        """The variance decomposition at steps 1 to `periods`. The options govern its bands."""
        horizon = whole_number("periods", periods, 1) - 1
        return VarianceDecomposition(self, horizon, self._updated(options))

    def plot(
        self, *, exog: Literal["hold", "zero"] = "hold", fig: Any = None, ax: Any = None
    ) -> Any:
        """Plot the trend and cycle of `decompose`, and return the figure."""
        return self.decompose(exog=exog).plot(fig=fig, ax=ax)

    def _feature_specification(self) -> list[list[str]]:
        model = self._model
        method = self.method
        if self.iterations:
            outcome = "converged in" if self.converged else "NOT converged after"
            method += f", {outcome} {self.iterations} iterations"
        return [
            ["Cointegrating rank", f"{self.coint_rank} ({model._rank_choice.source})"],
            ["Form and method", f"{model.form}; {method}"],
        ]

    def _estimate_tables(self) -> list[Table]:
        tables = []
        if self.n_vectors:
            tables.append(self._relations_table("Cofeature vectors"))
            tables.append(
                Table("Pseudo-structural equations", None, self._equations(), 2, prose=True)
            )
        if self.coint_rank:
            rows = [[name, phrases.relation(vector)] for name, vector in self._long_run.items()]
            tables.append(Table("Cointegrating relations", None, rows, labels=2, prose=True))
        # A long Γ would bury the rest. Its standard errors are in stderr_gamma.
        gamma = ("gamma.",) * (self._parameters.blocks["gamma"].size <= 40)
        return tables + self._coefficient_table(
            "Coefficients", ("vectors.", "beta.", "alpha.", *gamma)
        )

    def _equations(self) -> list[list[str]]:
        """(7): τ'Δy solved for the normalising series, and then the other series' equations."""
        model, rows = self._model, self._estimate.rows
        changes = [f"D({name})" for name in self.names]
        lags = [f"{change}[-{lag + 1}]" for lag in range(model.k_ar_diff) for change in changes]
        corrections = [f"{name}[-1]" for name in self._relation_names]
        terms = changes + corrections + lags + model._outside_names
        system = np.eye(self.neqs)
        system[:, rows] = self._vectors
        coefs = system.T @ np.hstack([self._alpha, self.gamma, self.det_coef])
        first_removed = self.coint_rank if model.form == "weak" else 0
        coefs[rows, first_removed : self.coint_rank + len(lags)] = 0
        weights = np.hstack([np.eye(self.neqs) - system.T, coefs])
        return [
            [f"{change} =", phrases.combination([*zip(terms, row, strict=True), ("error", 1)])]
            for change, row in zip(changes, weights, strict=True)
        ]
