"""Judging a statistic of an error-correction model, by its limit or the wild bootstrap."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from smconon.inference.distributions import Distribution
from smconon.inference.settings import Settings
from smconon.inference.verdicts import Verdict
from smconon.inference.wild import WildBootstrap
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array


class Statistic(NamedTuple):
    """A value on the data. A second test of the same null has a `suffix` for its columns."""

    value: float
    df: float
    limit: Distribution | None
    suffix: str = ""


def judged(
    statistics: list[Statistic],
    null: Callable[[], WildBootstrap],
    replicates: Callable[[Array], Array],
    settings: Settings,
    extra_floats: int = 0,
    together: int | None = None,
) -> Verdict:
    """The verdict, where `replicates` maps a stack of samples from `null` to the statistics."""
    process, draws = null() if settings.simulates else None, [None] * len(statistics)
    if process is not None:
        experiment = process.experiment(replicates, len(statistics))
        floats, together = experiment.floats + extra_floats, together or experiment.together
        draws = list(settings.run(replace(experiment, floats=floats, together=together)).T)
    verdict, *others = (
        settings.judge(item.value, item.df, item.limit, own)
        for item, own in zip(statistics, draws, strict=True)
    )
    for item, other in zip(statistics[1:], others, strict=True):
        verdict = verdict.beside(other, item.suffix)
    root = None if process is None else process.explosive_root()
    if root is None:
        return verdict
    note = (
        f"The model estimated under a null is explosive (largest root {root:.3f}). It was "
        "simulated as estimated, so that p-value is unreliable. Take logs of series that "
        "grow exponentially, or check the lags and deterministic terms."
    )
    warn(note, InferenceWarning)
    return replace(verdict, notes=[*verdict.notes, note])
