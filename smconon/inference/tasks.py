"""Running a list of tasks, in this process or on joblib's workers."""

import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import cache
from importlib.util import find_spec
from multiprocessing import parent_process
from typing import TypeVar

import numpy as np

from smconon.inference.progress import one_progress_bar
from smconon.inputs.warnings import SmcononWarning, warn

Result = TypeVar("Result")
Tasks = Sequence[Callable[[], Result]]

# Each worker spends two or three seconds on its imports, which less work than this cannot repay.
SECONDS_WORTH_WORKERS = 4.0
_SECONDS_PER_WAVE = 1.0


def run_tasks(
    tasks: Tasks[Result], sizes: Sequence[int], unit: str, n_jobs: int = 1, progress: bool = True
) -> list[Result]:
    """The tasks' results, in order. `sizes` says how many of `unit` each task covers."""
    if n_jobs != 1 and find_spec("joblib") is None:
        raise ImportError(
            f"n_jobs={n_jobs} needs joblib. Run `pip install joblib`, or use n_jobs=1."
        )
    _keep_freed_memory()
    results = []
    with one_progress_bar() as bar, closing(_results_in_order(tasks, n_jobs)) as stream:
        if progress:
            bar.expect(sum(sizes), unit)
        for size, result in zip(sizes, stream, strict=True):
            results.append(result)
            if progress:
                bar.advance(size)
    return results


def _results_in_order(tasks: Tasks[Result], n_jobs: int) -> Generator[Result, None, None]:
    """Work here until what is left is worth starting workers for."""
    if n_jobs != 1 and _user_chose_backend():
        yield from _on_workers(tasks, n_jobs)
        return
    # The workers of a worker would keep it from ending.
    may_start_workers = n_jobs != 1 and parent_process() is None
    for done, task in enumerate(tasks, 1):
        started = time.perf_counter()
        yield task()
        seconds_left = (time.perf_counter() - started) * (len(tasks) - done)
        if may_start_workers and seconds_left > SECONDS_WORTH_WORKERS:
            yield from _on_workers(tasks[done:], _at_most_the_cores(n_jobs))
            return


def _user_chose_backend() -> bool:
    # A user who chose one has imported joblib. Otherwise that import can wait until it pays.
    joblib = sys.modules.get("joblib")
    if joblib is None:
        return False
    backend, _ = joblib.parallel.get_active_backend()
    return not isinstance(backend, joblib.parallel.LokyBackend)


def _at_most_the_cores(n_jobs: int) -> int:
    import joblib

    return int(min(joblib.effective_n_jobs(n_jobs), joblib.cpu_count()))


def _on_workers(tasks: Tasks[Result], n_jobs: int) -> Generator[Result, None, None]:
    """Send the tasks out in waves, since Dask returns nothing until a call to it ends.

    In a wave each worker gets one batch, so the data that tasks share travel once for each batch.
    """
    import joblib

    n_workers = joblib.effective_n_jobs(n_jobs)
    done = 0
    batch_size = 1
    try:
        with joblib.Parallel(n_jobs) as parallel:
            while wave := tasks[done : done + n_workers * batch_size]:
                started = time.monotonic()
                batches = [wave[i : i + batch_size] for i in range(0, len(wave), batch_size)]
                for results in parallel(joblib.delayed(_portable(batch))() for batch in batches):
                    yield from results
                done += len(wave)
                if time.monotonic() - started < _SECONDS_PER_WAVE:
                    batch_size *= 2
    except Exception as error:
        # A task's own error is raised again here, before any warning.
        yield from (task() for task in tasks[done:])
        warn(f"The workers could not do this, so it ran here. They said: {error}", SmcononWarning)


def _portable(batch: Tasks[Result]) -> Callable[[], list[Result]]:
    """A function that runs the batch, and that any backend can pickle."""
    import joblib

    def run() -> list[Result]:
        _keep_freed_memory()
        return [task() for task in batch]

    if _user_chose_backend():
        return joblib.wrap_non_picklable_objects(run, keep_wrapper=False)
    return run


@cache
def _keep_freed_memory() -> None:
    """Spare each chunk the cost of fresh pages, which can be half of its time.

    glibc hands large arrays back to the system, unless it has once seen a larger one freed.
    """
    np.empty(30 * 2**20, np.uint8)
