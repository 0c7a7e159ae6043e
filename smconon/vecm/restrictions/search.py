"""Maximum likelihood under restrictions on α and β, for a stack of samples.

`whitened` defines the loss that is minimised. The search is that of `by_span` where the hypothesis
allows it, and otherwise that of `by_theta`.
"""

from dataclasses import dataclass

import numpy as np

from smconon.hypotheses.long_run import LongRunRestrictions
from smconon.hypotheses.restriction import Shifts
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import (
    Array,
)
from smconon.numerics.spans import Effort, cheapest_span
from smconon.vecm.restrictions.by_span import SpanProblem, route_by_span, solve_for_span
from smconon.vecm.restrictions.by_theta import (
    least_loss_around,
    minimize_from_starts,
    starting_values,
)
from smconon.vecm.restrictions.whitened import LongRunSolution, WhitenedMoments


@dataclass(frozen=True)
class RestrictedCointegration:
    """The estimator under a hypothesis. Replications start from its solution on the data."""

    long_run: LongRunRestrictions
    design: LagDesign
    on_data: LongRunSolution

    @classmethod
    def of(
        cls, long_run: LongRunRestrictions, design: LagDesign, factor: Array
    ) -> "RestrictedCointegration":
        """Estimate α and β on the data, whose design has the triangular factor `factor`."""
        solution = _solve(long_run, WhitenedMoments.of(design, factor[None]), start=None)
        # Rebuilding α and β from θ makes each coefficient that the hypothesis fixes exact.
        theta = long_run.theta(solution.beta, solution.alpha, solution.values)
        beta, alpha = long_run.at(theta)
        return cls(long_run, design, solution._replace(beta=beta, alpha=alpha))

    def solve(self, factor: Array, fast: bool) -> LongRunSolution:
        """The estimate on the replications in `factor` if `fast`, or else that on the data."""
        if not fast:
            return self.on_data
        return _solve(self.long_run, WhitenedMoments.of(self.design, factor), self.on_data)

    def least_loss(self, factor: Array, shifts: Shifts | None, effort: Effort) -> Array:
        """Each sample's least loss, with any parameter in `shifts` held."""
        long_run = self.long_run
        start = self.on_data
        whitened = WhitenedMoments.of(self.design, factor)
        route = route_by_span(long_run, whitened)
        if route is None:
            return least_loss_around(long_run, whitened, whitened.loss, start, shifts, effort)
        matrix = start.beta if route.searched is long_run.beta else start.alpha
        restriction = route.searched.about(start.values[0], matrix[0]).shifted(shifts)
        problem = SpanProblem.of(route.whitened, route.other)
        family = restriction.family(problem.to_c)
        _, _, log_det = cheapest_span(problem.moments, family, long_run.rank, effort)
        return log_det + problem.constant


def _solve(
    long_run: LongRunRestrictions, whitened: WhitenedMoments, start: LongRunSolution | None
) -> LongRunSolution:
    """Minimise the loss by the simplest method that the hypothesis allows.

    `start` is None for the data. For replications it is the solution on the data.
    """
    route = route_by_span(long_run, whitened)
    if route is not None:
        solution = solve_for_span(*route, origin=None if start is None else start.searched[0])
        if route.searched is long_run.beta:
            return solution
        return solution._replace(beta=solution.alpha, alpha=solution.beta)
    if start is None:
        starts = starting_values(long_run, whitened)
        return minimize_from_starts(long_run, whitened, whitened.loss, starts, exact=True)
    theta = long_run.theta(start.beta, start.alpha, start.values)
    starts = np.tile(theta, (len(whitened.to_b), 1))[:, None]
    return minimize_from_starts(long_run, whitened, whitened.loss, starts, exact=False)
