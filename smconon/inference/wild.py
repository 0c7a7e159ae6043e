"""The wild, recursive bootstrap of an error-correction model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import (
    Feedback,
    companion,
    largest_root,
    recurse,
    run_paths,
    start_paths,
)

# A root matters once it would multiply a shock by this much within the sample.
_EXPLOSIVE_GROWTH = 50.0


@dataclass(frozen=True)
class WildBootstrap:
    """A fitted process that rebuilds samples row by row from the data's first rows.

    Each row of residuals keeps its date and gets a random sign, which preserves changing
    variances, heavy tails and the correlation between series.

    Attributes
    ----------
    coefs : ndarray, (regressors, n)
        Coefficients of the design's linear regressors.
    levels : ndarray, (rows, n)
        The data.
    resid : ndarray, (nobs, n)
    feedback : callable, optional
        The non-linear part.
    """

    design: LagDesign
    coefs: Array
    levels: Array
    resid: Array
    feedback: Feedback | None = None

    def paths(self, shocks: Array) -> Array:
        """Levels, (paths, rows, n), driven by shocks (paths, nobs, n)."""
        impulses = shocks + self.design.forcing(self.coefs)
        initial = self.levels[: self.design.presample]
        var_coefs = self.design.var_coefs(self.coefs)
        return recurse(var_coefs, initial, impulses, self.feedback, self.design.with_changes)

    def draw(self, noise: Noise) -> Array:
        """`paths` for residuals with random signs, built in place for speed."""
        design = self.design
        state = start_paths(self.levels[: design.presample], design.nobs, noise.count)
        impulses = state[design.presample :]
        signs = np.ascontiguousarray(noise.signs(design.nobs).T)
        np.multiply(self.resid[:, :, None], signs[:, None, :], out=impulses)
        impulses += design.forcing(self.coefs)[:, :, None]
        return run_paths(design.var_coefs(self.coefs), state, self.feedback, design.with_changes)

    def after_the_data(self) -> "WildBootstrap":
        """The same process on those rows of the design that follow the data's last."""
        design = self.design
        first = len(self.levels) - design.presample
        later = replace(design, outside=design.outside[first:], inside=design.inside[first:])
        process = replace(self, design=later, levels=self.levels[first:])
        feedback = self.feedback
        if feedback is None:
            return process
        return replace(process, feedback=lambda step, history: feedback(first + step, history))

    def experiment(
        self,
        statistic: Callable[[Array], Array],
        width: int = 1,
        shocks: Callable[[Noise], Array] | None = None,
    ) -> Experiment:
        """The statistic on samples from `draw`, or else on those that `shocks` drive."""
        floats = self.levels.size + 2 * self.design.width**2
        if shocks is not None:
            floats += 3 * self.resid.size
        draw = self.draw if shocks is None else lambda noise: self.paths(shocks(noise))
        experiment = Experiment(draw, statistic, floats, width)
        if self.feedback is None:
            return experiment
        # A non-linear part makes each row's step costly, so more samples share it.
        return replace(experiment, together=1000)

    def explosive_root(self) -> float | None:
        """The largest root of the linear part, if samples from it will explode."""
        root = largest_root(companion(self.design.var_coefs(self.coefs)))
        return root if root > _EXPLOSIVE_GROWTH ** (1 / self.design.nobs) else None
