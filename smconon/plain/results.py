"""The results of the plain VECM."""

from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.vector_ar import plotting, vecm
from statsmodels.tsa.vector_ar.hypothesis_test_results import (
    CausalityTestResults,
    NormalityTestResults,
    WhitenessTestResults,
)

from smconon.cycles.results import CommonCycleResults
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import InferenceOptions
from smconon.inputs.dates.periods import has_clock
from smconon.inputs.dates.spellings import is_dated
from smconon.inputs.options import one_of, probability, series_among, whole_number
from smconon.inputs.sample import Sample
from smconon.inputs.tables.columns import are_default_names
from smconon.numerics.linalg import Array
from smconon.plain.borrowing import as_array, borrowed
from smconon.plain.responses import VECMResponses
from smconon.plain.summary import summarise
from smconon.reports.plotting import time_axis
from smconon.reports.single_tests import RestrictionTestResults, UnderNull
from smconon.reports.summary import Summary
from smconon.storage.archive import Saveable
from smconon.storage.records import storable
from smconon.vecm.results.linear import Scheme
from smconon.vecm.testing.causality import granger_limit, instantaneous_test

_MATRICES = ("alpha", "beta", "gamma", "det_coef", "det_coef_coint")
_DERIVED = ("stderr", "tvalues", "pvalues")


class ForecastInterval(NamedTuple):
    """A forecast and the ends of its interval, each (steps, neqs)."""

    point_forecast: Array
    forc_lower: Array
    forc_upper: Array


def _future_rows(role: str, values: Any, sample: Sample, steps: int) -> Any:
    """The rows of an input that a forecast needs. Errors name `predict`'s own keywords."""
    names = sample.names(role)
    if values is None:
        if names:
            raise ValueError(f"{role}_fc is None, but the model has {role}. Pass its future rows.")
        return None
    if not names:
        raise ValueError(f"This fit's {role} attribute is None. Leave {role}_fc out.")
    needed = steps - 1 if role == "exog_coint" else steps
    if not hasattr(values, "shape"):
        return values
    if len(values) < needed:
        less = ", less one" if role == "exog_coint" else ""
        raise ValueError(
            f"{role}_fc must have at least steps elements{less}, but has {len(values)}. "
            f"Pass {needed} rows."
        )
    if are_default_names(names) and not is_dated(sample.index):
        return np.asarray(values)[:needed]
    index = getattr(values, "index", None)
    if index is not None and (is_dated(index) or len(index) >= len(sample.index)):
        # Its labels pick the rows.
        return values
    return values[:needed]


def _tvalues(name: str) -> Any:
    def values(self: "VECMResults") -> Array:
        errors = getattr(self, f"stderr_{name}")
        scores = np.full(errors.shape, self._for_fixed_entries)
        return np.divide(getattr(self, name), errors, out=scores, where=errors > 0)

    values.__doc__ = f"`{name}` over its standard errors."
    return cached_property(values)


def _pvalues(name: str) -> Any:
    def values(self: "VECMResults") -> Array:
        pvalues = 2 * stats.norm.sf(np.abs(getattr(self, f"tvalues_{name}")))
        return np.where(getattr(self, f"stderr_{name}") > 0, pvalues, self._for_fixed_entries)

    values.__doc__ = f"Two-sided normal p-values of `tvalues_{name}`."
    return cached_property(values)


@storable("VECMResults")
class VECMResults(Saveable, vecm.VECMResults):
    """A fitted VECM, from `VECM.fit`.

    Every name of statsmodels' ``VECMResults`` has its meaning, type and shape here, and follows any
    restrictions and weights. `to_frame` labels the arrays.

    Attributes
    ----------
    alpha, beta, gamma : ndarray
        The speeds of adjustment, the cointegrating vectors, and the coefficients of the lagged
        differences. β has a row for each series, and then for each conditioning series.
    det_coef, det_coef_coint : ndarray
        The coefficients of the terms outside the relations, and of those inside.
    sigma_u, resid, fittedvalues : ndarray
        The residuals' covariance, the residuals, and the one-step predictions of the levels.
    relations : DataFrame
        The cointegrating relations over time.
    params, bse : Series
        The free parameters by name, and their standard errors.

    Examples
    --------
    >>> import smconon
    >>> results = smconon.VECM(smconon.simulate.common_cycle(200), deterministic="co").fit()
    >>> results.to_frame("beta")["ec1"].round(2).tolist()
    [1.0, -0.93, -0.02]
    >>> results.test_long_run("y1 - y2").conclusion
    'fail to reject'
    """

    def __init__(self, model: Any, engine: CommonCycleResults, inference: str | None) -> None:
        # statsmodels' constructor is passed over: it would need every matrix at once.
        self._model = model
        self._engine = engine
        self._inference = inference
        self.neqs = model.neqs
        self.k_ar = model.k_ar
        self.deterministic = model.deterministic
        self.seasons = model.seasons
        self.first_season = model.first_season

    # statsmodels' names

    @cached_property
    def model(self) -> Any:
        """The model that was fitted, with any new rows if they are enough to fit it to."""
        rows = self._engine._new_rows
        return self._model if rows is None else self._model._around(self._engine.model)

    alpha = as_array("_fit.alpha", "α, (neqs, coint_rank).")
    beta = as_array("_fit.beta_of_levels", "β, by default normalised on the first series.")
    gamma = as_array("gamma", "Γ, (neqs, neqs * k_ar_diff), lag by lag.")
    det_coef = as_array("det_coef", "The coefficients of the terms outside the relations.")
    det_coef_coint = as_array("det_coef_coint", "The coefficients of the terms inside them.")
    sigma_u = as_array("sigma_u", "The covariance of `resid`, divided by `nobs`.")
    resid = as_array("resid", "The residuals, (nobs, neqs), in the data's units.")
    fittedvalues = as_array("fittedvalues", "The one-step predictions of the levels.")
    var_rep = as_array("var_rep", "The matrices, (k_ar, neqs, neqs), of the VAR in levels.")
    stderr_alpha = as_array("stderr_alpha", "Standard errors of `alpha`.")
    stderr_beta = as_array("stderr_beta", "Standard errors of `beta`, zero where it is fixed.")
    stderr_gamma = as_array("stderr_gamma", "Standard errors of `gamma`.")
    stderr_det_coef = as_array("stderr_det_coef", "Standard errors of `det_coef`.")
    stderr_det_coef_coint = as_array("stderr_det_coef_coint", "Those of `det_coef_coint`.")
    stderr_coint = as_array("_stderr_long_run", "`stderr_beta` above `stderr_det_coef_coint`.")
    tvalues_alpha = _tvalues("alpha")
    tvalues_beta = _tvalues("beta")
    tvalues_gamma = _tvalues("gamma")
    tvalues_det_coef = _tvalues("det_coef")
    tvalues_det_coef_coint = _tvalues("det_coef_coint")
    pvalues_alpha = _pvalues("alpha")
    pvalues_beta = _pvalues("beta")
    pvalues_gamma = _pvalues("gamma")
    pvalues_det_coef = _pvalues("det_coef")
    pvalues_det_coef_coint = _pvalues("det_coef_coint")
    llf = borrowed(CommonCycleResults, "llf")
    nobs = borrowed(CommonCycleResults, "nobs")
    names = borrowed(CommonCycleResults, "names")
    coint_rank = borrowed(CommonCycleResults, "coint_rank")

    @property
    def _for_fixed_entries(self) -> float:
        """statsmodels gives a normalised entry 0 for its t and p. A restricted fit has NaN."""
        return np.nan if self._engine._spec.imposed else 0.0

    @property
    def y_all(self) -> Array:
        """The series, one in each row, with the first rows that serve as lags."""
        return self._engine._rows.sample.values("endog").T

    @property
    def exog(self) -> Array | None:
        """The regressors outside the relations, or None."""
        return self._input("exog")

    @property
    def exog_coint(self) -> Array | None:
        """The regressors inside the relations, or None."""
        return self._input("exog_coint")

    def _input(self, role: str) -> Array | None:
        sample = self._engine._rows.sample
        return sample.values(role) if role in sample.given else None

    @property
    def dates(self) -> pd.Index | None:
        """The dates of `y_all`, if it has any."""
        index = self._engine._rows.sample.index
        return index if has_clock(index) else None

    @cached_property
    def _outside_blocks(self) -> list[Array]:
        terms = self._engine._vecm.deterministic
        sizes = [terms.has("co"), terms.n_seasonals, terms.has("lo")]
        n_exog = 0 if self.exog is None else self.exog.shape[1]
        return np.hsplit(self.det_coef, np.cumsum([*sizes, n_exog]))

    const = property(lambda self: self._outside_blocks[0], doc="The constant's part of `det_coef`.")
    seasonal = property(lambda self: self._outside_blocks[1], doc="The seasons' part of it.")
    lin_trend = property(lambda self: self._outside_blocks[2], doc="The trend's part of it.")
    exog_coefs = property(lambda self: self._outside_blocks[3], doc="The part of `exog` in it.")

    def _inside_row(self, term: str, position: int) -> Array:
        if term not in self.deterministic:
            return np.zeros((1, self.coint_rank))
        return self.det_coef_coint[[position]]

    @property
    def const_coint(self) -> Array:
        """The constant in each relation, or zeros."""
        return self._inside_row("ci", 0)

    @property
    def lin_trend_coint(self) -> Array:
        """The trend's coefficient in each relation, or zeros."""
        return self._inside_row("li", 1 if "ci" in self.deterministic else 0)

    @property
    def exog_coint_coefs(self) -> Array | None:
        """The rows of `det_coef_coint` that belong to `exog_coint`, or None."""
        if self.exog_coint is None:
            return None
        return self.det_coef_coint[-self.exog_coint.shape[1] :]

    def _regressors(self, *blocks: slice) -> Array:
        columns = self._engine._current.vecm.unweighted_columns()
        return np.hstack([columns[:, block] for block in blocks]).T

    # Scripts often read these three, though statsmodels calls them private.

    @property
    def _delta_x(self) -> Array:
        lags = self._engine._vecm.design.lags
        return self._regressors(lags, slice(lags.start))

    @property
    def _y_lag1(self) -> Array:
        return self._regressors(self._engine._vecm.design.long_run)

    @property
    def _delta_y_1_T(self) -> Array:
        return self._regressors(self._engine._vecm.design.changes)

    @cached_property
    def cov_params_default(self) -> Array:
        """The covariance of [αβ', Γ, `det_coef`], stacked column by column."""
        design = self._engine._vecm.design
        return self._engine._fit.covariance_of(
            np.r_[design.long_run, design.lags, : design.lags.start]
        )

    @cached_property
    def cov_params_wo_det(self) -> Array:
        """The same for the coefficients of the series' own levels and lags."""
        design = self._engine._vecm.design
        return self._engine._fit.covariance_of(np.r_[design.levels, design.lags])

    def predict(
        self,
        steps: int = 5,
        alpha: float | None = None,
        exog_fc: Any = None,
        exog_coint_fc: Any = None,
        *,
        conditioning_fc: Any = None,
    ) -> Array | ForecastInterval:
        """Forecast the levels. `get_forecast` gives the same with labels.

        Parameters
        ----------
        steps : int
            The number of periods ahead.
        alpha : float, optional
            One less the level of normal intervals, which take the parameters as known.
        exog_fc, exog_coint_fc, conditioning_fc : array_like, optional
            The future rows of those inputs, from the first period ahead. `exog_coint` enters with a
            lag, so it needs one row less.

        Returns
        -------
        ndarray or tuple of ndarray
            The forecast, (steps, neqs). With `alpha`, also the lower and the upper ends.
        """
        futures = {"exog": exog_fc, "exog_coint": exog_coint_fc, "conditioning": conditioning_fc}
        sample = self._engine._rows.sample
        steps = whole_number("steps", steps, 1)
        rows = {role: _future_rows(role, x, sample, steps) for role, x in futures.items()}
        forecast = self._engine.get_forecast(steps, **rows, inference="asymptotic")
        mean = np.array(forecast.predicted_mean)
        if alpha is None:
            return mean
        return ForecastInterval(mean, *np.hsplit(np.array(forecast.conf_int(alpha)), 2))

    def plot_forecast(
        self,
        steps: int,
        alpha: float = 0.05,
        plot_conf_int: bool = True,
        n_last_obs: int | None = None,
        **futures: Any,
    ) -> Any:
        """Plot the data and `predict`, as statsmodels does. `get_forecast` has a dated figure.

        Parameters
        ----------
        steps : int
            The number of periods ahead.
        alpha : float
            One less the intervals' level.
        plot_conf_int : bool
            Whether to draw the intervals.
        n_last_obs : int, optional
            How many of the data's last rows to draw. By default all are drawn.
        **futures
            ``exog_fc``, ``exog_coint_fc`` and ``conditioning_fc``, as in `predict`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each series.
        """
        mean, lower, upper = self.predict(steps, alpha, **futures)
        past = self.y_all.T[self.k_ar if n_last_obs is None else -n_last_obs :]
        legend = {"loc": "lower left"}
        return plotting.plot_var_forc(
            past,
            mean,
            lower,
            upper,
            names=self.names,
            plot_stderr=plot_conf_int,
            legend_options=legend,
        )

    def plot_data(self, with_presample: bool = False) -> Any:
        """Plot each series.

        Parameters
        ----------
        with_presample : bool
            Whether to draw the first rows too, which serve as lags.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with a panel for each series.
        """
        first = 0 if with_presample else self.k_ar
        time = None if self.dates is None else time_axis(self.dates[first:])
        return plotting.plot_mts(self.y_all.T[first:], names=self.names, index=time)

    def irf(
        self,
        periods: int = 10,
        *,
        identification: Scheme | None = None,
        order: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> VECMResponses:
        """Impulse responses at steps 0 to `periods`.

        Parameters
        ----------
        periods : int
            The last step after the shock.
        identification, order, **options : optional
            As in ``CommonCycleResults.irf``.

        Returns
        -------
        VECMResponses
            An ``IRAnalysis`` of statsmodels, with bootstrap bands and labelled shocks as well.
        """
        results = self._as_estimated
        engine = results._engine.irf(periods, identification=identification, order=order, **options)
        if options.get("inference") is not None:
            results = type(self)(results._model, results._engine, options["inference"])
        return VECMResponses(results, engine)

    def test_granger_causality(
        self, caused: Any, causing: Any = None, signif: float | None = None, **options: Any
    ) -> CausalityTestResults:
        """Test whether the past of some series helps to predict others.

        Parameters
        ----------
        caused, causing : int, str or a sequence of them
            The series, by position or by name. By default all the others are `causing`.
        signif : float, optional
            The level of the test. By default it is the fit's, which is 0.05.
        **options
            ``inference``, ``reps`` and the other keywords of ``fit``. The p-value is asymptotic, as
            in statsmodels, unless this call or ``fit`` is given ``inference="bootstrap"``.

        Returns
        -------
        statsmodels.tsa.vector_ar.hypothesis_test_results.CausalityTestResults
            The F statistic, its p-value and the conclusion.

        See Also
        --------
        CommonCycleResults.test_granger_causality : The same test, bootstrapped by default.

        Notes
        -----
        The null is that no lag of `causing` enters the `caused` equations. It is tested in a VAR in
        levels with a spare lag, so neither the rank nor any restriction on α or β enters. The
        asymptotic test rejects too often in short samples, and when the variance changes.

        References
        ----------
        Toda, H. Y. and Yamamoto, T. (1995). Statistical inference in vector autoregressions with
        possibly integrated processes. *Journal of Econometrics* 66, 225-250.
        """
        effects = self._by_name("caused", caused)
        causes = self._by_name("causing", causing) or self._others(effects)
        options["inference"] = options.get("inference") or self._inference or "asymptotic"
        test = self._engine.test_granger_causality(effects, causes, signif, **options)
        limit = granger_limit(self._engine._vecm, len(effects), len(causes))
        df = limit.df, limit.df_resid
        numbers = test.statistic, test.critical_value, test.pvalue
        return CausalityTestResults(causes, effects, *numbers, df, test.signif, "granger", "f")

    def test_inst_causality(
        self, causing: Any, signif: float | None = None
    ) -> CausalityTestResults:
        """Test whether the shocks to some series are uncorrelated with those to the others.

        Parameters
        ----------
        causing : int, str or a sequence of them
            One group of series, by position or by name. The test is the same for either group.
        signif : float, optional
            The level of the test. By default it is the fit's, which is 0.05.

        Returns
        -------
        statsmodels.tsa.vector_ar.hypothesis_test_results.CausalityTestResults
            The Wald statistic, its asymptotic p-value and the conclusion.

        See Also
        --------
        test_granger_causality : The test on the series' past.

        Notes
        -----
        The null is that each covariance between the two groups' errors is zero. It is tested in a
        VAR in levels, with any weights but with no rank or restriction. The statistic is χ² if the
        errors are normal.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*, section 3.6.3.
        Springer.
        """
        self._engine._check_not_applied("test_inst_causality")
        causes = self._by_name("causing", causing)
        effects = self._others(causes)
        if not causes or not effects:
            raise ValueError(
                f"causing must name some series and not all, such as {self.names[0]!r}."
            )
        level = probability("signif", self._engine._signif_or_default(signif))
        statistic = instantaneous_test(self._engine._vecm, list(map(self.names.index, causes)))
        df = len(causes) * len(effects)
        numbers = statistic, stats.chi2.isf(level, df), stats.chi2.sf(statistic, df)
        return CausalityTestResults(causes, effects, *numbers, df, level, "inst", "wald")

    def _by_name(self, role: str, series: Any) -> list[str]:
        """The names of series that are given by name, or as in statsmodels by position."""
        if series is None:
            return []
        items = list(series) if np.iterable(series) and not isinstance(series, str) else [series]
        if not all(isinstance(item, str | Integral) for item in items):
            raise TypeError(f"{role} must hold names or positions of series, not {series!r}.")
        positions = range(-self.neqs, self.neqs)
        named = [self.names[item] if item in positions else item for item in items]
        return series_among(role, named, self.names)

    def _others(self, names: list[str]) -> list[str]:
        return [name for name in self.names if name not in names]

    def test_whiteness(
        self, nlags: int = 10, signif: float | None = None, adjusted: bool = False
    ) -> WhitenessTestResults:
        """The portmanteau test for autocorrelated residuals.

        Parameters
        ----------
        nlags : int
            The number of autocorrelations to test.
        signif : float, optional
            The level of the test. By default it is the fit's, which is 0.05.
        adjusted : bool
            Use the form for short samples.

        Returns
        -------
        statsmodels.tsa.vector_ar.hypothesis_test_results.WhitenessTestResults
            The statistic, its asymptotic p-value and the conclusion.

        See Also
        --------
        CommonCycleResults.test_whiteness : The same test, with its formula.

        Notes
        -----
        The null is no autocorrelation up to `nlags`. The residuals have any weights, and the
        degrees of freedom allow for any restrictions on α.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*, section 8.4.1.
        Springer.
        """
        test = self._engine.test_whiteness(nlags, signif, adjusted)
        numbers = test.statistic, test.critical_value, test.pvalue, test.df, test.signif
        return WhitenessTestResults(*numbers, nlags, adjusted)

    def test_normality(self, signif: float | None = None) -> NormalityTestResults:
        """The Jarque-Bera test for non-normal residuals.

        Parameters
        ----------
        signif : float, optional
            The level of the test. By default it is the fit's, which is 0.05.

        Returns
        -------
        statsmodels.tsa.vector_ar.hypothesis_test_results.NormalityTestResults
            The statistic, its asymptotic p-value and the conclusion.

        See Also
        --------
        CommonCycleResults.test_normality : The same test, with its formula.

        Notes
        -----
        The null is that the residuals, with any weights, have a normal skewness and kurtosis.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*, section 8.4.2.
        Springer.
        """
        test = self._engine.test_normality(signif)
        numbers = test.statistic, test.critical_value, test.pvalue, test.df, test.signif
        return NormalityTestResults(*numbers)

    @one_progress_bar()
    def summary(self, alpha: float = 0.05) -> Summary:
        """The trace test, each relation, α, and then each equation.

        Parameters
        ----------
        alpha : float
            One less the level of the coefficients' intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        summary = summarise(self._as_estimated._engine, probability("alpha", alpha))
        return summary if self._as_estimated is self else self._engine._noting_new_rows(summary)

    # smconon's names

    def to_frame(self, name: str) -> pd.DataFrame:
        """One of the arrays, with its rows and columns labelled.

        Parameters
        ----------
        name : str
            "alpha", "beta", "gamma", "det_coef" or "det_coef_coint"; any of those after
            ``stderr_``, ``tvalues_`` or ``pvalues_``; or "sigma_u", "resid" or "fittedvalues".

        Returns
        -------
        DataFrame
            The same numbers as the attribute of that name.
        """
        labels = {matrix: matrix for matrix in (*_MATRICES, "sigma_u", "resid", "fittedvalues")}
        labels |= {f"{kind}_{matrix}": matrix for kind in _DERIVED for matrix in _MATRICES}
        labelled = getattr(self._engine, labels[one_of("name", name, labels)])
        return pd.DataFrame(getattr(self, name), labelled.index, labelled.columns, copy=True)

    def test_long_run(
        self,
        beta: Any = None,
        *,
        alpha: Any = None,
        weakly_exogenous: Any = None,
        **options: Unpack[InferenceOptions],
    ) -> RestrictionTestResults[Self]:
        test = self._engine.test_long_run(
            beta, alpha=alpha, weakly_exogenous=weakly_exogenous, **options
        )
        model = self._model._around(test.restricted._model)
        inference = options.get("inference") or self._inference
        return replace(test, restricted=type(self)(model, test.restricted, inference))  # type: ignore

    test_long_run.__doc__ = CommonCycleResults.test_long_run.__doc__

    def append(self, endog: Any, exog: Any = None, *, refit: bool = False, **inputs: Any) -> Self:
        return self._in_front_of(self._engine.append(endog, exog, refit=refit, **inputs))

    def apply(self, endog: Any, exog: Any = None, *, refit: bool = False, **inputs: Any) -> Self:
        return self._in_front_of(self._engine.apply(endog, exog, refit=refit, **inputs))

    append.__doc__ = CommonCycleResults.append.__doc__
    apply.__doc__ = CommonCycleResults.apply.__doc__

    def _in_front_of(self, engine: CommonCycleResults) -> Self:
        return type(self)(self._model._around(engine._model), engine, self._inference)

    @property
    def _as_estimated(self) -> Self:
        if self._engine._new_rows is None:
            return self
        return self._in_front_of(self._engine._on_rows(None))

    backtest = borrowed(CommonCycleResults, "backtest")
    relations = borrowed(CommonCycleResults, "coint_relations")
    coint_relations = borrowed(CommonCycleResults, "coint_relations")
    weights = borrowed(CommonCycleResults, "weights")
    roots = borrowed(CommonCycleResults, "roots")
    params = borrowed(CommonCycleResults, "params")
    bse = borrowed(CommonCycleResults, "bse")
    tvalues = borrowed(CommonCycleResults, "tvalues")
    pvalues = borrowed(CommonCycleResults, "pvalues")
    normalized_cov_params = borrowed(CommonCycleResults, "normalized_cov_params")
    cov_params = borrowed(CommonCycleResults, "cov_params")
    conf_int = borrowed(CommonCycleResults, "conf_int")
    bootstrap_conf_int = borrowed(CommonCycleResults, "bootstrap_conf_int")
    profile_conf_int = borrowed(CommonCycleResults, "profile_conf_int")
    t_test = borrowed(CommonCycleResults, "t_test")
    wald_test = borrowed(CommonCycleResults, "wald_test")
    f_test = borrowed(CommonCycleResults, "f_test")
    scale = CommonCycleResults.scale
    cov_type = CommonCycleResults.cov_type
    df_model = borrowed(CommonCycleResults, "df_model")
    df_resid = borrowed(CommonCycleResults, "df_resid")
    aic = borrowed(CommonCycleResults, "aic")
    bic = borrowed(CommonCycleResults, "bic")
    hqic = borrowed(CommonCycleResults, "hqic")
    coint_rank_test = borrowed(CommonCycleResults, "coint_rank_test")
    test_stability = borrowed(CommonCycleResults, "test_stability")
    recursive = borrowed(CommonCycleResults, "recursive")
    long_run_table = borrowed(CommonCycleResults, "long_run_table")
    test_arch = borrowed(CommonCycleResults, "test_arch")
    get_forecast = borrowed(CommonCycleResults, "get_forecast")
    forecast = borrowed(CommonCycleResults, "forecast")
    simulate = borrowed(CommonCycleResults, "simulate")
    fevd = borrowed(CommonCycleResults, "fevd")
    decompose = borrowed(CommonCycleResults, "decompose")
    plot = borrowed(CommonCycleResults, "plot")

    @property
    def use_t(self) -> bool:
        """Whether `pvalues`, `conf_int` and the summary use Student's t, and not the normal."""
        return bool(self._engine.use_t)

    @use_t.setter
    def use_t(self, value: bool) -> None:
        self._engine.use_t = value

    def _under_null(self, subject: str) -> UnderNull:
        return self._engine._under_null(subject)

    def __repr__(self) -> str:
        names = ", ".join(self.names)
        return f"<VECMResults of {names}: cointegrating rank {self.coint_rank}, nobs {self.nobs}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _run_summary_tests(self) -> None:
        self.summary()

    def _state(self) -> dict[str, Any]:
        return {"model": self._model, "engine": self._engine, "inference": self._inference}

    @classmethod
    def _restore(cls, **state: Any) -> Self:
        return cls(**state)

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached can be large, and is recomputed on demand.
        return type(self), tuple(self._state().values())
