"""Profile-likelihood intervals for named parameters, with a cut-off from the bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from smconon.hypotheses.hypothesis import Hypothesis
from smconon.hypotheses.restriction import Shifts
from smconon.inference.distributions import chi_square
from smconon.inference.outcomes import Outcome, OutcomeKey
from smconon.inference.profiles import AcceptedSet, Profile
from smconon.inference.settings import Settings
from smconon.inference.tasks import run_tasks
from smconon.inference.wild import WildBootstrap
from smconon.numerics.linalg import Array
from smconon.numerics.spans import Effort
from smconon.vecm.unrestricted.regression import VecmRegression

# No 95% cut-off comes near this, so a parameter whose ratio ends above it is surely bounded.
_SURELY_REJECTED = 40.0


class SharedLikelihood(NamedTuple):
    """Named parameters that are estimated in one likelihood, and how to maximise it quickly.

    Attributes
    ----------
    hypotheses : list of Hypothesis
        Those in which the parameters are named.
    log_det : callable
        Maps a stack of factors to the least log det Ω of each, but for a constant. With `Shifts`,
        one parameter is held. Replications are searched "once", and copies of the data more widely.
    process : callable
        Gives the fitted process.
    factor : callable
        Maps a stack of samples from that process to their factors.
    """

    names: list[str]
    hypotheses: list[Hypothesis]
    log_det: Callable[[Array, Shifts | None, Effort], Array]
    process: Callable[[], WildBootstrap]
    factor: Callable[[Array], Array]


@dataclass(frozen=True)
class ParameterProfiles:
    """The profile of each named parameter of a fit.

    Attributes
    ----------
    estimates, errors : Series
        Those of the named parameters.
    """

    vecm: VecmRegression
    likelihoods: list[SharedLikelihood]
    estimates: pd.Series
    errors: pd.Series
    settings: Settings

    def ratio(self, name: str, value: float) -> float:
        """The likelihood ratio for one value, or NaN if that makes a hypothesis lose rank."""
        hypotheses = self._likelihood_of(name).hypotheses
        if not all(H.holding({name: value}).has_full_rank() for H in hypotheses):
            return np.nan
        return float(self._ratios(name, np.array([value]), "thorough")[0])

    def accepted(self, name: str, signif: float) -> AcceptedSet:
        """The values that the likelihood-ratio test accepts at this level."""
        task = partial(self._profile(name).accepted, self.cut_off(name, signif))
        # As a task, each parameter advances the progress bar.
        (accepted,) = run_tasks([task], [1], "parameters", progress=self.settings.progress)
        return accepted

    @cached_property
    def unbounded(self) -> dict[str, AcceptedSet]:
        """The 95% sets that reach infinity."""
        found = {}
        for name in self.estimates.index:
            ratio = self._profile(name).ratio_at_infinity()
            if ratio < _SURELY_REJECTED and ratio <= self.cut_off(name, 0.05):
                found[name] = self.accepted(name, 0.05)
        return found

    def cut_off(self, name: str, signif: float) -> float:
        """The critical value of the test that the parameter equals its estimate."""
        draws = self.draws(name) if self.settings.simulates else None
        return self.settings.cut_off(signif, chi_square(1), draws)

    def draws(self, name: str) -> Array | None:
        """The parameter's simulated ratios. The settings keep them, as they do a test's."""
        outcomes = self.settings.outcomes
        if self._key(name) not in outcomes:
            for each, ratios in self._bootstrap(self._likelihood_of(name)).items():
                outcomes[self._key(each)] = Outcome(draws=ratios)
        return outcomes[self._key(name)].draws

    def _key(self, name: str) -> OutcomeKey:
        # Fits under several hypotheses may share their settings, and the estimate tells them apart.
        return OutcomeKey("profile", len(self.estimates), (name, float(self.estimates[name])))

    def _likelihood_of(self, name: str) -> SharedLikelihood:
        return next(likelihood for likelihood in self.likelihoods if name in likelihood.names)

    def _bootstrap(self, likelihood: SharedLikelihood) -> dict[str, Array]:
        """Each parameter's likelihood ratios at its estimate, in samples from the fitted model."""

        def ratios(levels: Array) -> Array:
            factor = likelihood.factor(levels)
            at_estimate = [Shifts(name, np.zeros(len(factor))) for name in likelihood.names]
            log_dets = np.column_stack(
                [likelihood.log_det(factor, shifts, "once") for shifts in [None, *at_estimate]]
            )
            # A search with a parameter held may find a maximum that the free one missed.
            least = log_dets.min(axis=1, keepdims=True)
            return self.vecm.design.nobs * (log_dets[:, 1:] - least)

        experiment = likelihood.process().experiment(ratios, len(likelihood.names))
        # A search has many small steps, so more samples share each.
        draws = self.settings.run(replace(experiment, together=1000))
        return dict(zip(likelihood.names, draws.T, strict=True))

    def _profile(self, name: str) -> Profile:
        quick = partial(self._ratios, name, effort="quick")
        return Profile(self.estimates[name], self.errors[name], quick, partial(self.ratio, name))

    def _ratios(self, name: str, values: Array, effort: Effort) -> Array:
        """The data's likelihood ratios, with the parameter held at each of `values`."""
        likelihood = self._likelihood_of(name)
        copies = np.repeat(self.vecm.factor[None], len(values), axis=0)
        # Far from the estimate a search may overflow, and then counts as a rejection.
        with np.errstate(all="ignore"):
            held = likelihood.log_det(copies, Shifts(name, values - self.estimates[name]), effort)
        return self.vecm.design.nobs * (held - self._least_log_dets[name])

    @cached_property
    def _least_log_dets(self) -> dict[str, float]:
        """For each parameter, the value of its likelihood's `log_det` at the estimate."""
        least: dict[str, float] = {}
        for likelihood in self.likelihoods:
            at_estimate = Shifts(likelihood.names[0], np.zeros(1))
            (value,) = likelihood.log_det(self.vecm.factor[None], at_estimate, "thorough")
            least |= dict.fromkeys(likelihood.names, value)
        return least
