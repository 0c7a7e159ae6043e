"""The co-non-linear model."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self, Unpack

import pandas as pd
from statsmodels.tsa.vector_ar.vecm import VECM

from smconon.base.registration import public_model
from smconon.base.rows import Rows
from smconon.conon.hypothesis_tests import sequential_rank_test
from smconon.conon.results import CoNonLinearResults
from smconon.conon.specification import CoNonLinearSpecification, estimate
from smconon.conon.terms import arguments
from smconon.conon.terms.supplied import FunctionTerms
from smconon.inference.settings import SharedOptions
from smconon.inputs import options
from smconon.inputs.sample import check_series, read_sample
from smconon.vecm.model import ErrorCorrectionModel
from smconon.vecm.unrestricted.deterministic import Deterministic


@public_model
class CoNonLinearVECM(ErrorCorrectionModel[CoNonLinearSpecification]):
    """Co-non-linearity: relations among the levels that a shared non-linearity leaves out.

    Do several series adjust non-linearly, and is it the same non-linearity in all of them? The
    model counts the common non-linear components, and estimates the relations that stay linear.

    Parameters
    ----------
    endog : DataFrame or array_like
        The series in levels, one in each column.
    exog : DataFrame or array_like, optional
        Further linear regressors, at t.
    k_ar_diff : int
        The number of lagged differences.
    deterministic : str
        "n", "ci", "co", "coli" or "colo", as in statsmodels' ``VECM``: a constant ("c") and a
        linear trend ("l"), inside ("i") or outside ("o") the relations. Here, putting a term
        inside restricts nothing; it adds a row to ``vectors``.
    seasons, first_season : int
        The number of seasons, for centred dummies, and the season of the oldest row, from 0.
    nonlinear : {"economy", "quadratic", "taylor3", "neural"}, callable or DataFrame
        The terms that stand in for the non-linearity. A function gets the lagged levels as a
        DataFrame, and returns a row of terms for each row, from that row alone. A frame on
        the data's dates enters at t, and the bootstrap holds it fixed. The "neural" terms are
        one random draw, and turning a series' sign makes them another.
    transition : str, list of str, Series or DataFrame, optional
        The variable known to drive the non-linearity: a series' name or a combination such as
        "a - b", or a change such as "D(a)", which enter at t - 1; "time"; or an outside
        series, which enters at t. A list of names, or a frame, gives several. The tests then use
        the terms of them all, and ``fit_transition`` chooses among them.
    <weights>
    <dates_and_missing>

    See Also
    --------
    CoNonLinearResults : The estimates and tests that `fit` returns.
    TransitionResults : The logistic model, which estimates the non-linearity itself.
    NonparamCotrend : Relations that remove a non-linear deterministic trend.

    Notes
    -----
    For n series and m non-linear terms X, the model is ::

        Δy(t) = ξη'X(t) + Ψy(t-1) + Γ₁Δy(t-1) + ... + ΓₖΔy(t-k) + Φd(t) + ε(t)

    where d holds the deterministic terms and `exog`. ξ and η have s columns, one for each common
    component. The n - s cofeatures ξ⊥'Δy(t) are free of X. They respond to the levels through
    ξ⊥'Ψ = ζυ', and υ'y(t) are the co-non-linear relations. No cointegrating rank is imposed.

    The null of the rank test is that there are at most s components. Its statistic is ::

        LR = -T·Σ log(1 - ν)

    where T is ``nobs``, and the sum runs over the n - s smallest squared canonical correlations
    ν between Δy(t) and X(t), given the linear regressors. By default the p-value is from a wild,
    recursive bootstrap of the model estimated under each null. The asymptotic p-value is from χ²
    with (n - s)(m - s) degrees of freedom, and is too small when the series have unit roots.

    References
    ----------
    Hungnes, H. (2012). Testing for co-non-linearity. Statistics Norway Discussion Paper 699.

    Anderson, H. M. and Vahid, F. (1998). Testing multiple equation systems for common nonlinear
    components. *Journal of Econometrics* 84, 1-36.

    Examples
    --------
    >>> from smconon import CoNonLinearVECM, datasets
    >>> rates = datasets.us_monthly().resample("Q").mean().loc["1989Q3":"2009Q4"]
    >>> model = CoNonLinearVECM.from_formula("MPRIME + TB3MS + FEDFUNDS ~ 1", rates)
    >>> model.fit(n_common=1).vectors.round(3)
                 v1     v2
    MPRIME    1.000  0.000
    TB3MS     0.000  1.000
    FEDFUNDS -0.345 -0.788
    const    -5.020 -0.436
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        k_ar_diff: int = 1,
        deterministic: str = "ci",
        seasons: int = 0,
        first_season: int = 0,
        nonlinear: str | Callable[[Any], Any] | pd.DataFrame = "economy",
        transition: Any = None,
        weights: Literal["volatility"] | None = None,
        dates: Any = None,
        freq: Any = None,
        missing: Literal["trim", "raise", "drop"] = "trim",
    ) -> None:
        k_ar_diff = options.whole_number("k_ar_diff", k_ar_diff)
        kind = arguments.kind_of(nonlinear, transition)
        named = arguments.named_transitions(transition)
        self._named_transitions = named
        inputs = {
            "endog": endog,
            "exog": exog,
            "nonlinear": nonlinear if kind == "frame" else None,
            "transition": None if named else transition,
        }
        presample = k_ar_diff + 1
        self._unused_rows = {"nonlinear": presample, "transition": presample}
        sample = read_sample(inputs, dates, freq, missing, self._unused_rows)
        super().__init__(
            sample,
            k_ar_diff,
            Deterministic.checked(deterministic, seasons, first_season),
            arguments.count_terms(kind, sample, named),
            weights,
            missing,
        )
        check_series(self._data.series, self.names, sample.index)
        variables = arguments.read_transitions(named, sample, presample)
        centred = self._linear.deterministic.has_constant
        terms = arguments.build_terms(nonlinear, sample, presample, centred, variables)
        self._spec = CoNonLinearSpecification.of(self._linear, kind, terms, variables)

    @property
    def term_names(self) -> list[str]:
        """The non-linear terms, without the redundant ones."""
        return self._spec.terms.names

    @classmethod
    def _cointegration_of(cls, vecm: VECM, dates: pd.Index | None) -> dict[str, Any]:
        if vecm.exog_coint is not None:
            raise ValueError(
                "CoNonLinearVECM has no exog_coint. Build the VECM with those series as exog, "
                "lagged once: the likelihood is the same, since no cointegrating rank is imposed."
            )
        return {}

    def fit(  # type: ignore[override]
        self,
        n_vectors: int | None = None,
        *,
        n_common: int | None = None,
        normalize: Any = None,
        inference: Literal["bootstrap", "asymptotic", "bartlett"] | None = None,
        **shared: Unpack[SharedOptions],
    ) -> CoNonLinearResults:
        """Estimate the co-non-linear relations by maximum likelihood.

        Parameters
        ----------
        n_vectors, n_common : int, optional
            The number of relations, or of common non-linear components; they add up to the
            number of series. With neither, the rank test chooses.
        normalize : str or list of str, optional
            The series whose block of ``vectors`` is the identity. By default they are the first
            series, unless those barely enter.
        inference : {"bootstrap", "asymptotic", "bartlett"}, optional
            The source of p-values; by default the bootstrap.
        <inference_options>

        Returns
        -------
        CoNonLinearResults
            The estimates, with methods for the tests.
        """
        settings = self._settings(inference, shared)
        count = self._count(n_vectors, n_common, self.neqs)
        is_chosen = count is None
        if count is None:
            count = sequential_rank_test(self._spec, settings).choice()
        fitted = replace(estimate(self._spec, count), count_is_chosen=is_chosen)
        return CoNonLinearResults(self, fitted.normalized_on(normalize, self._spec), settings)

    @property
    def _rows(self) -> Rows:
        return super()._rows.changed(unused=self._unused_rows)

    @property
    def _counts_time(self) -> bool:
        return super()._counts_time or any(z.is_time for z in self._spec.transitions)

    def _arguments(self) -> dict[str, Any]:
        nonlinearity = {"nonlinear": self._spec.kind, "transition": self._named_transitions or None}
        return nonlinearity | super()._arguments()

    def _rebuilt_with(self, **changes: Any) -> Self:
        terms = self._spec.terms
        if isinstance(terms, FunctionTerms):
            if terms.user.function is None:
                terms.check_new_levels()
            changes["nonlinear"] = terms.user.function
        return super()._rebuilt_with(**changes)

    def _state(self) -> dict[str, Any]:
        # A saved file holds no code, so it keeps a function's values on the data instead.
        terms = self._spec.terms
        values = None
        if isinstance(terms, FunctionTerms):
            values = pd.DataFrame(terms.on_data.values, columns=terms.on_data.names)
        return super()._state() | {"function_values": values}

    @classmethod
    def _restore(cls, formula: str | None, **arguments: Any) -> Self:
        values = arguments.pop("function_values")
        if values is not None:
            arguments["nonlinear"] = lambda _: values
        model = super()._restore(formula, **arguments)
        terms = model._spec.terms  # noqa: SLF001
        if isinstance(terms, FunctionTerms):
            # The stand-in above is right only for the data, so nothing may call it again.
            terms.user.function = None
        return model
