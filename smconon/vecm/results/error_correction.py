"""The base of the two error-correction models' results."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NoReturn, Self, Unpack

import numpy as np
import pandas as pd
from patsy import DesignInfo, PatsyError
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from smconon.base.model import CommonFeatureModel
from smconon.base.new_data import needs_refit, on_estimation_sample
from smconon.base.results import CommonFeatureResults
from smconon.base.rows import Rows
from smconon.inference.outcomes import SequentialTest
from smconon.inference.profiles import AcceptedSet
from smconon.inference.progress import one_progress_bar
from smconon.inference.settings import (
    InferenceOptions,
    Settings,
    for_bootstrap_bands,
    for_bootstrap_test,
    interval_signif,
)
from smconon.inference.wild import WildBootstrap
from smconon.inputs.options import one_of, probability, series_among, whole_number
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array
from smconon.reports.conclusions import unbounded_cautions
from smconon.reports.plotting import ProfileBound
from smconon.reports.single_tests import UnderNull
from smconon.reports.summary import Table, coefficients_table
from smconon.vecm.fits.fitted import EstimateT, SpecT
from smconon.vecm.fits.parameters import MAX_PARAMETERS
from smconon.vecm.results.equations import Equations
from smconon.vecm.stability.break_test import StabilityTestResults, break_test
from smconon.vecm.stability.breaks import BreakInAll, BreakInBeta
from smconon.vecm.stability.influence import (
    InfluenceResults,
    RankRegressions,
    cautions_on_influence,
)
from smconon.vecm.testing.profiles import ParameterProfiles, SharedLikelihood
from smconon.vecm.testing.volatility import notes_on_volatility


class ErrorCorrectionResults(
    Equations[SpecT, EstimateT], CommonFeatureResults[SpecT, EstimateT], LikelihoodModelResults
):
    """A fitted error-correction model, with statsmodels' inference on labelled `params`."""

    #: Always 1, so that `normalized_cov_params` is the covariance itself.
    scale = 1.0
    _use_t = False
    #: The standard errors suppose errors of constant variance.
    cov_type = "nonrobust"

    # The estimates and their standard errors

    @cached_property
    def model(self) -> CommonFeatureModel[SpecT]:
        """The model, with this fit's own parameter names."""
        # statsmodels reads the names from the model, where a second fit would replace them.
        model = copy.copy(super().model)
        model.data = copy.copy(model.data)
        model.data.param_names = list(self.params.index)
        return model

    @property
    def params(self) -> pd.Series:
        """The free parameters, named as in "gamma.a.L1_b": matrix, row and column."""
        return self._fit.params.copy()

    @cached_property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of `params`."""
        return pd.DataFrame(self._fit.covariance(), self.params.index, self.params.index)

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The covariance of `params`, which supposes errors of constant variance.

        Parameters
        ----------
        *args, **kwargs
            Those of statsmodels' method, such as ``r_matrix`` for the covariance of linear
            combinations, or ``column`` for some parameters by position.

        Returns
        -------
        DataFrame or ndarray
            Without arguments, the whole matrix, labelled by the parameters' names. With any, what
            statsmodels returns for unlabelled parameters.
        """
        if args or kwargs:
            return self._on_arrays.cov_params(*args, **kwargs)
        return self.normalized_cov_params.copy()

    @property
    def bse(self) -> pd.Series:
        """Standard errors of `params`."""
        return pd.Series(np.sqrt(np.diag(self.normalized_cov_params)), self.params.index)

    @property
    def df_resid(self) -> int:
        """The number of observations on all series, less `df_model`."""
        return self._vecm.design.nobs * self._data.n - len(self.params)

    @property
    def tvalues(self) -> pd.Series:
        """`params` over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of `tvalues`: normal, or Student's t if ``use_t`` is set."""
        return pd.Series(2 * self._t_distribution.sf(np.abs(self.tvalues)), self.params.index)

    @property
    def _t_distribution(self) -> Any:
        """The distribution that `tvalues` are compared with: Student's t, or the normal."""
        return stats.t(self.df_resid) if self.use_t else stats.norm

    # Confidence intervals

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> pd.DataFrame:
        """Confidence intervals for `params`, from their standard errors.

        They match `pvalues`: the quantile is normal, or Student's t if ``use_t`` is set.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' level.
        cols : str, int or a list of them, optional
            The parameters to show, by name or by position. By default all are shown.

        Returns
        -------
        DataFrame
            A row for each parameter, with the lower end in column 0 and the upper in column 1.
            A single position, not in a list, gives that row as a Series.

        See Also
        --------
        bootstrap_conf_int : Intervals that cover better in short samples.
        profile_conf_int : Intervals that follow the shape of the likelihood.
        """
        margin = self._t_distribution.isf(probability("alpha", alpha) / 2) * self.bse
        table = pd.DataFrame({0: self.params - margin, 1: self.params + margin})
        if cols is None:
            return table
        if isinstance(cols, str):
            cols = [cols]
        elif isinstance(cols, tuple):
            cols = list(cols)
        if np.iterable(cols) and any(isinstance(col, str) for col in cols):
            return table.loc[series_among("cols", cols, list(table.index))]
        return table.iloc[cols]

    def bootstrap_conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Bootstrap intervals for the parameters that describe the vectors.

        In short samples they cover better than `conf_int`. Each is the estimate, plus and
        minus a quantile of the distance from it to its wild-bootstrap replicates. A row
        of high leverage, such as the date of a dummy, borrows its shocks from nearby rows.

        Parameters
        ----------
        alpha : float, optional
            One less the intervals' level: 0.05, unless this or ``signif`` is given.
        **options
            ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``.

        Returns
        -------
        DataFrame
            Indexed by names in `params`, with columns ``lower`` and ``upper``.
        """
        settings = self._updated(for_bootstrap_bands(options, alpha))
        self._check_unique()
        names, reestimate = self._fit.reestimator()
        centre = self.params[names]
        margin = np.zeros(0)
        if names:
            process = self._fit.process()
            draws = settings.run(process.experiment(reestimate, len(names), self._fit.shocks.wild))
            distances = np.abs(draws - centre.to_numpy())
            margin = np.nanquantile(distances, 1 - settings.signif, axis=0)
        return pd.DataFrame({"lower": centre - margin, "upper": centre + margin})

    @one_progress_bar()
    def profile_conf_int(
        self, alpha: float | None = None, **options: Unpack[InferenceOptions]
    ) -> pd.DataFrame:
        """Profile-likelihood intervals for the named parameters of what this fit imposes.

        Each runs from the lowest to the highest value that a likelihood-ratio test accepts.
        Unlike `conf_int` they follow a lopsided likelihood, and an end may be infinite.

        Parameters
        ----------
        alpha : float, default 0.05
            One less the intervals' level.
        **options
            ``inference``, ``reps``, ``rng``, ``n_jobs`` and ``progress``, as in ``fit``, whose
            values are the defaults. ``signif`` may stand for `alpha`.

        Returns
        -------
        DataFrame
            A row for each named parameter, with columns ``lower`` and ``upper``. By parameter,
            ``attrs["rejected"]`` lists any stretches between the ends that the test rejects, and
            ``attrs["critical_value"]`` has the test's cut-off.

        Notes
        -----
        The cut-off is the critical value of the test that the parameter equals its estimate. By
        default it is from a wild bootstrap of this fit, and with ``inference="asymptotic"`` from
        χ²(1). The accepted values often form two rays, so that the interval is the whole line.
        """
        signif = interval_signif(alpha, options)
        names = self._fit.parameters.leading
        if not names:
            raise ValueError(
                "This fit has no named parameter to profile. Name one in a hypothesis, as in "
                "'a - phi*b', and use the restricted results."
            )
        settings = self._settings_that_can_run(options)
        if settings.inference != self._updated(options).inference:
            warn(
                "The cut-off is asymptotic, and so too low, since the bootstrap cannot rebuild "
                "this model's terms. rank_test() says why.",
                InferenceWarning,
            )
        profiles = self._profiles(settings)
        sets = {name: profiles.accepted(name, signif) for name in names}
        table = pd.DataFrame([(x.lower, x.upper) for x in sets.values()], names, ["lower", "upper"])
        table.attrs["rejected"] = {name: list(x.gaps) for name, x in sets.items()}
        table.attrs["critical_value"] = {name: profiles.cut_off(name, signif) for name in names}
        return table

    def _settings_that_can_run(self, options: Mapping[str, object]) -> Settings:
        """The call's settings. A family whose bootstrap may be impossible falls back on χ²."""
        return self._updated(options)

    def _shared_likelihoods(self) -> list[SharedLikelihood]:
        """The named parameters, grouped by the likelihood that estimates them."""
        raise NotImplementedError

    @cached_property
    def _profiles_by_settings(self) -> dict[Settings, ParameterProfiles]:
        return {}

    def _profiles(self, settings: Settings) -> ParameterProfiles:
        """The named parameters' profiles, which keep their bootstrap for the next call."""
        if settings not in self._profiles_by_settings:
            names = self._fit.parameters.leading
            self._profiles_by_settings[settings] = ParameterProfiles(
                self._vecm,
                self._shared_likelihoods(),
                self.params[names],
                self.bse[names],
                settings,
            )
        return self._profiles_by_settings[settings]

    def _unbounded(self) -> dict[str, AcceptedSet]:
        parameters = self._fit.parameters
        if not parameters.leading or parameters.size > MAX_PARAMETERS:
            return {}
        # The user did not ask for this bootstrap, so it gives no warnings.
        with warnings.catch_warnings(action="ignore", category=InferenceWarning):
            return self._profiles(self._settings_that_can_run({})).unbounded

    def _profile_deviance(self, name: str, value: float) -> float:
        return self._profiles(self._settings).ratio(name, value)

    def _profile_bound(self, name: str, signif: float) -> ProfileBound:
        settings = self._settings_that_can_run({})
        cut_off = self._profiles(settings).cut_off(name, signif)
        return ProfileBound(cut_off, 1 - signif, settings.simulates)

    def _on_rows(self, rows: Rows | None) -> Self:
        results = super()._on_rows(rows)
        results.use_t = self.use_t
        return results

    def _new_combined(self) -> Array:
        return self._current.spec.combined

    # Stability and influence

    @needs_refit
    @one_progress_bar()
    def test_stability(
        self,
        params: Literal["all", "beta"] = "all",
        *,
        date: Any = None,
        trim: float = 0.15,
        **options: Unpack[InferenceOptions],
    ) -> StabilityTestResults:
        """Test whether the coefficients break at some date.

        Parameters
        ----------
        params : {"all", "beta"}
            What may break: every coefficient, or in a linear model the cointegrating relations.
        date : label or int, optional
            The first date of the new regime, if it is known without looking at the data. A number
            is a position, unless the rows are labelled by numbers.
        trim : float
            Without `date`, the share of the dates at each end where no break is sought.
        **options
            ``reps``, ``rng``, ``signif``, ``n_jobs`` and ``progress``, as in ``fit``. The p-value
            is always from the bootstrap.

        Returns
        -------
        StabilityTestResults
            The statistic and its p-value, the likeliest ``date``, and the ratio's ``path``.

        See Also
        --------
        CoNonLinearResults.get_influence : Whether a few dates decide the rank test.

        Notes
        -----
        The null is this fit, with its ranks, restrictions and weights. The statistic is the
        largest, over the dates, of ::

            LR = T·(log det Ω of this fit - log det Ω with a break)

        For "all", each part is fitted apart and their residuals are pooled. For "beta", the free
        entries of β shift, with the terms inside the relations, and all else stays. The p-value is
        from a wild, recursive bootstrap of this fit, whose residuals are scaled up for their
        leverage. Its samples keep the data's changes of variance, so those alone are no break.

        References
        ----------
        Andrews, D. W. K. (1993). Tests for parameter instability and structural change with unknown
        change point. *Econometrica* 61, 821-856.

        Hansen, P. R. (2003). Structural changes in the cointegrated vector autoregressive model.
        *Journal of Econometrics* 114, 261-295.
        """
        settings = self._updated(for_bootstrap_test(options))
        alternative: BreakInAll | BreakInBeta = BreakInAll(self._fit)
        if one_of("params", params, ("all", "beta")) == "beta":
            alternative = self._break_in_beta()
        formula_lags = self._rows.formula_lags
        return break_test(alternative, self._null_process, date, trim, settings, formula_lags)

    def _break_in_beta(self) -> BreakInBeta:
        raise ValueError(
            "This model imposes no cointegrating rank, so it has no beta. Use params='all'."
        )

    def _null_process(self) -> WildBootstrap:
        """This fit as the null of a test."""
        raise NotImplementedError

    @needs_refit
    def get_influence(self, n_vectors: int | None = None) -> InfluenceResults:
        """One row of the rank test, with a dummy for each date in turn.

        Parameters
        ----------
        n_vectors : int, optional
            The row's number of vectors. By default it is the rejected row that decided the choice,
            or the strictest null if none is rejected.

        Returns
        -------
        InfluenceResults
            Its ``table`` has the statistic by date.

        Notes
        -----
        The statistic is the likelihood ratio. Any cointegrating vectors and weights are held at
        their estimates, so that one pass over the data gives every date.
        """
        sequence = self._rank_sequence(self._settings)
        if not sequence.counts:
            raise ValueError("This model's rank test has no rows. Use a lower coint_rank.")
        if n_vectors is None:
            n_vectors = sequence.last_rejected() or sequence.counts[-1]
        count = whole_number("n_vectors", n_vectors, 1, sequence.counts[-1])
        regressions = self._rank_regressions(count)
        if regressions is None:
            raise ValueError(
                "With alpha restricted, the rank test's statistic has no closed form. Fit without "
                "alpha and weakly_exogenous."
            )
        null = self._null_in_words(count)
        return InfluenceResults._of(regressions, null, self._vecm.dates)  # noqa: SLF001

    def _rank_sequence(self, settings: Settings) -> SequentialTest:
        """The likelihood-ratio tests of each number of vectors."""
        raise NotImplementedError

    def _rank_regressions(self, count: int) -> RankRegressions | None:
        """The regressions behind one of those tests, if it has a closed form."""
        raise NotImplementedError

    def _cautions_on_influence(self, sequence: SequentialTest) -> list[str]:
        outcomes = sequence.outcomes()
        count = sequence.last_rejected()
        if count is None:
            return []
        regressions = self._rank_regressions(count)
        if regressions is None:
            return ["With alpha restricted, there is no check of whether a few dates decide."]
        null = self._null_in_words(count)
        return cautions_on_influence(regressions, outcomes[count], null, self._vecm)

    # Tests of linear constraints

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear constraints on `params` one at a time, as statsmodels' method does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The constraints Rθ = q: equations in the names of `params`, such as
            ``"gamma.a.L1_b = 0"``; the matrix R, with q = 0; or the pair (R, q).
        cov_p : array_like, optional
            A covariance of `params` to use in place of `cov_params`.
        use_t : bool, optional
            Whether p-values are from Student's t. By default the results' ``use_t`` decides.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            Each constraint's estimate, standard error, statistic and p-value.

        See Also
        --------
        wald_test : Test the constraints jointly.
        test_restriction : Test a hypothesis on the vectors, with a bootstrap by default.

        Notes
        -----
        For each row r of R, the null is r'θ = q. With V the covariance of the estimates θ, the
        statistic is::

            t = (r'θ - q) / √(r'Vr)

        The two-sided p-value is from the normal distribution, or from Student's t with `df_resid`
        degrees of freedom. It is not bootstrapped, and V supposes errors of constant variance. A
        test on the cointegrating vectors depends on their normalisation, and gives a warning.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*. Springer.
        """
        cov_p = None if cov_p is None else np.asarray(cov_p)
        return self._on_arrays.t_test(self._constraints(r_matrix), cov_p, use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear constraints on `params` jointly, as statsmodels' method does.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The constraints Rθ = q, written as for `t_test`.
        cov_p : array_like, optional
            A covariance of `params` to use in place of `cov_params`.
        invcov : array_like, optional
            The inverse of the covariance of Rθ, if it is not to be computed.
        use_f : bool, optional
            Whether to use the F form of the test. By default the results' ``use_t`` decides.
        df_constraints : int, optional
            The number of constraints. By default it is the rank of their covariance.
        scalar : bool, default True
            Whether the statistic and the p-value are numbers, and not arrays.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistic, its degrees of freedom and its p-value.

        See Also
        --------
        t_test : Test the constraints one at a time.
        test_restriction : Test a hypothesis on the vectors, with a bootstrap by default.

        Notes
        -----
        The null is Rθ = q. With V the covariance of the estimates θ, the statistic is::

            W = (Rθ - q)' (RVR')⁻¹ (Rθ - q)

        For J constraints the p-value is from χ²(J). The F form compares W/J with F(J, `df_resid`).
        Neither is bootstrapped, and V supposes errors of constant variance. A test on the
        cointegrating vectors depends on their normalisation, and gives a warning.

        References
        ----------
        Lütkepohl, H. (2005). *New Introduction to Multiple Time Series Analysis*. Springer.
        """
        plain = self._on_arrays
        weights, targets = self._constraints(r_matrix)
        cov_p = None if cov_p is None else np.asarray(cov_p)
        if invcov is None:
            # statsmodels would take a constraint in small units for a redundant one.
            errors = np.sqrt(np.diag(plain.cov_params(weights, cov_p=cov_p)))[:, None]
            weights = weights / errors
            targets = targets / errors
        return plain.wald_test((weights, targets), cov_p, invcov, use_f, df_constraints, scalar)

    def _constraints(self, r_matrix: Any) -> tuple[Array, Array]:
        """R and q of the constraints R·params = q, from any form that patsy reads."""
        try:
            parsed = DesignInfo(list(self.params.index)).linear_constraint(r_matrix)
        except PatsyError as error:
            raise ValueError(
                f"Cannot read the constraint: {error}\nThe names are those in params.index."
            ) from error
        return parsed.coefs, parsed.constants

    @property
    @on_estimation_sample
    def _on_arrays(self) -> LikelihoodModelResults:
        """The same estimates as arrays, which statsmodels' own methods need."""
        cov = self.normalized_cov_params.to_numpy()
        plain = LikelihoodModelResults(self.model, self.params.to_numpy(), cov)
        plain.use_t = self.use_t
        vars(plain)["df_resid"] = self.df_resid
        return plain

    # Methods of statsmodels that do not apply

    def wald_test_terms(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply to a system of equations. Use `wald_test`.

        Parameters
        ----------
        *args, **kwargs
            Ignored.

        Raises
        ------
        NotImplementedError
            Always, since a formula's term has coefficients in every equation.
        """
        raise NotImplementedError(
            "wald_test_terms does not apply: in a system, a formula's term is no single block "
            "of params. Name the parameters in wald_test."
        )

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Does not apply to a system of equations. Use `t_test`.

        Parameters
        ----------
        *args, **kwargs
            Ignored.

        Raises
        ------
        NotImplementedError
            Always, since a category has a coefficient in every equation.
        """
        raise NotImplementedError(
            "t_test_pairwise does not apply: in a system, a category has a coefficient in every "
            "equation. Name the parameters in t_test."
        )

    def remove_data(self) -> NoReturn:
        """Does not apply: the results are computed from their data on demand."""
        raise NotImplementedError(
            "remove_data does not apply: the results are computed from their data on demand. "
            "They keep only the columns that the model used."
        )

    # Parts of summaries and test reports

    @property
    def _signif(self) -> float:
        return self._settings.signif

    def _hypothesis_bse(self) -> pd.Series:
        """Standard errors of a hypothesis's parameters, NaN where they cannot be had."""
        estimates = self._estimate.hypothesis_params
        if estimates.empty or self._fit.parameters.size > MAX_PARAMETERS:
            return estimates * np.nan
        return self.bse[self._estimate.identified].reindex(estimates.index)

    def _under_null(self, subject: str) -> UnderNull:
        shown = super()._under_null(subject)
        return replace(shown, bound=self._profile_bound, unbounded=self._unbounded)

    def _coefficient_table(self, title: str, prefixes: tuple[str, ...]) -> list[Table]:
        """The free parameters of some matrices and of the hypothesis, with standard errors."""
        chosen = self.params.index.str.startswith(prefixes) if len(self.params) else []
        names = list(dict.fromkeys([*self._fit.parameters.leading, *self.params.index[chosen]]))
        if not names or self._fit.parameters.size > MAX_PARAMETERS:
            return []
        params = self.params[names]
        errors = self.bse[names]
        return [coefficients_table(title, params, errors, self._t_distribution, self._unbounded())]

    def _notes(self) -> list[str]:
        notes = unbounded_cautions(self._unbounded()) + notes_on_volatility(self._vecm)
        if self._spec.is_unique(self.n_vectors):
            return super()._notes() + notes
        arbitrary = (
            f"{self._spec.n_by_construction} vectors exist by construction, so those shown are "
            "an arbitrary choice among them."
        )
        return [arbitrary, *notes]

    # Saving and loading

    @on_estimation_sample
    def _run_summary_tests(self) -> None:
        super()._run_summary_tests()
        self._unbounded()

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"use_t": self.use_t}

    @classmethod
    def _restore(cls, **state: Any) -> Self:
        results = cls.__new__(cls)
        results.__setstate__(state)
        return results

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be large, and is recomputed on demand.
        return self._state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        use_t = state.pop("use_t")
        super().__init__(**state)
        self.use_t = use_t
