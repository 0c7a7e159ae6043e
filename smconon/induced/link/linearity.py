"""Whether the link is a straight line: adding ranks to a regression, after Breitung (2001)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from smconon.induced.specification import InducedOrderSpecification
from smconon.inference.autoregressive import resample_autoregression
from smconon.inference.distributions import chi_square
from smconon.inference.engine import Experiment
from smconon.inference.leverage import leverage
from smconon.inference.noise import Noise
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inputs.sample import check_size, dependent_columns
from smconon.numerics.linalg import (
    Array,
    hstack,
    least_squares,
    span_of,
    triangular,
)
from smconon.numerics.recursion import stabilized

# A row is taken for a jump in x if its leverage exceeds this, and three times the mean.
_JUMP_LEVERAGE = 0.1


@dataclass(frozen=True)
class _LinearityRegression:
    """The regression of the first series, y, on its lags, the other series, x, and their ranks.

    Its methods take y without the first row and the last `lags`, which x's changes use up.

    Attributes
    ----------
    lags : int
        The number of lags of y, and of leads and lags of the changes in x.
    controls : ndarray, (nobs, any)
        An orthonormal basis of the constant, x and those changes.
    ranks : ndarray, (nobs, n - 1)
        The ranks of x, whose coefficients are zero under the null.
    """

    lags: int
    controls: Array
    ranks: Array

    @classmethod
    def from_spec(cls, spec: InducedOrderSpecification, lags: int) -> "_LinearityRegression":
        x = spec.data.series[:, 1:]
        nobs = len(x) - 2 * lags - 1
        n_regressors = x.shape[1] * (2 * lags + 3) + lags + 2
        check_size(len(x), n_regressors + 2 * lags + 2, n_regressors, "Fewer lags need less.")
        rows = slice(lags + 1, len(x) - lags)
        changes = np.diff(x, axis=0)
        leads_and_lags = [changes[first : first + nobs] for first in range(2 * lags + 1)]
        columns = hstack(np.ones((nobs, 1)), x[rows] - x.mean(axis=0), *leads_and_lags)
        return cls(lags, span_of(columns), spec.ranks[1:, rows].T)

    def lags_and_current(self, y: Array) -> Array:
        """Return the lags of y, oldest first, and then y itself, as (..., nobs, lags + 1)."""
        return np.lib.stride_tricks.sliding_window_view(y, self.lags + 1, axis=-1)

    def concentrated(self, columns: Array) -> Array:
        """Return the residuals of the columns from their regression on the controls."""
        return columns - self.controls @ (self.controls.T @ columns)

    @cached_property
    def _concentrated_ranks(self) -> Array:
        return self.concentrated(self.ranks)

    def statistic(self, y: Array, fast: bool = True) -> Array:
        """Return T·R² of the linear model's residuals, once the ranks join its regressors."""
        y_columns = self.concentrated(self.lags_and_current(y))
        columns = hstack(y_columns[..., :-1], self._concentrated_ranks, y_columns[..., -1:])
        # Below the lags, the factor's last column splits the linear model's sum of squared
        # residuals into a part that each rank explains and a remainder.
        squares = triangular(columns, fast)[..., self.lags :, -1] ** 2
        return len(self.controls) * squares[..., :-1].sum(axis=-1) / squares.sum(axis=-1)

    def _with_jump_dummies(self) -> "_LinearityRegression":
        """Add a dummy for each jump in x, which would else set the slopes on x's changes alone."""
        leverages = leverage(self.controls)
        jumps = np.flatnonzero(leverages > max(_JUMP_LEVERAGE, 3 * leverages.mean()))
        dummies = np.arange(len(self.controls))[:, None] == jumps
        return replace(self, controls=span_of(hstack(self.controls, dummies)))

    def experiment(self, y: Array) -> Experiment:
        """Return the wild bootstrap that runs the linear model forward, with x as it was."""
        y_columns = self.lags_and_current(y)
        concentrated = self._with_jump_dummies().concentrated(y_columns)
        oldest_first = least_squares(concentrated[:, :-1], concentrated[:, -1:])[:, 0]
        slopes = oldest_first[::-1]
        if self.lags:
            slopes = stabilized(slopes[:, None, None], 1.0).ravel()
        # These weights turn a row of `y_columns` into y(t) - Σ slope(i)·y(t-i).
        lag_filter = np.r_[1, -slopes][::-1]
        resid = concentrated @ lag_filter
        forcing = y_columns @ lag_filter - resid
        initial = y[: self.lags]

        def draw(noise: Noise) -> Array:
            paths = resample_autoregression(slopes, resid, noise, forcing=forcing, initial=initial)
            return hstack(np.tile(initial, (noise.count, 1)), paths)

        floats = 4 * len(resid) * (self.lags + 1 + self.ranks.shape[1])
        return Experiment(draw, self.statistic, floats)


def linearity_test(spec: InducedOrderSpecification, lags: int, settings: Settings) -> Outcome:
    """Test that the other series' ranks add nothing to a linear regression of the first."""
    regression = _LinearityRegression.from_spec(spec, lags)
    y = spec.data.series[1 : len(spec.data.series) - lags, 0]
    y = y - y.mean()
    _check_testable(regression, y, spec.data.names)
    draws = None
    if settings.simulates:
        draws = settings.run(regression.experiment(y))[:, 0]
    statistic = float(regression.statistic(y, fast=False))
    df = spec.data.n - 1
    return settings.compare_with_null(statistic, df, chi_square(df), draws)


def _check_testable(regression: _LinearityRegression, y: Array, names: list[str]) -> None:
    """Refuse a linear model that fits exactly, and ranks that are linear in the controls."""
    first, *others = names
    with_y = triangular(hstack(regression.controls, regression.lags_and_current(y)))
    if dependent_columns(with_y, 1e-7).any():
        remedy = "Check the data, or try fewer lags." if regression.lags else "Check the data."
        raise ValueError(
            f"{first!r} is an exact linear function of its own past and of the other series, so "
            f"there is no error to test against. {remedy}"
        )
    with_ranks = triangular(hstack(regression.controls, regression.ranks))
    is_linear = dependent_columns(with_ranks, 1e-7)[-len(others) :]
    if is_linear.any():
        remedy = "Leave that series out." if len(others) > 1 else "Any link with it is linear."
        raise ValueError(
            f"The rank of {others[is_linear.argmax()]!r} is a straight line in the series, as for "
            f"a dummy or a count, so it cannot show a curve. {remedy}"
        )
