"""The regressors of a vector error-correction model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smconon.numerics.linalg import Array, t
from smconon.numerics.volatility import volatility_weights


@dataclass(frozen=True)
class LagDesign:
    """The columns [outside, Δy(t-1) ... Δy(t-k), y(t-1), inside, terms, Δy(t)].

    Attributes
    ----------
    outside, inside : ndarray, (nobs, any)
        Regressors that every sample shares, outside and inside the long-run relations.
    n_terms : int
        The number of non-linear terms.
    with_changes : bool
        Whether those terms depend on last period's changes, as well as on its levels.
    weighted : bool
        Whether `columns` multiplies each row by the root of its volatility weight. Every estimate
        and statistic is built on those columns, and so inherits the weights.
    """

    n_series: int
    k_ar_diff: int
    outside: Array
    inside: Array
    n_terms: int = 0
    with_changes: bool = False
    weighted: bool = False

    @property
    def nobs(self) -> int:
        return len(self.outside)

    @property
    def presample(self) -> int:
        """The number of first rows that serve only as lags."""
        return self.k_ar_diff + 1

    @property
    def n_lags(self) -> int:
        """The number of columns of lagged differences."""
        return self.n_series * self.k_ar_diff

    @property
    def n_long_run(self) -> int:
        return self.n_series + self.inside.shape[1]

    @cached_property
    def lags(self) -> slice:
        return _after(slice(self.outside.shape[1]), self.n_lags)

    @cached_property
    def long_run(self) -> slice:
        """The lagged levels and the terms inside the relations."""
        return _after(self.lags, self.n_long_run)

    @cached_property
    def levels(self) -> slice:
        return _after(self.lags, self.n_series)

    @cached_property
    def terms(self) -> slice:
        return _after(self.long_run, self.n_terms)

    @cached_property
    def changes(self) -> slice:
        return _after(self.terms, self.n_series)

    @property
    def width(self) -> int:
        return self.changes.stop

    @property
    def unweighted(self) -> "LagDesign":
        """The design whose columns are in the data's units."""
        return replace(self, weighted=False) if self.weighted else self

    def followed_by(self, later: "LagDesign") -> "LagDesign":
        """The design with the rows of a later period added."""
        outside = np.vstack([self.outside, later.outside])
        return replace(self, outside=outside, inside=np.vstack([self.inside, later.inside]))

    def lagged_levels(self, levels: Array) -> Array:
        """y(t-1), (..., nobs, n), from all rows of the levels."""
        return levels[..., self.k_ar_diff : -1, :]

    def history(self, levels: Array) -> Array:
        """What the non-linear terms are a function of: y(t-1), and Δy(t-1) beside it if need be."""
        lagged = self.lagged_levels(levels)
        if not self.with_changes:
            return lagged
        return np.concatenate([lagged, lagged - levels[..., self.k_ar_diff - 1 : -2, :]], axis=-1)

    def columns(
        self, levels: Array, terms: Array | None = None, origin: Array | float = 0.0
    ) -> Array:
        """The design, (..., nobs, width), of levels (..., presample + nobs, n).

        The lagged levels are measured from `origin`. Any weights are each sample's own.
        """
        n = self.n_series
        k = self.k_ar_diff
        # Time runs fastest in memory, so that each column is filled in one sweep.
        design = t(np.empty((*levels.shape[:-2], self.width, self.nobs)))
        design[..., : self.lags.start] = self.outside
        differences = np.diff(levels, axis=-2)
        for lag in range(1, k + 1):
            start = self.lags.start + (lag - 1) * n
            design[..., start : start + n] = differences[..., k - lag : -lag, :]
        np.subtract(self.lagged_levels(levels), origin, out=design[..., self.levels])
        design[..., self.levels.stop : self.long_run.stop] = self.inside
        if terms is not None:
            design[..., self.terms] = terms
        design[..., self.changes] = differences[..., k:, :]
        if self.weighted:
            design *= np.sqrt(self.weights(design))[..., None]
        return design

    def weights(self, unweighted: Array) -> Array:
        """Each row's weight, (..., nobs), from the columns in the data's units."""
        if not self.weighted:
            return np.ones(unweighted.shape[:-1])
        return volatility_weights(self.without_terms(unweighted), self.n_series)

    def residuals(self, levels: Array, coefs: Array, terms: Array | None = None) -> Array:
        """The residuals, in the data's units, under coefs (..., regressors, n)."""
        columns = self.unweighted.columns(levels, terms)
        return columns[..., self.changes] - columns[..., : coefs.shape[-2]] @ coefs

    def without_terms(self, columns: Array) -> Array:
        """The columns of the linear model."""
        if not self.n_terms:
            return columns
        return t(np.delete(t(columns), self.terms, axis=-2))

    def loglike(self, log_det: Array | float, weights: Array) -> Array:
        """The Gaussian log-likelihood, from the log determinant of the residuals' covariance.

        The errors of a row have that covariance over the row's weight.
        """
        n = self.n_series
        of_weights = n / 2 * np.log(weights).sum(axis=-1)
        return of_weights - self.nobs / 2 * (n * (1 + np.log(2 * np.pi)) + log_det)

    def forcing(self, coefs: Array) -> Array:
        """What the shared regressors add to Δy, (..., nobs, n), for a stack of coefs too."""
        inside = coefs[..., self.levels.stop : self.long_run.stop, :]
        return self.outside @ coefs[..., : self.lags.start, :] + self.inside @ inside

    def var_coefs(self, coefs: Array) -> Array:
        """The matrices, (..., k + 1, n, n), of the equivalent VAR in levels."""
        n = self.n_series
        k = self.k_ar_diff
        gamma = t(coefs[..., self.lags, :].reshape(*coefs.shape[:-2], k, n, n))
        result = np.zeros((*coefs.shape[:-2], k + 1, n, n))
        result[..., 0, :, :] = np.eye(n) + t(coefs[..., self.levels, :])
        result[..., :-1, :, :] += gamma
        result[..., 1:, :, :] -= gamma
        return result


def _after(previous: slice, width: int) -> slice:
    """The slice of `width` columns that follows another."""
    return slice(previous.stop, previous.stop + width)
