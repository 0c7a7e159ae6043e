"""The regression of an error-correction model on its data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from smconon.inference.wild import WildBootstrap
from smconon.inputs.data import Data
from smconon.inputs.options import quoted
from smconon.inputs.sample import (
    Sample,
    check_collinearity,
    check_names,
    check_series,
    check_size,
    dependent_columns,
)
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, triangular
from smconon.vecm.unrestricted.deterministic import Deterministic
from smconon.vecm.unrestricted.implied_terms import ImpliedTerms


@dataclass(frozen=True)
class VecmRegression:
    """The data and the columns that they are regressed on, with no rank imposed.

    Attributes
    ----------
    inside : ndarray, (rows, any)
        Any conditioning series and the terms inside the relations, on every row of the data.
    terms : callable, optional
        Maps the design's history to its non-linear terms.
    n_before : int
        The periods that the trend has counted before the data's first row.
    """

    data: Data
    deterministic: Deterministic
    design: LagDesign
    inside: Array
    terms: Callable[[Array], Array] | None = None
    n_before: int = 0

    @classmethod
    def of(
        cls, data: Data, k_ar_diff: int, terms: Deterministic, weighted: bool, n_before: int = 0
    ) -> "VecmRegression":
        """Build the design. Conditioning series enter as levels inside and as changes outside."""
        sample = data.sample
        rows = n_before + np.arange(1.0, len(data.series) + 1)
        levels = sample.values("conditioning")
        changes = lagged_changes(levels, k_ar_diff)
        outside = np.hstack([terms.outside(rows, sample.periods), sample.values("exog"), changes])
        inside = np.hstack([levels, terms.inside(rows), sample.values("exog_coint")])
        design = LagDesign(
            data.n, k_ar_diff, outside[k_ar_diff + 1 :], inside[k_ar_diff:-1], weighted=weighted
        )
        vecm = cls(data, terms, design, inside, n_before=n_before)
        check_names(data.names + vecm.outside_names + terms.inside_names)
        check_names(vecm.long_run_names)
        return vecm

    def with_lags(self, k_ar_diff: int) -> "VecmRegression":
        """The linear model with another number of lagged differences, on all usable rows."""
        return self.of(self.data, k_ar_diff, self.deterministic, self.design.weighted)

    def on_sample(self, sample: Sample, n_before: int) -> "VecmRegression":
        """The same columns on other rows, which need not be enough to estimate from."""
        data = Data(sample, sample.values("endog"), self.data.names)
        design = self.design
        linear = self.of(data, design.k_ar_diff, self.deterministic, design.weighted, n_before)
        design = replace(design, outside=linear.design.outside, inside=linear.design.inside)
        return replace(linear, design=design)

    @property
    def trend(self) -> Array:
        """The count of periods, on every row of the data."""
        return self.n_before + np.arange(1.0, len(self.data.series) + 1)

    @property
    def conditioning(self) -> list[str]:
        return self.data.sample.names("conditioning")

    @property
    def n_conditioning(self) -> int:
        return len(self.conditioning)

    @property
    def level_names(self) -> list[str]:
        """The series in the relations, modelled or not."""
        return self.data.names + self.conditioning

    @property
    def level_scales(self) -> Array:
        if not self.n_conditioning:
            return self.data.scales
        return np.r_[self.data.scales, self.inside[:, : self.n_conditioning].std(axis=0)]

    @property
    def outside_names(self) -> list[str]:
        """The regressors outside the relations, other than the modelled series' own lags."""
        lags = [f"[-{lag}]" if lag else "" for lag in range(self.design.presample)]
        changes = [f"D({name}){lag}" for lag in lags for name in self.conditioning]
        return self.deterministic.outside_names + self.data.sample.names("exog") + changes

    @property
    def inside_names(self) -> list[str]:
        terms = self.deterministic.inside_names + self.data.sample.names("exog_coint")
        return self.conditioning + terms

    @property
    def long_run_names(self) -> list[str]:
        """The rows of β: the modelled series, the conditioning ones, and the inside terms."""
        return self.data.names + self.inside_names

    @property
    def lag_names(self) -> list[str]:
        lags = range(1, self.design.k_ar_diff + 1)
        return [f"L{lag}.{name}" for lag in lags for name in self.data.names]

    @property
    def depends_on_dates(self) -> bool:
        """Whether some regressor is known only on the sample's dates."""
        return len(self.data.sample.given) > 1

    @cached_property
    def copied_inside(self) -> list[str]:
        """The columns of `exog_coint` that are the model's own series wherever they are not zero.

        A break in β makes such columns. Nothing that runs the model forward can rebuild them.
        """
        sample = self.data.sample
        copied = []
        for name, column in sample.frame("exog_coint").items():
            values = column.to_numpy()
            rows = np.column_stack([self.data.series, values])[values != 0]
            if len(rows) > self.data.n + 1 and dependent_columns(triangular(rows), 1e-9)[-1]:
                copied.append(str(name))
        return copied

    @property
    def caution_on_copies(self) -> str | None:
        if not self.copied_inside:
            return None
        return (
            f"The model holds {quoted(self.copied_inside)} fixed, though that is made from its own "
            "series. The estimates are right, but its bootstraps, responses and forecasts are not. "
            "For those, fit the dates after the break by themselves."
        )

    @property
    def dates(self) -> pd.Index:
        """The dates of the rows that are left after lags."""
        return self.data.index[self.design.presample :]

    @property
    def history(self) -> Array:
        return self.design.history(self.data.series)

    @property
    def origin(self) -> Array | float:
        """A shift of the levels that a constant absorbs, for better-conditioned moments."""
        series = self.data.series
        return series[len(series) // 2] if self.deterministic.has_constant else 0.0

    def _term_values(self) -> Array | None:
        return None if self.terms is None else self.terms(self.history)

    def unweighted_columns(self) -> Array:
        """The regressors and then the changes, (nobs, width), in the order of `LagDesign`."""
        return self.design.unweighted.columns(self.data.series, self._term_values())

    @cached_property
    def weights(self) -> Array:
        """Each row's weight, (nobs,). They are all 1 unless the design is weighted."""
        design = self.design
        if design.weighted and design.nobs < design.width - design.n_terms:
            raise ValueError(
                f"The weights cannot be estimated from {design.nobs} rows. Use append, or apply "
                "the results to a longer sample."
            )
        return design.weights(self.unweighted_columns())

    def weighted(self, rows: Array) -> Array:
        """Rows in the data's units, (nobs, any), as they enter the regression."""
        if not self.design.weighted:
            return rows
        return rows * np.sqrt(self.weights)[:, None]

    def columns(self) -> Array:
        """The columns on which every estimate is made."""
        return self.weighted(self.unweighted_columns())

    @cached_property
    def factor(self) -> Array:
        """The triangular factor of the columns."""
        return triangular(self.columns())

    @cached_property
    def implied_terms(self) -> ImpliedTerms:
        """The deterministic case that the regressors imply, without the conditioning series."""
        design = self.design
        count = self.n_conditioning
        outside = design.outside[:, : design.lags.start - count * design.presample]
        design = replace(design, outside=outside, inside=design.inside[:, count:])
        return ImpliedTerms.of(design, self.deterministic)

    def residuals(self, coefs: Array) -> Array:
        return self.design.residuals(self.data.series, coefs, self._term_values())

    def process(self, coefs: Array) -> WildBootstrap:
        """The linear process with these coefficients, driven by its residuals on the data."""
        return WildBootstrap(self.design, coefs, self.data.series, self.residuals(coefs))

    @property
    def is_collinear(self) -> bool:
        return bool(dependent_columns(self.factor, 1e-7).any())

    def check_columns(self, term_names: list[str]) -> None:
        """Refuse a design with collinear columns, and name them."""
        if not self.is_collinear:
            return
        # A fault in the series themselves makes the clearer message, so it is looked for first.
        check_series(self.data.series, self.data.names, self.data.index)
        changes = [f"the change in {name}" for name in self.data.names]
        lags = [f"{x} at lag {lag + 1}" for lag in range(self.design.k_ar_diff) for x in changes]
        names = [*self.outside_names, *lags, *self.long_run_names, *term_names, *changes]
        check_collinearity(self.factor, names)


def lagged_changes(levels: Array, k_ar_diff: int) -> Array:
    """The changes at lags 0 to `k_ar_diff`. The first rows, which no equation uses, have zeros."""
    rows, count = levels.shape
    changes = np.zeros((rows, k_ar_diff + 1, count))
    if count:
        for lag in range(k_ar_diff + 1):
            changes[lag + 1 :, lag] = np.diff(levels[: rows - lag], axis=0)
    return changes.reshape(rows, -1)


def check_design_size(sample: Sample, k_ar_diff: int, terms: Deterministic, n_terms: int) -> None:
    """Refuse a model that has too many columns for its sample, before any is built."""
    shared = len(sample.names("exog") + sample.names("exog_coint")) + terms.size
    levels = len(sample.names("endog") + sample.names("conditioning"))
    width = levels * (k_ar_diff + 2) + shared + n_terms
    cure = "Fewer series, lags or terms need less."
    check_size(len(sample.rows), width + k_ar_diff + 1, width, cure)
