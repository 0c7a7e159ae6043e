"""The base of the two error-correction models' results."""

from functools import cached_property, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.inference.distributions import chi_square
from smconon.inference.noise import Noise
from smconon.inference.profiles import profile_interval
from smconon.inference.settings import InferenceOptions
from smconon.inputs.dates import future_index, position_of
from smconon.inputs.options import probability, seed_from, whole_number
from smconon.numerics.linalg import Array, log_det_moments
from smconon.reports import phrases
from smconon.reports.single_tests import HypothesisTestResults
from smconon.reports.summary import Table
from smconon.vecm import diagnostics
from smconon.vecm.fitted import E, Fitted, V
from smconon.vecm.future import Future
from smconon.vecm.likelihood import LabelledLikelihood
from smconon.vecm.parameters import MAX_PARAMETERS
from smconon.vecm.problem import Vecm


class ErrorCorrectionResults(LabelledLikelihood[V, E]):
    """A fitted error-correction model with a feature of reduced rank."""

    @cached_property
    def _fit(self) -> Fitted[V, E]:
        raise NotImplementedError

    @property
    def _vecm(self) -> Vecm:
        return self._problem.vecm

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._vecm.design.nobs

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._data.n

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return list(self._data.names)

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, with its constants."""
        log_det = float(log_det_moments(self._fit.residual_factor))
        return float(-self.nobs / 2 * (self.neqs * (1 + np.log(2 * np.pi)) + log_det))

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The residuals' covariance, divided by `nobs`."""
        factor = self._fit.residual_factor
        return pd.DataFrame(factor.T @ factor, self.names, self.names)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals of each equation."""
        return pd.DataFrame(self._fit.resid, self._vecm.dates, self.names, copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The one-step predictions of the levels."""
        levels = self._data.series[-self.nobs :]
        return pd.DataFrame(levels - self._fit.resid, self._vecm.dates, self.names)

    def _check_unique(self) -> None:
        if not self._problem.is_unique(self.n_vectors):
            count = self._problem.n_by_construction
            raise ValueError(
                f"{count} vectors exist by construction, so a space of {self.n_vectors} is not "
                f"identified. Fit with n_vectors={count} or more."
            )

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be large, and is recomputed on demand.
        return self._state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__init__(**state)

    def _labelled(self, name: str, values: Array | None = None) -> pd.DataFrame:
        block = self._fit.parameters.blocks[name]
        values = self._fit.parameters.matrices[name] if values is None else values
        return pd.DataFrame(values, block.rows, block.columns, copy=True)

    def _stderr(self, name: str) -> pd.DataFrame:
        return self._labelled(name, self._fit.parameters.stderr(name))

    @property
    def gamma(self) -> pd.DataFrame:
        """Γ: a row for each equation, and a column for each lagged difference."""
        return self._labelled("gamma")

    @property
    def det_coef(self) -> pd.DataFrame:
        """The coefficients of the terms outside the relations, `exog` included."""
        return self._labelled("det_coef")

    @property
    def stderr_gamma(self) -> pd.DataFrame:
        """Standard errors of `gamma`."""
        return self._stderr("gamma")

    @property
    def stderr_vectors(self) -> pd.DataFrame:
        """Standard errors of `vectors`, zero where an entry is fixed."""
        self._check_unique()
        return self._stderr("vectors")

    @property
    def params(self) -> pd.Series:
        """The free parameters, named as in "gamma.a.L1_b": matrix, row and column."""
        return self._fit.params.copy()

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of `params`."""
        return pd.DataFrame(self._fit.covariance(), self.params.index, self.params.index)

    def _hypothesis_bse(self) -> pd.Series:
        estimates = self._estimate.hypothesis_params
        if estimates.empty or self._fit.parameters.size > MAX_PARAMETERS:
            return estimates * np.nan
        return self.bse[self._estimate.identified].reindex(estimates.index)

    def bootstrap_conf_int(
        self, alpha: float = 0.05, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Bootstrap intervals for the parameters that describe the vectors.

        In short samples they cover better than `conf_int`. Each is the estimate, plus and
        minus a quantile of the distance from it to its wild-bootstrap replicates. A row
        of high leverage, such as the date of a dummy, borrows its shocks from nearby rows.

        Parameters
        ----------
        alpha : float
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``.

        Returns
        -------
        DataFrame
            Indexed by names in `params`, with columns ``lower`` and ``upper``.
        """
        level, settings = 1 - probability("alpha", alpha), self._updated(options)
        self._check_unique()
        names, estimate = self._fit.reestimator()
        centre = self.params[names]
        margin = np.zeros(0)
        if names:
            experiment = self._fit.process().experiment(estimate, len(names), self._fit.shocks.wild)
            draws = settings.run(experiment)
            margin = np.nanquantile(np.abs(draws - centre.to_numpy()), level, axis=0)
        return pd.DataFrame({"lower": centre - margin, "upper": centre + margin})

    def profile_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Profile-likelihood intervals for the named parameters of what this fit imposes.

        They hold the values at which the likelihood ratio stays below χ²(1)'s critical value.
        Unlike `conf_int` they follow a lopsided likelihood, and an end may be infinite.
        """
        critical = chi_square(1).critical_value(probability("alpha", alpha))
        names = self._fit.parameters.leading
        if not names:
            raise ValueError(
                "This fit has no named parameter to profile. Name one in a hypothesis, as in "
                "'a - phi*b', and use the restricted results."
            )
        ends = [
            profile_interval(partial(self._cost_holding, x), self.params[x], self.bse[x], critical)
            for x in names
        ]
        return pd.DataFrame(ends, names, ["lower", "upper"])

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """One-step predictions of the levels, within the sample.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last row, by date or by position in the data. The rows that supply
            the first lags cannot be predicted.
        """
        index, first = self._data.index, self._vecm.design.presample
        start = first if start is None else position_of(index, start, "start")
        end = len(index) - 1 if end is None else position_of(index, end, "end")
        if not first <= start <= end < len(index):
            raise ValueError(
                f"predict covers {self._data.span(first)}, positions {first} to "
                f"{len(index) - 1}, with start before end. Past the sample, use forecast."
            )
        return self.fittedvalues.iloc[start - first : end - first + 1]

    def simulate(self, nsimulations: int | None = None, *, rng: Any = 0) -> pd.DataFrame:
        """A path of the fitted model from the data's first rows, with normal shocks.

        Parameters
        ----------
        nsimulations : int, optional
            The number of rows to draw; by default `nobs`. A model with outside series cannot
            run past its sample.
        rng : int, Generator or None
        """
        limit = self.nobs if self._vecm.depends_on_dates else None
        why = "The model's outside series end with the sample." if limit else ""
        steps = self.nobs if nsimulations is None else nsimulations
        steps = whole_number("nsimulations", steps, 1, limit, why)
        extra = Future(self._vecm, self._formula, steps - self.nobs)
        process = self._fit.process_into(extra) if steps > self.nobs else self._fit.process()
        design, dates = process.design, self._vecm.dates
        if steps > self.nobs:
            future = future_index(self._data.index, steps - self.nobs)
            same_kind = future.name != "step" and future.dtype == dates.dtype
            dates = dates.append(future) if same_kind else pd.RangeIndex(1, steps + 1, name="step")
        shocks = Noise(seed_from(rng), 0, 1).normal(design.nobs, self.neqs)
        path = process.paths(shocks @ self._fit.residual_factor)
        return pd.DataFrame(path[0, design.presample :][:steps], dates[:steps], self.names)

    def test_whiteness(
        self, nlags: int = 10, signif: float = 0.05, adjusted: bool = False
    ) -> HypothesisTestResults:
        """The portmanteau test for autocorrelated residuals, as in statsmodels' VECM.

        The degrees of freedom rise by the number of restrictions that the fit imposes.
        """
        return diagnostics.whiteness(self._fit.resid, nlags, signif, adjusted, self._fit.n_dynamic)

    def test_normality(self, signif: float = 0.05) -> HypothesisTestResults:
        """The Jarque-Bera test for non-normal residuals, as in statsmodels' VECM."""
        return diagnostics.normality(self._fit.resid, signif)

    def test_arch(self, nlags: int = 1, signif: float = 0.05) -> HypothesisTestResults:
        """The multivariate Lagrange-multiplier test for ARCH in the residuals."""
        return diagnostics.arch(self._fit.resid, nlags, signif)

    def _specification(self) -> list[list[str]]:
        vecm, sample = self._vecm, self._data.sample
        rows = [
            ["Sample", f"{self._data.span(vecm.design.presample)}, {self.nobs} observations"],
            ["Lagged differences", str(vecm.design.k_ar_diff)],
            ["Deterministic terms", str(vecm.deterministic)],
            ["Outside series", ", ".join(sample.names("exog"))],
            ["Conditioning series", ", ".join(vecm.conditioning)],
            ["Inside the relations", ", ".join(sample.names("exog_coint"))],
            *self._feature_specification(),
            ["Log-likelihood", f"{self.llf:.3f}"],
        ]
        return [row for row in rows if row[1]]

    def _feature_specification(self) -> list[list[str]]:
        raise NotImplementedError

    def _coefficient_table(self, title: str, prefixes: tuple[str, ...]) -> list[Table]:
        """The free parameters of some matrices and of the hypothesis, with standard errors."""
        chosen = self.params.index.str.startswith(prefixes) if len(self.params) else []
        names = list(dict.fromkeys([*self._fit.parameters.leading, *self.params.index[chosen]]))
        if not names or self._fit.parameters.size > MAX_PARAMETERS:
            return []
        table = pd.concat([self.params, self.bse, self.conf_int()], axis=1).loc[names]
        return [
            Table(title, ["", "coef", "std err", "[0.025", "0.975]"], phrases.rows(names, table))
        ]

    def _notes(self) -> list[str]:
        if self._problem.is_unique(self.n_vectors):
            return []
        return [
            f"{self._problem.n_by_construction} vectors exist by construction, so those shown are "
            "an arbitrary choice among them."
        ]
