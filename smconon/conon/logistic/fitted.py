"""The logistic model at its slope and location: a co-non-linear model with g(z)·[1, y] as terms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from smconon.conon.fitted import FittedNonLinear
from smconon.conon.logistic.grid import screen_of_replication
from smconon.conon.logistic.likelihood import (
    LOCATION,
    MAX_SLOPE,
    SLOPE,
    TIE,
    LogisticLikelihood,
    RestrictionStatistic,
    SearchOptions,
)
from smconon.conon.logistic.profile import TransitionProfile
from smconon.conon.logistic.search import coarse_grid, pattern_search
from smconon.conon.specification import CoNonLinearSpecification, estimate, with_terms
from smconon.conon.terms.builtin import LogisticTerms, TransitionVariable
from smconon.hypotheses.restriction import Restriction
from smconon.inference.engine import Experiment
from smconon.inference.outcomes import Outcome, OutcomeKey
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.dates.labels import place
from smconon.inputs.dates.spellings import is_dated
from smconon.inputs.warnings import EstimationWarning, warn
from smconon.numerics.design import LagDesign
from smconon.numerics.linalg import Array, hstack, triangular, vstack
from smconon.numerics.recursion import gap_path
from smconon.vecm.fits.parameters import Block, Parameters

# A replication's search holds about so many copies of the design in memory.
_SEARCH_COPIES = 12
# A path has exploded once a change is so many times the largest in the data.
_RUNAWAY = 20
# For a standardised variable, g then rises from 0.05 to 0.95 over two standard deviations.
_MODERATE_SLOPE = 3.0
_LEAST_SHARED_REPS = 199
# A location in words is right to this share of its variable's standard deviation.
_ROUNDING = 0.01


@dataclass(frozen=True)
class FittedLogistic(FittedNonLinear):
    """The estimates that follow from a slope and a location, and their bootstrap."""

    options: SearchOptions

    @classmethod
    def at(
        cls,
        spec: CoNonLinearSpecification,
        terms: LogisticTerms,
        options: SearchOptions,
        rows: list[int],
        rows_are_named: bool,
        restriction: Restriction | None,
    ) -> "FittedLogistic":
        """Estimate `spec` with these terms, and a relation normalised on each of `rows`."""
        terms = replace(terms, tie=TIE * terms.transition(spec.vecm.history).std())
        vecm = with_terms(spec.vecm, terms)
        spec = CoNonLinearSpecification(spec.data, vecm, "logistic", terms, [], [terms.transition])
        unnormalized = estimate(spec, len(rows), restriction)
        return cls(spec, unnormalized.normalized_like(rows, rows_are_named, spec), options)

    def moved_to(self, point: Array, restriction: Restriction | None) -> "FittedLogistic":
        """The same model, estimated at another point and under any restriction."""
        slope, location = self.likelihood.reported(point)
        terms = replace(self.terms, slope=slope, location=location)
        rows = self.estimate.rows
        return self.at(
            self.spec, terms, self.options, rows, self.estimate.rows_are_named, restriction
        )

    @property
    def terms(self) -> LogisticTerms:
        assert isinstance(self.spec.terms, LogisticTerms)
        return self.spec.terms

    @property
    def variable(self) -> TransitionVariable:
        return self.terms.transition

    @cached_property
    def z(self) -> Array:
        """The transition variable on each date, (nobs,)."""
        return self.variable(self.vecm.history)

    @cached_property
    def g(self) -> Array:
        """g(z) on each date, (nobs,)."""
        return self.terms.g(self.vecm.history)

    @property
    def is_threshold(self) -> bool:
        return bool(self.terms.slope * self.z.std() > MAX_SLOPE * (1 - 1e-3))

    def location_in_words(self, digits: int = 4) -> str:
        is_zero = abs(self.terms.location) <= self.terms.tie
        words = "0" if is_zero else self._rounded_location(digits)
        date = self.date_at(self.terms.location)
        return words if date is None else f"{words} ({date})"

    def _rounded_location(self, least_digits: int) -> str:
        """With as many more digits as it takes to leave every date in its regime."""
        location = self.terms.location
        is_high = self.z > location + self.terms.tie
        magnitude = math.floor(math.log10(abs(location)))
        # A count of dates, or a level in the thousands, keeps all its whole digits.
        for digits in range(max(least_digits, magnitude + 1), 17):
            unit = 10.0 ** (magnitude + 1 - digits)
            nearest = round(location / unit) * unit
            # A threshold is one of the values of z, and rounding it down would move that date.
            for value in (nearest, nearest + unit):
                is_near = abs(value - location) <= _ROUNDING * self.z.std()
                if is_near and np.array_equal(self.z > value + self.terms.tie, is_high):
                    return f"{value:.{digits}g}"
        return repr(location)

    def date_at(self, location: float) -> str | None:
        """The last date of the low regime, if the variable is time and the rows have dates."""
        index = self.vecm.data.index
        if self.variable.is_time and is_dated(index) and 1 <= location <= len(index):
            return place(index, int(location) - 1)
        return None

    def regime_label(self, regime: str) -> str:
        """The dates of the "low" or the "high" regime, as in "D(a) above 0"."""
        side = "above" if regime == "high" else "up to"
        return f"{self.variable.name} {side} {self.location_in_words(digits=3)}"

    @cached_property
    def likelihood(self) -> LogisticLikelihood:
        """The likelihood of the data, as a stack of one sample."""
        levels = self.vecm.data.series[None]
        return LogisticLikelihood(
            self.vecm.design, self.variable, self.estimate.count, levels, self.options
        )

    @cached_property
    def profile(self) -> TransitionProfile:
        return TransitionProfile(self.likelihood, self.terms.slope, self.terms.location)

    def profile_draws(self, settings: Settings) -> list[Array]:
        """For each of two processes, the ratios, (replications, 2), at its own slope and location.

        The first is this fit. But the search that found it also fits noise, as a rule with a sharp
        step, so its samples pin the transition down too well. The second has a moderate
        transition at the median, which owes nothing to that search. They share the replications.
        """
        central = np.array([np.log(_MODERATE_SLOPE), np.median(self.likelihood.standard_z)])
        second = self.moved_to(self.likelihood.clip(central[None, None])[0, 0], None)
        reps = max(settings.reps // 2, min(settings.reps, _LEAST_SHARED_REPS))
        shared = replace(settings, reps=reps)

        def simulate(fit: FittedLogistic) -> Outcome:
            return Outcome(draws=shared.run(fit.profile_experiment()))

        outcomes = [
            settings.remember(
                OutcomeKey("profile", self.estimate.count, (name,)), partial(simulate, fit)
            )
            for name, fit in {"fitted": self, "central": second}.items()
        ]
        return [outcome.draws for outcome in outcomes if outcome.draws is not None]

    def profile_experiment(self) -> Experiment:
        def ratios(levels: Array) -> Array:
            # A sample that explodes says nothing of the data, and counts as failed.
            is_sound = self._is_bounded(levels).all(axis=(1, 2))
            found = np.full((len(levels), 2), np.nan)
            if is_sound.any():
                likelihood = self.fast_likelihood(levels[is_sound])
                points = self.starting_points(likelihood)[:, 0]
                for i in np.flatnonzero(likelihood.has_both_regimes).tolist():
                    both = screen_of_replication(likelihood, i).profile_ratios(points[i])
                    found[np.flatnonzero(is_sound)[i]] = both
            return found

        experiment = self.process().experiment(ratios, width=2)
        return replace(experiment, floats=self.search_floats, together=64)

    def regime(self, weight: float) -> Array:
        """The coefficients with g held at `weight`, leaving out the constant that g adds."""
        design = self.vecm.design
        coefs = self.coefs.copy()
        coefs[design.levels] += weight * coefs[design.terms][1:]
        return coefs

    @property
    def _mean_weight(self) -> float:
        # An outside transition variable may run on past the sample, so the rows are limited.
        history = self.vecm.history
        return float(self.terms.g(history, slice(len(history))).mean())

    def process(self) -> WildBootstrap:
        # The bootstrap checks its linear part for explosive roots. So that part is the average
        # regime, and the feedback is the departure from it.
        design = self.vecm.design
        terms = self.terms
        mean_weight = self._mean_weight
        theta = self.coefs[design.terms]

        def feedback(row: int, history: Array) -> Array:
            average = mean_weight * (history[:, : design.n_series] @ theta[1:])
            return terms.effect(history, row, theta) - average

        series = self.vecm.data.series
        return WildBootstrap(design, self.regime(mean_weight), series, self.resid, feedback)

    @cached_property
    def parameters(self) -> Parameters:
        """The parameters, with standard errors that allow for the estimated slope and location.

        As in a Gauss-Newton regression, the derivatives of the terms join the regressors. A
        threshold is estimated so precisely that its error is left out.
        """
        given_transition = super().parameters
        axes = [] if self.is_threshold else self.options.free_axes
        design = self.vecm.design
        rows = self.estimate.rows

        def implied(values: dict[str, Array]) -> dict[str, Array]:
            matrices = given_transition.implied(values)
            coefs = matrices["coefs"]
            theta = coefs[..., design.terms, :]
            # Each relation has a coefficient of 1 on its own row, and 0 on the others' rows.
            low = coefs[..., design.levels, :][..., rows, :]
            difference = theta[..., 1:, :][..., rows, :]
            speeds = np.stack([low, low + difference, difference], axis=-3)
            # A small step in either parameter gives its derivatives the coefficients step·Θ.
            of_steps = [values["transition"][..., :, [i]] * theta for i in range(len(axes))]
            return matrices | {"coefs": vstack(coefs, *of_steps), "speeds": speeds}

        names = [["slope", "location"][axis] for axis in axes]
        block = Block.with_free_rows(np.zeros((1, len(axes))), ["step"], names)
        columns = self.vecm.columns()
        derivatives = [self._derivative(axis)[:, None] * columns[:, design.terms] for axis in axes]
        return replace(
            given_transition,
            blocks=given_transition.blocks | {"transition": block},
            implied=implied,
            regressor_factor=triangular(hstack(columns[:, : design.terms.stop], *derivatives)),
        )

    def _derivative(self, axis: int) -> Array:
        """That of log g on each date, by the log of the slope or by the location."""
        by_location = -self.terms.slope * (1 - self.g)
        return {SLOPE: by_location * (self.terms.location - self.z), LOCATION: by_location}[axis]

    def gap_paths(self, weight: float) -> list[Array]:
        """For each relation, the share of a gap that is left by period, with g held at `weight`."""
        var_coefs = self.vecm.design.var_coefs(self.regime(weight))
        n = self.vecm.data.n
        relations = self.estimate.vectors(self.spec)[:n]
        # The gap opens in the relation's own series, and no series has just changed.
        gaps = np.eye(n)[self.estimate.rows]
        limit = self.vecm.design.nobs
        return [gap_path(var_coefs, *pair, limit) for pair in zip(gaps, relations.T, strict=True)]

    @property
    def instability(self) -> str | None:
        """A sentence on the largest root, if either regime has one above 1."""
        root = max(abs(self.roots(self.regime(weight))[0]) for weight in (0, 1))
        if root <= 1:
            return None
        return f"The fitted system is unstable: one of its regimes has a root of {root:.4f}."

    def _is_bounded(self, paths: Array, shock: float = 1.0) -> Array:
        """Whether each change in the levels (paths, steps, n) is of a size that the data allow."""
        largest = np.abs(np.diff(self.vecm.data.series, axis=0)).max(axis=0)
        return np.abs(np.diff(paths, axis=1)) <= _RUNAWAY * max(abs(shock), 1) * largest

    def warn_of_runaways(self, paths: Array, shock: float = 1.0) -> list[str]:
        """Warn if any levels (paths, steps, n) explode after such a shock, and return the text."""
        bounded = self._is_bounded(paths, shock)
        if bounded.all():
            return []
        first = bounded.all(axis=(0, 2)).argmin() + 1
        count = (~bounded.all(axis=(1, 2))).sum()
        caution = (
            f"The fitted system is unstable: {count:,} of {len(paths):,} simulated paths explode, "
            f"the first by step {first}, so their mean is unreliable from about there. Use fewer "
            "steps, or a forecast's intervals."
        )
        warn(caution, EstimationWarning)
        return [caution]

    def fast_likelihood(self, levels: Array, design: LagDesign | None = None) -> LogisticLikelihood:
        """This model's likelihood for a stack of replications, (samples, rows, n)."""
        design = design or self.vecm.design
        return LogisticLikelihood(
            design, self.variable, self.estimate.count, levels, self.options, fast=True
        )

    @property
    def restriction_statistic(self) -> RestrictionStatistic | None:
        """The likelihood ratio of this fit's restriction, if it has one, for a search to use."""
        restriction, _ = self.estimate.centred()
        if restriction is None:
            return None
        return partial(self.spec.system.restriction_statistic, restriction=restriction, fast=True)

    def starting_points(self, likelihood: LogisticLikelihood) -> Array:
        """This fit's slope and location as a point in each replication, (samples, 1, 2)."""
        points = likelihood.standardised(self.terms.slope, self.terms.location)
        return likelihood.clip(points[:, None])

    def refit(self, likelihood: LogisticLikelihood) -> tuple[Array, Array]:
        """Each replication's best point without any restriction, and its log-likelihood."""
        if self.options.threshold:
            points = self.starting_points(likelihood)
            is_finite = np.isfinite(likelihood.columns).all(axis=(1, 2))
            for i in np.flatnonzero(is_finite & likelihood.has_both_regimes).tolist():
                points[i, 0], _ = screen_of_replication(likelihood, i).highest()
            return points, likelihood.loglike(points)[:, 0]
        starts = np.concatenate([self.starting_points(likelihood), coarse_grid(likelihood)], axis=1)
        return pattern_search(likelihood, starts, rounds=4)

    @property
    def search_floats(self) -> int:
        """About how many numbers one replication's search holds in memory."""
        return _SEARCH_COPIES * self.vecm.design.nobs * self.vecm.design.width
