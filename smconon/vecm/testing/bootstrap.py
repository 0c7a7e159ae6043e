"""The p-value of a test in an error-correction model, asymptotic or by the wild bootstrap."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from smconon.inference.distributions import Distribution
from smconon.inference.notes import Caution, as_warning
from smconon.inference.outcomes import Outcome
from smconon.inference.settings import Settings
from smconon.inference.wild import WildBootstrap
from smconon.inputs.warnings import InferenceWarning, warn
from smconon.numerics.linalg import Array


class Statistic(NamedTuple):
    """A test statistic on the data.

    Attributes
    ----------
    value : float
    df : float
        Its degrees of freedom, or NaN if its distribution has none.
    limit : Distribution or None
        Its asymptotic distribution under the null, if that is known.
    suffix : str
        For a second statistic of the same null, the ending of its columns' names in the table.
    """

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
    """Compare statistics with their distribution under the null.

    Unless the inference is asymptotic, samples are drawn from the model estimated under the null,
    with a random sign on each row of residuals, and the statistics are computed again on each.

    Parameters
    ----------
    statistics : list of Statistic
        The values on the data. The first decides the test, and any others are shown beside it.
    null : callable
        Returns the process estimated under the null. It is called only if samples are needed.
    replicates : callable
        Maps a stack of samples, (samples, rows, n), to a column for each of the statistics.
    settings : Settings
        The kind of inference, the level, the number of replications and the seed.
    extra_floats : int
        The memory that `replicates` needs for each sample, beyond the process's own estimate.
    together : int, optional
        How many samples a batch needs to make Python's own loops cheap, if not the usual number.
    marks_vanished : bool
        Whether `replicates` adds a last column, with 1 for each sample from which a non-linear term
        vanished. Those samples are dropped, since the data have that term. Counting them as extreme
        would take the test's power, and counting them as zero would spoil its size.

    Returns
    -------
    Outcome
        The statistic, critical value and p-values, with notes on anything that weakens them.
    """
    if not settings.simulates:
        return _compare_with_null(statistics, [None] * len(statistics), settings)

    process = null()
    width = len(statistics) + 1 if marks_vanished else len(statistics)
    experiment = process.experiment(replicates, width)
    floats = experiment.floats + extra_floats
    experiment = replace(experiment, floats=floats, together=together or experiment.together)
    draws = settings.run(experiment)

    vanished = 0
    if marks_vanished:
        draws = draws[draws[:, -1] != 1, :-1]
        vanished = settings.reps - len(draws)
    outcome = _compare_with_null(statistics, list(draws.T), settings)

    notes = _notes_on_vanished(vanished, settings) + _notes_on_explosion(process)
    for note in notes:
        warn(as_warning(note), InferenceWarning)
    return replace(outcome, notes=[*outcome.notes, *notes], vanished=vanished)


def _compare_with_null(
    statistics: list[Statistic], draws: Sequence[Array | None], settings: Settings
) -> Outcome:
    """The first statistic's outcome, with those of the others as extra columns."""
    outcome, *others = (
        settings.compare_with_null(statistic.value, statistic.df, statistic.limit, its_draws)
        for statistic, its_draws in zip(statistics, draws, strict=True)
    )
    for statistic, other in zip(statistics[1:], others, strict=True):
        outcome = outcome.beside(other, statistic.suffix)
    return outcome


def _notes_on_vanished(vanished: int, settings: Settings) -> list[str]:
    """Say how many replications were dropped, and whether enough are left to reject."""
    if not vanished:
        return []
    kept = settings.reps - vanished
    notes = [
        f"In {vanished} of {settings.reps} replications a non-linear term vanished, as it does "
        "where a sample hardly reaches one side of a kink or a threshold. The p-value rests on "
        f"the other {kept}. If that side is rare in the data too, the term rests on a few dates."
    ]
    if settings.signif * (kept + 1) < 1:
        notes.append(
            Caution(f"the test is undecided, since {kept} replications cannot reject. Raise reps.")
        )
    return notes


def _notes_on_explosion(process: WildBootstrap) -> list[str]:
    """Say so if the samples came from an explosive process."""
    root = process.explosive_root()
    if root is None:
        return []
    return [
        f"The model estimated under a null is explosive (largest root {root:.3f}). It was "
        "simulated as estimated, so that p-value is unreliable. A null that is far from true "
        "can do this. Otherwise take logs of series that grow exponentially, or check the lags "
        "and deterministic terms."
    ]
