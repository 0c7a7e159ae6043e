"""What a common-cycle model asks, and what its fit finds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smconon.cycles import joint
from smconon.cycles.estimation import CycleSystem
from smconon.hypotheses.normalize import Span, any_subspace
from smconon.hypotheses.restriction import Restriction
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array
from smconon.storage.records import storable
from smconon.vecm.fits.linear import LinearEstimate, LinearSpecification


@dataclass(frozen=True)
class CycleSpecification(LinearSpecification):
    VECTOR = "cofeature vector"
    COMMON = "common cycle"

    weak: bool
    delay: int

    @cached_property
    def system(self) -> CycleSystem:
        return CycleSystem(**vars(self.cointegration), weak=self.weak, delay=self.delay)

    @property
    def counts(self) -> range:
        return range(1, self.data.n + 1 - (0 if self.weak else self.coint_rank))

    @property
    def n_by_construction(self) -> int:
        return max(self.data.n - self.system.n_regressors, 0)

    def span(self, vectors: Array) -> Span:
        return Span(vectors, self.change_scales)


@storable("cycles_estimate")
@dataclass(frozen=True, kw_only=True)
class CycleEstimate(LinearEstimate):
    """`iterations` counts the joint method's switches between β and τ."""

    joint: bool
    iterations: int
    converged: bool


def estimate(
    spec: CycleSpecification,
    count: int,
    is_joint: bool,
    restriction: Restriction | None = None,
    like: CycleEstimate | None = None,
) -> CycleEstimate:
    """The estimate, normalised `like` another or else not yet."""
    unique, scales = spec.is_unique(count), spec.data.scales
    width = count if unique else spec.n_by_construction
    fit = joint.estimate(spec.system, spec.vecm.factor[None], width, is_joint, restriction)
    if not fit.converged[0]:
        # A test of the long run is joint, whatever the fit was.
        was_asked = like is None or like.joint
        cure = "a lower coint_rank, or method='two-step'" if was_asked else "a lower coint_rank"
        warn(
            f"The joint estimate had not converged after {joint.MAX_ITERATIONS} iterations. "
            f"β may be weakly identified: try {cure}.",
            EstimationWarning,
        )
    space = fit.tau[0] if unique else any_subspace(fit.tau[0], scales, count)
    found = CycleEstimate(
        space,
        [],
        restriction,
        fit.values[0] if restriction else None,
        beta=fit.beta[0],
        beta_rows=[] if like is None else like.beta_rows,
        alpha=None if fit.alpha is None else fit.alpha[0],
        long_run_values=np.empty(0) if fit.long_run_values is None else fit.long_run_values[0],
        joint=is_joint,
        iterations=int(fit.iterations[0]),
        converged=bool(fit.converged[0]),
    )
    return found if like is None else found.normalized_like(like.rows, like.rows_are_named, spec)
