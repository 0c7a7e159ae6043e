"""The one resampling engine: seeding, chunking, workers and failed replications."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from smconon.inference.noise import Noise
from smconon.inference.tasks import run_tasks
from smconon.numerics.linalg import Array

# Chunks that fit in the processor's cache run fastest. Long samples still go many at a
# time, to share the loop over their rows, until they reach the bound on memory.
_CHUNK_FLOATS = 250_000
_MAX_FLOATS = 20_000_000


@dataclass(frozen=True)
class Experiment:
    """What a model supplies to be resampled.

    Attributes
    ----------
    draw : callable
        Maps the `Noise` of some replications to a stack of samples.
    statistic : callable
        Maps a stack of samples to their statistics, (samples,) or (samples, width).
    floats : int
        Roughly how many numbers one replication holds in memory at once.
    width : int
        The number of statistics for each sample.
    together : int
        How many replications it takes to make the cost of Python's own loops small.
    """

    draw: Callable[[Noise], Array]
    statistic: Callable[[Array], Array]
    floats: int
    width: int = 1
    together: int = 128


def replicate(
    experiment: Experiment, reps: int, seed: int, n_jobs: int = 1, progress: bool = True
) -> Array:
    """The statistics, (reps, width), with a row of NaN for each replication that failed."""
    size = chunk_size(experiment)
    counts = [min(size, reps - first) for first in range(0, reps, size)]
    tasks = [
        partial(_run_chunk, experiment, seed, position * size, count)
        for position, count in enumerate(counts)
    ]
    return np.concatenate(run_tasks(tasks, counts, "replications", n_jobs, progress))


def chunk_size(experiment: Experiment) -> int:
    size = max(_CHUNK_FLOATS // experiment.floats, experiment.together)
    return max(min(size, _MAX_FLOATS // experiment.floats), 1)


def floats_kept(experiment: Experiment, reps: int) -> int:
    """The size of the statistics, and of the list of tasks that makes them."""
    return reps * experiment.width + 16 * (reps // chunk_size(experiment))


def _run_chunk(experiment: Experiment, seed: int, first: int, count: int) -> Array:
    # An overflow is a failed replication, and is reported as one.
    with np.errstate(all="ignore"):
        draws = _statistics(experiment, experiment.draw(Noise(seed, first, count)))
    draws[~np.isfinite(draws).all(axis=1)] = np.nan
    return draws


def _statistics(experiment: Experiment, samples: Array) -> Array:
    try:
        return np.array(experiment.statistic(samples), float).reshape(-1, experiment.width)
    except np.linalg.LinAlgError:
        if len(samples) == 1:
            return np.full((1, experiment.width), np.nan)
        halves = np.array_split(samples, 2)
        return np.concatenate([_statistics(experiment, half) for half in halves])
