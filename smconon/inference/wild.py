"""The wild, recursive bootstrap of an error-correction model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smconon.inference.engine import Experiment
from smconon.inference.noise import Noise
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array
from smconon.numerics.recursion import Feedback, companion, largest_root, recurse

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
        """Levels, (paths, rows, n), driven by shocks (paths, nobs, n), which it overwrites."""
        shocks += self.design.forcing(self.coefs)
        initial = self.levels[: self.design.presample]
        return recurse(self.design.var_coefs(self.coefs), initial, shocks, self.feedback)

    def draw(self, noise: Noise) -> Array:
        signs = np.ascontiguousarray(noise.signs(self.design.nobs).T)
        # Built with paths last in memory, as the recursion wants them.
        return self.paths((self.resid[:, :, None] * signs[:, None, :]).transpose(2, 0, 1))

    def experiment(self, statistic: Callable[[Array], Array], width: int = 1) -> Experiment:
        design = self.design
        floats = design.nobs * (design.width + design.n_terms + 2 * design.n_series)
        return Experiment(self.draw, statistic, floats, width)

    def explosive_root(self) -> float | None:
        """The largest root of the linear part, if samples from it will explode."""
        root = largest_root(companion(self.design.var_coefs(self.coefs)))
        return root if root > _EXPLOSIVE_GROWTH ** (1 / self.design.nobs) else None
