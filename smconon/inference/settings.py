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
        Those already reached under these settings, so that `summary` repeats no simulation.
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

    def remember(self, key: OutcomeKey, reach: Callable[[], Outcome]) -> Outcome:
        if key not in self.outcomes:
            self.outcomes[key] = reach()
        return self.outcomes[key]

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
        """Refer a statistic to its simulated `draws`, or without them to its `limit`."""
        statistic, null = float(statistic), limit
        outcome = Outcome(statistic, df, draws=draws)
        notes = [failure_note(outcome.failed, self.reps)] if outcome.failed else []
        if draws is not None:
            null = Simulated(draws, left_tail)
            if self.inference == "bartlett" and limit and outcome.failed < len(draws):
                factor = null.mean / limit.mean
                null = Scaled(limit, factor)
                outcome = replace(outcome, extra={"bartlett_factor": factor})
            elif self.signif * (self.reps + 1) < 1 - 1e-9:
                warn(
                    f"With reps={self.reps} no p-value can fall to signif={self.signif}. "
                    f"Use reps={math.ceil(1 / self.signif) - 1} or more.",
                    InferenceWarning,
                )
            elif outcome.failed:
                notes += self._undecided(statistic, Simulated(draws, left_tail))
        assert null is not None
        return replace(
            outcome,
            critical_value=null.critical_value(self.signif),
            pvalue=null.pvalue(statistic),
            pvalue_asymptotic=math.nan if limit is None else limit.pvalue(statistic),
            notes=notes,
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
