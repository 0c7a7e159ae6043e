"""The base of the two error-correction models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from statsmodels.tsa.vector_ar.vecm import VECM, VECMResults

from smconon.base.model import CommonFeatureModel
from smconon.inference.settings import Settings, Verdict
from smconon.inference.wild import WildBootstrap
from smconon.inputs import limits, options
from smconon.inputs.columns import Columns
from smconon.inputs.dates import timeline
from smconon.inputs.formula import FormulaData
from smconon.inputs.future import future_periods, read_future
from smconon.inputs.sample import (
    Sample,
    check_collinearity,
    check_names,
    check_series,
    check_size,
    dependent_columns,
)
from smconon.inputs.warnings import DataWarning, InferenceWarning, warn
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array
from smconon.vecm.deterministic import Deterministic
from smconon.vecm.lag_order import LagOrder, compare_orders


class ErrorCorrectionModel(CommonFeatureModel):
    """A vector error-correction model with a feature of reduced rank.

    Attributes
    ----------
    k_ar_diff, deterministic, seasons, first_season
        As given.
    neqs : int
        The number of series.
    """

    _INFERENCE: ClassVar[dict[str, str]] = {
        "bootstrap": "P-values are from a wild, recursive bootstrap of the model estimated under "
        "each null ({reps} replications, seed {seed}). The asymptotic p-value stands beside them.",
        "asymptotic": "P-values are asymptotic, as in the paper.",
        "bartlett": "P-values are from the asymptotic distribution, rescaled to the mean of a "
        "wild, recursive bootstrap under each null ({reps} replications, seed {seed}).",
    }
    #: The triangular factor of the design's columns.
    _factor: Array

    def __init__(
        self,
        sample: Sample,
        k_ar_diff: int,
        deterministic: Deterministic,
        n_terms: int,
        arguments: dict[str, Any],
    ) -> None:
        self.k_ar_diff, self._deterministic = k_ar_diff, deterministic
        self.deterministic, self.seasons = deterministic.case, deterministic.seasons
        self.first_season = deterministic.first_season
        levels, names = sample.values("endog"), sample.names("endog")
        self.neqs = len(names)

        self._sample = sample = sample.with_seasons(deterministic.seasons)
        self._check_size(n_terms)
        shared_arguments = ("k_ar_diff", "deterministic", "seasons", "first_season")
        arguments = {name: getattr(self, name) for name in shared_arguments} | arguments
        super().__init__(sample, levels, names, arguments)

        self._outside_names = deterministic.outside_names + sample.names("exog")
        self._inside_names = deterministic.inside_names + sample.names("exog_coint")
        check_names(names + self._outside_names + deterministic.inside_names)
        check_names(names + self._inside_names)
        rows = np.arange(1.0, len(levels) + 1)
        outside = np.hstack([deterministic.outside(rows, sample.periods), sample.values("exog")])
        self._inside = np.hstack([deterministic.inside(rows), sample.values("exog_coint")])
        self._design = LagDesign(
            self.neqs, k_ar_diff, outside[k_ar_diff + 1 :], self._inside[k_ar_diff:-1]
        )

    def _check_size(self, n_terms: int) -> None:
        sample, terms = self._sample, self._deterministic
        shared = len(sample.names("exog") + sample.names("exog_coint")) + terms.size
        width = self.neqs * (self.k_ar_diff + 2) + shared + n_terms
        cure = "Fewer series, lags or terms need less."
        check_size(len(sample.rows), width + self.k_ar_diff + 1, width, cure)

    @property
    def _lag_names(self) -> list[str]:
        return [f"L{lag + 1}.{name}" for lag in range(self.k_ar_diff) for name in self.names]

    def _check_design(self, factor: Array, term_names: list[str]) -> None:
        if not dependent_columns(factor, 1e-7).any():
            return
        # A fault in the series themselves is the plainer one to name.
        check_series(self._series, self.names, self._sample.index)
        changes = [f"the change in {name}" for name in self.names]
        lags = [f"{change} at lag {lag + 1}" for lag in range(self.k_ar_diff) for change in changes]
        names = [*self._outside_names, *lags, *self.names, *self._inside_names, *term_names]
        check_collinearity(factor, names + changes)

    @classmethod
    def _formula_options(cls, built: FormulaData, given: dict[str, Any]) -> dict[str, Any]:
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
        """Build the model from statsmodels' ``VECM``, with its data and specification.

        Parameters
        ----------
        vecm : VECM or VECMResults
        **kwargs
            The constructor's options, which override those carried over.
        """
        source = vecm.model if isinstance(vecm, VECMResults) else vecm
        if not isinstance(source, VECM):
            raise ValueError(
                f"from_vecm needs a statsmodels VECM or its results, not {type(vecm).__name__}."
            )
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
        return cls(**carried | cls._cointegration_of(source, dates) | kwargs)

    @classmethod
    def _cointegration_of(cls, vecm: VECM, dates: pd.Index | None) -> dict[str, Any]:
        return {
            "coint_rank": vecm.coint_rank,
            "exog_coint": _by_position(vecm.exog_coint, dates),
        }

    def select_order(self, maxlags: int) -> LagOrder:
        """Compare 0 to `maxlags` lagged differences, over the sample that the longest leaves.

        The criteria are those of statsmodels' ``select_order``, for the model with no
        restriction on any rank.

        Returns
        -------
        statsmodels.tsa.vector_ar.var_model.LagOrderResults
            ``aic``, ``bic``, ``hqic`` and ``fpe`` are each criterion's choice of `k_ar_diff`.
        """
        maxlags = options.whole_number("maxlags", maxlags)
        longest = self._restore(self._constructor_arguments() | {"k_ar_diff": maxlags}, None)
        return compare_orders(longest._design, longest._factor)

    def _future_design(self, steps: int, exog: Any = None, exog_coint: Any = None) -> LagDesign:
        """The shared regressors for the rows that follow the sample."""
        # The largest array of a forecast holds the responses of every series to every shock.
        floats = steps * (self.neqs**2 + self._design.width)
        limits.check_memory(floats, f"A path of {steps:,} steps", "Ask for fewer.")
        rows = len(self._series) + np.arange(1.0, steps + 1)
        future = self._read_future("exog", exog, steps)
        periods = future_periods(self._sample, steps, future.index)
        outside = [self._deterministic.outside(rows, periods), future.values]
        inside = [
            self._deterministic.inside(rows[:-1]),
            self._future("exog_coint", exog_coint, steps - 1),
        ]
        return replace(
            self._design,
            outside=np.hstack(outside),
            inside=np.vstack([self._inside[-1:], np.hstack(inside)]),
        )

    def _future(self, role: str, given: Any, steps: int) -> Array:
        """The user's future values of one input."""
        return self._read_future(role, given, steps).values

    def _read_future(self, role: str, given: Any, steps: int) -> Columns:
        transform = self._transform(self._sample.names(role)) if role == "exog" else None
        return read_future(given, role, steps, self._sample, transform)

    @property
    def _depends_on_dates(self) -> bool:
        """Whether some regressor is known only on the sample's dates."""
        return len(self._sample.given) > 1

    def _columns(self) -> Array:
        """The design on the data."""
        return self._design.columns(self._series)

    def _residuals(self, coefs: Array) -> Array:
        columns = self._columns()
        return columns[:, self._design.changes] - columns[:, : len(coefs)] @ coefs

    def _process(self, coefs: Array) -> WildBootstrap:
        """The linear process with these coefficients, driven by its residuals on the data."""
        return WildBootstrap(self._design, coefs, self._series, self._residuals(coefs))

    def _bootstrap(
        self,
        settings: Settings,
        null: Callable[[], WildBootstrap],
        statistic: Callable[[Array], Array],
        judge: Callable[[Any], Verdict],
        width: int = 1,
        extra_floats: int = 0,
    ) -> Verdict:
        """The verdict of `judge` on `width` columns of draws, which are None if asymptotic."""
        if not settings.simulates:
            return judge([None] * width)
        process = null()
        experiment = process.experiment(statistic, width)
        verdict = judge(
            settings.run(replace(experiment, floats=experiment.floats + extra_floats)).T
        )
        root = process.explosive_root()
        if root is None:
            return verdict
        note = (
            f"The model estimated under a null is explosive (largest root {root:.3f}). It was "
            "simulated as estimated, so that p-value is unreliable. Take logs of series that "
            "grow exponentially, or check the lags and deterministic terms."
        )
        warn(note, InferenceWarning)
        return replace(verdict, notes=[*verdict.notes, note])


def _by_position(data: Any, dates: pd.Index | None) -> Any:
    """statsmodels pairs rows by position, whatever their labels."""
    pandas = isinstance(data, pd.Series | pd.DataFrame)
    return data.set_axis(pd.RangeIndex(len(data)) if dates is None else dates) if pandas else data
