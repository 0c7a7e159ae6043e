"""Forecasts of a linear VECM, with normal or bootstrap bands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import norm

from smconon.inference.noise import Noise
from smconon.inference.settings import Settings
from smconon.inputs import limits
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, t
from smconon.numerics.recursion import (
    companion,
    largest_root,
    moving_average,
    recurse,
    recurse_each,
)
from smconon.vecm.fits.linear import AnyLinearVecm
from smconon.vecm.forecasting.forecasts import ForecastResults, with_caution_on_explosion
from smconon.vecm.forecasting.scenario import Scenario

_BLOCK_FLOATS = 2_000_000
# Beyond so many numbers in all the paths, a bootstrap is not worth its memory.
_MOST_FLOATS = 20_000_000


@dataclass(frozen=True)
class LinearForecast:
    """A fit, the regressors of the steps after its rows, and any levels that are fixed there."""

    fit: AnyLinearVecm
    design: LagDesign
    scenario: Scenario

    @property
    def _last_rows(self) -> Array:
        return self.fit.vecm.data.series[-self.design.presample :]

    def _run(self, initial: Array, impulses: Array) -> Array:
        var_coefs = self.design.var_coefs(self.fit.coefs)
        return recurse(var_coefs, initial, impulses)[:, self.design.presample :]

    @cached_property
    def _responses(self) -> Array:
        var_coefs = self.design.var_coefs(self.fit.coefs)
        return moving_average(var_coefs, self.design.nobs - 1) @ self.fit.shock_factor.T

    def mean(self) -> Array:
        forcing = self.design.forcing(self.fit.coefs)[None]
        path = self._run(self._last_rows, forcing)
        if self.scenario.size:
            shocks = self.scenario.likeliest_shocks(path[0], self._responses)
            path = self._run(self._last_rows, forcing + shocks @ self.fit.shock_factor)
        return np.where(self.scenario.is_fixed, self.scenario.levels, path[0])

    def normal_errors(self) -> Array:
        """The standard errors if the parameters were known."""
        variances = np.cumsum((self._responses**2).sum(axis=-1), axis=0)
        if self.scenario.size:
            directions, _ = self.scenario.directions(self._responses)
            shocks = directions.reshape(-1, *variances.shape) @ self.fit.shock_factor
            variances -= (self._run(0 * self._last_rows, shocks) ** 2).sum(axis=0)
        return np.where(self.scenario.is_fixed, 0, np.sqrt(variances.clip(min=0)))

    def paths(self, coefs: Array, roots: Array, seed: int) -> Array:
        """A path, (samples, steps, n), from each refitted system, with resampled residuals."""
        fit = self.fit.as_estimated
        design = self.design
        origin = fit.spec.cointegration.origin
        # Without a constant the residuals have a mean. It must widen the bands, not shift them.
        mean = fit.shocks.donors.mean(axis=0)
        signs = (-1) ** np.arange(len(fit.shocks.donors))
        pool = fit.shocks.donors - mean + np.outer(signs, mean)
        # These shocks must not repeat the random numbers of the samples behind `coefs`.
        shocks = pool[Noise(seed + 1, 0, len(coefs)).positions(len(pool), design.nobs)]
        var_coefs = design.var_coefs(coefs)
        initial = self._last_rows - origin
        paths = origin + recurse_each(var_coefs, initial, design.forcing(coefs) + shocks)
        if not self.scenario.size:
            return paths
        # A free path plus the shocks that close its gaps is a draw from the conditional law.
        floats = paths.size * (self.scenario.size + design.n_series)
        for block in np.array_split(np.arange(len(paths)), floats // _BLOCK_FLOATS + 1):
            responses = moving_average(var_coefs[block], design.nobs - 1) @ roots[block, None]
            further = self.scenario.likeliest_shocks(paths[block], responses) @ t(roots[block])
            paths[block] += recurse_each(var_coefs[block], 0 * initial, further)
        return np.where(self.scenario.is_fixed, self.scenario.levels, paths)

    # An unstable system may overflow, which the forecast then says.
    @np.errstate(over="ignore", invalid="ignore")
    def results(self, dates: pd.Index, settings: Settings) -> ForecastResults:
        data = self.fit.vecm.data
        floats = self.scenario.size * self.design.nobs * data.n
        limits.check_memory(floats, "A scenario of so many steps", "Ask for fewer.")
        notes = [self.scenario.in_words(data.names, dates)] if self.scenario.size else []
        paths = None
        if self._can_bootstrap(settings):
            coefs, roots = self.fit.as_estimated.refitted_systems(settings)
            paths = self.paths(coefs, roots, settings.seed)
            # A few explosive paths would decide a standard deviation.
            low, high = np.quantile(paths, norm.cdf([-1, 1]), axis=0)
            errors = (high - low) / 2
            notes.append(
                "The intervals allow for future shocks and for the error in the parameters "
                f"({settings.reps} bootstrap replications, seed {settings.seed})."
            )
        else:
            errors = self.normal_errors()
            notes.append("The intervals are normal, and take the estimated parameters as known.")

        def instability() -> str | None:
            if paths is None or self.fit.instability is not None:
                return self.fit.instability
            largest = [largest_root(companion(x)) for x in self.design.var_coefs(coefs)]
            # A root matters once it would double a shock within the forecast.
            share = np.mean(np.array(largest) > 2 ** (1 / self.design.nobs))
            return f"The system is unstable in {share:.0%} of the refits." if share > 0.02 else None

        mean = pd.DataFrame(self.mean(), dates, data.names)
        se_mean = pd.DataFrame(errors, dates, data.names)
        forecast = ForecastResults(mean, se_mean, data.sample.frame("endog"), paths, _notes=notes)
        return with_caution_on_explosion(forecast, instability)

    def _can_bootstrap(self, settings: Settings) -> bool:
        if not settings.simulates:
            return False
        if settings.reps * self.scenario.levels.size <= _MOST_FLOATS:
            return True
        warn(
            f"{self.design.nobs:,} steps are too many to bootstrap with reps={settings.reps:,}, so "
            "the intervals take the parameters as known. Lower reps, or pass "
            "inference='asymptotic'.",
            InferenceWarning,
        )
        return False
