"""The results of a linear VECM at a cointegrating rank."""

from functools import cached_property
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from smconon.inference.settings import InferenceOptions
from smconon.inputs.options import series_among, whole_number
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array, other_rows
from smconon.numerics.recursion import moving_average, recurse
from smconon.reports import phrases
from smconon.reports.rank_tests import CointRankTestResults
from smconon.reports.single_tests import HypothesisTestResults
from smconon.vecm.causality import granger_test
from smconon.vecm.decomposition import Decomposition, decompose
from smconon.vecm.forecasts import ForecastResults
from smconon.vecm.future import Future
from smconon.vecm.identification import Identification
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
        """β, as a hypothesis wrote it, or else normalised on the first series that allow it."""
        return self._long_run.loc[self._vecm.level_names]

    @property
    def det_coef_coint(self) -> pd.DataFrame:
        """The coefficients of the terms inside the relations, `exog_coint` included."""
        return self._long_run.drop(index=self._vecm.level_names)

    @property
    def stderr_alpha(self) -> pd.DataFrame:
        """Standard errors of `alpha`."""
        return self._stderr("alpha")

    @property
    def _stderr_long_run(self) -> pd.DataFrame:
        if self._problem.beta_is_ordinary:
            return self._stderr("beta")
        block, errors = self._fit.beta_block, np.zeros(self._fit.beta.shape)
        errors[block.free] = self.bse[block.names("beta")]
        return pd.DataFrame(errors, block.rows, block.columns)

    @property
    def stderr_beta(self) -> pd.DataFrame:
        """Standard errors of `beta`, zero where an entry is fixed."""
        return self._stderr_long_run.loc[self._vecm.level_names]

    @property
    def stderr_det_coef_coint(self) -> pd.DataFrame:
        """Standard errors of `det_coef_coint`."""
        return self._stderr_long_run.drop(index=self._vecm.level_names)

    @property
    def var_rep(self) -> Array:
        """The matrices, (k_ar_diff + 1, neqs, neqs), of the same model as a VAR in levels."""
        return self._vecm.design.var_coefs(self._fit.coefs)

    @property
    def roots(self) -> Array:
        """The eigenvalues of the VAR's companion matrix, largest first."""
        return self._fit.roots(self._fit.coefs)

    def _largest_roots(self) -> str:
        trends = phrases.counted(self.neqs - self.coint_rank, "unit root")
        return f"{trends}, and then {self._fit.largest_root:.3f}"

    def _constraints(self, r_matrix: Any) -> tuple[Array, Array]:
        weights, targets = super()._constraints(r_matrix)
        if weights[:, self.params.index.isin(self._fit.beta_block.names("beta"))].any():
            warn(
                "A Wald or t test on beta depends on its normalisation, and can be wrong by many "
                "orders of magnitude. Use test_long_run, which is a bootstrapped likelihood ratio.",
                InferenceWarning,
            )
        return weights, targets

    def test_granger_causality(
        self,
        caused: Any,
        causing: Any = None,
        signif: float | None = None,
        **options: Any,
    ) -> HypothesisTestResults:
        """Test whether the past of some series helps to predict others, as in statsmodels' VECM.

        The F statistic is from a VAR in levels with one spare lag, so it holds at any
        cointegrating rank, and uses none of this fit's restrictions.

        Parameters
        ----------
        caused, causing : str, int or a list of them
            Series by name or position. By default all the others are `causing`.
        signif : float, optional
        **options
            As in `rank_test`.
        """
        settings = self._updated(options if signif is None else {**options, "signif": signif})
        effects, causes = (
            [self.names.index(name) for name in series_among(role, given, self.names)]
            for role, given in (("caused", caused), ("causing", causing))
        )
        causes = other_rows(self.neqs, effects) if causing is None else causes
        if not effects or not causes or set(effects) & set(causes):
            raise ValueError(
                "caused and causing must each name a series, and share none, as in "
                f"test_granger_causality({self.names[0]!r}, {self.names[1]!r})."
            )
        first, second = (", ".join(self.names[i] for i in rows) for rows in (causes, effects))
        return HypothesisTestResults(
            "Granger causality F test",
            f"The past of {first} does not help to predict {second}",
            granger_test(self._vecm, effects, causes, settings),
            settings.signif,
            [self._problem.own_source(settings)],
        )

    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Johansen's trace and maximum-eigenvalue tests, with no restrictions imposed.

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
            Conditioning series are expected to stay where they are.
        """
        return decompose(self._fit, exog)

    def get_forecast(
        self, steps: int = 1, exog: Any = None, exog_coint: Any = None, conditioning: Any = None
    ) -> ForecastResults:
        """Forecast the levels, with normal intervals.

        Parameters
        ----------
        steps : int
        exog, exog_coint, conditioning : DataFrame or array_like, optional
            Their values on the future dates. `exog_coint` enters with a lag, so its last
            row is not needed.
        """
        coefs, steps = self._fit.coefs, whole_number("steps", steps, 1)
        future = Future(self._vecm, self._formula, steps)
        design = future.design(exog, exog_coint, conditioning)
        var_coefs = design.var_coefs(coefs)
        last = self._data.series[-design.presample :]
        mean = recurse(var_coefs, last, design.forcing(coefs)[None])[0, design.presample :]
        responses = moving_average(var_coefs, steps - 1) @ self._fit.residual_factor.T
        errors = np.sqrt(np.cumsum((responses**2).sum(axis=-1), axis=0))
        dates = future.dates(exog=exog, exog_coint=exog_coint, conditioning=conditioning)
        frames = (pd.DataFrame(values, dates, self.names) for values in (mean, errors))
        return ForecastResults(next(frames), next(frames), self._data.sample.frame("endog"))

    def forecast(
        self, steps: int = 1, exog: Any = None, exog_coint: Any = None, conditioning: Any = None
    ) -> pd.DataFrame:
        """Forecast the levels, on the future dates or, if these are irregular, by step.

        The arguments are those of `get_forecast`.
        """
        return self.get_forecast(steps, exog, exog_coint, conditioning).predicted_mean

    def _checked_order(self, identification: str, order: Any) -> list[int]:
        found = Identification.checked(self._fit, identification, order).order
        return [] if order is None else found

    def irf(
        self,
        periods: int = 10,
        *,
        identification: Literal["cholesky", "permanent", "generalized"] = "cholesky",
        order: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> ImpulseResponses:
        """Impulse responses at steps 0 to `periods`.

        Parameters
        ----------
        periods : int
        identification : {"cholesky", "permanent", "generalized"}
            Shocks that are recursive on impact; permanent and transitory shocks; or a shock to
            each residual, with the others moving as they usually do with it.
        order : list of str, optional
            The series that come first. Under "permanent", the first ``neqs - coint_rank`` series
            order the permanent shocks by their long-run effects, and the rest the transitory ones.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress`` for the bands, as in ``fit``.
        """
        horizon, rows = whole_number("periods", periods), self._checked_order(identification, order)
        return ImpulseResponses(self, horizon, self._updated(options), identification, rows)

    def fevd(
        self,
        periods: int = 10,
        *,
        identification: Literal["cholesky", "permanent", "generalized"] = "cholesky",
        order: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> VarianceDecomposition:
        """The variance decomposition at steps 1 to `periods`. The arguments are those of `irf`."""
        steps, rows = (
            whole_number("periods", periods, 1),
            self._checked_order(identification, order),
        )
        return VarianceDecomposition(self, steps - 1, self._updated(options), identification, rows)

    def plot(
        self, *, exog: Literal["hold", "zero"] = "hold", fig: Any = None, ax: Any = None
    ) -> Any:
        """Plot the trend and cycle of `decompose`, and return the figure."""
        return self.decompose(exog=exog).plot(fig=fig, ax=ax)
