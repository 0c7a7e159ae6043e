"""How p-values are found: the keywords that every fit and test shares."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from smconon.inference.distributions import Distribution, Scaled, Simulated
from smconon.inference.engine import Experiment, floats_kept, replicate
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome, OutcomeKey
from smconon.inputs import limits, options
from smconon.inputs.warnings import InferenceWarning, SmcononWarning, warn
from smconon.numerics.linalg import Array
from smconon.storage.records import storable


class SharedOptions(TypedDict, total=False):
    """The keywords that every `fit` takes alike."""

    reps: int
    rng: int | np.random.Generator | None
    signif: float
    n_jobs: int
    progress: bool


class InferenceOptions(SharedOptions, total=False):
    """The keywords of `fit` that every test takes too."""

    inference: str | None


DEFAULTS = SharedOptions(reps=999, rng=0, signif=0.05, n_jobs=1, progress=True)


@storable("settings")
@dataclass(frozen=True)
class Settings:
    """The inference that a fit or a test was asked for.

    Attributes
    ----------
    outcomes : dict
        Those of the tests already run under these settings, so that `summary` repeats none.
    """

    inference: str
    reps: int = DEFAULTS["reps"]
    seed: int = 0
    signif: float = DEFAULTS["signif"]
    n_jobs: int = 1
    progress: bool = True
    outcomes: dict[OutcomeKey, Outcome] = field(default_factory=dict, compare=False, repr=False)

    def updated(self, given: Mapping[str, Any], methods: Collection[str]) -> "Settings":
        """These settings, overridden by a call's keywords."""
        options.known_keywords(given, ["inference", *DEFAULTS])
        inference = given.get("inference")
        new = Settings(
            options.one_of(
                "inference", self.inference if inference is None else inference, methods
            ),
            options.whole_number("reps", given["reps"], 1) if "reps" in given else self.reps,
            options.seed_from(given.get("rng", self.seed)),
            options.probability("signif", given.get("signif", self.signif)),
            checked_jobs(given.get("n_jobs", self.n_jobs)),
            options.flag("progress", given.get("progress", self.progress)),
        )
        # Workers and progress bars change no number, so the outcomes still hold.
        same = replace(new, n_jobs=self.n_jobs, progress=self.progress) == self
        return replace(new, outcomes=self.outcomes) if same else new

    def remember(self, key: OutcomeKey, run_test: Callable[[], Outcome]) -> Outcome:
        """The outcome that is kept under `key`. The test is run only if there is none yet."""
        if key not in self.outcomes:
            self.outcomes[key] = run_test()
        return self.outcomes[key]

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords of `fit` that give these settings."""
        return {
            "inference": self.inference,
            "reps": self.reps,
            "rng": self.seed,
            "signif": self.signif,
            "n_jobs": self.n_jobs,
            "progress": self.progress,
        }

    @property
    def simulates(self) -> bool:
        return self.inference != "asymptotic"

    def run(self, experiment: Experiment) -> Array:
        """The experiment's statistics, (reps, width), with a warning if any failed."""
        what = f"A run of reps={self.reps:,}"
        limits.check_memory(floats_kept(experiment, self.reps), what, "Ask for fewer.")
        draws = replicate(experiment, self.reps, self.seed, self.n_jobs, self.progress)
        failed = int(np.isnan(draws[:, 0]).sum())
        if failed:
            warn(failure_note(failed, self.reps), InferenceWarning)
        draws.flags.writeable = False
        return draws

    def compare_with_null(
        self,
        statistic: float,
        df: float,
        limit: Distribution | None,
        draws: Array | None = None,
        left_tail: bool = False,
    ) -> Outcome:
        """Find a statistic's p-value and critical value.

        They come from its simulated `draws`, or without those from its asymptotic distribution,
        `limit`. With inference="bartlett" they come from the limit, scaled to the draws' mean.
        """
        outcome = Outcome(float(statistic), df, draws=draws)
        if limit is not None:
            outcome = replace(outcome, pvalue_asymptotic=limit.pvalue(outcome.statistic))
        if draws is None:
            assert limit is not None
            return self._with_pvalue(outcome, limit)

        simulated = Simulated(draws, left_tail)
        notes = [failure_note(outcome.failed, self.reps)] if outcome.failed else []
        if self.inference == "bartlett" and limit is not None and outcome.failed < len(draws):
            factor = simulated.mean / limit.mean
            outcome = replace(outcome, notes=notes, extra={"bartlett_factor": factor})
            return self._with_pvalue(outcome, Scaled(limit, factor))

        if self.signif * (self.reps + 1) < 1 - 1e-9:
            warn(
                f"With reps={self.reps} no p-value can fall to signif={self.signif}. "
                f"Use reps={math.ceil(1 / self.signif) - 1} or more.",
                InferenceWarning,
            )
        elif outcome.failed:
            notes += self._undecided(outcome.statistic, simulated)
        return self._with_pvalue(replace(outcome, notes=notes), simulated)

    def cut_off(self, signif: float, limit: Distribution, draws: Array | None) -> float:
        """The critical value for an interval, which rests on the replications that did not fail."""
        if draws is not None:
            draws = draws[~np.isnan(draws)]
        at_level = replace(self, signif=signif)
        return at_level.compare_with_null(0.0, math.nan, limit, draws).critical_value

    def _with_pvalue(self, outcome: Outcome, null: Distribution) -> Outcome:
        critical_value = null.critical_value(self.signif)
        return replace(
            outcome, critical_value=critical_value, pvalue=null.pvalue(outcome.statistic)
        )

    def _undecided(self, statistic: float, null: Simulated) -> list[str]:
        """A caution if only the failed replications keep the test from rejecting."""
        sound = replace(null, draws=null.draws[~np.isnan(null.draws)])
        pvalue = sound.pvalue(statistic)
        if null.pvalue(statistic) <= self.signif or (len(sound.draws) and pvalue > self.signif):
            return []
        others = f"The others give p = {pvalue:.4f}" if len(sound.draws) else "No others are left"
        return [
            Caution(
                f"the test is undecided, since only its {len(null.draws) - len(sound.draws)} "
                f"failed replications keep it from rejecting. {others}."
            )
        ]


def interval_signif(alpha: float | None, given: Mapping[str, Any]) -> float:
    """One less an interval's level, which a call may give as `alpha` or as `signif`."""
    signif = given.get("signif", DEFAULTS["signif"])
    if alpha is None:
        return options.probability("signif", signif)
    if "signif" in given and signif != alpha:
        warn(f"signif={signif} is ignored beside alpha={alpha}. Give one of them.", SmcononWarning)
    return options.probability("alpha", alpha)


def for_bootstrap_bands(given: Mapping[str, Any], alpha: float | None = None) -> dict[str, Any]:
    """A call's keywords for bands that only the bootstrap gives, with their level as `signif`."""
    if given.get("inference") in ("asymptotic", "bartlett"):
        warn(
            f"inference={given['inference']!r} is ignored: these intervals always come from the "
            "bootstrap. Leave it out.",
            InferenceWarning,
        )
    return {**given, "signif": interval_signif(alpha, given)}


def for_bootstrap_test(given: Mapping[str, Any]) -> dict[str, Any]:
    """A call's keywords for a test whose statistic has no asymptotic distribution."""
    if given.get("inference") in ("asymptotic", "bartlett"):
        warn(
            f"inference={given['inference']!r} is ignored: this statistic has no asymptotic "
            "distribution here. Leave it out.",
            InferenceWarning,
        )
    elif given.get("inference") is not None:
        return dict(given)
    return {**given, "inference": "bootstrap"}


def checked_jobs(n_jobs: Any) -> int:
    if not isinstance(n_jobs, int | np.integer) or isinstance(n_jobs, bool) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a count of workers, or -1 for all, not {n_jobs!r}.")
    return int(n_jobs)


def failure_note(failed: int, reps: int) -> str:
    return (
        f"{failed} of {reps} replications failed, by overflow or a singular sample. A bootstrap "
        "p-value counts them as more extreme than the data, so it errs on the high side; a "
        "Bartlett factor or an interval rests on the others."
    )
