"""What any fitted error-correction model shows of its equations and residuals."""

from functools import cached_property
from typing import Any, Generic, Literal, TypeVar, Unpack

import numpy as np
import pandas as pd

from smconon.base.new_data import TakesNewData, needs_refit
from smconon.inference.noise import Noise
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.options import known_keywords, one_of, seed_from, whole_number
from smconon.numerics.linalg import Array
from smconon.reports.single_tests import HypothesisTestResults
from smconon.vecm.fits.fitted import EstimateT, FittedVecm, SpecT
from smconon.vecm.forecasting.backtest import BacktestResults
from smconon.vecm.forecasting.origins import Prediction, run_backtest
from smconon.vecm.forecasting.outline import Outline
from smconon.vecm.future.positions import position_of
from smconon.vecm.future.regressors import OUTSIDE_ROLES, Future
from smconon.vecm.testing import diagnostics
from smconon.vecm.testing.volatility import described_weights
from smconon.vecm.unrestricted.regression import VecmRegression

FitT = TypeVar("FitT", bound=FittedVecm[Any, Any])


class Equations(TakesNewData, Generic[SpecT, EstimateT]):
    """The coefficients, residuals and residual tests of a fitted error-correction model.

    A subclass supplies the fit, its significance level, and two parts of the summary's header.
    """

    _settings: Settings

    @cached_property
    def _fit(self) -> FittedVecm[SpecT, EstimateT]:
        raise NotImplementedError

    @cached_property
    def _current(self) -> FittedVecm[SpecT, EstimateT]:
        """The fit on the rows that these results show, which `append` and `apply` change."""
        return self._carried(self._fit)

    def _carried(self, fit: FitT) -> FitT:
        rows = self._new_rows
        return fit if rows is None else fit.carried_to(rows.sample, rows.n_before)

    def _future(self, steps: int) -> Future:
        return Future(self._current.vecm, self._rows.formula, steps)

    @property
    def _signif(self) -> float:
        """The level that the fit was given."""
        raise NotImplementedError

    def _signif_or_default(self, signif: float | None) -> float:
        return self._signif if signif is None else signif

    @property
    def _vecm(self) -> VecmRegression:
        return self._fit.vecm

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._current.vecm.design.nobs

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
        """The Gaussian log-likelihood, with its constants. It takes any `weights` as known."""
        return self._current.llf

    @property
    def sigma_u(self) -> pd.DataFrame:
        """The covariance of `resid`, divided by `nobs`. No weights enter this average."""
        factor = self._fit.shock_factor
        return pd.DataFrame(factor.T @ factor, self.names, self.names)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals of each equation, in the data's units."""
        return pd.DataFrame(self._current.resid, self._current.vecm.dates, self.names, copy=True)

    @property
    def weights(self) -> pd.Series:
        """Each date's weight in the estimates. Without ``weights="volatility"``, all are 1."""
        vecm = self._current.vecm
        return pd.Series(vecm.weights, vecm.dates, name="weights", copy=True)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The one-step predictions of the levels."""
        return self._current.vecm.data.series[-self.nobs :] - self.resid

    def _check_unique(self) -> None:
        """Refuse to describe vectors that are an arbitrary choice from a larger space."""
        if not self._fit.spec.is_unique(self._fit.estimate.count):
            count = self._fit.spec.n_by_construction
            raise ValueError(
                f"{count} vectors exist by construction, so a space of {self._fit.estimate.count} "
                f"is not identified. Fit with n_vectors={count} or more."
            )

    def _labelled(self, name: str, values: Array | None = None) -> pd.DataFrame:
        """The matrix `name`, or `values` of its shape, with its rows and columns named."""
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
    def stderr_det_coef(self) -> pd.DataFrame:
        """Standard errors of `det_coef`."""
        return self._stderr("det_coef")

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
            the first lags cannot be predicted. By default all the others are.

        Returns
        -------
        DataFrame
            The rows of `fittedvalues` from `start` to `end`, both included.
        """
        data = self._current.vecm.data
        index = data.index
        first = self._vecm.design.presample
        cure = "Past the sample, use forecast."
        start = first if start is None else position_of(index, start, "start", cure)
        end = len(index) - 1 if end is None else position_of(index, end, "end", cure)
        if not first <= start <= end < len(index):
            raise ValueError(
                f"predict covers {data.span(first)}, positions {first} to "
                f"{len(index) - 1}, with start before end. Past the sample, use forecast."
            )
        return self.fittedvalues.iloc[start - first : end - first + 1]

    def simulate(
        self,
        nsimulations: int | None = None,
        *,
        anchor: Literal["start", "end"] | None = None,
        rng: Any = 0,
        **futures: Any,
    ) -> pd.DataFrame:
        """A path of the fitted model with normal shocks, from the data's first rows or its last.

        Parameters
        ----------
        nsimulations : int, optional
            The number of rows to draw; by default `nobs`.
        anchor : {"start", "end"}, optional
            With "end" the path follows the sample, as a forecast does. By default it starts from
            the first rows, and a model with outside series cannot run past its sample.
        rng : int, Generator or None, default 0
            The seed or the source of the shocks. None gives a new path each time.
        **futures
            With "end", the future values of any ``exog``, ``exog_coint``, ``conditioning`` or
            ``transition``, as in ``forecast``.

        Returns
        -------
        DataFrame
            The simulated levels, without the rows that supply the first lags.
        """
        known_keywords(futures, ["anchor", "rng", *OUTSIDE_ROLES])
        steps = self.nobs if nsimulations is None else nsimulations
        if one_of("anchor", "start" if anchor is None else anchor, ("start", "end")) == "end":
            future = self._future(whole_number("nsimulations", steps, 1))
            process = self._current.process_into(future, **futures).after_the_data()
            dates = future.dates(**futures)
        elif futures:
            raise ValueError(f"{min(futures)} holds future values, so pass anchor='end' too.")
        else:
            process, dates = self._process_from_start(steps)
        design = process.design
        shocks = Noise(seed_from(rng), 0, 1).normal(design.nobs, self.neqs)
        path = process.paths(shocks @ self._fit.shock_factor)
        return pd.DataFrame(path[0, design.presample :][: len(dates)], dates, self.names)

    def _process_from_start(self, steps: Any) -> tuple[WildBootstrap, pd.Index]:
        """A process of at least so many steps, and their labels."""
        fit = self._current
        limit = self.nobs if fit.vecm.depends_on_dates else None
        reason = "The model's outside series end with the sample." if limit else ""
        steps = whole_number("nsimulations", steps, 1, limit, reason)
        dates = fit.vecm.dates
        if steps <= self.nobs:
            return fit.process(), dates[:steps]
        future = self._future(steps - self.nobs)
        later = future.dates()
        same_kind = later.name != "step" and later.dtype == dates.dtype
        dates = dates.append(later) if same_kind else pd.RangeIndex(1, steps + 1, name="step")
        return fit.process_into(future), dates

    @needs_refit
    @one_progress_bar()
    def backtest(
        self,
        start: Any,
        steps: int = 1,
        *,
        window: int | None = None,
        **options: Unpack[InferenceOptions],
    ) -> BacktestResults:
        """Refit the model at each past date, forecast from there, and compare with what happened.

        Parameters
        ----------
        start : label or int
            The first *origin*, which is the last date that a forecast knows. Every later date but
            the last is an origin too.
        steps : int, default 1
            How far ahead to forecast from each origin.
        window : int, optional
            Fit to only so many rows of the data, which end at the origin. By default the sample
            grows from the first row.
        **options
            ``inference``, ``reps``, ``rng`` and ``signif`` for the tests and the bands at each
            origin, and ``n_jobs`` and ``progress``. By default they are this fit's.

        Returns
        -------
        BacktestResults
            The ``errors``, a ``table`` of their size, and ``compare`` for another model's.

        See Also
        --------
        append : Carry one fit to new rows.

        Notes
        -----
        Each origin repeats your calls on the rows up to it. A formula's transforms, the weights,
        and any rank that a test chose are all found again. What you gave is held, such as the lags.

        Outside series are the exception: a forecast needs their future, and gets the values that
        they really took. That is fair for dummies that were known in advance, and flatters the
        model otherwise. A dummy is left out where it has not yet varied, or repeats another.
        """
        settings = self._settings.updated(options, self._fit.spec.INFERENCE)
        self._check_can_forecast(whole_number("steps", steps, 1), f"backtest({start!r}, {steps})")
        return run_backtest(self, start, steps, window, settings)

    def _check_can_forecast(self, steps: int, call: str) -> None:
        """Refuse a backtest that could not be right at any origin. `call` is the user's."""

    def _prediction(self, steps: int, futures: dict[str, Any]) -> Prediction:
        """The forecast for a backtest, with bands at the fit's level."""
        raise NotImplementedError

    def _outline(self) -> Outline:
        """What a backtest says of the model, and what tells whether another nests it."""
        raise NotImplementedError

    @property
    def _tested_resid(self) -> diagnostics.Residuals:
        fit = self._current
        name = "weighted residuals" if fit.vecm.design.weighted else "residuals"
        return diagnostics.Residuals(fit.vecm.weighted(fit.resid), name)

    @property
    def _n_fitted_to_resid(self) -> int:
        """The parameters that have taken autocorrelation out of `resid`: none on other data."""
        series = self._vecm.data.series
        has_sample = np.array_equal(self._current.vecm.data.series[: len(series)], series)
        return self._fit.n_dynamic if has_sample else 0

    def test_whiteness(
        self, nlags: int = 10, signif: float | None = None, adjusted: bool = False
    ) -> HypothesisTestResults:
        """The portmanteau test for autocorrelated residuals, as in statsmodels' VECM.

        Parameters
        ----------
        nlags : int, default 10
            The longest lag tested. It must be long enough to leave some degrees of freedom.
        signif : float, optional
            The significance level. By default it is the fit's.
        adjusted : bool, default False
            Whether to weight lag j by T/(T - j), which suits short samples.

        Returns
        -------
        HypothesisTestResults
            The statistic, its degrees of freedom and its p-value.

        See Also
        --------
        test_normality : Test the residuals' skewness and kurtosis.
        test_arch : Test the residuals for conditional heteroskedasticity.

        Notes
        -----
        The null is that the errors have no autocorrelation at lags 1 to h = `nlags`. With C(j) the
        autocovariance matrix of the T residuals at lag j, the statistic is::

            Q = T Σ tr(C(j)' C(0)⁻¹ C(j) C(0)⁻¹),   j = 1, ..., h

        The p-value is asymptotic, from χ². For n series the degrees of freedom are n²h, less the
        free parameters of the lagged differences and of the adjustment to the relations. They
        therefore rise with the restrictions that the fit imposes on these.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*. Springer.
        """
        level = self._signif_or_default(signif)
        return diagnostics.whiteness(
            self._tested_resid, nlags, level, adjusted, self._n_fitted_to_resid
        )

    def test_normality(self, signif: float | None = None) -> HypothesisTestResults:
        """The Jarque-Bera test for non-normal residuals, as in statsmodels' VECM.

        Parameters
        ----------
        signif : float, optional
            The significance level. By default it is the fit's.

        Returns
        -------
        HypothesisTestResults
            The statistic, its degrees of freedom and its p-value.

        See Also
        --------
        test_whiteness : Test the residuals for autocorrelation.
        test_arch : Test the residuals for conditional heteroskedasticity.

        Notes
        -----
        The null is that the errors have the skewness and kurtosis of a normal distribution. The T
        residuals are centred, and whitened by the Cholesky factor of their covariance, so the
        result depends on the order of the series. With s and k the vectors of their third and
        fourth moments, the statistic is::

            JB = T s's / 6 + T (k - 3)'(k - 3) / 24

        The p-value is asymptotic, from χ² with 2n degrees of freedom for n series.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*. Springer.
        """
        return diagnostics.normality(self._tested_resid, self._signif_or_default(signif))

    def test_arch(self, nlags: int = 1, signif: float | None = None) -> HypothesisTestResults:
        """The multivariate Lagrange-multiplier test for ARCH in the residuals.

        Parameters
        ----------
        nlags : int, default 1
            The number of lags in the auxiliary regression.
        signif : float, optional
            The significance level. By default it is the fit's.

        Returns
        -------
        HypothesisTestResults
            The statistic, its degrees of freedom and its p-value.

        See Also
        --------
        test_whiteness : Test the residuals for autocorrelation.
        test_normality : Test the residuals' skewness and kurtosis.

        Notes
        -----
        The null is that the errors' covariance does not depend on their last q = `nlags` values.
        The m = n(n + 1)/2 squares and cross-products of the n residuals are regressed on a constant
        and q lags of them all. With Σ₁ the covariance of that regression's residuals, and Σ₀ the
        same without the lags, the statistic on T residuals is::

            LM = (T - q) (m - tr(Σ₁ Σ₀⁻¹))

        The p-value is asymptotic, from χ² with qm² degrees of freedom.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*, section 16.5.
        Springer.
        """
        return diagnostics.arch(self._tested_resid, nlags, self._signif_or_default(signif))

    def _header_rows(self) -> list[list[str]]:
        """The label and text of each line above a summary's tables. Empty ones are left out."""
        vecm = self._vecm
        sample = self._vecm.data.sample
        rows = [
            ["Sample", f"{self._vecm.data.span(vecm.design.presample)}, {self.nobs} observations"],
            ["Lagged differences", str(vecm.design.k_ar_diff)],
            ["Deterministic terms", str(vecm.deterministic)],
            ["Outside series", ", ".join(sample.names("exog"))],
            ["Conditioning series", ", ".join(vecm.conditioning)],
            ["Inside the relations", ", ".join(sample.names("exog_coint"))],
            ["Weights", described_weights(vecm)],
            *self._feature_specification(),
            ["Largest roots", self._largest_roots()],
            ["Log-likelihood", f"{self.llf:.3f}"],
        ]
        return [row for row in rows if row[1]]

    def _largest_roots(self) -> str:
        raise NotImplementedError

    def _feature_specification(self) -> list[list[str]]:
        raise NotImplementedError
