"""Judging a statistic of an error-correction model, by its limit or the wild bootstrap."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from smconon.inference.distributions import Distribution
from smconon.inference.notes import Caution
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array


class Statistic(NamedTuple):
    """A value on the data. A second test of the same null has a `suffix` for its columns."""

    value: float
    df: float
    limit: Distribution | None
    suffix: str = ""


def bootstrap_test(
    statistics: list[Statistic],
    null: Callable[[], WildBootstrap],
    replicates: Callable[[Array], Array],
    settings: Settings,
    extra_floats: int = 0,
    together: int | None = None,
    marks_vanished: bool = False,
) -> Outcome:
    """The outcome, where `replicates` maps a stack of samples from `null` to the statistics.

    If it `marks_vanished`, a last column has 1 for each sample from which a term vanished. The
    data have that term, so they are held against the samples that have it too. Counting the others
    as extreme would take the test's power, and counting them as zero would spoil its size.
    """
    if not settings.simulates:
        return _side_by_side(statistics, [None] * len(statistics), settings)
    process = null()
    width = len(statistics) + 1 if marks_vanished else len(statistics)
    experiment = process.experiment(replicates, width)
    floats = experiment.floats + extra_floats
    experiment = replace(experiment, floats=floats, together=together or experiment.together)
    draws, vanished = settings.run(experiment), 0
    if marks_vanished:
        draws = draws[draws[:, -1] != 1, :-1]
        vanished = settings.reps - len(draws)
    outcome = _side_by_side(statistics, list(draws.T), settings)

    notes = []
    if vanished:
        notes.append(
            f"In {vanished} of {settings.reps} replications a non-linear term vanished, as a kink "
            f"does that the sample never reaches. The p-value rests on the other {len(draws)}. A "
            "term that is so rare may rest on a few dates of the data too."
        )
    if vanished and settings.signif * (len(draws) + 1) < 1:
        notes.append(Caution("the test is undecided, since so few cannot reject. Raise reps."))
    if (root := process.explosive_root()) is not None:
        notes.append(
            f"The model estimated under a null is explosive (largest root {root:.3f}). It was "
            "simulated as estimated, so that p-value is unreliable. A null that is far from true "
            "can do this. Otherwise take logs of series that grow exponentially, or check the lags "
            "and deterministic terms."
        )
    for note in notes:
        warn(note, InferenceWarning)
    return replace(outcome, notes=[*outcome.notes, *notes], vanished=vanished)


def _side_by_side(
    statistics: list[Statistic], draws: Sequence[Array | None], settings: Settings
) -> Outcome:
    outcome, *others = (
        settings.compare_with_null(item.value, item.df, item.limit, own)
        for item, own in zip(statistics, draws, strict=True)
    )
    for item, other in zip(statistics[1:], others, strict=True):
        outcome = outcome.beside(other, item.suffix)
    return outcome
