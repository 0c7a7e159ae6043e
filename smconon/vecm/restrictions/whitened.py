"""The likelihood of α and β in whitened coordinates, for a stack of samples.

The lagged differences and the terms outside the relations are concentrated out. The levels and
the unrestricted residuals are then whitened, so that each has the identity as its moment matrix.
In those coordinates the unrestricted coefficient of the levels is W, β is b, and α is a. A
restricted estimate raises the log determinant of the errors' covariance by

    loss = log det(I + (W - ba')'(W - ba')),

so the likelihood ratio between two such estimates is T times the difference of their losses.
"""

from typing import NamedTuple

import numpy as np

from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    Array,
    divide_upper,
    t,
)
from smconon.vecm.unrestricted.johansen import Johansen


class LongRunSolution(NamedTuple):
    """The restricted estimate on each of a stack of samples.

    Attributes
    ----------
    beta, alpha : ndarray, (samples, rows, rank)
    values : ndarray, (samples, parameters)
        The estimates of the hypothesis's own parameters.
    loss : ndarray, (samples,)
        The minimised loss.
    searched : ndarray, (samples, any)
        The parameters at which `_solve_for_span` ended. Replications start from the data's. After
        a search over θ it has no columns.
    """

    beta: Array
    alpha: Array
    values: Array
    loss: Array
    searched: Array


class WhitenedMoments(NamedTuple):
    """The regression of the changes on the levels, in whitened coordinates.

    Attributes
    ----------
    coefficient : ndarray, (samples, levels and inside terms, n)
        The unrestricted coefficient W.
    to_b, to_a : ndarray
        The square matrices that whiten β and α: ``b = to_b @ beta`` and ``a = to_a @ alpha``.
    """

    coefficient: Array
    to_b: Array
    to_a: Array

    @classmethod
    def of(cls, design: LagDesign, factor: Array) -> "WhitenedMoments":
        regression = Johansen.on_factor(design, factor).regression
        to_a = t(divide_upper(np.eye(design.n_series), regression.residual_factor))
        return cls(regression.whitened, regression.regressor_factor, to_a)

    @property
    def transposed(self) -> "WhitenedMoments":
        """The same moments, with the roles of α and β exchanged."""
        return WhitenedMoments(t(self.coefficient), self.to_a, self.to_b)

    def loss(self, b: Array, a: Array, samples: Array) -> tuple[Array, Array, Array]:
        """The loss and its gradients by b and by a. `samples` says which W each pair meets."""
        # Clipping gives a far-off trial step a large loss, without making the moments singular.
        gap = (self.coefficient[samples] - b @ t(a)).clip(-1e6, 1e6)
        moments = np.eye(gap.shape[-1]) + t(gap) @ gap
        gradient = -2 * np.linalg.solve(moments, t(gap))
        return np.linalg.slogdet(moments)[1], t(gradient) @ a, gradient @ b
