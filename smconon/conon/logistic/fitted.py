"""The logistic model at its slope and location: a co-non-linear model with g(z)·[1, y] as terms."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from smconon.conon.fitted import FittedNonLinear
from smconon.conon.logistic.likelihood import MAX_SLOPE, LogisticModel
from smconon.conon.logistic.refitting import LogisticStack
from smconon.conon.specification import CoNonLinearSpecification, estimate, with_terms
from smconon.conon.terms.builtin import LogisticTerms, TransitionVariable
from smconon.hypotheses.restriction import Restriction
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.linalg import Array, hstack, triangular, vstack
from smconon.vecm.fits.parameters import Block, Parameters
from smconon.vecm.testing.bootstrap import Statistic, bootstrap_test

# What a replication's search holds in memory, in designs.
SEARCH_COPIES = 12
# A path has exploded once a change is so many times the largest in the data.
_RUNAWAY = 20


class FittedLogistic(FittedNonLinear):
    @classmethod
    def at(
        cls,
        spec: CoNonLinearSpecification,
        terms: LogisticTerms,
        rows: list[int],
        rows_are_named: bool,
        restriction: Restriction | None,
    ) -> "FittedLogistic":
        vecm = with_terms(spec.vecm, terms)
        spec = CoNonLinearSpecification(spec.data, vecm, "logistic", terms, [], terms.transition)
        found = estimate(spec, len(rows), restriction)
        return cls(spec, found.normalized_like(rows, rows_are_named, spec))

    @property
    def terms(self) -> LogisticTerms:
        assert isinstance(self.spec.terms, LogisticTerms)
        return self.spec.terms

    @property
    def variable(self) -> TransitionVariable:
        return self.terms.transition

    @cached_property
    def z(self) -> Array:
        return self.variable(self.vecm.history)

    @cached_property
    def weights(self) -> Array:
        return self.terms.weights(self.vecm.history)

    @property
    def is_threshold(self) -> bool:
        return bool(self.terms.slope * self.z.std() > MAX_SLOPE * (1 - 1e-3))

    @cached_property
    def likelihood(self) -> LogisticModel:
        design, found = self.vecm.design, self.estimate
        return LogisticModel(design, self.vecm.data.series, self.variable, found.count)

    def regime(self, weight: float) -> Array:
        """The coefficients with g held at `weight`, but for the constant that it adds."""
        design, coefs = self.vecm.design, self.coefs.copy()
        coefs[design.levels] += weight * coefs[design.terms][1:]
        return coefs

    @property
    def _mean_weight(self) -> float:
        # Only the sample's rows, since the transition variable may run on past them.
        history = self.vecm.history
        return float(self.terms.weights(history, slice(len(history))).mean())

    def process(self) -> WildBootstrap:
        # The linear part is the average regime's, which is the one to judge for explosive roots.
        design, mean, terms = self.vecm.design, self._mean_weight, self.terms
        theta = self.coefs[design.terms]

        def feedback(row: int, history: Array) -> Array:
            average = mean * (history[:, : design.n_series] @ theta[1:])
            return terms.effect(history, row, theta) - average

        series = self.vecm.data.series
        return WildBootstrap(design, self.regime(mean), series, self.resid, feedback)

    @cached_property
    def parameters(self) -> Parameters:
        """With the errors of the slope and location. A threshold's are too small to count."""
        given, design = super().parameters, self.vecm.design
        if self.is_threshold:
            return given
        columns, g = self.vecm.columns(), self.weights[:, None]
        by_location = -self.terms.slope * (1 - g) * columns[:, design.terms]
        by_log_slope = by_location * (self.terms.location - self.z[:, None])
        regressors = triangular(hstack(columns[:, : design.terms.stop], by_log_slope, by_location))

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            matrices, steps = given.implied(values), values["transition"]
            theta = matrices["coefs"][..., design.terms, :]
            moves = (steps[..., :, [i]] * theta for i in range(2))
            return matrices | {"coefs": vstack(matrices["coefs"], *moves)}

        block = Block.with_free_rows(np.zeros((1, 2)), ["step"], ["slope", "location"])
        blocks = given.blocks | {"transition": block}
        return replace(given, blocks=blocks, implied=implied, regressor_factor=regressors)

    @property
    def instability(self) -> str | None:
        """A sentence that says so, if either regime has a root above 1."""
        root = max(abs(self.roots(self.regime(weight))[0]) for weight in (0, 1))
        if root <= 1:
            return None
        return f"The fitted system is unstable: one of its regimes has a root of {root:.4f}."

    def warn_of_runaways(self, paths: Array, shock: float = 1.0) -> list[str]:
        """Warn if any levels (paths, steps, n) explode after such a shock, and return the text."""
        largest = np.abs(np.diff(self.vecm.data.series, axis=0)).max(axis=0)
        tame = np.abs(np.diff(paths, axis=1)) <= _RUNAWAY * max(abs(shock), 1) * largest
        if tame.all():
            return []
        first = tame.all(axis=(0, 2)).argmin() + 1
        count = (~tame.all(axis=(1, 2))).sum()
        caution = (
            f"The fitted system is unstable: {count:,} of {len(paths):,} simulated paths explode, "
            f"the first by step {first}, so their mean is unreliable from about there. Use fewer "
            "steps, or a forecast's intervals."
        )
        warn(caution, EstimationWarning)
        return [caution]

    def stack(self, levels: Array) -> LogisticStack:
        return LogisticStack(self.spec.system, self.variable, self.estimate.count, levels)

    def refit(self, stack: LogisticStack) -> tuple[Array, Array]:
        """Each replication's best point without any restriction, and its cost."""
        own = stack.standardised(self.terms.slope, self.terms.location)
        return stack.climb(np.concatenate([own, stack.grid()], axis=1), None, 4)

    def restricted(self, restriction: Restriction) -> "FittedLogistic":
        """The fit under a hypothesis, from each peak of this one's likelihood."""
        normalization = self.estimate.rows, self.estimate.rows_are_named
        here = FittedLogistic.at(self.spec, self.terms, *normalization, restriction)
        own = self.likelihood.standardised(self.terms.slope, self.terms.location)
        starts = np.vstack([own, self.likelihood.peaks(np.inf)])[:, None]
        stack = self.stack(np.repeat(self.vecm.data.series[None], len(starts), axis=0))
        points, costs = stack.climb(starts, here.estimate.centred()[0], 40)
        # Among equals, this fit's own transition comes first.
        best = (costs <= costs.min() + 1e-8).argmax()
        slope, location = (float(x[best]) for x in stack.in_user_units(points))
        terms = replace(self.terms, slope=slope, location=location)
        return FittedLogistic.at(self.spec, terms, *normalization, restriction)

    def test_against(self, free: "FittedLogistic", settings: Settings) -> Outcome:
        """The likelihood ratio of this restricted fit. Both sides search for their transition."""
        restriction, design = self.estimate.centred()[0], self.vecm.design
        assert restriction is not None

        def replicates(levels: Array) -> Array:
            stack = self.stack(levels)
            point, wide = self.refit(stack)
            own = stack.standardised(self.terms.slope, self.terms.location)
            point, narrow = stack.climb(np.concatenate([point, own], axis=1), restriction, 2)
            return narrow - np.minimum(wide, stack.cost(point, None)[:, 0])

        value = Statistic(
            max(2 * (free.llf - self.llf), 0), restriction.df, chi_square(restriction.df)
        )
        floats = SEARCH_COPIES * design.nobs * design.width
        return bootstrap_test([value], self.process, replicates, settings, floats, together=64)
