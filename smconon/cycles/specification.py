"""The specification of a common-cycle model, and its estimate on the data."""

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
    """A linear VECM with its data, and the form and delay of its common cycles."""

    VECTOR = "cofeature vector"
    COMMON = "common cycle"

    weak: bool
    delay: int

    @cached_property
    def system(self) -> CycleSystem:
        """The model without its data, which can be estimated on any stack of samples."""
        return CycleSystem(**vars(self.cointegration), weak=self.weak, delay=self.delay)

    @property
    def counts(self) -> range:
        """The numbers of cofeature vectors that the form allows, besides none."""
        most = self.data.n if self.weak else self.data.n - self.coint_rank
        return range(1, most + 1)

    @property
    def n_by_construction(self) -> int:
        """The number of vectors that exist only because there are fewer regressors than series."""
        return max(self.data.n - self.system.n_regressors, 0)

    def span(self, vectors: Array) -> Span:
        return Span(vectors, self.change_scales)


@storable("cycles_estimate")
@dataclass(frozen=True, kw_only=True)
class CycleEstimate(LinearEstimate):
    """The estimate on the data, whose `space` is that of the cofeature vectors.

    `iterations` counts the joint method's switches between β and τ.
    """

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
    """Estimate the model on its data, and warn if the joint method does not converge.

    The estimate is normalised on the same series as `like`. Without that, its normalisation is
    left to `normalized_estimate`.
    """
    # If more vectors exist by construction than were asked for, any `count` of them will do.
    is_unique = spec.is_unique(count)
    width = count if is_unique else spec.n_by_construction
    fit = joint.estimate(spec.system, spec.vecm.factor[None], width, is_joint, restriction)
    if not fit.converged[0]:
        # A test of the long run is joint even after a two-step fit, and has no method to change.
        user_chose_joint = like is None or like.joint
        cure = (
            "a lower coint_rank, or method='two-step'" if user_chose_joint else "a lower coint_rank"
        )
        warn(
            f"The joint estimate had not converged after {joint.MAX_ITERATIONS} iterations. "
            f"β may be weakly identified: try {cure}.",
            EstimationWarning,
        )
    space = fit.tau[0] if is_unique else any_subspace(fit.tau[0], spec.data.scales, count)
    result = CycleEstimate(
        space=space,
        rows=[],
        restriction=restriction,
        values=None if restriction is None else fit.values[0],
        beta=fit.beta[0],
        beta_rows=[] if like is None else like.beta_rows,
        alpha=None if fit.alpha is None else fit.alpha[0],
        long_run_values=np.empty(0) if fit.long_run_values is None else fit.long_run_values[0],
        joint=is_joint,
        iterations=int(fit.iterations[0]),
        converged=bool(fit.converged[0]),
    )
    if like is None:
        return result
    return result.normalized_like(like.rows, like.rows_are_named, spec)
