"""The specification of the induced-order model."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from smconon.base.specification import Specification
from smconon.hypotheses.normalize import Span
from smconon.induced.statistics import index_weights
from smconon.numerics.linalg import Array


@dataclass(frozen=True)
class InducedOrderSpecification(Specification):
    """The data's ranks, and the choices that define the test.

    Attributes
    ----------
    ranks : ndarray, (n, nobs)
        The centred mid-ranks of each series.
    statistic : {"ks", "cvm"}
        The statistic that decides the test.
    drift : bool
        Whether the series may drift under the null.
    fixed_weights : ndarray, (n - 1,), optional
        The index's weights under a hypothesis. They hold in the data and in every simulated sample.
    """

    INFERENCE: ClassVar[dict[str, str]] = {
        "bootstrap": "Small statistics reject. P-values are from simulated walks with the data's "
        "correlation, persistence and leads, and any drift that is allowed ({reps} replications, "
        "seed {seed}). The paper's p-value stands beside them as asymptotic.",
        "asymptotic": "Small statistics reject. P-values are from the paper's null, independent "
        "driftless random walks, simulated at this sample's length.",
    }
    VECTOR = "monotone relation"
    COMMON = "stochastic trend"

    ranks: Array
    statistic: str
    drift: bool
    fixed_weights: Array | None = None

    @cached_property
    def weights(self) -> Array:
        """The weights, (n - 1,), of the other series' ranks in the index that orders the first."""
        if self.fixed_weights is None:
            return index_weights(self.ranks)
        return self.fixed_weights

    @property
    def combined(self) -> Array:
        return self.ranks.T / len(self.data.series)

    def span(self, vectors: Array) -> Span:
        # All ranks have the same spread.
        return Span(vectors, np.ones(self.data.n))
