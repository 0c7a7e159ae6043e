"""The base of the two error-correction models' results."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from smconon.base.results import CommonFeatureResults
from smconon.hypotheses.restriction import Restriction
from smconon.inference.leverage import RestoredShocks
from smconon.inference.noise import Noise
from smconon.inference.settings import InferenceOptions
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates import future_index, position_of
from smconon.inputs.options import probability, seed_from, whole_number
from smconon.numerics.linalg import Array, log_det_moments, triangular, with_positive_diagonal
from smconon.reports import phrases
from smconon.reports.single_tests import HypothesisTestResults
from smconon.reports.summary import Table
from smconon.vecm import diagnostics
from smconon.vecm.likelihood import LabelledLikelihood
from smconon.vecm.parameters import MAX_PARAMETERS, Block, Parameters, vectors_block


class ErrorCorrectionResults(CommonFeatureResults, LabelledLikelihood):
    """A fitted error-correction model with a feature of reduced rank."""

    model = LabelledLikelihood.model

    @cached_property
    def _coefs(self) -> Array:
        """The coefficients, (regressors, n), of the design's columns."""
        raise NotImplementedError

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._model._design.nobs

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._model.neqs

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return list(self._model.names)

    @property
    def _dates(self) -> pd.Index:
        return self._model._sample.index[self._model._design.presample :]

    @cached_property
    def _residual_factor(self) -> Array:
        """The triangular factor of `sigma_u`."""
        factor, regressors = self._model._factor, len(self._coefs)
        resid = factor[:, regressors:] - factor[:, :regressors] @ self._coefs
        return with_positive_diagonal(triangular(resid)) / np.sqrt(self.nobs)

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, with its constants."""
        log_det = float(log_det_moments(self._residual_factor))
        return float(-self.nobs / 2 * (self.neqs * (1 + np.log(2 * np.pi)) + log_det))

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The residuals' covariance, divided by `nobs`."""
        return pd.DataFrame(self._residual_factor.T @ self._residual_factor, self.names, self.names)

    @cached_property
    def _resid(self) -> Array:
        return self._model._residuals(self._coefs)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals of each equation."""
        return pd.DataFrame(self._resid, self._dates, self.names, copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The one-step predictions of the levels."""
        levels = self._model._series[-self.nobs :]
        return pd.DataFrame(levels - self._resid, self._dates, self.names)

    @property
    def _unique(self) -> bool:
        """False if fewer vectors were asked for than exist by construction."""
        return not 0 < self.n_vectors < self._model._n_by_construction

    def _check_unique(self) -> None:
        if not self._unique:
            count = self._model._n_by_construction
            raise ValueError(
                f"{count} vectors exist by construction, so a space of {self.n_vectors} is not "
                f"identified. Fit with n_vectors={count} or more."
            )

    def _vectors_block(self) -> Block:
        if not self._unique:
            return Block.with_free_rows(self._vectors[:, :0], self._vector_rows, [])
        scales = np.linalg.norm(self._combined().to_numpy(), axis=0)
        return vectors_block(
            self._vectors, self._vector_rows, self._vector_names, self._estimate, scales
        )

    @cached_property
    def _parameters(self) -> Parameters:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be large, and is recomputed on demand.
        return self._state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        CommonFeatureResults.__init__(self, **state)

    def _labelled(self, name: str, values: Array | None = None) -> pd.DataFrame:
        block = self._parameters.blocks[name]
        values = self._parameters.matrices[name] if values is None else values
        return pd.DataFrame(values, block.rows, block.columns, copy=True)

    def _stderr(self, name: str) -> pd.DataFrame:
        return self._labelled(name, self._parameters.stderr(name))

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

    def _values(self) -> pd.Series:
        parameters, leading = self._parameters, self._estimate.values
        values = parameters.entries(
            parameters.matrices, np.empty(0) if leading is None else leading
        )
        return pd.Series(values, parameters.names, dtype=float)

    def _covariance(self) -> Array:
        return self._parameters.cov()

    @cached_property
    def _params(self) -> pd.Series:
        return self._values()

    @property
    def params(self) -> pd.Series:
        """The free parameters, named as in "gamma.a.L1_b": matrix, row and column."""
        return self._params.copy()

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of `params`."""
        return pd.DataFrame(self._covariance(), self.params.index, self.params.index)

    def _hypothesis_bse(self) -> pd.Series:
        estimates = self._hypothesis_params
        if estimates.empty or self._parameters.size > MAX_PARAMETERS:
            return estimates * np.nan
        return self.bse[self._identified_parameters()].reindex(estimates.index)

    def _fitted_process(self) -> WildBootstrap:
        raise NotImplementedError

    @cached_property
    def _shocks(self) -> RestoredShocks:
        return RestoredShocks.of(self._resid, self._regressors())

    def _regressors(self) -> Array:
        """The columns that the residuals were fitted to."""
        raise NotImplementedError

    def _process_over(self, extra: int) -> WildBootstrap:
        """The fitted process, on the sample's rows and `extra` more."""
        process = self._fitted_process()
        return replace(
            process, design=process.design.followed_by(self._model._future_design(extra))
        )

    def _centred_restriction(self) -> tuple[Restriction | None, Array]:
        """This fit's restriction as replications search it, and the origin of their parameters."""
        restriction, values = self._estimate.restriction, self._estimate.values
        if restriction is None or values is None:
            return None, np.empty(0)
        return restriction.about(values), values

    def _reestimator(self) -> tuple[list[str], Callable[[Array], Array]]:
        """Names among `params`, and a function that estimates them on a stack of samples."""
        raise NotImplementedError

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
        level = 1 - probability("alpha", alpha)
        self._check_unique()
        names, estimate = self._reestimator()
        centre = self.params[names]
        margin: Any = 0.0
        if names:
            experiment = self._fitted_process().experiment(estimate, len(names), self._shocks.wild)
            draws = self._updated(options).run(experiment)
            margin = np.nanquantile(np.abs(draws - centre.to_numpy()), level, axis=0)
        return pd.DataFrame({"lower": centre - margin, "upper": centre + margin})

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """One-step predictions of the levels, within the sample.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last row, by date or by position in the data. The rows that supply
            the first lags cannot be predicted.
        """
        index, first = self._model._sample.index, self._model._design.presample
        start = first if start is None else position_of(index, start, "start")
        end = len(index) - 1 if end is None else position_of(index, end, "end")
        if not first <= start <= end < len(index):
            raise ValueError(
                f"predict covers {self._model._span(first)}, positions {first} to "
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
        model = self._model
        limit = self.nobs if model._depends_on_dates else None
        why = "The model's outside series end with the sample." if limit else ""
        steps = self.nobs if nsimulations is None else nsimulations
        steps = whole_number("nsimulations", steps, 1, limit, why)
        process = (
            self._process_over(steps - self.nobs) if steps > self.nobs else self._fitted_process()
        )
        design, dates = process.design, self._dates
        if steps > self.nobs:
            future = future_index(model._sample.index, steps - self.nobs)
            same_kind = future.name != "step" and future.dtype == dates.dtype
            dates = dates.append(future) if same_kind else pd.RangeIndex(1, steps + 1, name="step")
        shocks = Noise(seed_from(rng), 0, 1).normal(design.nobs, self.neqs)
        path = process.paths(shocks @ self._residual_factor)
        return pd.DataFrame(path[0, design.presample :][:steps], dates[:steps], self.names)

    @property
    def _n_dynamic(self) -> int:
        """The number of parameters spent on the linear effect of the series' past."""
        raise NotImplementedError

    def test_whiteness(
        self, nlags: int = 10, signif: float = 0.05, adjusted: bool = False
    ) -> HypothesisTestResults:
        """The portmanteau test for autocorrelated residuals, as in statsmodels' VECM.

        The degrees of freedom rise by the number of restrictions that the fit imposes.
        """
        return diagnostics.whiteness(self._resid, nlags, signif, adjusted, self._n_dynamic)

    def test_normality(self, signif: float = 0.05) -> HypothesisTestResults:
        """The Jarque-Bera test for non-normal residuals, as in statsmodels' VECM."""
        return diagnostics.normality(self._resid, signif)

    def test_arch(self, nlags: int = 1, signif: float = 0.05) -> HypothesisTestResults:
        """The multivariate Lagrange-multiplier test for ARCH in the residuals."""
        return diagnostics.arch(self._resid, nlags, signif)

    def _specification(self) -> list[list[str]]:
        model = self._model
        rows = [
            ["Sample", f"{model._span(model._design.presample)}, {self.nobs} observations"],
            ["Lagged differences", str(model.k_ar_diff)],
            ["Deterministic terms", str(model._deterministic)],
            ["Outside series", ", ".join(model._sample.names("exog"))],
            ["Inside the relations", ", ".join(model._sample.names("exog_coint"))],
            *self._feature_specification(),
            ["Log-likelihood", f"{self.llf:.3f}"],
        ]
        return [row for row in rows if row[1]]

    def _feature_specification(self) -> list[list[str]]:
        raise NotImplementedError

    def _coefficient_table(self, title: str, prefixes: tuple[str, ...]) -> list[Table]:
        """The free parameters of some matrices and of the hypothesis, with standard errors."""
        chosen = self.params.index.str.startswith(prefixes) if len(self.params) else []
        names = list(dict.fromkeys([*self._identified_parameters(), *self.params.index[chosen]]))
        if not names or self._parameters.size > MAX_PARAMETERS:
            return []
        table = pd.concat([self.params, self.bse, self.conf_int()], axis=1).loc[names]
        return [
            Table(title, ["", "coef", "std err", "[0.025", "0.975]"], phrases.rows(names, table))
        ]

    def _notes(self) -> list[str]:
        if self._unique:
            return []
        return [
            f"{self._model._n_by_construction} vectors exist by construction, so those shown are "
            "an arbitrary choice among them."
        ]
