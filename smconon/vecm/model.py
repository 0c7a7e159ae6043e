"""The base of the two error-correction models."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import pandas as pd
from statsmodels.tsa.vector_ar.vecm import VECM, VECMResults

from smconon.base.model import CommonFeatureModel
from smconon.base.rows import Rows
from smconon.inputs import options
from smconon.inputs.dates.timeline import timeline
from smconon.inputs.formula.evaluation import FormulaData
from smconon.inputs.sample import Calendar, Sample
from smconon.inputs.warnings import DataWarning, warn
from smconon.vecm.fits.fitted import SpecT
from smconon.vecm.future.placement import distance
from smconon.vecm.unrestricted.deterministic import Deterministic
from smconon.vecm.unrestricted.lag_order import LagOrder, compare_orders
from smconon.vecm.unrestricted.regression import VecmRegression, check_design_size
from smconon.vecm.unrestricted.seasons import warn_of_unused_seasons, with_seasons

_LONG_RUN = ("exog_coint", "conditioning", "beta", "alpha", "weakly_exogenous")


class ErrorCorrectionModel(CommonFeatureModel[SpecT]):
    """A vector error-correction model with a feature of reduced rank."""

    #: The number of series.
    neqs: int
    # The constructor's arguments that remove a subclass's restrictions, for `select_order`.
    _UNRESTRICTED: ClassVar[dict[str, Any]] = {}
    # A model from `from_vecm` normalises β on the first series, as statsmodels does, even where
    # those series hardly enter the relations.
    _is_from_vecm = False

    def __init__(
        self,
        sample: Sample,
        k_ar_diff: int,
        terms: Deterministic,
        n_terms: int,
        weights: str | None,
        missing: str,
    ) -> None:
        self.weights = _checked_weights(weights)
        self.k_ar_diff = k_ar_diff
        self.deterministic = terms.case
        self.seasons = terms.seasons
        self.first_season = terms.first_season
        sample = with_seasons(sample, terms.seasons)
        check_design_size(sample, k_ar_diff, terms, n_terms)
        super().__init__(sample, sample.values("endog"), sample.names("endog"), missing)
        self.neqs = len(self.names)
        self._linear = VecmRegression.of(self._data, k_ar_diff, terms, weights is not None)

    @classmethod
    def _formula_options(
        cls, built: FormulaData, frame: pd.DataFrame, given: dict[str, Any]
    ) -> dict[str, Any]:
        """The constructor's keywords. A formula without an intercept means no constant."""
        seasons = options.whole_number("seasons", given.get("seasons", 0))
        if seasons > 1:
            warn_of_unused_seasons(frame, seasons)
        if built.intercept:
            return given
        given = {"deterministic": "n"} | given
        if Deterministic.checked(given["deterministic"], 0, 0).has_constant:
            raise ValueError(
                f"The formula removes the constant, but deterministic={given['deterministic']!r} "
                "has one. Write '~ 1', or leave deterministic out."
            )
        return given

    @classmethod
    def from_vecm(cls, vecm: VECM | VECMResults, **kwargs: Any) -> Self:
        """Build the model from a ``VECM``, ours or statsmodels', with its data and specification.

        Parameters
        ----------
        vecm : VECM or VECMResults
            The statsmodels model, or its fit. Its series, lags, deterministic terms and seasons are
            carried over. Its estimates are not.
        **kwargs
            The constructor's options, which override those carried over.

        Returns
        -------
        CommonCycleVECM or CoNonLinearVECM
            A model of this class, ready to fit.
        """
        source = vecm.model if isinstance(vecm, VECMResults) else vecm
        if not isinstance(source, VECM):
            raise ValueError(
                f"from_vecm needs a statsmodels VECM or its results, not {type(vecm).__name__}."
            )
        engine = getattr(source, "_engine", None)
        if engine is not None:
            return cls._from_engine(engine, kwargs)
        # statsmodels finds the terms as substrings, and takes anything else for none.
        case = "".join(term for term in ("ci", "co", "li", "lo") if term in source.deterministic)
        dates = source.data.dates if source.data.dates is not None else source.data.row_labels
        carried = {
            "endog": pd.DataFrame(source.endog, dates, source.endog_names),
            "exog": _by_position(source.data.orig_exog, dates),
            "k_ar_diff": source.k_ar_diff,
            "deterministic": case or "n",
            "seasons": source.seasons,
            "first_season": source.first_season % max(source.seasons, 1),
        }
        if dates is not None and not timeline(pd.Index(dates)).in_order:
            warn(
                "The VECM's rows are newest first, or sorted as text, and statsmodels fitted them "
                "so. They are put in time order here, so the results will differ.",
                DataWarning,
            )
        model = cls(**carried | cls._cointegration_of(source, dates) | kwargs)
        model._is_from_vecm = True
        return model

    @classmethod
    def _from_engine(cls, engine: "ErrorCorrectionModel[Any]", changes: dict[str, Any]) -> Self:
        """`from_vecm` for smconon's own VECM, whose engine knows all of its arguments."""
        arguments = engine._arguments()  # noqa: SLF001
        lacking = set(engine._KEYWORDS) - set(cls._KEYWORDS)  # noqa: SLF001
        lost = [name for name in _LONG_RUN if name in lacking and _is_given(arguments[name])]
        if lost:
            raise ValueError(
                f"{cls.__name__} imposes nothing on the long run, so it cannot keep the VECM's "
                f"{' or '.join(lost)}. Build the VECM without."
            )
        kept = {name: value for name, value in arguments.items() if name not in lacking}
        model = cls(**kept | changes)._use(engine._formula)  # noqa: SLF001
        model._is_from_vecm = True  # noqa: SLF001
        return model

    @classmethod
    def _cointegration_of(cls, vecm: VECM, dates: pd.Index | None) -> dict[str, Any]:
        """The constructor's keywords for the long run of a statsmodels model."""
        return {
            "coint_rank": vecm.coint_rank,
            "exog_coint": _by_position(vecm.exog_coint, dates),
        }

    def select_order(self, maxlags: int) -> LagOrder:
        """Compare 0 to `maxlags` lagged differences, over the sample that the longest leaves.

        The criteria are those of statsmodels' ``select_order``, for the model with no
        restriction on any rank. A linear model adds the modified AIC, which is meant for the trace
        test: that test rejects too often with too few lags, and AIC often chooses too few.

        Parameters
        ----------
        maxlags : int
            The largest number of lagged differences to consider.

        Returns
        -------
        statsmodels.tsa.vector_ar.var_model.LagOrderResults
            ``aic``, ``bic``, ``hqic``, ``fpe`` and ``maic`` are each criterion's choice of
            `k_ar_diff`.

        Notes
        -----
        The modified AIC is AIC plus 2/T times the trace statistic for no cointegration. Its lags
        protect the trace test's size, at a cost in power.

        References
        ----------
        Qu, Z. and Perron, P. (2007). A modified information criterion for cointegration tests
        based on a VAR approximation. *Econometric Theory* 23, 638-685.
        """
        return compare_orders(self._unrestricted(maxlags))

    @property
    def _counts_time(self) -> bool:
        """Whether some regressor depends on a row's place in time."""
        terms = self._linear.deterministic
        return bool(terms.n_seasonals) or terms.has("li") or terms.has("lo")

    def _placed(self, rows: Rows, known: Rows) -> Rows:
        sample = with_seasons(rows.sample, self.seasons)
        needed = self.k_ar_diff + 2
        if len(sample.rows) < needed:
            raise ValueError(
                f"The data have {len(sample.rows)} complete rows, and need {needed}, since the "
                "first serve as lags. Start them earlier, or use append."
            )
        if not self._counts_time:
            return rows
        n_rows, n_periods = distance(known.sample, sample)
        shift = known.sample.periods[0] + n_periods - sample.periods[0]
        sample = replace(sample, calendar=Calendar(sample.calendar.periods + shift))
        return rows.changed(sample=sample, n_before=known.n_before + n_rows)

    def _built_on(self, rows: Rows, **changes: Any) -> Self:
        model = super()._built_on(rows, **changes)
        model._is_from_vecm = self._is_from_vecm  # noqa: SLF001
        return model

    def _unrestricted(self, maxlags: int) -> VecmRegression:
        order = options.whole_number("maxlags", maxlags)
        return self._rebuilt_with(k_ar_diff=order, **self._UNRESTRICTED)._spec.vecm  # noqa: SLF001


def _is_given(argument: Any) -> bool:
    return bool(argument) if isinstance(argument, list) else argument is not None


def _checked_weights(weights: Any) -> str | None:
    if weights is None:
        return None
    if not isinstance(weights, str):
        raise ValueError(
            "weights takes no values of your own, since each replication must estimate them "
            "again. Pass weights='volatility', or leave it out."
        )
    return options.one_of("weights", weights, ("volatility",))


def _by_position(data: Any, dates: pd.Index | None) -> Any:
    """Put outside series on endog's dates by position, which is how statsmodels pairs rows."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return data
    numbered = pd.RangeIndex(len(data))
    if dates is not None and not (
        data.index.equals(pd.Index(dates)) or data.index.equals(numbered)
    ):
        warn(
            "The VECM's outside series are labelled otherwise than its endog. They are paired by "
            "position, as in statsmodels. To pair them by date, pass them to the constructor.",
            DataWarning,
        )
    return data.set_axis(numbered if dates is None else dates)
