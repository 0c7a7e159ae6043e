"""The results of a linear VECM at a cointegrating rank.

``test_long_run`` is defined by the subclass in `smconon.cycles.results`, since it estimates the
cofeature vectors along with α and β. `smconon.vecm.restrictions` lists the steps that it takes.
"""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from smconon.base.new_data import needs_refit, on_estimation_sample
from smconon.inference.notes import Caution
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions, Settings, for_bootstrap_bands
from smconon.inputs.options import series_among, whole_number
from smconon.inputs.warnings import InferenceWarning, SmcononWarning, warn
from smconon.numerics.linalg import Array, other_rows
from smconon.reports import phrases
from smconon.reports.rank_tests import CointRankTestResults
from smconon.reports.single_tests import HypothesisTestResults
from smconon.vecm.fits.linear import EstimateT, FittedLinearVecm, SpecT
from smconon.vecm.forecasting.forecasts import ForecastResults
from smconon.vecm.forecasting.linear import LinearForecast
from smconon.vecm.forecasting.origins import Prediction
from smconon.vecm.forecasting.scenario import Scenario
from smconon.vecm.results.error_correction import ErrorCorrectionResults
from smconon.vecm.shocks.decomposition import Decomposition, decompose
from smconon.vecm.shocks.expectations import Expectations
from smconon.vecm.shocks.identification import Identification
from smconon.vecm.shocks.responses import ImpulseResponses, VarianceDecomposition
from smconon.vecm.stability.breaks import BreakInBeta
from smconon.vecm.stability.recursive import RecursiveResults, growing_samples
from smconon.vecm.testing.causality import granger_test
from smconon.vecm.testing.trace_test import TraceTest

Expected = Literal["hold", "zero"] | dict[str, str] | None
Scheme = Literal["cholesky", "permanent", "generalized"]


class LinearResults(ErrorCorrectionResults[SpecT, EstimateT]):
    """α and β, forecasts, responses and the decomposition, whatever restricts the short run."""

    @cached_property
    def _fit(self) -> FittedLinearVecm[SpecT, EstimateT]:
        raise NotImplementedError

    @cached_property
    def _current(self) -> FittedLinearVecm[SpecT, EstimateT]:
        return self._carried(self._fit)

    @property
    def coint_rank(self) -> int:
        """The number of cointegrating relations."""
        return self._spec.coint_rank

    @property
    def _long_run(self) -> pd.DataFrame:
        """The whole of β: the rows of `beta`, and then those of `det_coef_coint`."""
        rows = self._vecm.long_run_names
        return pd.DataFrame(self._fit.beta, rows, self._fit.relation_names, copy=True)

    @property
    def alpha(self) -> pd.DataFrame:
        """α: the speed at which each series corrects each relation."""
        return pd.DataFrame(self._fit.alpha, self.names, self._fit.relation_names, copy=True)

    @property
    def beta(self) -> pd.DataFrame:
        """β, as a hypothesis wrote it, or else normalised as ``fit`` describes."""
        return self._long_run.loc[self._vecm.level_names]

    @property
    def det_coef_coint(self) -> pd.DataFrame:
        """The coefficients of the terms inside the relations, `exog_coint` included."""
        return self._long_run.drop(index=self._vecm.level_names)

    @property
    def coint_relations(self) -> pd.DataFrame:
        """The cointegrating relations as time series, with the terms inside them."""
        vecm = self._current.vecm
        values = np.hstack([vecm.data.series, vecm.inside]) @ self._fit.beta
        return pd.DataFrame(values, vecm.data.index, self._fit.relation_names)

    @property
    def stderr_alpha(self) -> pd.DataFrame:
        """Standard errors of `alpha`."""
        return self._stderr("alpha")

    @property
    def stderr_det_coef(self) -> pd.DataFrame:
        """Standard errors of `det_coef`, which allow for the error in β."""
        # `_stderr` may take β as known, and `bse` never does.
        block = self._fit.parameters.blocks["det_coef"]
        errors = self.bse[block.names("det_coef")].to_numpy()
        return self._labelled("det_coef", errors.reshape(block.value.shape))

    @property
    def _stderr_long_run(self) -> pd.DataFrame:
        if self._spec.beta_in_information_matrix:
            return self._stderr("beta")
        block = self._fit.beta_block
        errors = np.zeros(self._fit.beta.shape)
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
        if self.coint_rank == self.neqs:
            return f"{self._fit.largest_root:.3f}, with no unit root imposed"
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

    @needs_refit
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
            The significance level. By default it is the fit's.
        **options
            As in `rank_test`.

        Returns
        -------
        HypothesisTestResults
            The F statistic, the number of restrictions as ``df``, and the p-values.

        See Also
        --------
        test_long_run : Test whether a series is weakly exogenous.
        irf : Trace the effects of one series' shocks on the others.

        Notes
        -----
        A VAR in levels with p + 1 lags is fitted by least squares, where p = ``k_ar_diff`` + 1. The
        null is that the first p lags of the `causing` series have zero coefficients in the
        equations of the `caused` ones. With W the Wald statistic of those J restrictions::

            F = W / J

        The asymptotic p-value is from F(J, n(T - K)), for n equations with T rows and K regressors
        each. The bootstrap is wild and recursive, and draws from the VAR in which the `caused`
        equations have no lag of the `causing` series.

        References
        ----------
        Toda, H. Y. and Yamamoto, T. (1995). Statistical inference in vector autoregressions with
        possibly integrated processes. *Journal of Econometrics* 66.
        """
        if signif is not None:
            options["signif"] = signif
        settings = self._updated(options)
        names = self.names
        effects = [names.index(name) for name in series_among("caused", caused, names)]
        if causing is None:
            causes = other_rows(self.neqs, effects)
        else:
            causes = [names.index(name) for name in series_among("causing", causing, names)]
        if not effects or not causes or set(effects) & set(causes):
            raise ValueError(
                "caused and causing must each name a series, and share none, as in "
                f"test_granger_causality({self.names[0]!r}, {self.names[1]!r})."
            )
        cause_names = ", ".join(names[i] for i in causes)
        effect_names = ", ".join(names[i] for i in effects)
        return HypothesisTestResults(
            "Granger causality F test",
            f"The past of {cause_names} does not help to predict {effect_names}",
            granger_test(self._vecm, effects, causes, settings),
            settings.signif,
            [self._spec.source(settings)],
        )

    @needs_refit
    def coint_rank_test(self, **options: Unpack[InferenceOptions]) -> CointRankTestResults:
        """Johansen's trace and maximum-eigenvalue tests, with no restrictions imposed.

        Parameters
        ----------
        **options
            As in `rank_test`.

        Returns
        -------
        CointRankTestResults
            Its ``table`` has the tests of each rank, and ``coint_rank`` is the trace test's choice.

        See Also
        --------
        rank_test : Test the number of cofeature vectors.
        test_long_run : Test restrictions on α and β at this fit's rank.

        Notes
        -----
        Each null is that the cointegrating rank is at most r. Let λ(1) ≥ ... ≥ λ(n) be the squared
        canonical correlations between the changes and the lagged levels with any terms inside the
        relations, given the other regressors. On T rows the statistics are::

            trace = -T Σ log(1 - λ(i)),   i = r + 1, ..., n
            max   = -T log(1 - λ(r + 1))

        The choice is the lowest rank that the trace test does not reject, or n if it rejects them
        all. With conditioning series, only the trace test is given.

        The bootstrap is wild and recursive, and draws from the model estimated at rank r, as in
        Cavaliere, Rahbek and Taylor. Asymptotic p-values are from Doornik's gamma approximation.
        They allow for no more of `exog` or `exog_coint` than a constant and a trend.

        No bootstrap mends a model with too few lags. So where AIC chooses more than were fitted,
        each rejection is tested again at the modified AIC's lags, and the summary has a caution if
        it fails there.

        References
        ----------
        Johansen, S. (1995). *Likelihood-Based Inference in Cointegrated Vector Autoregressive
        Models*. Oxford University Press.

        Doornik, J. A. (1998). Approximations to the asymptotic distributions of cointegration
        tests. *Journal of Economic Surveys* 12.

        Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2012). Bootstrap determination of the
        co-integration rank in vector autoregressive models. *Econometrica* 80.

        Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2014). Bootstrap determination of the
        co-integration rank in heteroskedastic VAR models. *Econometric Reviews* 33.
        """
        settings = self._updated(options)
        return TraceTest(self._vecm).results(settings, self._spec.source(settings))

    @cached_property
    def _trace_test(self) -> CointRankTestResults | None:
        """The trace test, if the summary needs it: in a plain VECM, or where it chose the rank."""
        wanted = not self.n_vectors or self._spec.rank_choice.is_by_test
        possible = TraceTest(self._vecm).tabulated or self._settings.inference == "bootstrap"
        if not wanted or not possible:
            return None
        # The user did not ask for this test, so its warnings go into the summary instead.
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            return self.coint_rank_test()

    def _trace_notes(self) -> list[str]:
        """Cautions on the trace test, and its notes where its table is shown."""
        if self._trace_test is None:
            return []
        settings = self._settings
        trace = TraceTest(self._vecm)
        sequence = trace.steps(settings)
        notes: list[str] = []
        if self._trace_test.coint_rank != self.coint_rank:
            notes.append(
                Caution(
                    f"this fit has a cointegrating rank of {self.coint_rank} "
                    f"({self._spec.rank_choice.source}), but coint_rank_test() chooses "
                    f"{sequence.choice()}: {trace.decisions(sequence)} "
                    "The results depend on which is right."
                )
            )
        notes += trace.cautions_on_lags(settings)
        if not self.n_vectors:
            outcomes = sequence.outcomes().values()
            faults = [note for outcome in outcomes for note in outcome.notes]
            notes += [f"Trace test: {note}" for note in dict.fromkeys(faults)]
            notes += [*trace.disagreement(sequence), *trace.notes()]
            notes += trace.notes_on_weights(settings)
        return notes

    def _trace_decisions(self) -> list[str]:
        """The trace test's outcome where its table is shown, unless a caution gives it."""
        test = self._trace_test
        if test is None or self.n_vectors or test.coint_rank != self.coint_rank:
            return []
        trace = TraceTest(self._vecm)
        return [f"As to cointegration, {trace.decisions(trace.steps(self._settings))}"]

    @on_estimation_sample
    def _run_summary_tests(self) -> None:
        super()._run_summary_tests()
        self._trace_notes()

    def _break_in_beta(self) -> BreakInBeta:
        return BreakInBeta(self._fit)

    @needs_refit
    def recursive(self, start: Any = None) -> RecursiveResults:
        """Estimate β and the trace statistics on samples that grow a row at a time.

        Parameters
        ----------
        start : label or int, optional
            The last date of the shortest sample. By default that has a quarter of the rows, or
            twice as many rows as the regression has columns if that is more.

        Returns
        -------
        RecursiveResults
            Its ``beta`` and ``trace`` are by each sample's last date, and ``plot()`` draws them.

        See Also
        --------
        test_stability : A test of a break.

        Notes
        -----
        Each sample has this fit's rank, normalisation and restrictions on α and β, and no cofeature
        vectors. Any weights are those of the whole sample.
        """
        return growing_samples(self._fit, start, self._settings.signif)

    def decompose(self, *, exog: Expected = None) -> Decomposition:
        """The Beveridge-Nelson decomposition into permanent and transitory parts.

        An `EstimationWarning` gives the largest root where the transitory part is no cycle.

        Parameters
        ----------
        exog : {"hold", "zero"} or dict, optional
            What is expected of `exog` after each date: that it keeps its latest value, or that
            it is zero. `exog_coint` is then held, unless it is an impulse dummy. A dict gives one
            of the two words for each series of both. A model with either must say. Conditioning
            series are expected to stay where they are.

        Returns
        -------
        Decomposition
            The permanent and transitory parts of each series, and the common cycles.

        Notes
        -----
        The transitory part is minus the sum of all expected future changes, net of deterministic
        growth. The permanent part is the rest of the data. An unstable system is refused.

        References
        ----------
        Beveridge, S. and Nelson, C. R. (1981). A new approach to decomposition of economic time
        series into permanent and transitory components with particular attention to measurement
        of the 'business cycle'. *Journal of Monetary Economics* 7.
        """
        return decompose(self._current, Expectations.stated(self._vecm, exog))

    @one_progress_bar()
    def get_forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        exog_coint: Any = None,
        conditioning: Any = None,
        *,
        given: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> ForecastResults:
        """Forecast the levels, with intervals that allow for the error in the parameters.

        Parameters
        ----------
        steps : int, default 1
            The number of periods to forecast.
        exog, exog_coint, conditioning : DataFrame or array_like, optional
            Their values on the future dates, for a model that has them. `exog_coint` enters with a
            lag, so its last row is not needed.
        given : DataFrame or dict, optional
            A scenario: future values of some of the series, with NaN where they are free. Rows are
            matched by date, or else start at the first step. The other values follow their
            distribution given these.
        **options
            ``inference``, ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``. With
            ``inference="asymptotic"`` the intervals are statsmodels': they are normal, and take the
            parameters as known. The point forecasts are the same either way.

        Returns
        -------
        ForecastResults
            The forecasts, their standard errors and their intervals.

        See Also
        --------
        backtest : How well such forecasts did in the past.

        Notes
        -----
        Each replication refits the model on a sample of resampled residuals, which are scaled up
        for their degrees of freedom. It then runs on from the data's last rows with more of them.
        The intervals are the quantiles of those paths. They take the ranks and lags as known.

        References
        ----------
        Pascual, L., Romo, J. and Ruiz, E. (2004). Bootstrap predictive inference for ARIMA
        processes. *Journal of Time Series Analysis* 25, 449-465.

        Waggoner, D. F. and Zha, T. (1999). Conditional forecasts in dynamic multivariate models.
        *Review of Economics and Statistics* 81, 639-651.
        """
        settings = self._updated(options)
        if "signif" in options:
            warn("signif is ignored. Pass alpha to the forecast's methods.", SmcononWarning)
        future = self._future(whole_number("steps", steps, 1))
        design = future.design(exog, exog_coint, conditioning)
        dates = future.dates(exog=exog, exog_coint=exog_coint, conditioning=conditioning)
        scenario = Scenario.read(given, self.names, dates, self._rows.sample.index)
        return LinearForecast(self._current, design, scenario).results(dates, settings)

    def forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        exog_coint: Any = None,
        conditioning: Any = None,
        *,
        given: Any = None,
    ) -> pd.DataFrame:
        """Forecast the levels, without intervals.

        Parameters
        ----------
        steps : int, default 1
            The number of periods to forecast.
        exog, exog_coint, conditioning : DataFrame or array_like, optional
            Their values on the future dates, as in `get_forecast`.
        given : DataFrame or dict, optional
            A scenario, as in `get_forecast`.

        Returns
        -------
        DataFrame
            A column for each series, on the future dates or, if these are irregular, by step.
        """
        futures = exog, exog_coint, conditioning
        forecast = self.get_forecast(steps, *futures, given=given, inference="asymptotic")
        return forecast.predicted_mean

    def _updated(self, given: Mapping[str, object]) -> Settings:
        # Every test, band and forecast starts here.
        if self._vecm.caution_on_copies is not None:
            warn(self._vecm.caution_on_copies, InferenceWarning)
        return super()._updated(given)

    def _check_can_forecast(self, steps: int, call: str) -> None:
        if self._vecm.caution_on_copies is not None:
            raise ValueError(self._vecm.caution_on_copies)

    def _prediction(self, steps: int, futures: dict[str, Any]) -> Prediction:
        return Prediction.of(self.get_forecast(steps, **futures), self._signif)

    def irf(
        self,
        periods: int = 10,
        *,
        identification: Scheme | None = None,
        order: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> ImpulseResponses:
        """Impulse responses at steps 0 to `periods`.

        Parameters
        ----------
        periods : int, default 10
            The last step after the shock.
        identification : {"cholesky", "permanent", "generalized"}, optional
            Shocks that are recursive on impact; permanent and transitory shocks; or a shock to
            each residual, with the others moving as they usually do with it. Once this or `order`
            is given, plots, bands and cumulated effects are of those shocks. With neither they
            are of a unit of each residual, as in statsmodels, and ``orth`` means "cholesky".
        order : list of str, optional
            The series that come first. Under "permanent", the first ``neqs - coint_rank`` series
            order the permanent shocks by their long-run effects, and the rest the transitory ones.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress`` for the bands, as in ``fit``, and
            ``signif`` for their level. They always come from the bootstrap.

        Returns
        -------
        ImpulseResponses
            The responses of the levels. Their bands are simulated when first asked for.

        See Also
        --------
        fevd : The shares of the same shocks in the forecast errors' variance.

        References
        ----------
        King, R. G., Plosser, C. I., Stock, J. H. and Watson, M. W. (1991). Stochastic trends and
        economic fluctuations. *American Economic Review* 81.

        Pesaran, M. H. and Shin, Y. (1998). Generalized impulse response analysis in linear
        multivariate models. *Economics Letters* 58.
        """
        horizon = whole_number("periods", periods)
        settings = self._updated(for_bootstrap_bands(options))
        shocks = Identification.checked(self._fit, identification, order)
        orth = identification is not None or order is not None
        return ImpulseResponses(self, horizon, settings, shocks.scheme, shocks.order, _orth=orth)

    def fevd(
        self,
        periods: int = 10,
        *,
        identification: Scheme | None = None,
        order: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> VarianceDecomposition:
        """The forecast-error variance decomposition at steps 1 to `periods`.

        Parameters
        ----------
        periods : int, default 10
            The longest forecast horizon.
        identification : {"cholesky", "permanent", "generalized"}, optional
            How the shocks are identified, as in `irf`. The default is "cholesky".
        order : list of str, optional
            The series that come first, as in `irf`.
        **options
            The bootstrap's settings for the bands, as in `irf`.

        Returns
        -------
        VarianceDecomposition
            Each shock's share of each series' forecast-error variance.
        """
        horizon = whole_number("periods", periods, 1) - 1
        settings = self._updated(for_bootstrap_bands(options))
        shocks = Identification.checked(self._fit, identification, order)
        return VarianceDecomposition(self, horizon, settings, shocks.scheme, shocks.order)

    def plot(self, *, exog: Expected = None, fig: Any = None, ax: Any = None) -> Any:
        """Plot the trend and cycle of `decompose`.

        Parameters
        ----------
        exog : {"hold", "zero"} or dict, optional
            What is expected of the outside series, as in `decompose`. Without it, an impulse dummy
            is expected to be zero and a step to last. Any other outside series is judged by its
            persistence, with a warning. The title states all this.
        fig : matplotlib.figure.Figure, optional
            A figure to draw in. By default a new one is made.
        ax : Axes or array of Axes, optional
            Axes to draw in, as in `Decomposition.plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with each series and its trend on the left, and its cycle on the right.
        """
        if exog is None:
            return decompose(self._current, Expectations.guessed(self._vecm)).plot(fig=fig, ax=ax)
        return self.decompose(exog=exog).plot(fig=fig, ax=ax)
