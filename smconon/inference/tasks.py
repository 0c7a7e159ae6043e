"""Running a list of tasks: here, beside helping processes, or on a backend of joblib's."""

import sys
import time
from collections.abc import Sequence
from contextlib import closing
from importlib.util import find_spec

from smconon.inference.helpers import Result, Stream, Tasks, keep_freed_memory, shared
from smconon.inference.progress import one_wait
from smconon.inputs.warnings import SmcononWarning, warn


def run_tasks(
    tasks: Tasks[Result], sizes: Sequence[int], unit: str, n_jobs: int = 1, progress: bool = True
) -> list[Result]:
    """The tasks' results, in order. `sizes` says how many of `unit` each task covers."""
    results: dict[int, Result] = {}
    keep_freed_memory()
    with one_wait() as waiting, closing(_stream(tasks, n_jobs)) as stream:
        if progress:
            waiting.expect(sum(sizes), unit)
        for position, result in stream:
            results[position] = result
            waiting.advance(sizes[position] * progress)
    return [results[position] for position in range(len(tasks))]


def _stream(tasks: Tasks[Result], n_jobs: int) -> Stream[Result]:
    if n_jobs != 1:
        joblib = sys.modules.get("joblib")
        if joblib is None and find_spec("joblib") is None:
            raise ImportError(
                f"n_jobs={n_jobs} needs joblib. Run `pip install joblib`, or use n_jobs=1."
            )
        # A user who chose a backend has imported joblib. Otherwise that can wait until it pays.
        backend = joblib and joblib.parallel.get_active_backend()[0]
        if joblib and not isinstance(backend, joblib.parallel.LokyBackend):
            return _in_waves(tasks, n_jobs)
    return shared(tasks, n_jobs)


def _in_waves(tasks: Tasks[Result], n_jobs: int) -> Stream[Result]:
    """Dask returns nothing until a call ends, so each call gets a second or two of work."""
    import joblib

    first, size = 0, 2 * joblib.effective_n_jobs(n_jobs)
    # Only some backends can pickle a function that is defined inside another.
    portable = [joblib.wrap_non_picklable_objects(task, keep_wrapper=False) for task in tasks]
    try:
        with joblib.Parallel(n_jobs) as parallel:
            while wave := portable[first : first + size]:
                started = time.monotonic()
                yield from enumerate(parallel(joblib.delayed(task)() for task in wave), first)
                first, size = first + size, size * (2 if time.monotonic() - started < 1 else 1)
    except Exception as error:
        # A task's own error is raised again here, before any warning.
        yield from ((position, tasks[position]()) for position in range(first, len(tasks)))
        warn(f"The workers could not do this, so it ran here. They said: {error}", SmcononWarning)
