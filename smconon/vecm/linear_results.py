"""The results of a linear VECM at a cointegrating rank."""

from functools import cached_property
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from smconon.inference.settings import InferenceOptions
from smconon.inputs.dates import future_index
from smconon.inputs.options import whole_number
from smconon.numerics.recursion import moving_average, recurse
from smconon.reports.rank_tests import CointRankTestResults
from smconon.vecm.decomposition import Decomposition, decompose
from smconon.vecm.forecasts import ForecastResults
from smconon.vecm.future import Future
from smconon.vecm.linear import E, L, Linear
from smconon.vecm.responses import ImpulseResponses, VarianceDecomposition
from smconon.vecm.results import ErrorCorrectionResults
from smconon.vecm.trace_test import TraceTest


class LinearResults(ErrorCorrectionResults[L, E]):
    """α and β, forecasts, responses and the decomposition, whatever restricts the short run."""

    @cached_property
    def _fit(self) -> Linear[L, E]:
        raise NotImplementedError

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self._problem.coint_rank

    @property
    def _long_run(self) -> pd.DataFrame:
        rows = self._vecm.long_run_names
        return pd.DataFrame(self._fit.beta, rows, self._fit.relation_names, copy=True)

    @property
    def alpha(self) -> pd.DataFrame:
        """α: the speed at which each series corrects each relation."""
        return pd.DataFrame(self._fit.alpha, self.names, self._fit.relation_names, copy=True)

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
        block, errors = self._fit.beta_block, np.zeros(self._fit.beta.shape)
        errors[block.free] = self.bse[block.names("beta")]
        return pd.DataFrame(errors[: self.neqs], self.names, self._fit.relation_names)

    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Johansen's trace and maximum-eigenvalue tests, with no common cycles imposed.

        Parameters
        ----------
        **options
            As in `rank_test`.
        """
        settings = self._updated(options)
        return TraceTest(self._vecm).results(settings, self._problem.source(settings))

    def decompose(self, *, exog: Literal["hold", "zero"] | None = None) -> Decomposition:
        """The Beveridge-Nelson decomposition into permanent and transitory parts.

        An `EstimationWarning` gives the largest root where the transitory part is no cycle.

        Parameters
        ----------
        exog : {"hold", "zero"}, optional
            What is expected of `exog` after each date: that it keeps its latest value, or
            that it is zero. `exog_coint` is held in both cases. A model with either must say.
        """
        return decompose(self._fit, exog)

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
        coefs, steps = self._fit.coefs, whole_number("steps", steps, 1)
        design = Future(self._vecm, self._formula, steps).design(exog, exog_coint)
        var_coefs = design.var_coefs(coefs)
        last = self._data.series[-design.presample :]
        mean = recurse(var_coefs, last, design.forcing(coefs)[None])[0, design.presample :]
        responses = moving_average(var_coefs, steps - 1) @ self._fit.residual_factor.T
        errors = np.sqrt(np.cumsum((responses**2).sum(axis=-1), axis=0))
        dates = future_index(self._data.index, steps)
        frames = (pd.DataFrame(values, dates, self.names) for values in (mean, errors))
        return ForecastResults(next(frames), next(frames), self._data.sample.frame("endog"))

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
