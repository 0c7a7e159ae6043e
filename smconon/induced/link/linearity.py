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

_JUMP_LEVERAGE = 0.1


@dataclass(frozen=True)
class _Regression:
    """y on its own `lags`, on what the orthonormal `given` spans, and on `ranks`."""

    lags: int
    given: Array
    ranks: Array

    @classmethod
    def of(cls, spec: InducedOrderSpecification, lags: int) -> "_Regression":
        """Given a constant, x, and the changes in x at `lags` leads and lags."""
        x, nobs = spec.data.series[:, 1:], len(spec.data.series) - 2 * lags - 1
        width = x.shape[1] * (2 * lags + 3) + lags + 2
        check_size(len(x), width + 2 * lags + 2, width, "Fewer lags need less.")
        rows, changes = slice(lags + 1, len(x) - lags), np.diff(x, axis=0)
        shifted = [changes[first : first + nobs] for first in range(2 * lags + 1)]
        columns = hstack(np.ones((nobs, 1)), x[rows] - x.mean(axis=0), *shifted)
        return cls(lags, span_of(columns), spec.ranks[1:, rows].T)

    def own(self, y: Array) -> Array:
        """The lags of y and then y, (..., nobs, lags + 1), from its rows after the first."""
        return np.lib.stride_tricks.sliding_window_view(y, self.lags + 1, axis=-1)

    def cleaned(self, columns: Array) -> Array:
        return columns - self.given @ (self.given.T @ columns)

    @cached_property
    def _cleaned_ranks(self) -> Array:
        return self.cleaned(self.ranks)

    def statistic(self, y: Array, fast: bool = True) -> Array:
        """T·R² of the linear model's residuals, once the ranks join its regressors."""
        own = self.cleaned(self.own(y))
        factor = triangular(hstack(own[..., :-1], self._cleaned_ranks, own[..., -1:]), fast)
        squares = factor[..., self.lags :, -1] ** 2
        return len(self.given) * squares[..., :-1].sum(axis=-1) / squares.sum(axis=-1)

    def experiment(self, y: Array) -> Experiment:
        """The linear model run forward, with x as it was and random signs on the residuals."""
        own, nobs = self.own(y), len(self.given)
        # A jump in x would set the slopes on its changes for all dates, so its rows get dummies.
        shares = leverage(self.given)
        jumps = np.flatnonzero(shares > max(_JUMP_LEVERAGE, 3 * shares.mean()))
        columns = hstack(self.given, np.arange(nobs)[:, None] == jumps)
        cleaned = replace(self, given=span_of(columns)).cleaned(own)
        slopes = least_squares(cleaned[:, :-1], cleaned[:, -1:])[::-1, 0]
        if self.lags:
            slopes = stabilized(slopes[:, None, None], 1.0).ravel()
        polynomial = np.r_[1, -slopes]
        resid = cleaned @ polynomial[::-1]
        forcing, first = own @ polynomial[::-1] - resid, y[: self.lags]

        def draw(noise: Noise) -> Array:
            later = resample_autoregression(slopes, resid, noise, forcing=forcing, initial=first)
            return hstack(np.tile(first, (noise.count, 1)), later)

        return Experiment(draw, self.statistic, 4 * nobs * (self.lags + 1 + self.ranks.shape[1]))


def linearity_test(spec: InducedOrderSpecification, lags: int, settings: Settings) -> Outcome:
    regression, (first, *others) = _Regression.of(spec, lags), spec.data.names
    y = spec.data.series[1 : len(spec.data.series) - lags, 0]
    y = y - y.mean()
    own, ranks, df = regression.own(y), regression.ranks, len(others)
    if dependent_columns(triangular(hstack(regression.given, own)), 1e-7).any():
        cure = "Check the data, or try fewer lags." if lags else "Check the data."
        raise ValueError(
            f"{first!r} is an exact linear function of its own past and of the other series, so "
            f"there is no error to test against. {cure}"
        )
    flat = dependent_columns(triangular(hstack(regression.given, ranks)), 1e-7)[-df:]
    if flat.any():
        cure = "Leave that series out." if df > 1 else "Any link with it is linear."
        raise ValueError(
            f"The rank of {others[flat.argmax()]!r} is a straight line in the series, as for a "
            f"dummy or a count, so it cannot show a curve. {cure}"
        )
    draws = settings.run(regression.experiment(y))[:, 0] if settings.simulates else None
    return settings.compare_with_null(
        float(regression.statistic(y, fast=False)), df, chi_square(df), draws
    )
