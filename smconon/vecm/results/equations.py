"""What any fitted error-correction model shows of its equations and residuals."""

from functools import cached_property
from typing import Any, Generic

import numpy as np
import pandas as pd

from smconon.inference.noise import Noise
from smconon.inputs.dates.timeline import position_of
from smconon.inputs.formula.transform import Formula
from smconon.inputs.options import seed_from, whole_number
from smconon.numerics.linalg import Array
from smconon.reports.single_tests import HypothesisTestResults
from smconon.vecm.fits.fitted import EstimateT, FittedVecm, SpecT
from smconon.vecm.forecasting.future import Future
from smconon.vecm.testing import diagnostics
from smconon.vecm.unrestricted.regression import VecmRegression


class Equations(Generic[SpecT, EstimateT]):
    _formula: Formula

    @cached_property
    def _fit(self) -> FittedVecm[SpecT, EstimateT]:
        raise NotImplementedError

    @property
    def _signif(self) -> float:
        """The level that the fit was given."""
        raise NotImplementedError

    def _level(self, signif: float | None) -> float:
        return self._signif if signif is None else signif

    @property
    def _vecm(self) -> VecmRegression:
        return self._fit.vecm

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._vecm.design.nobs

    @property
    def neqs(self) -> int:
        """The number of series."""
        return self._vecm.data.n

    @property
    def names(self) -> list[str]:
        """The names of the series."""
        return list(self._vecm.data.names)

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, with its constants."""
        return self._fit.llf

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
        levels = self._vecm.data.series[-self.nobs :]
        return pd.DataFrame(levels - self._fit.resid, self._vecm.dates, self.names)

    def _check_unique(self) -> None:
        if not self._fit.spec.is_unique(self._fit.estimate.count):
            count = self._fit.spec.n_by_construction
            raise ValueError(
                f"{count} vectors exist by construction, so a space of {self._fit.estimate.count} "
                f"is not identified. Fit with n_vectors={count} or more."
            )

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
    def df_model(self) -> int:
        """The number of free parameters, not counting the errors' covariance."""
        return len(self._fit.params)

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 llf + 2 df_model."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 llf + log(nobs) df_model."""
        return float(-2 * self.llf + np.log(self.nobs) * self.df_model)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 llf + 2 log(log(nobs)) df_model."""
        return float(-2 * self.llf + 2 * np.log(np.log(self.nobs)) * self.df_model)

    def predict(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """One-step predictions of the levels, within the sample.

        Parameters
        ----------
        start, end : date or int, optional
            The first and last row, by date or by position in the data. The rows that supply
            the first lags cannot be predicted.
        """
        index, first = self._vecm.data.index, self._vecm.design.presample
        start = first if start is None else position_of(index, start, "start")
        end = len(index) - 1 if end is None else position_of(index, end, "end")
        if not first <= start <= end < len(index):
            raise ValueError(
                f"predict covers {self._vecm.data.span(first)}, positions {first} to "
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
            future = extra.dates()
            same_kind = future.name != "step" and future.dtype == dates.dtype
            dates = dates.append(future) if same_kind else pd.RangeIndex(1, steps + 1, name="step")
        shocks = Noise(seed_from(rng), 0, 1).normal(design.nobs, self.neqs)
        path = process.paths(shocks @ self._fit.residual_factor)
        return pd.DataFrame(path[0, design.presample :][:steps], dates[:steps], self.names)

    def test_whiteness(
        self, nlags: int = 10, signif: float | None = None, adjusted: bool = False
    ) -> HypothesisTestResults:
        """The portmanteau test for autocorrelated residuals, as in statsmodels' VECM.

        The degrees of freedom rise by the number of restrictions that the fit imposes. In all the
        residual tests, `signif` is by default the fit's.
        """
        level = self._level(signif)
        return diagnostics.whiteness(self._fit.resid, nlags, level, adjusted, self._fit.n_dynamic)

    def test_normality(self, signif: float | None = None) -> HypothesisTestResults:
        """The Jarque-Bera test for non-normal residuals, as in statsmodels' VECM."""
        return diagnostics.normality(self._fit.resid, self._level(signif))

    def test_arch(self, nlags: int = 1, signif: float | None = None) -> HypothesisTestResults:
        """The multivariate Lagrange-multiplier test for ARCH in the residuals."""
        return diagnostics.arch(self._fit.resid, nlags, self._level(signif))

    def _header_rows(self) -> list[list[str]]:
        vecm, sample = self._vecm, self._vecm.data.sample
        rows = [
            ["Sample", f"{self._vecm.data.span(vecm.design.presample)}, {self.nobs} observations"],
            ["Lagged differences", str(vecm.design.k_ar_diff)],
            ["Deterministic terms", str(vecm.deterministic)],
            ["Outside series", ", ".join(sample.names("exog"))],
            ["Conditioning series", ", ".join(vecm.conditioning)],
            ["Inside the relations", ", ".join(sample.names("exog_coint"))],
            *self._feature_specification(),
            ["Largest roots", self._largest_roots()],
            ["Log-likelihood", f"{self.llf:.3f}"],
        ]
        return [row for row in rows if row[1]]

    def _largest_roots(self) -> str:
        raise NotImplementedError

    def _feature_specification(self) -> list[list[str]]:
        raise NotImplementedError
